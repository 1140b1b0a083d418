import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.integrate import trapezoid
from scipy.stats import norm, rankdata
from statsmodels.tsa.stattools import adfuller

from benchmarks import shared
from qarstats import CovariateQAR, QuantileAR
from qarstats.regression.regression import Regression
from qarstats.unit_root import rank
from qarstats.unit_root.least_squares import LeastSquaresTest
from tests.oracles import autoregression, build, dickey_fuller, linear_program, macro

RATE = macro().tbilrate
METHODS = ["bootstrap", "iid-bootstrap", "moments", "asymptotic"]


def test_t_ratio_follows_equation_9_with_the_trend_projected_out():
    x, y = dickey_fuller(RATE, 3)
    x, tau = np.c_[x, np.arange(len(y))], 0.3
    z = norm.ppf(tau)
    h = (4.5 * norm.pdf(z) ** 4 / (2 * z**2 + 1) ** 2 / len(y)) ** 0.2
    density = (
        2
        * h
        / (x.mean(0) @ (linear_program(x, y, tau + h) - linear_program(x, y, tau - h)))
    )
    projected = sm.OLS(x[:, 1], np.delete(x, 1, axis=1)).fit().ssr ** 0.5
    expected = (
        density
        / np.sqrt(tau * (1 - tau))
        * projected
        * (linear_program(x, y, tau)[1] - 1)
    )
    test = (
        QuantileAR(RATE, lags=3, trend="ct")
        .fit(tau)
        .unit_root_test(method="asymptotic")
    )
    assert test.statistic == pytest.approx(expected)


def test_grid_statistics(bill):
    assert bill.ks_test("coef", reps=9).statistic == pytest.approx(39.795, abs=5e-4)
    grid = np.arange(10, 91) / 100
    t = bill.model.fit(grid).unit_root_test(reps=1).statistic
    expected = {
        "two-sided": (abs(t).max(), trapezoid(t**2, grid)),
        "less": (-t.min(), trapezoid(t.clip(upper=0) ** 2, grid)),
        "greater": (t.max(), trapezoid(t.clip(lower=0) ** 2, grid)),
    }
    for alternative, values in expected.items():
        ours = [
            test("t", alternative, reps=9).statistic
            for test in (bill.ks_test, bill.cm_test)
        ]
        assert_allclose(ours, values)


@pytest.mark.parametrize(
    ("statistic", "method"), list(itertools.product(["t", "coef"], METHODS))
)
def test_every_test_rejects_a_stationary_series(kind, statistic, method):
    results = build(kind, autoregression(200, 0.3), lags=2).fit([0.3, 0.5])
    options = {"method": method, "reps": 49, "rng": 0}
    less, greater, both = (
        results.unit_root_test(statistic, a, **options)
        for a in ("less", "greater", "two-sided")
    )
    assert (less.pvalue <= 0.02).all()
    assert (greater.pvalue > 0.98).all()
    assert_allclose(both.pvalue, 2 * less.pvalue)
    assert list(both.critical_values) == ["1%", "5%", "10%"]
    assert (less.statistic < less.critical_values["5%"]).all()
    assert results.ks_test(statistic, **options).pvalue <= 0.04
    assert results.cm_test(statistic, **options).pvalue <= 0.04


@pytest.mark.parametrize("statistic", ["t", "coef"])
@pytest.mark.parametrize("covariate", [False, True])
def test_the_four_methods_agree_on_a_long_gaussian_series(statistic, covariate):
    x, u = np.random.default_rng(0).standard_normal((2, 1500))
    y = pd.Series(u + x * covariate).ewm(alpha=0.5).mean().cumsum()
    results = (CovariateQAR(y, x, lags=2) if covariate else QuantileAR(y, lags=2)).fit(
        0.5
    )
    grid = {"quantiles": [0.25, 0.5, 0.75]}
    for test, options in ((results.unit_root_test, {}), (results.ks_test, grid)):
        values = [
            test(statistic, method=m, reps=999, rng=0, **options)
            .critical_values["10%"]
            .item()
            for m in METHODS
        ]
        assert_allclose(
            values, np.mean(values), rtol=0.08 if statistic == "t" else 0.15
        )


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("trend", ["c", "ct", "ctt"])
def test_least_squares_test_is_adfuller(trend):
    t, pvalue, *_ = adfuller(RATE, maxlag=3, regression=trend, autolag=None)
    test = QuantileAR(RATE, lags=4, trend=trend).fit(0.5).ols_test(method="asymptotic")
    assert test.statistic == pytest.approx(t)
    assert test.pvalue == pytest.approx(pvalue, abs=0.006)


@pytest.mark.parametrize("kernel", [None, "bartlett", "quadratic-spectral"])
def test_delta_squared_has_its_gaussian_value(kernel):
    x, u = np.random.default_rng(0).standard_normal((2, 100_000))
    q = np.array([0.1, 0.5])
    expected = norm.pdf(norm.ppf(q)) ** 2 / (q * (1 - q))
    assert_allclose(
        QuantileAR(u.cumsum(), lags=1).fit(q).delta_squared(kernel), expected, atol=0.03
    )
    results = CovariateQAR(np.cumsum(x + u), x + 5, lags=1).fit(q)
    assert_allclose(results.delta_squared(kernel), expected / 2, atol=0.03)
    assert results.ols_test(
        method="asymptotic", kernel=kernel
    ).rho_squared == pytest.approx(0.5, abs=0.03)


def test_rank_scores_of_an_intercept_are_the_ranks():
    u = np.random.default_rng(0).standard_normal(101)
    regression = Regression(
        np.array([[np.ones(101), u.cumsum()]]), u[None], 1, np.arange(101)
    )
    low, high = (rankdata(u) - 1) / 101, rankdata(u) / 101
    expected = {
        "wilcoxon": np.sqrt(3) * (low + high - 1),
        "normal": 101 * (norm.pdf(norm.ppf(low)) - norm.pdf(norm.ppf(high))),
        "sign": np.sign(u - np.median(u)),
    }
    for score, values in expected.items():
        assert_allclose(rank.rank_scores(regression, score)[0], values, atol=0.02)


@pytest.mark.parametrize(
    ("score", "from_r"), [("wilcoxon", -1.4491), ("normal", -1.3619), ("sign", -1.3434)]
)
def test_rank_statistic_equals_quantregs(bill, score, from_r):
    """The scores are ranks(rq(dy ~ lagged differences, tau=-1)) in R's quantreg 5.94."""
    assert bill.rank_test(score, method="asymptotic").statistic == pytest.approx(
        from_r, abs=0.01
    )


def test_local_power_starts_at_the_size_and_matches_dickey_fullers():
    power = (
        QuantileAR(autoregression(5000), lags=1)
        .fit([0.1, 0.5])
        .local_power([0, 10, 40])
    )
    assert_allclose(power.loc[0], 0.05, atol=0.002)
    assert power.loc[10, "ols"] == pytest.approx(
        0.31, abs=0.02
    )  # Elliott et al. (1996)
    assert power.loc[10, 0.1] < power.loc[10, 0.5] < power.loc[10, "ols"]
    assert power.loc[40, 0.5] > 0.85


def test_the_benchmarks_shared_replicates_give_the_public_pvalues(bill):
    options = {"reps": 49, "rng": 3}
    ours = shared.unit_root_pvalues(bill, 49, 3)
    assert ours["t 0.5"] == bill.unit_root_test(**options).pvalue[0.5]
    assert ours["adjusted"] == bill.unit_root_test(**options).adjusted_pvalue.min()
    assert [ours["KS"], ours["CM"], ours["ADF"]] == [
        t(**options).pvalue for t in (bill.ks_test, bill.cm_test, bill.ols_test)
    ]


def test_the_benchmarks_early_stopping_gives_a_five_percent_test():
    rng, test = np.random.default_rng(0), {"ADF": LeastSquaresTest()}
    rejected = [
        shared.rejects(rng, QuantileAR(y, lags=1).specification.design, test, 39)["ADF"]
        for root in (1.0, 0.6)
        for y in (autoregression(100, root, seed=seed) for seed in range(100))
    ]
    assert 1 <= sum(rejected[:100]) <= 11
    assert all(rejected[100:])
