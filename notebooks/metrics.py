# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Metrics and standards
#
# When is an error small?

# %% tags=["remove-input"]
# The opening answer, from the recorded run.
from cuffless.companion import Recorded, mean_error


def opening(real):
    return f"""When it is clearly below what a guess without sensors gets. Repeating the mean of the
    last 30 known beats misses the systolic pressure by only
    {mean_error(real.scores, model="hold"):.1f} mmHg on average ({real.count()})."""


Recorded("metrics").answer(opening)

# %% [markdown]
# Paper A reports a root mean square error, paper B a mean absolute error, and both say that they
# meet the standard for blood pressure monitors. A number of mmHg means little until we know what
# could be had for nothing. This chapter sets up the one protocol under which every model in the
# book is scored.

# %% tags=["parameters"]
data = "simulated"  # simulated, icu, uci, surgery, mimic, or a file or folder
profile = "quick"  # quick or paper
records: int | None = None  # how many records, 1 or more; None takes the profile's value

# %% tags=["hide-input"]
# Import what the chapter needs, check the parameters, and open the records.
import numpy as np
import pandas as pd

from cuffless import plots
from cuffless.companion import (
    Page,
    Recorded,
    baseline_estimates,
    check,
    check_function,
    open_study,
    publish,
    require_whole,
    results_table,
    say,
    score_estimates,
)
from cuffless.protocol import standards
from cuffless.protocol.metrics import errors, interval, per_record


def check_parameters():
    require_whole(1, records=records)


check_parameters()
page, toy = Page(data), Page("simulated")
real = Recorded("metrics", data)
study = open_study(data, profile, records=records)
page.announce(study.describe())

# %% [markdown]
# ## One cut, two baselines
#
# Each record is cut in time order. A model learns from the first 70 %, the *training* span. It
# makes its choices, such as when to stop learning, on the next 10 %, the *validation* span. It is
# scored on the last 20 %, the *test* span. The first two spans are its *calibration*. The test
# span's pressure reaches no model, not even as a starting value.
#
# A *baseline* is a guess that costs nothing, and that a model has to beat. Our two read no sensor.
# `mean` repeats the mean of the calibration beats, and `hold` the mean of the last 30 of them.

# %% tags=["hide-input"]
# Show the cut in a real record.
real.show("cut")

# %%
case = study.example
calibration, test = case.calibration["sbp"], case.usable("test")["sbp"]
guesses = {"mean": calibration.mean(), "hold": calibration.tail(30).mean()}

# %% [markdown]
# ## Five numbers
#
# Say that a model is off by +3, −3 and +6 mmHg on three beats. Its *mean absolute error* (MAE)
# is 4. Its *bias*, the plain mean, is only 2, because errors of opposite sign cancel. Its *sum of
# squared errors* (SSE) is 54, and its *root mean square error* (RMSE) is $\sqrt{54/3} = 4.2$:
# squaring makes the largest miss count for more. With $e_i$ the estimate minus the truth for each
# of $n$ beats,
#
# $$
# \begin{aligned}
# \text{SSE} &= \textstyle\sum_i e_i^2 \\
# \text{RMSE} &= \sqrt{\text{SSE}/n} \\
# \text{MAE} &= \tfrac1n \textstyle\sum_i |e_i| \\
# \text{bias} &= \tfrac1n \textstyle\sum_i e_i
# \end{aligned}
# $$ (eq-errors)
#
# and SD is the standard deviation of the $e_i$. SSE grows with the length of a record, so it
# compares only models on the same beats.

# %%
e = guesses["hold"] - test
sse = (e**2).sum()
by_hand = {
    "sse": sse,
    "rmse": np.sqrt(sse / len(e)),
    "mae": e.abs().mean(),
    "bias": e.mean(),
    "sd": e.std(),
}
found = errors(guesses["hold"], test)
both = pd.DataFrame(
    {"By hand": by_hand, "Package": {name: getattr(found, name) for name in by_hand}}
)
page.table(
    both.rename(index=str.upper).T,
    """The errors of hold on one record's SBP, in mmHg (SSE in mmHg²).""",
)

# %% [markdown]
# ## From beats to a cohort
#
# Errors are averaged within a record first, and then across records, so that a fast heart counts no
# more than a slow one. All models are scored on the same beats: where one gives no answer, `hold`
# stands in. A model's **skill ratio** is its MAE divided by that of the better baseline. A ratio of
# 0.8 means that the sensors removed a fifth of the error. At 1 they added nothing, and above 1 the
# model did harm.

# %% [markdown]
# ## How sure is a mean? The bootstrap
#
# Say that a model beats `hold` by the amounts below in eight subjects. Would it win in another
# eight? We cannot recruit them, but we can pretend to. Draw eight of *our* subjects at random, with
# replacement, so that some come twice and some not at all, and take their mean. Do that thousands
# of times. This is the *bootstrap*, and the spread of its means shows how much the result owes to
# who happened to be in the study.

# %%
wins = np.array([2.1, -0.4, 0.3, 1.2, -1.0, 0.6, 3.0, 0.2])  # made up, in mmHg
means = np.random.default_rng(0).choice(wins, size=(5000, len(wins))).mean(axis=1)
found = interval(pd.Series(wins).rename_axis("subject"))

# %% tags=["hide-input"]
# Draw the means of the draws.
fig, ax = plots.figure()
ax.hist(means, np.arange(-1.5, 3.2, 0.1) + 0.006, color="#56B4E9", label="means of the draws")
ax.plot(wins, np.full(8, -20), "k^", label="the eight subjects")
ax.plot([found.low, found.high], [-55, -55], color="#D55E00", lw=3, label="95 % interval")
ax.axvline(0, color="black", lw=0.8)
ax.set(xlabel="Gain over hold (mmHg)", ylabel="Draws")
plots.legend(fig)
toy.show(
    fig,
    f"""Made-up gains. The model wins in six subjects of eight, and by {found.value:.2f} mmHg on
    average. Yet the interval, from {found.low:.2f} to {found.high:.2f}, includes
    zero.""",
    """A bell-shaped histogram of means above eight points and an interval that crosses zero.""",
    name="bootstrap",
)

# %% [markdown]
# The standard deviation of the means in {numref}`fig-metrics-bootstrap` is the *standard error*.
# Our 95 % intervals reach about two standard errors to each side, and further when subjects are few
# (Student's $t$). We draw *subjects* and never beats. Beats of one person are far from independent,
# so thousands of them do not make a small cohort large. Two methods are compared by their
# difference in each record.

# %% [markdown]
# ## The standards
#
# A monitor may be sold once it has passed a standard test against a trusted reference. **Every rule
# in this section is at second hand**: we have read accounts of the standards, and not their text.
#
# | Standard | Subjects | Limit (mmHg) |
# |---|---|---|
# | ISO 81060-2, criterion 1 | 85 | Bias within ±5, and SD at most 8 |
# | ISO 81060-2, criterion 2 | 85 | SD of subjects' means at most 6.95; 4.79 at a bias of 5 |
# | ISO 81060-3 | 30 | Bias within ±6, repeated-measures SD at most 10; 278 independent readings |
# | IEEE 1708 (2025) | 85 | MAE up to 5, 6, 7 gives grade A, B, C, if the bias is within ±5 |
# | BHS | 85 | Share within 5/10/15: A 60/85/95 %, B 50/75/90 %, C 40/65/85 % |
#
# BHS is the British Hypertension Society. The European Society of Hypertension (ESH) recommended
# six tests for cuffless devices in 2023 (Stergiou et al., *J Hypertens* 41, 2074–2087): static,
# with the device in another position, under treatment, awake and asleep, in exercise, and before a
# recalibration. Bedside recordings cannot stand in for those, so we give no ESH grade.
#
# The ISO limits are on *readings*, and a beat is not one. Part 2 is written for cuffs. Against an
# arterial line, its reading is a mean over at least 30 s, the reference's own SD in that time is
# forgiven, and criterion 2 is not applied. If the line shows 120 ± 4 mmHg, an estimate of 123 has
# no error, and one of 126 has an error of 2. Part 3 is for continuous devices, and scores stretches
# as long as the device's output period, for which we take 10 s. For IEEE 1708 and the BHS we score
# the beats as they are.
#
# A thousand beats from ten people show less of the variety of people than a thousand people would,
# so their plain SD is a little too small. The *repeated-measures* SD corrects that. It splits the
# errors' variance into a part between subjects and a part within them. Take $k$ subjects of $m_j$
# beats each. $\text{MS}_\text{within}$ sums the squared distances of the errors from their own
# subject's mean, and divides by $n - k$. $\text{MS}_\text{between}$ sums, over all beats, the
# squared distance of that mean from the overall one, and divides by $k - 1$. Then
#
# $$
# \begin{aligned}
# \text{SD}^2 &= \text{MS}_\text{within} + \max(0, D) / m \\
# D &= \text{MS}_\text{between} - \text{MS}_\text{within} \\
# m &= \frac{n^2 - \sum_j m_j^2}{(k-1)\,n}
# \end{aligned}
# $$ (eq-repeated)
#
# The same split says how much the readings are worth. The share of $\text{SD}^2$ that lies between
# subjects is the *intraclass correlation* $\rho$. With $m$ readings from each subject, $n$ readings
# fix the bias as well as
#
# $$
# n_\text{independent} = \frac{n}{1 + (m - 1)\,\rho}
# $$ (eq-independent)
#
# independent ones would. At $\rho = 0.5$, a hundred readings from each of 30 people are worth 59,
# and even endless recordings only 60. Part 3 asks for 278. This is the textbook's count:
# we could not check it against the standard's own formula.
#
# A *Bland–Altman plot* draws each beat's error against the mean of estimate and truth. Its *limits
# of agreement* are the bias ± 1.96 times that SD, and enclose about 95 % of the errors. On short,
# steady recordings, such limits may test the patient's calm more than the device.

# %% [markdown]
# ## On real patients
#
# We made our choices on some of the accepted records, and test on the others, which are *held out*.
# These are those. A patient who lies still changes little in a few minutes, so the baselines are
# hard to beat. Keep these errors in mind. Every later chapter is measured against them.

# %% tags=["hide-input"]
# Show the baselines' recorded errors.
real.table(results_table(real.scores), f"""{real.count()}. The errors to beat, in mmHg.""")
real.show("errors")

# %% [markdown]
# ## The whole experiment in this build
#
# Unfold these cells to see the code behind the results above, and what it gives on this build's
# data.

# %% tags=["hide-cell"]
# Score the two baselines on every record.
baselines = baseline_estimates(study.cases)
scores = score_estimates(baselines)
publish("scores", scores)  # into results/scores.csv
page.table(results_table(scores), """The errors to beat, in mmHg.""")
page.show(
    plots.by_record(scores),
    """One point per record, and a bar at their mean. The scale is logarithmic.""",
    """The MAE of hold and mean in each record, for SBP and DBP.""",
    name="errors",
    keep=True,
)

gain = per_record(scores, model="mean", target="sbp") - per_record(
    scores, model="hold", target="sbp"
)
page.say(f"For SBP, the MAE of `mean` minus that of `hold` is {interval(gain):.2f} mmHg.")

# %% tags=["hide-cell"]
# Set the baselines against the standards' limits.
verdicts = {}
for name in ("hold", "mean"):
    predictions = pd.concat(
        one.beats().assign(subject=one.case.recording.subject, record=one.case.name)
        for one in baselines
        if one.model == name
    )
    for target in ("sbp", "dbp"):
        verdicts[name, target.upper()] = standards.grades(predictions, target)
page.table(
    pd.DataFrame(verdicts).T,
    """Estimates that read no sensor, against the standards' numeric limits. After a semicolon
    comes what this cohort has too few of.""",
)
page.show(
    plots.bland_altman([one for one in baselines if one.model == "hold"]),
    """A Bland–Altman plot of hold, with its limits and those of mean. Each slanted streak is one
    record: the estimate stands still while the pressure moves.""",
    """Differences against means for SBP and DBP, with limits of agreement.""",
)

lacking = standards.unmet_conditions(scores["subject"].nunique())
page.say(
    f"""By ISO 81060-2, the systolic pressure of `hold` is
    “{verdicts["hold", "SBP"]["ISO 81060-2"]}”. Whatever the errors, this cohort cannot validate a
    device:"""
)
say("\n".join(f"- {condition}" for condition in lacking))

# %% tags=["hide-cell"]
# Draw the cut in one record.
fig, ax = plots.figure()
usable = case.usable("train", "validation", "test")
ax.plot(usable["time_s"], usable["sbp"], ".", color=plots.colour("abp"), ms=3, label="measured")
edges = [0, case.train_end_s, case.calibration_end_s, case.recording.duration_s]
for i, name in enumerate(["train", "validation", "test"]):
    ax.axvspan(edges[i], edges[i + 1], color="#0072B2", alpha=0.07 * i, lw=0)
    ax.text(np.mean(edges[i : i + 2]), 1.02, name, ha="center", transform=ax.get_xaxis_transform())
for (name, level), line in zip(guesses.items(), [":", "--"], strict=True):
    ax.hlines(level, edges[2], edges[3], plots.colour(name), line, label=name, lw=2.5)
ax.set(xlabel="Time (s)", ylabel="SBP (mmHg)", xlim=(0, edges[3]))
plots.legend(fig)
page.show(
    fig,
    """One record's systolic pressure. A model earns its sensors only by coming closer to the test
    beats than the two flat lines do.""",
    """Systolic pressure against time, cut into three spans, with two level lines over the last.""",
    name="cut",
    keep=True,
)

# %% [markdown]
# ## What to remember
#
# - Ask of every error: what does `hold` get on the same beats?
# - The unit of evidence is the subject, not the beat.
# - Being within a standard's numeric limit is not certification.
#
# **Next:** [The Lipschitz order](lipschitz.ipynb) begins the first paper.
#
# ## Exercises

# %% [markdown]
# **1.** Write the skill ratio. Each argument holds one MAE per record: the model's, and the two
# baselines'.
#
# *Hint:* Average over the records first. The better baseline is the one with the lower average.


# %% tags=["stub"]
def skill_ratio(model, hold, mean):
    return ...


# %% tags=["solution"]
def skill_ratio(model, hold, mean):
    return np.mean(model) / min(np.mean(hold), np.mean(mean))


# %% tags=["check"]
own, steady, poor = [2, 4, 6], [3, 3, 9], [8, 2, 8]
check_function(
    skill_ratio,
    [((own, poor, steady), 0.8), ((own, steady, poor), 0.8), (([6, 6], [2, 4], [5, 5]), 2.0)],
    {
        "Yours always divides by `hold`. Take whichever baseline is the better.": (
            lambda model, hold, mean: np.mean(model) / np.mean(hold)
        ),
        "Yours always divides by `mean`. Take whichever baseline is the better.": (
            lambda model, hold, mean: np.mean(model) / np.mean(mean)
        ),
        "Nobody knows beforehand which is better in each record. Average first, then choose.": (
            lambda model, hold, mean: np.mean(model) / np.mean(np.minimum(hold, mean))
        ),
    },
)

# %% [markdown]
# **2.** Paper B reasons that an MAE below 5 mmHg meets ISO 81060-2. Show that it need not: make up
# at least ten errors whose MAE is below 5, and which fail criterion 1.
#
# *Hint:* The criterion is on the bias and the SD. Be exact most of the time, and far off otherwise.

# %% tags=["stub"]
made_up = ...

# %% tags=["solution"]
made_up = [0, 0, 0, 0, 0, 0, 0, 0, 20, -20]


# %% tags=["check"]
def fault(values):
    if len(values) < 10:
        return f"That is only {len(values)} errors. Make up ten or more."
    found = errors(values, np.zeros(len(values)))
    if found.mae >= 5:
        return f"Their MAE is {found.mae:.1f}. Make more of them zero."
    if found.sd <= 8:
        return f"With an SD of {found.sd:.1f}, they still pass. Put all the error into one or two."


check(made_up, fault)

# %% [markdown]
# **3.** Write the bootstrap: the standard error of the mean of `values`, from at least 5,000 draws.
#
# *Hint:* The cell with `wins` makes the draws. What is left is their standard deviation.


# %% tags=["stub"]
def standard_error(values):
    return ...


# %% tags=["solution"]
def standard_error(values):
    draws = np.random.default_rng(0).choice(values, size=(5000, len(values)))
    return draws.mean(axis=1).std()


# %% tags=["check"]
# For a mean, there is a formula to compare with.
samples = [np.arange(25.0), np.tile([0.0, 10.0], 50)]
check_function(
    standard_error,
    [((values,), values.std() / np.sqrt(len(values))) for values in samples],
    {
        "That is the spread of the values. Take the mean of each draw first.": np.std,
        "All your draws have the same mean. Draw with replacement.": lambda values: 0,
    },
    tolerance=0.07,
)
