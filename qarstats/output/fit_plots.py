"""The figures of a fit."""

from typing import Any

import numpy as np
import pandas as pd

from qarstats._typing import Floats
from qarstats.output.canvas import (
    LINE,
    REFERENCE,
    curve,
    finish,
    labelled_axes,
    legend_below,
    panels,
    time_axis,
)


def persistence(
    name: str, q: Floats, values: Floats, limits: Floats | None, band: str, ax: Any
) -> Any:
    ax = labelled_axes(ax, "Quantile", "Persistence")
    curve(ax, q, values, limits, band)
    ax.axhline(1.0, label="Unit root", **REFERENCE)
    return finish(ax, f"Persistence of {name}")


def coefficients(table: pd.DataFrame, names: list[str], band: str, fig: Any) -> Any:
    """A panel for each of the ``names`` in a tidy table of estimates."""
    fig, axes = panels(fig, names)
    for name, ax in zip(names, axes, strict=True):
        rows = table[table["parameter"] == name]
        limits = rows[["lower", "upper"]].to_numpy().T
        curve(
            ax, rows["quantile"].to_numpy(), rows["estimate"].to_numpy(), limits, band
        )
        if rows["lower"].min() < 0 < rows["upper"].max():
            ax.axhline(0.0, **REFERENCE)
    return legend_below(fig, axes[0])


def fan(
    name: str, dates: pd.Index, history: Floats, q: Floats, values: Floats, ax: Any
) -> Any:
    """``dates`` cover the history and the forecasts, which are (quantile, step)."""
    time, shown, order = time_axis(dates), len(history), np.argsort(q)
    ax = labelled_axes(ax, "Step" if dates.name == "step" else "", name)
    ax.plot(time[:shown], history, label="Observed", **LINE)
    ahead, q = time[shown - 1 :], q[order]
    lines = np.c_[np.full(len(q), history[-1]), values[order]]
    pairs = len(q) // 2
    for j in range(pairs):
        named = j % -(-pairs // 4) == 0
        ax.fill_between(
            ahead,
            lines[j],
            lines[-1 - j],
            color=str(0.88 - 0.4 * j / pairs),
            linewidth=0,
            label=f"Quantiles {q[j]:g} to {q[-1 - j]:g}" if named else None,
        )
    if len(q) % 2:
        label = f"Quantile {q[pairs]:g}"
        ax.plot(ahead, lines[pairs], linestyle="--", label=label, **LINE)
    return finish(ax, f"Forecast quantiles of {name}")


def conditional_quantiles(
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
    for g in np.argsort(-q):
        named = q[g] in (q.min(), q.max(), 0.5)
        style = "-" if q[g] == 0.5 or not named else "--" if q[g] < 0.5 else "-."
        ax.plot(
            levels,
            curves[g],
            style,
            color="black" if named else "0.35",
            linewidth=1.3 if named else 0.5,
            label=f"Quantile {q[g]:g}" if named else None,
        )
    return finish(ax, f"Conditional quantiles of {name}")


def trend(name: str, y: Floats, fitted: pd.Series, label: str, ax: Any) -> Any:
    ax, time = labelled_axes(ax, "", name), time_axis(fitted.index)
    ax.plot(time, y, color="0.55", linewidth=1.0, label="Observed")
    ax.plot(time, fitted.to_numpy(), label=label, **LINE)
    return finish(ax, f"Trend of {name}")
