"""A sine and a cosine that follow smooth shifts in the trend (Li and Zheng 2018)."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._typing import Floats
from qarstats.data.sample import Sample
from qarstats.terms.base import MAX_CANDIDATES, Columns, Fact, Term


class Fourier(Term):
    """The pair sin(2πkt/T) and cos(2πkt/T), for t = 1, ..., T over the trimmed series.

    It lets the trend shift smoothly at unknown dates. The frequency k and T stay fixed
    in forecasts and in ``append``.

    Parameters
    ----------
    frequency : float or sequence of float, optional
        A number fixes k. Otherwise it is the candidate, by default among 1 to 5, with
        the least sum of squared residuals, and every replicate chooses again.
    """

    role = "trend"
    qar_qualifier = "Fourier"

    def __init__(self, frequency: float | Sequence[float] | None = None) -> None:
        given: Any = range(1, 6) if frequency is None else frequency
        given = list(given) if np.ndim(given) == 1 else [given]
        if not 0 < len(given) <= MAX_CANDIDATES:
            raise ValueError(
                f"frequency must hold 1 to {MAX_CANDIDATES} candidates; got "
                f"{len(given)}."
            )
        self.frequencies = list(
            dict.fromkeys(_checks.number("frequency", k, 0) for k in given)
        )
        self.is_default = frequency is None
        self.cycle = 0
        self.qar_choice = (0,)

    @property
    def frequency(self) -> float:
        """k, as given or as chosen."""
        return self.frequencies[self.qar_choice[0]]

    def candidates(self) -> list[Term]:
        return [_Pair(k, self.cycle) for k in self.frequencies]

    def qar_learn(self, sample: Sample) -> Self:
        if not self.is_default:
            _checks.number("frequency", max(self.frequencies), 0, len(sample.y) / 2)
        return self.qar_replaced(cycle=len(sample.y))

    def qar_continuing(
        self, earlier: Self, old: Sample, new: Sample, appended: bool
    ) -> Term:
        return earlier if appended else earlier.qar_learn(new)

    def qar_facts(self, sample: Sample) -> list[Fact]:
        count = len(self.frequencies)
        how = f"chosen among {count}" if count > 1 else "fixed"
        return [("Frequency", f"{self.frequency:g} ({how}), T = {self.cycle}")]

    def saved_attributes(self) -> dict[str, Any]:
        return {
            "frequencies": self.frequencies,
            "is_default": self.is_default,
            "cycle": self.cycle,
            "qar_choice": self.qar_choice,
        }


class _Pair(Term):
    """One frequency: so many full turns in ``cycle`` dates."""

    def __init__(self, frequency: float, cycle: int) -> None:
        self.frequency, self.cycle = frequency, cycle

    def columns(self, dates: pd.Index, y: Floats) -> Columns:
        turns = self.frequency * np.arange(1, len(dates) + 1)
        angles = 2 * np.pi * turns / self.cycle
        return {"sin": np.sin(angles), "cos": np.cos(angles)}
