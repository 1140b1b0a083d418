"""The slopes of a direct forecast's equation."""

from benchmarks.battery.entry import entry, excludes
from benchmarks.battery.traits import autoregression, lagged
from qarstats import CovariateQAR

OF_X = {"regressors": True, "note": "slow component|exclude="}
QUANTILES = [0.05, 0.5, 0.95]


def _next_year(sample, x, shocks):
    data = sample.seen(autoregression(shocks, 0.3), x=x)
    model = CovariateQAR.from_formula("y ~ lag(x)", data, missing="drop")
    return model.fit(QUANTILES).direct(4, average=True, **sample.resampling())


def leading_indicator(sample, effect):
    """Next year's mean on an indicator with a root of 0.9, which has no effect, or else
    lowers the series and widens its shocks."""
    shocks = sample.shocks()
    x = sample.regressor(shocks, 0.9)
    risk = 0.2 * effect * lagged(x)
    return _next_year(sample, x, 2.0**risk * shocks - risk)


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


@entry(leading_indicator, "DirectResults.equality_test", **OF_X)
def direct_equality(direct, sample):
    """direct, equality_test"""
    return direct.equality_test(params="lag(x).L0")
