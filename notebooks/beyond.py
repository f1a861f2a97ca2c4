# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Beyond the papers
#
# Can anything beat `hold` by a clear margin?

# %% tags=["remove-input"]
# The opening answer, from the recorded run.
from cuffless.companion import Recorded, final_test, standing


def opening(real):
    return f"""In the minute or two after a calibration, our small regression
    {standing(final_test(real.scores), model="pulse-shape")}."""


Recorded("beyond").answer(opening)

# %% [markdown]
# Paper B closes with two ideas for future work: convolutional networks, and one model for each
# cluster of similar patients. We try both. Then we build a model from what the earlier chapters
# taught, and call it `pulse-shape`.

# %% tags=["parameters"]
data = "simulated"  # simulated, icu, uci, surgery, mimic, or a file or folder
profile = "quick"  # quick or paper
records: int | None = None  # how many records, 1 or more; None takes the profile's value
ridge = 0.02  # in Try it, the strength a of the regression, 0 or more
drift = 3.0  # in Try it, the strength b of the offset, 0 or more
steps: int | None = None  # Adam steps of the convolutional network, 1 or more
clusters: list[int] = [1, 2, 4, 8]  # numbers of clusters to try, each 1 or more
seed = 0  # seeds the convolutional network, 0 or more

# %% tags=["hide-input"]
# Import what the chapter needs, check the parameters, and open the records.
import numpy as np
import pandas as pd

from cuffless import plots
from cuffless.companion import (
    Page,
    Recorded,
    check_function,
    coverage,
    diagrams,
    final_test,
    fit_cnn,
    fit_pulse_shape,
    fits_in_words,
    open_study,
    paper_b,
    parts_in_words,
    publish,
    require_between,
    require_whole,
    results_table,
    score_estimates,
    seen_subjects,
    show,
    skill_in_words,
)
from cuffless.signals.features import SHAPE


def check_parameters():
    require_whole(1, records=records, steps=steps, clusters=clusters)
    require_whole(0, seed=seed)
    require_between(0, ridge=ridge, drift=drift)


check_parameters()
page, toy = Page(data), Page("simulated")
real = Recorded("beyond", data)
study = open_study(data, profile, records=records, cnn_steps=steps)
page.announce(study.describe())

# %% [markdown]
# ## The papers' future work
#
# A *convolution* slides a short pattern of weights along a signal, and reports how well it matches
# at each place. A convolutional network learns such patterns, which it calls *filters*. Our `cnn`
# reads three seconds of the sensors around each beat. Three convolutions of 16 filters each halve
# the length in turn, and a linear layer gives the three pressures. One is trained per record.
#
# For the clusters, records are grouped by their median features, and each group shares one support
# vector regression. One cluster is the pooled model, and as many clusters as records would be one
# model each. If the error keeps falling as they multiply, what helps is knowing the person, and not
# their type.

# %% tags=["hide-input"]
# Draw the network.
show(
    diagrams.cnn_diagram(),
    """Diagram.
    The convolutional network. Each block's second line is its output: signals by samples.""",
    """A chain from a window of signals through three convolutions and a linear layer.""",
)

# %% [markdown]
# ## A regression that knows about drift
#
# What does a pulse say about its pressure? Sort one record's calibration beats by SBP, and compare.

# %% tags=["hide-input"]
# Draw one record's pulses at low and at high pressure.
study.require("ppg")
case = study.example
beats = case.calibration
thirds = pd.qcut(beats["sbp"].rank(method="first"), 3, labels=["lowest", "middle", "highest"])
pulses = beats[list(SHAPE)].mul(beats["ppg_amplitude"], axis=0) / beats["ppg_amplitude"].median()
seconds = np.linspace(-0.2, 1, len(SHAPE)) * beats["shape_reach_s"].iloc[0]
fig, (left, right) = plots.figure(1, 2)
for (name, group), line in zip(pulses.groupby(thirds), [":", "--", "-"], strict=True):
    left.plot(seconds, group.mean(), line, color=plots.colour("ppg"), label=f"{name} third of SBP")
left.set(xlabel="Time from the steepest rise (s)", ylabel="PPG, scaled")
right.plot(beats["time_s"], beats["sbp"], ".", color=plots.colour("abp"), ms=2)
right.plot(
    beats["time_s"], beats["sbp"].rolling(30, center=True).mean(), color=plots.colour("hold")
)
right.set(xlabel="Time (s)", ylabel="SBP (mmHg)")
plots.legend(fig)
page.show(
    fig,
    """Left: the pulses at low and at high pressure differ only a little, mostly in height. That is
    all that a model has. Right: the pressure as a quick ripple about a slow drift, which its
    30-beat mean shows.""",
    """Three mean pulse shapes, and systolic pressure against time.""",
    name="pulses",
)

# %% [markdown]
# In {numref}`fig-beyond-pulses`, the ripple repeats many times within a calibration, so its link
# with the pulse can be learned. The drift happens once. A plain regression can blame it on
# whichever feature happened to drift too, and carry that mistake into the test span. So we give the
# drift a term of its own, an offset $d(t)$ that wanders. With $y_i$ the pressure of beat $i$, $x_i$
# some numbers that describe its pulse (its *descriptors*), and $w$ their weights:
#
# $$
# y_i = w^\top x_i + d(t_i) + \text{noise}
# $$ (eq-drift)
#
# How can we fit a curve $d(t)$ without choosing its shape? A *Gaussian process* assumes only that
# values which are close in time are alike. A *kernel* says how alike: here $e^{-|t_i - t_j|/\tau}$,
# which is 1 at the same moment and fades over the time $\tau$. Put the kernel of every pair of
# known points into a matrix $K$, and that of the new points with the known ones into $K_*$. With
# noise of variance $\sigma^2$, the best estimate is a weighted sum of the known values $y$:
#
# $$
# \hat y_* = K_*\,(K + \sigma^2 I)^{-1}\, y
# $$ (eq-gp)

# %%
known_s, known = np.array([5.0, 20, 28, 45, 60]), np.array([-1.0, 0.6, 1.1, 0.4, 1.5])  # made up
grid_s = np.linspace(0, 140, 281)
K, K_new = (np.exp(-np.abs(t[:, None] - known_s) / 40) for t in (known_s, grid_s))
weights = K_new @ np.linalg.inv(K + 0.02 * np.eye(5))
guess, doubt = weights @ known, np.sqrt(1 - (weights * K_new).sum(axis=1))

# %% tags=["hide-input"]
# Draw the process.
fig, ax = plots.figure()
shade = plots.colour("pulse-shape")
ax.fill_between(grid_s, guess - doubt, guess + doubt, color=shade, alpha=0.2, lw=0, label="± 1 SD")
ax.plot(grid_s, guess, color=shade, label="estimate")
ax.plot(known_s, known, "ko", label="known")
ax.set(xlabel="Time (s)", ylabel="Offset (mmHg)")
plots.legend(fig)
toy.show(
    fig,
    """A Gaussian process through five made-up points. It is sure near them and unsure between them.
    After the last, it starts like hold and fades towards zero, the mean.""",
    """A line through five points, in a band that narrows at each and widens after the last.""",
    name="process",
)

# %% [markdown]
# The regression fits into the same formula. Two beats' pressures are alike if their descriptors are
# alike, *or* if they are close in time. So we add two kernels, with the strengths $a$ and $b$:
#
# $$
# K_{ij} = a\, x_i^\top x_j + b\, e^{-|t_i - t_j|/\tau}
# $$ (eq-kernel)
#
# With $b = 0$, the estimate is a sum of products with the new beat's $x$, so a straight-line
# function of it. That is *ridge* regression, a linear one with a penalty on large weights. With
# $a = 0$ it is {numref}`fig-beyond-process`.
#
# ## Try it
#
# Here are {eq}`eq-gp` and {eq}`eq-kernel` on one record. Of a long one, we take the last 1,000
# known beats.

# %%
check_parameters()
case, tau_s, noise = study.example, 2000, 0.3
beats, old = case.beats, case.calibration.tail(1000).index

x = beats[list(SHAPE)].join(np.log(beats[["ppg_amplitude", "heart_rate"]].clip(lower=1e-9)))
x = ((x - x.loc[old].mean()) / x.loc[old].std()).to_numpy()
t, y = beats["time_s"].to_numpy(), beats.loc[old, ["sbp", "dbp"]].to_numpy()
K = ridge * x @ x[old].T + drift * np.exp(-np.abs(t[:, None] - t[old]) / tau_s)

level = y.mean(axis=0)
estimate = level + K @ np.linalg.solve(K[old] + noise * np.eye(len(old)), y - level)
page.score(case, f"ridge {ridge:g}, drift {drift:g}", estimate)

# %% [markdown]
# Set `drift = 0` in the parameters, and run that cell and this one again: that is the regression
# alone. Then put it back, and set `ridge = 0`. Now the sensor has no say, and what is left is
# nearly `hold`.

# %% [markdown]
# ## `pulse-shape`
#
# The package's model is {eq}`eq-gp` and {eq}`eq-kernel`, with these additions.
#
# - **More descriptors:** 16 samples of the pulse, its size, slope and level, the arrival time, the
#   intervals around the beat, and their means over the neighbouring seconds. It looks ahead by that
#   much.
# - **Two more terms in $K$:** a smooth nonlinear one, and an offset that lasts only seconds.
# - **Doubt about odd beats.** A calibration beat that the others predict badly is weighted down.
# - **Saturation.** A descriptor counts for at most three standard deviations, which limits how far
#   a pulse unlike any seen can move the estimate.
# - **Several kernels**, from trusting slow changes of the sensors to ignoring them. They are
#   averaged by how well each forecasts later calibration beats from earlier ones.
# - **Intervals** of 90 %, scaled by the errors of those same forecasts, and then widened by 15 %.
#   They widen with time.
#
# Its constants were chosen on the calibration spans of the `icu` records. But test spans had a
# say before that: this family of models was first tried with those of the clean `icu` records in
# view, and those of 14 records of `icu-test`, one of the cohorts that we *held out* for the final
# test.

# %% [markdown]
# ## On real patients
#
# We made our choices on the cohort `icu`, so the figure to quote is that of held-out patients. No
# paper has a value to set beside it.

# %% tags=["hide-input"]
# Put the recorded errors into words, and show them.
final = final_test(real.scores)
unseen = final[~final["subject"].isin(seen_subjects())]
real.say(
    f"""`pulse-shape` {skill_in_words(final, model="pulse-shape")}. On the
    {unseen["subject"].nunique()} of those subjects whom we had never looked at, it
    {skill_in_words(unseen, model="pulse-shape")}. {parts_in_words(final, "pulse-shape")} Its 90 %
    intervals for SBP cover {final.query("target == 'sbp'")["coverage"].mean():.0%} of the beats."""
)
real.compare("""The rows of svr are the models for each cluster.""")
real.show("tracking")

# %% [markdown]
# ### Does it follow a change?
#
# A monitor exists to notice change. So we subtract `hold` from both the estimate and the truth,
# which removes the [free correlation](pitfalls.ipynb#a-correlation-that-comes-free). Two different
# skills hide in the cloud below. The small points mostly show the ripple from beat to beat. The
# large ones show the *level*, which is what a clinician wants.
#
# For a pressure that really changes, see the [next
# chapter](tracking.ipynb), and for what happens over days, [Days later](multi_day.ipynb).

# %% tags=["hide-input"]
# Show the recorded changes.
real.show("change")

# %% [markdown]
# ## The whole experiment in this build
#
# Unfold these cells to see the code behind the results above, and what it gives on this build's
# data.

# %% tags=["hide-cell"]
# Fit the convolutional network and the clusters.
check_parameters()
study = study.resized(cnn_steps=steps)

cases = study.cases
future = fit_cnn(cases, study.profile, seed)
if len(study.sensors) == 2:
    future += [e for k in clusters if k <= len(cases) for e in paper_b.fit_clusters(cases, k)]
future_scores = score_estimates(future)
page.table(
    results_table(future_scores), """A convolutional network, and models per cluster, in mmHg."""
)

page.say(f"""The convolutional network {skill_in_words(future_scores, model="cnn")}.""")

# %% tags=["hide-cell"]
# Fit pulse-shape, and score it and its intervals.
estimates = fit_pulse_shape(cases)
scores = score_estimates(future + estimates)
inside = coverage(estimates)
publish("scores", scores.merge(inside.assign(model="pulse-shape"), how="left"))
real.this_build = scores
own = scores[scores["model"] != "svr"]
page.table(results_table(own), """The records in use, with no outlier removed, in mmHg.""")
page.show(
    plots.skill_ratios(scores),
    """Skill ratios with 95 % intervals, and a point per record. Left of the dashed line, the
    sensors added something.""",
    """Skill ratios of the convolutional network, the clusters and pulse-shape.""",
)

page.say(
    f"""`pulse-shape` {skill_in_words(scores, model="pulse-shape")}. It answers
    {scores.loc[scores["model"] == "pulse-shape", "answered"].mean():.0%} of the usable test
    beats. {fits_in_words(scores)}"""
)

real.contrast(
    "`pulse-shape`",
    """The simulator's pulses are made from its pressure, so they tell all about it. A real finger's
    pulse also changes with warmth, drugs and the grip of the sensor.""",
    model="pulse-shape",
)

ranked = sorted(
    estimates, key=lambda e: (e.beats()["sbp_estimate"] - e.beats()["sbp"]).abs().mean()
)
picks = {"Median": ranked[len(ranked) // 2], "Worst": ranked[-1]}
page.show(
    plots.tracking({f"{rank}: {e.case.name}": e for rank, e in picks.items()}),
    """The median and the worst record by SBP error, with 90 % intervals.""",
    """Measured and estimated SBP and DBP against time, with shaded intervals.""",
    name="tracking",
    keep=True,
)
covered = inside.groupby("target", sort=False)
columns = {
    "Beats inside (%)": 100 * covered["coverage"].mean(),
    "In the worst record (%)": 100 * covered["coverage"].min(),
    "Half-width (mmHg)": covered["reach"].mean(),
}
page.table(
    pd.DataFrame(columns).rename(str.upper).rename_axis(None),
    """What the 90 % intervals really cover. They are right on average at best, not for each
    person.""",
    1,
)

# %% tags=["hide-cell"]
# Split its error into ripple and level.
changes = []
for estimate in estimates:
    test, start = estimate.beats(), estimate.case.calibration.tail(30)
    for target in ("sbp", "dbp"):
        change = (
            test[[target, f"{target}_estimate"]].set_axis(["true", "estimated"], axis=1)
            - start[target].mean()
        )
        changes.append(change.assign(target=target, record=estimate.case.name))
changes = pd.concat(changes)

fig, axes = plots.figure(1, 2, 3.5)
for ax, (target, rows) in zip(axes, changes.groupby("target", sort=False), strict=True):
    means = rows.groupby("record")[["true", "estimated"]].mean()
    ax.plot(
        rows["true"],
        rows["estimated"],
        ".",
        color=plots.colour("pulse-shape"),
        ms=2,
        alpha=0.25,
        label="beat",
    )
    ax.plot(
        means["true"],
        means["estimated"],
        "o",
        color=plots.colour("pulse-shape"),
        mec="white",
        label="record's mean",
    )
    ax.axline((0, 0), slope=1, color="black", lw=0.8, label="perfect")
    ax.axhline(0, color=plots.colour("hold"), ls="--", label="hold")
    ax.set(xlabel=f"True change of {target.upper()} (mmHg)", ylabel="Estimated change (mmHg)")

plots.legend(fig)
page.show(
    fig,
    """Change since the calibration. Points on the diagonal are followed fully, and points on the
    dashed line not at all.""",
    """Scatter plots of estimated against true change for SBP and DBP.""",
    name="change",
    keep=True,
)

rows = own[own["target"].isin(["sbp", "dbp"])].assign(bias=own["bias"].abs())
parts = rows.pivot_table(["sd", "bias"], "model", "target", sort=False)
names = {"sd": "Ripple (SD)", "bias": "Level (size of the bias)", "sbp": "SBP", "dbp": "DBP"}
page.table(
    parts.rename(columns=names).rename_axis(None), """The two parts of the error, in mmHg."""
)

page.say(parts_in_words(scores, "pulse-shape"))

# %% [markdown]
# ## What to remember
#
# - Start from the baseline, and let the sensors explain only what they can.
# - With a few hundred beats per person, assumptions matter more than capacity.
# - An interval is a claim, and needs testing like any other.
#
# **Next:** [Tracking](tracking.ipynb) tests on a pressure that really changes.
#
# ## Exercises

# %% [markdown]
# **1.** Write {eq}`eq-gp` for the offset alone, with the kernel $e^{-|t_i - t_j|/\tau}$. Return the
# estimates at the times `new_s`.
#
# *Hint:* `t[:, None] - old_s` is the matrix of all differences. `np.linalg.solve(A, y)` gives
# $A^{-1} y$. `noise` is $\sigma^2$.


# %% tags=["stub"]
def process(old_s, y, new_s, tau_s, noise):
    return ...


# %% tags=["solution"]
def process(old_s, y, new_s, tau_s, noise):
    K, K_new = (np.exp(-np.abs(t[:, None] - old_s) / tau_s) for t in (old_s, new_s))
    return K_new @ np.linalg.solve(K + noise * np.eye(len(y)), y)


# %% tags=["check"]
from sklearn.gaussian_process import GaussianProcessRegressor, kernels


def by_sklearn(old_s, y, new_s, tau_s, noise):
    other = GaussianProcessRegressor(kernels.Matern(tau_s, nu=0.5), alpha=noise, optimizer=None)
    return other.fit(old_s[:, None], y).predict(new_s[:, None])


three = np.array([0.0, 10, 30]), np.array([1.0, 3, 2]), np.array([5.0, 40, 90])
cases = [(*three, 20, 0.5), (np.array([0.0, 4]), np.array([2.0, -1]), np.array([1.0]), 5, 0.1)]
check_function(
    process,
    [(case, by_sklearn(*case)) for case in cases],
    {
        "The noise is missing. Add it to the diagonal of K.": (
            lambda *case: by_sklearn(*case[:-1], 1e-12)
        ),
        "`noise` is the variance already, so do not square it.": (
            lambda *case: by_sklearn(*case[:-1], case[-1] ** 2)
        ),
    },
)

# %% [markdown]
# **2.** An interval is a claim, so test it. Return the share of true values that lie inside their
# intervals, and the mean width of the intervals.
#
# *Hint:* Combine two comparisons with `&`, each in brackets.


# %% tags=["stub"]
def test_intervals(true, low, high):
    return ...


# %% tags=["solution"]
def test_intervals(true, low, high):
    return np.mean((true >= low) & (true <= high)), np.mean(high - low)


# %% tags=["check"]
low, high = np.array([110, 110, 115, 100]), np.array([120, 130, 125, 120])
check_function(
    test_intervals,
    [
        ((np.array([115, 131, 114, 105]), low, high), [0.5, 15]),
        ((np.array([115, 111, 130]), low[:3], high[:3] + 2), [2 / 3, 46 / 3]),
    ],
    {
        "With `|`, every value is inside. Both comparisons have to be true.": (
            lambda true, low, high: (1, np.mean(high - low))
        ),
        "That is half the width.": (
            lambda true, low, high: (
                np.mean((true >= low) & (true <= high)),
                np.mean(high - low) / 2,
            )
        ),
    },
)

# %% [markdown] tags=["solution"]
# Always give both. An interval from 0 to 300 mmHg covers everything, and says nothing.
