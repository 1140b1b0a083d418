import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from qarstats import QARWarning, QuantileAR
from tests.oracles import autoregression


def words(outcome):
    return " ".join(str(outcome.summary()).split())


@pytest.mark.parametrize(
    ("root", "steps", "noted"), [(1.0, 12, True), (1.0, 1, False), (0.3, 12, False)]
)
def test_long_forecasts_of_an_integrated_series_have_a_note(root, steps, noted):
    results = QuantileAR(autoregression(100, root), lags=1).fit(0.5)
    for ahead in (
        results.get_forecast(steps, reps=256),
        results.get_prediction(100 - steps, dynamic=True, reps=256),
    ):
        assert ("too narrow" in words(ahead)) == noted


@pytest.mark.parametrize(
    ("root", "growth", "noted"), [(1.0, 6, True), (1.0, 1, False), (0.3, 6, False)]
)
def test_a_rejected_coverage_has_a_note_if_the_series_is_integrated(
    root, growth, noted
):
    shocks = np.random.default_rng(1).standard_normal(200)
    shocks[150:] *= growth
    results = QuantileAR(lfilter([1], [1, -root], shocks), lags=1).fit(0.1)
    record = results.backtest(149, refit_every=50, n_jobs=1)
    test = record.coverage_test(rng=0, n_jobs=1)
    assert (test.pvalue <= 0.05) == (growth > 1)
    for outcome in (test, record):
        assert ("looks integrated" in words(outcome)) == noted


def ragged(kind, lost):
    index = pd.period_range("2000", periods=80, freq="Q")
    y, x, z = (pd.Series(autoregression(80, 0.5, seed), index) for seed in range(3))
    data = pd.DataFrame({"y": y, "prompt": z, "spread": x[: 80 - lost]})
    if kind == "formula":
        return QuantileAR.from_formula("y ~ prompt + spread", data, lags=1)
    if kind == "index":
        return QuantileAR.from_formula("y ~ pca(prompt, spread)", data, lags=1)
    return QuantileAR(y.to_numpy(), data[["prompt", "spread"]].to_numpy(), lags=1)


@pytest.mark.parametrize(
    ("kind", "match"),
    [
        ("formula", "from 2019Q2, although y is known up to 2019Q4, because spread is"),
        ("index", "because spread is"),
        ("arrays", "from row 77, although y is known up to row 79, because x2 is"),
    ],
)
@pytest.mark.parametrize(
    "call",
    [
        lambda results: results.forecast(1, [[0.0, 0.0]]),
        lambda results: results.get_forecast(1, [[0.0, 0.0]]),
        lambda results: results.get_forecast(2, method="direct"),
    ],
)
def test_a_forecast_from_before_the_last_date_names_the_late_regressor(
    kind, match, call
):
    call(ragged(kind, 0).fit(0.5))
    with pytest.warns(QARWarning, match=match):
        call(pickle.loads(pickle.dumps(ragged(kind, 2).fit(0.5))))
