"""What all figures share. They are black and grey, on given axes or new ones."""

from typing import Any

import numpy as np
import pandas as pd

from qarstats._typing import Floats

LINE = {"color": "black", "linewidth": 1.3}
POINTS = {**LINE, "marker": "o", "markersize": 3.5}
REFERENCE = {"color": "0.3", "linewidth": 0.9, "linestyle": "--"}


def new_figure(fig: Any, size: tuple[float, float] = (6.4, 4.0)) -> Any:
    if fig is not None:
        return fig
    try:
        import matplotlib.pyplot as plt
    except ImportError:
        raise ImportError(
            'Plots need matplotlib. Install the extra: pip install "qarstats[plot]"'
        ) from None
    return plt.figure(figsize=size, layout="constrained")


def plain(name: Any) -> str:
    """A name that matplotlib will not read as mathematics."""
    return str(name).replace("$", r"\$")


def labelled_axes(ax: Any, xlabel: str, ylabel: str) -> Any:
    ax = new_figure(None).add_subplot() if ax is None else ax
    ax.set(xlabel=plain(xlabel), ylabel=plain(ylabel))
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def finish(ax: Any, title: str) -> Any:
    ax.set_title(plain(title), fontsize="medium")
    ax.legend(frameon=False, fontsize="small")
    return ax.figure


def panels(fig: Any, titles: list[str], sharey: bool = False) -> tuple[Any, list[Any]]:
    columns = min(len(titles), 2 if len(titles) == 4 else 3 if len(titles) <= 12 else 5)
    rows = -(-len(titles) // columns)
    fig = new_figure(fig, (max(2.7 * columns, 5.5), 2.1 * rows + 0.7))
    axes: list[Any] = []
    for j, title in enumerate(titles):
        ax = fig.add_subplot(
            rows, columns, j + 1, sharey=axes[0] if sharey and axes else None
        )
        ax.set_title(plain(title), fontsize="medium")
        axes.append(
            labelled_axes(ax, "Quantile" if j + columns >= len(titles) else "", "")
        )
    return fig, axes


def legend_below(fig: Any, ax: Any) -> Any:
    managed = type(
        getattr(fig, "get_layout_engine", lambda: None)()
    ).__name__.startswith("Constrained")
    place = "outside lower center" if managed else "lower center"
    fig.legend(
        *ax.get_legend_handles_labels(),
        loc=place,
        ncols=3,
        frameon=False,
        fontsize="small",
    )
    return fig


def curve(ax: Any, q: Floats, values: Floats, limits: Any, band: str) -> None:
    """Estimates against the quantile, with a band; an infinite side runs off the plot."""
    order = np.argsort(q)
    ax.plot(
        q[order], values[order], label="Estimate", **(POINTS if len(q) < 30 else LINE)
    )
    if limits is None:
        return
    seen = np.r_[values, limits[np.isfinite(limits)]]
    low, high = np.clip(
        limits[:, order], seen.min() - np.ptp(seen) / 4, seen.max() + np.ptp(seen) / 4
    )
    if len(q) == 1:
        ax.vlines(q, low, high, color="0.6", linewidth=4, label=band, zorder=1)
    else:
        ax.fill_between(q[order], low, high, color="0.82", linewidth=0, label=band)


def time_axis(index: pd.Index) -> Any:
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    return index if index.dtype.kind in "ifM" else np.arange(len(index))
