"""Under each spelling, a series is the same in any layout, and its labels are its dates."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from qarstats import Breaks, QuantileAR, panel_unit_root_test, unit_root_table
from tests.data.series import Y
from tests.oracles import autoregression
from tests.storage.test_whole import reopened

MONTHS = pd.period_range("1925-01", periods=120, freq="M")
QUARTERS = pd.period_range("1980Q1", periods=120, freq="Q")
DAYS = pd.bdate_range("2020-01-01", periods=120)
WEEKS = [100 * year + week for year in (2015, 2016, 2017) for week in range(1, 53)]
FORMS = {
    "%YM%m %Y-%m %Y:%m %Y.%m %b-%y %m/%Y %Y%m": MONTHS,
    "%YQ%q %Y:%q %Y-%q %Y.%q %Y0%q %Y%q %qQ%y %Y%m": QUARTERS,
    "%d/%m/%Y %m/%d/%Y %d.%m.%y %y-%m-%d %Y%m%d %d%b%Y": DAYS,
}
TEXT = {
    f"{dates.freqstr} {form}": dates.strftime(form)
    for forms, dates in FORMS.items()
    for form in forms.split()
}
LABELS = {
    **TEXT,
    **{f"{k} as numbers": v.astype(int) for k, v in TEXT.items() if v[0].isdigit()},
    "decimal months": MONTHS.strftime("%Y.%m").astype(float),
    "fractions": pd.Index(1980 + np.arange(120) / 4),
    "52 weeks a year": pd.Index(WEEKS[:120]),
    "years": pd.Index(np.arange(1900, 2020)),
    "crop years": pd.Index([f"{y}/{(y + 1) % 100:02}" for y in range(1900, 2020)]),
    "day numbers": (QUARTERS.to_timestamp() - pd.Timestamp("1899-12-30")).days,
    "Unix times": pd.Index(DAYS.as_unit("s").asi8),
    "timestamps": DAYS,
    "periods": QUARTERS,
    "a counter": pd.Index(np.arange(1, 121), name="time"),
}
FEW = {"q": 0.5, "lags": 2, "reps": 9, "rng": 0, "n_jobs": 1}
WIDE = pd.DataFrame({"a": Y, "b": autoregression(120, 0.9, 1)})


@pytest.mark.parametrize("name", LABELS)
def test_a_series_is_the_same_alone_wide_and_long(name):
    time = LABELS[name].name or "when"
    wide = WIDE.assign(**{time: LABELS[name]}, b=WIDE.b[10:])
    long = wide.melt(time, var_name="unit").dropna()
    wide, long = (
        x.sample(frac=1, random_state=0, ignore_index=True) for x in (wide, long)
    )
    right = [QuantileAR(y, lags=2).fit(0.5).persistence for y in (Y, WIDE.b[10:].array)]
    assert QuantileAR(wide[[time, "a"]], lags=2).fit(0.5).persistence == right[0]
    for data, options in ((wide, {}), (long, {"by": "unit"})):
        table = unit_root_table(data, **options, **FEW).to_frame().sort_values("series")
        assert_allclose(table.persistence, right)


@pytest.mark.parametrize("formula", [False, True], ids=["series", "formula"])
@pytest.mark.parametrize("name", LABELS)
def test_an_option_takes_a_date_as_the_labels_were_written(name, formula):
    labels, place = LABELS[name].tolist(), 66 + 3 * formula
    y = pd.Series(Y, LABELS[name], name="y").iloc[:100]
    options = {"lags": 1, "terms": [Breaks(at=labels[place])]}
    if formula:
        model = QuantileAR.from_formula("y ~ 1", y.to_frame(), **options)
    else:
        model = QuantileAR(y, **options)
    results = model.fit(0.5)
    results = reopened(results).append(
        pd.Series(Y, LABELS[name], name="y").iloc[100:105]
    )
    whole = results.predict(0, 115, reps=9)
    assert results.break_dates.tolist() == [whole.index[place]]
    for last in (place + 4, 103, 110):
        predicted = results.predict(labels[place], labels[last], reps=9)
        assert list(predicted.index) == list(whole.index[place : last + 1])
    if name not in ("years", "a counter"):  # which are numbers of steps
        assert len(results.forecast(labels[110], reps=9)) == 6


@pytest.mark.parametrize(
    ("index", "date", "right"),
    [
        (QUARTERS, "1997:3", "1997Q3"),
        (QUARTERS.to_timestamp(), "1997:3", "1997-07-01"),
        (QUARTERS, "1997-03", "1997Q1"),
        (QUARTERS, 19973, "1997Q3"),
        (MONTHS, 1929.10, "1929-10"),
        (MONTHS, "1929:3", "1929-03"),
        (MONTHS.to_timestamp(), "01/04/1929", "1929-04-01"),
        (pd.date_range("2000", periods=120, freq="ME"), "2003-04", "2003-04-30"),
        (pd.Index(range(1900, 2020)), "1950-01-01", "1950"),
    ],
)
def test_another_spelling_is_read_by_the_samples_calendar(index, date, right):
    results = QuantileAR(pd.Series(Y, index), lags=1, terms=[Breaks(at=date)]).fit(0.5)
    assert str(results.break_dates[0]).startswith(right)


@pytest.mark.parametrize("date", [192913, "1929-13", "", np.nan])
def test_what_is_no_month_is_refused(date):
    results = QuantileAR(pd.Series(Y, MONTHS.to_timestamp()), lags=1).fit(0.5)
    with pytest.raises(ValueError, match="is not a date inside"):
        QuantileAR(results.fittedvalues, terms=[Breaks(at=date)])
    if date != 192913:  # which is a position
        with pytest.raises(ValueError, match="start must be a position, or a date"):
            results.predict(date)


def test_a_date_that_may_be_two_is_refused():
    with pytest.raises(ValueError, match="ambiguous: '06/04/2020'"):
        QuantileAR(pd.Series(Y, DAYS), terms=[Breaks(at="06/04/2020")])


@pytest.mark.parametrize("time", ["year", "t"])
def test_series_that_share_no_date_are_tested_as_the_wide_panel_is(time):
    dates = np.arange(120) + (1900 if time == "year" else 1)
    long = pd.DataFrame({time: dates, "unit": ["old"] * 50 + ["new"] * 70, "y": Y})
    wide = long.pivot(index=time, columns="unit", values="y")
    ours, theirs = (
        panel_unit_root_test(long, by="unit", **FEW),
        panel_unit_root_test(wide, **FEW),
    )
    assert (ours.statistic, ours.pvalue) == (theirs.statistic, theirs.pvalue)


@pytest.mark.parametrize("name", ["B %d/%m/%Y", "Q-DEC %Y0%q as numbers"])
def test_a_backtest_reads_its_start_and_its_breaks_as_the_labels_were(name):
    def forecasts(labels):
        model = QuantileAR(pd.Series(Y, labels), lags=1, terms=[Breaks(at=labels[46])])
        return model.fit(0.5).backtest(labels[110], refit_every=4).forecasts

    assert_allclose(forecasts(LABELS[name]), forecasts(pd.RangeIndex(120)))
