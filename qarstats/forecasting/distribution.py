"""The predictive distribution of each of some dates."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._cached import cached_property
from qarstats._typing import Data, Floats, Ints, Quantiles
from qarstats.data.sample import Sample
from qarstats.forecasting import figures
from qarstats.forecasting.drivers import Drivers
from qarstats.forecasting.smoothing import Law, Table
from qarstats.output import layout
from qarstats.output.report import Printable, Report, number
from qarstats.terms.base import Fact

_SHOWN = (0.05, 0.25, 0.5, 0.75, 0.95)
_FAN = (0.05, 0.15, 0.25, 0.5, 0.75, 0.85, 0.95)


class ForecastDistribution(Printable):
    """The whole distribution of a forecast, for each of some dates.

    `QARResults.get_forecast` and `QARResults.get_prediction` make it. Quantiles,
    probabilities, densities and moments all come from one distribution a date,
    so they agree with one another. It allows for the error of the estimates, and its
    tails go on beyond the sample's extremes.

    Attributes
    ----------
    row_labels : Index
        The dates.
    """

    def __init__(
        self,
        laws: Sequence[Law | None],
        dates: pd.Index,
        name: str,
        facts: Sequence[Fact],
        sample: Sample,
        first: int,
        notes: Sequence[str],
        drivers: Drivers | None = None,
        outcomes: Floats | None = None,
        places: Ints | None = None,
    ) -> None:
        """The ``dates`` begin at the position ``first`` of the sample, and follow one
        another unless their ``places`` are given.

        The ``outcomes`` are by position too, and by default the series itself.
        """
        self._drivers = drivers
        self._places = first + np.arange(len(dates)) if places is None else places
        self._outcomes = sample.y if outcomes is None else outcomes
        self.row_labels, self._laws, self._name, self._facts = dates, laws, name, facts
        self._sample, self._first, self._notes = sample, first, notes

    def _each(self, function: Callable[[Table], Floats], count: int) -> Floats:
        """So many numbers from each date's law; NaN at a date without one."""
        none = np.full(count, np.nan)
        return np.array([function(law.table()) if law else none for law in self._laws])

    def _by_date(self, method: str, given: Data, points: Floats, name: str) -> Any:
        values = self._each(lambda table: getattr(table, method)(points), len(points))
        if np.ndim(given) == 0:
            return pd.Series(values[:, 0], self.row_labels, name=points[0])
        return pd.DataFrame(values, self.row_labels, pd.Index(points, name=name))

    def quantile(self, q: Quantiles) -> Any:
        """The value that the outcome falls below with probability ``q``.

        Parameters
        ----------
        q : float or sequence of float
            Any levels between 0 and 1, fitted or not. Growth at risk is that at 0.05.

        Returns
        -------
        Series or DataFrame
            By date, with a column for each level if ``q`` is a sequence.
        """
        return self._by_date("quantile", q, _checks.quantiles("q", q), "quantile")

    def cdf(self, x: Data) -> Any:
        """The probability that the outcome is at most ``x``.

        Parameters
        ----------
        x : float or sequence of float
            Values in the units of the series, such as 0 for the chance of a fall.

        Returns
        -------
        Series or DataFrame
            By date, with a column for each value if ``x`` is a sequence.
        """
        return self._by_date("cdf", x, _values(x), "value")

    def pdf(self, x: Data) -> Any:
        """The density at ``x``.

        At a tie, such as a floor, it is the probability of that value. For a series on a
        grid it is that of the nearest point over the grid's step, as in a histogram.

        Parameters
        ----------
        x : float or sequence of float
            Values in the units of the series.

        Returns
        -------
        Series or DataFrame
            By date, with a column for each value if ``x`` is a sequence.
        """
        return self._by_date("pdf", x, _values(x), "value")

    def expected_shortfall(self, q: Quantiles = 0.05) -> Any:
        """The mean of the outcomes below the quantile at ``q``, with the series' own sign.

        Parameters
        ----------
        q : float or sequence of float
            The share of the lowest outcomes. For the highest, use `expected_longrise`.

        Returns
        -------
        Series or DataFrame
            By date, with a column for each level if ``q`` is a sequence.
        """
        return self._by_date("mean_below", q, _checks.quantiles("q", q), "quantile")

    def expected_longrise(self, q: Quantiles = 0.95) -> Any:
        """The mean of the outcomes above the quantile at ``q``, as for inflation at risk.

        Parameters
        ----------
        q : float or sequence of float
            The levels, such as 0.95 for the highest 5% of the outcomes.

        Returns
        -------
        Series or DataFrame
            By date, with a column for each level if ``q`` is a sequence.
        """
        return self._by_date("mean_above", q, _checks.quantiles("q", q), "quantile")

    @cached_property
    def _moments(self) -> Floats:
        return self._each(lambda table: table.moments(), 2).T

    @property
    def predicted_mean(self) -> pd.Series:
        """The mean, by date."""
        mean = self._moments[0]
        return pd.Series(mean, self.row_labels, name="predicted_mean", copy=True)

    @property
    def se_mean(self) -> pd.Series:
        """The standard deviation of the outcome, under statsmodels' name for it."""
        return pd.Series(self._moments[1], self.row_labels, name="mean_se", copy=True)

    @property
    def var_pred_mean(self) -> pd.Series:
        """The variance of the outcome, under statsmodels' name for it."""
        return (self.se_mean**2).rename("var_pred_mean")

    def contributions(self, q: float = 0.05) -> pd.DataFrame:
        """Split each row's quantile by what drives it. Two rows differ by why it changed.

        The baseline is the quantile with every variable at its mean and the usual
        volatility; it holds any trend and seasons. A variable contributes its slope at
        this quantile, times how far it has moved its regressors from there. What widening
        adds goes to the variables that lie far from their means. These are
        associations, and need not be causes.

        Parameters
        ----------
        q : float
            The quantile's level.

        Returns
        -------
        DataFrame
            By date: the ``baseline``, a column for each variable, and the ``volatility``.
            Each row adds up to ``quantile(q)``.
        """
        q = _checks.number("q", q, 0, 1)
        if self._drivers is None:
            raise ValueError(
                "contributions needs one equation for each row, which an iterated forecast "
                "of several steps and a backtest lack. Use get_forecast or get_prediction "
                'with method="direct".'
            )
        parts = self._drivers.contributions(q, self.quantile(q).to_numpy())
        return parts.set_axis(self.row_labels)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """The interval that holds the outcome with probability 1 - ``alpha``.

        Parameters
        ----------
        alpha : float
            The probability outside it, half on each side.

        Returns
        -------
        DataFrame
            The ``lower`` and the ``upper`` limit, by date.
        """
        tail = _checks.number("alpha", alpha, 0, 1) / 2.0
        return self.quantile([tail, 1.0 - tail]).set_axis(["lower", "upper"], axis=1)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The mean, the standard deviation and the interval, as statsmodels names them.

        Parameters
        ----------
        alpha : float
            The probability outside the interval.

        Returns
        -------
        DataFrame
            ``mean``, ``mean_se``, ``mean_ci_lower`` and ``mean_ci_upper``, by date.
        """
        parts = [self.predicted_mean.rename("mean"), self.se_mean]
        return pd.concat([*parts, self.conf_int(alpha).add_prefix("mean_ci_")], axis=1)

    def to_frame(self) -> pd.DataFrame:
        """The numbers of the summary.

        Returns
        -------
        DataFrame
            By date: the ``mean``, the quantiles from ``5%`` to ``95%``, and the expected
            ``shortfall`` below the first of them.
        """
        quantiles = self.quantile(_SHOWN).set_axis([f"{q:.0%}" for q in _SHOWN], axis=1)
        shortfall = self.expected_shortfall(_SHOWN[0]).rename("shortfall")
        mean = self.predicted_mean.rename("mean")
        return pd.concat([mean, quantiles, shortfall], axis=1)

    def summary(self) -> Report:
        """The model, the target, and each date's mean, quantiles and shortfall.

        Returns
        -------
        Report
            It prints, and has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        table = _table(self.to_frame())
        return Report("Forecast Distribution", self._facts, [table], self._notes)

    def plot(
        self, ax: Any = None, *, history: int | None = None, label: str | None = None
    ) -> Any:
        """Draw the fan chart: the median, and bands that hold 50%, 70% and 90%.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on.
        history : int, optional
            How many earlier values to show; by default four a step, and at least 40.
        label : str, optional
            Its name in the legend, if the axes hold several; by default its scenario.

        Returns
        -------
        matplotlib.figure.Figure
        """
        self._require_one_series()
        fan = self.quantile(_FAN).set_axis(self._places)
        fan = fan.reindex(range(self._first, self._places[-1] + 1))
        steps = len(fan)
        wanted = max(4 * steps, 40) if history is None else history
        before = min(_checks.integer("history", wanted, 1), self._first)
        shown = slice(self._first - before, self._first + steps)
        observed = np.pad(self._outcomes, (0, shown.stop), constant_values=np.nan)[
            shown
        ]
        names = self._sample.name, self._name, self._label(label)
        return figures.fan(*names, self._axis(shown), observed, fan, ax)

    def _require_one_series(self) -> None:
        if self.row_labels.nlevels > 1:
            raise ValueError(
                "These distributions are of many series. To draw one series' forecasts, "
                "use the backtest's plot(series=...)."
            )

    def _axis(self, shown: slice) -> pd.Index:
        dates = self._sample.timeline
        return figures.axis_dates(dates, max(shown.stop - len(dates), 0))[shown]

    def _label(self, given: str | None) -> str:
        scenario = dict(self._facts).get("Scenario")
        origin = self._sample.timeline.label(-1)
        return given or (f"Scenario: {scenario}" if scenario else f"Data to {origin}")

    def plot_contributions(self, q: float = 0.05, ax: Any = None) -> Any:
        """Draw the `contributions` as stacked bars, and their sum, the quantile, as a line.

        Parameters
        ----------
        q : float
            The quantile's level.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on.

        Returns
        -------
        matplotlib.figure.Figure
        """
        parts = self.contributions(q)
        dates = self._axis(slice(self._first, self._first + len(parts)))
        return figures.contributions(self._sample.name, self._name, q, dates, parts, ax)

    def plot_density(
        self,
        date: Any = None,
        ax: Any = None,
        *,
        q: float = 0.05,
        label: str | None = None,
    ) -> Any:
        """Draw one date's density, with a tail shaded and its mean marked.

        Parameters
        ----------
        date : str or date, optional
            One of the `row_labels`; by default the last.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on.
        q : float
            The quantile at which the tail begins. Above 0.5 it is the upper tail.
        label : str, optional
            Its name in the legend, if the axes hold several; by default its scenario.

        Returns
        -------
        matplotlib.figure.Figure
        """
        self._require_one_series()
        labels, q = self.row_labels, _checks.number("q", q, 0, 1)
        dates = self._sample.timeline
        row = len(labels) - 1 if date is None else dates.position_of(date, labels)
        if row is None or (law := self._laws[row]) is None:
            raise ValueError(
                f"date must be one from {labels[0]} to {labels[-1]} that has a "
                f"distribution; got {date!r}."
            )
        names = self._name, date_label(labels[row]), self._label(label)
        return figures.density(*names, law, q, ax)


def _values(x: Data) -> Floats:
    values = np.atleast_1d(np.asarray(x))
    if values.dtype.kind not in "fiu" or values.ndim > 1 or not values.size:
        raise TypeError(f"x must be a number or a sequence of numbers; got {x!r}.")
    return values.astype(float)


_MOST_DATES = 60
"""A longer distribution prints only its two ends."""


def date_label(date: object) -> str:
    parts = date if isinstance(date, tuple) else (date,)  # a panel's series and date
    return " ".join(str(part).removesuffix(" 00:00:00") for part in parts)


def forecast_row(
    title: str, quantiles: Floats, row: pd.DataFrame | pd.Series
) -> layout.Table:
    cells = [date_label(row.index[0]), *map(number, np.ravel(row))]
    return layout.Table(title, ["quantile", *(f"{q:g}" for q in quantiles)], [cells])


def _table(frame: pd.DataFrame) -> layout.Table:
    """A row a date."""

    def cells(part: pd.DataFrame) -> list[list[str]]:
        return [
            [date_label(d), *(number(v, 3) for v in row)] for d, row in part.iterrows()
        ]

    if len(frame) <= _MOST_DATES:
        rows = cells(frame)
    else:
        rows = [
            *cells(frame.head()),
            ["..."] * (1 + frame.shape[1]),
            *cells(frame.tail()),
        ]
    note = (
        "The outcome falls below each quantile with its probability. The shortfall is the "
        f"mean of the lowest {frame.columns[1]} of the outcomes."
    )
    return layout.Table(
        "Mean, quantiles and expected shortfall", ["", *frame], rows, [note]
    )
