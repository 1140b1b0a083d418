"""The figure of a table of many series."""

from typing import Any

import pandas as pd

from qarstats.output.canvas import (
    POINTS,
    REFERENCE,
    legend_below,
    panels,
)


def small_multiples(table: pd.DataFrame, fig: Any, adjusted: bool) -> Any:
    """The persistence of each series in a tidy table, with rejections filled in."""
    groups = list(table.dropna(subset="persistence").groupby("series", sort=False))
    if not groups:
        raise ValueError("No series could be tested, so there is nothing to plot.")
    fig, axes = panels(fig, [str(name) for name, _ in groups], sharey=True)
    for ax, (_, rows) in zip(axes, groups, strict=True):
        rows = rows.sort_values("quantile")
        rejected = rows[rows["adjusted_pvalue" if adjusted else "pvalue"] <= 0.05]
        ax.plot(
            rows["quantile"],
            rows["persistence"],
            markerfacecolor="white",
            label="Persistence",
            **POINTS,
        )
        label = "Unit root rejected at 5%" + " (adjusted)" * adjusted
        ax.plot(
            rejected["quantile"],
            rejected["persistence"],
            linestyle="",
            label=label,
            **POINTS,
        )
        ax.axhline(1.0, label="Unit root", **REFERENCE)
    fig.supylabel("Persistence", fontsize="medium")
    return legend_below(fig, axes[0])
