"""The decorator for loops that NumPy cannot vectorise."""

from collections.abc import Callable
from typing import Any

import numba

from cuffless.folders import cache_folder

# Everything but the assumption that NaN and infinity never occur: a free run can produce both.
_FAST = {"reassoc", "contract", "arcp", "nsz"}


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile with numba, keeping the machine code in the user's cache, not the installation."""
    config: Any = numba.config
    before = config.CACHE_DIR
    config.CACHE_DIR = before or str(cache_folder() / "numba")
    try:
        return numba.njit(function, cache=True, fastmath=_FAST, error_model="numpy", nogil=True)
    finally:
        config.CACHE_DIR = before
