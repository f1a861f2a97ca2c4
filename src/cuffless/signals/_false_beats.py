"""Detections that are not beats: steps 8 and 9 of ``ecg``.

A detection's *steepness* is its largest slope, and its *strength* the top of its envelope.
"""

import numpy as np

from cuffless.data.recording import Array
from cuffless.signals import _windows as win
from cuffless.signals._lead import ONE_RR, REFRACTORY_S, Lead, argmax_in_complex

#: The usual RR interval is the median over this much of the past.
_RR_MEMORY_S = 15
#: Only detections with this share of the typical steepness set the RR interval against which T
#: waves are judged. If the T waves counted, they would halve it.
_SURE_STEEPNESS = 0.6

#: A T wave has less than this share of its QRS complex's steepness. Pan and Tompkins take 0.5.
_T_STEEPNESS = 0.55
#: It comes within this time of the complex, as in Pan and Tompkins.
_T_WITHIN_S = 0.36
#: A slow heart's T wave comes later, so that time grows with the RR interval between these two.
_T_STRETCH_RR_S = (1.0, 1.8)

#: A P wave comes within this time before its QRS complex, which allows for a long PR interval.
_P_WITHIN_S = 0.28
#: The complex is this many times as steep as the P wave,
_QRS_OVER_P_STEEPNESS = 2.5
#: or, being wide, this many times as strong and nearly as steep.
_WIDE_QRS_OVER_P_STRENGTH = 1.5
_WIDE_QRS_OVER_P_STEEPNESS = 0.8

#: Fewer detections than this show no rhythm for noise to intrude on.
_FEWEST_FOR_RHYTHM = 5
#: An intruder is noise if it has less than this share of the strength of both neighbours,
_NOISE_STRENGTH = 0.5
#: or if it is odder in shape than both, and closer than this to one of them.
_CROWDED_S = 0.33


def drop_p_and_t_waves(lead: Lead, peaks: win.Indices) -> win.Indices:
    """Drop P waves, T waves, and the lesser of two detections within the refractory period.

    ``peaks`` are sample indices in rising order. Each rule judges a pair of neighbours, so its
    arrays have one entry fewer than ``peaks``, and a ratio is the later one over the earlier.
    """
    if len(peaks) < 2:
        return peaks
    slope = np.abs(np.gradient(lead.normalized))
    steepness = slope[argmax_in_complex(slope, peaks, lead.fs)]
    strength = lead.strength(peaks) + win.TINY
    steepness_ratio = steepness[1:] / steepness[:-1]
    strength_ratio = strength[1:] / strength[:-1]
    interval_s = np.diff(peaks) / lead.fs
    sure = peaks[steepness > _SURE_STEEPNESS * win.typical_peak(slope, lead.fs)[peaks]]
    rr_s = _usual_rr_s(sure, peaks[:-1], lead.fs)

    earlier_is_p = _earlier_is_p_wave(interval_s, steepness_ratio, strength_ratio)
    later_is_t = _later_is_t_wave(interval_s, steepness_ratio, rr_s)
    too_close = interval_s < REFRACTORY_S
    later_is_greater = _later_is_greater(lead, peaks, steepness_ratio, strength_ratio)
    later_wins = earlier_is_p | later_is_greater

    drop = np.zeros(len(peaks), dtype=bool)
    drop[:-1] |= earlier_is_p | (too_close & later_wins)
    drop[1:] |= (later_is_t | too_close) & ~later_wins
    return peaks[~drop]


def _usual_rr_s(sure: win.Indices, at: win.Indices, fs: float) -> Array:
    """Give the usual interval between ``sure`` beats at each index, or infinity before any."""
    ends = sure[1:]
    medians_s = win.local_median(np.diff(sure) / fs, ends / fs, _RR_MEMORY_S, after_s=0)
    intervals_so_far = np.searchsorted(ends, at, "right")
    return np.append(np.inf, medians_s)[intervals_so_far]


def _earlier_is_p_wave(
    interval_s: Array, steepness_ratio: Array, strength_ratio: Array
) -> win.Mask:
    """Mark the pairs in which a much steeper or stronger detection follows closely."""
    much_steeper = steepness_ratio > _QRS_OVER_P_STEEPNESS
    stronger = strength_ratio > _WIDE_QRS_OVER_P_STRENGTH
    nearly_as_steep = steepness_ratio > _WIDE_QRS_OVER_P_STEEPNESS
    return (interval_s < _P_WITHIN_S) & (much_steeper | (stronger & nearly_as_steep))


def _later_is_t_wave(interval_s: Array, steepness_ratio: Array, rr_s: Array) -> win.Mask:
    """Mark the pairs in which a blunt detection follows soon, and splits one RR interval in two.

    An early beat with a blunt complex is spared, because a pause follows it.
    """
    blunt = steepness_ratio < _T_STEEPNESS
    soon = interval_s < _T_WITHIN_S * np.clip(rr_s, *_T_STRETCH_RR_S)
    next_interval_s = np.append(interval_s[1:], 0)
    splits_interval = interval_s + next_interval_s < ONE_RR * rr_s
    return blunt & soon & splits_interval


def _later_is_greater(
    lead: Lead, peaks: win.Indices, steepness_ratio: Array, strength_ratio: Array
) -> win.Mask:
    """Mark the pairs whose later detection has the larger product of steepness and strength.

    Two detections on one complex share its steepest slope, and then the taller is the R peak.
    """
    same_complex = steepness_ratio == 1
    taller = np.diff(np.abs(lead.normalized[peaks])) > 0
    return np.where(same_complex, taller, steepness_ratio * strength_ratio > 1)


def drop_noise(lead: Lead, peaks: win.Indices) -> win.Indices:
    """Drop weak or odd detections whose two neighbours are only one RR interval apart.

    ``peaks`` are sample indices in rising order. The first and the last lack a neighbour and are
    kept, so the rule's arrays have two entries fewer.
    """
    if len(peaks) < _FEWEST_FOR_RHYTHM:
        return peaks
    interval_s = np.diff(peaks) / lead.fs
    since_s, until_s = interval_s[:-1], interval_s[1:]
    rr_s = win.local_median(interval_s, peaks[1:] / lead.fs, _RR_MEMORY_S, after_s=0)[1:]
    strength, likeness = lead.strength(peaks), lead.likeness(peaks)

    intrudes = since_s + until_s < ONE_RR * rr_s
    weak = strength[1:-1] < _NOISE_STRENGTH * np.minimum(strength[:-2], strength[2:])
    odd = likeness[1:-1] < np.minimum(likeness[:-2], likeness[2:])
    crowded = np.minimum(since_s, until_s) < _CROWDED_S

    drop = np.zeros(len(peaks), dtype=bool)
    drop[1:-1] = intrudes & (weak | (odd & crowded))
    return peaks[~drop]
