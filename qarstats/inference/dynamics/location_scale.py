"""Is there more to the dynamics than a scale that moves with the lags?

The null is y[t] = a'x[t] + (b'x[t]) u[t] (Koenker and Xiao 2002). Every slope is then
a + b Q(τ), for one quantile function Q. The test measures what such a line leaves of
the slopes, in the regression that is weighted by the fitted scale.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from qarstats import _checks
from qarstats._typing import Floats
from qarstats.bootstrap.null import IID, RESCALED, fit_null
from qarstats.bootstrap.process import NullProcess, recurse_scaled
from qarstats.bootstrap.runner import Description, Null
from qarstats.inference.dynamics.asymmetry import (
    AsymmetryTest,
    common_root,
    slope_design,
    standardised_slopes,
)
from qarstats.regression.block import shifted
from qarstats.regression.density import fit_process
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression, least_squares, to_levels
from qarstats.solver import factor

_FLOOR = 0.2
"""The least scale, as a share of its mean. A fitted line may reach zero."""


def _weighted(regression: Regression, scale: Floats) -> Regression:
    x, change = regression.x / scale[:, None], regression.response / scale
    return replace(regression, x=x, response=change)


def linear_scale(regression: Regression) -> Floats:
    """b'x[t] with a mean of 1, from the residuals' sizes by two rounds of least squares."""
    scale = np.ones(regression.response.shape)
    for _ in range(2):
        weighted = _weighted(regression, np.maximum(scale, _FLOOR))
        resid, basis = weighted.resid, weighted.factors[0]
        size = np.abs(resid - np.median(resid, axis=1, keepdims=True))
        fitted = (size[:, None] @ basis.swapaxes(1, 2) @ basis)[:, 0]
        scale = np.maximum(scale, _FLOOR) * fitted
        scale /= scale.mean(axis=1, keepdims=True)
    return scale


@dataclass(frozen=True)
class LocationScale:
    """An autoregression whose shocks are multiplied by base[t] + Σ b[j] y[t-1-j]."""

    location: NullProcess
    base: Floats
    slopes: Floats

    def shocks(self, rng: np.random.Generator, size: int) -> Floats:
        return self.location.shocks(rng, size)

    def paths(self, shocks: Floats) -> Floats:
        location, own = self.location, shocks[:, 0].copy()
        others = shocks.copy()
        others[:, 0] = 0.0
        values, first = location.impulses(others), location.start.shape[1]
        recurse_scaled(
            location.in_levels, values, first, own, self.base, self.slopes, _FLOOR
        )
        return location.observed(values)


def location_scale(design: Design, keep_volatility: bool) -> Null:
    """The fitted location-scale autoregression. Covariates do not move its scale."""
    slopes_design, p = slope_design(design), design.lags
    regression, rows = slopes_design.observed, design.rows
    (scale,) = linear_scale(regression)
    divisor = np.interp(np.arange(design.length), rows, np.maximum(scale, _FLOOR))
    root = common_root(design, _weighted(regression, divisor[None, rows]))
    location = fit_null(design, root, RESCALED if keep_volatility else IID, divisor)

    x = regression.x[0]
    b = least_squares(x, scale)
    deterministic = b[: regression.n_deterministic] @ x[: regression.n_deterministic]
    others = b[regression.n_deterministic : -p] @ x[
        regression.n_deterministic : -p
    ].mean(axis=1)
    slopes, trend = to_levels(p) @ b[-p:], location.offsets[0]
    base = np.interp(np.arange(design.length), rows, deterministic + others)
    for lag, slope in enumerate(slopes, 1):  # replicates are simulated around the trend
        base += slope * np.nan_to_num(shifted(trend, lag), nan=trend[0])
    return Null(slopes_design, LocationScale(location, base, slopes))


@dataclass(frozen=True)
class LocationScaleTest(AsymmetryTest):
    @property
    def null(self) -> Callable[[Design, bool], Null]:
        return location_scale

    def processes(self, regression: Regression) -> Floats:
        weighted = _weighted(regression, np.maximum(linear_scale(regression), _FLOOR))
        fit = fit_process(weighted, self.grid, self.rule)
        matrix = self.restriction(regression.lags)
        slopes, precision = standardised_slopes(weighted, fit, self.grid, matrix)
        quantile = fit.coefficients @ weighted.x.mean(axis=2)[..., None]
        line = np.concatenate([precision, precision * quantile], axis=2)
        basis, values = factor(line.swapaxes(1, 2))[0], precision * slopes
        return values - basis.swapaxes(1, 2) @ (basis @ values)

    def describe(self, design: Design) -> Description:
        return Description(
            f"Test for asymmetry beyond volatility, {self.norm.upper()}",
            self.norm.upper(),
            "The lags move only the centre of the series and the size of its shocks, "
            f"at all {_checks.span(self.asked)}.",
            "They also change the shape of its distribution.",
            "Volatility that moves in a straight line with the level does not explain "
            "how the slopes differ by quantile.",
            "There is no evidence that the lags move more than the centre of the series "
            "and its volatility.",
            (f"{self.subject} is tested alone.",) if self.subject else (),
        )
