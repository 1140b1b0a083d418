"""The results class that users get. Most methods are functions of its `Fit`."""

import copy
import functools
from collections.abc import Callable
from os import PathLike
from typing import (
    IO,
    Any,
    Concatenate,
    Never,
    ParamSpec,
    Self,
    SupportsIndex,
    TypeVar,
    cast,
)

import pandas as pd

from qarstats import _checks, storage
from qarstats._cached import cached_property
from qarstats._typing import Data, Seed
from qarstats.bootstrap.engine import single_blas_thread
from qarstats.core.fit import Fit, Model
from qarstats.dynamics import (
    asymmetry,
    causality,
    likelihood,
    residuals,
    rolling,
    stability,
    wald,
)
from qarstats.forecasting import direct, iterated, predictive
from qarstats.forecasting import process as fitted_process
from qarstats.forecasting.backtest import run
from qarstats.output.report import Report
from qarstats.responses import impulse
from qarstats.results import plots, saving, summary
from qarstats.results.base import BaseResults
from qarstats.unit_root import (
    adaptive,
    asymptotics,
    kss,
    least_squares,
    quantile,
    rank,
    trend,
)
from qarstats.unit_root import local_power as power

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")
ForJedi = TypeVar("ForJedi", bound=Never)
"""Jedi cannot follow a ParamSpec, and takes this for the function. To type checkers it
is nothing."""


def of_fit(
    function: Callable[Concatenate[Fit, Arguments], Value] | ForJedi,
) -> Callable[Concatenate[Any, Arguments], Value] | ForJedi:
    """The method that calls a function with the results' fit."""

    @functools.wraps(function)
    def method(
        self: Any, /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Value:
        with single_blas_thread:
            return function(self._fit, *args, **kwargs)

    return method


def of_results(
    function: Callable[Concatenate[tuple[Model, Fit], Arguments], Value] | ForJedi,
) -> Callable[Concatenate[Any, Arguments], Value] | ForJedi:
    """The same for a function that needs the model too, to build it on other data."""

    @functools.wraps(function)
    def method(
        self: Any, /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Value:
        with single_blas_thread:
            return function((self.model, self._fit), *args, **kwargs)

    return method


def property_of_fit(function: Callable[[Fit], Value]) -> Value:
    """The same as a property, whose type editors know."""
    return cast(Value, property(of_fit(function)))


def fit_of(results: "QARResults") -> Fit:
    """The fit behind results, for the rooms above."""
    return results._fit


class QARResults(BaseResults):
    """The results of ``fit``, for every model.

    With a sequence ``q``, tables have a column for each quantile. With a scalar ``q``,
    and in the view ``results[0.5]``, that axis is gone, and ``summary_col``, ``t_test``
    and ``wald_test`` work as for any statsmodels result.
    """

    adaptive_test = of_fit(adaptive.adaptive_test)
    unit_root_test = of_fit(quantile.unit_root_test)
    ks_test = of_fit(quantile.ks_test)
    cm_test = of_fit(quantile.cm_test)
    ols_test = of_fit(least_squares.ols_test)
    rank_test = of_fit(rank.rank_test)
    nonlinear_test = of_fit(kss.nonlinear_test)

    el_confint = of_fit(likelihood.el_confint)
    el_test = of_fit(likelihood.el_test)
    delta_squared = of_fit(asymptotics.delta_squared)
    local_power = of_fit(power.local_power)

    asymmetry_test = of_fit(asymmetry.asymmetry_test)
    equality_test = of_fit(wald.equality_test)
    sup_wald_test = of_fit(wald.sup_wald_test)
    causality_test = of_fit(causality.causality_test)

    test_serial_correlation = of_fit(residuals.test_serial_correlation)
    test_normality = of_fit(residuals.test_normality)
    stability_test = of_fit(stability.stability_test)
    rolling_persistence = of_fit(rolling.rolling_persistence)

    fitted_trend = property_of_fit(trend.fitted_trend)
    break_dates = property_of_fit(trend.break_dates)
    frequency = property_of_fit(trend.frequency)
    frequency_ssr = property_of_fit(trend.frequency_ssr)
    frequency_test = of_fit(trend.frequency_test)

    impulse_response = of_fit(impulse.impulse_response)

    forecast = of_fit(iterated.forecast)
    get_prediction = of_fit(predictive.get_prediction)
    get_forecast = of_fit(predictive.get_forecast)
    direct = of_fit(direct.direct)
    backtest = of_results(run.backtest)
    simulate = of_fit(iterated.simulate)
    conditional_density = of_fit(fitted_process.conditional_density)
    crossings = of_fit(fitted_process.crossings)

    plot_persistence = of_fit(plots.plot_persistence)
    plot_coefficients = of_fit(plots.plot_coefficients)
    plot_conditional_quantiles = of_fit(plots.plot_conditional_quantiles)
    plot_forecast = of_fit(iterated.plot_forecast)
    plot_trend = of_fit(trend.plot_trend)
    plot_diagnostics = of_fit(residuals.plot_diagnostics)
    plot_rolling_persistence = of_fit(plots.plot_rolling_persistence)
    plot_local_power = of_fit(power.plot_local_power)

    # Pyright would show statsmodels' own signature for these two, unless they are a def.

    def summary(self, alpha: float = 0.05) -> Report:
        """The sample, the half-life, the unit-root tests, the persistence and the coefficients.

        The half-life is that of `impulse_response`, and the p-values are those of
        `adaptive_test` and `unit_root_test`, all with ``rng=0`` and the number of replicates
        that is printed, which is chosen to take about a second. Nothing is resampled if
        observations x (coefficients + quantiles) exceeds 50,000, or if regressors are computed
        from the response; call those methods instead.

        A model that predicts a plainly stationary series from others, as for growth at
        risk, leads with its coefficients, and gives the unit root one line.

        Parameters
        ----------
        alpha : float
            One less the coverage of the half-life's interval, and of those that a single
            quantile's summary shows for the coefficients.

        Returns
        -------
        Summary
            It prints itself, and has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.

        Examples
        --------
        >>> from qarstats import QuantileAR, datasets
        >>> rate = datasets.load_unemployment().loc["1990":]
        >>> print(QuantileAR(rate, lags=4).fit(0.5).summary())  # doctest: +ELLIPSIS
                                      QuantileAR Results
        ...
        Half-life:      ... months (95% interval ...)
        ...
        """
        return of_fit(summary.summary)(self, alpha)

    def predict(
        self,
        start: Any = None,
        end: Any = None,
        dynamic: Any = False,
        exog: Data = None,
        exog_oos: Data = None,
        *,
        rearrange: bool = False,
        reps: int | None = None,
        rng: Seed = None,
    ) -> pd.DataFrame | pd.Series:
        """Conditional quantiles by date: one step ahead in the sample, forecasts after it.

        Parameters
        ----------
        start, end : int, str or date, optional
            The first and the last date, as labels or positions; by default the
            sample's.
        dynamic : bool, int, str or date
            From where on to forecast, without the observed values: True for ``start``,
            so many dates after it, or a date.
        exog : None
            For other values within the sample, use `apply`.
        exog_oos : array_like, optional
            The other series after the sample: a row a step, and one more for each lead.
        rearrange : bool
            Sort each date's quantiles, so that they do not cross. Forecasts never do.
        reps : int, optional
            The number of paths beyond one step: 9,999, or 999 with terms that are computed
            from the response.
        rng : int or Generator, optional
            By default the paths are the same at every call.

        Returns
        -------
        DataFrame or Series
            Date by quantile, with NaN where a lag or a lead is missing.
        """
        return of_fit(iterated.predict)(
            self,
            start,
            end,
            dynamic,
            exog,
            exog_oos,
            rearrange=rearrange,
            reps=reps,
            rng=rng,
        )

    def _on(
        self,
        endog: Data,
        exog: Data,
        append: bool,
        refit: bool,
        fit_kwargs: dict[str, Any] | None,
    ) -> Self:
        model, estimates = (
            self.model.on_new_data(endog, exog, append),
            self._fit.estimates,
        )
        if not _checks.flag("refit", refit):
            return type(self)(model, Fit.of(model.specification, estimates))
        options = {
            "q": self.q,
            "bandwidth": estimates.rule,
            "cov_type": estimates.cov_type,
        }
        return model.fit(**options | (fit_kwargs or {}))

    def append(
        self,
        endog: Data,
        exog: Data = None,
        refit: bool = False,
        fit_kwargs: dict[str, Any] | None = None,
    ) -> Self:
        """Results for the sample followed by new observations.

        The order, the frequency and a formula's knots stay as they are.

        Parameters
        ----------
        endog, exog : array_like
            The new observations. For a formula, a DataFrame of its variables will do.
        refit : bool
            Whether to estimate the parameters anew, or keep them.
        fit_kwargs : dict, optional
            Changes to the options of ``fit``.

        Returns
        -------
        QARResults
            New results of the same class. These ones stay as they are.

        Examples
        --------
        >>> from qarstats import QuantileAR, datasets
        >>> rate = datasets.load_us_economy()["bill_3_months"]
        >>> results = QuantileAR(rate.iloc[:-12], lags=2).fit(0.5)
        >>> results.append(rate.iloc[-12:]).nobs - results.nobs
        12
        """
        return self._on(endog, exog, True, refit, fit_kwargs)

    def apply(
        self,
        endog: Data,
        exog: Data = None,
        refit: bool = False,
        fit_kwargs: dict[str, Any] | None = None,
    ) -> Self:
        """Results for the same specification on other data.

        As in ``AutoReg``, a trend starts anew at the first of the new dates, and so does
        a wave. To continue them, use `append`.

        Parameters
        ----------
        endog, exog : array_like
            The new observations. For a formula, a DataFrame of its variables will do.
        refit : bool
            Whether to estimate the parameters anew, or keep them.
        fit_kwargs : dict, optional
            Changes to the options of ``fit``.

        Returns
        -------
        QARResults
            New results of the same class. These ones stay as they are.
        """
        return self._on(endog, exog, False, refit, fit_kwargs)

    def save(
        self, fname: str | PathLike | IO[bytes], remove_data: bool = False
    ) -> None:
        """Write the results to a file that every later release can open.

        A warning names any code of yours that the file cannot keep, such as a lambda.

        Parameters
        ----------
        fname : str, path or binary file
            Where to write. If writing fails, an existing file stays as it was.
        remove_data : bool
            Whether the file holds only the estimates and their covariance. These results
            keep their data.
        """
        results = copy.copy(self)
        if remove_data:
            results.remove_data()
        storage.save(saving.state_of(results.model, fit_of(results), self.use_t), fname)

    @classmethod
    def load(cls, fname: str | PathLike | IO[bytes]) -> "QARResults":
        """Read saved results. A file can run code as it opens: load only trusted ones.

        Parameters
        ----------
        fname : str, path or binary file
            What `save` wrote, in this release or an earlier one. A damaged file is refused.

        Returns
        -------
        QARResults
            Of the class that was saved.
        """
        return storage.read(fname, QARResults)

    def __getstate__(self) -> dict[str, Any]:
        return self.__reduce_ex__(4)[1][0]

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple:
        """joblib and Dask reach their workers by protocol 5, so there the code goes along."""
        state = saving.state_of(self.model, self._fit, self.use_t)
        return storage.restore, (storage.stored(state, carry=int(protocol) >= 5),)


class FourierQARResults(QARResults):
    """The `QARResults` of `FourierQAR`."""


class RandomCoefQARResults(QARResults):
    """`QARResults` with the fitted random-coefficient process."""

    process = cached_property(of_fit(fitted_process.process))
    coefficient_moments = property_of_fit(fitted_process.coefficient_moments)
