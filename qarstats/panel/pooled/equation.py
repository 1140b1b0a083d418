"""A panel's equation: its series' equations, one on top of the other."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qarstats import _checks
from qarstats._cached import cached_property
from qarstats._notes import Note
from qarstats._typing import Bools, Floats, Ints
from qarstats._warnings import warn
from qarstats.core.estimates import Estimates
from qarstats.core.fit import Fit
from qarstats.core.parameters import regressor_names
from qarstats.panel.pooled.members import TITLE, Panel, some_of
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


def check_rank(panel: Panel, stack: Stack) -> None:
    """Refuse a regressor that the intercepts and the other regressors span."""
    example = panel.example
    names = regressor_names(example.design, example.sample.name)[1:]
    for j in np.flatnonzero(~stack.pool.identified):
        if not np.diff(stack.x[j])[np.diff(stack.series) == 0].any():
            raise ValueError(
                f"The regressor {names[j]} is constant within each series, so the series' "
                "own intercepts already hold its effect. Remove it, or let it change a "
                "slope, by a product with another regressor."
            )
        raise ValueError(
            f"Within the series, {names[j]} is linearly dependent (collinear) on "
            f"{', '.join(names[:j])}. Remove one of them; the model adds the intercepts "
            "and the lags itself."
        )


@dataclass(frozen=True, eq=False)
class PooledEquation:
    """The first axis of the estimates is the quantile."""

    panel: Panel
    designs: Sequence[Design]
    """The equation of each series."""
    stack: Stack
    quantiles: Floats
    scalar: bool
    intercepts: Floats
    slopes: Floats

    @classmethod
    def fitted(
        cls, panel: Panel, designs: Sequence[Design], quantiles: Floats, scalar: bool
    ) -> "PooledEquation":
        stack = Stack.of(designs, panel.starts)
        check_rank(panel, stack)
        equation = cls(
            panel, designs, stack, quantiles, scalar, *stack.pool.solve(quantiles)
        )
        for note in equation.thin_tails():
            warn(note)
        return equation

    @property
    def horizon(self) -> int:
        return self.designs[0].equation.horizon

    @property
    def names(self) -> list[str]:
        """Those of the common parameters."""
        return self.panel.example.parameters.names[1:]

    @property
    def matrix(self) -> Floats:
        """It takes a change in the slopes to that in the parameters which users see."""
        return self.panel.example.parameters.matrix[1:, 1:]

    def coefficients(self, series: int) -> Floats:
        """Those of one series' regression."""
        return np.column_stack([self.intercepts[:, series], self.slopes])

    @cached_property
    def fit(self) -> Fit:
        """The common parameters with their labels. Its data are those of the first series."""
        example, unknown = self.panel.example, np.zeros(len(self.quantiles), bool)
        first = self.coefficients(0)
        params, nobs = example.parameters.of(first)[:, 1:], len(self.stack.dates)
        estimates = Estimates(
            example,
            self.quantiles,
            self.scalar,
            ("bofinger", 1.0),
            "robust",
            first,
            params,
            unknown,
        )
        return replace(
            Fit.of(example, estimates), title=TITLE, names=self.names, nobs=nobs
        )

    @cached_property
    def residuals(self) -> Floats:
        return self.stack.residuals(self.intercepts, self.slopes)

    def thin_tails(self) -> list[str]:
        """A note on the series that cannot expect one outcome beyond a quantile."""
        tails, sizes = (
            np.minimum(self.quantiles, 1.0 - self.quantiles),
            self.stack.sizes,
        )
        is_thin = np.outer(tails, sizes) < 1.0 - 1e-9
        if not is_thin.any():
            return []
        names = some_of(list(self.panel.names[is_thin.any(axis=0)]))
        fact = (
            f"At {_checks.list_quantiles(self.quantiles[is_thin.any(axis=1)])}, some "
            f"series are too short to have an intercept: {names}. With as few as "
            f"{sizes.min()} observations, it only passes through the most extreme one, so "
            "it and their forecasts are unreliable."
        )
        return [Note(fact, "Leave those series out, or take a more central quantile.")]
