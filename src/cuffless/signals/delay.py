"""Follow the delay from a heartbeat to its own pulse.

Monitors can delay a pulse past the next beat, so "the next pulse" is not a safe rule. Pulses arrive
at several lags after each beat, one per cycle. At the right lag they come steadily. Paired with a
neighbour of its beat, a pulse's lag inherits every change of the interval between beats.

The work has three steps, on a grid of five-second blocks by lags:

1. Count the pulses at each lag, and score how steadily they arrive (``_evidence``).
2. Take the lags at which most beats have a pulse as the candidates (``_candidates``).
3. Keep the candidate nearest the delay so far, unless a rival clearly leads (``_choose_delays``).

A score is a log likelihood, summed over pulses. The thresholds are empirical.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from cuffless.data.recording import Array
from cuffless.signals import _windows as win

# The grid: lags are tried this far apart, and the choice is made anew after each block.
_LAG_STEP_S, _BLOCK_S = 0.02, 5.0
# A pulse counts at the nine lags around its own, since a delay scatters. In the count of arrivals
# the weights taper, so that the count peaks at the middle of the scatter.
_FLAT_WINDOW = (1.0,) * 9
_TAPERED_WINDOW = (0.2, 0.5, 0.85, 0.95, 1.0, 0.95, 0.85, 0.5, 0.2)

# A true lag scatters about its mean as Student's t, with this scale and these degrees of freedom.
_SCATTER_S, _DEGREES_OF_FREEDOM = 0.007, 3
# Deviations are cut off here, so that a wrong detection counts as no more than a missing one.
_LARGEST_DEVIATION_S = 0.08
# An interval of this many usual ones has lost a beat. The usual one is the median of this span,
# in seconds before and after.
_MISSED_BEAT_RATIO, _USUAL_INTERVAL_SPAN_S = 1.75, (15, 0)
# Evidence fades with this time constant, so that the last minutes decide.
_MEMORY_S = 300.0

# The share of beats with a pulse is taken of at least this many, so that a few cannot fill it.
_FEWEST_BEATS = 6
# A candidate has the largest share among this many lags (0.3 s), since true ones lie a cycle apart.
_PEAK_WIDTH_LAGS = 15
# Its share exceeds the first of these, and the second times the largest share of its block.
_CANDIDATE_SHARE, _CANDIDATE_SHARE_OF_BEST = 0.45, 0.5
# Only a candidate with a share above this becomes the delay from which later blocks start.
_ESTABLISHED_SHARE = 0.7

# The score by which a rival must lead at first. Each change of mind doubles it, up to the second
# value, or a regular rhythm would go to and fro.
_FIRST_LEAD, _LARGEST_LEAD = 4.0, 25.0
# Lags within this time of a known delay start with this score, so that it is not given up lightly.
_KNOWN_WITHIN_S, _HEAD_START = 0.12, 25.0
# Two neighbouring lags can tie for one candidate, so a rival lies further away than this.
_SAME_CANDIDATE_S = 0.1
# A delay is settled if it leads by this score for each rival. The margin grows with the beats seen:
# breathing moves both intervals by a few ms, and so can favour any rival without end.
_SETTLED_MARGIN, _SETTLED_MARGIN_PER_BEAT = 3, 0.02


@dataclass(frozen=True)
class _Candidate:
    """This is a lag at which a ``share`` of one block's beats have a pulse."""

    lag_s: float
    share: float
    score: float
    previous_score: float

    def lead_over(self, other: "_Candidate") -> float:
        """Give the lead that has held for two blocks.

        One is not enough, since a beat that is missed costs the rivals in different blocks.
        """
        return min(self.score - other.score, self.previous_score - other.previous_score)


def follow_delay(
    beats_s: Array,
    pulses_s: Array,
    within_s: tuple[float, float],
    known_s: float = np.nan,
    wait_s: float = win.WARM_UP_S,
) -> tuple[Array, win.Mask]:
    """Find each beat's delay to its own pulse, and follow it through a step.

    Parameters
    ----------
    beats_s : ndarray, shape (beats,)
        The times of the heartbeats, in seconds and in order.
    pulses_s : ndarray, shape (pulses,)
        The times of the pulses, likewise.
    within_s : (float, float)
        The shortest and the longest possible delay, in seconds.
    known_s : float
        The delay to start from, in seconds. With NaN, the start is the shortest lag.
    wait_s : float
        The first choice waits for this many seconds of evidence. With infinity, all evidence is
        seen first.

    Returns
    -------
    delay_s : ndarray, shape (beats,)
        The delay in seconds, to about 20 ms, or NaN while it is unknown.
    settled : ndarray of bool, shape (beats,)
        Whether the rhythm sets that delay apart from its rivals.

    Examples
    --------
    Each pulse comes after the next beat, and is still traced to its own.

    >>> import numpy as np
    >>> from cuffless.signals.delay import follow_delay
    >>> beats_s = np.cumsum(np.random.default_rng(0).normal(0.5, 0.02, 100))
    >>> delay_s, settled = follow_delay(beats_s, beats_s + 0.91, within_s=(0.12, 1.5))
    >>> round(float(delay_s[-1]), 2), bool(settled[-1])
    (0.91, True)
    """
    if len(beats_s) == 0 or len(pulses_s) == 0:
        return np.full(len(beats_s), known_s), np.zeros(len(beats_s), dtype=bool)
    lags_s = np.arange(*within_s, _LAG_STEP_S) + _LAG_STEP_S / 2
    beats_s, pulses_s = beats_s - beats_s[0], pulses_s - beats_s[0]
    arrivals, steadiness = _evidence(beats_s, pulses_s, lags_s)

    n_blocks = len(arrivals)
    block_of_beat = (beats_s // _BLOCK_S).astype(int)
    beat_counts = np.bincount(block_of_beat, minlength=n_blocks).astype(float)
    # A block is judged on the evidence up to itself, or up to the end of the wait if that is later.
    last_waiting = int(min(wait_s / _BLOCK_S, n_blocks) - 1)
    judged_at = np.maximum(np.arange(n_blocks), last_waiting)

    scores = _fading_sum(steadiness)
    if np.isfinite(known_s):
        scores[:, np.abs(lags_s - known_s) < _KNOWN_WITHIN_S] += _HEAD_START
        initial_s, anchor_s = known_s, known_s
    else:
        opening = steadiness[: last_waiting + 1].sum(axis=0)
        initial_s = lags_s[opening.argmax()] if opening.any() else known_s
        anchor_s = within_s[0]

    candidates = _candidates(lags_s, _arrival_shares(arrivals, beat_counts), scores, judged_at)
    margins = _SETTLED_MARGIN + _SETTLED_MARGIN_PER_BEAT * _fading_sum(beat_counts)[judged_at]
    delay_s, settled = _choose_delays(candidates, margins, initial_s, anchor_s)
    return delay_s[block_of_beat], settled[block_of_beat]


def _evidence(beats_s: Array, pulses_s: Array, lags_s: Array) -> tuple[Array, Array]:
    """Count the pulses that arrive, and score how steadily, both with the shape (blocks, lags)."""
    # List every pairing of a beat with a pulse that lies within the range of lags.
    shortest_s = lags_s[0] - _LAG_STEP_S / 2
    nearby = win.neighbours(pulses_s, beats_s + shortest_s, beats_s + lags_s[-1])
    beat, column = np.nonzero(nearby >= 0)
    pulse_s = pulses_s[nearby[beat, column]]
    lag_s = pulse_s - beats_s[beat]

    # A pairing counts in its pulse's block, so that all rivals are judged on the same pulses.
    block = np.maximum(pulse_s / _BLOCK_S, 0).astype(int)
    lag = np.maximum((lag_s - shortest_s) / _LAG_STEP_S, 0).astype(int)
    n_blocks = int((beats_s[-1] + max(lags_s[-1], 0)) // _BLOCK_S) + 1
    n_lags = len(lags_s)

    def sum_on_grid(values: Array, window: tuple[float, ...]) -> Array:
        """Sum a value of each pairing by block and lag, and then over a window of lags."""
        sums = np.bincount(block * n_lags + lag, weights=values, minlength=n_blocks * n_lags)
        grid = sums.astype(float).reshape(n_blocks, n_lags)
        return ndimage.convolve1d(grid, window, mode="constant")

    # Each lag is compared with the mean of the others near it, which is NaN if it stands alone.
    ones = np.ones(len(lag_s))
    others = sum_on_grid(ones, _FLAT_WINDOW)[block, lag] - 1
    sum_of_others_s = sum_on_grid(lag_s, _FLAT_WINDOW)[block, lag] - lag_s
    mean_of_others_s = sum_of_others_s / np.where(others > 0, others, np.nan)
    deviation_s = np.fmin(np.abs(lag_s - mean_of_others_s), _LARGEST_DEVIATION_S)

    score = _negative_log_likelihood(_LARGEST_DEVIATION_S) - _negative_log_likelihood(deviation_s)
    score[_follows_missed_beat(pulse_s, beats_s, lags_s)] = 0
    return sum_on_grid(ones, _TAPERED_WINDOW), sum_on_grid(score, _FLAT_WINDOW)


def _negative_log_likelihood(deviation_s: float | Array) -> Array:
    """Give minus the log density of Student's t at each deviation, up to a constant."""
    t = deviation_s / _SCATTER_S
    return (_DEGREES_OF_FREEDOM + 1) / 2 * np.log1p(np.square(t) / _DEGREES_OF_FREEDOM)


def _follows_missed_beat(pulse_s: Array, beats_s: Array, lags_s: Array) -> win.Mask:
    """Mark the pulses whose range of lags takes in a hole in the beats.

    There, as before the record began, some rivals lack a beat by chance.
    """
    interval_s = np.diff(beats_s, prepend=-np.inf, append=np.inf)
    usual_s = win.local_median(interval_s[1:], beats_s, *_USUAL_INTERVAL_SPAN_S)
    is_hole = interval_s > _MISSED_BEAT_RATIO * np.append(0, usual_s)
    first_interval = np.searchsorted(beats_s, pulse_s - lags_s[-1])
    last_interval = np.searchsorted(beats_s, pulse_s - lags_s[0])
    return win.any_between(is_hole, first_interval.astype(float), last_interval.astype(float))


def _fading_sum(per_block: Array) -> Array:
    """Sum the blocks so far, with exponential forgetting: s[k] = x[k] + retention * s[k - 1]."""
    retention = np.exp(-_BLOCK_S / _MEMORY_S)
    return signal.lfilter([1], [1, -retention], per_block, axis=0)


def _arrival_shares(arrivals: Array, beat_counts: Array) -> Array:
    """Give the share of beats that have a pulse at each lag, over a block and the one before."""
    recent_arrivals = signal.lfilter([1, 1], [1], arrivals, axis=0)
    recent_beats = signal.lfilter([1, 1], [1], beat_counts)
    return recent_arrivals / np.maximum(recent_beats, _FEWEST_BEATS)[:, None]


def _candidates(
    lags_s: Array, shares: Array, scores: Array, judged_at: win.Indices
) -> list[list[_Candidate]]:
    """List, for each block, the lags at which pulses are arriving, shortest first."""
    is_peak = shares == ndimage.maximum_filter1d(shares, _PEAK_WIDTH_LAGS, axis=1)
    best_share = shares.max(axis=1, keepdims=True)
    least_share = np.maximum(_CANDIDATE_SHARE, _CANDIDATE_SHARE_OF_BEST * best_share)
    candidates: list[list[_Candidate]] = [[] for _ in judged_at]
    for block, lag in np.argwhere(is_peak & (shares > least_share)).tolist():
        latest = judged_at[block]
        candidate = _Candidate(
            lag_s=lags_s[lag],
            share=shares[block, lag],
            score=scores[latest, lag],
            previous_score=scores[max(latest - 1, 0), lag],
        )
        candidates[block].append(candidate)
    return candidates


def _choose_delays(
    candidates: list[list[_Candidate]], margins: Array, initial_s: float, anchor_s: float
) -> tuple[Array, win.Mask]:
    """Choose each block's delay, and say whether it is settled.

    The candidate nearest ``anchor_s`` is kept unless another leads it clearly. A block without
    candidates repeats the last choice, or ``initial_s`` before the first.
    """
    delay_s, settled, lead_needed = initial_s, False, _FIRST_LEAD
    block_delay_s, block_settled = [], []
    for in_block, margin in zip(candidates, margins, strict=True):
        if in_block:
            incumbent = min(in_block, key=lambda one: abs(one.lag_s - anchor_s))
            leader = max(in_block, key=lambda one: (one.lead_over(incumbent), one.lag_s))
            overtaken = leader.lead_over(incumbent) > lead_needed
            chosen = leader if overtaken else incumbent
            delay_s = chosen.lag_s
            settled = _is_settled(chosen, in_block, margin)
            if chosen.share > _ESTABLISHED_SHARE:
                anchor_s = chosen.lag_s
                if overtaken:
                    lead_needed = min(2 * lead_needed, _LARGEST_LEAD)
        block_delay_s.append(delay_s)
        block_settled.append(settled)
    return np.array(block_delay_s), np.array(block_settled)


def _is_settled(chosen: _Candidate, candidates: list[_Candidate], margin: float) -> bool:
    """Say whether the chosen lag leads the best of its rivals by one ``margin`` for each rival."""
    rivals = [one for one in candidates if abs(one.lag_s - chosen.lag_s) > _SAME_CANDIDATE_S]
    return all(rival.score < chosen.score - len(rivals) * margin for rival in rivals)
