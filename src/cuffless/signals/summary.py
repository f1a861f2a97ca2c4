"""A recording at a glance.

The thresholds are empirical. Each comment says what one is for, and its value was found by trial.
"""

from typing import Any

import numpy as np
import pandas as pd

from cuffless.data.recording import SIGNALS, Recording
from cuffless.signals._windows import runs
from cuffless.signals.beats import find_beats
from cuffless.signals.cleaning import cleaned
from cuffless.signals.doubts import doubts, wrong_rate
from cuffless.signals.quality import PULSE_LIKENESS, QRS_LIKENESS

#: Noise gives "beats" too, but they are mostly unlike each other. A heart rate is reported only if
#: more than this share of them look real, or more than this many in a row are usable.
_REAL_SHARE = 0.6
_USABLE_IN_A_ROW = 20

#: A few bumps of noise look alike by chance. So a pressure with no sound beat is reported only if
#: this share of its pulses look alike.
_PULSING_SHARE = 0.25
#: If less than this share of the pulses are sound, the medians take all of them: a pressure that
#: is implausible throughout should be shown, and not hidden.
_SOUND_SHARE = 0.25

#: More surely paired beats than this settle which pulse belongs to which beat.
_SURE_BEATS = 30
#: A pulse that is paired with a neighbouring beat is off by a whole interval, so by more than this.
_MISPAIRED_MS = 200


def summarize(recording: Recording) -> dict[str, Any]:
    """Describe a recording by the fields of ``cuffless inspect --json``.

    Parameters
    ----------
    recording : Recording
        Any of its signals may be absent.

    Returns
    -------
    dict
        - ``duration_s``: the length of the longest signal.
        - ``channels``: for ``ecg``, ``ppg`` and ``abp``, None if it is absent, or its ``name``,
          its ``fs`` in Hz and the share that is ``missing``.
        - ``beats``, ``usable_beats``, ``ectopic_beats``: counts.
        - ``heart_rate`` (a minute), ``sbp``, ``dbp`` (mmHg), ``arrival_ms``: medians, or None if
          unknown. They skip beats whose own signal is unsound.
        - ``dropped``: the number of beats for each reason.
        - ``warnings``: sentences on what looks wrong.

    Examples
    --------
    >>> from cuffless import simulate
    >>> from cuffless.signals.summary import summarize
    >>> summary = summarize(simulate(seed=0, duration_s=20, heart_rate=60).recording)
    >>> summary["beats"], summary["channels"]["ecg"], summary["warnings"]
    (21, {'name': 'II', 'fs': 125.0, 'missing': 0.0}, [])
    """
    beats = find_beats(recording)
    pressures = _beats_with_pressure(beats)
    return {
        "duration_s": recording.duration_s,
        "channels": _describe_channels(recording),
        "beats": len(beats),
        "usable_beats": int(beats["usable"].sum()),
        "ectopic_beats": int(beats["ectopic"].sum()),
        "heart_rate": _heart_rate(recording, beats),
        "sbp": _median(pressures["sbp"]),
        "dbp": _median(pressures["dbp"]),
        "arrival_ms": _arrival_ms(beats),
        "dropped": beats.loc[~beats["usable"], "reason"].value_counts().to_dict(),
        "warnings": [*recording.warnings, *doubts(recording, beats)],
    }


def _describe_channels(recording: Recording) -> dict[str, dict[str, Any] | None]:
    """Give each signal's name, rate and missing share, which includes a device's marks for gaps."""
    described: dict[str, dict[str, Any] | None] = dict.fromkeys(SIGNALS)
    for kind, channel in cleaned(recording).channels.items():
        described[kind] = {"name": channel.name, "fs": channel.fs, "missing": channel.missing}
    return described


def _heart_rate(recording: Recording, beats: pd.DataFrame) -> float | None:
    """Give the median rate of the real beats, or None for noise or a wrong sampling rate."""
    usual_qrs = beats["qrs_likeness"] >= QRS_LIKENESS
    real = usual_qrs | beats["ectopic"] | beats["ppg_ok"] | beats["usable"]
    starts, stops = runs(beats["usable"].to_numpy()).T
    longest_usable_run = np.max(stops - starts, initial=0)
    is_heart = real.mean() > _REAL_SHARE or longest_usable_run > _USABLE_IN_A_ROW
    if not is_heart or any(wrong_rate(recording)):
        return None
    return _median(beats.loc[real, "heart_rate"])


def _beats_with_pressure(beats: pd.DataFrame) -> pd.DataFrame:
    """Choose the beats from which the median pressures are taken."""
    pulsing = beats[beats["abp_likeness"] >= PULSE_LIKENESS]
    sound = pulsing[pulsing["abp_ok"]]
    if sound.empty and len(pulsing) < _PULSING_SHARE * beats["abp_likeness"].count():
        return beats.head(0)
    if len(sound) < _SOUND_SHARE * len(pulsing):
        return pulsing
    return sound


def _arrival_ms(beats: pd.DataFrame) -> float | None:
    """Give the median arrival time, without beats mispaired before the rhythm settled it."""
    paired = beats[beats["sensors_ok"]]
    arrival_ms = paired["arrival_ms"]
    sure_ms = arrival_ms[paired["pairing_sure"] == 1]
    if len(sure_ms) > _SURE_BEATS:
        arrival_ms = arrival_ms[(arrival_ms - sure_ms.median()).abs() < _MISPAIRED_MS]
    return _median(arrival_ms)


def _median(values: pd.Series) -> float | None:
    """Give the median of the known values to one decimal, or None if there are none."""
    known = values.dropna()
    return round(float(known.median()), 1) if len(known) else None
