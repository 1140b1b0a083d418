"""The numbers that each figure of a fit shows."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.special import ndtri

from qarstats import _checks
from qarstats._typing import Data, Kernel
from qarstats.data.time.dates import Dated
from qarstats.inference.dynamics.serial_correlation import autocorrelations
from qarstats.inference.unit_root.asymptotics import KERNEL
from qarstats.output.figures import checks as check_plots
from qarstats.output.figures import fit as fit_plots
from qarstats.output.tables.fit import without_seasons
from qarstats.results.core.fit import Fit
from qarstats.results.hypotheses import asymptotics, checks, intervals, stability, trend
from qarstats.results.predictive import prediction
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
        For `el_confint`, such as ``rng``. Without one, the band is that of the latest
        `el_confint` with the same options, if there was one.
    """
    fit.require_root("plot_persistence")
    _checks.option("band", band, Band)
    alpha = _checks.number("alpha", alpha, 0, 1)
    q, values, limits, kind = fit.quantiles, fit.persistence, None, ""
    if band == "normal":
        back = np.linalg.inv(fit.estimates.specification.parameters.matrix)[-1]
        error = np.sqrt(q * (1 - q)) * np.linalg.norm(
            back @ fit.estimates.cov_factors, axis=1
        )
        limits = values + np.outer([-1, 1], ndtri(1 - alpha / 2) * error)
        kind = "normal band (assumes stationarity)"
    elif band is not None:
        if options.get("rng") is None:
            options["rng"] = intervals.last_seed(fit, alpha, band, options.get("reps"))
        frame = intervals.el_confint(fit, alpha, band, **options)
        limits = frame[["lower", "upper"]].to_numpy().T
        kind = f"band (empirical likelihood, {band})"
    label = f"{100 * (1 - alpha):g}% pointwise {kind}"
    name = fit.response
    if fit.has_data and (apart := fit.specification.regime_terms):
        name += f"\nwith {', '.join(apart)} held fixed"
    return fit_plots.persistence(name, q, values, limits, label, ax)


def plot_coefficients(
    fit: Fit, fig: Any = None, *, params: Any = None, alpha: float = 0.05
) -> Any:
    """Draw each of ``params`` against the quantile, and return the figure.

    By default those are all but the seasonal dummies.
    """
    names = without_seasons(fit.names)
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
    if sample.timeline.step is not None or isinstance(sample.timeline.index, Dated):
        dates = sample.timeline.extended(steps).index[-shown - steps :]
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


def plot_diagnostics(fit: Fit, lags: int | None = None, fig: Any = None) -> Any:
    """Draw the least-squares residuals in four ways, and return the figure.

    The panels show changing volatility, skewness and heavy tails, serial correlation,
    and volatility that moves with the level. The band around the autocorrelations
    allows for changing volatility.

    Parameters
    ----------
    lags : int, optional
        How many autocorrelations to show; by default as in `test_serial_correlation`.
    fig : Figure, optional
    """
    design, lags = fit.design, checks.checked_lags(fit, lags)
    (resid,) = design.observed.resid
    estimates, errors = autocorrelations(design, lags)
    correlations = {"estimate": estimates, "margin": ndtri(0.975) * errors}
    return check_plots.diagnostics(
        fit.response,
        pd.Series(resid / resid.std(), fit.specification.dates),
        design.y[design.rows - 1],
        pd.DataFrame(correlations, range(1, lags + 1)),
        checks.describe_shape(fit).replace(", ", "\n"),
        fig,
    )


def plot_rolling_persistence(fit: Fit, window: int, ax: Any = None) -> Any:
    """Draw `rolling_persistence`, and return the figure.

    It shows the lowest, the middle and the highest fitted quantile. For others, select
    them first, as in ``results[[0.3, 0.7]]``.
    """
    order = np.argsort(fit.quantiles).tolist()
    shown = dict.fromkeys([order[0], order[len(order) // 2], order[-1]])
    fit = fit.take(list(shown), scalar=False)
    rolling = stability.rolling_persistence(fit, window)
    return fit_plots.rolling_persistence(
        fit.response, rolling.index, fit.quantiles, rolling.to_numpy().T, window, ax
    )


def plot_local_power(
    fit: Fit,
    c: Sequence[float] = (0, 1, 2, 3, 4, 6, 8, 10, 12, 14, 17, 20, 25, 30),
    ax: Any = None,
    *,
    alpha: float = 0.05,
    kernel: Kernel = KERNEL,
) -> Any:
    """Draw `local_power` at each quantile and for least squares; return the figure."""
    power = asymptotics.local_power(fit, c, alpha=alpha, kernel=kernel).sort_index()
    distances, curves = power.index.to_numpy(), power.to_numpy().T
    return fit_plots.local_power(
        fit.response, distances, fit.quantiles, curves, alpha, ax
    )
