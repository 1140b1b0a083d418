import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from qarstats import CovariateQAR, FourierQAR, QuantileAR
from qarstats.bootstrap import process
from qarstats.bootstrap import process as moments
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.null import RESCALED, fit_null
from qarstats.bootstrap.pvalues import interval_end
from qarstats.dynamics import likelihood as empirical_likelihood
from qarstats.dynamics.likelihood import (
    SimulatedLaw,
    approximate_ratios,
    likelihood_ratios,
)
from qarstats.results.results import fit_of
from tests.oracles import autoregression, build, dickey_fuller, linear_program


def ratio(x, resid, tau):
    """The ratio by a general optimiser on Owen's extended logarithm."""
    z = np.linalg.qr(x)[0] * (tau - (resid < 0))[:, None]
    n = len(z)

    def objective(multiplier):
        mass = 1 + z @ multiplier
        inside = np.maximum(mass, 1 / n)
        below = (mass - inside) * n
        return -np.sum(np.log(inside) + below - below**2 / 2), -z.T @ (
            (1 - below) / inside
        )

    return (
        -2
        * minimize(
            objective, np.zeros(x.shape[1]), jac=True, options={"maxiter": 60}
        ).fun
    )


def brute_force(x, y, root, tau):
    """The least ratio over every cell, each of which touches some vertex."""
    others, target, cells = np.delete(x, 1, axis=1), y - root * x[:, 1], {}
    k = others.shape[1]
    for basis in map(list, itertools.combinations(range(len(y)), k)):
        for nudge in itertools.product([-1e-7, 1e-7], repeat=k):
            resid = target - others @ np.linalg.solve(
                others[basis], target[basis] + nudge
            )
            if abs((resid < 0).mean() - tau) < 0.25:
                cells[(resid < 0).tobytes()] = resid
    return min(ratio(x, resid, tau) for resid in cells.values())


def profile(y, lags, tau):
    results = QuantileAR(y, lags=lags).fit(tau)
    fit = fit_of(results)
    options = fit.quantiles, fit.estimates.rule, Resampling(1, 0)
    return likelihood_ratios(fit.design.observed, *options)[0]


@pytest.mark.parametrize(("seed", "tau"), [(0, 0.5), (1, 0.5), (2, 0.25)])
def test_first_order_profile_is_exact(seed, tau):
    y, roots = autoregression(40, 0.8, seed), np.array([0.55, 0.8, 1.0])
    expected = [brute_force(*dickey_fuller(y, 1), root, tau) for root in roots]
    ours = profile(y, 1, tau)
    assert_allclose(ours._profiles(ours._restricted(roots)), expected, atol=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_search_lies_between_brute_force_and_its_start(seed):
    y = autoregression(20, 0.6, seed)
    x, response = dickey_fuller(y, 2)
    ours = profile(y, 2, 0.5)
    (found,) = ours._profiles(ours._restricted(0.8))
    others, target = x[:, [0, 2]], response - 0.8 * x[:, 1]
    start = ratio(x, target - others @ linear_program(others, target, 0.5) + 1e-9, 0.5)
    best = brute_force(x, response, 0.8, 0.5)
    assert best - 1e-6 <= found <= start + 1e-6
    assert found <= best + 0.5


@pytest.mark.parametrize("method", ["bootstrap", "asymptotic"])
def test_the_test_rejects_outside_the_interval_and_not_at_its_ends(kind, method):
    results = build(kind, autoregression(120, 0.9), lags=2).fit(0.4)
    options = {"method": method, "reps": 99, "rng": 0}
    row = results.el_confint(**options).iloc[0]
    assert row.lower < results.persistence < row.upper
    assert row.lower**row.half_life_lower == pytest.approx(0.5)
    for end, sign in ((row.lower, -1), (row.upper, 1)):
        assert results.el_test(end, **options).pvalue > 0.05
        for step in (1e-4, 3e-3, 0.02, 0.5):
            assert results.el_test(end + sign * step, **options).pvalue <= 0.05


def test_zero_outside_the_hull_is_an_infinite_ratio():
    test = QuantileAR(autoregression(), lags=1).fit(0.5).el_test(1e6, reps=99, rng=0)
    assert (test.statistic, test.pvalue) == (np.inf, 0.01)


def test_an_unbounded_side_is_infinite():
    limits = (
        QuantileAR(autoregression(), lags=1).fit(0.5).el_confint(0.01, reps=19, rng=0)
    )
    assert limits[["lower", "upper"]].iloc[0].tolist() == [-np.inf, np.inf]


def test_the_hull_reaches_an_island_beyond_a_gap():
    def excess(distance):
        return -0.1 if 2.3 < distance < 2.32 else distance - 2

    assert interval_end(excess, 0.0, 1.0) == pytest.approx(2.32, abs=1e-4)


def test_the_cutoff_is_larger_at_a_unit_root_and_chi_squared_far_from_it():
    results = QuantileAR(autoregression(1000), lags=1).fit(0.5)
    near, far = (
        results.el_test(root, rng=0).critical_values["5%"].item() for root in (1, 0.3)
    )
    assert near == pytest.approx(2.67**2, rel=0.15)
    assert far == pytest.approx(3.84, rel=0.15)


def test_covariates_leave_the_cutoff_moderate_at_an_explosive_root():
    x, u = np.random.default_rng(0).standard_normal((2, 200))
    test = (
        CovariateQAR(np.cumsum(x / 2 + u), x, lags=1)
        .fit(0.5)
        .el_test(1.03, reps=199, rng=0)
    )
    assert test.critical_values["5%"].item() < 7


def test_a_chosen_frequency_raises_the_cut_off():
    y = autoregression(seed=0)
    chosen = FourierQAR(y, lags=1).fit(0.5)
    known = FourierQAR(y, lags=1, frequency=chosen.frequency).fit(0.5)
    higher, lower = (
        results.el_test(1.0, rng=1).critical_values["5%"].item()
        for results in (chosen, known)
    )
    assert higher > lower + 0.4


@pytest.mark.parametrize("lags", [1, 2])
def test_rounding_does_not_reject_a_true_unit_root(lags):
    walks = [np.round(2 * autoregression(seed=seed)) for seed in range(20)]
    fits = [QuantileAR(y, lags=lags).fit([0.2, 0.5]) for y in walks]
    pvalues = np.array([fit.el_test(1.0, reps=99, rng=0).pvalue for fit in fits])
    assert (pvalues <= 0.05).mean() <= 0.1


def test_the_cut_off_allows_for_lags_that_the_chosen_order_lacks():
    shocks = np.random.default_rng(0).standard_normal(301)
    y = (shocks[1:] - 0.8 * shocks[:-1]).cumsum()
    results = QuantileAR(y, lags="bic").fit(0.5)
    null = fit_null(results.model.specification.design, None, RESCALED).at_root(1.0)
    assert len(null.dynamics) >= results.model.lags
    white = QuantileAR(shocks.cumsum(), lags=1).fit(0.5)
    higher, lower = (
        fit.el_test(1.0, rng=0).critical_values["5%"].item() for fit in (results, white)
    )
    assert higher > lower + 1


def test_the_simulated_ratio_follows_the_exact_one_under_changing_volatility():
    rng, pairs = np.random.default_rng(0), []
    scale = 1 + 4 * np.exp(-0.5 * ((np.arange(400) - 140) / 30) ** 2)
    for _ in range(40):
        results = QuantileAR((scale * rng.normal(size=400)).cumsum(), lags=1).fit(0.2)
        regression = fit_of(results).design.observed
        level = regression.projected_level[:, regression.response[0].argsort()]
        simulated = approximate_ratios(
            -level.cumsum(axis=1), regression, np.array([0.2])
        )
        pairs.append((results.el_test(1, "asymptotic").statistic, simulated.item()))
    exact, simulated = np.transpose(pairs)
    assert np.corrcoef(exact, simulated)[0, 1] > 0.98
    assert simulated.mean() == pytest.approx(exact.mean(), rel=0.1)


def test_intervals_depend_on_neither_workers_nor_what_was_prepared(monkeypatch):
    def limits(n_jobs):
        results = QuantileAR(autoregression(120, 0.9), lags=2).fit([0.3, 0.6])
        return results.el_confint(reps=199, rng=0, n_jobs=n_jobs).to_numpy().tolist()

    expected = limits(1)
    assert limits(2) == expected
    monkeypatch.setattr(SimulatedLaw, "prepare", lambda *_: None)
    assert limits(2) == expected


def test_a_figure_reuses_the_intervals_of_the_same_options(monkeypatch):
    results = QuantileAR(autoregression(80, 0.8), lags=1).fit([0.3, 0.6])
    first = results.el_confint(reps=39, rng=0)
    expected = first.copy()
    first.loc[:, "lower"] = np.nan
    monkeypatch.setattr(empirical_likelihood, "least_ratio", None)
    assert results.el_confint(reps=39, rng=0, n_jobs=2).equals(expected)
    for options in ({"reps": 39, "rng": 0}, {"reps": 39}):
        (band,) = results.plot_persistence(**options).axes[0].collections
        heights = band.get_paths()[0].vertices[:, 1]
        assert set(heights) == {*expected.lower, *expected.upper}
    for other in ({"rng": 1}, {"rng": None}, {"reps": 59}, {"alpha": 0.1}):
        with pytest.raises(TypeError, match="not callable"):
            results.el_confint(**{"reps": 39, "rng": 0} | other)


@pytest.mark.parametrize("root", [0.5, 1.0])
def test_seasons_may_be_projected_out_once(root, monkeypatch):
    y, x = autoregression(120, 0.9), autoregression(120, 0.0, 1)
    model = CovariateQAR(y, x, lags=2, seasonal=True, period=6, hold_back=9)
    design = model.specification.design
    null = fit_null(design, None, RESCALED).at_root(root)

    def draws():
        draw = process.moments(design, null, lambda sums, _: sums)
        return draw(np.random.default_rng(0), 5)

    once = draws()
    monkeypatch.setattr(moments, "_set_aside", lambda whole: (whole, np.empty(0)))
    assert_allclose(once, draws(), atol=1e-10)
