"""R peaks that the PPG contradicts.

A jolt of an electrode can look like an early beat. But a real early beat has a pulse, or disturbs
the pulses around it. If they go on at their steady pace, the heart did not beat between them.

The thresholds are empirical: each comment says what its value separates.
"""

import numpy as np

from cuffless.data.recording import Array
from cuffless.signals import _windows as win
from cuffless.signals.pairing import NO_PULSE, pair
from cuffless.signals.quality import QRS_LIKENESS

# Two pulses are one cycle apart if their interval is within this share of the usual one. An early
# beat that resets the rhythm adds at least a third of a cycle.
_CYCLE_TOLERANCE = 0.2
# They vouch for their R peaks if their delays agree this closely, which those of noise seldom do.
_SAME_DELAY_S = 0.06
# A complex that correlates this well with the usual one is a beat, even if it moves no blood.
_USUAL_LIKENESS = 0.97

# The early beats of a bigeminy may all lack a pulse, and then the pulses are steady too. Unlike
# jolts, they keep their distance from the beat before, the coupling interval, to within this time.
_SAME_COUPLING_S = 0.05
# It must do so in this many other cycles, this long before or after.
_FEWEST_COUPLED, _COUPLED_WITHIN_S = 2, 4
# A wave that always comes sooner than this is a T wave.
_SHORTEST_COUPLING_S = 0.36
# The pause after an early beat is at least this many times its coupling interval.
_PAUSE_RATIO = 1.2


def is_contradicted(r_s: Array, likeness: Array, pulses_s: Array, delay_s: Array) -> win.Mask:
    """Mark the R peaks that lie between two successive beats of an undisturbed pulse.

    Parameters
    ----------
    r_s : ndarray, shape (beats,)
        The times of the R peaks, in seconds and in order.
    likeness : ndarray, shape (beats,)
        The correlation of each complex with the usual one.
    pulses_s : ndarray, shape (pulses,)
        The times of the PPG's sure upstrokes, in seconds and in order.
    delay_s : ndarray, shape (beats,)
        The expected time from each R peak to its pulse, in seconds.

    Returns
    -------
    ndarray of bool, shape (beats,)
        True for a detection that is no heartbeat.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.signals.contradictions import is_contradicted
    >>> r_s, pulses_s = np.array([1, 2, 2.5, 3, 4]), np.array([1.3, 2.3, 3.3, 4.3])
    >>> is_contradicted(r_s, np.array([1, 1, 0.8, 1, 1]), pulses_s, np.full(5, 0.3)).tolist()
    [False, False, True, False, False]
    """
    partner = pair(r_s, pulses_s, delay_s)
    # A false beat may have taken a tall dicrotic wave for its pulse, so odd ones are also left out.
    usual_partner = np.where(likeness < QRS_LIKENESS, NO_PULSE, partner)
    between_beats = _is_within_steady_cycle(r_s, pulses_s, partner)
    between_beats |= _is_within_steady_cycle(r_s, pulses_s, usual_partner)
    suspect = between_beats & (likeness < _USUAL_LIKENESS)
    return suspect & ~_is_bigeminy(r_s, partner == NO_PULSE)


def _is_within_steady_cycle(r_s: Array, pulses_s: Array, partner: win.Indices) -> win.Mask:
    """Mark the R peaks without a pulse that lie between two whose pulses are one cycle apart."""
    paired = np.flatnonzero(partner != NO_PULSE)
    own_s = pulses_s[partner[paired]]
    usual_s = win.local_median(np.diff(pulses_s, prepend=np.nan), pulses_s)[partner[paired]]

    # These have an entry for each paired beat but the first, about the cycle that it ends.
    one_cycle = np.abs(np.diff(own_s) / usual_s[1:] - 1) < _CYCLE_TOLERANCE
    same_delay = np.abs(np.diff(own_s - r_s[paired])) < _SAME_DELAY_S
    steady = one_cycle & same_delay

    ends_steady_cycle = np.zeros(len(paired) + 1, dtype=bool)
    ends_steady_cycle[1 : len(paired)] = steady
    next_paired = np.searchsorted(paired, np.arange(len(r_s)))
    return (partner == NO_PULSE) & ends_steady_cycle[next_paired]


def _is_bigeminy(r_s: Array, pulseless: win.Mask) -> win.Mask:
    """Mark the beats without a pulse that share their coupling interval with others nearby."""
    time_s = r_s[pulseless]
    coupling_s = np.diff(r_s, prepend=np.nan)[pulseless]
    pause_s = np.diff(r_s, append=np.nan)[pulseless]
    premature = (coupling_s > _SHORTEST_COUPLING_S) & (pause_s > _PAUSE_RATIO * coupling_s)
    nearby = win.neighbours(time_s, time_s - _COUPLED_WITHIN_S, time_s + _COUPLED_WITHIN_S)
    # The padding of -1 picks the appended NaN, which is like nothing.
    alike = np.abs(np.append(coupling_s, np.nan)[nearby] - coupling_s[:, None]) < _SAME_COUPLING_S
    others = alike.sum(axis=1) - 1

    coupled = np.zeros(len(r_s), dtype=bool)
    coupled[pulseless] = premature & (others >= _FEWEST_COUPLED)
    return coupled
