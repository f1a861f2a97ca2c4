"""The quality gate for beats. It looks at signals only, and names the first fault it finds.

A *reason* is the name of a beat's fault, or an empty string if the beat is sound. The thresholds
are empirical. A comparison with NaN is false, so ``~(x < limit)`` also holds where x is unknown.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.data.recording import Array, Channel
from cuffless.signals import _windows as win
from cuffless.signals.cleaning import wraps
from cuffless.signals.dropouts import is_flat_or_clipped, is_missing

Reasons = NDArray[np.object_]

#: The reason of an R peak that falls between two pulses of a steady PPG.
CONTRADICTED = "QRS contradicted by the PPG"

#: A QRS complex that correlates less than this with the usual one is of odd shape.
QRS_LIKENESS = 0.8
#: A pulse that correlates less than this with the usual one is unsound.
PULSE_LIKENESS = 0.9
#: A complex is clear if it is this many times as tall as the signal between the beats.
CLEAR_CONTRAST = 4
#: The slowest and the fastest plausible heart, in beats a minute.
HEART_RATES = (24.0, 220.0)
#: An arrival time this far from the usual one, in ms, is taken for a misplaced mark.
ARRIVAL_JUMP_MS = 60.0
#: A span is dropped unless this share of its beats is sound. The others there are so by luck.
USABLE_SHARE = 2 / 3

# The spans of the local medians that a beat is compared with, as seconds before and after it.
# Those of the sensors look little ahead, because a model's input must not depend on the far future.
_NOISE_SPAN_S = (4, 2)
_CLEAN_ECG_SPAN_S = (3, 2)
_AMPLITUDE_SPAN_S = (12, 2)
_ARRIVAL_PAST_SPAN_S, _ARRIVAL_PRESENT_SPAN_S = (10, 0), (1, 3)
_PRESSURE_SPAN_S = (7, 7)
# The spans before and after a beat whose sound share is counted. At the start there is no past,
# so the later span covers the opening seconds.
_SPAN_BEFORE_S, _SPAN_AFTER_S, _SPAN_WARM_UP_S = 8, 4, 12

# Below this contrast nothing stands out of an ECG. Up to the next, detections must at least repeat.
_NOISE_CONTRAST, _FAINT_CONTRAST, _FAINT_LIKENESS = 1.7, 3, 0.88
# An odd complex needs the first contrast to be real at all, and the second if it comes only once.
_ODD_CONTRAST, _LONE_CONTRAST = 2, 5
# A shape recurs if it correlates this well with a recent complex, which an artefact seldom does.
_RECURRENCE = 0.9
# A complex is taken to extend this far on both sides of its R peak.
_QRS_HALF_WIDTH_S = 0.08
# A pulse vouches for any odd complex if it is this close to its usual arrival time, and for an
# early one in a clean ECG if it is this close.
_ON_TIME_MS, _ROUGHLY_ON_TIME_MS = ARRIVAL_JUMP_MS / 2, 2 * ARRIVAL_JUMP_MS
# An early or a wide beat opens the aortic valve later, so its arrival time may jump this far.
# That does not hold if the pulses keep their pace: then it is the R peak that is misplaced.
_ECTOPIC_JUMP_MS = 2.5 * ARRIVAL_JUMP_MS

# A PPG pulse's amplitude lies between these multiples of the usual one.
_SMALLEST_AMPLITUDE, _LARGEST_AMPLITUDE = 0.25, 3
# An early beat finds the heart half filled, so its pulse may be as small as this multiple.
_SMALLEST_EARLY_AMPLITUDE = 0.05

# Where a pulse has no marks, it is taken to start this long before its rise and to last this long.
_FOOT_BEFORE_RISE_S, _PULSE_LENGTH_S = 0.1, 0.5
# A pulse is checked this far past its end, as the onset of an artefact can pass for the next foot.
_PAST_END_S = 0.08
# A foot this close to the first sample may really lie before it.
_RECORD_EDGE_S = 0.01

# An artery's pressure lies within these limits, which the chapter on beats states.
_LOWEST_DBP_MMHG, _HIGHEST_SBP_MMHG = 20, 300
_LOWEST_MAP_MMHG, _HIGHEST_MAP_MMHG = 30, 200
_LOWEST_PULSE_PRESSURE_MMHG = 20
# Flushing the line or drawing blood moves the pressure further than this from its local median,
# which is faster than the circulation can.
_DBP_JUMP_MMHG, _SBP_JUMP_MMHG = 25, 45


def is_noise(peaks: pd.DataFrame) -> win.Mask:
    """Mark the detections of an ECG in which nothing stands out or repeats, as when a lead is off.

    Parameters
    ----------
    peaks : DataFrame
        The table of :func:`~cuffless.signals.ecg.find_r_peaks`.

    Returns
    -------
    ndarray of bool, shape (peaks,)
        True for a detection that is no heartbeat.

    Examples
    --------
    >>> import pandas as pd
    >>> from cuffless.signals.quality import is_noise
    >>> is_noise(pd.DataFrame({"time_s": [10.0, 60], "contrast": [9, 2], "likeness": 0.5})).tolist()
    [False, True]
    """
    contrast = _usual(peaks, "contrast", _NOISE_SPAN_S)
    likeness = _usual(peaks, "likeness", _NOISE_SPAN_S)
    faint_and_unlike = (contrast < _FAINT_CONTRAST) & (likeness < _FAINT_LIKENESS)
    return (contrast < _NOISE_CONTRAST) | faint_and_unlike


def ecg_faults(ecg: Channel, beats: pd.DataFrame) -> tuple[Reasons, win.Mask]:
    """Say why each beat's ECG cannot be trusted, and which complexes of odd shape are real.

    An odd complex is real if the ECG around it is clean and it recurs, or if it comes early and
    stands out or has a pulse. Otherwise, only a pulse that is exactly on time keeps it usable.

    Parameters
    ----------
    ecg : Channel
        The cleaned ECG.
    beats : DataFrame
        A row per beat, with ``time_s``, ``early``, ``arrival_ms``, ``ppg_likeness`` and the
        ``qrs_`` columns.

    Returns
    -------
    reasons : ndarray of str, shape (beats,)
        The first fault of each beat.
    odd_but_real : ndarray of bool, shape (beats,)
        True for a real beat whose complex is unlike its neighbours.

    Examples
    --------
    >>> from cuffless import find_beats, simulate
    >>> from cuffless.signals.quality import ecg_faults
    >>> recording = simulate(duration_s=10).recording
    >>> beats = find_beats(recording)
    >>> recording.ecg.values[625:] = float("nan")  # the second half
    >>> ecg_faults(recording.ecg, beats)[0][[2, -2]].tolist()
    ['', 'ECG missing']
    """
    time_s, likeness = beats["time_s"].to_numpy(), beats["qrs_likeness"].to_numpy()
    has_sound_pulse = beats["ppg_likeness"].to_numpy() >= PULSE_LIKENESS
    pulse_jump_ms = np.where(has_sound_pulse, _arrival_jump_ms(beats), np.inf)
    odd = likeness < QRS_LIKENESS
    odd_but_real = odd & _is_real_complex(beats, pulse_jump_ms)
    pulse_on_time = pulse_jump_ms < _ON_TIME_MS

    start_s, stop_s = time_s - _QRS_HALF_WIDTH_S, time_s + _QRS_HALF_WIDTH_S
    checks = {
        "ECG missing": np.isnan(likeness) | _touches(is_missing(ecg), ecg.fs, start_s, stop_s),
        "QRS unlike its neighbours": odd & ~odd_but_real & ~pulse_on_time,
    }
    return _first_failed(checks), odd_but_real


def timing_faults(beats: pd.DataFrame) -> Reasons:
    """Say why each beat's heart rate or arrival time cannot be trusted.

    Parameters
    ----------
    beats : DataFrame
        A row per beat, with ``time_s``, ``heart_rate`` (a minute), ``arrival_ms`` and ``ectopic``.

    Returns
    -------
    ndarray of str, shape (beats,)
        The first fault of each beat.

    Examples
    --------
    >>> import pandas as pd
    >>> from cuffless.signals.quality import timing_faults
    >>> beats = pd.DataFrame({"time_s": [1.0, 2, 3], "arrival_ms": [250.0, 350, 250]})
    >>> timing_faults(beats.assign(heart_rate=60, ectopic=False)).tolist()
    ['', 'arrival time jumps', '']
    """
    truly_ectopic = beats["ectopic"].to_numpy() & ~_pulse_keeps_pace(beats)
    allowed_ms = np.where(truly_ectopic, _ECTOPIC_JUMP_MS, ARRIVAL_JUMP_MS)
    checks = {
        "heart rate implausible": ~beats["heart_rate"].between(*HEART_RATES).to_numpy(),
        "arrival time jumps": _arrival_jump_ms(beats) > allowed_ms,
    }
    return _first_failed(checks)


def ppg_faults(ppg: Channel, beats: pd.DataFrame, expected_s: Array) -> Reasons:
    """Say why each beat's PPG cannot be trusted.

    Parameters
    ----------
    ppg : Channel
        The cleaned PPG.
    beats : DataFrame
        A row per beat, with ``time_s``, ``early`` and the ``ppg_`` columns.
    expected_s : ndarray, shape (beats,)
        Where each steepest rise should be, in seconds. A beat without a pulse is checked there.

    Returns
    -------
    ndarray of str, shape (beats,)
        The first fault of each beat.

    Examples
    --------
    >>> from cuffless import find_beats, simulate
    >>> from cuffless.signals.quality import ppg_faults
    >>> recording = simulate(duration_s=10).recording
    >>> beats = find_beats(recording)
    >>> beats.loc[3, "ppg_amplitude"] *= 5
    >>> ppg_faults(recording.ppg, beats, beats["ppg_rise_s"].to_numpy())[2:4].tolist()
    ['', 'PPG amplitude jumps']
    """
    ratio = beats["ppg_amplitude"].to_numpy() / _usual(beats, "ppg_amplitude", _AMPLITUDE_SPAN_S)
    smallest = np.where(beats["early"], _SMALLEST_EARLY_AMPLITUDE, _SMALLEST_AMPLITUDE)
    checks = _pulse_checks("PPG", ppg, beats, expected_s)
    checks["PPG amplitude jumps"] = ~((ratio > smallest) & (ratio < _LARGEST_AMPLITUDE))
    return _first_failed(checks)


def abp_faults(abp: Channel, beats: pd.DataFrame, expected_s: Array) -> Reasons:
    """Say why each beat's measured pressure cannot be trusted.

    Parameters
    ----------
    abp : Channel
        The cleaned pressure, in mmHg.
    beats : DataFrame
        A row per beat, with ``time_s``, ``early``, the three pressures and the ``abp_`` columns.
    expected_s : ndarray, shape (beats,)
        Where each steepest rise should be, in seconds. A beat without a pulse is checked there.

    Returns
    -------
    ndarray of str, shape (beats,)
        The first fault of each beat.

    Examples
    --------
    >>> from cuffless import find_beats, simulate
    >>> from cuffless.signals.quality import abp_faults
    >>> recording = simulate(duration_s=10).recording
    >>> beats = find_beats(recording)
    >>> beats.loc[3, "sbp"] = 320
    >>> abp_faults(recording.abp, beats, beats["abp_rise_s"].to_numpy())[2:4].tolist()
    ['', 'pressure implausible']
    """
    sbp, dbp = beats["sbp"].to_numpy(), beats["dbp"].to_numpy()
    plausible = (
        (dbp >= _LOWEST_DBP_MMHG)
        & (sbp <= _HIGHEST_SBP_MMHG)
        & beats["map"].between(_LOWEST_MAP_MMHG, _HIGHEST_MAP_MMHG).to_numpy()
        & (sbp - dbp >= _LOWEST_PULSE_PRESSURE_MMHG)
    )
    dbp_jumps = np.abs(dbp - _usual(beats, "dbp", _PRESSURE_SPAN_S)) > _DBP_JUMP_MMHG
    sbp_jumps = np.abs(sbp - _usual(beats, "sbp", _PRESSURE_SPAN_S)) > _SBP_JUMP_MMHG
    checks = _pulse_checks("ABP", abp, beats, expected_s)
    checks["pressure implausible"] = ~plausible
    checks["pressure jumps"] = dbp_jumps | sbp_jumps
    reasons = _first_failed(checks)
    reasons[in_poor_span(reasons, beats, excused=beats["early"])] = "amid poor ABP"
    return reasons


def in_poor_span(reasons: Reasons, beats: pd.DataFrame, excused: pd.Series) -> win.Mask:
    """Mark the sound beats that have a poor span on both sides.

    Parameters
    ----------
    reasons : ndarray of str, shape (beats,)
        The fault of each beat.
    beats : DataFrame
        A row per beat, with ``time_s``.
    excused : Series of bool
        The beats whose faults do not count, since an early beat may lack a pulse by nature.

    Returns
    -------
    ndarray of bool, shape (beats,)
        True for a beat that is probably sound by luck.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from cuffless.signals.quality import in_poor_span
    >>> beats = pd.DataFrame({"time_s": [1.0, 2, 3], "early": False})
    >>> in_poor_span(np.array(["noise", "", "noise"]), beats, excused=beats["early"]).tolist()
    [False, True, False]
    """
    time_s = beats["time_s"].to_numpy()
    sound = reasons == ""
    counted = sound | ~excused.to_numpy()
    start_s = time_s - _SPAN_BEFORE_S
    stop_s = np.maximum(time_s + _SPAN_AFTER_S, _SPAN_WARM_UP_S)
    share_before = win.local_share(sound[counted], time_s[counted], start_s, time_s)
    share_after = win.local_share(sound[counted], time_s[counted], time_s, stop_s)
    # In a recording of a few seconds, only both spans together hold enough beats to count.
    share_around = win.local_share(sound[counted], time_s[counted], start_s, stop_s)
    return sound & (np.max([share_before, share_after, share_around], axis=0) < USABLE_SHARE)


def first_of(*faults: Reasons) -> Reasons:
    """Combine several verdicts on the same beats.

    Parameters
    ----------
    *faults : ndarray of str, shape (beats,)
        The reasons of each check, the most telling check first.

    Returns
    -------
    ndarray of str, shape (beats,)
        The first reason given for each beat.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.signals.quality import first_of
    >>> first_of(np.array(["ECG", "", ""]), np.array(["PPG", "PPG", ""])).tolist()
    ['ECG', 'PPG', '']
    """
    reasons = faults[0]
    for later in faults[1:]:
        reasons = np.where(reasons == "", later, reasons)
    return reasons


def _is_real_complex(beats: pd.DataFrame, pulse_jump_ms: Array) -> win.Mask:
    """Mark the complexes that are heartbeats by other evidence than their likeness."""
    contrast, early = beats["qrs_contrast"].to_numpy(), beats["early"].to_numpy()
    clean_around = _usual(beats, "qrs_contrast", _CLEAN_ECG_SPAN_S) > CLEAR_CONTRAST
    recurs = beats["qrs_recurrence"].to_numpy() > _RECURRENCE
    # An artefact between two beats makes the next beat early too. A premature beat does not.
    next_is_early = np.append(early[1:], False)
    early_alone = early & ~next_is_early & (contrast > _LONE_CONTRAST)
    early_with_pulse = early & (pulse_jump_ms < _ROUGHLY_ON_TIME_MS)
    return clean_around & (contrast > _ODD_CONTRAST) & (recurs | early_alone | early_with_pulse)


def _pulse_keeps_pace(beats: pd.DataFrame) -> win.Mask:
    """Mark the beats whose pulse lies midway between its neighbours, so that it was not early."""
    pulse_ms = 1000 * beats["time_s"] + beats["arrival_ms"]
    # The neighbouring rows may be false beats, which have no pulse.
    midway_ms = (pulse_ms.ffill(limit=1).shift(1) + pulse_ms.bfill(limit=1).shift(-1)) / 2
    return ((pulse_ms - midway_ms).abs() < _ON_TIME_MS).to_numpy()


def _arrival_jump_ms(beats: pd.DataFrame) -> Array:
    """Give each arrival time's distance from the usual one before the beat or around it.

    The nearer of the two counts, so that a step in the monitor's delay is no jump.
    """
    arrival_ms = beats["arrival_ms"].to_numpy()
    from_past_ms = np.abs(arrival_ms - _usual(beats, "arrival_ms", _ARRIVAL_PAST_SPAN_S))
    from_present_ms = np.abs(arrival_ms - _usual(beats, "arrival_ms", _ARRIVAL_PRESENT_SPAN_S))
    return np.fmin(from_past_ms, from_present_ms)


def _pulse_checks(
    label: str, channel: Channel, beats: pd.DataFrame, expected_s: Array
) -> dict[str, win.Mask]:
    """Run the checks that PPG and pressure share, and give the beats that fail each."""
    prefix = label.lower()
    foot_s, end_s = beats[f"{prefix}_foot_s"].to_numpy(), beats[f"{prefix}_end_s"].to_numpy()
    likeness = beats[f"{prefix}_likeness"].to_numpy()
    start_s = np.where(np.isnan(foot_s), expected_s - _FOOT_BEFORE_RISE_S, foot_s)
    stop_s = np.where(np.isnan(end_s), start_s + _PULSE_LENGTH_S, end_s + _PAST_END_S)
    fs = channel.fs
    return {
        f"{label} missing": _touches(is_missing(channel), fs, start_s, stop_s),
        f"{label} flat or clipped": _touches(is_flat_or_clipped(channel), fs, start_s, stop_s),
        f"{label} wraps around": _touches(wraps(channel), fs, start_s, stop_s),
        f"no {label} pulse": np.isnan(foot_s),
        f"{label} pulse incomplete": np.isnan(end_s) | (foot_s <= _RECORD_EDGE_S),
        f"{label} pulse unlike its neighbours": likeness < PULSE_LIKENESS,
    }


def _usual(beats: pd.DataFrame, column: str, span_s: tuple[float, float]) -> Array:
    """Give the median of a column over the seconds before and after each beat."""
    return win.local_median(beats[column].to_numpy(), beats["time_s"].to_numpy(), *span_s)


def _touches(flags: win.Mask, fs: float, start_s: Array, stop_s: Array) -> win.Mask:
    """Mark the spans of time that hold a flagged sample."""
    return win.any_between(flags, start_s * fs, stop_s * fs)


def _first_failed(checks: dict[str, win.Mask]) -> Reasons:
    """Name the first check that each beat fails."""
    names = [np.array(reason, dtype=object) for reason in checks]
    return np.select(list(checks.values()), names, default=np.array("", dtype=object))
