"""A recording's column of clock times as seconds, and the moment at which it starts."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime, time
from functools import lru_cache

import numpy as np
import pandas as pd

from cuffless.data.formats.moments import (
    DAY_S,
    Parts,
    clock_s,
    is_date,
    on_day,
    read_days,
    read_zone,
    split_moment,
    unix_moment,
    unix_unit_s,
)
from cuffless.data.formats.names import time_rank, words
from cuffless.data.formats.text_layout import Layout
from cuffless.data.recording import Array, Recording

_HOUR_S = 3600.0
_SLOWEST_UNIX_STEP_S = 0.5  # a counter steps by 1, and a waveform's clock by far less
# What stands before a clock's seconds, the seconds, and the rest. Every line matches.
_AROUND_SECONDS = re.compile(
    r"^(?:([^:\n]*\d:(?:\d+:)?)([0-5]\d(?:\.\d+)?)(?![\d:.])(.*)|.*)$", re.MULTILINE | re.ASCII
)


def is_clock(cells: Sequence[str]) -> bool:
    """Whether a column's first cell holds a clock time."""
    return bool(cells) and bool(re.search(r"\d:\d\d", cells[0]))


def parse_clock(cells: list[str], first: str) -> Array:
    """Seconds from a fixed origin, or NaN. The column's ``first`` cell sets the form."""
    if _is_iso(first):
        times = _read_iso([first.replace(",", "."), *cells])
        return np.asarray((times[1:] - times[0]) / pd.Timedelta(seconds=1), dtype=np.float64)
    # A minute has thousands of rows, so all but its seconds is read only once.
    first_day = split_moment(first).day
    seconds = np.full(len(cells), np.nan)
    for i, (before, second, after) in enumerate(_AROUND_SECONDS.findall("\n".join(cells))):
        if second:
            seconds[i] = _minute_s(f"{before}00{after}", first_day) + float(second)
    return seconds


def unwind(seconds: Array, first: str) -> None:
    """Count on past midnight, in place; past the hour where the clock shows only minutes."""
    if _is_iso(first):
        return
    cycle_s = DAY_S if _shows_hours(split_moment(first)) else _HOUR_S
    restarts = np.diff(seconds) < -cycle_s / 2
    if restarts.any():
        seconds[1:] += cycle_s * np.cumsum(restarts)


def start_in_utc(cell: str) -> datetime | None:
    """One cell as a moment, from a Unix time, or from a date and time that is known to be UTC."""
    with suppress(ValueError):
        return unix_moment(float(cell.replace(",", ".")))
    starts = _starts(split_moment(cell), [])
    return starts[0].replace(tzinfo=starts[0].tzinfo or UTC) if len(starts) == 1 else None


def with_start(recording: Recording, layout: Layout, clock: int | None) -> Recording:
    """The recording with the start that its file's columns show, unless it has one already.

    ``clock`` is the column that timed the samples. If it shows no moment, another column may, and
    the date may stand in a column of its own.
    """
    if recording.start is not None:
        return recording
    columns = [layout.column(i) for i in range(len(layout.labels))]
    others = [i for i, label in enumerate(layout.labels) if time_rank(label) in (0, 1)]
    for i in others if clock is None else [clock, *others]:
        if not columns[i] or (i != clock and "elapsed" in words(layout.labels[i])):
            continue
        if unix := _unix_start(columns[i]):
            return replace(recording, start=unix)
        parts = split_moment(columns[i][0])
        if time_of_day := _time_of_day(parts):
            dates = columns[i] if parts.day else _date_column(layout)
            starts = _starts(parts, dates)
            if len(starts) == 1:
                return replace(recording, start=starts[0])
            return replace(recording, start=time_of_day, possible_starts=tuple(starts))
    return recording


def _read_iso(cells: list[str]) -> pd.DatetimeIndex:
    """Read moments in the form of ISO 8601, with NaT for any other."""
    bare = [cell.strip("[]") for cell in cells]
    return pd.to_datetime(bare, format="ISO8601", utc=True, errors="coerce")


def _is_iso(cell: str) -> bool:
    """Whether a cell is a date and time in the form of ISO 8601."""
    starts_so = re.match(r"\[?\d{4}-\d\d-\d\d[T ]\d", cell)
    return bool(starts_so) and pd.notna(_read_iso([cell.replace(",", ".")])[0])


def _shows_hours(parts: Parts) -> bool:
    """Whether a recording's clock has hours: its two fields are otherwise minutes and seconds."""
    return parts.clock.count(":") == 2


@lru_cache(maxsize=16)
def _minute_s(cell: str, first_day: str) -> float:
    """The seconds from the midnight before the column's first cell to this cell's clock time."""
    parts = split_moment(cell)
    seconds = clock_s(parts.clock, parts.half, minutes_first=True)
    if (zone := read_zone(parts.zone)) and (offset := zone.utcoffset(None)):
        seconds -= offset.total_seconds()
    return seconds + DAY_S * _days_between(first_day, parts.day)


def _days_between(first: str, later: str) -> float:
    """The days from one date to another, in the order that brings them nearest. NaN if unknown."""
    if re.fullmatch(r"\d{1,4}", later):  # PhysioNet's exports count the days after the clock
        return float(later)
    if later == first or not later:
        return 0.0
    pairs = read_days([first, later]).values()
    spans = [(last - start).days for start, last in pairs if start and last]
    if not spans and not is_date(first) and re.search(r"\d\D+\d", later):
        return 0.0  # no calendar is known to have these dates, so `unwind` counts the days
    return min(spans, key=abs, default=np.nan)


def _time_of_day(parts: Parts) -> time | None:
    """The time of day that a cell shows, if it shows one."""
    seconds = clock_s(parts.clock, parts.half)
    if np.isnan(seconds) or not (_shows_hours(parts) or is_date(parts.day)):
        return None
    return on_day(date.min, seconds % DAY_S).time()


def _starts(parts: Parts, dates: Sequence[str]) -> list[datetime]:
    """Each moment that a first cell can mean, given the cells that hold its column's dates."""
    if _time_of_day(parts) is None:
        return []
    texts = [split_moment(cell).day for cell in dates] or [parts.day]
    columns = [list(filter(None, days)) for days in read_days(texts).values() if days[0]]
    # Rows that pass midnight show the order, since only one makes the next date the next day.
    spans = [abs(days[-1] - days[0]) for days in columns]
    firsts = [days[0] for days, span in zip(columns, spans, strict=True) if span == min(spans)]
    seconds, zone = clock_s(parts.clock, parts.half), read_zone(parts.zone)
    return [on_day(day, seconds, zone) for day in firsts]


def _date_column(layout: Layout) -> list[str]:
    """The first cells of the first column that holds dates alone, if there is one."""
    for i, label in enumerate(layout.labels):
        cells = layout.column(i)
        if not cells or {"birth", "dob"} & set(words(label)):
            continue
        is_named = "date" in words(label)
        if is_date(split_moment(cells[0]).day) and (is_named or not cells[0].isdecimal()):
            return cells
    return []


def _unix_start(cells: list[str]) -> datetime | None:
    """The first cell as a Unix time, if the column then also advances as a waveform's clock."""
    try:
        first, last = (float(cell.replace(",", ".")) for cell in (cells[0], cells[-1]))
    except ValueError:
        return None
    unit_s = unix_unit_s(first)
    if unit_s is None or not 0 < (last - first) * unit_s < _SLOWEST_UNIX_STEP_S * len(cells):
        return None
    return unix_moment(first)
