"""A table of predictions, from a DataFrame or from a text file as people save it."""

import io
import os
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
from cuffless.data.read import naming
from cuffless.errors import CufflessError

_REQUIRED = ("subject", "sbp", "dbp", "sbp_estimate", "dbp_estimate")
_NAMES = ("model", "subject", "record")
_BOUNDS = ("sbp_low", "sbp_high", "dbp_low", "dbp_high")
_KNOWN = (*_REQUIRED, "model", "record", "time_s", *_BOUNDS)
#: A column is known by the letters of its name, whatever their case and whatever parts them.
_BY_LETTERS = {name.replace("_", ""): name for name in _KNOWN} | {"time": "time_s"}
#: So many lines are held as text at a time.
_BLOCK_LINES = 100_000
#: A typical reference outside this range is not in mmHg.
_TYPICAL_MMHG = (20, 300)


def read_predictions(given: Any) -> tuple[pd.DataFrame, list[str]]:
    """Read and check a table of predictions.

    Parameters
    ----------
    given : path, DataFrame or dict of columns

    Returns
    -------
    pandas.DataFrame
        ``model``, ``subject``, ``record``, ``time_s``, the references and the estimates in mmHg,
        and any intervals. Each record's rows are in time order. ``time_s`` is NaN if not given.
    list of str
        What the user should know about how it was read.
    """
    is_file = isinstance(given, str | os.PathLike)
    with naming(os.fspath(given) if is_file else "predictions"):
        if is_file:
            blocks = _blocks_of_file(Path(given).expanduser())
        elif isinstance(given, pd.DataFrame | Mapping):
            blocks = iter([_of_table(pd.DataFrame(given))])
        else:
            raise CufflessError(f"give a file's name or a DataFrame, not a {type(given).__name__}")
        parts, unused = [], []
        for block in blocks:
            columns = _columns([str(label) for label in block.columns])
            unused = [str(label) for at, label in enumerate(block.columns) if at not in columns]
            parts.append(_converted(block, columns))
        if not sum(map(len, parts)):
            raise CufflessError("it has no rows; add a row for each estimate")
        table = _joined(parts)
        _check_pressures(table)
    notes = [f"These columns were not used: {', '.join(unused)}."] if unused else []
    if table["time_s"].isna().all():
        notes.append("There is no column time_s, so the rows are taken to be in time order.")
        return table, notes
    # Each record has a clock of its own, so records stay in the order in which they first appear.
    record = table.groupby(["subject", "record"], sort=False, observed=True).ngroup()
    return table.iloc[np.lexsort((table["time_s"], record))].reset_index(drop=True), notes


def _of_table(table: pd.DataFrame) -> pd.DataFrame:
    """A named index counts as columns, and rows are numbered from 1."""
    if any(name is not None and name not in table for name in table.index.names):
        table = table.reset_index()
    return table.set_axis(pd.RangeIndex(1, len(table) + 1))


def _blocks_of_file(path: Path) -> Iterator[pd.DataFrame]:
    """Give the cells under the line of names as text, with rows numbered as in a spreadsheet."""
    encoding, head = first_lines(path)
    top, separator, labels = _header(head)
    with io.TextIOWrapper(open_bytes(path), encoding, errors="replace") as file:
        numbered = islice(enumerate(file, 1), top + 1, None)
        is_wrapped = unwrap(head[top]) != head[top]
        while block := list(islice(numbered, _BLOCK_LINES)):
            rows = {}
            for number, line in block:
                line = unwrap(line.rstrip("\n")) if is_wrapped else line.rstrip("\n\x1a")
                plain = separator != SPACES and '"' not in line and "'" not in line
                cells = line.split(separator) if plain else split(line, separator)
                if not "".join(cells).strip() or COMMENT.match(line):
                    continue
                if len(cells) > len(labels) and "".join(cells[len(labels) :]).strip():
                    raise CufflessError(
                        f"row {number} has more than {len(labels)} cells; quote any that holds "
                        "a comma, or separate the cells with semicolons"
                    )
                rows[number] = cells[: len(labels)] + [""] * (len(labels) - len(cells))
            yield pd.DataFrame(list(rows.values()), list(rows), labels, dtype=object)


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
    if absent := [name for name in _REQUIRED if name not in kinds]:
        raise CufflessError(
            f"it has no column {' or '.join(absent)}, among {', '.join(labels)[:200] or 'none'}; "
            f"rename its columns to {', '.join(_REQUIRED)}, where sbp and dbp are the reference"
        )
    return found


def _converted(block: pd.DataFrame, columns: dict[int, str]) -> pd.DataFrame:
    """Turn a block's known columns into names and numbers."""
    found = {}
    for at, kind in columns.items():
        cells, label = block.iloc[:, at], str(block.columns[at])
        if kind in _NAMES:
            names = cells.astype(str).where(cells.notna(), "").str.strip()
            if kind != "record" and (names == "").any():
                raise CufflessError(f"row {(names == '').idxmax()} has no {kind}; fill it in")
            found[kind] = names.astype("category")
        elif kind == "time_s":
            found[kind] = _seconds(cells, label)
        else:
            found[kind] = _numbers(cells, label) * MMHG.get(split_unit(label)[1], 1)
    return pd.DataFrame(found)


def _seconds(cells: pd.Series, label: str) -> pd.Series:
    if cells.dtype.kind in "mM":
        return (cells - cells.min()).dt.total_seconds()
    return _numbers(cells, label) * (seconds_per_unit(label) or 1.0)


def _numbers(cells: pd.Series, label: str) -> pd.Series:
    """Read a column's numbers, with a decimal point or comma. An empty cell is NaN."""
    numbers = pd.to_numeric(cells, errors="coerce").astype(float)
    odd = cells[numbers.isna() & cells.notna()].astype(str).str.strip()
    odd = odd[~odd.str.lower().isin(MISSING)]
    mended = pd.to_numeric(odd.str.replace(",", ".").str.replace("−", "-"), errors="coerce")
    numbers.loc[mended.index] = mended.astype(float)
    if len(wrong := [*mended.index[mended.isna()], *numbers.index[np.isinf(numbers)]]):
        raise CufflessError(
            f"row {wrong[0]} has {str(cells[wrong[0]])[:40]!r} for {label}; "
            "give a number, or leave the cell empty"
        )
    return numbers


def _joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Join the blocks, and give the optional columns their defaults."""
    parts = [part for part in parts if len(part)]
    columns = {
        name: union_categoricals([part[name] for part in parts])
        if name in _NAMES
        else np.concatenate([part[name] for part in parts])
        for name in parts[0]
    }
    table = pd.DataFrame(columns)
    if "model" not in table:
        table["model"] = pd.Categorical.from_codes(np.zeros(len(table), np.int8), ["model"])
    if "record" not in table:
        table["record"] = table["subject"]
    bounds = _BOUNDS if set(_BOUNDS) & set(table) else ()
    return table.reindex(columns=[*_NAMES, "time_s", *_REQUIRED[1:], *bounds])


def _check_pressures(table: pd.DataFrame) -> None:
    low, high = _TYPICAL_MMHG
    for name in ("sbp", "dbp"):
        if table[name].notna().any() and not low <= (typical := table[name].median()) <= high:
            raise CufflessError(
                f"a typical {name} is {typical:.3g}, which cannot be mmHg; "
                "undo any scaling, and give pressures in mmHg"
            )
