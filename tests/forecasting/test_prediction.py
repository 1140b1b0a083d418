from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm
from statsmodels.tsa.deterministic import DeterministicProcess

from qarstats import CovariateQAR, FourierQAR, QuantileAR
from qarstats.forecasting import iterated
from qarstats.results.results import fit_of
from tests.oracles import autoregression, build, macro

DATA = macro()


def test_a_random_walks_quantiles_grow_with_the_root_of_the_horizon():
    y = autoregression(20_000)
    forecast = QuantileAR(y, lags=1).fit([0.9, 0.1]).forecast(16) - y[-1]
    assert_allclose(forecast.iloc[-1], [5.13, -5.13], atol=0.5)


def test_predictions_are_the_fit_and_then_the_forecast(bill):
    predicted = bill.predict("1959Q1", "2010Q3")
    assert predicted.iloc[:4].isna().all().all()
    pd.testing.assert_frame_equal(predicted.iloc[4:-4], bill.fittedvalues)
    pd.testing.assert_frame_equal(predicted.iloc[-4:], bill.forecast(4))
    pd.testing.assert_frame_equal(
        bill.predict(204, 206), bill.forecast("2010Q3").iloc[1:]
    )
    assert (np.diff(bill.forecast(20)) >= 0).all()


def test_dynamic_prediction_is_the_forecast_from_that_date(bill):
    earlier = bill.apply(DATA.tbilrate[:"1999Q4"])
    assert_allclose(bill.predict("2000Q1", "2001Q4", dynamic=True), earlier.forecast(8))


def test_crossings_are_found_and_can_be_rearranged(bill):
    crossed = bill.fittedvalues.index[(np.diff(bill.fittedvalues) < -1e-9).any(axis=1)]
    table = bill.crossings()
    assert len(table) > 0
    assert list(table.index) == list(crossed)
    assert_allclose(table["tbilrate.L2"], DATA.tbilrate.shift(2)[crossed])
    assert_allclose(bill.predict(4, rearrange=True), np.sort(bill.fittedvalues))


def test_conditional_density_of_a_gaussian_autoregression():
    table = (
        QuantileAR(autoregression(50_000, 0.5), lags=2)
        .fit(0.5)
        .conditional_density([2.0, 0.0])
    )
    assert_allclose(table["value"], 1 + norm.ppf(table.index), atol=0.1)
    assert_allclose(table["density"], norm.pdf(table["value"] - 1), atol=0.04)


def test_simulated_paths_have_the_forecasts_quantiles(bill):
    paths = bill.simulate(4, repetitions=20_000, rng=0)
    assert_allclose(
        paths.quantile([0.1, 0.9], axis=1).T.iloc[1:],
        bill.forecast(4)[[0.1, 0.9]].iloc[1:],
        atol=0.03,
    )
    assert bill.simulate(3, rng=1).equals(bill.simulate(3, rng=1))


@pytest.mark.parametrize("formula", [False, True])
def test_one_step_ahead_is_the_appended_fit(kind, formula):
    x = pd.DataFrame({"x": autoregression(203, 0)}, DATA.index)
    y = DATA.unemp.rename("y")
    covariate = kind is CovariateQAR
    options = {"lags": 3, "seasonal": True} | ({"exog_lags": 1} if covariate else {})
    if formula:
        model = kind.from_formula(
            "y ~ diff(x)" if covariate else "y ~ 1", x.assign(y=y)[:-5], **options
        )
    else:
        model = kind(y[:-5], x[:-5] if covariate else None, **options)
    results, future = model.fit(0.41), x[-5:] if covariate else None
    longer = results.append(y[-5:], future)
    assert longer.nobs == results.nobs + 5
    assert longer.params.equals(results.params)
    assert longer.fittedvalues.iloc[-5] == pytest.approx(
        results.forecast(1, future).item()
    )
    assert "another sample" in str(longer.summary())


def test_refitting_equals_a_fresh_fit(bill):
    shorter = QuantileAR(DATA.tbilrate[:-6], lags=4).fit()
    for new in (DATA.tbilrate[-6:], DATA.tbilrate[-6:].tolist()):
        pd.testing.assert_frame_equal(shorter.append(new, refit=True).resid, bill.resid)
    assert_allclose(
        bill.apply(DATA.unemp, refit=True).params,
        QuantileAR(DATA.unemp, lags=4).fit().params,
    )
    with pytest.raises(ValueError, match="must come after 2008Q1"):
        shorter.append(DATA.tbilrate[-9:])
    with pytest.raises(ValueError, match="no row for 2008Q2"):
        shorter.append(DATA.tbilrate[-3:])


def test_the_wave_continues_with_the_same_period():
    t = np.arange(1, 231)
    y = 10 * np.sin(2 * np.pi * 2 * t / 200) + 0.05 * autoregression(230, 0)
    results = FourierQAR(y[:200], lags=1).fit(0.5)
    assert_allclose(results.forecast(30), y[200:], atol=0.25)
    assert results.append(y[200:], refit=True).resid.abs().max() < 0.25


def test_missing_future_covariates_say_how_many_rows_are_needed():
    results = build(CovariateQAR, DATA.unemp, exog_leads=2).fit()
    with pytest.raises(ValueError, match="6 rows"):
        results.forecast(4)
    with pytest.raises(ValueError, match=r"6 rows.*got 4"):
        results.forecast(4, np.zeros(4))
    assert results.forecast(4, np.zeros(6)).notna().all().all()
    assert results.predict().iloc[-2:].isna().all().all()


def test_future_covariates_are_matched_by_year():
    data = pd.DataFrame(
        {"y": autoregression(), "x": autoregression(200, 0, 1)}, range(1820, 2020)
    )
    results = CovariateQAR.from_formula("y ~ x", data[:190], lags=1).fit(0.5)
    assert_allclose(
        results.forecast(2, data), results.forecast(2, data.x.to_numpy()[190:])
    )


def test_seasons_keep_their_phase_on_new_data():
    y = (DATA.unemp + 10 * (DATA.quarter == 4)).where(np.arange(203) > 0)
    results = QuantileAR(y, lags=1, seasonal=True).fit(0.41)
    assert_allclose(results.apply(y[6:]).forecast(2), results.forecast(2))
    terms = DeterministicProcess(y.index[:190], seasonal=True, order=1)
    results = QuantileAR(y[:190], lags=1, trend="n", deterministic=terms).fit(0.41)
    assert_allclose(results.append(y[190:]).fittedvalues[:-13], results.fittedvalues)


def test_a_formula_model_appends_plain_arrays():
    y, x = autoregression(), autoregression(200, 0, 1)
    whole, part = (
        CovariateQAR.from_formula("y ~ diff(x)", {"y": y[:n], "x": x[:n]}, lags=1).fit()
        for n in (200, 190)
    )
    assert_allclose(part.append(y[190:], x[190:], refit=True).params, whole.params)


def test_a_dynamic_prediction_is_missing_where_the_leads_are():
    x = np.random.default_rng(1).standard_normal(200)
    results = CovariateQAR(autoregression(), x, lags=1, exog_leads=2).fit(0.5)
    for start in (198, 199):
        assert results.predict(start, dynamic=True).isna().all()


@pytest.mark.parametrize("index", [DATA.index, DATA.index.to_timestamp()])
def test_a_year_stands_for_all_its_dates(index):
    results = QuantileAR(DATA.unemp.set_axis(index), lags=2).fit(0.5)
    assert len(results.predict("2000", "2001")) == 8
    assert len(results.forecast("2010")) == 5
    with pytest.raises(ValueError, match="must end after 2009"):
        results.forecast("2005")


def test_new_dates_of_another_type_are_refused():
    past, stamped = DATA.iloc[:-4], DATA.to_timestamp()
    results = CovariateQAR(past.unemp, past.realint, lags=2).fit(0.5)
    with pytest.raises(ValueError, match="do not line up"):
        results.forecast(2, stamped.realint)
    with pytest.raises(ValueError, match="do not line up"):
        results.append(stamped.unemp.iloc[-4:], stamped.realint.iloc[-4:])


def test_new_data_must_have_the_same_seasons():
    results = QuantileAR(DATA.unemp, lags=2, seasonal=True).fit(0.5)
    monthly = pd.period_range("1990-01", periods=len(DATA), freq="M")
    with pytest.raises(ValueError, match="4 seasons, but the new dates have 12"):
        results.apply(DATA.unemp.set_axis(monthly))
    plain = results.apply(DATA.unemp.to_numpy())
    assert_allclose(plain.forecast(1), results.forecast(1))


def test_a_term_that_is_undefined_on_many_paths_is_named():
    model = QuantileAR.from_formula("tbilrate ~ np.log(lag(tbilrate))", DATA, lags=2)
    with pytest.raises(ValueError, match=r"np.log\(lag\(tbilrate\)\) is not finite"):
        model.fit(0.5).forecast(3, reps=50)


@pytest.mark.parametrize(
    "term",
    [
        "np.tanh(lag(y, 3)):C(quarter)",
        "I(lag(y).rolling(4).max())",
        "I(lag(y).cummax())",
        "I(lag(y).ewm(alpha=0.2).mean() ** 2)",
    ],
)
def test_a_formula_term_on_all_paths_at_once_equals_it_on_each(term):
    data = pd.DataFrame({"y": autoregression(120, 0.9) + np.arange(120) / 20})
    data["quarter"] = np.arange(120) % 4
    future = data[["quarter"]][:5].to_numpy() if "quarter" in term else None
    results = QuantileAR.from_formula(f"y ~ {term}", data, lags=2).fit(0.5)
    design = results.model.specification.extended(5, future, "exog")
    slow = [
        replace(b, spliced=None) if hasattr(b, "spliced") else b for b in design.blocks
    ]
    arguments = (
        *fit_of(results).estimates.dense,
        120,
        np.random.default_rng(0).random((5, 7)),
    )
    assert_allclose(
        iterated.simulate_paths(design, *arguments),
        iterated.simulate_paths(replace(design, blocks=tuple(slow)), *arguments),
    )
