"""GLS detrending (Elliott, Rothenberg and Stock 1996), with any trend, gaps and weights."""

import numpy as np

from qarstats._typing import Floats
from qarstats.inference.regression.regression import Regression
from qarstats.solver import factor

DISTANCE = 10.0
"""c̄ in the root exp(-c̄/n). Power hardly changes between the usual 7 and 13.5."""


def coefficients_of(r: Floats, effects: Floats) -> Floats:
    """Each problem's coefficients from its triangular factor; 0 for a dependent column."""
    dependent = ~(np.einsum("bii->bi", r) > 0)
    regular = np.nan_to_num(r) + dependent[:, None] * np.eye(r.shape[1])
    return np.linalg.solve(regular, effects[..., None])[..., 0]


def detrended(regression: Regression, scale: Floats) -> Floats:
    """Each series less its trend, as fitted if it starts there and has a root near 1.

    ``scale`` is the shocks' size at the regression's rows. The result has every date,
    and is zero at those that the regression does not read.
    """
    rows = regression.rows
    dates = np.unique(rows - np.arange(regression.lags + 1)[:, None])
    root, steps = np.exp(-DISTANCE / (dates[-1] - dates[0] + 1)), np.diff(dates)
    # Across a gap the shocks of several dates add up.
    spread = np.r_[1.0, np.sqrt((1.0 - root ** (2 * steps)) / (1.0 - root**2))]
    weights = 1.0 / (spread * scale[:, np.searchsorted(rows, dates)])

    def quasi_differences(values: Floats) -> Floats:
        result = values.copy()
        result[..., 1:] -= root**steps * values[..., :-1]
        return result

    trends = np.nan_to_num(regression.trends[..., dates])
    y = regression.series[:, dates] - regression.series[:, dates[:1]]
    q, r = factor(quasi_differences(trends) * weights[:, None])
    effects = (q @ (quasi_differences(y) * weights)[..., None])[..., 0]
    result = np.zeros(regression.series.shape)
    result[:, dates] = y - (coefficients_of(r, effects)[:, None] @ trends)[:, 0]
    return result
