"""The figures of predictive distributions and backtests."""

from typing import Any

import numpy as np
import pandas as pd

from qarstats._typing import Floats
from qarstats.output.canvas import (
    LINE,
    REFERENCE,
    finish,
    labelled_axes,
    time_series_axis,
)
from qarstats.output.tables.forecasts import date_label


def fan(
    name: str,
    target: str,
    dates: pd.Index,
    observed: Floats,
    quantiles: pd.DataFrame,
    ax: Any,
) -> Any:
    """The ``quantiles``, symmetric about the median, are those of the last ``dates``."""
    ax = labelled_axes(ax, "", name)
    time, lines = time_series_axis(ax, dates), quantiles.to_numpy().T
    ax.plot(time, observed, label="Observed", zorder=3, **LINE)
    before = len(time) - len(quantiles)
    if before and np.isnan(observed[before]):  # a forecast opens from the last value
        lines = np.c_[np.full(len(lines), observed[before - 1]), lines]
    time, pairs = time[-lines.shape[1] :], len(lines) // 2
    ax.plot(time, lines[pairs], linestyle="--", label="Median", zorder=3, **LINE)
    for j, q in enumerate(quantiles.columns[:pairs]):
        shade, label = str(0.88 - 0.4 * j / pairs), f"{1 - 2 * q:.0%} band"
        ax.fill_between(time, lines[j], lines[-1 - j], color=shade, lw=0, label=label)
    return finish(ax, f"Forecast of {target}")


def density(
    name: str,
    date: object,
    x: Floats,
    heights: Floats,
    tail: tuple[float, float, float],
    ax: Any,
) -> Any:
    """``tail`` holds a level, its quantile, and the mean of the outcomes beyond it."""
    ax, (q, edge, mean) = labelled_axes(ax, name, "Density"), tail
    ax.plot(x, heights, **LINE)
    shaded = np.linspace(edge, x[-1] if q > 0.5 else x[0], 100)
    side = (
        f"Highest {100 - 100 * q:g}%, above"
        if q > 0.5
        else f"Lowest {100 * q:g}%, below"
    )
    label = f"{side} {edge:.3g}"
    ax.fill_between(
        shaded, np.interp(shaded, x, heights), color="0.75", lw=0, label=label
    )
    ax.axvline(mean, label=f"Their mean, {mean:.3g}", **REFERENCE)
    ax.set_ylim(bottom=0.0)
    return finish(ax, f"Forecast density at {date_label(date)}")


def backtest(
    title: str, name: str, dates: pd.Index, q: Floats, lines: Floats, ax: Any
) -> Any:
    """``lines`` holds the outcomes, and then the forecasts at one quantile or two."""
    ax, (actual, *forecasts) = labelled_axes(ax, "", name), lines
    time = time_series_axis(ax, dates)
    if len(q) == 2:
        label = f"Forecast, {q[0]:g} to {q[1]:g}"
        ax.fill_between(time, *forecasts, color="0.82", lw=0, label=label)
    else:
        ax.plot(time, forecasts[0], color="0.55", lw=1.3, label=f"Forecast at {q[0]:g}")
    width = 1.0 if len(time) < 1000 else 0.3
    ax.plot(time, actual, color="black", linewidth=width, label="Outcome")
    for j, (tau, forecast) in enumerate(zip(q, forecasts, strict=True)):
        is_upper = j == 1 if len(q) == 2 else tau > 0.5
        beyond = actual > forecast if is_upper else actual < forecast
        share = beyond.sum() / np.isfinite(actual).sum()
        ax.plot(
            time[beyond],
            actual[beyond],
            "^" if is_upper else "v",
            color="black",
            markerfacecolor="white" if is_upper else "black",
            markersize=4.5,
            label=f"{'Above' if is_upper else 'Below'} ({share:.1%})",
        )
    return finish(ax, title)
