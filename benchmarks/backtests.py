"""Do the tests of a backtest hold, with overlapping targets and in long records?"""

import numpy as np
import pandas as pd
from scipy import stats
from scipy.signal import lfilter

from benchmarks import designs
from benchmarks.forecasts import TAILS, at_risk, economy
from benchmarks.simulation import Study, grid, rejections, show, size_of
from qarstats import QuantileAR
from qarstats.bootstrap.engine import Resampling
from qarstats.forecasting.backtest import evaluation
from qarstats.forecasting.backtest.scores import Record

study = Study(__doc__)
RECORDS = {"origins": [100, 500], "steps": [1, 4]}
SERIES = {
    "AR(1), 0.5": lambda rng, n: lfilter([1], [1, -0.5], rng.standard_normal(n)),
    "random walk": lambda rng, n: rng.standard_normal(n).cumsum(),
    "GARCH, which the model lacks": designs.LAWS["GARCH"],
}
_FIRST_ORIGIN = 199


def by_quantile(test):
    return {f"{q}": p for q, p in test.pvalue.items()}


def coverage_pvalues(rng, series, origins, steps):
    y = SERIES[series](rng, _FIRST_ORIGIN + origins + steps)
    results = QuantileAR(y, lags=1).fit(TAILS)
    test = results.backtest(
        _FIRST_ORIGIN, steps, method="direct", average=True, n_jobs=1
    )
    return by_quantile(test.coverage_test(reps=99, rng=rng, n_jobs=1))


@study.part
def coverage():
    """Rejections of the coverage test, by quantile; the first fit has 200 dates"""
    cells = grid(series=list(SERIES), origins=[100, 1000], steps=[1, 4])
    table = rejections(study.run(coverage_pvalues, cells, 200))
    size_of(table.iloc[:-8])  # without the walk and GARCH
    show(table)


def known_law(rng, width, origins, steps):
    """Forecasts of the mean of normal shocks, which are ``width`` times as wide as right."""
    shocks = rng.standard_normal(origins + steps - 1)
    actual = np.convolve(shocks, np.ones(steps) / steps**0.5, "valid")
    rows = np.arange(origins)
    record = Record(np.zeros((1, origins)), actual, TAILS[1:], rows, steps, 0 * rows)
    resampling = Resampling(39, int(rng.integers(2**62)), 1)
    verdict, _ = evaluation.calibration(
        record, stats.norm.cdf(actual / width), resampling
    )
    return {"calibration": verdict.pvalue[0]}


def estimated_law(rng, origins, steps):
    y = SERIES["AR(1), 0.5"](rng, _FIRST_ORIGIN + origins + steps)
    options = {"refit_every": 20, "reps": 2048, "n_jobs": 1}
    test = (
        QuantileAR(y)
        .fit(0.5)
        .backtest(_FIRST_ORIGIN, steps, distribution=True, **options)
    )
    return {"calibration": test.calibration_test(reps=99, rng=rng, n_jobs=1).pvalue}


@study.part
def calibration():
    """Rejections of calibration, for known laws of the right width or 3/4 of it"""
    table = rejections(study.run(known_law, grid(width=[1, 0.75], **RECORDS), 400))
    size_of(table.iloc[:4])
    show(table)


@study.part
def own_calibration():
    """Rejections of calibration, for get_forecast of a Gaussian AR(1)"""
    show(size_of(rejections(study.run(estimated_law, grid(**RECORDS), 60))))


def two_indicators(rng, n, root):
    """Each explains as much of the series. The rivals know one each."""
    shocks = (1 - root**2) ** 0.5 * rng.standard_normal((2, n + 200))
    a, b = lfilter([1], [1, -root], shocks)[:, 200:]
    y = 0.7 * np.r_[0, (a + b)[:-1]] + rng.standard_normal(n)
    return [at_risk(pd.DataFrame({"y": y, "x": x}), TAILS) for x in (a, b)]


def one_indicator(rng, n):
    data = economy(rng, n)
    return [at_risk(data, TAILS), QuantileAR(data["y"], lags=1).fit(TAILS)]


RIVALS = {
    "has another indicator, root 0.5": lambda rng, n: two_indicators(rng, n, 0.5),
    "has another indicator, root 0.97": lambda rng, n: two_indicators(rng, n, 0.97),
    "lacks the indicator": one_indicator,
}


def comparison_pvalues(rng, rival, origins, steps):
    ours, theirs = (
        each.backtest(_FIRST_ORIGIN, steps, method="direct", average=True, n_jobs=1)
        for each in RIVALS[rival](rng, _FIRST_ORIGIN + origins + steps)
    )
    return by_quantile(ours.compare(theirs))


@study.part
def comparison():
    """Rejections of equal accuracy, by quantile; only the last rival is worse"""
    cells = grid(rival=list(RIVALS), **RECORDS)
    table = rejections(study.run(comparison_pvalues, cells, 200))
    size_of(table.iloc[:-4])
    show(table)


if __name__ == "__main__":
    study.main()
