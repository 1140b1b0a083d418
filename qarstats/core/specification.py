"""All that a model has decided, as one frozen value."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, NoReturn, TypeVar, get_args

import numpy as np
import pandas as pd

from qarstats._cached import cached_property
from qarstats._typing import Bools, Criterion, Data, Ints
from qarstats.bootstrap.runner import Hypothesis
from qarstats.core import assembly
from qarstats.core.assembly import Options
from qarstats.core.influence import influence_notes
from qarstats.core.parameters import LagForm, Parameters, parameters
from qarstats.data import future
from qarstats.data.sample import Sample
from qarstats.regression import selection
from qarstats.regression.block import Block, Computed
from qarstats.regression.design import Design, Equation, Search
from qarstats.terms.base import Fact, Term
from qarstats.terms.deterministic import Deterministic, degree
from qarstats.terms.lost import LostTerm

Kind = TypeVar("Kind", bound=Term)


class Exclusion(NamedTuple):
    """What the option ``exclude`` took out of a sample."""

    whole: "Specification"
    dates: Bools
    """Which of the whole sample's."""
    named: str


@dataclass(frozen=True, eq=False)
class Specification:
    """A sample, its terms, and their design, which has a block for each term."""

    title: str
    sample: Sample
    options: Options
    terms: tuple[Term, ...]
    design: Design
    lag_form: LagForm
    hypothesis: Hypothesis
    """The null of the tests of y[t-1], and their words."""
    lost: tuple[str, ...] = ()
    """User code that could not be found on loading."""
    exclusion: Exclusion | None = None
    """If there is one, the sample has gaps at its dates."""
    included_rows: Ints | None = None
    """For a `whole` sample, the rows that the exclusion leaves."""

    @property
    def fitted_rows(self) -> Ints:
        """The rows of the estimates. Only they have a break's pulses."""
        return self.design.rows if self.included_rows is None else self.included_rows

    def within(
        self, whole: "Specification", dates: Bools, named: str
    ) -> "Specification":
        """This specification, as what is left of the whole one without these dates."""
        lags, rows = self.design.lags, self.design.rows
        blocks = tuple(block.at_order(lags, rows) for block in whole.design.blocks)
        design = replace(whole.design, blocks=blocks)
        whole = replace(whole, design=design, included_rows=rows)
        return replace(self, exclusion=Exclusion(whole, dates, named))

    @property
    def whole(self) -> "Specification":
        """The same choices on all the data, from which forecasts start.

        It begins at the same date, and ends later if the last dates are excluded.
        """
        return self.exclusion.whole if self.exclusion else self

    @property
    def excluded(self) -> Bools:
        """Which of the dates of the `whole` sample are excluded."""
        none = np.zeros(len(self.sample.y), bool)
        return self.exclusion.dates if self.exclusion else none

    @cached_property
    def parameters(self) -> Parameters:
        return parameters(self.design, self.sample.name, self.lag_form)

    @cached_property
    def caveats(self) -> list[str]:
        """What the tests assume of the regressors, where the sample speaks against it."""
        sample, power = self.sample, degree(self.term(Deterministic).trend)
        return [note for term in self.terms for note in term.qar_caveats(sample, power)]

    @cached_property
    def influence(self) -> list[str]:
        """The note on extreme dates, if there are any, which every outcome carries."""
        return influence_notes(self.design, self.sample.timeline, bool(self.exclusion))

    @property
    def dates(self) -> pd.Index:
        """The labels of the regression's rows."""
        rows, index = self.design.rows, self.sample.timeline.index
        whole = rows[-1] - rows[0] + 1 == len(rows)
        return index[rows[0] : rows[-1] + 1] if whole else index[rows]

    def has(self, kind: type[Term]) -> bool:
        return any(isinstance(term, kind) for term in self.terms)

    def term(self, kind: type[Kind]) -> Kind:
        """The first term of a kind that it has."""
        return next(term for term in self.terms if isinstance(term, kind))

    def place(self, term: Term) -> int:
        """Which of the design's blocks is a term's."""
        return [each is term for each in self.terms].index(True)

    def facts(self) -> list[Fact]:
        """The model and its sample, as every printed result begins."""
        return list(self._facts)

    @cached_property
    def _facts(self) -> list[Fact]:
        sample, rows, lags = self.sample, self.design.rows, self.design.lags
        facts = [("Model", f"{self.title} for {sample.name}")]
        if sample.formula:
            facts.append(("Formula", sample.formula.text))
        count = f"{len(rows)} observations"
        if dropped := rows[-1] - rows[0] + 1 - len(rows):
            count += (
                f", {dropped} {'left out' if self.exclusion else 'dropped at gaps'}"
            )
        first, last = sample.timeline.label(rows[0]), sample.timeline.label(rows[-1])
        facts.append(("Sample", f"{first} to {last} ({count})"))
        if self.exclusion:
            facts.append(("Excluded", self.exclusion.named))
        facts.append(("Dates", sample.timeline.describe()))
        order = f"p = {lags} ({lags - 1} lagged difference{'' if lags == 2 else 's'})"
        if isinstance(self.options.lags, str):
            order += f", chosen by {self.options.lags.upper()}"
        facts.append(("Lags", order))
        facts += [fact for term in self.terms for fact in term.qar_facts(sample)]
        return facts + self.whose_root()

    @property
    def regime_terms(self) -> list[str]:
        """The interactions and thresholds that leave the root to one regime only."""
        design = self.design
        weights = zip(design.names("response"), design.level_weights, strict=False)
        apart = [name for name, w in weights if not w and name in design.nonlinear]
        return apart if design.has_root else []

    def whose_root(self) -> list[Fact]:
        """The line that says so, if there are any."""
        if not (apart := self.regime_terms):
            return []
        line = (
            f"the slope of {self.sample.name}.L1 with {', '.join(apart)} held fixed. "
            "With an interaction or a threshold, the persistence and its tests are "
            "those of the regime in which that term is zero."
        )
        return [("Root", line)]

    def require_code(self, operation: str) -> None:
        if self.lost:
            _refuse(self.lost, operation)

    def extended(self, steps: int, exog: Data, what: str) -> Design:
        """The design on ``steps`` more dates, at which the response is unknown."""
        formula = self.sample.formula
        if (formula and formula.other_variables) or self.design.names("response"):
            self.require_code("Continuing the regressors")
        sample = future.extended(self.sample, steps, self.design.leads, exog, what)
        if not sample.ahead:
            return self.design
        blocks, lags, rows = [], self.design.lags, self.fitted_rows
        for term, block in zip(self.terms, self.design.blocks, strict=True):
            if block.role == "response":
                unknown = np.full((len(block.values), sample.ahead), np.nan)
                values = np.hstack([block.values, unknown])
                columns = dict(zip(block.names, values, strict=True))
            else:
                columns = term.qar_evaluate(sample)
            blocks.append(term.qar_block(sample, columns).at_order(lags, rows))
            if len(blocks[-1].names) < len(block.names):
                self.require_code("Continuing the terms")
        allowed = np.r_[self.design.allowed, np.ones(sample.ahead, bool)]
        return replace(self.design, y=sample.y, blocks=tuple(blocks), allowed=allowed)

    def on(
        self, sample: Sample, options: Options, given: Sequence[Term], appended: bool
    ) -> "Specification":
        """The same choices on new data, for the terms that a new model was ``given``."""
        terms = tuple(
            term.qar_continuing(earlier, self.sample, sample, appended)
            for term, earlier in zip(given, self.terms, strict=True)
        )
        design = assembly.reassemble(sample, options, terms, self.design)
        parts: dict = {"sample": sample, "options": options, "terms": terms}
        return replace(self, **parts, design=design, exclusion=None)

    def state(self) -> dict[str, Any]:
        """It holds the columns, so that loading evaluates no formula and chooses nothing."""
        design, search = self.design, self.design.search
        return {
            "title": self.title,
            "sample": self.sample.state(),
            "options": self.options.state(),
            "terms": [
                {
                    "term": term,
                    "role": block.role,
                    "columns": dict(zip(block.names, block.values, strict=True)),
                    "facts": term.qar_facts(self.sample),
                }
                for term, block in zip(self.terms, design.blocks, strict=True)
            ],
            "lags": design.lags,
            "has_root": design.has_root,
            "level_weights": design.level_weights,
            "search": search
            and {"criterion": search.criterion, "orders": search.orders},
            "lag_form": self.lag_form,
            "lost": self.lost,
            "exclusion": self.exclusion
            and self.exclusion._asdict() | {"whole": self.whole.state()},
        }

    @classmethod
    def from_state(
        cls, state: dict[str, Any], hypothesis: Hypothesis, lost: Sequence[str]
    ) -> "Specification":
        """``lost`` names the code that this loading did not find."""
        sample, options = (
            Sample.from_state(state["sample"]),
            Options(**state["options"]),
        )
        gone = [name for name in state["lost"] if not name.startswith("the class")]
        lost = tuple(dict.fromkeys([*lost, *gone]))
        terms: list[Term] = []
        blocks: list[Block] = []
        for saved in state["terms"]:
            term = saved["term"] or LostTerm(saved["role"], saved["facts"])
            block = term.qar_block(sample, saved["columns"])
            if lost and isinstance(block, Computed):
                operation = "Computing the regressors of a new series"
                refuse = partial(_refuse, lost, operation)
                block = replace(block, compute=refuse, spliced=None)
            terms.append(term)
            blocks.append(block)
        design = replace(
            assembly.design_of(sample, options, blocks).at_order(state["lags"]),
            equation=Equation(has_root=state["has_root"]),
            level_weights=state["level_weights"],
            search=state["search"] and Search(**state["search"]),
        )
        title, form = state["title"], state["lag_form"]
        parts = (title, sample, options, tuple(terms), design, form)
        specification = cls(*parts, lost=lost, hypothesis=hypothesis)
        if (exclusion := state["exclusion"]) is None:
            return specification
        whole = cls.from_state(exclusion["whole"], hypothesis, lost)
        return specification.within(whole, exclusion["dates"], exclusion["named"])


def _refuse(lost: Sequence[str], operation: str, *_: object) -> NoReturn:
    raise RuntimeError(
        f"{operation} needs {', '.join(lost)}, which could not be found when these "
        "results were loaded. Make it importable, and load them again."
    )


# The criteria by which the order is chosen, side by side.


def lag_criteria(specification: Specification, max_lags: int | None) -> pd.DataFrame:
    """See the method of the models."""
    design, options = specification.design, specification.options
    if max_lags is None:
        max_lags = options.max_lags
        if isinstance(options.lags, int):
            max_lags = max(max_lags or options.default_max_lags(design), design.lags)
        elif design.search is not None:
            max_lags = design.search.orders[-1]
    options = replace(options, lags="bic", max_lags=max_lags)
    search = options.search(design, specification.sample.name)
    columns = {}
    for name in get_args(Criterion):
        by = replace(search, criterion=name)
        (values,), _ = selection.criteria(design, by, design.sample)
        columns[name] = values - values.min()
    return pd.DataFrame(columns, pd.Index(search.orders, name="lags"))
