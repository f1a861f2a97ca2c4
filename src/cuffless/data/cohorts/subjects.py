"""The optional ``subjects.csv`` that declares repeat visits in a folder."""

import math
import re
from collections.abc import Mapping
from pathlib import Path

from cuffless.data.formats.calendar_words import plain
from cuffless.data.formats.moments import (
    DAY_S,
    clock_s,
    is_date,
    read_days,
    split_moment,
)
from cuffless.data.formats.text_layout import MISSING, detect_encoding, split, unwrap
from cuffless.data.read import naming
from cuffless.errors import CufflessError

Visit = tuple[str, float | None]
_DAY_LABELS = ("day", "days", "date")
_UNKNOWN_SUBJECT = set(MISSING) - {"", "na", "nan"}  # Na and Nan are names


def read_subjects(path: Path, records: Mapping[str, Path]) -> dict[str, Visit]:
    """Subject and day by record name. Days count from each subject's first.

    Names that differ only in case, accents or spacing are one person, under the first spelling:
    two people who are really one would let a model be tested on someone whom it has learned.
    """
    with naming(path):
        rows, separator = _rows(path)
        names = _record_names(rows, records, path.parent)
        rows = {n: row for n, row in rows.items() if row["subject"].lower() not in _UNKNOWN_SUBJECT}
        # A record that is not declared is a subject under its own name.
        declared = {names[line] for line in rows}
        spellings = {_person(name): name for name in records if name not in declared}
        subjects = {
            line: spellings.setdefault(_person(row["subject"]), row["subject"])
            for line, row in rows.items()
        }
        days = _days({line: row["day"] for line, row in rows.items()}, subjects, separator)
    return {names[line]: (subject, days.get(line)) for line, subject in subjects.items()}


def _person(name: str) -> str:
    """What the spellings of one name have in common, such as ``Zoé B.`` and ``zoe b``."""
    return plain(name).rstrip(".")


def _rows(path: Path) -> tuple[dict[int, dict[str, str]], str]:
    """Each line's ``record``, ``subject`` and ``day`` by its number, and the file's separator."""
    raw = path.read_bytes()
    lines = [unwrap(line) for line in raw.decode(detect_encoding(raw), "replace").splitlines()]
    top = next((i for i, line in enumerate(lines) if _names_columns(line)), None)
    if top is None:
        raise CufflessError("its columns are not named; start it with the line record,subject,day")
    separator = _separator(lines[top])
    labels = split(lines[top].lower(), separator)
    day_label = next((label for label in _DAY_LABELS if label in labels), "day")
    rows = {}
    for number, line in enumerate(lines[top + 1 :], top + 2):
        cells = split(line, separator)
        if not any(cells) or split(line.lower(), separator) == labels:
            continue
        row = dict(zip(labels, cells, strict=False))
        if not row.get("subject") or any(cells[len(labels) :]):
            raise _ambiguous(number)
        rows[number] = {"record": "", **row, "day": row.get(day_label, "")}
    return rows, separator


def _separator(line: str) -> str:
    """The separator that a line has most of."""
    return max(",;\t|", key=line.count)


def _names_columns(line: str) -> bool:
    """Whether a line is the header."""
    return {"record", "subject"} <= set(split(line.lower(), _separator(line)))


def _ambiguous(line: int) -> CufflessError:
    """The error for a line that gives a record no subject, or more than one."""
    return CufflessError(f"line {line} is ambiguous; give each record one subject and day")


def _record_names(
    rows: dict[int, dict[str, str]], records: Mapping[str, Path], folder: Path
) -> dict[int, str]:
    """The record that each line names, by its name or its path, with or without the extension."""
    known: dict[str, str] = {}
    for name, file in records.items():
        relative = file.relative_to(folder)
        known |= {relative.as_posix(): name, relative.with_suffix("").as_posix(): name}
        known[name + file.suffix] = name
    known |= {name: name for name in records}
    alike: dict[str, set[str]] = {}
    for form, name in known.items():
        alike.setdefault(plain(form), set()).add(name)
    names: dict[int, str] = {}
    seen = set()
    for line, row in rows.items():
        record = row["record"].replace("\\", "/")
        matches = {known[record]} if record in known else alike.get(plain(record), set())
        if len(matches) != 1:
            raise CufflessError(
                f"line {line} names {record!r}, which is not in the folder; "
                f"use a record's name, such as {next(iter(records))}"
            )
        [names[line]] = matches
        if names[line] in seen:
            raise _ambiguous(line)
        seen.add(names[line])
    return names


def _days(cells: dict[int, str], subjects: dict[int, str], separator: str) -> dict[int, float]:
    """The days since each subject's first, by line, from a column of numbers or one of dates."""
    cells = {line: cell for line, cell in cells.items() if cell.lower() not in MISSING}
    if not any(is_date(split_moment(cell).day) for cell in cells.values()):
        numbers = {line: _number_of_days(cell, line, separator) for line, cell in cells.items()}
        return _since_first(numbers, subjects)
    parts = [split_moment(cell) for cell in cells.values()]
    readings, illegible = [], []
    for dates in read_days([part.day for part in parts]).values():
        days = {}
        for line, part, day in zip(cells, parts, dates, strict=True):
            seconds = clock_s(part.clock, part.half) if part.clock else 0.0
            if day is None or math.isnan(seconds):
                illegible.append(line)
            else:
                days[line] = day.toordinal() + seconds / DAY_S
        readings.append(_since_first(days, subjects))
    whole = [days for days in readings if len(days) == len(cells)]
    if not whole:
        raise CufflessError(
            f"line {illegible[0]} has the day {cells[illegible[0]]!r}, which is no date like the "
            "others; write each as 2025-11-04"
        )
    if any(days != whole[0] for days in whole):
        raise CufflessError(
            "its dates read both day first and month first; write each as 2025-11-04"
        )
    return whole[0]


def _number_of_days(cell: str, line: int, separator: str) -> float:
    """A number with either decimal mark, unless that mark may as well separate thousands."""
    # Where semicolons separate the cells, a point may separate thousands.
    marks = ",." if separator == ";" else ","
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}[{marks}]\d{{3}}", cell):
        raise CufflessError(
            f"line {line} has the day {cell}, which can be read in two ways; "
            "write it with no thousands separator, or with fewer decimals"
        )
    try:
        day = float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        day = math.nan
    if not math.isfinite(day):
        raise CufflessError(
            f"line {line} has the day {cell!r}; give a number of days, a date, or nothing"
        )
    return day


def _since_first(days: dict[int, float], subjects: dict[int, str]) -> dict[int, float]:
    """Count each line's day from the first of its subject."""
    first: dict[str, float] = {}
    for line, day in days.items():
        first[subjects[line]] = min(day, first.get(subjects[line], day))
    return {line: day - first[subjects[line]] for line, day in days.items()}
