"""Seasonal dummies are those that pandas' calendar gives."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.tseries.holiday import USFederalHolidayCalendar

from qarstats import CovariateQAR, QARWarning, QuantileAR
from tests.oracles import autoregression, build

HOLIDAYS = pd.offsets.CustomBusinessDay(calendar=USFederalHolidayCalendar())
DAYS = pd.date_range("2021-01-06", "2023-06-09", freq=HOLIDAYS)
HOURS = pd.date_range("2023-03-10", "2023-04-10", freq="h", tz="Europe/Berlin")
MARKET = HOURS[(HOURS.day_of_week < 5) & (HOURS.hour >= 9) & (HOURS.hour < 17)].delete(
    [14, 15]  # an early close
)
CALENDARS = {
    "declared holidays": (DAYS, DAYS.day_of_week),
    "holidays": (pd.DatetimeIndex(list(DAYS)), DAYS.day_of_week),
    "a clock change": (HOURS, HOURS.hour),
    "market hours": (MARKET, MARKET.hour),
}


def series(name):
    index, season = CALENDARS[name]
    effect = 6.0 * (season == season[1])
    return pd.Series(autoregression(len(index), 0.5) + effect, index, name="y"), season


@pytest.mark.parametrize("formula", [False, True])
@pytest.mark.parametrize("name", CALENDARS)
def test_seasons_follow_the_calendar(name, formula):
    y, season = series(name)
    dummies = pd.get_dummies(season)[list(season.unique()[1:])].set_axis(y.index)
    results = build(QuantileAR, y[:-12], formula, lags=1, seasonal=True).fit(0.41)
    by_hand = QuantileAR(y[:-12], dummies[:-12], lags=1).fit(0.41)
    assert_allclose(results.params.filter(like="s("), by_hand.params[2:], atol=1e-8)
    results = pickle.loads(pickle.dumps(results))
    assert_allclose(results.forecast(1), by_hand.forecast(1, dummies))
    assert_allclose(
        results.append(y[-12:]).fittedvalues,
        by_hand.append(y[-12:], dummies[-12:]).fittedvalues,
    )
    assert_allclose(results.apply(y[33:-12]).fittedvalues, by_hand.fittedvalues[33:])


def test_future_covariates_show_where_a_holiday_falls():
    (y, _), (declared, _) = series("holidays"), series("declared holidays")
    x = pd.Series(autoregression(len(y), 0, 1), y.index, name="x")
    forecasts = [
        CovariateQAR(each[:-12], x[:-12], lags=1, seasonal=True)
        .fit(0.41)
        .forecast(8, x)
        for each in (y, declared)
    ]
    assert_allclose(*forecasts)


def test_seasons_that_holidays_would_shift_are_not_silent():
    y, _ = series("holidays")
    with pytest.warns(QARWarning, match="period=7.*count rows"):
        QuantileAR(y, lags=1, seasonal=True, period=7)
    with pytest.raises(ValueError, match="need their dates"):
        QuantileAR(y, lags=1, seasonal=True).fit(0.5).append(np.zeros(3))


@pytest.mark.parametrize(
    ("index", "period", "words"),
    [
        (pd.period_range("1990Q3", periods=90, freq="Q"), None, "s(1,4) Q3, s(2,4) Q4"),
        (pd.date_range("1990-11", periods=90, freq="ME"), None, "s(3,12) Jan"),
        (DAYS, None, "s(1,5) Wed, s(2,5) Thu, s(3,5) Fri, s(4,5) Mon"),
        (HOURS[5:], None, "s(24,24) 04:00"),
        (pd.RangeIndex(90), 3, "s(1,3) is row 0, and comes again every 3 rows"),
    ],
)
def test_the_summary_names_each_season(index, period, words):
    y = pd.Series(autoregression(len(index)), index)
    results = QuantileAR(y, lags=1, seasonal=True, period=period).fit(0.41)
    assert words in " ".join(str(results.summary()).split())
