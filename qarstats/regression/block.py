"""A term on one sample, as arrays: all that inference knows of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Self

import numpy as np

from qarstats._cached import cached_property
from qarstats._typing import Bools, Floats, Ints, Role
from qarstats.regression.regression import Regression

Use = Literal["none", "past", "present"]
"""Which values of the response a column's row is computed from."""


class Declared(NamedTuple):
    """What a column is known to do with the response."""

    use: Use | None = None
    is_linear: bool = False
    """With constant weights."""


@dataclass(frozen=True, eq=False)
class Block:
    """Columns that are the same in every replicate. The last axis is time."""

    role: Role
    names: tuple[str, ...]
    values: Floats
    """The columns on the observed series, with the sample's choices."""
    period: int = field(default=1, kw_only=True)
    """The number of dates after which its seasonal columns repeat."""

    @property
    def trend(self) -> Floats:
        """The columns without those that only the lags of the response call for."""
        return self.values

    @property
    def series(self) -> Floats:
        """The random series that it brings, which are simulated with the response."""
        return self.values[:0]

    @property
    def integrated(self) -> tuple[bool, ...]:
        """Which of those series have a unit root, as in an error-correction model."""
        return (False,) * len(self.series)

    @property
    def offsets(self) -> tuple[int, ...]:
        """The lags at which those series enter; a lead is a negative lag."""
        return ()

    @property
    def is_searched(self) -> bool:
        """Whether its columns were chosen, so that each replicate must choose too."""
        return False

    def at(self, y: Floats, series: Floats) -> Floats:
        """The columns on a batch of simulated series, shape (batch or 1, columns, time)."""
        return self.values[None]

    def at_order(self, lags: int, rows: Ints) -> Self:
        """The block as a regression of this order, on these rows, takes it."""
        return self

    def columns_at(self, selected: Ints, lags: int) -> Floats:
        """The columns at each series' choice, a row of ``selected``; the `trend` at order 0."""
        raise NotImplementedError

    def shrinkage(self, effects: Floats) -> Floats | float:
        """The share of each column's fitted effect that a null series keeps.

        ``effects`` has each column's part in Δy, in long-run standard deviations.
        """
        return 1.0


@dataclass(frozen=True, eq=False)
class Candidates(Block):
    """One of several sets of columns: that with the least sum of squares."""

    options: Floats
    """Shape (candidates, columns, time)."""

    @property
    def is_searched(self) -> bool:
        return len(self.options) > 1

    def columns_at(self, selected: Ints, lags: int) -> Floats:
        return self.options[selected[:, 0]]

    def shrinkage(self, effects: Floats) -> float:
        """The best of a few smooth curves explains about four long-run variances of a
        pure random walk. Left in, that noise would draw replicates to the sample's
        choice, and they would choose less freely than the sample did.
        """
        total = effects.sum(axis=0)
        explained, noise = total @ total, 4.0
        return float(np.sqrt(1.0 - noise / explained)) if explained > noise else 0.0


@dataclass(frozen=True, eq=False)
class BreakBlock(Block):
    """Columns that begin at dates. There are too many to list, so it searches itself."""

    dates: tuple[int, ...]
    """The sample's, with -1 for each further one that a replicate may pick."""

    def own_choices(self, count: int) -> Ints:
        """The sample's dates, for so many series."""
        return np.tile(np.array(self.dates, int), (count, 1))

    def best_dates(self, regression: Regression) -> Ints:
        """Each problem's best dates, beside the columns that it has."""
        raise NotImplementedError

    def smoothed(self, y: Floats, selected: Ints) -> Floats:
        """Each series without its breaks at these dates."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Lagged(Block):
    """Lags and leads of random series."""

    observed: Floats
    shifts: tuple[tuple[int, int], ...]
    """Each column as (row of ``observed``, lag)."""

    @property
    def series(self) -> Floats:
        return self.observed

    @property
    def offsets(self) -> tuple[int, ...]:
        return tuple(lag for _, lag in self.shifts)

    def at(self, y: Floats, series: Floats) -> Floats:
        return np.stack([shifted(series[:, row], lag) for row, lag in self.shifts], 1)


@dataclass(frozen=True, eq=False)
class Computed(Block):
    """Columns that are computed from the response, and again from each simulated one."""

    y: Floats
    compute: Callable[[Floats], Floats]
    spliced: Callable[[Floats, Ints], Floats] | None = None
    """The columns on many short stretches of series, laid end to end, given their dates."""
    declared: Callable[[], Mapping[str, Declared]] = dict
    """By column. It is asked late, since a formula must evaluate nothing as it is loaded."""

    def at(self, y: Floats, series: Floats) -> Floats:
        with_gaps = np.where(np.isfinite(self.y), y, np.nan)
        return np.array([self.compute(each) for each in with_gaps])

    @cached_property
    def linear(self) -> list[str]:
        """The columns that are declared linear in the response."""
        return [name for name, each in self.declared().items() if each.is_linear]

    @cached_property
    def uses(self) -> dict[str, Use]:
        """What each column does with the response: as declared, or else as probed."""
        known = {name: each.use for name, each in self.declared().items() if each.use}
        return known if len(known) == len(self.names) else self._probed() | known

    def _probed(self) -> dict[str, Use]:
        """What altered copies of the response show.

        A column that ends early is a lead. One that moves at earlier dates too holds a
        constant of the whole sample, such as its mean, and counts as using the past.
        """
        y, values = self.y, self.values
        present = np.flatnonzero(np.isfinite(y))

        def changes(other: Floats) -> Bools:
            return ~np.isclose(self.compute(other), values, 1e-12, 0.0, equal_nan=True)

        def start_to_move_at(date: int) -> Bools:
            found = np.zeros(len(values), bool)
            for value in (np.nanmin(y), np.nanmax(y)):
                changed = changes(np.where(np.arange(len(y)) == date, value, y))
                found |= changed[:, date] & ~changed[:, :date].any(axis=1)
            return found

        unlagged = np.isnan(values[:, -1]) & ~np.isnan(values[:, 0])
        unlagged &= len(present) == len(y)
        try:
            middle, last = present[len(present) // 2], present[-1]
            unlagged |= start_to_move_at(middle) & start_to_move_at(last)
            moves = (
                changes(y + np.nanstd(y) * np.sin(np.arange(len(y)))).sum(axis=1) > 0
            )
        except (ValueError, RuntimeError):  # they cannot be computed on another series
            moves = np.ones(len(values), bool)
        return {
            name: "present" if now else "past" if moved else "none"
            for name, now, moved in zip(self.names, unlagged, moves, strict=True)
        }


def shifted(values: Floats, lag: int) -> Floats:
    """The values ``lag`` dates earlier, and NaN where there are none."""
    result = np.full(values.shape, np.nan)
    kept = max(values.shape[-1] - abs(lag), 0)
    if kept and lag >= 0:
        result[..., -kept:] = values[..., :kept]
    elif kept:
        result[..., :kept] = values[..., -kept:]
    return result
