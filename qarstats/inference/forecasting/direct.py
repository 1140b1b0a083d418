"""The sampling error of a regression whose targets overlap."""

from dataclasses import dataclass

import numpy as np

from qarstats._typing import Floats
from qarstats.inference.forecasting import overlap
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression
from qarstats.solver import solve


def block_length(horizon: int) -> int:
    """A target, and all those that overlap it."""
    return 2 * horizon - 1


@dataclass(frozen=True)
class BlockWeights:
    """A `Draw` of the coefficients under random weights on blocks of rows.

    A row's weight is a moving sum of gamma draws: exponential, and correlated with its
    neighbours' as in the moving-block bootstrap. Unlike resampling, it leaves out no
    row, so a dummy for a few dates stays identified.
    """

    regression: Regression
    quantiles: Floats
    length: int

    def __call__(self, rng: np.random.Generator, size: int) -> Floats:
        regression = self.regression
        dates = regression.rows - regression.rows[0]
        draws = rng.gamma(1.0 / self.length, size=(size, dates[-1] + 1 + self.length))
        sums = draws.cumsum(axis=1)
        weights = sums[:, dates + self.length] - sums[:, dates]
        x, y = regression.x * weights[:, None], regression.response * weights
        return solve(x, y, self.quantiles).coefficients


def correlations(design: Design) -> Floats:
    """Those that the overlap gives the errors, at the lags 1 to h - 1."""
    regression, horizon = design.observed, design.equation.horizon
    return overlap.copula_correlations(regression.resid[0], regression.rows, horizon)


def degrees_of_freedom(design: Design, quantiles: Floats) -> Floats:
    """Those of the bootstrap's variance, for Student's law.

    A Bartlett estimate from m blocks has 1.5 m. This one is also no surer than the
    separate episodes beyond the quantile allow, and the two errors add up.
    """
    n = len(design.rows)
    blocks = n / block_length(design.equation.horizon)
    beyond = n * np.minimum(quantiles, 1.0 - quantiles)
    episodes = beyond / overlap.variance_inflation(correlations(design), quantiles)
    return np.maximum(1.5 / (1.0 / blocks + 1.0 / episodes), 1.0)
