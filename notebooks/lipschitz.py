# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The Lipschitz order
#
# How much of the past does a model need to see?

# %% tags=["remove-input"]
# The opening answer, from the recorded run.
from cuffless.companion import Recorded
from cuffless.models.lipschitz import knee


def opening(real):
    knees = real.kept("curves").filter(regex=r"^\d+$").apply(knee, axis=1)
    return f"""By this method, {knees.median():g} samples in the typical record, and at most
    six in {(knees <= 6).sum()} of {len(knees)} curves. But the method is given the measured past
    pressures, and a network that has to do without them may need more."""


Recorded("lipschitz").answer(opening)

# %% [markdown]
# A model that draws a waveform sample by sample has to remember a little of the past. With too
# little it cannot tell a rising pulse from a falling one, and with too much it has needless weights
# to learn. The number of past samples that it keeps is its *order*, and each of them is a *lag*.
#
# Before it trains a network, paper A (section IV-A, Fig. 7) chooses that order. It uses a method
# that needs no model at all, the Lipschitz quotients of {cite:t}`he1993`, and reads an order of 6
# off the curve. We first try the method where the answer is known.

# %% tags=["parameters"]
data = "simulated"  # simulated, icu, uci, surgery, mimic, or a file or folder
profile = "quick"  # quick or paper
records: int | None = None  # how many records, 1 or more; None takes the profile's value
max_order = 10  # the highest order tried, 2 or more
samples: int | None = None  # samples per record, 200 or more; None takes the profile's value
tolerance = 0.1  # a fall of the index by less than this share, from 0 to 1, counts as level

# %% tags=["hide-input"]
# Import what the chapter needs, check the parameters, and open the records.
import numpy as np
import pandas as pd
from scipy import stats
from scipy.spatial.distance import pdist

from cuffless import plots
from cuffless.companion import (
    Page,
    Recorded,
    check,
    check_function,
    keep,
    open_study,
    paper_a,
    require_between,
    require_whole,
    results_table,
    score_estimates,
)
from cuffless.models.lipschitz import knee, lipschitz_grid


def check_parameters():
    require_whole(1, records=records)
    require_whole(2, max_order=max_order)
    require_whole(200, samples=samples)
    require_between(0, 1, tolerance=tolerance)


check_parameters()
page, toy = Page(data), Page("simulated")
real = Recorded("lipschitz", data)
study = open_study(data, profile, records=records, lipschitz_samples=samples)
page.announce(study.describe())

# %% [markdown]
# ## The idea
#
# Suppose that the output is a smooth function of a few past values, which we collect in a vector
# $\varphi(t)$. Then two moments with nearly the same past must have nearly the same output. If
# $\varphi$ lacks something that matters, some pairs will have the same past and different outputs.
#
# Think of a ball in flight. Its height now does not tell you its next height, because it may be on
# its way up or down. Its last *two* heights do. Below is a made-up system whose output $y$ depends
# on its input $u$ and on itself, three samples ago. We look at it through too short a $\varphi$,
# and through one that is long enough.

# %%
rng = np.random.default_rng(0)
u, y = rng.uniform(-1, 1, 1500), np.zeros(1500)
for t in range(3, len(y)):
    y[t] = 0.5 * np.tanh(y[t - 3]) + u[t - 3]
u, y = stats.zscore(u), stats.zscore(y)


def pairs(order):
    """For all pairs of moments, the distance between their pasts and between their outputs."""
    t = np.arange(order, len(y))
    phi = np.column_stack([x[t - k] for x in (y, u) for k in range(1, order + 1)])
    return pdist(phi), pdist(y[t, None])


# %% tags=["hide-input"]
# Draw the pairs at both orders.
fig, axes = plots.figure(1, 2, sharex=True, sharey=True)
for ax, order in zip(axes, (2, 3), strict=True):
    apart, differ = pairs(order)
    ax.plot(apart[::37], differ[::37], ",", color=plots.colour("abp"), alpha=0.5)
    ax.set(xlabel="Distance between the pasts", xlim=(0, 4), ylim=(0, 4))
    plots.title(ax, f"Order {order}")
axes[0].set_ylabel("Distance between the outputs")
toy.show(
    fig,
    """Pairs of moments of a made-up system, in standard deviations. With enough past, the upper
    left corner empties.""",
    """Two clouds of points. The right one stays below a straight line through the origin.""",
    name="pairs",
)

# %% [markdown]
# A point in the upper left of {numref}`fig-lipschitz-pairs` is a pair with the same past and
# different outputs. Dividing its height by its distance from the left gives a large *quotient*, so
# the largest quotients measure how empty that corner is. With $n$ past outputs and $m$ past inputs,
# take the quotient of every pair, and then the geometric mean (the $p$-th root of the product) of
# the $p$ largest, where $p$ is 2 % of the number of samples:
#
# $$
# \begin{aligned}
# q_{ij} &= \frac{|y_i - y_j|}{\lVert \varphi_i - \varphi_j \rVert} \\
# \text{index} &= \sqrt{n+m}\,\Bigl(\prod_{k=1}^{p} q_{(k)}\Bigr)^{1/p}
# \end{aligned}
# $$ (eq-lipschitz)

# %%
apart, differ = pairs(3)
largest = np.sort(differ / apart)[-int(0.02 * (len(y) - 3)) :]
by_hand = np.sqrt(3 + 3) * stats.gmean(largest)
np.testing.assert_allclose(by_hand, lipschitz_grid(u, y, 3)[2, 2])

# %% [markdown]
# The factor $\sqrt{n+m}$ makes up for distances growing with the number of lags. The package gives
# the same value as {eq}`eq-lipschitz`, without holding all pairs in memory. The index should fall
# until the true order, and then level off. A knee is easy to see where one hopes to, so we use a
# rule: **the knee is the first order after which no further lag lowers the index by more than the
# tolerance**, 10 % by default. Now add noise to the output.

# %%
noisy = {level: stats.zscore(y + level * rng.normal(size=len(y))) for level in (0, 0.1, 0.5)}
known = {level: np.diag(lipschitz_grid(u, output, max_order)) for level, output in noisy.items()}

# %% tags=["hide-input"]
# Draw the index at each level of noise.
fig, ax = plots.figure()
orders = np.arange(1, max_order + 1)
for (level, curve), line in zip(known.items(), ["o-", "s--", "^:"], strict=True):
    ax.semilogy(
        orders,
        curve,
        line,
        color=plots.colour("abp"),
        ms=4,
        label=f"noise {level:.0%}: knee at {knee(curve, tolerance)}",
    )
ax.set(xlabel="Order", ylabel="Lipschitz index", xticks=orders)
plots.plain_ticks(ax.yaxis)
plots.legend(fig)
toy.show(
    fig,
    """The made-up system of order 3. Noise rounds the knee, because more lags then help to tell
    noisy moments apart.""",
    """Three curves of index against order. The noise-free one drops until order 3.""",
)

# %% [markdown]
# ## Try it
#
# Now $y$ is one record's pressure, and $u$ its ECG, its PPG or both. We take the longest stretch of
# usable training beats.

# %%
check_parameters()
inputs = study.sensors[0]  # "ecg", "ppg" or "ecg+ppg"
sensor, pressure = paper_a.sound_stretch(study.example, inputs, samples or 1500)
curve = np.diag(lipschitz_grid(sensor, pressure, max_order))

fig, ax = plots.figure()
ax.plot(range(1, max_order + 1), curve, "o-", color=plots.colour(inputs))
ax.set(xlabel="Order", ylabel="Lipschitz index")
page.show(
    fig,
    f"""{len(pressure)} samples of one record. At a tolerance of {tolerance:.0%}, the knee is at
    order {knee(curve, tolerance)}.""",
    """The index falls with the order, and then levels off.""",
)

# %% [markdown]
# Set `tolerance = 0.02`, and see how far the knee moves. Then try the other sensor.

# %% [markdown]
# ## What the index cannot show
#
# The $\varphi$ here holds *measured* past pressures, and a smooth signal is easy to continue from
# its own past. So try an input that knows nothing at all.

# %%
noise = np.diag(lipschitz_grid(rng.normal(size=len(pressure)), pressure, max_order))

# %%
page.say(f"With white noise in place of the sensor, the knee is at order {knee(noise, tolerance)}.")

# %% [markdown]
# A level index therefore says how long the memory should be. It does not say that the sensor
# suffices, and a monitor without a catheter has no measured past. Where a paper leaves room, this
# book reads it in two ways: *as written*, and at its *best chance*, which fills each gap in the
# paper's favour. Here both need the index to be level after order 6.
#
# - **As written,** it must also still fall steeply at order 5 or 6, as the paper's Fig. 7 does.
# - **At its best chance,** it may level off earlier, since a sixth lag that is not needed does no
#   harm. That alone is true of white noise (independent random numbers) too, so the order is also
#   tested directly: a [network](nnoe.ipynb#a-network-that-listens-to-itself) of order 10 must not
#   draw the waveform 0.5 mmHg better than one of order 6. And since two useless networks would pass
#   that test, the one of order 6 must beat a flat line. If it does not, the claim is left open, and
#   not refuted.
#
# An order is counted in samples, so it depends on the sampling rate. The paper states none, and
# ours is 125 Hz.

# %% [markdown]
# ## On real patients
#
# A baseline has no order, so here the rival is the paper's own value of 6.

# %% tags=["hide-input"]
# Show the recorded curves, the networks' errors and the verdict.
real.show("curves")
recorded = real.kept("curves")
found = recorded.filter(regex=r"^\d+$").apply(knee, axis=1).rename("Knee at order")
real.table(
    pd.crosstab(recorded["inputs"].str.upper(), found).rename_axis(None),
    """How many records have their knee at each order. The paper chooses 6.""",
)
real.table(
    results_table(real.kept("networks"), "rmse", targets=["waveform"]),
    """NNOE at two orders, and the error of the whole waveform in mmHg.""",
    name="orders",
)
real.verdicts()

# %% [markdown]
# ## The whole experiment in this build
#
# Unfold these cells to see the code behind the results above, and what it gives on this build's
# data. The simulator's knees need not lie where the patients' do: how smooth a pressure is depends
# on the catheter and the monitor's filter, which it does not imitate.

# %% tags=["hide-cell"]
# Work out the index of every record, and find its knee.
check_parameters()
study = study.resized(lipschitz_samples=samples)
orders = np.arange(1, max_order + 1)

curves = paper_a.order_curves(study, max_order)
choices = curves.index.unique("inputs")
length = study.profile.lipschitz_samples
grids = {
    inputs: lipschitz_grid(*paper_a.sound_stretch(study.example, inputs, length), max_order)
    for inputs in choices
}

fig, axes = plots.figure(1, len(grids), 2.7, sharey=True, squeeze=False)
scale = {"vmin": np.min(list(grids.values())), "vmax": np.max(list(grids.values()))}
for ax, (inputs, grid) in zip(axes.flat, grids.items(), strict=True):
    image = ax.pcolormesh(orders, orders, grid, norm="log", cmap="cividis", **scale)
    ax.set(xlabel="Input lags $m$", xticks=orders[1::2])
    plots.title(ax, inputs.upper())
axes[0, 0].set_ylabel("Output lags $n$")
plots.plain_ticks(fig.colorbar(image, ax=axes, label="Lipschitz index").ax.yaxis)
page.show(
    fig,
    """The index of one record. Compare a step up, which adds a past pressure, with a step to the
    right, which adds a past input.""",
    """Heat maps of the index over output and input lags.""",
)

fig, axes = plots.figure(1, len(choices), sharey=True, squeeze=False)
for ax, inputs in zip(axes.flat, choices, strict=True):
    ax.semilogy(orders, curves.loc[inputs].T, color=plots.colour(inputs), alpha=0.5, lw=1)
    ax.axvline(6, color="black", ls="--", lw=1)
    ax.set_xlabel("Order")
    plots.title(ax, inputs.upper())
axes[0, 0].set_ylabel("Lipschitz index")
plots.plain_ticks(axes[0, 0].yaxis)
page.show(
    fig,
    """One curve per record, with as many input as output lags. The dashed line is paper A's
    order. Look for where each curve stops falling. It may rise after that.""",
    """Curves of index against order for each input, one per record.""",
    name="curves",
    keep=True,
)

knees = curves.apply(knee, axis=1, tolerance=tolerance).rename("Knee at order")
counts = pd.crosstab(knees.index.get_level_values("inputs").str.upper(), knees).rename_axis(None)
page.table(counts, """How many records have their knee at each order.""")
keep("curves", curves)

page.say(
    f"""The median knee is at order {knees.median():g}, and {(knees <= 6).mean():.0%} of the curves
    are level by paper A's order 6."""
)

# %% tags=["hide-cell"]
# Fit NNOE at two orders.
networks = score_estimates(paper_a.fit_orders(study))
keep("networks", networks)
page.table(
    results_table(networks, "rmse", targets=["waveform"]),
    """NNOE at two orders: the error of the whole waveform, in mmHg.""",
)

# %% [markdown]
# ## What to remember
#
# - The index finds the order of a clean system without fitting a model.
# - Noise blurs the knee, so state the rule that picks it.
# - The method assumes that past outputs are known.
#
# **Next:** [NNOE](nnoe.ipynb) is the network for which this order was chosen.
#
# ## Exercises

# %% [markdown]
# **1.** Write {eq}`eq-lipschitz`. `phi` has a row per moment and a column per lag, `y` holds the
# outputs, and `p` quotients are kept.
#
# *Hint:* `pdist(phi)` gives the distance of every pair of rows, and `pdist(y[:, None])` does so for
# the outputs. `stats.gmean` is the geometric mean.


# %% tags=["stub"]
def index(phi, y, p):
    return ...


# %% tags=["solution"]
def index(phi, y, p):
    quotients = np.sort(pdist(y[:, None]) / pdist(phi))
    return np.sqrt(phi.shape[1]) * stats.gmean(quotients[-p:])


# %% tags=["check"]
# The three pairs have the quotients 24/3, 8/4 and 16/5.
pasts, outputs = np.array([[0.0, 0, 0], [0, 3, 0], [4, 0, 0]]), np.array([0.0, 24, 8])


def quotients(phi, y):
    return np.sort(pdist(y[:, None]) / pdist(phi))


check_function(
    index,
    [((pasts, outputs, 2), np.sqrt(3 * 8 * 3.2)), ((pasts[:, :2], outputs, 1), np.sqrt(2) * 8)],
    {
        "The factor in front is missing: the root of the number of lags.": (
            lambda phi, y, p: stats.gmean(quotients(phi, y)[-p:])
        ),
        "Those are the smallest quotients. `np.sort` puts the largest last.": (
            lambda phi, y, p: np.sqrt(phi.shape[1]) * stats.gmean(quotients(phi, y)[:p])
        ),
    },
)

# %% [markdown]
# **2.** How much does the order depend on the tolerance? The index at the orders 1 to 6 is 100, 40,
# 30, 26, 25 and 24.9. By the rule in bold, where is the knee at a tolerance of 30 %, of 10 % and of
# 2 %?
#
# *Hint:* Work out by what share each step lowers the index. The knee is where the last step that is
# steeper than the tolerance ends.

# %% tags=["stub"]
three_knees = ...

# %% tags=["solution"]
three_knees = [2, 4, 5]  # the steps lower it by 60, 25, 13, 3.8 and 0.4 %

# %% tags=["check"]
check(
    three_knees,
    [knee([100, 40, 30, 26, 25, 24.9], share) for share in (0.3, 0.1, 0.02)],
    mistakes={"Each is one too low. The step from order 1 to order 2 ends at 2.": [1, 3, 4]},
)
