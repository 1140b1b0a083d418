import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm
from statsmodels.tsa.adfvalues import mackinnoncrit, mackinnonp

from qarstats import FourierQAR, QuantileAR
from qarstats.bootstrap import limit
from tests.oracles import autoregression

LEVELS = (0.01, 0.05, 0.1)
# Galvao (2009), Table A.
TABLE_A = {  # minus the 1%, 5% and 10% values in hundredths, for δ² = 1.0, 0.9, ..., 0.1
    "demeaned": (
        "343 286 257 339 281 250 336 275 246 330 272 241 324 264 232 319 258 225 314 "
        "251 217 306 240 206 291 228 192 278 212 175"
    ),
    "detrended": (
        "396 341 313 388 333 304 383 327 297 376 318 287 368 310 278 360 299 267 349 "
        "287 253 337 273 238 319 255 220 297 231 195"
    ),
}


@pytest.mark.parametrize(("degree", "trend"), list(enumerate(["c", "ct", "ctt"])))
def test_mackinnons_values_at_delta_one(degree, trend):
    ours = [limit.tabulated(degree).quantile(level, 1.0) for level in LEVELS]
    assert_allclose(ours, mackinnoncrit(regression=trend), atol=0.02)


@pytest.mark.parametrize(("degree", "name"), list(enumerate(TABLE_A)))
def test_galvaos_table_a(degree, name):
    ours = [
        limit.tabulated(degree).quantile(level, np.sqrt(d / 10))
        for d in range(10, 0, -1)
        for level in LEVELS
    ]
    assert_allclose(ours, -np.array(TABLE_A[name].split(), float) / 100, atol=0.06)


def test_fullers_values_of_the_coefficient_statistic():
    assert_allclose(
        [limit.tabulated(d).quantile(0.05, 1.0, 1.0) for d in (0, 1)],
        [-14.1, -21.8],
        atol=0.4,
    )


def test_law_is_monotone_and_continuous_down_to_the_normal():
    law = limit.tabulated(0)
    values = np.array([law.quantile(0.05, delta) for delta in np.linspace(0, 1, 101)])
    assert values[0] == pytest.approx(norm.ppf(0.05), abs=1e-3)
    assert (np.diff(values) < 0).all()
    assert np.abs(np.diff(values)).max() < 0.02


@pytest.mark.parametrize(
    ("trend", "published"),
    [
        ("c", [-3.81, -3.27, -3.07, -2.97, -2.93]),
        ("ct", [-4.35, -4.05, -3.78, -3.65, -3.56]),
    ],
)
def test_enders_and_lees_values(trend, published):
    def critical(frequency):
        results = FourierQAR(
            autoregression(100), frequency=frequency, trend=trend, lags=1
        ).fit(0.5)
        return results.ols_test(method="asymptotic").critical_values["5%"].item()

    assert_allclose([critical(k) for k in range(1, 6)], published, atol=0.06)
    assert critical(None) < published[0] - 0.05  # choosing the frequency costs


def test_an_indefinite_covariance_is_repaired():
    q, delta = np.array([0.4, 0.41, 0.5]), np.array([0.95, 0.2, 0.9])
    root = limit.normal_root(q, delta)
    assert_allclose(np.diag(root @ root.T), 1 - delta**2)


def test_a_long_series_keeps_its_break_on_the_coarser_grid():
    t = np.arange(6000)
    columns = np.array([[t >= 0, t >= 3000, t % 4 == 1]], float)
    assert limit.simulated(limit.on_grid(columns)).quantile(0.05, 1.0) == pytest.approx(
        -3.34, abs=0.06
    )


def test_long_gaps_are_beyond_the_limit_law():
    y = np.where(np.abs(np.arange(400) - 200) < 100, np.nan, autoregression(400))
    with pytest.raises(ValueError, match="gaps"):
        FourierQAR(y, missing="drop").fit(0.5).ols_test(method="asymptotic")


@pytest.mark.parametrize(("degree", "value"), [(0, -20.62), (1, -29.36), (2, -36.60)])
def test_the_coefficient_law_has_mackinnons_one_percent_value(degree, value):
    ours = limit.tabulated(degree).quantile(0.01, 1.0, scale=1.0)
    assert ours == pytest.approx(value, abs=0.3)


@pytest.mark.parametrize("value", [-4.0, -5.0, -6.0])
def test_the_far_tail_stays_near_mackinnons(value):
    ratio = limit.tabulated(0).cdf(value, 1.0) / mackinnonp(value)
    assert 0.2 < ratio < 5


@pytest.mark.parametrize(("scale", "reach"), [(None, 6), (1.0, 80)])
def test_the_distribution_function_rises_through_its_tails(scale, reach):
    values = np.linspace(-reach, reach / 3, 200)
    below = np.array([limit.tabulated(1).cdf(v, 1.0, scale) for v in values])
    assert below[0] > 1e-9
    assert (np.diff(below) >= 0).all()


def test_local_power_does_not_depend_on_the_length():
    powers = [
        QuantileAR(autoregression(n, seed=0), lags=1, trend="ct")
        .fit(0.5)
        .local_power(15)
        for n in (50, 2000)
    ]
    assert_allclose(powers[0]["ols"], powers[1]["ols"], atol=0.01)


@pytest.mark.parametrize("step", [1e-9, 0.5])
def test_delta_squared_of_the_mirrored_series_is_mirrored(step):
    y = step * np.round(autoregression(100, seed=3) / step)
    own, mirrored = (
        QuantileAR(sign * y, lags=4, trend="ct").fit(q).delta_squared()
        for sign, q in [(1, 0.1), (-1, 0.9)]
    )
    assert own == pytest.approx(mirrored)
