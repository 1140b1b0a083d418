"""The quantile equation behind a predictive distribution, and the laws that it gives.

The target's change has the quantiles x'β(τ) + γ(τ)v, where v measures the volatility;
`qarstats.forecasting.blend` estimates them. Three things then make a law of them.

**A floor.** Far from the data the fitted quantiles cross, and are too close together even
when sorted. So none may be nearer to the centre than a share of that of the errors. The
share grows with the regressors' distance from their means, up to 1.

**The error of the estimates.** Under normal errors, a quantile at the normal score z has
the variance σ²λ(1 + z²/2) by least squares, where λ is the leverage of the regressors,
and about σ²λ(1 + z²) from smoothed regression quantiles. The outcome differs from the
estimate by that error too, so its distance from the median grows by √(1 + λ(1 + z²)).

**Smoothing,** which gives a density and tails.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from qarstats import _checks
from qarstats._cached import cached_property
from qarstats._typing import Floats, Ints
from qarstats.core.estimates import dense_grid
from qarstats.forecasting import iterated
from qarstats.forecasting.blend import Blend, Series, Shocks, VolatilityOption, blend
from qarstats.forecasting.smoothing import Law, smooth
from qarstats.forecasting.ties import Ties
from qarstats.regression.design import Design
from qarstats.regression.volatility import after_shock, current_volatility

MAX_STEPS = 20_000
"""Sobol's sequence has few more dimensions."""
_FAR = 10.0
"""At so many times the mean leverage, the floor is the errors' whole spread."""
_MOST_LEVERAGE = 0.5
"""Beyond it, the errors in the slopes have already spread the sorted quantiles apart, and
only the floor goes on growing."""
_TIED_DRAWS = 2_000
"""So many quantiles of tied paths stand for them all."""


@dataclass(frozen=True, eq=False)
class Predictor:
    """One series' estimates, which can forecast from any of its dates.

    The methods take two designs. ``own`` is the model's, whose shocks give the volatility.
    ``design`` is the equation's, and has the regressors. They may hold later data than the
    estimates saw, and only ``design`` holds the dates that were excluded.
    """

    series: Series
    shocks: Shocks
    ties: Ties
    equation: Blend
    option: VolatilityOption

    @classmethod
    def of(
        cls, own: Design, design: Design, volatility: VolatilityOption
    ) -> "Predictor":
        return pooled_predictors([Series(own, design)], volatility)[0]

    def volatility(self, own: Design, origins: Ints) -> Floats:
        """s, as it is known at each origin; 1 is the usual."""
        return current_volatility(self.shocks.running_sizes(own, origins))

    def laws(self, own: Design, design: Design, origins: Ints) -> Iterator[Law | None]:
        """Those of the equation's target; None where a regressor is missing."""
        xs, volatilities = (
            design.regressors(origins + 1).T,
            self.volatility(own, origins),
        )
        for origin, x, s in zip(origins, xs, volatilities, strict=True):
            known = self.given(design.y[: origin + 1])
            yield known.law(x, s, design.y[origin]) if np.isfinite(x).all() else None

    def given(self, y: Floats) -> "Predictor":
        """With only the ties that this series keeps to, which the estimates may not have seen."""
        ties = self.ties.left_by(y) if self.ties else self.ties
        return self if ties is self.ties else replace(self, ties=ties)

    def direct(self, own: Design, design: Design, origin: int) -> Law | None:
        return next(self.laws(own, design, np.array([origin])))

    def law(self, x: Floats, volatility: float, last: float) -> Law:
        """That of the target, at these regressors and after this value."""
        equation = self.equation
        v, scale = equation.regressor_and_scale(volatility)
        spread = equation.spread @ x + equation.on_volatility * v + equation.offsets
        leverage = np.sum((x @ equation.error_factor / scale) ** 2)
        uncounted = max(leverage - _MOST_LEVERAGE, 0.0)
        floor = self._floor(x) * np.sqrt(1.0 + uncounted) * scale * equation.errors
        quantiles = last + equation.centre @ x + np.sort(_at_least(spread, floor))
        return replace(self._smooth(quantiles, leverage), ties=self.ties, last=last)

    def widening(self, x: Floats, volatility: float) -> float:
        """By what factor the error of the estimates widens the 90% interval."""
        _, scale = self.equation.regressor_and_scale(volatility)
        leverage = np.sum((x @ self.equation.error_factor / scale) ** 2)
        return np.sqrt(1.0 + min(leverage, _MOST_LEVERAGE) * (1.0 + ndtri(0.95) ** 2))

    def around(self, q: float) -> Floats:
        """Weights on the grid that smooth a slope at this quantile, about as `law` does."""
        z, usable = self.equation.scores, self.equation.scores[self._usable]
        width = self.equation.mean_leverage**0.2
        weights = np.zeros(len(z))
        middle = np.clip(ndtri(q), usable[0], usable[-1])
        weights[self._usable] = np.exp(-0.5 * ((usable - middle) / width) ** 2)
        return weights / weights.sum()

    def _floor(self, x: Floats) -> float:
        distance = np.sum((x @ self.equation.distance_factor) ** 2)
        return min(distance / _FAR, 1.0)

    @cached_property
    def _usable(self) -> slice:
        """A fit passes through k rows, so within k/2 rows of an end it no longer moves.

        One more row is left out, so that no single outlier shapes the whole curve.
        """
        grid = self.equation.grid
        lost = np.sum(grid < self.equation.mean_leverage / 2.0 + 2.0 * grid[0])
        return slice(lost, len(grid) - lost)

    def _smooth(self, quantiles: Floats, leverage: float) -> Law:
        z, quantiles = self.equation.scores[self._usable], quantiles[self._usable]
        median, counted = quantiles[len(z) // 2], min(leverage, _MOST_LEVERAGE)
        widened = median + (quantiles - median) * np.sqrt(1.0 + counted * (1.0 + z**2))
        # Far from the data, the floor lends the curve the shape of all the errors.
        nobs = 1.0 / np.sqrt(counted * self.equation.mean_leverage)
        return smooth(z, widened, nobs, self.ties.resolution)

    # Iterated forecasts.

    def iterated(
        self,
        own: Design,
        design: Design,
        origin: int,
        steps: int,
        average: bool,
        reps: int | None,
        seed: int,
    ) -> Law | None:
        """The law of the last step; None if a value that it starts from is missing."""
        known = design.given(design.y[: origin + 1])
        if steps == 1:
            return self.direct(own, known, origin)
        if not np.isfinite(known.regressors(np.array([origin + 1]))).all():
            return None
        now = self.given(design.y[: origin + 1])
        paths = now.paths(own, design, origin, steps, reps, seed)
        if average:
            return now.law_of_draws(paths.mean(axis=0), design.y[origin], steps)
        return now.law_of_draws(paths[-1], design.y[origin], 1)

    def paths(
        self,
        own: Design,
        design: Design,
        origin: int,
        steps: int,
        reps: int | None,
        seed: int,
    ) -> Floats:
        """Paths of the equation, each with its own volatility and error in the centre."""
        equation, shocks = self.equation, self.shocks
        default = 2**10 if design.names("response") else 2**14
        size = iterated.path_count(reps, default, steps)
        width = _checks.within_limit("steps", steps, MAX_STEPS) + design.width
        draw = _kept_normals if width * size <= 2**20 else _normals
        normal = draw(seed, width, size)
        centres = equation.drawn_centres(normal[steps:])
        z = equation.scores
        table = np.vstack([equation.spread.T, equation.on_volatility, equation.offsets])
        means_now = shocks.running_sizes(own, np.array([origin]))
        highest = max(shocks.highest, current_volatility(means_now).item())

        def start() -> iterated.Step:
            means, floor = means_now, np.empty(0)

            def step(number: int, x: Floats, last: Floats) -> Floats:
                nonlocal means, floor
                if not number:
                    floor = self._floor(x[:, 0]) * equation.errors
                volatility = np.minimum(current_volatility(means), highest)
                v, scale = equation.regressor_and_scale(volatility)
                places = (normal[number] - z[0]) / (z[1] - z[0]) + 0.5
                cells = np.clip(places, 0, len(z) - 1).astype(int)
                slopes = table.take(cells, axis=1)
                spread = np.einsum("kp,kp->p", slopes[:-2], x)
                spread += slopes[-2] * v + slopes[-1]
                spread = _at_least(spread, scale * floor[cells])
                change = np.einsum("kp,kp->p", centres, x) + spread
                values = self.ties.gather(last + change, last)
                means = after_shock(means, shocks.sizes(x, values - last))
                return values

            return step

        with np.errstate(all="ignore"):
            paths = iterated.iterate(design, origin + 1, (steps, size), start)
        paths = iterated.defined(design, paths)
        if not (design.names("response") or np.isfinite(paths).all()):
            raise ValueError(f"The paths explode within {steps} steps. Take fewer.")
        return paths

    def law_of_draws(self, values: Floats, last: float, averaged: int) -> Law:
        """That of the paths' values at one step, each the mean of so many dates."""
        ties = self.ties.averaged(averaged)
        ties, quantiles = _latent_quantiles(values, self.equation.grid, ties, last)
        law = self._smooth(quantiles, self.equation.mean_leverage)
        return replace(law, ties=ties, last=last)


def pooled_predictors(
    panel: Sequence[Series], volatility: VolatilityOption
) -> list[Predictor]:
    """Each series' own, with common slopes. The first column is each one's intercept."""
    _checks.option("volatility", volatility, VolatilityOption)
    ties, changes = [], []
    for each in panel:
        design, seen = each.equation, Ties.of(each.own.y)
        if design.equation.average:
            seen = seen.averaged(design.equation.horizon)
        x, change = design.observed.x[0], design.observed.response[0]
        seen, change = seen.spread(x, change, design.y[design.rows - 1])
        ties.append(seen)
        changes.append(change)
    shocks = Shocks.of([each.own for each in panel])
    equations = blend(panel, changes, shocks, volatility)
    return [
        Predictor(*each, volatility)
        for each in zip(panel, shocks, ties, equations, strict=True)
    ]


def law_of_values(values: Floats, ties: Ties, last: float) -> Law:
    """The law of a plain sample of a series with these ties."""
    grid = dense_grid(len(values))
    ties, quantiles = _latent_quantiles(values, grid, ties, last)
    law = smooth(ndtri(grid), quantiles, len(values), ties.resolution)
    return replace(law, ties=ties, last=last)


def _latent_quantiles(
    values: Floats, grid: Floats, ties: Ties, last: float
) -> tuple[Ties, Floats]:
    """The ties with the friction of these values, and the latent quantiles."""
    values = np.sort(values[np.isfinite(values)])
    if ties:
        thinning = -(-len(values) // _TIED_DRAWS)
        changes = values[thinning // 2 :: thinning] - last
        ones = np.ones(len(changes))
        ties, changes = ties.spread(ones[None], changes, last * ones)
        values = last + np.sort(changes)
    return ties, np.interp(grid * len(values) - 0.5, np.arange(len(values)), values)


def _at_least(spread: Floats, floor: Floats) -> Floats:
    return np.where(np.abs(spread) < np.abs(floor), floor, spread)


def _normals(seed: int, rows: int, size: int) -> Floats:
    """From Sobol's sequence, which makes tail probabilities several times as precise."""
    points = qmc.Sobol(rows, seed=seed).random_base2((size - 1).bit_length())[:size]
    return ndtri(np.ascontiguousarray(points.T).clip(1e-9))


_kept_normals = lru_cache(maxsize=8)(_normals)
"""A backtest asks for the same few at every origin."""
