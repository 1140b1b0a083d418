"""Columns that are computed from the response: a formula's, and ``extra_regressors``."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from qarstats._typing import Floats, Ints
from qarstats.data.formula.formula import Formula
from qarstats.data.formula.uses import RESPONSE, Uses
from qarstats.data.sample import Sample
from qarstats.regression.block import Block, Computed, Declared, Use
from qarstats.terms.base import Columns, Fact, Term, checked


def _spliced(formula: Formula, first: int, y: Floats, dates: Ints) -> Floats:
    rows = formula.on(formula.data.iloc[first + dates])
    return np.array(list(rows.response_columns(y).values()))


def _declared(formula: Formula) -> dict[str, Declared]:
    """The current response may cancel out of a sum, or be lagged by a function of the
    user's. Such a column is left to the probe."""
    written, found = formula.written_uses, {}
    for name in formula.response_names:
        uses = written[name]
        is_linear = RESPONSE not in uses.nonlinear
        use: Use | None = None
        if RESPONSE in uses.lags and uses.reach < np.inf:
            use = (
                "past" if uses.lags[RESPONSE] > 0 else None if is_linear else "present"
            )
        found[name] = Declared(use, is_linear)
    return found


class FormulaColumns(Term):
    """The terms of the sample's formula that use the response, if it has a formula."""

    role = "response"
    qar_is_local = True  # if the formula is

    def qar_evaluate(self, sample: Sample) -> Columns:
        if sample.formula is None:
            return {}
        first = sample.timeline.source[0]
        own = slice(first, first + len(sample.y))
        whole = np.full(len(sample.formula.data), np.nan)
        whole[own] = sample.y
        columns = sample.formula.response_columns(whole)
        return {name: column[own] for name, column in columns.items()}

    def qar_uses(self, sample: Sample) -> dict[str, Uses]:
        if sample.formula is None:
            return {}
        uses = sample.formula.uses
        return {name: uses[name] for name in sample.formula.response_names}

    def qar_on_series(self, sample: Sample, y: Floats) -> Floats:
        if sample.formula is not None:
            sample.formula.check_simulable()
        return super().qar_on_series(sample, y)

    def qar_block(self, sample: Sample, columns: Columns) -> Block:
        block = super().qar_block(sample, columns)
        if isinstance(block, Computed) and sample.formula is not None:
            spliced = partial(_spliced, sample.formula, sample.timeline.source[0])
            return replace(
                block, spliced=spliced, declared=partial(_declared, sample.formula)
            )
        return block

    def qar_facts(self, sample: Sample) -> list[Fact]:
        return []

    def saved_attributes(self) -> dict[str, Any]:
        return {}


class ExtraRegressors(Term):
    """The columns of a model's method. A loaded model sets ``method`` again itself."""

    role = "response"
    qar_is_local = True  # only a subclass of a model has any columns

    def __init__(self, method: Callable[[Floats], object], title: str) -> None:
        self.method, self.title = method, title

    def qar_continuing(
        self, earlier: Self, old: Sample, new: Sample, appended: bool
    ) -> Term:
        return self

    def qar_evaluate(self, sample: Sample) -> Columns:
        with np.errstate(all="ignore"):
            columns = self.method(sample.y.copy())
        return checked(columns, len(sample.y), f"{self.title}.extra_regressors")

    def qar_facts(self, sample: Sample) -> list[Fact]:
        return []

    def saved_attributes(self) -> dict[str, Any]:
        return {"title": self.title}
