"""The estimates of a panel's equation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qarstats import _checks
from qarstats._cached import cached_property
from qarstats._notes import Note
from qarstats._typing import Floats
from qarstats._warnings import warn
from qarstats.core.estimates import Estimates
from qarstats.core.fit import Fit
from qarstats.core.parameters import regressor_names
from qarstats.panel.pooled.members import TITLE, Panel, some_of
from qarstats.panel.pooled.stack import Stack
from qarstats.regression.design import Design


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
