"""The shipped data give the figures that Koenker and Xiao (2004, 2006) print."""

import numpy as np
import pytest

from qarstats import QuantileAR, datasets

DECILES = np.arange(1, 10) / 10


def series(name):
    if name == "gasoline":
        return datasets.load_gasoline()["price"].to_numpy()
    if name == "unemployment":
        return datasets.load_unemployment().loc[:"2003"].resample("QS").last()
    return datasets.load_interest_rates()[name]


@pytest.mark.parametrize(
    ("name", "lags", "printed", "within"),
    [
        # 2004, Tables 7 and 9
        ("one_month", 4, ".886 .929 .961 .981 .994 1.014 1.029 1.055 1.111", 0.005),
        ("three_month", 4, ".884 .926 .959 .984 .991 1.012 1.034 1.065 1.107", 0.005),
        # 2006, Tables 4 and 6, whose p counts the lagged differences
        ("unemployment", 3, ".912 .908 .931 .919 .951 .959 .967 .962 .953", 0.01),
        ("gasoline", 5, ".948 .958 .971 .980 .996 1.005 1.016 1.024 1.047", 0.002),
    ],
)
def test_the_roots_at_the_deciles_are_the_printed_ones(name, lags, printed, within):
    roots = QuantileAR(series(name), lags=lags).fit(DECILES).persistence
    np.testing.assert_allclose(roots, np.array(printed.split(), float), atol=within)


@pytest.mark.parametrize(
    ("name", "adf", "ks", "cm"),
    [
        ("one_month", -2.22, 41.39, 326.21),
        ("three_month", -2.17, 43.03, 341.33),
        ("gasoline", -2.67, 35.79, 320.41),
    ],
)
def test_the_statistics_over_the_deciles_are_the_printed_ones(name, adf, ks, cm):
    results = QuantileAR(series(name), lags=4).fit(0.5)
    options = {"method": "iid-bootstrap", "quantiles": DECILES, "reps": 99, "rng": 0}
    tests = [
        results.ols_test(method="asymptotic"),
        results.ks_test("coef", **options),
        results.cm_test("coef", **options),
    ]
    statistics = [test.statistic for test in tests]
    np.testing.assert_allclose(statistics, [adf, ks, cm], rtol=0.035)
    assert [test.pvalue < 0.05 for test in tests] == [False, True, True]


def test_the_coefficient_statistic_for_gasoline_is_the_printed_one():
    results = QuantileAR(series("gasoline"), lags=4).fit(0.5)
    test = results.ols_test("coef", method="asymptotic")
    assert test.statistic == pytest.approx(-17.14, rel=0.03)
    assert test.critical_values["5%"].item() == pytest.approx(-14.1, abs=0.2)
