"""Tall, narrow T waves: step 8 of ``ecg``.

Such a wave can be taller and steeper than its QRS complex, and the detector may take both or only
the T wave. But it is the broader of the two, and it follows every beat after the same time.
"""

import numpy as np

from cuffless.data.recording import Array
from cuffless.signals import _windows as win
from cuffless.signals._lead import COMPLEX_STEP_S, Lead, complexes
from cuffless.signals._marks import apexes

#: A T wave peaks between these times after its R peak. The second is Pan and Tompkins's limit.
_AFTER_R_S = (0.18, 0.36)
#: Its mean frequency is below this, and below this share of its complex's.
_T_FREQUENCY_HZ = 11
_T_FREQUENCY_SHARE = 0.8
#: The complex's lies between these. Below are P waves, and above the spikes of a pacemaker.
_QRS_FREQUENCY_HZ = (11, 24)
#: Before filtering, the complex has this share of the T wave's height. A P wave has less of a QRS.
_QRS_HEIGHT = 0.25
#: The band-pass favours it, so that it then has this share. The noise before a wide QRS has less.
_FILTERED_QRS_HEIGHT = 0.5

#: Of the beats within this time, this share have such a wave at the same delay. Early beats seldom
#: come after so many, and so soon.
_EVERY_BEAT_WITHIN_S = 4
_EVERY_BEAT_SHARE = 0.7
#: A wave is such a one if its envelope has this share of the height.
_SAME_WAVE_STRENGTH = 0.6
#: Fewer beats than this show no habit.
_FEWEST_BEATS = 4


def replace_peaked_t_waves(lead: Lead, peaks: win.Indices) -> win.Indices:
    """Replace each detection that is a peaked T wave by the R peak before it.

    ``peaks`` are sample indices in rising order.
    """
    frequency_hz = _mean_frequency_hz(lead, peaks)
    is_broad = frequency_hz < _T_FREQUENCY_HZ
    waves, wave_hz = peaks[is_broad], frequency_hz[is_broad]
    qrs = _sharpest_before(lead, waves)

    qrs_hz = _mean_frequency_hz(lead, qrs)
    lowest_hz, highest_hz = _QRS_FREQUENCY_HZ
    follows_complex = (
        (qrs_hz > lowest_hz)
        & (qrs_hz < highest_hz)
        & (wave_hz < _T_FREQUENCY_SHARE * qrs_hz)
        & (lead.peak_to_peak(qrs) > _QRS_HEIGHT * lead.peak_to_peak(waves))
        & (lead.normalized[qrs] > _FILTERED_QRS_HEIGHT * np.abs(lead.normalized[waves]))
    )
    waves, qrs = waves[follows_complex], qrs[follows_complex]

    beats = np.union1d(np.setdiff1d(peaks, waves), qrs)
    is_t_wave = _follows_every_beat(lead, beats, waves, waves - qrs)
    return np.union1d(np.setdiff1d(peaks, waves[is_t_wave]), apexes(lead, qrs[is_t_wave]))


def _mean_frequency_hz(lead: Lead, peaks: win.Indices) -> Array:
    """Give each wave's mean frequency by Hjorth's mobility: the slope's SD over the signal's."""
    shapes = complexes(lead.normalized, peaks, lead.fs)
    slopes = np.diff(shapes, axis=1) / COMPLEX_STEP_S
    return slopes.std(axis=1) / (shapes.std(axis=1) + win.TINY) / (2 * np.pi)


def _sharpest_before(lead: Lead, waves: win.Indices) -> win.Indices:
    """Find the sharpest top in the time before each wave in which its R peak would lie."""
    soonest_s, latest_s = _AFTER_R_S
    sharpness = -np.gradient(np.gradient(lead.normalized))
    return win.argmax_between(sharpness, waves - latest_s * lead.fs, waves - soonest_s * lead.fs)


def _follows_every_beat(
    lead: Lead, beats: win.Indices, waves: win.Indices, delays: win.Indices
) -> win.Mask:
    """Tell for each wave whether the beats nearby are followed by its like, at its own delay."""
    wave_s = waves / lead.fs
    nearby = win.neighbours(
        beats / lead.fs, wave_s - _EVERY_BEAT_WITHIN_S, wave_s + _EVERY_BEAT_WITHIN_S
    )
    at_same_delay = win.values_at(lead.envelope, beats[nearby] + delays[:, None])
    counted = nearby >= 0
    has_wave = counted & (at_same_delay > _SAME_WAVE_STRENGTH * lead.envelope[waves, None])
    return has_wave.sum(axis=1) > _EVERY_BEAT_SHARE * np.maximum(counted.sum(axis=1), _FEWEST_BEATS)
