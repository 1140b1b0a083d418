"""No forecast of a backtest depends on what came after its origin, for any formula."""

import warnings

import numpy as np
import pandas as pd
import pytest

from qarstats import QuantileAR

DATES, START, CUT = 70, 61, 63


class Rebuilt(QuantileAR):
    """A subclass is built anew at every origin."""


def smoothed(x):
    return x.ewm(span=3).mean()


def demeaned(x):
    return x - x.mean()


SERIES = [
    ["x", "lag(x)", "diff(x)"],
    ["z", "lag(z, 2)"],
    ["lag(y, 4)"],
    ["lag(other.w)"],
]
SERIES += [["v", "lag(v)"]]
OF_ONE = [
    "{}",
    "np.minimum(diff({}), 0)",
    "I({0} > lag({0}))",
    "{}.rolling(3).mean()",
    "{}.rolling(3).max()",
    "center({})",
    "I(standardize({}) ** 2)",
    "bs({}, df=3)",
    "I({0} > {0}.median())",
    "smoothed({})",
    "np.abs(demeaned({}))",
]
OF_TWO = ["{}:{}", "I({} + lag(d) * {})", "d:{} + {}", "pca({}, {})", "C(d):{} + {}"]
RESPONSES = ["y", "y", "y", "y", "diff(y)", "y.rolling(2).mean()"]


def draw_formula(rng):
    """Its terms have no variable in common, so that they are not collinear."""
    series = [rng.choice(SERIES[j]) for j in rng.permutation(len(SERIES))]

    def term():
        first, second = series.pop(), series.pop()
        if rng.random() < 0.3:
            return rng.choice(OF_TWO).format(first, second)
        return rng.choice(OF_ONE).format(first)

    response, terms = rng.choice(RESPONSES), [term() for _ in range(rng.integers(1, 3))]
    right = " + ".join(terms)
    return f"{response} ~ {right if response == 'y' else right.replace('(y,', '(x,')}"


def draw_data(rng):
    """The regressors may drift or rest before the cut, so that a probe would miss them."""
    data = pd.DataFrame(rng.standard_normal((DATES, 5)), columns=list("yxzwv"))
    data["d"] = 1.0 * (rng.random(DATES) < 0.4)
    if rng.random() < 0.5:
        data["x"] = (data["x"] + 1.0).cumsum()
    if rng.random() < 0.3:
        data["z"] = (data["z"] * (rng.random(DATES) < 0.4)).cumsum()
    if rng.random() < 0.25:
        data.loc[rng.integers(20, CUT), rng.choice(list("yxz"))] = np.nan
    return data.set_axis(pd.period_range("1990Q1", periods=DATES, freq="Q"))


def draw_options(rng):
    method = rng.choice(["direct", "direct", "iterated"])
    return {
        "steps": int(rng.integers(1, 4 if method == "direct" else 3)),
        "method": str(method),
        "average": bool(rng.integers(2)),
        "window": [None, 55][rng.integers(2)],
        "refit_every": int(rng.choice([1, 2, 4])),
        "reps": 32,
    }


def forecasts(kind, formula, data, lags, options):
    """Those from the origins up to the cut, and those from later ones."""
    names = {"other": data[["w"]], "smoothed": smoothed, "demeaned": demeaned}
    with warnings.catch_warnings(action="ignore"):
        model = kind.from_formula(
            formula, data.drop(columns="w"), eval_env=names, missing="drop", **lags
        )
        results = model.fit([0.21, 0.73])
        found = results.backtest(data.index[START], n_jobs=1, **options).forecasts
    is_early = found.index <= data.index[CUT] + options["steps"]
    return found[is_early], found[~is_early]


def draw_case(seed):
    rng = np.random.default_rng([0, seed])
    formula, data, options = draw_formula(rng), draw_data(rng), draw_options(rng)
    lags = [{"lags": 1}, {"lags": "aic", "max_lags": 3}][rng.integers(2)]
    lags["trend"] = str(rng.choice(["c", "ct"]))
    changed = data.copy()
    later = changed.iloc[CUT + 1 :]
    noise = rng.standard_normal(later.shape)
    changed.iloc[CUT + 1 :] = (later + 4.0 * noise - 3.0).assign(d=1.0 - later["d"])
    return formula, data, changed, lags, options


def check(seed, **kind):
    formula, data, changed, lags, options = draw_case(seed)
    options |= kind
    try:
        early, late = forecasts(QuantileAR, formula, data, lags, options)
    except ValueError as error:
        assert 'Use method="direct"' in str(error)
        options["method"] = "direct"
        early, late = forecasts(QuantileAR, formula, data, lags, options)
    same, other = forecasts(QuantileAR, formula, changed, lags, options)
    pd.testing.assert_frame_equal(same, early, rtol=1e-7)
    assert late.empty or not np.allclose(other, late)
    rebuilt = pd.concat(forecasts(Rebuilt, formula, data, lags, options))
    pd.testing.assert_frame_equal(rebuilt, pd.concat([early, late]), rtol=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_later_data_change_no_forecast_and_all_ways_agree(seed):
    check(seed, distribution=seed % 3 == 0)


@pytest.mark.parametrize(
    "response",
    ["center(y)", "standardize(y)", "demeaned(y)", "y.shift(-2)", "pca(y, z)"],
)
@pytest.mark.parametrize("window", [None, 55])
def test_a_response_that_needs_later_data_is_refused(response, window):
    data = draw_data(np.random.default_rng(1)).interpolate()
    options = {"steps": 1, "method": "direct", "window": window}
    with pytest.raises(ValueError, match=r"cannot score the response.*itself.*direct"):
        forecasts(QuantileAR, f"{response} ~ lag(x)", data, {"lags": 1}, options)
