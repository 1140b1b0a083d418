"""The persistence in a moving window, and its standard errors."""

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._progress import bar
from qarstats._typing import CovType, Floats, Ints
from qarstats.core.fit import Fit
from qarstats.core.identification import SPARE_ROWS
from qarstats.regression import covariance
from qarstats.regression.density import Rule, fit_process
from qarstats.regression.regression import Regression
from qarstats.solver import factor, solve_windows
from qarstats.solver.windows import RUN


def persistence_by_window(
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


def rolling_persistence(
    fit: Fit, window: int, *, progress: bool | None = None
) -> pd.DataFrame | pd.Series:
    """The persistence in every window of the sample, by its last date and the quantile.

    The order, a frequency and break dates stay those of the fit. A regressor that is
    constant or collinear within a window, such as a dummy for another period, drops out
    of it. Where the others leave nothing of the first lag, the persistence is NaN.
    Short windows bias the persistence downwards; `stability_test` says whether a
    movement is more than chance.

    Parameters
    ----------
    window : int
        The number of the regression's rows in each window.
    progress : bool, optional
        Show a progress bar. By default one appears after two seconds, in a terminal or
        a notebook.

    Returns
    -------
    DataFrame or Series
        A row for each window's last date, and a column for each quantile. A Series if
        the model was fitted at one scalar quantile.
    """
    fit.require_root("rolling_persistence")
    window = _checks.integer("window", window, len(fit.names) + SPARE_ROWS)
    if window > fit.nobs:
        raise ValueError(
            f"window must be at most the {fit.nobs} observations of the regression; got "
            f"{window}."
        )
    if progress is not None:
        _checks.flag("progress", progress)
    sample = fit.design.observed
    values = persistence_by_window(sample, fit.quantiles, window, progress)
    return fit.frame(values.T, fit.specification.dates[window - 1 :])
