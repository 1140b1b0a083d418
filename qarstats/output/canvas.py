"""What all figures share. They are black and grey, on given axes or new ones."""

import sys
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from qarstats._typing import Floats
from qarstats.output.layout import shortened

LINE = {"color": "black", "linewidth": 1.3}
POINTS = {**LINE, "marker": "o", "markersize": 3.5}
REFERENCE = {"color": "0.3", "linewidth": 0.9, "linestyle": "--"}
BAND: dict[str, Any] = {"color": "0.82", "linewidth": 0}
_LETTER, _HANDLE = 0.062, 0.55
"""The inches that a legend takes for a letter, and for an entry's line and gaps."""


def new_figure(fig: Any, size: tuple[float, float] = (6.4, 4.4)) -> Any:
    """The given figure or a new one, which a notebook will show once."""
    if fig is None:
        try:
            import matplotlib.pyplot as plt
        except ImportError:
            raise ImportError(
                'Plots need matplotlib. Install the extra: pip install "qarstats[plot]"'
            ) from None
        fig = plt.figure(figsize=size, layout="constrained")
    if "matplotlib_inline.backend_inline" in sys.modules:
        fig._repr_mimebundle_ = partial(_close_once_shown, fig)
    return fig


def _close_once_shown(fig: Any, **_: Any) -> None:
    """A notebook shows a cell's value, and then every open figure, this one again."""
    import matplotlib.pyplot as plt

    if "inline" in plt.get_backend():
        plt.close(fig)


def plain(name: Any) -> str:
    """A name that matplotlib will not read as mathematics."""
    return str(name).replace("$", r"\$")


def labelled_axes(ax: Any, xlabel: str, ylabel: str) -> Any:
    fig = new_figure(None if ax is None else ax.figure)
    ax = fig.add_subplot() if ax is None else ax
    ax.set(xlabel=plain(xlabel), ylabel=plain(ylabel))
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def finish(ax: Any, title: str, columns: int | None = None) -> Any:
    """Add the title, and a legend: under the axes if the layout will make room."""
    ax.set_title(plain(title), fontsize="medium")
    place: dict[str, Any] = {}
    if _makes_room(ax.figure) and len(ax.figure.axes) == 1:
        labels = ax.get_legend_handles_labels()[1]
        place = {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, 0.0),
            "borderaxespad": 4.2 if ax.get_xlabel() else 3.2,
            "ncols": columns or (len(labels) if len(labels) < 5 else 3),
            "columnspacing": 1.2,
        }
    ax.legend(frameon=False, fontsize="small", **place)
    return ax.figure


def _makes_room(fig: Any) -> bool:
    engine = getattr(fig, "get_layout_engine", lambda: None)()
    return type(engine).__name__.startswith("Constrained")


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
    """One legend for all panels, in as many columns as the figure's width holds."""
    handles, labels = ax.get_legend_handles_labels()
    widest = max(map(len, labels), default=0) * _LETTER + _HANDLE
    fig.legend(
        handles,
        labels,
        loc="outside lower center" if _makes_room(fig) else "lower center",
        ncols=int(np.clip(fig.bbox.width / fig.dpi // widest, 1, 4)),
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
    if len(q) == 1:
        ax.set_xticks(q)
    if limits is None:
        return
    seen = np.r_[values[np.isfinite(values)], limits[np.isfinite(limits)]]
    low, high = np.clip(
        limits[:, order], seen.min() - np.ptp(seen) / 4, seen.max() + np.ptp(seen) / 4
    )
    if len(q) == 1:
        ax.vlines(q, low, high, color="0.6", linewidth=4, label=band, zorder=1)
    else:
        ax.fill_between(q[order], low, high, label=band, **BAND)


def quantile_lines(ax: Any, x: Any, q: Floats, lines: Floats) -> None:
    """A line a quantile. The outermost and the median are bold, and named."""
    others = "Other quantiles"
    for g in np.argsort(-q):
        named = q[g] in (q.min(), q.max(), 0.5)
        style = "-" if q[g] == 0.5 or not named else "--" if q[g] < 0.5 else "-."
        ax.plot(
            x,
            lines[g],
            style,
            color="black" if named else "0.6",
            linewidth=1.3 if named else 0.5,
            label=f"Quantile {q[g]:g}" if named else others,
            zorder=3 if named else 2,
        )
        if not named:
            others = ""


def time_series_axis(ax: Any, index: pd.Index) -> Any:
    """Label the horizontal axis for these dates or rows, and return their positions."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        locator = AutoDateLocator(minticks=3, maxticks=8)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
        ax.set_xlabel("")
        return index.tz_localize(None).to_numpy()
    numbers = index.dtype.kind in "iuf"
    named = numbers and isinstance(index.name, str)
    ax.set_xlabel(plain(index.name).capitalize() if named else "Observation")
    if numbers and not named and 1000 <= index[0] <= index[-1] < 3000:
        ax.set_xlabel("")  # years
    return index.to_numpy() if numbers else np.arange(len(index))


def coefficient_panels(
    table: pd.DataFrame, names: list[str], band: str, fig: Any
) -> Any:
    """A panel for each of the ``names`` in a tidy table of estimates."""
    fig, axes = panels(fig, [shortened(name) for name in names])
    for name, ax in zip(names, axes, strict=True):
        rows = table[table["parameter"] == name]
        limits = rows[["lower", "upper"]].to_numpy().T
        curve(
            ax, rows["quantile"].to_numpy(), rows["estimate"].to_numpy(), limits, band
        )
        if rows["lower"].min() < 0 < rows["upper"].max():
            ax.axhline(0.0, **REFERENCE)
    return legend_below(fig, axes[0])
