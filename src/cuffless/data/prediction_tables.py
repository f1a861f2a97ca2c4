"""A table of predictions, from a DataFrame or from a text file as people save it."""

import io
import os
import re
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from cuffless.data.formats.names import MMHG, seconds_per_unit, split_unit, words
from cuffless.data.formats.text_layout import (
    COMMENT,
    MISSING,
    SPACES,
    first_lines,
    open_bytes,
    split,
    unwrap,
)
from cuffless.data.prediction_faults import faults_at, without_bad_rows
from cuffless.data.read import naming
from cuffless.errors import CufflessError

_REQUIRED = ("subject", "sbp", "dbp", "sbp_estimate", "dbp_estimate")
_NAMES = ("model", "subject", "record")
_BOUNDS = ("sbp_low", "sbp_high", "dbp_low", "dbp_high")
_KNOWN = (*_REQUIRED, "model", "record", "time_s", *_BOUNDS)
#: A column is known by the letters of its name, whatever their case and whatever parts them.
_BY_LETTERS = {name.replace("_", ""): name for name in _KNOWN} | {"time": "time_s"}
#: A number in place of a name. pandas marks a repeated one, as in "80.5.1".
_NUMBER = re.compile(r"-?\d[\d.,]*")
#: A mark between thousands that cannot be the decimal one: as in 1 201, 1,201.5 and 1.201,5.
_THOUSANDS = re.compile(r"(?<=\d)([ '](?=\d{3}\b)|,(?=(\d{3},)*\d{3}\.)|\.(?=(\d{3}\.)*\d{3},))")
#: So many lines are held as text at a time.
_BLOCK_LINES = 100_000


def read_predictions(given: Any) -> tuple[pd.DataFrame, list[str]]:
    """Read and check a table of predictions.

    Parameters
    ----------
    given : path, DataFrame or dict of columns

    Returns
    -------
    pandas.DataFrame
        ``model``, ``subject``, ``record``, ``time_s``, the references and the estimates in mmHg,
        and any intervals. Each record's rows are in time order. ``time_s`` is NaN if not given,
        and so are the pressures of a bad row.
    list of str
        What the user should know about how it was read.
    """
    is_file = isinstance(given, str | os.PathLike)
    with naming(os.fspath(given) if is_file else "predictions"):
        if is_file:
            blocks = _blocks_of_file(Path(given).expanduser())
        elif isinstance(given, pd.DataFrame | Mapping):
            blocks = iter([(_of_table(pd.DataFrame(given)), _overlong([], 0))])
        else:
            raise CufflessError(f"give a file's name or a DataFrame, not a {type(given).__name__}")
        parts, faults, unused = [], [], []
        for block, overlong in blocks:
            columns = _columns([str(label) for label in block.columns])
            unused = [str(label) for at, label in enumerate(block.columns) if at not in columns]
            part, unread = _converted(block, columns)
            parts.append(part)
            faults += [overlong, *unread]
        if not sum(map(len, parts)):
            raise CufflessError("it has no rows; add a row for each estimate")
        table = _joined(parts)
        is_timed = table["time_s"].notna().any()
        table, notes = without_bad_rows(table, pd.concat(faults))
    if unused:
        notes.append(f"These columns were not used: {', '.join(unused)}.")
    if not is_timed:
        notes.append("There is no column time_s, so the rows are taken to be in time order.")
        return table.reset_index(drop=True), notes
    # Each record has a clock of its own, so records stay in the order in which they first appear.
    record = table.groupby(["subject", "record"], sort=False, observed=True).ngroup()
    return table.iloc[np.lexsort((table["time_s"], record))].reset_index(drop=True), notes


def _of_table(table: pd.DataFrame) -> pd.DataFrame:
    """A named index counts as columns, and rows are numbered from 1."""
    if any(name is not None and name not in table for name in table.index.names):
        table = table.reset_index()
    return table.set_axis(pd.RangeIndex(1, len(table) + 1)).dropna(how="all")


def _blocks_of_file(path: Path) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """Give the cells under the names as text, and any faults, by a spreadsheet's row numbers."""
    encoding, head = first_lines(path)
    top, separator, labels = _header(head)
    with io.TextIOWrapper(open_bytes(path), encoding, errors="replace") as file:
        numbered = islice(enumerate(file, 1), top + 1, None)
        is_wrapped = unwrap(head[top]) != head[top]
        while block := list(islice(numbered, _BLOCK_LINES)):
            rows, overlong = {}, []
            for number, line in block:
                line = unwrap(line.rstrip("\n")) if is_wrapped else line.rstrip("\n\x1a")
                plain = separator != SPACES and '"' not in line and "'" not in line
                cells = line.split(separator) if plain else split(line, separator)
                if not "".join(cells).strip() or COMMENT.match(line):
                    continue
                if len(cells) > len(labels) and "".join(cells[len(labels) :]).strip():
                    overlong.append(number)
                rows[number] = cells[: len(labels)] + [""] * (len(labels) - len(cells))
            texts = pd.DataFrame(list(rows.values()), list(rows), labels, dtype=object)
            yield texts, _overlong(overlong, len(labels))


def _overlong(rows: list[int], columns: int) -> pd.DataFrame:
    """In a row with too many cells, nobody knows which belongs to which column."""
    remedy = "quote any that holds a comma, or separate the cells with semicolons"
    return faults_at(pd.Index(rows, dtype=int), f"has more than {columns} cells", remedy)


def _header(lines: list[str]) -> tuple[int, str, list[str]]:
    """Find the line and the separator that give most known names. Titles may stand above it."""
    candidates = [
        (top, separator, split(unwrap(line).lstrip("#% "), separator))
        for top, line in enumerate(lines)
        for separator in (",", ";", "\t", "|", SPACES)
    ]
    if not any(line.strip() for line in lines):
        raise CufflessError("the file is empty; export the predictions again")
    top, separator, labels = max(candidates, key=lambda one: len(set(map(_kind, one[2])) - {None}))
    while labels and not labels[-1]:
        labels = labels[:-1]
    _columns(labels)
    return top, separator, labels


def _kind(label: str) -> str | None:
    return _BY_LETTERS.get("".join(words(split_unit(label)[0])))


def _columns(labels: list[str]) -> dict[int, str]:
    """Give the meaning of each known column, by its position."""
    found = {at: kind for at, label in enumerate(labels) if (kind := _kind(label))}
    kinds = list(found.values())
    if twice := [kind for kind in _KNOWN if kinds.count(kind) > 1]:
        raise CufflessError(f"two columns mean {twice[0]}; rename or remove one")
    absent = [name for name in _REQUIRED if name not in kinds]
    cells = re.split(r"[;|\s]+", " ".join(labels))  # with no names, the separator is not known
    if absent and sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) > len(cells) / 2:
        raise CufflessError(
            f"its columns are not named; start it with a line such as {','.join(_REQUIRED)}"
        )
    if absent in (["sbp", "sbp_estimate"], ["dbp", "dbp_estimate"]):
        raise CufflessError(
            f"it has no column {' or '.join(absent)}; to score one pressure alone, add these two "
            "columns and leave them empty"
        )
    if absent:
        raise CufflessError(
            f"it has no column {' or '.join(absent)}, among {', '.join(labels)[:200] or 'none'}; "
            f"rename its columns to {', '.join(_REQUIRED)}, where sbp and dbp are the reference"
        )
    return found


def _converted(
    block: pd.DataFrame, columns: dict[int, str]
) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """Turn a block's known columns into names and numbers, and give the faults of each column."""
    found, faults = {}, []
    for at, kind in columns.items():
        cells, label = block.iloc[:, at], str(block.columns[at])
        if kind in _NAMES:
            found[kind] = cells.astype(str).where(cells.notna(), "").str.strip().astype("category")
        elif kind == "time_s" and cells.dtype.kind in "mM":
            found[kind] = (cells - cells.min()).dt.total_seconds()
        else:
            unit = seconds_per_unit(label) if kind == "time_s" else MMHG.get(split_unit(label)[1])
            numbers, unread = _numbers(cells, label)
            found[kind] = numbers * (unit or 1.0)
            faults.append(unread)
    return pd.DataFrame(found), faults


def _numbers(cells: pd.Series, label: str) -> tuple[pd.Series, pd.DataFrame]:
    """Read numbers with a decimal point or comma. Any other cell is NaN, and a fault if filled."""
    numbers = pd.to_numeric(cells, errors="coerce").astype(float)
    odd = cells[numbers.isna() & cells.notna()].astype(str).str.strip()
    odd = odd[~odd.str.lower().isin(MISSING)]
    plain = odd.str.normalize("NFKC").str.replace("−", "-")
    plain = plain.str.replace(_THOUSANDS, "", regex=True).str.replace(",", ".")
    mended = pd.to_numeric(plain, errors="coerce")
    numbers.loc[mended.index] = mended.astype(float)
    is_wrong = np.isinf(numbers) | numbers.index.isin(mended.index[mended.isna()])
    causes = cells[is_wrong].map(lambda cell: f"has {str(cell)[:40]!r} for {label}")
    faults = faults_at(causes.index, causes, "give a number, or leave the cell empty")
    return numbers.mask(is_wrong), faults


def _joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Join the blocks, and give the optional columns their defaults."""
    parts = [part for part in parts if len(part)]
    columns = {
        name: union_categoricals([part[name] for part in parts])
        if name in _NAMES
        else np.concatenate([part[name] for part in parts])
        for name in parts[0]
    }
    table = pd.DataFrame(columns, np.concatenate([part.index for part in parts]))
    if "model" not in table:
        table["model"] = pd.Categorical.from_codes(np.zeros(len(table), np.int8), ["model"])
    if "record" not in table:
        table["record"] = table["subject"]
    bounds = _BOUNDS if set(_BOUNDS) & set(table) else ()
    return table.reindex(columns=[*_NAMES, "time_s", *_REQUIRED[1:], *bounds])
