"""Cuff readings, as people and monitors keep them."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cuffless.data.diaries.columns import Columns, find_columns, is_blank, is_number
from cuffless.data.diaries.labels import names_birth, names_date
from cuffless.data.diaries.placing import EARLY_S, known_starts
from cuffless.data.diaries.pressures import (
    find_typos,
    has_second_pair,
    logged_again,
    read_pressures,
)
from cuffless.data.diaries.sheets import Rows, diary_in, find_table, read_lines
from cuffless.data.diaries.times import time_rows
from cuffless.data.formats.calendar_words import letters, weekdays
from cuffless.data.formats.moments import is_date, read_days, split_moment
from cuffless.data.read import naming
from cuffless.data.recording import Recording
from cuffless.errors import CufflessError

_COLUMNS = ["time_s", "sbp", "dbp", "map"]
_YES = {"1", "x", "*", "y", "yes", "true", "ja", "oui", "si", "sí"}
_MOST_ROWS_NAMED = 12  # in one message
_MOST_CAUSES_NAMED = 5
_DATE_IN_TEXT = re.compile(
    r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?\.? \w{3,}\.? \d{4}|\w{3,}\.? \d\d?,? \d{4}"
)


def read_readings(cuff: Any, recording: Recording) -> tuple[pd.DataFrame, list[str]]:
    """Read the cuff readings that belong to a recording.

    A row that failed or cannot be believed is left out and named. What would leave it open which
    rows belong to the recording, such as an unknown time zone, raises a ``CufflessError``.

    Parameters
    ----------
    cuff
        A text file, a folder that holds one, a table, or rows of time in seconds, SBP, DBP and
        perhaps the mean pressure.
    recording
        Its start and its length decide which rows belong to it.

    Returns
    -------
    readings : pandas.DataFrame
        ``time_s`` from the recording's start, in order, and ``sbp``, ``dbp`` and ``map`` in mmHg.
    warnings : list of str
        What was left out, and what had to be assumed.

    Examples
    --------
    >>> from cuffless.data.readings import read_readings
    >>> from cuffless.data.recording import Recording
    >>> recording = Recording.from_arrays(100, ppg=range(9000))
    >>> readings, warnings = read_readings([(30, 0, 0), (60, 128, 79)], recording)
    >>> readings["sbp"].tolist(), warnings
    ([128.0], ['Of the readings, row 1 is incomplete: left out.'])
    """
    if not isinstance(cuff, str | Path):
        with naming("cuff"):
            return _readings(*_of_table(cuff), [], recording)
    path = Path(cuff).expanduser()
    with naming(cuff):
        if path.is_dir():
            cuff = path = diary_in(path)
    with naming(cuff):
        labels, rows = _of_file(path)
        remarks = [line for n, line in enumerate(read_lines(path), 1) if n not in rows]
        return _readings(labels, rows, remarks, recording)


def _of_file(path: Path) -> tuple[list[str], Rows]:
    """The labels of a text file's table, and its rows by their line's number."""
    return find_table(read_lines(path))


def _of_table(cuff: Any) -> tuple[list[str], Rows]:
    """The labels and the rows of a table in memory, as the text that a file would hold."""
    try:
        table = pd.DataFrame(cuff)
    except (TypeError, ValueError):
        table = None
    numbered = isinstance(cuff, Mapping) and not all(isinstance(key, str) for key in cuff)
    if table is None or numbered or (table.shape[1] == 1 and not table.index.name):
        raise CufflessError("give a file's name, a table, or rows as in [(60, 128, 79)]")
    if pd.api.types.is_integer_dtype(table.columns) and not table.index.name:
        table = table.iloc[:, : len(_COLUMNS)].set_axis(_COLUMNS[: table.shape[1]], axis=1)
    if table.index.name or isinstance(table.index, pd.DatetimeIndex | pd.TimedeltaIndex):
        table = table.reset_index()
    for name in table.select_dtypes("timedelta"):
        table = table.assign(time_s=table[name].dt.total_seconds())
        table = table if name == "time_s" else table.drop(columns=name)
    cells = table.astype(object).where(table.notna(), "").map(str).to_numpy().tolist()
    return list(map(str, table.columns)), dict(enumerate(cells, 1))


def _readings(
    labels: list[str], rows: Rows, remarks: list[str], recording: Recording
) -> tuple[pd.DataFrame, list[str]]:
    """Turn a table's text into readings and warnings. ``remarks`` are its titles and comments."""
    width = len(labels)
    padded = [(row + [""] * width)[:width] for row in rows.values()]
    cells = pd.DataFrame(padded, index=list(rows), columns=range(width), dtype=object)
    at = find_columns(labels, cells, recording.start is not None)
    if not rows:
        raise CufflessError("no reading is left: it has no rows; add one")
    timing = time_rows(labels, cells, at, recording)
    table, faults = _pressure_table(labels, rows, at)
    table.insert(0, "time_s", timing.elapsed_s)
    faults = timing.faults | faults
    headings = [row for row in faults if _is_heading(rows[row])]
    headings += [row for row in table.index[table["sbp"].isna()] if _is_heading(rows[row])]
    table = table.drop(index=[*faults, *headings])
    faults = {row: cause for row, cause in faults.items() if row not in headings}

    notes = timing.notes
    if not timing.is_dated:
        _refuse_day_headings(rows, remarks)
        notes += _other_dates(remarks, recording)
    if any(not cells[other].equals(cells[at.time]) for other in at.other_times):
        notes.append(f"Of the readings' columns of times, the first, {labels[at.time]}, was used.")
    whole = table[["time_s", "sbp", "dbp"]].notna().all(axis=1)
    left_out = [f"{_listed(table.index[~whole])} incomplete"] if not whole.all() else []
    table = _of_recording(_in_order(table[whole]), recording, left_out, notes)
    _require_one_person(labels, cells.loc[table.index], at)
    table = _without_repeats(table, notes)
    table = _without_typos(table, faults, notes)
    left_out += _causes(faults)
    notes += _second_pairs(labels, {row: rows[row] for row in sorted(table.index)}, at)
    if table.empty:
        raise CufflessError(f"no reading is left: {', and '.join(left_out)}; correct or add one")
    warnings = [f"Of the readings, {cause}: left out." for cause in left_out]
    return table.reset_index(drop=True), warnings + notes


def _pressure_table(
    labels: list[str], rows: Rows, at: Columns
) -> tuple[pd.DataFrame, dict[int, str]]:
    """The pressures by row, and the fault of each row that cannot be believed."""
    pressures, faults, width = [], {}, len(labels)
    for number, row in rows.items():
        try:
            if any(row[width:]):
                raise CufflessError(f"has more than {width} cells, as from a comma without quotes")
            row = row + [""] * width
            if at.excluded is not None and row[at.excluded].lower() in _YES:
                raise CufflessError(f"has a mark under {labels[at.excluded]}")
            pressures.append(read_pressures(row, labels, at.pressures))
        except CufflessError as error:
            pressures.append([np.nan] * 3)
            faults[number] = str(error)
    return pd.DataFrame(pressures, list(rows), _COLUMNS[1:], dtype=float), faults


def _is_heading(row: list[str]) -> bool:
    """Whether a row holds only a date, for the rows below it."""
    filled = [split_moment(cell) for cell in row if not is_blank(cell)]
    return len(filled) == 1 and not filled[0].clock and is_date(filled[0].day)


def _refuse_day_headings(rows: Rows, remarks: list[str]) -> None:
    """Refuse a diary without dates whose rows stand under headings such as Monday or Day 2."""
    lines = [line.strip("#,; ") for line in remarks if line.startswith("#")]
    lines += ["".join(row) for row in rows.values() if sum(map(bool, row)) == 1]
    days = [
        line
        for line in dict.fromkeys(lines)
        if letters(line) in weekdays()
        or (names_date(letters(line)) and line[-1].isdecimal())
        or (not is_number(line) and is_date(line.lower(), needs_year=False))
    ]
    if len(days) > 1:
        raise CufflessError(
            f"it has rows under {days[0]} and under {days[1]}; give them a column Date"
        )


def _other_dates(remarks: list[str], recording: Recording) -> list[str]:
    """A warning, if the titles or comments of a diary without dates name another day."""
    own = {start.date() for start in known_starts(recording)}
    texts = [
        text for line in remarks if not names_birth(line) for text in _DATE_IN_TEXT.findall(line)
    ]
    for text in texts:
        days = {column[0] for column in read_days([split_moment(text).day]).values()} - {None}
        if days and not days & own and (own or len(set(texts)) > 1):
            return [
                f"The readings' file names the day {text} outside its table, yet all rows were "
                "taken to be of the record's day. If they are not, add a column Date."
            ]
    return []


def _in_order(table: pd.DataFrame) -> pd.DataFrame:
    """Sort by time. Rows of one minute keep their order, which in an export may be newest first."""
    time_s = table["time_s"]
    newest_first = time_s.is_monotonic_decreasing and time_s.nunique() > 1
    return (table[::-1] if newest_first else table).sort_values("time_s", kind="stable")


def _of_recording(
    table: pd.DataFrame, recording: Recording, left_out: list[str], notes: list[str]
) -> pd.DataFrame:
    """The readings within the recording or, if there is none, the last one just before it."""
    kept = table[table["time_s"].between(0, recording.duration_s)]
    early = table[table["time_s"].between(-EARLY_S, 0)].tail(1)
    if kept.empty and not early.empty:
        kept = early.assign(time_s=0.0)
        notes.append(
            f"Of the readings, {_listed(early.index)} {-early['time_s'].iloc[0]:.0f} s before the "
            "record, and is used from its start."
        )
    if len(outside := table.index.difference(kept.index)):
        since = f" from {recording.start.replace(microsecond=0)}" if recording.start else ""
        span = f"{recording.duration_s:.0f} s{since}"
        left_out.append(f"{_listed(outside)} outside the record, which lasts {span}")
    return kept


def _require_one_person(labels: list[str], cells: pd.DataFrame, at: Columns) -> None:
    """Refuse readings of several people, as a shared cuff exports them."""
    if at.person is None:
        return
    people = {cell.casefold() for cell in cells[at.person] if not is_blank(cell)}
    if len(people) > 1:
        raise CufflessError(
            f"its column {labels[at.person]} has readings of {len(people)} people during the "
            "record; keep only one person's rows"
        )


def _without_repeats(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Drop what a monitor's log repeats. A row that follows within a minute needs no word."""
    repeats = logged_again(table)
    if (table["time_s"].diff()[repeats] > 60).any():
        notes.append(
            f"The readings seem to be a monitor's log, so the {repeats.sum()} rows that repeat "
            "the one before are no new readings."
        )
    return table[~repeats]


def _without_typos(table: pd.DataFrame, faults: dict[int, str], notes: list[str]) -> pd.DataFrame:
    """Drop a reading that the earlier ones show to be mistyped, and warn where they cannot tell."""
    outvoted, unsettled = find_typos(table)
    for row in outvoted:
        sbp, dbp = table.loc[row, ["sbp", "dbp"]]
        faults[row] = f"has {sbp:g}/{dbp:g}, which seems mistyped beside the two before it"
    if unsettled:
        notes.append(
            f"Of the readings, {_listed(unsettled)} far apart in one pressure alone. They are "
            "used: check them for a wrong digit."
        )
    return table.drop(index=outvoted)


def _second_pairs(labels: list[str], rows: Rows, at: Columns) -> list[str]:
    """A warning, if any row has more pressures than were read."""
    used = {*at.pressures.values(), at.time}
    numbers = [number for number, row in rows.items() if has_second_pair(row, labels, used)]
    if not numbers:
        return []
    names = " and ".join(labels[i] for kind, i in at.pressures.items() if kind != "map")
    return [
        f"Of the readings, {_listed(numbers, 'has', 'have')} a second pair of pressures, and only "
        f"the first, under {names}, is read. To use both, give each pair a row."
    ]


def _causes(faults: dict[int, str]) -> list[str]:
    """A clause for each of the first few causes, and one for all other faulty rows."""
    rows_by_cause = defaultdict(list)
    for row, cause in sorted(faults.items()):
        rows_by_cause[cause.removeprefix("has ")].append(row)
    causes = list(rows_by_cause.items())
    clauses = [f"{_listed(rows, 'has', 'have')} {why}" for why, rows in causes[:_MOST_CAUSES_NAMED]]
    others = sorted(row for _, rows in causes[_MOST_CAUSES_NAMED:] for row in rows)
    return clauses + ([f"{_listed(others)} faulty too"] if others else [])


def _listed(rows: Iterable[int], one: str = "is", several: str = "are") -> str:
    """Rows as the subject of a sentence, with its verb."""
    numbers = list(rows)
    shown = ", ".join(map(str, numbers[:_MOST_ROWS_NAMED]))
    if len(numbers) > _MOST_ROWS_NAMED:
        shown += f" and {len(numbers) - _MOST_ROWS_NAMED} more"
    return f"row {shown} {one}" if len(numbers) == 1 else f"rows {shown} {several}"
