"""The speed of adjustment, and the slopes of the long and the short run.

Cho, Kim and Shin (2015) call them ζ, β, λ for the lags of Δy, and δ for those of Δx.
"""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qarstats._typing import Floats
from qarstats.core.fit import Fit
from qarstats.regression.regression import least_squares
from qarstats.terms.distributed_lags import block_of, level_columns

ROUNDING = 1e-12
"""A smaller adjustment is zero, as it is at a quantile whose changes are tied."""


def regressors(fit: Fit) -> list[str]:
    """The regressors' names, which the parameters' names keep if the data are gone."""
    levels = [name.removesuffix(".L1") for name in fit.names if name.endswith(".L1")]
    return [name for name in levels if f"D.{name}.L0" in fit.names]


def slopes(fit: Fit) -> Floats:
    """β(τ), shape (quantiles, regressors); NaN where the adjustment is zero."""
    columns = [fit.names.index(f"{name}.L1") for name in regressors(fit)]
    speeds = fit.estimates.coefficients[:, -1:]
    speeds = np.where(np.abs(speeds) > ROUNDING, speeds, np.nan)
    return -fit.estimates.params[:, columns] / speeds


class Estimate(NamedTuple):
    """A value and its standard error, by quantile."""

    value: Floats
    error: Floats


def _errors(fit: Fit, gradient: Floats) -> Floats:
    """The delta method, for a function of each quantile's parameters."""
    norms = np.linalg.norm(
        gradient[..., None, :] @ fit.estimates.cov_factors, axis=(1, 2)
    )
    return np.sqrt(fit.quantiles * (1.0 - fit.quantiles)) * norms


def _selecting(fit: Fit, pattern: str) -> Floats:
    return np.array([bool(re.fullmatch(pattern, name)) for name in fit.names], float)


def _in_adjustment(fit: Fit) -> Floats:
    """Each parameter's weight in ζ. Without the data it is known only for y[t-1] alone."""
    if fit.estimates.source is not None:
        return np.linalg.inv(fit.estimates.source.parameters.matrix)[-1]
    own = _selecting(fit, re.escape(f"{fit.response}.L1"))
    is_whole = np.allclose(fit.estimates.params @ own, fit.persistence)
    return own if is_whole else own * np.nan


def speed(fit: Fit) -> Estimate:
    """ζ(τ)."""
    return Estimate(
        fit.estimates.coefficients[:, -1], _errors(fit, _in_adjustment(fit))
    )


def long_run_slope(fit: Fit, name: str) -> Estimate:
    """β = -γ / ζ, where γ is the slope of x[t-1]. It moves by -(dγ + β dζ) / ζ."""
    slope = slopes(fit)[:, regressors(fit).index(name)]
    level = _selecting(fit, re.escape(f"{name}.L1"))
    errors = _errors(fit, level + np.outer(slope, _in_adjustment(fit)))
    return Estimate(slope, errors / np.abs(fit.estimates.coefficients[:, -1]))


def short_run_sum(fit: Fit, name: str) -> Estimate | None:
    """The sum of the slopes of a series' changes, if the equation has any."""
    weights = _selecting(fit, rf"D\.{re.escape(name)}\.L\d+")
    total = Estimate(fit.estimates.params @ weights, _errors(fit, weights))
    return total if weights.any() else None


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


def long_run_bse(fit: Fit) -> Any:
    """The standard errors of `long_run` by the delta method, in its shape.

    They are not to be trusted where the adjustment is weak or the volatility changes, which
    `summary` points out. `long_run_conf_int` holds in both cases.
    """
    names = regressors(fit)
    errors = [long_run_slope(fit, name).error for name in names]
    return fit.frame(np.transpose(errors), names)


def equilibrium_error(fit: Fit) -> pd.Series:
    """The series less its long-run value at the median, by date.

    The long-run value is β(0.5)'x plus the intercept at which the median equation is at
    rest. Any trend, seasons or breaks are taken out by least squares.
    """
    design, source = fit.design, fit.estimates.specification.design
    regression = source.observed
    median = regression.solve(np.array([0.5])).coefficients[0, 0]
    *levels, own = median[level_columns(source, regression)]
    if abs(own) <= ROUNDING:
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
