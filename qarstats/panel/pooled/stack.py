"""A panel's equation: its series' equations, one on top of the other."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qarstats._cached import cached_property
from qarstats._typing import Bools, Floats, Ints
from qarstats.regression.design import Design
from qarstats.solver import Pool


@dataclass(frozen=True, eq=False)
class Stack:
    """Rows in the order of their series, and within a series in that of time."""

    x: Floats
    """Shape (columns, rows), without the constant."""
    response: Floats
    series: Ints
    dates: Ints
    """Each row's place in the panel's calendar, which is one after its origin."""

    @classmethod
    def of(cls, designs: Sequence[Design], starts: Sequence[int] | Ints) -> "Stack":
        """``starts`` are the dates at which the designs begin."""
        parts = [design.observed for design in designs]
        return cls(
            np.hstack([part.x[0, 1:] for part in parts]),
            np.concatenate([part.response[0] for part in parts]),
            np.repeat(np.arange(len(parts)), [part.nobs for part in parts]),
            np.concatenate([p.rows + s for p, s in zip(parts, starts, strict=True)]),
        )

    def take(self, rows: Bools) -> "Stack":
        parts = (
            self.x[:, rows],
            self.response[rows],
            self.series[rows],
            self.dates[rows],
        )
        return Stack(*parts)

    @cached_property
    def sizes(self) -> Ints:
        """The rows of each series that has any."""
        counts = np.bincount(self.series)
        return counts[counts > 0]

    @cached_property
    def pool(self) -> Pool:
        return Pool(self.x, self.response, self.sizes)

    def halved(self) -> "Stack":
        """The earlier and the later half of each series, as series of their own."""
        middles = np.repeat(np.cumsum(self.sizes) - self.sizes // 2, self.sizes)
        is_later = np.arange(len(self.series)) >= middles
        return replace(self, series=2 * self.series + is_later)

    def residuals(self, intercepts: Floats, slopes: Floats) -> Floats:
        """By quantile and row, from what `Pool.solve` gives."""
        return self.response - np.repeat(intercepts, self.sizes, 1) - slopes @ self.x
