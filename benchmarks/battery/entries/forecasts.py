"""The interval of a forecast."""

from benchmarks.battery.entry import entry, excludes
from benchmarks.battery.traits import autoregression
from qarstats import QuantileAR


def next_value(sample, effect):
    """A fit, and the value that follows its sample, or one that is 3 higher."""
    y = sample.seen(autoregression(sample.shocks(), 0.6))["y"]
    return QuantileAR(y.iloc[:-1], missing="drop").fit(), y.iloc[-1] + 3.0 * effect


@entry(next_value, "ForecastDistribution.conf_int", interval=True)
def forecast_interval(found, sample):
    """get_forecast, interval"""
    results, actual = found
    limits = results.get_forecast(rng=sample.rng).conf_int()
    return excludes(actual, *limits.to_numpy()[0])
