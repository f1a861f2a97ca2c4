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
data = "simulated"  # simulated, icu, surgery, mimic, or a file or folder
profile = "quick"  # quick or paper
records: int | None = None  # how many records; None takes the profile's value
steps: int | None = None  # Adam steps of the convolutional network; None takes the profile's value
clusters: list[int] = [1, 2, 4, 8]  # numbers of clusters to try
seed = 0  # seeds the convolutional network

# %% tags=["hide-input"]
import numpy as np
import pandas as pd

from cuffless import plots
from cuffless.companion import (
    Recorded,
    check,
    coverage,
    diagrams,
    final_test,
    fit_cnn,
    fit_pulse_shape,
    fits_in_words,
    notice,
    open_study,
    paper_b,
    parts_in_words,
    publish,
    results_table,
    say,
    score_estimates,
    seen_subjects,
    show,
    skill_in_words,
    table,
)
from cuffless.protocol.metrics import per_record
from cuffless.signals.features import SHAPE

real = Recorded("beyond", data)
study = open_study(data, profile, records=records, cnn_steps=steps)
notice(study.describe())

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
# model each.

# %% tags=["hide-input"]
show(
    diagrams.cnn_diagram(),
    """The convolutional network. Each block's second line is its output: signals by samples.""",
    """A chain from a window of signals through three convolutions and a linear layer.""",
)

# %%
cases = study.cases
future = fit_cnn(cases, study.profile, seed)
if len(study.sensors) == 2:
    future += [e for k in clusters if k <= len(cases) for e in paper_b.fit_clusters(cases, k)]
future_scores = score_estimates(future)
table(results_table(future_scores), """A convolutional network, and models per cluster, in mmHg.""")

# %% tags=["hide-input"]
say(
    f"""The convolutional network {skill_in_words(future_scores, model="cnn")}. For the clusters,
    see whether the error falls as they multiply. If it keeps falling, what helps is knowing the
    person, and not their type."""
)

# %% [markdown]
# ## A regression that knows about drift
#
# What does a pulse say about its pressure? Sort one record's calibration beats by SBP, and compare.

# %% tags=["hide-input"]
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
show(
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
fig, ax = plots.figure()
shade = plots.colour("pulse-shape")
ax.fill_between(grid_s, guess - doubt, guess + doubt, color=shade, alpha=0.2, lw=0, label="± 1 SD")
ax.plot(grid_s, guess, color=shade, label="estimate")
ax.plot(known_s, known, "ko", label="known")
ax.set(xlabel="Time (s)", ylabel="Offset (mmHg)")
plots.legend(fig)
show(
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
# $a = 0$ it is {numref}`fig-beyond-process`. Here it is, trained on the training span and scored on
# the validation span.


# %%
def small_model(one, a, b, tau_s=2000, noise=0.3):
    """The validation MAE of SBP. Of a long record, it takes the last 1,000 training beats."""
    beats = pd.concat([one.usable("train").tail(1000), one.usable("validation")])
    x = np.column_stack([beats[list(SHAPE)], np.log(beats[["ppg_amplitude", "heart_rate"]])])
    t, y, old = (
        beats["time_s"].to_numpy(),
        beats["sbp"].to_numpy(),
        (beats["span"] == "train").to_numpy(),
    )
    x, level = (x - x[old].mean(axis=0)) / x[old].std(axis=0), y[old].mean()
    K = a * x @ x[old].T + b * np.exp(-np.abs(t[:, None] - t[old]) / tau_s)
    estimate = level + K[~old] @ np.linalg.solve(K[old] + noise * np.eye(old.sum()), y[old] - level)
    return np.abs(estimate - y[~old]).mean()


priors = {"Ridge alone": (0.02, 0), "Offset alone": (0, 3), "Both": (0.02, 3)}
maes = {
    name: np.mean([small_model(one, *prior) for one in cases]) for name, prior in priors.items()
}

# %% tags=["hide-input"]
validation = score_estimates(future[: len(cases)], "validation")
maes |= {name: per_record(validation, model=name, target="sbp").mean() for name in ("hold", "mean")}
table(
    pd.DataFrame(maes, ["SBP MAE"]),
    """The small model and the baselines on the validation spans, in mmHg.""",
)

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
# view, and those of 14 records of `icu-test`. Expect somewhat less on other people.

# %%
estimates = fit_pulse_shape(cases)
scores = score_estimates(future + estimates)
inside = coverage(estimates)
publish("scores", scores.merge(inside.assign(model="pulse-shape"), how="left"))
real.this_build = scores
own = scores[scores["model"] != "svr"]
table(results_table(own), """The records in use, with no outlier removed, in mmHg.""")
show(
    plots.skill_ratios(scores),
    """Skill ratios with 95 % intervals, and a point per record. Left of the dashed line, the
    sensors added something.""",
    """Skill ratios of the convolutional network, the clusters and pulse-shape.""",
)

# %% tags=["hide-input"]
say(
    f"""`pulse-shape` {skill_in_words(scores, model="pulse-shape")}. It answers
    {scores.loc[scores["model"] == "pulse-shape", "answered"].mean():.0%} of the usable test
    beats. {fits_in_words(scores)}"""
)

# %% tags=["hide-input"]
ranked = sorted(
    estimates, key=lambda e: (e.beats()["sbp_estimate"] - e.beats()["sbp"]).abs().mean()
)
picks = {"Median": ranked[len(ranked) // 2], "Worst": ranked[-1]}
show(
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
table(
    pd.DataFrame(columns).rename(str.upper).rename_axis(None),
    """What the 90 % intervals really cover. They are right on average at best, not for each
    person.""",
    1,
)

# %% [markdown]
# ## Does it follow a change?
#
# A monitor exists to notice change. So we subtract `hold` from both the estimate and the truth,
# which removes the free correlation of the [last chapter](pitfalls.ipynb).

# %% tags=["hide-input"]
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

# %% tags=["hide-input"]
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
show(
    fig,
    """Change since the calibration. Points on the diagonal are followed fully, and points on the
    dashed line not at all.""",
    """Scatter plots of estimated against true change for SBP and DBP.""",
    name="change",
    keep=True,
)

# %% [markdown]
# Two different skills hide in that cloud. The small points mostly show the ripple from beat to
# beat. The large ones show the *level*, which is what a clinician wants. The SD of the errors
# measures the first, and the size of their bias the second.

# %% tags=["hide-input"]
rows = own[own["target"].isin(["sbp", "dbp"])].assign(bias=own["bias"].abs())
parts = rows.pivot_table(["sd", "bias"], "model", "target", sort=False)
names = {"sd": "Ripple (SD)", "bias": "Level (size of the bias)", "sbp": "SBP", "dbp": "DBP"}
table(parts.rename(columns=names).rename_axis(None), """The two parts of the error, in mmHg.""")

# %% tags=["hide-input"]
say(
    f"""{parts_in_words(scores, "pulse-shape")} These tests last
    {np.median([one.recording.duration_s - one.calibration_end_s for one in cases]):.0f} seconds in
    the median. For a pressure that really changes, see the [next chapter](tracking.ipynb), and for
    what happens over days, [Days later](multi_day.ipynb)."""
)

# %% [markdown]
# ## On real patients
#
# We made our choices on the cohort `icu`, so the figure to quote is that of held-out patients. No
# paper has a value to set beside it.

# %% tags=["hide-input"]
final = final_test(real.scores)
unseen = final[~final["subject"].isin(seen_subjects())]
say(
    f"""In them, `pulse-shape` {skill_in_words(final, model="pulse-shape")}. On the
    {unseen["subject"].nunique()} of those subjects who were never in view, it
    {skill_in_words(unseen, model="pulse-shape")}. {parts_in_words(final, "pulse-shape")} Its 90 %
    intervals for SBP cover {final.query("target == 'sbp'")["coverage"].mean():.0%} of the beats."""
)
real.compare("""All the recorded patients.""")
real.contrast(
    "`pulse-shape`",
    """The simulator's pulses are made from its pressure, so they tell all about it. A real finger's
    pulse also changes with warmth, drugs and the grip of the sensor.""",
    model="pulse-shape",
)
real.show("tracking")
real.show("change")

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

old_s, y, new_s = np.array([0.0, 10, 30]), np.array([1.0, 3, 2]), np.array([5.0, 40, 90])
other = GaussianProcessRegressor(kernels.Matern(20, nu=0.5), alpha=0.5, optimizer=None)
check(process(old_s, y, new_s, 20, 0.5), other.fit(old_s[:, None], y).predict(new_s[:, None]))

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
check(test_intervals(np.array([115, 131, 114, 105]), low, high), [0.5, 15])

# %% [markdown] tags=["solution"]
# Always give both. An interval from 0 to 300 mmHg covers everything, and says nothing.
