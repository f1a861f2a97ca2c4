"""Look through a MAT file of version 5 for variables that are not worth loading.

SciPy takes memory for as many cells as an array claims to have, at any depth, before it reads the
first of them.
"""

import math
import struct
from collections.abc import Iterator
from typing import IO, NamedTuple

from cuffless.data.formats.stored_arrays import Unread, unread_if_no_signals
from cuffless.data.formats.unpacking import skip, unpacked
from cuffless.data.limits import MAX_CELLS, check_length, check_unpacked

_MATRIX, _COMPRESSED = 14, 15  # kinds of element
_CELLS, _STRUCTURE, _OLD_OBJECT, _TEXT, _OBJECT = 1, 2, 3, 4, 17  # classes of matrix
_CHARACTERS_PER_CELL = 32  # text takes about as much memory as a cell for this many
_LONGEST_FIELD_BYTES = 4096  # far more than any name or list of dimensions takes

TOO_MANY_CELLS = Unread(
    f"claims more cells than the limit of {MAX_CELLS:,}; save the signals alone, as vectors"
)
AN_OBJECT = Unread(
    "is a table or another object, which only MATLAB can read; save it as CSV with writetable, or "
    "save its columns as vectors"
)


class _Matrix(NamedTuple):
    """The head of a variable, or of a cell or field inside one."""

    kind: int
    shape: tuple[int, ...]
    name: str


def survey(file: IO[bytes], order: str) -> dict[str, Unread | None]:
    """Name the variables from the file's position on, each with any reason to leave it unread.

    ``order`` is the file's byte order, as ``struct`` writes it.
    """
    found: dict[str, Unread | None] = {}
    total_bytes, cells_left = 0, MAX_CELLS
    while len(tag := file.read(8)) == 8:
        kind, size = struct.unpack(order + "II", tag)
        end, stream = file.tell() + size, file
        if kind == _COMPRESSED:
            stream = unpacked(file)
            size = struct.unpack(order + "II", stream.read(8))[1]
        if not size:
            raise EOFError
        matrices = _matrices(stream, order, size)
        variable = next(matrices)
        if variable.kind == _OBJECT:
            unread: Unread | None = AN_OBJECT
        elif variable.kind in (_CELLS, _STRUCTURE, _OLD_OBJECT, _TEXT):
            cells = _count_cells(variable, matrices, cells_left)
            unread = TOO_MANY_CELLS if cells > cells_left else None
            cells_left -= 0 if unread else cells
        else:
            check_length(max(variable.shape))
            unread = unread_if_no_signals(variable.shape)
        found[variable.name] = unread
        total_bytes += 0 if unread else size
        check_unpacked(total_bytes)
        file.seek(end)
    return found


def _count_cells(variable: _Matrix, inner: Iterator[_Matrix], most: int) -> int:
    """Count the cells and fields that a variable claims or has, until there are over ``most``."""
    claimed, present = _claimed_cells(variable), 0
    while max(claimed, present) <= most and (matrix := next(inner, None)):
        claimed += _claimed_cells(matrix)
        present += 1
    return max(claimed, present)


def _claimed_cells(matrix: _Matrix) -> int:
    """Count the cells for which SciPy would take memory on this matrix's word alone."""
    count = abs(math.prod(matrix.shape))
    if matrix.kind == _TEXT:
        return count // _CHARACTERS_PER_CELL
    return count if matrix.kind in (_CELLS, _STRUCTURE, _OLD_OBJECT) else 0


def _matrices(stream: IO[bytes], order: str, size: int) -> Iterator[_Matrix]:
    """Yield the head of a matrix of ``size`` bytes, and then those of all that lie within it."""
    left = size

    def tag() -> tuple[int, int, bytes]:
        """Read an element's kind and length, and its content if that is small enough to follow."""
        nonlocal left
        left -= 8
        kind, length = struct.unpack(order + "II", raw := stream.read(8))
        if small_length := kind >> 16:
            return kind & 0xFFFF, 0, raw[4 : 4 + small_length]
        return kind, length, b""

    def content(length: int) -> bytes:
        """Read the start of an element's content, and pass over the rest and its padding."""
        nonlocal left
        padded = 8 * math.ceil(length / 8)
        left -= padded
        start = stream.read(min(length, _LONGEST_FIELD_BYTES))
        if left > 0:  # nothing of interest follows the last element
            skip(stream, padded - len(start))
        return start

    def field() -> bytes:
        _, length, small = tag()
        return small or content(length)

    def head() -> _Matrix:
        kind = struct.unpack_from(order + "I", field())[0] & 0xFF
        sides = b"" if kind == _OBJECT else field()
        shape = struct.unpack(f"{order}{len(sides) // 4}i", sides)
        return _Matrix(kind, shape, field().decode("latin-1"))

    yield head()
    while left > 0:
        kind, length, _ = tag()
        if kind != _MATRIX:
            content(length)
        else:
            yield head() if length else _Matrix(0, (), "")
