# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Beats
#
# How does a waveform become one row of numbers per heartbeat?

# %% tags=["remove-input"]
# The opening answer, from the recorded run.
from cuffless.companion import Recorded


def opening(real):
    counts = real.kept("gate").set_index("Verdict")["Beats"]
    return f"""By marking each pulse, pairing it with its heartbeat and judging its signals, which
    leaves {counts["usable"] / counts.sum():.0%} of the {counts.sum():,} beats in the accepted
    recordings of the patients whom we test on."""


Recorded("beats").answer(opening)

# %% [markdown]
# All three papers score their models on the peaks and troughs of the pressure. Paper A (section
# IV-C) marks four points on each pulse, and paper C (section IV-B) measures times between such
# points. A mistake here looks like a model's error later, so this chapter shows each step: finding
# the beats, marking them, pairing them across channels, and dropping those that cannot be trusted.

# %% tags=["parameters"]
data = "simulated"  # simulated, icu, uci, surgery, mimic, or a file or folder
profile = "quick"  # quick or paper
records: int | None = None  # how many records, 1 or more; None takes the profile's value
start_s = 20.0  # where the figure of the marks starts, in seconds, 0 or more

# %% tags=["hide-input"]
# Import what the chapter needs, check the parameters, and open the records.
import numpy as np
import pandas as pd

from cuffless import find_beats, plots, simulate
from cuffless.companion import (
    EXAMPLE_S,
    Page,
    Recorded,
    around,
    check_function,
    keep,
    open_study,
    require_between,
    require_whole,
)
from cuffless.signals.pairing import measure_delay
from cuffless.signals.pulses import find_pulses, smooth_pulses


def check_parameters():
    require_whole(1, records=records)
    require_between(0, start_s=start_s)


check_parameters()
page, toy = Page(data), Page("simulated")
real = Recorded("beats", data)
study = open_study(data, profile, records=records)
page.announce(study.describe())

# %% tags=["hide-input"]
# Show the marks on a real patient's signals.
real.show("marks")

# %% [markdown]
# ## Marking a pulse
#
# Each heartbeat starts with a sharp wiggle in the ECG, the *QRS complex*, whose tip is the *R
# peak*. A rounder *T wave* follows. We find R peaks with the library sleepecg. Around its detector,
# we turn a signal that points down, reject tall T waves, search again for wide and small beats,
# keep the mark on the same wave of every complex, and refine each time to less than a sample.
#
# The points on a pulse $x(t)$ in {numref}`fig-beats-real_marks` follow from its derivatives. The
# steepest rise is where the slope $x'$ is largest. The foot is where the curve bends upwards most
# just before that, so where $x''$ is largest. "Arg max" means the time at which the largest value
# occurs:
#
# $$
# \begin{aligned}
# t_\text{rise} &= \arg\max x'(t) \\
# t_\text{foot} &= \arg\max_{t < t_\text{rise}} x''(t)
# \end{aligned}
# $$ (eq-foot)
#
# The systolic peak is the highest point that follows. The notch is where the pulse sags furthest
# below the straight line from the peak to the next foot, and the dicrotic peak is the bump after
# it. Many PPG pulses have no bump, and the two marks then lie where the fall slows down. Here is
# {eq}`eq-foot` on one pressure pulse.

# %%
case = study.example
beats = find_beats(case.recording)
smooth = smooth_pulses(case.recording.abp.values, 125, cutoff_hz=15)
slope = np.gradient(smooth)
bend = np.gradient(slope)

beat = beats[beats["usable"]].iloc[5]
first = round(125 * beat["abp_peak_s"]) - 35
rise = first + slope[first : first + 35].argmax()
foot = rise - 15 + bend[rise - 15 : rise].argmax()
times = {
    "By hand": [foot / 125, rise / 125],
    "Package": beat[["abp_foot_s", "abp_rise_s"]].tolist(),
}
page.table(
    pd.DataFrame(times, ["Foot", "Steepest rise"]),
    """Times in seconds. Samples are 0.008 s apart, and the package interpolates between them.""",
    3,
)

# %% [markdown]
# A beat's SBP is the highest pressure just after its rise, its DBP the lowest just before, and its
# mean arterial pressure (MAP) the average over the beat.
#
# ## Which pulse belongs to which beat?
#
# "The next pulse" is the obvious answer, and it is often wrong. A bedside monitor filters the PPG
# and delays it by up to a second, so a pulse can appear after the *following* R peak. We
# use the heart's own irregularity instead. Paired with its true beat, a pulse comes at a steady
# delay. Paired with a neighbour, the delay inherits every change in the rhythm.

# %%
fast = simulate(seed=1, duration_s=60, heart_rate=120)
r_s = fast.beats["time_s"].to_numpy()
pulses = find_pulses(smooth_pulses(fast.recording.ppg.values, 125))
rise_s = pulses["rise_s"].to_numpy() + 0.4  # as a monitor would delay it

following = np.searchsorted(rise_s, r_s[2:-4])
lags_ms = {
    n: 1000 * (rise_s[following + i] - r_s[2:-4]) for i, n in enumerate(["next", "second", "third"])
}
delay_ms = 1000 * measure_delay(r_s, rise_s, within_s=(0.12, 1.6))

# %% tags=["hide-input"]
# Draw the delays of the three pairings.
fig, axes = plots.figure(1, 3, 2.5, sharey=True)
for ax, (name, lag_ms) in zip(axes, lags_ms.items(), strict=True):
    ax.plot(r_s[2:-4], lag_ms - np.median(lag_ms), ".", color=plots.colour("ppg"), ms=4)
    plots.title(ax, f"The {name} pulse: {np.median(lag_ms):.0f} ms")
    ax.set_xlabel("Time (s)")
axes[0].set_ylabel("Delay minus its median (ms)")
toy.show(
    fig,
    f"""Three pairings of a simulated fast heart with a delayed PPG. The middle one scatters least,
    so it is the true one. The package finds it at {delay_ms:.0f} ms.""",
    """Three scatter plots of delay against time. The middle one is the narrowest.""",
)

# %% [markdown]
# The package weighs this evidence anew every five seconds, so it follows a monitor whose delay
# steps, and never looks more than 40 s ahead. If the rhythm is too regular to tell the candidates
# apart, it takes the shortest and says so. The delay can then be out by whole beats. Changing its
# mind later would make the arrival time jump, so it does that only when a clearly irregular rhythm
# proves another delay, and marks that beat as `paired_anew`. The cohort offers a check: a monitor's
# delay does not depend on the heart rate, while a pairing that is one beat off does.

# %% [markdown]
# ## The quality gate
#
# A beat is dropped if a signal is missing, flat or clipped (cut off at the sensor's limit) around
# it, if its QRS complex or a pulse is unlike its neighbours, or if a value is implausible or jumps.
# Plausible pressures lie within 20–300 mmHg, with a mean of 30–200 and at least 20 between SBP and
# DBP. Each dropped beat keeps the first reason that applied. A sound beat is dropped too if, on
# both sides of it, more than a third of the beats are not: in a span of artefact, some look right
# by luck. The end of each record is [cut off to test on](metrics.ipynb#one-cut-two-baselines), and
# the one beat whose pulse lies *astride the cut* is dropped too.
#
# An irregular heart is not a broken sensor. A beat that comes early, or has another shape, is
# marked `ectopic`. It stays usable if the ECG around it is clean and its pulses can be measured.
# But a jolt of an electrode can look like an early beat too. The PPG tells them apart: if its
# pulses keep their steady pace, the heart did not beat between them, and that R peak is dropped as
# *contradicted*.

# %% [markdown]
# Two columns of the table of beats carry the verdict. `sensors_ok` judges the ECG and PPG alone,
# and is all that a model may know about a test beat. `usable` also asks for a sound pressure, and
# decides which beats are scored.

# %% [markdown]
# ## On real patients
#
# Here is what the gate keeps and drops.

# %% tags=["hide-input"]
# Show beats that the gate kept or dropped.
real.show("verdicts")

# %% [markdown]
# A true early beat is the patient and not the sensor, and a monitor has to cope with it. But look
# closely at the one on the left. All three signals jump at once, so this is probably a splice in
# the recording, which the gate took for an early beat. No gate catches everything. Next, look at
# the delays. A pulse needs about a quarter of a second to reach the finger, and whatever lies above
# that was added by a monitor.

# %% tags=["hide-input"]
# Show the recorded delays, and the gate's verdicts.
real.show("delays")
real.table(real.kept("gate").set_index("Verdict"), """The gate's verdicts.""", 1)

# %% [markdown]
# ## The whole experiment in this build
#
# Unfold these cells to see the code behind the results above, and what it gives on this build's
# data.

# %% tags=["hide-cell"]
# Draw the marks from start_s on, and each record's delay.
page.show(
    plots.signals({case.name: case.recording}, start_s, start_s + 3.5, beats),
    """The R peak of each ECG complex, and five points on each pulse.""",
    """ECG, PPG and pressure with markers on the R peaks and on each pulse's foot, steepest rise,
    peak, notch and dicrotic peak.""",
    name="marks",
    keep=True,
)

typical = pd.DataFrame(
    [one.calibration[["heart_rate", "arrival_ms"]].median() for one in study.cohort.cases]
)
if len(study.sensors) == 2:
    fig, ax = plots.figure()
    ax.plot(60_000 / typical["heart_rate"], typical["arrival_ms"], "o", color=plots.colour("ppg"))
    ax.set(xlabel="Time between beats (ms)", ylabel="R peak to PPG rise (ms)")
    ax.set_ylim(0, 1.08 * typical["arrival_ms"].max())
    page.show(
        fig,
        """The measured delay of each accepted record. A level band is one kind of monitor. A point
        that lies one beat interval above or below its band may be wrongly paired.""",
        """A scatter plot of the PPG's delay against the time between beats.""",
        name="delays",
        keep=True,
    )

# %% tags=["hide-cell"]
# Count the gate's verdicts, and draw examples.
everything = pd.concat([one.beats for one in study.cases])
reasons = everything["reason"].replace("", "usable").value_counts().rename_axis("Verdict")
shares = pd.DataFrame({"Beats": reasons, "Share (%)": 100 * reasons / len(everything)})
page.table(shares, """The gate's verdicts on the beats of the records in use.""", 1)
keep("gate", shares)

kinds = {
    "Early beat: kept": "ectopic and early and usable",
    "Poor PPG: dropped": "reason.str.startswith('PPG') and ppg_likeness < 0.5 and not ectopic",
    "Flat or clipped: dropped": "reason == 'ABP flat or clipped'",
}
if examples := around(study.cases, kinds):
    page.show(
        plots.signals(examples, 0, EXAMPLE_S),
        """The title of each column is the gate's verdict on the beat in its middle.""",
        """Short stretches of the signals around beats that the gate kept or dropped.""",
        name="verdicts",
        keep=True,
    )

# %% [markdown]
# ## What to remember
#
# - Landmarks come from derivatives, so they need a smooth signal and timing finer than a sample.
# - Pair beats by a delay that you have measured, not by their order.
# - Drop beats for what their signals look like, never for how well a model does on them.
#
# **Next:** [Metrics and standards](metrics.ipynb) scores estimates of these beats.
#
# ## Exercises

# %% [markdown]
# **1.** Write the pairing. For each R peak, give the time of the pulse that lies nearest to that
# peak plus the known `delay_s`.
#
# *Hint:* `np.abs(rise_s - (r + delay_s)).argmin()` is the position of the nearest pulse for one
# peak `r`.


# %% tags=["stub"]
def pair(r_s, rise_s, delay_s):
    return ...


# %% tags=["solution"]
def pair(r_s, rise_s, delay_s):
    return [rise_s[np.abs(rise_s - (r + delay_s)).argmin()] for r in r_s]


# %% tags=["check"]
peaks_s, pulses_s = np.array([1.0, 1.5, 2.1]), np.array([0.6, 1.15, 1.64, 1.9, 2.16, 2.75])
check_function(
    pair,
    [
        ((peaks_s, pulses_s, 0.65), [1.64, 2.16, 2.75]),
        ((peaks_s, pulses_s, 0.1), [1.15, 1.64, 2.16]),
    ],
    {
        "Those are the next pulses, whatever the delay. Look near `r + delay_s`.": (
            lambda r_s, rise_s, delay_s: rise_s[np.searchsorted(rise_s, r_s)]
        ),
        "Those are the pulses' positions. Give their times.": (
            lambda r_s, rise_s, delay_s: [np.abs(rise_s - r - delay_s).argmin() for r in r_s]
        ),
    },
)

# %% [markdown]
# **2.** Find the early beats. For every beat but the first, say whether the time since the beat
# before is less than 80 % of the median of those times.
#
# *Hint:* `np.diff` gives the times between beats.


# %% tags=["stub"]
def is_early(r_s):
    return ...


# %% tags=["solution"]
def is_early(r_s):
    between = np.diff(r_s)
    return between < 0.8 * np.median(between)


# %% tags=["check"]
check_function(
    is_early,
    [
        ((np.array([0, 0.6, 1.2, 1.6, 3.6, 4.2, 4.7]),), [False, False, True, False, False, False]),
        ((np.array([0, 1, 1.75, 2.75, 3.6, 4.6]),), [False, True, False, False, False]),
    ],
    {
        "One long pause pulls a mean up, and makes ordinary beats seem early. Take the median.": (
            lambda r_s: np.diff(r_s) < 0.8 * np.diff(r_s).mean()
        ),
        "Compare with 80 % of the median, and not with 0.8 seconds.": (
            lambda r_s: np.diff(r_s) < 0.8
        ),
    },
)

# %% [markdown] tags=["solution"]
# The long pause after an early beat is not early. A very early beat may push out too little blood
# to make a pulse, and is then never scored.
