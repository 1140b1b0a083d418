"""The pooled fit is that of the design with dummies, from input read as it was meant."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from qarstats import PanelQAR, PanelQARResults, QARResults, QARWarning, QuantileAR
from tests.panel.pooled.panels import long, model

Q = [0.1, 0.5, 0.8]


def by_hand(data, steps):
    """The target, the dummies and the regressors, with lags taken by date."""
    y, x = (data.pivot(index="date", columns="country", values=v) for v in "yx")
    columns = {"target": y.shift(-steps), "y": y, "change": y.diff(), "x": x}
    rows = pd.DataFrame({k: v.unstack() for k, v in columns.items()}).dropna()
    dummies = pd.get_dummies(rows.index.get_level_values("country")).to_numpy(float)
    return rows.pop("target").to_numpy(), np.c_[dummies, rows]


@pytest.mark.parametrize("ragged", [False, True])
@pytest.mark.parametrize("steps", [1, 3])
def test_the_loss_is_that_of_highs(ragged, steps):
    data = long(ragged=ragged)
    results = model(data, lags=2).fit(Q)
    results = results if steps == 1 else results.direct(steps)
    y, x = by_hand(data, steps)
    assert results.nobs == len(y)
    assert list(results.params.index) == ["y.L1", "D.y.L1", "lag(x)"]
    for tau in Q:
        resid = y - x @ np.r_[results.effects[tau], results.params[tau]]
        dual = linprog(-y, A_eq=x.T, b_eq=np.zeros(len(x.T)), bounds=(tau - 1, tau))
        assert resid @ (tau - (resid < 0)) == pytest.approx(-dual.fun, rel=1e-9)
        np.testing.assert_allclose(results.resid[tau], resid, atol=1e-9)


def indexed(data):
    frame = data.set_index(["country", "date"])
    return PanelQAR(frame["y"], frame["x"].iloc[::-1])


def in_polars(data):
    polars = pytest.importorskip("polars")
    columns = data.assign(date=data["date"].dt.start_time.dt.date).to_dict("list")
    return model(polars.DataFrame(columns), "y ~ x")


FORMS = {
    "shuffled": lambda d: model(d.sample(frac=1, random_state=0), "y ~ x"),
    "text": lambda d: model(d.astype({"date": str}), "y ~ x"),
    "parts": lambda d: model(
        d.assign(year=d["date"].dt.year, quarter=d["date"].dt.quarter).drop(
            columns="date"
        ),
        "y ~ x",
    ),
    "waves": lambda d: model(
        d.assign(wave=d["date"].array.asi8).drop(columns="date"), "y ~ x", time="wave"
    ),
    "levels": lambda d: PanelQAR.from_formula(
        "y ~ x", d.set_index(["country", "date"])
    ),
    "numbered": lambda d: PanelQAR.from_formula(
        "y ~ x",
        d.set_index([d["country"].to_numpy(), d["date"].array.asi8])[["y", "x"]],
    ),
    "pandas": indexed,
    "polars": in_polars,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_the_data_gives_one_fit(form):
    data = long(ragged=True)
    expected, found = model(data, "y ~ x").fit(0.33), FORMS[form](data).fit(0.33)
    pd.testing.assert_series_equal(found.params, expected.params)
    np.testing.assert_allclose(found.effects.sort_index(), expected.effects)


def test_excluded_dates_are_missing_ones():
    data = long(ragged=True)  # the first series begins after 2001
    blank = data["date"].dt.year.isin([2001, 2008])
    missing = model(data.assign(y=data["y"].mask(blank), x=data["x"].mask(blank)))
    results = model(data, exclude=["2001", "2008"]).fit(Q, reps=19)
    for steps in (1, 2):
        pd.testing.assert_frame_equal(
            results.direct(steps).params, missing.fit(Q).direct(steps).params
        )
    assert "2001Q1 to 2001Q4, 2008Q1 to 2008Q4" in str(results.summary())


def test_a_category_that_some_series_lack_means_the_same_in_all():
    data = long()
    data["regime"] = np.resize(["a", "b", "c", "b", "a"], len(data))
    data.loc[(data["country"] == "c0") & (data["regime"] == "a"), "regime"] = "c"
    dummies = data.join(pd.get_dummies(data["regime"]).astype(float))
    np.testing.assert_allclose(
        model(data, "y ~ regime").fit(0.33).params,
        model(dummies, "y ~ b + c").fit(0.33).params,
    )


def other_frequency(data, freq):
    own = data["country"] == "c1"
    dates = data["date"].dt.start_time
    dates = dates.copy()
    dates[own] = pd.date_range("2000-01-01", periods=own.sum(), freq=freq)
    return data.assign(date=dates)


FAULTS = {
    "'c0' has the date 2000Q3 more than once": lambda d: model(pd.concat([d, d[2:3]])),
    "one frequency.*quarterly.*'c1' is monthly": lambda d: model(
        other_frequency(d, "MS")
    ),
    "one frequency.*'c1' is annual": lambda d: model(other_frequency(d, "YS")),
    "size is constant within each series": lambda d: model(
        d.assign(size=d.index // 60 / 7), "y ~ x + size"
    ),
    "twice is linearly dependent": lambda d: model(
        d.assign(twice=2 * d["x"] + d.index // 60), "y ~ x + twice"
    ),
    "only 'c0'. For one series, use QuantileAR": lambda d: model(d[:60]),
    "series 'c3': 'y' is too short": lambda d: model(d[:-56]),
    "Name their column in time=": lambda d: model(d.drop(columns="date")),
    "with by=": lambda d: PanelQAR.from_formula("y ~ x", d),
    "swaplevel": lambda d: PanelQAR(d.set_index(["date", "country"])["y"]),
    "unstack": lambda d: PanelQAR(d.pivot(index="date", columns="country", values="y")),
    "matches no date": lambda d: model(d, exclude="1990"),
    "series 'c2'.*2006Q2": lambda d: model(d.drop(145), missing="raise"),
    "limit for series": lambda d: model(pd.DataFrame({"country": range(5001), "y": 1})),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named(message):
    with pytest.raises(ValueError, match=message):
        FAULTS[message](long())


def test_a_series_too_short_for_a_tail_is_named():
    short = model(long()[:-45])
    short.fit(0.1)
    with pytest.warns(QARWarning, match="q = 0.05.*too short to have an intercept: c3"):
        short.fit([0.05, 0.5])


@pytest.mark.parametrize("index", [None, "date", ["country", "date"]])
def test_the_model_of_one_series_points_here(index):
    data = long().set_index(index) if index else long()
    with pytest.raises(ValueError, match="PanelQAR"):
        QuantileAR.from_formula("y ~ lag(x)", data)


def test_saved_results_give_the_same_answers():
    data = long(ragged=True).astype({"date": str})
    results = model(data, "y ~ lag(center(x))", exclude="2005").fit(Q, reps=19, rng=3)
    results.save(file := io.BytesIO())
    file.seek(0)

    def answers(each):
        ahead = each.get_forecast(2, method="direct")
        return str(each.summary()), str(ahead), each.backtest("2014Q1").loss.tolist()

    assert answers(PanelQARResults.load(file)) == answers(results)
    with pytest.raises(ValueError, match="Open it with PanelQARResults"):
        QARResults.load(io.BytesIO(file.getvalue()))
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(results)).bse, results.bse)
