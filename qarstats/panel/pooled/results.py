"""The results of `PanelQAR`: the common slopes, and the way to the forecasts."""

from collections import Counter
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import IO, Any, SupportsIndex

import numpy as np
import pandas as pd

from qarstats import _checks, storage
from qarstats._cached import cached_property
from qarstats._typing import Data, Floats, Seed
from qarstats.bootstrap.engine import Resampling
from qarstats.core.parameters import regressor_names
from qarstats.forecasting import iterated, persistence
from qarstats.forecasting.backtest.record import Backtest
from qarstats.forecasting.backtest.schedule import Schedule
from qarstats.forecasting.blend import VolatilityOption
from qarstats.forecasting.equation import (
    ForecastMethod,
    Target,
    Timing,
    direct_design,
    predicted,
)
from qarstats.forecasting.iterated import rearranged
from qarstats.forecasting.slopes import Errors, Slopes
from qarstats.output.report import Report
from qarstats.panel.pooled import backtest, diagnostics, errors, forecast
from qarstats.panel.pooled.equation import PooledEquation
from qarstats.panel.pooled.forecast import PanelForecast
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


class PanelQARResults(PooledSlopes):
    """The common slopes of a panel, and each series' intercept.

    `PanelQAR.fit` makes it. Its tables are shaped as a fit's are: with a scalar ``q``, the
    quantile axis is gone.

    Attributes
    ----------
    model : PanelQAR
    nobs : int
        The number of observations, over all series.
    """

    def __init__(
        self, model: Any, equation: PooledEquation, resampling: Resampling
    ) -> None:
        super().__init__(equation, resampling)
        self.model = model

    def direct(
        self,
        steps: int,
        *,
        average: bool = False,
        reps: int = 499,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> PanelDirectResults:
        """Regress each series' value ``steps`` dates ahead on what is known now.

        This is the equation of growth at risk, with common slopes. A regressor that the
        model takes at the response's own date enters at the origin instead.

        Parameters
        ----------
        steps : int
            How many dates ahead the target lies.
        average : bool
            Whether the target is the mean of the next ``steps`` values, or the last of them.
        reps : int
            The number of bootstrap replicates.
        rng : int or Generator, optional
            By default the replicates are the same at every call.
        n_jobs : int, optional
            The number of workers; by default all cores.
        progress : bool, optional
            Whether to show a progress bar; by default if the work is long and someone
            watches.

        Returns
        -------
        PanelDirectResults
        """
        target, own = Target.checked(self._fit, steps, average), self._equation
        resampling = Resampling.checked(
            reps, 0 if rng is None else rng, n_jobs, progress
        )
        designs = own.panel.direct_designs(target.steps, target.average)
        equation = PooledEquation.fitted(own.panel, designs, own.quantiles, own.scalar)
        return PanelDirectResults(equation, target, resampling)

    def get_forecast(
        self,
        steps: int = 1,
        exog: Data = None,
        *,
        method: ForecastMethod = "iterated",
        average: bool = False,
        reps: int | None = None,
        rng: Seed = None,
        volatility: VolatilityOption = "current",
        scenario: Mapping[str, Any] | None = None,
    ) -> PanelForecast:
        """The whole distribution of each series' next values, from its own last date.

        The slopes are those of all series. The level and the volatility are each one's own.

        Parameters
        ----------
        steps : int
            How many dates ahead.
        exog : DataFrame or dict, optional
            For an iterated forecast, the regressors after the sample: a long frame like
            the model's data, or a frame for each series.
        method : {"iterated", "direct"}
            An iterated forecast simulates the model date by date. A direct one fits the
            equation of `direct` for each step, and needs no future values.
        average : bool
            Whether each row is the mean of the series from the first step to its date.
        reps : int, optional
            The number of paths of an iterated forecast.
        rng : int or Generator, optional
            By default the paths are the same at every call.
        volatility : {"current", "constant"}
            Whether the spread follows the recent size of each series' shocks, or is that
            of the fitted quantiles.
        scenario : dict, optional
            For a direct forecast, other values at the origin, by variable. A value holds
            for all series, unless it is a dict or a Series by series.

        Returns
        -------
        PanelForecast
            A mapping from each series to its `ForecastDistribution`, which also ranks them.
        """
        panel, target = self._equation.panel, Target.checked(self._fit, steps, average)
        options = exog, method, reps, rng, volatility, scenario
        return forecast.get_forecast(panel, target, *options)

    def backtest(
        self,
        start: Any,
        steps: int = 1,
        *,
        method: ForecastMethod = "iterated",
        average: bool = False,
        window: int | None = None,
        refit_every: int = 1,
        distribution: bool = False,
        volatility: VolatilityOption = "current",
        pooled: bool = True,
        reps: int | None = None,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Backtest:
        """Forecast every series from each date since ``start``, with the data known then.

        No series lends a later value to another. One that begins late joins once it has
        enough rows for an equation of its own.

        Parameters
        ----------
        start : str or date
            The first origin: the last date that the first forecasts know.
        steps : int
            How many dates ahead each target lies.
        method : {"iterated", "direct"}
            An iterated forecast simulates the model, and is refused if it needs regressors
            after its origin. A direct one fits the equation of `direct`.
        average : bool
            Whether the target is the mean of the next ``steps`` values, or the last of them.
        window : int, optional
            How many of the latest dates each fit sees, lags included; by default all.
        refit_every : int
            Estimate at every so many origins. Between them, the last estimates are applied
            to the new data.
        distribution : bool
            Whether each forecast is the whole distribution that `get_forecast` would have
            given. Otherwise it is the plain fitted quantiles.
        volatility : {"current", "constant"}
            That option of `get_forecast`. The plain quantiles never follow the volatility.
        pooled : bool
            With False, each series gets an equation of its own. That is the rival to pass
            to `Backtest.compare`, to see whether pooling pays.
        reps : int, optional
            The number of paths of an iterated forecast.
        rng : int or Generator, optional
            By default the paths are the same at every call.
        n_jobs : int, optional
            The number of workers; by default all cores. It changes no number.
        progress : bool, optional
            Whether to show a progress bar; by default if the work is long and someone
            watches.

        Returns
        -------
        Backtest
            With the rows (series, date). Its tests allow for the shocks that they share.
        """
        panel, target = self._equation.panel, Target.checked(self._fit, steps, average)
        _checks.option("volatility", volatility, VolatilityOption)
        count = iterated.path_count(reps, 1, target.steps)
        resampling = Resampling.checked(
            count, 0 if rng is None else rng, n_jobs, progress
        )
        schedule = Schedule.checked(
            panel.calendar,
            target,
            start,
            method=method,
            window=window,
            refit_every=refit_every,
        )
        return backtest.backtest(
            panel,
            self._fit.estimates,
            schedule,
            _checks.flag("pooled", pooled),
            volatility if _checks.flag("distribution", distribution) else None,
            reps,
            resampling,
        )

    def _state(self) -> dict[str, Any]:
        equation = self._equation
        return {
            "builder": "qarstats.panel.pooled.model:from_state",
            "panel": equation.panel.state(),
            "quantiles": equation.quantiles,
            "scalar": equation.scalar,
            "intercepts": equation.intercepts,
            "slopes": equation.slopes,
            "reps": self._resampling.reps,
            "seed": self._resampling.seed,
        }

    def save(self, fname: str | PathLike | IO[bytes]) -> None:
        """Write the results, with their data, to a file that every later release can open.

        Parameters
        ----------
        fname : str, path or binary file
            Where to write. If writing fails, an existing file stays as it was.
        """
        storage.save(self._state(), fname)

    @classmethod
    def load(cls, fname: str | PathLike | IO[bytes]) -> "PanelQARResults":
        """Read saved results. A file can run code as it opens: load only trusted ones.

        Parameters
        ----------
        fname : str, path or binary file
            What `save` wrote. A damaged file is refused.

        Returns
        -------
        PanelQARResults
        """
        return storage.read(fname, PanelQARResults)

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple:
        return storage.restore, (
            storage.stored(self._state(), carry=int(protocol) >= 5),
        )
