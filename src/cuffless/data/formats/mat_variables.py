"""The variables of a MATLAB file: version 5 through SciPy, and 7.3 through h5py."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from cuffless.data.formats.mat_claims import AN_OBJECT, TOO_MANY_CELLS, survey
from cuffless.data.formats.stored_arrays import unread_if_no_signals
from cuffless.data.limits import MAX_CELLS, check_length

_BYTE_ORDER_AT = 126
_MOST_COMPRESSION = 1100  # deflate, which MATLAB uses, reaches 1032 to 1


@contextmanager
def variables(path: Path) -> Iterator[dict[str, Any]]:
    """A structure is a dictionary and a cell array a list. Version 7.3's arrays stay on disk."""
    import h5py

    with path.open("rb") as file:
        head = file.read(520)
        if b"\x89HDF" in (head[:4], head[512:516]):
            with h5py.File(file) as tree:
                yield _from_hdf5(tree, tree)
            return
    yield _version_5(path.absolute(), path.stat().st_mtime_ns, path.stat().st_size)


@functools.lru_cache(1)  # each record of a cohort would load the whole file again
def _version_5(path: Path, *_: int) -> dict[str, Any]:
    from scipy import io

    with path.open("rb") as file:
        file.seek(_BYTE_ORDER_AT)
        if order := {b"IM": "<", b"MI": ">"}.get(file.read(2)):
            surveyed = survey(file, order)
        else:  # version 4 has only plain matrices
            file.seek(0)
            shapes = {name: shape for name, shape, _ in io.whosmat(file)}
            check_length(max(max(shape, default=0) for shape in shapes.values()))
            surveyed = {name: unread_if_no_signals(shape) for name, shape in shapes.items()}
        file.seek(0)
        worth_loading = [name for name, unread in surveyed.items() if not unread]
        found = io.loadmat(file, simplify_cells=True, variable_names=worth_loading)
    # A variable without a name is where MATLAB keeps the insides of its objects.
    return {name: unread or found[name] for name, unread in surveyed.items() if name}


class _Cells:
    """A cell array whose cells are looked up when they are wanted."""

    def __init__(self, references: Any, tree: Any) -> None:
        self._references, self._tree = references, tree

    def __len__(self) -> int:
        return self._references.size

    def __getitem__(self, i: int) -> Any:
        reference = self._references[np.unravel_index(i, self._references.shape)]
        return _from_hdf5(self._tree[reference], self._tree)


def is_cells(value: Any) -> bool:
    return isinstance(value, list | _Cells) or getattr(value, "dtype", None) == np.dtype(object)


def _from_hdf5(node: Any, tree: Any) -> Any:
    import h5py

    if isinstance(node, h5py.Group):
        # MATLAB writes no links, and one could lead to any other file.
        names = [k for k in node if isinstance(node.get(k, getlink=True), h5py.HardLink)]
        return {name: _from_hdf5(node[name], tree) for name in names if name[0] != "#"}
    if node.external or node.is_virtual or node.attrs.get("MATLAB_empty"):
        return None
    if "MATLAB_object_decode" in node.attrs:
        return AN_OBJECT
    if node.dtype == object:
        return _Cells(node, tree) if node.size <= MAX_CELLS else TOO_MANY_CELLS
    if node.attrs.get("MATLAB_class") in (b"char", "char"):
        rows: Any = np.atleast_2d(node[()].T) if node.size < 1e5 else []
        texts = ["".join(map(chr, row)) for row in rows]
        return texts[0] if len(texts) == 1 else texts
    if unread := unread_if_no_signals(node.shape[::-1]):  # MATLAB stores its arrays transposed
        return unread
    if node.size > MAX_CELLS and node.nbytes > _MOST_COMPRESSION * node.id.get_storage_size():
        raise EOFError  # HDF5 would make up the samples that were never written
    return node
