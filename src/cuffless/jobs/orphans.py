"""End a worker whose parent has died. A parent that is killed cannot tell its workers to stop."""

import multiprocessing
import os
import sys
import threading
import time

#: How often a worker looks for its parent, in s: soon enough for a person, and at no real cost.
_POLL_S = 0.5


def end_with_parent(parent_pid: int) -> None:
    """Make this worker process exit once its parent has gone, whether it is idle or in a job.

    A thread keeps the watch, so a compiled call that holds the interpreter's lock ends first.

    Parameters
    ----------
    parent_pid
        The parent's process id, as the parent gave it: it may be dead before the worker is ready.
    """
    threading.Thread(target=_exit_after, args=(parent_pid,), daemon=True).start()


def _exit_after(parent_pid: int) -> None:
    """Wait for the parent's end, and then leave at once, since nobody awaits a result."""
    if sys.platform == "win32":
        # There an orphan keeps its parent's id, but the parent can be waited for.
        parent = multiprocessing.parent_process()
        if parent is None or parent.sentinel is None:
            return
        parent.join()
    else:
        # An orphan is adopted by another process.
        while os.getppid() == parent_pid:
            time.sleep(_POLL_S)
    os._exit(1)
