"""Tests and intervals about the coefficients of a stationary autoregression."""

import numpy as np

from benchmarks.battery.entry import entry, excludes, rejects
from benchmarks.battery.traits import OF_SERIES, autoregression, lagged
from qarstats import CovariateQAR, QuantileAR

NOTE = "serial correlation|are extreme"


def _fitted(sample, y, quantiles=(0.1, 0.5, 0.9), **options):
    return QuantileAR(sample.seen(y)["y"], missing="drop", **options).fit(quantiles)


def _with_roots(shocks, roots):
    y = [0.0]
    for shock, root in zip(shocks, roots, strict=True):
        y.append(root * y[-1] + shock)
    return np.array(y[1:])


def random_slope(sample, effect):
    """The root is 0.6, or else 0.3 with a negative shock and 0.9 with others."""
    shocks = sample.shocks()
    roots = 0.6 + effect * np.where(shocks < 0, -0.3, 0.3)
    return _fitted(sample, _with_roots(shocks, roots))


@entry(random_slope, "QARResults.asymmetry_test", note=NOTE)
def asymmetry_test(results, sample):
    return results.asymmetry_test(**sample.resampling(19))


@entry(random_slope, "QARResults.equality_test", note=NOTE)
def equality_test(results, sample):
    return results.equality_test(**sample.resampling())


def changing_shape(sample, effect):
    """Both tails of the next shock grow with the level beside its middle, or do not."""
    y = [0.0]
    for shock in sample.shocks():
        tail = shock - np.clip(shock, -0.7, 0.7)
        y.append(0.6 * y[-1] + shock + effect * np.tanh(y[-1]) * (2.0 * tail - shock))
    return _fitted(sample, np.array(y[1:]), 0.5)


@entry(changing_shape, note=NOTE, samples=60)
def beyond_volatility(results, sample):
    """asymmetry_test, location-scale"""
    return results.asymmetry_test(null="location-scale", **sample.resampling(19))


def falling_root(sample, effect):
    """The root is 0.85, or else falls to 0.4 in the middle of the sample."""
    roots = 0.85 - 0.45 * effect * (np.arange(sample.n) >= sample.n / 2)
    return _fitted(sample, _with_roots(sample.shocks(), roots), [0.25, 0.5, 0.75])


@entry(falling_root, "QARResults.stability_test", note=NOTE + "|could also explain")
def stability_test(results, sample):
    return results.stability_test(**sample.resampling(19))


def leading_regressor(sample, effect):
    """The last value of x has no effect, or one of 0.2."""
    shocks = sample.shocks()
    x = sample.regressor(shocks, 0.5)
    data = sample.seen(autoregression(shocks + 0.2 * effect * lagged(x), 0.5), x=x)
    return CovariateQAR.from_formula("y ~ lag(x)", data, missing="drop").fit([0.1, 0.5])


OF_X = {"regressors": True, "note": NOTE}


@entry(leading_regressor, "QARResults.causality_test", **OF_X)
def causality_test(results, sample):
    return results.causality_test("x", **sample.resampling(19))


@entry(leading_regressor, "QARResults.sup_wald_test", **OF_X)
def sup_wald_test(results, sample):
    return results.sup_wald_test(_slope_of_x(results), **sample.resampling(19))


def _slope_of_x(results):
    return 1.0 * results.params.index.str.contains("lag(x)", regex=False)[None]


@entry(leading_regressor, "QARResults.conf_int", interval=True, **OF_X)
def conf_int(results, sample):
    """conf_int, at 0.1"""
    limits = _slope_of_x(results) @ results[0.1].conf_int().to_numpy()
    return excludes(0.0, *limits[0])


WALD = [f"QARResults.{name}" for name in ("wald_test", "wald_test_terms", "f_test")]


@entry(
    leading_regressor,
    "QARResults.t_test",
    *WALD,
    regressors=True,
    note=f"{NOTE}|changing volatility",
)
def wald_test(results, sample):
    """t_test, wald_test, at the median"""
    test = results[0.5].wald_test(_slope_of_x(results))
    return rejects(test.pvalue, test.notes)


def unit_persistence(sample, effect):
    """The root is 1, or 0.85."""
    return _fitted(sample, autoregression(sample.shocks(), 1.0 - 0.15 * effect), 0.5)


@entry(unit_persistence, "QARResults.el_test", "QARResults.el_confint", note=NOTE)
def el_test(results, sample):
    """el_test, el_confint"""
    return results.el_test(1.0, **sample.resampling())  # the interval inverts this test


def omitted_lag(sample, effect):
    """An AR(1), or an AR(2), that is fitted with one lag."""
    y = autoregression(autoregression(sample.shocks(), 0.5 * effect), 0.6)
    return _fitted(sample, y, lags=1)


@entry(
    omitted_lag,
    "QARResults.test_serial_correlation",
    skip=("moving-average",),
    note="are extreme",
)
def serial_correlation(results, sample):
    """test_serial_correlation"""
    return results.test_serial_correlation()


def normal_shocks(sample, effect):
    """Or shocks whose size is random."""
    sizes = np.exp(0.4 * effect * sample.rng.standard_normal(sample.n))
    return _fitted(sample, autoregression(sizes * sample.shocks(), 0.6), 0.5)


NOT_NORMAL = tuple(set(OF_SERIES) - {"plain", "moving-average", "gaps", "short"})


@entry(normal_shocks, "QARResults.test_normality", skip=NOT_NORMAL)
def normality(results, sample):
    """test_normality"""
    return results.test_normality()
