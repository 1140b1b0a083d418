"""Responses and half-lives of known autoregressions, and the inversion behind the band."""

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter
from statsmodels.tsa.arima_process import arma_impulse_response

from qarstats.bootstrap.pvalues import NormalScores, grid_bootstrap
from qarstats.responses.expected import anchored
from qarstats.responses.propagation import half_lives, unit_response


def test_responses_are_those_of_statsmodels():
    slopes = np.random.default_rng(0).uniform(-0.4, 0.6, (5, 3))
    theirs = [arma_impulse_response(np.r_[1, -row], [1], 31) for row in slopes]
    np.testing.assert_allclose(unit_response(slopes, 30), theirs, atol=1e-12)


@pytest.mark.parametrize(
    "slopes",
    [[0.9], [0.9999], [0.0], [-0.8], [1.5, -0.55], [1.6, -0.95], [1.3, -0.3002]],
    ids=str,
)
def test_the_half_life_is_the_last_fall_through_one_half(slopes):
    response = lfilter([1], np.r_[1, -np.array(slopes)], np.eye(1, 20_000)[0])
    last = np.flatnonzero(response >= 0.5)[-1]
    expected = np.interp(0.5, response[[last + 1, last]], [last + 1, last])
    assert half_lives(np.array([slopes]))[0] == pytest.approx(expected, rel=1e-6)


def test_at_a_unit_root_the_half_life_depends_on_how_much_lasts():
    lasting = [[1, 0, 0], [1.02, 0, 0], [1.5, -0.5, 0], [0.6, 0.4, 0], [3, -1, 0]]
    assert np.isposinf(half_lives(np.array(lasting, float))).all()
    fading = np.full((1, 8), 1 / 8)  # 2/9 of a shock lasts
    assert half_lives(fading)[0] == pytest.approx(0.5 / (1 - 1 / 8))


def test_the_grid_bootstrap_undoes_a_bias_that_depends_on_the_value():
    normal = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
    grid = np.linspace(-3, 5, 9)
    scores = grid_bootstrap(1.0, 0.5, grid, lambda v: 2 * normal - 0.5 * v, including=0)
    # (1 - v) / 0.5 + 0.5 v = ±1.96 * 2
    expected = (2 + 3.92 * np.array([-1, 1])) / 1.5
    ends = scores.quantiles(np.array([0.025, 0.975]))
    np.testing.assert_allclose(ends, expected, atol=2e-3)


@pytest.mark.parametrize("estimate", [0.6, 0.93, 0.99])
@pytest.mark.parametrize("pvalue", [0.01, 0.024, 0.026, 0.3, 1.0])
def test_the_interval_holds_one_just_when_the_test_does_not_reject(estimate, pvalue):
    roots = np.arange(300, 1301) / 1000
    scores = anchored(NormalScores(roots, (estimate - roots) / 0.03), pvalue, 1999, 200)
    assert (np.diff(scores.scores) <= 0).all()
    assert (scores.quantiles(np.array([0.975]))[0] < 1) == (pvalue < 0.025)


@pytest.mark.parametrize(
    ("lag", "slope"), [(365, 0.7), (365, 0.95), (52, 0.9), (7, 0.6)]
)
def test_the_half_life_waits_for_the_echo_of_a_long_lag(lag, slope):
    last = lag * int(np.log(0.5) / np.log(slope))
    (found,) = half_lives(slope * np.eye(lag)[-1:])
    assert last < found < last + 1
