"""The fitted model's response, against statsmodels, `simulate` and known processes."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.ar_model import AutoReg

from qarstats import (
    Breaks,
    CovariateQAR,
    FourierQAR,
    QARWarning,
    QuantileAR,
    QuantileARDL,
    RandomCoefQAR,
    Term,
)
from qarstats.bootstrap.engine import Resampling
from qarstats.responses import outcome
from qarstats.responses.expected import half_life
from qarstats.responses.propagation import unit_response
from qarstats.results.results import fit_of

QUICK = {"reps": 99, "rng": 0}


def autoregression(slopes, n=400, seed=0):
    shocks = np.random.default_rng(seed).standard_normal(n)
    return lfilter([1], np.r_[1, -np.array(slopes)], shocks)


@pytest.fixture(scope="module")
def data():
    x, w, u = np.random.default_rng(1).standard_normal((3, 400))
    x, w = lfilter([1], [1, -0.5], x), w.cumsum()
    y, z = lfilter([1], [1, -0.8], 2 * x + u), lfilter([1], [1, -0.7], 0.6 * w + u)
    dummy = (np.arange(400) % 7 == 0) * 1.0
    return pd.DataFrame({"y": y, "x": x, "w": w, "z": z, "dummy": dummy})


def test_the_response_is_statsmodels_on_a_gaussian_autoregression():
    y = autoregression([1.2, -0.35], 2000)
    theirs = AutoReg(y, 2).fit()
    irf = QuantileAR(y).fit(0.5).impulse_response(12, **QUICK)
    expected = lfilter([1], np.r_[1, -theirs.params[1:]], np.eye(13)[0])
    np.testing.assert_allclose(irf.response, expected, atol=0.015)
    assert (irf.lower <= irf.response).all() and (irf.response <= irf.upper).all()

    fixed = QuantileAR(y, lags=2).fit(0.5).impulse_response(1, rng=0)
    ends = fixed.lower[1], fixed.upper[1]
    np.testing.assert_allclose(ends, theirs.conf_int()[1], atol=0.008)


def test_falls_and_rises_of_simulate_have_this_response():
    """Even where the persistence runs from 0.7 to 1.05 over the quantiles."""
    y = [4.0]
    for u in np.random.default_rng(0).random(400):
        y.append(u + (0.7 + 0.35 * u) * y[-1])
    res = RandomCoefQAR(np.array(y), lags=2).fit([0.1, 0.9])
    irf = res.impulse_response(8, **QUICK)
    paths = {
        shock: res.append([y[-1] + shock]).simulate(8, repetitions=20_000, rng=0)
        for shock in (-2, 0, 2)
    }
    for shock in (-2, 2):
        moved = (paths[shock] - paths[0]).mean(axis=1) / shock
        np.testing.assert_allclose(moved, irf.response[1:], atol=0.01)


def test_a_regressors_response_is_a_difference_of_simulate(data):
    res = QuantileARDL(data["z"], data[["w"]], lags=2, exog_lags=2).fit(0.5)

    def mean_path(rise):
        exog = pd.DataFrame({"w": data["w"].iloc[-1] + rise}, range(400, 409))
        return res.simulate(9, exog, repetitions=5000, rng=0).mean(axis=1).to_numpy()

    for cumulative, rise in ((False, np.eye(9)[0]), (True, np.ones(9))):
        irf = res.impulse_response(8, impulse="w", cumulative=cumulative, **QUICK)
        moved = mean_path(rise) - mean_path(np.zeros(9))
        np.testing.assert_allclose(irf.response, moved, atol=0.01)
        assert irf.half_life is None
    lasting = res.impulse_response(60, impulse="w", cumulative=True, **QUICK)
    assert lasting.lower[60] < 2.0 < lasting.upper[60] < lasting.lower[60] + 0.2


@pytest.mark.parametrize(
    ("formula", "delay"),
    [("y ~ x", 0), ("y ~ I(x / 10)", 0), ("y ~ lag(later)", 1)],
)
def test_an_impulse_is_in_the_variables_own_units_and_dates(data, formula, delay):
    data = data.assign(later=data["x"].shift(-1))[:-1]
    res = CovariateQAR.from_formula(formula, data, lags=1).fit(0.5)
    irf = res.impulse_response(5, impulse="later" if delay else "x", **QUICK)
    truth = np.r_[np.zeros(delay), 2 * 0.8 ** np.arange(6)][:6]
    np.testing.assert_allclose(irf.response, truth, atol=0.12)


def test_a_dummy_switches_and_a_column_moves_alone(data):
    data = data.assign(y=autoregression([0.6]) + lfilter([3], [1, -0.6], data["dummy"]))
    res = QuantileAR.from_formula("y ~ C(dummy)", data, lags=1).fit(0.5)
    variable, column = (
        res.impulse_response(3, impulse=name, **QUICK).response
        for name in ("dummy", "C(dummy)[T.1.0]")
    )
    np.testing.assert_allclose(variable, column)
    np.testing.assert_allclose(variable, 3 * 0.6 ** np.arange(4), atol=0.25)


def test_terms_that_are_linear_in_the_series_are_exact(data):
    """The same autoregression, written with a term."""
    plain = QuantileAR(data["y"], lags=2).fit(0.5).impulse_response(**QUICK)
    formula = "y ~ I(lag(y) + 3 * lag(y, 2))"
    irf = (
        QuantileAR.from_formula(formula, data, lags=1)
        .fit(0.5)
        .impulse_response(**QUICK)
    )
    np.testing.assert_allclose(irf.response, plain.response, atol=1e-6)
    np.testing.assert_allclose(irf.upper, plain.upper, atol=0.05)
    assert not irf.notes


def test_a_term_with_endless_memory_counts_whole():
    class Average(Term):
        def columns(self, dates, y):
            return {"average": lfilter([0, 0.1], [1, -0.9], y)}

    res = RandomCoefQAR(autoregression([0.7]), lags=1, terms=[Average()]).fit(0.5)
    irf = res.impulse_response(3, **QUICK)
    paths = [res.append([v]).simulate(3, repetitions=1500, rng=0) for v in (0.0, 1.0)]
    moved = (paths[1] - paths[0]).mean(axis=1)
    np.testing.assert_allclose(moved, irf.response[1:], atol=0.02)


class Regimes(Term):
    def __init__(self, both):
        self.both = both

    def columns(self, dates, y):
        lag = np.r_[np.nan, y[:-1]]
        below = {"below": np.minimum(lag, 0)} if self.both else {}
        return {"above": np.maximum(lag, 0)} | below


@pytest.mark.parametrize("both", [False, True])
def test_a_threshold_is_simulated(both):
    def step(y, shocks):
        return np.where(y > 0, 0.9, 0.3) * y + shocks

    rng, y = np.random.default_rng(0), [0.0]
    for shock in rng.standard_normal(3000):
        y.append(float(step(y[-1], shock)))
    pair, truth = np.tile(y, 30) + np.array([[0.0], [1.0]]), []
    for _ in range(9):
        truth.append(np.diff(pair, axis=0).mean())
        pair = step(pair, rng.standard_normal(pair.shape[1]))
    res = QuantileAR(np.array(y), lags=1, terms=[Regimes(both)]).fit(0.5)
    irf = res.impulse_response(8, **QUICK)
    np.testing.assert_allclose(irf.response, truth, atol=0.05)
    assert ((irf.lower <= truth) & (truth <= irf.upper)).all()
    assert "simulated" in irf.notes[0]


@pytest.mark.parametrize("seed", range(6))
def test_the_interval_is_bounded_just_when_the_adaptive_test_rejects(seed):
    res = QuantileAR(autoregression([0.92], 150, seed)).fit(0.5)
    pvalue = res.adaptive_test(reps=199, rng=1).pvalue
    irf = res.impulse_response(reps=199, rng=1)
    assert np.isfinite(irf.half_life_interval[1]) == (pvalue <= 0.025)
    alone = half_life(fit_of(res), 0.05, Resampling(199, 1), pvalue)
    assert alone == (irf.half_life, *irf.half_life_interval)


def test_heavy_tails_shorten_the_interval():
    y = lfilter([1], [1, -0.8], np.random.default_rng(0).standard_t(2, 1000))
    irf = QuantileAR(y, lags=1).fit(0.5).impulse_response(1, **QUICK)
    assert irf.lower[1] < 0.8 < irf.upper[1]
    assert irf.upper[1] - irf.lower[1] < 0.7 * np.ptp(AutoReg(y, 1).fit().conf_int()[1])


def test_an_explosive_series_has_no_half_life():
    irf = QuantileAR(autoregression([1.04], 200)).fit(0.5).impulse_response(12, **QUICK)
    assert irf.half_life_interval == (np.inf, np.inf)
    assert 1.0 < irf.lower[12] < 1.04**12 < irf.upper[12] < 2.5


@pytest.mark.parametrize(
    "model",
    [
        lambda y: QuantileAR(y + 0.05 * np.arange(400), trend="ct"),
        lambda y: QuantileAR(y + 10 * (np.arange(400) > 150), terms=[Breaks()]),
        lambda y: FourierQAR(y + 5 * np.sin(2 * np.pi * np.arange(400) / 400)),
        lambda y: QuantileAR(
            np.where(np.arange(400) % 90 == 50, np.nan, y), missing="drop"
        ),
    ],
    ids=["trend", "break", "wave", "gaps"],
)
def test_deterministic_terms_and_gaps_leave_the_response(model):
    res = model(autoregression([0.7])).fit(0.5)
    lower, upper = res.impulse_response(**QUICK).half_life_interval
    assert 1.2 < lower < 2.0 < upper < 3.5
    projected = res.impulse_response(2, by="quantile", **QUICK)
    assert projected.response.loc[2, 0.5] == pytest.approx(0.49, abs=0.15)


def test_units_workers_and_saving_change_nothing(data, tmp_path):
    res = QuantileAR(data["y"]).fit(0.5)
    irf = res.impulse_response(reps=499, n_jobs=1)
    res.save(tmp_path / "res")
    scaled = QuantileAR(1e-9 * data["y"] + 1e-6).fit()
    for other in (res.load(tmp_path / "res"), scaled):
        again = other.impulse_response(reps=499, rng=irf.seed, n_jobs=2)
        np.testing.assert_allclose(again.to_frame(), irf.to_frame(), atol=1e-5)


def test_a_random_regressor_that_is_held_fixed_draws_its_warning(data):
    with pytest.warns(QARWarning, match="looks stochastic"):
        irf = QuantileAR(data["y"], data[["x"]]).fit(0.5).impulse_response(**QUICK)
    assert "keep their paths" in str(irf)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"steps": 0}, ValueError, "at least 1"),
        ({"steps": 401}, ValueError, "steps=401 is too many.*the most is 400"),
        ({"steps": 250, "by": "sign"}, ValueError, "too many.*the most is 19"),
        ({"impulse": "q"}, ValueError, "one of 'x', 'x.L0'; got 'q'"),
        ({"impulse": 0}, TypeError, "name of a regressor"),
        ({"by": "rank"}, ValueError, "by must be one of"),
        ({"by": "sign", "cumulative": True}, ValueError, "not available"),
        ({"alpha": 5}, ValueError, "alpha"),
    ],
)
def test_bad_options_are_named(data, options, error, message):
    with pytest.raises(error, match=message):
        CovariateQAR(data["y"], data[["x"]]).fit(0.5).impulse_response(**options)


def test_a_model_without_regressors_says_so(data):
    with pytest.raises(ValueError, match="no regressor beside y"):
        QuantileAR(data["y"]).fit(0.5).impulse_response(impulse="x")


def test_a_formulas_term_is_shocked_in_its_own_units(data):
    data = data.assign(level=np.exp(data["w"] / 10))
    res = QuantileARDL.from_formula("z ~ np.log(level)", data).fit(0.5)
    options = {"steps": 60, "cumulative": True, **QUICK}
    irf = res.impulse_response(impulse="np.log(level)", **options)
    assert irf.response[60] == pytest.approx(20.0, rel=0.03)
    assert "units of" not in str(irf)
    assert "units of level itself" in str(
        res.impulse_response(impulse="level", **options)
    )
    with pytest.warns(QARWarning, match="moves alone"):
        res.impulse_response(impulse="np.log(level).L1", **options)


def test_the_band_spans_least_squares_if_turbulent_times_differ():
    y, shocks = [0.0], np.random.default_rng(0).standard_normal(800)
    for t, shock in enumerate(shocks):
        y.append(0.3 * y[-1] + 5 * shock if t < 150 else 0.9 * y[-1] + shock)
    irf = QuantileAR(np.array(y), lags=1).fit(0.5).impulse_response(2, **QUICK)
    assert irf.lower[1] < AutoReg(y, 1).fit().params[1] < 0.8 < irf.upper[1]
    assert "widened" in str(irf)


def test_a_cycle_that_may_last_is_named():
    y = autoregression([0.5]) + 20 * np.sin(np.arange(400) * np.pi / 6)
    irf = QuantileAR(y).fit(0.5).impulse_response(reps=199, rng=0)
    assert np.isinf(irf.half_life_interval[1]) and "a cycle may" in str(irf)


def test_a_lasting_rise_is_simulated_where_rises_and_falls_differ():
    rng = np.random.default_rng(0)
    dx = rng.standard_normal(400)
    target = np.maximum(dx, 0).cumsum() + 0.4 * np.minimum(dx, 0).cumsum()
    y = lfilter([0.5], [1, -0.5], target + 0.1 * rng.standard_normal(400))
    formula = "y ~ diff(x).clip(lower=0).cumsum() + diff(x).clip(upper=0).cumsum()"
    res = QuantileARDL.from_formula(formula, {"y": y, "x": dx.cumsum()}).fit(0.5)
    irf = res.impulse_response(20, impulse="x", cumulative=True, **QUICK)
    as_a_rise = np.mean(np.maximum(dx + 1, 0) - np.maximum(dx, 0))
    assert irf.response[20] == pytest.approx(0.4 + 0.6 * as_a_rise, abs=0.05)
    assert "from step 0 on" in str(irf) and "not linear in x" in str(irf)


def test_a_lasting_dummy_switches_the_product_of_its_lags(data):
    on = (data["x"] > 0).to_numpy()
    both = on * np.r_[False, on[:-1]]
    frame = pd.DataFrame({"y": 3.0 * both + 0.1 * autoregression([0.0]), "d": 1.0 * on})
    res = CovariateQAR.from_formula("y ~ I(d * lag(d))", frame, lags=1).fit(0.5)
    irf = res.impulse_response(4, impulse="d", cumulative=True, **QUICK)
    np.testing.assert_allclose(irf.response, [1.5, 3, 3, 3, 3], atol=0.35)


@pytest.mark.parametrize("dtype", [bool, "boolean"])
@pytest.mark.parametrize("by", [None, "quantile"])
def test_true_and_false_are_one_and_zero(data, dtype, by):
    data = data.assign(dummy=1.0 * (data["x"] > 0))
    numbers, flags = (
        CovariateQAR.from_formula("y ~ dummy", frame, lags=1)
        .fit(0.5)
        .impulse_response(3, impulse="dummy", by=by, **QUICK)
        for frame in (data, data.astype({"dummy": dtype}))
    )
    np.testing.assert_allclose(flags.response, numbers.response, atol=1e-6)


def test_a_seasonal_lag_that_the_order_lacks_is_in_the_band_or_named():
    slopes = np.r_[0.8, np.zeros(10), -0.32, 0.256]
    y, truth = autoregression(slopes, 300), unit_response(slopes[None], 12)[0, 12]
    res = QuantileAR(y).fit(0.5)
    irf = res.impulse_response(12, **QUICK)
    assert irf.lower[12] < truth < irf.upper[12] and "Lags beyond" in str(irf)
    fixed = QuantileAR(autoregression(slopes, 900), lags=1).fit(0.5)
    assert "more lags" in fixed.impulse_response(**QUICK).notes[0]
    assert "lags" not in " ".join(
        QuantileAR(autoregression([0.8])).fit(0.5).impulse_response(**QUICK).notes
    )


def test_an_episode_like_2020_does_not_blow_the_band_up():
    y = autoregression([1.5, -0.55], 250)
    y[235:240] += [40, 20, 10, 5, 2]
    irf = QuantileAR(y).fit(0.5).impulse_response(24, **QUICK)
    assert irf.to_frame().abs().max().max() < 4
    assert (irf.lower[4] < 1.7 < irf.upper[4]) and "are extreme" in str(irf)


def test_a_long_nonlinear_lag_takes_few_evaluations():
    calls = []

    def logarithm(values):
        calls.append(1)
        return np.log(values)

    y = 20 + lfilter([1], np.r_[1, np.zeros(99), -0.6], autoregression([0.0], 1200))
    res = QuantileAR.from_formula("y ~ logarithm(lag(y, 100))", {"y": y}, lags=1).fit(
        0.5
    )
    irf = res.impulse_response(200, reps=19, rng=0)
    assert len(calls) < 500
    np.testing.assert_allclose(irf.response[[100, 200]], [0.6, 0.36], atol=0.08)


def test_a_half_life_at_an_end_of_its_interval_says_why():
    assert "stretched" in outcome.half_life(5.8, 5.8, np.inf, 0.95, "monthly")
    for ends in [(5.8, 3.0, 12.0), (np.inf, 9.0, np.inf), (0.5, 0.5, 0.5)]:
        assert "stretched" not in outcome.half_life(*ends, 0.95, "monthly")
