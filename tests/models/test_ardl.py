"""`QuantileARDL` as a model: its equation, its input, and its life after the fit."""

import io
from itertools import product

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.ardl import UECM

from qarstats import Breaks, Fourier, QARResults, QARWarning, QuantileARDL
from tests.oracles import linear_program, policy_rate

QUANTILES = [0.2, 0.5, 0.8]


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(2, 160)).cumsum(axis=1)
    y, crisis = np.zeros(160), (np.arange(160) // 10 == 7) * 1.0
    for t in range(3, 160):
        gap = y[t - 1] - 2 - x[0, t - 1] + 0.5 * x[1, t - 1]
        changes = 0.5 * (x[0, t] - x[0, t - 1]) + 0.9 * (x[1, t - 2] - x[1, t - 3])
        y[t] = y[t - 1] - 0.3 * gap + changes + crisis[t] + rng.standard_t(5)
    index = pd.period_range("1980Q1", periods=160, freq="Q")
    return pd.DataFrame({"y": y, "a": x[0], "b": x[1], "crisis": crisis}, index)


def test_the_coefficients_solve_the_linear_program_of_the_uecm(data):
    options = {"lags": 3, "fixed": data[["crisis"]]}
    orders = {"a": 1, "b": 3}
    theirs = UECM(data.y, exog=data[["a", "b"]], order=orders, **options).fit()
    res = QuantileARDL(data.y, data[["a", "b"]], exog_lags=orders, **options).fit(0.33)
    best = linear_program(theirs.model._x, theirs.model._y, 0.33)
    best = pd.Series(best, theirs.params.index)
    assert res.adjustment == pytest.approx(best["y.L1"])
    assert res.long_run["b"] == pytest.approx(-best["b.L1"] / best["y.L1"])
    best["y.L1"] += 1.0
    pd.testing.assert_series_equal(res.params.sort_index(), best.sort_index())


@pytest.mark.parametrize("name", ["bic", "aic"])
def test_the_orders_are_those_of_an_exhaustive_search(data, name):
    x = data[["a", "b"]]

    def score(orders):
        p, a, b = orders
        model = UECM(data.y, p, x, {"a": a, "b": b}, hold_back=4)
        return getattr(model.fit(), name)

    model = QuantileARDL(data.y, x, lags=name, exog_lags=name, max_lags=4)
    best = min(product(range(1, 5), repeat=3), key=score)
    assert (model.lags, *model.exog_lags.values()) == best


def test_arrays_names_and_formulas_give_one_model(data):
    expected = QuantileARDL(data.y, data[["a", "b"]], fixed=data.crisis).fit(QUANTILES)
    values, same = data.to_numpy(), np.positive  # noqa: F841
    for model in (
        QuantileARDL(data.y, data[["a", "crisis", "b"]], fixed="crisis"),
        QuantileARDL(values[:, 0], values[:, 1:3], fixed=values[:, 3]),
        QuantileARDL.from_formula("y ~ a + b + crisis", data),
        QuantileARDL.from_formula("y ~ a + b + C(crisis)", data),
        QuantileARDL.from_formula("y ~ a + b + crisis", data, fixed="crisis"),
        QuantileARDL.from_formula("y ~ a + b", data, fixed=["crisis"]),
        QuantileARDL.from_formula("y ~ a + b", data, fixed=values[:, 3] > 0),
        QuantileARDL.from_formula("y ~ a + same(b)", data, fixed=data.crisis[::-1]),
    ):
        np.testing.assert_allclose(model.fit(QUANTILES).params, expected.params)


def test_the_equilibrium_error_is_the_gap_that_the_median_closes(data):
    res = QuantileARDL(data.y, data[["a", "b"]]).fit(0.5)
    rest = -res.params["const"] / res.adjustment
    expected = data.y - data[["a", "b"]] @ res.long_run - rest
    np.testing.assert_allclose(res.equilibrium_error, expected, atol=1e-9)
    others = res.model.fit([0.1, 0.9])
    np.testing.assert_allclose(others.equilibrium_error, expected, atol=1e-9)


def test_forecasts_follow_the_equation(data):
    old, new, columns = data[:-2], data[-2:], ["a", "b", "crisis"]
    res = QuantileARDL(old.y, old[["a", "b"]], fixed=old.crisis).fit(QUANTILES)
    longer = res.append(new.y, new[columns])
    ahead = res.forecast(2, new[columns])
    np.testing.assert_allclose(ahead.iloc[0], np.sort(longer.fittedvalues.iloc[-2]))


@pytest.mark.parametrize("terms", [[], [Fourier()], [Breaks(at="2000Q1")]])
@pytest.mark.parametrize("formula", [False, True])
def test_saved_results_append_and_apply(data, terms, formula):
    old, new = data[:-8].copy(), data[-8:]
    old.iloc[50, 1] = np.nan
    options = {"terms": terms, "missing": "drop"}
    if formula:
        model = QuantileARDL.from_formula("y ~ a + b + crisis", old, **options)
    else:
        model = QuantileARDL(old.y, old[["a", "b"]], fixed=old.crisis, **options)
    res, file = model.fit(QUANTILES), io.BytesIO()
    res.save(file)
    file.seek(0)
    loaded = QARResults.load(file)
    assert type(loaded) is type(res)
    for act, rows in (("append", new), ("apply", data)):
        ours, theirs = (
            getattr(each, act)(rows.y, rows.drop(columns="y"), refit=True)
            for each in (res, loaded)
        )
        assert theirs.model.exog_lags == model.exog_lags
        pd.testing.assert_frame_equal(ours.long_run, theirs.long_run)
    loaded.remove_data()
    pd.testing.assert_frame_equal(loaded.long_run, res.long_run)


@pytest.mark.parametrize(
    ("exog", "options", "message"),
    [
        (lambda d: None, {}, "needs a regressor"),
        (lambda d: d[["a"]].assign(one=1.0), {}, "'one' is constant"),
        (lambda d: d[["a", "b"]].assign(c=2 * d.a + 1), {}, "'c' repeats 'a'"),
        (lambda d: d[["a", "y"]], {}, "'y' is among the regressors"),
        (lambda d: d[["a"]].assign(c=d.y - d.a), {}, "'y' is among the regressors"),
        (lambda d: d[["a", "crisis"]], {}, "Pass a dummy as fixed"),
        (lambda d: d[["a"]].assign(t=np.arange(len(d)) / 12), {}, "it is a trend"),
        (lambda d: d.a, {"exog_lags": 0}, "exog_lags must be at least 1"),
        (lambda d: d.a, {"exog_lags": {"z": 1}}, "exog_lags names 'z'"),
        (lambda d: d.a, {"fixed": "z"}, "fixed names 'z'"),
        (lambda d: d.a, {"fixed": np.zeros(5)}, "endog and fixed do not line up"),
    ],
)
def test_bad_regressors_are_refused_by_name(data, exog, options, message):
    with pytest.raises(ValueError, match=message):
        QuantileARDL(data.y, exog(data), **options)


@pytest.mark.parametrize("rows", [1, 3, 8])
def test_too_short_a_sample_is_refused(data, rows):
    with pytest.raises(ValueError, match="too short"):
        QuantileARDL(data.y[3 : 3 + rows], data[["a", "b"]][3 : 3 + rows])


def test_a_random_column_of_fixed_is_warned_of(data):
    with pytest.warns(QARWarning, match="'b' looks stochastic"):
        QuantileARDL(data.y, data.a, fixed=data.b).fit(0.5).ols_test(reps=9)


def test_a_median_that_never_moves_has_no_long_run(data):
    with pytest.warns(QARWarning, match="tied"):
        res = QuantileARDL(policy_rate(160), data.a.to_numpy()).fit(0.5)
    assert res.long_run.isna().all()
    assert np.isinf(res.long_run_conf_int()).all(axis=None)
    with pytest.raises(ValueError, match="does not adjust at all"):
        _ = res.equilibrium_error


def test_responses_and_causality_use_the_level_and_the_changes(data):
    res = QuantileARDL(data.y, data[["a", "b"]]).fit(0.5)
    lasting = res.impulse_response(40, impulse="b", cumulative=True, reps=19, rng=0)
    assert lasting.response[40] == pytest.approx(-0.5, abs=0.1)
    outcome = res.causality_test("b", quantiles=0.5, reps=39, rng=0)
    assert outcome.pvalue <= 0.05 and outcome.df == res.model.exog_lags["b"]
