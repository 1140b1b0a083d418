"""The conditional distribution that the fit implies (Koenker and Xiao 2006, Sections 3, 4)."""

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._typing import Data, Floats, Quantiles
from qarstats.core.fit import Fit
from qarstats.inference.forecasting import forecast
from qarstats.regression import density
from qarstats.regression.design import Design
from qarstats.regression.regression import positive


def _regressors_at(design: Design, date: int, lags: Floats) -> Floats:
    """The regressors at a date, had these been y[t-1], y[t-2], ..."""
    given = design.given(np.r_[design.y[: date - len(lags)], lags[::-1]])
    return given.regressors(np.array([date]))[:, 0]


def conditional_density(
    fit: Fit,
    lags: Data = None,
    exog: Data = None,
    *,
    quantiles: Quantiles | None = None,
) -> pd.DataFrame:
    """The density of the next value, by difference quotients of its quantiles.

    It is Koenker and Xiao's own estimate, and rough. `get_forecast` gives a smooth one.

    Parameters
    ----------
    lags : float or sequence of float, optional
        y[t-1], ..., y[t-p], the latest first; by default the sample's last values.
    exog : array_like, optional
        The other series at the date after the sample, and at one more for each lead.
    quantiles : sequence of float, optional
        Where to evaluate it; by default 0.01, 0.02, ..., 0.99.

    Returns
    -------
    DataFrame
        By quantile: the ``value`` of the series, and the ``density`` there.

    References
    ----------
    Koenker, R. and Xiao, Z. (2006). Quantile autoregression. *Journal of the American
    Statistical Association* 101, 980-990.
    """
    p, length = fit.design.lags, fit.design.length
    given = (
        fit.design.y[: -p - 1 : -1]
        if lags is None
        else np.atleast_1d(np.asarray(lags, float))
    )
    if given.shape != (p,) or not np.isfinite(given).all():
        raise ValueError(f"lags must be {p} finite values, y[t-1] first; got {lags!r}.")
    grid = _checks.grid(quantiles, 1)
    x = _regressors_at(fit.specification.extended(1, exog, "exog"), length, given)
    uniforms = (np.arange(4000) + 0.5) / 4000
    values = given[0] + forecast.interpolate(*fit.estimates.dense, uniforms) @ x
    h = density.bandwidth(
        grid, len(fit.estimates.specification.design.rows), fit.estimates.rule
    )
    low, middle, high = np.quantile(values, [grid - h, grid, grid + h])
    rise = high - low - density.negligible(fit.design.observed).item()
    return pd.DataFrame(
        {"value": middle, "density": 2.0 * h / positive(rise)},
        pd.Index(grid, name="quantile"),
    )


def crossings(fit: Fit) -> pd.DataFrame:
    """The dates at which a fitted quantile lies above the next higher one.

    Returns
    -------
    DataFrame
        A row for each such date: the lags of the series, how many neighbouring
        ``pairs`` cross, and the worst pair, as ``lower_quantile`` and
        ``upper_quantile``, with its ``overlap``.
    """
    if len(fit.quantiles) < 2:
        raise ValueError("crossings needs at least two fitted quantiles.")
    design, order = fit.design, np.argsort(fit.quantiles)
    overlap = np.diff(fit.residuals()[order], axis=0)
    crossed = overlap > density.negligible(design.observed).item()
    dates = crossed.any(axis=0)
    rows, worst = design.rows[dates], overlap[:, dates].argmax(axis=0)
    lags = {
        f"{fit.response}.L{j}": design.y[rows - j] for j in range(1, design.lags + 1)
    }
    details = {
        "pairs": crossed.sum(axis=0)[dates],
        "lower_quantile": fit.quantiles[order][worst],
        "upper_quantile": fit.quantiles[order][worst + 1],
        "overlap": overlap[:, dates].max(axis=0),
    }
    return pd.DataFrame(lags | details, fit.specification.dates[dates])
