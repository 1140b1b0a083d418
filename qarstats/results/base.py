"""Parameters, their covariance, and the fit: what any statsmodels result has."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri
from statsmodels.tsa.base.tsa_model import TimeSeriesModelResults

from qarstats import _checks
from qarstats._cached import cached_property
from qarstats._typing import Data, Floats
from qarstats.inference import covariance
from qarstats.inference.design import Design
from qarstats.inference.regression import inner
from qarstats.results.estimates import Estimates

if TYPE_CHECKING:
    from qarstats.models.base import QARModel


def half_life(root: Floats) -> Floats:
    """The periods until root^t is one half: infinite from 1 up, and 0 from 0 down."""
    with np.errstate(divide="ignore"):
        periods = np.log(0.5) / np.log(np.maximum(root, 0.0))
    return np.where(root >= 1.0 - 1e-12, np.inf, periods)


class BaseResults(TimeSeriesModelResults):
    """Labelled views of the estimates. With a scalar ``q`` the quantile axis is gone."""

    scale = 1.0
    k_constant = 1
    _use_t = False

    def __init__(self, model: "QARModel", estimates: Estimates) -> None:
        # The bases' constructors would assign what are properties here.
        self.model, self.data, self._estimates = model, model.data, estimates
        self.nobs, self._has_root = model.nobs, model._design.has_root

    def __repr__(self) -> str:
        quantiles = _checks.list_quantiles(self._quantiles)
        return f"<{self.model._title} results for {self.model.endog_names!r} at {quantiles}>"

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(vars(self))
        return twin

    def __deepcopy__(self, memo: dict) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(copy.deepcopy(vars(self), memo))
        return twin

    def __getitem__(self, q: Any) -> Self:
        """The results at one fitted quantile, or at a list of them."""
        positions = self._positions("q", q)
        view = copy.copy(self)
        for name in list(vars(view)):
            if isinstance(getattr(type(self), name, None), type(BaseResults.bse)):
                del view.__dict__[name]
        view._estimates = self._estimates.take(positions, np.ndim(q) == 0)
        if "_pseudo_r2" in vars(self):
            view.__dict__["_pseudo_r2"] = self._pseudo_r2[positions]
        return view

    def __iter__(self) -> Iterator[Self]:
        """The results at each quantile in turn."""
        return (self[q] for q in self._quantiles)

    def __contains__(self, q: Any) -> bool:
        try:
            self._positions("q", q)
        except (KeyError, ValueError):
            return False
        return True

    def initialize(self, *args: Any, **kwargs: Any) -> None:
        """Not available: results do not change. Use ``apply`` or ``fit``."""
        raise NotImplementedError(
            "Results cannot be initialised anew; use apply or fit."
        )

    # Labels.

    @property
    def _design(self) -> Design:
        return self.model._design

    @property
    def _quantiles(self) -> Floats:
        return self._estimates.quantiles

    @property
    def _names(self) -> list[str]:
        return list(self.data.xnames)

    @property
    def _columns(self) -> pd.Index:
        return pd.Index(self._quantiles, name="quantile")

    @property
    def _dates(self) -> pd.Index:
        rows = self._design.rows
        whole = rows[-1] - rows[0] + 1 == len(rows)
        return self.model._sample.timeline.index[
            slice(rows[0], rows[-1] + 1) if whole else rows
        ]

    @property
    def _joint_index(self) -> pd.Index:
        if self._estimates.scalar:
            return pd.Index(self._names)
        pairs = [(q, name) for q in self._quantiles for name in self._names]
        return pd.MultiIndex.from_tuples(pairs, names=["quantile", "parameter"])

    def _positions(self, name: str, q: Any) -> list[int]:
        fitted = self._quantiles.tolist()
        wanted = _checks.quantiles(name, q).tolist()
        if absent := [value for value in wanted if value not in fitted]:
            error = KeyError if name == "q" else ValueError
            raise error(
                f"{absent[0]:g} was not fitted; there is "
                f"{_checks.list_quantiles(self._quantiles)}."
            )
        return [fitted.index(value) for value in wanted]

    def _series(self, values: Any, name: str) -> Any:
        """A value a quantile."""
        if self._estimates.scalar:
            return values[0].item()
        return pd.Series(values, self._columns, name=name, copy=True)

    def _frame(self, values: Floats, index: Any) -> Any:
        """A column a quantile; ``values`` has the quantile first."""
        if self._estimates.scalar:
            return pd.Series(values[0], index, copy=True)
        return pd.DataFrame(values.T, index, self._columns, copy=True)

    def _require_root(self, what: str) -> None:
        if not self._has_root:
            terms = dict.fromkeys(
                name.rsplit("[", 1)[0] for name in self.model._columns[1]
            )
            raise ValueError(
                f"{what} needs a single autoregressive root, but {', '.join(terms)} "
                f"takes the place of {self.model.endog_names}.L1, so the model has "
                "none. Fit a model that is linear in the first lag."
            )

    # Estimates.

    @property
    def q(self) -> Any:
        """The fitted quantile, or the array of them."""
        return (
            self._quantiles[0].item()
            if self._estimates.scalar
            else self._quantiles.copy()
        )

    @property
    def cov_type(self) -> str:
        """The type of covariance."""
        return self._estimates.cov_type

    @property
    def df_model(self) -> int:
        """The number of parameters at one quantile."""
        return len(self._names)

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
        return self._series(self._estimates.is_unique, "is_unique")

    @cached_property
    def params(self) -> Any:
        """The coefficients, parameter by quantile."""
        return self._frame(self._estimates.params, self._names)

    @property
    def _standard_errors(self) -> Floats:
        roots, q = self._estimates.roots, self._quantiles[:, None]
        return np.sqrt(q * (1.0 - q) * inner(roots, roots))

    @cached_property
    def bse(self) -> Any:
        """Standard errors; NaN where the density is undefined."""
        return self._frame(self._standard_errors, self._names)

    @property
    def tvalues(self) -> Any:
        """The parameters over their standard errors."""
        return self.params / self.bse

    @property
    def pvalues(self) -> Any:
        """Normal p-values for a coefficient of zero. They assume stationarity."""
        return 2.0 * ndtr(-abs(self.tvalues))

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Normal intervals, by quantile and parameter. They assume stationarity.

        For the persistence, use `el_confint`.
        """
        margin = (
            ndtri(1.0 - _checks.number("alpha", alpha, 0, 1) / 2.0)
            * self._standard_errors.ravel()
        )
        params = self._estimates.params.ravel()
        return pd.DataFrame({0: params - margin, 1: params + margin}, self._joint_index)

    def cov_params(
        self,
        r_matrix: Data = None,
        column: Data = None,
        scale: float | None = None,
        cov_p: Data = None,
        other: Data = None,
    ) -> Any:
        """The covariance of all parameters, quantile by quantile and across quantiles.

        The arguments are those of statsmodels.
        """
        if cov_p is None:
            cov_p = covariance.joint(self._estimates.roots, self._quantiles) * (
                1.0 if scale is None else scale
            )
        if r_matrix is None and column is None and other is None:
            return pd.DataFrame(np.asarray(cov_p), self._joint_index, self._joint_index)
        return super().cov_params(r_matrix, column, None, np.asarray(cov_p), other)

    @property
    def normalized_cov_params(self) -> pd.DataFrame:
        """The same as ``cov_params()``, since ``scale`` is 1."""
        return self.cov_params()

    @property
    def _persistence(self) -> Floats:
        self._require_root("persistence")
        return 1.0 + self._estimates.coefficients[:, -1]

    @property
    def persistence(self) -> Any:
        """The sum of the autoregressive coefficients, α(τ)."""
        return self._series(self._persistence, "persistence")

    @property
    def half_life(self) -> Any:
        """log ½ / log α(τ), in periods: ``inf`` from 1 up, and 0 from 0 down."""
        self._require_root("half_life")
        return self._series(half_life(self._persistence), "half_life")

    # The fit.

    def _residuals(self, positions: int | slice = slice(None)) -> Floats:
        regression = self._design.observed
        return (
            regression.change[0]
            - self._estimates.coefficients[positions] @ regression.x[0]
        )

    @cached_property
    def resid(self) -> Any:
        """The residuals, date by quantile."""
        return self._frame(self._residuals(), self._dates)

    @cached_property
    def fittedvalues(self) -> Any:
        """The fitted conditional quantiles, date by quantile."""
        return self._frame(
            self._design.paths[0, self._design.rows] - self._residuals(), self._dates
        )

    @cached_property
    def _pseudo_r2(self) -> Floats:
        y = np.sort(self._design.paths[0, self._design.rows])

        def loss(resid: Floats, tau: float) -> float:
            return float(resid @ (tau - (resid < 0)))

        ratios = [
            loss(self._residuals(g), tau) / loss(y - y[int(tau * len(y))], tau)
            for g, tau in enumerate(self._quantiles)
        ]
        return 1.0 - np.array(ratios)

    @property
    def prsquared(self) -> Any:
        """The pseudo-R² of Koenker and Machado (1999), against an intercept alone."""
        return self._series(self._pseudo_r2, "prsquared")

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """A tidy table with a row for each quantile and parameter."""
        limits = self.conf_int(alpha).to_numpy()
        estimate, error = self._estimates.params.ravel(), self._standard_errors.ravel()
        return pd.DataFrame(
            {
                "quantile": np.repeat(self._quantiles, self.df_model),
                "parameter": self._names * len(self._quantiles),
                "estimate": estimate,
                "std_err": error,
                "tvalue": estimate / error,
                "pvalue": 2.0 * ndtr(-np.abs(estimate / error)),
                "lower": limits[:, 0],
                "upper": limits[:, 1],
            }
        )

    def remove_data(self) -> None:
        """Drop everything as long as the sample; keep the estimates and their covariance."""
        roots, _ = self._estimates.roots, self._pseudo_r2
        self.model = self.model._without_data()
        self.data = self.model.data
        self._estimates = replace(self._estimates, model=self.model)
        vars(self._estimates)["roots"] = roots
        for name in ("resid", "fittedvalues"):
            self.__dict__.pop(name, None)
