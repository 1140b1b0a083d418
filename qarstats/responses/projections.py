"""Local projections (Jordà 2005): the series h steps on, regressed on today's shock.

The shock is what the controls do not predict of the impulse. With its lags among them,
the slope is about normal at a unit root too (Montiel Olea and Plagborg-Møller 2021).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from qarstats._cached import cached_property
from qarstats._typing import Bools, Floats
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
from qarstats.regression.volatility import recent_scale
from qarstats.responses.expected import with_spare_lag
from qarstats.responses.propagation import independent, unit_response
from qarstats.solver import factor

LARGE = 0.25
"""The share of the shocks that count as large. Normal ones hold 72% of the variance."""
_EVEN = 0.1
"""The share of the density that all rows have alike, so that none is left without."""
_LEAST_DF = 4.0
"""For quantiles, whose scores are bounded, fewer would only blow the band up."""
_MOST_TRENDS = 4
"""Further deterministic columns are seasons, which hardly bias the root."""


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


def band(projection: Projection, projected: Projected, alpha: float) -> Floats:
    """The slopes, and ends that reach out as far as the ends' own bias would take them."""
    slopes, errors, df = projected
    first, correction = projection.first, _correction(projection, len(slopes))
    growth, overlap = _persistence_of_errors(projection.autoregression, len(slopes))
    margin = (
        stats.t.ppf(1.0 - alpha / 2.0, 1.0 / (1.0 / df + overlap)) * growth * errors
    )
    corrected = correction[first:] @ np.vstack(
        [np.ones((first, slopes.shape[1])), slopes]
    )
    wider = np.abs(correction[first:, first:]) @ np.nan_to_num(margin)
    lower = np.minimum(slopes - margin, corrected - wider)
    return np.array([slopes, lower, np.maximum(slopes + margin, corrected + wider)])


def _persistence_of_errors(design: Design, horizons: int) -> tuple[Floats, Floats]:
    """Two allowances for residuals that sum many shocks, each of shape (horizons, 1).

    A persistent series seems to revert too fast, so they are too small. The first is their
    size at the root without its bias (Kendall 1954), over that at the estimate. They also
    overlap, so their size is uncertain. The second is what that adds to 1 / df.
    """
    slopes, n = _lag_slopes(design.observed), len(design.rows)
    root, mean_lag = slopes.sum(), 1.0 + slopes @ np.arange(len(slopes))
    trends = min(design.n_deterministic, _MOST_TRENDS)
    bias = (trends * (1.0 + root) + 2.0 * root) * mean_lag / n
    raised = slopes + np.eye(len(slopes))[0] * max(min(bias, 1.0 - root), 0.0)
    fitted, response = unit_response(np.array([slopes, raised]), horizons - 1)
    growth = np.sqrt(np.cumsum(response**2) / np.cumsum(fitted**2))
    overlap = np.empty(horizons)
    for h in range(horizons):
        covariances = np.correlate(response[: h + 1], response[: h + 1], "full")
        overlap[h] = (((covariances / covariances[h]) ** 2).sum() - 1.0) / (n - h)
    return growth[:, None], overlap[:, None]


def _correction(projection: Projection, horizons: int) -> Floats:
    """The matrix that frees the responses of their bias (Herbst and Johannsen 2024).

    A shock is part of the errors of the rows before it, and persistent controls carry it
    there. So the bias is -Σ response[h-j] P[j] / rows[h], where P[j] is the trace of the
    controls' autocorrelation at lag j. The responses in that sum are the corrected ones.
    """
    steps, n = np.arange(projection.first + horizons), len(projection.shocks)
    basis = np.zeros((len(projection.known), projection.design.length))
    basis[:, projection.dates] = factor(projection.known[None])[0][0]
    traces = [inner(basis[:, j:], basis[:, :-j]).sum() * n / (n - j) for j in steps[1:]]
    bias = np.tril(toeplitz(np.r_[0.0, traces])) / (n - steps)[:, None]
    return np.linalg.inv(np.eye(len(steps)) - bias)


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
    kept = slice(projection.first, None)
    parts = np.stack([_by_innovation(each, resid, lags)[kept] for each in weights], 1)
    df = _degrees_of_freedom(weights[:, kept])
    return Projected(slopes[kept], np.linalg.norm(parts, axis=2), df.T)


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
        on_fit = np.abs(resid) <= negligible(regression)
        weights = _quantile_weights(regression, resid, on_fit, quantiles, process)
        own = weights * np.where(on_fit, usual, tau - (resid < 0.0))
        slopes[h], df[h] = coefficients[:, -1], _degrees_of_freedom(weights)
        # In a tail few rows have a large score, so their sum can be small by chance.
        errors[h] = np.linalg.norm([own, weights * usual], axis=2).max(axis=0)
        parts[h][:, regression.rows] = own
    df = np.maximum(df, _LEAST_DF)
    return Projected(slopes, errors, df), parts


def _quantile_weights(
    regression: Regression,
    resid: Floats,
    on_fit: Bools,
    quantiles: Floats,
    process: Process,
) -> Floats:
    """Each row's weight in the last slope, (Σ f·xx')⁻¹x, shape (quantiles, rows).

    A kernel that spans τ ± h shares the density f out among the rows. Its own mean is too
    low at the median and too high in the tails, so the difference quotient sets that.
    The fit is drawn to rows of high leverage, such as the largest of skewed shocks, so that
    lying on it says nothing of their density. They get the others' mean.
    """
    ((q,), (r,)), weights = regression.factors, np.full(resid.shape, np.nan)
    for g in np.flatnonzero(np.isfinite(process.density[0])):
        f = covariance.powell(resid[g, None], quantiles[g], process.bandwidth[g] / 2.0)
        f[:, on_fit[g]] = f[:, ~on_fit[g]].mean()
        f = process.density[0, g] * (_EVEN + (1.0 - _EVEN) * f / f.mean())
        weights[g] = np.linalg.solve((q * f) @ q.T, q)[-1] / r[-1, -1]
    return weights
