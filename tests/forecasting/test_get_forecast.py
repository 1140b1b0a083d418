import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from scipy.signal import lfilter
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.forecasting.stl import STLForecast

from qarstats import CovariateQAR, QARWarning, QuantileAR, QuantileARDL
from tests.oracles import autoregression, build, macro, policy_rate

LEVELS = np.array([0.001, 0.05, 0.5, 0.9])


@pytest.mark.parametrize("method", ["iterated", "direct"])
def test_its_numbers_are_those_of_one_distribution(bill, method):
    ahead = bill.get_forecast(3, method=method)
    x = np.linspace(*ahead.quantile([1e-9, 1 - 1e-9]).iloc[-1], 200_001)
    density = ahead.pdf(x).iloc[-1].to_numpy()
    quantiles = ahead.quantile(LEVELS).iloc[-1].to_numpy()
    np.testing.assert_allclose(ahead.cdf(quantiles).iloc[-1], LEVELS)
    chances, sums = (
        np.interp(quantiles, x, integrate.cumulative_trapezoid(f, x, initial=0))
        for f in (density, x * density)
    )
    np.testing.assert_allclose(chances, LEVELS, rtol=2e-3)
    below = ahead.expected_shortfall(LEVELS).iloc[-1]
    np.testing.assert_allclose(below, sums / LEVELS, rtol=2e-3, atol=1e-3)
    mean = LEVELS * below + (1 - LEVELS) * ahead.expected_longrise(LEVELS).iloc[-1]
    np.testing.assert_allclose(mean, ahead.predicted_mean.iloc[-1], atol=1e-3)
    assert ahead.cdf([-np.inf, np.inf]).iloc[-1].tolist() == [0.0, 1.0]


@pytest.mark.parametrize("method", ["iterated", "direct"])
@pytest.mark.parametrize("average", [False, True])
def test_a_long_normal_autoregression_has_its_closed_form(method, average):
    y = autoregression(20_000, 0.5)
    ahead = (
        QuantileAR(y, lags=1).fit(0.5).get_forecast(2, method=method, average=average)
    )
    mean, variance = (0.375, (1.5**2 + 1) / 4) if average else (0.25, 1.25)
    law = stats.norm(mean * y[-1], variance**0.5)
    np.testing.assert_allclose(
        ahead.conf_int(0.1).iloc[1], law.interval(0.9), atol=0.06
    )
    shortfall = law.expect(ub=law.ppf(0.05), conditional=True)
    assert ahead.expected_shortfall().iloc[1] == pytest.approx(shortfall, abs=0.08)


def test_it_is_wider_than_the_plain_quantiles_and_has_tails():
    ratios = []
    for seed in range(30):
        y = autoregression(50, 0.5, seed)
        results = QuantileAR(y, lags=2).fit([0.1, 0.9])
        ahead = results.get_forecast()
        ratios.append(
            np.ptp(ahead.conf_int(0.2).iloc[0]) / np.ptp(results.forecast().iloc[0])
        )
        assert ahead.cdf(y.min() - 1.0).iloc[0] > 0.0
    assert 1.03 < np.mean(ratios) < 1.3


def test_an_outlier_at_the_origin_does_not_blow_it_up():
    y = autoregression(200, 0.3)
    y[-1] = -15.0
    low, high = (
        QuantileAR(y, lags=1)
        .fit(0.5)
        .get_forecast(volatility="constant")
        .conf_int(0.1)
        .iloc[0]
    )
    assert 2.5 < high - low < 12.0


def test_the_error_in_a_walks_drift_adds_up():
    """Over as many steps as the sample has, it about doubles the variance."""
    y = np.arange(100) + autoregression(100, 1.0, seed=3)
    results = QuantileAR(y, lags=1).fit([0.25, 0.75])
    wide = np.ptp(results.get_forecast(100, reps=2000).conf_int(0.5).iloc[-1])
    assert wide > 1.3 * np.ptp(results.forecast(100, reps=2000).iloc[-1])


@pytest.mark.filterwarnings("ignore:The density is undefined")
def test_it_finds_two_modes_and_keeps_most_of_a_tie():
    rng = np.random.default_rng(0)
    y = lfilter([1], [1, -0.5], rng.choice([-3, 3], 1000) + rng.standard_normal(1000))
    ahead = QuantileAR(y, lags=1).fit(0.5).get_forecast()
    left, middle, right = ahead.pdf(0.5 * y[-1] + np.array([-3, 0, 3])).iloc[0]
    assert middle < 0.2 * min(left, right)
    rate = policy_rate()
    ahead = QuantileAR(rate, lags=1).fit(0.05).get_forecast()
    low, high = ahead.cdf(rate[-1] + np.array([-0.1, 0.1])).iloc[0]
    assert high - low == pytest.approx(np.mean(np.diff(rate) == 0), abs=0.08)
    coin = 1.0 * (rng.random(400) < 0.3)
    ahead = QuantileAR(coin, lags=1).fit(0.5).get_forecast()
    np.testing.assert_allclose(ahead.quantile([0.2, 0.9]), [[0, 1]], atol=0.05)
    assert ahead.cdf(0.5).iloc[0] == pytest.approx(0.7, abs=0.06)


@pytest.mark.parametrize("unit", [1e-120, 1e120])
def test_units_change_nothing(unit):
    y = autoregression(120, 0.7)
    plain, scaled = (
        QuantileAR(each, lags=2).fit(0.5).get_forecast(2) for each in (y, unit * y)
    )
    np.testing.assert_allclose(scaled.to_frame() / unit, plain.to_frame(), atol=1e-4)
    np.testing.assert_allclose(scaled.se_mean / unit, plain.se_mean, atol=1e-4)


def test_every_model_has_both_methods(kind):
    results = build(kind, autoregression(100, 0.5), lags=2).fit(0.5)
    exog = np.zeros(2) if kind is CovariateQAR else None
    iterated, direct = (
        results.get_forecast(2, exog, volatility="constant"),
        results.get_forecast(2, method="direct", volatility="constant"),
    )
    np.testing.assert_allclose(iterated.quantile(0.5), direct.quantile(0.5), atol=0.6)
    assert iterated.row_labels.equals(results.forecast(2, exog).index)


def test_it_follows_future_covariates_and_terms_of_the_response():
    data = macro()[["tbilrate", "infl"]]
    for model in (
        QuantileARDL(data["tbilrate"][:-4], data["infl"][:-4]),
        QuantileAR.from_formula("tbilrate ~ infl + bs(lag(tbilrate), df=4)", data[:-4]),
    ):
        results = model.fit(0.5)
        ahead = results.get_forecast(4, data[["infl"]], volatility="constant")
        np.testing.assert_allclose(
            ahead.quantile(0.5)[1:], results.forecast(4, data[["infl"]])[1:], atol=0.2
        )
        assert np.isfinite(results.get_forecast(2, method="direct").to_frame()).all(
            axis=None
        )
    with pytest.raises(ValueError, match="exog must be None"):
        results.get_forecast(4, data, method="direct")


def test_future_values_in_other_units_are_pointed_out():
    data = macro()[["infl", "unemp"]]
    results = QuantileAR.from_formula("infl ~ unemp", data[:-4]).fit(0.5)
    results.forecast(4, 2 * data)  # a grim scenario, and no warning
    for method in (results.forecast, results.get_forecast, results.simulate):
        with pytest.warns(
            QARWarning, match="gives unemp the value 690.*Check the units"
        ):
            method(4, 100 * data)


def test_get_prediction_is_shaped_as_that_of_autoreg():
    y = pd.Series(
        autoregression(600, 0.7), pd.period_range("1970-01", periods=600, freq="M")
    )
    results = QuantileAR(y, lags=2).fit(0.5)
    for arguments in [(0, 5), ("2019-08", "2020-03"), ("2019-01", "2019-06")]:
        ours = results.get_prediction(*arguments).summary_frame()
        theirs = AutoReg(y, 2).fit().get_prediction(*arguments).summary_frame()
        theirs = theirs.where(ours.notna())  # it has a variance even without lags
        pd.testing.assert_frame_equal(ours, theirs, atol=0.45, check_names=False)
        assert ours.notna().all(axis=1).sum() >= 4
    means = (
        each.get_prediction(500, 505, 2).predicted_mean
        for each in (results, AutoReg(y, 2).fit())
    )
    np.testing.assert_allclose(*means, atol=0.1)
    assert (
        results.get_prediction(600, 602)
        .to_frame()
        .equals(results.get_forecast(3).to_frame())
    )


def test_stlforecast_takes_one_quantile_and_refuses_several():
    y = 10 * np.sin(np.pi * np.arange(120) / 6) + autoregression(120, 0.0)
    y = pd.Series(y, pd.date_range("2000", periods=120, freq="MS"))
    model = STLForecast(y, QuantileAR, model_kwargs={"lags": 1})
    seasons = 10 * np.sin(np.pi * np.arange(9) / 6)
    np.testing.assert_allclose(
        model.fit(fit_kwargs={"q": 0.5}).forecast(9), seasons, atol=2
    )
    mean = model.fit().get_prediction(120, 128).predicted_mean
    np.testing.assert_allclose(mean, seasons, atol=2)
    with pytest.raises(ValueError, match="across the quantiles"):
        model.fit().forecast(9)


def test_it_prints_and_draws(bill):
    ahead = bill.get_forecast(4, average=True)
    assert "the mean of tbilrate after 2009Q3" in str(ahead)
    assert len(ahead.plot().axes[0].collections) == 3
    x, density = ahead.plot_density("2010Q1").axes[0].lines[0].get_data()
    np.testing.assert_allclose(density, ahead.pdf(x).loc["2010Q1"])
    with pytest.raises(ValueError, match="date must be one from 2009Q4 to 2010Q3"):
        ahead.plot_density("2015Q1")
    with pytest.raises(TypeError, match="x must be a number"):
        ahead.cdf("zero")
