"""The bands and tests of impulse responses."""

from benchmarks.battery.entry import entry, excludes
from benchmarks.battery.traits import autoregression
from qarstats import QuantileAR

ROOT, STEP = 0.9, 4
NOTE = "moving average|rests on|Breaks"


def _fitted(sample, y):
    return QuantileAR(sample.seen(y)["y"], missing="drop").fit([0.1, 0.5, 0.9])


def lower_root(sample, effect):
    """The root is 0.9, or 0.7."""
    return _fitted(sample, autoregression(sample.shocks(), ROOT - 0.2 * effect))


@entry(lower_root, "QARResults.impulse_response", interval=True, note=NOTE)
def response_band(results, sample):
    """impulse_response, band"""
    found = results.impulse_response(STEP, **sample.resampling(199))
    limits = found.lower[STEP], found.upper[STEP]
    return excludes(sample.response(ROOT, STEP), *limits, found.notes)


def lasting_rises(sample, effect):
    """Of a positive shock 0.5 more is left on the next date, or none."""
    shocks = sample.shocks()
    shocks[1:] += 0.5 * effect * shocks[:-1].clip(0)
    return _fitted(sample, autoregression(shocks, 0.6))


@entry(lasting_rises, "ImpulseResponse.equality_test", note=NOTE)
def response_by_sign(results, sample):
    """impulse_response, by sign"""
    found = results.impulse_response(STEP, by="sign", **sample.resampling())
    return found.equality_test


def widening_shocks(sample, effect):
    """The next shock's size grows with the level, or does not."""
    y = [0.0]
    for shock in sample.shocks():
        y.append(0.6 * y[-1] + shock * (1.0 + 0.3 * effect * min(max(y[-1], -2), 3)))
    return _fitted(sample, y[1:])


@entry(widening_shocks, note=NOTE)
def response_by_quantile(results, sample):
    """impulse_response, by quantile"""
    found = results.impulse_response(STEP, by="quantile", **sample.resampling())
    return found.equality_test
