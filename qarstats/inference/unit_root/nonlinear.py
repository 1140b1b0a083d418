"""The quantile KSS test (Kapetanios, Shin and Snell 2003; Li and Park 2018).

Under its alternative the pull to the trend grows with the distance from it. To a first
approximation that puts the cube of the distance in the place of y[t-1].
"""

from dataclasses import dataclass, replace

import numpy as np

from qarstats import _checks
from qarstats._notes import Note
from qarstats._typing import Floats
from qarstats.bootstrap.runner import Description
from qarstats.inference.unit_root.caveats import unit_root_notes
from qarstats.inference.unit_root.quantile import (
    NORMS,
    GridTest,
    QuantileTest,
    RootProcess,
)
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression, inner
from qarstats.regression.volatility import level_notes
from qarstats.solver import factor

_MOVES = {
    "less": "is pulled back to",
    "greater": "is pushed away from",
    "two-sided": "is pulled back to or pushed away from",
}
_LINEAR_TOO = Note(
    "The test also rejects for linear autoregressions, so it does not show nonlinearity.",
    only_if="rejected",
)


def cubed(regression: Regression) -> Regression:
    """The regression with the cube of the detrended y[t-1] in place of y[t-1].

    The cube of the level itself would change when a constant is added to the series.
    """
    deterministic, level = (
        factor(regression.x[:, : regression.n_deterministic])[0],
        regression.x[:, -1],
    )
    distance = (
        level - (inner(deterministic, level[:, None])[:, None] @ deterministic)[:, 0]
    )
    largest = np.abs(distance).max(axis=1, keepdims=True)  # a cube overflows early
    x = regression.x.copy()
    x[:, -1] = (distance / np.where(largest > 0, largest, 1.0)) ** 3
    return replace(regression, x=x)


@dataclass(frozen=True, eq=False)
class CubicProcess(RootProcess):
    """The cube's t ratio as a function of the quantile."""

    def at(self, regression: Regression, quantiles: Floats) -> Floats:
        if self not in regression.shared:
            regression.shared[self] = super().at(cubed(regression), self.quantiles)
        return super().at(regression, quantiles)


@dataclass(frozen=True)
class NonlinearTest(QuantileTest):
    """A test at each quantile."""

    def describe(self, design: Design) -> Description:
        moves = _MOVES[self.alternative]
        return Description(
            "Quantile KSS unit-root test, t ratio",
            None,
            "The series has a unit root.",
            f"At this quantile the series {moves} its mean or "
            "trend, the more strongly the further off it is.",
            f"At {{where}} the series {moves} its mean or trend.",
            f"At no quantile is there evidence that the series {moves} its mean or trend.",
            (_LINEAR_TOO, *unit_root_notes(design), *level_notes(design.observed)),
        )


@dataclass(frozen=True)
class NonlinearGridTest(GridTest):
    """One test over a grid of quantiles."""

    def describe(self, design: Design) -> Description:
        moves = _MOVES[self.alternative]
        return Description(
            f"Quantile KSS unit-root test, {NORMS[self.norm]}",
            self.norm.upper(),
            f"The root is 1 at all {_checks.span(self.grid)}.",
            f"At some of them the series {moves} its mean or trend, "
            "the more strongly the further off it is.",
            f"At some quantiles the series {moves} its mean or trend.",
            f"There is no evidence that the series {moves} its mean or trend.",
            (_LINEAR_TOO, *unit_root_notes(design), *level_notes(design.observed)),
        )
