"""Each special case of the default bootstrap; `benchmarks.ablation` measures its worth."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from scipy.stats import skew

from qarstats import CovariateQAR, FourierQAR, QuantileAR
from qarstats.bootstrap.null import fit_null
from qarstats.bootstrap.process import radius
from qarstats.regression.volatility import scale_path
from tests.oracles import autoregression

T = np.arange(200)


def null_of(model):
    return fit_null(model.specification.design)


def nulls(ma, ar, model=QuantileAR, n=200, count=30):
    """The null processes of so many ARMA series, whose polynomials are in levels."""
    shocks = np.random.default_rng(0).standard_normal((count, n))
    return [null_of(model(y)) for y in lfilter(ma, ar, shocks)]


def share_with_ma(processes):
    return np.mean([process.theta < 0 for process in processes])


def test_lags_that_cut_a_moving_average_short_give_way_to_it():
    processes = nulls([1, -0.7], [1, -1])
    assert share_with_ma(processes) >= 0.9
    assert np.median([p.theta for p in processes]) == pytest.approx(-0.7, abs=0.05)


def test_an_arma_process_is_found():
    processes = nulls([1, -0.8], np.convolve([1, -1], [1, -0.4]), n=600, count=10)
    assert np.mean([p.theta < 0 and len(p.dynamics) == 1 for p in processes]) >= 0.8


def test_a_long_autoregression_reaches_the_small_distant_lags():
    processes = nulls([1, 0, 0, 0, -0.5], [1, -1])
    assert np.median([len(p.dynamics) for p in processes]) >= 10


@pytest.mark.parametrize("ar", [[1], [1, -0.5], [1, -1.2, 0.35]])
def test_replicates_do_not_imitate_a_stationary_series(ar):
    assert share_with_ma(nulls([1], ar, count=60)) <= 0.1


def test_long_white_noise_is_never_taken_for_a_walk():
    assert share_with_ma(nulls([1], [1], FourierQAR, n=4000, count=15)) == 0


def test_a_searched_wave_does_not_hide_a_small_walk():
    assert share_with_ma(nulls([1, -0.96], [1, -1], FourierQAR, count=60)) >= 0.47


def test_a_covariate_that_leads_the_series_gets_its_lags():
    u, x = np.random.default_rng(0).standard_normal((2, 200))
    process = null_of(CovariateQAR(np.cumsum(u + 0.8 * np.roll(x, 2)), x))
    assert process.dynamics[1, 0, 1] == pytest.approx(0.8, abs=0.2)


@pytest.mark.parametrize("shift", [0.0, 1.5])
def test_replicates_keep_a_shift_in_a_covariates_mean(shift):
    u, v = np.random.default_rng(0).standard_normal((2, 200))
    process = null_of(CovariateQAR(np.cumsum(u + 0.7 * v), v + shift * (T >= 120)))
    mean = process.offsets[1]
    assert mean[125:].mean() - mean[:115].mean() == pytest.approx(shift, rel=0.25)


def test_a_dummy_without_a_clear_effect_adds_no_trend():
    process = null_of(QuantileAR(autoregression(), 1.0 * (T > 100), lags=1))
    assert_allclose(process.forcing, 0)


def test_changes_that_explode_are_damped():
    y = np.cumsum(lfilter([1], [1, -1.03], autoregression(200, 0.0)))
    assert radius(null_of(QuantileAR(y, lags=2)).dynamics) < 1


def test_the_path_of_a_constant_volatility_is_mostly_flat():
    shocks = np.random.default_rng(0).standard_normal((21, 200))
    assert np.median([np.log(scale_path(u, T, 200)).std() for u in shocks]) < 0.03


def test_shocks_keep_their_skewness():
    steps = np.random.default_rng(0).chisquare(8, 200) - 8
    sampler = null_of(QuantileAR(steps.cumsum(), lags=1)).sampler
    assert skew(sampler.images[0]) == pytest.approx(skew(steps), abs=0.25)


def test_an_outlier_stays_at_its_date_and_the_other_shocks_do_not_undo_it():
    steps = autoregression(200, 0.0)
    steps += 40.0 * (T == 8) - steps.mean()
    process = null_of(QuantileAR(steps.cumsum(), lags=1))
    shocks = process.shocks(np.random.default_rng(0), 200)[:, 0]
    assert_array_equal(shocks[:, 8], shocks[0, 8])
    assert np.delete(shocks, 8, axis=1).sum(axis=1).mean() == pytest.approx(-4, abs=2.5)
