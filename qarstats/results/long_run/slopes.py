"""The speed of adjustment and the long-run slopes (Cho, Kim and Shin 2015)."""

from typing import Any

import numpy as np
import pandas as pd

from qarstats._typing import Floats
from qarstats.core.fit import Fit
from qarstats.regression.regression import least_squares
from qarstats.terms.distributed_lags import block_of, level_columns

_ROUNDING = 1e-12
"""A smaller adjustment is zero, as it is at a quantile whose changes are tied."""


def regressors(fit: Fit) -> list[str]:
    """The regressors' names, which the parameters' names keep if the data are gone."""
    levels = [name.removesuffix(".L1") for name in fit.names if name.endswith(".L1")]
    return [name for name in levels if f"D.{name}.L0" in fit.names]


def slopes(fit: Fit) -> Floats:
    """β(τ), shape (quantiles, regressors); NaN where the adjustment is zero."""
    columns = [fit.names.index(f"{name}.L1") for name in regressors(fit)]
    speeds = fit.estimates.coefficients[:, -1:]
    speeds = np.where(np.abs(speeds) > _ROUNDING, speeds, np.nan)
    return -fit.estimates.params[:, columns] / speeds


def adjustment(fit: Fit) -> Any:
    """The speed of adjustment ζ(τ): the slope of y[t-1] in Δy, by quantile.

    At -0.1, a tenth of the gap between y and its long-run value is closed at the next
    date. It is ``persistence`` less 1.
    """
    return fit.series(fit.estimates.coefficients[:, -1], "adjustment")


def long_run(fit: Fit) -> Any:
    """The long-run slopes β(τ), regressor by quantile.

    Each is minus the slope of x[t-1] over the `adjustment`, so it means little unless
    that is clearly negative: see `cointegration_test` and `long_run_conf_int`.
    """
    return fit.frame(slopes(fit), regressors(fit))


def equilibrium_error(fit: Fit) -> pd.Series:
    """The series less its long-run value at the median, by date.

    The long-run value is β(0.5)'x plus the intercept at which the median equation is at
    rest. Any trend, seasons or breaks are taken out by least squares.
    """
    design, source = fit.design, fit.estimates.specification.design
    regression = source.observed
    median = regression.solve(np.array([0.5])).coefficients[0, 0]
    *levels, own = median[level_columns(source, regression)]
    if abs(own) <= _ROUNDING:
        raise ValueError(
            f"The median of {fit.response!r} does not adjust at all, as when most changes "
            "are zero, so it has no long-run value. See long_run at other quantiles."
        )
    deterministic = slice(regression.n_deterministic)
    intercept = median[deterministic] @ regression.x[0, deterministic].mean(axis=1)
    error = design.y + (np.array(levels) @ block_of(design).observed + intercept) / own

    terms, seen = design.columns("trend"), np.isfinite(error)
    trend = least_squares(terms[:, seen], error[seen]) @ terms
    index = fit.specification.sample.timeline.index
    return pd.Series(
        error - trend + trend[seen].mean(), index, name="equilibrium_error"
    )
