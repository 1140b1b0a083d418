import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.multitest import multipletests

from benchmarks import designs
from qarstats import QuantileAR
from tests.oracles import autoregression, build, dickey_fuller, macro, policy_rate


def test_serial_correlation_finds_an_order_that_is_too_short():
    short = QuantileAR(macro().unemp, lags=1).fit().test_serial_correlation()
    assert short.adjusted_pvalue.min() < 0.001
    assert short.df == 12
    assert_allclose(short.pvalue, stats.chi2.sf(short.statistic, 12))
    holm = multipletests(short.pvalue, method="holm")[1]
    assert_allclose(short.adjusted_pvalue, holm)


@pytest.mark.parametrize(("root", "law"), [(1.0, "GARCH"), (0.6, "break up")])
def test_changing_volatility_is_not_taken_for_serial_correlation(root, law):
    rng = np.random.default_rng(0)
    series = (designs.autoregression(rng, 300, root, law) for _ in range(100))
    fits = (QuantileAR(y, lags=2).fit([0.1, 0.5]) for y in series)
    pvalues = np.array([fit.test_serial_correlation().pvalue for fit in fits])
    assert ((pvalues <= 0.05).mean(axis=0) <= 0.11).all()


def test_serial_correlation_ignores_units_and_the_other_quantiles(kind):
    y = autoregression(root=0.8)
    y[90] = np.nan
    every = build(kind, y, lags=2, missing="drop").fit([0.7, 0.2])
    alone = build(kind, 1e6 * y + 5, lags=2, missing="drop").fit(0.2)
    assert alone.test_serial_correlation(4).statistic == pytest.approx(
        every.test_serial_correlation(4).statistic[0.2]
    )


@pytest.mark.filterwarnings("ignore:The density is undefined")
def test_ties_are_not_taken_for_serial_correlation():
    fits = (QuantileAR(policy_rate(seed=seed), lags=1).fit(0.5) for seed in range(30))
    assert np.mean([fit.test_serial_correlation().pvalue <= 0.05 for fit in fits]) < 0.2


@pytest.mark.parametrize("lags", [0, 150, 2.5])
def test_impossible_lags_are_refused(bill, lags):
    for check in (bill.test_serial_correlation, bill.plot_diagnostics):
        with pytest.raises((ValueError, TypeError), match="lags"):
            check(lags)


def test_normality_is_that_of_scipy(bill):
    resid = OLS(*dickey_fuller(macro().tbilrate, 4)[::-1]).fit().resid
    test = bill.test_normality()
    assert test.statistic == pytest.approx(stats.jarque_bera(resid).statistic)
    assert test.skewness == pytest.approx(stats.skew(resid))
    assert test.kurtosis == pytest.approx(stats.kurtosis(resid, fisher=False))


def test_lag_criteria_are_those_of_least_squares_on_one_sample():
    y = macro().unemp.to_numpy()
    fits = [OLS(*dickey_fuller(y[6 - p :], p)[::-1]).fit() for p in range(1, 7)]
    expected = pd.DataFrame(
        {"aic": [f.aic for f in fits], "bic": [f.bic for f in fits]}
    )
    table = QuantileAR(y, lags=1).lag_criteria(max_lags=6)
    assert list(table.index) == [1, 2, 3, 4, 5, 6]
    assert_allclose(table[["aic", "bic"]], expected - expected.min(), atol=1e-6)


@pytest.mark.parametrize("criterion", ["aic", "bic", "hqic", "robust-bic"])
def test_lag_criteria_mark_the_order_that_is_chosen(kind, criterion):
    model = build(kind, macro().infl, lags=criterion)
    assert model.lag_criteria()[criterion].idxmin() == model.lags


def test_lag_criteria_reach_a_given_order():
    assert QuantileAR(autoregression(), lags=20).lag_criteria().index[-1] == 20
