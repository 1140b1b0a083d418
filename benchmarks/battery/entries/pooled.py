"""The common slopes of five series, half of whose variance is common."""

import numpy as np
import pandas as pd

from benchmarks.battery.entry import entry, excludes
from benchmarks.battery.traits import autoregression, lagged
from qarstats import PanelQAR

NOTE = "slow component|rest on one or two|exclude="
OF_X = {"regressors": True, "note": NOTE, "samples": 40}
ROOT = 0.3


def five_countries(sample, effect):
    """An indicator with a root of 0.9 has no effect. Or else it lowers the series and
    widens their shocks, and their own root is higher by 0.2."""
    common, frames = sample.shocks(), {}
    world = sample.regressor(common, 0.9)
    for name in "abcde":
        own = sample.shocks()
        x = (world + sample.regressor(own, 0.9)) / np.sqrt(2)
        risk = 0.2 * effect * lagged(x)
        shocks = 2.0**risk * (common + own) / np.sqrt(2) - risk
        frames[name] = sample.seen(autoregression(shocks, ROOT + 0.2 * effect), x=x)
    model = PanelQAR.from_formula("y ~ lag(x)", pd.concat(frames))
    results = model.fit([0.05, 0.5, 0.95], **sample.resampling(49))
    return results, results.direct(4, average=True, **sample.resampling(49))


def _excludes(value, results, quantile, name):
    notes = " ".join(str(results.summary()).split())
    return excludes(value, *results.conf_int().loc[quantile, name], [notes])


@entry(
    five_countries,
    "PanelQARResults.conf_int",
    interval=True,
    skip=("moving-average",),
    **OF_X,
)
def pooled_lag(both, sample):
    """PanelQAR, own lag at 0.5"""
    return _excludes(ROOT, both[0], 0.5, "y.L1")


@entry(five_countries, "PanelQARResults.equality_test", **OF_X)
def pooled_equality(both, sample):
    """PanelQAR, equality_test"""
    return both[0].equality_test(params="lag(x)")


@entry(five_countries, "PanelDirectResults.conf_int", **OF_X)
def pooled_direct_tail(both, sample):
    """PanelQAR, direct slope at 0.05"""
    return _excludes(0.0, both[1], 0.05, "lag(x)")


@entry(five_countries, "PanelDirectResults.equality_test", **OF_X)
def pooled_direct_equality(both, sample):
    """PanelQAR, direct equality_test"""
    return both[1].equality_test(params="lag(x)")
