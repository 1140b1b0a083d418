"""The figure of an error-correction model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qarstats._typing import Floats
from qarstats.output.canvas import (
    REFERENCE,
    curve,
    legend_below,
    new_figure,
    panels,
    plain,
)


def _slope(ax: Any, q: Floats, values: Floats, limits: Floats, band: str) -> None:
    """An unbounded band fills the panel, whose scale its wild estimate does not set."""
    bounded = np.isfinite(limits[:, 0])
    seen = limits[bounded] if bounded.any() else np.nan_to_num(values)
    near = np.abs(values - np.median(seen)) < 2 * np.ptp(seen)
    seen = np.append(seen, values[near])
    margin = (np.ptp(seen) or np.abs(seen).max() or 1.0) / 6
    low, high = seen.min() - margin, seen.max() + margin
    curve(ax, q, values, np.clip(limits.T, low, high), band)
    ax.set_ylim(low, high)


def long_run(
    title: str,
    q: Floats,
    names: Sequence[str],
    slopes: tuple[Floats, Floats],
    adjustment: tuple[Floats, Floats],
    band: str,
    fig: Any,
) -> Any:
    """A panel for each regressor's slope, and one for the speed of adjustment.

    Each comes as estimates and limits, with the quantile first and the two ends last.
    """
    titles = [f"Long-run slope of {name}" for name in names]
    if len(names) <= 2:  # one row, which the title and the legend would squeeze
        fig = new_figure(fig, (3.4 * len(names) + 3.4, 3.7))
    fig, axes = panels(fig, [*titles, "Speed of adjustment"])
    for j, ax in enumerate(axes[:-1]):
        _slope(ax, q, slopes[0][:, j], slopes[1][:, j], band)
    curve(axes[-1], q, adjustment[0], adjustment[1].T, band)
    axes[-1].axhline(0.0, label="No adjustment", **REFERENCE)
    fig.suptitle(plain(title), fontsize="medium")
    return legend_below(fig, axes[-1])
