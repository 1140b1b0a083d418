"""Backtests beside the loops that users write without them."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from statsmodels.regression.quantile_regression import QuantReg

from benchmarks.forecasts import economy, tsecon
from benchmarks.simulation import show
from benchmarks.speed import ratios, study
from benchmarks.speed.memory import megabytes_beyond_result
from benchmarks.timing import seconds
from qarstats import QuantileAR

DECILES, STEPS, FIRST = np.arange(1, 10) / 10, 4, 199
RELEARNED = ["center(lag(x))", "bs(lag(x), df=4)", "lag(pca(x, np.abs(x)))"]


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
            **{
                f"with {term} / without": (partial(ours, data, f"y ~ {term}"), work)
                for term in RELEARNED
            },
            "window=200: 5,000 origins / 500": rolling,
        }
    )


@study.part
def distribution_backtests():
    """Distributions from 140 origins, with the order chosen at each; one core"""
    try:
        from benchmarks import contest
    except ImportError:  # of arch
        return
    origins = 3 if study.options.quick else 140
    y = economy(np.random.default_rng(0), 240, "t(5)")["y"].to_numpy()

    def distributions(steps):
        results, first = QuantileAR(y).fit(contest.QUANTILES), len(y) - origins - steps
        return results.backtest(first, steps, distribution=True, n_jobs=1)

    def garch(steps):
        for origin in range(len(y) - origins - steps, len(y) - steps):
            contest.garch_quantiles(y[: origin + 1], steps)

    distributions(4)
    pairs = {
        f"AR-GARCH / backtest, steps={h}": (
            partial(garch, h),
            partial(distributions, h),
        )
        for h in (1, 4)
    }
    ratios(pairs, rounds=1)


@study.part
def factor_backtest():
    """A backtest with pca of 100 series, from 360 origins, refitted at every twelfth"""
    count, origins = (5, 3) if study.options.quick else (100, 360)
    rng, names = np.random.default_rng(0), [f"x{j}" for j in range(count)]
    values = rng.standard_normal((720, 1)) + rng.standard_normal((720, count + 1))
    dates = pd.period_range("1960-01", periods=720, freq="M")
    data = pd.DataFrame(values, dates, ["y", *names])

    def work():
        model = QuantileAR.from_formula(f"y ~ lag(pca({', '.join(names)}))", data)
        return model.fit(DECILES).backtest(
            dates[-origins - 12], 12, method="direct", average=True, refit_every=12
        )

    (time,), megabytes = seconds(work, rounds=1), megabytes_beyond_result(work)
    show(pd.DataFrame({"seconds": time, "MB": megabytes}, ["backtest"]), 1)
