"""p-values, critical values and intervals from simulated statistics, a replicate a row.

An interval holds the values of one parameter that a test accepts. `interval_end` searches
for its ends where the critical value is known, and `grid_bootstrap` simulates that value.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from qarstats._typing import Alternative, Floats, Ints

LEVELS = np.array([0.01, 0.05, 0.10])


def tail_levels(alternative: Alternative) -> Floats:
    """The quantiles of the null law that are critical, shape (tails, levels)."""
    if alternative == "two-sided":
        return np.array([LEVELS / 2, 1 - LEVELS / 2])
    return (LEVELS if alternative == "less" else 1 - LEVELS)[None]


def from_tails(lower: Floats, upper: Floats, alternative: Alternative) -> Floats:
    """One tail's probability, or twice the smaller one's, capped at 1."""
    if alternative == "two-sided":
        return np.minimum(2.0 * np.minimum(lower, upper), 1.0)
    return lower if alternative == "less" else upper


def _as_extreme(values: Floats, pool: Floats) -> Ints:
    """How many of the pool are at most each value. Ties up to rounding count."""
    slack = 1e-9 * (1.0 + np.minimum(np.abs(values), 1e300))
    return np.searchsorted(np.sort(pool), values + slack, "right")


def _pvalues(values: Floats, pool: Floats, alternative: Alternative) -> Floats:
    """The p-value of each value, in a pool that includes it."""
    pool = pool[~np.isnan(pool)]
    lower, upper = (
        _as_extreme(sign * values, sign * pool) / max(len(pool), 1) for sign in (1, -1)
    )
    undefined = np.isnan(values) | (len(pool) < 2)
    return np.where(undefined, np.nan, from_tails(lower, upper, alternative))


def pvalue(observed: Floats, draws: Floats, alternative: Alternative) -> Floats:
    """(1 + exceedances) / (1 + replicates), over the replicates that are defined."""
    pools = np.vstack([observed, draws]).T
    return np.array([_pvalues(pool[:1], pool, alternative)[0] for pool in pools])


def critical_values(draws: Floats, alternative: Alternative) -> Floats:
    """Shape (statistics, tails, levels)."""
    levels = tail_levels(alternative)
    result = np.full((draws.shape[1], *levels.shape), np.nan)
    for j, column in enumerate(draws.T):
        if (defined := column[~np.isnan(column)]).size:
            result[j] = np.quantile(defined, levels, method="weibull")
    return result


def step_down(observed: Floats, draws: Floats, alternative: Alternative) -> Floats:
    """p-values that hold the chance of any false rejection (Romano and Wolf 2005).

    Each statistic is first put on its own p-value scale. Then, from the smallest
    observed p-value up, each is compared with the replicates' smallest p-value over
    the hypotheses that are still standing.
    """
    pools = np.vstack([observed, draws]).T
    scaled = np.array([_pvalues(pool, pool, alternative) for pool in pools])
    order = np.argsort(scaled[:, 0], kind="stable")[: np.isfinite(scaled[:, 0]).sum()]
    smallest = np.fmin.accumulate(scaled[order[::-1]])[::-1]
    own = scaled[order, 0]
    steps = np.maximum((smallest <= own[:, None]).mean(axis=1), own)
    adjusted = np.full(len(observed), np.nan)
    adjusted[order] = np.maximum.accumulate(steps)
    return adjusted


def holm(pvalues: Floats) -> Floats:
    """Holm's adjustment. That of statsmodels runs the garbage collector at each call."""
    order = np.argsort(pvalues)
    steps = np.maximum.accumulate(pvalues[order] * np.arange(len(order), 0, -1))
    return np.minimum(steps, 1.0)[np.argsort(order)]


# An interval as the values of one parameter that a test accepts.


Excess = Callable[[float], float]
"""A test's statistic at a value of the parameter, less its critical value there.

It is positive where the test rejects, and on the scale of a squared t ratio.
"""

_FAR_BEYOND = 12.0
"""An excess so large that no value further out will be accepted."""


def interval_end(
    excess: Excess, centre: float, step: float, at_least: float = 0.0
) -> float:
    """The accepted value that lies farthest from ``centre``, on the side of ``step``.

    ``step`` is about a standard error, with a sign. The search goes ``at_least`` so many
    steps out, since accepted values can have gaps. An unbounded side is infinite.
    """
    return centre + step * _outermost(lambda far: excess(centre + far * step), at_least)


def _outermost(excess: Excess, at_least: float) -> float:
    """The greatest distance at which a rough, rising step function is not positive.

    It goes out until the function is far above zero, and comes back in steps that
    shrink to a five-hundredth of the distance as the function nears zero.
    """
    distance, farthest_rejected = 1.0, 0.0
    while (value := excess(distance)) < _FAR_BEYOND or distance < at_least:
        if value <= 0.0:
            farthest_rejected = 0.0
        elif not farthest_rejected:
            farthest_rejected = distance
        elif distance > 1e3 * farthest_rejected:
            break
        if distance > 1e9 and value <= 0.0:
            return np.inf
        distance *= 1.5
    outside = distance
    while value > 0.0:
        outside = distance
        distance *= 1.0 - min(0.002 + 0.004 * value**2, 0.1)
        if distance < 1e-6:
            return 0.0
        value = excess(distance)
    while outside - distance > 1e-5 * distance:
        middle = (distance + outside) / 2.0
        distance, outside = (
            (middle, outside) if excess(middle) <= 0.0 else (distance, middle)
        )
    return distance


class NormalScores(NamedTuple):
    """The test of each of many values, as the normal quantile of its lower-tail p-value.

    Read as a function of the value, one minus that p-value is a confidence distribution.
    """

    values: Floats
    scores: Floats

    def quantiles(self, probabilities: Floats) -> Floats:
        """The values at 0.025 and 0.975, say, are the ends of the 95% interval."""
        return np.interp(ndtri(probabilities), -self.scores, self.values)

    def falling_through(self, place: int) -> "NormalScores":
        """With no rise on either side of this place, so that intervals have no gaps."""
        before = np.maximum.accumulate(self.scores[place::-1])[:0:-1]
        after = np.minimum.accumulate(self.scores[place:])
        return NormalScores(self.values, np.r_[before, after])


def grid_bootstrap(
    estimate: float,
    error: float,
    grid: Floats,
    t_ratios: Callable[[float], Floats],
    including: float,
) -> NormalScores:
    """Invert a t ratio whose law depends on the parameter (Hansen 1999).

    ``t_ratios`` simulates it at a value of the ``grid``. Only its mean and spread are
    kept, which few replicates give well, and they are interpolated between the values.
    The result covers twelve standard errors on each side, and the value ``including``.
    """
    draws = np.ma.masked_invalid([t_ratios(value) for value in grid])
    values = np.union1d(estimate + error * np.linspace(-12.0, 12.0, 481), including)
    mean = np.interp(values, grid, draws.mean(axis=1).filled(0.0))
    spread = np.interp(values, grid, draws.std(axis=1, ddof=1).filled(1.0))
    scores = ((estimate - values) / error - mean) / spread
    return NormalScores(values, scores).falling_through(int(np.abs(scores).argmin()))
