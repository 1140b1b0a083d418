"""The figure of a test: its statistic against its critical values."""

from typing import Any

import numpy as np
import pandas as pd

from qarstats.output.canvas import (
    LINE,
    POINTS,
    finish,
    labelled_axes,
)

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
        ax = labelled_axes(ax, "Quantile", str(process.name))
        q, values = process.index.to_numpy(), process.to_numpy()
        critical = {
            level: np.tile(value * signs, (len(q), 1))
            for level, value in critical.items()
        }
    elif len(frame) > 1:
        ax = labelled_axes(ax, "Quantile", "Statistic")
        q, values = frame.index.to_numpy(), frame["statistic"].to_numpy()
    else:
        ax = labelled_axes(ax, "", "Statistic")
        ax.set_xticks([0.0], [str(frame.index[0])])
        ax.set_xlim(-1.0, 2.2)
        q, values = (
            np.array([-0.6, 0.0, 0.6]),
            np.array([np.nan, frame["statistic"].iloc[0], np.nan]),
        )
        critical = {level: np.tile(value, (3, 1)) for level, value in critical.items()}
    ax.plot(q, values, label="Statistic", **(POINTS if len(q) < 30 else LINE))
    for level, style in _LEVEL_STYLES.items():
        ax.plot(q, critical[level], style, color="0.4", linewidth=1.0)[0].set_label(
            f"{level} critical value"
        )
    return finish(ax, title)
