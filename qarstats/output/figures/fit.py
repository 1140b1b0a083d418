"""The figures of a fit."""

from typing import Any

import pandas as pd

from qarstats._typing import Floats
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


def persistence(
    name: str, q: Floats, values: Floats, limits: Floats | None, band: str, ax: Any
) -> Any:
    ax = labelled_axes(ax, "Quantile", "Persistence (slope in the present level)")
    curve(ax, q, values, limits, band)
    ax.axhline(1.0, label="Unit root", **REFERENCE)
    return finish(ax, f"Persistence of {name}")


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
    quantile_lines(ax, levels, q, curves)
    return finish(ax, f"Conditional quantiles of {name}")


def rolling_persistence(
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
