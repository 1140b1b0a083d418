"""The figure that checks a model's residuals."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from qarstats._typing import Floats
from qarstats.output.canvas import (
    LINE,
    REFERENCE,
    labelled_axes,
    new_figure,
    plain,
    time_series_axis,
)


def diagnostics(
    name: str,
    resid: pd.Series,
    levels: Floats,
    correlations: pd.DataFrame,
    shape: str,
    fig: Any,
) -> Any:
    """Four panels on the standardised residuals.

    ``levels`` are y[t-1], ``correlations`` has an ``estimate`` and a ``margin`` for each
    lag, and ``shape`` is the text beside the normal quantile plot.
    """
    fig = new_figure(fig, (8.0, 6.0))
    over_time, normal, by_lag, by_level = (
        fig.add_subplot(2, 2, j) for j in (1, 2, 3, 4)
    )
    values, n = resid.to_numpy(), len(resid)
    dots = {"s": 7, "color": "0.35", "linewidth": 0, "rasterized": n > 5000}

    _panel(over_time, "Over time", "", "Standardised residual")
    time = time_series_axis(over_time, resid.index)
    over_time.plot(time, values, color="black", linewidth=0.6)

    _panel(normal, "Against the normal law", "Normal quantile", "Residual quantile")
    expected = ndtri((np.arange(n) + 0.5) / n)
    normal.scatter(expected, np.sort(values), **dots)
    normal.plot(expected[[0, -1]], expected[[0, -1]], **REFERENCE)
    normal.text(0.03, 0.97, shape, transform=normal.transAxes, va="top", size="small")

    _panel(by_lag, "Serial correlation, with a 95% band", "Lag", "Autocorrelation")
    lags, margin = correlations.index.to_numpy(), correlations["margin"].to_numpy()
    by_lag.use_sticky_edges = False
    by_lag.bar(lags, 2 * margin, 1.0, -margin, color="0.87")
    by_lag.vlines(lags, 0.0, correlations["estimate"], color="black", linewidth=1.0)
    by_lag.plot(lags, correlations["estimate"], "o", markersize=3, **LINE)
    by_lag.axhline(0.0, color="black", linewidth=0.6)
    by_lag.locator_params("x", integer=True)

    _panel(by_level, "Size against the level", f"{name} at t - 1", "Absolute residual")
    by_level.scatter(levels, np.abs(values), **dots)

    fig.suptitle(plain(f"Least-squares residuals of {name}"), fontsize="medium")
    return fig


def _panel(ax: Any, title: str, xlabel: str, ylabel: str) -> None:
    labelled_axes(ax, xlabel, ylabel).set_title(title, fontsize="medium")
