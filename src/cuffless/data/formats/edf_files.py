"""Read EDF and EDF+ with edfio."""

import re
import warnings
from contextlib import suppress
from datetime import datetime, time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cuffless.data.formats.channels import Offer, Wanted, assemble, rate_factor
from cuffless.data.formats.damage import AGAIN, damage
from cuffless.data.formats.names import split_unit, with_unit
from cuffless.data.limits import MIN_FS, check_length, check_rate
from cuffless.data.recording import Array, Channel, Recording
from cuffless.errors import CufflessError

_COUNT_FIELD = slice(236, 244)
_NEVER_STOPPED = -1  # the count that a recorder writes at first


def read_edf(path: Path, fs: float | None, wanted: Wanted) -> Recording:
    import edfio

    with damage("this is not a valid EDF file"), warnings.catch_warnings(action="ignore"):
        with path.open("rb") as file:
            stated = int(file.read(256)[_COUNT_FIELD])
        edf = edfio.read_edf(path, header_encoding="latin-1")
        if not edf.signals or not edf.num_data_records:
            raise CufflessError("the file holds no samples; give a recording with waveforms")
        notes: list[str] = []
        count = _count_records(stated, edf.num_data_records, notes)
        factor = rate_factor(max(signal.sampling_frequency for signal in edf.signals), fs, notes)
        load = partial(_load, _onsets_s(edf, count), factor)
        offers = [Offer(_label(signal), partial(load, signal)) for signal in edf.signals]
        return assemble(path.stem, offers, wanted, notes, _start(edf, notes))


def _count_records(stated: int, present: int, notes: list[str]) -> int:
    """Decide how many data records to read."""
    counts = f"it holds {present} data records, but states {stated}"
    if stated > present:
        raise CufflessError(f"the file is truncated: {counts}; {AGAIN}")
    if stated in (_NEVER_STOPPED, present):
        return present
    count = stated if stated > 0 else present  # what follows the stated end may be anything
    notes.append(f"{counts}; {count} were read")
    return count


def _label(signal: Any) -> str:
    """Label a signal with its unit, which is the count where its header gives it no scale."""
    try:
        has_scale = (
            signal.physical_min != signal.physical_max and signal.digital_min != signal.digital_max
        )
    except ValueError:
        has_scale = False
    if has_scale:
        return with_unit(signal.label, signal.physical_dimension)
    return with_unit(split_unit(signal.label)[0], "counts")


def _start(edf: Any, notes: list[str]) -> datetime | time | None:
    """Find when the recording began, as far as the header says."""
    with suppress(ValueError):
        return edf.startdatetime
    with suppress(ValueError):  # an anonymous file has no date
        return edf.starttime
    notes.append("its header states no valid start time, so clock times cannot be placed in it")
    return None


def _onsets_s(edf: Any, count: int) -> Array:
    """When each data record begins. EDF+D leaves gaps between them, which edfio would close."""
    if not edf.reserved.startswith("EDF+D"):
        return np.arange(count) * edf.data_record_duration
    stamps = edf._timekeeping_signal.digital.reshape(edf.num_data_records, -1)[:count]
    onsets_s = np.array([float(re.split(b"[\x14\x15]", row.tobytes())[0]) for row in stamps])
    if np.any(np.diff(onsets_s) < 0.999 * edf.data_record_duration):
        raise CufflessError(f"its data records overlap in time; {AGAIN}")
    return onsets_s - onsets_s[0]


def _load(onsets_s: Array, factor: float, signal: Any) -> Channel:
    width, fs = signal.samples_per_data_record, signal.sampling_frequency
    check_rate(max(fs * factor, MIN_FS))
    check_length(onsets_s[-1] * fs + width)
    starts = np.rint(onsets_s * fs).astype(int)
    values = np.full(starts[-1] + width, np.nan)
    for start, block in zip(starts, signal.data.reshape(-1, width)[: len(starts)], strict=True):
        values[start : start + width] = block
    return Channel(split_unit(signal.label)[0], fs * factor, values)
