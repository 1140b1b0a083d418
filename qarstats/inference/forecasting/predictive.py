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
from qarstats._typing import Floats
from qarstats.inference.forecasting import direct
from qarstats.inference.forecasting.smoothing import Law, smooth
from qarstats.regression.design import Design

MAX_STEPS = 20_000
"""Sobol's sequence has few more dimensions."""
_MOST_LEVERAGE = 0.5
"""Further from the data, the errors themselves spread the sorted quantiles apart."""
_COARSEST_ROUNDING = 0.3
"""In standard deviations. Coarser steps get a rougher curve, which still blurs their ties."""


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
    def _error_factor(self) -> Floats:
        """A root of (X'X)⁻¹, enlarged as a mean's variance is by any overlap of the targets."""
        (r,) = self.design.observed.factors[1]
        inflation = 1.0 + 2.0 * direct.correlations(self.design).sum()
        return np.sqrt(inflation) * solve_triangular(r, np.eye(len(r)))

    @cached_property
    def _rounding(self) -> float:
        """Half the series' smallest step, unless its shocks are hardly larger."""
        y, shocks = self.design.y, self.design.observed.resid[0]
        half_step = np.diff(np.unique(y[np.isfinite(y)])).min() / 2.0
        return float(min(half_step, _COARSEST_ROUNDING * shocks.std()))

    def _law(self, quantiles: Floats, leverage: float) -> Law:
        """From the quantiles on the grid, without the outermost.

        A fit passes through k rows, so within k/2 rows of an end it no longer moves. And
        the further the regressors lie from the data, the more one outlier can swing it.
        """
        counted = min(leverage, _MOST_LEVERAGE)
        tails = np.minimum(self.grid, 1.0 - self.grid)
        kept = tails >= max(self._mean_leverage / 2.0, counted / 4.0)
        z = ndtri(self.grid[kept])
        scores = z / np.sqrt(1.0 + counted * (1.0 + z**2))
        return smooth(scores, quantiles[kept], 1.0 / leverage, self._rounding)

    def at(self, regressors: Floats, last_value: float) -> Law:
        """The law of the equation's target. Sorting mends quantiles that cross."""
        quantiles = last_value + np.sort(self.coefficients @ regressors)
        leverage = np.sum((regressors @ self._error_factor) ** 2)
        return self._law(quantiles, leverage)

    def of_draws(self, values: Floats) -> Law:
        """The law of a later step, from the values that the paths take there."""
        quantiles = np.nanquantile(values, self.grid)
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
