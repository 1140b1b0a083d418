"""A column's lags are declared by its term, or read off its formula; in doubt they are short."""

import numpy as np
import pandas as pd
import pytest

from qarstats import Breaks, CovariateQAR, QuantileAR, QuantileARDL, Term
from qarstats.core.timing import timing

pytestmark = pytest.mark.filterwarnings("ignore:The regressor")

RNG, DATES = np.random.default_rng(0), np.arange(120)
DATA = pd.DataFrame(
    {
        "y": RNG.normal(size=120),
        "x": RNG.lognormal(size=120),
        "z": RNG.normal(size=120),
        "kind": RNG.choice(["a", "b"], 120),
        "pulse": (DATES == 57) * 1.0,
        "post": (DATES >= 80) * 1.0,
        "drift": (0.8 + RNG.normal(size=120)).cumsum(),
    }
)
NAMES = {
    "h": 1,
    "other": DATA[["x"]],
    "earlier": lambda x: x.shift(1),
    "scaled": lambda x: (x - x.mean()) / x.std(),
    "later": lambda x: x.shift(-2),
}


@pytest.mark.parametrize(
    ("term", "lags"),
    [
        ("x", {"x": 0}),
        ("lag(x, h + 1)", {"x": 2}),
        ("np.log(lag(x, 3))", {"x": 3}),
        ("lag(x, -2)", {"x": -2}),
        ("x.shift(1).rolling(4).mean()", {"x": 1}),
        ("x.rolling(5, center=True).mean()", {"x": -2}),
        ("lag(x).ewm(alpha=0.1).mean()", {"x": 1}),
        ("I(lag(x) - x.mean())", {"x": 1}),
        ("standardize(lag(x, 2))", {"x": 2}),
        ("I(lag(x) > 3)", {"x": 1}),
        ("lag(x):lag(z, 4)", {"x": 1, "z": 4}),
        ("pulse:lag(x, 2)", {"pulse": 0, "x": 2}),
        ("lag(post, -1)", {"post": -1}),
        ("C(lag(kind, 2))", {"kind": 2}),
        ("lag(y, 3):x", {"y": 3, "x": 0}),
        ("np.where(post > 0, lag(x), lag(x, 2))", {"post": 0, "x": 1}),
        ("np.minimum(diff(drift), 0)", {"drift": 0}),
        ("I(lag(x) + lag(pulse) * x)", {"pulse": 1, "x": 0}),
        ("lag(pca(x, lag(z)))", {"x": 1, "z": 2}),
        ("I(z + other.x)", {"z": 0, "other.x": 0}),
        ("lag(other['x'])", {"other['x']": 1}),
        ("earlier(x)", {"x": 0}),
        ("np.mean([lag(x, j) for j in range(2, 5)], axis=0)", {"x": 2}),
        ("I(scaled(lag(x)) > 0)", {"x": 1}),
        ("scaled(diff(lag(x)))", {"x": 1}),
        ("lag(later(x), 3)", {"x": 1}),
        ("I(y.rolling(3).sum() - y)", {"y": 1}),
    ],
)
def test_a_formulas_term(term, lags):
    model = QuantileAR.from_formula(f"y ~ {term}", DATA, lags=1, eval_env=NAMES)
    constant, found, level = timing(model.specification).values()
    assert (constant, found, level) == ({}, lags, {"y": 1})


def test_covariates_lags_and_breaks_with_a_gap():
    data = DATA.mask(pd.Series(DATES == 60), axis=0)
    model = CovariateQAR(
        data["y"],
        data[["x", "z"]],
        exog_lags={"x": 1},
        exog_leads={"z": 1},
        lags=3,
        terms=[Breaks(at=30)],
        missing="drop",
    )
    assert {k: v for k, v in timing(model.specification).items() if v} == {
        "x.L0": {"x": 0},
        "x.L1": {"x": 1},
        "z.L0": {"z": 0},
        "z.F1": {"z": -1},
        "D.y.L1": {"y": 1},
        "D.y.L2": {"y": 2},
        "y.L1": {"y": 1},
    }


def test_a_covariates_lags_add_to_those_of_its_formula():
    model = CovariateQAR.from_formula("np.log(x) ~ lag(z)", DATA, exog_lags=1, lags=1)
    assert timing(model.specification) == {
        "const": {},
        "lag(z).L0": {"z": 1},
        "lag(z).L1": {"z": 2},
        "np.log(x).L1": {"np.log(x)": 1},
    }


def test_an_error_correction_model():
    model = QuantileARDL.from_formula(
        "y ~ lag(drift) + post", DATA, lags=1, exog_lags=2
    )
    assert {k: v for k, v in timing(model.specification).items() if v} == {
        "post": {"post": 0},
        "lag(drift).L1": {"drift": 2},
        "D.lag(drift).L0": {"drift": 1},
        "D.lag(drift).L1": {"drift": 2},
        "y.L1": {"y": 1},
    }


def test_a_users_term_uses_the_last_value_or_the_date_alone():
    class Both(Term):
        def columns(self, dates, y):
            return {"size": np.abs(np.r_[np.nan, np.nan, y[:-2]]), "odd": dates % 2}

    found = timing(QuantileAR(DATA["y"], lags=1, terms=[Both()]).specification)
    assert (found["size"], found["odd"]) == ({"y": 1}, {})


def fitted(term, data=DATA, **names):
    model = QuantileAR.from_formula(f"y ~ {term}", data, lags=1, eval_env=NAMES | names)
    return model.fit([0.25, 0.75])


def test_the_current_response_is_refused_though_it_acts_at_few_dates():
    with pytest.raises(ValueError, match="at its own date or later"):
        fitted("I(pulse * y + z)")


def test_a_one_sided_term_is_backtested_as_the_column_made_beforehand():
    data = DATA.assign(fall=np.minimum(DATA["drift"].diff(), 0))
    term, column = (
        fitted(each, data).backtest(110, method="direct", n_jobs=1).forecasts
        for each in ("np.minimum(diff(drift), 0)", "fall")
    )
    np.testing.assert_allclose(term, column)


def test_a_one_sided_term_has_a_projection_on_impact():
    fall = np.minimum(DATA["drift"].diff(), 0)
    res = fitted("np.minimum(diff(drift), 0)", DATA.assign(y=DATA["y"] / 9 + 3 * fall))
    found = res.impulse_response(1, impulse="drift", by="quantile", reps=19, n_jobs=1)
    assert found.response.loc[0, 0.25] > 0.2


@pytest.mark.parametrize("term", ["I(z + other.x)", "I(z + other['x'].values)"])
def test_another_frames_column_is_cut_at_the_origin(term):
    np.testing.assert_allclose(
        fitted(term).direct(2).params, fitted("I(z + x)").direct(2).params
    )


def test_a_function_with_data_of_its_own_has_no_direct_forecast():
    res = fitted("plus_x(z)", plus_x=lambda z: z + DATA["x"])
    with pytest.raises(ValueError, match="Put the series that it uses into data"):
        res.direct(1)


def test_an_early_regime_counts_in_the_response():
    early, y = DATES < 36, DATA["y"].to_numpy().copy()
    for t in range(1, 36):
        y[t] += 0.9 * y[t - 1]
    res = fitted("early:lag(y)", DATA.assign(y=y, early=early * 1.0))
    own, more = res.params.mean(axis=1)[["y.L1", "early:lag(y)"]]
    found = res.impulse_response(2, reps=19, rng=0, n_jobs=1)
    assert found.response[1] == pytest.approx(own + 0.3 * more, abs=0.1)
    assert any("early:lag(y)" in note for note in found.notes)


@pytest.mark.parametrize(
    ("terms", "is_local"),
    [
        ("lag(x).rolling(3).mean() + I(z > 0)", True),
        ("center(x) + lag(standardize(np.log(x)))", True),
        ("center(x):z", False),
        ("I(center(x) ** 2)", False),
        ("I(x - x.mean())", False),
        ("pca(x, z)", False),
        ("x.ewm(alpha=0.5).mean()", False),
        ("earlier(x)", False),
        ("C(post)", False),
    ],
)
def test_whether_a_stretch_of_the_data_spans_the_same(terms, is_local):
    assert fitted(terms).model.specification.sample.formula.is_local == is_local


@pytest.mark.parametrize("term", ["drift | post", "drift | flag", "np.log(x) | flag"])
def test_a_bar_as_in_r_points_to_the_plus(term):
    data = DATA.assign(flag=DATES >= 80)
    with pytest.raises(ValueError, match=r"Add a dummy with \+"):
        QuantileARDL.from_formula(f"y ~ {term}", data)
