"""Read recordings from a MATLAB file: named vectors, a matrix, or a cell array of records."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cuffless.data.formats import pulsedb
from cuffless.data.formats.channels import Offer, Wanted, assemble, rate_factor, require_signals
from cuffless.data.formats.damage import damage
from cuffless.data.formats.mat_rates import rate_of_times, stated_rate
from cuffless.data.formats.mat_variables import is_cells, variables
from cuffless.data.formats.names import (
    classify,
    classify_within,
    seconds_per_unit,
    split_unit,
    time_rank,
    with_unit,
)
from cuffless.data.formats.stored_arrays import Unread, unread_if_no_signals
from cuffless.data.formats.timing import stated_grid
from cuffless.data.limits import MAX_CHANNELS, check_length, check_rate
from cuffless.data.recording import Array, Channel, Recording
from cuffless.errors import CufflessError

_LABELS = ("labels", "label", "names", "channels", "channel_names", "sig_name", "signal_names")
_FEWEST_SAMPLES = 10
_UCI_ROWS, _UCI_FS = ["PPG", "ABP", "ECG"], 125.0
_INVALID = "this is not a valid MAT file, or it is truncated"


def count_records(path: Path) -> int:
    """The number of records in its cell array or array of structures, or 0 if it has none."""
    with damage(_INVALID), variables(path) as tree:
        return len(_records(tree))


def holds_one_person(path: Path) -> bool:
    """Whether the records of this file are known to be one person's, as PulseDB's are."""
    if path.suffix.lower() == ".mat":
        with suppress(CufflessError, OSError), damage(_INVALID), variables(path) as tree:
            return pulsedb.SEGMENTS in tree
    return False


def read_mat(path: Path, fs: float | None, wanted: Wanted, number: int | None = None) -> Recording:
    with damage(_INVALID), variables(path) as tree:
        return read_variables(path, tree, fs, wanted, number)


def read_variables(
    path: Path, tree: dict[str, Any], fs: float | None, wanted: Wanted, number: int | None = None
) -> Recording:
    """Make a recording of a file's named arrays, or of the record with this number among them."""
    records, name = _records(tree), path.stem
    notes: list[str] = []
    found = dict(_flat(tree))
    if {"data", "datastart", "dataend"} <= set(tree):
        raise CufflessError("LabChart has put all its channels in one vector; export them as text")
    count = max(len(records), 1)
    if count > 1 if number is None else not 0 < number <= count:
        raise CufflessError(
            f"it holds {count} record{'s' * (count > 1)}; name one by its number from 1, as in "
            f"{path.name}:1, or give the file to --data"
        )
    if len(records):
        name = f"{name}_{number}" if number else name
        found = {k: v for k, v in found.items() if _length(v) < _FEWEST_SAMPLES}
        found |= _flat({"record": records[(number or 1) - 1]()})
    signals = list(_signals(found))
    if pulsedb.SEGMENTS in tree:
        found["fs"] = pulsedb.FS
        wanted = pulsedb.choose_fields([label for label, *_ in signals], wanted, notes)
    elif len(records) and _is_uci(signals):
        signals = [(_UCI_ROWS[i], array, i) for _, array, i in signals]
        found["fs"] = stated_rate(_numbers(found), "record/") or _UCI_FS
        notes.append("read like the UCI set: PPG, ABP and ECG, by default at 125 Hz")
    _require_signals([label for label, *_ in signals], found, wanted, notes)
    load = partial(_load, found, signals, fs, notes)
    offers = [Offer(label, partial(load, label, *place)) for label, *place in signals]
    recording = assemble(name, offers, wanted)
    lengths = {one.name: one.duration_s for one in recording.channels.values()}
    if min(lengths.values()) < 0.9 * recording.duration_s:
        raise CufflessError(
            f"its signals last {', '.join(f'{s:.4g} s ({k})' for k, s in lengths.items())}; give "
            "each its rate in a variable such as fs_ecg, or leave one out as in --ecg none"
        )
    return replace(recording, warnings=(*dict.fromkeys(notes), *recording.warnings))


def _require_signals(
    labels: list[str], found: dict[str, Any], wanted: Wanted, notes: list[str]
) -> None:
    """Refuse a file with no signal, and name any variable that was passed over and may hold one."""
    unread = {name: value for name, value in found.items() if isinstance(value, Unread)}
    for name, value in found.items():
        if getattr(value, "ndim", 0) >= 2 and (wide := unread_if_no_signals(value.shape)):
            unread[name] = wide
    reasons = {name: f"{name} {value.why}" for name, value in unread.items()}
    if reasons and not labels:
        raise CufflessError(next(iter(reasons.values())))
    try:
        require_signals(labels, wanted)
    except CufflessError as error:
        if not reasons:
            raise
        raise CufflessError(f"{error}. Also, {next(iter(reasons.values()))}") from error
    notes.extend(why for name, why in reasons.items() if classify(name) or classify_within(name))


def _records(tree: dict[str, Any]) -> list[Callable[[], Any]]:
    """What looks each record up: in a cell array of records, or in one cell array per signal."""

    def holds_signal(cells: Any) -> bool:
        first = {str(i): cells[i] for i in range(min(len(cells), 5))}
        return any(_length(one) >= _FEWEST_SAMPLES for _, one in _flat(first))

    found = dict(_flat(tree))
    pulsedb.refuse_subset(found)
    if any(classify(label) for label, *_ in _signals(found)):
        return []
    cells = {
        k: v.ravel() if isinstance(v, np.ndarray) else v for k, v in found.items() if is_cells(v)
    }
    full = {name: one for name, one in cells.items() if holds_signal(one)}
    if count := next((len(one) for name, one in full.items() if classify(name)), 0):
        beside = {name: one for name, one in cells.items() if len(one) == count}
        return [partial(lambda i: {k: v[i] for k, v in beside.items()}, i) for i in range(count)]
    first: Any = next(iter(full.values()), [])
    return [partial(first.__getitem__, i) for i in range(len(first))]


def _flat(tree: dict[str, Any], above: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in tree.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{above}{name}/")
        else:
            yield above + name, value


def _length(value: Any) -> int:
    """The longest side of an array of real numbers, and 0 for anything else."""
    if isinstance(value, int | float):
        return 1
    numeric = getattr(value, "dtype", np.dtype(object)).kind in "iuf"
    return max(value.shape, default=1) if numeric else 0


def _signals(found: dict[str, Any]) -> Iterator[tuple[str, Any, int]]:
    """Each vector and each row or column of a matrix: its label, its array and its place there."""
    arrays = {k: v for k, v in found.items() if _length(v) >= _FEWEST_SAMPLES and v.ndim <= 2}
    for name, array in arrays.items():
        count = array.size // _length(array)
        if count == 1:
            yield re.sub(r"/(v|val|values|data|signal)$", "", name), array, 0
        elif count <= MAX_CHANNELS:
            own = f"{name} " if len(arrays) > 1 or classify(name) else ""
            labels = _texts(found, _LABELS, count) or [f"{own}{i + 1}" for i in range(count)]
            units = _texts(found, ("units",), count) or [""] * count
            yield from ((with_unit(labels[i], units[i]), array, i) for i in range(count))


def _texts(found: dict[str, Any], names: tuple[str, ...], count: int) -> list[str]:
    for name, value in found.items():
        if name.rpartition("/")[2].lower() in names and not _length(value):
            is_list = hasattr(value, "__len__") and len(value) == count
            texts = [value[i] for i in range(count)] if is_list else []
            if texts and all(isinstance(text, str) for text in texts):
                return [text.strip() for text in texts]
    return []


def _is_uci(signals: list[tuple[str, Any, int]]) -> bool:
    """Three unnamed rows, of which only the second can be a pressure."""
    if [label for label, *_ in signals] != ["1", "2", "3"]:
        return False
    levels = [np.nanmedian(_values(array, i)) for _, array, i in signals]
    return [30 < level < 200 for level in levels] == [False, True, False]


def _numbers(found: dict[str, Any]) -> dict[str, float]:
    numbers = {name: float(np.ravel(v)[0]) for name, v in found.items() if _length(v) == 1}
    if "isi" in numbers:  # BIOPAC states the time between samples
        numbers["fs"] = 1 / (
            numbers["isi"] * (seconds_per_unit(str(found.get("isi_units"))) or 1e-3)
        )
    return numbers


def _values(array: Any, i: int) -> Array:
    check_length(_length(array))
    if array.ndim == 2:
        array = array[:, i] if array.shape[0] > array.shape[1] else array[i]
    values = np.array(array, dtype=float)
    return np.where(np.isfinite(values), values, np.nan)


def _load(
    found: dict[str, Any],
    signals: list,
    fs: float | None,
    notes: list[str],
    label: str,
    *place: Any,
) -> Channel:
    values, numbers = _values(*place), _numbers(found)
    clocks = (
        _values(array, i) * (seconds_per_unit(last) or 1)
        for name, array, i in signals
        if time_rank(last := name.rpartition("/")[2]) == 0 and _length(array) == len(values)
    )
    times = next(clocks, np.zeros(0))
    try:
        rate = stated_rate(numbers, label) or rate_of_times(times, notes)
    except CufflessError:
        if not fs:
            raise
        rate = None
    if rate and fs:
        with suppress(CufflessError):
            others = [stated_rate(numbers, name) or 0 for name, *_ in signals if classify(name)]
            fs = rate * rate_factor(max([rate, *others]), fs, notes)
    if not (rate := fs or rate):
        raise CufflessError("no variable such as Fs gives the sampling rate; give it with --fs")
    check_rate(rate)
    grid = stated_grid(times, rate, notes)
    return Channel(split_unit(label)[0].rpartition("/")[2], rate, grid.spread(values))
