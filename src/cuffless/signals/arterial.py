"""The arterial pressure of each beat in one piece of a recording."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cuffless.data.recording import Array, Channel, Recording
from cuffless.signals import _windows as win
from cuffless.signals import quality
from cuffless.signals.cleaning import clean
from cuffless.signals.delay import follow_delay
from cuffless.signals.features import PRESSURES, read_pressures
from cuffless.signals.filters import moving_mean, resample
from cuffless.signals.pairing import paired_pulses, rows_at
from cuffless.signals.pulses import FS, LONGEST_BEAT_S, smooth_pulses
from cuffless.signals.upstrokes import find_upstrokes


@dataclass(frozen=True)
class _Delay:
    """This says where the pressure's steepest rise can lie after a beat's time, and mostly does."""

    within_s: tuple[float, float]
    usual_s: float


# These ranges are empirical. A beat's time is its R peak, which the pressure follows.
_AFTER_R_PEAK = _Delay(within_s=(0.02, 1.0), usual_s=0.2)
# Without an ECG it is the PPG's foot. The pressure mostly comes first: monitors delay the PPG.
_AFTER_PPG_FOOT = _Delay(within_s=(-1.2, 0.3), usual_s=-0.15)
# Without either sensor, it is the foot of this very pulse.
_AFTER_OWN_FOOT = _Delay(within_s=(-0.1, 0.3), usual_s=0.05)

# A pressure pulse is sharper than a PPG's, so its low-pass filter lets more through.
_CUTOFF_HZ = 15.0
# A beat is read over this many usual lengths at most, so that a pause does not fill its mean.
_LONGEST_BEAT_RATIO = 2


def measure_pressures(recording: Recording, beats: pd.DataFrame) -> pd.DataFrame:
    """Find each beat's pressure pulse, read its pressures, and judge it.

    Parameters
    ----------
    recording : Recording
        The signals. Without a pressure channel, every beat gets NaN and a fault.
    beats : DataFrame
        A row per beat, with its ``time_s`` in seconds and whether it is ``early``.

    Returns
    -------
    DataFrame
        A row per beat, with the index of ``beats``. It holds the columns of
        :func:`~cuffless.signals.pulses.find_pulses` with ``abp_`` in front; ``sbp``, ``dbp`` and
        ``map`` in mmHg; and ``abp_fault``, which is empty for a sound pulse.

    Examples
    --------
    >>> from cuffless import simulate
    >>> from cuffless.signals.arterial import measure_pressures
    >>> truth = simulate(duration_s=20)
    >>> table = measure_pressures(truth.recording, truth.beats[["time_s"]].assign(early=False))
    >>> bool((table["sbp"] - truth.beats["sbp"]).abs().median() < 1)
    True
    """
    abp, smooth = pressure_pulses(recording)
    time_s = beats["time_s"].to_numpy()
    expected = _expected_delay(recording)
    sure, weak = find_upstrokes(smooth, FS)
    # The pressure is only the reference, so its delay may be chosen from all of the signal.
    delay_s, _ = follow_delay(time_s, sure / FS, expected.within_s, expected.usual_s, wait_s=np.inf)
    pulses, partner = paired_pulses(time_s, delay_s, smooth, (sure, weak))
    per_pulse = pulses.add_prefix("abp_").join(_pressures_of(pulses, abp))
    per_beat = rows_at(per_pulse, partner).set_axis(beats.index)
    faults = quality.abp_faults(abp, per_beat.join(beats), time_s + delay_s)
    return per_beat.assign(abp_fault=faults)


def pressure_pulses(recording: Recording) -> tuple[Channel, Array]:
    """Prepare the pressure channel for the marking of its pulses.

    Parameters
    ----------
    recording : Recording
        The signals. An absent pressure channel is taken as a few missing samples.

    Returns
    -------
    abp : Channel
        The channel without spikes and wild samples, at its own rate.
    smooth : ndarray
        The same in mmHg at 125 Hz, low-passed.

    Examples
    --------
    >>> from cuffless import simulate
    >>> from cuffless.signals.arterial import pressure_pulses
    >>> abp, smooth = pressure_pulses(simulate(duration_s=4, fs=250).recording)
    >>> len(abp.values), len(smooth)
    (1000, 500)
    """
    abp = clean(recording.abp, "abp")
    return abp, smooth_pulses(abp.values, abp.fs, _CUTOFF_HZ)


def _expected_delay(recording: Recording) -> _Delay:
    """Choose the delay by the signal that gives the beats their times."""
    if recording.ecg:
        return _AFTER_R_PEAK
    if recording.ppg:
        return _AFTER_PPG_FOOT
    return _AFTER_OWN_FOOT


def _pressures_of(pulses: pd.DataFrame, abp: Channel) -> pd.DataFrame:
    """Read the systolic, diastolic and mean pressure of each pulse, in mmHg."""
    rise_s = pulses["rise_s"].to_numpy()
    length_s = (pulses["end_s"] - pulses["foot_s"]).to_numpy()
    longest_s = np.fmin(_LONGEST_BEAT_RATIO * win.local_median(length_s, rise_s), LONGEST_BEAT_S)
    waveform = moving_mean(resample(abp.values, abp.fs, FS), FS)
    pressures = read_pressures(waveform, rise_s, np.fmin(length_s, longest_s))
    return pd.DataFrame(pressures, columns=list(PRESSURES))
