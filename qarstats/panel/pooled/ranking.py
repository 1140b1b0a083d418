"""The forecasts of a panel's series, and their ranking by risk."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._notes import Note
from qarstats.data.frames import describe
from qarstats.forecasting.distribution import ForecastDistribution
from qarstats.output.canvas import REFERENCE, finish, labelled_axes, new_figure, plain
from qarstats.output.layout import Table
from qarstats.output.report import Printable, Report, fixed, number
from qarstats.panel.pooled.members import some_of
from qarstats.terms.base import Fact

_MOST_SHOWN = 40
"""Of more series, a summary and a figure show those at most risk."""


class PanelForecast(Printable, Mapping[Hashable, ForecastDistribution]):
    """A mapping from each series to its `ForecastDistribution`.

    `PanelQARResults.get_forecast` makes it. It prints as a ranking of the series by their
    risk at the last step.
    """

    def __init__(
        self,
        distributions: Mapping[Hashable, ForecastDistribution],
        by: Hashable,
        target: str,
        facts: Sequence[Fact],
        notes: Sequence[str],
    ) -> None:
        self._distributions, self._by, self._target = distributions, by, target
        self._facts, self._notes = facts, notes

    def __getitem__(self, series: Hashable) -> ForecastDistribution:
        if series not in self._distributions:
            raise KeyError(f"There is no forecast of {series!r}, but of {list(self)}.")
        return self._distributions[series]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._distributions)

    def __len__(self) -> int:
        return len(self._distributions)

    def to_frame(self, q: float = 0.05) -> pd.DataFrame:
        """Rank the series by a quantile at the last step, from the most extreme.

        Parameters
        ----------
        q : float
            The quantile. Above 0.5 the risk is in the upper tail, as for inflation.

        Returns
        -------
        DataFrame
            By series: the target's ``date``, the ``quantile``, the mean of the outcomes
            beyond it (``shortfall`` or ``longrise``), and the ``median``.
        """
        is_upper = _checks.number("q", q, 0, 1) > 0.5
        rows = []
        for each in self.values():
            beyond = each.expected_longrise if is_upper else each.expected_shortfall
            parts = each.quantile(q), beyond(q), each.quantile(0.5)
            rows.append([each.row_labels[-1], *(part.iloc[-1] for part in parts)])
        index = pd.Index(list(self), name=self._by, tupleize_cols=False)
        columns = [
            "date",
            "quantile",
            "longrise" if is_upper else "shortfall",
            "median",
        ]
        frame = pd.DataFrame(rows, index, columns).astype({"date": object})
        return frame.sort_values("quantile", ascending=not is_upper, kind="stable")

    def summary(self, q: float = 0.05) -> Report:
        """The model, the target, and the series in the order of their risk.

        Parameters
        ----------
        q : float
            The quantile by which they are ranked.

        Returns
        -------
        Report
            It prints, and has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        frame = self.to_frame(q)
        size = frame.iloc[:, 1:].abs().max(axis=None)
        written = fixed if 0.1 <= size < 1e4 else number
        rows = [
            [str(name), describe(date), *(written(value, 3) for value in values)]
            for name, date, *values in frame.head(_MOST_SHOWN).itertuples()
        ]
        side, share = ("above", 1 - q) if q > 0.5 else ("below", q)
        notes = [
            f"The outcome falls {side} the {100 * q:g}% quantile with a probability of "
            f"{100 * share:g}%. The {frame.columns[2]} is the mean of those outcomes."
        ]
        if frame["date"].nunique() > 1:
            notes.append(
                "Each series is forecast from its own last date, and they differ."
            )
        if noted := [name for name in self if self[name].summary().extra_txt]:
            notes.append(Note(advice=f"The summaries of {some_of(noted)} have notes."))
        header = [str(self._by), "date", f"{100 * q:g}%", *frame.columns[2:]]
        table = Table(f"Ranking by risk{self._cut()}", header, rows, notes)
        return Report("Panel Forecast", self._facts, [table], self._notes)

    def _cut(self) -> str:
        is_cut = len(self) > _MOST_SHOWN
        return f" (the first {_MOST_SHOWN} of {len(self)} series)" if is_cut else ""

    def plot(self, q: float = 0.05, ax: Any = None) -> Any:
        """Draw the ranking: a line from each series' median to its quantile.

        Parameters
        ----------
        q : float
            The quantile by which they are ranked.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on.

        Returns
        -------
        matplotlib.figure.Figure
        """
        frame = self.to_frame(q)
        latest, frame = frame["date"].max(), frame.head(_MOST_SHOWN)
        if ax is None:
            ax = new_figure(None, (6.4, 1.7 + 0.2 * len(frame))).add_subplot()
        ax, rows = labelled_axes(ax, self._target, ""), -np.arange(len(frame))
        ax.hlines(rows, frame["quantile"], frame["median"], color="0.7", zorder=1)
        dots = {"color": "black", "markersize": 5}
        ax.plot(frame["quantile"], rows, "o", label=f"{100 * q:g}% quantile", **dots)
        ax.plot(frame["median"], rows, "o", mfc="white", label="Median", **dots)
        if ax.get_xlim()[0] < 0 < ax.get_xlim()[1]:
            ax.axvline(0.0, zorder=0, **REFERENCE)
        names = [
            plain(name if date == latest else f"{name} ({describe(date)})")
            for name, date in frame["date"].items()
        ]
        ax.set_yticks(rows, names)
        ax.set_ylim(rows[-1] - 0.7, 0.7)
        return finish(ax, f"Forecasts for {describe(latest)}, by risk{self._cut()}")
