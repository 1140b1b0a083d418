"""The model of Cho, Kim and Shin (2015)."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from qarstats._typing import Data
from qarstats.data.frames import column_names
from qarstats.data.tables.rows import side_by_side
from qarstats.models.base import QARModel
from qarstats.models.construction import Origin
from qarstats.results.ardl import QuantileARDLResults
from qarstats.terms.base import Term, checked_terms
from qarstats.terms.error_correction import Dummies, ErrorCorrection, Orders


class QuantileARDL(QARModel[QuantileARDLResults]):
    """Quantile autoregressive distributed lags, in error-correction form.

    The τ-th quantile of Δy[t] is linear in the deterministic terms, y[t-1], x[t-1], the
    lags of Δy, and Δx from lag 0. The slope ζ(τ) of y[t-1] is the speed of adjustment,
    and the long-run slope β(τ) is minus that of x[t-1] over it.

    Parameters
    ----------
    endog : array_like
        The series that adjusts, in levels.
    exog : array_like
        The regressors, in levels. Each may have a unit root or be stationary.
    exog_lags : int, {"bic", "aic", "hqic"} or dict
        The order q, which gives x[t-1] and Δx at the lags 0 to q - 1, as ``order=q``
        does in statsmodels' ``UECM``. A criterion chooses it from 1 to 4 for each
        regressor, and the tests of cointegration choose again in every replicate. A
        dict gives either by column, with ``"bic"`` for an absent one.
    fixed : array_like, str or sequence of str, optional
        Dummies, which enter without lags: their values, or the names of columns of
        ``exog``. A formula's categories and dummies are fixed by themselves.
        ``forecast``, ``append`` and ``apply`` take their new values as further columns
        of ``exog``.
    **options
        Those of `QuantileAR`: ``lags``, ``trend``, ``terms``, ``missing`` and the rest.

    Attributes
    ----------
    exog_lags : dict
        The orders in use, by regressor.

    References
    ----------
    Cho, J. S., Kim, T. and Shin, Y. (2015). Quantile cointegration in the autoregressive
    distributed-lag modeling framework. *Journal of Econometrics* 188, 281-300.

    Examples
    --------
    >>> from qarstats import datasets
    >>> rates = datasets.load_us_economy()
    >>> model = QuantileARDL(rates["bond_1_year"], rates["bill_3_months"])
    >>> model.fit([0.25, 0.5, 0.75]).long_run.round(2).to_numpy()
    array([[0.95, 1.06, 1.21]])
    """

    results_class = QuantileARDLResults
    needs_covariates = True

    def __init__(
        self,
        endog: Data,
        exog: Data = None,
        *,
        exog_lags: Orders = "bic",
        fixed: Data = None,
        terms: Sequence[Term] = (),
        **options: Any,
    ) -> None:
        names = _as_names(fixed)
        if names is None:
            if self._origin.formula is not None:
                raise ValueError(
                    'With a formula, write the dummies in it, as in "y ~ x + crisis". '
                    "There fixed takes only the names of its columns."
                )
            endog, exog, names = _joined(endog, exog, fixed)
        own = [ErrorCorrection(exog_lags, names), Dummies(names)]
        super().__init__(endog, exog, terms=[*own, *checked_terms(terms)], **options)

    @property
    def exog_lags(self) -> dict[str, int]:
        term = self.specification.term(ErrorCorrection)
        return dict(zip(term.regressors, term.orders, strict=True))

    def _construct(
        self, arguments: tuple, options: dict[str, Any], origin: Origin
    ) -> None:
        super()._construct(arguments, options, origin)
        if "fixed" in self._keywords:  # on new data, its values come with exog
            self._keywords["fixed"] = self.specification.term(Dummies).names


def _as_names(fixed: Data) -> list[str] | None:
    """The option ``fixed`` as names of columns, unless it holds values."""
    if fixed is None or isinstance(fixed, str):
        return [] if fixed is None else [fixed]
    if isinstance(fixed, list | tuple) and all(isinstance(n, str) for n in fixed):
        return list(fixed)
    return None


def _joined(endog: Data, exog: Data, fixed: Data) -> tuple[Data, Data, list[str]]:
    """The response, all other columns beside it, and the names of the fixed ones."""
    response, regressors = side_by_side(endog, exog)
    try:
        response, dummies = side_by_side(response, fixed)
    except ValueError as error:
        raise ValueError(str(error).replace("exog", "fixed")) from None
    names = column_names(dummies, "fixed{}")
    parts = [each.reset_index(drop=True) for each in (regressors, dummies)]
    joined = pd.concat(parts, axis=1)
    joined.columns = pd.Index(column_names(regressors, "x{}") + names)
    return response, joined.set_axis(response.index), names
