"""What `impulse_response` returns, and how it prints and draws."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from qarstats._typing import Data
from qarstats.core.outcome import HypothesisTest
from qarstats.output import canvas
from qarstats.output.layout import Table
from qarstats.output.report import (
    Printable,
    Report,
    duration,
    fixed,
    number,
    period_unit,
    pvalue,
)

STRETCHED = "corrected for bias, and stretched to hold the estimate"
_STEPS = (0, 1, 2, 3, 4, 6, 8, 12, 16, 20, 24, 36, 48, 60, 120, 240, 600, 1200, 2400)
_STYLES = {1: ["-"], 2: ["--", "-"], 3: ["--", "-", "-."]}


def is_at_an_end(estimate: Data, lower: Data, upper: Data) -> bool:
    """Whether any of these half-lives could print as one end of its interval."""
    at_lower, at_upper = (np.isclose(estimate, end, 0.02) for end in (lower, upper))
    return bool((np.isfinite(estimate) & (at_lower != at_upper)).any())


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
    if is_at_an_end(estimate, lower, upper):
        ends += f", {STRETCHED}"
    return f"{duration(estimate, calendar)} ({100 * level:g}% interval {ends})"


def _agreement(value: float) -> tuple[str, str]:
    return "Equality", f"p-value {pvalue(value)} for the same response in all columns"


def _shown_quantiles(quantiles: pd.Index) -> list[float]:
    """The outermost, and the one nearest to the median."""
    middle = quantiles[np.abs(quantiles.to_numpy() - 0.5).argmin()]
    return sorted({quantiles.min(), middle, quantiles.max()})


def _by_group(frame: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The parts of a response that are shown, by heading."""
    if frame.index.nlevels == 1:
        return {"": frame}
    groups = frame.index.unique(0)
    if groups.name == "quantile":
        return {f"quantile {q:g}": frame.loc[q] for q in _shown_quantiles(groups)}
    return {f"{group} shocks": frame.loc[group] for group in groups}


def _table(frame: pd.DataFrame, level: float, calendar: str) -> Table:
    """``frame`` has the response and its band, by step or by group and step."""
    parts, last = _by_group(frame), frame.index.get_level_values(-1).max()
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


def _draw(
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
        _by_group(frame),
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


@dataclass(frozen=True, repr=False, eq=False)
class ImpulseResponse(Printable):
    """The response to a shock, step by step. It prints as a table, in a notebook too."""

    response: Any
    """Per unit of the shock, which comes at step 0. A Series, or with ``by`` a DataFrame."""
    lower: Any
    """The lower end of the band, which holds at each step by itself."""
    upper: Any
    """Its upper end."""
    alpha: float
    """The band and the interval have the level 1 - alpha."""
    series: str
    """The name of the series."""
    impulse: str
    """The name of what gets the shock."""
    name: str
    """What was computed, as a title."""
    half_life: float | None = None
    """The last time, in periods, at which the response falls through one half. It is
    infinite if it never does, and None with ``impulse``, ``by`` or ``cumulative``."""
    half_life_interval: tuple[float, float] | None = None
    """Its confidence interval. The upper end is infinite if half of a shock may last."""
    equality_test: HypothesisTest | None = None
    """With ``by``: the test that the columns agree at every step."""
    specification: tuple[tuple[str, str], ...] = ()
    """The model, the sample and the method, as labels and values."""
    notes: tuple[str, ...] = ()
    reps: int | None = None
    seed: int | None = None
    """Passed as ``rng``, it repeats the numbers."""
    _calendar: str = field(default="", kw_only=True)
    """How the dates were read, such as "monthly"."""

    def to_frame(self) -> pd.DataFrame:
        """The response and its band as one table.

        Returns
        -------
        DataFrame
            The columns are ``response``, ``lower`` and ``upper``. There is a row for each
            step, and with ``by`` for each sign, size or quantile and step.
        """
        parts = {"response": self.response, "lower": self.lower, "upper": self.upper}
        if self.response.ndim == 1:
            return pd.DataFrame(parts)
        return pd.DataFrame({name: part.unstack() for name, part in parts.items()})

    def summary(self) -> Report:
        """The printed form: the half-life or the test, and the response at some steps.

        Returns
        -------
        Report
            It has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        facts, level = list(self.specification), 1.0 - self.alpha
        if self.half_life is not None and self.half_life_interval is not None:
            span = (self.half_life, *self.half_life_interval)
            facts.append(("Half-life", half_life(*span, level, self._calendar)))
        notes = list(self.notes)
        if test := self.equality_test:
            facts.append(_agreement(test.pvalue))
            notes.insert(0, test.interpretation)
        table = _table(self.to_frame(), level, self._calendar)
        return Report(self.name, facts, [table], notes)

    def plot(self, ax: Any = None) -> Any:
        """Draw the response with its band. Of several quantiles, three are drawn.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        frame, level = self.to_frame(), 1.0 - self.alpha
        return _draw(frame, level, self.half_life, self.name, self._calendar, ax)
