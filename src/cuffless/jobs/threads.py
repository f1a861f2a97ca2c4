"""Keep the numerical libraries to one thread, since their sums depend on how many there are."""

import functools
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
#: The steps that restore the limits to what they were before the first of the running jobs.
_undo = ExitStack()
#: A token for each job that is running in this process.
_running: set[object] = set()


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit BLAS, OpenMP and torch to one thread within a ``with`` block.

    The limits belong to the process, so they are lifted only when its last job has ended.

    Examples
    --------
    >>> import numpy as np
    >>> from cuffless.jobs.threads import one_thread
    >>> with one_thread():
    ...     float(np.ones(3) @ np.ones(3))
    3.0
    """
    job = object()
    with _lock:
        _running.add(job)
        if "torch" in sys.modules:
            import torch  # waits, if another thread is half way through importing it

            _undo.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(1)
        _undo.enter_context(_thread_pools(len(sys.modules)).limit(limits=1))
    try:
        yield
    finally:
        with _lock:
            _running.remove(job)
            if not _running:
                _undo.close()


@functools.lru_cache(maxsize=1)
def _thread_pools(imported_modules: int) -> ThreadpoolController:
    """Looking for the libraries takes longer than a short job, and only an import can add one."""
    return ThreadpoolController()
