# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Spearman
#
# Does a sensor that correlates with the pressure also predict it?

# %% tags=["remove-input"]
# The opening answer, from the recorded run.
from cuffless.companion import Recorded


def opening(real):
    sensors = real.kept("sensors").dropna().groupby("sensor")
    rho, sse = sensors["at_best"].mean(), sensors["sse"].median()
    return f"""In {sensors.size()["ppg"]} records, the PPG correlates with the pressure at
    {rho["ppg"]:.2f} and the ECG at {rho["ecg"]:.2f}, each at its best lag. In the median, networks
    on them leave {sse["ppg"]:.0%} and {sse["ecg"]:.0%} of a flat line's squared error, so even a
    sensor that looks unlike the pressure can predict its shape."""


Recorded("spearman").answer(opening)

# %% [markdown]
# Paper B (section 3.1) meets a puzzle in one patient. The PPG correlates with the pressure more
# than the ECG does, 0.37 against 0.17, and gives the lower squared error. Yet the paper finds the
# ECG better at the peaks. Its explanation is that the PPG lags, and rises more slowly. Each part of
# this can be measured in every record.

# %% tags=["parameters"]
data = "simulated"  # simulated, icu, uci, surgery, mimic, or a file or folder
profile = "quick"  # quick or paper
records: int | None = None  # how many records, 1 or more; None takes the profile's value
reach_s = 1.2  # the largest lag, from 0.1 to 10 seconds

# %% tags=["hide-input"]
# Import what the chapter needs, check the parameters, and open the records.
import numpy as np
from scipy import stats

from cuffless import plots
from cuffless.companion import (
    BEST_CHANCE,
    Page,
    Recorded,
    check,
    check_function,
    keep,
    network_data,
    open_study,
    paper_b,
    require_between,
    require_whole,
    score_estimates,
    summaries,
)
from cuffless.protocol.metrics import interval


def check_parameters():
    require_whole(1, records=records)
    require_between(0.1, 10, reach_s=reach_s)


check_parameters()
page = Page(data)
real = Recorded("spearman", data)
study = open_study(data, profile, records=records)
page.announce(study.describe())

# %% [markdown]
# ## Correlation of ranks
#
# If a sensor told the pressure at each instant, a plot of one against the other would be a single
# line. Here is what we get.

# %% tags=["hide-input"]
# Draw the pressure against each sensor.
case = study.example
fig, axes = plots.figure(1, len(study.sensors), sharey=True, squeeze=False)
for ax, sensor in zip(axes.flat, study.sensors, strict=True):
    u, y, train, _ = network_data(case, sensor, training_s=15)
    ax.plot(u[train, 0], y[train], color=plots.colour(sensor), lw=0.6)
    ax.set_xlabel(sensor.upper())
axes[0, 0].set_ylabel("ABP (mmHg)")
page.show(
    fig,
    """Pressure against each sensor over 15 seconds. Every beat draws a loop. A signal that told the
    pressure at each instant would draw a single line.""",
    """Looping curves of pressure against ECG and against PPG.""",
    name="loops",
)

# %% [markdown]
# To put a number on {numref}`fig-spearman-loops`, replace each value by its *rank*, its place in
# the sorted order: 80, 120 and 95 become 1, 3 and 2. Spearman's coefficient is the ordinary
# correlation of the two signals' ranks. It is 1 if one signal rises whenever the other does, along
# any curve, and near 0 if they have no such tie. We may also slide the sensor $u$ against the
# pressure $y$ first, by a *lag* $\tau$:
#
# $$
# \begin{aligned}
# \rho(\tau) = \operatorname{corr}\bigl(&\operatorname{rank} u(t + \tau), \\
# &\operatorname{rank} y(t)\bigr)
# \end{aligned}
# $$ (eq-spearman)
#
# The paper names no lag, and we take it to mean $\tau = 0$.
#
# ## Try it
#
# Here is {eq}`eq-spearman` at one lag, over one record's usable calibration beats.

# %%
sensor, lag_s = study.sensors[-1], 0.0  # "ecg" or "ppg", and the lag in seconds
require_between(-reach_s, reach_s, lag_s=lag_s)
u, y, _, _ = network_data(case, sensor)
slid = np.roll(u[:, 0], -round(125 * lag_s))
known = np.isfinite(slid + y)
by_hand = np.corrcoef(stats.rankdata(slid[known]), stats.rankdata(y[known]))[0, 1]
page.say(f"At a lag of {lag_s:g} s, the coefficient of the {sensor.upper()} is {by_hand:.2f}.")

# %% [markdown]
# Set `lag_s` to 0.1, and then to 0.4. The signals are the same, and yet the coefficient can change
# its sign.

# %% [markdown]
# As written, the paper's claim is about lag zero. Our monitors may delay the PPG otherwise than its
# monitor did, so its best chance compares each sensor at its own best lag. Both compare sizes,
# since an ECG lead can point either way.
#
# There are no p-values here. The usual one assumes independent samples, and neighbouring samples of
# a waveform are nearly copies.
#
# ## Does the PPG lag, and rise more slowly?
#
# We time the steepest rise of both pulses, and the *up time* from foot to peak, under the same
# filter. A pulse needs only some tens of milliseconds from wrist to finger, so a much longer lag is
# not the body's. It is the monitor's, or a [pairing](beats.ipynb#which-pulse-belongs-to-which-beat)
# that is one beat off.

# %% [markdown]
# ## Does correlation predict error?
#
# We take the aligned single-sensor networks of the [last
# chapter](double_channel.ipynb#paper-bs-experiment), and the sum of squared errors (SSE) of their
# test waveforms. Without alignment, the PPG's SSE would mostly measure the monitor's delay. To
# compare records of different lengths and pressures, each SSE is divided by that of `hold`, a flat
# line.

# %% [markdown]
# ## On real patients
#
# Most of the lags below are far too long for the body. They fall into [the same few
# bands](beats.ipynb#on-real-patients) at every heart rate, which marks them as the monitors'.

# %% tags=["hide-input"]
# Show the recorded correlations, errors and lags, and the verdicts.
real.show("lags")
real.table(
    summaries.by_sensor(real.kept("sensors")),
    """The mean size of the coefficient, and the median record's SSE over that of
    each baseline.""",
    name="sensors",
)
real.show("errors")
real.show("timing")
real.table(
    real.kept("timing")[["lag_ms", "ppg_up_ms", "abp_up_ms"]]
    .describe()
    .loc[["25%", "50%", "75%"]]
    .set_axis(["The PPG's lag", "Its up time", "The pressure's up time"], axis=1),
    """The quartiles of these times over the records, in ms.""",
    0,
    name="timing",
)
real.verdicts()

# %% [markdown]
# ## The whole experiment in this build
#
# Unfold these cells to see the code behind the results above, and what it gives on this build's
# data.

# %% tags=["hide-cell"]
# Correlate each sensor with the pressure, at every lag.
check_parameters()
rho = {s: paper_b.spearman_by_lag(study.cases, s, reach_s) for s in study.sensors}

fig, axes = plots.figure(1, len(rho), sharey=True, squeeze=False)
for ax, (name, curves) in zip(axes.flat, rho.items(), strict=True):
    ax.plot(curves.T, color=plots.colour(name), lw=0.8, alpha=min(0.5, 15 / len(curves)))
    ax.plot(np.zeros(len(curves)), curves[0], "k.", ms=4)
    ax.set(xlabel="Lag of the sensor (s)", ylim=(-1, 1))
    plots.title(ax, name.upper())
axes[0, 0].set_ylabel("Spearman's coefficient")
page.show(
    fig,
    """One curve per record, with a dot at lag zero. That value depends on where in the cycle a
    monitor's delay happens to put the sensor.""",
    """Oscillating curves of correlation against lag.""",
    name="lags",
    keep=True,
)
page.table(
    summaries.by_sensor(summaries.sensor_rows(rho)),
    """The size of the coefficient, averaged over records.""",
)

# %% tags=["hide-cell"]
# Time the two pulses.
study.require("ppg")
timing = paper_b.pulse_timing(study.cases)
slower = timing["ppg_up_ms"] - timing["abp_up_ms"]
keep("timing", timing)

fig, ax = plots.figure()
ax.plot(timing["lag_ms"], slower, "o", color=plots.colour("ppg"))
ax.axhline(0, color="black", lw=0.8)
ax.axvline(0, color="black", lw=0.8)
ax.set(xlabel="Lag of the PPG's steepest rise (ms)", ylabel="Its extra up time (ms)")
page.show(
    fig,
    """One point per record. The paper's explanation puts them in the upper right.""",
    """A scatter plot of extra up time against lag.""",
    name="timing",
    keep=True,
)
page.say(
    f"""In ms, the PPG's lag is {interval(timing["lag_ms"]):+.0f}, and its up time minus the
    pressure's is {interval(slower):+.0f}."""
)

# %% tags=["hide-cell"]
# Set each correlation against its network's error.
scores = score_estimates(paper_b.fit_channels(study, BEST_CHANCE))
rows = summaries.sensor_rows(rho, scores)
keep("sensors", rows)
page.table(
    summaries.by_sensor(rows), """The mean size of the coefficient, and the median record's SSE."""
)

fig, ax = plots.figure(height=3.2)
links = []
for (name, part), marker in zip(rows.dropna().groupby("sensor"), "o^", strict=False):
    size, share = part["at_best"], part["sse"]
    ax.semilogy(size, share, marker, color=plots.colour(name), label=name.upper())
    if len(size) > 2:
        links.append(f"{size.corr(share, method='spearman'):+.2f} for the {name.upper()}")
ax.axhline(1, color=plots.colour("hold"), ls="--", label="hold")
ax.axhline(rows["mean"].median(), color=plots.colour("mean"), ls=":", label="mean")
ax.set(xlabel="Size of Spearman's coefficient at the best lag", ylabel="Test SSE over that of hold")
plots.plain_ticks(ax.yaxis)
plots.legend(fig)
page.show(
    fig,
    """One point per record and sensor. If correlation predicted error, one sensor's points would
    fall from left to right.""",
    """A scatter plot of relative test SSE against correlation.""",
    name="errors",
    keep=True,
)
if links:
    page.say(
        f"""Across the {len(size)} records, the rank correlation between these two quantities is
        {" and ".join(links)}. A value near −1 would make the coefficient a good guide, and a value
        near 0 a useless one."""
    )

# %% [markdown]
# ## What to remember
#
# - Correlation at lag zero mixes likeness with timing.
# - A model with a memory can use a signal that does not correlate with its target at all.
# - Correlation ignores level and scale, which are exactly what SBP and DBP measure.
#
# **Next:** [Features](features.ipynb) leaves waveforms behind, and describes each beat by a few
# numbers.
#
# ## Exercises

# %% [markdown]
# **1.** Write Spearman's coefficient at lag zero, for values without ties, with NumPy alone.
#
# *Hint:* `x.argsort().argsort()` gives the ranks, and `np.corrcoef(a, b)[0, 1]` the ordinary
# correlation.


# %% tags=["stub"]
def spearman(u, y):
    return ...


# %% tags=["solution"]
def spearman(u, y):
    return np.corrcoef(u.argsort().argsort(), y.argsort().argsort())[0, 1]


# %% tags=["check"]
a, b = np.random.default_rng(0).lognormal(size=(2, 30))
check_function(
    spearman,
    [(pair, stats.spearmanr(*pair).statistic) for pair in [(a, a + b), (a, b - a), (a, a**3)]],
    {
        "That is the correlation of the values. Rank them first.": (
            lambda u, y: np.corrcoef(u, y)[0, 1]
        ),
        "One `argsort` gives the order. It takes a second to give the ranks.": (
            lambda u, y: np.corrcoef(u.argsort(), y.argsort())[0, 1]
        ),
    },
)

# %% [markdown]
# **2.** Make an estimate of these pressures whose coefficient is 1, and whose MAE is 30 mmHg or
# more.
#
# *Hint:* Which changes to a list of numbers leave their order alone?

# %% tags=["stub"]
true = np.array([80.0, 95, 120, 105, 88])
estimate = ...

# %% tags=["solution"]
estimate = true + 30


# %% tags=["check"]
def fault(estimate):
    estimate = np.asarray(estimate)
    if not np.array_equal(stats.rankdata(estimate), stats.rankdata(true)):
        return "Your estimate puts the beats in another order, so its coefficient is below 1."
    if (mae := np.abs(estimate - true).mean()) < 30:
        return f"The order is right, but the MAE is only {mae:.1f}. Go further off."


check(estimate, fault)

# %% [markdown] tags=["solution"]
# Any rising function of the truth has the same coefficient, whatever its error.
