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
from itertools import accumulate, pairwise
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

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
_DICKEY_FULLER = 1.57, 2.18
"""Minus the median of the t ratio under a unit root, with a constant and with a trend."""
_SUREST = 0.7
"""The largest share of paths with a unit root, since no sample rules out a lower one."""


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
        centres = _Stack(xs, np.concatenate(ys)).centres()
        return [
            cls(centre, np.abs(y - centre @ x).mean() or 1.0, design)
            for design, x, y, centre in zip(designs, xs, ys, centres, strict=True)
        ]

    def sizes(self, x: Floats, changes: Floats) -> Floats:
        return np.abs(changes - self.centre @ x) / self.usual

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
    bias: float
    """By how many it is too low. The centre of a direct equation has been raised by them."""
    is_pooled: bool = False

    @cached_property
    def scores(self) -> Floats:
        return ndtri(self.grid)

    def regressor_and_scale(self, volatility: Any) -> tuple[Any, Any]:
        """v and sᵖ."""
        v = _regressor(volatility, self.power)
        return v, 1.0 + self.power * v

    def drawn_centres(self, normal: Floats) -> Floats:
        """A centre for each column of errors. None lifts the root above 1.

        The root's bias is a doubt whether it is 1. So the highest draws get a unit root,
        in the share that the bias has of the room.
        """
        room = max(self.room, 0.0)
        share = min(self.bias / room, _SUREST) if room else 0.0
        root = np.where(ndtr(-normal[-1]) < share, room, np.minimum(normal[-1], room))
        if self.is_pooled:  # many series remove the doubt, and leave the bias
            root = np.minimum(normal[-1] + self.bias, room)
        normal = np.vstack([normal[:-1], root])
        sigma = _sigma(self.grid, self.errors)
        return self.centre[:, None] + sigma * self.error_factor @ normal


@dataclass(frozen=True, eq=False)
class _Stack:
    """The rows of all series. Arrays by row hold them end to end."""

    xs: Sequence[Floats]
    y: Floats

    @cached_property
    def _counts(self) -> list[int]:
        return [x.shape[1] for x in self.xs]

    @cached_property
    def _slices(self) -> list[slice]:
        return [slice(*pair) for pair in pairwise(accumulate(self._counts, initial=0))]

    def _split(self, values: Floats) -> list[Floats]:
        return [values[rows] for rows in self._slices]

    def by_row(self, by_series: Floats) -> Floats:
        return np.repeat(by_series, self._counts)

    def beside(self, column: Floats) -> "_Stack":
        """With one more regressor, the last."""
        pairs = zip(self.xs, self._split(column), strict=True)
        return _Stack([np.vstack(pair) for pair in pairs], self.y)

    def solve(self, quantiles: Floats, weights: Floats | None = None) -> Floats:
        """Shape (series, quantiles, columns)."""
        each = None if weights is None else self._split(weights)
        return solve_pooled(self.xs, self._split(self.y), quantiles, each)

    def centres(self, weights: Floats | None = None) -> Floats:
        return self.solve(_CENTRAL, weights).mean(axis=1)

    def errors(self, centres: Floats) -> Floats:
        pairs = zip(centres, self.xs, strict=True)
        return self.y - np.concatenate([centre @ x for centre, x in pairs])

    def inverse_factors(self, weights: Floats) -> Floats:
        """Each series' R⁻¹, of its intercept and the common slopes; 0 for a lost column."""
        pairs = zip(self.xs, self._split(weights), strict=True)
        r = np.array([factor((x * w)[None])[1][0] for x, w in pairs])
        if len(r) > 1:
            r[:, 1:, 1:] = factor(np.vstack(list(r[:, 1:, 1:])).T[None])[1]
        kept = np.einsum("sii->si", r) > 0
        return np.linalg.inv(r + ~kept[:, None] * np.eye(r.shape[1])) * kept[:, None]


def blend(
    panel: Sequence[Series],
    changes: Sequence[Floats],
    shocks: Sequence[Shocks],
    volatility: VolatilityOption,
) -> list[Blend]:
    """Each series' equation for these ``changes`` of its target, with common slopes."""
    designs, follows = [each.equation for each in panel], volatility == "current"
    stack = _Stack([each.observed.x[0] for each in designs], np.concatenate(changes))
    design, rows = designs[0], len(stack.y)
    grid, mean_leverage = dense_grid(rows), (design.width + len(panel) - 1) / rows
    overlaps = float(np.mean([overlap.inflation(each) for each in designs]))

    # 1. The size of each row's error, and how much its date counts.
    usual = np.array([each.usual for each in shocks])
    usual /= usual.mean()
    units, s = stack.by_row(usual), _volatilities(panel, shocks)
    power, discounts = 0.0, np.ones(rows)
    if follows:
        power = _power(stack.errors(stack.centres()) / units, s, overlaps)
        discounts = _discounts(panel)
    sizes = units * s**power

    # 2. The centre, its precision, and the errors, which the fit has made too small.
    centres = stack.centres(discounts / sizes)
    inflation = overlaps * (discounts @ discounts) / discounts.sum()
    factors = np.sqrt(inflation) * stack.inverse_factors(np.sqrt(discounts) / sizes)
    errors = _weighted_quantiles(stack.errors(centres) / sizes, discounts, grid)
    errors /= np.sqrt(1.0 - mean_leverage)

    # 3. The three equations' average, less the centre.
    plain, weighted, scaled = 1.0, 0.0, 0.0
    if follows:
        plain = (1.0 - 1.0 / design.equation.horizon) / 2.0
        weighted = (1.0 - plain) / (1.0 + _ROWS_A_SLOPE * overlaps * mean_leverage)
        scaled = 1.0 - plain - weighted
    spreads = np.zeros((len(panel), len(grid), design.width))
    on_volatility = scaled * power * errors
    if plain:
        spreads += plain * (stack.solve(grid) - centres[:, None])
    if weighted:
        with_v = stack.beside(units * _regressor(s, power))
        quantiles = with_v.solve(grid, discounts / sizes)
        spreads += weighted * (quantiles[..., :-1] - centres[:, None])
        on_volatility += weighted * quantiles[0, :, -1]

    # 4. The bias of the root, which builds up with the horizon. The other coefficients
    # move as they covary with it.
    step, room = _sigma(grid, errors) * factors[..., -1], np.inf
    if design.has_root and step[0, -1] > 0:
        room = -centres[0, -1] / step[0, -1]
    bias = _root_bias(design, room, len(panel))
    if design.equation.horizon > 1:
        centres = centres + bias * step

    distances = stack.inverse_factors(np.full(rows, np.sqrt(mean_leverage)))
    return [
        Blend(
            grid,
            centres[j],
            spreads[j],
            unit * on_volatility,
            unit * scaled * errors,
            unit * errors,
            power,
            factors[j] / unit,
            distances[j],
            mean_leverage,
            room,
            bias,
            len(panel) > 1,
        )
        for j, unit in enumerate(usual)
    ]


def _volatilities(panel: Sequence[Series], shocks: Sequence[Shocks]) -> Floats:
    """s at each row's origin."""
    means = [
        each.running_sizes(series.own, series.equation.rows - 1)
        for each, series in zip(shocks, panel, strict=True)
    ]
    return current_volatility(np.hstack(means))


def _regressor(volatility: Any, power: float) -> Any:
    """v, which tends to log s as the power falls to 0."""
    return (volatility**power - 1.0) / power if power > 1e-6 else np.log(volatility)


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


def _discounts(panel: Sequence[Series]) -> Floats:
    ages = [each.equation.rows[-1] - each.equation.rows + each.late for each in panel]
    return 0.5 ** (_HALF_LIVES * np.concatenate(ages) / max(age[0] for age in ages))


def _weighted_quantiles(values: Floats, weights: Floats, grid: Floats) -> Floats:
    order = np.argsort(values)
    below = weights[order].cumsum() - weights[order] / 2.0
    return np.interp(grid * weights.sum(), below, values[order])


def _sigma(grid: Floats, errors: Floats) -> float:
    """The standard deviation of a normal law with the same quartiles."""
    low, high = np.interp([0.25, 0.75], grid, errors)
    return (high - low) / (2.0 * ndtri(0.75))


def _root_bias(design: Design, room: float, count: int) -> float:
    """In standard errors, for a root that lies ``room`` of them below 1.

    Up to the Dickey-Fuller median it is all the room (after Roy and Fuller 2001). Beyond, it
    fades faster than the true bias, since a stationary root that is a little too low
    forecasts better. Pooling shrinks the standard error, but not the bias.
    """
    trend = design.observed.x[0, design.span("trend")]
    is_smooth = np.sum(np.diff(trend) ** 2, axis=1) < 0.1 * np.sum(trend**2, axis=1)
    median = np.sqrt(count) * _DICKEY_FULLER[int(is_smooth.sum() > 1)]
    return median * (median / room) ** 3 if room > median else max(room, 0.0)
