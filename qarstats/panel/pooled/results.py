"""The results of `PanelQAR`: its slopes, and the way to its forecasts."""

from collections.abc import Mapping
from os import PathLike
from typing import IO, Any, SupportsIndex

from qarstats import _checks, storage
from qarstats._typing import Data, Seed
from qarstats.bootstrap.engine import Resampling
from qarstats.forecasting import iterated
from qarstats.forecasting.backtest.record import Backtest
from qarstats.forecasting.backtest.schedule import Schedule
from qarstats.forecasting.blend import VolatilityOption
from qarstats.forecasting.equation import ForecastMethod, Target
from qarstats.panel.pooled import backtest, forecast
from qarstats.panel.pooled.equation import PooledEquation
from qarstats.panel.pooled.ranking import PanelForecast
from qarstats.panel.pooled.slopes import PanelDirectResults, PooledSlopes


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
