"""Parameters, their covariance, and the fit: what any statsmodels result has."""

import copy
import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
import pandas as pd
from statsmodels.stats.contrast import ContrastResults, WaldTestResults
from statsmodels.tsa.base.tsa_model import TimeSeriesModelResults

from qarstats import _checks
from qarstats._cached import cached_property
from qarstats._typing import Data
from qarstats._warnings import calling_module
from qarstats.core.fit import Fit, Model, half_life
from qarstats.dynamics import restrictions
from qarstats.regression import covariance

# What statsmodels' ``summary_col`` needs to give each quantile a column.


class Heading(str):
    """Equal to the response's name, but ``str`` adds the quantile."""

    text = ""

    def __str__(self) -> str:
        return self.text

    def __format__(self, spec: str) -> str:
        return format(super().__str__(), spec)


def is_headed(model: Model) -> bool:
    return isinstance(model.data.ynames, Heading)


def headed(model: Model, fit: Fit) -> Model:
    """A twin of the model, since ``summary_col`` asks the model for a column's heading."""
    heading = Heading(fit.response)
    heading.text = fit.response
    if fit.estimates.scalar:
        heading.text += f" q={fit.quantiles[0]:g}"
    data = copy.copy(model.data)
    for name, value in vars(model.data).items():
        if isinstance(value, dict):  # the cache in which statsmodels keeps the name
            setattr(data, name, value.copy())
    data.ynames = heading
    twin = object.__new__(type(model))
    vars(twin).update(vars(model), data=data)
    return twin


def refuse_summary_col() -> None:
    """Give a hint if ``summary_col`` or stargazer calls, ahead of an error about shapes."""
    caller = calling_module()
    if caller.startswith("stargazer."):
        raise ValueError(
            "Stargazer takes one quantile a column, but these results hold several. "
            "Pass [ResultsWrapper(each) for each in results]."
        )
    if caller == "statsmodels.iolib.summary2":
        raise ValueError(
            "summary_col takes one quantile a column, but these results hold several. "
            "Pass list(results), or [results[0.1], results[0.5]]."
        )


# The results.


View = TypeVar("View", bound="BaseResults")


class BaseResults(TimeSeriesModelResults):
    """Labelled views of the estimates. With a scalar ``q`` the quantile axis is gone."""

    scale = 1.0
    k_constant = 1
    default_model_infos: ClassVar = {"Quantile": lambda results: f"{results.q:g}"}
    """The rows that ``summary_col`` adds to its table."""

    def __init__(self, model: Model, fit: Fit) -> None:
        # The bases' constructors would assign what are properties here.
        if is_headed(model):
            model = headed(model, fit)
        self.model, self.data, self.nobs, self._fit = model, model.data, fit.nobs, fit

    def __repr__(self) -> str:
        fit, quantiles = self._fit, _checks.list_quantiles(self._fit.quantiles)
        return f"<{fit.title} results for {fit.response!r} at {quantiles}>"

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(vars(self))
        return twin

    def __deepcopy__(self, memo: dict) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(copy.deepcopy(vars(self), memo))
        return twin

    def __getitem__(self: View, q: Any) -> View:
        """The results at one fitted quantile, or at a list of them."""
        fit = self._fit.take(self._fit.positions("q", q), np.ndim(q) == 0)
        view = copy.copy(self)
        BaseResults._hold(view, headed(self.model, fit), fit)
        return view

    def _hold(self, model: Model, fit: Fit) -> None:
        """Take another fit, and forget what was computed from the last."""
        for name in list(vars(self)):
            if isinstance(getattr(type(self), name, None), functools.cached_property):
                delattr(self, name)
        self.model, self.data, self._fit = model, model.data, fit

    def __iter__(self) -> Iterator[Self]:
        """The results at each quantile in turn."""
        return (self[q] for q in self._fit.quantiles)

    def __contains__(self, q: Any) -> bool:
        try:
            self._fit.positions("q", q)
        except (KeyError, ValueError):
            return False
        return True

    def initialize(self, *args: Any, **kwargs: Any) -> None:
        """Not available: results do not change. Use ``apply`` or ``fit``."""
        raise NotImplementedError(
            "Results cannot be initialised anew; use apply or fit."
        )

    # Estimates.

    @property
    def q(self) -> Any:
        """The fitted quantile, or the array of them."""
        return (
            self._fit.quantiles[0].item()
            if self._fit.estimates.scalar
            else self._fit.quantiles.copy()
        )

    @property
    def cov_type(self) -> str:
        """The type of covariance."""
        return self._fit.estimates.cov_type

    @property
    def use_t(self) -> bool:
        """Whether p-values and intervals use Student's t law; by default the normal."""
        return self._fit.use_t

    @use_t.setter
    def use_t(self, value: bool) -> None:
        self._fit = replace(self._fit, use_t=bool(value))

    @property
    def df_model(self) -> int:
        """The number of parameters at one quantile."""
        return len(self._fit.names)

    @property
    def df_resid(self) -> int:
        """The observations less the parameters at one quantile."""
        return self.nobs - self.df_model

    @property
    def llf(self) -> float:
        """Not available: there is no likelihood."""
        raise NotImplementedError(
            "Quantile regression has no likelihood; see prsquared."
        )

    @property
    def is_unique(self) -> Any:
        """Whether the linear program has no other solution, by quantile."""
        return self._fit.series(self._fit.estimates.is_unique, "is_unique")

    @cached_property
    def params(self) -> Any:
        """The coefficients, parameter by quantile."""
        return self._fit.frame(self._fit.estimates.params, self._fit.names)

    @cached_property
    def bse(self) -> Any:
        """Standard errors; NaN where the density is undefined."""
        return self._fit.frame(self._fit.standard_errors, self._fit.names)

    @property
    def tvalues(self) -> Any:
        """The parameters over their standard errors."""
        return self.params / self.bse

    @property
    def pvalues(self) -> Any:
        """p-values for a coefficient of zero. They assume stationarity."""
        pvalues = self.to_frame()["pvalue"].to_numpy().reshape(-1, self.df_model)
        return self._fit.frame(pvalues, self._fit.names)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Intervals for the parameters. They assume stationarity.

        For the persistence, use `el_confint`, which holds at a unit root too.

        Parameters
        ----------
        alpha : float
            One less the coverage.

        Returns
        -------
        DataFrame
            A row for each quantile and parameter. The columns 0 and 1 are the ends.
        """
        if not self._fit.estimates.scalar:
            refuse_summary_col()
        limits = self.to_frame(alpha)[["lower", "upper"]].to_numpy()
        return pd.DataFrame(limits, self._fit.joint_index, [0, 1])

    def cov_params(
        self,
        r_matrix: Data = None,
        column: Data = None,
        scale: float | None = None,
        cov_p: Data = None,
        other: Data = None,
    ) -> Any:
        """The covariance of all parameters, quantile by quantile and across quantiles.

        Parameters
        ----------
        r_matrix : array_like, optional
            R, for the covariance of the combinations Rβ.
        column : int or array_like, optional
            The positions of the parameters to keep.
        scale : float, optional
            A factor for the covariance.
        cov_p : array_like, optional
            A covariance to use in place of the estimated one.
        other : array_like, optional
            With ``r_matrix``, the combinations on the other side of the product.

        Returns
        -------
        DataFrame or ndarray
            Labelled by quantile and parameter, unless combinations or columns are chosen.
        """
        if cov_p is None:
            cov_p = covariance.joint(
                self._fit.estimates.cov_factors, self._fit.quantiles
            ) * (1.0 if scale is None else scale)
        if r_matrix is None and column is None and other is None:
            return pd.DataFrame(
                np.asarray(cov_p), self._fit.joint_index, self._fit.joint_index
            )
        return super().cov_params(r_matrix, column, None, np.asarray(cov_p), other)

    @property
    def normalized_cov_params(self) -> pd.DataFrame:
        """The same as ``cov_params()``, since ``scale`` is 1."""
        return self.cov_params()

    @property
    def persistence(self) -> Any:
        """The sum of the autoregressive coefficients, α(τ).

        It is the slope of the τ-th conditional quantile in the series' level. If it rises
        with τ, a high level is followed by a wider spread. It is not the rate at which a
        shock of that size dies out; for that, see `impulse_response`.
        """
        return self._fit.series(self._fit.persistence, "persistence")

    @property
    def half_life(self) -> Any:
        """The papers' half-life, log ½ / log α(τ): ``inf`` from 1 up, and 0 from 0 down.

        It counts the periods that a level would take to halve if that same quantile came
        up at every date, and ignores the lagged differences. Use it to compare with the
        papers. The half-life of a shock is ``impulse_response().half_life``.
        """
        self._fit.require_root("half_life")
        return self._fit.series(half_life(self._fit.persistence), "half_life")

    # The fit.

    @cached_property
    def resid(self) -> Any:
        """The residuals, date by quantile."""
        return self._fit.frame(self._fit.residuals(), self._fit.specification.dates)

    @cached_property
    def fittedvalues(self) -> Any:
        """The fitted conditional quantiles, date by quantile."""
        fitted = self._fit.target - self._fit.residuals()
        return self._fit.frame(fitted, self._fit.specification.dates)

    @property
    def prsquared(self) -> Any:
        """The pseudo-R² of Koenker and Machado (1999), against an intercept alone."""
        return self._fit.series(self._fit.pseudo_r2, "prsquared")

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The estimates as a tidy table.

        Parameters
        ----------
        alpha : float
            One less the coverage of the intervals, which assume stationarity.

        Returns
        -------
        DataFrame
            A row for each ``quantile`` and ``parameter``, with the ``estimate``,
            ``std_err``, ``tvalue``, ``pvalue``, ``lower`` and ``upper``.
        """
        return self._fit.tidy(alpha)

    def remove_data(self) -> None:
        """Drop everything as long as the sample; keep the estimates and their covariance."""
        model = self.model.shell(self._fit.response, self._fit.names)
        self._hold(model, self._fit.without_data())

    # Restrictions.

    def t_test(
        self, r_matrix: Data, cov_p: Data = None, use_t: bool | None = None
    ) -> ContrastResults:
        """Test each linear restriction, as in statsmodels. It assumes stationarity.

        Parameters
        ----------
        r_matrix : str, array_like or (R, r)
            The restrictions. With several quantiles, parameters are named like
            ``"y.L1[0.1]"``, and a matrix has its columns quantile by quantile.
        cov_p : array_like, optional
            A covariance to use in place of the estimated one.
        use_t : bool, optional
            Whether p-values use Student's law; by default as the results' ``use_t``.

        Returns
        -------
        ContrastResults
            statsmodels' table of each restriction's estimate, error and p-value.
        """
        use_t = self.use_t if use_t is None else use_t
        return restrictions.t_test(self._fit, r_matrix, cov_p, use_t)

    def wald_test(
        self,
        r_matrix: Data,
        cov_p: Data = None,
        invcov: Data = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool | None = True,
    ) -> ContrastResults:
        """Test linear restrictions jointly, as in statsmodels. It assumes stationarity.

        Parameters
        ----------
        r_matrix : str, array_like or (R, r)
            The restrictions. With several quantiles, parameters are named like
            ``"y.L1[0.1]"``, and a matrix has its columns quantile by quantile.
        cov_p : array_like, optional
            A covariance to use in place of the estimated one.
        invcov : array_like, optional
            The inverse of the restrictions' covariance, if you have it.
        use_f : bool, optional
            Whether to use the F law in place of chi-squared; by default as ``use_t``.
        df_constraints : int, optional
            The degrees of freedom; by default the number of independent restrictions.
        scalar : bool
            Whether a statistic is a float, or an array as in older statsmodels.

        Returns
        -------
        ContrastResults
            statsmodels' outcome, with the ``statistic`` and its ``pvalue``.
        """
        use_f = self.use_t if use_f is None else use_f
        return restrictions.wald_test(
            self._fit, r_matrix, cov_p, invcov, use_f, df_constraints, scalar
        )

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Sequence[tuple[str, Data]] | None = None,
        combine_terms: Sequence[str] | None = None,
        scalar: bool | None = True,
    ) -> WaldTestResults:
        """A Wald test of each term, as in statsmodels, for a single quantile.

        Parameters
        ----------
        skip_single : bool
            Whether to leave out the terms that have one column.
        extra_constraints : sequence of (str, array_like), optional
            Further restrictions, each with its name.
        combine_terms : sequence of str, optional
            Each text gets a joint test of the terms whose names contain it.
        scalar : bool
            Whether a statistic is a float, or an array as in older statsmodels.

        Returns
        -------
        WaldTestResults
            statsmodels' outcome, whose ``table`` has a row for each term.
        """
        return restrictions.wald_test_terms(
            self._fit, skip_single, extra_constraints or [], combine_terms or [], scalar
        )

    def t_test_pairwise(self, *args: Any, **kwargs: Any) -> Any:
        """Not available; write the contrasts for `t_test`."""
        raise NotImplementedError(
            "t_test_pairwise is not available; write the contrasts for t_test."
        )
