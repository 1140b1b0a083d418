"""A column's lags are read from its values, however its formula spells them."""

import numpy as np
import pandas as pd
import pytest

from qarstats import Breaks, CovariateQAR, QuantileAR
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
    }
)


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
    ],
)
def test_a_formulas_term(term, lags):
    model = QuantileAR.from_formula(f"y ~ {term}", DATA, lags=1, eval_env={"h": 1})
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
