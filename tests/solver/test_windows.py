import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from qarstats import QuantileAR
from qarstats.dynamics.rolling import standard_errors
from qarstats.solver import solve, solve_windows, windows
from qarstats.solver.direct import solve_directly
from tests.oracles import autoregression, linear_program, loss
from tests.solver.test_exactness import KINDS, problem

QUANTILES = np.array([0.5, 0.02, 0.25, 0.26, 0.9])


def one_by_one(x, y, starts, stops):
    rows = map(slice, starts, stops)
    return [solve(x[None, :, each], y[None, each], QUANTILES) for each in rows]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("scheme", ["sliding", "expanding", "any"])
def test_short_windows_equal_separate_fits(kind, scheme):
    rng = np.random.default_rng(1)
    x, y = problem(kind, 160, rng)
    stops = np.arange(60, len(y) + 1)
    starts = stops - 60 if scheme == "sliding" else 0 * stops
    if scheme == "any":
        stops = rng.permutation(stops)
        starts = rng.integers(0, stops - 30)
    coefficients, identified = solve_windows(x.T, y, QUANTILES, starts, stops)
    for i, alone in enumerate(one_by_one(x.T, y, starts, stops)):
        rows = x[starts[i] : stops[i]].T
        assert_allclose(coefficients[i] @ rows, alone.coefficients[0] @ rows, atol=1e-6)
        assert_array_equal(identified[i], np.diag(alone.factors[0]) > 0)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("slides", [True, False])
def test_long_windows_are_optimal(kind, slides):
    x, y = problem(kind, 5100, np.random.default_rng(2))
    stops = np.arange(5000, len(y) + 1)
    starts = (stops - 5000) * slides
    coefficients, identified = solve_windows(x.T, y, QUANTILES, starts, stops)
    for i in range(0, len(starts), 6):
        rows = slice(starts[i], stops[i])
        (alone,) = one_by_one(x.T, y, starts[[i]], stops[[i]])
        assert_array_equal(identified[i], np.diag(alone.factors[0]) > 0)
        for g, tau in enumerate(QUANTILES):
            fits = coefficients[i, g], alone.coefficients[0, g]
            assert_allclose(*(loss(y[rows] - x[rows] @ b, tau) for b in fits), 1e-9)


def test_long_windows_sum_their_far_rows_and_notice_a_fit_that_strays(monkeypatch):
    rng = np.random.default_rng(3)
    x = np.vstack([np.ones(4200), rng.standard_normal(4200)])
    y = rng.standard_normal(4200)
    x[1, 4180:], y[4180:] = 500.0, 1000.0  # these rows turn the fit
    stops, whole, original = np.arange(4000, 4201), [], windows._with_all_rows
    monkeypatch.setattr(
        windows, "_with_all_rows", lambda *a: whole.extend(a[-1]) or original(*a)
    )
    for last, most in [(180, 1), (201, 202)]:
        whole.clear()
        fits, _ = solve_windows(x, y, QUANTILES, stops[:last] - 4000, stops[:last])
        assert len(whole) <= most
        rows = slice(last - 1, last + 3999)
        assert_allclose(fits[-1, 0], linear_program(x.T[rows], y[rows], 0.5), atol=1e-8)


def test_a_window_starts_from_the_last_ones_vertex():
    x, y = problem("gaussian", 400, np.random.default_rng(4))
    starts, deciles = np.arange(200), np.arange(1, 10) / 10
    warm = solve_directly(x.T[None], y[None], deciles, windows=(starts, starts + 200))
    cold = solve(x.T[None, :, :200], y[None, :200], deciles)
    assert warm.pivots < 200 * cold.pivots / 3


def test_missing_values_spoil_only_their_windows():
    x, y = problem("gaussian", 100, np.random.default_rng(5))
    y[50], starts = np.nan, np.arange(70)
    fits, _ = solve_windows(x.T, y, QUANTILES, starts, starts + 30)
    assert_array_equal(np.isnan(fits).any(axis=(1, 2)), (starts > 20) & (starts <= 50))
    with pytest.raises(ValueError, match="within the 100 rows"):
        solve_windows(x.T, y, QUANTILES, starts, starts + 32)


@pytest.mark.parametrize("cov_type", ["robust", "kernel", "iid"])
def test_standard_errors_are_those_of_a_fit_to_the_window(cov_type):
    y, quantiles = autoregression(root=0.8), np.array([0.3, 0.5])
    sample = QuantileAR(y, lags=1).fit()._fit.design.observed
    rule = ("bofinger", 1.0)
    errors = standard_errors(sample, quantiles, 120, np.array([9]), rule, cov_type)
    alone = QuantileAR(y[9:130], lags=1).fit(
        quantiles, bandwidth=rule, cov_type=cov_type
    )
    assert_allclose(errors[0], np.asarray(alone.bse)[-1])
