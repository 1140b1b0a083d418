"""What a forecast is of, and how it is made."""

from dataclasses import dataclass
from typing import Any, Literal

from qarstats import _checks
from qarstats.core.fit import Fit
from qarstats.output.report import period_unit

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
