"""Independent jobs, run in parallel and cached one by one, so that a stopped run resumes."""

import contextlib
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

import joblib
from threadpoolctl import threadpool_limits

from cuffless.errors import CufflessError
from cuffless.evaluation import cache

T = TypeVar("T")
_caching = True


def run_jobs(function: Callable[..., T], jobs: Sequence[tuple[Any, ...]], label: str) -> list[T]:
    """``function(*arguments)`` for each tuple in ``jobs``, from the cache where it is there.

    ``$CUFFLESS_JOBS`` sets the number of processes (default: one per core), and
    ``$CUFFLESS_SCHEDULER`` sends the jobs to a Dask cluster instead. Every job runs on one
    thread, so its result depends on neither.
    """
    if not _caching:
        return [function(*arguments) for arguments in jobs]
    keys = [cache.key_of(function, arguments) for arguments in jobs]
    results: dict[str, T] = {}
    for key in keys:
        with contextlib.suppress(KeyError):
            results[key] = cache.load(key)
    waiting = {key: job for key, job in zip(keys, jobs, strict=True) if key not in results}
    if waiting:
        _report(f"{label}: {len(results)}/{len(keys)}")
        for key, result in _compute(function, waiting):
            cache.store(key, result)
            results[key] = result
            _report(f"{label}: {len(results)}/{len(keys)}")
    return [results[key] for key in keys]


@contextlib.contextmanager
def in_this_process() -> Iterator[None]:
    """Run jobs one after another and store nothing, as suits a single user's own recording."""
    global _caching
    before, _caching = _caching, False
    try:
        yield
    finally:
        _caching = before


def _compute(function: Callable[..., T], jobs: dict[str, tuple]) -> Iterator[tuple[str, T]]:
    calls = [joblib.delayed(_on_one_thread)(key, function, job) for key, job in jobs.items()]
    if address := os.environ.get("CUFFLESS_SCHEDULER"):
        with _dask_client(address), joblib.parallel_config(backend="dask"):
            yield from joblib.Parallel(-1, batch_size=1, return_as="generator_unordered")(calls)
        return
    workers = int(os.environ.get("CUFFLESS_JOBS") or joblib.cpu_count()) if len(jobs) > 1 else 1
    # joblib replaces a worker whose memory grew, as it does on loading torch. No job is lost.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs")
    options = {"batch_size": 1, "max_nbytes": None, "return_as": "generator_unordered"}
    yield from joblib.Parallel(workers, **options)(calls)


def _on_one_thread(key: str, function: Callable[..., T], job: tuple) -> tuple[str, T]:
    torch = sys.modules.get("torch")
    with contextlib.ExitStack() as stack:
        if torch:
            stack.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(1)
        stack.enter_context(threadpool_limits(1))
        return key, function(*job)


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise CufflessError("--scheduler needs Dask: install the package's `dask` extra") from None
    try:
        return Client(address, timeout=15)
    except (OSError, ValueError) as error:
        raise CufflessError(f"No Dask scheduler answers at {address}: {error}") from None


def _report(progress: str) -> None:
    if path := os.environ.get("CUFFLESS_PROGRESS"):
        with contextlib.suppress(OSError):
            Path(path).write_text(progress)
