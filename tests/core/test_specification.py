"""Each model builds the regression that its paper describes."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.ar_model import AutoReg, ar_select_order
from statsmodels.tsa.base.tsa_model import TimeSeriesModel, TimeSeriesModelResults
from statsmodels.tsa.deterministic import DeterministicProcess

from qarstats import CovariateQAR, FourierQAR, QARWarning, QuantileAR, RandomCoefQAR
from tests.oracles import (
    autoregression,
    build,
    dickey_fuller,
    linear_program,
    loss,
    macro,
)

DATA = macro()


def test_treasury_bill_persistence(bill):
    known = [0.8017, 0.8281, 0.8872, 0.9441, 0.9672, 1.0089, 1.0131, 1.0584, 1.1140]
    assert bill.nobs == 199
    assert_allclose(bill.persistence, known, atol=5e-5)
    assert list(bill.params.index) == [
        "const",
        "tbilrate.L1",
        *(f"D.tbilrate.L{j}" for j in (1, 2, 3)),
    ]
    assert_allclose(
        bill.params[0.3], linear_program(*dickey_fuller(DATA.tbilrate, 4), 0.3)
    )


def test_models_are_statsmodels_models(kind):
    model = build(kind, DATA.unemp)
    assert isinstance(model, TimeSeriesModel)
    assert isinstance(model.fit(), TimeSeriesModelResults)


@pytest.mark.parametrize(
    "options", [{"trend": "ct"}, {"trend": "c", "seasonal": True}, {"hold_back": 9}]
)
def test_levels_form_has_the_design_of_autoreg(options):
    peer = AutoReg(DATA.realcons, 3, **options)
    results = RandomCoefQAR(DATA.realcons, lags=3, **options).fit(0.37)
    assert list(results.params.index) == peer.exog_names
    assert_allclose(
        results.params, linear_program(peer._x, peer._y[:, 0], 0.37), rtol=1e-6
    )


def test_custom_deterministic_terms_match_the_options():
    process = DeterministicProcess(DATA.index, constant=True, order=1, seasonal=True)
    custom = QuantileAR(DATA.infl, lags=2, trend="n", deterministic=process).fit(
        [0.37, 0.61]
    )
    usual = QuantileAR(DATA.infl, lags=2, trend="ct", seasonal=True).fit([0.37, 0.61])
    pd.testing.assert_frame_equal(custom.params, usual.params)
    pd.testing.assert_frame_equal(custom.forecast(5), usual.forecast(5))
    with pytest.raises(ValueError, match="always one intercept"):
        QuantileAR(
            DATA.infl,
            trend="n",
            deterministic=DeterministicProcess(DATA.index, order=1),
        )


@pytest.mark.parametrize("criterion", ["aic", "bic", "hqic"])
@pytest.mark.parametrize("name", ["tbilrate", "unemp", "infl", "m1"])
def test_order_equals_statsmodels_choice(name, criterion):
    expected = len(ar_select_order(DATA[name], 10, criterion).ar_lags)
    assert QuantileAR(DATA[name], lags=criterion, max_lags=10).lags == expected


@pytest.mark.parametrize("name", ["unemp", "infl"])
def test_robust_bic_compares_median_regressions_on_one_sample(name):
    x, y = dickey_fuller(DATA[name], 6)
    losses = [
        loss(y - x[:, : p + 1] @ linear_program(x[:, : p + 1], y, 0.5), 0.5)
        for p in range(1, 7)
    ]
    values = len(y) * np.log(losses) + np.arange(6) * np.log(len(y)) / 2
    assert (
        QuantileAR(DATA[name], lags="robust-bic", max_lags=6).lags
        == values.argmin() + 1
    )


def test_levels_and_differences_agree_on_every_test(bill):
    levels = RandomCoefQAR(DATA.tbilrate, lags=4).fit()
    assert_allclose(levels.params.iloc[1:].sum(), bill.persistence)
    assert_allclose(levels.fittedvalues, bill.fittedvalues)
    for name in ("unit_root_test", "ks_test", "asymmetry_test"):
        ours, theirs = (
            getattr(r, name)(reps=19, rng=0).to_frame() for r in (levels, bill)
        )
        pd.testing.assert_frame_equal(ours, theirs)


def test_stochastic_exog_warns_and_deterministic_exog_does_not():
    y, t = autoregression(), np.arange(200.0)
    results = QuantileAR(y, autoregression(seed=1)).fit(0.5)
    results.forecast(1, [0.0])
    with pytest.warns(QARWarning, match="'x1' looks stochastic.*CovariateQAR"):
        results.unit_root_test(reps=9)
    steady = np.c_[t > 80, np.maximum(t - 100, 0), np.log(t + 1), np.sin(t / 1.3)]
    assert QuantileAR(y, steady, lags=1).exog_names == [
        "const",
        "y.L1",
        "x1",
        "x2",
        "x3",
        "x4",
    ]


def test_covariates_enter_with_their_leads_and_lags():
    y, x = (
        autoregression(),
        pd.DataFrame(
            {"a": autoregression(200, 0.3, 1), "b": autoregression(200, 0, 2)}
        ),
    )
    results = CovariateQAR(y, x, lags=1, exog_lags={"a": 2}, exog_leads=1).fit(0.4)
    shifts = {"a.L0": 0, "a.L1": 1, "a.L2": 2, "a.F1": -1, "b.L0": 0, "b.F1": -1}
    columns = np.column_stack(
        [np.ones(200), np.roll(y, 1), *(x[n[0]].shift(k) for n, k in shifts.items())]
    )
    assert list(results.params.index) == ["const", "y.L1", *shifts]
    assert_allclose(results.params, linear_program(columns[2:-1], y[2:-1], 0.4))


@pytest.mark.parametrize("criterion", ["bic", "robust-bic"])
def test_a_criterion_finds_each_covariates_orders(criterion):
    a, b, u = np.random.default_rng(0).standard_normal((3, 2000))
    y = np.cumsum(a + np.roll(a, 2) + np.roll(b, -1) + 0.5 * u)
    model = CovariateQAR(
        y, {"a": a, "b": b}, lags=1, exog_lags=criterion, exog_leads=criterion
    )
    assert (model.exog_lags, model.exog_leads) == ({"a": 2, "b": 0}, {"a": 0, "b": 1})


def test_an_integrated_covariate_warns():
    results = CovariateQAR(DATA.unemp, DATA.realgdp).fit(0.5)
    results.test_serial_correlation()
    with pytest.warns(QARWarning, match="'realgdp' looks integrated"):
        test = results.adaptive_test(reps=9)
    for printed in (test, results.summary()):
        assert "'realgdp' looks integrated" in " ".join(str(printed).split())


def wave(k, n=200):
    return np.sin(2 * np.pi * k * np.arange(1, n + 1) / n + 1)


def test_frequency_has_the_least_sum_of_squares():
    y = autoregression(200, 0.5) + 4 * wave(2.5)
    results = FourierQAR(y, frequency=[1, 2.5, 3], lags=2).fit(0.5)
    x, response = dickey_fuller(y, 2)
    t = np.arange(3, 201)
    for k, ssr in results.frequency_ssr.items():
        columns = np.c_[
            x, t, np.sin(2 * np.pi * k * t / 200), np.cos(2 * np.pi * k * t / 200)
        ]
        assert ssr == pytest.approx(
            np.linalg.lstsq(columns, response, rcond=None)[1][0]
        )
    assert results.frequency == 2.5
    assert_allclose(results.fitted_trend, 4 * wave(2.5), atol=0.6)
    assert results.frequency_test(reps=99, rng=0).pvalue == 0.01
    assert (
        FourierQAR(autoregression(), lags=1)
        .fit(0.5)
        .frequency_test(reps=99, rng=0)
        .pvalue
        > 0.1
    )


def test_fixed_frequency_statistics_ignore_that_wave_and_a_trend():
    y = autoregression()
    plain, moved = (
        FourierQAR(v, frequency=2, lags=3).fit()
        for v in (y, y + 30 * wave(2) + 0.7 * np.arange(200))
    )
    for name in ("unit_root_test", "ols_test", "rank_test"):
        ours, theirs = (
            getattr(r, name)(reps=19, rng=0).to_frame() for r in (plain, moved)
        )
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-6)
