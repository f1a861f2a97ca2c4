"""The one way to read a moment, for recordings, cuff diaries and ``subjects.csv``.

A cell is first cut into its date, its clock time and its zone. The order of day and month is then
settled for a whole column, since no cell such as ``04/11/2025`` can show it alone. Nothing is
guessed: a column that reads in two orders is returned in both, and the caller decides whether
that matters.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from cuffless.data.formats.calendar_words import halves, letters, months, plain, weekdays

DAY_S = 86_400.0
DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "day first", "month first", "year first"

# Dates as `_date_fields` leaves them, in which a month that was named is marked by an m.
_CLEAR_FORMATS = ("%Y %m %d", "%Y m%m %d", "%d m%m %Y", "m%m %d %Y", "m%m %d %y", "%d m%m %y")
_FORMATS = {
    DAY_FIRST: ("%d %m %Y", "%d %m %y"),
    MONTH_FIRST: ("%m %d %Y", "%m %d %y"),
    YEAR_FIRST: ("%y %m %d",),
}
# September 2001 to 2039. Seconds since 1904 or 2000, which other clocks count, lie outside it.
_UNIX_RANGE_S = (1e9, 2.2e9)
_UNIX_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)
_LONGEST_CELL = 100  # characters; a date with its weekday, time and zone spelled out has 70
_CACHED_CELLS = 4096  # a column repeats few dates, and each minute of a clock many times

_FILLERS = {
    *("at", "on", "of", "the", "st", "nd", "rd", "th", "t", "h", "hr", "hrs", "um", "uhr", "den"),
    *("a", "le", "er", "de", "del", "la", "las", "as", "feira", "alle", "ore", "om", "uur"),
    *("kl", "klo", "r", "г", "в", "年", "日", "년", "일", "分", "분"),
}
_CLOCK = re.compile(
    r"(?<![\d:])(?:\d{1,4}:\d{1,4}:[0-5]\d|\d{1,4}:[0-5]\d)(?:[.,]\d+(?![\d./-]*[./]))?(?![\d:])"
)
# Other ways to write a clock time, each with its rewriting.
_CLOCK_SPELLINGS = (
    (r"^(\d{8})[t _-]?([0-2]\d)([0-5]\d)([0-5]\d)(?!\d)", r"\1 \2:\3:\4"),  # 20251104T070100
    (r"^(\d{8})[t _-]?([0-2]\d)([0-5]\d)(?!\d)", r"\1 \2:\3"),
    (r"(?<!\d)(\d\d?) ?[hu時时点시] ?(\d\d)(?:min)?(?!\d)", r"\1:\2"),  # 7h01
    (r"(\d\D* )(\d\d?)\.(\d\d)\.(\d\d)$", r"\1\2:\3:\4"),  # 4.11.2025 7.01.30
    (r"(\d\D* )(\d\d?)\.(\d\d)$", r"\1\2:\3"),
    (r"(?<![\d.])(\d\d?)\.(\d\d)(?= ?(?:[ap]\.? ?m|uhr|uur|h)\b)", r"\1:\2"),  # 7.01 pm
    (r"(?<![\d./-])(\d\d?)(?= ?(?:[ap]\.? ?m|uhr|uur|h)\b)", r"\1:00"),  # 7 pm
)
_LETTER = r"[^\W\d_]"
_HALF_AFTER = re.compile(rf" ?{_LETTER}+\.?(?: ?{_LETTER}\b\.?)?")
_HALF_BEFORE = re.compile(r"(午前|午後|上午|下午|오전|오후|\b[ap]m) ?$")
_OFFSET = r"([+-])(0?\d|1[0-4])(?::?(00|30|45))?(?![\d./:-])"
_ABBREVIATION = r"z|utc|gmt|[a-z]{1,2}[sd]t|[cew]et|mes?z|msk|hkt|sgt|brt"
_ZONE = re.compile(rf" ?((?:utc|gmt)? ?{_OFFSET}|(?:{_ABBREVIATION})\b)(?: ?[(\[].*)?")


@dataclass(frozen=True)
class Parts:
    """The parts of a written moment, each as plain text that is empty if it is absent."""

    day: str = ""
    clock: str = ""  # with colons
    half: str = ""  # am or pm
    zone: str = ""


@lru_cache(_CACHED_CELLS)
def split_moment(cell: str) -> Parts:
    """Cut a cell into its parts. Whatever is no clock time or zone is taken for the date.

    Examples
    --------
    >>> from cuffless.data.formats.moments import split_moment
    >>> split_moment("Nov 4, 2025 at 7:01 p.m. GMT+1")
    Parts(day='nov 4, 2025 at', clock='7:01', half='pm', zone='gmt+1')
    """
    text = plain(cell).strip("[] ").replace("−", "-")
    if len(text) > _LONGEST_CELL:
        return Parts(day=text)
    for spelling, rewritten in _CLOCK_SPELLINGS:
        if ":" not in text:
            text = re.sub(spelling, rewritten, text)
    clock = _CLOCK.search(text)
    if clock is None:
        return Parts(day=text)
    before, after = text[: clock.start()], text[clock.end() :]
    half, before, after = _take_half(before, after)
    zone = ""
    if found := _ZONE.match(after):
        zone, after = found[1], after[found.end() :]
    day = f"{before} {after}".strip(" ,-")
    if set(re.findall(r"\w+", day)) <= _FILLERS:
        day = ""
    return Parts(day, clock[0].replace(",", "."), half, zone)


def read_days(texts: Sequence[str], near: date | None = None) -> dict[str, list[date | None]]:
    """Read a column of dates in each order of day, month and year that it allows.

    Parameters
    ----------
    texts
        The ``day`` of each cell's :class:`Parts`.
    near
        A date without a year gets the year that brings it nearest to this day. Without
        ``near``, it cannot be read.

    Returns
    -------
    dict
        The dates under the name of their order, with None for what cannot be read. There is one
        entry, unless the column is ambiguous.

    Examples
    --------
    >>> from cuffless.data.formats.moments import read_days
    >>> list(read_days(["04/11/2025"]))
    ['day first', 'month first']
    >>> list(read_days(["04/11/2025", "11/25/2025"]))
    ['month first']
    """
    columns = {order: [_read_day(text, order, near) for text in texts] for order in _FORMATS}
    legible = {
        order: {text for text, day in zip(texts, days, strict=True) if day}
        for order, days in columns.items()
    }
    possible: dict[str, list[date | None]] = {}
    for order, days in columns.items():
        another_reads_more = any(legible[order] < other for other in legible.values())
        if not another_reads_more and days not in possible.values():
            possible[order] = days
    # Where dates are written with points, the day comes first.
    if DAY_FIRST in possible and all(re.search(r"\d\. ?\d", text) for text in legible[DAY_FIRST]):
        return {DAY_FIRST: possible[DAY_FIRST]}
    return possible


def as_labelled(text: str, label: str) -> str:
    """A date in ISO form, if its column's label states the order, as ``MM/DD/YYYY`` does."""
    for order, pattern in ((DAY_FIRST, r"(dd|tt|jj)\Wmm"), (MONTH_FIRST, r"(?<!y\W)mm\Wdd")):
        if re.search(pattern, label.lower()) and (day := _read_day(text, order, None)):
            return day.isoformat()
    return text


def is_date(text: str, needs_year: bool = True) -> bool:
    """Whether the ``day`` of a cell's :class:`Parts` is a date, in any order."""
    near = None if needs_year else date(2000, 7, 1)  # any leap year will do
    return any(_read_day(text, order, near) for order in _FORMATS)


@lru_cache(_CACHED_CELLS)
def clock_s(clock: str, half: str = "", minutes_first: bool = False) -> float:
    """The seconds that a clock shows, or NaN. Without ``half``, the hours may pass 24.

    Two fields are hours and minutes or, with ``minutes_first``, minutes and seconds.

    Examples
    --------
    >>> from cuffless.data.formats.moments import clock_s
    >>> clock_s("12:01", "am"), clock_s("12:01", minutes_first=True)
    (60.0, 721.0)
    """
    if clock.count(":") == 1:
        clock = f"0:{clock}" if minutes_first else f"{clock}:00"
    if not _CLOCK.fullmatch(clock):
        return np.nan
    seconds = float(pd.to_timedelta(clock, errors="coerce") / pd.Timedelta(seconds=1))
    if not half:
        return seconds
    if seconds >= DAY_S or (half == "am" and seconds >= 13 * 3600):
        return np.nan
    return seconds % (DAY_S / 2) + (DAY_S / 2 if half == "pm" else 0)


@lru_cache(_CACHED_CELLS)
def read_zone(text: str) -> tzinfo | None:
    """A zone such as ``Z``, ``UTC+1`` or ``Europe/Rome``.

    An abbreviation such as ``CST`` gives None, since it stands for several zones.
    """
    if named := re.search(r"[A-Z][a-z]+(?:/[A-Za-z][\w+-]*){1,2}", text):
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(named[0])
    if offset := re.search(_OFFSET, text.replace("−", "-")):
        sign, hours, minutes = offset.groups("00")
        return datetime.strptime(f"{sign}{hours:0>2}{minutes}", "%z").tzinfo
    return UTC if letters(text) in ("z", "utc", "gmt") else None


def unix_unit_s(count: float) -> float | None:
    """The unit in which a number is a Unix time of our years, if there is one."""
    earliest_s, latest_s = _UNIX_RANGE_S
    return next((unit for unit in _UNIX_UNITS_S if earliest_s <= count * unit < latest_s), None)


def unix_moment(count: float) -> datetime | None:
    """A Unix time in seconds, milliseconds, microseconds or nanoseconds, as a moment in UTC."""
    unit_s = unix_unit_s(count)
    return None if unit_s is None else datetime.fromtimestamp(count * unit_s, UTC)


def on_day(day: date, seconds: float, zone: tzinfo | None = None) -> datetime:
    """The moment at which that day's clock shows these seconds. 24:00 is the day's end."""
    return datetime(day.year, day.month, day.day, tzinfo=zone) + timedelta(seconds=seconds)


def _take_half(before: str, after: str) -> tuple[str, str, str]:
    """Find AM or PM beside a clock time, and return it with the text that is left on each side."""
    if found := _HALF_BEFORE.search(before):
        return halves()[found[1]], before[: found.start()], after
    if found := _HALF_AFTER.match(after):
        word = letters(found[0])
        if half := {"a": "am", "p": "pm", "am": "am", "pm": "pm"}.get(word) or halves().get(word):
            return half, before, after[found.end() :]
    return "", before, after


@lru_cache(_CACHED_CELLS)
def _read_day(text: str, order: str, near: date | None) -> date | None:
    """Read one date in one order."""
    fields = _date_fields(text)
    if len(fields) == 3:
        return _first_match(" ".join(fields), (*_CLEAR_FORMATS, *_FORMATS[order]))
    if len(fields) != 2 or near is None:
        return None
    years = (near.year - 1, near.year, near.year + 1)
    days = [_read_day(f"{text} {year}", order, None) for year in years]
    return min(filter(None, days), key=lambda day: abs(day - near), default=None)


def _first_match(text: str, formats: Sequence[str]) -> date | None:
    """Read a date by the first of these formats that fits it."""
    for form in formats:
        with suppress(ValueError):
            day = datetime.strptime(text, form).date()
            # The calendar's very ends stand for no date, and leave no room for arithmetic.
            return day if date.min.year < day.year < date.max.year else None
    return None


def _date_fields(text: str) -> list[str]:
    """The numbers of a date, with a named month as in ``m11``. An unknown word leaves none."""
    if len(text) > _LONGEST_CELL or ":" in text or not re.search(r"\d", text):
        return []
    text = re.sub(r"^((?:19|2[01])\d\d)(\d\d)(\d\d)$", r"\1 \2 \3", text)
    text = re.sub(r"(?<!\d)(\d\d?) ?[月월]", r" m\1 ", text)
    tokens = re.findall(rf"\bm\d+|\d+|{_LETTER}+", text)
    fields: list[str] = []
    maybe_weekday = None
    for token in tokens:
        if token[-1].isdigit():
            fields.append(token)
        elif token in _FILLERS:
            continue
        elif token in months():
            if token in weekdays() and maybe_weekday is None:
                maybe_weekday = len(fields)
            fields.append(f"m{months()[token]}")
        elif token not in weekdays():
            return []
    # "mar" is March, but Tuesday where the date is whole without it.
    named = sum(field.startswith("m") for field in fields)
    if maybe_weekday is not None and (named > 1 or len(fields) > 3):
        del fields[maybe_weekday]
    return fields
