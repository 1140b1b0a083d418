"""Extreme units, ties and short samples get the clean answer, or one warning."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.deterministic import DeterministicProcess

from qarstats import Breaks, CovariateQAR, QARWarning, QuantileAR
from tests.data.series import Q, Y, answer
from tests.oracles import autoregression, policy_rate


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e12, 0), (1, 1e8)])
def test_units_do_not_matter(make, scale, shift):
    assert_allclose(answer(make(Y * scale + shift)), answer(make(Y)), rtol=1e-5)


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e12, 0), (1, 1e8)])
def test_units_do_not_matter_to_the_other_tests(scale, shift):
    def numbers(y):
        results = QuantileAR(y, lags=2).fit(Q)
        tests = [
            results.asymmetry_test(reps=19, rng=0),
            results.rank_test(reps=19, rng=0),
            results.ols_test(reps=19, rng=0),
            results.el_test(0.8, reps=19, rng=0),
            results.equality_test(reps=19, rng=0),
            results.sup_wald_test("D.y.L1 = 0", reps=19, rng=0),
        ]
        return np.hstack([np.r_[test.statistic, test.pvalue] for test in tests])

    y = autoregression(150, 0.6)
    assert_allclose(numbers(y * scale + shift), numbers(y), rtol=1e-4)


def test_cubic_trend_on_a_long_series_is_no_rank_error():
    y = autoregression(12_000, 0.9)
    cubic = DeterministicProcess(pd.RangeIndex(len(y)), constant=True, order=3)
    fits = [QuantileAR(v, lags=2, deterministic=cubic).fit(0.5) for v in (y, y + 1e8)]
    assert fits[0].persistence == pytest.approx(0.9, abs=0.02)
    assert fits[1].persistence == pytest.approx(fits[0].persistence, abs=1e-6)


def test_the_shortest_sample_with_a_covariate_can_be_tested():
    results = CovariateQAR(Y[:8], autoregression(8, 0, 1)).fit(0.5)
    assert 0 < results.ols_test(reps=19, rng=0).pvalue <= 1


def test_ties_give_nan_with_one_warning():
    with pytest.warns(QARWarning, match=r"undefined at q = .*0\.5") as caught:
        results = QuantileAR(policy_rate(), lags=2).fit()
    assert len(caught) == 1
    assert results.persistence[0.5] == 1
    assert results.pvalues[0.5].isna().all()
    for method in ("bootstrap", "iid-bootstrap", "moments", "asymptotic"):
        assert np.isnan(
            results.unit_root_test(method=method, reps=19, rng=0).pvalue[0.5]
        )
    assert (
        results.el_confint(method="asymptotic")
        .loc[0.5, ["lower", "upper"]]
        .isna()
        .all()
    )
    assert "undefined" in str(results.summary())
    for test in (results.ks_test, results.cm_test, results.asymmetry_test):
        with pytest.warns(QARWarning, match="leaves these quantiles out") as caught:
            outcome = test(reps=99, rng=0)
        assert len(caught) == 1
        assert 0.5 in outcome.omitted
        assert outcome.pvalue > 0.05


def test_an_extreme_quantile_gets_an_answer_and_a_warning(make):
    with pytest.warns(QARWarning, match=r"q = 0\.02, few observations") as caught:
        results = make(Y[:100], lags=1).fit([0.02, 0.5], cov_type="iid")
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert np.isfinite(results.unit_root_test(reps=19, rng=0).statistic).all()


def test_a_solution_that_is_not_unique_is_flagged_without_a_warning():
    results = QuantileAR(autoregression(161), lags=1, seasonal=True, period=4).fit(
        [0.5, 0.51]
    )
    assert results.is_unique.tolist() == [False, True]


@pytest.mark.parametrize("scale", [1e110, 1e148, 1e-149])
def test_the_units_may_be_anywhere_inside_the_limits(scale):
    def pvalues(unit):
        y, x = (
            unit * autoregression(120, root, seed) for root, seed in ((0.9, 0), (0, 1))
        )
        results = CovariateQAR(y, x, lags=2, terms=[Breaks(1)]).fit([0.3, 0.5])
        tests = (results.unit_root_test, results.adaptive_test, results.asymmetry_test)
        return np.hstack([test(reps=19, rng=0).pvalue for test in tests])

    assert list(pvalues(scale)) == list(pvalues(1.0))
