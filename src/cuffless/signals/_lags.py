"""The evidence for each lag from a heartbeat to a pulse: step 1 of ``delay``.

It lies on a grid of blocks of time by lags. A score is a log likelihood, summed over pulses. The
thresholds are empirical.
"""

import numpy as np
from scipy import ndimage, signal

from cuffless.data.recording import Array
from cuffless.signals import _windows as win

# The grid: lags are tried this far apart, and the choice is made anew after each block.
LAG_STEP_S, BLOCK_S = 0.02, 5.0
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


def evidence(beats_s: Array, pulses_s: Array, lags_s: Array) -> tuple[Array, Array]:
    """Count the pulses that arrive, and score how steadily, both with the shape (blocks, lags)."""
    # List every pairing of a beat with a pulse that lies within the range of lags.
    shortest_s = lags_s[0] - LAG_STEP_S / 2
    nearby = win.neighbours(pulses_s, beats_s + shortest_s, beats_s + lags_s[-1])
    beat, column = np.nonzero(nearby >= 0)
    pulse_s = pulses_s[nearby[beat, column]]
    lag_s = pulse_s - beats_s[beat]

    # A pairing counts in its pulse's block, so that all rivals are judged on the same pulses.
    block = np.maximum(pulse_s / BLOCK_S, 0).astype(int)
    lag = np.maximum((lag_s - shortest_s) / LAG_STEP_S, 0).astype(int)
    n_blocks = int((beats_s[-1] + max(lags_s[-1], 0)) // BLOCK_S) + 1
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


def fading_sum(per_block: Array) -> Array:
    """Sum the blocks so far, with exponential forgetting: s[k] = x[k] + retention * s[k - 1]."""
    retention = np.exp(-BLOCK_S / _MEMORY_S)
    return signal.lfilter([1], [1, -retention], per_block, axis=0)


def arrival_shares(arrivals: Array, beat_counts: Array) -> Array:
    """Give the share of beats that have a pulse at each lag, over a block and the one before."""
    recent_arrivals = signal.lfilter([1, 1], [1], arrivals, axis=0)
    recent_beats = signal.lfilter([1, 1], [1], beat_counts)
    return recent_arrivals / np.maximum(recent_beats, _FEWEST_BEATS)[:, None]
