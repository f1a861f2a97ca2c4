"""Which column of a diary holds what, by its label where that is known and else by its content."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from cuffless.data.diaries import labels as said
from cuffless.data.formats.calendar_words import day_parts, halves, letters, weekdays
from cuffless.data.formats.moments import is_date, read_zone, split_moment, unix_unit_s
from cuffless.data.formats.text_layout import MISSING
from cuffless.errors import CufflessError

_SAMPLE_CELLS = 200  # of a column, by which its content is judged
_NUMBER = re.compile(r"[-+−]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")
# A date that has lost its format in a spreadsheet, from about 2020 to 2035; or one such as 04.11.
_BARE_DATE = re.compile(r"4[4-8]\d{3}|(0[1-9]|[12]\d|3[01])\.(0[1-9]|1[0-2])")


@dataclass(frozen=True)
class Columns:
    """The position of each column that is used."""

    pressures: dict[str, int]  # sbp and dbp, or both; and perhaps map
    time: int
    other_times: list[int]  # columns that could have been taken for it
    date: int | None  # of a column apart from the time's
    other_dates: list[int]  # columns that could have been taken for it
    half: int | None  # AM and PM, or morning and evening
    zone: int | None
    person: int | None
    excluded: int | None


def find_columns(labels: list[str], cells: pd.DataFrame, has_start: bool) -> Columns:
    """Tell the columns apart. ``has_start`` says whether the record can place a clock time."""
    samples = [_sample(cells[i]) for i in range(len(labels))]
    pressures = _pressure_columns(labels, samples)
    free = [
        i
        for i, label in enumerate(labels)
        if i not in pressures.values() and not said.names_birth(label)
    ]
    times = _time_columns(labels, samples, free, has_start)
    if not times or not pressures:
        raise CufflessError(f"it has the columns {', '.join(labels)}; give it time_s, sbp and dbp")
    time = times[0]
    free.remove(time)
    excluded = next((i for i in free if said.names_exclusion(labels[i])), None)
    zone = next((i for i in free if _holds_zones(labels[i], samples[i])), None)
    half = next((i for i in free if _holds_halves(samples[i])), None)
    person = next((i for i in free if said.names_person(labels[i])), None)
    dates = _date_columns(labels, samples, [i for i in free if i not in (zone, half)], time)
    return Columns(
        pressures, time, times[1:], next(iter(dates), None), dates[1:], half, zone, person, excluded
    )


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with a decimal point or a decimal comma."""
    return bool(_NUMBER.fullmatch(cell))


def to_number(cell: str) -> float:
    """A cell's number, or NaN."""
    return float(cell.replace(",", ".").replace("−", "-")) if is_number(cell) else float("nan")


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or holds a mark for a missing value."""
    return cell.lower() in MISSING


def _sample(column: pd.Series) -> list[str]:
    """Some of a column's filled cells, from all along it."""
    filled = [cell for cell in column if not is_blank(cell)]
    return filled[:: len(filled) // _SAMPLE_CELLS + 1]


def _mostly(holds: Callable[[str], object], cells: list[str]) -> bool:
    """Whether something holds for at least half of the cells, and for one at least."""
    return 0 < len(cells) <= 2 * sum(1 for cell in cells if holds(cell))


def _pressure_columns(labels: list[str], samples: list[list[str]]) -> dict[str, int]:
    """The first pair of pressures, with plain labels before longer ones. Empty if there is none."""
    named: dict[str, list[int]] = {"sbp": [], "dbp": [], "map": [], "both": []}
    for wanted_plain in (True, False):
        for i, label in enumerate(labels):
            kind, is_plain = said.pressure_kind(label) or ("", None)
            if is_plain is wanted_plain and not _mostly(_has_date, samples[i]):
                named[kind].append(i)
    if named["sbp"] and named["dbp"]:
        sbp = named["sbp"][0]
        # "Dia" is also the day, in Spanish and Portuguese.
        found = {"sbp": sbp, "dbp": min(named["dbp"], key=lambda i: abs(i - sbp - 0.5))}
    elif named["both"]:
        # "RR" is the blood pressure in German, and the breathing rate in English.
        found = {"both": min(named["both"], key=lambda i: _mostly(is_number, samples[i]))}
    else:
        return {}
    return found | ({"map": named["map"][0]} if named["map"] else {})


def _time_columns(
    labels: list[str], samples: list[list[str]], free: list[int], has_start: bool
) -> list[int]:
    """The columns with the best label among those that hold times."""
    merits = {}
    for i in free:
        rank, cells = said.clock_rank(labels[i]), samples[i]
        if said.names_zone(labels[i]) and not _mostly(_has_date, cells):
            continue
        clocks = [split_moment(cell).clock for cell in cells if not is_number(cell)]
        clocks = [clock for clock in clocks if clock]
        # A date may be written with a midnight that means nothing.
        only_dates = _mostly(_has_date, cells) and not "".join(clocks).strip("0:.")
        has_clocks = bool(clocks) and (rank <= 2 or _mostly(_has_clock_or_date, cells))
        has_numbers = _mostly(is_number, cells) and (rank <= 2 or said.names_date(labels[i]))
        if has_clocks or has_numbers or (rank != 4 and _mostly(_is_unix, cells)):
            needs_start = has_clocks and "elapsed" not in said.label_words(labels[i])
            only_days = has_numbers and said.names_date(labels[i]) and rank > 0
            merits[i] = (False, only_dates or only_days, needs_start and not has_start, rank)
        elif rank <= 1 or only_dates:
            merits[i] = (True, only_dates, False, rank)
    return [i for i, merit in merits.items() if merit == min(merits.values())]


def _date_columns(
    labels: list[str], samples: list[list[str]], free: list[int], time: int
) -> list[int]:
    """The columns that tell the day, best first. None is needed if the times have their dates."""
    if any(_has_date(cell) or _is_unix(cell) for cell in samples[time]):
        return []
    merits = {}
    for i in free:
        is_named, cells = said.names_date(labels[i]), samples[i]
        has_dates = _mostly(_has_date, cells)
        if said.pressure_kind(labels[i]) and not has_dates and not _mostly(_is_day_number, cells):
            continue  # a second "Dia", which is no Spanish day
        if is_named and cells:
            has_dates = has_dates or _mostly(lambda cell: is_date(cell, needs_year=False), cells)
        if len(set(cells)) > 1 and all(map(_BARE_DATE.fullmatch, cells)):
            is_named = True
        if has_dates or (is_named and cells) or _mostly(_is_like_date, cells):
            is_bookkeeping = said.clock_rank(labels[i]) == 4
            is_constant = not has_dates and len(set(cells)) == 1
            merits[i] = (is_bookkeeping, not has_dates, is_constant, not is_named, abs(i - time))
    ranked = sorted(merits, key=merits.__getitem__)
    return [i for i in ranked if merits[i][:3] == merits[ranked[0]][:3]]


def _has_date(cell: str) -> bool:
    """Whether a cell holds a date. Spreadsheets give a bare time a day in 1899 or 1900."""
    day = split_moment(cell).day
    return is_date(day) and not re.search("1899|1900", day)


def _is_day_number(cell: str) -> bool:
    """Whether a cell is a day of the month or of the week, with or without its month."""
    return 1 <= to_number(cell) <= 31 or _is_like_date(cell)


def _is_like_date(cell: str) -> bool:
    """Whether a cell is a weekday, or has the shape of a date, legible or not."""
    if cell.rstrip(".").isalpha():
        return len(cell) > 1 and letters(cell) in weekdays()
    whole = r"\d{1,4}[-/. ]+\w+[-/., ]+\d{2,4}\.?|\d\d?/\d\d?|\d\d?\.\d\d?\."
    has_month = not is_number(cell) and is_date(split_moment(cell).day, needs_year=False)
    return has_month or (bool(re.fullmatch(whole, cell)) and bool(re.search(r"\d{4}", cell)))


def _has_clock_or_date(cell: str) -> bool:
    """Whether a cell is a moment or a part of one, and not a note that mentions a time."""
    parts = split_moment(cell)
    return is_date(parts.day, needs_year=False) if parts.day else bool(parts.clock)


def _is_unix(cell: str) -> bool:
    """Whether a cell is a Unix time."""
    return unix_unit_s(to_number(cell)) is not None


def _is_half(cell: str) -> bool:
    """Whether a cell says which half of the day is meant."""
    word = letters(cell)
    is_word = not re.search(r"\d", cell)
    return is_word and (word in halves() or word in day_parts() or word in ("a", "p"))


def _holds_halves(cells: list[str]) -> bool:
    """Whether a column tells the halves of the day apart. An A alone may be a mark or a grade."""
    return _mostly(_is_half, cells) and (
        "P" in cells or any(len(cell) > 1 and _is_half(cell) for cell in cells)
    )


def _holds_zones(label: str, cells: list[str]) -> bool:
    """Whether a column gives the time zone."""
    if said.names_zone(label):
        return _mostly(read_zone, cells)
    return _mostly(lambda cell: cell[0].isalpha() and len(cell) > 1 and read_zone(cell), cells)
