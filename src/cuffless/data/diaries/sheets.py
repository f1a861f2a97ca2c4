"""Find the table in a diary's file, and the diary among the files of a folder."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from cuffless.data.diaries.labels import clock_rank, names_date, pressure_kind
from cuffless.data.formats.discovery import find_records
from cuffless.data.formats.names import classify, words
from cuffless.data.formats.text_layout import COMMENT, detect_encoding, split, unwrap
from cuffless.errors import CufflessError

Rows = dict[int, list[str]]
_MOST_BYTES = 50 * 10**6
_HEAD_LINES = 500  # within which the names must stand; a report's titles and summaries are shorter
_HEAD_BYTES = 64_000  # enough of a file to tell whether it is a diary
_SPREADSHEET_MARKS = (b"PK\3\4", b"\xd0\xcf\x11\xe0")  # .xlsx, .ods and .numbers; .xls
_SPREADSHEETS = (".xlsx", ".xls", ".ods", ".numbers")
_TEXTS = (".csv", ".tsv", ".txt")
_SAVE_AS_CSV = "save it as CSV, with a time, sbp and dbp in each row"


@dataclass(frozen=True)
class _Header:
    """A line that may name the columns, as split by one separator."""

    line: int  # from 0
    separator: str
    labels: list[str]


def read_lines(path: Path) -> list[str]:
    """The lines of a text file in any encoding, without quotes around whole lines."""
    if path.stat().st_size > _MOST_BYTES:
        raise CufflessError("it is too large for a list of readings; give --cuff the readings")
    return _decode(path.read_bytes())


def find_table(lines: list[str]) -> tuple[list[str], Rows]:
    """The labels, and the rows below them by their line's number, without units and comments."""
    header = _find_header(lines)
    body = enumerate(lines[header.line + 1 :], header.line + 2)
    rows = {n: _cells(text, header) for n, text in body if not COMMENT.match(text)}
    units = {"", "s", "mmhg", *words(" ".join(header.labels))}
    # Labels such as "Sys 1" must not make a row of such digits pass for units.
    units = {word for word in units if not word.isdecimal()}
    kept = {n: row for n, row in rows.items() if set(words(" ".join(row))) - units}
    return header.labels, {n: row for n, row in kept.items() if row != header.labels}


def is_diary(path: Path) -> bool:
    """Whether a file is text with cuff pressures in it, and with no waveform."""
    if path.suffix.lower() not in _TEXTS:
        return False
    with suppress(CufflessError, OSError), path.open("rb") as file:
        lines = _decode(file.read(_HEAD_BYTES))
        header = _find_header(lines)
        waves = [label for label in header.labels if classify(label) and not pressure_kind(label)]
        return not waves and _has_pressures(header, lines[header.line + 1 :])
    return False


def diary_in(folder: Path) -> Path:
    """The one file of readings in a folder."""
    diaries = [file for file in find_records(folder) if is_diary(file)]
    if len(diaries) > 1:
        raise CufflessError(
            f"the folder holds {len(diaries)} files of readings; give one, such as {diaries[0]}"
        )
    if diaries:
        return diaries[0]
    for file in sorted(folder.iterdir()):
        if file.suffix.lower() in _SPREADSHEETS:
            raise CufflessError(f"{file.name} is a spreadsheet; {_SAVE_AS_CSV}")
    raise CufflessError("the folder holds no readings; add a CSV file with time_s, sbp and dbp")


def _decode(raw: bytes) -> list[str]:
    """Turn a file's bytes into lines, and refuse what is no text table."""
    if raw.startswith(_SPREADSHEET_MARKS):
        raise CufflessError(f"it is a spreadsheet or an archive; {_SAVE_AS_CSV}")
    text = raw.decode(detect_encoding(raw), "replace")
    if re.match(r'\s*(%PDF|<\?xml|<!DOCTYPE|<html|\[?\s*\{\s*")', text):
        raise CufflessError(f"it is PDF, XML or JSON, and no table; {_SAVE_AS_CSV}")
    return [unwrap(line) for line in re.split(r"\r\n|\r|\n", text)]


def _find_header(lines: list[str]) -> _Header:
    """The line that names the columns. A title or a summary may speak of pressure too."""
    headers = []
    for number, line in enumerate(lines[:_HEAD_LINES]):
        for separator in ";\t|, ":
            labels = split(line.lstrip("# "), separator)
            if len(labels) > 1 and {"sbp", "both"} & set(_kinds(labels)):
                headers.append(_Header(number, separator, labels))
    if not headers:
        raise CufflessError("its columns are not named; start it with the line time_s,sbp,dbp")

    def merit(header: _Header) -> tuple[bool, ...]:
        others = [label for label in header.labels if not pressure_kind(label)]
        timed = any(clock_rank(label) <= 2 or names_date(label) for label in others)
        is_whole = "dbp" in _kinds(header.labels)
        stop = min(
            (other.line for other in headers if other.line > header.line and _is_names(other)),
            default=header.line + _HEAD_LINES,
        )
        return _has_pressures(header, lines[header.line + 1 : stop]), timed, is_whole

    return max(headers, key=merit)


def _cells(line: str, header: _Header) -> list[str]:
    """A line's cells. Between spaces, a date and a time are one cell unless each has a label."""
    if header.separator == " " and len(line.split()) == len(header.labels) and '"' not in line:
        return line.split()
    return split(line, header.separator)


def _kinds(labels: list[str]) -> list[str]:
    """The pressure that each label names, or an empty string."""
    return [(pressure_kind(label) or ("", False))[0] for label in labels]


def _is_names(header: _Header) -> bool:
    """Whether a line is names alone, and not a row with a note that speaks of pressure."""
    return not re.search(r"\d\d", " ".join(header.labels))


def _has_pressures(header: _Header, lines: list[str]) -> bool:
    """Whether any of these lines has numbers where the header promises pressures."""
    kinds = _kinds(header.labels)
    for line in lines:
        filled = set()
        for kind, cell in zip(kinds, _cells(line, header), strict=False):
            if re.match(r"\d+[.,]?\d* ?(/|over|x|-) ?\d" if kind == "both" else r"\d", cell):
                filled.add(kind)
        if "both" in filled or {"sbp", "dbp"} <= filled:
            return True
    return False
