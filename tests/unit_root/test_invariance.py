"""Units and origins carry no information, so no test's outcome may depend on them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from qarstats import Breaks, CovariateQAR, Fourier, FourierQAR, QuantileAR

pytestmark = pytest.mark.filterwarnings("ignore::qarstats.QARWarning")
N, Q = 110, [0.27, 0.41, 0.53, 0.77]
TIME, RNG = np.arange(N), np.random.default_rng(1)
X = pd.Series(lfilter([1], [1, -0.5], RNG.normal(size=N)), name="x")
DUMMY = pd.Series(1.0 * (TIME % 7 < 3), name="d")
SHOCKS = RNG.standard_t(4, N) + 0.2 * X.shift(fill_value=0.0) + DUMMY
SERIES = {
    "stationary": lfilter([1], [1, -0.9, 0.3], SHOCKS),
    "walk": np.cumsum(SHOCKS.to_numpy() - 0.4) + 8.0 * (TIME > 60),
}
MODELS = {
    "trend": lambda y, c: QuantileAR(y, trend="ct"),
    "dummy": lambda y, c: QuantileAR(y, DUMMY + c, lags=2),
    "covariate": lambda y, c: CovariateQAR(y, X + c, exog_lags=1),
    "all terms": lambda y, c: CovariateQAR(
        y, X + c, exog_lags=1, trend="ct", terms=[Fourier(), Breaks(1, kind="both")]
    ),
}
OPTIONS, GRID = {"reps": 19, "rng": 0, "n_jobs": 1}, {"quantiles": Q}


def outcomes(model):
    results = model.fit(Q)
    names = ["adaptive_test", "unit_root_test", "ols_test", "rank_test"]
    names += ["nonlinear_test", "stability_test", "equality_test"]
    tests = {name: getattr(results, name)(**OPTIONS) for name in names}
    tests["el"] = results.el_test(0.9, **OPTIONS)
    tests["serial"] = results.test_serial_correlation()
    for null in ("location", "location-scale"):
        tests[null] = results.asymmetry_test(
            transform=None, null=null, **GRID, **OPTIONS
        )
    if isinstance(model, CovariateQAR):
        tests["causality"] = results.causality_test("x", **GRID, **OPTIONS)
    frames = {name: test.to_frame() for name, test in tests.items()}
    return frames | {"sides": tests["stability_test"].by_quantile[["before", "after"]]}


@pytest.mark.parametrize("series", SERIES)
@pytest.mark.parametrize("name", MODELS)
def test_outcomes_ignore_units_origins_and_a_trend_that_the_model_has(name, series):
    y = SERIES[series]
    model = MODELS[name](y, 0.0)
    line = 3.0 * TIME if model.trend == "ct" else 0.0
    moved = outcomes(MODELS[name](50.0 * (y + 1000.0 + line), 200.0))
    for test, frame in outcomes(model).items():
        assert_allclose(moved[test], frame, rtol=1e-4, atol=1e-6, err_msg=test)


@pytest.mark.parametrize("kind", ["level", "trend", "both"])
def test_the_size_of_a_given_break_does_not_move_the_order_or_the_test(kind):
    step, ramp = 1.0 * (TIME >= 60), np.maximum(TIME - 59.0, 0.0)
    shape = {"level": step, "trend": ramp, "both": step + ramp}[kind]
    tests = [
        QuantileAR(
            SERIES["stationary"] + size * shape,
            trend="ct",
            terms=[Breaks(at=60, kind=kind)],
        )
        .fit(0.52)
        .unit_root_test(**OPTIONS)
        for size in (0.0, 1000.0)
    ]
    assert_allclose(*(test.to_frame() for test in tests), rtol=1e-5)


@pytest.mark.parametrize("kind", ["level", "trend", "both"])
@pytest.mark.parametrize("n", [50, 100])
def test_a_replicate_may_break_before_the_rows_that_choose_the_order(n, kind):
    walk = np.random.default_rng(0).normal(size=n).cumsum()
    results = FourierQAR(walk, terms=[Breaks(1, kind=kind)]).fit(0.5)
    assert 0.05 < results.unit_root_test(reps=299, rng=0).pvalue <= 1.0


@pytest.mark.parametrize("size", [1e-170, 1e155])
def test_a_series_whose_squares_do_not_fit_a_double_is_refused(size):
    with pytest.raises(ValueError, match="Rescale it"):
        QuantileAR(size * SERIES["walk"])
