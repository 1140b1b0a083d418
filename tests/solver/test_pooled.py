"""The fit with an intercept for each group is that of the design with dummies."""

import numpy as np
import pytest
from scipy.optimize import linprog

from qarstats.solver import Pool, solve, solve_pooled

QUANTILES = np.array([0.5, 0.02, 0.1, 0.25, 0.9])


def problem(kind, seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 40, rng.integers(2, 9))
    sizes[0] += 8
    x = rng.normal(size=(rng.integers(1, 5), sizes.sum()))
    y = x[-1] + rng.standard_t(2, sizes.sum())
    if kind == "rounded":
        x, y = x.round(), y.round()
    elif kind == "floor":
        x, y = 1.0 * (x > 0), np.maximum(y.round(), 0)
    elif kind == "scales":
        y *= np.repeat(10.0 ** rng.integers(-4, 5, len(sizes)), sizes)
    elif kind == "levels":
        y += np.repeat(1e5 * rng.normal(size=len(sizes)), sizes)
        x[0] *= 1e6
    weights = rng.exponential(size=len(y)) if seed % 2 else np.ones(len(y))
    return x, y, sizes, weights


def with_dummies(x, sizes):
    return np.vstack([np.repeat(np.eye(len(sizes)), sizes, axis=1), x])


def loss(design, y, weights, coefficients):
    resid = y - coefficients @ design
    return (resid * (QUANTILES[:, None] - (resid < 0))) @ weights


@pytest.mark.parametrize("kind", ["plain", "rounded", "floor"])
@pytest.mark.parametrize("seed", [0, 1])
def test_the_loss_is_that_of_highs(kind, seed):
    x, y, sizes, weights = problem(kind, seed)
    design = with_dummies(x, sizes)
    fit = np.hstack(Pool(x, y, sizes).solve(QUANTILES, weights))
    duals = [
        linprog(
            -y,
            A_eq=design,
            b_eq=np.zeros(len(design)),
            bounds=np.outer(weights, [tau - 1.0, tau]),
        )
        for tau in QUANTILES
    ]
    best = [-each.fun for each in duals]
    np.testing.assert_allclose(loss(design, y, weights, fit), best, rtol=1e-9)


@pytest.mark.parametrize("kind", ["plain", "rounded", "floor", "scales", "levels"])
def test_the_loss_is_that_of_the_dense_solver(kind):
    for seed in range(40):
        x, y, sizes, weights = problem(kind, seed)
        design = with_dummies(x, sizes)
        fit = np.hstack(Pool(x, y, sizes).solve(QUANTILES, weights))
        dense = solve((design * weights)[None], (y * weights)[None], QUANTILES)
        np.testing.assert_allclose(
            loss(design, y, weights, fit),
            loss(design, y, weights, dense.coefficients[0]),
            rtol=1e-9,
        )


def test_a_fit_does_not_depend_on_the_other_quantiles():
    rng = np.random.default_rng(0)
    x, y = 1.0 * (rng.normal(size=(2, 200)) > 0), rng.normal(size=200)
    pool = Pool(x, y, np.full(5, 40))  # neither intercepts nor slopes are unique
    together = np.hstack(pool.solve(QUANTILES))
    alone = [np.hstack(pool.solve(np.array([tau])))[0] for tau in QUANTILES]
    np.testing.assert_allclose(together, alone, atol=1e-12)


def test_a_column_that_the_intercepts_span_gets_no_slope():
    x, y, sizes, _ = problem("plain", 0)
    constant = np.repeat(np.arange(len(sizes)) / 7, sizes)
    pool = Pool(np.vstack([constant, x, x[0] + constant]), y, sizes)
    assert pool.identified.tolist() == [False, *[True] * len(x), False]
    intercepts, slopes = pool.solve(QUANTILES)
    plain = Pool(x, y, sizes).solve(QUANTILES)
    np.testing.assert_allclose(intercepts, plain[0])
    np.testing.assert_allclose(slopes, np.pad(plain[1], [(0, 0), (1, 1)]))


def test_without_slopes_the_intercepts_are_the_groups_quantiles():
    y = np.random.default_rng(0).normal(size=(3, 37))
    intercepts, _ = Pool(np.ones((1, y.size)), y.ravel(), np.full(3, 37)).solve(
        QUANTILES
    )
    expected = np.quantile(y, QUANTILES, axis=1, method="inverted_cdf")
    np.testing.assert_allclose(intercepts, expected)


def test_copies_of_a_regression_have_its_own_coefficients():
    rng = np.random.default_rng(0)
    x, y = np.vstack([np.ones(61), rng.normal(size=(2, 61))]), rng.normal(size=61)
    weights = rng.exponential(size=61)
    (alone,) = solve_pooled([x], [y], QUANTILES, [weights])
    pooled = solve_pooled([x, x], [y, y + 3.0], QUANTILES, [weights, weights])
    np.testing.assert_allclose(pooled, [alone, alone + np.array([3.0, 0.0, 0.0])])
