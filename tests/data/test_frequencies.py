"""A finer series is refused or noted, with a line of pandas that gives its averages."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from qarstats import CovariateQAR, QARWarning
from tests.oracles import autoregression


def pair(coarse, fine):
    """y, a finer x, and the averages of x over the periods of y."""
    periods = pd.period_range("1990", periods=30, freq=coarse)
    dates = pd.date_range(periods[0].start_time, periods[-1].end_time, freq=fine)
    x = pd.Series(autoregression(len(dates), 0.5, 1), dates, name="x")
    y = pd.Series(autoregression(30), periods, name="y")
    return y, x, [x[period.start_time : period.end_time].mean() for period in periods]


def followed(message, **names):
    return eval(re.search(r"first: (\S+)\. ", str(message))[1], names)


LABELS = {
    "periods": lambda y: y,
    "starts": lambda y: y.to_timestamp(),
    "ends": lambda y: y.set_axis(y.index.end_time.normalize()),
    "last months": lambda y: y.set_axis(y.index.asfreq("M").to_timestamp()),
    "years": lambda y: y.set_axis(y.index.year),
}


@pytest.mark.parametrize(
    ("coarse", "fine", "labels"),
    [
        *(("Q", fine, x) for fine in ("MS", "ME", "W-FRI") for x in list(LABELS)[:4]),
        *(("Y-JUN", "MS", x) for x in ("periods", "starts", "ends")),
        ("Y", "QS", "years"),
        ("M", "B", "starts"),
        ("W-FRI", "B", "ends"),
        ("W-FRI", "B", "periods"),
        ("D", "h", "starts"),
    ],
)
@pytest.mark.parametrize("as_periods", [False, True])
def test_the_line_in_the_message_gives_the_averages(coarse, fine, labels, as_periods):
    y, x, means = pair(coarse, fine)
    y, x = LABELS[labels](y), x.to_period("M") if as_periods and fine[0] == "M" else x
    with pytest.raises((ValueError, QARWarning), match="higher frequency") as caught:
        CovariateQAR(y, x, lags=1)
    model = CovariateQAR(y, followed(caught.value, exog=x), lags=1)
    assert_allclose(model.exog[:, 0], means)


def test_values_on_the_series_own_dates_are_taken_with_a_warning():
    y, x, _ = pair("Q", "MS")
    with pytest.warns(QARWarning, match=r"\(monthly\) than endog \(quarterly\)"):
        results = CovariateQAR(y.to_timestamp()[:26], x, lags=1).fit(0.5)
    assert_allclose(results.model.exog[:, 0], x[:78:3])
    with pytest.warns(QARWarning, match=r"exog\.resample\(\"QS\"\)"):
        results.forecast(2, x)


@pytest.mark.parametrize("fine", ["MS", "W-FRI"])
def test_a_frame_that_joins_two_frequencies_is_refused(fine):
    y, x, means = pair("Q", fine)
    data = pd.concat([y.to_timestamp(), x], axis=1, sort=True)
    with pytest.raises(ValueError, match="higher frequency") as caught:
        CovariateQAR.from_formula("y ~ x", data, lags=1)
    averages = followed(caught.value, data=data)
    data = pd.concat([data.y, averages], axis=1, sort=True).dropna()
    assert_allclose(CovariateQAR.from_formula("y ~ x", data, lags=1).exog[:, 0], means)


def test_a_coarser_regressor_is_refused_and_weekends_are_no_higher_frequency():
    y, x, _ = pair("Q", "MS")
    with pytest.raises(ValueError, match=r"endog\.resample"):
        CovariateQAR(x, y.to_timestamp())
    days = pd.Series(autoregression(60), pd.date_range("2020", periods=60))
    assert (
        CovariateQAR(np.cos(days[days.index.day_of_week < 5]), days, lags=1).nobs == 42
    )
