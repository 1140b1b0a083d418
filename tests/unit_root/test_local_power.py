import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from qarstats import CovariateQAR, FourierQAR, QuantileAR
from qarstats.unit_root.adaptive import adaptive_statistic
from tests.oracles import autoregression


@pytest.mark.parametrize(("trend", "df"), [("c", 1000), ("ct", 4)])
def test_the_adaptive_curve_is_the_power_of_the_statistic_itself(trend, df):
    rng, n, c = np.random.default_rng(0), 300, [0, 6, 12]
    long = QuantileAR(rng.standard_t(df, 5000).cumsum(), lags=1, trend=trend).fit(0.5)
    design = QuantileAR(autoregression(n), lags=1, trend=trend).specification.design
    shocks = rng.standard_t(df, (3000, 1, n))
    paths = (lfilter([1], [1, distance / n - 1], shocks) for distance in c)
    values = np.hstack(
        [adaptive_statistic(design.regression(design.batch(y))) for y in paths]
    )
    power = np.mean(values <= np.quantile(values[:, 0], 0.05), axis=0)
    limit = long.local_power(c, adaptive=True)
    # At this length the test pays a little for estimating the shape and the volatility.
    assert_allclose(limit["adaptive"], power, atol=0.1)
    assert limit["ols"].iloc[-1] < power[-1] - 0.2


def test_a_covariate_raises_the_adaptive_curve_and_a_wave_lowers_it():
    x, u = np.random.default_rng(0).normal(size=(2, 300))
    y = np.cumsum(x + u)
    models = FourierQAR(y, lags=1), QuantileAR(y, lags=1), CovariateQAR(y, x, lags=1)
    frames = [model.fit(0.5).local_power(8, adaptive=True) for model in models]
    wave, plain, covariate = (frame["adaptive"].item() for frame in frames)
    assert wave + 0.1 < plain < covariate - 0.1
    assert all(frame["adaptive"].item() > frame["ols"].item() for frame in frames)
