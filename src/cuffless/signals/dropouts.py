"""The samples at which a channel records nothing: it is missing, flat or clipped."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cuffless.data.recording import Array, Channel
from cuffless.signals import _windows as win

#: A gap shorter than this, in seconds, is bridged without harm.
SHORT_GAP_S = 0.02
# A live signal does not stand still this long, nor this long at its extreme. Both are empirical.
_FLAT_S, _CLIPPED_S = 0.5, 0.06
# However slow the sampling, one sample alone is no gap, and one repeat no clipping.
_SHORTEST_RUN_SAMPLES = 2
# The extremes are those of a minute: a sample's own block, and so many before and after it.
_BLOCKS_BEFORE, _BLOCKS_AFTER = 22, 1


def is_missing(channel: Channel) -> win.Mask:
    """Mark the samples of the gaps that are too long to bridge.

    Parameters
    ----------
    channel : Channel
        The signal, in which NaN marks a gap.

    Returns
    -------
    ndarray of bool, shape (samples,)
        True in each gap of at least 20 ms and two samples.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.data.recording import Channel
    >>> from cuffless.signals.dropouts import is_missing
    >>> is_missing(Channel("PPG", 100, np.array([np.nan, 1, np.nan, np.nan]))).tolist()
    [False, False, True, True]
    """
    shortest = max(_SHORTEST_RUN_SAMPLES, SHORT_GAP_S * channel.fs)
    return _in_runs(~np.isfinite(channel.values), shortest)


def is_flat_or_clipped(channel: Channel) -> win.Mask:
    """Mark the samples that stand still for long, or briefly at the extreme value of a minute.

    Parameters
    ----------
    channel : Channel
        A PPG or a pressure, in any unit.

    Returns
    -------
    ndarray of bool, shape (samples,)
        True where a sample repeats the one before it, in such a stretch.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.data.recording import Channel
    >>> from cuffless.signals.dropouts import is_flat_or_clipped
    >>> is_flat_or_clipped(Channel("PPG", 25, np.array([1.0, 5, 5, 5, 2]))).tolist()
    [False, False, True, True, False]
    """
    x, fs = channel.values, channel.fs
    repeats = np.append(False, x[1:] == x[:-1])
    at_extreme = (x == _local_extreme(channel, np.fmax)) | (x == _local_extreme(channel, np.fmin))
    flat = _in_runs(repeats, _FLAT_S * fs)
    clipped = _in_runs(repeats & at_extreme, max(_SHORTEST_RUN_SAMPLES, _CLIPPED_S * fs))
    return flat | clipped


def _local_extreme(channel: Channel, extreme: np.ufunc) -> Array:
    """Give the highest (``np.fmax``) or lowest (``np.fmin``) value of each sample's minute."""
    x, fs = channel.values, channel.fs
    block_starts = np.arange(0, len(x), round(win.BLOCK_S * fs))
    per_block = np.pad(extreme.reduceat(x, block_starts), (_BLOCKS_BEFORE, _BLOCKS_AFTER), "edge")
    minutes = sliding_window_view(per_block, _BLOCKS_BEFORE + 1 + _BLOCKS_AFTER)
    return win.per_sample(extreme.reduce(minutes, axis=1), len(x), fs)


def _in_runs(flags: win.Mask, shortest: float) -> win.Mask:
    """Keep the flags that stand in a run of at least ``shortest`` samples."""
    runs = win.runs(flags)
    lengths = runs[:, 1] - runs[:, 0]
    kept = np.zeros(len(flags), dtype=bool)
    for start, stop in runs[lengths >= shortest]:
        kept[start:stop] = True
    return kept
