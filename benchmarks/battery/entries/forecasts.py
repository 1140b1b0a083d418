"""The interval of a forecast. Under the alternative, the outcome is 4 higher."""

from benchmarks.battery.entry import entry, excludes
from benchmarks.battery.traits import autoregression, lagged
from qarstats import QuantileAR

STEPS = 4
INTERVAL = {"interval": True, "samples": 120}


def held_back(data, formula, effect):
    """A fit without the last values, and those."""
    results = QuantileAR.from_formula(formula, data[:-STEPS], missing="drop").fit(0.5)
    return results, data["y"].to_numpy()[-STEPS:] + 4.0 * effect


def alone(sample, effect):
    return held_back(sample.seen(autoregression(sample.shocks(), 0.6)), "y ~ 1", effect)


def with_indicator(sample, effect):
    shocks = sample.shocks()
    x = sample.regressor(shocks, 0.7)
    y = autoregression(shocks - 0.3 * lagged(x), 0.5)
    return held_back(sample.seen(y, x=x), "y ~ lag(x)", effect)


def last_interval(ahead, actual):
    return excludes(actual, *ahead.conf_int().to_numpy()[-1])


@entry(alone, "ForecastDistribution.conf_int", **INTERVAL)
def forecast_interval(found, sample):
    """get_forecast, interval at 1 step"""
    results, later = found
    return last_interval(results.get_forecast(), later[0])


@entry(alone, "ForecastDistribution.conf_int", **INTERVAL)
def iterated_interval(found, sample):
    """get_forecast, interval at 4 steps"""
    results, later = found
    return last_interval(results.get_forecast(STEPS, reps=1024), later[-1])


@entry(
    with_indicator,
    "ForecastDistribution.conf_int",
    regressors=True,
    interval=True,
    samples=80,
)
def direct_forecast_interval(found, sample):
    """get_forecast, direct interval of a mean of 4"""
    results, later = found
    return last_interval(
        results.get_forecast(STEPS, method="direct", average=True), later.mean()
    )
