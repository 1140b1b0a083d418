"""Labels are read as time, or are plainly not time, or the user is told."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from qarstats import QARWarning, QuantileAR
from qarstats.data.tables import panel
from qarstats.data.time import timeline
from tests.data.series import MONTHS, Q, Y, answer
from tests.oracles import autoregression, build


def test_empty_rows_at_the_ends_are_trimmed():
    padded = pd.Series(np.r_[np.nan, np.nan, Y, np.nan], range(1898, 2021))
    results = QuantileAR(padded, lags=2).fit(Q)
    assert_array_equal(results.params, QuantileAR(Y, lags=2).fit(Q).params)
    assert "1902 to 2019 (118 observations)" in str(results.summary())
    undated = pd.Series(np.r_[Y, np.nan], MONTHS.append(pd.DatetimeIndex([pd.NaT])))
    assert QuantileAR(undated, lags=2).nobs == 118


def test_newest_first_is_sorted(make):
    y = pd.Series(Y, MONTHS)
    assert_array_equal(answer(make(y[::-1])), answer(make(y)))


def test_descending_row_numbers_are_not_dates():
    y = pd.Series(Y, np.arange(120)[::-1])
    assert_array_equal(answer(QuantileAR(y)), answer(QuantileAR(Y)))


INDEXES = {
    "periods": (MONTHS.to_period("M"), pd.Period("2010-01")),
    "no freq": (pd.DatetimeIndex(list(MONTHS)), pd.Timestamp("2010-01-01")),
    "zone": (
        MONTHS.tz_localize("Europe/Paris"),
        pd.Timestamp("2010-01-01", tz="Europe/Paris"),
    ),
    "iso": (MONTHS.strftime("%Y-%m-%d"), pd.Timestamp("2010-01-01")),
    "dates": (pd.Index(MONTHS.date), pd.Timestamp("2010-01-01")),
    "mid-month": (MONTHS + pd.Timedelta(days=14), pd.Timestamp("2010-01-15")),
    "day first": (
        (MONTHS + pd.offsets.MonthEnd()).strftime("%d.%m.%Y"),
        pd.Timestamp("2010-01-31"),
    ),
    "quarters": (
        pd.period_range("1990Q1", periods=120, freq="Q").astype(str),
        pd.Period("2020Q1"),
    ),
    "years": (pd.Index(list(range(1900, 2020))), 2020),
    "float years": (pd.Index(np.arange(1900.0, 2020.0)), 2020),
    "trading days": (pd.bdate_range("2020-01-01", periods=123).delete([12, 33, 70]), 1),
    "coded months": (pd.Index(MONTHS.year * 100 + MONTHS.month), pd.Period("2010-01")),
    "coded days": (MONTHS.strftime("%Y%m%d"), pd.Timestamp("2010-01-01")),
    "month names": (MONTHS.strftime("%b-%y"), pd.Timestamp("2010-01-01")),
    "fractions": (pd.Index(1990 + np.arange(120) / 4), pd.Period("2020Q1")),
    "levels": (
        pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.month]),
        pd.Period("2010-01"),
    ),
    "quarter first": (
        pd.period_range("1990Q1", periods=120, freq="Q").strftime("Q%q %Y"),
        pd.Period("2020Q1"),
    ),
    "colon": (MONTHS.strftime("%Y:%m"), pd.Period("2010-01")),
    "decimal months": (
        pd.Index(MONTHS.year + MONTHS.month / 100),
        pd.Period("2010-01"),
    ),
    "levels with names": (
        pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.strftime("%b")]),
        pd.Timestamp("2010-01-01"),
    ),
    "levels with quarters": (
        pd.MultiIndex.from_product([range(1990, 2020), ["Q1", "Q2", "Q3", "Q4"]]),
        pd.Period("2020Q1"),
    ),
    "three levels": (
        pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.month, MONTHS.day]),
        pd.Timestamp("2010-01-01"),
    ),
    "durations": (pd.to_timedelta(np.arange(120), "D"), 1),
    "named numbers": (pd.Index(np.arange(120), name="time"), 120),
    "business days": (
        pd.Index(list(pd.bdate_range(end="2021-01-01", periods=120))),
        pd.Timestamp("2021-01-04"),
    ),
}


@pytest.mark.parametrize("formula", [False, True])
@pytest.mark.parametrize("name", INDEXES)
def test_forecasts_continue_the_index(name, formula):
    index, following = INDEXES[name]
    results = build(QuantileAR, pd.Series(Y, index), formula, lags=2).fit(Q)
    assert_array_equal(results.params, QuantileAR(Y, lags=2).fit(Q).params)
    assert results.forecast(2).index[0] == following
    assert len(results.predict(0, 121)) == 122
    newest_first = build(QuantileAR, pd.Series(Y, index).iloc[::-1], formula, lags=2)
    assert_array_equal(newest_first.fit(Q).params, results.params)


@pytest.mark.parametrize("dates", [MONTHS, MONTHS.strftime("%Y-%m-%d")])
def test_a_formula_sorts_by_a_column_of_dates_that_runs_newest_first(dates):
    data = pd.DataFrame({"when": dates[::-1], "y": Y[::-1], "tags": [["a"]] * 120})
    model = QuantileAR.from_formula("y ~ 1", data)
    assert_array_equal(answer(model), answer(QuantileAR(Y)))


def fit(y):
    return QuantileAR(y, lags=2).fit(Q)


CLEAN = fit(Y).params.to_numpy()


@pytest.mark.parametrize("first", [1871, 1930, 1955])
@pytest.mark.parametrize("form", ["%b-%y", "%m/%d/%y", "%d-%b-%y"])
def test_two_digit_years_are_consecutive(first, form):
    months = pd.period_range(f"{first}-01", "2004-12", freq="M").to_timestamp()
    for labels in (months.strftime(form), months.strftime(form)[::-1]):
        assert list(timeline.read(labels).index) == list(months)


WEEKS = pd.date_range("2014-01-03", periods=400, freq="7D")


@pytest.mark.parametrize(
    "codes",
    [
        [100 * year + week for year in range(2013, 2018) for week in range(1, 53)],
        WEEKS.strftime("%G%V").astype(int),
        WEEKS.strftime("%Y%U").astype(int),
        WEEKS.strftime("%G-W%V"),
        [100 * year + quarter for year in range(1970, 2000) for quarter in range(1, 5)],
        [10 * year + half for year in range(1970, 2000) for half in (1, 2)],
        pd.date_range("2019", periods=500).strftime("%Y%j").astype(int),
        pd.date_range("2019", periods=500, freq="h").strftime("%Y%m%d%H").astype(int),
        [f"{year}/{(year + 1) % 100:02}" for year in range(1960, 2020)],
        [f"{year} [YR{year}]" for year in range(1960, 2020)],
    ],
)
def test_codes_have_their_true_gaps_and_no_others(codes):
    y = pd.Series(autoregression(len(codes)), codes)
    assert_array_equal(fit(y.iloc[::-1]).params, fit(y.to_numpy()).params)
    with pytest.raises(ValueError, match="has no row for"):
        fit(y.drop(y.index[20]))


def test_day_numbers_need_a_name_or_a_monthly_pattern():
    numbers = (MONTHS - pd.Timestamp("1899-12-30")).days
    assert fit(pd.Series(Y, numbers)).forecast(1).index[0] == pd.Timestamp("2010-01-01")
    rows = pd.Series(Y, np.arange(36526, 36646))
    assert fit(rows).forecast(1).index[0] == 36646
    assert fit(rows.rename_axis("Date")).forecast(1).index[0] == pd.Timestamp(
        "2000-04-30"
    )


@pytest.mark.parametrize("label", ["janv. {}", "Winter {}", "{} I kw.", "{}年"])
def test_labels_that_look_like_time_bring_one_warning(make, label):
    y = pd.Series(Y, [label.format(year) for year in range(1900, 2020)])
    with pytest.warns(QARWarning, match="1900.*look like time") as caught:
        make(y, lags=1)
    assert len(caught) == 1


def test_an_odd_date_is_named():
    labels = list(MONTHS.strftime("%Y-%m-%d"))
    for odd in ("2003-02-30", "Total", "05/01/2003"):
        with pytest.raises(ValueError, match=f"'{odd}'"):
            fit(pd.Series(Y, [*labels[:40], odd, *labels[41:]]))


def test_a_swap_of_day_and_month_by_pandas_is_found():
    swapped = pd.to_datetime(MONTHS.strftime("%d/%m/%Y"))
    with pytest.raises(ValueError, match="dayfirst=True"):
        QuantileAR(pd.Series(Y, swapped), missing="drop")


@pytest.mark.parametrize(
    ("name", "reading"),
    [
        ("iso", "monthly"),
        ("quarters", "quarterly"),
        ("years", "annual"),
        ("trading days", "trading days"),
        ("named numbers", "undated, in the order of time"),
        (None, "undated, in the order given"),
    ],
)
def test_every_printed_outcome_says_how_the_labels_were_read(name, reading):
    results = fit(pd.Series(Y, name and INDEXES[name][0]))
    for printed in (results.summary(), results.ols_test(method="asymptotic")):
        assert re.search(rf"Dates:? +{reading}\s", str(printed))


TIME_COLUMNS = {
    "dates": {"when": MONTHS},
    "text": {"DATE": MONTHS.strftime("%m/%d/%Y")},
    "periods": {"m": MONTHS.to_period("M")},
    "codes": {"Unnamed: 0": MONTHS.year * 100 + MONTHS.month},
    "years": {"Year": np.arange(1900, 2020)},
    "World Bank": {"Time": [f"{year} [YR{year}]" for year in range(1900, 2020)]},
    "crop years": {"crop": [f"{year}-{year + 1}" for year in range(1900, 2020)]},
    "weeks": {"w": pd.period_range("2000", periods=120, freq="W").astype(str)},
    "durations": {"time": pd.to_timedelta(np.arange(120), "min")},
    "counter": {"t": np.arange(120)},
    "parts": {"month": MONTHS.month, "year": MONTHS.year},
    "named parts": {"Year": MONTHS.year, "Period": MONTHS.strftime("M%m")},
    "with its parts": {"year": MONTHS.year, "date": MONTHS, "vintage": MONTHS[-1]},
    "start and end": {"start": MONTHS, "end": MONTHS.shift(1)},
    "day and clock": {
        "Date": pd.date_range("2020", periods=5).repeat(24).strftime("%Y-%m-%d"),
        "Time": [f"{hour}:00" for hour in range(24)] * 5,
    },
}


@pytest.mark.parametrize("name", TIME_COLUMNS)
def test_formulas_tables_and_frames_find_the_same_time_axis(name):
    ordered = pd.DataFrame({**TIME_COLUMNS[name], "y": Y})
    data = ordered.sample(frac=1, random_state=0).reset_index(drop=True)
    assert_array_equal(
        QuantileAR.from_formula("y ~ 1", data, lags=2).fit(Q).params, CLEAN
    )
    assert_array_equal(fit(data).params, CLEAN)
    ((_, series, _),) = panel.split(data, None, None, None, None)
    assert_array_equal(fit(series).params, CLEAN)
    if name != "codes":  # with repeats, only a name tells codes from data
        with pytest.raises(ValueError, match=r"more than once.*unit_root_table"):
            QuantileAR.from_formula(
                "y ~ 1", pd.concat([ordered] * 2, ignore_index=True)
            )


@pytest.mark.parametrize(
    "columns",
    [
        {"year": MONTHS.year},
        {"month": MONTHS.month},
        {"t": autoregression(120, 0, 5)},
        {"T": np.round(20 + 5 * autoregression(120, 0, 5))},
        {"updated": "2020-01-01"},
        {"last_election": MONTHS[::24].repeat(24)},
        {"year": MONTHS.year, "month": MONTHS.shift(9).month},
    ],
    ids=lambda columns: " ".join(columns),
)
def test_other_columns_leave_the_rows_in_their_order(columns):
    model = QuantileAR.from_formula("y ~ 1", pd.DataFrame({"y": Y, **columns}), lags=2)
    assert_array_equal(model.fit(Q).params, CLEAN)


@pytest.mark.parametrize("time", [{"date": MONTHS[:60]}, {"year": range(1960, 2020)}])
def test_a_panel_in_order_of_time_is_no_series(time):
    data = pd.DataFrame(time).merge(pd.DataFrame({"country": ["a", "b"]}), how="cross")
    with pytest.raises(ValueError, match="more than once"):
        QuantileAR.from_formula("y ~ 1", data.assign(y=Y))


def test_a_column_that_looks_like_time_brings_the_warning_under_any_name():
    quarters = pd.period_range("1990Q1", periods=120, freq="Q").strftime("%YK%q")
    data = pd.DataFrame({"Kvartal": quarters, "y": Y})
    with pytest.warns(QARWarning, match="'1990K1' look like time"):
        QuantileAR.from_formula("y ~ 1", data)
    QuantileAR.from_formula("y ~ 1", data.assign(date=MONTHS))


def test_the_summary_names_a_column_that_was_taken_for_the_dates():
    data = pd.DataFrame({"maturity": MONTHS, "y": Y})
    results = QuantileAR.from_formula("y ~ 1", data, lags=1).fit(0.5)
    assert "monthly, by maturity" in str(results.ols_test(method="asymptotic"))
