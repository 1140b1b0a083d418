"""The distribution follows the volatility, and is safe far from the data."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.stats import norm

from qarstats import Breaks, QARWarning, QuantileAR
from tests.oracles import autoregression


def words(outcome):
    return " ".join(str(outcome.summary()).split())


def widths(ahead):
    return np.ptp(ahead.conf_int(0.1).to_numpy(), axis=1)


def after_a_break(factor, seed):
    shocks = np.random.default_rng(seed).standard_normal(160)
    return lfilter([1], [1, -0.5], shocks * np.repeat([1, factor], [120, 40]))


def narrowing(n, seed):
    """x narrows the shocks, so that the fitted quantiles cross at about x = 3."""
    x, shocks = np.random.default_rng(seed).standard_normal((2, n))
    return pd.DataFrame({"y": np.exp(-0.35 * np.roll(x, 1)) * shocks, "x": x})


@pytest.mark.parametrize("method", ["iterated", "direct"])
@pytest.mark.parametrize("factor", [2.5, 0.5])
def test_the_interval_covers_after_the_shocks_change_in_size(factor, method):
    covered = {"current": [], "constant": []}
    for seed in range(15):
        y = after_a_break(factor, seed)
        results = QuantileAR(y, lags=1).fit(0.5)
        truth = norm(y[-1] * np.array([[0.5], [0.25]]), factor * np.sqrt([[1], [1.25]]))
        for volatility, shares in covered.items():
            ahead = results.get_forecast(
                2, method=method, volatility=volatility, reps=512
            )
            shares.append(np.diff(truth.cdf(ahead.conf_int(0.1)))[:, 0])
    misses = {
        name: np.abs(np.mean(each, axis=0) - 0.9) for name, each in covered.items()
    }
    assert (misses["current"] < 0.08).all() and (misses["constant"] > 0.08).all()


@pytest.mark.parametrize(
    ("factor", "low", "high"), [(2.5, 1.3, 2.5), (1, 0.8, 1.25), (0.4, 0.3, 0.7)]
)
def test_the_summary_compares_the_volatility_with_the_usual(factor, low, high):
    texts = [
        words(QuantileAR(after_a_break(factor, seed), lags=1).fit(0.5).get_forecast())
        for seed in range(5)
    ]
    ratios = [float(text.split("recent shocks are ")[1].split()[0]) for text in texts]
    assert low < np.mean(ratios) < high


def test_the_volatility_knows_only_the_past():
    y = autoregression(200, 0.5)
    results = QuantileAR(y[:150], lags=1).fit(0.5)
    calm, wild = (results.append(y[150:] * np.repeat([1, k], 25)) for k in (1, 4))
    before, after = (each.get_prediction(150).quantile(0.05) for each in (calm, wild))
    np.testing.assert_array_equal(before[:26], after[:26])
    assert widths(wild.get_forecast()) > 1.3 * widths(calm.get_forecast())


def test_an_unknown_volatility_is_refused(bill):
    with pytest.raises(ValueError, match="volatility must be"):
        bill.get_forecast(volatility="garch")


@pytest.mark.filterwarnings("ignore:.*Check the units")
@pytest.mark.parametrize("volatility", ["current", "constant"])
@pytest.mark.parametrize("n", [200, 2000])
def test_crossing_quantiles_do_not_collapse_it(volatility, n):
    results = QuantileAR.from_formula("y ~ lag(x)", narrowing(n, 1), lags=1).fit(0.5)
    options = {"method": "direct", "volatility": volatility}
    usual, crossed, far, further = (
        widths(results.get_forecast(scenario={"x": x}, **options))
        for x in (0, 3, 7, 30)
    )
    assert 0.25 * usual < crossed < usual and 0.9 * usual < far < further


def test_paths_do_not_collapse_either():
    data = narrowing(400, 1)
    results = QuantileAR.from_formula("y ~ lag(x)", data, lags=1).fit(0.5)
    usual, crossed = (
        widths(results.get_forecast(2, [x], reps=2048))[1] for x in (0.0, 3.0)
    )
    assert crossed > 0.25 * usual


def test_it_names_the_regressors_that_lie_outside_the_sample():
    data = narrowing(200, 0)
    for value, is_outside in [(1.0, False), (5.0, True)]:
        data.loc[199, "x"] = value
        results = QuantileAR.from_formula("y ~ lag(x)", data, lags=1, trend="ct").fit(
            0.5
        )
        for method in ("iterated", "direct"):
            text = words(results.get_forecast(method=method))
            assert ("outside the sample: lag(x) is 5, and ran" in text) == is_outside
            assert "y.L1 is" not in text and "trend is" not in text
    with pytest.warns(QARWarning, match="Check the units of the scenario"):
        results.get_forecast(method="direct", scenario={"x": 100})


def test_the_interval_of_a_walk_allows_for_the_bias_of_its_root():
    covered = []
    for seed in range(25):
        y = autoregression(100, 1.0, seed)
        ahead = QuantileAR(y, lags=1, trend="ct").fit(0.5).get_forecast(10, reps=256)
        covered.append(np.diff(norm.cdf(ahead.conf_int(0.1).iloc[-1], y[-1], 10**0.5)))
    assert 0.83 < np.mean(covered) < 0.95


@pytest.mark.parametrize("method", ["iterated", "direct"])
def test_excluded_dates_enter_no_estimate_but_can_start_a_forecast(method):
    y = pd.Series(
        autoregression(160, 0.7), pd.period_range("1981", periods=160, freq="Q")
    )

    def ahead(series, exclude):
        model = QuantileAR(series, lags=1, exclude=exclude)
        return model.fit(0.5).get_forecast(2, method=method, reps=256)

    plain, shocked = (y.mask(y.index.year == 2019, value) for value in (0.0, -30.0))
    pd.testing.assert_frame_equal(
        *(ahead(each, "2019").to_frame() for each in (plain, shocked))
    )
    low, high = (
        ahead(y.mask(y.index.year == 2020, value), "2020") for value in (0.0, 3.0)
    )
    assert str(low.row_labels[0]) == "2021Q1"
    assert (high.quantile(0.5) - low.quantile(0.5)).iloc[0] == pytest.approx(
        2.1, abs=0.5
    )


def test_a_break_may_begin_at_an_excluded_date():
    y = autoregression(120, 0.5) + 5.0 * (np.arange(120) >= 60)
    model = QuantileAR(y, lags=2, terms=[Breaks(at=[60])], exclude=[60, 119])
    ahead = model.fit(0.5).get_forecast(method="direct")
    assert ahead.quantile(0.5).iloc[0] == pytest.approx(2.5 + 0.5 * y[-1], abs=0.8)
    assert ahead.contributions(0.5)["baseline"].iloc[0] > 3.0
