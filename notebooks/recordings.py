# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Recordings
#
# What do the three signals look like, and how many recordings are good enough to learn from?

# %% tags=["remove-input"]
# The opening answer, from the recorded run.
from cuffless.companion import Recorded


def opening(real):
    accepted = real.kept("gate")["reason"].isna()
    return f"""Each signal shows one pulse per heartbeat, but only {accepted.sum()} of
    {len(accepted)} recordings are sound enough in all three to learn from."""


Recorded("recordings").answer(opening)

# %% [markdown]
# Every method in this book learns from people whose pressure *is* being measured, through a
# catheter in an artery, while an ECG and a PPG are recorded beside it. Paper A (section III-A) and
# paper B (section 2.1) take such recordings from intensive care. Neither says how it chose them.
# That choice can change an error more than the choice of model does, so we count every record that
# we leave out. If the signals are new to you, read the [primer](../book/primer.md) first. The
# [glossary](../book/glossary.md) has the main terms.

# %% tags=["parameters"]
data = "simulated"  # simulated, icu, uci, surgery, mimic, or a file or folder
profile = "quick"  # quick or paper
records: int | None = None  # how many records, 1 or more; None takes the profile's value
start_s = 20.0  # where the figure of the signals starts, in seconds, 0 or more

# %% tags=["hide-input"]
# Import what the chapter needs, check the parameters, and open the records.
from textwrap import fill

import numpy as np
import pandas as pd

from cuffless import plots, simulate
from cuffless.companion import (
    Page,
    Recorded,
    check,
    check_function,
    keep,
    open_study,
    require_between,
    require_whole,
)


def check_parameters():
    require_whole(1, records=records)
    require_between(0, start_s=start_s)


check_parameters()
page, toy = Page(data), Page("simulated")
real = Recorded("recordings", data)
study = open_study(data, profile, records=records)
page.announce(study.describe())

# %% [markdown]
# ## From listed to used
#
# A *record* is one stretch of signals from one person, who is called a *subject*. A set of records
# is a *cohort*. Real signals are full of *artefacts*: wiggles that come from a loose electrode or a
# moving finger, and not from the heart. So every record first meets a *quality gate*, a list of
# checks that the [chapter on beats](beats.ipynb) explains.
#
# The gate drops poor beats, and the spans in which they are common. A record is accepted if enough
# beats are left to learn from and to test on, and unless most of what its sensors show is artefact.
# The gate looks at signals only. No model's error has a say in it. So every error in this book is
# an error on the accepted records, and on poorer signals you should expect worse.

# %% tags=["hide-input"]
# Show records that the gate refused in the recorded run.
real.show("refused")

# %% [markdown]
# ## Three views of each heartbeat
#
# A `Recording` holds up to three channels. Each has a name, a sampling rate and an array of values.
# The real one below comes from the *recorded run*: one long run of the whole book on open
# recordings from intensive care and surgery, whose results are stored with it.

# %% tags=["hide-input"]
# Show a real patient's signals.
real.show("signals")

# %% [markdown]
# In {numref}`fig-recordings-real_signals`, the top of each pressure pulse is the systolic pressure
# (SBP), and the bottom is the diastolic pressure (DBP). The PPG resembles the pressure, which is
# why the task looks easy. But its scale and its zero are arbitrary, since a thicker finger or a
# brighter lamp changes both, so the two numbers that we want are exactly the two that it does not
# carry.
#
# ## Classes of pressure
#
# Paper A's Table 1 sorts people into four classes, by the scheme in use before 2017. A person
# belongs to the higher of the classes that their SBP and their DBP give. We class each record by
# its median beat.

# %%
classes = np.array(["Healthy", "Prehypertensive", "Stage 1", "Stage 2"])


def pressure_class(sbp, dbp):
    return classes[np.maximum(np.digitize(sbp, [120, 140, 160]), np.digitize(dbp, [80, 90, 100]))]


# %% [markdown]
# ## On real patients
#
# No model could learn from the traces in {numref}`fig-recordings-real_refused`, or be fairly tested
# on them. Among the records that are left, people differ from each other far more than each differs
# from minute to minute. So a model that merely remembers whose record it is reading looks good
# without using a sensor.

# %% tags=["hide-input"]
# Show the recorded patients' pressures.
real.show("cohort")

# %% [markdown]
# ## The whole experiment in this build
#
# Unfold these cells to see the code behind the results above, and what it gives on this build's
# data.

# %% tags=["hide-cell"]
# Count what the gate did, and draw some records that it refused.
flow = study.cohort.flow
outcome = flow["reason"].replace("", "accepted").rename("Outcome")
counts = flow.groupby([outcome, flow["detail"].rename("Commonest fault")]).size()
page.table(counts.to_frame("Records"), """What became of each record that the source lists.""")
keep("gate", flow)

if refused := study.cohort.refused:
    poor = flow[flow["record"].isin(refused)].drop_duplicates("detail").head(3)
    panels = {
        f"{row.record}\n{fill(row.detail, 20)}": refused[row.record] for row in poor.itertuples()
    }
    page.show(
        plots.signals(panels, 0, 8),
        """Eight seconds from refused records. A title names the commonest fault of the whole
        record, which need not be the one in view.""",
        """ECG, PPG and pressure traces of refused records, at least one of them distorted.""",
        name="refused",
        keep=True,
    )
unreadable = flow[flow["reason"] == "unreadable"]
if len(unreadable):
    page.table(unreadable[["record", "detail"]], """Files that could not be read.""")

# %% tags=["hide-cell"]
# Draw one record, from start_s on.
case = study.example
page.show(
    plots.signals({case.name: case.recording}, start_s, start_s + 6),
    """Look for a pulse in the PPG, and one in the pressure, after each spike of the ECG.
    Only the pressure is in mmHg.""",
    """Six seconds of ECG, PPG and arterial pressure, one above the other.""",
    name="signals",
    keep=True,
)

# %% tags=["hide-cell"]
# Sort the records into classes, and compare them.
beats = pd.concat({c.name: c.usable("train", "validation", "test") for c in study.cohort.cases})
typical = beats.groupby(level=0)[["sbp", "dbp"]].median()
found = pd.Series(pressure_class(typical["sbp"], typical["dbp"])).value_counts()

limits = {
    "SBP (mmHg)": ["below 120", "120–139", "140–159", "160 or more"],
    "DBP (mmHg)": ["below 80", "80–89", "90–99", "100 or more"],
    "Records": found.reindex(classes, fill_value=0),
}
page.table(
    pd.DataFrame(limits, index=classes),
    """The accepted records in paper A's classes, by their median pressures. In intensive care, a
    low pressure need not mean health.""",
)

fig, ax = plots.figure(height=3.2)
low, high = (beats.groupby(level=0)[["sbp", "dbp"]].quantile(q) for q in (0.05, 0.95))
ax.hlines(typical["dbp"], low["sbp"], high["sbp"], color="grey", lw=1)
ax.vlines(typical["sbp"], low["dbp"], high["dbp"], color="grey", lw=1)
ax.plot(typical["sbp"], typical["dbp"], "o", color=plots.colour("abp"), ms=4)
ax.set(xlabel="SBP (mmHg)", ylabel="DBP (mmHg)")
page.show(
    fig,
    """One point per record. Its cross spans the middle 90 % of its beats. Compare the size of a
    cross with the distance between points.""",
    """A scatter plot of median DBP against median SBP, with a cross for each record's range.""",
    name="cohort",
    keep=True,
)

page.say(
    f"""Over all beats, SBP has a standard deviation of {beats["sbp"].std():.1f} mmHg. Within one
    record it is {beats.groupby(level=0)["sbp"].std().mean():.1f} mmHg on average. A model that
    merely remembers whose record it is reading gets from the first figure to the second without
    using a sensor."""
)

# %% [markdown]
# ## What to remember
#
# - The pressure is the only signal in mmHg. ECG and PPG must be tied to it by a *calibration*: a
#   time in which the same person's pressure is known.
# - Results hold for the records that passed the gate, so always ask how many did not.
# - A person's own past pressure is a strong guess at their future pressure.
#
# **Next:** [Filtering](filtering.ipynb) cleans these signals.
#
# ## Exercises

# %% [markdown]
# **1.** Write the step that every chapter relies on. From the samples of one pressure pulse, give
# its SBP, its DBP and its mean pressure.
#
# *Hint:* Each is one NumPy function of `pulse`. The mean is over time, and is not halfway between
# the other two.


# %% tags=["stub"]
def pressures(pulse):
    return ...


# %% tags=["solution"]
def pressures(pulse):
    return pulse.max(), pulse.min(), pulse.mean()


# %% tags=["check"]
check_function(
    pressures,
    [
        ((np.array([75.0, 70, 110, 120, 100, 90, 80, 75]),), [120, 70, 90]),
        ((np.array([60.0, 150, 130, 70, 65]),), [150, 60, 95]),
    ],
    {
        "The mean is over all the samples, and not halfway between the top and the bottom.": (
            lambda x: (x.max(), x.min(), (x.max() + x.min()) / 2)
        ),
        "Give SBP, the highest, first.": lambda x: (x.min(), x.max(), x.mean()),
    },
)

# %% [markdown]
# The next exercise is about these simulated signals, which have one artefact each.

# %% tags=["hide-input"]
# Simulate and draw the signals for the next exercise.
spoiled = simulate(seed=73, duration_s=12, artefacts_per_minute=15)
toy.show(
    plots.signals({"Simulated": spoiled.recording}, 0, 12),
    """One artefact in each signal.""",
    """A gap in the ECG, wild swings in the PPG, and a flat stretch in the pressure.""",
)

# %% [markdown]
# **2.** Three things happened. A finger moved. A nurse flushed the catheter with saline, to keep it
# open. An electrode came loose. In that order, which signal did each spoil?
#
# *Hint:* Give a list of `"ECG"`, `"PPG"` and `"ABP"`, which is the arterial blood pressure. Ask
# where each sensor sits.

# %% tags=["stub"]
spoils = ...

# %% tags=["solution"]
spoils = ["PPG", "ABP", "ECG"]

# %% tags=["check"]
check(
    spoils,
    ["PPG", "ABP", "ECG"],
    mistakes={"That is the order of the panels. Follow the three events.": ["ECG", "PPG", "ABP"]},
)

# %% [markdown] tags=["solution"]
# The finger swamps the PPG, the flush pins the pressure at 300 mmHg, and the electrode leaves a
# gap.

# %% [markdown]
# **3.** Could one reading put a person in the wrong class? Find the share of these five beats whose
# class is not that of their median SBP and DBP.
#
# *Hint:* `pressure_class` takes arrays as well as single numbers, and the mean of a comparison is a
# share.

# %% tags=["stub"]
sbp, dbp = np.array([118, 122, 117, 141, 116]), np.array([75, 78, 77, 85, 74])
share = ...

# %% tags=["solution"]
share = np.mean(pressure_class(sbp, dbp) != pressure_class(np.median(sbp), np.median(dbp)))

# %% tags=["check"]
check(
    share,
    0.4,
    mistakes={
        "That is how many beats. Divide by the five that there are.": 2,
        "That is the share in the same class. We want the others.": 0.6,
        "Give a share from 0 to 1, and not a percentage.": 40,
    },
)
