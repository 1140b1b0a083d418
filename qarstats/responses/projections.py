"""Local projections (Jordà 2005): the series h steps on, regressed on today's shock.

The shock is what the controls do not predict of the impulse. With its lags among them,
normal critical values hold at a unit root too (Montiel Olea and Plagborg-Møller 2021).

The tests that projected responses agree at every step.

Each sums its evidence over the first 2, 4, 8, ... steps, so that a brief difference and a
lasting one both show. Its statistic is the largest of those sums, in standard errors.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.signal import lfilter

from qarstats._cached import cached_property
from qarstats._typing import Bools, Floats, Ints
from qarstats.bootstrap.engine import Refit, Resampling
from qarstats.bootstrap.null import Scheme, fit_null
from qarstats.bootstrap.runner import Verdict
from qarstats.bootstrap.samplers import Residuals, Wild, coins
from qarstats.bootstrap.short_run import long_autoregression
from qarstats.regression import covariance
from qarstats.regression.block import Block, shifted
from qarstats.regression.density import Process, Rule, fit_process, negligible
from qarstats.regression.design import ROLES, Design, Equation
from qarstats.regression.regression import (
    Regression,
    inner,
    least_squares,
    row_weights,
    to_levels,
)
from qarstats.regression.volatility import constant_scale, recent_scale
from qarstats.responses.expected import with_spare_lag
from qarstats.responses.propagation import independent, unit_response
from qarstats.solver import factor

LARGE = 0.25
"""The share of the shocks that count as large. Normal ones hold 72% of the variance."""
_EVEN = 0.1
"""The share of the density that all rows have alike, so that none is left without."""
_LEAST_DF = 4.0
"""For quantiles, whose scores are bounded, fewer would only blow the band up."""


@dataclass(frozen=True, eq=False)
class Projection:
    """An impulse and what is known before it, at every date."""

    design: Design
    impulse: Floats
    controls: Floats
    first: int
    """The first horizon that is estimated. The series' own shock is 1 at horizon 0."""

    @classmethod
    def on_series(cls, design: Design) -> "Projection":
        return cls(design, design.y, _by_date(with_spare_lag(design)), 1)

    @classmethod
    def on_regressor(
        cls, design: Design, values: Floats, moved: list[str]
    ) -> "Projection":
        """The columns that are ``moved`` at once give way to the regressor's own lags."""
        wide = with_spare_lag(design)
        places = [wide.names(*ROLES).index(name) for name in moved]
        others = np.delete(_by_date(wide), places, axis=0)
        lags = [shifted(values, lag) for lag in range(1, wide.lags + 1)]
        return cls(design, values, np.vstack([others, *lags]), 0)

    @cached_property
    def dates(self) -> Bools:
        """Those that have a shock."""
        return np.isfinite(self.impulse + self.controls.sum(axis=0))

    @cached_property
    def known(self) -> Floats:
        """The controls at those dates, without any that repeats others."""
        x = self.controls[:, self.dates]
        return x[independent(x)]

    @cached_property
    def shocks(self) -> Floats:
        """The least-squares residuals of the impulse, at its dates."""
        impulse = self.impulse[self.dates]
        return impulse - least_squares(self.known, impulse) @ self.known

    @cached_property
    def autoregression(self) -> Design:
        """The series on its trend and its own past alone, which leaves its innovations."""
        wide = with_spare_lag(self.design)
        others = [j for j, block in enumerate(wide.blocks) if block.role != "trend"]
        return Design(wide.y, wide.without(others).blocks, self.dates, wide.lags)

    def is_followed(self, horizon: int) -> Bools:
        """The dates whose shock is followed by a value so much later."""
        return self.dates & np.isfinite(shifted(self.design.y, -horizon))

    @property
    def longest(self) -> int:
        """The last horizon that keeps half of the rows, and two for each coefficient."""
        least = max(self.dates.sum() / 2.0, 2.0 * (len(self.controls) + 2))
        return next(h for h in count() if self.is_followed(h).sum() < least) - 1

    def regressions(self, shocks: Floats, last: int) -> Iterator[Regression]:
        """At each horizon; the ``shocks`` come last. Trends enter at both ends' dates."""
        columns = np.full((len(shocks), self.design.length), np.nan)
        columns[:, self.dates] = shocks
        for horizon in range(self.first, last + 1):
            trends = shifted(self.design.columns("trend"), -horizon)
            values = np.vstack([self.controls, trends, columns])
            block = Block("fixed", ("",) * len(values), values)
            equation = Equation(horizon + 1, has_root=False)
            regression = Design(
                self.design.y, (block,), self.dates, 1, equation
            ).observed
            yield replace(regression, x=regression.x[:, independent(regression.x[0])])


def _by_date(design: Design) -> Floats:
    """The regression's columns, with NaN at the dates that it leaves out."""
    values = np.full((design.width, design.length), np.nan)
    values[:, design.rows] = design.observed.x[0]
    return values


class Projected(NamedTuple):
    """The responses of groups or quantiles, shape (horizons, columns)."""

    slopes: Floats
    errors: Floats
    df: Floats
    bias: Floats

    def band(self, alpha: float) -> Floats:
        """The slopes and the ends of their intervals, which reach out to undo the bias."""
        margin = stats.t.ppf(1.0 - alpha / 2.0, self.df) * self.errors
        lower = self.slopes - margin - np.maximum(self.bias, 0.0)
        upper = self.slopes + margin - np.minimum(self.bias, 0.0)
        return np.array([self.slopes, lower, upper])


def _bias(projection: Projection, slopes: Floats) -> Floats:
    """That of Herbst and Johannsen (2024), for each horizon; shape (horizons, 1).

    A shock is part of the errors of the rows before it, and persistent controls carry it
    there. So it is -Σ response[h-j] P[j] / n, where P[j] sums the hat matrix's j-th diagonal.
    """
    response = np.r_[np.ones(projection.first), slopes.mean(axis=1)]
    basis = np.zeros((len(projection.known), projection.design.length))
    basis[:, projection.dates] = factor(projection.known[None])[0][0]
    diagonals = [
        inner(basis[:, j:], basis[:, :-j]).sum() for j in range(1, len(response))
    ]
    bias = -lfilter(np.r_[0.0, diagonals], [1.0], response) / len(projection.shocks)
    return bias[projection.first :, None]


def _degrees_of_freedom(weights: Floats) -> Floats:
    """Satterthwaite's for a sandwich: few, if a few large shocks decide the slope."""
    squares = weights**2
    return squares.sum(axis=-1) ** 2 / inner(squares, squares)


def rises(shocks: Floats) -> Bools:
    return shocks > 0.0


def large(shocks: Floats) -> Bools:
    """The largest shocks of each row, beside the size of those before them."""
    size = np.abs(shocks) / recent_scale(shocks)
    return size > np.quantile(size, 1.0 - LARGE, axis=1, keepdims=True)


def by_group(projection: Projection, second: Bools, last: int) -> Projected:
    """The mean response to the shocks outside and inside the ``second`` group."""
    shocks = projection.shocks * np.array([~second, second])
    shape = (last + 1, projection.design.length)
    slopes, weights, resid = (
        np.zeros((last + 1, 2)),
        np.zeros((2, *shape)),
        np.zeros(shape),
    )
    for h, regression in enumerate(
        projection.regressions(shocks, last), projection.first
    ):
        rows, (own, leverage) = regression.rows, row_weights(regression.x[0])
        slopes[h], weights[:, h, rows] = own[-2:] @ regression.response[0], own[-2:]
        resid[h, rows] = regression.resid[0] / np.sqrt(1.0 - leverage)
    lags = _lag_slopes(projection.autoregression.observed)
    parts = np.array([_by_innovation(each, resid, lags) for each in weights])
    kept = slice(projection.first, None)
    errors = np.linalg.norm(parts[:, kept], axis=2)
    slopes, df = slopes[kept], _degrees_of_freedom(weights[:, kept])
    return Projected(slopes, errors.T, df.T, _bias(projection, slopes))


def _lag_slopes(regression: Regression) -> Floats:
    """Least squares' slopes of y[t] in y[t-1], y[t-2], ..."""
    p, coefficients = (
        regression.lags,
        least_squares(regression.x[0], regression.response[0]),
    )
    return to_levels(p) @ coefficients[-p:] + np.eye(p)[0]


def _by_innovation(weights: Floats, resid: Floats, slopes: Floats) -> Floats:
    """Σ weights[h, t] resid[h, t], split by the date of each innovation in it.

    The residuals overlap, and where volatility clusters so do the sizes of the shocks. The
    terms of this sum are then correlated, but those by innovation are not (Hodrick 1992).
    """
    horizons, length = resid.shape
    innovations = lfilter(np.r_[1.0, -slopes], [1.0], resid, axis=0)
    (response,) = unit_response(slopes[None], horizons - 1)
    parts = np.zeros((horizons, length))
    for j in range(horizons):
        terms = response[: horizons - j, None] * weights[j:] * innovations[j]
        parts[j:, j:] += terms[:, : length - j]
    return parts


def by_quantile(
    projection: Projection, quantiles: Floats, rule: Rule, last: int
) -> tuple[Projected, Floats]:
    """The slope of each quantile in the shock, and each date's part in its error.

    The errors are a sandwich that holds even if the quantiles are not linear. They are
    NaN where ties leave no density.
    """
    shape = (last + 1 - projection.first, len(quantiles))
    (slopes, df, errors), tau = np.zeros((3, *shape)), quantiles[:, None]
    parts = np.zeros((*shape, projection.design.length))
    shocks, usual = projection.shocks[None], np.sqrt(tau * (1.0 - tau))
    for h, regression in enumerate(projection.regressions(shocks, last)):
        process = fit_process(regression, quantiles, rule)
        (coefficients,) = process.coefficients
        resid = regression.response - coefficients @ regression.x[0]
        weights = _quantile_weights(regression, resid, quantiles, process)
        on_fit = np.abs(resid) <= negligible(regression)
        own = weights * np.where(on_fit, usual, tau - (resid < 0.0))
        slopes[h], df[h] = coefficients[:, -1], _degrees_of_freedom(weights)
        # In a tail few rows have a large score, so their sum can be small by chance.
        errors[h] = np.linalg.norm([own, weights * usual], axis=2).max(axis=0)
        parts[h][:, regression.rows] = own
    df = np.maximum(df, _LEAST_DF)
    return Projected(slopes, errors, df, _bias(projection, slopes)), parts


def _quantile_weights(
    regression: Regression, resid: Floats, quantiles: Floats, process: Process
) -> Floats:
    """Each row's weight in the last slope, (Σ f·xx')⁻¹x, shape (quantiles, rows).

    A kernel that spans τ ± h shares the density f out among the rows. Its own mean is too
    low at the median and too high in the tails, so the difference quotient sets that.
    """
    ((q,), (r,)), weights = regression.factors, np.full(resid.shape, np.nan)
    for g in np.flatnonzero(np.isfinite(process.density[0])):
        f = covariance.powell(resid[g, None], quantiles[g], process.bandwidth[g] / 2.0)
        f = process.density[0, g] * (_EVEN + (1.0 - _EVEN) * f / f.mean())
        weights[g] = np.linalg.solve((q * f) @ q.T, q)[-1] / r[-1, -1]
    return weights


# The tests that projected responses agree at every step.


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
    """
    linear = _beside(controls, shocks)
    linear = (linear / np.linalg.norm(linear, axis=1, keepdims=True))[:, None]
    g = _beside(linear, _beside(controls, shocks * second(shocks)))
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
