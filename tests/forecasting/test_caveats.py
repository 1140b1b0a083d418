import numpy as np
import pytest
from scipy.signal import lfilter

from qarstats import QARWarning, QuantileAR
from tests.oracles import autoregression, policy_rate

RNG = np.random.default_rng(0)
TIED = {
    "counts": 1.0 * RNG.poisson(1.0, 300),
    "floor": np.maximum(RNG.standard_normal(300), 0.0),
    "resting": policy_rate(),
}


def words(outcome):
    return " ".join(str(outcome.summary()).split())


@pytest.mark.filterwarnings("ignore:The density is undefined")
@pytest.mark.parametrize("kind", TIED)
def test_a_smooth_law_of_tied_values_warns(kind):
    results = QuantileAR(TIED[kind], lags=1).fit(0.9)
    for call in (results.get_forecast, lambda: results.get_prediction(len(TIED[kind]))):
        with pytest.warns(QARWarning, match="ties.*simulate"):
            assert "spreads such ties out" in words(call())


@pytest.mark.filterwarnings("ignore:The density is undefined")
@pytest.mark.parametrize("kind", ["counts", "floor"])
def test_the_advised_paths_keep_the_ties(kind):
    y = TIED[kind]
    paths = QuantileAR(y, lags=1).fit(0.9).simulate(2, repetitions=4000, rng=0)
    shares = (paths.round(2) == 0).mean(axis=1)
    np.testing.assert_allclose(shares, np.mean(y == 0), atol=0.08)


def test_fine_rounding_is_no_tie():
    y = autoregression(200, 0.5).round(1)
    assert "such ties" not in words(QuantileAR(y, lags=1).fit(0.5).get_forecast())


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
