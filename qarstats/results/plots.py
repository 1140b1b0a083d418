"""The figures of a fit."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.special import ndtri

from qarstats import _checks
from qarstats._typing import Floats
from qarstats.bootstrap import limit
from qarstats.bootstrap.limit import LongRun
from qarstats.core.fit import Fit
from qarstats.core.parameters import without_seasons
from qarstats.dynamics import likelihood, rolling
from qarstats.output import canvas
from qarstats.output.canvas import (
    BAND,
    LINE,
    REFERENCE,
    curve,
    finish,
    labelled_axes,
    quantile_lines,
    time_series_axis,
)
from qarstats.unit_root import asymptotics
from qarstats.unit_root.asymptotics import KERNEL


def _draw_persistence(
    name: str, q: Floats, values: Floats, limits: Floats | None, band: str, ax: Any
) -> Any:
    ax = labelled_axes(ax, "Quantile", "Persistence (slope in the present level)")
    curve(ax, q, values, limits, band)
    ax.axhline(1.0, label="Unit root", **REFERENCE)
    return finish(ax, f"Persistence of {name}")


def _draw_quantiles(
    name: str, pairs: Floats, levels: Floats, q: Floats, curves: Floats, ax: Any
) -> Any:
    """The ``pairs`` (y[t-1], y[t]), and a curve over the ``levels`` for each quantile."""
    ax = labelled_axes(ax, f"{name} at t - 1", f"{name} at t")
    ax.scatter(
        *pairs,
        s=7,
        color="0.65",
        linewidth=0,
        label="Observations",
        rasterized=pairs.shape[1] > 5000,
    )
    quantile_lines(ax, levels, q, curves)
    return finish(ax, f"Conditional quantiles of {name}")


def _draw_rolling(
    name: str,
    values: pd.DataFrame,
    limits: pd.DataFrame,
    band: str,
    window: int,
    ax: Any,
) -> Any:
    """A line for each of up to three ascending quantiles, by the windows' last dates.

    The ``limits`` of the band are indexed by the positions of some of the windows.
    """
    ax = labelled_axes(ax, "", "Persistence")
    time, q = time_series_axis(ax, values.index), values.columns
    low = {"color": "0.3", "linewidth": 1.1, "linestyle": ":"}
    high = {"color": "0.5", "linewidth": 1.1, "linestyle": "-."}
    styles = {1: [LINE], 2: [low, LINE], 3: [low, LINE, high]}[len(q)]
    for tau, line, style in zip(q, values.to_numpy().T, styles, strict=True):
        layer = 3 if style is LINE else 2 if style is low else 1
        ax.plot(time, line, label=f"Quantile {tau:g}", zorder=layer, **style)
    ax.axhline(1.0, label="Unit root", **REFERENCE)
    ax.fill_between(
        time[limits.index], *limits.to_numpy().T, label=band, zorder=0, **BAND
    )
    ax.set_xlabel("End of the window")
    return finish(ax, f"Persistence of {name} in windows of {window} observations")


# The numbers that each figure of a fit shows.


Band = Literal["bootstrap", "asymptotic", "normal", None]
_MOST_WINDOWS = 300
"""A figure shows no more detail than this, and each window's band costs a fit."""


def plot_persistence(
    fit: Fit,
    ax: Any = None,
    *,
    band: Band = "bootstrap",
    alpha: float = 0.05,
    **options: Any,
) -> Any:
    """Draw the persistence against the quantile.

    It is the slope of that quantile of the next value in the present level. If it rises
    with the quantile, a high level is followed by a wider spread. For how long shocks of
    each sign or size last, see `impulse_response`.

    It is about one series, so `QuantileARDL`, the model of cointegration, refuses it.

    Parameters
    ----------
    ax : Axes, optional
        Where to draw; by default on a new figure.
    band : {"bootstrap", "asymptotic", "normal", None}
        The method of `el_confint`, the normal interval that assumes stationarity,
        or no band.
    alpha : float
        One less the band's coverage at each quantile.
    **options
        For `el_confint`, such as ``rng``. Without one, the band is that of the latest
        `el_confint` with the same options, if there was one.

    Returns
    -------
    Figure
    """
    fit.require_lone_root("plot_persistence")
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
            options["rng"] = likelihood.last_seed(fit, alpha, band, options.get("reps"))
        frame = likelihood.el_confint(fit, alpha, band, **options)
        limits = frame[["lower", "upper"]].to_numpy().T
        kind = f"band (empirical likelihood, {band})"
    label = f"{100 * (1 - alpha):g}% pointwise {kind}"
    name = fit.response
    if fit.has_data and (apart := fit.specification.regime_terms):
        name += f"\nwith {', '.join(apart)} held fixed"
    return _draw_persistence(name, q, values, limits, label, ax)


def plot_coefficients(
    fit: Fit, fig: Any = None, *, params: Any = None, alpha: float = 0.05
) -> Any:
    """Draw each coefficient against the quantile, with a normal band.

    Parameters
    ----------
    fig : Figure, optional
        Where to draw; by default on a new one.
    params : str or sequence of str, optional
        The parameters to draw; by default all but the seasonal dummies.
    alpha : float
        One less the band's coverage at each quantile. It assumes stationarity.

    Returns
    -------
    Figure
    """
    names = without_seasons(fit.names)
    if params is not None:
        names = [params] if isinstance(params, str) else list(params)
    if not names or not set(names) <= set(fit.names):
        raise ValueError(f"params must be among {fit.names}; got {params!r}.")
    table = fit.tidy(alpha)
    band = f"{100 * (1 - alpha):g}% pointwise normal band (assumes stationarity)"
    return canvas.coefficient_panels(table, names, band, fig)


def plot_conditional_quantiles(fit: Fit, ax: Any = None) -> Any:
    """Draw the fitted quantiles over the scatter of y[t] on y[t-1].

    The lagged differences and all other regressors are held at their means.

    Parameters
    ----------
    ax : Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    Figure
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
    return _draw_quantiles(fit.response, pairs, levels, fit.quantiles, curves, ax)


def plot_rolling_persistence(
    fit: Fit, window: int, ax: Any = None, *, alpha: float = 0.05
) -> Any:
    """Draw `rolling_persistence`, with a band around the middle quantile.

    It shows the lowest, the middle and the highest fitted quantile. For others, select
    them first, as in ``results[[0.3, 0.7]]``. The band reaches further up than down,
    since a short window understates a persistence near 1. It is for one window at a
    time: `stability_test` says whether a movement is more than chance.

    Parameters
    ----------
    window : int
        The number of the regression's rows in each window.
    ax : Axes, optional
        Where to draw; by default on a new figure.
    alpha : float
        One less the band's coverage in each window.

    Returns
    -------
    Figure
    """
    alpha = _checks.number("alpha", alpha, 0, 1)
    order = np.argsort(fit.quantiles).tolist()
    middle = order[len(order) // 2]
    shown = fit.take(list(dict.fromkeys([order[0], middle, order[-1]])), scalar=False)
    values, tau = rolling.rolling_persistence(shown, window), fit.quantiles[middle]
    limits = _rolling_band(fit, tau, values[tau].to_numpy(), window, alpha)
    band = f"{100 * (1 - alpha):g}% pointwise band, quantile {tau:g}"
    return _draw_rolling(fit.response, values, limits, band, window, ax)


def _rolling_band(
    fit: Fit, tau: float, values: Floats, window: int, alpha: float
) -> pd.DataFrame:
    """Limits for some of the windows, by position.

    As the root rises to 1, the law of the t ratio moves from the normal down to that of
    the unit-root test. Each side of the band takes the critical value that is safe.
    """
    design, estimates, q = fit.design, fit.estimates, np.array([tau])
    starts = np.unique(np.linspace(0, len(values) - 1, _MOST_WINDOWS).astype(int))
    errors = rolling.standard_errors(
        design.observed, q, window, starts, estimates.rule, estimates.cov_type
    )
    law = (
        limit.tabulated(2)
        if asymptotics.beyond_theory(design)
        else asymptotics.law(design)
    )
    (delta,) = asymptotics.long_run_delta(design, q, LongRun(design, KERNEL))
    ratios = [
        ndtri(1 - alpha / 2),
        min(law.quantile(alpha / 2, delta), ndtri(alpha / 2)),
    ]
    return pd.DataFrame(values[starts, None] - errors * ratios, starts)
