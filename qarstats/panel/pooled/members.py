"""The series of a panel, each with its own model, on one calendar."""

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from qarstats._cached import cached_property
from qarstats._notes import prefixed
from qarstats._typing import Ints
from qarstats._warnings import held_warnings, warn
from qarstats.core.specification import Specification
from qarstats.data import exclusion
from qarstats.data.time.timeline import Timeline
from qarstats.forecasting.equation import Timing, direct_design
from qarstats.models.quantile_ar import QuantileAR
from qarstats.panel.series import listed
from qarstats.regression.design import DICKEY_FULLER, Design
from qarstats.terms.base import Fact
from qarstats.terms.deterministic import Deterministic

TITLE = "PanelQAR"
Found = TypeVar("Found")


def for_each(work: Callable[[int], Found], names: Sequence[Hashable]) -> list[Found]:
    """Work on each series by its place, and say which one a refusal or a warning concerns.

    Warnings that differ only in their numbers are given once.
    """
    found, concerned = [], dict[str, dict[Hashable, str]]()
    for place, name in enumerate(names):
        with held_warnings() as messages:
            try:
                found.append(work(place))
            except ValueError as error:
                raise ValueError(f"In the series {name!r}: {error}") from None
        for message in messages:
            concerned.setdefault(re.sub(r"[-\d.]+", "", message), {})[name] = message
    for group in concerned.values():
        warn(prefixed(some_of(list(group)), next(iter(group.values()))))
    return found


def some_of(names: Sequence[Hashable]) -> str:
    """The first five, and how many more."""
    more = f" and {len(names) - 5} more" if len(names) > 5 else ""
    return listed(names[:5]) + more


def pooled_form(specification: Specification, name: Hashable) -> Specification:
    """A series' specification in the columns as they are written, which all series share.

    Alone, a series may take y[t-1] off a column that is linear in its own past.
    """
    design = replace(specification.design, equation=DICKEY_FULLER, level_weights=())
    if left_out := specification.exclusion:
        left_out = left_out._replace(whole=pooled_form(left_out.whole, name))
    title = f"{TITLE} ({name})"
    return replace(specification, title=title, design=design, exclusion=left_out)


@dataclass(frozen=True, eq=False)
class Panel:
    """Models that differ in their data alone. A date is a position in the ``calendar``."""

    models: Mapping[Hashable, QuantileAR]
    calendar: Timeline
    by: Hashable
    """What the series are called, such as "country"."""

    @cached_property
    def specifications(self) -> list[Specification]:
        return [pooled_form(m.specification, name) for name, m in self.models.items()]

    @property
    def example(self) -> Specification:
        """One that stands for all, in its options and the names of its columns."""
        return self.specifications[0]

    @cached_property
    def designs(self) -> list[Design]:
        return [each.design for each in self.specifications]

    @cached_property
    def timing(self) -> Timing:
        return Timing.of(self.example.whole)

    def direct_designs(self, steps: int, average: bool) -> list[Design]:
        """Each series' equation for a target so many dates ahead."""
        own, when = self.specifications, self.timing
        return for_each(
            lambda j: direct_design(own[j], when, steps, average), list(self.models)
        )

    @cached_property
    def names(self) -> pd.Index:
        return pd.Index(list(self.models), name=self.by, tupleize_cols=False)

    @cached_property
    def starts(self) -> Ints:
        """The date at which each series' sample begins."""
        return np.array([self.start_of(each) for each in self.specifications])

    def start_of(self, specification: Specification) -> int:
        return self.calendar.index.get_loc(specification.sample.timeline.index[0])

    @property
    def levels(self) -> list[Hashable]:
        return [self.by, self.calendar.index.name or "date"]

    def labels(self, series: Ints, dates: Ints) -> pd.MultiIndex:
        arrays = [self.names[series], self.calendar.index[dates]]
        return pd.MultiIndex.from_arrays(arrays, names=self.levels)

    def facts(self) -> list[Fact]:
        """The model, as every printed result begins."""
        example, calendar = self.example, self.calendar
        facts = [("Model", f"{TITLE} for {example.sample.name}")]
        facts += [fact for fact in example.facts() if fact[0] in ("Formula", "Lags")]
        facts.append(("Series", f"{len(self.models)}, each with its own intercept"))
        facts.append(("Dates", calendar.describe()))
        exclude = next(iter(self.models.values())).own_state()["keywords"]["exclude"]
        if (excluded := exclusion.excluded(exclude, calendar)).any():
            facts.append(("Excluded", exclusion.in_words(excluded, calendar)))
        if len(example.design.names("trend")) > 1:
            facts += example.term(Deterministic).qar_facts(example.sample)
        return facts

    def state(self) -> dict[str, Any]:
        series = [
            [name, model.specification.state(), model.own_state()]
            for name, model in self.models.items()
        ]
        return {"series": series, "calendar": self.calendar.state(), "by": self.by}

    @classmethod
    def from_state(cls, state: dict[str, Any], lost: list[str]) -> "Panel":
        models = {}
        for name, saved, own in state["series"]:
            specification = Specification.from_state(saved, QuantileAR.hypothesis, lost)
            models[name] = QuantileAR.restored(specification, own)
        return cls(models, Timeline(**state["calendar"]), state["by"])
