"""The regressors of an error-correction equation, and the dummies beside them."""

from collections.abc import Callable, Mapping
from typing import Any, Literal, Self, TypeAlias

import numpy as np

from qarstats import _checks
from qarstats._notes import Note
from qarstats._typing import Criterion, Floats
from qarstats.data.sample import Sample
from qarstats.inference.limits.diagnostics import looks_stochastic
from qarstats.inference.long_run.distributed_lags import (
    DistributedLags,
    OrderChoice,
    OrderSearch,
    columns_of,
    names_of,
)
from qarstats.inference.regression.block import Block
from qarstats.inference.regression.design import Design, Search
from qarstats.inference.regression.regression import least_squares
from qarstats.terms.base import Columns, Fact, Term, stack

OrderCriterion = Literal["aic", "bic", "hqic"]
Orders: TypeAlias = int | OrderCriterion | Mapping[str, int | OrderCriterion]

_MOST_CHOSEN = 4
_ROWS_A_COEFFICIENT = 4
"""The search stops at the orders that leave so many."""


def _is_dummy(column: Floats) -> bool:
    return len(np.unique(column[np.isfinite(column)])) == 2


def _fixed_columns(sample: Sample, named: list[str]) -> list[str]:
    """The columns of ``exog`` that are named, and those that a formula codes as dummies."""
    terms = {name.partition("[")[0] for name in sample.exog_names}
    if unknown := [name for name in named if name not in {*sample.exog_names, *terms}]:
        raise ValueError(
            f"fixed names {unknown[0]!r}; the columns are {list(sample.exog_names)}."
        )
    return [
        name
        for name, column in zip(sample.exog_names, sample.exog, strict=True)
        if name in named or (sample.formula is not None and _is_dummy(column))
    ]


def _select(sample: Sample, names: list[str]) -> Floats:
    return sample.exog[[sample.exog_names.index(name) for name in names]]


class Dummies(Term):
    """The columns of the sample's ``exog`` that keep their values in every replicate."""

    role = "fixed"

    def __init__(self, names: list[str]) -> None:
        self.names = names

    def qar_learn(self, sample: Sample) -> Self:
        return self.qar_replaced(names=_fixed_columns(sample, self.names))

    def qar_caveats(self, sample: Sample, degree: int) -> list[str]:
        return [
            Note(
                f"The column {name!r} looks stochastic, but it enters as a dummy does, "
                "which can distort the p-values.",
                "Move it from fixed to the regressors; those may be stationary.",
            )
            for name, column in self.qar_evaluate(sample).items()
            if looks_stochastic(column)
        ]

    def qar_evaluate(self, sample: Sample) -> Columns:
        return dict(zip(self.names, _select(sample, self.names), strict=True))

    def qar_facts(self, sample: Sample) -> list[Fact]:
        return [("Fixed", ", ".join(self.names))] if self.names else []

    def saved_attributes(self) -> dict[str, Any]:
        return {"names": self.names}


class ErrorCorrection(Term):
    """x[t-1] and Δx from lag 0, for each column of the sample's ``exog`` but the ``fixed``."""

    role = "covariate"
    qar_qualifier = "error-correction"

    def __init__(self, lags: Orders, fixed: list[str]) -> None:
        self.lags, self.fixed = lags, fixed
        self.regressors: list[str] = []
        self.orders: list[int] = []
        self.criteria: list[Criterion | None] = []
        self.most, self.own = 1, range(1, 2)

    def qar_learn(self, sample: Sample) -> Self:
        fixed = _fixed_columns(sample, self.fixed)
        names = [name for name in sample.exog_names if name not in fixed]
        _check_regressors(sample, names)
        given = _by_column(self.lags, names)
        orders = [1 if isinstance(order, str) else order for order in given]
        width = sum(orders) + len(names)
        _checks.within_limit("regressors", width, _checks.MAX_REGRESSORS)
        criteria = [order if isinstance(order, str) else None for order in given]
        return self.qar_replaced(regressors=names, orders=orders, criteria=criteria)

    def qar_settle(
        self,
        design_with: Callable[[Term], Design],
        search_of: Callable[[Design], Search],
    ) -> Term:
        design = design_with(self)
        own = search_of(design).orders
        if not any(self.criteria):
            return self
        limit = min(_MOST_CHOSEN, own[-1]) if len(own) > 1 else _MOST_CHOSEN
        for most in range(limit, 1, -1):
            among = own[:most]
            choice = OrderChoice(design, OrderSearch(tuple(self.criteria), most, among))
            if len(choice.widest.rows) >= _ROWS_A_COEFFICIENT * choice.widest.width:
                (orders,) = choice.orders(design.paths[None]).tolist()
                return self.qar_replaced(orders=orders, most=most, own=among)
        return self

    def qar_check(self, sample: Sample, design: Design) -> None:
        if not design.has_root:
            raise ValueError(
                f"An error-correction model needs {sample.name}.L1, but "
                f"{', '.join(design.names('response'))} take its place. Remove them."
            )

    def qar_evaluate(self, sample: Sample) -> Columns:
        orders = tuple(self.orders)
        columns = columns_of(_select(sample, self.regressors), orders)
        return dict(zip(names_of(tuple(self.regressors), orders), columns, strict=True))

    def qar_block(self, sample: Sample, columns: Columns) -> Block:
        search = OrderSearch(tuple(self.criteria), self.most, self.own)
        return DistributedLags(
            "covariate",
            tuple(columns),
            stack(columns, sample),
            _select(sample, self.regressors),
            tuple(self.regressors),
            tuple(self.orders),
            search if self.most > 1 else None,
        )

    def qar_facts(self, sample: Sample) -> list[Fact]:
        described = zip(self.regressors, self.orders, self.criteria, strict=True)
        return [
            (
                "Regressor",
                f"{name}, q = {q}" + (f", chosen by {by.upper()}" if by else ""),
            )
            for name, q, by in described
        ]

    def saved_attributes(self) -> dict[str, Any]:
        kept = ("regressors", "orders", "criteria", "most", "own")
        return {name: getattr(self, name) for name in kept}


def _by_column(orders: Orders, names: list[str]) -> list[int | Criterion]:
    def checked(option: str, order: object) -> int | Criterion:
        if isinstance(order, str):
            return _checks.option(
                f"{option}, unless it is an integer,", order, OrderCriterion
            )
        return _checks.integer(option, order, 1, _checks.MAX_REGRESSORS)

    if not isinstance(orders, Mapping):
        return [checked("exog_lags", orders)] * len(names)
    if unknown := [name for name in orders if name not in names]:
        raise ValueError(f"exog_lags names {unknown[0]!r}; the regressors are {names}.")
    return [checked(f"exog_lags[{name!r}]", orders.get(name, "bic")) for name in names]


def _check_regressors(sample: Sample, names: list[str]) -> None:
    """Refuse what cannot have a long-run slope of its own."""
    if not names:
        raise ValueError(
            f"QuantileARDL needs a regressor in exog, other than dummies and "
            f"{sample.name!r} itself. Without one, use QuantileAR."
        )
    series = np.vstack([_select(sample, names), sample.y])
    series = series[:, np.isfinite(series).all(axis=0)]
    if series.shape[1] <= 2 * len(series):  # the check of the length will speak
        return
    centred = series - series.mean(axis=1, keepdims=True)
    for j, name in enumerate([*names, sample.name]):
        is_regressor = j < len(names)
        if np.ptp(series[j]) == 0 and is_regressor:
            raise ValueError(
                f"The regressor {name!r} is constant. Remove it; the model adds the "
                "intercept itself."
            )
        if _is_dummy(series[j]) and is_regressor:
            raise ValueError(
                f"The regressor {name!r} takes only two values, so it has no long-run "
                f"slope. Pass a dummy as fixed, for instance fixed=[{name!r}]."
            )
        size, weights = centred[j].std(), least_squares(centred[:j], centred[j])
        if (centred[j] - weights @ centred[:j]).std() < 1e-10 * size:
            used = np.abs(weights) * centred[:j].std(axis=1) > 1e-7 * size
            others = ", ".join(repr(names[i]) for i in np.flatnonzero(used))
            raise ValueError(
                f"The regressor {name!r} repeats {others}, up to units: they are "
                "collinear. Remove one of them."
                if is_regressor
                else f"The response {name!r} is among the regressors: it is an exact "
                f"linear function of {others}. Remove it from exog; the model adds the "
                "response's lags itself."
            )
