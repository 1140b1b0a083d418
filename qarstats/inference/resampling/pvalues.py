"""p-values and critical values from simulated statistics, one replicate to a row."""

import numpy as np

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
