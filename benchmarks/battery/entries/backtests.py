"""The tests of a backtest, whose origins are the second half of the sample."""

import numpy as np

from benchmarks.battery.entry import entry
from benchmarks.battery.traits import autoregression, lagged
from qarstats import QuantileAR

_QUANTILES = [0.1, 0.5]


def right_model(sample, effect):
    """Or one whose shocks are 1 lower from the first origin on."""
    late = np.arange(sample.n) > sample.n // 2
    y = autoregression(sample.shocks() - 1.0 * effect * late, 0.5)
    return QuantileAR(sample.seen(y)["y"], missing="drop").fit(_QUANTILES)


@entry(right_model, "Backtest.coverage_test", skip=("garch", "volatility-shift"))
def coverage_test(results, sample):
    backtest = results.backtest(sample.n // 2, n_jobs=1)
    return backtest.coverage_test(**sample.resampling())


# Under rests the distribution is not the true one: it lacks a tie that moves with the series.
@entry(
    right_model,
    "Backtest.calibration_test",
    skip=("resting",),
    samples=50,
)
def calibration_test(results, sample):
    options = {"distribution": True, "refit_every": 10, "n_jobs": 1}
    backtest = results.backtest(sample.n // 2, **options)
    return backtest.calibration_test(**sample.resampling(39))


def two_rivals(sample, effect):
    """Each knows one of two indicators that matter alike; or only the first one matters."""
    shocks = sample.shocks()
    a, b = (sample.regressor(shocks, 0.5) for _ in range(2))
    slope = 0.7 * np.sqrt(1.0 - max(sample.trait.root, 0.5) ** 2)
    data = sample.seen(slope * lagged(2 * a if effect else a + b) + shocks, a=a, b=b)
    models = (QuantileAR(data["y"], data[x], lags=1, missing="drop") for x in "ab")
    return [model.fit(_QUANTILES) for model in models]


@entry(two_rivals, "Backtest.compare", regressors=True, samples=50)
def compare(rivals, sample):
    ours, theirs = (
        results.backtest(sample.n // 2, method="direct", n_jobs=1) for results in rivals
    )
    return ours.compare(theirs)
