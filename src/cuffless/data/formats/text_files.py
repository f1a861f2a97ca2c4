"""Read a recording from delimited text."""

import gzip
import tempfile
import zlib
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from cuffless.data.formats.channels import (
    Offer,
    Wanted,
    assemble,
    candidates,
    rate_factor,
    require_signals,
)
from cuffless.data.formats.clocks import is_clock, parse_clock, unwind, with_start
from cuffless.data.formats.coarse_clocks import coarse_grid, counter_beside
from cuffless.data.formats.damage import AGAIN
from cuffless.data.formats.names import seconds_per_unit, split_unit, time_rank, words
from cuffless.data.formats.text_exports import recognise
from cuffless.data.formats.text_layout import Layout, first_lines, sniff, stem
from cuffless.data.formats.text_rows import holds_rows, transpose
from cuffless.data.formats.text_settings import stated_layout
from cuffless.data.formats.text_table import Table, read_table
from cuffless.data.formats.timing import (
    BadTimes,
    Grid,
    Indices,
    count_grid,
    find_grid,
    stated_grid,
    typical_step,
)
from cuffless.data.formats.uneven import is_uneven, onto_grid, uneven_grid
from cuffless.data.limits import MAX_FS, MIN_FS, check_length, check_rate
from cuffless.data.recording import SIGNALS, Array, Channel, Recording
from cuffless.errors import CufflessError

_GIVE_FS = "give the sampling rate in Hz with --fs"
_UNITS = {1.0: "", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
_SAME_RATE_SHARE = 0.03  # a device's clock may be this far from its nominal rate


class _NoRate(CufflessError):
    """The rows alone do not give the sampling rate."""


def read_text(path: Path, fs: float | None, wanted: Wanted) -> Recording:
    try:
        encoding, lines = first_lines(path)
        if not holds_rows(lines):
            if layout := recognise(encoding, lines):
                return _read(path, layout, fs, wanted)
            return _read_as_stated(path, *stated_layout(path, encoding, lines), fs, wanted)
        with tempfile.TemporaryDirectory() as folder:
            transpose(path, encoding, columns := Path(folder, f"{stem(path)}.tsv"))
            try:
                return _read(columns, sniff(*first_lines(columns)), fs, wanted)
            except CufflessError as error:
                raise CufflessError(f"with its rows taken as columns, {error}") from error
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise CufflessError(f"the archive is truncated or damaged; {AGAIN}") from error


def _read_as_stated(
    path: Path, layout: Layout, stated_hz: list[float], fs: float | None, wanted: Wanted
) -> Recording:
    """Read a table, at the rate that it states if neither its times nor ``fs`` give one."""
    stated = " and ".join(f"{rate:g}" for rate in stated_hz)
    try:
        recording = _read(path, layout, fs, wanted)
    except _NoRate as error:
        if len(stated_hz) > 1:
            raise CufflessError(f"it states rates of {stated} Hz, and {error}") from error
        if not stated_hz:
            raise
        return _read(path, layout, stated_hz[0], wanted)
    used_hz = max(channel.fs for channel in recording.channels.values())
    if stated_hz and not np.isclose(stated_hz, used_hz, rtol=_SAME_RATE_SHARE).any():
        source = "--fs gives" if fs else "its times give"
        note = f"the file states {stated} Hz, but {source} {used_hz:.6g} Hz, which is used"
        return replace(recording, warnings=(note, *recording.warnings))
    return recording


def _read(path: Path, layout: Layout, fs: float | None, wanted: Wanted) -> Recording:
    require_signals(layout.labels, wanted)
    choices = [candidates(layout.labels, kind, wanted) for kind in SIGNALS]
    time = _time_column(layout, {i for choice in choices for i in choice})
    if layout.fs and not (layout.labels[0] == "time" and time == 0):
        time = None
    if time is None and not (fs or layout.fs):
        raise _NoRate(f"{_why_no_time(layout)} {_GIVE_FS}")
    signals = [choice[0] for choice in choices if choice]
    table, time, notes = _read_past_clock(path, layout, signals, time, fs or layout.fs)
    notes += ["the last line is cut short and was left out"] if table.cut_short else []
    if (rows := len(next(iter(table.columns.values())))) < layout.rows:
        notes.append(
            f"it holds {rows} of the {layout.rows} samples that it states: is it cut short?"
        )
    if layout.fs:
        times = np.zeros(0) if time is None else table.columns.pop(time)
        grid = stated_grid(times, layout.fs * rate_factor(layout.fs, fs, notes), notes)
    else:
        grid = Grid(float(fs or 0)) if time is None else _sampling(table, layout, time, fs, notes)
    check_rate(grid.rate)
    if grid.index is not None:
        notes.append(_missing_rows(grid.index, grid.rate, table))

    def load(i: int) -> Channel:
        # A second choice is read only if the first disappoints.
        columns = (
            table.columns if i in table.columns else read_table(path, layout, [i], time).columns
        )
        return _channel(layout.labels[i], columns.pop(i), grid)

    offers = [Offer(label, partial(load, i)) for i, label in enumerate(layout.labels)]
    return with_start(assemble(stem(path), offers, wanted, notes, layout.start), layout, time)


def _time_column(layout: Layout, signals: set[int]) -> int | None:
    free = [i for i in range(len(layout.labels)) if i not in signals and layout.column(i)]
    clocks = [i for i in free if is_clock(layout.column(i))]
    ranks = {
        # Of two clocks, the steadier, and then the finer.
        i: (rank == 2, not _is_steady(layout.column(i)), rank, -len(set(layout.column(i))))
        for i in free
        if (rank := time_rank(layout.labels[i])) is not None
        and (i in clocks or _numbers(layout.column(i)[:1]) is not None)
    }
    if ranks or clocks:
        return min(ranks, key=ranks.__getitem__) if ranks else clocks[0]
    # Whatever its name, a first column that rises in equal steps is a clock or a counter.
    if 0 in free and (values := _numbers(layout.column(0))) is not None and len(values) > 2:
        steps = np.diff(values)
        if steps.min() > 0 and np.quantile(steps, 0.9) < 2.1 * steps.min():
            return 0
    return None


def _read_past_clock(
    path: Path, layout: Layout, signals: list[int], time: int | None, fs: float | None
) -> tuple[Table, int | None, list[str]]:
    """The table, its time column and notes. With a rate, an unreadable clock is done without."""
    try:
        return read_table(path, layout, signals + counter_beside(layout, time), time), time, []
    except CufflessError as error:
        if time is None or f" under {layout.labels[time]}, " not in str(error):
            raise
        if fs is None:
            raise _NoRate(f"{error}, or {_GIVE_FS}") from error
        cause = str(error).rpartition("; ")[0]
    note = f"{cause}, so the rows were taken as evenly spaced at {fs:g} Hz"
    return read_table(path, layout, signals, None), None, [note]


def _is_steady(cells: list[str]) -> bool:
    times = parse_clock(cells, cells[0]) if is_clock(cells) else _numbers(cells)
    steps = np.diff(times) if times is not None and len(times) > 2 else np.zeros(1)
    return bool(np.ptp(steps) < 0.5 * np.median(steps))


def _why_no_time(layout: Layout) -> str:
    for i, label in enumerate(layout.labels):
        if time_rank(label) is not None and (cells := layout.column(i)):
            return f"the column {label} has {cells[0][:40]!r}, which is not a time; mend it, or"
    return "there is no time column;"


def _numbers(cells: list[str]) -> Array | None:
    try:
        values = np.array([float(cell.replace(",", ".").replace("−", "-")) for cell in cells])
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def _sampling(table: Table, layout: Layout, time: int, fs: float | None, notes: list[str]) -> Grid:
    """The rate in Hz and the place of each row. ``fs`` overrules the times, but not their gaps."""
    times, label = table.columns.pop(time), layout.labels[time]
    unit_s = seconds_per_unit(label)
    if is_clock(cells := layout.column(time)):
        unwind(times, cells[0])
        unit_s = 1.0
    try:
        if np.any(np.abs(times) > 1e20):
            raise BadTimes("the time is impossibly large", int(np.nanargmax(np.abs(times))))
        if len(times) and times[0] > 1e14:  # nanoseconds since an epoch, beyond a float's digits
            times -= times[0]
        step = max(typical_step(times), 1e-12)
        stated = unit_s is not None
        unit_s = unit_s or _guess_unit(label, step, len(times), fs, notes)
        counts = not stated and step == 1 and time_rank(label) != 0
        if not counts and fs is None and is_uneven(times, step, unit_s):
            return uneven_grid((times - times[0]) * unit_s, notes)
        counter = [table.columns[i] for i in counter_beside(layout, time)]
        if not counts and (coarse := coarse_grid(times, step, unit_s, counter, fs, notes)):
            return coarse
        grid = (count_grid(times) if counts else None) or find_grid(times, step, unit_s)
    except BadTimes as error:
        cause = f"{error}" + ("" if error.row is None else f" at line {table.line(error.row)}")
        if fs is None:
            raise _NoRate(
                f"{cause}; mend the column {label}, or give --fs to take the rows as evenly spaced"
            ) from error
        notes.append(f"{cause}, so the rows were taken as evenly spaced at {fs:g} Hz")
        return Grid(fs)
    rate = float(f"{grid.rate / unit_s:.10g}")
    if grid.jitter:
        notes.append("the times jitter by about a sample; the rows were taken as evenly spaced")
    if fs is not None and (stated or unit_s == 1) and abs(rate / fs - 1) > 0.01:
        notes.append(f"--fs {fs:g} replaces the {rate:.6g} Hz that the column {label} gives")
    return Grid(float(fs or rate), grid.index)


def _guess_unit(label: str, step: float, rows: int, fs: float | None, notes: list[str]) -> float:
    """Seconds per unit. The accepted rates span less than a factor of 1000, so at most one fits."""
    if time_rank(label) == 2 or {"sample", "samples"} & set(words(label)) or step == 1:
        if fs is None:
            raise _NoRate(
                f"the column {label} counts in steps of {step:g} with no unit of time; {_GIVE_FS}"
            )
        return 1 / (fs * step)
    for unit_s, unit in _UNITS.items():
        rate = 1 / (step * unit_s)
        # Steps of 0.1 are seconds at 10 Hz far more often than milliseconds at 10 kHz.
        if unit and fs is None and rate > 1001 and (rate > 2002 or rows < rate):
            return 1000 * unit_s
        if MIN_FS * 0.999 <= rate <= MAX_FS * 1.001:
            if unit and fs is None:
                notes.append(
                    f"the column {label} states no unit and was read as {unit}; "
                    f"if that is wrong, {_GIVE_FS}"
                )
            return unit_s
    return 1.0


def _missing_rows(index: Indices, fs: float, table: Table) -> str:
    jumps = np.flatnonzero(np.diff(index) > 1)
    lost = int(index[-1]) + 1 - len(index)
    if lost > max(20 * len(index), 3600 * fs):
        row = int(jumps[np.argmax(index[jumps + 1] - index[jumps])])
        raise CufflessError(
            f"time jumps by {(index[row + 1] - index[row]) / fs:,.0f} s at line "
            f"{table.line(row + 1)}, which dwarfs the recording; mend that time, or split the file"
        )
    check_length(index[-1] + 1)
    return (
        f"missing rows left {len(jumps)} gap{'s' * (len(jumps) > 1)} of {lost / fs:.6g} s in all, "
        f"the first before line {table.line(int(jumps[0]) + 1)}"
    )


def _channel(label: str, values: Array, grid: Grid) -> Channel:
    name = split_unit(label)[0]
    if grid.times_s is not None:
        return Channel(name, grid.rate, onto_grid(values, grid))
    values = grid.spread(values)
    present = ~np.isnan(values)
    if np.count_nonzero(present) < 3 or np.any(present[1:] & present[:-1]):
        return Channel(name, grid.rate, values)
    # A slower signal fills only some rows, and a monitor's readings fill very few.
    rows = np.flatnonzero(present)
    spacing = np.diff(rows)
    typical = float(np.median(spacing))
    every = float(spacing[spacing < typical + 1.5].mean())
    wanted = np.arange(int(np.ceil(len(values) / every))) * every
    slow = np.interp(wanted, rows, values[rows])
    after = np.searchsorted(rows, wanted + 1e-6).clip(1, len(rows) - 1)
    in_gap = (spacing[after - 1] >= typical + 1.5) & (wanted - rows[after - 1] > 1e-6)
    slow[in_gap | (wanted <= rows[0] - every) | (wanted >= rows[-1] + every)] = np.nan
    return Channel(name, grid.rate / every, slow)
