# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Your recording
#
# What does the book's best model make of a recording of your own?

# %% tags=["remove-input"]
# The opening answer, from the recorded run.
from cuffless.companion import Recorded, final_test, standing


def opening(real):
    scores = final_test(real.results.scores.query("chapter == 'beyond'"))
    return f"""Just after a calibration, the model {standing(scores, model="pulse-shape")}."""


Recorded("your_recording").answer(opening)

# %% [markdown]
# **This is for research and teaching, not for medical use.** Do not base any decision about
# anyone's health on it.
#
# You need two recordings of one person, with the sensors left in place. The earlier one is the
# calibration. It needs a PPG and an arterial pressure waveform, for a few minutes. The later one
# needs only the PPG. An ECG in both helps. The [accepted forms](../book/formats.md) include WFDB,
# EDF, MAT, `.vital` and most text exports.
#
# ```sh
# cuffless inspect earlier.csv
# cuffless estimate later.csv --calibration earlier.csv > pressures.csv
# ```
#
# If you have a cuff and no arterial line, see [Tracking](tracking.ipynb#with-your-own-cuff).
#
# This chapter does the same, with pictures:
#
# ```sh
# cuffless book --only your_recording -p record later.csv -p calibration earlier.csv
# ```
#
# Given a `record` alone, it calibrates on the first 80 % and estimates the rest. Given neither, it
# does that to the book's example record.

# %% tags=["parameters"]
data = "simulated"  # simulated, icu, uci, surgery, mimic, or a file or folder
profile = "quick"  # quick or paper
record: str | None = None  # the recording whose pressure is wanted
calibration: str | None = None  # an earlier one, with arterial pressure
model = "pulse-shape"  # any of the book's models
fs: float | None = None  # sampling rate in Hz, if the files give no time
ecg: str | None = None  # the channels' names, if they are not recognised
ppg: str | None = None
abp: str | None = None

# %% tags=["hide-input"]
# Import what the chapter needs, check the parameters, and open the records.
from pathlib import Path

import numpy as np
import pandas as pd

from cuffless import estimate, find_beats, plots, read_record
from cuffless.companion import (
    CufflessError,
    Page,
    Unavailable,
    check,
    check_function,
    notice,
    open_study,
    require_between,
    summarize,
)


def check_parameters():
    require_between(1, fs=fs)


check_parameters()
page = Page(Path(record) if record else data)
if record:
    notice("Your own recordings.")
    later = read_record(record, fs=fs, ecg=ecg, ppg=ppg, abp=None if calibration else abp)
elif calibration:
    raise CufflessError("A calibration needs a later recording: set the parameter record too.")
else:
    study = open_study(data, profile)
    notice(study.describe())
    study.require("ppg")
    later = study.example.recording

# %%
if calibration:
    earlier = read_record(calibration, fs=fs, ecg=ecg, ppg=ppg, abp=abp)
else:
    cut_s = 0.8 * later.duration_s
    earlier, later = later.between(0, cut_s), later.between(cut_s, later.duration_s)

# %% [markdown]
# ## Look before you estimate
#
# Check that the right channels were taken, and that most beats are usable.

# %% tags=["hide-input"]
# Draw both recordings, and say what was found in them.
both = {"Calibration": earlier, "Later": later}
page.show(
    plots.signals(both, 0, 6),
    """The first seconds of both recordings. The PPG should look alike in the two.""",
    """The signals of the calibration and of the later recording, side by side.""",
)
inspected = {name: summarize(recording) for name, recording in both.items()}
rows = {
    "duration_s": "Seconds",
    "beats": "Beats",
    "usable_beats": "Usable beats",
    "heart_rate": "Heart rate",
    "arrival_ms": "Arrival (ms)",
}
page.table(
    pd.DataFrame(inspected).loc[list(rows)].rename(rows).T.astype(float),
    """What cuffless inspect reports.""",
    0,
)
for name, summary in inspected.items():
    for warning in summary["warnings"]:
        notice(f"{name}: {warning}")

# %% [markdown]
# ## Estimate
#
# The default model is [`pulse-shape`](beyond.ipynb#a-regression-that-knows-about-drift), a
# regression on the shape of the PPG's pulse. `estimate` returns one row per heartbeat, with a 90 %
# interval from `sbp_low` to `sbp_high`. A beat with unsound signals has no estimate, and says why.
# If the later recording has a pressure channel, it is not read.

# %%
try:
    estimates = {
        name: estimate(later, earlier, name) for name in dict.fromkeys([model, "hold", "mean"])
    }
except CufflessError as error:
    if record:
        raise
    raise Unavailable(str(error)) from None
found = estimates[model]
page.table(found.head(), """The first rows, in seconds and mmHg.""", 1)
for warning in found.attrs["warnings"]:
    notice(warning)

# %% tags=["hide-input"]
# Draw the estimates.
truth = find_beats(later).query("usable")[["time_s", "sbp", "dbp"]].dropna()
fig, axes = plots.figure(2, 1, 4.2, sharex=True)
for ax, target in zip(axes, ["sbp", "dbp"], strict=True):
    if len(truth):
        ax.plot(
            truth["time_s"], truth[target], ".", color=plots.colour("abp"), ms=4, label="measured"
        )
    for name, frame in estimates.items():
        ax.plot(
            frame["time_s"],
            frame[target],
            plots.BASELINE_LINES.get(name, "-"),
            color=plots.colour(name),
            label=name,
        )
    if found[f"{target}_low"].notna().any():
        ax.fill_between(
            found["time_s"],
            found[f"{target}_low"],
            found[f"{target}_high"],
            color=plots.colour(model),
            alpha=0.15,
            lw=0,
            label="90 % interval",
        )
    ax.set_ylabel(f"{target.upper()} (mmHg)")
axes[1].set_xlabel("Time (s)")
plots.legend(fig)
page.show(
    fig,
    """The estimate beside the two baselines, and the measured pressure if there is one.""",
    """Estimated SBP and DBP against time.""",
)

# %% [markdown]
# ## Should you believe it?
#
# If the later recording has a measured pressure, we can check. A beat without an estimate is scored
# as `hold`.


# %%
def mae(frame):
    """Against the nearest measured beat. Empty if nothing was measured."""
    filled = frame[["time_s", "sbp", "dbp"]].fillna(estimates["hold"])
    pairs = pd.merge_asof(
        truth, filled, on="time_s", direction="nearest", suffixes=("", "_estimate")
    )
    return {t.upper(): (pairs[f"{t}_estimate"] - pairs[t]).abs().mean() for t in ("sbp", "dbp")}


page.table(
    pd.DataFrame({name: mae(frame) for name, frame in estimates.items()}).T,
    """MAE in mmHg. A dash means that there is no measured pressure to compare with.""",
)

# %% [markdown]
# ## What to remember
#
# - The intervals assume that the later recording begins where the calibration ends. After hours or
#   days they are too narrow: see [Days later](multi_day.ipynb).
# - Moving the sensor, or changing its gain, needs a new calibration.
# - The evidence for the model is from patients in intensive care, for a minute or two after
#   calibration. Days later, it can be as far off as `hold`.
#
# **Next:** the [project](project.ipynb), in which you build a model of your own.
#
# ## Exercises

# %% [markdown]
# **1.** Write the scoring. `estimated` has NaN where the model declined a beat. Put the level
# `hold` in at those beats, and return the MAE.
#
# *Hint:* `np.where(np.isnan(estimated), hold, estimated)` fills the gaps.


# %% tags=["stub"]
def fair_mae(estimated, true, hold):
    return ...


# %% tags=["solution"]
def fair_mae(estimated, true, hold):
    return np.abs(np.where(np.isnan(estimated), hold, estimated) - true).mean()


# %% tags=["check"]
check_function(
    fair_mae,
    [
        ((np.array([121, np.nan, 118]), np.array([120, 139, 119]), 120), 7),
        ((np.array([np.nan, 100]), np.array([90, 104]), 100), 7),
        ((np.array([100.0, 110]), np.array([102, 104]), 90), 4),
    ],
    {
        "You left the declined beats out. Score them as `hold`.": (
            lambda estimated, true, hold: np.nanmean(np.abs(estimated - true))
        ),
    },
)

# %% [markdown] tags=["solution"]
# Without the declined beat, the MAE would be 1. A model could then shine by declining every beat
# that is hard.

# %% [markdown]
# **2.** A monitor may change its *gain*, the factor by which it amplifies the PPG. Try that on a
# simulated person. Make `louder`: the recording `after`, with its PPG multiplied by three. The
# check shows what `estimate` makes of it.
#
# *Hint:* A recording cannot be changed in place. `replace(after, ppg=channel)` makes a copy with
# another PPG, and `replace(after.ppg, values=...)` makes that channel.

# %% tags=["stub"]
from dataclasses import replace

from cuffless import simulate

whole = simulate(seed=0, duration_s=200).recording
before, after = whole.between(0, 160), whole.between(160, 200)
louder = ...

# %% tags=["solution"]
louder = replace(after, ppg=replace(after.ppg, values=3 * after.ppg.values))


# %% tags=["check"]
def fault(louder):
    if not np.allclose(louder.ppg.values, 3 * after.ppg.values):
        return "Its PPG is not three times that of `after`."
    usual, changed = estimate(after, before), estimate(louder, before)
    moved = (changed["sbp"] - usual["sbp"]).mean()
    notice(f"At the same pressure, the estimated SBP moves by {moved:+.1f} mmHg.")
    for warning in changed.attrs["warnings"]:
        notice(warning)


check(louder, fault)

# %% [markdown] tags=["solution"]
# The pressure is the same, so any move is an error. How large it is depends on how much this
# person's model leans on the pulse's size. It is capped, because the model distrusts a pulse unlike
# any that it has seen. So heed the warning, even where the numbers look plausible.
