"""Stationary covariates with their lags and leads (Galvao 2009, equation 4)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self, TypeAlias

import numpy as np

from qarstats import _checks
from qarstats._notes import Note
from qarstats._typing import Criterion, Ints
from qarstats.bootstrap.diagnostics import looks_integrated
from qarstats.data.formula.uses import Uses
from qarstats.data.sample import Sample
from qarstats.regression import selection
from qarstats.regression.block import Block, Lagged, shifted
from qarstats.regression.design import Design, Search
from qarstats.terms.base import Columns, Fact, Term, exog_uses, stack

Orders: TypeAlias = int | Criterion | Mapping[str, int | Criterion]

_MOST_CHOSEN = 4


class Covariates(Term):
    """The sample's ``exog``, which replicates draw together with the response."""

    role = "covariate"
    qar_qualifier = "covariate"
    criteria: Sequence[Sequence[Criterion | None]] = ()
    """What chose each of the ``counts``, if anything. Older files do not say."""

    def __init__(self, lags: Orders, leads: Orders) -> None:
        self.lags, self.leads = lags, leads
        self.counts: list[list[int]] = []
        """Each covariate's number of lags, and then each one's number of leads."""

    @property
    def qar_is_local(self) -> bool:
        return not any(map(any, self.criteria))

    def qar_learn(self, sample: Sample) -> Self:
        names = sample.exog_names
        orders = [
            _by_column("exog_lags", self.lags, names),
            _by_column("exog_leads", self.leads, names),
        ]
        counts = [[0 if isinstance(o, str) else o for o in side] for side in orders]
        _checks.within_limit(
            "regressors", sum(map(sum, counts)) + len(names), _checks.MAX_REGRESSORS
        )
        criteria = [
            [o if isinstance(o, str) else None for o in side] for side in orders
        ]
        return self.qar_replaced(counts=counts, criteria=criteria)

    def qar_caveats(self, sample: Sample, degree: int) -> list[str]:
        return [
            Note(
                f"The covariate {name!r} looks integrated: a Dickey-Fuller test does "
                "not reject a unit root in it. The p-values need stationary covariates.",
                "Consider its difference.",
            )
            for name, column in zip(sample.exog_names, sample.exog, strict=True)
            if looks_integrated(column, degree)
        ]

    def qar_settle(
        self,
        design_with: Callable[[Term], Design],
        search_of: Callable[[Design], Search],
    ) -> Term:
        """Improve one covariate's lags or leads at a time, on one common sample."""
        counts, chosen = np.array(self.counts), np.array(self.criteria, bool)
        if not chosen.any():
            return self

        def with_counts(counts: Ints) -> Design:
            return design_with(self.qar_replaced(counts=counts.tolist()))

        for most in range(_MOST_CHOSEN, -1, -1):
            widest = with_counts(counts + most * chosen)
            if len(widest.rows) >= 4 * widest.width:
                break
        search = search_of(widest)
        common = np.isin(np.arange(widest.length), widest.rows)

        def score(counts: Ints, criterion: Criterion) -> float:
            design = replace(with_counts(counts), allowed=common)
            by = replace(search, criterion=criterion)
            return selection.criteria(design, by, design.sample)[0].min()

        for _ in range(5):
            before = counts.copy()
            for side, column in np.argwhere(chosen):
                trials = np.repeat(counts[None], most + 1, axis=0)
                trials[:, side, column] = range(most + 1)
                criterion = self.criteria[side][column]
                counts = trials[np.argmin([score(each, criterion) for each in trials])]
            if (counts == before).all():
                break
        return self.qar_replaced(counts=counts.tolist())

    @property
    def shifts(self) -> tuple[tuple[int, int], ...]:
        """Each column as (covariate, lag); a lead is a negative lag."""
        return tuple(
            (row, lag)
            for row, (lags, leads) in enumerate(zip(*self.counts, strict=True))
            for lag in (*range(lags + 1), *range(-1, -leads - 1, -1))
        )

    def _named(self, sample: Sample) -> dict[str, tuple[int, int]]:
        return {
            f"{sample.exog_names[row]}.{'F' if lag < 0 else 'L'}{abs(lag)}": (row, lag)
            for row, lag in self.shifts
        }

    def qar_evaluate(self, sample: Sample) -> Columns:
        named = self._named(sample).items()
        return {name: shifted(sample.exog[row], lag) for name, (row, lag) in named}

    def qar_uses(self, sample: Sample) -> dict[str, Uses]:
        named, uses = self._named(sample).items(), list(exog_uses(sample).values())
        return {name: uses[row].shifted(lag) for name, (row, lag) in named}

    def qar_block(self, sample: Sample, columns: Columns) -> Block:
        values = stack(columns, sample)
        return Lagged("covariate", tuple(columns), values, sample.exog, self.shifts)

    def qar_facts(self, sample: Sample) -> list[Fact]:
        return [
            ("Covariate", f"{name} (lags: {lags}, leads: {leads})")
            for name, lags, leads in zip(sample.exog_names, *self.counts, strict=True)
        ]

    def saved_attributes(self) -> dict[str, Any]:
        return {"counts": self.counts, "criteria": self.criteria}


def _by_column(
    option: str, orders: Orders, names: tuple[str, ...]
) -> list[int | Criterion]:
    if not isinstance(orders, Mapping):
        return [_checks.order_or_criterion(option, orders, 0)] * len(names)
    if unknown := [name for name in orders if name not in names]:
        raise ValueError(
            f"{option} names {unknown[0]!r}; the covariates are {list(names)}."
        )
    return [
        _checks.order_or_criterion(f"{option}[{name!r}]", orders.get(name, 0), 0)
        for name in names
    ]
