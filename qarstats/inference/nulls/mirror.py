"""A wild bootstrap that keeps skewness.

Each shock stays at its date, and is swapped at random for its mirror image: the k-th
largest for the k-th smallest. So replicates have the sample's volatility exactly, where
an estimated path would understate a short, turbulent stretch. For symmetric shocks this
is a random sign (Cavaliere and Taylor 2008), but it also keeps their distribution.
"""

import numpy as np

from qarstats._typing import Bools, Floats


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
