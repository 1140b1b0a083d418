"""The long-run slopes' intervals and their test of equality, the summary and the figure."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.optimize import linprog, minimize
from scipy.signal import lfilter

from benchmarks.long_run_designs import System, simulate
from qarstats import QuantileARDL
from qarstats.bootstrap.engine import Resampling
from qarstats.cointegration.equality import _drift_notes
from qarstats.cointegration.intervals import SlopeTest
from qarstats.cointegration.report import _disagreement
from qarstats.results.results import fit_of

QUANTILES = [0.25, 0.5, 0.75]


def sample(root=0.6, n=200, count=2, scale=None):
    return simulate(np.random.default_rng(0), n, System(count), root, scale)


@pytest.fixture(scope="module")
def res():
    return QuantileARDL(*sample(), lags=1, exog_lags=1).fit(QUANTILES, cov_type="iid")


def test_the_statistic_is_the_rank_score_test_of_the_level_beside_the_gap(res):
    y, x = sample()
    design, slope, tau = res.model.specification.design, 1.1, 0.3
    kept = np.c_[
        np.ones(199), (y - slope * x[:, 0])[:-1], x[:-1, 1], np.diff(x, axis=0)
    ]
    scores = linprog(
        -np.diff(y), A_eq=kept.T, b_eq=(1 - tau) * kept.sum(axis=0), bounds=(0, 1)
    ).x
    level = x[:-1, 0] - kept @ np.linalg.lstsq(kept, x[:-1, 0], rcond=None)[0]
    expected = level @ scores / np.sqrt(tau * (1 - tau) * level @ level)
    test = SlopeTest(design, 0, 0.05, Resampling(19, 0))
    found = test.statistic(test.angle(slope), tau)
    assert found == pytest.approx(
        expected, rel=0.02
    )  # but for the volatility's weights


def test_with_strong_adjustment_the_interval_is_the_delta_methods():
    res = QuantileARDL(*sample(0.5, 3000, 1), lags=1, exog_lags=1).fit(0.5)
    slope, covariance = res.long_run["x1"], res.cov_params()
    gradient = np.array([1.0, slope]) / res.adjustment
    error = np.sqrt(
        gradient @ covariance.loc[["x1.L1", "y.L1"], ["x1.L1", "y.L1"]] @ gradient
    )
    assert res.long_run_bse["x1"] == pytest.approx(error)
    lower, upper = res.long_run_conf_int(reps=99).loc["x1"]
    assert lower < slope < upper
    assert upper - lower == pytest.approx(2 * 1.96 * error, rel=0.25)


def test_the_standard_errors_are_shaped_as_the_slopes_and_outlive_the_data(res):
    errors, bare = res.long_run_bse, res[QUANTILES]
    assert errors.index.equals(res.long_run.index) and list(errors) == QUANTILES
    bare.remove_data()
    np.testing.assert_allclose(bare.long_run_bse, errors)


@pytest.mark.parametrize("sizes", [np.repeat([1, 3], 150), np.linspace(1, 2.5, 300)])
def test_an_interval_holds_when_turbulence_coincides_with_a_drifting_regressor(sizes):
    rng = np.random.default_rng(0)
    x = rng.normal(0.3, size=300).cumsum()
    shocks = rng.normal(size=300) * sizes
    res = QuantileARDL(x + lfilter([1], [1, -0.5], shocks), x).fit(0.1)
    lower, upper = res.long_run_conf_int(reps=39).loc["x1"]
    assert lower < res.long_run["x1"] < 1 - 2 * res.long_run_bse["x1"]
    assert 1 < upper < 1.3
    assert "The volatility changes" in str(res.summary())


def test_without_adjustment_the_interval_is_unbounded():
    limits = QuantileARDL(*sample(1.0, count=1)).fit(0.5).long_run_conf_int()
    assert limits.loc["x1"].tolist() == [-np.inf, np.inf]


def test_intervals_are_shaped_as_conf_int_and_follow_the_units(res):
    limits, (y, x) = res.long_run_conf_int(reps=39), sample()
    assert limits.index.names == res.conf_int().index.names
    assert list(limits) == [0, 1] and limits.index[1] == (0.25, "x2")
    other = QuantileARDL(1e3 * y + 5e4, x / 50 - 3, lags=1, exog_lags=1).fit(QUANTILES)
    np.testing.assert_allclose(other.long_run_conf_int(reps=39), 5e4 * limits, 1e-4)
    wider = res.long_run_conf_int(0.01, reps=39)
    assert (wider[0] <= limits[0]).all() and (wider[1] >= limits[1]).all()


@pytest.mark.parametrize("params", [None, "x2", ["x1"]])
def test_the_equality_statistic_is_the_least_wald_statistic_of_common_slopes(
    res, params
):
    names = np.atleast_1d(params or ["x1", "x2"])

    def wald(slopes):
        rows = np.zeros((len(names), len(res.params)))
        for row, name, slope in zip(rows, names, slopes, strict=True):
            row[res.params.index.get_indexer([f"{name}.L1", "y.L1"])] = 1, slope
        matrix = np.kron(np.eye(3), rows)
        excess = matrix @ res.params.T.to_numpy().ravel() - np.tile(slopes, 3)
        return excess @ np.linalg.solve(
            matrix @ res.cov_params().to_numpy() @ matrix.T, excess
        )

    outcome = res.long_run_equality_test(reps=19, rng=0, params=params)
    least = minimize(wald, np.ones(len(names))).fun
    assert outcome.statistic == pytest.approx(least, rel=1e-4)
    assert outcome.df == 2 * len(names)
    assert f"({', '.join(names)})" in outcome.null_hypothesis


@pytest.mark.parametrize("params", ["y", [], ["x1", "x3"], 0])
def test_only_regressors_have_slopes_to_compare(res, params):
    with pytest.raises(ValueError, match=r"among the regressors \['x1', 'x2'\]"):
        res.long_run_equality_test(params=params)


@pytest.mark.parametrize(("drift", "rise"), [(0.3, 3), (0, 3), (0.3, 1)])
def test_differing_slopes_are_doubted_beside_a_drift_and_changing_volatility(
    drift, rise
):
    rng = np.random.default_rng(0)
    x = rng.normal(drift, size=300).cumsum()
    y = x + rng.normal(size=300) * np.repeat([1, rise], 150)
    design = QuantileARDL(y, x).specification.design
    assert bool(_drift_notes(design, ["x1"])) == (drift > 0 and rise > 1)


def test_the_two_tests_of_equality_tell_slopes_from_speeds():
    def fit(scale):
        return QuantileARDL(*sample(0.7, 1000, 1, scale)).fit([0.1, 0.5, 0.9])

    options = {"reps": 39, "rng": 0}
    res = fit(lambda gap, x: max(1 + 0.25 * gap, 0.1))
    assert res.equality_test(params="y.L1", **options).pvalue <= 0.05
    assert res.long_run_equality_test(**options).pvalue > 0.05
    res = fit(lambda gap, x: max(1 - 0.05 * x[0], 0.1))
    assert res.long_run_equality_test(**options).pvalue <= 0.05


def test_the_summary_leads_with_the_verdict_the_slopes_and_the_adjustment(res):
    text = str(res.summary())
    titles = [
        "Test of cointegration",
        "Long-run slopes",
        "Speed of adjustment",
        "The long and the short run",
        "Coeff",
    ]
    assert sorted(titles, key=text.index) == titles
    assert max(map(len, text.splitlines())) <= 80
    lower, upper = res.long_run_conf_int().loc[0.5, "x2"]
    assert f"[{lower:.4f}, {upper:.4f}]" in text
    assert (
        f"{res.adjustment[0.5]:.4f}" in text
        and f"{res.bse.loc['y.L1', 0.5]:.4f}" in text
    )
    assert "unit root" not in text.lower()


def test_the_papers_table_sums_the_short_run_and_marks_weak_adjustment():
    res = QuantileARDL(*sample(0.5, count=1), lags=3, exog_lags=2).fit(0.5)
    sums = res.t_test("D.y.L1 + D.y.L2, D.x1.L0 + D.x1.L1")
    values = [res.adjustment, res.long_run["x1"], *sums.effect]
    errors = [res.bse["y.L1"], res.long_run_bse["x1"], *sums.sd]
    cells = ["0.5", *(f"{v:.4f}" for v in values), *(f"({e:.4f})" for e in errors)]
    text = " ".join(str(res.summary()).split())
    assert " ".join(cells) in text and "is weak" not in text
    slow = QuantileARDL(*sample(0.97, count=1)).fit(0.5)
    assert "The adjustment is weak at q = 0.5" in str(slow.summary())


def test_a_bounded_interval_beside_a_test_that_finds_no_adjustment_is_noted(res):
    ends = np.array([[[0.0, 1.0]], [[-np.inf, np.inf]], [[0.0, 1.0]]])
    note = _disagreement(fit_of(res), ends, np.array([0.3, 0.3, 0.01]), 0.05)
    assert note.startswith("At q = 0.25 the rank test")
    assert "rank test" not in str(res.summary())


def test_a_summary_without_data_says_what_it_lacks(res):
    bare = res[0.5]
    bare.remove_data()
    text = str(bare.summary())
    assert "No test of cointegration is shown" in text and "Long-run slopes" in text
    assert "nan" not in text


def test_a_quantile_that_moves_away_has_no_long_run():
    y, x = sample(0.8, 2000, 1, lambda gap, x: max(1 + 0.3 * gap, 0.1))
    res = QuantileARDL(y, x, lags=1, exog_lags=1).fit([0.5, 0.9])
    assert res.adjustment[0.9] > 5 * res.bse.loc["y.L1", 0.9]
    assert np.isinf(res.long_run_conf_int(reps=19)[1]).tolist() == [False, True]
    res.remove_data()
    assert "0.9 none" in " ".join(str(res.summary()).split())


def test_the_figure_draws_the_estimates_under_the_verdict(res):
    figure = res.plot_long_run(reps=19)
    drawn = [ax.lines[0].get_ydata() for ax in figure.axes]
    np.testing.assert_allclose(drawn, [*res.long_run.to_numpy(), res.adjustment])
    assert "Cointegrated" in figure.texts[0].get_text()
    plt.close(figure)


def test_the_figure_shows_adjustment_and_slopes_only_where_the_summary_does():
    y, x = sample(0.93, 150, 1, lambda gap, x: max(1 + 0.1 * gap, 0.1))
    res = QuantileARDL(y, x, lags=1, exog_lags=1).fit([0.1, 0.3, 0.5, 0.7, 0.9])
    figure = res.plot_long_run(reps=19)
    slope, speed = figure.axes
    assert (res.adjustment > 0).any()
    assert list(np.isnan(slope.lines[0].get_ydata())) == list(res.adjustment > 0)
    assert slope.get_xlim()[1] > 0.9 and len(slope.collections[0].get_paths()) == 1
    corners = speed.collections[0].get_paths()[0].vertices
    below = [corners[corners[:, 0] == q, 1].max() < 0 for q in res.q]
    assert any(below) and below == list(res.unit_root_test(rng=0).pvalue <= 0.05)
    plt.close(figure)
