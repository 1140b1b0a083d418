"""The numbers that each figure of a fit shows."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.special import ndtri

from qarstats import _checks
from qarstats._typing import Data
from qarstats.output import fit_plots
from qarstats.results import intervals, prediction, trend
from qarstats.results.fit import Fit
from qarstats.terms.fourier import Fourier

Band = Literal["bootstrap", "asymptotic", "normal", None]


def plot_persistence(
    fit: Fit,
    ax: Any = None,
    *,
    band: Band = "bootstrap",
    alpha: float = 0.05,
    **options: Any,
) -> Any:
    """Draw the persistence against the quantile, and return the figure.

    Parameters
    ----------
    ax : Axes, optional
    band : {"bootstrap", "asymptotic", "normal", None}
        The method of `el_confint`, the normal interval that assumes stationarity,
        or no band.
    alpha : float
        One less the band's coverage at each quantile.
    **options
        For `el_confint`, such as ``rng``.
    """
    fit.require_root("plot_persistence")
    _checks.option("band", band, Band)
    alpha = _checks.number("alpha", alpha, 0, 1)
    q, values, limits, kind = fit.quantiles, fit.persistence, None, ""
    if band == "normal":
        back = np.linalg.inv(fit.estimates.specification.parameters.matrix)[-1]
        error = np.sqrt(q * (1 - q)) * np.linalg.norm(
            back @ fit.estimates.roots, axis=1
        )
        limits = values + np.outer([-1, 1], ndtri(1 - alpha / 2) * error)
        kind = "normal band\n(assumes stationarity)"
    elif band is not None:
        frame = intervals.el_confint(fit, alpha, band, **options)
        limits = frame[["lower", "upper"]].to_numpy().T
        kind = f"band\n(empirical likelihood, {band})"
    label = f"{100 * (1 - alpha):g}% pointwise {kind}"
    return fit_plots.persistence(fit.response, q, values, limits, label, ax)


def plot_coefficients(
    fit: Fit, fig: Any = None, *, params: Any = None, alpha: float = 0.05
) -> Any:
    """Draw each of ``params`` (by default all) against the quantile; return the figure."""
    names = fit.names
    if params is not None:
        names = [params] if isinstance(params, str) else list(params)
    if not names or not set(names) <= set(fit.names):
        raise ValueError(f"params must be among {fit.names}; got {params!r}.")
    table = fit.tidy(alpha)
    band = f"{100 * (1 - alpha):g}% pointwise normal band (assumes stationarity)"
    return fit_plots.coefficients(table, names, band, fig)


def plot_forecast(
    fit: Fit,
    steps: int = 12,
    exog: Data = None,
    ax: Any = None,
    *,
    history: int | None = None,
    **options: Any,
) -> Any:
    """Draw the last ``history`` values and the fan of `forecast`; return the figure."""
    values = prediction.forecast(fit, steps, exog, **options).to_numpy()
    sample, steps = fit.specification.sample, len(values)
    wanted = max(4 * steps, 40) if history is None else history
    shown = min(_checks.integer("history", wanted, 1), len(sample.y))
    dates = pd.RangeIndex(1 - shown, steps + 1, name="step")
    if sample.timeline.step is not None:
        dates = sample.timeline.labels(len(sample.y) - shown, len(sample.y) + steps)
    values = values.reshape(steps, -1).T
    return fit_plots.fan(
        sample.name, dates, sample.y[-shown:], fit.quantiles, values, ax
    )


def plot_conditional_quantiles(fit: Fit, ax: Any = None) -> Any:
    """Draw the fitted quantiles over the scatter of y[t] on y[t-1]; return the figure.

    The lagged differences and all other regressors are held at their means.
    """
    design = fit.design
    x, before = design.observed.x[0], design.y[design.rows - 1]
    levels, order = np.linspace(before.min(), before.max(), 80), np.argsort(before)
    columns = np.tile(x.mean(axis=1), (len(levels), 1))
    for j, name in enumerate(design.names("response"), design.span("response").start):
        if name in design.nonlinear:
            columns[:, j] = np.interp(levels, before[order], x[j, order])
    if design.has_root:
        columns[:, -1] = levels
    curves = levels + fit.estimates.coefficients @ columns.T
    pairs = np.array([before, design.y[design.rows]])
    return fit_plots.conditional_quantiles(
        fit.response, pairs, levels, fit.quantiles, curves, ax
    )


def plot_trend(fit: Fit, ax: Any = None) -> Any:
    """Draw the series with its `fitted_trend`, and return the figure."""
    label = "Least-squares trend"
    if fit.specification.has(Fourier):
        label += f", frequency {trend.frequency(fit):g}"
    return fit_plots.trend(
        fit.response, fit.design.y, trend.fitted_trend(fit), label, ax
    )
