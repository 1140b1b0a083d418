"""The law of a value to come, which allows for the error of the estimates.

Under normal errors, a quantile that is estimated at the normal score z has the variance
σ²λ(1 + z²/2) by least squares, where λ is the leverage of the regressors, and about
σ²λ(1 + z²) from the smoothed regression quantiles. The outcome differs from the estimate
by that error too. So it falls below it only as often as the score z / √(1 + λ(1 + z²))
says, and the fitted quantiles are given those levels before they are smoothed.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import ndtri
from scipy.stats import iqr, qmc

from qarstats._cached import cached_property
from qarstats._typing import Bools, Floats
from qarstats.inference.forecasting import direct
from qarstats.inference.forecasting.smoothing import Law, smooth
from qarstats.inference.regression.density import negligible
from qarstats.inference.regression.design import Design

MAX_STEPS = 20_000
"""Sobol's sequence has few more dimensions."""


@dataclass(frozen=True, eq=False)
class Predictor:
    """An equation's quantile process, on the design that it was estimated on."""

    design: Design
    grid: Floats
    coefficients: Floats

    @property
    def _mean_leverage(self) -> float:
        return self.design.width / len(self.design.rows)

    @cached_property
    def _distinct(self) -> Bools:
        """A fit passes through k rows. Within k/2 rows of an end, it no longer moves."""
        return np.minimum(self.grid, 1.0 - self.grid) >= self._mean_leverage / 2.0

    @cached_property
    def _error_factor(self) -> Floats:
        """A root of (X'X)⁻¹, enlarged for any overlap of the targets."""
        (r,) = self.design.observed.factors[1]
        (inflation,) = direct.variance_inflation(self.design, np.array([0.5]))
        return np.sqrt(inflation) * solve_triangular(r, np.eye(len(r)))

    @cached_property
    def _least_spread(self) -> float:
        return negligible(self.design.observed).item()

    def _law(self, quantiles: Floats, leverage: float) -> Law:
        z = ndtri(self.grid[self._distinct])
        scores = z / np.sqrt(1.0 + leverage * (1.0 + z**2))
        return smooth(scores, quantiles, 1.0 / leverage, self._least_spread)

    def at(self, regressors: Floats, last_value: float) -> Law:
        """The law of the equation's target. Sorting mends quantiles that cross."""
        quantiles = last_value + np.sort(self.coefficients @ regressors)
        leverage = np.sum((regressors @ self._error_factor) ** 2)
        return self._law(quantiles[self._distinct], leverage)

    def of_draws(self, values: Floats) -> Law:
        """The law of a later step, from the values that the paths take there."""
        quantiles = np.nanquantile(values, self.grid[self._distinct])
        return self._law(quantiles, self._mean_leverage)

    def draws(self, seed: int, steps: int, size: int) -> tuple[Floats, Floats]:
        """The uniforms of so many paths, and the error in the coefficients of each.

        They come from Sobol's sequence, which makes tail probabilities several times as
        precise as independent draws do.
        """
        sequence = qmc.Sobol(steps + self.design.width, seed=seed)
        points = sequence.random_base2((size - 1).bit_length())[:size]
        normal = ndtri(points[:, steps:].clip(1e-9))
        sigma = iqr(self.design.observed.resid[0], scale="normal")
        return points[:, :steps].T, sigma * normal @ self._error_factor.T
