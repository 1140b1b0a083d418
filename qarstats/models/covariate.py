"""The model of Galvao (2009)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from qarstats import _checks
from qarstats._typing import Criterion, Data
from qarstats._warnings import warn
from qarstats.inference.design import Design
from qarstats.inference.diagnostics import looks_integrated
from qarstats.models import identification
from qarstats.models.base import QARModel
from qarstats.models.options import order_or_criterion

Orders: TypeAlias = int | Criterion | Mapping[str, int | Criterion]

_MOST_CHOSEN = 4


class CovariateQAR(QARModel):
    """Quantile autoregression with stationary covariates (Galvao 2009, equation 4).

    A covariate that moves with the series' shocks takes noise out of the regression,
    and the tests gain power. Replicates draw the covariates together with the series.

    Parameters
    ----------
    endog : array_like
    exog : array_like
        The stationary covariates.
    exog_lags, exog_leads : int, str or dict
        How many lags and leads of each covariate enter beside its current value: a
        number, a criterion that chooses up to 4, or a dict of either by column, in
        which an absent column gets 0.
    **options
        Those of `QuantileAR`.

    Attributes
    ----------
    exog_lags, exog_leads : dict
        The numbers of lags and leads in use, by column.
    """

    _stochastic_exog = True

    def __init__(
        self,
        endog: Data,
        exog: Data = None,
        *,
        exog_lags: Orders = 0,
        exog_leads: Orders = 0,
        **options: Any,
    ) -> None:
        super().__init__(endog, exog, **options)
        if not self._sample.exog_names:
            raise ValueError(
                "CovariateQAR needs a covariate in exog. Without one, use QuantileAR."
            )
        self._orders = [
            self._by_column("exog_lags", exog_lags),
            self._by_column("exog_leads", exog_leads),
        ]

    @property
    def exog_lags(self) -> dict[str, int]:
        return self._reach(1)

    @property
    def exog_leads(self) -> dict[str, int]:
        return self._reach(-1)

    def _reach(self, sign: int) -> dict[str, int]:
        names, shifts = self._sample.exog_names, self._design.shifts
        return {
            name: max(sign * lag for row, lag in shifts if row == j)
            for j, name in enumerate(names, 1)
        }

    def _by_column(self, option: str, orders: Orders) -> list[int | Criterion]:
        names = self._sample.exog_names
        if not isinstance(orders, Mapping):
            return [order_or_criterion(option, orders, 0)] * len(names)
        if unknown := [name for name in orders if name not in names]:
            raise ValueError(
                f"{option} names {unknown[0]!r}; the covariates are {list(names)}."
            )
        return [
            order_or_criterion(f"{option}[{name!r}]", orders.get(name, 0), 0)
            for name in names
        ]

    def _specify(self, design: Design) -> Design:
        degree = max(len(self.trend) - 1, 0)
        for name, column in zip(self._sample.exog_names, design.paths[1:], strict=True):
            if looks_integrated(column, degree):
                warn(
                    f"The covariate {name!r} looks integrated: a Dickey-Fuller test "
                    "does not reject a unit root in it. The tests need stationary "
                    "covariates; consider its difference."
                )
        return self._choose_orders(design)

    def _choose_orders(self, design: Design) -> Design:
        """Improve one covariate's lags or leads at a time, on one common sample."""
        chosen = np.array(
            [[isinstance(order, str) for order in row] for row in self._orders]
        )
        orders = np.array(
            [
                [0 if isinstance(order, str) else order for order in row]
                for row in self._orders
            ]
        )
        _checks.within_limit(
            "regressors", int(orders.sum()) + orders.shape[1], _checks.MAX_REGRESSORS
        )

        def with_orders(counts: Any) -> Design:
            pairs = enumerate(zip(*counts.tolist(), strict=True), 1)
            shifts = [
                (row, lag)
                for row, (lags, leads) in pairs
                for lag in (*range(lags + 1), *range(-1, -leads - 1, -1))
            ]
            return replace(design, shifts=tuple(shifts))

        for most in range(_MOST_CHOSEN * chosen.any(), -1, -1):
            widest = with_orders(orders + most * chosen)
            if len(widest.rows) >= 4 * identification.width(widest):
                break
        search = self._search(widest)
        common = np.isin(np.arange(design.length), widest.rows)

        def score(counts: Any, criterion: Criterion) -> float:
            candidate = replace(with_orders(counts), allowed=common)
            by = replace(search, criterion=criterion)
            return candidate.criteria(by, design.paths[None], design.extras[None])[
                0
            ].min()

        for _ in range(5):
            before = orders.copy()
            for side, column in np.argwhere(chosen):
                trials = np.repeat(orders[None], most + 1, axis=0)
                trials[:, side, column] = range(most + 1)
                orders = min(
                    trials, key=lambda counts: score(counts, self._orders[side][column])
                )
            if (orders == before).all():
                break
        return with_orders(orders)

    def _facts(self) -> list[tuple[str, str]]:
        leads = self.exog_leads
        return [
            ("Covariate", f"{name} (lags: {lags}, leads: {leads[name]})")
            for name, lags in self.exog_lags.items()
        ]
