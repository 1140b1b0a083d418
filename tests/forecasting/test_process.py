import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm, t
from statsmodels.tsa.arima_process import ArmaProcess
from statsmodels.tsa.stattools import acovf

from qarstats import QARProcess, RandomCoefQAR


def test_constant_slopes_give_the_arma_process():
    ours, theirs = (
        QARProcess([lambda u: 1 + norm.ppf(u), 0.5, 0.3]),
        ArmaProcess([1, -0.5, -0.3]),
    )
    assert ours.mean == pytest.approx(5)
    assert_allclose(ours.acovf(8), theirs.acovf(8))
    assert_allclose(ours.impulse_response(8), theirs.impulse_response(8))
    assert_allclose(ours.impulse_response_std(8), 0, atol=1e-6)
    assert ours.long_run_variance == pytest.approx(25)


def test_moments_match_a_long_simulation():
    process = QARProcess(
        [
            lambda u: 2 + norm.ppf(u),
            lambda u: 0.2 + 0.5 * u,
            lambda u: min(0.4 * u, 0.3),
        ]
    )
    y = process.generate_sample(400_000, rng=0)
    assert y.mean() == pytest.approx(process.mean, rel=0.01)
    assert_allclose(acovf(y, nlag=4), process.acovf(5), rtol=0.04)
    assert 200 * y.reshape(-1, 200).mean(axis=1).var() == pytest.approx(
        process.long_run_variance, rel=0.1
    )


def test_the_papers_process_is_stationary_and_its_slope_is_recovered():
    process = QARProcess([norm.ppf, lambda u: 0.85 + 0.25 * u])
    square = 0.975**2 + 0.25**2 / 12
    assert process.max_eigenvalue == pytest.approx(square)
    assert process.long_run_variance == pytest.approx(
        1.975 / (0.025 * (1 - square)), rel=1e-6
    )
    assert process.impulse_response_std(4)[3] == pytest.approx(
        np.sqrt(square**3 - 0.975**6)
    )
    results = RandomCoefQAR(process.generate_sample(20_000, rng=0), lags=1).fit()
    assert_allclose(results.persistence, 0.85 + 0.25 * results.q, atol=0.025)
    assert results.process.max_eigenvalue == pytest.approx(square, abs=0.01)
    assert_allclose(
        results.coefficient_moments.loc["y.L1"], [0.975, 0.25 / 12**0.5], atol=0.01
    )
    assert "is no test of that" in " ".join(str(results.summary()).split())


def test_a_process_that_is_not_stationary_has_no_moments():
    walk = QARProcess([norm.ppf, 1.0])
    assert not walk.isstationary
    for moment in (lambda: walk.mean, walk.acovf, lambda: walk.long_run_variance):
        with pytest.raises(ValueError, match="not stationary"):
            moment()


@pytest.mark.parametrize("df", [1, 2])
def test_shocks_of_infinite_variance_have_no_moments(df):
    process = QARProcess([t(df).ppf, 0.5])
    with pytest.raises(ValueError, match="variance of θ0 is infinite"):
        process.acovf()
    assert_allclose(process.impulse_response(3), [1, 0.5, 0.25])


def test_heavy_shocks_of_finite_variance_have_moments():
    assert QARProcess([t(3).ppf, 0.5]).acovf(1) == pytest.approx(4, rel=1e-3)
