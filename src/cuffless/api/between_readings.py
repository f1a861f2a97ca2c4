"""Pressures for a recording from a few cuff readings that were taken during it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cuffless.data.readings import read_readings
from cuffless.data.recording import Recording
from cuffless.errors import CufflessError
from cuffless.methods.registry import METHODS, WITH_CUFF
from cuffless.methods.tracking import follow
from cuffless.protocol.cuffs import READING_S
from cuffless.protocol.metrics import BASELINES
from cuffless.protocol.predictions import BOUNDS
from cuffless.signals.beats import find_beats
from cuffless.signals.clues import clue_course
from cuffless.signals.doubts import doubts
from cuffless.signals.features import PRESSURES

_TARGETS = ("sbp", "dbp")
#: With fewer readings, the self-check would rest on a single prediction.
_FEWEST_TO_CHECK = 3
#: The user is told if a clue is missing for more than this share of the time.
_OFTEN = 0.2
#: A warning lists this many moments, and the self-check this many readings, to stay readable.
_MOST_MOMENTS, _MOST_LINES = 5, 24
#: pandas copies ``attrs`` in every operation, so they hold at most this many points of the clue.
_MOST_POINTS = 1500


def between_readings(recording: Recording, cuff: Any, model: str) -> pd.DataFrame:
    """Make the table of :func:`cuffless.estimate`, without a look at any arterial pressure."""
    if model not in WITH_CUFF:
        raise CufflessError(
            f"Cuff readings cannot calibrate {model!r}: choose from {', '.join(WITH_CUFF)}."
        )
    recording = replace(recording, abp=None)
    absent = [kind for kind in ("ecg", "ppg") if kind not in recording.channels]
    if len(absent) == 2 or (absent and METHODS[model].needs):
        raise CufflessError(
            f"{recording.name}: {model} needs {METHODS[model].needs_in_words}; "
            f"name the channel with --{absent[-1]}."
        )
    readings, warnings = read_readings(cuff, recording)
    beats = find_beats(recording)
    warnings += doubts(recording, beats)
    course = clue_course(beats)

    answer = follow(beats["time_s"].to_numpy(), course, readings, model, recording.subject)
    frame = pd.DataFrame(answer, columns=[*PRESSURES, *BOUNDS])
    frame.insert(0, "time_s", beats["time_s"])
    frame["reason"] = beats["reason"]
    attrs = {"model": model, "readings": readings[["time_s", *_TARGETS]].to_dict("list")}
    if model not in BASELINES:
        warnings += _sensor_faults(course) + _missing_clues(course, model, absent)
        attrs["clue"] = _main_clue(course)
    if len(readings) >= _FEWEST_TO_CHECK:
        attrs["check"] = _self_check(course, readings, model, recording.subject)
        warnings += _did_worse(attrs["check"], model)
    frame.attrs = attrs | {"warnings": warnings}
    return frame


def check_in_words(check: dict[str, Any], model: str) -> list[str]:
    """Tell ``attrs["check"]`` in lines: the mean errors, and then the latest readings in turn."""

    def pair(values: Any, suffix: str, digits: int = 0) -> str:
        both = (values[target + suffix] for target in _TARGETS)
        return "/".join("–" if np.isnan(value) else f"{value:.{digits}f}" for value in both)

    each = pd.DataFrame(check["readings"])
    lines = [
        f"Before seeing each of {len(each)} readings, {model} missed it by "
        f"{pair(check, '_mae', 1)} mmHg on average, and the last reading by "
        f"{pair(check, '_last_mae', 1)}."
    ]
    for _, row in each.tail(_MOST_LINES).iterrows():
        lines.append(
            f"  at {row['time_s']:.0f} s: read {pair(row, '')}, "
            f"predicted {pair(row, '_estimate')}, last reading {pair(row, '_last')}"
        )
    return lines


def _self_check(
    course: pd.DataFrame, readings: pd.DataFrame, model: str, subject: str
) -> dict[str, Any]:
    """Predict each reading but the first from those before it, and beside that hold the last."""
    taken_s = readings["time_s"].to_numpy(dtype=float)
    middles_s = np.maximum(taken_s[1:] - READING_S / 2, taken_s[:-1])
    predicted = follow(middles_s, course, readings, model, subject)
    each = {"time_s": taken_s[1:]}
    check: dict[str, Any] = {}
    for column, target in enumerate(_TARGETS):
        read = readings[target].to_numpy(dtype=float)
        estimate, last = predicted[:, column], read[:-1]
        each |= {target: read[1:], f"{target}_estimate": estimate, f"{target}_last": last}
        # Both are judged on the readings that the model predicted. Chen's gives no DBP.
        misses = pd.DataFrame({"mae": estimate - read[1:], "last_mae": last - read[1:]}).dropna()
        check |= misses.abs().mean().add_prefix(f"{target}_").to_dict()
    return check | {"readings": pd.DataFrame(each).to_dict("list")}


def _did_worse(check: dict[str, Any], model: str) -> list[str]:
    """Warn of each pressure that the last reading predicted better, to the digit that is shown."""
    worse = []
    for target in _TARGETS:
        own, last = round(check[f"{target}_mae"], 1), round(check[f"{target}_last_mae"], 1)
        if own > last:
            worse.append(f"{target.upper()} by {own:.1f} against {last:.1f} mmHg")
    if not worse:
        return []
    return [
        f"Here {model} predicted the readings worse than the last reading did: it missed "
        f"{', and '.join(worse)}. Trust the last reading more."
    ]


def _sensor_faults(course: pd.DataFrame) -> list[str]:
    """Say where a change of the signals was taken for the sensor's, and so not for pressure."""
    warnings = []
    steps_ms = course.loc[course["step"] != 0, "step"]
    if len(steps_ms):
        listed = _listed([f"{step:+.0f} ms at {at_s:.0f} s" for at_s, step in steps_ms.items()])
        warnings.append(
            f"The arrival time jumped as a sensor's delay does ({listed}). "
            "That was not taken for a change of pressure."
        )
    if course["moved"].any():
        listed = _listed([f"at {at_s:.0f} s" for at_s in course.index[course["moved"]]])
        warnings.append(
            f"The pulse changed at once, as it does when the sensor is moved ({listed}). "
            "That was not taken for a change of pressure."
        )
    return warnings


def _listed(items: list[str]) -> str:
    """Name the first few, and count the rest."""
    rest = [f"and {len(items) - _MOST_MOMENTS} more"] if len(items) > _MOST_MOMENTS else []
    return ", ".join(items[:_MOST_MOMENTS] + rest)


def _missing_clues(course: pd.DataFrame, model: str, absent: list[str]) -> list[str]:
    """Say what the model does while it has no arrival time, or no pulse at all."""
    no_arrival, no_pulse = course["smooth"].isna(), course["log_height"].isna()

    def when(missing: pd.Series) -> str:
        if absent:
            return f"With no {absent[0].upper()}"
        return f"For {missing.mean():.0%} of the time"

    if model != "tracker":
        message = f"{when(no_arrival)} there is no arrival time, and {model} gives no estimate."
        return [message] if no_arrival.mean() > _OFTEN else []
    warnings = []
    if (pulse_alone := no_arrival & ~no_pulse).mean() > _OFTEN:
        warnings.append(
            f"{when(pulse_alone)} there is no arrival time, and tracker reads the PPG alone."
        )
    if "ppg" in absent:
        warnings.append("With no PPG, tracker reads the heart rate alone, which says little.")
    elif no_pulse.mean() > _OFTEN:
        warnings.append(
            f"For {no_pulse.mean():.0%} of the time there is no sound pulse, "
            "and tracker then follows no change."
        )
    return warnings


def _main_clue(course: pd.DataFrame) -> dict[str, list[float]]:
    """The plot shows the cleaned arrival time or, without one, the pulse rate."""
    if course["smooth"].notna().any():
        clue = course["smooth"].rename("arrival_ms")
    else:
        clue = np.exp(course["log_heart_rate"]).rename("heart_rate")
    every = int(np.ceil(len(clue) / _MOST_POINTS))
    return clue.iloc[::every].rename_axis("time_s").reset_index().to_dict("list")
