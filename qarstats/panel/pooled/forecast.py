"""Each series' predictive distribution from the slopes of all, and their ranking by risk."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._notes import Note
from qarstats._typing import Data, Seed
from qarstats._warnings import warn
from qarstats.bootstrap.engine import as_seed
from qarstats.data.frames import describe, to_pandas
from qarstats.forecasting import predictive
from qarstats.forecasting.backtest.rebuilding import ends_with_gap
from qarstats.forecasting.blend import Series, VolatilityOption
from qarstats.forecasting.distribution import ForecastDistribution
from qarstats.forecasting.equation import METHODS, ForecastMethod, Target
from qarstats.forecasting.predictor import Predictor, pooled_predictors
from qarstats.output.canvas import REFERENCE, finish, labelled_axes, new_figure, plain
from qarstats.output.layout import Table
from qarstats.output.report import Printable, Report, fixed, number
from qarstats.panel.pooled import diagnostics
from qarstats.panel.pooled.equation import Stack, check_rank
from qarstats.panel.pooled.members import Panel, for_each, some_of
from qarstats.regression.design import Design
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
        title = f"Forecasts for {describe(latest)}, by risk{self._cut()}"
        supposed = dict(self._facts).get("Scenario")
        return finish(ax, f"{title}\nScenario: {supposed}" if supposed else title)


def _predictors(
    panel: Panel, equations: Sequence[Design], volatility: VolatilityOption
) -> list[Predictor]:
    check_rank(panel, Stack.of(equations, panel.starts))
    ends = panel.starts + [equation.rows[-1] for equation in equations]
    series = map(Series, panel.designs, equations, ends.max() - ends)
    return pooled_predictors(list(series), volatility)


def _by_series(panel: Panel, given: Any, what: str) -> dict[Hashable, Any]:
    """What a dict or a Series holds for some of the series."""
    if unknown := [name for name in given.keys() if name not in panel.models]:  # noqa: SIM118
        raise ValueError(
            f"{what} names {unknown[0]!r}, which is none of the series, "
            f"{list(panel.names)}."
        )
    return dict(given.items())


def _scenarios(panel: Panel, scenario: Any) -> list[Any]:
    """A variable's value holds for all series, unless it is given by series."""
    if not isinstance(scenario, Mapping | pd.Series):
        return [scenario] * len(panel.names)
    values = {
        variable: _by_series(panel, value, f"The scenario's {variable!r}")
        if isinstance(value, Mapping | pd.Series)
        else dict.fromkeys(panel.names, value)
        for variable, value in scenario.items()
    }
    return [
        {variable: own[name] for variable, own in values.items() if name in own}
        for name in panel.names
    ]


def _futures(panel: Panel, exog: Data) -> list[Data]:
    """Each series' later values of the regressors."""
    exog = to_pandas(exog)
    if isinstance(exog, pd.DataFrame) and panel.by in exog:
        exog = {k: rows.drop(columns=panel.by) for k, rows in exog.groupby(panel.by)}
    elif isinstance(exog, pd.DataFrame | pd.Series) and exog.index.nlevels > 1:
        exog = {k: rows.droplevel(0) for k, rows in exog.groupby(level=0)}
    elif not isinstance(exog, Mapping | None):
        raise ValueError(
            "exog must have rows for each series: a long frame like the model's data, or "
            "a dict by series."
        )
    return list(map(_by_series(panel, exog or {}, "exog").get, panel.names))


def get_forecast(
    panel: Panel,
    target: Target,
    exog: Data,
    method: ForecastMethod,
    reps: int | None,
    rng: Seed,
    volatility: VolatilityOption,
    scenario: Any,
) -> PanelForecast:
    """See `PanelQARResults.get_forecast`."""
    predictive.check_method(method, exog, scenario)
    owns, steps, average = panel.designs, target.steps, target.average
    scenarios, futures = _scenarios(panel, scenario), _futures(panel, exog)
    seed, by_step = as_seed(0 if rng is None else rng), list[list[Predictor]]()
    # The longest horizon comes first, since it is the one that the sample may not allow.
    for step in range(steps, 0, -1) if method == "direct" else [0]:
        equations = panel.direct_designs(step, average) if step else owns
        by_step.insert(0, _predictors(panel, equations, volatility))

    def distribution(j: int) -> ForecastDistribution | None:
        specification, own = panel.specifications[j], [each[j] for each in by_step]
        try:
            if method == "direct":
                options = average, scenarios[j] or None
                return predictive.direct_distribution(specification, own, *options)
            future = steps, futures[j], average, reps, seed
            return predictive.iterated_distribution(specification, own[0], *future)
        except ValueError as error:
            if len(lacking) + 1 == len(owns) or not ends_with_gap(specification.whole):
                raise
            lacking.append(panel.names[j])
            warn(f"There is no forecast. {error}")
            return None

    lacking: list[Hashable] = []
    found = zip(panel.names, for_each(distribution, list(panel.names)), strict=True)
    distributions = {name: each for name, each in found if each is not None}
    notes = [*diagnostics.unequal_slopes(panel), *diagnostics.extreme_dates(panel)]
    for name, each in distributions.items():
        each._name += f" ({name})"  # for the titles of its figures
    if turbulent := _turbulent(panel, by_step[0]):
        notes.append(
            f"In {some_of(turbulent)}, recent shocks are over twice their usual size, so "
            "the forecast starts from unusual values, which may move its centre too."
        )
    if lacking:
        notes.append(f"A missing value leaves no forecast of {some_of(lacking)}.")
    facts = [*panel.facts(), ("Target", str(target)), ("Method", METHODS[method])]
    if scenario is not None:
        facts.append(("Scenario", _in_words(scenario)))
    following = "as it now stands" if volatility == "current" else "held constant"
    facts.append(("Volatility", f"each series' own, {following}"))
    return PanelForecast(distributions, panel.by, str(target), facts, notes)


def _turbulent(panel: Panel, predictors: Sequence[Predictor]) -> list[Hashable]:
    each = zip(panel.names, predictors, panel.designs, strict=True)
    return [name for name, p, own in each if p.volatility(own, own.rows[-1:]) > 2.0]


def _in_words(scenario: Any) -> str:
    return ", ".join(
        f"other values of {variable} for {some_of(list(dict(value)))}"
        if isinstance(value, Mapping | pd.Series)
        else f"{variable} = {value} in all series"
        for variable, value in scenario.items()
    )
