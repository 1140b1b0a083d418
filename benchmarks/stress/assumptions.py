"""The default unit-root tests where the textbook's assumptions fail, as they often do."""

import numpy as np
from scipy.signal import lfilter

from benchmarks.shared import RULE, default_tests, rates, rejects
from benchmarks.simulation import grid, show, size_of
from benchmarks.stress import study
from qarstats import CovariateQAR, FourierQAR, QuantileAR
from qarstats.unit_root.kss import CubicProcess, NonlinearTest
from qarstats.unit_root.trend import FrequencyTest

N = 200
DATES = np.arange(N)


def stationary(shocks, root=0.5):
    return lfilter([1], [1, -root], shocks)


def feedback(u, v):
    """The covariate responds to the last changes of the series, and drives the next."""
    x = stationary(v[0] + lfilter([0, 0.6, 0.3], [1], u))
    return CovariateQAR(np.cumsum(u + 0.3 * np.r_[0, x[:-1]]), x)


def leading(u, v):
    """The covariate foretells the series by two dates, but the model has no lag of it."""
    return CovariateQAR(np.cumsum(u + lfilter([0, 0, 0.8], [1], v[0])), v[0])


def leads_and_lags(u, v):
    x = stationary(v[0])
    y = np.cumsum(u + 0.5 * np.roll(x, -1) + 0.5 * np.roll(x, 1))
    return CovariateQAR(y, x, exog_lags="bic", exog_leads="bic")


def four_covariates(u, v):
    x = stationary(v[1:] + v[0], 0.6)
    return CovariateQAR(np.cumsum(u + 0.15 * x.sum(axis=0)), x.T)


def persistent_covariate(u, v):
    x = stationary(v[0], 0.9)
    return CovariateQAR(np.cumsum(u + 0.2 * x), x)


def covariate_shifts(u, v):
    """The covariate's mean shifts, and the series follows only its deviations."""
    return CovariateQAR(np.cumsum(u + 0.7 * v[0]), v[0] + 2.0 * (DATES >= N / 2))


def seasons(u, v):
    return QuantileAR(
        u.cumsum() + 3 * np.sin(DATES * np.pi / 6), seasonal=True, period=12
    )


def seasons_left_out(u, v):
    return QuantileAR(u.cumsum() + 2.0 * (DATES % 4 == 0))


def seasonal_volatility(u, v):
    steps = u * np.where(DATES % 4 == 0, 4, 1)
    return QuantileAR(steps.cumsum(), seasonal=True, period=4)


def annual_changes(u, v):
    """The changes are a moving average at lag 4, as those of year-on-year inflation."""
    return QuantileAR(np.cumsum(lfilter([1, 0, 0, 0, -0.5], [1], u)))


def rare_moves(u, v):
    """The series rests on half of the dates."""
    return QuantileAR(np.cumsum(u * (v[0] > 0)))


def coarse_grid(u, v):
    return QuantileAR(np.round(0.3 * u.cumsum()))


def interpolated(u, v):
    """Every fourth value is observed, and the others lie on lines between them."""
    return QuantileAR(np.interp(DATES, DATES[::4], u.cumsum()[::4]))


def scattered_gaps(u, v):
    y = np.where(v[0] > 1.65, np.nan, stationary(u).cumsum())
    return QuantileAR(y, missing="drop")


def long_gap(u, v):
    return QuantileAR(
        np.where(abs(DATES - 90) < 20, np.nan, u.cumsum()), missing="drop"
    )


def gaps_and_noise(u, v):
    y = np.where(v[0] > 1.65, np.nan, 0.7 * u.cumsum() + v[1])
    return QuantileAR(y, missing="drop")


def level_shift(u, v):
    return QuantileAR(u.cumsum() + 8.0 * (DATES >= 40))


def wave_gaps(u, v):
    return FourierQAR(np.where(v[0] > 1.65, np.nan, u.cumsum()), missing="drop")


def wave_seasons(u, v):
    y = stationary(u).cumsum() + 2.0 * (DATES % 4 == 0)
    return FourierQAR(y, seasonal=True, period=4)


MODELS = {
    model.__name__.replace("_", " "): model
    for model in (
        *(feedback, leading, leads_and_lags, four_covariates, persistent_covariate),
        *(covariate_shifts, seasons, seasons_left_out, seasonal_volatility),
        *(annual_changes, rare_moves, coarse_grid, interpolated, scattered_gaps),
        *(long_gap, gaps_and_noise, level_shift, wave_gaps, wave_seasons),
    )
}


def model_of(rng, case):
    shocks = rng.standard_normal((6, N))
    return MODELS[case](shocks[0], shocks[1:])


def broken_assumption(rng, case):
    model, median = model_of(rng, case), np.array([0.5])
    design = model.specification.design
    tests = default_tests(design)
    tests["nonlinear"] = NonlinearTest(CubicProcess(median, "t", RULE), median)
    if isinstance(model, FourierQAR):
        tests["frequency"] = FrequencyTest(1)
    return rejects(rng, design, tests)


@study.part
def assumptions():
    """Unit roots with feedback, several covariates, seasons, ties or gaps; n = 200"""
    show(size_of(rates(study.run(broken_assumption, grid(case=list(MODELS)), 400))))
