"""Read one recording from a file in any of the formats."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from cuffless._progress import progress
from cuffless.data.diaries.sheets import is_diary
from cuffless.data.formats.discovery import (
    SUFFIXES_IN_WORDS,
    find_records,
    header_of,
    numbered_record,
)
from cuffless.data.formats.edf_files import read_edf
from cuffless.data.formats.mat_files import read_mat
from cuffless.data.formats.numpy_files import read_numpy
from cuffless.data.formats.text_files import read_text
from cuffless.data.formats.vital_files import read_vital
from cuffless.data.formats.wfdb_files import read_wfdb
from cuffless.data.recording import Recording
from cuffless.errors import CufflessError

_READERS: dict[str, Callable[..., Recording]] = {
    ".hea": read_wfdb,
    ".edf": read_edf,
    ".mat": read_mat,
    ".npy": read_numpy,
    ".npz": read_numpy,
    ".vital": read_vital,
}


@progress("reading")
def read_record(
    path: str | Path,
    *,
    fs: float | None = None,
    ecg: str | None = None,
    ppg: str | None = None,
    abp: str | None = None,
) -> Recording:
    """Read a text, EDF, MAT, NumPy or ``.vital`` file, a WFDB record, or a folder with one.

    ``FILE.mat:3`` names the third record of a file that holds many.

    ``fs`` is the sampling rate in Hz. ``ecg``, ``ppg`` and ``abp`` each name a channel, or give its
    position from 1, and ``"none"`` leaves that signal out. Pressure is returned in mmHg, and the
    ECG in mV where its unit is known. What the user should know is in ``Recording.warnings``; what
    cannot be read raises ``CufflessError``.
    """
    with naming(path):
        if fs is not None and not (math.isfinite(fs) and fs > 0):
            raise CufflessError(f"--fs {fs:g} is not a sampling rate; give samples per second")
        wanted = {"ecg": ecg, "ppg": ppg, "abp": abp}
        if numbered := numbered_record(Path(path)):
            return read_mat(numbered[0], fs, wanted, numbered[1])
        file = _locate(Path(path))
        if file.suffix.lower() in (".json", ".xml"):
            raise CufflessError(
                "samples are not read from JSON or XML; give the table that this file describes, "
                "or save its samples as CSV"
            )
        return _READERS.get(file.suffix.lower(), read_text)(file, fs, wanted)


@contextmanager
def naming(path: str | Path) -> Iterator[None]:
    """Turn a failure to read into one printable line that starts with the path."""
    try:
        yield
    except (CufflessError, OSError, MemoryError) as error:
        cause = str(error)
        if isinstance(error, OSError):
            cause = (
                f"cannot be read ({error.strerror or error}); check the path and its permissions"
            )
        elif isinstance(error, MemoryError):
            cause = "does not fit in this computer's memory; split the recording"
        line = "".join(c if c.isprintable() else " " for c in f"{path}: {cause}")
        raise CufflessError(line) from error


def _locate(path: Path) -> Path:
    if path.is_file():
        return header_of(path) or path
    if (header := Path(f"{path}.hea")).is_file():
        return header
    if not path.exists():
        raise CufflessError("no such file or WFDB record; check the path")
    if not path.is_dir():
        raise CufflessError("not a regular file; save the recording to a file first")
    records = find_records(path)
    if not records:
        raise CufflessError(f"the folder holds no recording; give a {SUFFIXES_IN_WORDS} file")
    if len(records) > 1:  # cuff readings may lie beside their record
        records = [record for record in records if not is_diary(record)] or records
    if len(records) > 1:
        raise CufflessError(
            f"the folder holds {len(records)} records; give one of them, such as {records[0]}"
        )
    return records[0]
