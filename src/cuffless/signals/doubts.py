"""What a user should hear about a recording's signals, each under the name of the real fault.

The thresholds are empirical. They decide what is reported, and change no row of the beats.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import signal

from cuffless.data.recording import Array, Channel, Recording
from cuffless.signals import _windows as win
from cuffless.signals.cleaning import clean
from cuffless.signals.filters import bridge_gaps, low_pass, resample
from cuffless.signals.pulses import is_inverted, smooth_pulses
from cuffless.signals.quality import CONTRADICTED, HEART_RATES, PULSE_LIKENESS

# A signal's polarity and sampling rate are judged on its opening, which bounds the work.
_EXCERPT_S = 600
# Any recording loses some beats. It is worth a warning if less than this share is usable...
_FEW_USABLE_SHARE = 0.2
# ...or if one fault strikes more than this share.
_NOTABLE_SHARE = 0.1
# A lone false beat is common. More than this share of them tell of a poor contact.
_CONTRADICTED_SHARE = 0.03
# A pressure is called implausible if more than this share of its sound pulses are, and if more than
# this share of the beats have such a pulse. Fewer may be noise.
_IMPLAUSIBLE_SHARE, _PULSING_SHARE = 0.5, 0.25
# Cleaning takes a shorter channel for an absent one, which is no sign of wild samples.
_FEWEST_SAMPLES = 5

# No heart repeats more often than this in a minute. It leaves a margin above the gate's limit.
_FASTEST_RATE = 250
# The period is sought at this sampling rate at most, which bounds the work.
_HIGHEST_FS = 500
# The low-pass cutoff is this share of the sampling rate: no value in Hz can be trusted here.
_CUTOFF_SHARE_OF_FS = 1 / 8
# Slopes are capped at this quantile, so that a few artefacts do not rule the autocorrelation.
_SLOPE_CAP_QUANTILE = 0.99
# A period is sought in at least this much signal, and must fit into it this many times.
_SHORTEST_SIGNAL_S, _FEWEST_PERIODS = 4, 3
# A period is this long at most. One no longer than the second value is hum.
_LONGEST_PERIOD_S, _HUM_PERIOD_S = 8, 0.05
# A peak of the autocorrelation is clear if its height and prominence reach this. Multiples of the
# period give peaks too, so the first that reaches this share of the highest is taken.
_CLEAR_AUTOCORRELATION, _SHARE_OF_HIGHEST_PEAK = 0.4, 0.75
# This keeps an autocorrelation of zeros from a division by zero.
_TINY = 1e-300

# A gap may be the clipped tip of a pulse if it is shorter than this. It takes more than this many.
_CLIPPED_TIP_S, _FEWEST_CLIPPED_TIPS = 1, 10
# A signal's range lies between these quantiles, which leave stray samples out.
_RANGE_QUANTILES = (0.001, 0.999)
# A value this share of the range from its middle lies in the outer tenth. The gaps are clipping if
# more than this share of them start there.
_OUTER_RANGE_SHARE, _CLIPPED_GAP_SHARE = 0.4, 0.7

# The delay has stepped if the medians of two successive runs of this many beats differ this much.
_STEP_BEATS, _STEP_MS = 15, 100
# Only this many steps are named, so that they do not bury the other warnings.
_MOST_STEPS = 4
# A step within this share of a cycle of a whole number of cycles is a change of pairing.
_WHOLE_BEAT_TOLERANCE = 0.1
# The pairing is doubted if less than this share of the later beats is settled, in a recording with
# more than this many, which has had time to settle.
_SETTLED_SHARE, _BEATS_TO_SETTLE = 0.25, 30


def doubts(recording: Recording, beats: pd.DataFrame) -> list[str]:
    """List the warnings about a recording's signals and the beats that were found in them.

    Parameters
    ----------
    recording : Recording
        The signals, as they were read.
    beats : DataFrame
        Their table from :func:`~cuffless.find_beats`.

    Returns
    -------
    list of str
        A sentence for each doubt, with the recorder's :func:`distortions` first.

    Examples
    --------
    >>> from cuffless import Recording, find_beats, simulate
    >>> from cuffless.signals.doubts import doubts
    >>> recording = Recording.from_arrays(125, ppg=-simulate(duration_s=20).recording.ppg.values)
    >>> doubts(recording, find_beats(recording))
    ['PPG falls faster than it rises, so it is read upside down.']
    """
    found = [*distortions(recording, beats), *_few_usable_beats(beats)]
    if recording.ecg:
        found.extend(_lead_off(recording.ecg, beats))
        found.extend(_false_beats(recording.ecg, beats))
    if recording.ppg and not beats.empty:
        found.extend(_upside_down(recording.ppg))
    if recording.abp:
        found.extend(_implausible_pressure(beats))
    paired = beats[beats["sensors_ok"] & beats["arrival_ms"].notna()]
    if not paired.empty:
        cycle_ms = 60_000 / paired["heart_rate"].median()
        found.extend(_delay_steps(paired, cycle_ms))
        found.extend(_unsettled_pairing(paired, cycle_ms))
    return found


def distortions(recording: Recording, beats: pd.DataFrame) -> Iterator[str]:
    """Name what the recorder did to the signals: wild samples, a wrong rate, clipping and wrapping.

    Parameters
    ----------
    recording : Recording
        The signals, as they were read.
    beats : DataFrame
        Their table from :func:`~cuffless.find_beats`.

    Yields
    ------
    str
        A sentence for each distortion.

    Examples
    --------
    >>> from cuffless import find_beats, simulate
    >>> from cuffless.signals.doubts import distortions
    >>> recording = simulate(duration_s=20).recording
    >>> recording.abp.values[1000:1125] = -32768
    >>> list(distortions(recording, find_beats(recording)))
    ['ABP is far off its scale for 1 s, at -32768, and that is taken as a gap.']
    """
    for kind, channel in recording.channels.items():
        yield from _wild_samples(channel, kind)
    yield from wrong_rate(recording)
    if recording.ppg:
        yield from _clipped_into_gaps(recording.ppg, len(beats))
        yield from _beyond_range(recording.ppg, beats["reason"].str.removeprefix("PPG "))
    if recording.abp:
        yield from _clipped_into_gaps(recording.abp, len(beats))
        yield from _beyond_range(recording.abp, beats["abp_fault"].str.removeprefix("ABP "))


def wrong_rate(recording: Recording) -> Iterator[str]:
    """Doubt the times of a signal that repeats faster or more slowly than a heart can beat.

    Parameters
    ----------
    recording : Recording
        The signals. Of PPG, pressure and ECG, the first that repeats clearly decides.

    Yields
    ------
    str
        One sentence, if the sampling rate looks wrong.

    Examples
    --------
    >>> from cuffless import Recording, simulate
    >>> from cuffless.signals.doubts import wrong_rate
    >>> ppg = simulate(duration_s=60, heart_rate=90).recording.ppg.values  # at 125 Hz
    >>> list(wrong_rate(Recording.from_arrays(125, ppg=ppg)))
    []
    >>> "500 Hz looks wrong" in next(wrong_rate(Recording.from_arrays(500, ppg=ppg)))
    True
    """
    slowest_rate, _ = HEART_RATES
    for kind in ("ppg", "abp", "ecg"):
        channel = recording.channels.get(kind)
        if channel is None:
            continue
        rate = 60 / _period_s(channel.between(0, _EXCERPT_S), kind)
        if np.isnan(rate):
            continue
        if not slowest_rate <= rate <= _FASTEST_RATE:
            yield (
                f"{channel.name} repeats {rate:.0f} times a minute, so its sampling rate of "
                f"{channel.fs:g} Hz looks wrong: check the times, or give --fs."
            )
        return


def _period_s(channel: Channel, kind: str) -> float:
    """Give the lag at which the signal's rises first repeat clearly, or NaN. Hum does not count."""
    fs = min(channel.fs, _HIGHEST_FS)
    x = bridge_gaps(resample(channel.values, channel.fs, fs))
    slope = np.diff(low_pass(x, fs, _CUTOFF_SHARE_OF_FS * fs))
    if len(slope) < _SHORTEST_SIGNAL_S * fs or not slope.any():
        return np.nan
    # A QRS complex may point either way, while a pulse is marked by its upstroke.
    rises = np.abs(slope) if kind == "ecg" else np.maximum(slope, 0)
    rises = np.minimum(rises, np.quantile(rises, _SLOPE_CAP_QUANTILE))

    n_lags = min(round(_LONGEST_PERIOD_S * fs), len(rises) // _FEWEST_PERIODS)
    correlation = _autocorrelation(rises, n_lags)
    peaks, _ = signal.find_peaks(
        correlation, height=_CLEAR_AUTOCORRELATION, prominence=_CLEAR_AUTOCORRELATION
    )
    if len(peaks) == 0:
        return np.nan
    heights = correlation[peaks]
    period = peaks[heights > _SHARE_OF_HIGHEST_PEAK * heights.max()][0]
    return period / fs if period > _HUM_PERIOD_S * fs else np.nan


def _autocorrelation(x: Array, n_lags: int) -> Array:
    """Give the autocorrelation at the first ``n_lags`` lags, starting with 1 at a lag of zero."""
    centred = x - x.mean()
    zero_lag = len(x) - 1
    covariance = signal.correlate(centred, centred)[zero_lag : zero_lag + n_lags]
    return covariance / max(covariance[0], _TINY)


def _wild_samples(channel: Channel, kind: str) -> Iterator[str]:
    """Tell of the samples that cleaning turns into a gap."""
    if len(channel.values) < _FEWEST_SAMPLES:
        return
    removed = np.isnan(clean(channel, kind).values) & ~np.isnan(channel.values)
    wild = channel.values[removed]
    if len(wild):
        yield (
            f"{channel.name} is far off its scale for {len(wild) / channel.fs:.3g} s, at "
            f"{wild[0]:g}, and that is taken as a gap."
        )


def _clipped_into_gaps(channel: Channel, n_beats: int) -> Iterator[str]:
    """Tell of clipping that looks like gaps: some files store what is out of range as missing."""
    x = channel.values
    start, stop = win.runs(np.isnan(x)).T
    short = (start > 0) & (stop - start < _CLIPPED_TIP_S * channel.fs)
    last_values = x[start[short] - 1]
    if len(last_values) <= max(_FEWEST_CLIPPED_TIPS, _NOTABLE_SHARE * n_beats):
        return
    low, high = np.nanquantile(x, _RANGE_QUANTILES)
    near_limit = np.abs(last_values - (low + high) / 2) > _OUTER_RANGE_SHARE * (high - low)
    if near_limit.mean() > _CLIPPED_GAP_SHARE:
        yield (
            f"{channel.name} is clipped near {np.median(last_values):.3g}, the end of its range, "
            f"in {len(last_values)} places. Those beats are dropped."
        )


def _beyond_range(channel: Channel, reasons: pd.Series) -> Iterator[str]:
    """Tell of the clipping or wrapping for which the gate drops many beats."""
    wording = {
        "flat or clipped": "is flat or clipped",
        "wraps around": "wraps around at the end of its range",
    }
    for reason, words in wording.items():
        share = (reasons == reason).mean()
        if share > _NOTABLE_SHARE:
            yield f"{channel.name} {words} in {share:.0%} of the beats, which are dropped."


def _few_usable_beats(beats: pd.DataFrame) -> Iterator[str]:
    """Tell when the gate leaves few beats or none, and why."""
    if beats.empty:
        yield "No heartbeat was found."
        return
    share = beats["usable"].mean()
    if share < _FEW_USABLE_SHARE:
        how_many = f"Only {share:.0%} of the beats are" if share > 0 else "No beat is"
        reason = beats.loc[~beats["usable"], "reason"].mode()[0]
        yield f"{how_many} usable; the commonest reason is: {reason}."


def _lead_off(ecg: Channel, beats: pd.DataFrame) -> Iterator[str]:
    """Tell when many beats are known from their pulse alone."""
    share = beats["qrs_likeness"].isna().mean()
    if share > _NOTABLE_SHARE:
        yield f"{ecg.name} shows no QRS complex for {share:.0%} of the pulses: is a lead off?"


def _false_beats(ecg: Channel, beats: pd.DataFrame) -> Iterator[str]:
    """Tell when the ECG shows many beats that the PPG contradicts."""
    contradicted = beats["reason"] == CONTRADICTED
    if contradicted.mean() > _CONTRADICTED_SHARE:
        yield (
            f"The ECG and the PPG disagree: {contradicted.sum()} beats of {ecg.name} fall between "
            "steady pulses, and are dropped. Is an electrode moving?"
        )


def _upside_down(ppg: Channel) -> Iterator[str]:
    """Tell when the PPG has been turned over."""
    if is_inverted(smooth_pulses(ppg.between(0, _EXCERPT_S).values, ppg.fs)):
        yield f"{ppg.name} falls faster than it rises, so it is read upside down."


def _implausible_pressure(beats: pd.DataFrame) -> Iterator[str]:
    """Tell when the pressure pulses well, but at a level that no artery has."""
    pulsing = beats[beats["abp_likeness"] >= PULSE_LIKENESS]
    implausible = pulsing[pulsing["abp_fault"] == "pressure implausible"]
    pulses_often = len(pulsing) > _PULSING_SHARE * len(beats)
    if pulses_often and len(implausible) > _IMPLAUSIBLE_SHARE * len(pulsing):
        sbp, dbp = implausible["sbp"].median(), implausible["dbp"].median()
        yield f"A pressure of {sbp:.1f}/{dbp:.1f} is implausible for an artery, in mmHg."


def _delay_steps(paired: pd.DataFrame, cycle_ms: float) -> Iterator[str]:
    """Tell where the arrival time steps, and whether the monitor or the pairing is the cause."""
    # The lower median is always a measured value, never one halfway up a step.
    before_ms = paired["arrival_ms"].rolling(_STEP_BEATS).quantile(0.5, interpolation="lower")
    change_ms = before_ms.shift(-_STEP_BEATS) - before_ms
    steps = win.runs((change_ms.abs() > _STEP_MS).to_numpy())
    for first, _ in steps[:_MOST_STEPS]:
        step_ms = change_ms.iloc[first : first + _STEP_BEATS].median()
        # The later median moves once half of its beats lie past the step.
        time_s = paired["time_s"].iloc[first + _STEP_BEATS // 2]
        cycles = abs(step_ms) / cycle_ms
        whole_cycles = max(1, round(cycles))
        if abs(cycles - whole_cycles) > _WHOLE_BEAT_TOLERANCE:
            yield f"The PPG's delay steps by {step_ms:+.0f} ms near {time_s:.0f} s."
        else:
            yield (
                f"The PPG's delay changes by a whole beat near {time_s:.0f} s: the "
                "rhythm was too regular to tell which beat a pulse belongs to."
            )


def _unsettled_pairing(paired: pd.DataFrame, cycle_ms: float) -> Iterator[str]:
    """Tell when even the later beats have not settled which pulse belongs to which."""
    later_half = paired.tail(len(paired) // 2 + 1)
    if len(paired) > _BEATS_TO_SETTLE and later_half["pairing_sure"].mean() < _SETTLED_SHARE:
        yield (
            "The rhythm is too regular to tell which beat a pulse belongs to, so the arrival time "
            f"may be out by whole beats of {cycle_ms:.0f} ms."
        )
