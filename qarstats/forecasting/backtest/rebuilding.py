"""The model as its user would have built it at each origin, from the data known there."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple

import numpy as np

from qarstats._typing import Bools, Ints
from qarstats._warnings import warn
from qarstats.core.fit import Model
from qarstats.core.specification import Specification
from qarstats.data.sample import Sample
from qarstats.forecasting.backtest.schedule import Schedule
from qarstats.forecasting.equation import Timing, direct_design
from qarstats.regression.block import BreakBlock
from qarstats.regression.design import ROLES, Design

_FORGOTTEN_START = 0.01
"""In a window, a response such as a weighted average may be off by so much of a change."""


class Known(NamedTuple):
    """All that one origin knows."""

    own: Design
    """The model's design."""
    equation: Design
    """The one that is estimated: the direct equation's, or the model's."""
    ahead: Design
    """The same with any excluded dates, and with rows up to the target."""
    origin: int
    """The position of the origin in these."""
    is_refit: bool
    specification: Specification | None = None


@dataclass(frozen=True, eq=False)
class Rebuilding:
    """The model's constructor, on each origin's data."""

    model: Model
    specification: Specification
    schedule: Schedule
    is_direct: bool
    _timings: dict[tuple[str, ...], Timing] = field(default_factory=dict)

    def timing(self, known: Specification) -> Timing:
        """Finding one may take longer than a fit, so the same regressors share theirs."""
        key = tuple(known.design.names("fixed", "covariate", "response"))
        if key not in self._timings:
            self._timings[key] = Timing.of(known.whole)
        return self._timings[key]

    def equation(self, known: Specification) -> Design:
        if not self.is_direct:
            return known.design
        target = self.schedule.target
        return direct_design(known, self.timing(known), target.steps, target.average)

    def failure(self, origin: int, error: ValueError) -> ValueError:
        date = self.specification.whole.sample.timeline.label(origin)
        more = "a later start" if self.schedule.window is None else "a longer window"
        return ValueError(
            f"No forecast can be made from the data up to {date}. {error} If they are "
            f"too few, give the backtest {more}."
        )

    def at(self, origin: int) -> Specification:
        """The model with every choice made at this origin."""
        try:
            return self.model.on_dates(self.schedule.start_at(origin), origin + 1, None)
        except ValueError as error:
            raise self.failure(origin, error) from None

    def walk(self, origins: Ints) -> Iterator[Known | None]:
        """What each origin knows; None where the series or a regressor is missing.

        Between refits the choices are kept, until a new category or the first rows after
        a break call for other columns.
        """
        y, refits = self.specification.whole.sample.y, self.schedule.fitted_at(origins)
        kept, start = None, 0
        for origin, refit in zip(origins.tolist(), refits, strict=True):
            kept = None if origin == refit else kept
            if np.isnan(y[origin]):
                yield None
                continue
            known = kept and self._continued(kept, start, origin)
            known = known or self._known(self.at(origin), origin, True)
            if known and known.is_refit:
                kept, start = known, self.schedule.start_at(origin)
            yield known

    def _continued(self, kept: Known, start: int, origin: int) -> Known | None:
        try:
            specification = self.model.on_dates(start, origin + 1, kept.specification)
        except ValueError:
            return None
        known = self._known(specification, origin, False)
        is_same = known and known.equation.names(*ROLES) == kept.equation.names(*ROLES)
        return known if is_same else None

    def _known(self, known: Specification, origin: int, is_refit: bool) -> Known | None:
        whole, dates = known.whole, self.specification.whole.sample.timeline
        check_response(whole, self.specification.whole.sample, origin, self.schedule)
        if whole.sample.timeline.index[-1] != dates.index[origin]:
            return None
        try:
            ahead = equation = self.equation(known)
            if self.is_direct and known.exclusion:
                ahead = self.equation(whole)
            elif not self.is_direct:
                ahead = whole.extended(self.schedule.target.steps, None, "exog")
        except ValueError as error:
            if not self.is_direct and ends_with_gap(whole):
                return None
            raise self.failure(origin, error) from None
        last = whole.design.length - 1
        return Known(known.design, equation, ahead, last, is_refit, known)


def check_response(
    known: Specification, sample: Sample, origin: int, schedule: Schedule
) -> None:
    """Refuse a response whose value at the origin is not that of the scored ``sample``."""
    formula = known.sample.formula
    if formula is None or formula.response.variable:
        return
    then, now = formula.endog.iloc[-1], sample.y[origin]
    share = _FORGOTTEN_START if schedule.window else 1e-9
    if not abs(then - now) <= share * np.nanstd(np.diff(sample.y)):
        raise ValueError(
            f"A backtest cannot score the response {sample.name}. At "
            f"{sample.timeline.label(origin)} it is {now:.6g}, but {then:.6g} from the "
            "data known then, so it uses later dates, or a mean or a scale of the "
            "whole sample. Take the series itself as the response. For a target "
            'ahead, pass steps= and method="direct".'
        )


def ends_with_gap(known: Specification) -> bool:
    """Whether a value is missing among the last dates that the lags and terms reach."""
    design, variables = known.design, known.sample.variables
    first = max(int(np.isfinite(b.values).all(axis=0).argmax()) for b in design.blocks)
    reach = max(design.lags, first + len(variables) - design.length)
    return bool(variables.iloc[-reach:].isna().any(axis=None))


def warn_of_left_out(design: Design, identified: Bools) -> None:
    blocks = design.having(*ROLES)
    names = [
        "a break" if isinstance(block, BreakBlock) else name
        for block in blocks
        for name in block.names
    ]
    for name in compress(names, ~identified):
        warn(
            f"At some origins the data cannot estimate {name}, which is left out there."
        )
