"""The figures of forecasts.

The first distribution on some axes is black and grey. Any further one takes a colour,
and the legend then tells them apart by their labels.
"""

from typing import Any

import numpy as np
import pandas as pd

from qarstats._typing import Floats
from qarstats.data.time.calendars import Dated
from qarstats.data.time.timeline import Timeline
from qarstats.forecasting.smoothing import Law
from qarstats.output.canvas import (
    LINE,
    REFERENCE,
    finish,
    labelled_axes,
    plain,
    time_series_axis,
)

_COLOURS = ("#D55E00", "#0072B2", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#F0E442")
"""Okabe and Ito's, which the colour-blind can tell apart."""
_MARK = "distribution: "
"""It begins the ``gid`` of each distribution's main line, and its label follows."""


def axis_dates(dates: Timeline, steps: int) -> pd.Index:
    """The sample's dates and so many more, or else the steps from its end."""
    if dates.step is None and not isinstance(dates.index, Dated):
        return pd.RangeIndex(1 - len(dates), steps + 1, name="step")
    return dates.extended(steps).index


def _main_line(ax: Any, x: Any, y: Floats, label: str, alone: str, **style: Any) -> str:
    """Draw a distribution's line, and return its colour.

    It goes by ``alone`` in the legend until another one joins it.
    """
    lines = [line for line in ax.lines if (line.get_gid() or "").startswith(_MARK)]
    colour = _COLOURS[(len(lines) - 1) % len(_COLOURS)] if lines else "black"
    if _MARK + label in [line.get_gid() for line in lines]:
        label += f" ({len(lines) + 1})"
    style = LINE | style | {"color": colour, "gid": _MARK + label, "zorder": 3}
    ours = ax.plot(x, y, label=alone, **style)
    for line in lines and lines + ours:
        line.set_label(plain(line.get_gid().removeprefix(_MARK)))
    return colour


def quantile_bands(
    name: str, dates: pd.Index, history: Floats, q: Floats, values: Floats, ax: Any
) -> Any:
    """``dates`` cover the history and the forecasts, which are (quantile, step)."""
    ax = labelled_axes(ax, "", name)
    time, shown, order = time_series_axis(ax, dates), len(history), np.argsort(q)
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


def fan(
    name: str,
    target: str,
    label: str,
    dates: pd.Index,
    observed: Floats,
    quantiles: pd.DataFrame,
    ax: Any,
) -> Any:
    """The ``quantiles``, symmetric about the median, are those of the last ``dates``."""
    ax = labelled_axes(ax, "", name)
    time, lines = time_series_axis(ax, dates), quantiles.to_numpy().T
    is_named = "Observed" in ax.get_legend_handles_labels()[1]
    ax.plot(time, observed, label=None if is_named else "Observed", zorder=4, **LINE)
    before = len(time) - len(quantiles)
    if before and np.isnan(observed[before]):  # a forecast opens from the last value
        lines = np.c_[np.full(len(lines), observed[before - 1]), lines]
    time, pairs = time[-lines.shape[1] :], len(lines) // 2
    colour = _main_line(ax, time, lines[pairs], label, "Median", linestyle="--")
    for j, q in enumerate(quantiles.columns[:pairs]):
        style: dict = {
            "color": str(0.88 - 0.4 * j / pairs),
            "label": f"{1 - 2 * q:.0%} band",
        }
        if colour != "black":
            style = {"color": colour, "alpha": 0.15}
        ax.fill_between(time, lines[j], lines[-1 - j], lw=0, **style)
    return finish(ax, f"Forecast of {target}")


def density(name: str, date: str, label: str, law: Law, q: float, ax: Any) -> Any:
    """With the tail beyond the quantile at ``q`` shaded, and its mean marked."""
    ax, table, level = labelled_axes(ax, name, "Density"), law.table(), np.array([q])
    outside = min(q, 1.0 - q, 0.01) / 4.0
    low, high = table.quantile(np.array([outside, 1.0 - outside]))
    margin = law.ties.step * 0.51 if law.ties else 0.0
    x = np.linspace(low - margin, high + margin, 400)
    heights = table.pdf(x)
    colour = _main_line(ax, x, heights, label, "_")
    if law.ties and not law.ties.step:
        _mark_ties(ax, law, colour)
    edge = table.quantile(level).item()
    mean = (table.mean_above if q > 0.5 else table.mean_below)(level).item()
    shaded = np.linspace(edge, x[-1] if q > 0.5 else x[0], 100)
    side = (
        f"Highest {100 - 100 * q:g}%, above"
        if q > 0.5
        else f"Lowest {100 * q:g}%, below"
    )
    area = {"color": colour, "alpha": 0.25, "lw": 0, "label": f"{side} {edge:.3g}"}
    ax.fill_between(shaded, np.interp(shaded, x, heights), **area)
    ax.axvline(mean, label=f"Their mean, {mean:.3g}", **REFERENCE | {"color": colour})
    ax.autoscale(axis="y")
    ax.set_ylim(bottom=0.0)
    return finish(ax, f"Forecast density at {date}", 2)


def _mark_ties(ax: Any, law: Law, colour: str) -> None:
    """A density cannot show a single value's probability, so the legend gives it."""
    assert law.ties is not None
    table, values = law.table(), law.ties.values(law.last)
    for value, chance in zip(
        values, table.cdf(values) - table.cdf_below(values), strict=True
    ):
        label = f"Exactly {value:g}, with a chance of {chance:.0%}"
        ax.plot(value, 0.0, "^", color=colour, clip_on=False, label=label)


def contributions(
    name: str, target: str, q: float, dates: pd.Index, parts: pd.DataFrame, ax: Any
) -> Any:
    """The parts above zero are stacked upwards, and the others downwards."""
    ax = labelled_axes(ax, "", name)
    time, total = time_series_axis(ax, dates), parts.sum(axis=1, skipna=False)
    width = np.sort(np.diff(time))[len(time) // 2 - 1] if len(time) > 1 else 1
    sizes = parts.iloc[:, 1:].abs().mean()
    if len(sizes) > len(_COLOURS):
        rest = sizes.nsmallest(len(sizes) - len(_COLOURS) + 1).index
        parts = parts.drop(columns=rest).assign(
            **{"all others": parts[rest].sum(axis=1)}
        )
    above, below = np.zeros(len(time)), np.zeros(len(time))
    for column, colour in zip(parts, ("0.8", *_COLOURS), strict=False):
        heights = parts[column].fillna(0.0).to_numpy()
        style = {"color": colour, "linewidth": 0, "label": plain(column)}
        bottom = np.where(heights > 0, above, below)
        ax.bar(
            time, heights, width * (1.02 if len(time) > 60 else 0.8), bottom, **style
        )
        above, below = above + heights.clip(min=0), below + heights.clip(max=0)
    marker = "o" if len(time) < 30 else None
    ax.plot(time, total, label=f"{100 * q:g}% quantile", marker=marker, ms=3.5, **LINE)
    ax.axhline(0.0, color="0.3", linewidth=0.6)
    ax.use_sticky_edges = False
    if len(time) <= 6:
        ax.set_xticks(time, dates.astype(str))
    return finish(ax, f"What drives the {100 * q:g}% quantile\nof {target}")
