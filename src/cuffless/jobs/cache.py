"""Results kept on disk under a hash of their data, their parameters and their code.

Only the package's own code can be hashed with all that it depends on. A call that involves any
other function or class has no key, and is computed each time.
"""

import contextlib
import dataclasses
import functools
import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from types import NoneType
from typing import Any

import numpy as np
import pandas as pd
from filelock import FileLock, Timeout

from cuffless.folders import cache_folder
from cuffless.jobs.fingerprints import package_fingerprint, reachable, running_fingerprint
from cuffless.jobs.loaded import is_ours

__all__ = ["Key", "claim", "key_of", "load", "package_fingerprint", "reachable", "store"]

#: A stored file begins with the SHA-256 of the rest, which is this long.
_CHECKSUM_BYTES = 32
#: Where the types of plain data come from. A subclass from elsewhere may bring code of its own.
_DATA_LIBRARIES = ("builtins", "functools", "numpy", "pandas", "pathlib")
#: The types whose ``repr`` gives their whole value.
_SCALARS = (NoneType, bool, int, float, str)


@dataclasses.dataclass(frozen=True)
class Key:
    """What identifies a call's result.

    Attributes
    ----------
    name
        The hash of the function, its arguments and ``code``. The result is stored under it.
    modules
        The modules that define the function and the classes of the arguments.
    code
        The fingerprint of those modules in the process that made the key.
    """

    name: str
    modules: frozenset[str]
    code: str

    def matches_this_process(self) -> bool:
        """Whether this process runs the code that the key stands for.

        Ask after the call and where it ran, since a call may import more modules.
        """
        return running_fingerprint(self.modules) == self.code


class _Unidentifiable(Exception):
    """Raised for a value that no hash can be trusted to tell from all others."""


def key_of(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Key | None:
    """Hash a call: its arguments, the libraries' versions, and all our code that it can reach.

    Parameters
    ----------
    function
        What is called.
    arguments
        Numbers, text, paths, arrays, tables, the package's dataclasses and functions, and lists,
        tuples, dictionaries and ``functools.partial`` objects of these.

    Returns
    -------
    Key or None
        None if the call must not be cached: it involves anything else, or code that was edited
        after this process imported it.

    Examples
    --------
    >>> from cuffless.jobs.cache import key_of
    >>> from cuffless.data.limits import check_rate
    >>> key_of(check_rate, (125, "fs")) == key_of(check_rate, (250, "fs"))
    False
    >>> print(key_of(lambda fs: 1 / fs, (125,)))
    None
    """
    digest = hashlib.sha256()
    modules: set[str] = set()
    try:
        for part in _parts((function, arguments), modules):
            digest.update(hashlib.sha256(part).digest())
    except _Unidentifiable:
        return None
    code = running_fingerprint(modules)
    if code is None:
        return None
    digest.update(code.encode())
    return Key(digest.hexdigest(), frozenset(modules), code)


def load(key: Key) -> Any:
    """Read the result that is stored under a key.

    Raises
    ------
    KeyError
        If there is none, or if it is damaged.
    """
    try:
        stored = _path(key).read_bytes()
    except OSError:
        raise KeyError(key.name) from None
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    if hashlib.sha256(content).digest() != checksum:
        raise KeyError(key.name)
    return pickle.loads(content)


def store(key: Key, result: Any) -> None:
    """Write a result whole or not at all. A full or read-only disk only costs the saving."""
    content = pickle.dumps(result)
    path = _path(key)
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder, path.name)
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            os.replace(draft, path)


@contextlib.contextmanager
def claim(key: Key, wait: bool) -> Iterator[bool]:
    """Tell other processes that this one is computing a result, so that they need not.

    Yields False if another has claimed it and ``wait`` is False. A claim ends with its process.
    Where the disk allows none, everyone gets True, which only costs the saving.
    """
    file = _path(key).with_suffix(".lock")
    lock, is_free = FileLock(file), True
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=-1 if wait else 0)
    except Timeout:
        is_free = False
    except (OSError, NotImplementedError):
        pass
    try:
        yield is_free
    finally:
        if lock.is_locked:
            lock.release()
            with contextlib.suppress(OSError):
                file.unlink()


def _path(key: Key) -> Path:
    """Name the file of a key's result."""
    return cache_folder() / "fits" / key.name


def _parts(value: Any, modules: set[str]) -> Iterator[bytes]:
    """Yield bytes that identify a value, and add to ``modules`` those whose code it brings."""
    kind = type(value)
    if kind.__module__.partition(".")[0] in _DATA_LIBRARIES:
        yield kind.__name__.encode()
    else:
        yield _full_name(kind, modules)

    if isinstance(value, (*_SCALARS, np.generic, Path)):
        yield repr(value).encode()
    elif isinstance(value, np.ndarray):
        yield from _array_parts(value, modules)
    elif isinstance(value, pd.DataFrame):
        columns = [(name, column.to_numpy()) for name, column in value.items()]
        yield from _parts((value.index.to_numpy(), columns), modules)
    elif isinstance(value, dict):
        yield from _parts(list(value.items()), modules)
    elif isinstance(value, list | tuple):
        yield str(len(value)).encode()
        for item in value:
            yield from _parts(item, modules)
    elif dataclasses.is_dataclass(value) and not isinstance(value, type):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        yield from _parts(fields, modules)
    elif isinstance(value, functools.partial):
        yield from _parts((value.func, value.args, value.keywords), modules)
    else:
        yield _full_name(value, modules)


def _array_parts(array: np.ndarray, modules: set[str]) -> Iterator[bytes]:
    """Yield bytes that identify an array. One of objects holds only their addresses."""
    yield f"{array.dtype}{array.shape}".encode()
    if array.dtype != object:
        yield array.tobytes()
    elif set(map(type, array.flat)) <= set(_SCALARS):
        yield repr(array.tolist()).encode()  # much quicker, for a long column of text
    else:
        yield from _parts(array.tolist(), modules)


def _full_name(definition: Any, modules: set[str]) -> bytes:
    """Name a function or class of the package, and add its module to ``modules``.

    The name must lead back to this very object. That of a lambda, a closure, a bound method, a
    wrapper or a class from before a reload does not, and so does not say what it computes.
    """
    module = getattr(definition, "__module__", None) or ""
    name = getattr(definition, "__qualname__", "")
    found: object = sys.modules.get(module)
    for attribute in name.split("."):
        found = getattr(found, attribute, None)
    if not is_ours(module) or found is not definition:
        raise _Unidentifiable
    modules.add(module)
    return f"{module}:{name}".encode()
