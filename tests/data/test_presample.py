"""A regressor that begins late costs the response none of the values that serve as lags."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.regression.quantile_regression import QuantReg

from qarstats import CovariateQAR, FourierQAR, QuantileAR, RandomCoefQAR

pytestmark = pytest.mark.filterwarnings("ignore:The regressor .* looks stochastic")


@pytest.fixture
def data():
    values = np.random.default_rng(0).normal(size=(160, 2))
    dates = pd.period_range("1980Q1", periods=160, freq="Q")
    return pd.DataFrame(values, dates, ["y", "x"])


@pytest.mark.parametrize(
    ("formula", "lags", "nobs"),
    [
        ("y ~ lag(x, 4)", 4, 156),
        ("y ~ lag(x, 4)", 1, 156),
        ("y ~ diff(x)", 2, 158),
        ("y ~ lag(x, 40)", 30, 120),
        ("y ~ lag(x, 40) + lag(y, 40)", 1, 120),
        ("diff(y) ~ lag(x, 3)", 2, 157),
    ],
)
def test_a_formula_uses_every_complete_row(data, formula, lags, nobs):
    assert QuantileAR.from_formula(formula, data, lags=lags).nobs == nobs


def test_the_estimates_are_those_of_statsmodels(data):
    lagged = [data["x"].shift(4), *(data["y"].shift(k) for k in range(1, 5))]
    x = pd.concat(lagged, axis=1).assign(const=1.0).to_numpy()
    theirs = QuantReg(data["y"].to_numpy(), x, missing="drop").fit(0.3, p_tol=1e-10)
    ours = QuantileAR.from_formula("y ~ lag(x, 4)", data, lags=4).fit(0.3)
    assert_allclose(ours.fittedvalues, theirs.fittedvalues, atol=1e-4)


@pytest.mark.parametrize("model", [QuantileAR, CovariateQAR, FourierQAR, RandomCoefQAR])
def test_cells_that_no_row_uses_may_be_empty(data, model):
    x = data["x"].shift(3)
    late, filled = (
        model(data["y"], exog=each, lags=3, trend="ct").fit(0.5)
        for each in (x, x.fillna(0))
    )
    assert_allclose(late.params, filled.params)
    assert 0 < late.unit_root_test(reps=19, rng=0).pvalue <= 0.1


def test_a_gap_before_the_regressor_begins_is_trimmed(data):
    data.iloc[:10, 1] = np.nan
    data.iloc[7, 0] = np.inf
    assert QuantileAR(data["y"], data["x"], lags=4).nobs == 148


def test_appending_keeps_the_first_row(data):
    whole, start = (
        CovariateQAR.from_formula("y ~ lag(x, 4)", rows, lags=4, trend="ct").fit(0.5)
        for rows in (data, data[:150])
    )
    assert_allclose(start.append(data[150:], refit=True).params, whole.params)
