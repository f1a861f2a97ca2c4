"""Pressures for a recording without a catheter, from cuff readings or an earlier recording."""

from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from cuffless._progress import progress
from cuffless.api.between_readings import between_readings
from cuffless.data.recording import Recording, require_recording
from cuffless.errors import CufflessError
from cuffless.jobs.workers import running
from cuffless.methods.registry import PPG, WITH_CUFF, Method, method_for
from cuffless.protocol.cohort import FEWEST_BEATS
from cuffless.protocol.metrics import BASELINES
from cuffless.protocol.predictions import BOUNDS
from cuffless.protocol.profiles import QUICK
from cuffless.protocol.split import Case, join
from cuffless.signals.doubts import distortions
from cuffless.signals.features import PRESSURES

_FEWEST = FEWEST_BEATS["train"] + FEWEST_BEATS["validation"]
#: The intervals come from forecasts over minutes. They say nothing beyond a gap of this many hours.
_LONGEST_GAP_H = 0.25


@progress("estimate")
def estimate(
    recording: Recording,
    calibration: Recording | None = None,
    model: str | None = None,
    *,
    cuff: Any = None,
    reading: str | None = None,
) -> pd.DataFrame:
    """One row per heartbeat of ``recording``. For research and teaching, not for medical use.

    Give one of two things to learn from. ``calibration`` is an earlier recording with arterial
    pressure, and the default model is then ``pulse-shape``. ``cuff`` holds readings that were taken
    during ``recording``, as a file, a table or rows of time in seconds, SBP and DBP. The default
    model is then ``tracker``, and the rows before the first reading are empty.

    The columns are ``time_s``, ``sbp``, ``dbp``, ``map``, the 90 % intervals ``sbp_low``,
    ``sbp_high``, ``dbp_low`` and ``dbp_high``, and the gate's ``reason`` for a beat whose signals
    are unsound. Only those two models give intervals. ``pulse-shape`` assumes that ``recording``
    begins where ``calibration`` ends, and warns if their ``day`` or ``start`` shows otherwise.
    Networks have the sizes of the ``quick`` profile. The recording's own pressure is never read.
    ``attrs["warnings"]`` lists reasons for doubt.

    With three cuff readings or more, ``attrs["check"]`` says how well each was predicted before it
    was seen. ``sbp_mae`` and ``dbp_mae`` are the model's mean errors in mmHg, ``sbp_last_mae`` and
    ``dbp_last_mae`` those of the last reading, and ``readings`` has them one by one.

    ``reading`` is ``"as written"`` or ``"best chance"``, for a paper's model. ``attrs["reading"]``
    is the one that was used, and ``attrs["settings"]`` tells it with the model's sizes.
    """
    if (calibration is None) == (cuff is None):
        raise CufflessError("Give either a calibration recording or cuff readings.")
    require_recording(recording, "recording")
    if calibration is None:
        if reading is not None:
            method_for(model or WITH_CUFF[0], reading)
        return between_readings(recording, cuff, model or WITH_CUFF[0])
    require_recording(calibration, "Cuff readings go in cuff=, and calibration")
    model = model or "pulse-shape"
    method = method_for(model, reading)
    absent, warnings = _absent_sensors(recording, calibration, method)
    case = _join(calibration, recording, absent)
    if not absent and (dead := _dead_sensor(case, method)):
        warnings.append(f"The {dead.upper()} shows no heartbeats, so none is used. Is it attached?")
        case = _join(calibration, recording, {dead: None})
    _check_calibration(case)
    beats = case.beats[case.beats["visit"] == 1]
    warnings += distortions(replace(recording, abp=None), beats)
    pressures, bounds = np.full((len(beats), 3), np.nan), np.full((len(beats), 4), np.nan)
    # A method that needs only the PPG also answers while the ECG is down.
    sound = beats["ppg_ok" if method.needs == PPG else "sensors_ok"]
    if sound.any():
        with running(processes=1, cached=False):
            [result] = method.fit([case], QUICK)
        if "failure" in result.notes:
            raise CufflessError(f"{calibration.name}: {model} failed: {result.notes['failure']}.")
        answered = sound.to_numpy()[:, None] | (model in BASELINES)
        pressures = np.where(answered, result.pressures[beats.index], np.nan)
        if "bounds" in result.notes:
            bounds = np.where(answered, result.notes["bounds"][beats.index], np.nan)
            warnings += _time_between(calibration, recording)
        warnings += _changes(case.calibration, beats[sound])
        if (alone := (sound & beats["arrival_ms"].isna()).mean()) > 0.05 and case.recording.ecg:
            warnings.append(f"The ECG is down for {alone:.0%} of the beats: the PPG stands in.")
    else:
        warnings.append(f"{recording.name} has no beat with sound signals, so no estimate.")
    frame = pd.DataFrame(pressures, columns=list(PRESSURES))
    frame.insert(0, "time_s", (beats["time_s"] - beats["visit_start_s"]).to_numpy())
    frame[list(BOUNDS)] = bounds
    frame["reason"] = beats["reason"].mask(sound, "").to_numpy()
    frame.attrs = {"warnings": warnings, "model": model}
    if settings := method.describe(QUICK):
        frame.attrs |= {"reading": method.reading, "settings": settings}
    return frame


def _join(calibration: Recording, recording: Recording, absent: dict) -> Case:
    return join(replace(calibration, **absent), [replace(recording, abp=None, **absent)])


def _dead_sensor(case: Case, method: Method) -> str | None:
    """The sensor that shows few beats in one of the recordings, if the other can do without it."""
    alive = case.beats.assign(ecg=case.beats["qrs_likeness"].notna(), ppg=case.beats["ppg_ok"])
    least = alive.groupby("visit")[["ecg", "ppg"]].mean().min()
    dead = str(least.idxmin()) if len(alive) else None
    return dead if least.min() < 0.3 < least.max() and dead not in method.needs else None


def _absent_sensors(
    recording: Recording, calibration: Recording, method: Method
) -> tuple[dict, list[str]]:
    """The sensors that one of the two lacks, which are then left out of both."""
    if calibration.abp is None:
        raise CufflessError(
            f"{calibration.name}: a calibration needs ABP; name its channel with --abp."
        )
    absent: dict = {}
    warnings = []
    for kind in ("ecg", "ppg"):
        for lacking in (one for one in (recording, calibration) if kind not in one.channels):
            absent[kind] = None
            if kind in method.needs or len(absent) == 2:
                raise CufflessError(
                    f"{lacking.name}: {method.name} needs {kind.upper()}; "
                    f"name its channel with --{kind}."
                )
            warnings.append(f"{lacking.name} has no {kind.upper()}, so none is used.")
    return absent, warnings


def _check_calibration(case: Case) -> None:
    if len(case.calibration) < _FEWEST:
        reasons = case.beats.loc[(case.beats["visit"] == 0) & ~case.beats["usable"], "reason"]
        why = f" (commonest fault: {reasons.mode()[0]})" if len(reasons) > 3 else ""
        raise CufflessError(
            f"{case.name}: a calibration needs {_FEWEST} usable beats, and this has "
            f"{len(case.calibration)}{why}; give a longer or cleaner recording."
        )


def _time_between(calibration: Recording, recording: Recording) -> list[str]:
    """Warn that the intervals ignore the gap between two recordings, where it is known."""
    first, second = calibration.start, recording.start
    if calibration.day is not None and recording.day is not None:
        later_h = 24 * (recording.day - calibration.day)
    elif isinstance(first, datetime) and isinstance(second, datetime):
        if (first.tzinfo is None) != (second.tzinfo is None):
            first, second = first.replace(tzinfo=None), second.replace(tzinfo=None)
        later_h = (second - first) / timedelta(hours=1)
    else:
        return []
    earlier = calibration if later_h >= 0 else recording
    gap_h = abs(later_h) - earlier.duration_s / 3600
    if gap_h <= _LONGEST_GAP_H:
        return []
    gap = f"{gap_h / 24:.1f} days" if gap_h >= 48 else f"{gap_h:.1f} hours"
    return [
        f"The two recordings are {gap} apart, and the intervals allow for minutes only. "
        "The true pressure may lie far outside them: calibrate again."
    ]


def _changes(before: pd.DataFrame, after: pd.DataFrame) -> list[str]:
    """Signs that a sensor was moved or changed, which a model would mistake for pressure."""
    warnings = []
    height = before["ppg_amplitude"].median()
    if ratio := _departure(np.log(before["ppg_amplitude"]), np.log(after["ppg_amplitude"]), 0.2):
        warnings.append(f"The PPG is {np.exp(ratio):.2g} times as large as in the calibration.")
    elif shift := _departure(before["ppg_level"] / height, after["ppg_level"] / height, 0.3):
        warnings.append(f"The PPG's level has moved by {shift:+.1f} times the height of a pulse.")
    if shift := _departure(before["arrival_ms"], after["arrival_ms"], 50):
        warnings.append(f"The arrival time differs from the calibration's by {shift:+.0f} ms.")
    return [f"{warning} If the sensor changed, calibrate again." for warning in warnings]


def _departure(before: pd.Series, after: pd.Series, slack: float) -> float:
    """How far a value has moved, where for 20 beats it leaves the calibration's range. Else 0."""
    usual, now = (
        values.rolling(40, min_periods=min(20, len(values))).median() for values in (before, after)
    )
    beyond = now[(now - now.clip(*usual.quantile([0.1, 0.9]))).abs() > slack]
    enough = len(beyond) >= min(20, max(1, now.count() / 2))
    return float(beyond.quantile(0.5, "lower") - usual.median()) if enough else 0.0
