"""The limit theory of a design: its law δ·DF + √(1-δ²)·N, and the parameters in it.

The t ratio's law also allows for the error of the density estimate.
A difference quotient averages the slope of the quantile function over τ ± h, so it is
low by a tenth or more under heavy tails, and it is noisy. Both vanish slowly, and both
follow from a smooth curve through the residuals' quantiles.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial
from scipy.integrate import simpson
from scipy.special import ndtr, ndtri

from qarstats import _checks
from qarstats._typing import Alternative, Floats, Kernel, Statistic
from qarstats.bootstrap import limit, pvalues
from qarstats.bootstrap.limit import LongRun, psi
from qarstats.bootstrap.runner import Verdict
from qarstats.core.fit import Fit
from qarstats.regression import selection
from qarstats.regression.density import (
    Rule,
    bandwidth,
    fit_process,
    negligible,
    normal_density,
)
from qarstats.regression.design import Design
from qarstats.regression.regression import LEAST_A_ONE, Regression

# How far the density estimate is off, which the limit law of the t ratio allows for.


_SCORES = np.linspace(-1.8, 1.8, 7)
"""The normal scores of the quantiles that the curve is fitted to."""
_MOST = 1.0
"""A bound on its coefficients, beyond Cauchy's tails, against clumps in rounded data."""


class DensityError(NamedTuple):
    """The law of (estimated density) / (true density) at each quantile."""

    bias: Floats
    """The ratio for the population's own difference quotient."""
    noise: Floats
    """The relative standard error of the quotient."""


def _log_slope(resid: Floats, zero: float) -> Polynomial | None:
    """log dQ/dz, up to a constant, as a parabola in the normal score z; None if tied.

    It is flat for normal shocks, tilted by skewness, and bent upwards by heavy tails.
    """
    rises = np.diff(np.quantile(resid, ndtr(_SCORES), method="normal_unbiased"))
    if not (rises > zero).all():
        return None
    middles, shares = (_SCORES[1:] + _SCORES[:-1]) / 2, np.diff(ndtr(_SCORES))
    _, tilt, bend = np.polyfit(middles, np.log(rises), 2, w=np.sqrt(shares))[::-1]
    return Polynomial([0.0, *np.clip([tilt, bend], -_MOST, _MOST)])


def density_error(
    regression: Regression, quantiles: Floats, rule: Rule
) -> DensityError:
    """The error of Siddiqui's quotient in the sample's regression; none under ties."""
    median = regression.solve(np.array([0.5])).coefficients[0, 0]
    resid = regression.response[0] - median @ regression.x[0]
    # The fit passes through a point for each column. One of them stands for all.
    others = resid[np.argsort(np.abs(resid))[len(median) - 1 :]]
    log_slope = _log_slope(others, negligible(regression).item())
    if log_slope is None:
        return DensityError(np.ones(len(quantiles)), np.zeros(len(quantiles)))

    def sparsity(tau: Floats) -> Floats:
        return np.exp(log_slope(ndtri(tau))) / normal_density(ndtri(tau))

    h = bandwidth(quantiles, regression.nobs, rule)
    low, high = quantiles - h, quantiles + h
    scores = np.linspace(ndtri(low), ndtri(high), 9)
    rise = simpson(np.exp(log_slope(scores)), x=scores, axis=0)
    variance = (
        low * (1.0 - low) * sparsity(low) ** 2
        + high * (1.0 - high) * sparsity(high) ** 2
        - 2.0 * low * (1.0 - high) * sparsity(low) * sparsity(high)
    ) / regression.nobs
    return DensityError(2.0 * h * sparsity(quantiles) / rise, np.sqrt(variance) / rise)


# The limit law.


KERNEL: Kernel = "quadratic-spectral"


def beyond_theory(design: Design) -> str | None:
    """What no limit theory covers in this design, if anything."""
    if design.nonlinear:
        return f"{', '.join(design.nonlinear)}, which depends on the response"
    if len(design.searched) > len(selection.listed(design)):
        return "break dates that were searched"
    rows = design.rows
    long_gaps = len(rows) < 0.8 * (rows[-1] - rows[0] + 1)
    return "a sample with gaps at over a fifth of its dates" if long_gaps else None


def projected_terms(design: Design) -> Floats:
    """Each candidate set of the columns that are projected out of the Brownian motion."""
    if reason := beyond_theory(design):
        raise ValueError(
            f"No limit theory covers {reason}, so there is no asymptotic "
            "distribution. Use method='bootstrap'."
        )
    others = design.without(design.searched).columns("trend", "fixed", "response")
    options = selection.combinations(design, design.searched)
    return np.array([np.vstack([others, each])[:, design.rows] for each in options])


def law(design: Design) -> limit.DickeyFuller:
    """The Dickey-Fuller part: tabulated for a polynomial trend, or else simulated."""
    terms = projected_terms(design)
    seasons = max(block.period for block in design.blocks)
    degree = limit.polynomial_degree(terms[0], design.rows.astype(float), seasons)
    if degree is None or len(terms) > 1:
        return limit.simulated(limit.on_grid(terms))
    return limit.tabulated(degree)


def long_run_delta(design: Design, quantiles: Floats, long_run: LongRun) -> Floats:
    """δ, the long-run correlation of the innovation with ψ_τ."""
    regression = design.observed
    x, y, zero = regression.x[0], regression.response[0], negligible(regression).item()
    fits = zip(quantiles, regression.solve(quantiles).coefficients[0], strict=True)
    return np.array(
        [
            long_run.correlation(psi(y - b @ x, tau, zero), tau * (1 - tau))
            for tau, b in fits
        ]
    )


def gain(design: Design, quantiles: Floats, rule: Rule, long_run: LongRun) -> Floats:
    """σ_e f / √(τ(1-τ)): how sharply the quantile regression sees the random walk."""
    density = fit_process(design.observed, quantiles, rule).density[0]
    return long_run.deviation * density / np.sqrt(quantiles * (1.0 - quantiles))


def coefficient_scale(
    statistic: Statistic, gain: Floats, long_run: LongRun
) -> Floats | None:
    """a(1) / gain, which takes t to n(α - 1) (Galvao 2009, Corollary 1)."""
    return None if statistic == "t" else max(long_run.a_one, LEAST_A_ONE) / gain


def verdict(
    design: Design,
    observed: Floats,
    delta: Floats,
    scale: Floats | None,
    alternative: Alternative,
    error: DensityError | None = None,
) -> Verdict:
    """p-values and critical values from the limit law, and any density's ``error``."""
    null, levels = law(design), pvalues.tail_levels(alternative)
    scales = [None] * len(delta) if scale is None else scale
    laws = [null] * len(delta) if error is None else map(null.with_error, *error)
    cases = list(zip(laws, observed, delta, scales, strict=True))
    lower = np.array([each.cdf(value, d, s) for each, value, d, s in cases])
    critical = np.array(
        [
            [each.quantile(level, d, s) for level in levels.flat]
            for each, _, d, s in cases
        ]
    )
    critical[np.isnan(lower)] = np.nan
    pvalue = pvalues.from_tails(lower, 1.0 - lower, alternative)
    return Verdict(observed, pvalue, critical.reshape(-1, *levels.shape))


def delta_squared(fit: Fit, kernel: Kernel = KERNEL) -> pd.Series | float:
    """δ², the weight of the Dickey-Fuller part in the limit law, by quantile.

    It is the squared correlation of the innovation with ψ_τ (Koenker and Xiao 2004,
    Section 3.1), 2/π at the Gaussian median. Useful covariates lower it.

    It is about one series, so `QuantileARDL`, the model of cointegration, refuses it.

    Parameters
    ----------
    kernel : {"quadratic-spectral", "bartlett", None}
        The window of the long-run correlation, or None for the contemporaneous one.

    Returns
    -------
    Series or float
        By quantile; a number if the model was fitted at one scalar quantile.

    References
    ----------
    Koenker, R. and Xiao, Z. (2004). Unit root quantile autoregression inference.
    *Journal of the American Statistical Association* 99, 775-787.
    """
    fit.hypothesis.require_alone("delta_squared")
    long_run = LongRun(fit.design, _checks.option("kernel", kernel, Kernel))
    delta = long_run_delta(fit.design, fit.quantiles, long_run)
    return fit.series(delta**2, "delta_squared")
