"""Estimate one quantile equation that follows the volatility.

s is the recent size of the model's shocks over the usual. The target's errors grow as sᵖ,
and v = (sᵖ - 1) / p joins the regressors. The equation is an average of three, which are
all linear in x and v:

- the *weighted* regression quantiles on x and v, in which calm and recent rows count more;
- the *scaled* errors: one centre, plus sᵖ times the quantiles of past errors over their sᵖ.
  It draws the noisy outer slopes towards the centre's, and fades out in a long sample;
- the *plain* regression quantiles on x. They remember that crises follow calm, which
  matters only beyond the next date.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.special import ndtri

from qarstats._cached import cached_property
from qarstats._typing import Floats, Ints
from qarstats.core.estimates import dense_grid
from qarstats.forecasting import overlap
from qarstats.regression.design import Design
from qarstats.regression.volatility import current_volatility, running_sizes
from qarstats.solver import factor, solve_pooled

VolatilityOption = Literal["current", "constant"]

_CENTRAL = np.linspace(0.3, 0.7, 5)
"""The mean of their regressions is the centre: nearly as precise as least squares under
normal shocks, and not moved by 2020."""
_USUAL_POWER, _POWER_ERROR = 0.8, 0.25
"""The prior mean of p and its standard deviation. It would be 1 if s had no noise."""
_HALF_LIVES = 3.0
"""So many times does a row's weight halve over the sample."""
_ROWS_A_SLOPE = 100.0
"""With so many rows for each coefficient, the weighted and the scaled equation count alike."""
_PLAIN = 0.5
_DICKEY_FULLER = 2.4
"""The squared median of the t ratio under a unit root, for each smooth term of the trend:
1.57² with a constant, and 2.18² with a line too."""


class Series(NamedTuple):
    """A series' own design, and that of the equation to estimate, which may be the same."""

    own: Design
    equation: Design
    late: int = 0
    """By how many dates it ends before its panel."""


@dataclass(frozen=True, eq=False)
class Shocks:
    """A model's errors one step ahead, from its centre."""

    centre: Floats
    usual: float
    """Their mean size."""
    estimated_on: Design

    @classmethod
    def of(cls, designs: Sequence[Design]) -> list["Shocks"]:
        xs = [design.observed.x[0] for design in designs]
        ys = [design.observed.response[0] for design in designs]
        return [
            cls(centre, np.abs(y - centre @ x).mean() or 1.0, design)
            for design, x, y, centre in zip(
                designs, xs, ys, _centres(xs, ys), strict=True
            )
        ]

    def sizes(self, x: Floats, changes: Floats) -> Floats:
        return np.minimum(np.abs(changes - self.centre @ x) / self.usual, BIG)

    def running_sizes(self, own: Design, origins: Ints) -> Floats:
        """As known at each origin. A date without a row leaves them as they were."""
        means = self._means if own is self.estimated_on else self._means_on(own)
        return means[:, np.searchsorted(own.rows, origins, "right")]

    def _means_on(self, own: Design) -> Floats:
        return running_sizes(self.sizes(own.observed.x[0], own.observed.response[0]))

    @cached_property
    def _means(self) -> Floats:
        return self._means_on(self.estimated_on)

    @property
    def highest(self) -> float:
        """The sample's highest volatility."""
        return current_volatility(self._means).max()


@dataclass(frozen=True, eq=False)
class Blend:
    """One series' quantiles of the target's change: centre'x + spread'x + γv + offset."""

    grid: Floats
    centre: Floats
    spread: Floats
    """Shape (quantiles, columns)."""
    on_volatility: Floats
    """γ, by quantile."""
    offsets: Floats
    errors: Floats
    """The quantiles of the errors about the centre, at the usual volatility."""
    power: float
    error_factor: Floats
    """An upper triangular root of the centre's covariance, over the errors' variance."""
    distance_factor: Floats
    """The same for the leverage over its mean, with all rows alike."""
    mean_leverage: float
    room: float
    """By how many standard errors the root lies below 1; infinite if there is no root."""

    @cached_property
    def scores(self) -> Floats:
        return ndtri(self.grid)

    def regressor_and_scale(self, volatility: Any) -> tuple[Any, Any]:
        """v and sᵖ."""
        v = _regressor(volatility, self.power)
        return v, 1.0 + self.power * v

    def drawn_centres(self, normal: Floats) -> Floats:
        """The centre with these errors, one to a column. None lifts the root above 1."""
        normal = np.vstack(
            [normal[:-1], np.minimum(normal[-1], max(self.room, 0.0) + CAP)]
        )
        sigma = _sigma(self.grid, self.errors)
        return self.centre[:, None] + sigma * self.error_factor @ normal


CAP = 0.0
SHIFT = 1.0
BIG = np.inf


def blend(
    panel: Sequence[Series],
    changes: Sequence[Floats],
    shocks: Sequence[Shocks],
    volatility: VolatilityOption,
) -> list[Blend]:
    """Each series' equation for these ``changes`` of its target, with common slopes."""
    designs, count = [each.equation for each in panel], len(panel)
    xs, horizon = (
        [design.observed.x[0] for design in designs],
        designs[0].equation.horizon,
    )
    rows, width = sum(map(len, changes)), designs[0].width
    grid, overlaps = (
        dense_grid(rows),
        np.mean([overlap.inflation(each) for each in designs]),
    )
    mean_leverage = (width + count - 1) / rows
    follows = volatility == "current"
    plain = _PLAIN * (1.0 - 1.0 / horizon) if follows else 1.0

    # 1. The size of each row's error, and its weight.
    usual = np.array([each.usual for each in shocks])
    usual /= usual.mean()
    known = [
        current_volatility(each.running_sizes(series.own, series.equation.rows - 1))
        for each, series in zip(shocks, panel, strict=True)
    ]
    centres, power, discounts = (
        _centres(xs, changes),
        0.0,
        [np.ones(len(y)) for y in changes],
    )
    sizes = [np.full(len(y), unit) for y, unit in zip(changes, usual, strict=True)]
    if follows:
        power = _power(
            _errors(xs, changes, centres, sizes), np.concatenate(known), overlaps
        )
        sizes = [unit * s**power for unit, s in zip(usual, known, strict=True)]
        discounts = _discounts(panel)
    weights = [d / size for d, size in zip(discounts, sizes, strict=True)]

    # 2. The three equations, as (series, quantile, column), with v in the last column.
    quantiles = np.zeros((count, len(grid), width + 1))
    offsets = np.zeros(len(grid))
    if plain:
        quantiles[..., :-1] = plain * solve_pooled(xs, changes, grid)
    if follows:
        centres = _centres(xs, changes, weights)
    discount = np.concatenate(discounts)
    errors = _weighted_quantiles(_errors(xs, changes, centres, sizes), discount, grid)
    if follows:
        vs = [unit * _regressor(s, power) for unit, s in zip(usual, known, strict=True)]
        with_v = [np.vstack(pair) for pair in zip(xs, vs, strict=True)]
        weighted = solve_pooled(with_v, changes, grid, weights)
        weighted[..., -1] *= usual[:, None]
        scaled = np.zeros_like(weighted)
        scaled[..., :-1] = centres[:, None]
        scaled[..., -1] = np.outer(usual, errors) * power
        share = 1.0 / (1.0 + 1.0 / (_ROWS_A_SLOPE * overlaps * mean_leverage))
        quantiles += (1.0 - plain) * (share * scaled + (1.0 - share) * weighted)
        offsets = (1.0 - plain) * share * errors

    # 3. The error of the estimates, and the bias of the root.
    roots = [np.sqrt(d) / size for d, size in zip(discounts, sizes, strict=True)]
    factors = _inverse_factors(xs, roots) * np.sqrt(
        overlaps * (discount @ discount) / discount.sum()
    )
    distances = _inverse_factors(xs, [1.0] * count) / np.sqrt(mean_leverage)
    spreads = quantiles[..., :-1] - centres[:, None]
    step = _sigma(grid, errors) * factors[..., -1]
    room = np.inf
    if designs[0].has_root and step[0, -1] > 0:
        room = -centres[0, -1] / step[0, -1]
        bias = SHIFT * _root_bias(designs[0], room, count)
        centres, room = centres + bias * step, room - bias
    return [
        Blend(
            grid,
            centres[j],
            spreads[j],
            quantiles[j, :, -1],
            usual[j] * offsets,
            usual[j] * errors,
            power,
            factors[j] / usual[j],
            distances[j],
            mean_leverage,
            room,
        )
        for j in range(count)
    ]


def _regressor(volatility: Any, power: float) -> Any:
    """v, which tends to log s as the power falls to 0."""
    return (volatility**power - 1.0) / power if power > 1e-6 else np.log(volatility)


def _centres(
    xs: Sequence[Floats], ys: Sequence[Floats], weights: Sequence[Floats] | None = None
) -> Floats:
    return solve_pooled(xs, ys, _CENTRAL, weights).mean(axis=1)


def _errors(
    xs: Sequence[Floats], ys: Sequence[Floats], centres: Floats, sizes: Sequence[Floats]
) -> Floats:
    parts = zip(xs, ys, centres, sizes, strict=True)
    return np.concatenate([(y - centre @ x) / size for x, y, centre, size in parts])


def _power(errors: Floats, volatility: Floats, overlaps: float) -> float:
    """p: the elasticity in s of the size that four errors in five stay within.

    A quantile of the logarithms is not moved by one huge error, and this one is about the
    most precise: its variance is close to 1 / n under normal and under heavy tails.
    """
    sizes, logs = np.abs(errors), np.log(volatility)
    sizes = np.log(sizes / (sizes.mean() or 1.0) + 1e-3)
    x = np.vstack([np.ones(len(logs)), logs])
    estimate = solve_pooled([x], [sizes], np.array([0.8]))[0, 0, 1]
    precisions = len(logs) * logs.var() / overlaps, _POWER_ERROR**-2
    return float(
        np.clip(np.average([estimate, _USUAL_POWER], weights=precisions), 0, 1)
    )


def _discounts(panel: Sequence[Series]) -> list[Floats]:
    ages = [each.equation.rows[-1] - each.equation.rows + each.late for each in panel]
    span = max(age[0] for age in ages)
    return [0.5 ** (_HALF_LIVES * age / span) for age in ages]


def _weighted_quantiles(values: Floats, weights: Floats, grid: Floats) -> Floats:
    order = np.argsort(values)
    below = weights[order].cumsum() - weights[order] / 2.0
    return np.interp(grid * weights.sum(), below, values[order])


def _sigma(grid: Floats, errors: Floats) -> float:
    """The standard deviation of a normal law with the same quartiles."""
    low, high = np.interp([0.25, 0.75], grid, errors)
    return (high - low) / (2.0 * ndtri(0.75))


def _inverse_factors(xs: Sequence[Floats], weights: Sequence[Any]) -> Floats:
    """For each series, R⁻¹ of its intercept and the common slopes; 0 for a lost column."""
    r = np.array(
        [factor((x * w)[None])[1][0] for x, w in zip(xs, weights, strict=True)]
    )
    if len(r) > 1:
        r[:, 1:, 1:] = factor(np.vstack(r[:, 1:, 1:]).T[None])[1]
    kept = np.einsum("sii->si", r) > 0
    return np.linalg.inv(r + ~kept[:, None] * np.eye(r.shape[1])) * kept[:, None]


def _root_bias(design: Design, room: float, count: int) -> float:
    """In standard errors, for a root that lies ``room`` of them below 1.

    The bias falls as 1 / room, and at the Dickey-Fuller median it is all the room (Roy
    and Fuller 2001). Pooling shrinks the standard error, but not the bias.
    """
    trend = design.observed.x[0, design.span("trend")]
    is_smooth = np.sum(np.diff(trend) ** 2, axis=1) < 0.1 * np.sum(trend**2, axis=1)
    return (
        min(room, count * _DICKEY_FULLER * is_smooth.sum() / room) if room > 0 else 0.0
    )
