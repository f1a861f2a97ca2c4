"""Evenly spaced samples under a clock that gives several of them the same time.

A computer's clock may tick only every 16 ms, and a logger may stamp a whole packet of samples as it
arrives. Such times are right only on average, so the rate is that of a straight line through them.
Where the rate wanders too far for one line, the samples follow a moving one.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from cuffless.data.formats.text_layout import Layout
from cuffless.data.formats.timing import BadTimes, Grid, Indices, find_grid
from cuffless.data.formats.uneven import uneven_grid
from cuffless.data.limits import check_length
from cuffless.data.recording import Array

_FEWEST_REPEATS = 3  # one or two are more likely faults in a fine clock
_FEWEST_TICKS = 10  # too few to draw a line through, chosen by trial
_COUNTING_SHARE = 0.9  # of a counter's steps are 1; the rest are its wraps and lost packets
_SMOOTHED_TICKS = 32  # where the rate wanders: half a second of a 64 Hz clock, chosen by trial
# How late a stamp may be, beyond the clock's usual step. It was chosen by trial: well above a busy
# computer's delays, and well below a heartbeat.
_LONGEST_DELAY_S = 0.15


def counter_beside(layout: Layout, time: int | None) -> list[int]:
    """The position of a column that counts the samples, if there is one and the clock repeats."""
    if time is None or len(set(layout.column(time))) == len(layout.column(time)):
        return []
    for i in range(len(layout.labels)):
        cells = layout.column(i)
        if i != time and len(cells) > _FEWEST_TICKS and all(map(str.isdecimal, cells)):
            steps = np.diff([float(cell) for cell in cells])
            if np.mean(steps == 1) >= _COUNTING_SHARE:
                return [i]
    return []


def coarse_grid(
    times: Array,
    step: float,
    unit_s: float,
    counters: Sequence[Array],
    fs: float | None,
    notes: list[str],
) -> Grid | None:
    """The grid in Hz behind times that repeat. None if they do not, or if rounding explains it.

    ``counters`` holds the column of sample numbers, if there is one. ``fs`` replaces the rate.
    """
    repeats = int(np.count_nonzero(times[1:] == times[:-1]))
    if repeats < _FEWEST_REPEATS or len(times) - repeats < _FEWEST_TICKS:
        return None
    counted = _counted_index(counters[0]) if counters else None
    times_s = (times - times[0]) * unit_s
    steps_s = np.diff(times_s)
    tolerance_s = _LONGEST_DELAY_S + float(np.median(steps_s[steps_s > 0]))
    if counted is not None and not _steady_rate(counted, times_s, tolerance_s):
        counted = None  # it counts something else, or was reset
    with suppress(BadTimes):
        found = find_grid(times, step, unit_s).index
        rows = np.arange(len(times))
        if counted is None or np.array_equal(counted, rows if found is None else found):
            return None
    cause = f"the clock repeats its time in {repeats / len(times):.1%} of the rows"
    for index in (counted, _index_with_gaps(times_s, tolerance_s)):
        if index is not None and (rate := _steady_rate(index, times_s, tolerance_s)):
            evidence = "the sample count" if index is counted else "their order"
            notes.append(
                f"{cause}, so they were spaced evenly by {evidence}, at {fs or rate:.6g} Hz"
            )
            check_length(index[-1])
            return Grid(float(fs or rate), index if index[-1] >= len(index) else None)
    if fs:
        return None
    rows_per_tick = len(times) / (len(times) - repeats)
    notes.append(f"{cause}, so it was smoothed")
    return uneven_grid(
        _smoothed(times_s, tolerance_s, round(_SMOOTHED_TICKS * rows_per_tick)), notes
    )


def _counted_index(counts: Array) -> Indices | None:
    """Each row's sample number by a counter, which may wrap around. None if it ever stands."""
    if not np.isfinite(counts).all():
        return None
    steps = np.diff(counts) % (np.ptp(counts) + 1)
    if steps.min() < 1:
        return None
    return np.r_[0, np.cumsum(steps)].astype(np.int64)


def _index_with_gaps(times_s: Array, tolerance_s: float) -> Indices | None:
    """Each row's sample number, if rows are missing only where the clock jumps."""
    steps_s = np.diff(times_s)
    jumps = steps_s > tolerance_s
    rate = np.count_nonzero(~jumps) / steps_s[~jumps].sum()
    check_length(times_s[-1] * rate)
    index = np.arange(len(times_s))
    if not jumps.any() or _steady_rate(index, times_s, tolerance_s):
        return index
    # A gap is as long as the delay of the run after it exceeds that of the run before it.
    runs = np.split(times_s * rate - index, np.flatnonzero(jumps) + 1)
    lost = np.rint(np.diff([np.median(run) for run in runs])).astype(np.int64)
    if lost.min() < 0:
        return None
    missing = np.zeros(len(times_s), dtype=np.int64)
    missing[1:][jumps] = lost
    return index + np.cumsum(missing)


def _steady_rate(index: Indices, times_s: Array, tolerance_s: float) -> float | None:
    """The rate of a line that stays near the times, in whole Hz if they allow it. Else None."""
    period_s, origin_s = np.polyfit(index, times_s, 1)
    scatter_s = np.abs(times_s - origin_s - period_s * index).max()
    if scatter_s > tolerance_s:
        return None
    whole = max(round(1 / period_s), 1)
    drift_s = abs(1 / whole - period_s) * index[-1]
    return float(whole if drift_s <= scatter_s else 1 / period_s)


def _smoothed(times_s: Array, tolerance_s: float, window: int) -> Array:
    """Each row's time on a line through the ``window`` rows around it, never across a gap."""
    from scipy.signal import savgol_filter

    runs = np.split(times_s, np.flatnonzero(np.diff(times_s) > tolerance_s) + 1)
    for i, run in enumerate(runs):
        if len(run) > 2:
            reach = min(window, len(run) - 1) // 2
            runs[i] = savgol_filter(run, 2 * reach + 1, polyorder=1)
    smooth_s = np.maximum.accumulate(np.concatenate(runs))
    return smooth_s - smooth_s[0]
