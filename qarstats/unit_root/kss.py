"""The quantile KSS test (Kapetanios, Shin and Snell 2003; Li and Park 2018).

Under its alternative the pull to the trend grows with the distance from it. To a first
approximation that puts the cube of the distance in the place of y[t-1].
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from qarstats import _checks
from qarstats._notes import Note
from qarstats._typing import Alternative, Bootstrap, Floats, Norm, Quantiles, Seed
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.runner import Description
from qarstats.core.fit import Fit
from qarstats.core.outcome import HypothesisTest, perform
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression, inner
from qarstats.regression.volatility import level_notes
from qarstats.solver import factor
from qarstats.unit_root.diagnostics import unit_root_notes
from qarstats.unit_root.quantile import (
    NORMS,
    GridTest,
    QuantileTest,
    RootProcess,
    perform_over_grid,
)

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


# The quantile KSS test of a unit root against nonlinear reversion.


def nonlinear_test(
    fit: Fit,
    norm: Norm | None = None,
    alternative: Alternative = "less",
    method: Bootstrap = "bootstrap",
    *,
    quantiles: Quantiles | None = None,
    reps: int = 1999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Test for a unit root against reversion that grows with the distance from the trend.

    It is the quantile KSS test (Li and Park 2018): the t ratio of the cube of the
    demeaned or detrended level, which takes the place of the level in the regression.

    It is about one series, so `QuantileARDL`, the model of cointegration, refuses it.

    Parameters
    ----------
    norm : {None, "ks", "cm"}
        By default there is a test at each fitted quantile. The others give one test
        over a grid, as `ks_test` and `cm_test` do.
    alternative : {"less", "greater", "two-sided"}
        The sign of the cube's coefficient; ``"less"`` is reversion.
    method : {"bootstrap", "iid-bootstrap"}
        Only the first allows for changing volatility.
    quantiles : sequence of float, optional
        The grid for a ``norm``; by default 0.10, 0.11, ..., 0.90.
    reps : int
        The number of replicates.
    rng : int or Generator, optional
        One value gives the same numbers on any number of workers. Without it, the
        result's ``seed`` repeats the test.
    n_jobs : int, optional
        The number of threads; by default all cores, when the work is worth it.
    progress : bool, optional
        By default, long work shows a bar on a terminal or in a notebook.

    Returns
    -------
    HypothesisTest
        Without a ``norm``, with ``adjusted_pvalue``, which allows for having looked at
        every quantile.

    References
    ----------
    Li, H. and Park, S. Y. (2018). Testing for a unit root in a nonlinear quantile
    autoregression framework. *Econometric Reviews* 37.
    """
    fit.require_lone_root("nonlinear_test")
    _checks.option("norm", norm, Literal[None, Norm])
    _checks.option("alternative", alternative, Alternative)
    _checks.option("method", method, Bootstrap)
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    if norm is not None:
        grid = _checks.grid(quantiles, 10)
        process = CubicProcess(grid, "t", fit.estimates.rule)
        test = NonlinearGridTest.on(
            fit.design, process, grid, norm, alternative, method
        )
        return perform_over_grid(fit, test, method, resampling)
    if quantiles is not None:
        raise ValueError(
            'quantiles is the grid for norm="ks" or "cm". Without a norm the test is at '
            "the fitted quantiles; pass others to fit."
        )
    process = CubicProcess(np.sort(fit.quantiles), "t", fit.estimates.rule)
    each = NonlinearTest(process, fit.quantiles, alternative)
    return perform(fit, each, method, resampling)
