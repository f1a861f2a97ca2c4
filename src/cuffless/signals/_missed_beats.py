"""The search for wide and small beats that the detector missed: step 10 of ``ecg``.

Every top of the envelope that lies clear of the known beats is a candidate. It is a beat if it is

- large, and far above the background; or
- of middling size, above the background, and in a pause; or
- of the previous beat's shape, and in a pause long enough for a whole beat;

unless it is a P wave or a T wave, whether of a known beat or of another candidate.
"""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from cuffless.data.recording import Array
from cuffless.signals import _windows as win
from cuffless.signals._lead import ONE_RR, REFRACTORY_S, Lead, argmax_in_complex, complexes

# A "size" is a candidate's strength, the top of its envelope, over that of the usual beat.

#: Fewer known beats than this give no usual strength and RR interval to go by.
_FEWEST_BEATS = 3
#: Both are medians over this much of the past.
_MEMORY_S = 10

#: A candidate lies this long after one known beat and before the next, outside their complexes,
_CLEAR_AFTER_BEAT_S = 0.3
_CLEAR_BEFORE_BEAT_S = 0.26
#: and has at least this size. Below it lie the ripples of the baseline.
_LEAST_SIZE = 0.1
#: The next beat is waited for this long at most, so that no verdict depends on the far future.
_LONGEST_WAIT_S = 3

#: A candidate is large from this size on.
_LARGE_SIZE = 0.5
#: A very wide beat loses much in the band-pass. So this size will do, if before filtering it has
#: this share of the previous beat's height, and is too late to be that beat's T wave.
_WIDE_SIZE = 0.25
_WIDE_HEIGHT = 0.7

#: Up to this time after a beat, a wave may well be its T wave. From this time before, its P wave.
_T_ZONE_S = 0.4
_P_ZONE_S = 0.36
#: In a fast heart the next beat is that near too, so in a pause the T zone ends at this share of
#: the RR interval.
_T_ZONE_RR = 0.7
#: A wave recurs if, at the same delay after this many earlier beats, the median envelope has this
#: share of its strength.
_RECURRING_BEATS = 3
_RECURRING_STRENGTH = 0.5
#: A pause suggests a missed beat, so there a T wave must recur after each of them, with this share.
_USUAL_T_STRENGTH = 0.8
#: The QT interval at an RR interval of one second. It grows with the root of the RR interval
#: (Bazett's formula), which is followed between these two.
_QTC_S = 0.42
_QT_RR_S = (0.6, 1.6)
#: A wave within the QT interval is a T wave if it has less than this share of its beat's strength.
_T_STRENGTH = 0.55

#: The background is this quantile of the envelope at these times around a candidate. A quantile
#: below the median falls between the beats.
_BACKGROUND_QUANTILE = 0.3
_BACKGROUND_AT_S = np.linspace(-1, 1, 41)
#: A large candidate is a beat if it is this many times the background.
_LARGE_OVER_BACKGROUND = 3
#: A pause of this many RR intervals suggests a missed beat, so less size and clarity will do.
_PAUSE_RR = 1.4
_PAUSE_SIZE = 0.35
_PAUSE_OVER_BACKGROUND = 2
#: In a pause of this many, any candidate will do that correlates this well with the last beat.
_LONG_PAUSE_RR = 1.7
_SMALL_LIKENESS = 0.95

#: Of two new beats closer than this, only the larger is one.
_RIVALS_WITHIN_S = 0.3
#: A wide beat has a large T wave of its own: within this time, and below this share of its size.
_OWN_T_WITHIN_S = 0.42
_OWN_T_SIZE = 0.7


@dataclass(frozen=True, eq=False)
class _Candidates:
    """These tops of the envelope may be beats. Every array has one entry per candidate."""

    #: The sample at which the envelope has its top.
    top: win.Indices
    #: The sample nearby at which the lead is furthest from zero: the R peak, if it is one.
    apex: win.Indices
    #: The number of the previous known beat. Before the first beat, the first stands in.
    previous: win.Indices
    #: The top of the envelope, in the lead's unit per sample.
    strength: Array
    #: ``strength`` over that of the usual beat.
    size: Array
    #: The time since the previous known beat, or since the start, and until the next.
    since_s: Array
    until_s: Array
    #: The usual RR interval.
    rr_s: Array

    @property
    def gap_rr(self) -> Array:
        """Give the time between the known beats on both sides, in usual RR intervals."""
        return (self.since_s + self.until_s) / self.rr_s


def find_missed_beats(lead: Lead, peaks: win.Indices) -> win.Indices:
    """Return the sample indices of the beats that lie between, before or after ``peaks``."""
    if len(peaks) < _FEWEST_BEATS:
        return np.zeros(0, dtype=np.intp)
    candidates = _find_candidates(lead, peaks)
    large = _is_large(lead, peaks, candidates)
    over_background = candidates.strength / _background(lead, candidates)

    stands_out = large & (over_background > _LARGE_OVER_BACKGROUND)
    fills_pause = (
        (candidates.gap_rr > _PAUSE_RR)
        & (candidates.size > _PAUSE_SIZE)
        & (over_background > _PAUSE_OVER_BACKGROUND)
    )
    usual_shape = _likeness_to_previous(lead, peaks, candidates) > _SMALL_LIKENESS
    small_beat = usual_shape & (candidates.gap_rr > _LONG_PAUSE_RR)
    p_or_t_wave = _is_recurring_wave(lead, peaks, candidates, large)
    p_or_t_wave |= _is_weak_within_qt(lead, peaks, candidates)

    is_beat = (stands_out | fills_pause | small_beat) & ~p_or_t_wave
    return _drop_own_waves(candidates.apex[is_beat], candidates.size[is_beat], lead.fs)


def _find_candidates(lead: Lead, peaks: win.Indices) -> _Candidates:
    """Find the tops of the envelope that lie clear of the known beats, and are not tiny."""
    fs, time_s = lead.fs, peaks / lead.fs
    usual_strength = win.local_median(lead.strength(peaks), time_s, _MEMORY_S, after_s=0) + win.TINY
    usual_rr_s = win.local_median(np.diff(time_s, prepend=np.nan), time_s, _MEMORY_S, after_s=0)

    tops, _ = signal.find_peaks(lead.envelope, distance=REFRACTORY_S * fs)
    beats_before = np.searchsorted(peaks, tops)
    previous = np.maximum(beats_before - 1, 0)
    # The first gap opens with the signal, and the last one closes just after its end.
    gap_start = np.append(0, peaks)[beats_before]
    gap_end = np.append(peaks, len(lead.envelope) + REFRACTORY_S * fs)[beats_before]
    gap_end = np.minimum(gap_end, tops + _LONGEST_WAIT_S * fs)

    keep = (
        (tops > gap_start + _CLEAR_AFTER_BEAT_S * fs)
        & (tops < gap_end - _CLEAR_BEFORE_BEAT_S * fs)
        & (lead.envelope[tops] > _LEAST_SIZE * usual_strength[previous])
    )
    tops, previous = tops[keep], previous[keep]
    return _Candidates(
        top=tops,
        apex=argmax_in_complex(np.abs(lead.normalized), tops, fs),
        previous=previous,
        strength=lead.envelope[tops],
        size=lead.envelope[tops] / usual_strength[previous],
        since_s=(tops - gap_start[keep]) / fs,
        until_s=(gap_end[keep] - tops) / fs,
        rr_s=usual_rr_s[previous],
    )


def _is_large(lead: Lead, peaks: win.Indices, candidates: _Candidates) -> win.Mask:
    """Mark the candidates that are comparable to a beat, in strength or in unfiltered height."""
    previous_height = lead.peak_to_peak(peaks[candidates.previous])
    tall = lead.peak_to_peak(candidates.top) > _WIDE_HEIGHT * previous_height
    very_wide = (candidates.size > _WIDE_SIZE) & tall & (candidates.since_s > _T_ZONE_S)
    return (candidates.size > _LARGE_SIZE) | very_wide


def _background(lead: Lead, candidates: _Candidates) -> Array:
    """Estimate the level of the envelope between the beats around each candidate."""
    around = win.values_at(lead.envelope, candidates.top[:, None] + _BACKGROUND_AT_S * lead.fs)
    return np.quantile(around, _BACKGROUND_QUANTILE, axis=1, method="nearest") + win.TINY


def _likeness_to_previous(lead: Lead, peaks: win.Indices, candidates: _Candidates) -> Array:
    """Correlate each candidate's shape with that of the previous known beat."""
    own = complexes(lead.normalized, candidates.apex, lead.fs)
    previous = complexes(lead.normalized, peaks[candidates.previous], lead.fs)
    return np.sum(win.unit(own) * win.unit(previous), axis=1)


def _is_recurring_wave(
    lead: Lead, peaks: win.Indices, candidates: _Candidates, large: win.Mask
) -> win.Mask:
    """Mark the P and T waves by their coming with every beat.

    The wide beats of a bigeminy do so too. They are spared because they are large, and lie
    neither where a T wave would nor where a P wave would. In a pause only a T wave is known so,
    since the missed beat itself lies where earlier beats were followed by the next.
    """
    beats_back = np.arange(1, _RECURRING_BEATS + 1)
    earlier_beats = peaks[np.maximum(candidates.previous[:, None] - beats_back, 0)]
    at_same_delay = earlier_beats + candidates.since_s[:, None] * lead.fs
    earlier_share = win.values_at(lead.envelope, at_same_delay) / candidates.strength[:, None]

    recurs = np.median(earlier_share, axis=1) > _RECURRING_STRENGTH
    no_pause = candidates.gap_rr < ONE_RR
    beside_beat = (candidates.since_s < _T_ZONE_S) | (candidates.until_s < _P_ZONE_S)
    in_t_zone = candidates.since_s < np.minimum(_T_ZONE_S, _T_ZONE_RR * candidates.rr_s)
    usual_t_wave = in_t_zone & (earlier_share.min(axis=1) > _USUAL_T_STRENGTH)
    return usual_t_wave | (recurs & no_pause & (~large | beside_beat))


def _is_weak_within_qt(lead: Lead, peaks: win.Indices, candidates: _Candidates) -> win.Mask:
    """Mark the T waves by their lying within the QT interval of a much stronger beat."""
    qt_s = _QTC_S * np.sqrt(np.clip(candidates.rr_s, *_QT_RR_S))
    weak = candidates.strength < _T_STRENGTH * lead.strength(peaks)[candidates.previous]
    return (candidates.since_s < qt_s) & weak


def _drop_own_waves(apexes: win.Indices, size: Array, fs: float) -> win.Indices:
    """Drop the new beats that are only a lesser wave of a neighbouring new beat."""
    interval_s = np.diff(apexes) / fs
    size_ratio = size[1:] / size[:-1]
    rivals = interval_s < _RIVALS_WITHIN_S
    later_is_t_wave = (interval_s < _OWN_T_WITHIN_S) & (size_ratio < _OWN_T_SIZE)

    drop = np.zeros(len(apexes), dtype=bool)
    drop[:-1] |= rivals & (size_ratio > 1)
    drop[1:] |= (rivals & (size_ratio <= 1)) | later_is_t_wave
    return apexes[~drop]
