import threading

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from qarstats import CovariateQAR, FourierQAR, QuantileAR
from qarstats.bootstrap import pvalues
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.null import DEFAULT, IID, fit_null
from qarstats.regression.selection import regressions
from qarstats.regression.volatility import scale_path
from tests.oracles import autoregression, policy_rate

T = np.arange(400)


def replicates(model, method="bootstrap", size=400):
    null = fit_null(
        model.specification.design, 1.0, DEFAULT if method == "bootstrap" else IID
    )
    return null.paths(null.shocks(np.random.default_rng(0), size))


def test_one_seed_gives_the_same_numbers_on_any_number_of_threads(bill):
    frames = [
        bill.unit_root_test(reps=400, rng=5, n_jobs=n).to_frame() for n in (1, 2, None)
    ]
    assert frames[0].equals(frames[1])
    assert frames[0].equals(frames[2])
    assert not frames[0].equals(bill.unit_root_test(reps=400, rng=6).to_frame())


@pytest.mark.parametrize("rng", [None, np.random.default_rng(1)])
def test_the_recorded_seed_repeats_a_test(bill, rng):
    first = bill.ks_test(reps=29, rng=rng)
    assert bill.ks_test(reps=29, rng=first.seed).to_frame().equals(first.to_frame())
    with pytest.raises(AttributeError):
        first.pvalue = 0


def test_pvalue_counts_ties_and_skips_undefined_replicates():
    draws = np.array([[-2.0, -1.0, 1e-16, 1.0, np.nan]]).T
    values = [
        pvalues.pvalue(np.zeros(1), draws, a)[0]
        for a in ("less", "greater", "two-sided")
    ]
    assert values == [4 / 5, 3 / 5, 1]


def test_step_down_is_sidak_when_independent_and_free_when_identical():
    draws = np.random.default_rng(0).random((20_000, 3))
    observed = np.array([0.2, 0.01, 0.04])
    expected = [0.2, 1 - 0.99**3, 1 - 0.96**2]
    scales = np.array([1, 100, 0.01])
    assert_allclose(
        pvalues.step_down(observed * scales, draws * scales, "less"),
        expected,
        atol=0.01,
    )
    assert_allclose(
        pvalues.step_down(observed, draws[:, [0, 0, 0]], "less"), observed, atol=0.01
    )


def test_default_replicates_keep_the_volatility_path():
    model = QuantileAR(
        np.cumsum(autoregression(400, 0) * np.where(T < 200, 1, 3)), lags=1
    )
    for method, ratio in (("bootstrap", 3), ("iid-bootstrap", 1)):
        steps = np.diff(replicates(model, method)[:, 0])
        assert steps[:, 230:].std() / steps[:, :170].std() == pytest.approx(
            ratio, rel=0.15
        )


def test_scale_leaves_its_own_date_out_and_stays_positive():
    resid = np.r_[np.zeros(300), np.ones(100)]
    spiked = resid + 50 * (T == 350)
    assert scale_path(resid, T, 400).min() > 0
    assert scale_path(spiked, T, 400)[350] == pytest.approx(
        scale_path(resid, T, 400)[350], rel=1e-3
    )


def test_replicates_keep_a_covariates_correlation_on_each_side_of_a_break():
    rng = np.random.default_rng(0)
    steps = rng.standard_normal(400) * np.where(T < 200, 1, 4)
    x = 0.5 * steps + 2 * rng.standard_normal(400)
    paths = replicates(CovariateQAR(steps.cumsum(), x, lags=1))
    for side in (slice(5, 190), slice(210, 400)):
        changes = np.diff(paths[:, 0], prepend=0)[:, side]
        drawn = np.corrcoef(changes.ravel(), paths[:, 1, side].ravel())
        assert_allclose(drawn, np.corrcoef(steps[side], x[side]), atol=0.1)


def test_replicates_of_a_moving_average_keep_its_long_run_variance():
    ratios = []
    for seed in range(20):
        shocks = np.random.default_rng(seed).standard_normal(401)
        paths = replicates(QuantileAR(np.cumsum(shocks[1:] - 0.5 * shocks[:-1])))
        ratios.append(np.var(paths[:, 0, -1] - paths[:, 0, 49]) / (350 * 0.25))
    assert np.median(ratios) == pytest.approx(1, abs=0.15)


def test_replicates_stay_on_a_coarse_grid():
    paths = replicates(QuantileAR(policy_rate(), lags=2))
    assert_allclose(paths % 0.25, 0)
    assert (np.diff(paths) == 0).mean() == pytest.approx(0.8, abs=0.08)


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        (0 * T, {}),
        (2.0 * T, {"trend": "ct"}),
        (0.01 * T**2, {"trend": "ctt"}),
        (20.0 * (T % 4 == 1), {"seasonal": True, "period": 4}),
        (20.0 * (T % 2), {"exog": T % 2}),
        (2.0 * np.maximum(T - 199, 0), {"exog": T >= 200}),
    ],
    ids=["nothing", "drift", "quadratic", "seasons", "seasonal dummy", "growth dummy"],
)
def test_replicates_hold_what_the_specification_allows(shape, options):
    walk = autoregression(400)
    walk -= walk[-1] * T / 399
    mean = replicates(QuantileAR(walk + shape, lags=2, **options))[:, 0].mean(axis=0)
    assert_allclose(np.diff(mean)[3:], np.diff(shape)[3:], atol=0.6)


def test_replicates_keep_a_true_wave_and_little_of_a_chosen_one_that_is_noise():
    def kept(y):
        chosen = FourierQAR(y, lags=1, trend="c").fit(0.5)
        given = FourierQAR(y, lags=1, trend="c", frequency=chosen.frequency).fit(0.5)
        designs = (r.model.specification.design for r in (chosen, given))
        return np.divide(*(np.ptp(fit_null(d).offsets) for d in designs))

    walks = np.random.default_rng(0).standard_normal((21, 400)).cumsum(axis=1)
    wave = 30 * np.sin(2 * np.pi * 3 * (T + 1) / 400)
    assert np.median([kept(y) for y in walks]) < 0.6
    assert min(kept(y + wave) for y in walks) > 0.98


def test_replicates_have_no_drift_without_a_trend():
    steps = np.diff(replicates(QuantileAR(autoregression(400) + 0.5 * T, lags=1)))
    assert abs(steps.mean()) < 0.02


def test_replicates_keep_the_covariates_ties_to_the_shocks():
    u, v = np.random.default_rng(0).standard_normal((2, 400))
    x = 3 + v + 0.5 * u + 0.7 * np.roll(u, 1)
    paths = replicates(CovariateQAR(u.cumsum(), x, lags=2))
    steps, drawn = np.diff(paths[:, 0]), paths[:, 1]
    for lag in (0, 1):
        ours = np.corrcoef(steps[:, : 399 - lag].ravel(), drawn[:, 1 + lag :].ravel())[
            0, 1
        ]
        assert ours == pytest.approx(np.corrcoef(np.roll(u, lag), x)[0, 1], abs=0.04)
    assert drawn.mean() == pytest.approx(x.mean(), abs=0.05)


def test_each_replicate_chooses_as_a_model_of_it_would():
    model = FourierQAR(autoregression(), lags="aic", max_lags=5)
    paths = replicates(model, size=12)
    groups = list(regressions(model.specification.design, paths))
    chosen = set()
    for who, regression in groups:
        for path, x in zip(paths[who, 0], regression.x, strict=True):
            alone = FourierQAR(path, lags="aic", max_lags=5)
            assert_array_equal(x, alone.specification.design.observed.x[0])
            chosen.add((alone.lags, alone.frequency))
    assert len(chosen) > 3


@pytest.mark.skipif(joblib.cpu_count() < 2, reason="needs two cores")
def test_long_work_goes_to_threads_by_default():
    def draw(rng, size):
        threading.Event().wait(0.02)
        return np.full((size, 1), threading.get_ident())

    assert len(np.unique(Resampling(1000, 0).run(draw, 200))) > 1
    with joblib.parallel_config(n_jobs=1):
        assert len(np.unique(Resampling(1000, 0).run(draw, 200))) == 1


def test_progress_is_shown_only_when_asked_or_watched(bill, capsys):
    bill.ols_test(reps=9)
    assert capsys.readouterr().err == ""
    bill.ols_test(reps=9, progress=True)
    assert "replicate" in capsys.readouterr().err


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_abandons_the_remaining_replicates(n_jobs, ctrl_c):
    calls = []

    def draw(rng, size):
        calls.append(size)
        if len(calls) == 3:
            ctrl_c()
        threading.Event().wait(0.02)
        return np.zeros((size, 1))

    with pytest.raises(KeyboardInterrupt):
        Resampling(10**6, 0, n_jobs).run(draw, 200)
    assert sum(calls) < 10**5


@pytest.mark.parametrize(
    ("make", "shape"),
    [
        (lambda y, x: QuantileAR(y, lags=1, seasonal=True, period=7), T % 7 == 0),
        (
            lambda y, x: FourierQAR(y, lags=2, frequency=0.5, trend="c"),
            np.cos(np.pi * (T + 1) / 400),
        ),
        (lambda y, x: CovariateQAR(y, x, lags=2, trend="ctt"), T**2 / 100),
    ],
    ids=["seasons", "half a wave", "covariate"],
)
def test_a_deterministic_term_of_the_model_changes_no_pvalue(make, shape):
    y = autoregression(400)
    x = autoregression(400, 0, 1) + np.roll(np.gradient(y), 2)
    fits = [make(y + size * shape, x).fit(0.41) for size in (0, 50)]
    for name in ("unit_root_test", "asymmetry_test"):
        assert_allclose(
            *(getattr(fit, name)(reps=19, rng=0).to_frame() for fit in fits), rtol=1e-5
        )


def test_held_back_rows_do_not_shape_the_null():
    y = autoregression(400)
    fits = [
        QuantileAR(y + size * np.sin(T) * (T < 30), lags=1, hold_back=50).fit(0.5)
        for size in (0, 50)
    ]
    assert_allclose(*(fit.ols_test(reps=19, rng=0).to_frame() for fit in fits))
