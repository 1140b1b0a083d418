"""Does y adjust to the levels? The unit-root statistics, under the null of no cointegration."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qarstats import _checks
from qarstats._typing import (
    Alternative,
    Bootstrap,
    Floats,
    Norm,
    Quantiles,
    Seed,
    Statistic,
)
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.runner import Description, Null, Test
from qarstats.cointegration import diagnostics
from qarstats.cointegration.null import (
    choosing_again,
    fit_no_cointegration,
    no_cointegration_null,
)
from qarstats.core.fit import Fit
from qarstats.core.outcome import HypothesisTest, perform
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression
from qarstats.terms.distributed_lags import block_of
from qarstats.terms.fourier import Fourier
from qarstats.unit_root.adaptive import adaptive_statistic
from qarstats.unit_root.least_squares import LeastSquaresTest
from qarstats.unit_root.quantile import (
    NORMS,
    STATISTICS,
    GridTest,
    QuantileTest,
    RootProcess,
    perform_over_grid,
)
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
    adjusting = diagnostics.who_adjusts(design)
    found, notes = f"The series {moves}{where}.", diagnostics.regressor_notes(adjusting)
    if diagnostics.stationary_by_itself(design):
        found = (
            f"The series {_MOVES[tail]} a long-run value{where}, but that is no evidence "
            "of cointegration."
        )
        notes = (diagnostics.STATIONARY, *notes)
    elif adjusting.regressors and not adjusting.response:
        found = f"The series has a long-run relation with {regressors}."
    outer = diagnostics.outer_quantile_notes(design) if where else ()
    return Description(
        name,
        label,
        "No cointegration: the series has a unit root, and does not adjust to "
        f"{regressors}.",
        f"The adjustment is {_SIGN[tail]}{where.format(where='this quantile')}.",
        found,
        f"There is no evidence that the series {moves}.",
        notes + diagnostics.null_notes(design) + outer,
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


# The tests of cointegration: does the series adjust to the regressors' levels?


def cointegration_test(
    fit: Fit,
    method: Bootstrap = "bootstrap",
    *,
    reps: int = 1999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Does the series return to a long-run relation with the regressors? One verdict.

    It tests that the speed of adjustment is 0, whichever quantiles were fitted. It uses
    the whole distribution of the shocks, so it has the power of least squares under
    normal shocks, and much more under heavy tails.

    The regressors may have unit roots, be stationary or drift, and they may respond to
    past changes of the series. Each replicate chooses the orders again. The outcome says
    so if the series looks stationary by itself, or if it is a regressor that adjusts.

    Parameters
    ----------
    method : {"bootstrap", "iid-bootstrap"}
        Only the first allows for changing volatility.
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
        The statistic is a t ratio, and low values speak for cointegration.

    References
    ----------
    Banerjee, A., Dolado, J. and Mestre, R. (1998). Error-correction mechanism tests for
    cointegration in a single-equation framework. *Journal of Time Series Analysis* 19.

    Examples
    --------
    >>> from qarstats import QuantileARDL, datasets
    >>> rates = datasets.load_us_economy()
    >>> res = QuantileARDL(rates["bill_3_months"], rates["federal_funds"]).fit()
    >>> res.cointegration_test(reps=99, rng=0).pvalue
    0.02
    """
    _checks.option("method", method, Bootstrap)
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    return perform(fit, CointegrationTest(), method, resampling)


def _check(statistic: Statistic, alternative: Alternative, method: Bootstrap) -> None:
    _checks.option("statistic", statistic, Statistic)
    _checks.option("alternative", alternative, Alternative)
    _checks.option("For QuantileARDL, method", method, Bootstrap)


def at_fitted_quantiles(
    fit: Fit, statistic: Statistic = "t", alternative: Alternative = "less"
) -> AdjustmentByQuantile:
    process = RootProcess(np.sort(fit.quantiles), statistic, fit.estimates.rule)
    return AdjustmentByQuantile(process, fit.quantiles, alternative)


def unit_root_test(
    fit: Fit,
    statistic: Statistic = "t",
    alternative: Alternative = "less",
    method: Bootstrap = "bootstrap",
    *,
    reps: int = 1999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Test at each fitted quantile that the series does not adjust.

    The null is that of `cointegration_test`. The usual critical value of a t ratio, -1.96,
    would reject it far too often.

    Parameters
    ----------
    statistic : {"t", "coef"}
        The t ratio of the adjustment, or n times the adjustment.
    alternative : {"less", "greater", "two-sided"}
        Where the adjustment lies if it is not 0. Cointegration is ``"less"``.
    method : {"bootstrap", "iid-bootstrap"}
        Only the first allows for changing volatility.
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
        With ``adjusted_pvalue``, which allows for having looked at every quantile.
    """
    _check(statistic, alternative, method)
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    test = at_fitted_quantiles(fit, statistic, alternative)
    return perform(fit, test, method, resampling)


def ks_test(
    fit: Fit,
    statistic: Statistic = "t",
    alternative: Alternative = "two-sided",
    method: Bootstrap = "bootstrap",
    *,
    quantiles: Quantiles | None = None,
    reps: int = 1999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Test that the series adjusts at none of the ``quantiles``, by the largest statistic.

    It is sup \\|t\\|, or sup(-t) against ``"less"``. The null is that of
    `cointegration_test`.

    Parameters
    ----------
    statistic : {"t", "coef"}
        The t ratio of the adjustment, or n times the adjustment.
    alternative : {"less", "greater", "two-sided"}
        Where the adjustment lies if it is not 0. Cointegration is ``"less"``.
    method : {"bootstrap", "iid-bootstrap"}
        Only the first allows for changing volatility.
    quantiles : sequence of float, optional
        By default 0.10, 0.11, ..., 0.90, whatever was fitted.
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
        Its ``process`` has the statistic by quantile, which ``plot`` draws.
    """
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    return _over_grid(fit, "ks", statistic, alternative, method, quantiles, resampling)


def cm_test(
    fit: Fit,
    statistic: Statistic = "t",
    alternative: Alternative = "two-sided",
    method: Bootstrap = "bootstrap",
    *,
    quantiles: Quantiles | None = None,
    reps: int = 1999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Test that the series adjusts at none of the ``quantiles``, by the integrated square.

    It is ∫t², over the negative part against ``"less"``. The null is that of
    `cointegration_test`.

    Parameters
    ----------
    statistic : {"t", "coef"}
        The t ratio of the adjustment, or n times the adjustment.
    alternative : {"less", "greater", "two-sided"}
        Where the adjustment lies if it is not 0. Cointegration is ``"less"``.
    method : {"bootstrap", "iid-bootstrap"}
        Only the first allows for changing volatility.
    quantiles : sequence of float, optional
        By default 0.10, 0.11, ..., 0.90, whatever was fitted.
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
        Its ``process`` has the statistic by quantile, which ``plot`` draws.
    """
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    return _over_grid(fit, "cm", statistic, alternative, method, quantiles, resampling)


def _over_grid(
    fit: Fit,
    norm: Norm,
    statistic: Statistic,
    alternative: Alternative,
    method: Bootstrap,
    quantiles: Quantiles | None,
    resampling: Resampling,
) -> HypothesisTest:
    _check(statistic, alternative, method)
    grid = _checks.grid(quantiles, 10)
    process = RootProcess(grid, statistic, fit.estimates.rule)
    test = AdjustmentOverGrid.on(fit.design, process, grid, norm, alternative, method)
    return perform_over_grid(fit, test, method, resampling)


def ols_test(
    fit: Fit,
    statistic: Statistic = "t",
    alternative: Alternative = "less",
    method: Bootstrap = "bootstrap",
    *,
    reps: int = 1999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Test by least squares that the series does not adjust.

    The t ratio is that of y[t-1] in statsmodels' ``UECM``, and the null is that of
    `cointegration_test`. It gives one p-value where the bounds test gives two.

    Parameters
    ----------
    statistic : {"t", "coef"}
        The t ratio of the adjustment, or n times the adjustment over 1 - Σa, where the a
        are the coefficients of the lags of Δy.
    alternative : {"less", "greater", "two-sided"}
        Where the adjustment lies if it is not 0. Cointegration is ``"less"``.
    method : {"bootstrap", "iid-bootstrap"}
        Only the first allows for changing volatility.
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

    References
    ----------
    Pesaran, M. H., Shin, Y. and Smith, R. J. (2001). Bounds testing approaches to the
    analysis of level relationships. *Journal of Applied Econometrics* 16.
    """
    _check(statistic, alternative, method)
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    return perform(fit, MeanAdjustment(statistic, alternative), method, resampling)


def frequency_test(
    fit: Fit,
    method: Bootstrap = "bootstrap",
    *,
    reps: int = 1999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Test whether the `Fourier` terms are needed, by their F statistic.

    Replicates have neither cointegration nor such terms, and each chooses its frequency
    and its orders anew.

    Parameters
    ----------
    method : {"bootstrap", "iid-bootstrap"}
        Only the first allows for changing volatility.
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
    """
    if not fit.specification.has(Fourier):
        raise ValueError("frequency_test needs Fourier terms: use terms=[Fourier()].")
    _checks.option("method", method, Bootstrap)
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    place = fit.specification.place(fit.specification.term(Fourier))
    return perform(fit, FrequencyBesideRegressors(place), method, resampling)
