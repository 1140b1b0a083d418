import numpy as np
import pytest
from numpy.testing import assert_allclose

from qarstats import Breaks, CovariateQAR, FourierQAR, RandomCoefQAR
from qarstats.dynamics.asymmetry import linear_scale, location_scale

OPTIONS = {"reps": 39, "rng": 0, "quantiles": np.arange(1, 20) / 20}


def simulate(step, seed=0, n=400):
    y = [5.0]
    for shock in np.random.default_rng(seed).standard_normal(n):
        y.append(step(y[-1], shock))
    return np.array(y)


def proportional(y, shock):
    return 0.5 + 0.9 * y + (0.1 + 0.15 * y) * shock


def test_the_fitted_scale_is_the_true_line():
    y = simulate(proportional, n=20_000)
    (scale,) = linear_scale(RandomCoefQAR(y, lags=1).specification.design.observed)
    truth = 0.1 + 0.15 * y[:-1]
    assert_allclose(scale, truth / truth.mean(), rtol=0.08)


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_replicates_keep_the_dependence_of_the_scale_on_the_level(trend):
    y = simulate(proportional, n=5000)
    null = location_scale(RandomCoefQAR(y, trend=trend).specification.design, True)
    shocks = null.process.shocks(np.random.default_rng(0), 1)
    ((path,),) = null.process.paths(shocks)
    slopes = [RandomCoefQAR(s, lags=1).fit([0.1, 0.9]).persistence for s in (y, path)]
    assert_allclose(*slopes, atol=0.05)


def test_volatility_that_rises_with_the_level_rejects_only_the_location_null():
    fits = [RandomCoefQAR(simulate(proportional, s), lags=1).fit() for s in range(20)]
    plain = [fit.asymmetry_test("cm", None, **OPTIONS) for fit in fits]
    beyond = [fit.asymmetry_test(null="location-scale", **OPTIONS) for fit in fits]
    assert sum(test.pvalue <= 0.05 for test in plain) >= 15
    assert sum(test.pvalue <= 0.05 for test in beyond) <= 3
    assert "moves more when it is high" in " ".join(plain[0].notes)


def test_faster_decay_of_large_negative_shocks_is_found():
    y = simulate(lambda y, u: (0.6 if u < -1 else 0.95) * y + u, n=800)
    test = RandomCoefQAR(y).fit().asymmetry_test(null="location-scale", **OPTIONS)
    assert test.pvalue == 0.025


@pytest.mark.parametrize(
    "model",
    [
        lambda y, x: CovariateQAR(y, x, lags=2, exog_lags=1),
        lambda y, x: FourierQAR(y, terms=[Breaks(1)]),
    ],
)
def test_units_and_origin_do_not_matter(model):
    y, x = simulate(proportional), np.random.default_rng(1).standard_normal(401)
    first, second = (
        model(each, x).fit().asymmetry_test(null="location-scale", **OPTIONS)
        for each in (y, 1e3 * y + 1e5)
    )
    assert first.statistic == pytest.approx(second.statistic, rel=1e-5)
    assert first.pvalue == second.pvalue


@pytest.mark.parametrize(
    "option", [{"method": "asymptotic"}, {"transform": "khmaladze"}]
)
def test_what_it_cannot_do_is_refused_by_name(option):
    results = RandomCoefQAR(simulate(proportional)).fit()
    with pytest.raises(ValueError, match=r"location-scale.*by a bootstrap"):
        results.asymmetry_test(null="location-scale", **option)
