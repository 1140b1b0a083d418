"""The unit-root statistics of Koenker and Xiao (2004, Section 3)."""

from collections.abc import Callable

import numpy as np
from scipy.integrate import trapezoid

from qarstats._typing import Alternative, Floats, Ints, Norm, Statistic
from qarstats.inference.density import Rule, fit_process
from qarstats.inference.design import Design
from qarstats.inference.engine import Draw, reduce_paths
from qarstats.inference.null import NullProcess
from qarstats.inference.regression import Regression, inner, positive


def statistics(
    regression: Regression, quantiles: Floats, statistic: Statistic, rule: Rule
) -> Floats:
    """t_n(τ) of equation (9), or U_n(τ) = n(α(τ) - 1); axes (problem, quantile)."""
    if statistic == "coef":
        solution = regression.solve(quantiles)
        identified = solution.factors[:, -1:, -1] > 0
        return np.where(
            identified, regression.nobs * solution.coefficients[..., -1], np.nan
        )
    process = fit_process(regression, quantiles, rule)
    level_norm = positive(process.factors[:, -1:, -1])
    precision = process.density / np.sqrt(quantiles * (1.0 - quantiles))
    return precision * level_norm * process.coefficients[..., -1]


def least_squares_statistic(regression: Regression, statistic: Statistic) -> Floats:
    """The augmented Dickey-Fuller t ratio, or n(α - 1); shape (problems, 1)."""
    effect = regression.effects[:, -1]
    if statistic == "coef":
        return (regression.nobs * effect / regression.level_norm)[:, None]
    df_resid = regression.nobs - regression.x.shape[1]
    sigma = np.sqrt(inner(regression.resid, regression.resid) / df_resid)
    return np.where(regression.level_norm > 0, effect / sigma, np.nan)[:, None]


def functional(
    process: Floats, quantiles: Floats, norm: Norm, alternative: Alternative
) -> Floats:
    """QKS (13) or QCM (14) of each row. Undefined quantiles add nothing."""
    evidence = {"less": -process, "greater": process, "two-sided": np.abs(process)}[
        alternative
    ]
    largest = np.fmax.reduce(evidence, axis=1, keepdims=True)
    if norm == "ks":
        return largest
    area = trapezoid(np.fmax(evidence, 0.0) ** 2, quantiles, axis=1)[:, None]
    return np.where(np.isnan(largest), np.nan, area)


def moments(
    design: Design, null: NullProcess, reduce: Callable[[Floats, Regression], Floats]
) -> Draw:
    """Replicates that solve no quantile regression (end of Section 3.2).

    The projected y[t-1] is centred, so Σ y[t-1] ψ_τ(u[t] - F⁻¹(τ)) is minus its sum
    over the smallest shocks. ``reduce`` gets that moment for 1, 2, ..., n shocks below
    the quantile, with y[t-1] scaled to unit length.

    Near a unit root, lags of the null process that the regression lacks count among its
    errors, as they change the law there. Elsewhere they would only move the estimand.
    """
    near_one = 0.0 <= (1.0 - null.root) * len(design.rows) < 20.0

    def draw(rng: np.random.Generator, size: int) -> Floats:
        shocks = null.shocks(rng, size)

        def sums(regression: Regression, who: Ints) -> Floats:
            lacks_lags = near_one and len(null.dynamics) >= regression.lags
            if lacks_lags:
                errors = regression.change - (null.root - 1.0) * regression.x[:, -1]
            else:
                errors = shocks[who, 0][:, regression.rows]
            if lacks_lags or design.shifts:  # given covariates' leads, less is news
                others = regression.factors[0][:, :-1]
                errors -= (inner(others, errors[:, None])[:, None] @ others)[:, 0]
            ordered = np.take_along_axis(
                regression.projected_level, np.argsort(errors), axis=1
            )
            return reduce(-np.cumsum(ordered, axis=1), regression)

        return reduce_paths(design, null.paths(shocks), sums)

    return draw


def moment_statistics(
    sums: Floats, regression: Regression, quantiles: Floats, density: Floats | None
) -> Floats:
    """t ratios from the `moments`, or, given the sample's density, coefficient statistics."""
    n = regression.nobs
    moment = sums[:, np.clip(np.ceil(quantiles * n - 1e-9).astype(int), 1, n - 1) - 1]
    if density is None:
        return moment / np.sqrt(quantiles * (1.0 - quantiles))
    return n * moment / (density * regression.level_norm[:, None])
