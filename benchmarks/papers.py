"""What the replications of several papers share."""

import numpy as np
import pandas as pd
from statsmodels.tsa.ar_model import AutoReg

from benchmarks.simulation import by_cell, show
from qarstats import QuantileAR
from qarstats.regression.regression import Regression

DECILES = np.arange(1, 10) / 10
PERCENTILES = np.arange(10, 91) / 100
"""The grid of the KS and CM tests in Koenker and Xiao's simulations."""

HANSEN = {
    "demeaned": "343 286 257 339 281 250 336 275 246 330 272 241 324 264 232 "
    "319 258 225 314 251 217 306 240 206 291 228 192 278 212 175",
    "detrended": "396 341 313 388 333 304 383 327 297 376 318 287 368 310 278 "
    "360 299 267 349 287 253 337 273 238 319 255 220 297 231 195",
}
"""Minus the 1%, 5% and 10% values in hundredths, for δ² = 1.0, 0.9, ..., 0.1."""


def numbers(text):
    return np.array(text.split(), float)


def hansen_table(terms):
    """Hansen's (1995) critical values as Galvao (2009, Table A) prints them, by δ²."""
    values = -numbers(HANSEN[terms]).reshape(10, 3) / 100
    return pd.DataFrame(values, np.arange(10, 0, -1) / 10, [0.01, 0.05, 0.1])


def critical_value(delta_squared, terms):
    """The 5% value as the papers find it, by interpolation in Hansen's table."""
    column = hansen_table(terms)[0.05].sort_index()
    return np.interp(delta_squared, column.index, column)


def dickey_fuller(y, lags, others=()):
    """The regressions of a batch of series, on a constant and any ``others``."""
    dates = np.arange(lags, y.shape[1])
    change = np.diff(y, prepend=np.nan)
    columns = [
        np.ones(len(dates)),
        *(other[..., dates] for other in others),
        *(change[:, dates - lag] for lag in range(1, lags)),
        y[:, dates - 1],
    ]
    x = np.stack(np.broadcast_arrays(*columns), axis=1)
    return Regression(np.ascontiguousarray(x), change[:, dates].copy(), lags, dates)


def means(samples):
    """Each cell's means, with the number of samples that `beside` needs."""
    cells = by_cell(samples)
    table = cells.mean()
    table.attrs["samples"] = int(cells.size().min())
    return table


def side_by_side(ours, paper):
    """Print our columns with the paper's, which are given as text, in brackets."""
    cells = ours.map("{:.3f}".format)
    for name, text in paper.items():
        cells[name] += [f" ({figure})" for figure in text.split()]
    show(cells)


def root_tests(y, lags, printed, reps, title):
    """Print the tests of Koenker and Xiao's applications beside the printed figures.

    They are the least-squares root, ADF's coefficient and t statistics, and QKS and QCM
    with their 5% values. The last two are computed on the percentiles and the deciles.
    """
    results = QuantileAR(y, lags=lags).fit(0.5)
    slopes = AutoReg(np.asarray(y), lags).fit().params[1:]
    least_squares = {
        "least-squares root": slopes.sum(),
        "ADF a": results.ols_test("coef", method="asymptotic").statistic,
        "ADF t": results.ols_test(method="asymptotic").statistic,
    }
    options = {"statistic": "coef", "method": "iid-bootstrap", "reps": reps, "rng": 0}
    rows = {}
    for grid, quantiles in {"percentiles": PERCENTILES, "deciles": DECILES}.items():
        rows[grid] = dict(least_squares)
        for name, test in {"QKS": results.ks_test, "QCM": results.cm_test}.items():
            outcome = test(quantiles=quantiles, **options)
            rows[grid][name] = outcome.statistic
            rows[grid][f"{name} at 5%"] = outcome.critical_values["5%"].item()
    table = pd.DataFrame(rows).assign(paper=numbers(printed))
    show(table.T.rename_axis(title))
