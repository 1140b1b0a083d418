"""The one resampling engine.

A model supplies a null process and a design; a test supplies a function that reduces
a regression to numbers. Replicates come in chunks whose size and random stream depend
on the seed and the sample alone, so no choice of workers changes a digit. `in_order` runs the
work on this thread, on others, or on the joblib backend that the user has set.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Protocol, TypeVar

import cloudpickle
import joblib
import numpy as np
from threadpoolctl import ThreadpoolController

from qarstats import _checks, _progress
from qarstats._typing import Floats, Seed
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression
from qarstats.regression.selection import regressions

Value = TypeVar("Value")

# glibc returns each large array's memory to the system, and faults it in again for the
# next, until it has seen a larger one freed. That costs some tests a third of their time.
np.empty(4_000_000)  # just under the 32 MiB up to which it adapts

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


Draw = Callable[[np.random.Generator, int], Floats]
"""Gives the statistics of so many replicates, one to a row."""


class Generating(Protocol):
    """A process that replicates are drawn from."""

    def shocks(self, rng: np.random.Generator, size: int) -> Floats:
        """Innovations of shape (size, variables, time)."""

    def paths(self, shocks: Floats) -> Floats:
        """The series that these innovations produce."""


def as_seed(rng: Seed) -> int:
    """An integer that, passed as ``rng``, repeats the draws."""
    if isinstance(rng, np.random.RandomState):
        return int(rng.randint(2**31 - 1))
    if rng is None or isinstance(
        rng, np.random.Generator | np.random.SeedSequence | np.random.BitGenerator
    ):
        return int(np.random.default_rng(rng).integers(2**63))
    return _checks.integer("rng", rng, 0, 2**128)


@dataclass(frozen=True)
class Resampling:
    """The options of whatever resamples."""

    reps: int
    seed: int
    n_jobs: int | None = None
    progress: bool | None = None

    @classmethod
    def checked(
        cls, reps: int, rng: Seed, n_jobs: int | None, progress: bool | None
    ) -> "Resampling":
        if n_jobs is not None and _checks.integer("n_jobs", n_jobs, -1024, 1024) == 0:
            raise ValueError(
                "n_jobs must be None, positive, or -1 for all cores; got 0."
            )
        if progress is not None:
            _checks.flag("progress", progress)
        reps = _checks.integer("reps", reps, 1, _checks.MAX_REPS)
        return cls(reps, as_seed(rng), n_jobs, progress)

    def run(self, draw: Draw, length: int) -> Floats:
        """Draw all replicates of a series with ``length`` dates."""
        chunk = int(np.clip(50_000 // length, 1, 125))
        sizes = [min(chunk, self.reps - done) for done in range(0, self.reps, chunk)]
        chunks = list(enumerate(sizes))
        batches = np.array_split(
            range(len(chunks)), _batches(draw, length, len(chunks))
        )
        tasks = [(draw, self.seed, [chunks[j] for j in batch]) for batch in batches]
        parts = []
        with self.bar(self.reps, "replicate") as bar:
            for part in self.map(_draw_chunks, tasks):
                parts.append(part)
                bar.update(len(part))
        return np.concatenate(parts)

    def map(
        self, function: Callable[..., Value], tasks: Sequence[tuple]
    ) -> Iterator[Value]:
        """``function(*task)`` for each task in order, on this call's workers."""
        return in_order(function, tasks, self.n_jobs)

    def bar(self, total: int, unit: str) -> AbstractContextManager[_progress.Bar]:
        return _progress.bar(total, unit, self.progress)


def _batches(draw: Draw, length: int, chunks: int) -> int:
    """Into how many tasks the chunks go: one, or an even number, for two cores to share.

    Python's own work holds the GIL, and is the same for a batch of any size. So batches
    are as large as memory allows without fresh pages.
    """
    is_narrow = isinstance(draw, Refit) and draw.design.width <= 4
    together = 1 if length > 2000 else 4 if length <= 250 or is_narrow else 2
    count = -(-chunks // together)
    return min(count + count % 2, chunks) if count > 1 else 1


def _draw_chunks(draw: Draw, seed: int, chunks: list[tuple[int, int]]) -> Floats:
    """The chunks are given by number and size."""
    streams = [
        (np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,))), size)
        for number, size in chunks
    ]
    with np.errstate(all="ignore"):  # replicates never warn one by one
        if isinstance(draw, Refit):
            shocks = [draw.null.shocks(*stream) for stream in streams]
            return draw.statistics(np.concatenate(shocks))
        return np.concatenate([draw(*stream) for stream in streams])


def reduce_paths(
    design: Design, paths: Floats, reduce: Callable[[Regression, Any], Floats]
) -> Floats:
    """Reduce each series' regression; ``reduce`` also learns which series they are."""
    groups = [
        (who, reduce(regression, who)) for who, regression in regressions(design, paths)
    ]
    order = np.argsort(np.concatenate([who for who, _ in groups]))
    return np.concatenate([values for _, values in groups])[order]


@dataclass(frozen=True)
class Refit:
    """A `Draw` of replicates that repeat all that was done to the sample."""

    design: Design
    null: Generating
    reduce: Callable[[Regression], Floats]

    def __call__(self, rng: np.random.Generator, size: int) -> Floats:
        return self.statistics(self.null.shocks(rng, size))

    def statistics(self, shocks: Floats) -> Floats:
        paths = self.null.paths(shocks)
        return reduce_paths(self.design, paths, lambda batch, _: self.reduce(batch))
