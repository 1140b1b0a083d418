"""The adaptive test's asymptotic power at the root 1 - c/n.

In the limit, least squares and the shocks' shape give a score for -c that is normal
given the path, and the first value one that is a functional of the path. They are
simulated, and `joined` as the statistic joins them.
"""

import numpy as np
from scipy.signal import lfilter

from qarstats._typing import Floats
from qarstats.inference.unit_root.adaptive.gls import DISTANCE
from qarstats.inference.unit_root.adaptive.score import extra_score
from qarstats.inference.unit_root.adaptive.statistic import Evidence, joined
from qarstats.regression.regression import inner

_DRAWS = 8000


def shape_information(resid: Floats) -> float:
    """K: what the shape of these shocks adds to the information of least squares, 1."""
    return float(extra_score(resid[None], False).information[0] * resid.var())


def _ar1(shocks: Floats, c: float) -> Floats:
    return lfilter([1.0], [1.0, -np.exp(-c / shocks.shape[1])], shocks)


def _lagged(values: Floats) -> Floats:
    return np.pad(values[:, :-1], [(0, 0), (1, 0)])


def _first_value(y: Floats, basis: Floats) -> Evidence:
    """`from_first_value` for shocks of variance 1."""
    root = np.exp(-DISTANCE / y.shape[1])
    trend = np.linalg.pinv(basis - root * _lagged(basis)) @ basis
    y = y - (y - root * _lagged(y)) @ trend
    smooth, change = _lagged(y) @ basis.T, (y - _lagged(y)) @ basis.T
    return Evidence(inner(smooth, change), inner(smooth, smooth))


def local_power(
    bases: Floats, c: Floats, rho: float, ratio: float, shape: float, alpha: float
) -> Floats:
    """The power at each distance, for a series that starts at its trend.

    ``bases`` are the orthonormal candidates for the deterministic terms. Covariates enter
    by Hansen's ``rho`` and by ``ratio``, σ_e/σ_u, and the ``shape`` is K.
    """
    rng, n = np.random.default_rng(0), bases.shape[-1]
    shocks, noise = rng.standard_normal((_DRAWS, n)), rng.standard_normal((2, _DRAWS))

    def under(basis: Floats, y: Floats, distance: float) -> tuple[Floats, Floats]:
        """The statistic with this trend, and the sum of squares that chooses it."""
        level, change = _lagged(y), y - _lagged(y)
        level, change = (v - v @ basis.T @ basis for v in (level, change))
        square, slope = inner(level, level), np.expm1(-distance / n)
        own = np.sqrt(max(1.0 - rho**2, 0.0) * square) * noise[0]
        information = ratio**2 * square
        score = ratio * (rho * inner(level, shocks) + own) + slope * information
        extra = shape * information
        statistic = joined(
            Evidence(score, information),
            Evidence(np.sqrt(extra) * noise[1] + slope * extra, extra),
            _first_value(y, basis),
        )
        return statistic, inner(change, change) - inner(level, change) ** 2 / square

    def statistics(distance: float) -> Floats:
        y = _ar1(shocks, distance)
        values, left = np.stack([under(basis, y, distance) for basis in bases], axis=1)
        return values[left.argmin(axis=0), np.arange(_DRAWS)]

    critical = np.quantile(statistics(0.0), alpha)
    return np.array([np.mean(statistics(distance) <= critical) for distance in c])
