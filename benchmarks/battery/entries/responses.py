"""The bands and tests of impulse responses."""

import numpy as np

from benchmarks.battery.entry import entry, excludes
from benchmarks.battery.traits import autoregression, lagged
from qarstats import CovariateQAR, QuantileAR

ROOT, STEP = 0.9, 4
SLOW_ROOT, LATE_STEP = 0.97, 12
NOTE = "serial correlation|Lags beyond|are extreme"
BAND = {"interval": True, "note": NOTE}


def _fitted(sample, y, quantiles=(0.1, 0.5, 0.9)):
    return QuantileAR(sample.seen(y)["y"], missing="drop").fit(quantiles)


def _excludes(truth, found, place):
    return excludes(truth, found.lower.loc[place], found.upper.loc[place], found.notes)


def lower_root(sample, effect):
    """The root is 0.9, or 0.7."""
    return _fitted(sample, autoregression(sample.shocks(), ROOT - 0.2 * effect), 0.5)


@entry(lower_root, "QARResults.impulse_response", **BAND)
def response_band(results, sample):
    """impulse_response, band"""
    found = results.impulse_response(STEP, **sample.resampling(119))
    return _excludes(sample.response(ROOT, STEP), found, STEP)


@entry(lower_root, **BAND)
def half_life(results, sample):
    """impulse_response, half-life"""
    found = results.impulse_response(1, **sample.resampling(119))
    steps = np.arange(50)
    response = np.r_[1.0, sample.response(ROOT, steps[1:])]
    truth = np.interp(-0.5, -response, steps)
    return excludes(truth, *found.half_life_interval, found.notes)


def leading_regressor(sample, effect):
    """The last value of x has no effect, or one of 0.3."""
    shocks = sample.shocks()
    x = sample.regressor(shocks, 0.5)
    data = sample.seen(autoregression(shocks + 0.3 * effect * lagged(x), 0.5), x=x)
    return CovariateQAR.from_formula("y ~ lag(x)", data, missing="drop").fit(0.5)


@entry(leading_regressor, regressors=True, **BAND)
def lasting_rise(results, sample):
    """impulse_response, lasting rise in x"""
    options = {"impulse": "x", "cumulative": True, **sample.resampling(39)}
    return _excludes(0.0, results.impulse_response(STEP, **options), STEP)


def slow_decay(sample, effect):
    """The root is 0.97, or 0.5."""
    return _fitted(
        sample, autoregression(sample.shocks(), SLOW_ROOT - 0.47 * effect), 0.25
    )


@entry(slow_decay, **BAND)
def band_by_sign(results, sample):
    """impulse_response, band by sign"""
    found = results.impulse_response(LATE_STEP, by="sign", **sample.resampling(1))
    return _excludes(
        sample.response(SLOW_ROOT, LATE_STEP), found, (LATE_STEP, "positive")
    )


@entry(slow_decay, **BAND)
def band_by_quantile(results, sample):
    """impulse_response, band by quantile"""
    found = results.impulse_response(LATE_STEP, by="quantile", **sample.resampling(1))
    return _excludes(sample.response(SLOW_ROOT, LATE_STEP), found, (LATE_STEP, 0.25))


def _agreement(results, sample, by):
    return results.impulse_response(STEP, by=by, **sample.resampling()).equality_test


def lasting_rises(sample, effect):
    """Of a positive shock 0.5 more is left on the next date, or none."""
    shocks = sample.shocks()
    shocks[1:] += 0.5 * effect * shocks[:-1].clip(0)
    return _fitted(sample, autoregression(shocks, 0.6), 0.5)


@entry(lasting_rises, "ImpulseResponse.equality_test", note=NOTE)
def response_by_sign(results, sample):
    """impulse_response, by sign"""
    return _agreement(results, sample, "sign")


def lasting_small_shocks(sample, effect):
    """Of a shock below 1.2 in size 0.6 more is left on the next date, or none."""
    shocks = sample.shocks()
    shocks += 0.6 * effect * lagged(shocks * (np.abs(shocks) < 1.2))
    return _fitted(sample, autoregression(shocks, 0.6), 0.5)


@entry(lasting_small_shocks, note=NOTE)
def response_by_size(results, sample):
    """impulse_response, by size"""
    return _agreement(results, sample, "size")


def widening_shocks(sample, effect):
    """The next shock's size grows with the level, or does not."""
    y = [0.0]
    for shock in sample.shocks():
        y.append(0.6 * y[-1] + shock * (1.0 + 0.3 * effect * min(max(y[-1], -2), 3)))
    return _fitted(sample, np.array(y[1:]))


@entry(widening_shocks, note=NOTE)
def response_by_quantile(results, sample):
    """impulse_response, by quantile"""
    return _agreement(results, sample, "quantile")
