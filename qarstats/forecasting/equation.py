"""What a forecast is of, and the equation for a target some dates ahead."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from qarstats import _checks
from qarstats._typing import Floats
from qarstats.core import identification
from qarstats.core.fit import Fit
from qarstats.core.specification import Specification
from qarstats.core.timing import timing, variables
from qarstats.data import future, new_data
from qarstats.data.sample import Sample
from qarstats.output.report import period_unit
from qarstats.regression.block import Block, BreakBlock, shifted
from qarstats.regression.design import Design
from qarstats.terms.base import Term

ForecastMethod = Literal["iterated", "direct"]

METHODS = {
    "iterated": "iterated, from the equation for the next date",
    "direct": "direct, from an equation for each horizon",
}


@dataclass(frozen=True)
class Target:
    """A series so many dates ahead, or its mean over the dates up to then."""

    series: str
    steps: int
    average: bool
    unit: str
    """What the steps are called, in the plural."""

    @classmethod
    def checked(cls, fit: Fit, steps: Any, average: Any) -> "Target":
        unit = period_unit(fit.specification.sample.timeline.reading)
        steps = _checks.integer("steps", steps, 1)
        return cls(fit.response, steps, _checks.flag("average", average), unit)

    @property
    def span(self) -> str:
        unit = self.unit.removesuffix("s") if self.steps == 1 else self.unit
        return f"{self.steps} {unit}"

    def __str__(self) -> str:
        if self.average and self.steps > 1:
            return f"the mean of {self.series} over the next {self.span}"
        return f"{self.series}, {self.span} ahead"


@dataclass(frozen=True)
class Timing:
    """When a specification's regressors become known."""

    least_lags: dict[str, int]
    """For each other variable, the least lag at which any column uses it."""
    deterministic: frozenset[str]
    """The columns that use no variable."""

    @classmethod
    def of(cls, specification: Specification) -> "Timing":
        sample, columns = specification.sample, timing(specification)
        if sample.formula:
            sample.formula.check_self_contained()
        known = sample.name, future.time_variable(sample)
        least_lags = {
            name: min((by[name] for by in columns.values() if name in by), default=0)
            for name in variables(sample)
            if name not in known
        }
        return cls(least_lags, frozenset(c for c, by in columns.items() if not by))

    @property
    def delays(self) -> dict[str, int]:
        """How far each variable moves back, so that row t uses it before t only.

        All of its columns move alike, so that they stay distinct.
        """
        return {name: 1 - lag for name, lag in self.least_lags.items() if lag < 1}


def direct_design(
    specification: Specification, when: Timing, horizon: int, average: bool
) -> Design:
    """The `direct_columns`, if they leave enough rows to estimate."""
    own, name = specification.design, specification.sample.name
    if horizon >= own.length:  # before so many dates are made
        raise _too_short(name, horizon, 0, own.width)
    design = direct_columns(specification, when, horizon, average)
    if len(design.rows) < design.width + identification.SPARE_ROWS:
        raise _too_short(name, horizon, len(design.rows), design.width)
    return design


def direct_columns(
    specification: Specification, when: Timing, horizon: int, average: bool
) -> Design:
    """Row t explains the target by what is known at t - 1, the origin.

    The design reaches past the sample, so that the row after it has the regressors of
    the forecast. Deterministic terms are at the target's date. Rows whose origin and
    target lie on different sides of a break are left out.
    """
    own, length = specification.design, specification.design.length
    specification.require_code("A direct forecast")
    sample = new_data.delayed(specification.sample, when.delays, horizon)
    allowed = np.pad(own.allowed, (0, sample.ahead), constant_values=True)
    blocks = []
    for term in specification.terms:
        block = block_on(term, sample)
        if isinstance(block, BreakBlock):
            for date in (date for date in block.dates if date >= 0):
                allowed[max(date - horizon + 1, 0) : date] = False
        else:
            at_target = shifted(block.values, 1 - horizon)
            moves = np.isin(block.names, list(when.deterministic))
            moves &= np.isfinite(at_target[:, length])
            values = np.where(moves[:, None], at_target, block.values)
            block = replace(block, values=values)
        blocks.append(block)
    equation = replace(own.equation, horizon=horizon, average=average)
    design = replace(
        own, y=sample.y, blocks=tuple(blocks), allowed=allowed, equation=equation
    )
    return replace(design.at_order(own.lags), search=None)


def block_on(term: Term, sample: Sample) -> Block:
    """A term's block. If it needs a whole series, the last value stands for the future."""
    length = len(sample.y) - sample.ahead
    block = term.qar_block(sample, term.qar_evaluate(sample))
    if block.role != "response" or np.isfinite(block.values[:, length:][:, :1]).all():
        return block
    padded = replace(sample, y=np.pad(sample.y[:length], (0, sample.ahead), "edge"))
    return term.qar_block(padded, term.qar_evaluate(padded))


def _too_short(response: str, steps: int, rows: int, width: int) -> ValueError:
    return ValueError(
        f"{response!r} is too short for steps={steps}: only {rows} rows have their whole "
        f"target, and {width} coefficients need {width + identification.SPARE_ROWS}. Take "
        "fewer steps, lags or regressors."
    )


def predicted(design: Design, coefficients: Floats, origin: int) -> Floats:
    """The fitted quantiles of the target that is forecast at this origin."""
    x = design.regressors(np.array([origin + 1]))[:, 0]
    return design.y[origin] + coefficients @ x
