import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from scipy.stats import chi2, norm
from statsmodels.tsa.deterministic import DeterministicProcess

from qarstats import (
    Breaks,
    CovariateQAR,
    FourierQAR,
    QARProcess,
    QARWarning,
    QuantileAR,
    RandomCoefQAR,
)
from qarstats.bootstrap.samplers import mirrored
from qarstats.bootstrap.system import fit_system, flattened, is_random
from tests.oracles import autoregression, macro

FAST = {"quantiles": np.arange(2, 19) / 20, "reps": 39, "rng": 0}


def pair(seed=0, shift=0.0, spread=0.0, drifting=False, n=300):
    """An AR(1), and a regressor whose last value may move its centre or its scale."""
    rng = np.random.default_rng(seed)
    own, other = rng.standard_normal((2, n))
    scale = np.exp(0.12 * rng.standard_normal(n).cumsum()) if drifting else 1.0
    x = lfilter([1], [1, -0.5], scale * (0.7 * own + other))
    last = np.r_[0.0, x[:-1]]
    steps = shift * last + scale * own * np.exp(spread * last)
    return pd.DataFrame({"y": lfilter([1], [1, -0.6], steps), "x": x})


def lagged(data, formula="y ~ lag(x)", **options):
    return CovariateQAR.from_formula(formula, data, lags=1, **options).fit([0.1, 0.9])


# The statistics and their limit laws.


def test_equality_of_all_slopes_ignores_the_parametrisation():
    y = autoregression(300, 0.5)
    first, second = (
        kind(y, lags=3).fit([0.2, 0.5, 0.8]).equality_test(reps=99, rng=0)
        for kind in (QuantileAR, RandomCoefQAR)
    )
    assert first.df == 6
    assert first.statistic == pytest.approx(second.statistic)
    assert first.pvalue == second.pvalue


def test_equality_is_the_wald_test_of_all_differences():
    quantiles = [0.7, 0.2, 0.25, 0.5, 0.9]
    results = RandomCoefQAR(autoregression(300, 0.5), lags=3).fit(quantiles)
    expected = results.wald_test(np.kron(np.diff(np.eye(5), axis=0), np.eye(4)[1:]))
    for method in ("asymptotic", "bootstrap"):
        test = results.equality_test(method=method, reps=3)
        assert test.statistic == pytest.approx(expected.statistic)
        assert test.df == 12


def test_sup_wald_is_the_largest_wald_with_andrews_critical_value():
    model = RandomCoefQAR(autoregression(400, 0.5), lags=2)
    grid = np.arange(150, 851, 2) / 1000
    test = model.fit(0.5).sup_wald_test(
        "y.L2 = 0", "asymptotic", quantiles=grid, reps=20_000, rng=0
    )
    largest = (model.fit(grid).tvalues.loc["y.L2"] ** 2).max()
    assert test.statistic == pytest.approx(largest)
    assert test.critical_values["5%"].item() == pytest.approx(8.68, abs=0.35)


def test_the_wald_process_of_a_long_sample_is_the_wald_statistic():
    process = QARProcess([lambda u: 2 + 0.2 * norm.ppf(u), lambda u: 0.1 + 0.7 * u])
    results = RandomCoefQAR(process.generate_sample(20_000, 0), lags=1).fit(0.3)
    test = results.sup_wald_test("y.L1 = 0.2", quantiles=[0.3, 0.6], reps=9)
    expected = results.wald_test("y.L1 = 0.2").statistic
    assert test.process[0.3] == pytest.approx(expected, rel=0.01)


def test_equality_ignores_an_intercept_that_is_spread_over_dummies():
    y = pd.Series(autoregression(400, 0.5))
    dummies = DeterministicProcess(y.index, seasonal=True, period=4)
    spread, usual = (
        QuantileAR(y, lags=1, **options).fit([0.24, 0.51, 0.76]).equality_test(reps=9)
        for options in (
            {"trend": "n", "deterministic": dummies},
            {"seasonal": True, "period": 4},
        )
    )
    assert (spread.statistic, spread.df) == pytest.approx((usual.statistic, usual.df))


def test_a_wald_test_keeps_its_digits_at_a_high_level():
    y = autoregression(300, 0.5)
    low, high = (QuantileAR(y + c, lags=1).fit(0.5) for c in (0.0, 1e7))
    expected = low.wald_test((np.eye(2), [0.0, 0.5]))
    found = high.wald_test((np.eye(2), [0.5e7, 0.5]))
    assert found.df_denom == 2
    assert found.statistic == pytest.approx(expected.statistic, rel=1e-4)


def test_wald_test_terms_groups_a_category_as_statsmodels_does():
    data = pair().assign(s=np.resize([1, 2, 3, 4], 300))
    results = QuantileAR.from_formula("y ~ C(s)", data, lags=1).fit(0.5)
    results.use_t = True
    ours = results.wald_test_terms(skip_single=True).table
    theirs = smf.quantreg("y ~ C(s)", data).fit()
    theirs = theirs.wald_test_terms(skip_single=True, scalar=True).table
    assert (list(ours.index), list(ours)) == (list(theirs.index), list(theirs))
    assert ours.loc["C(s)", "df_constraint"] == 3
    joint = results.wald_test(np.eye(5)[2:])
    assert ours.loc["C(s)", "pvalue"] == pytest.approx(joint.pvalue)


# The bootstrap.


@pytest.mark.parametrize(
    "model",
    [
        lambda data: CovariateQAR(data["y"], data["x"], lags=3, exog_lags=2),
        lambda data: FourierQAR(data["y"] + 1e6, lags=2, terms=[Breaks(at=100)]),
        lambda data: QuantileAR.from_formula("y ~ lag(y, 4)", data, lags=1),
    ],
)
def test_the_samples_own_shocks_give_the_sample_back(model):
    design = flattened(model(pair(shift=0.3)).specification.design)
    system = fit_system(design, True)
    shocks = system.sampler.shocks[None]
    # The regressors' first shock is unknown, and its trace dies out.
    assert_allclose(system.paths(shocks)[0, :, 60:], design.paths[:, 60:], atol=1e-4)


def test_mirroring_reverses_the_ranks_and_keeps_the_values():
    assert mirrored(np.array([5.0, -1.0, 0.0, -2.0])).tolist() == [-2.0, 0.0, -1.0, 5.0]


@pytest.mark.parametrize("method", ["bootstrap", "iid-bootstrap"])
def test_with_constant_volatility_the_bootstrap_is_near_the_chi_squared_law(method):
    tests = [
        lagged(pair(seed, n=1000)).equality_test(method=method, reps=199, rng=seed)
        for seed in range(8)
    ]
    critical = np.mean([test.critical_values["10%"].item() for test in tests])
    assert critical == pytest.approx(chi2.isf(0.1, 2), rel=0.2)


@pytest.mark.filterwarnings("ignore::qarstats.QARWarning")
def test_shared_volatility_misleads_the_limit_law_and_not_the_bootstrap():
    fits = [lagged(pair(seed, drifting=True)) for seed in range(40)]
    counts = {
        method: sum(f.causality_test("x", method, **FAST).pvalue <= 0.05 for f in fits)
        for method in ("bootstrap", "asymptotic")
    }
    assert counts["bootstrap"] <= 5 < 9 <= counts["asymptotic"]


def test_only_the_methods_that_assume_constant_volatility_warn():
    y = autoregression(300, 0.5) * np.repeat([1, 4], 150)
    results = QuantileAR(y, lags=1).fit()
    assert results.equality_test(reps=9).method == "bootstrap"
    with pytest.warns(QARWarning, match="changing volatility"):
        results.equality_test(method="asymptotic")


def test_intercepts_and_false_slopes_are_rejected():
    results = RandomCoefQAR(autoregression(300, 0.5), lags=1).fit([0.25, 0.75])
    assert results.equality_test(params="const", reps=99, rng=0).pvalue == 0.01
    assert results.sup_wald_test("y.L1 = 0", **FAST).pvalue == 0.025
    assert results.sup_wald_test("y.L1 = 0.5", **FAST).pvalue > 0.1


@pytest.mark.filterwarnings("ignore::qarstats.QARWarning")
def test_pvalues_ignore_the_units_when_regressors_are_lags_of_each_other():
    data = macro()
    exog = pd.DataFrame({"du": data.unemp.diff(), "g": np.log(data.realgdp).diff()})
    critical = [
        CovariateQAR(y, exog, exog_lags=2, lags=2)
        .fit([0.25, 0.5, 0.75])
        .equality_test(reps=39, rng=0)
        .critical_values
        for y in (data.tbilrate, data.tbilrate / 100, 100 * data.tbilrate + 7)
    ]
    assert_allclose(critical[1:], [critical[0]] * 2, rtol=1e-6)


def test_a_season_is_a_function_of_the_date_and_a_coin_is_not():
    days, rng = pd.bdate_range("2000", "2015"), np.random.default_rng(0)
    for season in (days.month == 12, days.day_of_week == 0):
        assert not is_random(np.where(rng.random(len(days)) < 0.05, np.nan, season))
    for chance in (0.5, 0.02):
        assert is_random((rng.random(len(days)) < chance).cumsum() % 2.0)


def test_a_dummy_that_switches_often_counts_as_a_regressor():
    rng = np.random.default_rng(0)
    often, once = rng.integers(2, size=400), np.arange(400) >= 200
    tests = [
        QuantileAR(rng.standard_normal(400) * (1 + 2 * dummy), dummy, lags=1)
        .fit([0.1, 0.9])
        .equality_test(reps=99, rng=0)
        for dummy in (often, once)
    ]
    assert tests[0].pvalue == 0.01
    assert 'method="iid-bootstrap"' in " ".join(tests[1].notes)


def test_equality_after_apply_or_without_data_tests_the_same_estimates():
    results = QuantileAR(autoregression(root=0.5), lags=1).fit([0.25, 0.75])
    own = results.equality_test(reps=99, rng=0)
    applied = results.apply(autoregression(root=0.5, seed=1))
    test = applied.equality_test(reps=99, rng=0)
    assert (test.statistic, test.pvalue) == (own.statistic, own.pvalue)
    assert "estimates from the earlier data" in " ".join(test.notes)
    results.remove_data()
    with pytest.warns(QARWarning, match="needs the data"):
        assert results.equality_test().pvalue == chi2.sf(own.statistic, 1)


@pytest.mark.filterwarnings("ignore::qarstats.QARWarning")
def test_a_rounded_series_gets_rounded_replicates():
    fits = [QuantileAR(autoregression(200, 0.6, s).round()).fit() for s in range(20)]
    assert sum(f.equality_test(reps=19, rng=0).pvalue <= 0.05 for f in fits) <= 3


def test_gaps_are_simulated_across():
    data = pair(shift=0.5)
    data.loc[[50, 51, 200], "y"] = np.nan
    assert lagged(data, missing="drop").causality_test("x", **FAST).pvalue == 0.025


# Granger causality.


def test_causality_is_the_sup_wald_test_of_all_lags():
    results = lagged(pair(), "y ~ lag(x) + lag(x, 2)")
    test = results.causality_test("x", **FAST)
    same = results.sup_wald_test(np.eye(4)[2:], **FAST)
    assert_allclose(test.process, same.process)
    assert (test.df, test.pvalue) == (2, same.pvalue)
    assert "y" in test.plot().axes[0].get_title()


def test_the_current_value_and_leads_are_no_evidence_of_causality():
    data = pair()
    model = CovariateQAR(data["y"], data["x"], lags=1, exog_lags=1)
    test = model.fit().causality_test("x", **FAST)
    assert model.fit(0.5).pvalues["x.L1"] < 0.001  # it only undoes x.L0
    assert test.pvalue > 0.05
    assert "x.L0 is not known in advance" in " ".join(test.notes)


def test_another_regressors_current_value_is_left_out_but_a_season_is_not():
    data = pair().assign(z=autoregression(300, 0.3, 5), s=np.resize([1, 2, 3, 4], 300))
    tests = [
        lagged(data, f"y ~ C(s) + lag(x) + lag(z){more}").causality_test("x", **FAST)
        for more in ("", " + z")
    ]
    assert_allclose(tests[0].process, tests[1].process)
    assert tests[1].notes[0].startswith("z.L0 is not known in advance")


def follower(seed):
    """An AR(2), and a noisy copy of its last value."""
    own, noise = np.random.default_rng(seed).standard_normal((2, 200))
    y = pd.Series(lfilter([1], [1, -0.4, -0.4], own), name="y")
    return y, (y.shift(fill_value=0) + 0.3 * noise).rename("x")


def test_a_regressor_that_follows_the_series_does_not_stand_in_for_its_lags():
    fits = [CovariateQAR(*follower(seed), exog_lags=4).fit(0.5) for seed in range(20)]
    assert sum(f.causality_test("x", **FAST).pvalue <= 0.05 for f in fits) <= 3


def test_a_regressor_does_not_stand_in_for_a_shift_that_it_shares():
    shift = 3.0 * (np.arange(300) >= 100)
    shared, given = (
        CovariateQAR(
            pair()["y"] + shift, pair(1)["x"] + shift, exog_lags=2, terms=terms
        )
        .fit(0.5)
        .causality_test("x", **FAST)
        for terms in ([], [Breaks(at=100)])
    )
    assert "the mean to shift at row 100" in " ".join(shared.notes)
    assert_allclose(shared.process, given.process)


@pytest.mark.parametrize(("control", "lag"), [("z", 1), ("lag(z)", 2)])
def test_a_regressor_does_not_stand_in_for_anothers_past(control, lag):
    pvalues = []
    for seed in range(10):
        own, noise, z = np.random.default_rng(seed).standard_normal((3, 200))
        y = lfilter([1], [1, -0.5], own + np.roll(z, lag))
        data = pd.DataFrame({"y": y, "x": np.roll(z, lag - 1) + 0.5 * noise, "z": z})
        test = lagged(data, f"y ~ lag(x) + {control}").causality_test("x", **FAST)
        pvalues.append(test.pvalue)
    assert sum(p <= 0.05 for p in pvalues) <= 2
    assert f"The test adds lag({control}.L0, 1)" in " ".join(test.notes)


def test_an_order_that_is_given_is_kept_with_a_note_if_it_is_too_short():
    results = CovariateQAR(*follower(0), exog_lags=1, lags=1).fit(0.5)
    test = results.causality_test("x", **FAST)
    assert test.pvalue <= 0.05
    assert "BIC chooses 2 lags of y" in " ".join(test.notes)


def test_a_covariate_whose_lags_were_chosen_is_tested_with_at_least_one():
    data = pair().assign(x=autoregression(300, 0.0, 5))
    results = CovariateQAR(data["y"], data["x"], exog_lags="bic").fit(0.5)
    assert results.model.exog_lags == {"x": 0}
    for each in (results, pickle.loads(pickle.dumps(results))):
        assert "of x.L1 are" in each.causality_test("x", **FAST).null_hypothesis


def test_causality_at_one_quantile_is_a_squared_t_ratio():
    results = lagged(pair(n=2000))
    test = results.causality_test("x", "asymptotic", quantiles=0.1, reps=9999, rng=0)
    t = results.tvalues.loc["lag(x).L0", 0.1]
    assert test.statistic == pytest.approx(t**2, rel=0.01)
    assert test.pvalue == pytest.approx(chi2.sf(t**2, 1), abs=0.02)
    assert "at q = 0.1." in str(test)
    assert test.plot().axes


def test_a_regressor_that_moves_only_the_scale_shows_in_the_tails():
    test = lagged(pair(spread=0.3)).causality_test("x", **FAST)
    assert test.pvalue == 0.025
    assert test.process[0.5] < min(test.process[0.1], test.process[0.9]) / 4


def test_an_expression_is_found_by_its_variable_or_its_text():
    results = lagged(pair(), "y ~ lag(np.tanh(x)) + np.tanh(lag(x, 1 + 1))")
    first, second = (results.causality_test(n, **FAST) for n in ("x", "np.tanh(x)"))
    assert (first.statistic, first.df) == (second.statistic, 2)


def test_a_name_may_hold_any_character():
    data, name = pair(), "GDP\ngrowth (%).L1"
    results = CovariateQAR(data["y"], data["x"].rename(name), exog_lags=2).fit(0.5)
    assert results.causality_test(name, **FAST).df == 2


def test_exog_that_the_replicates_simulate_is_warned_of_only_if_integrated():
    data = pair().assign(walk=autoregression(300))
    QuantileAR.from_formula("y ~ lag(x)", data).fit(0.5).causality_test("x", **FAST)
    results = QuantileAR.from_formula("y ~ lag(walk)", data).fit(0.5)
    with pytest.warns(QARWarning, match="'lag.walk.' looks integrated"):
        results.causality_test("walk", **FAST)


def test_causality_needs_a_regressor_with_lags():
    results = lagged(pair(), "y ~ x")
    with pytest.raises(ValueError, match=r"regressors, \['x'\]; got 'z'"):
        results.causality_test("z")
    with pytest.warns(QARWarning, match="no lags of 'x'.*exog_lags=1"):
        results.causality_test("x", **FAST)
