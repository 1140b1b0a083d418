"""The two cases in which a test of adjustment is no test of cointegration."""

import numpy as np
from scipy.stats import chi2
from statsmodels.tsa.adfvalues import mackinnoncrit

from qarstats._notes import Note
from qarstats._typing import Floats
from qarstats.inference.dynamics.serial_correlation import short_order_notes
from qarstats.inference.limits.diagnostics import looks_integrated
from qarstats.inference.long_run.distributed_lags import (
    block_of,
    level_columns,
    place_of,
)
from qarstats.inference.long_run.null import marginal_regressions
from qarstats.inference.regression.design import Design
from qarstats.inference.regression.regression import (
    Regression,
    least_squares,
    least_squares_statistic,
)
from qarstats.inference.unit_root.caveats import allows_drift, beyond_doubt

_LEVEL = 0.05
_MOST_TABULATED = 12
"""MacKinnon's tables stop at so many series."""


def _critical(design: Design) -> float:
    """Engle and Granger's 5% value, which is a little beyond that of these t ratios."""
    trend = "ct" if allows_drift(design) else "c"
    count = min(len(design.paths), _MOST_TABULATED)
    return mackinnoncrit(count, trend, len(design.rows))[1]


def looks_cointegrated(design: Design) -> bool:
    """Whether least squares finds adjustment, at a glance."""
    return least_squares_statistic(design.observed, "t").item() < _critical(design)


def _levels_matter(design: Design) -> bool:
    """Whether the x[t-1] add to y[t-1]. If y is stationary, their Wald test is chi-squared."""
    regression = design.observed
    levels = level_columns(design, regression)[:-1]
    rest = Regression(
        np.delete(regression.x, levels, axis=1),
        regression.response,
        regression.lags,
        regression.rows,
    )
    gain = np.var(rest.resid) / np.var(regression.resid) - 1.0
    return bool(chi2.sf(gain * regression.df_resid[0], len(levels)) < _LEVEL)


def stationary_by_itself(design: Design) -> bool:
    """Whether y, if it adjusts, does so to a value without a unit root.

    That is so if the regressors' levels do not matter, or if neither y nor its long-run
    value looks integrated.
    """
    if not _levels_matter(design) or beyond_doubt(design.without([place_of(design)])):
        return True
    regression, degree = design.observed, int(allows_drift(design))
    slopes = least_squares(regression.x[0], regression.response[0])
    target = slopes[level_columns(design, regression)[:-1]] @ block_of(design).observed
    return not any(looks_integrated(each, degree) for each in (design.y, target))


def _t_ratios(regression: Regression) -> Floats:
    """White's, since volatility that the series share would inflate the usual ones."""
    (q, *_), (r, *_) = regression.factors
    weights = np.linalg.solve(r + np.diag(np.diag(r) == 0), q)
    variance = regression.resid**2 @ (weights**2).T * regression.nobs
    variance /= regression.df_resid[:, None]
    return regression.response @ weights.T / np.sqrt(np.fmax(variance, 1e-300))


def adjusting_regressors(design: Design) -> list[str]:
    """The regressors whose own equation corrects a gap to y.

    Both their own level and that of y must pass the critical value of a test of
    cointegration. The first alone would hold for any stationary regressor.
    """
    block = block_of(design)
    lags = max(design.lags - 1, max(block.orders) - 1, 1)
    marginal = marginal_regressions(design, lags)
    if marginal.nobs < 2 * marginal.x.shape[1]:
        return []
    ratios, first = _t_ratios(marginal), len(design.columns("trend", "fixed"))
    evidence = np.minimum(-np.diag(ratios[:, first:]), np.abs(ratios[:, -1]))
    return [block.regressors[j] for j in np.flatnonzero(-evidence < _critical(design))]


STATIONARY = Note(
    "The series looks stationary by itself: it returns to a level or trend of its own, "
    "whatever the regressors do in the long run.",
    "Check that with QuantileAR(y).fit().adaptive_test().",
    only_if="rejected",
)


def regressor_notes(design: Design) -> tuple[Note, ...]:
    """What a test of adjustment says if a regressor adjusts."""
    if not (names := adjusting_regressors(design)):
        return ()
    listed = ", ".join(names)
    return (
        Note(
            f"It is the regressor {listed} that adjusts, so the series may be "
            "cointegrated all the same: this equation has no power to show that.",
            f"Make {names[0]} the response, and test again.",
            only_if="not rejected",
        ),
        Note(
            f"The regressor {listed} adjusts too. The speed of adjustment then tells only "
            "part of the return to the long run, and the slopes' intervals are "
            "approximate.",
            only_if="rejected",
        ),
    )


def null_notes(design: Design) -> tuple[Note, ...]:
    """What the null process may lack."""
    return short_order_notes(design)
