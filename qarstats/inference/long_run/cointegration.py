"""Does y adjust to the levels? The unit-root statistics, under the null of no cointegration."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qarstats import _checks
from qarstats._typing import Alternative, Floats
from qarstats.bootstrap.runner import Description, Null, Test
from qarstats.inference.long_run import caveats
from qarstats.inference.long_run.null import (
    choosing_again,
    fit_no_cointegration,
    no_cointegration_null,
)
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression
from qarstats.terms.distributed_lags import block_of
from qarstats.unit_root.adaptive import adaptive_statistic
from qarstats.unit_root.least_squares import LeastSquaresTest
from qarstats.unit_root.quantile import NORMS, STATISTICS, GridTest, QuantileTest
from qarstats.unit_root.trend import FrequencyTest

_SIGN = {"less": "negative", "greater": "positive", "two-sided": "not zero"}
_MOVES = {
    "less": "moves back towards",
    "greater": "moves away from",
    "two-sided": "responds to its distance from",
}


class _AdjustmentTest(Test):
    """A test of the slope of y[t-1] in an error-correction equation."""

    @property
    def null(self) -> Callable[[Design, bool], Null]:
        return no_cointegration_null


def _describe(
    design: Design, name: str, label: str | None, tail: Alternative, where: str = ""
) -> Description:
    """``where`` names the quantiles in question, if the test looks at each."""
    regressors = ", ".join(block_of(design).regressors)
    moves = f"{_MOVES[tail]} a long-run relation with {regressors}"
    adjusting = caveats.who_adjusts(design)
    found, notes = f"The series {moves}{where}.", caveats.regressor_notes(adjusting)
    if caveats.stationary_by_itself(design):
        found = (
            f"The series {_MOVES[tail]} a long-run value{where}, but that is no evidence "
            "of cointegration."
        )
        notes = (caveats.STATIONARY, *notes)
    elif adjusting.regressors and not adjusting.response:
        found = f"The series has a long-run relation with {regressors}."
    outer = caveats.outer_quantile_notes(design) if where else ()
    return Description(
        name,
        label,
        "No cointegration: the series has a unit root, and does not adjust to "
        f"{regressors}.",
        f"The adjustment is {_SIGN[tail]}{where.format(where='this quantile')}.",
        found,
        f"There is no evidence that the series {moves}.",
        notes + caveats.null_notes(design) + outer,
    )


@dataclass(frozen=True)
class CointegrationTest(_AdjustmentTest):
    """The adaptive statistic without the first value, which says nothing of a relation."""

    @property
    def tail(self) -> Alternative:
        return "less"

    def statistics(self, regression: Regression) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return adaptive_statistic(regression, first_value=False)

    def describe(self, design: Design) -> Description:
        return _describe(design, "Adaptive cointegration test", "adaptive", "less")


class AdjustmentByQuantile(_AdjustmentTest, QuantileTest):
    def describe(self, design: Design) -> Description:
        name = f"Quantile cointegration test, {STATISTICS[self.process.statistic]}"
        return _describe(design, name, None, self.alternative, " at {where}")


class AdjustmentOverGrid(_AdjustmentTest, GridTest):
    def describe(self, design: Design) -> Description:
        statistic = STATISTICS[self.process.statistic]
        name = f"Quantile cointegration test, {NORMS[self.norm]}, {statistic}"
        where = f" at some of the {_checks.span(self.grid)}"
        return _describe(design, name, self.norm.upper(), self.alternative, where)


class MeanAdjustment(_AdjustmentTest, LeastSquaresTest):
    """The t test of Banerjee, Dolado and Mestre (1998)."""

    def describe(self, design: Design) -> Description:
        name = f"Least-squares cointegration test, {STATISTICS[self.statistic]}"
        return _describe(design, name, "ECM", self.alternative)


class FrequencyBesideRegressors(FrequencyTest):
    """The F test of the Fourier terms, under the null of no cointegration."""

    @property
    def null(self) -> Callable[[Design, bool], Null]:
        return self._without_cointegration

    def _without_cointegration(self, design: Design, keep_volatility: bool) -> Null:
        process = fit_no_cointegration(design.without([self.place]), keep_volatility)
        return Null(choosing_again(design), process)
