"""The figure of a table of many series."""

import textwrap
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from qarstats.output.canvas import BAND, POINTS, REFERENCE, legend_below, panels
from qarstats.output.tables.panel import About

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _limits(table: pd.DataFrame) -> tuple[float, float]:
    """Room for every estimate and every finite bound; an infinite one runs off the plot."""
    values = table.filter(["persistence", "lower", "upper"]).to_numpy(float)
    seen = [1.0, *values[np.isfinite(values)]]
    margin = 0.06 * np.ptp(seen) or 0.05
    return min(seen) - margin, max(seen) + margin


def _band(
    ax: "Axes", rows: pd.DataFrame, limits: tuple[float, float], label: str
) -> None:
    low, high = rows[["lower", "upper"]].clip(*limits).to_numpy().T
    if len(rows) == 1:
        ax.vlines(rows["quantile"], low, high, color="0.82", linewidth=6, label=label)
    else:
        ax.fill_between(rows["quantile"], low, high, label=label, **BAND)


def small_multiples(
    table: pd.DataFrame, about: About, fig: "Figure | None"
) -> "Figure":
    """The persistence of each series in a tidy table, with rejections filled in."""
    groups = list(table.dropna(subset="persistence").groupby("series", sort=False))
    if not groups:
        raise ValueError("No series could be tested, so there is nothing to plot.")
    titles = [textwrap.fill(str(name), 28) for name, _ in groups]
    figure, axes = panels(fig, titles, sharey=True)
    limits = _limits(table)
    for ax, (_, rows) in zip(axes, groups, strict=True):
        rows = rows.sort_values("quantile")
        rejected = rows[rows[about.scanned_pvalue] <= 0.05]
        ax.plot(
            rows["quantile"],
            rows["persistence"],
            markerfacecolor="white",
            label="Persistence",
            **POINTS,
        )
        ax.plot(
            rejected["quantile"],
            rejected["persistence"],
            linestyle="",
            label="Rejects at 5% (adjusted p-value)",
            **POINTS,
        )
        ax.axhline(1.0, label="Unit root", **REFERENCE)
        if "lower" in rows:
            _band(ax, rows, limits, f"{about.coverage} pointwise interval")
    axes[0].set_ylim(limits)
    figure.supylabel("Persistence", fontsize="medium")
    return legend_below(figure, axes[0])
