"""Check ``--jobs`` and ``--scheduler``, and hand them to the chapters."""

import os
import socket
from importlib.util import find_spec
from urllib.parse import urlsplit

from cuffless.errors import CufflessError

_DASK_PORT = 8786
_CONNECT_TIMEOUT_S = 10


def worker_environment(jobs: int | None, scheduler: str | None) -> dict[str, str]:
    """The variables through which a chapter's job runner learns where to run."""
    environment = {}
    if jobs is not None:
        if jobs < 1:
            raise CufflessError(f"--jobs must be at least 1, not {jobs}.")
        environment["CUFFLESS_JOBS"] = str(jobs)
    if scheduler is not None:
        _check_scheduler(scheduler)
        environment["CUFFLESS_SCHEDULER"] = scheduler
    return environment


def local_processes() -> int:
    """How many processes may work at once: ``$CUFFLESS_JOBS``, or else one per core."""
    import joblib  # too slow an import for a command that only checks its arguments

    return int(os.environ.get("CUFFLESS_JOBS") or joblib.cpu_count())


def _check_scheduler(address: str) -> None:
    try:
        parts = urlsplit(address if "://" in address else f"tcp://{address}")
        host, port = parts.hostname, parts.port or _DASK_PORT
    except ValueError:
        host = None
    if not host:
        raise CufflessError(f"--scheduler {address!r} is not an address: give tcp://HOST:PORT.")
    if find_spec("distributed") is None:
        raise CufflessError('--scheduler needs Dask: run pip install ".[dask]" in the repository.')
    try:
        socket.create_connection((host, port), _CONNECT_TIMEOUT_S).close()
    except (OSError, UnicodeError) as error:
        raise CufflessError(
            f"No Dask scheduler answers at {address} ({error}): "
            "start one, or leave out --scheduler."
        ) from None
