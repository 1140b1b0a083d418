"""The tests that projected responses agree at every step.

Each sums its evidence over the first 2, 4, 8, ... steps, so that a brief difference and a
lasting one both show. Its statistic is the largest of those sums, in standard errors.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from qarstats._typing import Bools, Floats, Ints
from qarstats.bootstrap.engine import Refit, Resampling
from qarstats.bootstrap.null import Scheme, fit_null
from qarstats.bootstrap.runner import Verdict
from qarstats.bootstrap.samplers import Residuals, Wild, coins
from qarstats.bootstrap.short_run import long_autoregression
from qarstats.regression.regression import (
    Regression,
    inner,
)
from qarstats.regression.volatility import constant_scale, recent_scale
from qarstats.responses.projections import Projection
from qarstats.solver import factor


def _spans(count: int) -> Ints:
    """2, 4, 8, ..., and all of so many steps."""
    return np.unique(np.r_[2 ** np.arange(1, count.bit_length()), count])


def _random_signs(resid: Residuals) -> Wild:
    """Mirror images in rank will not do: where skewed shocks cluster, a large one would
    foretell the mean of the next."""
    shocks = np.zeros(resid.scale.shape)
    shocks[:, resid.rows] = resid.values
    return Wild(shocks, -shocks)


_SIGNS = Scheme(long_autoregression, constant_scale, _random_signs, rounded=False)


def between_groups(
    projection: Projection,
    second: Callable[[Floats], Bools],
    last: int,
    resampling: Resampling,
) -> Verdict:
    """Whether the shocks that ``second`` picks have the same mean response as the others.

    Replicates are the series' own autoregression, with a random sign on each innovation.
    A regressor's shocks keep their values in them.
    """
    design, shocks = projection.autoregression, projection.shocks[None]
    statistic = partial(_foretelling, second, projection.first, last)
    controls = factor(projection.known[None])[0]
    (observed,) = statistic(design.observed, shocks, controls)
    reduce = partial(_of_replicates, statistic, None if projection.first else shocks)
    null = Refit(design, fit_null(design, None, _SIGNS), reduce)
    draws = resampling.run(null, design.length)
    return Verdict.from_draws(observed, draws, "greater", resampling)


def _of_replicates(
    statistic: Callable[..., Floats], shocks: Floats | None, regression: Regression
) -> Floats:
    shocks = regression.resid if shocks is None else shocks
    return statistic(regression, shocks, regression.factors[0])


def _beside(basis: Floats, values: Floats) -> Floats:
    """What is left of each problem's values beside its orthonormal columns."""
    return values - (inner(basis, values[:, None])[:, None] @ basis)[:, 0]


def _foretelling(
    second: Callable[[Floats], Bools],
    first: int,
    last: int,
    autoregression: Regression,
    shocks: Floats,
    controls: Floats,
) -> Floats:
    """The largest t ratio of Σ w[j] g[t] v[t+j], shape (problems, 1).

    v is the series' innovation, and g what the shock and the ``controls`` leave of the
    second group's shocks. The two slopes agree at the steps j from ``first`` on just when
    all those products have the mean 0. The weight w falls in a line over a span, as it
    would in the mean of a random walk's next values. By the date of v, terms are uncorrelated.

    In g each shock is measured against those before it. Its plain size would tell a
    turbulent time from a calm one, and the two may well differ in their mean too.
    """
    relative = shocks / recent_scale(shocks)
    linear = factor(_beside(controls, relative)[:, None])[0]
    g = _beside(linear, _beside(controls, relative * second(shocks)))
    v, rows = autoregression.resid, autoregression.rows
    dated = np.zeros((len(g), rows[-1] + 1))
    dated[:, rows] = g
    once = dated.cumsum(axis=1) - dated  # at t, the sum over the dates before t
    twice = once.cumsum(axis=1) - once
    once, latest = once[:, rows], twice[:, rows]
    at_once = 0.0 if first else g * _beside(linear, v)
    ratios = []
    for step in _spans(last + 1 - first) - 1 + first:
        earlier = step * once - latest + twice[:, np.maximum(rows - step, 0)]
        terms = (step + 1) * at_once + v * earlier
        ratios.append(np.abs(terms.sum(axis=1)) / np.sqrt(inner(terms, terms)))
    return np.max(ratios, axis=0)[:, None]


def across_quantiles(
    slopes: Floats, influence: Floats, resampling: Resampling
) -> Verdict:
    """Whether the quantiles' slopes are equal, by their squared distances from their mean.

    ``influence`` has each row's part in the error of each slope, and a replicate gives
    each row a random sign. The axes are the step, the quantile and the date.
    """
    spans = _spans(len(slopes))
    sums = np.array([slopes[:span].sum(axis=0) for span in spans])
    parts = np.array([influence[:span].sum(axis=0) for span in spans])
    sums, parts = (each - each.mean(axis=1, keepdims=True) for each in (sums, parts))
    errors = np.linalg.norm(parts, axis=(1, 2))[:, None]
    draws = resampling.run(partial(_draw, parts / errors[..., None]), parts.shape[2])
    (observed,) = _largest((sums / errors)[None])
    return Verdict.from_draws(observed, draws, "greater", resampling)


def _largest(ratios: Floats) -> Floats:
    """The axes are the replicate, the span and the quantile."""
    return np.linalg.norm(ratios, axis=2).max(axis=1, keepdims=True)


def _draw(parts: Floats, rng: np.random.Generator, size: int) -> Floats:
    signs = np.where(coins(rng, size, parts.shape[2]), 1.0, -1.0)
    return _largest(np.tensordot(signs, parts, (1, 2)))
