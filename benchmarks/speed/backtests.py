"""A direct backtest beside the loops that users write without it."""

import warnings
from functools import partial

import numpy as np
from statsmodels.regression.quantile_regression import QuantReg

from benchmarks.forecasts import economy, tsecon
from benchmarks.speed import ratios, study
from qarstats import QuantileAR

DECILES, STEPS, FIRST = np.arange(1, 10) / 10, 4, 199


def ours(data, formula="y ~ lag(x)", lags=1, window=None):
    results = QuantileAR.from_formula(formula, data, lags=lags).fit(DECILES)
    return results.backtest(FIRST, STEPS, method="direct", window=window, n_jobs=1)


def with_quantreg(data):
    x = np.c_[np.ones(len(data)), data]
    for origin in range(FIRST, len(data) - STEPS):
        model = QuantReg(x[STEPS : origin + 1, 1], x[: origin + 1 - STEPS])
        for q in DECILES:
            with warnings.catch_warnings(action="ignore"):  # of its iteration limit
                model.fit(q).predict(x[origin])


def with_tsecon(data):
    y, x = data["y"].to_numpy(), data[["x"]].to_numpy()
    for origin in range(FIRST, len(data) - STEPS):
        known = slice(origin + 1)
        tsecon.growth_at_risk(y[known], x[known], horizon=STEPS, taus=list(DECILES))


@study.part
def backtests():
    """Direct forecasts of nine quantiles, 4 steps ahead, from 500 origins; one core"""
    origins = 5 if study.options.quick else 500
    long = economy(np.random.default_rng(0), FIRST + 10 * origins + STEPS)
    data = long.iloc[: FIRST + origins + STEPS]
    work = partial(ours, data)
    rolling = [partial(ours, each, window=200) for each in (long, data)]
    peers = {"a loop over QuantReg / backtest": (partial(with_quantreg, data), work)}
    if tsecon:
        peers["a loop over tsecon / backtest"] = partial(with_tsecon, data), work
    work()
    ratios(peers, rounds=1)
    ratios(
        {
            'lags="bic" / lags=1': (partial(ours, data, lags="bic"), work),
            "with center(), rebuilt / without": (
                partial(ours, data, "y ~ center(lag(x))"),
                work,
            ),
            "window=200: 5,000 origins / 500": rolling,
        }
    )
