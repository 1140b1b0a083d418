"""A clock is known by its values, and the summary says what was taken for one."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from benchmarks import promise
from qarstats import CovariateQAR, PanelQAR, QARWarning, QuantileAR, unit_root_table
from tests.data.series import MONTHS, Y
from tests.oracles import autoregression
from tests.storage.test_whole import reopened

X = autoregression(120, 0.8, 1)
AMOUNTS = np.round(6e11 + 3e10 * X)
DAYS = pd.bdate_range("2018-01-01", periods=120)
WEEKS = pd.date_range("2018-01-05", periods=120, freq="7D")
HOURS = pd.date_range("2018", periods=120, freq="h")
FEW = {"q": 0.5, "lags": 1, "reps": 9, "rng": 0, "n_jobs": 1}
UNSURE = pytest.mark.filterwarnings("ignore:.*order given:qarstats.QARWarning")


def formula(data):
    return QuantileAR.from_formula("y ~ 1", data, lags=1)


def dates_line(printed):
    text = " ".join(str(printed).split())
    return text.split("Dates: ")[1].split(" Lags:")[0].split(" Deterministic:")[0]


def parts(name, count, first=1):
    year, part = np.divmod(np.arange(120), count)
    return {"year": 1950 + year} | ({name: first + part} if name else {})


IN_ORDER = {
    "deposits": {"Time deposits": AMOUNTS},
    "duty": {"stamp_duty": AMOUNTS / 1000},
    "taxes": {"T": AMOUNTS},
    "durations": {"time": np.random.default_rng(0).choice(10**4, 120, replace=False)},
    "waits": {"time": pd.to_timedelta(np.abs(X), "h")},
    "German": {"Jahr": DAYS.year, "Monat": DAYS.month, "Tag": DAYS.day},
    "its week": {"year": WEEKS.year, "month": WEEKS.month, "week": WEEKS.day // 7 + 1},
    "hours": {"Datum": HOURS.normalize(), "Stunde": HOURS.hour},
    "fortnights": parts("fortnight", 26),
    "waves": parts("wave", 3),
    "running waves": parts(None, 3) | {"wave": np.arange(120)},
    "halves": parts(None, 2),
    "a flag among months": parts(None, 12) | {"half": np.arange(120) // 70},
    "accounting periods": parts("period", 13),
    "months from 0": parts("month", 12, 0),
    "a reform": {"year": range(1900, 2020), "period": np.arange(120) // 73},
    "two eras": {"year": range(1900, 2020), "half": np.arange(120) // 60 + 1},
    "totals": {"YYYYMM": 100 * np.arange(1900, 2020) + 13},
}


@UNSURE
@pytest.mark.parametrize("name", IN_ORDER)
def test_rows_in_order_stay_so_by_every_route(name):
    data = pd.DataFrame(IN_ORDER[name]).assign(y=Y)
    long = pd.concat([data.assign(area=area) for area in "AB"], ignore_index=True)
    results = formula(data[:-3]).fit(0.5)
    for found in (
        promise.series_found("wide", data)["y"],
        promise.series_found("long", long)["B"],
        results.apply(data).model.endog,
        results.append(data[-3:-2]).append(data[-2:]).model.endog,
    ):
        assert_array_equal(found, Y)


@UNSURE
@pytest.mark.parametrize("name", ["fortnights", "halves", "accounting periods"])
def test_a_frame_or_the_levels_of_an_index_may_count_the_parts_of_years(name):
    data = pd.DataFrame(IN_ORDER[name]).assign(y=Y)
    for each in [data, *[data.set_index(list(data)[:-1]).y] * (name != "halves")]:
        results = QuantileAR(each[:-1], lags=1).fit(0.5).append(each[-1:])
        assert_array_equal(results.model.endog, Y)
        assert "with several rows to each year" in dates_line(results.summary())


@pytest.mark.parametrize("name", ["a reform", "two eras", "totals"])
def test_years_stay_years(name):
    results = formula(pd.DataFrame(IN_ORDER[name]).assign(y=Y)).fit(0.5)
    assert results.forecast(1).index[0] == 2020


@pytest.mark.parametrize("name", ["waves", "halves", "accounting periods", "durations"])
def test_what_may_not_be_one_series_in_order_brings_a_warning(name):
    with pytest.warns(QARWarning, match="in the order given") as caught:
        formula(pd.DataFrame(IN_ORDER[name]).assign(y=Y))
    assert len(caught) == 1


def test_a_countdown_does_not_turn_a_panel_round_unless_it_is_named_as_the_time():
    data = pd.DataFrame({"day": np.arange(120)[::-1], "y": Y})
    long = pd.concat([data.assign(area=area) for area in "AB"], ignore_index=True)
    with pytest.warns(QARWarning, match="'day'.*countdown"):
        given = unit_root_table(long, by="area", value="y", **FEW)
    turned = unit_root_table(long, by="area", time="day", **FEW)
    for table, y in ((given, Y), (turned, Y[::-1])):
        right = QuantileAR(y, lags=1).fit(0.5).persistence
        assert_array_equal(table.to_frame().persistence, right)


def test_uneven_times_in_no_order_are_known_by_the_series_that_they_restore():
    times = np.cumsum(np.random.default_rng(0).integers(1, 900, 120))
    data = pd.DataFrame({"time": times, "y": Y}).sample(frac=1, random_state=0)
    assert_array_equal(formula(data.reset_index(drop=True)).endog, Y)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Time deposits", AMOUNTS),
        ("T", np.cumsum(AMOUNTS * np.exp(X))),
        ("HR", np.round(12 + X, 1)),
        ("HR", np.round(12 + X)),
        ("MON", np.round(50 + 5 * X)),
    ],
)
@pytest.mark.parametrize("time", [{"date": MONTHS}, {"year": range(1900, 2020)}])
def test_a_series_that_is_named_like_time_stays_a_series(name, values, time):
    data = pd.DataFrame({**time, "y": Y, name: values})
    assert_array_equal(promise.series_found("wide", data)[name], values)
    model = CovariateQAR(data.drop(columns=name), data.drop(columns="y"), lags=1)
    assert_array_equal(model.exog[:, 0], values)


def test_the_summary_names_the_columns_that_order_the_rows_or_are_left_out():
    data = pd.DataFrame({"date": MONTHS, "quarter": MONTHS.quarter, "y": Y})[::-1]
    line = "monthly, by date; left out as time: quarter"
    assert dates_line(unit_root_table(data, **FEW)) == line
    assert dates_line(reopened(QuantileAR(data, lags=1).fit(0.5)).summary()) == line
    assert dates_line(formula(data).fit(0.5).summary()) == "monthly, by date"
    counted = pd.DataFrame({"t": np.arange(120)[::-1], "y": Y})
    assert dates_line(formula(counted).fit(0.5).summary()).endswith("order of t")
    years = pd.DataFrame({"year": range(1900, 2020), "y": Y})
    exog = years.assign(y=X, t=range(120)).rename(columns={"y": "x"})
    assert "t read as time" in dates_line(CovariateQAR(years, exog).fit(0.5).summary())


@pytest.mark.parametrize(
    ("time", "key", "levels"),
    [
        ({"year": range(1980, 2020)}, {"Merkmal": [1, 2, 3]}, 5),
        ({"year": range(1980, 2020)}, {"country_id": [1, 2, 3]}, 0),
        ({"date": MONTHS[:40]}, {"store": [1, 2, 3]}, 0),
        ({"year": range(1960, 2020)}, {"file": ["a", "a"]}, 5),
        (pd.DataFrame(parts("mese", 12))[:60], {"pays": ["FR", "IT"]}, 0),
    ],
)
def test_stacked_series_are_refused_and_pointed_to_the_panel(time, key, levels):
    data = pd.DataFrame(time).merge(pd.DataFrame(key), how="cross")
    data["y"] = autoregression(120, 0) + levels * (np.arange(120) % len(*key.values()))
    with pytest.raises(ValueError, match=r"more than once.*PanelQAR.*unit_root_table"):
        formula(data)


def test_what_an_earlier_release_read_rightly_is_read_alike():
    """The first frames of the promise, but for those that no release could read."""
    unread = {1, 5, 7, 11, 13, 21, 30, 31, 39, 52, 56, 57, 65, 72, 74, 77}
    cases = [promise.case(seed) for seed in range(80) if seed not in unread]
    assert [case.name for case in cases if promise.outcome(case) != "right"] == []


@pytest.mark.parametrize("name", ["deposits", "durations", "a reform"])
def test_a_pooled_model_goes_by_its_years_alone(name):
    data = pd.DataFrame(IN_ORDER[name]).assign(year=range(1900, 2020))
    long = pd.concat([data.assign(y=y, area=area) for y, area in ((Y, "A"), (X, "B"))])
    ours, plain = (
        PanelQAR.from_formula("y ~ 1", each.reset_index(drop=True), by="area").fit(0.5)
        for each in (long, long[["y", "area", "year"]])
    )
    assert_array_equal(ours.params, plain.params)


def test_a_pooled_model_refuses_measures_that_take_turns():
    levels = [["A", "B"], range(2000, 2020), [1, 2, 3]]
    rows = pd.MultiIndex.from_product(levels, names=["area", "year", "Merkmal"])
    data = rows.to_frame(index=False).assign(y=Y + 9 * rows.codes[2])
    with pytest.raises(ValueError, match="more than once"):
        PanelQAR.from_formula("y ~ 1", data, by="area")
