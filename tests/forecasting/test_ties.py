"""Counts, floors and rates that rest keep their ties in the distribution."""

import numpy as np
import pytest

from qarstats import QuantileAR
from qarstats.forecasting.ties import Ties
from tests.oracles import autoregression, policy_rate

pytestmark = pytest.mark.filterwarnings("ignore:The density is undefined")

MOVES = [-0.5, -0.25, 0.0, 0.25, 0.5], [0.04, 0.1, 0.7, 0.12, 0.04]
NEXT_VALUES = {
    "counts": lambda y, rng: 1.0 * rng.poisson(1 + 0.4 * y),
    "rare counts": lambda y, rng: 1.0 * rng.poisson(0.15, y.shape),
    "floor": lambda y, rng: np.maximum(0.6 * y + rng.standard_normal(y.shape), 0),
    "ceiling": lambda y, rng: np.minimum(0.6 * y + rng.standard_normal(y.shape), 0.3),
    "policy rate": lambda y, rng: y + rng.choice(MOVES[0], y.shape, p=MOVES[1]),
    "price": lambda y, rng: y + rng.normal(size=y.shape) * (rng.random(y.shape) < 0.4),
    "its changes": lambda y, rng: (
        rng.normal(size=y.shape) * (rng.random(y.shape) < 0.4)
    ),
}


def series(kind, n, rng):
    y = np.zeros(n)
    for t in range(1, n):
        y[t] = NEXT_VALUES[kind](y[t - 1 : t], rng)[0]
    return y


@pytest.mark.parametrize("kind", NEXT_VALUES)
@pytest.mark.parametrize(("method", "average"), [("iterated", False), ("direct", True)])
def test_it_agrees_with_the_true_process(kind, method, average):
    rng = np.random.default_rng(0)
    y = series(kind, 2000, rng)
    ahead = (
        QuantileAR(y, lags=1)
        .fit(0.9)
        .get_forecast(2, method=method, average=average, reps=4096)
    )
    first = NEXT_VALUES[kind](np.full(20_000, y[-1]), rng)
    second = NEXT_VALUES[kind](first, rng)
    for row, true in enumerate([first, (first + second) / 2 if average else second]):
        x = np.unique(np.quantile(true, [0.1, 0.3, 0.5, 0.7, 0.9], method="lower"))
        for points in (x, x - 0.01):
            expected = np.mean(true[:, None] <= points, axis=0)
            np.testing.assert_allclose(ahead.cdf(points).iloc[row], expected, atol=0.07)
        ours = [
            each.iloc[row]
            for each in (
                ahead.predicted_mean,
                ahead.se_mean,
                ahead.expected_shortfall(0.2),
            )
        ]
        theirs = true.mean(), true.std(), np.sort(true)[:4000].mean()
        np.testing.assert_allclose(ours, theirs, atol=0.3 * true.std())


def test_the_numbers_of_counts_agree_with_one_another():
    y = series("counts", 300, np.random.default_rng(1))
    ahead, counts = (
        QuantileAR(y, lags=1).fit(0.9).get_forecast(2, reps=512),
        np.arange(200.0),
    )
    assert (ahead.cdf(-1e-2) == 0).all()
    np.testing.assert_array_equal(ahead.cdf(counts), ahead.cdf(counts + 0.9))
    chances = ahead.pdf(counts).to_numpy()
    np.testing.assert_allclose(chances.cumsum(axis=1), ahead.cdf(counts), atol=1e-9)
    np.testing.assert_allclose(chances @ counts, ahead.predicted_mean, atol=1e-3)
    variance = chances @ counts**2 - (chances @ counts) ** 2
    np.testing.assert_allclose(variance, ahead.var_pred_mean, rtol=2e-3)
    smallest = (chances.cumsum(axis=1) < 0.8).sum(axis=1)
    np.testing.assert_array_equal(ahead.quantile(0.8), smallest)
    assert "moves in steps of 1" in str(ahead)
    assert ahead.plot_density().axes[0].lines


@pytest.mark.parametrize("seed", range(10))
def test_a_low_that_a_rate_once_rested_at_is_no_floor(seed):
    ties = Ties.of(policy_rate(seed=seed) + 10)
    assert ties.rests and (ties.floor, ties.ceiling) == (-np.inf, np.inf)


def test_fine_rounding_is_no_tie():
    assert not Ties.of(autoregression(2000, 0.5).round(2))
    coarse = Ties.of(autoregression(2000, 0.5).round())
    assert coarse.step == 1 and not coarse.rests and coarse.floor == -np.inf


@pytest.mark.parametrize("steps", [1, 2])
def test_later_data_can_refute_a_floor_and_a_grid(steps):
    results = QuantileAR(series("counts", 200, np.random.default_rng(0)), lags=1).fit(
        0.9
    )
    ahead = results.append([-0.2, -1.5, -4.3]).get_forecast(steps, reps=256)
    low = ahead.quantile(0.05).iloc[-1]
    assert low < -0.5 and low % 1 and "never falls" not in str(ahead)
