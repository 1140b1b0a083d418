import numpy as np
import pytest
from numpy.testing import assert_allclose

from qarstats.solver import is_unique, slabs, solve
from tests.oracles import dickey_fuller, linear_program, loss, policy_rate

QUANTILES = np.array([0.5, 0.001, 0.02, 0.1, 0.25, 0.26, 0.75, 0.9, 0.999])


def problem(kind, n, rng):
    k = rng.integers(1, 8)
    x = np.column_stack([np.ones(n), rng.standard_normal((n, k))])
    y = x.sum(axis=1) + rng.standard_normal(n)
    if kind == "heavy tails":
        x, y = dickey_fuller(rng.standard_cauchy(n).cumsum(), k)
    elif kind == "rounded":
        x, y = x.round(), y.round()
    elif kind == "repeated rows":
        rows = rng.integers(0, 25, n)
        x, y = x[rows], y[rows]
    elif kind == "many zeros":
        x, y = dickey_fuller(policy_rate(n, rng), k)
    elif kind == "near collinear":
        x = np.column_stack([x, x[:, 1] + 1e-6 * rng.standard_normal(n)])
    elif kind == "dummies":
        x = np.column_stack([x, np.arange(n) == 7, np.arange(n) % 4 == 1])
    elif kind == "heteroskedastic":
        y = np.exp(2 * x[:, 1]) * rng.standard_normal(n)
    elif kind == "nearly tied":
        x, y = x.round(), y.round() + 1e-8 * rng.standard_normal(n)
    return x, y


KINDS = [
    "gaussian",
    "heavy tails",
    "rounded",
    "repeated rows",
    "many zeros",
    "near collinear",
    "dummies",
    "heteroskedastic",
    "nearly tied",
]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("n", "cases"), [(40, 8), (300, 4), (3000, 1)])
def test_objective_equals_linprog(kind, n, cases):
    rng = np.random.default_rng(n)
    for _ in range(cases):
        x, y = problem(kind, n, rng)
        fits = solve(x.T[None], y[None], QUANTILES).coefficients[0]
        for tau, ours in zip(QUANTILES, fits, strict=True):
            best = loss(y - x @ linear_program(x, y, tau), tau)
            # Near-collinear coefficients are huge, and float64 must round them.
            rounding = 4e-16 * len(ours) * (np.abs(x) @ np.abs(ours)).max()
            assert loss(y - x @ ours, tau) <= best * (1 + 1e-9) + rounding


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n", [60, 700, 30_000])
def test_dual_certifies_the_optimum(kind, n):
    x, y = problem(kind, n, np.random.default_rng(n))
    grid = np.linspace(0.02, 0.98, 49)
    fit = solve(x.T[None], y[None], grid, dual=True)
    for tau, beta, dual in zip(grid, fit.coefficients[0], fit.duals[0], strict=True):
        assert dual.min() >= 0
        assert dual.max() <= 1
        psi = dual - (1 - tau)
        assert_allclose(psi @ x / np.abs(x).sum(axis=0), 0, atol=1e-9)
        resid = y - x @ beta
        assert psi @ resid == pytest.approx(loss(resid, tau), rel=1e-9)


@pytest.mark.parametrize("width", [1, 7, 8, 9, 16, 17, 33])
def test_a_batch_of_any_width_and_mixed_ranks_equals_linprog(width):
    rng = np.random.default_rng(width)
    x, y = rng.standard_t(3, (4, width, 90)), rng.standard_t(3, (4, 90)).round()
    ranks = [width, width // 2 + 1, width, 1]
    x[:, 0], x[1, ranks[1] :], x[3, 1:] = 1.0, 0.0, 2.0
    fits = solve(x, y, QUANTILES[:4]).coefficients
    for design, response, fit, rank in zip(x, y, fits, ranks, strict=True):
        for tau, ours in zip(QUANTILES[:4], fit, strict=True):
            best = linear_program(design[:rank].T, response, tau)
            assert loss(response - ours @ design, tau) == pytest.approx(
                loss(response - best @ design[:rank], tau), rel=1e-9
            )


@pytest.mark.parametrize("kind", ["rounded", "dummies", "many zeros"])
def test_answer_does_not_depend_on_the_other_quantiles(kind):
    x, y = problem(kind, 200, np.random.default_rng(1))
    grid = np.arange(1, 20) / 20
    together = solve(x.T[None], y[None], grid).coefficients[0]
    alone = [solve(x.T[None], y[None], np.array([q])).coefficients[0, 0] for q in grid]
    assert_allclose(together, alone, atol=1e-9)


@pytest.mark.parametrize(
    ("values", "unique"),
    [
        ([1, 2, 3], True),
        ([1, 2, 3, 4], False),
        ([1, 2, 2, 3], True),
        ([2, 2, 3, 3], False),
        ([1, 2, 2, 2, 2, 3], True),
    ],
)
def test_uniqueness_of_a_median(values, unique):
    x, y, half = np.ones((1, len(values))), np.array(values, float), np.array([0.5])
    fit = solve(x[None], y[None], half, vertices=True)
    assert is_unique(x, y, half, fit)[0] == unique


def test_dependent_column_gets_zero_and_bad_data_nan():
    x, y = problem("gaussian", 80, np.random.default_rng(0))
    twice = np.column_stack([x[:, :2], 2 * x[:, 1], x[:, 2:]]).T
    fit = solve(np.array([twice, twice]), np.array([y, y * np.nan]), QUANTILES[:1])
    expected = np.insert(linear_program(x, y, 0.5), 2, 0)
    assert_allclose(fit.coefficients[0, 0], expected, atol=1e-9)
    assert np.isnan(fit.coefficients[1]).all()


def test_one_huge_outlier_costs_no_digits():
    x, y = problem("gaussian", 500, np.random.default_rng(0))
    moderate, huge = y.copy(), y.copy()
    moderate[3], huge[3] = 100, 1e14
    fit = solve(np.array([x.T, x.T]), np.array([moderate, huge]), np.array([0.3, 0.5]))
    assert_allclose(fit.coefficients[0], fit.coefficients[1], atol=1e-10)


@pytest.mark.parametrize("kind", KINDS)
def test_slabs_give_the_answer_of_the_whole_problem(kind, monkeypatch):
    x, y = problem(kind, 30_000, np.random.default_rng(0))
    grid = np.random.default_rng(0).permutation(np.arange(1, 100, 2) / 100)
    whole = solve(x.T[None], y[None], grid, vertices=True)
    monkeypatch.setattr(slabs, "LEAST_ROWS", 0)
    parts = solve(x.T[None], y[None], grid, vertices=True)
    assert parts.pivots != whole.pivots
    for tau, ours, theirs in zip(
        grid, parts.coefficients[0], whole.coefficients[0], strict=True
    ):
        assert loss(y - x @ ours, tau) == pytest.approx(
            loss(y - x @ theirs, tau), rel=1e-10
        )
    assert_allclose(parts.factors, whole.factors, rtol=1e-6, atol=1e-6)
    assert_allclose(parts.centres, parts.coefficients @ x.mean(axis=0), atol=1e-7)
    assert_allclose(
        (x[parts.bases[0]] * parts.coefficients[0][:, None]).sum(axis=2),
        y[parts.bases[0]],
        atol=1e-6,
    )
