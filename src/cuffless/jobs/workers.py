"""Independent jobs, run in parallel and cached one by one, so that a stopped run resumes."""

import contextlib
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import starmap
from typing import Any, TypeVar

import cloudpickle
import joblib
from joblib.externals.loky import reusable_executor

from cuffless._progress import progress
from cuffless.errors import CufflessError
from cuffless.jobs import cache
from cuffless.jobs.environment import local_processes
from cuffless.jobs.fingerprints import modification_times
from cuffless.jobs.orphans import end_with_parent
from cuffless.jobs.threads import one_thread

T = TypeVar("T")
#: A job goes by its key, or by its place in the list if it is not to be cached.
_JobId = cache.Key | int

#: How long to wait for a Dask scheduler, in s, so that a wrong address is soon reported.
_CONNECT_TIMEOUT_S = 15
#: Jobs are long, so each is sent alone, and its result is taken as soon as it is ready.
_ONE_BY_ONE = {"batch_size": 1, "return_as": "generator_unordered"}

_processes: ContextVar[int | None] = ContextVar("processes", default=None)
_cached: ContextVar[bool] = ContextVar("cached", default=True)


@dataclass(frozen=True)
class Failure:
    """What a job gives in place of its result when it raised. It is never cached.

    Attributes
    ----------
    notes
        Under ``"failure"``, the exception's type and message.
    """

    notes: dict[str, str]


def run_jobs(function: Callable[..., T], jobs: Sequence[tuple[Any, ...]], label: str) -> list[T]:
    """Call a function once for each job, or take the result from the cache where it is there.

    ``$CUFFLESS_JOBS`` sets the number of processes (default: one per core), and
    ``$CUFFLESS_SCHEDULER`` sends the jobs to a Dask cluster instead. Every job runs on one
    thread, so its result depends on neither.

    A result is cached only if the call has a key (see :func:`cuffless.jobs.cache.key_of`), and the
    process that computed it ran the code that the key stands for.

    Parameters
    ----------
    function
        What to call. Its result must depend on its arguments alone.
    jobs
        The arguments of each call.
    label
        The name under which progress is reported.

    Returns
    -------
    list
        The results, in the order of ``jobs``.

    Examples
    --------
    >>> from cuffless.jobs.workers import run_jobs, running
    >>> with running(processes=1, cached=False):
    ...     run_jobs(pow, [(2, 3), (3, 2)], "powers")
    [8, 9]
    """
    ids = [_identify(function, job, place) for place, job in enumerate(jobs)]
    results = _stored_results(ids)
    waiting = {job_id: job for job_id, job in zip(ids, jobs, strict=True) if job_id not in results}
    if waiting:
        with progress(label, len(waiting)) as step:
            for job_id, result in _compute(function, waiting):
                results[job_id] = result
                step.advance()
    return [results[job_id] for job_id in ids]


def try_jobs(function: Callable[..., T], jobs: Sequence[tuple], label: str) -> list[T | Failure]:
    """As :func:`run_jobs`, but a job that raises gives a :class:`Failure`, and the others go on.

    Examples
    --------
    >>> from cuffless.jobs.workers import running, try_jobs
    >>> with running(processes=1, cached=False):
    ...     [type(result).__name__ for result in try_jobs(int, [("7",), ("seven",)], "numbers")]
    ['int', 'Failure']
    """
    return run_jobs(attempt, [(function, *job) for job in jobs], label)


def attempt(function: Callable[..., T], *arguments: Any) -> T | Failure:
    """Call ``function(*arguments)`` here and now, and give a :class:`Failure` if it raises.

    Examples
    --------
    >>> from cuffless.jobs.workers import attempt
    >>> attempt({}.pop, "sbp")
    Failure(notes={'failure': "KeyError: 'sbp'"})
    """
    try:
        return function(*arguments)
    except Exception as error:
        return Failure({"failure": f"{type(error).__name__}: {error}"})


@contextlib.contextmanager
def running(processes: int | None, cached: bool) -> Iterator[None]:
    """Set how the jobs within a ``with`` block are run.

    Parameters
    ----------
    processes
        The number of local processes. None leaves the choice to the environment.
    cached
        Whether the cache is read and written.
    """
    processes_before = _processes.set(processes)
    cached_before = _cached.set(cached)
    try:
        yield
    finally:
        _cached.reset(cached_before)
        _processes.reset(processes_before)


def restart() -> None:
    """End the local workers. The next ones import every module afresh."""
    if executor := reusable_executor._executor:
        executor.shutdown()


def can_travel(value: object) -> bool:
    """Whether a value can be sent to another process. A lock or an open file cannot.

    Examples
    --------
    >>> from threading import Lock
    >>> from cuffless.jobs.workers import can_travel
    >>> can_travel([120, 80]), can_travel(Lock())
    (True, False)
    """
    try:
        cloudpickle.dumps(value)
    except Exception:
        return False
    return True


def _identify(function: Callable[..., Any], job: tuple, place: int) -> _JobId:
    """Give a job's key, or its place if it has none or the cache is switched off."""
    key = cache.key_of(function, job) if _cached.get() else None
    return place if key is None else key


def _stored_results(ids: Sequence[_JobId]) -> dict[_JobId, Any]:
    """Read those of the jobs' results that the cache holds."""
    results: dict[_JobId, Any] = {}
    for job_id in ids:
        if isinstance(job_id, cache.Key):
            with contextlib.suppress(KeyError):
                results[job_id] = cache.load(job_id)
    return results


def _compute(function: Callable[..., Any], jobs: dict[_JobId, tuple]) -> Iterator[tuple]:
    """Run the jobs here, in workers or on the cluster, and yield each id with its result."""
    calls = [joblib.delayed(_run)(job_id, function, job) for job_id, job in jobs.items()]
    processes = _processes.get()
    address = os.environ.get("CUFFLESS_SCHEDULER")
    if address and not processes:
        with _dask_client(address), joblib.parallel_config(backend="dask"):
            yield from starmap(_store, joblib.Parallel(n_jobs=-1, **_ONE_BY_ONE)(calls))
        return
    processes = processes or local_processes()
    if processes > 1 and len(jobs) > 1:
        yield from starmap(_store, _local_pool(processes)(calls))
    else:
        yield from _compute_here(function, jobs)


def _compute_here(function: Callable[..., Any], jobs: dict[_JobId, tuple]) -> Iterator[tuple]:
    """Run the jobs in this process, and share them with any other that needs the same ones.

    A job that another process is on is passed over at first, and waited for at the end.
    """
    waiting = dict(jobs)
    for wait in (False, True):
        for job_id, job in list(waiting.items()):
            with _claim(job_id, wait) as is_free:
                if not is_free:
                    continue
                stored = _stored_results([job_id])
                done = stored.popitem() if stored else _store(*_run(job_id, function, job))
            del waiting[job_id]
            yield done


def _claim(job_id: _JobId, wait: bool) -> contextlib.AbstractContextManager[bool]:
    """A job without a key is nobody else's."""
    if isinstance(job_id, cache.Key):
        return cache.claim(job_id, wait)
    return contextlib.nullcontext(True)


def _store(job_id: _JobId, result: T, may_store: bool) -> tuple[_JobId, T]:
    """Cache what :func:`_run` gave, if it may be, and pass on the id and the result."""
    if may_store and isinstance(job_id, cache.Key) and not isinstance(result, Failure):
        cache.store(job_id, result)
    return job_id, result


def _run(job_id: _JobId, function: Callable[..., T], job: tuple) -> tuple[_JobId, T, bool]:
    """Run one job, and give its id, its result, and whether that may be stored under the id."""
    with one_thread():
        result = function(*job)
    may_store = isinstance(job_id, cache.Key) and job_id.matches_this_process()
    return job_id, result, may_store


def _local_pool(processes: int) -> joblib.Parallel:
    """Prepare to run jobs in worker processes."""
    # joblib replaces a worker whose memory grew, as it does on loading torch. No job is lost.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs")
    return joblib.Parallel(
        n_jobs=processes,
        max_nbytes=None,  # a job gets arrays of its own, not read-only maps of a shared file
        initializer=_start_worker,
        initargs=(os.getpid(), modification_times()),
        **_ONE_BY_ONE,
    )


def _start_worker(parent_pid: int, edited_ns: tuple[int, ...]) -> None:
    """Tie a new worker's life to its parent's.

    joblib keeps its workers for as long as these arguments stay the same. ``edited_ns`` is among
    them only so that an edit of the package replaces the workers, which hold the old code.
    """
    end_with_parent(parent_pid)


def _dask_client(address: str) -> Any:
    """Connect to a Dask scheduler, or say why that failed."""
    try:
        from distributed import Client
    except ImportError:
        raise CufflessError("--scheduler needs Dask: install the package's `dask` extra") from None
    try:
        return Client(address, timeout=_CONNECT_TIMEOUT_S)
    except (OSError, ValueError) as error:
        raise CufflessError(f"No Dask scheduler answers at {address}: {error}") from None
