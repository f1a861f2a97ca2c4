"""When each row of a diary was measured, in seconds from the recording's start."""

import re
from dataclasses import dataclass, field, replace
from datetime import date, timedelta, tzinfo

import numpy as np
import pandas as pd

from cuffless.data.diaries.columns import Columns, is_blank, is_number, to_number
from cuffless.data.diaries.labels import names_date
from cuffless.data.diaries.placing import Stamp, known_starts, place, within
from cuffless.data.formats.calendar_words import day_parts, halves, letters, weekdays
from cuffless.data.formats.moments import (
    DAY_S,
    Parts,
    as_labelled,
    clock_s,
    is_date,
    on_day,
    read_days,
    read_zone,
    split_moment,
    unix_moment,
)
from cuffless.data.formats.names import seconds_per_unit, words
from cuffless.data.recording import Array, Recording
from cuffless.errors import CufflessError

_HOURS = {"h", "hh", "hr", "hrs", "hour", "hours"}
_MINUTES = {"m", "mm", "min", "mins", "minute", "minutes"}
_LONGER_UNITS_S = {"mins": 60, "minute": 60, **dict.fromkeys(_HOURS - {"hh"}, 3600)}
_DITTO = {"-", "–", "〃", "„", "”", "“", "ditto", "same"}
# A spreadsheet counts days from this one, and shows the count if a cell loses its format.
_SPREADSHEET_ORIGIN = date(1899, 12, 30)
_SPREADSHEET_DAYS = (36_526, 73_051)  # the years 2000 to 2099
_ONE_PM_S = 13 * 3600
_THOUSANDS = re.compile(r"[1-9]\d?[.,]\d{3}")


@dataclass
class Timing:
    """The time of each row of a diary, and what there is to say about them."""

    elapsed_s: Array  # NaN where a row has no time
    faults: dict[int, str] = field(default_factory=dict)  # by row, the words that follow "row 3"
    notes: list[str] = field(default_factory=list)
    is_dated: bool = False


def time_rows(labels: list[str], cells: pd.DataFrame, at: Columns, recording: Recording) -> Timing:
    """Read the time column in the one form that its label and all of its cells allow."""
    label = labels[at.time]
    times = cells[at.time].map(lambda cell: "" if is_blank(cell) else _as_moment(cell, label))
    numbers = sum(map(is_number, times))
    if _is_stopwatch(label) and times.str.contains(":").any():
        timing = _by_stopwatch(times, label, recording)
    elif 2 * numbers < np.count_nonzero(times != ""):
        return _by_clock(times, labels, cells, at, recording)
    elif clocks := _numbers_as_clocks(times, labels, cells, at, recording):
        return clocks
    else:
        timing = _by_number(times, label)
        if _may_be_clocks(times, label, recording):
            timing.notes.append(
                f"The readings' times were read as seconds. If {times[times != ''].iloc[0]} is a "
                "clock time, write it with a colon; if not, name the column time_s."
            )
    _keep_the_records_day(timing, labels, cells, at, recording)
    return timing


def _as_moment(cell: str, label: str) -> str:
    """Rewrite a number that stands for a moment: a Unix time, or a spreadsheet's count of days."""
    if not is_number(cell):
        return cell
    count = to_number(cell)
    if re.fullmatch(r"(19|20)\d{10}(\d\d)?", cell) and is_date(cell[:8]):
        return f"{cell[:8]}T{cell[8:]}"
    if re.fullmatch(r"\d[.,]\d{1,7}[eE]\+?\d+", cell):
        return cell  # a spreadsheet has rounded the time away
    if moment := unix_moment(count):
        return moment.isoformat()
    if names_date(label) and _SPREADSHEET_DAYS[0] <= count < _SPREADSHEET_DAYS[1]:
        moment = on_day(_SPREADSHEET_ORIGIN, round(count * DAY_S))
        return moment.isoformat() if count % 1 else moment.date().isoformat()
    return cell


def _is_stopwatch(label: str) -> bool:
    """Whether a label says that times such as 1:30 count from the record's start."""
    parts = set(words(label))
    # Minutes that follow another field, as in hh:mm, are a clock's.
    minutes_first = re.search(r"(?i)(^|[(\[ _])(mm?|mins?|minutes?)\b", label)
    if minutes_first and not parts & _HOURS and not names_date(label):
        return True
    return bool(parts & {"elapsed", "stopwatch"}) or {"since", "start"} <= parts


def _by_stopwatch(times: pd.Series, label: str, recording: Recording) -> Timing:
    """Read times such as 1:30 as minutes and seconds, unless the label speaks of hours."""
    parts = set(words(label))
    minutes_first = not parts & _HOURS
    timing = Timing(np.array([clock_s(cell, "", minutes_first) for cell in times]))
    for i, cell in enumerate(times):
        if is_number(cell):
            timing.elapsed_s[i] = to_number(cell) * (seconds_per_unit(label) or np.nan)
    _name_illegible(timing, times)
    is_open = minutes_first and not parts & _MINUTES and times.str.count(":").max() == 1
    if is_open and 0 < 60 * np.nan_to_num(timing.elapsed_s).max() <= recording.duration_s:
        timing.notes.append(
            "The readings' times were read as minutes and seconds. If they are hours and "
            "minutes, name the column Elapsed (h:mm)."
        )
    return timing


def _by_number(times: pd.Series, label: str) -> Timing:
    """Read times that are numbers, in the label's unit or else in seconds."""
    unit_s = _stated_unit_s(label)
    if unit_s is None and (unit := re.search(r"[(\[](.+)[)\]]", label)):
        raise CufflessError(
            f"its times are in {unit[1]!r}, which is no known unit; give s, min or h"
        )
    if unit_s is None and names_date(label) and "time" not in label.lower():
        raise CufflessError(f"its column {label} has no time of day; add a column Time")
    timing = Timing(np.array([to_number(cell) for cell in times]) * (unit_s or 1))
    _name_illegible(timing, times)
    marks = ",." if _points_may_group(times) else ","
    for i, (row, cell) in enumerate(times.items()):
        if _THOUSANDS.fullmatch(cell) and cell[-4] in marks:
            timing.elapsed_s[i] = np.nan
            timing.faults[row] = f"has the time {cell}, which may or may not mean thousands"
    return timing


def _points_may_group(times: pd.Series) -> bool:
    """Whether points may separate thousands, as in 60, 960 and 1.200."""
    pointed = [cell for cell in times if "." in cell and is_number(cell)]
    if not pointed or not all(map(_THOUSANDS.fullmatch, pointed)):
        return False
    least = min(map(to_number, pointed))
    return any(to_number(cell) > least for cell in times if "." not in cell)


def _stated_unit_s(label: str) -> float | None:
    """The unit that a label states, in seconds."""
    label = re.sub(r"(12|24)\W?h\w*", "", label)  # which names a kind of clock
    longer = (_LONGER_UNITS_S[word] for word in words(label) if word in _LONGER_UNITS_S)
    return seconds_per_unit(label) or next(longer, None)


def _with_colon(cell: str) -> str:
    """A number as a clock time, if it can be one: 7.01, 0701, or 7.1 as a spreadsheet has 7.10."""
    if found := re.fullmatch(r"([01]?\d|2[0-4])(?:[.,]([0-5]\d?))?", cell):
        return f"{found[1]}:{found[2] or '':0<2}"
    if found := re.fullmatch(r"([01]?\d|2[0-4])([0-5]\d)", cell):
        return f"{found[1]}:{found[2]}"
    return ""


def _looks_typed(cell: str) -> bool:
    """Whether a number is written as people write a clock time, and seldom write seconds."""
    return bool(re.fullmatch(r"\d\d?[.,]\d\d|0\d{3}", cell))


def _could_be_clocks(times: pd.Series, label: str) -> bool:
    """Whether the label states no unit, and each number can be a clock time."""
    numbers = [cell for cell in times if is_number(cell)]
    return bool(numbers) and _stated_unit_s(label) is None and all(map(_with_colon, numbers))


def _meets_record(times: pd.Series, recording: Recording) -> bool:
    """Whether any number, as a time of day, lies in the recording."""
    if recording.start is None:
        return False
    stamps = [Stamp(clock_s(_with_colon(cell))) for cell in times]
    start = replace(recording, start=recording.start.replace(tzinfo=None), possible_starts=())
    return bool(within(place(stamps, start, []), recording).any())


def _may_be_clocks(times: pd.Series, label: str, recording: Recording) -> bool:
    """Whether numbers that were read as seconds would make sense as clock times too."""
    return _could_be_clocks(times, label) and (
        any(map(_looks_typed, times)) or _meets_record(times, recording)
    )


def _numbers_as_clocks(
    times: pd.Series, labels: list[str], cells: pd.DataFrame, at: Columns, recording: Recording
) -> Timing | None:
    """Read numbers as clock times, where the diary or the record's clock shows that they are."""
    label = labels[at.time]
    has_company = at.date is not None or at.half is not None
    numbers = [to_number(cell) for cell in times if is_number(cell)]
    if at.date is not None and _stated_unit_s(label) is None and 0 < max(numbers, default=0) < 1:
        shares = times.map(to_number)  # of a day, as a spreadsheet keeps a time
        clocks = shares.map(lambda x: str(timedelta(seconds=round(x * DAY_S))) if x >= 0 else "")
        return _by_clock(clocks, labels, cells, at, recording)
    if not _could_be_clocks(times, label):
        return None
    signs = [has_company, any(map(_looks_typed, times)), _meets_record(times, recording)]
    if sum(signs) < 2 and not ("hh" in label.lower() or at.half is not None):
        return None
    clocks = times.map(lambda cell: _with_colon(cell) or cell)
    timing = _by_clock(clocks, labels, cells, at, recording)
    if not has_company:
        timing.notes.append(
            f"The readings' times, such as {times[times != ''].iloc[0]}, were read as clock "
            "times. If they are seconds, name the column time_s."
        )
    return timing


def _by_clock(
    times: pd.Series, labels: list[str], cells: pd.DataFrame, at: Columns, recording: Recording
) -> Timing:
    """Read clock times, with their dates, halves of the day and zones, wherever those stand."""
    parts = [split_moment(_with_colon(cell) if _looks_typed(cell) else cell) for cell in times]
    if not any(part.clock for part in parts) and any(is_date(part.day) for part in parts):
        raise CufflessError(f"its column {labels[at.time]} has no time of day; add a column Time")
    timing = Timing(np.zeros(0))
    seconds = _clock_seconds(parts, labels[at.time], cells, at, timing)
    days = _day_texts(parts, labels, cells, at, timing)
    moment_labels = " ".join(labels[i] for i in (at.time, at.date) if i is not None)
    label_zone = re.search(r"(?i)(utc|gmt)([+-][\d:]+)?", moment_labels)
    stamps, above = [], ""
    for part, second, day, local in zip(parts, seconds, days, _local_zones(cells, at), strict=True):
        zone = read_zone(part.zone or (label_zone[0] if label_zone else ""))
        above = day or above
        stamps.append(Stamp(second, above, not day, zone, local))
    timing.is_dated = any(is_date(day, needs_year=False) for day in set(days))
    if not timing.is_dated:  # what is left beside a clock time, and is no date, is a fault
        stamps = [
            replace(stamp, day="", seconds=np.nan if day else stamp.seconds)
            for stamp, day in zip(stamps, days, strict=True)
        ]
    if any(part.clock for part in parts):
        timing.elapsed_s = place(stamps, recording, timing.notes)
    else:
        timing.elapsed_s = np.full(len(times), np.nan)
    for row, stamp, elapsed_s in zip(times.index, stamps, timing.elapsed_s, strict=True):
        if np.isnan(elapsed_s) and not np.isnan(stamp.seconds):
            cause = f"has {stamp.day[:40]!r}, which is no date" if stamp.day else "has no date"
            timing.faults.setdefault(row, cause)
    _name_illegible(timing, times)
    _doubt_the_half(timing, parts, stamps, at)
    if not timing.is_dated:
        _doubt_the_day(timing, times.index, recording)
    return timing


def _clock_seconds(
    parts: list[Parts], label: str, cells: pd.DataFrame, at: Columns, timing: Timing
) -> list[float]:
    """The seconds since midnight of each row, with AM and PM from the cell or from their column."""
    stated = set(words(label.replace(".", ""))) & {"am", "pm"}
    marks = [stated.pop() if len(stated) == 1 else ""] * len(parts)
    if at.half is not None:
        marks = [letters(cell) for cell in cells[at.half]]
    known = halves() | {"a": "am", "p": "pm"}
    sides = [part.half or known.get(mark, "") for part, mark in zip(parts, marks, strict=True)]
    has_sides, seconds = any(sides), []
    for row, part, side, mark in zip(cells.index, parts, sides, marks, strict=True):
        second = clock_s(part.clock, side)
        is_open = not side and 3600 <= second < _ONE_PM_S
        if is_open and _is_after_noon(day_parts().get(mark, ""), second):
            second = clock_s(part.clock, "pm")
        elif is_open and has_sides and not part.clock.startswith("0"):
            timing.faults[row] = f"has {part.clock} with no AM or PM, which other rows have"
            second = np.nan
        if at.date is not None and not _may_stand_beside_clock(part.day):
            second = np.nan
        seconds.append(second if second <= DAY_S else np.nan)
    return seconds


def _is_after_noon(day_part: str, seconds: float) -> bool:
    """Whether a time from 1:00 to 12:59 is PM, in this part of the day."""
    return day_part in ("afternoon", "evening") or (
        day_part == "night" and 6 <= seconds / 3600 < 12
    )


def _may_stand_beside_clock(text: str) -> bool:
    """Whether text beside a clock time leaves it as it is. Any other word might mean PM."""
    return not text or letters(text) in weekdays() or is_date(text, needs_year=False)


def _day_texts(
    parts: list[Parts], labels: list[str], cells: pd.DataFrame, at: Columns, timing: Timing
) -> list[str]:
    """Each row's own date, or an empty string. Days that are told apart otherwise are refused."""
    own = [as_labelled(part.day, labels[at.time]) for part in parts]
    if at.date is None:
        return own
    days = _dates_in(cells[at.date], labels[at.date])
    if not any(is_date(day, needs_year=False) for day in set(days)):
        example = next(cell for cell in cells[at.date] if not is_blank(cell))
        cause = f"{labels[at.date]} has {example[:40]!r}, which is no date"
        if len(set(days) - {""}) > 1:
            raise CufflessError(f"its column {cause}; write the dates as 2025-11-04")
        timing.notes.append(f"The readings' column {cause}, so only their times were used.")
        return own
    for other in at.other_dates:
        if _dates_in(cells[other], labels[other]) != days:
            timing.notes.append(
                f"The readings' dates were taken from {labels[at.date]}, and not from "
                f"{labels[other]}. If that is wrong, delete the column."
            )
    return days


def _dates_in(column: pd.Series, label: str) -> list[str]:
    """The date in each cell of a column. A ditto mark is as good as an empty cell."""
    cells = ["" if cell.lower() in _DITTO else _as_moment(cell, "date") for cell in column]
    return [as_labelled(split_moment(cell).day, label) for cell in cells]


def _local_zones(cells: pd.DataFrame, at: Columns) -> list[tzinfo | None]:
    """Each row's zone from the column for it, which needs to be filled in only once."""
    if at.zone is None:
        return [None] * len(cells)
    names = cells[at.zone].mask(cells[at.zone].map(is_blank)).ffill().bfill()
    return [read_zone(name) for name in names]


def _name_illegible(timing: Timing, times: pd.Series) -> None:
    """Give a fault to each row whose cell is filled, and yet gave no time."""
    for (row, cell), elapsed_s in zip(times.items(), timing.elapsed_s, strict=True):
        if cell and np.isnan(elapsed_s):
            timing.faults.setdefault(row, f"has {cell[:40]!r}, which is no time such as 14:05:00")


def _doubt_the_half(timing: Timing, parts: list[Parts], stamps: list[Stamp], at: Columns) -> None:
    """Warn where a day's times go back and forth, as on a 12-hour clock with no AM and PM."""
    seconds = pd.Series([stamp.seconds for stamp in stamps], dtype=float)
    if at.half is not None or any(part.half for part in parts) or seconds.max() >= _ONE_PM_S:
        return
    steps_s = seconds.groupby([stamp.day for stamp in stamps]).diff()
    if timing.is_dated and (steps_s > 0).any() and (steps_s < 0).any():
        timing.notes.append(
            "The readings' times are out of order, and all were read on a 24-hour clock. "
            "If some are PM, say so beside them."
        )


def _doubt_the_day(timing: Timing, rows: pd.Index, recording: Recording) -> None:
    """Without dates, drop a time that the record has twice, and warn of signs of several days."""
    twice = (timing.elapsed_s >= 0) & (timing.elapsed_s + DAY_S <= recording.duration_s)
    for row in rows[twice]:
        timing.faults[row] = "has a time that comes twice in the record, and no date"
    timing.elapsed_s[twice] = np.nan
    known_s = timing.elapsed_s[~np.isnan(timing.elapsed_s)]
    steps_s = np.diff(known_s)
    inner_steps_s = np.diff(known_s[within(known_s, recording)])
    goes_round = min((steps_s % DAY_S).sum(), (-steps_s % DAY_S).sum()) >= DAY_S
    if goes_round or ((inner_steps_s > 0).any() and (inner_steps_s < 0).any()):
        timing.notes.append(
            "The readings have no dates and are out of order, and all were taken to be of the "
            "record's day. If they are of several days, add a column Date."
        )


def _keep_the_records_day(
    timing: Timing, labels: list[str], cells: pd.DataFrame, at: Columns, recording: Recording
) -> None:
    """Where times count from a start, leave out the rows whose date is not the record's."""
    if at.date is None:
        return
    texts = pd.Series(_dates_in(cells[at.date], labels[at.date])).replace("", None).ffill()
    texts, starts = texts.fillna("").tolist(), known_starts(recording)
    timing.is_dated = any(is_date(text, needs_year=False) for text in set(texts))
    if not (starts and timing.is_dated):
        if len(set(texts)) > 1:
            timing.notes.append(
                f"The readings' column {labels[at.date]} tells days apart, but cannot be matched "
                "to the record, so all rows were used. Delete any of other recordings."
            )
        return
    matches = []
    for start in starts:
        span = (start.date(), (start + timedelta(seconds=recording.duration_s)).date())
        for days in read_days(texts, start.date()).values():
            matches.append([day is not None and span[0] <= day <= span[1] for day in days])
    for i in np.flatnonzero(~np.array(max(matches, key=sum))):
        timing.elapsed_s[i] = np.nan
        timing.faults[cells.index[i]] = "has another date than the record"
