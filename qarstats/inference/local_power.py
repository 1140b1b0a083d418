"""Asymptotic power at the root 1 - c·a(1)/n (Galvao 2009, Proposition 4)."""

import numpy as np

from qarstats._typing import Floats
from qarstats.inference import limit

_DRAWS = 16_000


def local_power(
    bases: Floats, c: Floats, delta: Floats, gain: Floats, alpha: float
) -> Floats:
    """The power of one-sided t tests, shape (c, tests).

    The statistic tends to δ·DF_c + √(1-δ²)·N - c·gain·(∫W_c²)^½, where W_c is a
    detrended Ornstein-Uhlenbeck process. ``gain`` is σ_e f/√(τ(1-τ)) at a quantile,
    and σ_e/σ_u for least squares.
    """
    null = limit.simulated(bases, 0.0, _DRAWS)
    critical = [null.quantile(alpha, d) for d in delta]
    power = np.empty((len(c), len(delta)))
    for i, distance in enumerate(c):
        law = limit.simulated(bases, float(distance), _DRAWS)
        for j, d in enumerate(delta):
            shifted = critical[j] + distance * gain[j] * law.norm
            power[i, j] = law.share_below(shifted, d)
    return power
