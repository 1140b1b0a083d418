"""The tests of a backtest, whose origins are the second half of the sample."""

import numpy as np

from benchmarks.battery.entry import entry
from benchmarks.battery.traits import autoregression
from qarstats import QuantileAR


def _backtest(sample, y, lags="bic"):
    model = QuantileAR(sample.seen(y)["y"], lags=lags, missing="drop")
    return model.fit([0.1, 0.5]).backtest(sample.n // 2)


def right_model(sample, effect):
    """Or one whose shocks are 1 lower from the first origin on."""
    late = np.arange(sample.n) > sample.n // 2
    return _backtest(sample, autoregression(sample.shocks() - 1.0 * effect * late, 0.5))


@entry(right_model, "Backtest.coverage_test", skip=("garch", "volatility-shift"))
def coverage_test(backtest, sample):
    return backtest.coverage_test(**sample.resampling())
