"""The model of Cho, Kim and Shin (2015)."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import pandas as pd

from qarstats._typing import Data
from qarstats.cointegration.test import NO_COINTEGRATION
from qarstats.data.formula.formula import callers_names
from qarstats.data.frames import as_frame, as_table, column_names, has_index
from qarstats.data.tables.rows import align, side_by_side
from qarstats.models.base import Origin, QARModel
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
        regressor, and the tests of cointegration choose again in every replicate. If
        Δx passes through more slowly, the search goes on to about 12 (n/100)^¼, or to
        ``max_lags`` if that is less, with HQIC in place of BIC. A dict gives either by
        column, with ``"bic"`` for an absent one.
    fixed : array_like, str or sequence of str, optional
        Dummies, which enter without lags: their values, or the names of columns of
        ``exog``. ``forecast``, ``append`` and ``apply`` take their new values as further
        columns of ``exog``.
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
    array([[0.98, 1.07, 1.24]])
    """

    results_class = QuantileARDLResults
    hypothesis = NO_COINTEGRATION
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
            endog, exog, names = _joined(endog, exog, fixed)
        own = [ErrorCorrection(exog_lags, names), Dummies(names)]
        super().__init__(endog, exog, terms=[*own, *checked_terms(terms)], **options)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Data,
        subset: Data = None,
        *,
        eval_env: int | Mapping[str, Any] = 0,
        fixed: Data = None,
        **options: Any,
    ) -> Self:
        """Create a model from a formula in levels, such as ``"y ~ x + crisis"``.

        The model adds the intercept, the lags and the differences itself. Categories, and
        columns with only two values, enter as dummies.

        Parameters
        ----------
        formula : str
            The series that adjusts, ``~``, and the regressors.
        data : DataFrame or dict of columns
            The formula's variables, with the dates in the index or in a column.
        subset : array_like, optional
            The rows to use, as ``data.loc`` takes them.
        eval_env : int or mapping
            How many frames above the caller to look for names, or the names.
        fixed : array_like, str or sequence of str, optional
            Further columns that enter without lags: terms of the formula, columns of
            ``data``, or values for each of its rows.
        **options
            The model's options.

        Returns
        -------
        QuantileARDL
        """
        names, data = _as_names(fixed), data if fixed is None else as_table(data)
        if names is None:
            dummies = as_frame(fixed, "fixed").astype(float)
            if not has_index(fixed) and len(dummies) == len(data):
                dummies = dummies.set_axis(data.index)
            names = column_names(dummies, "fixed{}")
            dummies = align(dummies.set_axis(names, axis=1), data, "fixed")
            data = data.assign(**dict(dummies.items()))
        terms = [n if n.isidentifier() or n not in data else f"Q({n!r})" for n in names]
        if terms:  # patsy drops those that the formula has already
            formula = " + ".join([formula, *terms])
        known = callers_names(eval_env)
        return super().from_formula(
            formula, data, subset, eval_env=known, fixed=terms, **options
        )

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
