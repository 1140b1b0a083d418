"""The header of a result on many series: what their specifications have in common."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd

from qarstats.core.specification import Specification
from qarstats.data.sample import Sample
from qarstats.panel.series import listed
from qarstats.terms.base import Fact, Term
from qarstats.terms.breaks import Breaks
from qarstats.terms.fourier import Fourier

_CHANGES = {"level": "level", "trend": "slope", "both": "level and slope"}


def rules(specification: Specification) -> list[Fact]:
    """How one series was specified, without what was then chosen for it alone."""
    options, design = specification.options, specification.design
    if isinstance(options.lags, str):
        order = f"chosen by {options.lags.upper()} for each series"
        order += f", up to {options.max_lags}" if options.max_lags else ""
    else:
        order = f"fixed at {options.lags}"
    facts = [
        ("Model", specification.title),
        ("Dates", specification.sample.timeline.describe()),
    ]
    for term in specification.terms:
        facts += _rule(term, specification.sample)
    if others := design.names("fixed", "response"):
        facts.append(("Regressors", ", ".join(others)))
    facts.append(("Order p", f"{order} (p - 1 lagged differences)"))
    return facts + specification.whose_root()


def _rule(term: Term, sample: Sample) -> list[Fact]:
    if isinstance(term, Fourier):
        count, low, high = (f(term.frequencies) for f in (len, min, max))
        chosen = f"chosen for each series, among {count} from {low:g} to {high:g}"
        return [("Frequency k", chosen if count > 1 else f"fixed at {low:g}")]
    if isinstance(term, Breaks):
        if term.wanted is None:
            how = "at given dates"
        elif term.count:
            how = f"{term.count} searched for in each series"
        else:
            how = f"number (up to {term.max_count}) and dates chosen for each series"
        return [("Breaks", f"in {_CHANGES[term.kind]}, {how}")]
    return term.qar_facts(sample)


def merged(facts: Mapping[Hashable, Sequence[Fact]]) -> list[Fact]:
    """Each fact once, followed by its series unless it holds for all."""
    holders: dict[Fact, list[Hashable]] = {}
    for name, own in facts.items():
        for fact in dict.fromkeys(own):
            holders.setdefault(fact, []).append(name)
    labels = list(dict.fromkeys(label for label, _ in holders))
    lines = [
        (label, text if len(names) == len(facts) else f"{text} for {listed(names)}")
        for (label, text), names in holders.items()
    ]
    return sorted(lines, key=lambda line: labels.index(line[0]))


def as_periods(index: pd.Index) -> pd.Index:
    """Time stamps that are years, quarters or months apart, as such periods."""
    if not isinstance(index, pd.DatetimeIndex):
        return index
    local = index.tz_localize(None)
    months = np.diff(12 * local.year + local.month).min(initial=12)
    if months < 1:
        return index
    return local.to_period({12: "Y", 3: "Q"}.get(months, "M"))


def written(index: pd.Index, positions: Sequence[int]) -> list[str]:
    """Some of a sample's dates, as briefly as its frequency allows."""
    return [
        str(label).removesuffix(" 00:00:00").removesuffix(".0")
        for label in as_periods(index)[list(positions)]
    ]
