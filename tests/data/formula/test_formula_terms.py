"""What a formula's terms make of missing values, and what they need of the future."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from qarstats import CovariateQAR
from tests.data.series import Y
from tests.oracles import autoregression

DATA = pd.DataFrame(
    {"y": Y, "x": autoregression(120, 0, 1), "z": autoregression(120, 0, 2)}
)
LATE = DATA.assign(x=DATA.x[30:])


def positive(x):
    return x > 0


def fit(terms, data=DATA):
    return CovariateQAR.from_formula(f"y ~ {terms}", data, lags=1).fit(0.41)


@pytest.mark.parametrize(
    "term",
    [
        "I(x > 0)",
        "C(x > 0)",
        "I(~(x > 0))",
        "I((x > 0) & (z < 1))",
        "I((x > 0) * z)",
        "z:I(x > 0)",
        "np.where(x > 0, 1, 0)",
        "np.where(x > 0, 'up', 'down')",
        "x.between(0, 1)",
        "np.digitize(x, [-1, 1])",
        "positive(x)",
        "center(x > 0)",
        "lag(x > 0, 2)",
        "I(lag(x, 2) > 0)",
        "I((x > 0).rolling(3).sum())",
    ],
)
def test_a_comparison_with_nan_is_missing(term):
    results, trimmed = fit(term, LATE.assign(y=DATA.y[30:])), fit(term, DATA[30:])
    pd.testing.assert_series_equal(results.params, trimmed.params)
    assert trimmed.nobs <= fit(term, LATE).nobs <= 90
    with pytest.raises(ValueError, match="the value nan at step"):
        results.forecast(3, {"x": [np.nan] * 3, "z": [0.0] * 3})


@pytest.mark.parametrize("term", ["I(x.fillna(0) > 0)", "np.where(x.isna(), 0, x > 0)"])
def test_a_term_may_fill_the_missing_values_itself(term):
    assert fit(term, LATE).nobs == 119


@pytest.mark.parametrize(
    "term", ["lag(x, 2)", "lag(lag(x))", "diff(x.shift(periods=2))"]
)
def test_lags_that_the_sample_holds_need_no_future(term):
    results, future = fit(term, DATA[:110]), DATA[110:]
    assert_allclose(results.forecast(2), results.forecast(2, future))
    assert_allclose(results.forecast(3, future.x[:1]), results.forecast(3, future))
    with pytest.raises(ValueError, match=r"3 rows of future \['x'\]"):
        results.forecast(5)


def test_only_the_variables_that_are_needed_are_asked_for():
    results, future = fit("lag(x, 2) + z", DATA[:110]), DATA[110:]
    assert_allclose(results.forecast(2, future.z), results.forecast(2, future))
    with pytest.raises(ValueError, match=r"needs the columns \['z'\]"):
        results.forecast(2, future.x)


@pytest.mark.parametrize("term", ["bs({}z, df=4)", "center({}z)", "lag({}z, k=2)"])
def test_the_variable_may_be_passed_by_keyword(term):
    assert_allclose(fit(term.format("x=")).params, fit(term.format("")).params)
