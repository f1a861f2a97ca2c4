"""Turn the rows of a text file into columns of numbers, a block at a time."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.data.formats.clocks import is_clock, parse_clock
from cuffless.data.formats.text_layout import (
    COMMENT,
    MISSING,
    SPACES,
    Layout,
    check_size,
    open_bytes,
    unwrap,
)
from cuffless.data.limits import MAX_EMPTY_LINES, check_length
from cuffless.data.recording import Array
from cuffless.errors import CufflessError

_BLOCK_CHARACTERS = 8_000_000
_EMPTY_PER_FILLED = 20  # lines, as for the rows that a time column shows to be missing
_EMPTY_LINE_CHARACTERS = 32  # the separators of a wide table
_ROW_CHARACTERS = 10_000  # a row of a thousand columns
_MISSING = sorted({*MISSING, *map(str.upper, MISSING), "NaN"})


@dataclass(frozen=True)
class Table:
    columns: dict[int, Array]
    first_line: int
    dropped: NDArray[np.int64]  # for each line that holds no sample, the rows before it
    cut_short: bool  # the last line was incomplete

    def line(self, row: int) -> int:
        return self.first_line + row + int(np.searchsorted(self.dropped, row, side="right"))


def read_table(path: Path, layout: Layout, signals: Sequence[int], time: int | None) -> Table:
    """The given columns, by position. Clock times and dates become seconds."""
    clock = time if time is not None and is_clock(layout.column(time)) else None
    positions = sorted({*signals} | ({time} if time is not None else set()))
    # In a lone column a blank line is a missing sample, unless the whole file is double-spaced.
    blanks_count = len(layout.labels) == 1 and any(any(row) for row in layout.head[1::2])
    parts: dict[int, list[Array]] = {i: [] for i in positions}
    dropped, rows, line, cut_short = [np.empty(0, np.int64)], 0, layout.skip + 1, False
    filled = characters = 0
    for block in _blocks(path, layout):
        text = _as_tabs(block, layout, line)
        has_number = _lines_with_a_digit(text.encode())
        filled += int(np.count_nonzero(has_number))
        characters += len(block)
        _refuse_emptiness(line + len(has_number) - filled, filled, characters)
        data, blank, cut_short = _square(text, layout, line)
        columns = _parse(data, layout, positions, clock, line)
        if time is not None:
            blank = _without_time(data, columns[time])
        elif blanks_count:
            blank[:] = False
        for i, column in columns.items():
            if i != time:
                _refuse_shrunken_thousands(column, layout.labels[i], line)
            parts[i].append(column[~blank])
        dropped.append(rows + np.cumsum(~blank)[blank])
        rows += int(np.count_nonzero(~blank))
        line += len(blank)
        check_length(rows)
    columns = {i: np.concatenate(parts.pop(i) or [np.empty(0)]) for i in positions}
    return Table(columns, layout.skip + 1, np.concatenate(dropped), cut_short)


def _blocks(path: Path, layout: Layout) -> Iterator[str]:
    with io.TextIOWrapper(open_bytes(path), layout.encoding, errors="replace") as file:
        for _ in range(layout.skip):
            file.readline()
        while block := file.read(_BLOCK_CHARACTERS):
            rest = file.readline(_BLOCK_CHARACTERS)
            check_size(file.buffer.tell())
            if len(rest) == _BLOCK_CHARACTERS:
                raise CufflessError("a line has no end; give a table with one sample per row")
            if block := (block + rest).rstrip("\x1a"):  # the end-of-file mark of DOS
                yield layout.tidy(block)


def _lines_with_a_digit(data: bytes) -> NDArray[np.bool_]:
    """Mark the lines that hold a digit."""
    codes = np.frombuffer(data if data.endswith(b"\n") else data + b"\n", np.uint8)
    starts = np.r_[0, np.flatnonzero(codes[:-1] == ord("\n")) + 1]
    return np.logical_or.reduceat((codes >= ord("0")) & (codes <= ord("9")), starts)


def _refuse_emptiness(empty: int, filled: int, characters: int) -> None:
    """Stop at a file that is nearly all padding, of which a small archive can hold gigabytes."""
    most_characters = _EMPTY_LINE_CHARACTERS * MAX_EMPTY_LINES + _ROW_CHARACTERS * filled
    if empty > max(MAX_EMPTY_LINES, _EMPTY_PER_FILLED * filled) or characters > most_characters:
        raise CufflessError(
            f"only {filled:,} of its first {empty + filled:,} lines hold numbers; "
            "delete the empty lines, or export the recording again"
        )


def _as_tabs(text: str, layout: Layout, line: int) -> str:
    """One form for every dialect: tabs, decimal points, no quotes, and the same lines."""
    if "\0" in text:
        at = line + text.count("\n", 0, text.index("\0"))
        raise CufflessError(f"line {at} holds binary data; copy or export the file again")
    separator = layout.separator
    if not text.isascii():
        text = re.sub("[\u00a0\u202f]", " ", text).replace("−", "-").replace("\u200b", "")
    if "#" in text:
        text = COMMENT.sub("", text)
    if layout.wrapped:
        text = unwrap(text)
    if separator == SPACES:
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text)
        if ":" in text:  # hide the space inside a date and time
            text = re.sub(r"(?<=-\d\d) (?=\d\d:)|(?<=\d) (?=[\d/]+\])", "\1", text)
        text = re.sub(r"[ \t]+", " ", text)
    if '"' in text:
        mark = re.escape(separator)
        quoted = rf'"(?<![^{mark}\n ]")[^"\n{mark}]*{mark}[^"\n]*"(?![^{mark}\n ])'
        text = re.sub(quoted, lambda found: found[0].replace(separator, "\1"), text)
    if separator != "\t":
        text = text.replace("\t", " ").replace(separator, "\t")
    text = text.replace("\1", " " if separator == "\t" else separator)
    text = text.replace('"', "").replace("'", "")
    if "," in text and "." in text:
        _refuse_grouped_digits(text, line)
    return text.replace(",", ".")


def _refuse_grouped_digits(text: str, line: int) -> None:
    """Where both marks occur, one of them may separate thousands, and 1,234 has two readings."""
    cell = r"(?m)(?:^|\t) *(-?\d+{}\d+) *(?=\t|$)"
    comma, point = re.search(cell.format(","), text), re.search(cell.format(r"\."), text)
    if comma and point:
        at = line + text.count("\n", 0, max(comma.start(1), point.start(1)))
        raise CufflessError(
            f"line {at} mixes decimal marks ({comma[1]} and {point[1]}); "
            "save the file with one decimal mark and no thousands separator"
        )


def _refuse_shrunken_thousands(values: Array, label: str, line: int) -> None:
    """Whole numbers with a thousands separator give themselves away where 998 leads to 1.004."""
    size = np.abs(values)
    if not np.any((size >= 100) & (size < 1000)) or np.any(size >= 1000):
        return
    whole, broken = size == np.floor(size), size > np.floor(size)
    rises = np.flatnonzero(whole[:-1] & broken[1:])
    drops = rises[size[rises] > 50 * size[rises + 1]]
    # One recurring value is more likely a code for a missing sample.
    if 2 * len(drops) > len(rises) and len(set(size[drops])) > 1 and size[broken].min() > 1:
        raise CufflessError(
            f"line {line + drops[0] + 1} seems to have a thousands separator under {label}; "
            "save the file without one"
        )


def _square(text: str, layout: Layout, line: int) -> tuple[bytes, NDArray[np.bool_], bool]:
    """Lines of a cell for each label, which of them were blank, and whether the last was cut.

    A row with a cell too few or too many would move its values into other channels.
    """
    width = len(layout.labels)
    unfinished = not text.endswith("\n")
    data = (text + "\n" * unfinished).encode()
    codes = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero(codes == ord("\n"))
    cells = np.diff(np.searchsorted(np.flatnonzero(codes == ord("\t")), ends), prepend=0) + 1
    blank = np.diff(ends, prepend=-1) == 1
    odd = np.flatnonzero(cells != width)
    if not len(odd):
        return data, blank, False
    lines, cut_short = data.split(b"\n"), False
    for i in odd:
        row = lines[i].split(b"\t")
        if not lines[i].strip():
            row, blank[i] = [], True
        elif len(row) < width and unfinished and i == len(ends) - 1:
            row, blank[i], cut_short = [], True, True
        elif layout.ends_empty and len(row) == width - 1 and row[-1].strip():
            pass  # it lacks only the empty cell at its end
        elif len(row) < width or b"".join(row[width:]).strip():
            raise CufflessError(
                f"line {line + i} has {len(row)} cells where {width} are expected; "
                "mend or delete that line, and write NaN for a missing sample"
            )
        lines[i] = b"\t".join((row + [b""] * width)[:width])
    return b"\n".join(lines), blank, cut_short


def _without_time(data: bytes, times: Array) -> NDArray[np.bool_]:
    """Rows that hold neither a time nor any number. It does not matter which columns were read."""
    blank = np.isnan(times)
    if blank.any():
        blank &= ~_lines_with_a_digit(data)
    return blank


def _parse(
    data: bytes, layout: Layout, positions: list[int], clock: int | None, line: int
) -> dict[int, Array]:
    def read(number: type) -> pd.DataFrame:
        return pd.read_csv(
            io.BytesIO(data),
            sep="\t",
            names=range(len(layout.labels)),
            usecols=positions,
            dtype={i: object if i == clock else number for i in positions},
            na_values=_MISSING,
            quoting=csv.QUOTE_NONE,
            skipinitialspace=True,
            skip_blank_lines=False,
        )

    try:
        frame = read(float)
    except ValueError:
        frame = read(object)  # slower, but it can say which cell is at fault
    columns = {}
    for i in positions:
        cells = frame[i]
        if cells.dtype != object:
            values = cells.to_numpy()
        else:
            cells = cells.fillna("").astype(str).str.strip()
            if i == clock:
                values = parse_clock(cells.tolist(), layout.column(i)[0])
            else:
                values = pd.to_numeric(cells, errors="coerce").to_numpy(float)
            for row in np.flatnonzero(np.isnan(values)):
                if cells.iat[row].lower() not in MISSING:
                    raise CufflessError(
                        f"line {line + row} has {cells.iat[row][:40]!r} under {layout.labels[i]}, "
                        f"which is not a {'time' if i == clock else 'number'}; "
                        "mend or delete that line"
                    )
        columns[i] = np.where(np.isfinite(values), values, np.nan)
    return columns
