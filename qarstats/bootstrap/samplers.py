"""The two ways in which a bootstrap draws its shocks: with replacement, or wild.

In the wild bootstrap each shock stays at its date, and is swapped at random for its
mirror image: the k-th largest for the k-th smallest. So replicates have the sample's
volatility exactly, where an estimated path would understate a short, turbulent stretch.
For symmetric shocks this is a random sign (Cavaliere and Taylor 2008), but it also keeps
their skewness.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from qarstats._typing import Bools, Floats, Ints

_OUTLIER_CHANCE = 0.01
"""The chance that a Gaussian sample has an outlier."""


class Residuals(NamedTuple):
    """What a sampler is made from. The variables' residuals are uncorrelated."""

    values: Floats
    """Shape (variables, rows)."""
    rows: Ints
    scale: Floats
    """Shape (variables, time)."""
    moved: Bools
    """Whether each variable changed at each row."""
    drift: Floats
    """What an intercept that the null does not allow has taken out of each variable."""


@dataclass(frozen=True)
class Resampled:
    """Shocks drawn with replacement from a ``pool``, times each date's ``scale``."""

    pool: Floats
    """Shape (variables, rows)."""
    scale: Floats
    """Shape (variables, time)."""
    jointly: bool = True
    """Whether all variables take their shocks from the same row."""

    @classmethod
    def of(cls, resid: Residuals) -> "Resampled":
        pool = resid.values / resid.scale[:, resid.rows]
        return cls(pool - pool.mean(axis=1, keepdims=True), resid.scale)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        """Shocks of the shape (size, variables, time)."""
        (count, rows), length = self.pool.shape, self.scale.shape[1]
        drawn = rng.integers(rows, size=(size, 1 if self.jointly else count, length))
        return np.take(self.pool, drawn + rows * np.arange(count)[:, None]) * self.scale


@dataclass(frozen=True)
class Wild:
    """At each date, a coin chooses between the sample's shock and its image."""

    shocks: Floats
    """Shape (variables, time)."""
    images: Floats
    jointly: bool = True
    """Whether one coin serves all variables."""

    @classmethod
    def of(cls, resid: Residuals) -> "Wild":
        """The images are taken at a common scale, and an outlier is its own.

        Near a unit root, the date of a very large shock shapes the law of every
        statistic: an early one looks like a return to the mean. Given the outliers the
        other shocks are still exchangeable, so this is a valid conditional test.
        """
        rows, scale = resid.rows, resid.scale
        standardised = resid.values / scale[:, rows]
        far = _outlying(standardised, resid.moved)
        ordinary = np.flatnonzero(~far)  # the next one stands in for each outlier
        nearest = np.searchsorted(ordinary, np.arange(len(rows))) % len(ordinary)
        pool = standardised[:, ordinary[nearest]]
        pool += (_centre(resid, far) - pool.mean(axis=1))[:, None]
        sources = np.arange(scale.shape[1]) % len(rows)  # for dates without a residual
        sources[rows] = np.arange(len(rows))
        images = [mirrored(each) for each in pool]
        pairs = np.array([pool, images])[..., sources] * scale
        pairs[..., rows[far]] = resid.values[:, far]
        return cls(*pairs)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        """Shocks of the shape (size, variables, time)."""
        count, length = self.shocks.shape
        return self.given(coins(rng, size, 1 if self.jointly else count, length))

    def given(self, swapped: Bools) -> Floats:
        """The shocks with images at these places, (size, variables or 1, time)."""
        return np.where(swapped, self.images, self.shocks)


Sampler = Resampled | Wild


def mirrored(shocks: Floats) -> Floats:
    """The mirror image of each shock."""
    # Rounding keeps shocks that are equal in theory in the order of their dates.
    keys = (shocks / max(np.abs(shocks).mean(), 1e-300)).round(5)
    order, result = np.argsort(keys, kind="stable"), np.empty_like(shocks)
    result[order] = shocks[order[::-1]]
    return result


def coins(rng: np.random.Generator, *shape: int) -> Bools:
    """Which shocks to swap."""
    return rng.random(shape) < 0.5


def _outlying(standardised: Floats, moved: Bools) -> Bools:
    """The dates at which any variable's shock is far from its median.

    The yardstick is the 80% point of the distances, at the dates at which the variable
    ``moved``: in a series that mostly rests, an ordinary move is no outlier.
    """
    far = np.zeros(standardised.shape[1], bool)
    limit = -ndtri(_OUTLIER_CHANCE / 2 / len(far))
    for shocks, counted in zip(standardised, moved, strict=True):
        if counted.any():
            distance = np.abs(shocks - np.median(shocks))
            deviation = np.quantile(distance[counted], 0.8) / ndtri(0.9)
            far |= distance > limit * deviation
    return far if 2 * far.sum() < len(far) else np.zeros_like(far)


def _centre(resid: Residuals, far: Bools) -> Floats:
    """The mean of each variable's ordinary shocks, standardised.

    All shocks together have a mean of zero, but under skew the ordinary ones do not.
    Their own sum estimates what they add up to, and so does minus the outliers' sum. This
    is the mean of the two, weighted by their precisions.
    """
    values, squares = resid.values, resid.values**2
    share = squares[:, far].sum(axis=1) / np.fmax(squares.sum(axis=1), 1e-300)
    total = share * (values.sum(axis=1) + resid.drift * len(far))
    total -= values[:, far].sum(axis=1)
    return total / resid.scale[:, resid.rows[~far]].sum(axis=1)
