"""The tables of a panel's equation: for the next date, or for a later target."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from qarstats._cached import cached_property
from qarstats._typing import Floats
from qarstats.bootstrap.engine import Resampling
from qarstats.core.parameters import regressor_names
from qarstats.forecasting import persistence
from qarstats.forecasting.equation import Target, Timing, direct_design, predicted
from qarstats.forecasting.iterated import rearranged
from qarstats.forecasting.slopes import Errors, Slopes
from qarstats.output.report import Report
from qarstats.panel.pooled import diagnostics, errors
from qarstats.panel.pooled.equation import PooledEquation
from qarstats.terms.base import Fact


class PooledSlopes(Slopes):
    """The common slopes with their inference, and the series' intercepts."""

    _title = "Panel Quantile Autoregression"
    _timing: Timing | None = None

    def __init__(self, equation: PooledEquation, resampling: Resampling) -> None:
        self._equation, self._resampling = equation, resampling
        self._fit, self.nobs = equation.fit, equation.fit.nobs

    @property
    def effects(self) -> Any:
        """The intercepts, series by quantile."""
        return self._fit.frame(self._equation.intercepts, self._equation.panel.names)

    def _by_row(self, values: Floats) -> Any:
        equation, stack = self._equation, self._equation.stack
        labels = equation.panel.labels(stack.series, stack.dates + equation.horizon - 1)
        return self._fit.frame(values, labels)

    @property
    def resid(self) -> Any:
        """The residuals, by series and the target's last date, and by quantile."""
        return self._by_row(self._equation.residuals)

    @property
    def fittedvalues(self) -> Any:
        """The fitted quantiles, labelled as the residuals are."""
        targets = [d.equation.target(d.y)[d.rows] for d in self._equation.designs]
        return self._by_row(np.concatenate(targets) - self._equation.residuals)

    def summary(self, alpha: float = 0.05) -> Report:
        """The model, the sample, and the common slopes with their intervals.

        Parameters
        ----------
        alpha : float
            One less the coverage of the intervals.

        Returns
        -------
        Report
            It prints, and has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        blocks = f"blocks of {errors.block_length(self._equation)} dates"
        facts = [*self._facts(), self._covariance(blocks)]
        allowed = (
            "The standard errors allow for shocks that the series share, and for the bias "
            "that the intercepts give the slopes."
        )
        notes = [allowed, *self._reading(self._timing), *self._caveats()]
        return Report(self._title, facts, [self._table(alpha, notes)], [])

    @cached_property
    def _volatility(self) -> Floats | None:
        return errors.omitted_volatility(self._equation)

    @cached_property
    def _errors(self) -> Errors:
        return errors.errors(self._equation, self._volatility, self._resampling)

    def _compared(self, params: str | Sequence[str] | None) -> tuple[list[str], Floats]:
        return super()._compared(self._fit.names if params is None else params)

    def _span(self, back: int) -> str:
        """The rows' dates, so many dates back, and their number."""
        stack, calendar = self._equation.stack, self._equation.panel.calendar
        first, last = map(calendar.label, np.unique(stack.dates)[[0, -1]] - back)
        each = " to ".join(map(str, sorted({stack.sizes.min(), stack.sizes.max()})))
        return f"{first} to {last} ({self.nobs} observations, {each} a series)"

    def _facts(self) -> list[Fact]:
        return [*self._equation.panel.facts(), ("Sample", self._span(0))]

    def _caveats(self) -> list[str]:
        return self._notes

    @cached_property
    def _notes(self) -> list[str]:
        equation, panel = self._equation, self._equation.panel
        pairs = zip(equation.designs, panel.designs, strict=True)
        counts = Counter(j for pair in pairs for j in persistence.slow_stand_ins(*pair))
        names = regressor_names(equation.designs[0], self._fit.response)
        stand_ins = [
            names[j] for j in sorted(counts) if 2 * counts[j] > len(panel.names)
        ]
        return [
            *self._doubts(self._volatility is not None, stand_ins),
            *equation.thin_tails(),
            *diagnostics.unit_roots(panel),
            *diagnostics.unequal_slopes(panel),
            *diagnostics.extreme_dates(panel),
        ]


class PanelDirectResults(PooledSlopes):
    """The pooled quantile regression of a later value, or mean, on what is known now.

    `PanelQARResults.direct` makes it. Its tables are shaped as a fit's are: with a scalar
    ``q``, the quantile axis is gone.

    Attributes
    ----------
    steps : int
        How many dates ahead the target lies.
    average : bool
        Whether it is the mean over those dates.
    nobs : int
        The number of rows whose whole target has been seen, over all series.
    """

    _title = "Panel Direct Forecast Results"

    def __init__(
        self, equation: PooledEquation, target: Target, resampling: Resampling
    ) -> None:
        super().__init__(equation, resampling)
        self.steps, self.average = target.steps, target.average
        self._target, self._timing = target, equation.panel.timing

    def forecast(self) -> pd.DataFrame | pd.Series:
        """The fitted quantiles of each series' next target, sorted so as not to cross.

        They do not follow the volatility; those of ``get_forecast(method="direct")`` do.

        Returns
        -------
        DataFrame
            By series and the target's last date, with a column for each quantile. It is
            NaN where a regressor is missing at the series' last date.
        """
        equation, panel = self._equation, self._equation.panel
        values, labels = [], []
        for j, (name, each) in enumerate(
            zip(panel.names, panel.specifications, strict=True)
        ):
            design = direct_design(each.whole, panel.timing, self.steps, self.average)
            dates = each.whole.sample.timeline
            values.append(predicted(design, equation.coefficients(j), len(dates) - 1))
            labels.append((name, dates.future(self.steps)[-1]))
        index = pd.MultiIndex.from_tuples(labels, names=panel.levels)
        return self._fit.frame(
            rearranged(equation.quantiles, np.array(values).T), index
        )

    def _facts(self) -> list[Fact]:
        own = [("Target", str(self._target)), ("Origins", self._span(1))]
        return [*self._equation.panel.facts(), *own]
