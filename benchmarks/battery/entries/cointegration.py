"""Tests of a long-run relation, and intervals for its slopes."""

import numpy as np

from benchmarks.battery.entry import entry, excludes
from benchmarks.battery.traits import autoregression, lagged
from qarstats import Fourier, QuantileARDL
from qarstats.cointegration.report import caveats_of_errors
from qarstats.results.results import fit_of

QUANTILES = [0.1, 0.5, 0.9]
NOISE = "noise|extreme"


def _of(method):
    return f"QuantileARDLResults.{method}"


def _fitted(sample, y, x, quantiles=QUANTILES, **options):
    data = sample.seen(y, **x)
    model = QuantileARDL(data["y"], data[list(x)], missing="drop", **options)
    return model.fit(quantiles)


def _one(sample, slope, root, drift=0.0):
    """y is the slope times a random walk, plus an AR(1)."""
    shocks = sample.shocks()
    x = sample.regressor(shocks, 1.0) + drift * np.arange(sample.n)
    return slope * x + autoregression(shocks, root), {"x": x}


def _two(sample, slope, root, fan=0.0):
    """The same with a stationary z too, and an x that drifts and follows Δy[t-1].

    With a ``fan`` the shocks' size grows with x.
    """
    shocks = sample.shocks()
    x = sample.regressor(shocks, 1.0) + 0.1 * np.arange(sample.n)
    z = sample.regressor(sample.shocks(), 0.7)
    sizes = np.exp(fan * (x - x.mean()) / x.std())
    given = slope * x + 0.5 * z + autoregression(sizes * shocks, root)
    y = autoregression(given, 0.3 * slope)
    return y, {"x": x + 0.3 * lagged(y), "z": z}


def related_walks(sample, effect):
    """What x leaves of y is a random walk, or has a root of 0.85."""
    return _fitted(sample, *_one(sample, 0.5, 1.0 - 0.15 * effect))


@entry(related_walks, _of("cointegration_test"), regressors=True, note=NOISE)
def cointegration_test(results, sample):
    return results.cointegration_test(**sample.resampling(39))


@entry(related_walks, _of("unit_root_test"), regressors=True, note=NOISE, samples=40)
def cointegration_by_quantile(results, sample):
    """QuantileARDL's unit_root_test"""
    return results.unit_root_test(**sample.resampling(119))


@entry(related_walks, _of("ols_test"), regressors=True, note=NOISE, samples=40)
def cointegration_by_least_squares(results, sample):
    """QuantileARDL's ols_test"""
    return results.ols_test(**sample.resampling(39))


def walks_with_feedback(sample, effect):
    """The same beside two regressors."""
    return _fitted(sample, *_two(sample, 0.5, 1.0 - 0.15 * effect))


WITH_FEEDBACK = {"regressors": True, "note": NOISE, "samples": 40}


@entry(walks_with_feedback, _of("cointegration_test"), **WITH_FEEDBACK)
def cointegration_with_feedback(results, sample):
    """cointegration_test, two regressors, feedback"""
    return results.cointegration_test(**sample.resampling(39))


@entry(walks_with_feedback, _of("ks_test"), **WITH_FEEDBACK)
def cointegration_ks(results, sample):
    """QuantileARDL's ks_test"""
    return results.ks_test(**sample.resampling(19))


@entry(walks_with_feedback, _of("cm_test"), **WITH_FEEDBACK)
def cointegration_cm(results, sample):
    """QuantileARDL's cm_test"""
    return results.cm_test(**sample.resampling(19))


def waving_relation(sample, effect):
    """There is no cointegration, or there is, around a wave."""
    y, x = _one(sample, 0.5, 1.0 - 0.3 * effect)
    wave = 4.0 * effect * np.sin(2.0 * np.pi * np.arange(sample.n) / sample.n)
    return _fitted(sample, y + wave, x, 0.5, terms=[Fourier()])


@entry(waving_relation, _of("frequency_test"), regressors=True, note=NOISE, samples=40)
def cointegration_frequency(results, sample):
    """QuantileARDL's frequency_test"""
    return results.frequency_test(**sample.resampling(19))


INTERVAL = {"regressors": True, "interval": True, "samples": 40}


def steeper_slope(sample, effect):
    """The long-run slope of a drifting x is 1, or 1.1."""
    return _fitted(sample, *_one(sample, 1.0 + 0.1 * effect, 0.5, drift=0.2), 0.1)


@entry(steeper_slope, _of("long_run_conf_int"), **INTERVAL)
def long_run_conf_int(results, sample):
    """long_run_conf_int at 0.1, x drifts"""
    limits = results.long_run_conf_int(**sample.resampling(39))
    return excludes(1.0, *limits.loc["x"])


def slower_relation(sample, effect):
    """Beside z and with feedback, the slope of x is 0.5, or 0.7. The root is 0.8."""
    return _fitted(sample, *_two(sample, 0.5 + 0.2 * effect, 0.8), 0.5)


@entry(slower_relation, _of("long_run_conf_int"), **INTERVAL)
def long_run_with_feedback(results, sample):
    """long_run_conf_int at 0.5, two regressors, feedback"""
    limits = results.long_run_conf_int(**sample.resampling(39))
    return excludes(
        0.5, *limits.loc["x"].round(10)
    )  # a resting median is fitted exactly


@entry(slower_relation, _of("long_run_bse"), note="weak|too small", **INTERVAL)
def long_run_bse(results, sample):
    """long_run ± 1.96 long_run_bse at 0.5"""
    slope, margin = results.long_run["x"], 1.96 * results.long_run_bse["x"]
    notes = caveats_of_errors(fit_of(results), None)  # the summary's, without its tests
    return excludes(0.5, slope - margin, slope + margin, notes)


def fanning_slopes(sample, effect):
    """The shocks' size grows with x, or does not."""
    return _fitted(sample, *_two(sample, 0.5, 0.5, fan=0.4 * effect))


EQUALITY = {"regressors": True, "note": "coincides|extreme", "samples": 40}


@entry(fanning_slopes, _of("long_run_equality_test"), **EQUALITY)
def long_run_equality_test(results, sample):
    return results.long_run_equality_test(**sample.resampling(19))


@entry(fanning_slopes, _of("long_run_equality_test"), **EQUALITY)
def long_run_equality_of_one(results, sample):
    """long_run_equality_test of one regressor"""
    return results.long_run_equality_test(params="x", **sample.resampling(19))


def fanning_speeds(sample, effect):
    """The shocks' size grows with the gap to the long run, or does not."""
    shocks, gap = sample.shocks(), np.zeros(sample.n)
    x = sample.regressor(shocks, 1.0)
    for t in range(1, sample.n):
        gap[t] = (
            0.7 * gap[t - 1] + max(1.0 + 0.25 * effect * gap[t - 1], 0.2) * shocks[t]
        )
    return _fitted(sample, x + gap, {"x": x})


@entry(fanning_speeds, _of("equality_test"), **EQUALITY)
def equality_of_adjustment(results, sample):
    """QuantileARDL's equality_test of the adjustment"""
    return results.equality_test(params="y.L1", **sample.resampling(19))
