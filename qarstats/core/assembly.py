"""Put terms together on a sample, and make the choices that are left to the data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np

from qarstats import _checks
from qarstats._typing import Criterion, Missing
from qarstats.core import identification
from qarstats.core.identification import check_length
from qarstats.core.parameters import check_distinct, regressor_names
from qarstats.data.sample import Sample
from qarstats.regression import selection
from qarstats.regression.block import Block, BreakBlock
from qarstats.regression.design import Design, Equation, Search
from qarstats.terms.base import Term

# The options that decide a regression's order and its rows.


@dataclass(frozen=True)
class Options:
    """See `qarstats.QuantileAR`."""

    lags: int | Criterion
    max_lags: int | None
    hold_back: int | None
    missing: Missing
    is_stretch: bool = False
    """Whether the sample is part of a longer one. A dummy or a break that only the rest
    shows is then no error, and gets no coefficient."""

    def __post_init__(self) -> None:
        _checks.order_or_criterion("lags (the autoregressive order)", self.lags, 1)
        _checks.option("missing", self.missing, Missing)
        if self.max_lags is not None:
            _checks.integer("max_lags", self.max_lags, 1, _checks.MAX_REGRESSORS)
        if self.hold_back is not None:
            order = self.max_lags or 1 if isinstance(self.lags, str) else self.lags
            _checks.integer(
                "hold_back, which must cover the lags,", self.hold_back, order
            )

    def state(self) -> dict[str, Any]:
        return {
            "lags": self.lags,
            "max_lags": self.max_lags,
            "hold_back": self.hold_back,
            "missing": self.missing,
        }

    def search(self, design: Design, response: str) -> Search:
        """The orders to choose from, each of which the sample can fit."""
        if isinstance(self.lags, str):
            most = self.max_lags or self.default_max_lags(design)
            search = Search(self.lags, range(1, most + 1))
        else:
            search = Search("bic", range(self.lags, self.lags + 1))
        widest = design.at_order(search.orders[-1])
        _checks.within_limit("regressors", widest.width, _checks.MAX_REGRESSORS)
        check_length(widest, response, "max_lags" if len(search.orders) > 1 else "lags")
        return search

    def default_max_lags(self, design: Design) -> int:
        """Schwert's 12 (T/100)^¼, at most 24, and leaving five rows a coefficient."""
        most = min(int(12 * (design.length / 100) ** 0.25), 24, self.hold_back or 24)
        while most > 1:
            widest = design.at_order(most)
            if len(widest.rows) >= 5 * most + widest.width:
                break
            most -= 1
        return most


# The assembly.


Kind = TypeVar("Kind", bound=Term)


def design_of(sample: Sample, options: Options, blocks: Sequence[Block]) -> Design:
    """The design of order 1 with these blocks."""
    allowed = np.arange(len(sample.y)) >= (options.hold_back or 0)
    return Design(sample.y, tuple(blocks), allowed)


def _checked_design(sample: Sample, options: Options, terms: Sequence[Term]) -> Design:
    check_distinct(list(sample.exog_names))
    blocks = [term.qar_block(sample, term.qar_evaluate(sample)) for term in terms]
    for block in blocks:
        identification.check_block(block, sample, options.missing)
    return design_of(sample, options, blocks)


def _with_term(design: Design, sample: Sample, place: int, term: Term) -> Design:
    blocks = list(design.blocks)
    blocks[place] = term.qar_block(sample, term.qar_evaluate(sample))
    return replace(design, blocks=tuple(blocks))


def _has_choices(design: Design, search: Search) -> bool:
    return len(search.orders) > 1 or any(block.is_searched for block in design.blocks)


def _finished(
    design: Design,
    lags: int,
    search: Search,
    sample: Sample,
    terms: Sequence[Term],
    options: Options,
) -> Design:
    """The design at its order, if the sample can estimate it."""
    kept, response = search if _has_choices(design, search) else None, sample.name
    design = replace(design.at_order(lags), search=kept)
    for term in terms:
        term.qar_check(sample, design)
    identification.check_length(design, response, "lags")
    names = regressor_names(design, response)
    identification.check_random(design, response, names)
    if not options.is_stretch:
        identification.check_rank(design, names)
    return design


def assemble(
    sample: Sample, options: Options, given: Sequence[Term]
) -> tuple[list[Term], Design]:
    """The terms as the sample leaves them, and their design."""
    identification.check_scale(sample)
    if options.is_stretch:
        given = [term.qar_within(sample) for term in given]
    terms = [term.qar_learn(sample) for term in given]
    design = _checked_design(sample, options, terms)
    if identification.replaces_root(design):
        design = replace(design, equation=Equation(has_root=False))
    else:
        design = replace(design, level_weights=identification.level_weights(design))

    search_of = partial(options.search, response=sample.name)
    if design.offsets and any(isinstance(block, BreakBlock) for block in design.blocks):
        # A jump in the series would hide what the covariates' lags explain.
        design, _ = _chosen(design, search_of(design), sample, terms)
    for place, term in enumerate(terms):
        design_with = partial(_with_term, design, sample, place)
        terms[place] = term.qar_settle(design_with, search_of)
        if terms[place] is not term:
            design = design_with(terms[place])

    search = search_of(design)
    design, lags = _chosen(design, search, sample, terms)
    return terms, _finished(design, lags, search, sample, terms, options)


def _chosen(
    design: Design, search: Search, sample: Sample, terms: list[Term]
) -> tuple[Design, int]:
    """The design at the search's choices, and its order. The ``terms`` take their choices."""
    (lags,), selected = selection.choose(design, search, design.sample)
    for place, (pick,) in selected.items():
        terms[place] = terms[place].qar_replaced(qar_choice=tuple(pick.tolist()))
        design = _with_term(design, sample, place, terms[place])
    return design, int(lags)


def reassemble(
    sample: Sample, options: Options, terms: Sequence[Term], earlier: Design
) -> Design:
    """The design of terms that keep their choices, as does that of the ``earlier`` data."""
    design = replace(
        _checked_design(sample, options, terms),
        equation=earlier.equation,
        level_weights=earlier.level_weights,
    )
    search = options.search(design, sample.name)
    return _finished(design, earlier.lags, search, sample, terms, options)


def with_added(
    sample: Sample, options: Options, terms: Sequence[Term], design: Design, added: Kind
) -> tuple[Kind, Design]:
    """One more term as the search leaves it, and the design that has chosen again with it."""
    term = added.qar_learn(sample)
    block = term.qar_block(sample, term.qar_evaluate(sample))
    search = options.search(design, sample.name)
    chosen: list[Term] = [*terms, term]
    design = replace(design, blocks=(*design.blocks, block), search=search)
    design, lags = _chosen(design, search, sample, chosen)
    return cast(Kind, chosen[-1]), design.at_order(lags)
