"""Put terms together on a sample, and make the choices that are left to the data."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar, cast

import numpy as np

from qarstats.data.sample import Sample
from qarstats.regression import selection
from qarstats.regression.block import Block, BreakBlock
from qarstats.regression.design import Design, Equation, Search
from qarstats.specification import identification
from qarstats.specification.options import Options
from qarstats.specification.parameters import check_distinct, regressor_names
from qarstats.terms.base import Term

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
