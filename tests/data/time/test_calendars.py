"""Gaps, closures, changes of the clocks, and the dates that come next."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.tseries.holiday import USFederalHolidayCalendar
from statsmodels.tsa.deterministic import CalendarFourier, DeterministicProcess

from qarstats import QuantileAR
from qarstats.bootstrap.null import fit_null
from qarstats.data.time import timeline
from qarstats.regression.selection import regressions
from tests.data.series import MONTHS, Q, Y, spoiled
from tests.oracles import autoregression, build


@pytest.mark.parametrize("formula", [False, True])
@pytest.mark.parametrize("absent", [False, True])
def test_dropping_builds_the_lags_first(absent, formula):
    y = pd.Series(Y, MONTHS, name="y").drop(MONTHS[40]) if absent else spoiled(np.nan)
    results = build(QuantileAR, y, formula, lags=2, missing="drop").fit(Q)
    assert list(MONTHS[2:].difference(results.resid.index)) == list(MONTHS[40:43])
    paths = (null := fit_null(results.model.specification.design)).paths(
        null.shocks(np.random.default_rng(0), 1)
    )
    ((_, replicate),) = regressions(results.model.specification.design, paths)
    assert_array_equal(replicate.x[0, -1], np.delete(paths[0, 0], [39, 40, 41])[1:-1])


HOLIDAYS = pd.offsets.CustomBusinessDay(calendar=USFederalHolidayCalendar())


def walk(index):
    return pd.Series(autoregression(len(index)), index, name="y")


def market_hours(days=60, zone=None):
    hours = pd.date_range("2023-02-06 09:30", periods=24 * days, freq="h", tz=zone)
    return hours[(hours.day_of_week < 5) & (hours.hour >= 9) & (hours.hour < 16)]


def around_the_clock_on_weekdays():
    hours = pd.date_range("2023-02-06", periods=24 * 40, freq="h")
    return hours[hours.day_of_week < 5]


WITH_ROOM_FOR_A_GAP = {
    "hours": pd.date_range("2020", periods=400, freq="h"),
    "minutes": pd.date_range("2020", periods=400, freq="5min", tz="Asia/Tokyo"),
    "hourly periods": pd.period_range("2020", periods=400, freq="h"),
    "durations": pd.to_timedelta(np.arange(400), "h"),
    "market hours": market_hours(80),
    "weekday hours": around_the_clock_on_weekdays(),
    "trading days": pd.date_range("2020", periods=400, freq=HOLIDAYS),
    "weeks as fractions": pd.Index(1990 + np.arange(400) / 52),
}


@pytest.mark.parametrize("formula", [False, True])
@pytest.mark.parametrize("name", WITH_ROOM_FOR_A_GAP)
def test_no_lag_spans_a_long_absence(name, formula):
    y = walk(WITH_ROOM_FOR_A_GAP[name])
    holed = y.drop(y.index[150:250])
    with pytest.raises(ValueError, match=r"has no row for.*gap"):
        build(QuantileAR, holed, formula, lags=1)
    model = build(QuantileAR, holed, formula, lags=1, missing="drop")
    blanked = QuantileAR(
        y.where(y.index.isin(holed.index)).array, lags=1, missing="drop"
    )
    assert_allclose(model.fit(Q).params, blanked.fit(Q).params)


def closed_markets():
    hours = market_hours()
    new_york = market_hours(zone="America/New_York")
    early = (hours.day == 17) & (hours.hour > 12)
    return {
        "nights and weekends": hours,
        "a holiday and an early close": hours[(hours.day != 20) & ~early],
        "lunch": hours[hours.hour != 12],
        "in UTC": new_york.tz_convert("UTC"),
        "periods": hours.to_period("h"),
        "weekends alone": around_the_clock_on_weekdays(),
        "one weekend": around_the_clock_on_weekdays()[:200],
    }


@pytest.mark.parametrize("name", closed_markets())
def test_a_closed_market_is_no_gap(name):
    y = walk(closed_markets()[name])
    results = QuantileAR(y, lags=2).fit(0.5)
    assert results.nobs == len(y) - 2
    assert "hourly, in trading hours" in str(results.summary())


def test_a_missing_hour_of_a_trading_day_is_a_gap():
    with pytest.raises(ValueError, match="no row for 2023-02-07 11:30"):
        QuantileAR(walk(market_hours().delete(9)))


def test_a_rare_session_on_a_weekend_makes_no_gaps():
    days = pd.bdate_range("2020", periods=300)
    days = days.union(pd.to_datetime(["2020-02-01", "2020-11-15"]))
    assert QuantileAR(walk(days), lags=1).nobs == 301


@pytest.mark.parametrize("freq", ["B", "D"])
def test_empty_holidays_are_to_be_dropped(make, freq):
    traded = walk(pd.date_range("2020-01-02", periods=300, freq=HOLIDAYS))
    with pytest.raises(ValueError, match=r"missing \(NaN\) at 2020-01-.*dropna\(\)"):
        make(traded.asfreq(freq))
    assert make(traded.asfreq(freq).dropna(), lags=10).nobs == 290


SUNDAY_TO_THURSDAY = pd.offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu")


@pytest.mark.parametrize("freq", [HOLIDAYS, SUNDAY_TO_THURSDAY, pd.DateOffset(days=3)])
@pytest.mark.parametrize("formula", [False, True])
def test_forecasts_follow_the_index_own_calendar(freq, formula):
    y = walk(pd.date_range("2023-02-21", periods=110, freq=freq))
    results = build(QuantileAR, y[:60], formula, lags=1).fit(0.5)
    assert list(results.forecast(40, reps=9).index) == list(y.index[60:100])
    longer = results.append(y[60:80])
    assert list(longer.forecast(30, reps=9).index) == list(y.index[80:])


@pytest.mark.filterwarnings("ignore:The regressor")
@pytest.mark.parametrize("declared", [True, False])
def test_calendar_terms_continue_on_trading_days(declared):
    days = pd.date_range("2021-01-04", "2023-06-02", freq=HOLIDAYS)
    days = days if declared else pd.DatetimeIndex(list(days))
    y, wave = walk(days), CalendarFourier("YE", 1)
    known = -5 if declared else -3  # only a declared calendar knows of Memorial Day
    process = DeterministicProcess(days[:known], additional_terms=[wave])
    results = QuantileAR(y[:known], lags=1, deterministic=process).fit(0.5)
    columns = wave.in_sample(days)
    by_hand = QuantileAR(y[:known], columns[:known], lags=1).fit(0.5)
    assert_allclose(results.forecast(3), by_hand.forecast(3, columns[known:]))


def test_three_centuries_in_nanoseconds():
    years = pd.date_range("1700", periods=309, freq="YS", unit="s").as_unit("ns")
    results = QuantileAR(walk(pd.DatetimeIndex(list(years))), lags=1).fit(0.5)
    assert results.forecast(300, reps=9).index[-1].year == 2308
    assert len(results.predict("1800", "1809")) == 10


@pytest.mark.parametrize("zone", ["Africa/Cairo", "America/Santiago", "America/Havana"])
def test_the_clocks_may_change_at_midnight(zone):
    wall = pd.date_range("2023-01-01", "2023-12-31")
    days = wall.tz_localize(zone, ambiguous=[True] * 365, nonexistent="shift_forward")
    late = int(np.argmax(days.hour))
    for end in (late - 1, late + 1, 330):
        results = QuantileAR(walk(days[:end]), lags=1).fit(0.5)
        assert list(results.forecast(3, reps=9).index) == list(days[end : end + 3])


def test_likely_dates_skip_weekends_and_nights():
    days = pd.DatetimeIndex(list(pd.date_range("2023", "2023-06-01", freq=HOLIDAYS)))
    assert list(timeline.read(days).likely(3).day) == [2, 5, 6]
    hours = market_hours()
    assert list(timeline.read(hours[:-30]).likely(30)) == list(hours[-30:])
