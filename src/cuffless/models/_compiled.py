"""The decorator for loops that NumPy cannot vectorise, and the cache of their machine code."""

import contextlib
import hashlib
import inspect
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize

from cuffless.folders import cache_folder

# Liberties that the compiler may take with arithmetic, so that it can vectorise sums. They leave
# out the assumption that NaN and infinity never occur, because a free run can produce both.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function with numba on its first call, and keep the result in the user's cache.

    A cache that is damaged, full or unwritable costs only the time to compile again.
    """
    dispatcher: Any = numba.njit(function, fastmath=_FAST_MATH, error_model="numpy", nogil=True)
    # This is where `cache=True` would put numba's own cache. A function whose source cannot be
    # read goes without one.
    with contextlib.suppress(OSError):
        dispatcher._cache = _CheckedCache(function)
    return dispatcher


class _CheckedCache(caching.NullCache):
    """One function's machine code, in a file per signature that begins with a checksum.

    numba's own cache raises when a file is cut short or cannot be written. It also has no
    checksum, so it would run machine code in which some bytes have changed.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        config: Any = numba.config
        source = Path(inspect.getfile(function))
        self._folder = Path(config.CACHE_DIR or cache_folder() / "numba")
        self._name = function.__name__
        self._installation = (str(source), sys.version, numba.__version__)
        # The function's file holds whatever it calls, and this file holds the compiler's options.
        self._sources = source.read_bytes() + Path(__file__).read_bytes()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return the stored code for a signature, or None, upon which numba compiles it."""
        target_context.refresh()
        try:
            path = self._path(sig, target_context)
            content = path.read_bytes()
            checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if checksum != self._checksum(path, code):
                return None
            return compiler.CompileResult._rebuild(target_context, *pickle.loads(code))
        except Exception:  # Whatever the cause, compiling again is the remedy.
            return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Store the result of a compilation whole, or not at all."""
        if cres.library.has_dynamic_globals:
            return  # The code holds addresses that mean nothing to another process.
        path, code = self._path(sig, cres.target_context), serialize.dumps(cres._reduce())
        with contextlib.suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=self._folder) as drafts:
                draft = Path(drafts, path.name)
                draft.write_bytes(self._checksum(path, code) + code)
                os.replace(draft, path)

    def _path(self, signature: Any, target_context: Any) -> Path:
        """Name the file for this installation, these types of argument and this processor."""
        processor = target_context.codegen().magic_tuple()
        identity = repr((self._installation, str(signature), processor))
        return self._folder / f"{self._name}-{hashlib.sha256(identity.encode()).hexdigest()[:16]}"

    def _checksum(self, path: Path, code: bytes) -> bytes:
        """Hash the code with its name and sources, so that a stale file counts as a damaged one."""
        return hashlib.sha256(path.name.encode() + self._sources + code).digest()
