"""Operations on one window per beat, done for all beats at once.

Each looks a fixed time ahead at most, and none takes a scale from the whole signal. So a beat does
not depend on the far future, and an artefact harms only its neighbours.

Throughout, ``x`` is a signal of shape (samples,) at ``fs`` Hz. Positions are in samples, unless a
name ends in ``_s``, and times are in rising order. A *block* is ``BLOCK_S`` of signal.
The thresholds are empirical. Each comment says what one is for, and its value was found by trial.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import ndimage, signal

from cuffless.data.recording import Array

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

#: A block is long enough to hold a beat at 25 a minute.
BLOCK_S = 2.5
#: At the start there is no past to learn from, so choices wait for this much signal.
WARM_UP_S = 25.0
#: Added to a divisor, this prevents 0 / 0. It is too small to matter in any unit.
TINY = 1e-300

#: Between these times from a peak, its own complex is over and no heart has beaten again.
_OSCILLATION_WITHIN_S = (0.06, 0.21)
#: A crest there with this share of the peak's height is its like.
_OSCILLATION_HEIGHT = 0.8
#: Between the two, the signal falls below this share. If it does not, they are one broad crest.
_OSCILLATION_TROUGH = 0.5
#: A range below this share of the signal's level is rounding, and not movement.
_FLAT_RANGE = 1e-9

#: The typical peak is a median over this many blocks, which outvotes two spoilt ones.
_TYPICAL_BLOCKS = 5
#: In a pause or a flat stretch, the least ripple must not grow into a beat. So the typical peak
#: keeps this share of its median over so much of the past,
_FLOOR_SHARE = 0.1
_FLOOR_MEMORY_S = 120
#: and, where the past is flat too, this share of the highest peak in the adjoining blocks.
_FLOOR_SHARE_OF_ADJOINING = 1e-3

#: A share counts at least this many places, so that three flags give no more than 0.6.
_FEWEST_FOR_SHARE = 5

#: The usual shape, or template, is renewed this often,
_TEMPLATE_STEP_S = 5
#: from the beats that lie so long before and after the start of that step,
_TEMPLATE_BEFORE_S = 15
_TEMPLATE_AFTER_S = 7.5
#: and at first from this much signal.
_TEMPLATE_WARM_UP_S = 20
#: A shape repeats if it correlates this well with the one before or, as in a bigeminy, two before.
_REPEAT_CORRELATION = 0.85
#: Two shapes that are straight lines have no variance left once the slope is out. This is a floor.
_LEAST_RESIDUAL_VARIANCE = 1e-12

#: Votes on the polarity fade with this time constant, so that a changed lead is followed.
_VOTE_MEMORY_S = 60
#: A change of mind takes this many votes for each one against, and this many more.
_DECISIVE_RATIO = 2
_DECISIVE_MARGIN = 1


def argmax_between(x: Array, start: NDArray, stop: NDArray, tilt: Array | None = None) -> Indices:
    """Find the index of the largest ``x`` in each window from ``start`` to ``stop``.

    The ends are rounded, kept within the signal, and included. ``tilt`` gives each window a slope,
    in units of ``x`` per sample, that is added first.

    >>> import numpy as np
    >>> from cuffless.signals._windows import argmax_between
    >>> argmax_between(np.array([0.0, 5, 1, 2, 9]), np.array([0, 2]), np.array([2, 3])).tolist()
    [1, 3]
    """
    first = np.clip(np.rint(start).astype(np.intp), 0, len(x) - 1)
    last = np.clip(np.rint(stop).astype(np.intp), first, len(x) - 1)
    span = last - first
    # Each window is copied into a row as long as the longest. A view does that fastest, but has
    # no rows that run past the end of the signal.
    offsets = np.arange(span.max(initial=0) + 1)
    last_whole_row = len(x) - len(offsets)
    rows = sliding_window_view(x, len(offsets))[np.minimum(first, last_whole_row)]
    overruns = first > last_whole_row
    rows[overruns] = x.take(first[overruns, None] + offsets, mode="clip")
    if tilt is not None:
        rows += tilt[:, None] * offsets
    rows[offsets > span[:, None]] = -np.inf
    return first + rows.argmax(axis=1)


def vertex(x: Array, index: Indices) -> Array:
    """Place each extremum to less than a sample, by the parabola through three samples.

    >>> import numpy as np
    >>> from cuffless.signals._windows import vertex
    >>> vertex(-((np.arange(5) - 2.25) ** 2), np.array([2])).tolist()
    [2.25]
    """
    before, after = x[np.maximum(index - 1, 0)], x[np.minimum(index + 1, len(x) - 1)]
    curvature = before - 2 * x[index] + after
    shift = np.divide(before - after, 2 * curvature, out=np.zeros(len(index)), where=curvature != 0)
    # Beyond half a sample, another sample would have been the extremum.
    return np.clip(index + np.clip(shift, -0.5, 0.5), 0, len(x) - 1)


def values_at(x: Array, position: NDArray) -> Array:
    """Interpolate linearly at positions of any shape. The ends are held, and NaN gives NaN.

    >>> import numpy as np
    >>> from cuffless.signals._windows import values_at
    >>> values_at(np.array([0.0, 10, 30]), np.array([1.5, 7, np.nan])).tolist()
    [20.0, 30.0, nan]
    """
    inside = np.clip(position, 0, len(x) - 1)
    below = np.fmax(inside, 0).astype(np.intp)  # fmax turns NaN into a valid index
    before, after = x.take(below), x.take(below + 1, mode="clip")
    return before + (inside - below) * (after - before)


def any_between(flags: Mask, start: Array, stop: Array) -> Mask:
    """Tell whether each window of indices, ends included, holds a raised flag."""
    raised = np.flatnonzero(flags)
    return np.searchsorted(raised, stop, "right") > np.searchsorted(raised, start)


def oscillates(x: Array, peaks: Indices, fs: float) -> Mask:
    """Mark the peaks that have their like on both sides, sooner than a heart could beat again."""
    near_s, far_s = _OSCILLATION_WITHIN_S
    before = argmax_between(x, peaks - far_s * fs, peaks - near_s * fs)
    after = argmax_between(x, peaks + near_s * fs, peaks + far_s * fs)
    trough_before = x[argmax_between(-x, before, peaks)]
    trough_after = x[argmax_between(-x, peaks, after)]
    height = np.abs(x[peaks])
    has_likes = np.minimum(x[before], x[after]) > _OSCILLATION_HEIGHT * height
    return has_likes & (np.maximum(trough_before, trough_after) < _OSCILLATION_TROUGH * height)


def block_starts(samples: int, fs: float) -> Indices:
    """Give the first index of each block of a signal. The last block may be short."""
    return np.arange(0, samples, round(BLOCK_S * fs))


def block_maxima(x: Array, fs: float) -> Array:
    """Give the largest sample of each block, or NaN if one is missing."""
    return np.maximum.reduceat(x, block_starts(len(x), fs))


def alive(x: Array, fs: float) -> Mask:
    """Mark the blocks in which the signal is whole, and moves."""
    highest, lowest = block_maxima(x, fs), -block_maxima(-x, fs)
    return highest - lowest > _FLAT_RANGE * np.abs(highest)


def per_sample(blocks: Array, samples: int, fs: float) -> Array:
    """Repeat each block's value for all of its samples, to the shape (samples,)."""
    return np.repeat(blocks, round(BLOCK_S * fs))[:samples]


def typical_peak(x: Array, fs: float) -> Array:
    """Give the height of the nearby beats at every sample, unmoved by short artefacts and pauses.

    It is a running median of the blocks' maxima, in the unit of ``x``, and always above zero.
    """
    maxima = block_maxima(x, fs)
    blocks = np.arange(len(maxima))
    middle_s = (blocks + 0.5) * BLOCK_S
    long_median = local_median(maxima, middle_s, _FLOOR_MEMORY_S, after_s=0, warm_up_s=WARM_UP_S)
    adjoining = ndimage.maximum_filter1d(maxima, size=3)
    floor = np.maximum(_FLOOR_SHARE * long_median, _FLOOR_SHARE_OF_ADJOINING * adjoining + TINY)
    level = np.maximum(ndimage.median_filter(maxima, _TYPICAL_BLOCKS, mode="mirror"), floor)
    block_ends = (blocks + 1) * round(BLOCK_S * fs)
    return np.interp(np.arange(len(x)), block_ends, level)


def neighbours(time_s: Array, start_s: Array, stop_s: Array) -> Indices:
    """Give each window a row with the indices of the times in it, ends included, padded with -1.

    >>> import numpy as np
    >>> from cuffless.signals._windows import neighbours
    >>> neighbours(np.array([1.0, 2, 3]), np.array([0, 2.5]), np.array([2, 9])).tolist()
    [[0, 1], [2, -1]]
    """
    first, stop = np.searchsorted(time_s, start_s), np.searchsorted(time_s, stop_s, "right")
    index = first[:, None] + np.arange((stop - first).max(initial=1))
    return np.where(index < stop[:, None], index, -1)


def local_median(
    values: Array, time_s: Array, before_s: float = 10, after_s: float = 2, warm_up_s: float = 8
) -> Array:
    """Take the median of the known values around each time, or NaN if there is none.

    ``values`` and ``time_s`` have the shape (beats,). Each window runs from ``before_s`` before its
    time to ``after_s`` after it, but at least until the time ``warm_up_s``.

    >>> import numpy as np
    >>> from cuffless.signals._windows import local_median
    >>> local_median(np.array([1, 3, np.nan, 8]), np.array([10.0, 11, 12, 13]), 2, 0).tolist()
    [1.0, 2.0, 2.0, 5.5]
    """
    known = np.isfinite(values) & np.isfinite(time_s)
    index = neighbours(time_s[known], time_s - before_s, np.maximum(time_s + after_s, warm_up_s))
    # The padding of -1 picks the appended NaN, which sorts last.
    ordered = np.sort(np.append(values[known], np.nan)[index], axis=1)
    rows, count = np.arange(len(index)), (index >= 0).sum(axis=1)
    return (ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]) / 2


def local_share(flags: Mask, time_s: Array, start_s: Array, stop_s: Array) -> Array:
    """Give the share of raised flags in each window. One with few flags is filled up to five."""
    raised_so_far = np.append(0, np.cumsum(flags))
    first, stop = np.searchsorted(time_s, start_s), np.searchsorted(time_s, stop_s, "right")
    raised = raised_so_far[stop] - raised_so_far[first]
    return raised / np.maximum(stop - first, _FEWEST_FOR_SHARE)


def likeness(rows: Array, time_s: Array, inside: Mask | None = None, level: bool = False) -> Array:
    """Correlate each beat's shape with the median shape of about the last 20 s.

    Parameters
    ----------
    rows : ndarray, shape (beats, points)
        The shapes, in any unit.
    time_s : ndarray, shape (beats,)
        The time of each.
    inside : ndarray of bool, shape (beats, points), optional
        The part of each row that is compared. The default is all of it.
    level : bool
        Whether to take the slope out of both shapes first. It applies only with ``inside``.

    Returns
    -------
    ndarray, shape (beats,)
        Pearson's correlation, or 0 where no shape nearby repeats.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.signals._windows import likeness
    >>> rows = np.array([[0.0, 1, 0], [0, 2, 0], [0, -1, 0], [5, 6, 5]])
    >>> likeness(rows, np.arange(4.0)).round(3).tolist()
    [1.0, 1.0, -1.0, 1.0]
    """
    if len(rows) == 0:
        return np.zeros(0)
    shapes = unit(rows)
    templates = usual_shapes(shapes, time_s)
    if inside is None:
        return row_dot(shapes, unit(templates))
    own, usual = unit(shapes, inside), unit(templates, inside)
    if level:
        return _correlation_without_slope(own, usual, inside)
    return row_dot(own, usual)


def usual_shapes(shapes: Array, time_s: Array) -> Array:
    """Give each of some :func:`unit` rows the median shape of about the last 20 s, or zeros."""
    steps, step_of_beat = np.unique(time_s // _TEMPLATE_STEP_S, return_inverse=True)
    return _templates(shapes, time_s, _TEMPLATE_STEP_S * steps)[step_of_beat]


def _templates(shapes: Array, time_s: Array, at_s: Array) -> Array:
    """Take the median shape around each time ``at_s``, as (times, points), or zeros if none.

    Only shapes that repeat go into the median, so that noise does not spoil it for long.
    """
    repeats = np.zeros(len(shapes), dtype=bool)
    for lag in (1, 2):
        repeats[lag:] |= row_dot(shapes[lag:], shapes[:-lag]) > _REPEAT_CORRELATION
    stop_s = np.maximum(at_s + _TEMPLATE_AFTER_S, _TEMPLATE_WARM_UP_S)
    index = neighbours(time_s[repeats], at_s - _TEMPLATE_BEFORE_S, stop_s)
    # The padding of -1 picks the appended row of NaN, which sorts last.
    padded = np.vstack([shapes[repeats], np.full(shapes.shape[1], np.nan)]).astype(np.float32)
    ordered = np.sort(padded.T[:, index], axis=2)  # (points, times, neighbours)
    count = (index >= 0).sum(axis=1)
    upper_median = ordered[:, np.arange(len(index)), count // 2]
    return np.nan_to_num(upper_median.T).astype(float)


def _correlation_without_slope(a: Array, b: Array, inside: Mask) -> Array:
    """Give the partial correlation of two sets of :func:`unit` rows, given a straight line."""
    line = unit(np.broadcast_to(np.arange(a.shape[1], dtype=float), a.shape), inside)
    r_ab, r_a_line, r_b_line = row_dot(a, b), row_dot(a, line), row_dot(b, line)
    residual_variance = np.maximum((1 - r_a_line**2) * (1 - r_b_line**2), _LEAST_RESIDUAL_VARIANCE)
    return (r_ab - r_a_line * r_b_line) / np.sqrt(residual_variance)


def unit(rows: Array, inside: Mask | None = None) -> Array:
    """Give each row a mean of 0 and a length of 1, so that products of rows are correlations.

    With ``inside``, a mask of the same shape, only that part counts and the rest becomes 0.
    """
    if inside is None:
        centred = rows - rows.mean(axis=1, keepdims=True)
    else:
        weight = inside.astype(float)
        mean = row_dot(rows, weight) / weight.sum(axis=1)
        centred = (rows - mean[:, None]) * weight
    length = np.sqrt(row_dot(centred, centred))
    return centred / np.maximum(length, TINY)[:, None]


def row_dot(a: NDArray, b: NDArray) -> Array:
    """Give the dot product of each row of ``a`` with the same row of ``b``."""
    return np.einsum("ij,ij->i", a, b)


def upside_down(down: Mask, up: Mask, at_first: float) -> Mask:
    """Tell for each block whether to turn the signal over, from the blocks' votes so far.

    ``down`` and ``up`` have the shape (blocks,), and a block may abstain. At first, turning takes
    more than ``at_first`` votes down for each one up. A change of mind takes two to one.
    """
    blocks = np.arange(len(down))
    # Blocks within the warm-up go by the count at its end.
    last_of_warm_up = min(round(WARM_UP_S / BLOCK_S), len(down)) - 1
    counted_at = np.maximum(blocks, last_of_warm_up)
    downs, ups = _fading_count(down)[counted_at], _fading_count(up)[counted_at]

    turned = downs > at_first * ups
    clearly_down = downs > _DECISIVE_RATIO * ups + _DECISIVE_MARGIN
    clearly_up = ups > _DECISIVE_RATIO * downs + _DECISIVE_MARGIN
    # Each block follows the latest clear count, or the first count if none has been clear.
    latest_clear = np.maximum.accumulate(np.where(clearly_down | clearly_up, blocks, 0))
    return turned[latest_clear]


def _fading_count(votes: Mask) -> Array:
    """Count the votes up to each block, with weights that decay exponentially with their age."""
    decay = np.exp(-BLOCK_S / _VOTE_MEMORY_S)
    return signal.lfilter([1], [1, -decay], np.asarray(votes, dtype=float))


def runs(flags: Mask) -> Indices:
    """Give the start and the stop of each run of raised flags, as (runs, 2).

    >>> import numpy as np
    >>> from cuffless.signals._windows import runs
    >>> runs(np.array([True, True, False, True])).tolist()
    [[0, 2], [3, 4]]
    """
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
