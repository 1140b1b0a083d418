import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from qarstats import (
    Breaks,
    CovariateQAR,
    FourierQAR,
    QuantileAR,
    QuantileARDL,
    RandomCoefQAR,
    panel_unit_root_test,
    unit_root_table,
)
from tests.oracles import macro

DATA = macro()[["unemp", "infl", "tbilrate"]].iloc[40:]  # 1969Q1 to 2009Q3
Q = [0.25, 0.5, 0.75]
pytestmark = pytest.mark.filterwarnings("ignore:The covariate")

MODELS = {
    "plain": lambda d, **k: QuantileAR(d.unemp, trend="ct", seasonal=True, **k),
    "breaks": lambda d, **k: QuantileAR(d.unemp, terms=[Breaks(1)], **k),
    "fourier": lambda d, **k: FourierQAR(d.unemp, **k),
    "covariate": lambda d, **k: CovariateQAR(d.unemp, d.infl, exog_lags="bic", **k),
    "random": lambda d, **k: RandomCoefQAR(d.infl, **k),
    "ardl": lambda d, **k: QuantileARDL(d.tbilrate, d.infl, **k),
    "formula": lambda d, **k: QuantileAR.from_formula(
        "diff(unemp) ~ lag(center(diff(infl)), 2) + I(abs(lag(diff(unemp))))", d, **k
    ),
}


def blanked(*years):
    return DATA.mask(np.tile(DATA.index.year.isin(years)[:, None], 3))


@pytest.mark.parametrize("year", [1969, 1980, 2009])
@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_estimates_are_those_with_the_dates_missing(model, year):
    ours = model(DATA, exclude=str(year)).fit(Q)
    theirs = model(blanked(year), missing="drop").fit(Q)
    assert_allclose(ours.params, theirs.params, atol=1e-10)
    assert_allclose(ours.bse, theirs.bse, atol=1e-10)
    assert ours.resid.index.equals(theirs.resid.index)


@pytest.mark.filterwarnings("ignore::qarstats.QARWarning")
@pytest.mark.parametrize("name", ["plain", "formula"])
def test_excluded_values_move_no_test_and_no_direct_equation(name):
    wild = DATA.copy()
    wild.loc["1980"] *= 50
    first, second = (MODELS[name](d, exclude="1980").fit(Q) for d in (DATA, wild))
    for call in (
        lambda r: r.adaptive_test(reps=19, rng=0).to_frame(),
        lambda r: r.direct(4, average=True).params,
        lambda r: r.get_forecast(2, rng=0).quantile(0.1),
    ):
        assert_allclose(call(first), call(second))


def test_a_forecast_starts_from_excluded_values():
    results = QuantileAR(DATA.unemp, lags=2, exclude="2009").fit(Q)
    last, before = DATA.unemp.iloc[[-1, -2]]
    forecast = results.forecast(1)
    assert forecast.index[0] == pd.Period("2009Q4")
    by_name = {"const": 1, "unemp.L1": last, "D.unemp.L1": last - before}
    expected = results.params.T @ pd.Series(by_name)[results.params.index]
    assert_allclose(forecast.iloc[0], np.sort(expected))


@pytest.mark.parametrize(
    ("exclude", "named"),
    [
        (1980, "1980Q1 to 1980Q4"),
        (pd.Period("1980Q2"), "1980Q2"),
        (slice("1980Q3", "1981"), "1980Q3 to 1981Q4"),
        (slice("1950", "1970Q1"), "1969Q1 to 1970Q1"),
        (slice("2008Q4", None), "2008Q4 to 2009Q3"),
        (["1975Q1", slice("1980", "1980Q2")], "1975Q1, 1980Q1 to 1980Q2"),
        (DATA.index[44:46], "1980Q1 to 1980Q2"),
    ],
)
def test_the_summary_names_the_dates_and_a_file_keeps_them(exclude, named):
    results = QuantileAR(DATA.unemp, lags=2, exclude=exclude).fit(0.5)
    loaded = pickle.loads(pickle.dumps(results))
    for each in (results, loaded):
        assert ("Excluded", named) in each.model.specification.facts()
    assert_allclose(loaded.forecast(1), results.forecast(1))


@pytest.mark.parametrize("name", ["plain", "formula"])
@pytest.mark.parametrize("year", ["1980", "2005"])
def test_appended_data_keep_the_exclusion(name, year):
    def model(data):
        return MODELS[name](data, lags=2, exclude=year)

    new = DATA.loc["2006":] if name == "formula" else DATA.unemp.loc["2006":]
    grown = model(DATA.loc[:"2005"]).fit(0.5).append(new, refit=True)
    assert_allclose(grown.fittedvalues, model(DATA).fit(0.5).fittedvalues, atol=1e-9)


@pytest.mark.parametrize(
    ("exclude", "message"),
    [
        ("2020", "'2020', which matches no date of the data, from 1969Q1 to 2009Q3"),
        (slice("the war", "1980"), "matches no date"),
        (slice("1981", "1980"), "matches no date"),
        (("1980Q1", "1980Q4"), "slice"),
        (slice("1970", None), "leaves 4 of 163 dates"),
        (slice(None, None), "leaves 0 of 163 dates"),
        (DATA.unemp > 9, r"data.index\[mask\]"),
    ],
)
def test_what_cannot_be_meant_is_refused(exclude, message):
    with pytest.raises((ValueError, TypeError), match=message):
        QuantileAR(DATA.unemp, lags=2, exclude=exclude)


def test_a_label_may_lie_where_the_series_has_no_value():
    late = DATA.unemp.where(DATA.index.year > 1975)
    assert QuantileAR(late, exclude="1970").nobs == QuantileAR(late).nobs


@pytest.mark.filterwarnings("ignore::qarstats.QARWarning")
@pytest.mark.parametrize("call", [unit_root_table, panel_unit_root_test])
def test_a_table_needs_the_label_in_some_series_only(call):
    def long(data):
        frame = data.rename_axis("date").reset_index().melt("date")
        return frame[(frame.variable != "infl") | (frame.date.dt.year > 1985)]

    options = {"by": "variable", "lags": 2, "reps": 19, "rng": 0}
    ours = call(long(DATA), exclude="1980", **options)
    theirs = call(long(blanked(1980)), missing="drop", **options)
    assert_allclose(ours.to_frame()["pvalue"], theirs.to_frame()["pvalue"])
    assert "1980Q1 to 1980Q4" in str(ours)
    with pytest.raises(ValueError, match="matches no date"):
        call(long(DATA), exclude="2020", **options)


def test_a_break_may_fall_on_an_excluded_date():
    model = QuantileAR(DATA.unemp, lags=2, terms=[Breaks(at="1980Q2")], exclude="1980")
    results = model.fit(0.5)
    missing = QuantileAR(
        blanked(1980).unemp, lags=2, terms=[Breaks(at="1980Q2")], missing="drop"
    )
    for each in (results, pickle.loads(pickle.dumps(results))):
        assert_allclose(each.forecast(2), missing.fit(0.5).forecast(2))
    ahead = results.get_forecast(1)
    assert_allclose(ahead.contributions(0.1).sum(axis=1), ahead.quantile(0.1))
