"""Take out the samples that no heart made, before a filter can spread them.

The thresholds are empirical. Each comment says what one is for, and its value was found by trial.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from cuffless.data.recording import Array, Channel, Recording
from cuffless.signals import _windows as win

#: A sample is judged by two neighbours on each side, so a channel needs this many.
_FEWEST_SAMPLES = 5
#: What stands in for an absent channel has the papers' rate, and a few samples to index.
_ABSENT_FS = 125.0
_ABSENT_SAMPLES = 3

# The next two are not whole numbers, on which a signal of whole numbers would fall to either side
# by its gain.
#: A spike stands out from its four neighbours by this many times their range.
_SPIKE_RANGES = 4.37
#: A value is off the scale if it lies outside the moving signal by this many times its range.
_OFF_SCALE_RANGES = 15.37

#: The neighbours are this far apart, so that a spike may be several samples wide at a high rate.
_WIDEST_SPIKE_S = 0.008
#: In an ECG that is sampled more slowly than this, the QRS complex itself is one sample wide.
_SHARP_ECG_FS = 100
#: It takes this much moving signal, about a beat, to tell its range.
_LEAST_MOVING_S = 1

#: A wrap jumps across more than this share of the signal's range in one step.
_WRAP_JUMP = 0.6
#: The steps beside it are less than this share of the jump, which tells it from a spike.
_WRAP_NEIGHBOUR_STEP = 0.3


def cleaned(recording: Recording) -> Recording:
    """Apply :func:`clean` to each channel of a recording.

    Parameters
    ----------
    recording : Recording
        It is not changed.

    Returns
    -------
    Recording
        A copy. A channel that is absent, or too short to judge, stays as it was.

    Examples
    --------
    >>> from cuffless import simulate
    >>> from cuffless.signals.cleaning import cleaned
    >>> recording = simulate(duration_s=10).recording
    >>> recording.abp.values[500:625] = -32768  # a device's mark for a gap
    >>> cleaned(recording).abp.missing
    0.1
    """
    channels: dict[str, Any] = {
        kind: clean(channel, kind)
        for kind, channel in recording.channels.items()
        if len(channel.values) >= _FEWEST_SAMPLES
    }
    return replace(recording, **channels)


def clean(channel: Channel | None, kind: str) -> Channel:
    """Bridge spikes, such as a pacemaker's, and mark as missing what stands far off the scale.

    A device marks a gap with a value at its converter's limit, and holds it while that lasts.

    Parameters
    ----------
    channel : Channel or None
        The signal, in any unit. It is not changed.
    kind : {"ecg", "ppg", "abp"}
        Which signal it is. An ECG below 100 Hz keeps its spikes, since they may be its R waves.

    Returns
    -------
    Channel
        A copy. A channel that is absent, or too short to judge, becomes a few missing samples.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.data.recording import Channel
    >>> from cuffless.signals.cleaning import clean
    >>> clean(Channel("ABP", 125, np.array([80.0, 81, 250, 83, 84])), "abp").values.tolist()
    [80.0, 81.0, 82.0, 83.0, 84.0]
    """
    if channel is None or len(channel.values) < _FEWEST_SAMPLES:
        return Channel("", _ABSENT_FS, np.full(_ABSENT_SAMPLES, np.nan))
    x, fs = channel.values, channel.fs
    spikes, level = _find_spikes(x, step=max(1, round(_WIDEST_SPIKE_S * fs)))
    values = np.where(_off_scale(x, fs, spikes), np.nan, x)
    if kind != "ecg" or fs >= _SHARP_ECG_FS:
        values[spikes] = level
    return replace(channel, values=values)


def wraps(channel: Channel) -> win.Mask:
    """Find where a signal leaves at one end of its range and comes back in at the other.

    Parameters
    ----------
    channel : Channel
        The signal, in any unit.

    Returns
    -------
    ndarray of bool, shape (samples,)
        True at the last sample before each such jump.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.data.recording import Channel
    >>> from cuffless.signals.cleaning import wraps
    >>> rising = np.array([230.0, 240, 250, 260, 270, 280])
    >>> wraps(Channel("PLETH", 125, rising % 256)).tolist()
    [False, False, True, False, False, False]
    """
    x, fs = channel.values, channel.fs
    found = np.zeros(len(x), dtype=bool)
    if len(x) < _FEWEST_SAMPLES:
        return found
    steps = np.diff(x)
    high, low = _bounds(x, fs)
    least_jump = win.per_sample(_WRAP_JUMP * (high - low), len(steps), fs)
    jumps = np.flatnonzero(np.abs(steps) > least_jump)
    jumps = jumps[(jumps > 0) & (jumps < len(steps) - 1)]
    # On both sides, the signal itself moves gently, and against the direction of the jump.
    beside = np.array([steps[jumps - 1], steps[jumps + 1]]) / steps[jumps]
    gently_against = (beside <= 0) & (beside > -_WRAP_NEIGHBOUR_STEP)
    found[jumps[gently_against.all(axis=0)]] = True
    return found


def _find_spikes(x: Array, step: int) -> tuple[win.Indices, Array]:
    """Find the samples far from their four neighbours, and the level between the inner two.

    The neighbours lie one and two times ``step`` samples to either side.
    """
    if len(x) <= 4 * step:
        return np.zeros(0, dtype=np.intp), np.zeros(0)
    # A quick test that every spike passes leaves few samples for the full one: the change into
    # the sample dwarfs the change within the pair of neighbours on either side.
    change = np.abs(x[step:] - x[:-step])
    into_sample = change[step : -2 * step]
    within_pairs = np.maximum(change[: -3 * step], change[3 * step :])
    candidates = 2 * step + np.flatnonzero(into_sample > (_SPIKE_RANGES - 1) * within_pairs)

    neighbours = x[candidates + step * np.array([[-2], [-1], [1], [2]])]
    level = (neighbours[1] + neighbours[2]) / 2
    is_spike = np.abs(x[candidates] - level) > _SPIKE_RANGES * np.ptp(neighbours, axis=0)
    return candidates[is_spike], level[is_spike]


def _off_scale(x: Array, fs: float, spikes: win.Indices) -> win.Mask:
    """Mark the lone or repeated values that lie many times the moving signal's range outside it."""
    same_as_next = x[:-1] == x[1:]
    suspect = np.zeros(len(x), dtype=bool)
    suspect[:-1] |= same_as_next
    suspect[1:] |= same_as_next
    suspect[spikes] = True
    # The two samples at each end lack the neighbours that would show them to be spikes.
    suspect[:2] = True
    suspect[-2:] = True

    lowest, highest = _scale(x, fs, moving=~suspect)
    suspects = np.flatnonzero(suspect)
    block = suspects // round(win.BLOCK_S * fs)
    outside = suspects[(x[suspects] < lowest[block]) | (x[suspects] > highest[block])]
    if len(outside) == 0:
        return np.zeros(len(x), dtype=bool)
    # The middle of a long gap has no moving signal near it, so a run of equal values goes whole.
    run = np.append(0, np.cumsum(~same_as_next))
    return np.isin(run, run[outside])


def _scale(x: Array, fs: float, moving: win.Mask) -> tuple[Array, Array]:
    """Give each block's lowest and highest credible value, or NaN if too little moves nearby."""
    high, low = _bounds(np.where(moving, x, np.nan), fs)
    moving_per_block = np.add.reduceat(moving, win.block_starts(len(x), fs), dtype=int)
    moving_in_three_blocks = np.convolve(moving_per_block, np.ones(3))[1:-1]
    enough = moving_in_three_blocks > _LEAST_MOVING_S * fs
    margin = _OFF_SCALE_RANGES * np.where(enough, high - low, np.nan)
    return low - margin, high + margin


def _bounds(x: Array, fs: float) -> tuple[Array, Array]:
    """Give the highest and the lowest known sample of each block and of the two beside it."""
    starts = win.block_starts(len(x), fs)
    high = np.pad(np.fmax.reduceat(x, starts), 1, "edge")
    low = np.pad(np.fmin.reduceat(x, starts), 1, "edge")
    return (
        np.fmax.reduce([high[:-2], high[1:-1], high[2:]]),
        np.fmin.reduce([low[:-2], low[1:-1], low[2:]]),
    )
