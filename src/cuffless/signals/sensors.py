"""The beats of one piece of a recording, as ECG and PPG give them.

The thresholds are empirical: each comment says what its value separates.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cuffless.data.recording import Array, Channel, Recording
from cuffless.signals import _windows as win
from cuffless.signals import quality
from cuffless.signals.arterial import pressure_pulses
from cuffless.signals.cleaning import clean
from cuffless.signals.contradictions import is_contradicted
from cuffless.signals.delay import weigh_delays
from cuffless.signals.ecg import find_r_peaks
from cuffless.signals.features import FEATURES, pulse_features, pulse_shapes
from cuffless.signals.pairing import NO_PULSE, paired_pulses, rows_at
from cuffless.signals.pulses import FS, find_pulses, smooth_pulses, upright
from cuffless.signals.upstrokes import find_upstrokes

#: Where a pulse's steepest rise can lie, in seconds after the R peak. It needs about a quarter of a
#: second to reach the finger, and a monitor can add up to a second.
PPG_AFTER_R_S = (0.12, 1.5)
# What a piece hands on to the next is the median of this many of its last sound beats.
_REMEMBERED_BEATS = 60

# A beat is early if its interval is below this share of the usual one...
_EARLY_INTERVAL_SHARE = 0.8
# ...which is the median of this span, in seconds before and after the beat.
_USUAL_INTERVAL_SPAN_S = (10, 0)
# A neighbour whose rate is this many times a beat's own has come clearly sooner.
_SOONER_RATE_RATIO = 1.15

# A pulse stands for a beat that the ECG does not show if that beat would lie this far from any
# R peak, in a hole of this many cycles. One missed beat leaves a hole of two.
_CLEAR_OF_R_PEAK_S, _HOLE_CYCLES = 0.25, 1.6
# Sparse pulses must not hide a hole, so a cycle counts as this long at most.
_LONGEST_CYCLE_S = 1.5
# In a hole this long the ECG is lost, and even a pulse of odd shape stands for a beat.
_LOST_ECG_S = 6

# A pulse's shape is sampled up to this share of the interval after its rise, and this time at most,
# so that it ends before the next pulse.
_REACH_INTERVAL_SHARE, _LONGEST_REACH_S = 0.7, 0.6
# That interval is measured once, over this time from the first sound pulse, so shapes compare.
_REACH_MEASURED_OVER_S = 15


@dataclass(frozen=True)
class Known:
    """What earlier beats have settled, and later ones reuse so as to be comparable.

    Parameters
    ----------
    delay_s : float
        The time from an R peak to the PPG's steepest rise, in seconds, or NaN if it is unknown.
    reach_s : float
        How long after its rise a pulse's shape is sampled, in seconds, or NaN.

    Examples
    --------
    >>> from cuffless.signals.sensors import Known
    >>> Known(delay_s=0.25)
    Known(delay_s=0.25, reach_s=nan)
    """

    delay_s: float = np.nan
    reach_s: float = np.nan

    def after(self, beats: pd.DataFrame | None) -> "Known":
        """Update both values from the last sound beats of a table.

        Parameters
        ----------
        beats : DataFrame or None
            A row per beat, with ``sensors_ok``, ``arrival_ms`` and ``shape_reach_s``.

        Returns
        -------
        Known
            The new values. One that the beats do not give stays as it was.

        Examples
        --------
        >>> import pandas as pd
        >>> from cuffless.signals.sensors import Known
        >>> beats = pd.DataFrame({"sensors_ok": [True], "arrival_ms": 250, "shape_reach_s": 0.6})
        >>> Known().after(beats)
        Known(delay_s=0.25, reach_s=0.6)
        """
        if beats is None:
            return self
        last = beats[beats["sensors_ok"]].tail(_REMEMBERED_BEATS)
        delay_s = float(last["arrival_ms"].median()) / 1000
        reach_s = float(last["shape_reach_s"].median())
        return Known(
            delay_s=self.delay_s if np.isnan(delay_s) else delay_s,
            reach_s=self.reach_s if np.isnan(reach_s) else reach_s,
        )


def measure_sensors(recording: Recording, known: Known) -> pd.DataFrame:
    """Find the heartbeats, measure their ECG and PPG, and judge both.

    Parameters
    ----------
    recording : Recording
        The signals. The pressure is used only if there is neither an ECG nor a PPG.
    known : Known
        What earlier beats of the same person have settled.

    Returns
    -------
    DataFrame
        A row per heartbeat, with its ``time_s``, rhythm, fiducials and features. ``sensors_ok``
        says that ECG and PPG are sound, and ``reason`` why not. ``ppg_ok`` judges the PPG alone.

    Examples
    --------
    >>> from cuffless import simulate
    >>> from cuffless.signals.sensors import Known, measure_sensors
    >>> truth = simulate(duration_s=20)
    >>> len(measure_sensors(truth.recording, Known())) == len(truth.beats)
    True
    """
    ecg, ppg = clean(recording.ecg, "ecg"), clean(recording.ppg, "ppg")
    smooth = upright(smooth_pulses(ppg.values, ppg.fs))
    beats, pulses = _beats_from_ecg(ecg, smooth, known.delay_s)
    if not recording.ecg:
        beats = _beats_from_feet(recording, pulses, template=beats)
    beats = _with_rhythm(beats)
    beats = _with_ppg(beats, smooth, pulses, known.reach_s)
    return _with_verdicts(beats, recording, ecg, ppg)


def _beats_from_ecg(
    ecg: Channel, smooth: Array, known_s: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give the table of beats and that of the PPG's pulses, into which ``pulse`` points.

    There is a beat for each R peak, and one for each pulse where the ECG shows none.
    """
    peaks = find_r_peaks(ecg.values, ecg.fs)
    beats = peaks[~quality.is_noise(peaks)].add_prefix("qrs_")
    beats = beats.rename(columns={"qrs_time_s": "time_s"})
    r_s = beats["time_s"].to_numpy()
    sure, weak = find_upstrokes(smooth, FS)
    delays = weigh_delays(r_s, sure / FS, PPG_AFTER_R_S, known_s)
    delay_s = delays.delay_s
    contradicted = is_contradicted(r_s, beats["qrs_likeness"].to_numpy(), sure / FS, delay_s)
    # With no delay, a false beat cannot claim a dicrotic wave for its pulse.
    real_delay_s = np.where(contradicted, np.nan, delay_s)
    pulses, partner = paired_pulses(r_s, real_delay_s, smooth, (sure, weak), floating=True)
    beats = beats.assign(
        pulse=partner,
        delay_ms=1000 * delay_s,
        likeliest_delay_ms=1000 * delays.likeliest_s,
        pairing_sure=delays.settled.astype(float),
        paired_anew=delays.paired_anew,
        contradicted=contradicted,
    )

    implied = _beats_implied_by(pulses, r_s, delay_s, known_s)
    unseen = _is_unseen_in_ecg(implied["time_s"].to_numpy(), pulses, r_s, len(smooth) / FS)
    orphans = np.setdiff1d(np.flatnonzero(unseen), partner)
    if len(orphans):
        beats = pd.concat([beats, implied.iloc[orphans]]).sort_values("time_s")
    return beats.drop_duplicates("time_s").reset_index(drop=True), pulses


def _beats_implied_by(
    pulses: pd.DataFrame, r_s: Array, delay_s: Array, known_s: float
) -> pd.DataFrame:
    """Put a beat where each pulse's R peak would be, or at its foot while the delay is unknown."""
    rise_s, foot_s = pulses["rise_s"].to_numpy(), pulses["foot_s"].to_numpy()
    # A pulse takes the delay of the last R peak before it, or the known one if there is none.
    r_peaks_before = np.searchsorted(r_s, rise_s)
    lag_s = np.append(known_s, delay_s)[r_peaks_before]
    time_s = np.where(np.isnan(lag_s), foot_s, rise_s - lag_s)
    beats = pd.DataFrame({"time_s": time_s, "delay_ms": 1000 * lag_s})
    return beats.assign(pulse=np.arange(len(pulses)), paired_anew=False, contradicted=False)


def _is_unseen_in_ecg(
    implied_s: Array, pulses: pd.DataFrame, r_s: Array, duration_s: float
) -> win.Mask:
    """Mark the credible pulses whose beat, at ``implied_s``, falls in a hole between R peaks."""
    edges_s = np.concatenate([[0], r_s, [duration_s]])
    edge_before = np.searchsorted(r_s, implied_s)
    since_s = implied_s - edges_s[edge_before]
    until_s = edges_s[edge_before + 1] - implied_s
    hole_s = since_s + until_s

    rise_s = pulses["rise_s"].to_numpy()
    cycle_s = np.fmin(win.local_median(np.diff(rise_s, prepend=np.nan), rise_s), _LONGEST_CYCLE_S)
    clear_of_r_peaks = np.minimum(since_s, until_s) > _CLEAR_OF_R_PEAK_S
    credible = (pulses["likeness"].to_numpy() >= quality.PULSE_LIKENESS) | (hole_s > _LOST_ECG_S)
    return clear_of_r_peaks & (hole_s > _HOLE_CYCLES * cycle_s) & credible


def _beats_from_feet(
    recording: Recording, ppg_pulses: pd.DataFrame, template: pd.DataFrame
) -> pd.DataFrame:
    """Put a beat at each foot of the PPG, or else of the pressure, when there is no ECG.

    The table has the columns of ``template``, and those that an ECG would fill are NaN.
    """
    if recording.ppg:
        foot_s = ppg_pulses["foot_s"]
        pulse = np.arange(len(foot_s))
    else:
        _, smooth = pressure_pulses(recording)
        foot_s = find_pulses(smooth)["foot_s"]
        pulse = np.full(len(foot_s), NO_PULSE)
    blank = pd.DataFrame(np.nan, index=foot_s.index, columns=template.columns)
    return blank.assign(
        time_s=foot_s, delay_ms=0.0, pulse=pulse, paired_anew=False, contradicted=False
    )


def _with_rhythm(beats: pd.DataFrame) -> pd.DataFrame:
    """Add each beat's ``heart_rate``, from the interval before it, and whether it is ``early``.

    A contradicted beat ends no interval of the others, and is early by nature.
    """
    time_s, real = beats["time_s"].to_numpy(), ~beats["contradicted"].to_numpy()
    interval_s, early = np.diff(time_s, prepend=np.nan), np.ones(len(beats), dtype=bool)
    interval_s[real], early[real] = _intervals(time_s[real])
    return beats.assign(heart_rate=60 / interval_s, early=early)


def _intervals(time_s: Array) -> tuple[Array, win.Mask]:
    """Give the interval before each beat, and mark those that are clearly shorter than usual."""
    interval_s = np.diff(time_s, prepend=np.nan)
    if len(time_s) > 1:
        interval_s[0] = interval_s[1]  # the first beat has none of its own
    # In a bigeminy half of the intervals are short, and the median may be one of them. So a beat is
    # also early if it is short beside both of its neighbours.
    previous_s = np.append(np.nan, interval_s)[:-1]
    next_s = np.append(interval_s, np.nan)[1:]
    median_s = win.local_median(interval_s, time_s, *_USUAL_INTERVAL_SPAN_S)
    usual_s = np.fmax(median_s, np.minimum(previous_s, next_s))
    return interval_s, interval_s < _EARLY_INTERVAL_SHARE * usual_s


def _with_ppg(
    beats: pd.DataFrame, smooth: Array, pulses: pd.DataFrame, reach_s: float
) -> pd.DataFrame:
    """Replace each beat's index ``pulse`` by that pulse's fiducials, features and shape."""
    if np.isnan(reach_s):
        reach_s = _shape_reach_s(pulses)
    features = pulse_features(smooth, pulses)
    features.columns = [name if name in FEATURES else f"ppg_{name}" for name in features]
    shapes = pulse_shapes(smooth, pulses, reach_s)
    per_pulse = pd.concat([pulses.add_prefix("ppg_"), features, shapes], axis=1)
    beats = beats.join(rows_at(per_pulse, beats["pulse"].to_numpy(int)))
    has_r_peak = beats["qrs_likeness"].notna()
    arrival_ms = 1000 * (beats["ppg_rise_s"] - beats["time_s"]).where(has_r_peak)
    return beats.drop(columns="pulse").assign(arrival_ms=arrival_ms, shape_reach_s=reach_s)


def _shape_reach_s(pulses: pd.DataFrame) -> float:
    """Choose how long after its rise a pulse's shape is sampled, or NaN if no pulse is sound."""
    sound_s = pulses.loc[pulses["likeness"] >= quality.PULSE_LIKENESS, "rise_s"].to_numpy()
    if len(sound_s) == 0:
        return np.nan
    interval_s = np.diff(sound_s[sound_s < sound_s[0] + _REACH_MEASURED_OVER_S])
    if len(interval_s) == 0:
        return _LONGEST_REACH_S
    return min(_LONGEST_REACH_S, _REACH_INTERVAL_SHARE * float(np.median(interval_s)))


def _with_verdicts(
    beats: pd.DataFrame, recording: Recording, ecg: Channel, ppg: Channel
) -> pd.DataFrame:
    """Add the gate's verdicts, to which only the sensors that the recording has contribute."""
    expected_s = (beats["time_s"] + beats["delay_ms"].fillna(0) / 1000).to_numpy()
    contradicted = beats["contradicted"]
    beats = beats.drop(columns=["delay_ms", "contradicted"])
    ecg_faults, odd_but_real = quality.ecg_faults(ecg, beats)
    ecg_faults[contradicted] = quality.CONTRADICTED
    ppg_faults = quality.ppg_faults(ppg, beats, expected_s)
    # Noise is full of early "beats", so only a clear QRS complex vouches for one.
    excused = beats["early"] & (beats["qrs_contrast"] > quality.CLEAR_CONTRAST)
    excused |= contradicted
    ppg_ok = (ppg_faults == "") & ~quality.in_poor_span(ppg_faults, beats, excused)

    real = (ecg_faults == "") if recording.ecg else ppg_ok
    # In a bigeminy either shape may pass for the usual one. The ectopic one comes the sooner.
    ectopic_shape = odd_but_real & ~_has_sooner_neighbour(beats["heart_rate"])
    beats = beats.assign(ectopic=real & (beats["early"] | ectopic_shape))

    faults = []
    if recording.ecg:
        faults.append(ecg_faults)
    if recording.ppg:
        faults.append(ppg_faults)
    reasons = quality.first_of(*faults, quality.timing_faults(beats))
    reasons[quality.in_poor_span(reasons, beats, excused)] = "amid poor signal"
    sensors_ok = reasons == ""
    if recording.ppg:
        ppg_ok |= sensors_ok
    return beats.assign(ppg_ok=ppg_ok, sensors_ok=sensors_ok, reason=reasons)


def _has_sooner_neighbour(heart_rate: pd.Series) -> win.Mask:
    """Mark the beats beside which another comes after a clearly shorter interval."""
    fastest_neighbour = np.maximum(heart_rate.shift(1), heart_rate.shift(-1))
    return (_SOONER_RATE_RATIO * heart_rate < fastest_neighbour).to_numpy()
