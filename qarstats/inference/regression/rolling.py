"""The persistence in a moving window."""

import numpy as np

from qarstats._progress import bar
from qarstats._typing import CovType, Floats, Ints
from qarstats.regression import covariance
from qarstats.regression.density import Rule, fit_process
from qarstats.regression.regression import Regression
from qarstats.solver import factor, solve, solve_windows
from qarstats.solver.windows import RUN


def persistence_of(x: Floats, change: Floats, quantiles: Floats) -> Floats:
    """α(τ) of each problem; NaN where the other regressors leave nothing of y[t-1]."""
    solution = solve(x, change, quantiles)
    identified = solution.factors[:, -1:, -1] > 0
    return np.where(identified, 1.0 + solution.coefficients[..., -1], np.nan)


def rolling_persistence(
    sample: Regression, quantiles: Floats, window: int, progress: bool | None = None
) -> Floats:
    """α(τ) on every run of ``window`` rows, shape (windows, quantiles)."""
    count = sample.nobs - window + 1
    persistence = np.empty((count, len(quantiles)))
    with bar(count, "window", progress) as done:
        for first in range(0, count, RUN):
            starts = np.arange(first, min(first + RUN, count))
            coefficients, identified = solve_windows(
                sample.x[0], sample.response[0], quantiles, starts, starts + window
            )
            slopes = np.where(identified[:, -1:], coefficients[..., -1], np.nan)
            persistence[starts] = 1.0 + slopes
            done.update(len(starts))
    return persistence


def standard_errors(
    sample: Regression,
    quantiles: Floats,
    window: int,
    starts: Ints,
    rule: Rule,
    cov_type: CovType,
) -> Floats:
    """Those that a fit to each of these windows gives α(τ), shape (starts, quantiles).

    Each takes a pass over its window's rows, so a figure should ask for a few hundred.
    """
    errors = np.full((len(starts), len(quantiles)), np.nan)
    for place, start in enumerate(starts):
        rows = slice(start, start + window)
        x, response = sample.x[..., rows], sample.response[:, rows]
        identified = np.diag(factor(x)[1][0]) > 0
        if identified[-1]:
            part = Regression(
                x[:, identified], response, sample.lags, sample.rows[rows]
            )
            process = fit_process(part, quantiles, rule)
            (factors,) = covariance.factors(part, process, quantiles, cov_type)
            errors[place] = np.linalg.norm(factors[:, -1], axis=1)
    return errors * np.sqrt(quantiles * (1.0 - quantiles))
