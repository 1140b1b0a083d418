"""Forecasts of real series, beside those of a Gaussian AR and of arch's AR-GARCH.

It takes CSV files with a column of dates and a column for each series, quarterly or
monthly. Every series is forecast once a quarter since 1985, from all its data up to then.
"""

import hashlib
import warnings
from functools import partial

import arch
import numpy as np
import pandas as pd
from scipy.stats import norm
from statsmodels.tsa.ar_model import AutoReg, ar_select_order

from benchmarks.simulation import RUNS

QUANTILES = np.array([0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95])
FIRST_YEAR = 1985


def bic_order(y, most):
    lags = ar_select_order(y, most, "bic").ar_lags
    return len(lags or ())


def garch_quantiles(y, steps, order=None):
    """AR-GARCH(1,1) with t shocks, whose paths draw its standardised residuals."""
    order = bic_order(y, 8) if order is None else order
    mean, unit = y.mean(), np.diff(y).std()  # in other units, its optimiser may fail
    model = arch.arch_model(
        (y - mean) / unit, mean="AR", lags=order, dist="t", rescale=False
    )
    with warnings.catch_warnings(action="ignore"):
        fit = model.fit(disp="off", show_warning=False)
        shocks = fit.std_resid[np.isfinite(fit.std_resid)]
        draw = partial(np.random.default_rng(0).choice, shocks)
        ahead = fit.forecast(
            horizon=steps, method="simulation", simulations=2000, rng=draw
        )
    return mean + unit * np.quantile(ahead.simulations.values[-1], QUANTILES, axis=0).T


def gaussian_quantiles(y, steps, order):
    ahead = AutoReg(y, order).fit().get_prediction(len(y), len(y) + steps - 1)
    return ahead.predicted_mean[:, None] + np.outer(ahead.se_mean, norm.ppf(QUANTILES))


def peers(y, origins, year):
    """Their quantiles by origin and step. They are kept on disk, since GARCH is slow."""
    key = hashlib.sha256(y.tobytes() + origins.tobytes() + arch.__version__.encode())
    path = RUNS / "peers" / f"{key.hexdigest()[:16]}.npy"
    if not path.exists():
        forecasts = []
        for known in (y[: origin + 1] for origin in origins):
            order = bic_order(known, max(year, 8))
            rivals = (gaussian_quantiles, garch_quantiles)
            forecasts.append([each(known, year, order) for each in rivals])
        path.parent.mkdir(parents=True, exist_ok=True)
        np.save(path, np.swapaxes(forecasts, 0, 1))
    return dict(zip(["Gaussian AR", "AR-GARCH"], np.load(path), strict=True))


def read(path):
    """The series, and how many dates a year has."""
    data = pd.read_csv(path, index_col=0)
    quarterly = "Q" in data.index[0]
    data.index = pd.PeriodIndex(data.index, freq="Q" if quarterly else "M")
    return data, 4 if quarterly else 12


def origins_of(series, year):
    return np.arange(
        series.index.year.searchsorted(FIRST_YEAR), len(series) - 1, year // 4
    )
