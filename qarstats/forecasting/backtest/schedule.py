"""From which dates a backtest forecasts, and which data each forecast may use."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from qarstats import _checks
from qarstats._typing import Ints
from qarstats.data.time.timeline import Timeline
from qarstats.forecasting.equation import METHODS, ForecastMethod, Target
from qarstats.terms.base import Fact


@dataclass(frozen=True, eq=False)
class Schedule:
    """Dates are positions in the whole sample."""

    origins: Ints
    """From the start to the last date whose whole target has been seen."""
    target: Target
    method: ForecastMethod
    window: int | None
    refit_every: int
    first_date: int
    """Where the data begin, which for a formula may be before the sample."""

    @classmethod
    def checked(
        cls,
        dates: Timeline,
        target: Target,
        start: Any,
        *,
        method: ForecastMethod,
        window: int | None,
        refit_every: int,
        first_date: int = 0,
    ) -> "Schedule":
        _checks.option("method", method, ForecastMethod)
        every = _checks.integer("refit_every", refit_every, 1)
        first, last = dates.position_of(start), len(dates) - 1 - target.steps
        if last < 0:
            raise ValueError(
                f"steps must be below the {len(dates)} dates; got {target.steps}."
            )
        if first is None or first > last:
            raise ValueError(
                f"start must be a date from {dates.label(0)} to {dates.label(last)}, so "
                f"that the sample holds the outcome {target.span} later; got {start!r}."
            )
        known = first + 1 - first_date
        if window is not None and _checks.integer("window", window, 1) > known:
            raise ValueError(
                f"window={window} is longer than the {known} dates up to start={start!r}. "
                "Take a later start, or a shorter window."
            )
        origins = np.arange(first, last + 1)
        return cls(origins, target, method, window, every, first_date)

    @property
    def is_direct(self) -> bool:
        """One step is the same by both methods."""
        return self.method == "direct" or self.target.steps == 1

    def start_at(self, origin: int) -> int:
        """The first date that a fit at this origin sees."""
        return self.first_date if self.window is None else origin + 1 - self.window

    def fitted_at(self, origins: Ints) -> Ints:
        """The last refit at or before each origin."""
        return origins - (origins - self.origins[0]) % self.refit_every

    def batches(self, size: int) -> list[Ints]:
        """The origins in runs of at least this size, each of which begins with a refit."""
        size = -(-size // self.refit_every) * self.refit_every
        return [self.origins[j : j + size] for j in range(0, len(self.origins), size)]

    def facts(self) -> list[Fact]:
        unit, every = self.target.unit, self.refit_every
        often = "at every origin" if every == 1 else f"every {every} {unit}"
        data = f"the last {self.window} {unit}" if self.window else "all earlier data"
        return [
            ("Target", str(self.target)),
            ("Method", METHODS[self.method]),
            ("Fitted", f"{often}, on {data}"),
        ]
