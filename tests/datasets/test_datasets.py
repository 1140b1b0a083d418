import csv
from importlib import resources

import numpy as np
import pandas as pd
import pytest

from qarstats import QuantileAR, datasets, unit_root_table

FILES = resources.files(datasets)
NAMES = [loader.removeprefix("load_") for loader in datasets.__all__]


def load(name):
    return getattr(datasets, f"load_{name}")()


def rows_of(name):
    return list(csv.DictReader((FILES / f"{name}.csv").read_text().splitlines()))


@pytest.mark.parametrize(
    ("name", "first", "last", "columns"),
    [
        ("interest_rates", "1971-04", "2002-06", ["one_month", "three_month"]),
        ("unemployment", "1948-01", "2017-02", ["unemployment"]),
        ("consumer_prices", "1959-01", "2023-09", ["cpi"]),
    ],
)
def test_monthly_data_have_every_month(name, first, last, columns):
    frame = load(name)
    assert frame.index.equals(pd.date_range(first, last, freq="MS"))
    assert frame.index.freqstr == "MS"
    assert list(frame) == columns
    expected = [[float(row[column]) for column in columns] for row in rows_of(name)]
    np.testing.assert_allclose(frame, expected, rtol=1e-14)


def test_forecasts_continue_the_calendar():
    results = QuantileAR(datasets.load_unemployment(), lags=2).fit(0.5)
    assert results.forecast(1).index[0] == pd.Timestamp("2017-03-01")


def test_no_lag_spans_the_absent_weeks_of_gasoline_unasked():
    price = datasets.load_gasoline()["price"]
    assert price.asfreq("W-MON").isna().sum() == 6
    with pytest.raises(ValueError, match="1990-12-10 and 5 more"):
        QuantileAR(price, lags=4)
    assert QuantileAR(price, lags=4, missing="drop").nobs == 699 - 2 * 4
    assert QuantileAR(price.loc["1991":], lags=4).nobs == 699 - 16 - 4
    assert QuantileAR(price.to_numpy(), lags=4).nobs == 699 - 4


def test_each_price_level_is_under_its_country_and_year():
    levels = datasets.load_price_levels()
    assert levels.shape == (70, 22)
    assert levels.index.equals(pd.period_range("1950", "2019", freq="Y"))
    for row in rows_of("price_levels"):
        found = levels.loc[row["year"], row["country"]]
        assert found == pytest.approx(float(row["price_level"]), rel=1e-14)


def test_the_price_levels_go_straight_into_a_table():
    levels = datasets.load_price_levels()
    table = unit_root_table(levels, q=0.5, lags=1, reps=19, rng=0).to_frame()
    assert table["nobs"].tolist() == [69] * 22


@pytest.mark.parametrize("name", NAMES)
def test_each_data_set_names_its_source_and_terms(name):
    words = getattr(datasets, f"load_{name}").__doc__.split()
    assert {"Source:", "Terms:"} <= set(words)
    assert f"`{name}.csv`" in (FILES / "CREDITS.md").read_text()


@pytest.mark.parametrize("name", NAMES)
def test_changing_a_frame_leaves_the_next_one_alone(name):
    frame = load(name)
    frame.iloc[0, 0] = -1
    assert load(name).iloc[0, 0] > 0
