"""What the dates cost in the shortest of jobs."""

from functools import partial

import numpy as np
import pandas as pd
from arch import arch_model

from benchmarks.speed import ratios, study
from qarstats import QuantileAR


def ours(y):
    return QuantileAR(y, lags=1).fit([0.05, 0.5, 0.95]).get_forecast(1)


def with_arch(y):
    return arch_model(y, mean="AR", lags=1).fit(disp="off").forecast(horizon=1)


@study.part
def dates():
    """A model on 240 quarters, its fit and a one-step get_forecast; one core"""
    stamps = pd.date_range("1960", periods=240, freq="QS")
    y = pd.Series(np.random.default_rng(0).standard_t(6, 240), stamps)
    read = y.set_axis(pd.DatetimeIndex(stamps, freq=None))
    pairs = {
        "timestamps / AR-GARCH in arch": (partial(ours, y), partial(with_arch, y)),
        "timestamps / an array": (partial(ours, y), partial(ours, y.to_numpy())),
        "without a frequency / an array": (
            partial(ours, read),
            partial(ours, y.to_numpy()),
        ),
        "periods / an array": (
            partial(ours, y.to_period()),
            partial(ours, y.to_numpy()),
        ),
    }
    ours(y)
    ratios(pairs, rounds=30)
