# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Days later
#
# How long does a calibration last?

# %% tags=["remove-input"]
# The opening answer, from the recorded run.
from cuffless.companion import Recorded, summaries


def opening(real):
    later = summaries.at_best_chance(real.scores).query("visit > 1 and target == 'sbp'")
    mae = later.groupby(["model", "subject", "visit"])["mae"].mean()
    return f"""Only {later["subject"].nunique()} patients were recorded again on later days, too few
    to rank methods on. At their worst visit, DeepRNN missed the systolic pressure by
    {mae["deeprnn-4"].max():.0f} mmHg, and repeating the calibration by {mae["hold"].max():.0f}."""


Recorded("multi_day").answer(opening)

# %% [markdown]
# Every test so far began the moment the calibration ended. A useful monitor must work tomorrow.
# Paper C (section V, Fig. 5) follows 12 people to days 2 and 4 and to month 6, and reports that its
# [DeepRNN](deeprnn.ipynb) loses accuracy too, but stays ahead of the [reference
# models](features.ipynb#six-reference-models).

# %% tags=["parameters"]
data = "simulated"  # simulated, icu, uci, surgery, mimic, or a file or folder
profile = "quick"  # quick or paper
records: int | None = None  # how many records, 1 or more; None takes the profile's value
hidden: int | None = None  # units per layer, 1 or more; None takes the profile's (paper: 128)
steps: int | None = None  # Adam steps of the pretraining, 1 or more
seeds: int | None = None  # how many times the network is trained, 1 or more (paper profile: 3)

# %% tags=["hide-input"]
# Import what the chapter needs, check the parameters, and open the records.
import numpy as np
import pandas as pd

from cuffless import DeepRNN, plots
from cuffless.companion import (
    BEST_CHANCE,
    Page,
    Recorded,
    Unavailable,
    check_function,
    fits_in_words,
    notice,
    open_study,
    paper_c,
    publish,
    require_whole,
    summaries,
    table,
)
from cuffless.protocol.metrics import errors
from cuffless.signals.features import FEATURES


def check_parameters():
    require_whole(1, records=records, hidden=hidden, steps=steps, seeds=seeds)


check_parameters()
page = Page(data)
real = Recorded("multi_day", data)
study = open_study(data, profile, records=records, rnn_units=hidden, rnn_steps=steps, seeds=seeds)
page.announce(study.describe())

# %% [markdown]
# ## The visits
#
# This chapter needs people who were recorded more than once. We call each time a *visit*. The
# simulator follows the paper's schedule. The intensive-care cohort `icu` has two such patients, who
# are case studies and not a trial. `mimic` offers windows that lie hours apart, and your own folder
# can [declare its visits](../book/formats.md).

# %% tags=["hide-input"]
# Show the two real patients' visits.
real.show("visits")

# %%
subjects = paper_c.follow_ups(study)

# %% [markdown]
# Why should later days be harder? A model that is always 10 mmHg too high, and one that is 10 too
# high and 10 too low by turns, have the same RMSE. One cuff reading would cure the first, and not
# the second. Over $n$ beats, every error splits into such an *offset*, the bias, and a *scatter*
# about it:
#
# $$
# \text{RMSE}^2 = \text{bias}^2 + \tfrac{n-1}{n}\,\text{SD}^2
# $$ (eq-split)
#
# Within minutes, the bias has had no time to grow. Over days the pressure moves, and so do the
# sensor's place on the finger and the tension in its vessels' walls. Here is {eq}`eq-split` for
# `hold` at one later visit, in this build's data, which by default are simulated.

# %%
case = subjects[0].case
later = case.usable("test")
later = later[later["visit"] == later["visit"].max()]
found = errors(case.calibration["sbp"].tail(30).mean(), later["sbp"])
np.testing.assert_allclose(found.rmse**2, found.bias**2 + (found.n - 1) / found.n * found.sd**2)

# %% tags=["hide-input"]
# Put the result into words.
page.say(
    f"""The bias is {found.bias:+.1f} mmHg and the SD {found.sd:.1f}, which make an RMSE of
    {found.rmse:.1f}."""
)

# %% [markdown]
# ## Try it
#
# Train a small DeepRNN on one person's first visit, and test it on all that follow, end to end.

# %%
check_parameters()
case = subjects[0].case
train, validation = case.usable("train"), case.usable("validation")
clues, pressures = list(FEATURES), ["sbp", "dbp"]

model = DeepRNN(
    layers=4,
    hidden=hidden or 24,
    steps=steps or 120,
    batch_size=16,
    learning_rate=0.02,
)
model.fit(train[clues], train[pressures], (validation[clues], validation[pressures]))
page.score(case, model, model.predict(case.beats[clues]))

# %% [markdown]
# A sudden step in the measured pressure is the start of a new visit. Does the estimate take it?
# Then try `subjects[1]`, or set `hidden = 8` in the parameters. The network cannot answer above its
# highest training pressure, so it misses any rise beyond that.

# %% [markdown]
# ## The experiment
#
# One short visit is too little to train a deep network on. So, as in the paper, the four-layer
# network is first *pretrained* on other people. Then it is *fine-tuned*, or trained a little more,
# on the first 80 % of each subject's first visit. The other models are calibrated on that same
# span. All are tested on the rest of that visit and on the later ones, with no new calibration. We
# add `pulse-shape`, the model of [a later
# chapter](beyond.ipynb#a-regression-that-knows-about-drift).

# %% [markdown]
# The transit-time models start from the last calibration beats. At the paper's [best
# chance](deeprnn.ipynb#its-best-chance), the network and the other reference models are put on the
# person's own scale and anchored there too, once, on the first day.

# %% [markdown]
# ## On real patients
#
# These are the two patients whose visits we drew above. We made our choices on them, so they count
# for no verdict. Between two visits, a pressure may stay where it was or move very far. A visit
# with too few usable beats has no column.
#
# Read each row against `hold`, not against zero. If `hold` does well at a visit, the pressure
# happened to be where it was. Only a visit at which it has moved can show whether a model follows.

# %% tags=["hide-input"]
# Show each patient's errors, the paper's, and the verdict.
recorded = summaries.at_best_chance(real.scores).groupby("subject")
for number, (name, rows) in enumerate(recorded, 1):
    real.table(
        summaries.by_visit(rows),
        f"""Patient {name}: RMSE in mmHg at the best chance, by days.""",
        1,
        name=f"patient{number}",
    )
paper = pd.DataFrame(paper_c.VISITS, ["Day 1", "Day 2", "Day 4", "Month 6"]).T
table(
    paper.rename(str.upper),
    """From the paper: its RMSE for DeepRNN, in mmHg. It gives no baseline.""",
)
real.show("tracking")
real.verdicts()

# %% [markdown]
# The simulator is kinder. Its people keep the same law between pressure and arrival time for
# months, so a model that has learned that law goes on working. A patient in intensive care is given
# drugs that tighten or relax the arteries, and has the sensors taken off and put back.

# %% [markdown]
# ## The whole experiment in this build
#
# Unfold these cells to see the code behind the results above, and what it gives on this build's
# data.

# %% tags=["hide-cell"]
# Fit every model on each first visit, and score each later one.
check_parameters()
study = study.resized(rnn_units=hidden, rnn_steps=steps, seeds=seeds)
notice(study.describe())

estimates = paper_c.fit_follow_ups(study, subjects)
scores = paper_c.score_visits(subjects, estimates)
at_best = paper_c.score_visits(subjects, paper_c.fit_follow_ups(study, subjects, BEST_CHANCE))
publish("scores", pd.concat([scores, at_best[at_best["reading"] == BEST_CHANCE]]))
page.say(fits_in_words(scores))

few = len(subjects) <= 2
groups = (
    dict(list(scores.groupby("subject"))) if few else {f"Mean of {len(subjects)} subjects": scores}
)
for name, rows in groups.items():
    page.show(
        plots.over_time(summaries.by_visit(rows), "Days since the calibration", "RMSE"),
        f"""{name}: each model's error at each visit, as written. The visits are evenly spaced
        here, whatever the time between them.""",
        """Lines of RMSE against visit for each model.""",
    )
    page.table(
        summaries.by_visit(rows), f"""{name}: RMSE in mmHg, by days since the calibration.""", 1
    )
listed = sum(len(subject.visits) for subject in subjects)
after = scores[(scores["visit"] > 1) & (scores["target"] == "sbp")]
if after.empty:
    raise Unavailable("No later visit has enough usable beats to score.")
later = after.groupby("model")[["rmse", "bias"]].agg(lambda values: values.abs().mean())
page.say(
    f"""Of {listed} test spans, {listed - scores["record"].nunique()} had too few usable beats to
    score. At the later visits, the network's SBP RMSE averages
    {later["rmse"]["deeprnn-4"]:.1f} mmHg, with an offset of {later["bias"]["deeprnn-4"]:.1f}. That
    of `hold` is {later["rmse"]["hold"]:.1f}, and the lowest is that of `{later["rmse"].idxmin()}`,
    {later["rmse"].min():.1f}."""
)

readings = pd.concat({"As written": scores, "Best chance": at_best}, names=["run", None])
readings = (
    readings[(readings["visit"] > 1) & (readings["target"] != "map")]
    .reset_index(level=0)
    .reset_index(drop=True)
)
page.table(
    readings.pivot_table(
        "rmse", "model", ["run", readings["target"].str.upper()], sort=False
    ).rename_axis(index=None, columns=[None, None]),
    """Mean RMSE at the later visits under both readings, in mmHg.""",
    1,
)

# %% tags=["hide-cell"]
# Draw the visits, and the network's estimates at each.
others = paper_c.pretraining_cases(study, subjects)

shown = subjects[:2]
fig, axes = plots.figure(1, len(shown), sharey=True, squeeze=False)
for ax, subject in zip(axes.flat, shown, strict=True):
    usable = subject.case.usable("train", "validation", "test")
    ax.plot(usable["time_s"] / 60, usable["sbp"], ".", color=plots.colour("abp"), ms=2)
    for visit, start_s in subject.case.beats.groupby("visit")["visit_start_s"].first()[2:].items():
        ax.axvline(start_s / 60, color="grey", lw=0.8)
        ax.text(
            start_s / 60,
            1,
            f" +{round(subject.visits[visit - 1][1], 1):g} d",
            va="top",
            fontsize=8,
            transform=ax.get_xaxis_transform(),
        )
    ax.axvspan(0, subject.case.calibration_end_s / 60, color="#0072B2", alpha=0.1, lw=0)
    ax.set_xlabel("Minutes of recording, end to end")
    plots.title(ax, subject.case.recording.subject)
axes[0, 0].set_ylabel("SBP (mmHg)")
axes[0, 0].margins(y=0.15)
page.show(
    fig,
    """A subject's visits, marked in days since the first. Only the shaded span calibrates. Compare
    the steps between visits with the ripple within one.""",
    """Systolic pressure over several visits laid end to end.""",
    name="visits",
    keep=True,
)
own = others[0] is subjects[0].case
page.say(
    f"""Subjects with repeat visits: {len(subjects)}. The network is pretrained on {len(others)}
    records of
    {"these same subjects' calibrations, as there is nobody else" if own else "other people"}."""
)

network = [e for e in estimates if (e.model, e.seed) == ("deeprnn-4", 0)]
visits = scores.loc[
    scores["subject"] == scores["subject"].iloc[0], ["subject", "visit", "day"]
].drop_duplicates()
subject = next(one for one in subjects if one.case.recording.subject == visits["subject"].iloc[0])
panels = {
    f"+{round(row.day, 1):g} days": paper_c.at_visit(subject, network, row.visit)[0]
    for row in visits.head(4).itertuples()
}
page.show(
    plots.tracking(panels),
    """The network as written, so not anchored, at each visit of one subject. Each panel has its own
    scale.""",
    """Measured and estimated SBP and DBP at up to four visits.""",
    name="tracking",
    keep=True,
)

# %% [markdown]
# ## What to remember
#
# - The error minutes after a calibration says little about the error in use.
# - Split an error into offset and scatter: only a new calibration removes the first.
# - A few subjects can show that a method may fail. They cannot show that it works.
#
# **Next:** [Findings](findings.ipynb) collects the verdicts on all three papers.
#
# ## Exercises

# %% [markdown]
# **1.** Write {eq}`eq-split`. From the errors of one visit, return the offset and the scatter, such
# that their squares add up to the squared RMSE.
#
# *Hint:* NumPy's `std` divides by $n$, so it already includes the factor $(n-1)/n$.


# %% tags=["stub"]
def split(error):
    return ...


# %% tags=["solution"]
def split(error):
    return error.mean(), error.std()


# %% tags=["check"]
check_function(
    split,
    [((np.array([-1.0, -1, -1, -1, 9]),), [1, 4]), ((np.array([-13.0, -7]),), [-10, 3])],
    {
        "Dividing by n − 1 makes the squares add up to too much. Divide by n.": (
            lambda error: (error.mean(), error.std(ddof=1))
        ),
        "The offset is the mean with its sign, and not the MAE.": (
            lambda error: (np.abs(error).mean(), error.std())
        ),
    },
)

# %% [markdown]
# **2.** Recalibrate. A cuff tells you the true pressure at a visit's first beat. Shift all of that
# visit's estimates so that the first is right, and return the RMSE of the others.
#
# *Hint:* The shift is `true[0] - estimated[0]`. Leave the first beat out of the score, since you
# were given it.


# %% tags=["stub"]
def recalibrated_rmse(estimated, true):
    return ...


# %% tags=["solution"]
def recalibrated_rmse(estimated, true):
    error = estimated + (true[0] - estimated[0]) - true
    return np.sqrt(np.mean(error[1:] ** 2))


# %% tags=["check"]
check_function(
    recalibrated_rmse,
    [
        ((np.array([120, 121, 119]), np.array([140, 142, 132])), 5),
        ((np.array([100, 110]), np.array([90, 103])), 3),
    ],
    {
        "The first beat was given to you, so its error of 0 flatters the score. Leave it out.": (
            lambda estimated, true: np.sqrt(
                np.mean((estimated - estimated[0] + true[0] - true) ** 2)
            )
        ),
    },
)

# %% [markdown] tags=["solution"]
# The offset is gone, but the error of that one beat is now in all the others. That is why a
# calibration averages many.
