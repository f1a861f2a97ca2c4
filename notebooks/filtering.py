# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Filtering
#
# Which disturbances ride on these signals, and what does removing them cost?

# %% tags=["remove-input"]
# The opening answer, from the recorded run.
from cuffless.companion import Recorded


def opening(real):
    shifts = real.kept("shifts").set_index("width")["SBP"].abs()
    return f"""Wander, hum and noise can each be filtered out, but smoothing also shaves the peaks:
    by {shifts["3 samples"]:.1f} mmHg on average over 3 samples, and by {shifts["25 samples"]:.1f}
    over the 25 that paper A uses in one place."""


Recorded("filtering").answer(opening)

# %% [markdown]
# Paper B (section 2.2) names three disturbances of the ECG: a wandering resting level, hum from the
# mains, and the noise of muscles. It removes the first with a high-pass filter. Papers A and B then
# smooth every signal with a mean over three samples. A filter that is too eager also shaves the
# peaks, and the peaks are what we want to measure.

# %% tags=["parameters"]
data = "simulated"  # simulated, icu, uci, surgery, mimic, or a file or folder
profile = "quick"  # quick or paper
cutoff_hz = 0.5  # the high-pass filter's corner, from 0.01 to 40 Hz
mains_hz = 50.0  # the notch's frequency, from 10 to 240 Hz: 60 in North America

# %% tags=["hide-input"]
# Import what the chapter needs, check the parameters, and open the records.
import numpy as np
import pandas as pd
from scipy import signal

from cuffless import plots, simulate
from cuffless.companion import (
    Page,
    Recorded,
    check,
    check_function,
    keep,
    open_study,
    require_between,
    sound_parts,
)
from cuffless.signals.features import read_pressures
from cuffless.signals.filters import low_pass, moving_mean, remove_mains, remove_wander


def check_parameters():
    require_between(0.01, 40, cutoff_hz=cutoff_hz)
    require_between(10, 240, mains_hz=mains_hz)


check_parameters()
page, toy = Page(data), Page("simulated")
real = Recorded("filtering", data)
study = open_study(data, profile)
page.announce(study.describe())

# %% [markdown]
# ## Three disturbances, three filters
#
# To see what a filter does we need the clean signal too, so this section always uses the simulator.
#
# Any signal can be written as a sum of sine waves, and its *spectrum* shows how strong each
# frequency is. A hertz (Hz) is one cycle a second. Each disturbance lives in its own band of
# frequencies, so each has its filter.
#
# - Breathing makes the level between the beats wander, below about 0.5 Hz. A *high-pass* filter
#   keeps only what is faster than its *corner* frequency.
# - The mains hum at one frequency. A *notch* filter cuts out just that one.
# - Muscle noise is mostly faster than the heart's signal. A *low-pass* filter keeps only what is
#   slower than its corner.

# %%
fs = 500
clean = simulate(seed=0, duration_s=20, fs=fs, noise=0).recording.ecg
t = clean.time_s
wander, hum = 0.4 * np.sin(2 * np.pi * 0.2 * t), 0.1 * np.sin(2 * np.pi * mains_hz * t)
muscle = np.random.default_rng(0).normal(0, 0.05, len(t))

steps = {"As recorded": clean.values + wander + hum + muscle}
steps["After the high-pass"] = remove_wander(steps["As recorded"], fs, cutoff_hz)
steps["After the notch"] = remove_mains(steps["After the high-pass"], fs, mains_hz)
steps["After the low-pass"] = low_pass(steps["After the notch"], fs, cutoff_hz=40)

# %% tags=["hide-input"]
# Draw each step beside its spectrum.
fig, axes = plots.figure(4, 2, 5.4, sharex="col", sharey="col", width_ratios=[2, 1])
for (trace, spectrum), (name, values) in zip(axes, steps.items(), strict=True):
    trace.plot(t, values, color=plots.colour("ecg"), lw=0.7)
    trace.set(xlim=(5, 10), ylabel="ECG (mV)")
    plots.title(trace, name)
    spectrum.loglog(*signal.welch(values, fs, nperseg=4096), color=plots.colour("ecg"), lw=0.7)
    spectrum.set(xlim=(0.12, 250), ylim=(1e-8, 3), ylabel="mV²/Hz")
axes[-1, 0].set_xlabel("Time (s)")
axes[-1, 1].set_xlabel("Frequency (Hz)")
toy.show(
    fig,
    """A simulated ECG and its spectrum after each filter. Look for the band that each one removes:
    the left end, the spike, and the right end.""",
    """Four ECG traces that become cleaner from top to bottom, each beside its power spectrum.""",
    name="steps",
)

# %% [markdown]
# The filters of {numref}`fig-filtering-steps` take their settings in hertz, so they mean the same
# at any sampling rate. They run once forwards and once backwards. A filter that runs one way
# answers late, as an average of the past must. The second pass cancels that delay, which matters
# because we shall time pulses to a few milliseconds. It also means that they look ahead, so a live
# monitor could not use them as they are.
#
# Raise `cutoff_hz` to 5 and run these cells again. The wander stays away, but the slow waves
# between the spikes go with it.
#
# ## The moving mean
#
# The papers' smoother replaces each sample by the mean of itself and its two neighbours:
#
# $$
# \bar x(t) = \tfrac13 \bigl(x(t-1) + x(t) + x(t+1)\bigr)
# $$ (eq-moving-mean)
#
# Here is {eq}`eq-moving-mean` on the example record's pressure, which the book keeps at the papers'
# *sampling rate* of 125 samples a second.

# %%
case = study.example
abp = case.recording.abp.values
by_hand = (abp[:-2] + abp[1:-1] + abp[2:]) / 3
np.testing.assert_allclose(
    by_hand, np.where(np.isnan(by_hand), np.nan, moving_mean(abp, 125)[1:-1])
)

# %% [markdown]
# The package's version agrees, and takes its width in seconds. Three samples cost little. But paper
# A also smooths its network's *output*, over 10 or 25 samples. What would those widths do to a
# perfect output?


# %%
def shift(case, samples):
    """The mean change of SBP, DBP and mean pressure that a moving mean causes in one record."""
    abp, beats = case.recording.abp.values, case.calibration
    pulses = beats["abp_rise_s"].to_numpy(), (beats["abp_end_s"] - beats["abp_foot_s"]).to_numpy()
    smooth = moving_mean(abp, 125, width_s=samples / 125)
    return np.nanmean(read_pressures(smooth, *pulses) - read_pressures(abp, *pulses), axis=0)


# %% [markdown]
# ## On real patients
#
# Bedside monitors filter their signals before they store them, so little hum is left. Wander is
# still common, and smoothing lowers real peaks too. The table is the error that even a perfect
# waveform would have after smoothing. So we score [paper A's
# networks](nnoe.ipynb#paper-as-experiment) both with and without that step.

# %% tags=["hide-input"]
# Show the recorded run's figures and its table.
real.show("wander")
real.show("smoothing")
real.table(
    real.kept("shifts").set_index("width").rename_axis(None),
    """The mean shift of each pressure under a moving mean, in mmHg.""",
)

# %% [markdown]
# ## The whole experiment in this build
#
# Unfold these cells to see the code behind the results above, and what it gives on this build's
# data.

# %% tags=["hide-cell"]
# Smooth the measured pressures, and see how far they shift.
widths = {f"{n} samples": n for n in (3, 10, 25)}
means = [np.mean([shift(one, n) for one in study.cases], axis=0) for n in widths.values()]
shifts = pd.DataFrame(means, pd.Index(widths, name="width"), ["SBP", "DBP", "MAP"])
page.table(shifts, """The mean shift of each pressure, in mmHg. MAP is the mean over a beat.""")
keep("shifts", shifts)

fig, ax = plots.figure()
start = round(125 * case.calibration["abp_foot_s"].iloc[len(case.calibration) // 2]) - 20
part, seconds = slice(start, start + 220), np.arange(220) / 125
for (name, n), line in zip(widths.items(), ["-", "--", ":"], strict=True):
    values = moving_mean(abp, 125, n / 125)
    ax.plot(seconds, values[part], line, color=plots.colour("abp"), label=name)
ax.set(xlabel="Time (s)", ylabel="ABP (mmHg)")
plots.legend(fig)
page.show(
    fig,
    """A wider mean lowers the peak, fills the trough and erases the dip on the way down.""",
    """Pressure pulses under moving means of 3, 10 and 25 samples.""",
    name="smoothing",
    keep=True,
)


# %% tags=["hide-cell"]
# Apply the high-pass to the ECG that wanders most.
def before_and_after(ecg, corner_hz):
    inner = slice(250, -250)  # a filter needs a moment to settle
    return ecg.values[inner], remove_wander(ecg.values, ecg.fs, corner_hz)[inner]


def wander_of(ecg):
    """Measure it with one fixed corner, so that every cutoff_hz is shown on the same ECG."""
    recorded, level = before_and_after(ecg, corner_hz=0.5)
    return np.nan_to_num(np.std(recorded - level) / np.ptp(level))


if parts := [part.ecg for part in sound_parts(study.cases, 14) if part.ecg]:
    pair = before_and_after(max(parts, key=wander_of), cutoff_hz)
    fig, axes = plots.figure(2, 1, 3.2, sharex=True, sharey=True)
    for ax, name, values in zip(axes, list(steps)[:2], pair, strict=True):
        ax.plot(np.arange(len(values)) / 125, values, color=plots.colour("ecg"), lw=0.8)
        ax.set_ylabel("ECG (mV)")
        plots.title(ax, name)
    axes[1].set_xlabel("Time (s)")
    page.show(
        fig,
        """Ten seconds of a sound ECG that wanders much. The filter
        levels the line between the beats, and leaves the spikes where they were.""",
        """An ECG before and after the high-pass filter.""",
        name="wander",
        keep=True,
    )

# %% [markdown]
# ## What to remember
#
# - Give filters their settings in hertz and seconds, never in samples.
# - Filtering both ways keeps the timing, and looks ahead.
# - Smoothing narrows the gap between SBP and DBP, and leaves the mean pressure almost alone.
#
# **Next:** [Beats](beats.ipynb) turns the clean signals into one row of numbers per heartbeat.
#
# ## Exercises

# %% [markdown]
# **1.** Write {eq}`eq-moving-mean` for any odd width. Return only the means whose window lies
# wholly inside `x`.
#
# *Hint:* `np.convolve(x, weights, "valid")` slides a set of weights along `x`. What are the weights
# of a mean?


# %% tags=["stub"]
def smooth(x, width):
    return ...


# %% tags=["solution"]
def smooth(x, width):
    return np.convolve(x, np.ones(width) / width, "valid")


# %% tags=["check"]
peak = np.array([0.0, 0, 15, 30, 15, 0, 0])
check_function(
    smooth,
    [((peak, 3), [5, 15, 20, 15, 5]), ((peak, 5), [12, 12, 12]), ((peak, 1), peak)],
    {
        "Yours always averages three samples. Use `width`.": (
            lambda x, width: np.convolve(x, np.ones(3) / 3, "valid")
        ),
        "Those are sums. The weights of a mean add up to 1.": (
            lambda x, width: np.convolve(x, np.ones(width), "valid")
        ),
        "The windows at the ends reach outside `x`. Keep only the valid ones.": (
            lambda x, width: np.convolve(x, np.ones(width) / width, "same")
        ),
    },
)

# %% [markdown]
# **2.** Run one way, the low-pass filter below moves an R peak, the spike of the ECG. Write a
# version that runs both ways, so that the peak stays where it was.
#
# *Hint:* Filter, reverse the result with `[::-1]`, filter that, and reverse it back.

# %% tags=["stub"]
sos = signal.butter(4, 15, "lowpass", fs=fs, output="sos")


def one_way(x):
    return signal.sosfilt(sos, x)


def both_ways(x):
    return ...


# %% tags=["solution"]
def both_ways(x):
    return one_way(one_way(x)[::-1])[::-1]


# %% tags=["check"]
def fault_of(ecg):
    """Make the judge of one filtered ECG."""
    right = signal.sosfiltfilt(sos, ecg)

    def fault(found):
        if np.allclose(found, right, atol=1e-4):
            return ""
        if np.allclose(found[::-1], right, atol=1e-4):
            return "Your signal runs backwards. Reverse it once more."
        late_ms = 1000 * (np.argmax(found) - right.argmax()) / fs
        if late_ms:
            when = "still {:.0f} ms late" if late_ms > 0 else "{:.0f} ms early"
            return f"Your R peak is {when.format(abs(late_ms))}. Filter once in each direction."
        return "The R peak is in its place, but the shape is off. Use `one_way` exactly twice."

    return fault


first_s = simulate(seed=0, duration_s=20, fs=fs, noise=0).beats["time_s"].iloc[[2, 5]]
pieces = [np.pad(clean.between(at - 0.3, at + 0.3).values, fs) for at in first_s]
check_function(both_ways, [((ecg,), fault_of(ecg)) for ecg in pieces])

# %% [markdown]
# **3.** Why must the high-pass never be applied to the pressure? A pressure swings between 80 and
# 120 mmHg, with a mean of 95. Work out its SBP and DBP after the filter.
#
# *Hint:* The mean is a sine wave of frequency zero. The pulse is faster than the corner.

# %% tags=["stub"]
sbp_and_dbp = ...

# %% tags=["solution"]
sbp_and_dbp = [120 - 95, 80 - 95]

# %% tags=["check"]
check(
    sbp_and_dbp,
    [25, -15],
    tolerance=1,
    mistakes={
        "The filter removes the mean, which is 95 and not halfway between the two.": [20, -20],
        "The pulse gets through, but its level does not.": [120, 80],
    },
)

# %% [markdown] tags=["solution"]
# The filter removes the level, and the level is the answer. A pulse oximeter, the device that
# records the PPG, does just this before we ever see its signal.
