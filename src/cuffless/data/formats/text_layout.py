"""Work out from its first lines how a text file is laid out."""

import codecs
import csv
import gzip
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import IO

from cuffless.data.formats.names import classify, is_unit, time_rank
from cuffless.data.limits import MAX_TEXT_BYTES
from cuffless.errors import CufflessError

MISSING = ("", "-", "--", "---", "–", "—", "?", "nan", "na", "n/a", "#n/a", "null", "none")
SPACES = " "
# Not #N/A, #DIV/0! or ####, which a spreadsheet writes in place of a number.
COMMENT = re.compile(r"^(?!#[A-Z/0]+[!?]|#(?i:n/?[adv])\b|#{3,}[,;|\t] *-?\d)#.*", re.MULTILINE)
_HEAD_BYTES = 256_000
_HEAD_LINES = 600
_TITLE_NUMBERS = 5  # rows of bare numbers that may still belong to a title
_REMARKS = ("comment", "note", "remark", "marker", "event")
_MARKS = (  # UTF-32 first, since its little-endian mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_VALUE = re.compile(
    r"[-+−]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?|\[?(?:\d+[ -][A-Za-z]{3,9})?[\d/.T -]*\d:\d\d.*"
)
_WRAPPED = re.compile(r'^"((?:[^"\n]|"")*)"[,;\t]*$', re.MULTILINE)
_SPACED_FIELD = re.compile(
    r"""\d{4}-\d\d-\d\d \d\d:\S+|"[^"]*"|'[^']*'|\[[^\]]*\]|\S+(?: [(\[][^\d)\]]*[)\]])?"""
)


@dataclass(frozen=True)
class Layout:
    encoding: str
    separator: str
    wrapped: bool  # each line is quoted whole
    labels: tuple[str, ...]  # with units; a column without a name has its number, from 1
    skip: int  # lines before the first sample
    head: tuple[list[str], ...]  # the first rows of samples
    fs: float | None = None  # where the lines above the samples state it
    start: datetime | None = None
    tidy: Callable[[str], str] = str  # takes out of a block of lines what its exporter adds
    rows: int = 0  # where the lines above the samples state their number
    ends_empty: bool = False  # a row may lack its last cell, which holds no sample

    def column(self, i: int) -> list[str]:
        """The first cells of a column, without the missing ones."""
        return [row[i] for row in self.head if i < len(row) and row[i].lower() not in MISSING]


def stem(path: Path) -> str:
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def open_bytes(path: Path) -> IO[bytes]:
    """The file's content, unpacked as it is read if it is gzip."""
    with path.open("rb") as file:
        packed = file.read(3) == b"\x1f\x8b\x08"
    return gzip.open(path) if packed else path.open("rb")  # type: ignore[return-value]


def check_size(size: int) -> None:
    if size > MAX_TEXT_BYTES:
        raise CufflessError(f"the file is over the limit of {MAX_TEXT_BYTES // 10**9} GB; split it")


def sniff(encoding: str, lines: list[str]) -> Layout:
    filled = [line for line in lines if line.strip() and not COMMENT.match(line)]
    if not filled:
        raise CufflessError("the file is empty; export the recording again")
    tail = filled[len(filled) // 2 :]  # past any title rows
    wrapped = _mostly([bool(_WRAPPED.match(line)) for line in tail])
    if wrapped:
        lines, tail = [unwrap(line) for line in lines], [unwrap(line) for line in tail]
    separator = find_separator(tail)
    rows = [split(_unmarked(line), separator) for line in lines]
    width = Counter(len(split(line, separator)) for line in tail).most_common(1)[0][0]
    header = _header_row(rows, width)
    if header is not None and separator == "," and width == 2 and len(rows[header]) == 1:
        separator, width = "\t", 1  # one name, so the comma is a decimal mark
        rows = [split(line, separator) for line in lines]
    start = 0 if header is None else header + 1
    skip = next((i for i in range(start, len(rows)) if _is_sample(rows[i], lines[i])), None)
    if skip is None:
        raise CufflessError("no rows of numbers were found; give a table with one sample per row")
    names = [] if header is None else rows[header]
    units = next((row for row in rows[start:skip] if any(map(is_unit, row))), [])
    while skip > start and len(rows[skip - 1]) == width and not any(rows[skip - 1]):
        skip -= 1  # a row of empty cells may be a missing sample
    if separator == SPACES and len(names) > width and header is not None:
        names = re.split(r"\s{2,}", lines[header].strip())
    while len(names) > width and not names[-1]:
        names = names[:-1]
    if names and len(names) < width and any(any(row[len(names) :]) for row in rows[skip:][:3]):
        raise CufflessError(
            f"line {start} names {len(names)} columns but the rows have {width}; name every "
            "column, and separate them with semicolons if the numbers have decimal commas"
        )
    labels = tuple(_label(i, names, units) for i in range(len(names) or width))
    layout = Layout(encoding, separator, wrapped, labels, skip, tuple(rows[skip:]))
    return replace(layout, ends_empty=_ends_empty(names, layout))


def _ends_empty(names: list[str], layout: Layout) -> bool:
    """Tell whether the last column is for remarks, or only the result of a final separator."""
    last = len(layout.labels) - 1
    if name := "".join(names[last:]):
        return name.lower().removesuffix("s") in _REMARKS
    return last > 0 and not any(any(row[last:]) for row in layout.head)


def unwrap(text: str) -> str:
    """Undo the quoting of whole lines, which a spreadsheet adds when it sees only one column."""
    return _WRAPPED.sub(r"\1", text).replace('""', '"')


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        cells = _SPACED_FIELD.findall(line)
    else:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            cells = [line]
    return [cell.strip().strip("'\"\ufeff\u200b").strip() for cell in cells]


def first_lines(path: Path) -> tuple[str, list[str]]:
    check_size(path.stat().st_size)
    with open_bytes(path) as file:
        raw = file.read(_HEAD_BYTES)
    encoding = detect_encoding(raw)
    text = raw.decode(encoding, errors="replace")
    controls = len(re.findall("[\0-\x08]", text))
    if controls > 0.01 * len(text) or raw.startswith((b"PK\3\4", b"\x1f\x8b", b"%PDF")):
        raise CufflessError(
            "this is not a text file, and no WFDB header (.hea) describes it; "
            "unpack it, or save it as CSV"
        )
    lines = re.split(r"\r\n|\r|\n", text)
    is_cut = len(raw) == _HEAD_BYTES and len(lines[-1]) < _HEAD_BYTES / 20
    return encoding, lines[: -1 if is_cut else None][:_HEAD_LINES]


def detect_encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", raw[1::2]), ("utf-16-be", raw[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes) > 0:
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(raw)
    except UnicodeDecodeError:
        # Code pages agree on all that matters here but the micro sign, which `words` allows for.
        return "cp1252"
    return "utf-8"


def _unmarked(line: str) -> str:
    """Column names may stand in a comment."""
    return line.lstrip("#% ") if COMMENT.match(line) else line.lstrip("% ")


def _mostly(flags: list[bool]) -> bool:
    return 2 * sum(flags) > len(flags)


def find_separator(lines: list[str]) -> str:
    for separator in ";|\t":
        if _mostly([separator in line.replace(",\t", ",") for line in lines]):
            return separator
    spaced = [split(line, SPACES) for line in lines]
    decimal_commas = [len(row) > 1 and all(map(_is_one_value, row)) for row in spaced]
    if _mostly(["," in line for line in lines]) and not _mostly(decimal_commas):
        return ","
    return SPACES if _mostly([len(row) > 1 for row in spaced]) else "\t"


def _is_one_value(cell: str) -> bool:
    one = r"\[[^\]]*\]|[-+\d:T ]+(,\d+)?([eE][-+]?\d+|Z|[-+]\d\d:?\d\d| ?[AaPp][Mm])?"
    return cell.lower() in MISSING or bool(re.fullmatch(one, cell))


def _is_word(cell: str) -> bool:
    return cell.lower() not in MISSING and not _VALUE.fullmatch(cell)


def _is_sample(row: list[str], line: str) -> bool:
    if COMMENT.match(line) or line.startswith("%"):
        return False
    words = sum(map(_is_word, row))
    return any(map(_VALUE.fullmatch, row)) or (any(row) and not words and "--" not in line)


def _header_row(rows: list[list[str]], width: int) -> int | None:
    """The first row with the most names, counting known names three times."""
    best, best_score, samples = None, 0, 0
    for i, row in enumerate(rows):
        names = [cell for cell in row if _is_word(cell)]
        samples += len(row) == width and not names and any(map(_VALUE.fullmatch, row))
        if samples > _TITLE_NUMBERS:
            break  # a header further down would silently discard the samples above it
        if not names or (all(map(is_unit, names)) and names != ["V"]):
            continue
        if best == i - 1 and len(row) == len(rows[i - 1]) and _mostly_units(names):
            continue
        known = sum(classify(name) is not None or time_rank(name) is not None for name in names)
        score = min(len(names), width) + 2 * known + (len(row) == width)
        if (known or 2 * len(names) > width) and score > best_score:
            best, best_score = i, score
    return best


def _mostly_units(cells: list[str]) -> bool:
    """Tell a row of units, among which are some unknown ones, from a row of names."""
    others = [cell for cell in cells if not is_unit(cell)]
    return 2 * len(others) <= len(cells) and not any(map(classify, others))


def _label(i: int, names: list[str], units: list[str]) -> str:
    name = names[i] if i < len(names) and names[i] else str(i + 1)
    unit = units[i].strip("()[]") if i < len(units) else ""
    return f"{name} [{unit}]" if is_unit(unit) else name
