import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import logistic, norm

from qarstats import QARProcess, QuantileAR, RandomCoefQAR
from qarstats.dynamics import asymmetry, khmaladze
from tests.oracles import autoregression, build

GRID = np.arange(5, 96) / 100
EDGES = np.r_[0, GRID, 1]
DENSITY = norm.pdf(norm.ppf(EDGES))
SCORE = (np.diff(DENSITY) / np.diff(EDGES))[None]


@pytest.mark.parametrize(("lags", "printed"), [(2, 3.393), (3, 4.523), (4, 5.56)])
def test_the_papers_critical_values(lags, printed):
    grid = np.arange(20, 381) / 400
    motion = asymmetry.brownian_motion(np.random.default_rng(0), 10_000, grid, lags)
    assert np.quantile(
        asymmetry.statistics(motion, grid, "ks")[:, 0], 0.95
    ) == pytest.approx(printed, abs=0.1)


def test_the_transform_annihilates_the_drift():
    drift = DENSITY[None, 1:-1, None] * np.array([3.0, -40.0])
    assert_allclose(khmaladze.transform(drift, SCORE, GRID), 0, atol=1e-9)


@pytest.mark.parametrize("grid", [GRID, np.arange(1, 5) / 5])
def test_the_transform_turns_a_bridge_into_a_motion(grid):
    rng, edges = np.random.default_rng(0), np.r_[0, grid, 1]
    steps = rng.standard_normal((30_000, len(grid) + 1)) * np.sqrt(np.diff(edges))
    motion = steps.cumsum(axis=1)
    bridge = motion[:, :-1] - grid * motion[:, -1:]
    score = np.diff(norm.pdf(norm.ppf(edges))) / np.diff(edges)
    transformed = khmaladze.transform(bridge[..., None], score[None], grid)[..., 0]
    limit = asymmetry.brownian_motion(rng, 30_000, grid, 1)[..., 0]
    time = np.minimum(grid, grid[-2])
    for process in (transformed, limit):
        assert_allclose(np.cov(process.T), np.minimum.outer(time, time), atol=0.03)


def test_a_further_lag_term_is_not_blamed_on_the_first_lag():
    process = QARProcess(
        [lambda u: 3 + 0.2 * norm.ppf(u), 0.3, 0.0, 0.0, lambda u: 0.2 + 0.4 * u]
    )
    data = pd.DataFrame({"y": process.generate_sample(3000, 0)})
    results = RandomCoefQAR.from_formula("y ~ lag(y, 4)", data, lags=1).fit(0.5)
    test = results.asymmetry_test(method="asymptotic", reps=999, rng=0)
    assert test.by_slope.loc["y.L1", "pvalue"] > 0.02


def test_the_adaptive_score_estimates_the_logistic_score():
    score = khmaladze.adaptive_score(
        logistic.rvs(size=(1, 5000), random_state=0), GRID
    )[0]
    assert np.corrcoef(score, 1 - EDGES[1:] - EDGES[:-1])[0, 1] > 0.99


@pytest.mark.parametrize("norm_name", ["ks", "cm"])
@pytest.mark.parametrize(
    ("transform", "method"),
    [("khmaladze", "asymptotic"), ("khmaladze", "bootstrap"), (None, "iid-bootstrap")],
)
def test_random_slopes_are_found_and_constant_ones_are_not(
    norm_name, transform, method
):
    process = QARProcess([lambda u: 4 + norm.ppf(u), lambda u: 0.1 + 0.7 * u, 0.1])

    def test(y):
        return (
            RandomCoefQAR(y, lags=2)
            .fit(0.5)
            .asymmetry_test(norm_name, transform, method, reps=99, rng=0)
        )

    found = test(process.generate_sample(1000, 0))
    assert found.pvalue <= 0.02
    assert list(found.by_slope.index) == ["y.L1", "y.L2"]
    assert found.by_slope["pvalue"].iloc[0] <= 0.02
    assert np.median([test(autoregression(200, 0.6, s)).pvalue for s in range(5)]) > 0.1


def test_the_persistence_may_be_constant_while_the_slopes_are_not():
    rng, y = np.random.default_rng(0), np.zeros(1500)
    for t in range(2, len(y)):
        scale = max(1 + 0.25 * (y[t - 1] - y[t - 2]), 0.05)
        y[t] = 0.6 * y[t - 1] + scale * rng.standard_normal()
    options = {"method": "asymptotic", "reps": 999, "rng": 0}
    levels, differences = (k(y, lags=2).fit(0.5) for k in (RandomCoefQAR, QuantileAR))
    alone = levels.asymmetry_test(r_matrix="persistence", **options)
    assert levels.asymmetry_test(**options).pvalue < 0.01 < 0.05 < alone.pvalue
    for results, text in ((levels, "y.L1 + y.L2"), (differences, "y.L1")):
        same = results.asymmetry_test(r_matrix=text, **options)
        assert same.statistic == pytest.approx(alone.statistic)
        assert list(same.by_slope.index) == [text]


def test_one_chosen_slope_is_its_row_of_the_whole_test():
    results = RandomCoefQAR(autoregression(200, 0.6), lags=3).fit(0.5)
    for null in ("location", "location-scale"):
        options = {"null": null, "reps": 19, "rng": 0}
        row = results.asymmetry_test(**options).by_slope.loc["y.L2"]
        alone = results.asymmetry_test(r_matrix="y.L2", **options)
        assert (alone.statistic, alone.pvalue) == pytest.approx(tuple(row.iloc[:2]))


@pytest.mark.parametrize("r_matrix", ["const", "y.L1, 2 * y.L1", "root"])
def test_a_restriction_must_be_on_the_lags(r_matrix):
    with pytest.raises(ValueError, match="r_matrix must"):
        QuantileAR(autoregression()).fit().asymmetry_test(r_matrix=r_matrix)


def test_every_model_has_the_test(kind):
    test = build(kind, autoregression(150, 0.6)).fit(0.5).asymmetry_test(reps=19, rng=0)
    assert 0 < test.pvalue <= 1
    assert "Khmaladze" in str(test)


def test_the_untransformed_process_has_no_limit_law():
    with pytest.raises(ValueError, match="transform='khmaladze'"):
        QuantileAR(autoregression()).fit().asymmetry_test(
            transform=None, method="asymptotic"
        )


def test_the_lengths_of_the_rows_of_r_matrix_do_not_matter():
    res = QuantileAR(np.random.default_rng(0).standard_normal(200), lags=2).fit(0.5)
    plain, scaled = (
        res.asymmetry_test(r_matrix=rows, reps=1, rng=0).statistic
        for rows in ("y.L1, D.y.L1", [[0, -3, 0], [0, 0, 100]])
    )
    assert scaled == pytest.approx(plain)
