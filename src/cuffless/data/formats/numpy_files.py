"""Read NumPy's ``.npy`` and ``.npz`` files, whose arrays count as a MAT file's variables do."""

import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from cuffless.data.formats.channels import Wanted
from cuffless.data.formats.damage import damage
from cuffless.data.formats.mat_files import read_variables
from cuffless.data.formats.stored_arrays import Unread, unread_if_no_signals
from cuffless.data.limits import check_length, check_unpacked
from cuffless.data.recording import Recording

_PICKLED = Unread(
    "holds pickled Python objects, which could run code and are never loaded; save plain arrays, "
    "as in np.savez(file, ppg=ppg, fs=125)"
)


def read_numpy(path: Path, fs: float | None, wanted: Wanted) -> Recording:
    with damage("this is not a valid NumPy file, or it is truncated"):
        return read_variables(path, _arrays(path), fs, wanted)


def _arrays(path: Path) -> dict[str, Any]:
    """Load the arrays by name. That of an ``.npy`` file is named after the file."""
    with path.open("rb") as file:
        is_single = file.read(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX
        if is_single:
            check_unpacked(path.stat().st_size)
            return {path.stem: _array(file)}
        with zipfile.ZipFile(file) as archive:
            members = [one for one in archive.infolist() if one.filename.endswith(".npy")]
            check_unpacked(sum(member.file_size for member in members))
            return {one.filename.removesuffix(".npy"): _array(archive.open(one)) for one in members}


def _array(file: IO[bytes]) -> Any:
    """Load one array if its header shows that it is of use. Named fields become a structure."""
    file.seek(0)
    is_first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        return _PICKLED
    if unread := unread_if_no_signals(shape):
        return unread
    check_length(max(shape, default=1))
    check_unpacked(int(np.prod(shape)) * dtype.itemsize)
    file.seek(0)
    array = npy.read_array(file, allow_pickle=False).squeeze()
    if dtype.names:
        return {name: array[name] for name in dtype.names}
    return array.astype(str).tolist() if dtype.kind in "SU" else array
