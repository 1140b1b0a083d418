"""The one resampling engine.

A model supplies a null process and a design; a test supplies a function that reduces
a regression to numbers. Replicates come in chunks whose size and random stream depend
on the seed and the sample alone, so no choice of workers changes a digit.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np

from qarstats import _checks, _progress
from qarstats._typing import Floats, Seed
from qarstats.inference.resampling import workers
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression
from qarstats.regression.selection import regressions

Draw = Callable[[np.random.Generator, int], Floats]
"""Gives the statistics of so many replicates, one to a row."""

Value = TypeVar("Value")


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
        # Python's own work holds the GIL, and is the same for a batch of any size.
        together = 4 if length <= 250 else 2 if length <= 2000 else 1
        chunks = list(enumerate(sizes))
        tasks = [
            (draw, self.seed, chunks[first : first + together])
            for first in range(0, len(chunks), together)
        ]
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
        return workers.in_order(function, tasks, self.n_jobs)

    def bar(self, total: int, unit: str) -> AbstractContextManager[_progress.Bar]:
        return _progress.bar(total, unit, self.progress)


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
