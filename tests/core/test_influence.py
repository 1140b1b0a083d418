import re

import numpy as np
import pandas as pd
import pytest
from arch.univariate import GARCH, StudentsT
from scipy.signal import lfilter

from qarstats import QuantileAR


def advice(outcome):
    found = re.search(r"exclude=(.+?)\.(\s|$)", " ".join(outcome.notes))
    return found and eval(found[1])


def with_collapse(index):
    y = np.random.default_rng(0).standard_t(6, len(index))
    y[[90, 91]] += [-16, 14]
    return pd.Series(y, index)


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("1998Q1", periods=120, freq="Q"),
        pd.date_range("2012-10-31", periods=120, freq="ME"),
        pd.date_range("2020-03-01", periods=120, freq="h", tz="Europe/Paris"),
        pd.RangeIndex(120),
        pd.Index(np.arange(1901, 2021)),
    ],
    ids=["quarters", "months", "hours", "rows", "years"],
)
def test_following_the_note_leaves_the_extreme_dates_out(index):
    y = with_collapse(index)
    exclude = advice(QuantileAR(y, lags=1).fit(0.5).adaptive_test(reps=19, rng=0))
    model = QuantileAR(y, lags=1, exclude=exclude)
    assert np.flatnonzero(model.specification.excluded).tolist() == [90, 91]
    assert advice(model.fit(0.5).adaptive_test(reps=19, rng=0)) is None


def test_the_advice_keeps_what_is_excluded_already():
    results = QuantileAR(with_collapse(pd.RangeIndex(120)), lags=1, exclude=0).fit(0.5)
    assert "add slice(90, 91) to exclude" in " ".join(results.test_normality().notes)


def test_a_summary_says_it_once():
    results = QuantileAR(with_collapse(pd.RangeIndex(120)), lags=1).fit([0.25, 0.5])
    assert str(results.summary()).count("exclude=") == 1


@pytest.mark.parametrize("kind", ["t(3)", "garch", "counts"])
def test_heavy_tails_and_bursts_are_no_reason_to_drop_dates(kind):
    rng = np.random.default_rng(1)
    draw = StudentsT(seed=rng).simulate([6])
    make = {
        "t(3)": lambda: rng.standard_t(3, 200),
        "garch": lambda: GARCH().simulate([0.05, 0.15, 0.8], 200, draw)[0],
        "counts": lambda: rng.poisson(0.3, 200),
    }[kind]
    noted = [
        bool(QuantileAR(make(), lags=1).specification.influence) for _ in range(150)
    ]
    assert np.mean(noted) <= 0.05


def test_an_outlier_that_is_gone_at_once_is_named_though_a_regressor_shares_it():
    y, x = lfilter([1], [1, -0.6], np.random.default_rng(0).standard_normal((2, 200)))
    y[180], x[180] = y[180] - 12, x[180] - 12
    res = QuantileAR.from_formula("y ~ lag(x)", {"y": y, "x": x}, lags=1).fit(0.5)
    assert "are extreme" in str(res.t_test(np.eye(3)[1]))
