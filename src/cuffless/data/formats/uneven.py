"""Samples that come when they come, as a phone's camera gives them."""

import numpy as np

from cuffless.data.formats.timing import UNEVEN, BadTimes, Grid, find_grid
from cuffless.data.limits import check_length, check_rate
from cuffless.data.recording import Array

_FASTEST_CAMERA_HZ = 65
_LONGEST_BRIDGE = 4.5  # steps


def is_uneven(times: Array, step: float, unit_s: float) -> bool:
    """Whether the times fit no grid. A few faults in a steady, fast clock are no such case."""
    steps = np.diff(times)
    slow = 1 / (step * unit_s) < _FASTEST_CAMERA_HZ
    if np.mean(steps == 0) > 0.2 or (not slow and np.mean(np.abs(steps / step - 1) > 0.05) < 0.02):
        return False
    try:
        index = find_grid(times, step, unit_s).index
    except BadTimes as error:
        return slow or str(error) == UNEVEN or np.mean(steps == 0) < 0.02
    # A camera drops a frame far too often for each to be a gap.
    return slow and index is not None and bool(np.mean(np.diff(index) == 2) > 0.005)


def uneven_grid(times_s: Array, notes: list[str]) -> Grid:
    steps_s = np.diff(times_s)
    low, middle, high = 1 / np.quantile(steps_s[steps_s > 0], [0.95, 0.5, 0.05])
    check_rate(round(middle))
    rate = float(round(min(high, 2 * middle)))
    check_length(times_s[-1] * rate)
    if times_s[-1] > max(3600, 20 * len(times_s) / middle):
        raise BadTimes(
            "the time jumps by far more than the recording lasts", int(steps_s.argmax()) + 1
        )
    notes.append(
        f"the samples are unevenly spaced, at {low:.3g} to {high:.3g} Hz, and were interpolated "
        f"to {rate:g} Hz"
    )
    return Grid(rate, times_s=times_s)


def onto_grid(values: Array, grid: Grid) -> Array:
    """Straight lines between the samples, and a gap where several in a row are missing."""
    assert grid.times_s is not None
    known = np.isfinite(values)
    times_s, wanted_s = grid.times_s[known], np.arange(0, grid.times_s[-1] + 1e-9, 1 / grid.rate)
    if known.sum() < 2:
        return np.full(len(wanted_s), np.nan)
    steps_s = np.diff(times_s)
    wanted_s = np.minimum(wanted_s, grid.times_s[-1])  # rounding may carry the last one beyond
    even = np.interp(wanted_s, times_s, values[known], left=np.nan, right=np.nan)
    within = np.searchsorted(times_s, wanted_s).clip(1, len(steps_s)) - 1
    even[steps_s[within] > _LONGEST_BRIDGE * np.median(np.diff(grid.times_s))] = np.nan
    return even
