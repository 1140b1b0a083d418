"""The unit-root tests and the half-life that a summary shows, if they take about a second."""

from contextlib import suppress

import numpy as np

from qarstats.bootstrap.engine import Resampling
from qarstats.core.fit import Fit
from qarstats.responses.expected import HalfLife, half_life, half_life_estimate
from qarstats.solver import SolverError
from qarstats.unit_root.report import (
    LARGEST,
    SEED,
    RootTests,
    problem_size,
    runs_own_code,
)

_LARGEST_ESTIMATE = 10 * LARGEST
"""Up to this size, the half-life's estimate alone takes about a second."""


def shock_half_life(
    fit: Fit, alpha: float, tests: RootTests | str | None
) -> HalfLife | None:
    """With its interval if there are ``tests``, and else with NaNs for it."""
    if not (fit.has_data and fit.is_own and fit.has_root) or runs_own_code(fit):
        return None
    if isinstance(tests, RootTests):
        resampling = Resampling(tests.reps, SEED, progress=False)
        with suppress(ValueError, SolverError):
            return half_life(fit, alpha, resampling, tests.adaptive.pvalue)
    if problem_size(fit) > _LARGEST_ESTIMATE:
        return None
    return HalfLife(half_life_estimate(fit), np.nan, np.nan)
