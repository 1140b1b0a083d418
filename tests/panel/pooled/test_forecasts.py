"""A panel's forecasts, and a backtest that gives exactly those of each origin."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from qarstats import QARWarning, QuantileAR
from tests.panel.pooled.panels import long, model

Q = [0.21, 0.83]
YEAR = {"method": "direct", "average": True}


def known_at(data, origin, window=None):
    age = pd.Period(origin).ordinal - data["date"].array.asi8
    return data[(age >= 0) & (age < (window or np.inf))]


def test_each_series_gets_its_own_level_and_spread():
    data = long(3, 1000, slopes=0.0)
    data["y"] *= data["country"].map({"c0": 1.0, "c1": 1.0, "c2": 5.0})
    ahead = model(data, "y ~ 1").fit(0.5).get_forecast()
    last = data.groupby("country")["y"].last()
    for name, mean, scale in [("c0", 0, 1), ("c1", 3, 1), ("c2", 30, 5)]:
        true = norm(mean + 0.5 * (last[name] - mean), scale * np.sqrt(2))
        found = ahead[name].quantile([0.05, 0.5, 0.95]).iloc[0]
        np.testing.assert_allclose(found, true.ppf(found.index), atol=0.35 * true.std())


def test_the_ranking_is_that_of_the_distributions():
    ahead = model(long(ragged=True)).fit(Q).get_forecast(4, **YEAR)
    for q in (0.05, 0.9):
        each = pd.Series({name: ahead[name].quantile(q).iloc[-1] for name in ahead})
        assert ahead.to_frame(q)["quantile"].to_dict() == each.to_dict()
        assert list(ahead.to_frame(q).index) == list(
            each.sort_values(ascending=q < 0.5).index
        )
    assert str(ahead.to_frame().loc["c1", "date"]) == "2014Q2"
    labels = [label.get_text() for label in ahead.plot().axes[0].get_yticklabels()]
    assert sorted(labels) == ["c0", "c1 (2014Q2)", "c2", "c3"]
    parts = ahead["c2"].contributions(0.05)
    np.testing.assert_allclose(parts.sum(axis=1), ahead["c2"].quantile(0.05))


def test_a_scenario_moves_the_series_that_it_names():
    data = long(dates=200)
    results, now = model(data).fit(Q), data.groupby("country")["x"].last()

    def medians(x):
        scenario = None if x is None else {"x": x}
        return results.get_forecast(method="direct", scenario=scenario).to_frame()[
            "median"
        ]

    pd.testing.assert_series_equal(medians(now), medians(None))
    moved = medians({"c1": now["c1"] + 1}) - medians(None)
    assert moved.pop("c1") == pytest.approx(0.5, abs=0.1)
    assert not moved.any()
    pd.testing.assert_series_equal(medians(1.0), medians(now * 0 + 1))
    with pytest.raises(ValueError, match="'c9', which is none of the series"):
        medians({"c9": 1.0})


def test_an_iterated_forecast_takes_each_series_future():
    data = long()
    results, future = (
        model(data[data["date"] < "2014Q3"]).fit(Q),
        data[data["date"] >= "2014Q3"],
    )
    ahead = results.get_forecast(2, future.drop(columns="y"), reps=256).to_frame()
    higher = future.assign(x=future["x"] + 2.0 * (future["country"] == "c2"))
    other = results.get_forecast(
        2, higher.set_index(["country", "date"])[["x"]], reps=256
    )
    moved = other.to_frame()["median"] - ahead["median"]
    assert moved.pop("c2") == pytest.approx(1.0, abs=0.4)
    assert not moved.any()


def test_a_series_that_cannot_start_is_named_and_left_out():
    data = long()
    data.loc[59, "x"] = np.nan
    with pytest.warns(QARWarning, match="c0: There is no forecast.*lag\\(x\\)"):
        assert list(model(data).fit(Q).get_forecast(method="direct")) == [
            "c1",
            "c2",
            "c3",
        ]


@pytest.mark.parametrize(
    ("formula", "options", "window"),
    [
        ("y ~ lag(x)", {"lags": 2}, None),
        ("y ~ x + lag(x, 3)", {"trend": "ct"}, 44),
        ("y ~ lag(x)", {"exclude": ["2007", "2013Q4"]}, None),
        ("y ~ standardize(lag(x))", {}, None),
        ("y ~ lag(pca(x, I(x**3)))", {"exclude": "2007"}, 40),
    ],
)
def test_a_backtest_gives_the_forecasts_of_each_origin(formula, options, window):
    data, origin, target = long(ragged=True), "2013Q4", pd.Period("2014Q2")
    results = model(data, formula, **options).fit(Q)
    then = model(known_at(data, origin, window), formula, **options).fit(Q)
    ahead = then.get_forecast(2, **YEAR)
    expected = {
        False: then.direct(2, average=True).forecast().xs(target, level="date"),
        True: pd.DataFrame({k: ahead[k].quantile(Q).iloc[-1] for k in ahead}).T.drop(
            "c1"
        ),
    }
    for whole in (False, True):
        record = results.backtest(origin, 2, window=window, distribution=whole, **YEAR)
        np.testing.assert_allclose(
            record.forecasts.xs(target, level="date"), expected[whole]
        )


@pytest.mark.parametrize("formula", ["y ~ lag(x, 2)", "y ~ center(lag(x, 2))"])
@pytest.mark.parametrize("method", ["direct", "iterated"])
def test_no_series_lends_a_later_value(formula, method):
    data = long(3, 24).drop(range(12))
    later = data["date"] > "2005Q1"
    changed = data.assign(y=data["y"] + 50 * later, x=data["x"] - 9 * later)
    options = {"method": method, "refit_every": 2, "reps": 99}
    ours, other = (
        model(each, formula).fit(Q).backtest("2004Q1", 2, **options).forecasts
        for each in (data, changed)
    )
    known = ours.index.get_level_values("date") <= "2005Q3"
    pd.testing.assert_frame_equal(ours[known], other[known])
    assert (ours[~known] != other[~known]).all(axis=None)


@pytest.mark.parametrize("options", [YEAR, {"distribution": True, "reps": 64}])
def test_the_rival_is_each_series_own_equation(options):
    data = long(2)
    results = model(data, "y ~ 1").fit(Q)
    own = results.backtest("2013Q1", 2, pooled=False, **options)
    alone = QuantileAR.from_formula("y ~ 1", data[60:], lags=1).fit(Q)
    expected = alone.backtest("2013Q1", 2, **options)
    np.testing.assert_allclose(own.forecasts.loc["c1"], expected.forecasts)
    np.testing.assert_allclose(own.actual.loc["c1"], expected.actual)


def test_iterated_paths_follow_the_pooled_slopes():
    results = model(long(3, 400, slopes=0.0), "y ~ 1").fit(Q)
    start = pd.Period("2000Q1") + 396
    iterated, direct = (
        results.backtest(start, 2, method=method).forecasts
        for method in ("iterated", "direct")
    )
    np.testing.assert_allclose(iterated, direct, atol=0.4)


def test_a_backtest_refuses_what_it_could_not_have_known():
    with pytest.raises(ValueError, match="after its origin"):
        model(long()).fit(Q).backtest("2010Q1", 2)
    with pytest.raises(ValueError, match="cannot score the response"):
        model(long(), "center(y) ~ 1").fit(Q).backtest("2010Q1")
    with pytest.raises(ValueError, match="At 2000Q2, no series has enough data"):
        model(long()).fit(Q).backtest("2000Q2")


def test_the_output_names_a_turbulent_series_and_the_scenario():
    data = long()
    data.loc[119, "y"] += 12.0
    ahead = model(data).fit(Q).get_forecast(method="direct", scenario={"x": 0.5})
    assert "In c1, recent shocks" in " ".join(str(ahead).split())
    assert "x = 0.5" in ahead.plot().axes[0].get_title()
    assert "(c2)" in ahead["c2"].plot().axes[0].get_title()
