import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.integrate import trapezoid

from qarstats import Breaks, Fourier, QuantileAR
from qarstats.regression.density import bandwidth
from qarstats.unit_root.kss import cubed
from qarstats.unit_root.least_squares import LeastSquaresTest
from tests.oracles import autoregression, build, dickey_fuller, linear_program, macro


def test_the_statistic_is_the_t_ratio_of_the_detrended_cube():
    x, y = dickey_fuller(macro().tbilrate, 3)
    change, time, tau = y - x[:, 1], np.arange(len(y)), 0.3
    x[:, 1] = sm.OLS(x[:, 1], sm.add_constant(time)).fit().resid ** 3
    x = np.c_[x, time]
    (h,) = bandwidth(np.array([tau]), len(y), ("bofinger", 1.0))
    low, at, high = (linear_program(x, change, tau + step) for step in (-h, 0, h))
    density = 2 * h / (x.mean(axis=0) @ (high - low))
    projected = sm.OLS(x[:, 1], np.delete(x, 1, axis=1)).fit().ssr ** 0.5
    results = QuantileAR(macro().tbilrate, lags=3, trend="ct").fit(tau)
    assert results.nonlinear_test(reps=1).statistic == pytest.approx(
        density / np.sqrt(tau * (1 - tau)) * projected * at[1]
    )


@pytest.mark.parametrize(("trend", "published"), [("c", -2.93), ("ct", -3.40)])
def test_least_squares_has_the_critical_values_of_kss(trend, published):
    walks = np.random.default_rng(0).standard_normal((4000, 1, 400)).cumsum(axis=2)
    design = QuantileAR(walks[0, 0], lags=1, trend=trend).specification.design
    t = LeastSquaresTest().statistics(cubed(design.regression(design.batch(walks))))
    assert np.quantile(t, 0.05) == pytest.approx(published, abs=0.08)


@pytest.mark.parametrize("terms", [[], [Fourier(), Breaks(1)]])
def test_level_and_units_change_nothing(kind, terms):
    if terms and kind.__name__ == "FourierQAR":
        terms = terms[1:]
    y = autoregression(120, 0.9)
    first, second = (
        build(kind, each, terms=terms).fit([0.7, 0.2]).nonlinear_test(reps=19, rng=0)
        for each in (y, 1e40 * (y + 500))
    )
    assert_allclose(first.to_frame(), second.to_frame(), rtol=1e-6)
    assert (first.adjusted_pvalue >= first.pvalue).all()


def test_the_norms_are_those_of_the_process(bill):
    grid = np.array([0.2, 0.4, 0.5, 0.8])
    t = bill.nonlinear_test(reps=1).statistic[grid]
    ks, cm = (
        bill.nonlinear_test(norm, quantiles=grid, reps=9) for norm in ("ks", "cm")
    )
    assert_allclose(ks.process, t)
    assert ks.statistic == pytest.approx(-t.min())
    assert cm.statistic == pytest.approx(trapezoid(t.clip(upper=0) ** 2, grid))


def test_options(bill):
    with pytest.raises(ValueError, match="norm must be one of None, 'ks', 'cm'"):
        bill.nonlinear_test("t")
    with pytest.raises(ValueError, match="quantiles is the grid for norm"):
        bill.nonlinear_test(quantiles=[0.2, 0.8])
    with pytest.raises(ValueError, match="method must be"):
        bill.nonlinear_test(method="asymptotic")
