"""Series that take some values with a probability: counts, a floor, a rate that rests.

Each is read as a smooth, latent series that was seen imperfectly. It was rounded to a
grid, censored at a floor or a ceiling, or held in place unless it moved far enough
(Rosett 1959). A tied value then stands for an interval of latent ones. `Ties.spread`
draws a point in each interval, the quantiles are estimated on those (Machado and Santos
Silva 2005), and `Ties.gather` maps a latent forecast back.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from qarstats._typing import Bools, Floats
from qarstats.regression.density import normal_density
from qarstats.solver import factor

_LEAST_TIES = 5
"""Fewer occur by chance in a rounded series."""
_FINEST_STEP = 0.1
"""In standard deviations of the changes. No point of a finer grid has a probability of
much over 5%, which is also the least that counts as resting."""
_LEAST_SHARE = 0.05
_ROUNDS = 10
"""Of drawing the latent values and fitting them. A floor's share settles within them."""
_GOLDEN = (np.sqrt(5.0) - 1.0) / 2.0
"""Its multiples cover the unit interval evenly, and need no seed."""


@dataclass(frozen=True)
class Ties:
    """Where a series can go. The defaults are those of a smooth one."""

    resolution: float
    """Half the series' smallest step, or of `_FINEST_STEP`. Far less is rounding error."""
    step: float = 0.0
    """That of its grid, if it has one."""
    on_grid: float = 0.0
    floor: float = -np.inf
    ceiling: float = np.inf
    rests: bool = False
    rests_at: float | None = None
    """None if it rests wherever it last was."""
    friction: float = 0.0
    """How far the latent series must move to either side before the series does."""

    @classmethod
    def of(cls, y: Floats) -> "Ties":
        """What a series shows, which may have gaps."""
        seen, changes = np.sort(y[np.isfinite(y)]), np.diff(y)
        finest = _FINEST_STEP * np.nanstd(changes) or np.ptp(seen)
        firsts = np.flatnonzero(np.diff(seen, prepend=-np.inf) > 1e-6 * finest)
        values, counts = seen[firsts], np.diff(firsts, append=len(seen))
        step = np.diff(values).min(initial=np.inf)
        ties = cls(min(step, finest) / 2.0)
        if len(seen) - len(values) < _LEAST_TIES:
            return ties
        places = (values - values[0]) / step
        if step >= finest and np.abs(places - places.round()).max() < 1e-3:
            step = float(f"{np.ptp(values) / places[-1].round():.12g}")
            ties = replace(ties, step=step, on_grid=values[0])

        pile = max(_LEAST_TIES, 2 * counts[1:-1].max(initial=0))
        if counts[0] >= (pile if values[0] else _LEAST_TIES):
            ties = replace(ties, floor=values[0])
        elif ties.step == 1.0 and values[0] >= 0 and not values[0] % 1:  # counts
            ties = replace(ties, floor=0.0)
        if counts[-1] >= pile:
            ties = replace(ties, ceiling=values[-1])

        mode = values[np.where(ties._is_inside(values), counts, 0).argmax()]
        stays = ties._rests(changes[ties._is_inside(y[:-1])])
        returns = ties._rests(seen - mode) if ties._is_inside(mode) else 0
        if max(stays, returns) < max(_LEAST_TIES, _LEAST_SHARE * len(seen)):
            return ties
        return replace(
            ties, rests=True, rests_at=mode + 0.0 if returns > stays else None
        )

    def _is_inside(self, y: Floats) -> Bools:
        return (y > self.floor + self._slack) & (y < self.ceiling - self._slack)

    def _rests(self, moves: Floats) -> int:
        """How many moves are none, if that is more than the grid alone would explain."""
        none = np.sum(np.abs(moves) <= self._slack)
        least = np.sum(np.abs(np.abs(moves) - self.step) <= self._slack)
        return int(none if not self.step or none > least + 2 * np.sqrt(least) else 0)

    @property
    def _slack(self) -> float:
        return 1e-3 * self.step or 1e-6 * self.resolution

    def __bool__(self) -> bool:
        return bool(
            self.step or self.rests or np.isfinite([self.floor, self.ceiling]).any()
        )

    def __str__(self) -> str:
        place = "where it is" if self.rests_at is None else f"at {self.rests_at:g}"
        traits = {
            f"moves in steps of {self.step:g}": self.step,
            f"may rest {place}": self.rests,
            f"never falls below {self.floor:g}": np.isfinite(self.floor),
            f"never rises above {self.ceiling:g}": np.isfinite(self.ceiling),
        }
        return ", and ".join(words for words, holds in traits.items() if holds)

    def left_by(self, y: Floats) -> "Ties":
        """Without any grid, floor or ceiling that these values refute."""
        y, refuted = y[np.isfinite(y)], dict[str, Any]()
        if (np.abs(self.rounded(y) - y) > 2.0 * self._slack).any():
            refuted["step"] = 0.0
        if (y < self.floor - self._slack).any():
            refuted["floor"] = -np.inf
        if (y > self.ceiling + self._slack).any():
            refuted["ceiling"] = np.inf
        return replace(self, **refuted) if refuted else self

    def averaged(self, steps: int) -> "Ties":
        """Those of the series' mean over so many dates."""
        return replace(self, step=self.step / steps)

    def values(self, last: float) -> Floats:
        """The tied ones, but for those of a grid."""
        values = np.unique(
            [self.floor, self.ceiling, self._rest(last) if self.rests else np.inf]
        )
        return values[np.isfinite(values)]

    def _rest(self, last: Floats | float) -> Floats | float:
        return last if self.rests_at is None else self.rests_at

    def latent_edge(self, y: Floats, last: Floats | float, side: int) -> Floats:
        """The highest latent value that is seen as at most ``y``, if ``side`` is 1.

        If it is -1, the lowest that is seen as at least ``y``.
        """
        nudged = y + side * self._slack
        edge = y
        if self.step:
            places = side * np.floor(side * (nudged - self.on_grid) / self.step)
            edge = self.on_grid + (places + side / 2.0) * self.step
        beyond = (edge if self.step else nudged) - self._rest(last)
        edge = edge + self.friction * np.sign(beyond)
        edge = np.where(nudged < self.floor, -np.inf, edge)
        return np.where(nudged > self.ceiling, np.inf, edge)

    def gather(self, latent: Floats, last: Floats | float) -> Floats:
        """The values that are seen, after the value ``last``."""
        if not self:
            return latent
        rest = self._rest(last)
        is_held = np.abs(latent - rest) <= self.friction
        y = np.where(is_held, rest, latent - self.friction * np.sign(latent - rest))
        return np.clip(self.rounded(y), self.floor, self.ceiling)

    def rounded(self, y: Floats) -> Floats:
        if not self.step:
            return y
        return self.on_grid + self.step * np.round((y - self.on_grid) / self.step)

    def spread(self, x: Floats, change: Floats, last: Floats) -> tuple["Ties", Floats]:
        """These ties with their friction, and a latent change for each that was seen.

        Each is drawn within its interval, from the normal regression on ``x``.
        """
        if not self:
            return self, change
        y = last + change
        ties = replace(self, friction=self._friction(y - self._rest(last)))
        low, high = (ties.latent_edge(y, last, side) - last for side in (-1, 1))
        (basis,), _ = factor(x[None])
        uniforms = (_GOLDEN * np.arange(1, len(y) + 1)) % 1.0
        for _ in range(_ROUNDS):
            fitted = (basis @ change) @ basis
            sigma = max(np.std(change - fitted), self.resolution)
            below, above = ndtr((low - fitted) / sigma), ndtr((high - fitted) / sigma)
            levels = np.clip(below + uniforms * (above - below), 1e-12, 1.0 - 1e-12)
            change = np.clip(fitted + sigma * ndtri(levels), low, high)
        return ties, change

    def _friction(self, moves: Floats) -> float:
        """That at which a normal latent move rests as often, and otherwise goes as far."""
        moved = np.abs(moves) > self._slack
        if not self.rests or not moved.any():
            return 0.0
        z = ndtri(1.0 - moved.mean() / 2.0)
        excess = np.abs(moves[moved]).mean() - self.step / 2.0
        sigma = excess / (normal_density(z) / ndtr(-z) - z)
        return float(max(sigma * z - self.step / 2.0, 0.0))
