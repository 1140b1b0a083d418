import numpy as np
import pandas as pd
import pytest
from statsmodels.regression.linear_model import OLS

from qarstats import Breaks, CovariateQAR, QuantileAR, QuantileARDL, Term
from tests.oracles import autoregression, build, linear_program, macro, policy_rate

Q = [0.13, 0.5, 0.87]
Y, X = autoregression(150, 0.6), autoregression(150, 0.8, seed=1)
DATA = pd.DataFrame({"y": Y, "x": X}, pd.period_range("1980Q1", periods=150, freq="Q"))
ORIGINS = np.arange(2, 146)


def assert_regression(direct, columns, origins=ORIGINS):
    """``columns`` gives the regressors beside the constant and y, at some origins."""

    def at(t):
        return np.column_stack([np.ones(len(t)), Y[t], *columns(t)])

    slopes = linear_program(at(origins), Y[origins + 4], 0.13)
    np.testing.assert_allclose(
        direct.fittedvalues[0.13], at(origins) @ slopes, atol=1e-7
    )
    assert direct.forecast().iloc[0, 0] == pytest.approx(at(np.array([149])) @ slopes)


@pytest.mark.parametrize("average", [False, True])
def test_it_regresses_the_target_on_what_is_known_at_the_origin(average):
    results = QuantileAR.from_formula("y ~ lag(x)", DATA, lags=1).fit(Q)
    direct = results.direct(4, average=average)
    target = (DATA["y"].rolling(4).mean() if average else DATA["y"]).iloc[4:]
    x = np.c_[np.ones(146), Y[:-4], X[:-4]]
    assert direct.nobs == 146
    assert direct.params.index.equals(results.params.index)
    assert direct.resid.index.equals(target.index)
    for q in (0.13, 0.87):
        slopes = linear_program(x, target.to_numpy(), q)
        np.testing.assert_allclose(direct.params[q], slopes, atol=1e-8)
        np.testing.assert_allclose(direct.resid[q], target - x @ slopes, atol=1e-7)
    assert list(direct.forecast().index) == [pd.Period("2018Q2")]
    assert ("the mean of y over the next 4 quarters" in str(direct)) is average


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("x + lag(x, 2)", lambda t: [X[t], X[t - 2]]),
        ("lag(x, 3)", lambda t: [X[t - 2]]),
        ("x.rolling(3).mean()", lambda t: [X[t] + X[t - 1] + X[t - 2]]),
        ("lag(y, 3):x", lambda t: [Y[t - 2] * X[t]]),
        ("I(lag(y, 3) > y.median())", lambda t: [Y[t - 2] > np.median(Y)]),
    ],
)
def test_each_variable_enters_at_its_last_known_value(text, columns):
    results = QuantileAR.from_formula(f"y ~ {text}", DATA, lags=1).fit(Q)
    assert_regression(results.direct(4), columns)


def test_covariates_move_back_together():
    def columns(t):
        return [X[t], X[t - 1], X[t - 2]]

    for model in (
        CovariateQAR(Y, X, lags=1, exog_lags=2),
        QuantileARDL(Y, X, lags=1, exog_lags=2),
    ):
        direct = model.fit(Q).direct(4)
        assert_regression(direct, columns)
        assert "x1 enters one date earlier" in str(direct)
    led = CovariateQAR(Y, X, lags=1, exog_lags=1, exog_leads=1).fit(Q).direct(4)
    assert_regression(led, columns)


def test_deterministic_terms_are_at_the_targets_date():
    class Later(Term):
        def columns(self, dates, y):
            return {"later": dates >= "2000Q1"}

    dated = DATA.rename_axis("date").reset_index()
    for model in (
        QuantileAR(DATA["y"], lags=1, terms=[Later()]),
        QuantileAR.from_formula("y ~ I(date >= '2000Q1')", dated, lags=1),
    ):
        assert_regression(
            model.fit(Q).direct(4), lambda t: [t + 4 >= 80], np.arange(146)
        )


def test_no_row_reaches_across_a_break():
    shifted = DATA["y"] + 50.0 * (DATA.index >= "2000Q1")
    model = QuantileAR(shifted, lags=2, terms=[Breaks(at="2000Q1")])
    direct = model.fit(Q).direct(6, average=True)
    assert direct.nobs == 143 - 5
    assert direct.resid.abs().max(axis=None) < 5.0


def test_one_step_is_the_fit_itself(kind):
    results = build(kind, DATA["y"], lags=2, seasonal=True).fit(Q)
    direct = results.direct(1)
    if kind is not CovariateQAR:
        pd.testing.assert_frame_equal(direct.params, results.params)
        pd.testing.assert_frame_equal(direct.forecast(), results.forecast())
    assert direct.conf_int().index.equals(results.conf_int().index)
    alone, among = (each.direct(2, reps=19).bse for each in (results[0.5], results))
    np.testing.assert_allclose(alone, among[0.5])


def test_standard_errors_grow_with_the_overlap():
    """With normal errors, the median's variance is below π/2 times that of the mean."""
    y, x = autoregression(3000, 0.0), autoregression(3000, 0.95, seed=1)
    direct = CovariateQAR(y, x, lags=1).fit(0.5).direct(8, average=True, reps=199)
    target = np.convolve(y, np.ones(8) / 8, "valid")[1:]
    mean = OLS(target, np.c_[np.ones(2992), y[:-8], x[:-8]])
    robust = mean.fit(cov_type="HAC", cov_kwds={"maxlags": 16}).bse[2]
    assert 0.9 < direct.bse["x1.L0"] / robust < 1.4
    assert robust > 2 * mean.fit().bse[2]


@pytest.mark.filterwarnings("ignore:The density is undefined")
def test_tied_quantiles_have_no_standard_error():
    direct = QuantileAR(policy_rate(), lags=1).fit(0.05).direct(1)
    assert direct.bse.isna().all()


def test_what_it_cannot_do_is_refused():
    with pytest.raises(ValueError, match=r"use direct\(steps\)"):
        CovariateQAR(Y, X).fit(Q).forecast(4)
    with pytest.raises(ValueError, match="too short for steps=146"):
        QuantileAR(Y, lags=1).fit(Q).direct(146)
    with pytest.raises(ValueError, match=r"steps=8.*x1 is zero throughout"):
        QuantileAR(Y, 1.0 * (np.arange(150) > 145)).fit(Q).direct(8)
    ragged = DATA.assign(x=DATA["x"].iloc[:-1])
    direct = QuantileAR.from_formula("y ~ lag(x)", ragged).fit(Q).direct(4)
    assert "Fitted quantiles" not in str(direct)
    with pytest.raises(ValueError, match=r"from 2017Q2 needs lag\(x\)"):
        direct.forecast()


def test_it_prints_and_draws(bill):
    direct = bill.direct(12, reps=19)
    assert max(map(len, str(direct).splitlines())) <= 80
    assert "direct" not in direct.summary().as_latex()
    assert len(direct.plot().axes) == len(direct.params)
    assert macro().index[-1] + 12 == direct.forecast().index[0]
