"""The printed form of an impulse response."""

import numpy as np
import pandas as pd

from qarstats.output.layout import Table
from qarstats.output.report import duration, fixed, number, period_unit, pvalue

_STEPS = (0, 1, 2, 3, 4, 6, 8, 12, 16, 20, 24, 36, 48, 60, 120, 240, 600, 1200, 2400)


def half_life(
    estimate: float, lower: float, upper: float, level: float, calendar: str
) -> str:
    """Such as "5.8 months (95% interval 3.1 to 12.0)"."""
    if np.isinf(lower):
        return f"infinite, throughout its {100 * level:g}% interval"
    ends = " to ".join(
        "infinity" if np.isinf(v) else fixed(v, 1) for v in (lower, upper)
    )
    if np.isinf(estimate):
        ends = f"{duration(lower, calendar)} to infinity"
    return f"{duration(estimate, calendar)} ({100 * level:g}% interval {ends})"


def agreement(value: float) -> tuple[str, str]:
    return "Equality", f"p-value {pvalue(value)} for the same response in all columns"


def shown_quantiles(quantiles: pd.Index) -> list[float]:
    """The outermost, and the one nearest to the median."""
    middle = quantiles[np.abs(quantiles.to_numpy() - 0.5).argmin()]
    return sorted({quantiles.min(), middle, quantiles.max()})


def by_group(frame: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The parts of a response that are shown, by heading."""
    if frame.index.nlevels == 1:
        return {"": frame}
    groups = frame.index.unique(0)
    if groups.name == "quantile":
        return {f"quantile {q:g}": frame.loc[q] for q in shown_quantiles(groups)}
    return {f"{group} shocks": frame.loc[group] for group in groups}


def responses(frame: pd.DataFrame, level: float, calendar: str) -> Table:
    """``frame`` has the response and its band, by step or by group and step."""
    parts, last = by_group(frame), frame.index.get_level_values(-1).max()
    steps = [*(step for step in _STEPS if step < last), last]
    values = pd.concat(parts.values(), axis=1).loc[steps]
    # A regressor's units may make all of its response tiny or huge.
    cell = fixed if 0.1 <= np.nanmax(values.abs()) < 1e4 else number
    rows = [[str(step), *map(cell, row)] for step, row in values.iterrows()]
    return Table(
        f"Response and {100 * level:g}% band",
        [period_unit(calendar), *values.columns],
        rows,
        groups=["", *np.repeat(list(parts), 3).tolist()] if "" not in parts else (),
    )
