"""Covariates, future values and appended rows are matched by their labels."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from qarstats import CovariateQAR, QARWarning, QuantileAR
from tests.data.series import MONTHS, Y
from tests.oracles import autoregression

X = autoregression(120, 0, 1)
DATA = pd.DataFrame({"y": Y, "x": X})
CLEAN = CovariateQAR(Y[:110], X[:110], lags=1).fit(0.5)
LABELS = {
    "rows": DATA,
    "later rows": DATA.set_axis(range(500, 620)),
    "rows from 950": DATA.set_axis(range(950, 1070)),
    "years": DATA.set_axis(range(1900, 2020)),
    "a counter": DATA.set_axis(pd.Index(range(1, 121), name="t")),
    "codes": DATA.set_axis(MONTHS.year * 100 + MONTHS.month),
    "day first": DATA.set_axis(MONTHS.strftime("%d/%m/%y")),
    "a date column": DATA.assign(date=MONTHS.strftime("%d.%m.%Y")),
    "a year column": DATA.assign(year=range(1900, 2020)),
    "two columns": DATA.assign(year=MONTHS.year, month=MONTHS.month),
    "names": DATA.set_axis([f"row {chr(200 + j)}" for j in range(120)]),
}


@pytest.mark.parametrize("name", LABELS)
def test_future_values_may_cover_the_sample_too(name):
    data, expected = LABELS[name], CLEAN.forecast(2, X[110:])
    for model in (
        CovariateQAR.from_formula("y ~ x", data.iloc[:110], lags=1),
        CovariateQAR(data.drop(columns="x").iloc[:110], data.x.iloc[:110], lags=1),
    ):
        results = model.fit(0.5)
        for future in (data, data.x, data.iloc[100:], data.iloc[110:112], X[110:], X):
            assert_allclose(results.forecast(2, future), expected)
        assert_allclose(results.forecast(2, pd.Series(X[110:])), expected)
        with pytest.raises(ValueError, match="must hold 2 rows"):
            results.forecast(2, data.iloc[:111])


@pytest.mark.parametrize("name", ["rows", "years", "codes", "a date column"])
def test_future_values_may_not_skip_a_date(name):
    data = LABELS[name]
    results = CovariateQAR.from_formula("y ~ x", data.iloc[:110], lags=1).fit(0.5)
    with pytest.raises(ValueError, match="no row for"):
        results.forecast(2, data.iloc[111:])


def test_a_sample_without_labels_takes_later_rows_in_order():
    results = CovariateQAR(Y[50:110], X[50:110], lags=1).fit(0.5)
    assert_allclose(results.forecast(2, DATA.x[110:]), results.forecast(2, X[110:]))


@pytest.mark.parametrize("name", LABELS)
def test_appended_rows_continue_the_sample(name):
    data = LABELS[name]
    whole = CovariateQAR.from_formula("y ~ x", data, lags=1).fit(0.5)
    results = CovariateQAR.from_formula("y ~ x", data.iloc[:110], lags=1).fit(0.5)
    one_more = results.append(data.iloc[110:111])
    for longer in (
        one_more.append(data.iloc[111:], refit=True),
        results.append(data.y.iloc[110:], data.x.iloc[110:], refit=True),
        results.apply(data, refit=True),
    ):
        pd.testing.assert_series_equal(longer.resid, whole.resid)
    with pytest.raises(ValueError, match="must come after"):
        results.append(data)


def test_undated_rows_that_may_skip_some_bring_a_warning():
    data = LABELS["a date column"]
    results = QuantileAR.from_formula("y ~ 1", data[:110], lags=1).fit(0.5)
    with pytest.warns(QARWarning, match="row 115.*follow 2009-02-01 directly"):
        results.append(data.y[115:])


def test_covariates_are_matched_by_date():
    y, x = pd.Series(Y[:110], MONTHS[:110]), pd.Series(X, MONTHS.strftime("%b %Y"))
    for exog in (x[::-1], x.rename_axis("date").reset_index()):
        assert_allclose(CovariateQAR(y, exog, lags=1).fit(0.5).params, CLEAN.params)


def test_years_and_annual_dates_are_the_same_labels():
    years = LABELS["years"]
    dated = years.set_axis(pd.date_range("1900", periods=120, freq="YS"))
    for past, future in ((years, dated), (dated, years)):
        results = CovariateQAR.from_formula("y ~ x", past.iloc[:110], lags=1).fit(0.5)
        assert_allclose(results.forecast(2, future[::-1]), CLEAN.forecast(2, X[110:]))


@pytest.mark.parametrize("end", ["2021-03-12", "2021-03-10", "2021-04-30"])
def test_days_written_with_an_offset_continue_across_summer_time(end):
    days = pd.bdate_range(end=end, periods=60)
    days = days.append(pd.bdate_range(end, periods=11)[1:])
    data = DATA[50:].set_axis(days.tz_localize("America/New_York").astype(str))
    results = CovariateQAR.from_formula("y ~ x", data.iloc[:60], lags=1).fit(0.5)
    assert_allclose(results.forecast(5, data.iloc[60:]), results.forecast(5, X[110:]))
    assert results.append(data.iloc[60:]).nobs == 69


@pytest.mark.parametrize(
    ("name", "dates", "first"),
    [("date", MONTHS, "'2005'"), ("year", range(1900, 2020), 1960)],
)
def test_the_calendar_gives_the_future_of_a_term_in_the_dates(name, dates, first):
    data = DATA.assign(**{name: dates}, late=[False] * 60 + [True] * 60)
    data["odd"] = [0, 1] * 60

    def fit(terms):
        return QuantileAR.from_formula(f"y ~ {terms}", data[:110], lags=1).fit(0.5)

    results, expected = fit(f"I({name} >= {first})"), fit("late").forecast(3, data)
    assert_allclose(results.forecast(3), expected)
    assert_allclose(results.forecast(3, data[[name]][110:]), expected)
    with pytest.warns(QARWarning, match="continues by the calendar"):
        assert_allclose(results.forecast(3, data[[name]][107:110]), expected)
    assert_allclose(
        fit(f"odd + I({name} >= {first})").forecast(3, [0, 1, 0]),
        fit("odd + late").forecast(3, data),
    )


def test_an_empty_holiday_among_future_values_is_named():
    data = DATA.set_axis(pd.bdate_range("2021-01-04", periods=120))
    data.loc[["2021-02-15", "2021-06-09"]] = float("nan")
    past = data.iloc[:110].dropna()
    results = CovariateQAR.from_formula("y ~ x", past, lags=1).fit(0.5)
    with pytest.raises(ValueError, match=r"step 3 \(2021-06-09\).*dropna"):
        results.forecast(4, data)
    assert_allclose(
        results.forecast(4, data.dropna()), results.forecast(4, X[[110, 111, 113, 114]])
    )


@pytest.mark.parametrize("ends_first", [False, True])
@pytest.mark.parametrize(
    "stamps", [("MS", "ME"), ("MS", "BME"), ("QS", "QE"), ("YS", "YE")], ids=str
)
def test_stamps_at_the_start_and_the_end_of_a_period_are_matched(stamps, ends_first):
    ours, theirs = (
        DATA.set_axis(pd.date_range("1900", periods=120, freq=freq))
        for freq in (stamps[::-1] if ends_first else stamps)
    )
    results = CovariateQAR(ours.y[:110], theirs.x, lags=1).fit(0.5)
    assert_allclose(results.params, CLEAN.params)
    for future in (theirs.x, theirs.x[110:112]):
        assert_allclose(results.forecast(2, future), CLEAN.forecast(2, X[110:]))
    longer = results.append(theirs.y[110:], ours.x[110:])
    assert list(longer.resid.index) == list(ours.index[1:])
    with pytest.raises(ValueError, match="must come after"):
        results.append(theirs.y[109:110], theirs.x[109:110])
    with pytest.raises(ValueError, match=r"never have values.*to_period"):
        CovariateQAR.from_formula(
            "y ~ x", pd.concat([ours.y, theirs.x], axis=1, sort=True)
        )


@pytest.mark.parametrize(
    "stamps", [("QS-FEB", "QE-APR"), ("YS-JUL", "YE-JUN")], ids=str
)
def test_fiscal_periods_are_not_matched_by_the_calendar(stamps):
    y, x = (pd.Series(Y, pd.date_range("1900", periods=120, freq=f)) for f in stamps)
    with pytest.raises(ValueError, match="do not line up"):
        CovariateQAR(y[2:110], x)
