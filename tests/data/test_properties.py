"""Any calendar, spelling, row order, type and container gives the clean series' answer."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from qarstats import QuantileAR
from qarstats.data.time import timeline
from tests.oracles import autoregression

QUICK = settings(derandomize=True, database=None, deadline=None, max_examples=120)
DAYS = ["%Y-%m-%d", "%Y%m%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d%b%Y"]
DAYS += ["%d-%b-%y", "%B %d, %Y", "%a, %d %b %Y", "%Y-%m-%dT%H:%M:%S"]
MONTHS = ["%Y-%m", "%YM%m", "%Y%m", "%b-%y", "%Y %b", "%m/%Y", "%Y:%m", "%Y.%m"]
QUARTERS = ["%YQ%q", "%Y-Q%q", "Q%q %Y", "%qQ%y", "%Y%q", "%Y0%q", "%Y:%q", "%Y.%q"]
HOURS = ["%Y-%m-%d %H:%M", "%Y%m%d%H", "%d %b %Y %I:%M %p"]
SPELLINGS = {
    **dict.fromkeys(["D", "B", "W-FRI", "2W-MON", "ME", "BME", "QE", "YE"], DAYS),
    "MS": DAYS + MONTHS,
    "QS": DAYS + QUARTERS,
    "YS": [*DAYS, "%Y", "%Y [YR%Y]"],
    "h": HOURS,
}


@st.composite
def calendars(draw):
    """Dates, the two after them, and the dates as someone may have written them."""
    freq = draw(st.sampled_from(list(SPELLINGS)))
    end = draw(st.dates(pd.Timestamp("1995").date(), pd.Timestamp("2024").date()))
    dates = pd.date_range(end=end, periods=draw(st.integers(32, 70)), freq=freq)
    past, form = dates[:-2], draw(st.sampled_from([None, *SPELLINGS[freq]]))
    if form is None:
        labels = past.as_unit(draw(st.sampled_from(["s", "ns"])))
    else:
        labels = (past.to_period("Q") if "%q" in form else past).strftime(form)
        if labels[0].isdigit() and draw(st.booleans()):
            labels = labels.astype(np.int64)
    return past, dates[-2:], labels


def starts(labels):
    if isinstance(labels, pd.PeriodIndex):
        return list(labels.to_timestamp())
    return [pd.Timestamp(str(label)) for label in labels]


CONTAINERS = [
    lambda data: QuantileAR(data.set_index("date")["y"], lags=2),
    lambda data: QuantileAR(data, lags=2),
    lambda data: QuantileAR.from_formula("y ~ 1", data, lags=2),
    lambda data: QuantileAR.from_formula("y ~ 1", data.to_dict("list"), lags=2),
    lambda data: QuantileAR(data.astype({"date": "category"}), lags=2),
    lambda data: QuantileAR(data.convert_dtypes(dtype_backend="pyarrow"), lags=2),
    lambda data: QuantileAR.from_formula("y ~ 1", pl.from_pandas(data), lags=2),
    lambda data: QuantileAR(pa.Table.from_pandas(data), lags=2),
]


@QUICK
@given(
    calendars(),
    st.sampled_from(["float64", "float32", "Int64", "object", "str"]),
    st.sampled_from(CONTAINERS),
    st.integers(0, 1000),
)
def test_every_form_of_a_series_gives_its_numbers_and_dates(
    calendar, dtype, model, seed
):
    _, following, labels = calendar
    y = np.round(1000 * autoregression(len(labels), 0.5, seed))
    data = pd.DataFrame({"date": labels, "y": pd.Series(y).astype(dtype)})
    data = [data, data[::-1], data.sample(frac=1, random_state=seed)][seed % 3]
    results = model(data.reset_index(drop=True)).fit(0.5)
    assert_array_equal(results.params, QuantileAR(y, lags=2).fit(0.5).params)
    assert starts(results.forecast(2, reps=5).index) == list(following)


@QUICK
@given(calendars(), st.integers(3, 20), st.integers(1, 5))
def test_absent_and_repeated_dates_are_named(calendar, first, count):
    dates, _, labels = calendar
    y = pd.Series(autoregression(len(labels)), labels)
    with pytest.raises(ValueError, match="more than once"):
        QuantileAR(pd.concat([y, y.iloc[first : first + count]]))
    if dates.freqstr != "B":  # where they would be holidays
        kept = np.delete(np.arange(len(y)), np.s_[first : first + count])
        with pytest.raises(ValueError, match=f"no row for {dates[first].year}"):
            QuantileAR(y.iloc[kept])
        filled = timeline.read(labels[kept]).index
        assert starts(filled) == list(dates)
        assert timeline.read(filled).index.equals(filled)
