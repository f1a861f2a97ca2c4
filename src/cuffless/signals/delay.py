"""Follow the delay from a heartbeat to its own pulse.

Monitors can delay a pulse past the next beat, so "the next pulse" is not a safe rule. Pulses arrive
at several lags after each beat, one per cycle. At the right lag they come steadily. Paired with a
neighbour of its beat, a pulse's lag inherits every change of the interval between beats.

The work has three steps, on a grid of five-second blocks by lags:

1. Count the pulses at each lag, and score how steadily they arrive (``_lags.evidence``).
2. Take the lags at which most beats have a pulse as the candidates (``_Grid.candidates``).
3. Start from the shortest, and keep to it unless a rival clearly leads (``_choose_delays``).

A change of mind moves the arrival time by a whole beat, which is worse than being a beat out
throughout. So once the opening is over, it takes a rhythm that is irregular enough to prove it.

A score is a log likelihood, summed over pulses. The thresholds are empirical.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from cuffless.data.recording import Array
from cuffless.signals import _windows as win
from cuffless.signals._lags import BLOCK_S, LAG_STEP_S, arrival_shares, evidence, fading_sum

# A candidate has the largest share among this many lags (0.3 s), since true ones lie a cycle apart.
_PEAK_WIDTH_LAGS = 15
# Its share exceeds the first of these, and the second times the largest share of its block.
_CANDIDATE_SHARE, _CANDIDATE_SHARE_OF_BEST = 0.45, 0.5
# Only a candidate with a share above this becomes the delay from which later blocks start.
_ESTABLISHED_SHARE = 0.7
# That delay holds, though no candidate, while it has this share of the nearest candidate's pulses.
# Noise thins them out, but only a step in the monitor's delay leaves none.
_HELD_SHARE = 0.4
# A lag takes the best score among this many lags around it. A mark that goes to and fro between two
# waves splits every lag in two, and rivals must not be judged on different halves.
_POOLED_LAGS = 11
# No monitor in the development records is slower than the first of these times. From there to the
# second, a lag loses up to this score.
_IMPLAUSIBLE_S, _IMPLAUSIBLE_COST = (1.3, 1.4), 20.0

# The score by which a rival must lead at first. Each change of mind doubles it, up to the second
# value, or a regular rhythm would go to and fro.
_FIRST_LEAD, _LARGEST_LEAD = 4.0, 25.0
# After the opening, it must also lead by this much for each beat seen. Breathing and misplaced
# marks gave wrong lags up to about 0.15 in the development records.
_LEAD_PER_BEAT = 0.2
# Lags within this time of a known delay start with this score, so that it is not given up lightly.
_KNOWN_WITHIN_S, _HEAD_START = 0.12, 25.0
# Two neighbouring lags can tie for one candidate, so a rival lies further away than this.
_SAME_CANDIDATE_S = 0.1
# A delay this far from the last is another one: the lags of a pulse lie at least so far apart.
_OTHER_DELAY_S = 0.2
# A move within this share of a cycle of a whole number of cycles is one of whole beats.
_WHOLE_BEAT_TOLERANCE = 0.2
# A delay is settled if it leads by this score for each rival. The margin grows with the beats seen:
# breathing moves both intervals by a few ms, and so can favour any rival without end.
_SETTLED_MARGIN, _SETTLED_MARGIN_PER_BEAT = 3, 0.02


@dataclass(frozen=True, eq=False)
class Delays:
    """What :func:`weigh_delays` finds. Every array has the shape (beats,).

    Attributes
    ----------
    delay_s, settled : ndarray
        What :func:`follow_delay` returns.
    paired_anew : ndarray of bool
        True for the first beat after a change of mind, at which the delay moves by whole beats.
    likeliest_s : ndarray
        The delay, in seconds, that would be chosen if a change of mind did no harm.
    """

    delay_s: Array
    settled: win.Mask
    paired_anew: win.Mask
    likeliest_s: Array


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


@dataclass(frozen=True, eq=False)
class _Grid:
    """These are the ``shares`` and ``scores`` of every lag, with the shape (blocks, lags)."""

    lags_s: Array
    shares: Array
    scores: Array
    #: For each block, the block whose scores it goes by.
    judged_at: win.Indices

    def at(self, block: int, lag_s: float) -> _Candidate:
        """Describe the lag that is nearest to ``lag_s`` in one block."""
        lag = min(max(round((lag_s - self.lags_s[0]) / LAG_STEP_S), 0), len(self.lags_s) - 1)
        latest = self.judged_at[block]
        return _Candidate(
            lag_s=float(self.lags_s[lag]),
            share=float(self.shares[block, lag]),
            score=float(self.scores[latest, lag]),
            previous_score=float(self.scores[max(latest - 1, 0), lag]),
        )

    @cached_property
    def candidates(self) -> list[list[_Candidate]]:
        """List, for each block, the lags at which pulses are arriving, shortest first."""
        is_peak = self.shares == ndimage.maximum_filter1d(self.shares, _PEAK_WIDTH_LAGS, axis=1)
        best_share = self.shares.max(axis=1, keepdims=True)
        least_share = np.maximum(_CANDIDATE_SHARE, _CANDIDATE_SHARE_OF_BEST * best_share)
        candidates: list[list[_Candidate]] = [[] for _ in self.judged_at]
        for block, lag in np.argwhere(is_peak & (self.shares > least_share)).tolist():
            candidates[block].append(self.at(block, self.lags_s[lag]))
        return candidates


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
    delays = weigh_delays(beats_s, pulses_s, within_s, known_s, wait_s)
    return delays.delay_s, delays.settled


def weigh_delays(
    beats_s: Array,
    pulses_s: Array,
    within_s: tuple[float, float],
    known_s: float = np.nan,
    wait_s: float = win.WARM_UP_S,
) -> Delays:
    """Do as :func:`follow_delay` does, and tell of the changes of mind that were made or withheld.

    Parameters
    ----------
    beats_s, pulses_s, within_s, known_s, wait_s
        As for :func:`follow_delay`.

    Returns
    -------
    Delays
        The delay of each beat, and what is known about it.

    Examples
    --------
    A pacemaker stops after 100 beats, and only then does the rhythm show the true delay.

    >>> import numpy as np
    >>> from cuffless.signals.delay import weigh_delays
    >>> beats_s = np.cumsum([0.5] * 100 + [0.4, 0.5, 0.6] * 30)
    >>> delays = weigh_delays(beats_s, beats_s + 0.91, within_s=(0.12, 1.5))
    >>> delays.delay_s[[0, -1]].round(1).tolist(), int(delays.paired_anew.sum())
    ([0.4, 0.9], 1)
    """
    if len(beats_s) == 0 or len(pulses_s) == 0:
        delay_s, never = np.full(len(beats_s), known_s), np.zeros(len(beats_s), dtype=bool)
        return Delays(delay_s, settled=never, paired_anew=never, likeliest_s=delay_s)
    lags_s = np.arange(*within_s, LAG_STEP_S) + LAG_STEP_S / 2
    beats_s, pulses_s = beats_s - beats_s[0], pulses_s - beats_s[0]
    arrivals, steadiness = evidence(beats_s, pulses_s, lags_s)

    n_blocks = len(arrivals)
    block_of_beat = (beats_s // BLOCK_S).astype(int)
    beat_counts = np.bincount(block_of_beat, minlength=n_blocks).astype(float)
    # A block is judged on the evidence up to itself, or up to the end of the wait if that is later.
    last_waiting = int(min(wait_s / BLOCK_S, n_blocks) - 1)
    judged_at = np.maximum(np.arange(n_blocks), last_waiting)

    scores = ndimage.maximum_filter1d(fading_sum(steadiness), _POOLED_LAGS, axis=1)
    scores -= np.interp(lags_s, _IMPLAUSIBLE_S, (0, _IMPLAUSIBLE_COST))
    if np.isfinite(known_s):
        scores[:, np.abs(lags_s - known_s) < _KNOWN_WITHIN_S] += _HEAD_START
        initial_s = known_s
    else:
        opening = steadiness[: last_waiting + 1].sum(axis=0)
        initial_s = lags_s[opening.argmax()] if opening.any() else known_s

    grid = _Grid(lags_s, arrival_shares(arrivals, beat_counts), scores, judged_at)
    beats_seen = fading_sum(beat_counts)[judged_at]
    extra_leads = np.where(judged_at > last_waiting, _LEAD_PER_BEAT * beats_seen, 0)
    margins = _SETTLED_MARGIN + _SETTLED_MARGIN_PER_BEAT * beats_seen
    likeliest_s, _, _ = _choose_delays(grid, np.zeros(n_blocks), margins, initial_s, known_s)
    # A noisy first block may lack the true lag, so the opening starts from the lag that it ends on.
    established_s = known_s
    if np.isnan(known_s) and grid.candidates[last_waiting]:
        after_opening = grid.at(last_waiting, likeliest_s[last_waiting])
        if after_opening.share > _ESTABLISHED_SHARE:
            established_s = after_opening.lag_s
    delay_s, settled, overtaken = _choose_delays(
        grid, extra_leads, margins, initial_s, established_s
    )
    return Delays(
        delay_s=delay_s[block_of_beat],
        settled=settled[block_of_beat],
        paired_anew=_changes_of_mind(beats_s, delay_s[block_of_beat], overtaken[block_of_beat]),
        likeliest_s=likeliest_s[block_of_beat],
    )


def _choose_delays(
    grid: _Grid, extra_leads: Array, margins: Array, initial_s: float, established_s: float
) -> tuple[Array, win.Mask, win.Mask]:
    """Choose each block's delay, and say whether it is settled and whether it overtook another.

    The incumbent is kept unless a rival leads it clearly, and by the block's extra lead as well.
    A block without candidates repeats the last choice, or ``initial_s`` before the first.
    """
    delay_s, settled, lead_needed = initial_s, False, _FIRST_LEAD
    block_delay_s, block_settled = [], []
    overtaken = np.zeros(len(margins), dtype=bool)
    for block, in_block in enumerate(grid.candidates):
        if in_block:
            incumbent = _incumbent(grid, block, established_s)
            leader = max(in_block, key=lambda one: (one.lead_over(incumbent), one.lag_s))
            # Until a delay is established, there is no mind to change.
            extra_lead = 0 if np.isnan(established_s) else extra_leads[block]
            overtaken[block] = leader.lead_over(incumbent) > lead_needed + extra_lead
            chosen = leader if overtaken[block] else incumbent
            delay_s = chosen.lag_s
            settled = _is_settled(chosen, in_block, margins[block])
            if chosen.share > _ESTABLISHED_SHARE:
                established_s = chosen.lag_s
                if overtaken[block]:
                    lead_needed = min(2 * lead_needed, _LARGEST_LEAD)
        block_delay_s.append(delay_s)
        block_settled.append(settled)
    return np.array(block_delay_s), np.array(block_settled), overtaken


def _incumbent(grid: _Grid, block: int, established_s: float) -> _Candidate:
    """Give the lag that continues the established delay, or the shortest if there is none yet."""
    candidates = grid.candidates[block]
    if np.isnan(established_s):
        return candidates[0]
    nearest = min(candidates, key=lambda one: abs(one.lag_s - established_s))
    if abs(nearest.lag_s - established_s) < _OTHER_DELAY_S:
        return nearest
    held = grid.at(block, established_s)
    return held if held.share > _HELD_SHARE * nearest.share else nearest


def _changes_of_mind(beats_s: Array, delay_s: Array, overtaken: win.Mask) -> win.Mask:
    """Mark the first beat of each new delay that overtook the last, or is whole beats from it.

    Any other new delay is a step of the monitor's.
    """
    move_s = np.abs(np.diff(delay_s, prepend=np.nan))
    moved = np.flatnonzero(move_s > _OTHER_DELAY_S)
    changes = np.zeros(len(beats_s), dtype=bool)
    if len(moved):
        cycle_s = win.local_median(np.diff(beats_s, prepend=np.nan), beats_s)
        cycles = move_s[moved] / cycle_s[moved]
        whole_beats = np.abs(cycles - np.maximum(np.rint(cycles), 1)) < _WHOLE_BEAT_TOLERANCE
        changes[moved] = overtaken[moved] | whole_beats
    return changes


def _is_settled(chosen: _Candidate, candidates: list[_Candidate], margin: float) -> bool:
    """Say whether the chosen lag leads the best of its rivals by one ``margin`` for each rival."""
    rivals = [one for one in candidates if abs(one.lag_s - chosen.lag_s) > _SAME_CANDIDATE_S]
    return all(rival.score < chosen.score - len(rivals) * margin for rival in rivals)
