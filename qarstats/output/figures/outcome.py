"""The figure of a test: its statistic against its critical values."""

from typing import Any

import numpy as np
import pandas as pd

from qarstats.output.canvas import LINE, POINTS, finish, labelled_axes, time_series_axis

_LEVEL_STYLES = {"1%": ":", "5%": "--", "10%": "-."}


def outcome(
    frame: pd.DataFrame,
    process: pd.Series | None,
    signs: tuple[float, ...],
    title: str,
    ax: Any,
) -> Any:
    """A ``process`` is drawn against the critical values times each of the ``signs``."""
    frame = frame.sort_index()
    critical = {
        level: frame.filter(regex=f"(^| ){level}$").to_numpy()
        for level in _LEVEL_STYLES
    }
    if process is not None and signs:
        ax = labelled_axes(ax, "Quantile", _capitalised(str(process.name)))
        x, values = process.index.to_numpy(), process.to_numpy()
        if process.index.name != "quantile":
            x = time_series_axis(ax, process.index)
        critical = {
            level: np.tile(value * signs, (len(x), 1))
            for level, value in critical.items()
        }
    elif len(frame) > 1:
        ax = labelled_axes(ax, "Quantile", "Statistic")
        x, values = frame.index.to_numpy(), frame["statistic"].to_numpy()
    else:
        ax = labelled_axes(ax, "", "Statistic")
        label = frame.index[0]
        ax.set_xticks(
            [0.0], [label if isinstance(label, str) else f"Quantile {label:g}"]
        )
        ax.set_xlim(-0.7, 0.7)
        x = np.array([-0.6, 0.0, 0.6])
        values = np.array([np.nan, frame["statistic"].iloc[0], np.nan])
        critical = {level: np.tile(value, (3, 1)) for level, value in critical.items()}
    ax.plot(x, values, label="Statistic", **(POINTS if len(x) < 30 else LINE))
    for level, style in _LEVEL_STYLES.items():
        lines = ax.plot(x, critical[level], style, color="0.4", linewidth=1.0)
        lines[0].set_label(f"{level} critical value")
    return finish(ax, title)


def _capitalised(label: str) -> str:
    """A word gets a capital; a symbol, as in "t ratio", does not."""
    return label if label[1:2] == " " else label[:1].upper() + label[1:]
