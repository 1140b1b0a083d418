"""The figure of an impulse response."""

from typing import Any

import pandas as pd

from qarstats.output import canvas
from qarstats.output.report import duration, period_unit
from qarstats.output.tables.responses import by_group

_STYLES = {1: ["-"], 2: ["--", "-"], 3: ["--", "-", "-."]}


def responses(
    frame: pd.DataFrame,
    level: float,
    half_life: float | None,
    title: str,
    calendar: str,
    ax: Any,
) -> Any:
    """A line and a band for each group. Bands darken where they overlap."""
    xlabel = f"{period_unit(calendar).capitalize()} after the shock"
    ax, parts = (
        canvas.labelled_axes(ax, xlabel, "Per unit of the shock"),
        by_group(frame),
    )
    band = f"{100 * level:g}% band" + "s" * (len(parts) > 1)
    for (name, part), style in zip(parts.items(), _STYLES[len(parts)], strict=True):
        label = name.capitalize() or "Response"
        ax.plot(part["response"], linestyle=style, label=label, **canvas.LINE)
        edges = {"color": "0.55", "linewidth": 0.6, "linestyle": style}
        ax.plot(part[["lower", "upper"]], **edges)
    for part in parts.values():
        limits = part.index, part["lower"], part["upper"]
        ax.fill_between(*limits, color="black", alpha=0.1, linewidth=0, label=band)
        band = ""
    last = frame.index.get_level_values(-1).max()
    if half_life is not None and half_life <= last:
        label = f"Half-life: {duration(half_life, calendar)}"
        ax.plot(half_life, 0.5, "o", color="black", markersize=4.5, label=label)
    ax.axhline(0.0, color="0.3", linewidth=0.6)
    ax.set_xlim(0, last)
    ax.locator_params(axis="x", integer=True)
    return canvas.finish(ax, title)
