"""The slopes of a direct forecast's equation."""

from benchmarks.battery.entry import entry, excludes
from benchmarks.battery.traits import autoregression, lagged
from qarstats import CovariateQAR

OF_X = {"regressors": True, "note": "persistent|rests on"}


def leading_indicator(sample, effect):
    """Next year's mean on an indicator with a root of 0.8, and an effect of 0 or -0.2."""
    shocks = sample.shocks()
    x = sample.regressor(shocks, 0.8)
    data = sample.seen(autoregression(shocks - 0.2 * effect * lagged(x), 0.3), x=x)
    model = CovariateQAR.from_formula("y ~ lag(x)", data, missing="drop")
    return model.fit([0.05, 0.5]).direct(4, average=True, **sample.resampling())


def _slope_excludes_zero(direct, quantile):
    limits = direct.conf_int().loc[quantile].filter(like="lag(x)", axis=0)
    notes = " ".join(str(direct.summary()).split())
    return excludes(0.0, *limits.to_numpy()[0], [notes])


@entry(leading_indicator, "DirectResults.conf_int", **OF_X)
def direct_tail(direct, sample):
    """direct, slope at 0.05"""
    return _slope_excludes_zero(direct, 0.05)


@entry(leading_indicator, **OF_X)
def direct_median(direct, sample):
    """direct, slope at 0.5"""
    return _slope_excludes_zero(direct, 0.5)
