"""Run tasks on this thread, on others, or on the joblib backend that the user has set."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextvars import ContextVar
from functools import cache, partial
from typing import Any, TypeVar

import cloudpickle
import joblib
import numpy as np
from threadpoolctl import ThreadpoolController

Value = TypeVar("Value")

# glibc returns each large array's memory to the system, and faults it in again for the
# next, until it has seen a larger one freed. That costs some tests a third of their time.
np.empty(2**21)

_abandoned: ContextVar[threading.Event | None] = ContextVar("abandoned", default=None)
"""On a worker thread: set once nobody waits for its task any more."""


class _SingleBlasThread:
    """BLAS's own threads only compete with ours. The limit is the whole process's, so the
    first of several callers sets it and the last one lifts it.
    """

    def __init__(self) -> None:
        self._lock, self._callers = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._callers:
                self._limit = _libraries().limit(limits=1)
            self._callers += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._callers -= 1
            if not self._callers:
                self._limit.restore_original_limits()


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


single_blas_thread = _SingleBlasThread()


def in_order(
    function: Callable[..., Value], tasks: Sequence[tuple], n_jobs: int | None
) -> Iterator[Value]:
    """``function(*task)`` for each task. By default all cores share the work."""
    backend = joblib.parallel.get_active_backend(prefer="threads")[0]
    n_jobs = n_jobs or joblib.parallel.get_active_backend()[1] or -1
    threads = getattr(backend, "uses_threads", False)
    workers = min(backend.effective_n_jobs(n_jobs), len(tasks)) if threads else n_jobs
    with single_blas_thread:
        if workers == 1 or not tasks:
            yield from _here(function, tasks)
        elif threads:
            yield from _on_threads(function, tasks, workers)
        else:
            streams = getattr(backend, "supports_return_generator", False)
            parallel = joblib.Parallel(
                n_jobs, return_as="generator" if streams else "list"
            )
            # As bytes, since multiprocessing cannot pickle a script's own functions, and
            # Dask would scatter separate arguments and lose them with their worker.
            calls = (cloudpickle.dumps(partial(function, *task)) for task in tasks)
            yield from parallel(
                joblib.delayed(partial(_remote, call))() for call in calls
            )


def _here(function: Callable[..., Value], tasks: Sequence[tuple]) -> Iterator[Value]:
    abandoned = _abandoned.get()
    for task in tasks:
        if abandoned is not None and abandoned.is_set():
            raise CancelledError
        yield function(*task)


def _on_threads(
    function: Callable[..., Value], tasks: Sequence[tuple], workers: int
) -> Iterator[Value]:
    """After Ctrl-C or an error, a running task ends at its next chunk of replicates."""
    abandoned = threading.Event()
    pool = ThreadPoolExecutor(workers, "qarstats", _abandoned.set, (abandoned,))
    try:
        waiting = [pool.submit(function, *task) for task in tasks][::-1]
        while waiting:
            future = waiting.pop()
            while not wait([future], timeout=0.1).done:  # Windows hears Ctrl-C only so
                pass
            yield future.result()
    finally:
        abandoned.set()
        pool.shutdown(wait=False, cancel_futures=True)


def _remote(call: bytes) -> Any:
    with single_blas_thread:
        return cloudpickle.loads(call)()
