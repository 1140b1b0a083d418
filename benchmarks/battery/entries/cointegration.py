"""Tests of a long-run relation, and intervals for its slope."""

import numpy as np

from benchmarks.battery.entry import entry, excludes
from benchmarks.battery.traits import autoregression
from qarstats import QuantileARDL

OF_X = {"regressors": True, "note": "moving average|noise|rests on"}


def _fitted(sample, y, x, quantiles):
    data = sample.seen(y, x=x)
    return QuantileARDL(data["y"], data["x"], missing="drop").fit(quantiles)


def related_walks(sample, effect):
    """What x leaves of y is a random walk, or has a root of 0.85."""
    shocks = sample.shocks()
    x = sample.regressor(shocks, 1.0)
    y = 0.5 * x + autoregression(shocks, 1.0 - 0.15 * effect)
    return _fitted(sample, y, x, [0.1, 0.5, 0.9])


@entry(related_walks, "QuantileARDLResults.cointegration_test", **OF_X)
def cointegration_test(results, sample):
    return results.cointegration_test(**sample.resampling(39))


@entry(related_walks, "QuantileARDLResults.unit_root_test", **OF_X)
def cointegration_by_quantile(results, sample):
    """QuantileARDL's unit_root_test"""
    return results.unit_root_test(**sample.resampling(119))


def steeper_slope(sample, effect):
    """The long-run slope is 1, or 1.2."""
    shocks = sample.shocks()
    x = sample.regressor(shocks, 1.0)
    y = (1.0 + 0.2 * effect) * x + autoregression(shocks, 0.5)
    return _fitted(sample, y, x, 0.1)


@entry(steeper_slope, "QuantileARDLResults.long_run_conf_int", interval=True, **OF_X)
def long_run_conf_int(results, sample):
    """long_run_conf_int at 0.1"""
    limits = results.long_run_conf_int(**sample.resampling(39))
    return excludes(1.0, *limits.to_numpy()[0])


def fanning_slopes(sample, effect):
    """The shocks' size grows with x, or does not."""
    shocks = sample.shocks()
    x = sample.regressor(shocks, 1.0)
    sizes = np.exp(0.4 * effect * (x - x.mean()) / x.std())
    return _fitted(sample, x + autoregression(sizes * shocks, 0.5), x, [0.1, 0.5, 0.9])


@entry(fanning_slopes, "QuantileARDLResults.long_run_equality_test", **OF_X)
def long_run_equality_test(results, sample):
    return results.long_run_equality_test(**sample.resampling(39))
