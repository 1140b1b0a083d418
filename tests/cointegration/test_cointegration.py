"""The tests of adjustment: their statistics, their invariance and their words."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.ardl import UECM

from benchmarks.long_run_designs import System, simulate
from qarstats import (
    Breaks,
    Fourier,
    QuantileARDL,
    panel_unit_root_test,
    unit_root_table,
)
from qarstats.cointegration.diagnostics import null_notes
from qarstats.cointegration.test import NO_COINTEGRATION
from tests.oracles import autoregression

FEW = {"reps": 39, "rng": 0}
TESTS = ["cointegration_test", "unit_root_test", "ks_test", "cm_test", "ols_test"]


def sample(system=None, root=0.7, n=200, seed=0):
    return simulate(np.random.default_rng(seed), n, system or System(), root)


def test_the_least_squares_t_ratio_is_that_of_the_uecm():
    y, x = sample(System(2))
    frame = pd.DataFrame(x, columns=["a", "b"])
    theirs = UECM(pd.Series(y, name="y"), 3, frame, {"a": 2, "b": 1}, "ct").fit()
    model = QuantileARDL(y, frame, lags=3, exog_lags={"a": 2, "b": 1}, trend="ct")
    ours = model.fit(0.5).ols_test(**FEW)
    assert ours.statistic == pytest.approx(theirs.tvalues["y.L1"])


@pytest.mark.parametrize("name", [*TESTS, "long_run_equality_test"])
def test_no_pvalue_depends_on_units_or_origins(name):
    y, x = sample(System(2, feedback=0.4), root=0.97, n=120)
    first, second = (
        getattr(QuantileARDL(*data).fit([0.25, 0.5, 0.75]), name)(**FEW)
        for data in ((y, x), (1e4 * y + 3e6, x * [1e-5, -70.0] + [0.2, 1e5]))
    )
    np.testing.assert_allclose(first.statistic, second.statistic, rtol=1e-5)
    np.testing.assert_array_equal(first.pvalue, second.pvalue)
    np.testing.assert_allclose(first.critical_values, second.critical_values, 1e-4)


@pytest.mark.parametrize(
    ("system", "low", "high"),
    [
        (System(own_roots=(0.3,)), -3.05, -2.7),
        (System(drift=2.0), -3.6, -3.25),
    ],
)
def test_the_regressors_own_dynamics_set_the_critical_value(system, low, high):
    """Dickey and Fuller's are -2.88 with a constant, and -3.43 with a trend."""
    res = QuantileARDL(*sample(system, 1.0), lags=1, exog_lags=1).fit(0.5)
    assert low < res.ols_test(reps=999, rng=0).critical_values["5%"].item() < high


def test_unrelated_walks_seldom_pass_for_cointegrated():
    pvalues = [
        QuantileARDL(*sample(root=1.0, n=80, seed=seed))
        .fit(0.5)
        .cointegration_test(reps=19, rng=seed)
        .pvalue
        for seed in range(40)
    ]
    assert np.mean(np.array(pvalues) <= 0.05) <= 0.125 and 0.4 < np.mean(pvalues) < 0.65


def test_fast_adjustment_is_not_taken_for_a_moving_average():
    results = (QuantileARDL(*sample(seed=seed)).fit(0.5) for seed in range(25))
    assert all(res.cointegration_test(reps=19, rng=0).pvalue <= 0.05 for res in results)


def test_the_outcome_tells_cointegration_from_its_two_look_alikes():
    def words(y, x):
        outcome = QuantileARDL(y, x).fit(0.5).cointegration_test(**FEW)
        return outcome.pvalue, " ".join([outcome.interpretation, *outcome.notes])

    y, x = sample()
    pvalue, said = words(y, x)
    assert pvalue <= 0.05 and said.endswith("towards a long-run relation with x1.")
    pvalue, said = words(autoregression(200, 0.6, seed=5), x)
    assert pvalue <= 0.05 and "stationary by itself" in said and "no evidence" in said
    pvalue, said = words(*sample(System(impact=0.0, adjusts=0.3), 1.0))
    assert pvalue > 0.05 and "It is the regressor x1 that adjusts" in said
    pvalue, said = words(*sample(System(impact=1.0, adjusts=0.3), 1.0))
    assert pvalue <= 0.05 and "It is the regressor x1 that adjusts" in said
    assert "moves back" not in said


@pytest.mark.parametrize(
    "options",
    [
        {"terms": [Breaks(1)]},
        {"terms": [Fourier()], "trend": "ct"},
        {"seasonal": True, "period": 4, "lags": "maic"},
        {"fixed": np.arange(200) == 90, "lags": 2},
    ],
)
def test_it_finds_a_relation_beside_other_terms_and_gaps(options):
    y, x = sample(System(feedback=0.4), root=0.6)
    y[40], x[150] = np.nan, np.nan
    res = QuantileARDL(y, x, missing="drop", **options).fit(0.5)
    assert res.cointegration_test(**FEW).pvalue <= 0.05
    lower, upper = res.long_run_conf_int(0.01, reps=39).loc["x1"]
    assert 0.0 < lower < 1.0 < upper < 2.0


def test_a_series_that_grows_is_not_called_stationary():
    y, x = simulate(np.random.default_rng(0), 200, System(drift=1.0))
    *_, notes = NO_COINTEGRATION.overall(QuantileARDL(y, x).specification.design)
    assert "stationary by itself" not in " ".join(notes)


def test_a_drift_that_stops_and_a_noisy_walk_are_noted():
    (y, x), rng = sample(root=1.0), np.random.default_rng(1)
    for series, words in (
        (y + 1.5 * np.minimum(np.arange(200), 50), "rate of growth changes"),
        (0.15 * y + rng.normal(size=200), "beneath noise"),
        (sample(root=0.3)[0], None),
    ):
        notes = " ".join(null_notes(QuantileARDL(series, x).specification.design))
        assert words in notes if words else not notes


@pytest.mark.parametrize(
    ("system", "root", "least", "most"),
    [
        (System(own_law="ARMA"), 1, 0.8, 1),
        (System(impact=3.0, noise=1.0), 1, 0.8, 1),
        (System(), 0.7, 0, 0.2),
    ],
)
def test_noise_that_passes_for_adjustment_is_noted(system, root, least, most):
    def is_noted(seed):
        rng = np.random.default_rng(seed)
        y, x = simulate(rng, 200, system, root)
        *_, notes = NO_COINTEGRATION.overall(QuantileARDL(y, x).specification.design)
        return "noise" in " ".join(notes)

    assert least <= np.mean([is_noted(seed) for seed in range(30)]) <= most


def test_shocks_that_grow_with_the_level_are_noted_at_the_quantiles_alone():
    rng = np.random.default_rng(0)
    y, x = simulate(rng, 600, System(), 0.8, lambda gap, x: max(1 + 0.25 * gap, 0.1))
    res = QuantileARDL(y, x).fit(0.1)
    assert "outer quantiles" in " ".join(res.unit_root_test(**FEW).notes)
    assert not res.cointegration_test(**FEW).notes


def test_fourier_terms_are_tested_beside_the_regressors():
    y, x = sample(root=1.0)
    wave = 25 * np.sin(2 * np.pi * 3 * np.arange(200) / 200)
    for series, needed in ((y, False), (y + wave, True)):
        res = QuantileARDL(series, x, terms=[Fourier()]).fit(0.5)
        assert (res.frequency_test(**FEW).pvalue <= 0.05) == needed


def test_workers_change_no_digit():
    res = QuantileARDL(*sample(System(feedback=0.4), 0.95)).fit(0.5)
    one, two = (res.cointegration_test(reps=599, rng=0, n_jobs=n) for n in (1, 2))
    pd.testing.assert_frame_equal(one.to_frame(), two.to_frame(), check_exact=True)


def test_what_is_about_one_root_refuses_by_name():
    y, x = sample()
    res = QuantileARDL(y, x).fit(0.5)
    refusing = [
        "adaptive_test",
        "rank_test",
        "nonlinear_test",
        "el_test",
        "el_confint",
        "delta_squared",
        "local_power",
        "plot_local_power",
        "plot_persistence",
        "asymmetry_test",
        "stability_test",
    ]
    for name in refusing:
        assert "QuantileARDL" in getattr(res, name).__doc__
        with pytest.raises(
            ValueError, match=f"^{name} is not available for QuantileARDL"
        ):
            getattr(res, name)(*[1.0] * (name in ("el_test", "local_power")))
    with pytest.raises(ValueError, match="For QuantileARDL, method must be one of"):
        res.ols_test(method="asymptotic")
    for function in (unit_root_table, panel_unit_root_test):
        with pytest.raises(ValueError, match="model=QuantileARDL is not available"):
            function(pd.DataFrame({"a": y, "b": -y}), model=QuantileARDL, exog=x)


@pytest.mark.filterwarnings("ignore:The density is undefined")
def test_a_series_that_often_rests_is_not_taken_for_cointegrated():
    def rejects(seed):
        rng = np.random.default_rng(seed)
        y = np.cumsum(rng.normal(size=100) * (rng.random(100) > 0.7))
        model = QuantileARDL(y, rng.normal(size=100).cumsum(), lags=1, exog_lags=1)
        return model.fit(0.5).cointegration_test(reps=19, rng=seed).pvalue <= 0.05

    assert np.mean([rejects(seed) for seed in range(80)]) < 0.12


def test_saved_results_keep_their_null(tmp_path):
    res = QuantileARDL(*sample()).fit(0.5)
    res.save(tmp_path / "whole")
    res.save(tmp_path / "bare", remove_data=True)
    test = res.load(tmp_path / "whole").ols_test(reps=19, rng=0)
    assert test.null_hypothesis.startswith("No cointegration")
    with pytest.raises(ValueError, match="not available for QuantileARDL"):
        res.load(tmp_path / "bare").plot_persistence()
