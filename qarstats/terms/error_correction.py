"""The regressors of an error-correction equation, and the dummies beside them."""

from collections.abc import Callable, Mapping
from typing import Any, Literal, Self, TypeAlias

import numpy as np

from qarstats import _checks
from qarstats._notes import Note
from qarstats._typing import Criterion, Floats
from qarstats.bootstrap.diagnostics import looks_stochastic
from qarstats.data.formula.uses import Uses
from qarstats.data.sample import Sample
from qarstats.regression.block import Block
from qarstats.regression.design import Design, Search
from qarstats.regression.regression import least_squares
from qarstats.terms.base import Columns, Fact, Term, exog_uses, stack
from qarstats.terms.distributed_lags import (
    ROOM,
    DistributedLags,
    OrderChoice,
    OrderSearch,
    columns_of,
    longest_order,
    names_of,
    terms_of,
)

OrderCriterion = Literal["aic", "bic", "hqic"]
Orders: TypeAlias = int | OrderCriterion | Mapping[str, int | OrderCriterion]

_USUAL = 4
"""The search that every replicate repeats goes so far, unless the sample needs more."""
_MARGIN = 2
"""It then goes so far beyond the sample's order, so that replicates can err either way."""


def _is_dummy(column: Floats) -> bool:
    return len(np.unique(column[np.isfinite(column)])) == 2


def _is_line(column: Floats) -> bool:
    steps = np.diff(column)
    steps = steps[np.isfinite(steps)]
    return len(steps) > 1 and np.ptp(steps) <= 1e-8 * np.abs(steps).mean()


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

    def qar_uses(self, sample: Sample) -> dict[str, Uses]:
        return {name: u for name, u in exog_uses(sample).items() if name in self.names}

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
        return self.qar_replaced(
            regressors=names, orders=orders, criteria=criteria, most=1
        )

    def qar_settle(
        self,
        design_with: Callable[[Term], Design],
        search_of: Callable[[Design], Search],
    ) -> Term:
        design = design_with(self)
        own = search_of(design).orders
        if not any(self.criteria):
            return self
        limit = own[-1] if len(own) > 1 else _checks.MAX_REGRESSORS
        usual = _choice(design, tuple(self.criteria), own, min(limit, _USUAL))
        if usual is None:
            return self
        choice = _slower(usual, limit) or usual
        criteria, most, among, _ = choice.search
        return self.qar_replaced(
            orders=list(choice.observed), criteria=list(criteria), most=most, own=among
        )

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

    def qar_uses(self, sample: Sample) -> dict[str, Uses]:
        given, orders = exog_uses(sample), tuple(self.orders)
        x = [given[name] for name in self.regressors]
        uses = [each.shifted(1) for each in x]
        uses += [x[j].differenced().shifted(lag) for j, lag in terms_of(orders)]
        return dict(zip(names_of(tuple(self.regressors), orders), uses, strict=True))

    def qar_block(self, sample: Sample, columns: Columns) -> Block:
        search = OrderSearch(
            tuple(self.criteria), self.most, self.own, self.most <= _USUAL
        )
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


def _choice(
    design: Design, criteria: tuple[Criterion | None, ...], own: range, limit: int
) -> OrderChoice | None:
    """The search up to the limit, or as far as the rows allow."""
    for most in range(limit, 1, -1):
        search = OrderSearch(criteria, most, own[:most], levels=most <= _USUAL)
        choice = OrderChoice(design, search)
        if len(choice.widest.rows) >= ROOM * choice.widest.width:
            return choice
    return None


def _slower(usual: OrderChoice, limit: int) -> OrderChoice | None:
    """A longer search, if the changes of x pass through more slowly than is usual.

    It omits the levels, which would stand in for the late lags, and takes HQIC for BIC,
    which drops a long run of small slopes. Late lags can stand in for the levels too, so
    they must fit better than the usual equation does.
    """
    design, (given, _, own, _) = usual.design, usual.search
    criteria = tuple("hqic" if by == "bic" else by for by in given)
    limit = min(limit, longest_order(design), _checks.MAX_REGRESSORS // len(given) - 2)
    if (far := _choice(design, criteria, own, limit)) is None:
        return None
    longest = max(q for q, by in zip(far.observed, criteria, strict=True) if by)
    if longest <= _USUAL or far.loss(far.observed, False) >= far.loss(
        usual.observed, True
    ):
        return None
    return _choice(design, criteria, own, min(longest + _MARGIN, far.search.most))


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
        if is_regressor and _is_line(_select(sample, [name])[0]):
            raise ValueError(
                f"The regressor {name!r} moves by the same step at every date, so it is a "
                'trend. Remove it, and pass trend="ct".'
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
