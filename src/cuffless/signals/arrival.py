"""The slow course of the pulse's arrival time, without what the monitor adds to it.

A bedside monitor adds three things. Its oximeter's clock drifts against the ECG's and is reset
every minute or two, which draws a *sawtooth*: a mean over more than a minute leaves little of it.
A cuff on the sensor's arm first stops the pulse and then delays it: those pulses are left out. And
its delay can *step* to a new value. A step is subtracted if it is

1. sudden: most of it happens from one beat to the next, where a heart takes many beats;
2. lasting: the level after it differs from the level before, as that of a sawtooth does not; and
3. alone: the heart rate has not changed with it, or else it is too large for any heart.

Each new cell reopens the question for the last 100 s. Until then a step's size is provisional.
"""

from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean, median, median_low

import numpy as np
import pandas as pd
from scipy import stats

from cuffless.data.recording import Array
from cuffless.signals._windows import Mask

#: A course has a row, or *cell*, for each so many seconds.
CELL_S = 5.0
#: The smooth arrival time is the mean of this many cells, 80 s, which is near the sawtooth's usual
#: period. So many of them lie ahead, and with fewer than the last number it is unknown.
_SMOOTH_CELLS, _AHEAD_CELLS, _FEWEST_CELLS = 16, 3, 3

#: The level to each side of a step is the median of at most this many cells.
_LEVEL_CELLS = 20
#: The least step in ms. A sawtooth of 30 ms moves a level by less.
_LEAST_STEP_MS = 22.0
#: Where the sensor is known to have changed, a shift is subtracted from this size on.
_LEAST_AT_BREAK_MS = 12.0
#: Short levels have to differ by more: by this many ms, times their standard error in cells' SDs.
_CELL_NOISE_MS = 55.0
#: A jump is measured between the medians of so many beats, and is this share of a sudden step.
_JUMP_BEATS, _SUDDEN_SHARE = 5, 0.55
#: A change is the heart's if its rate moves with it by this share, or if it spans a gap of this
#: many cells, unless it is larger than this many ms.
_HEART_RATE_CHANGE, _GAP_CELLS, _LARGEST_QUICK_MS = 0.05, 6, 45.0
#: In a gap of so many cells, a minute, a heart may change the arrival time by up to so many ms. The
#: largest such change in the operations of ``surgery`` is about 90 ms.
_LONG_GAP_CELLS, _LARGEST_SLOW_MS = 12, 110.0
#: A step that brings the delay within this many ms of the previous one is a return to that one.
_RETURN_MS = 20.0

#: A cuff stops the pulse for at least this long, and delays it for at most this long afterwards.
_PAUSE_S, _RELEASE_S = 6.0, 30.0
#: A pulse is late if it comes this many interquartile ranges after those of the minute before.
_LATE_IQRS, _BEFORE_PAUSE_S = 2.0, 60.0


@dataclass(frozen=True)
class _Cells:
    """The cells that have an arrival time. A jump, gap or break lies at the start of its cell."""

    arrival_ms: list[float]
    heart_rate: list[float]
    rise_ms: list[float]
    fall_ms: list[float]
    gap_cells: list[int]
    is_break: list[bool]


def arrival_course(beats: pd.DataFrame, breaks: Mask) -> pd.DataFrame:
    """Take the monitor's steps out of the arrival time, and smooth it.

    Parameters
    ----------
    beats : pandas.DataFrame
        The sound beats in time order, with ``time_s``, ``arrival_ms`` and ``heart_rate``.
    breaks : boolean array of shape (cells,)
        For each five seconds of the recording, whether the arrival time from then on is known not
        to be comparable with what came before.

    Returns
    -------
    pandas.DataFrame
        A row per cell, indexed by its start in s, with these columns in ms: ``measured``;
        ``steady``, which lacks the steps; ``smooth``, the mean of that as it was known at the
        time; and ``step``, the size of one that began in this cell.
        ``smooth`` depends on no beat that is more than 25 s after the cell's start.

    Examples
    --------
    >>> beats = pd.DataFrame({"time_s": range(400), "arrival_ms": np.repeat([250.0, 310.0], 200)})
    >>> course = arrival_course(beats.assign(heart_rate=60), breaks=np.zeros(80, dtype=bool))
    >>> course["smooth"].dropna().unique().tolist(), course["step"][200].item()
    ([250.0], 60.0)
    """
    beats = beats[~_squeezed(beats["time_s"].to_numpy(), beats["arrival_ms"].to_numpy())]
    table = _by_cell(beats, breaks)
    cells = _Cells(**table.to_dict("list"))
    offsets_ms, smooth_ms = _subtract_steps(cells, table.index.tolist())

    course = table[["arrival_ms"]].rename(columns={"arrival_ms": "measured"})
    course = course.assign(steady=course["measured"] - offsets_ms, smooth=smooth_ms)
    course = course.assign(step=np.diff(offsets_ms, prepend=0)).reindex(range(len(breaks)))
    # Across a short gap the last value stands.
    course["smooth"] = course["smooth"].ffill(limit=_LONG_GAP_CELLS)
    ahead = np.minimum(course.index + _AHEAD_CELLS, len(breaks) - 1)
    course = course.assign(smooth=course["smooth"].to_numpy()[ahead], step=course["step"].fillna(0))
    return course.set_axis(CELL_S * course.index)


def _by_cell(beats: pd.DataFrame, breaks: Mask) -> pd.DataFrame:
    """Make the columns of ``_Cells``, indexed by each cell's number."""
    medians = beats["arrival_ms"].rolling(_JUMP_BEATS, min_periods=1).median()
    jump_ms = (medians.shift(1 - _JUMP_BEATS) - medians.shift(1)).fillna(0)
    number = (beats["time_s"] // CELL_S).astype(int).rename(None)
    table = beats.assign(rise_ms=jump_ms, fall_ms=-jump_ms).groupby(number)
    table = table.agg(
        {"arrival_ms": "mean", "heart_rate": "median", "rise_ms": "max", "fall_ms": "max"}
    )
    # A jump within a cell may show in that cell's mean, or only in the next one's.
    table[["rise_ms", "fall_ms"]] = table[["rise_ms", "fall_ms"]].rolling(2, min_periods=1).max()
    numbers = table.index.to_numpy()
    breaks_so_far = np.cumsum(breaks)[numbers]
    return table.assign(
        gap_cells=np.diff(numbers, prepend=numbers[:1]),
        is_break=np.diff(breaks_so_far, prepend=breaks_so_far[:1]) > 0,
    )


def _squeezed(time_s: Array, arrival_ms: Array) -> Mask:
    """Mark the late pulses that follow a pause: a cuff on the sensor's arm is still letting go."""
    late = np.zeros(len(time_s), dtype=bool)
    for back in np.flatnonzero(np.diff(time_s) >= _PAUSE_S) + 1:
        first = np.searchsorted(time_s, time_s[back - 1] - _BEFORE_PAUSE_S)
        stop = np.searchsorted(time_s, time_s[back] + _RELEASE_S)
        before = arrival_ms[first:back]
        latest_ms = np.median(before) + _LATE_IQRS * stats.iqr(before)
        late[back:stop] |= arrival_ms[back:stop] > latest_ms
    return late


def _subtract_steps(cells: _Cells, numbers: list[int]) -> tuple[Array, Array]:
    """Give each cell's final offset, and the smooth value that was known when it came, in ms."""
    arrival_ms = np.array(cells.arrival_ms)
    offsets_ms, smooth_ms = np.zeros(len(numbers)), np.full(len(numbers), np.nan)
    first_in_mean = np.searchsorted(numbers, np.array(numbers) - _SMOOTH_CELLS, side="right")
    # These are final: the last offset and the present one, and where the present level began.
    settled_ms, level_start = [0.0, 0.0], 0
    candidates: list[int] = []
    for now in range(len(numbers)):
        if now > 0 and _may_step(cells, now):
            candidates.append(now)
        oldest_open = max(now + 1 - _LEVEL_CELLS, 0)
        offsets_ms[oldest_open : now + 1] = settled_ms[-1]
        so_far_ms = list(settled_ms)
        for start, step_ms in _changes_of_level(cells, level_start, candidates, now + 1):
            if step_ms:
                so_far_ms.append(_next_offset_ms(so_far_ms[-2], so_far_ms[-1], step_ms))
                offsets_ms[start : now + 1] = so_far_ms[-1]
            if start == oldest_open:
                settled_ms, level_start = so_far_ms[-2:], start
        candidates = [start for start in candidates if start > oldest_open]

        recent = slice(first_in_mean[now], now + 1)
        smooth_ms[now] = _trimmed_mean((arrival_ms[recent] - offsets_ms[recent]).tolist())
    return offsets_ms, smooth_ms


def _trimmed_mean(values_ms: list[float]) -> float:
    """Leave out what is too far from the rest for a heart, and too brief to be a level."""
    if len(values_ms) < _FEWEST_CELLS:
        return np.nan
    middle_ms = median_low(values_ms)
    return fmean(value for value in values_ms if abs(value - middle_ms) < _LARGEST_QUICK_MS)


def _must_part(cells: _Cells, start: int) -> bool:
    """No level reaches across a known break or a long gap."""
    return cells.is_break[start] or cells.gap_cells[start] > _LONG_GAP_CELLS


def _may_step(cells: _Cells, start: int) -> bool:
    """Say whether a new level might begin at this cell."""
    jump_ms = max(cells.rise_ms[start], cells.fall_ms[start])
    return jump_ms > _LEAST_STEP_MS or _must_part(cells, start)


def _changes_of_level(
    cells: _Cells, first: int, candidates: list[int], stop: int
) -> list[tuple[int, float]]:
    """Find where new levels begin, and the step to subtract at each, which is 0 for the heart's.

    This is backward elimination: a level begins at every candidate, and then the two neighbours
    that differ least are joined, until all that are left differ suddenly and by a step.
    """
    starts = list(candidates)
    while starts:
        levels = [slice(*ends) for ends in pairwise([first, *starts, stop])]
        sides = [(_last_cells(before), after) for before, after in pairwise(levels)]
        shifts_ms = [_shift(cells.arrival_ms, *side) for side in sides]
        strengths = [
            _strength(cells, *side, shift_ms)
            for side, shift_ms in zip(sides, shifts_ms, strict=True)
        ]
        if min(strengths) > 1:
            return [
                (after.start, 0.0 if _is_the_hearts(cells, before, after, shift_ms) else shift_ms)
                for (before, after), shift_ms in zip(sides, shifts_ms, strict=True)
            ]
        del starts[strengths.index(min(strengths))]
    return []


def _last_cells(level: slice) -> slice:
    """Of a long level, only the end counts."""
    return slice(max(level.start, level.stop - _LEVEL_CELLS), level.stop)


def _shift(values: list[float], before: slice, after: slice) -> float:
    """Give the change of the median from one level to the next."""
    return median(values[after]) - median(values[before])


def _strength(cells: _Cells, before: slice, after: slice, shift_ms: float) -> float:
    """Weigh a shift between two levels. Above 1, it is large, beyond their noise, and sudden."""
    if _must_part(cells, after.start):
        return np.inf
    lengths = [level.stop - level.start for level in (before, after)]
    noise_ms = _CELL_NOISE_MS * (1 / lengths[0] + 1 / lengths[1]) ** 0.5
    size = abs(shift_ms) / max(_LEAST_STEP_MS, noise_ms)
    jump_ms = cells.rise_ms[after.start] if shift_ms > 0 else cells.fall_ms[after.start]
    if jump_ms < _SUDDEN_SHARE * abs(shift_ms) or min(lengths) < _FEWEST_CELLS:
        return size / (1 + size)  # below 1, but the smallest still goes first
    return size


def _is_the_hearts(cells: _Cells, before: slice, after: slice, shift_ms: float) -> bool:
    """Say whether a heart may have made this shift, in a gap or along with a change of its rate."""
    if cells.is_break[after.start]:
        is_final = after.stop - after.start == _LEVEL_CELLS
        return is_final and abs(shift_ms) < _LEAST_AT_BREAK_MS
    gap_cells = cells.gap_cells[after.start]
    if gap_cells > _LONG_GAP_CELLS:
        return abs(shift_ms) < _LARGEST_SLOW_MS
    rate_change = abs(_shift(cells.heart_rate, before, after)) / median(cells.heart_rate[before])
    has_a_cause = rate_change > _HEART_RATE_CHANGE or gap_cells > _GAP_CELLS
    return has_a_cause and abs(shift_ms) < _LARGEST_QUICK_MS


def _next_offset_ms(previous_ms: float, present_ms: float, step_ms: float) -> float:
    """A delay that comes back near the previous one is that one, so that errors do not add up."""
    left_ms = abs(present_ms + step_ms - previous_ms)
    larger_step_ms = max(abs(step_ms), abs(present_ms - previous_ms))
    is_return = left_ms < min(_RETURN_MS, larger_step_ms / 2)
    return previous_ms if is_return else present_ms + step_ms
