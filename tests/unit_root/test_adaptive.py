import numpy as np
import pytest
import statsmodels.api as sm
from arch.unitroot import ADF, DFGLS
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from qarstats import Breaks, CovariateQAR, Fourier, FourierQAR, QuantileAR
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.runner import run
from qarstats.regression.selection import regressions
from qarstats.regression.volatility import recent_scale
from qarstats.unit_root import adaptive, gls
from qarstats.unit_root.score import extra_score
from tests.oracles import autoregression, build, macro, policy_rate
from tests.subclasses import Kink

T = np.arange(200)
NOISE = np.random.default_rng(5).standard_normal(200)
MODELS = {
    "constant": QuantileAR,
    "quadratic": lambda y: QuantileAR(y, trend="ctt", lags=3),
    "seasons": lambda y: QuantileAR(y, trend="ct", seasonal=True, period=4),
    "fixed": lambda y: QuantileAR(y, (T == 70) * 1.0),
    "leads": lambda y: CovariateQAR(y, NOISE, exog_lags=1, exog_leads=1),
    "Fourier": FourierQAR,
    "breaks": lambda y: QuantileAR(y, terms=[Fourier(), Breaks(1)]),
    "gaps": lambda y: QuantileAR(np.where(T % 60 == 30, np.nan, y), missing="drop"),
}


def design_of(model):
    return model.specification.design


def statistics(series, **options):
    design = design_of(QuantileAR(series[0], lags=1))
    regression = design.regression(design.batch(series[:, None]))
    return adaptive.adaptive_statistic(regression, **options)[:, 0]


def t_ratio(evidence):
    return (evidence.score / np.sqrt(evidence.information)).item()


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_the_parts_are_the_tests_of_arch(trend, monkeypatch):
    monkeypatch.setattr(gls, "DISTANCE", {"c": 7.0, "ct": 13.5}[trend])
    y = lfilter([1], [1, -0.4], autoregression(1000, 0.99))
    regression = design_of(QuantileAR(y, lags=3, trend=trend)).observed
    normal = adaptive.from_least_squares(regression)
    both = normal.plus(adaptive.from_first_value(regression, np.ones((1, 997))))
    assert t_ratio(normal) == pytest.approx(ADF(y, 2, trend).stat)
    assert t_ratio(both) == pytest.approx(DFGLS(y, 2, trend).stat, abs=0.02)


def test_detrending_across_gaps_is_generalised_least_squares():
    y = autoregression(60) + 0.3 * np.arange(60)
    y[[20, 21, 22, 40]] = np.nan
    model = QuantileAR(y, lags=1, trend="ct", missing="drop")
    regression, dates = design_of(model).observed, np.flatnonzero(np.isfinite(y))
    lags = np.arange(60)[:, None] - np.arange(60)
    responses = np.tril(np.exp(-gls.DISTANCE / 60 * lags))[dates]
    fit = sm.GLS(y[dates], sm.add_constant(dates), responses @ responses.T).fit()
    ours = gls.detrended(regression, np.ones((1, regression.nobs)))
    assert_allclose(ours[0, dates], fit.resid, atol=1e-9)


def test_the_score_nears_fishers_information():
    rng = np.random.default_rng(0)
    normal, heavy = rng.standard_normal(200_000), rng.standard_t(6, 200_000)
    psi = extra_score(np.array([normal, heavy]), use_skewness=False)
    assert_allclose(psi.information + 1 / np.array([1, 1.5]), [1, 7 / 9], atol=0.01)
    whole = psi.values[1] + heavy / 1.5
    assert np.corrcoef(whole, heavy / (6 + heavy**2))[0, 1] > 0.995


def test_the_scale_follows_a_break_and_is_otherwise_constant():
    noise = np.random.default_rng(1).standard_normal(1000)
    steady, broken = recent_scale(np.array([noise, noise * np.repeat([1, 3], 500)]))
    assert (steady == 1).all()
    assert broken[550:].mean() / broken[:500].mean() == pytest.approx(3, rel=0.2)


@pytest.mark.parametrize("name", MODELS)
def test_units_level_and_sign_change_nothing(name):
    y = lfilter([1], [1, -0.6], np.random.default_rng(2).standard_t(3, 200))
    first, second = (
        MODELS[name](each).fit(0.5).adaptive_test(reps=39, rng=0)
        for each in (y, 5e-6 - 1e-8 * y)
    )
    assert first.pvalue == second.pvalue == 1 / 40
    assert first.statistic == pytest.approx(second.statistic)


@pytest.mark.parametrize("name", MODELS)
def test_a_replicate_is_treated_as_a_sample_is(name):
    walks = np.array([autoregression(seed=seed) for seed in range(4)])
    designs = [design_of(MODELS[name](y)) for y in walks]
    paths = np.array([np.vstack([y, designs[0].paths[1:]]) for y in walks])
    for who, regression in regressions(designs[0], paths):
        alone = [adaptive.adaptive_statistic(designs[j].observed)[0] for j in who]
        assert_allclose(adaptive.adaptive_statistic(regression), alone)


def test_the_trend_that_is_fitted_changes_nothing():
    y, wave = autoregression(), 4 * np.sin(2 * np.pi * T / 200)
    terms = [Fourier(1), Breaks(at=120)]
    first, second = (
        QuantileAR(each, lags=2, trend="ct", terms=terms).fit(0.5).adaptive_test(reps=1)
        for each in (y, y + 0.5 * T + wave + 30 * (T >= 120))
    )
    assert first.statistic == pytest.approx(second.statistic)


def test_heavy_tails_add_power_and_an_outlier_takes_none():
    shocks = np.random.default_rng(3).standard_t(3, (600, 200))
    critical = np.quantile(statistics(shocks.cumsum(axis=1)), 0.05)
    assert (statistics(lfilter([1], [1, -0.95], shocks)) < critical).mean() > 0.78
    assert (statistics(shocks[:50] + 1000 * (T == 80)) < critical).all()


def test_skewed_shocks_that_grow_with_the_level_mislead_only_on_request():
    shocks = (np.random.default_rng(4).chisquare(3, (600, 200)) - 3) / np.sqrt(6)

    def rejections(series, **options):
        critical = np.quantile(statistics(shocks.cumsum(axis=1), **options), 0.05)
        return (statistics(series, **options) < critical).mean()

    martingales = np.cumprod(1 + 0.025 * shocks, axis=1)
    assert rejections(martingales) < 0.08
    assert rejections(martingales, use_skewness=True) > 0.5
    assert rejections(lfilter([1], [1, -0.95], shocks), use_skewness=True) > 0.92


def test_the_pvalue_and_the_critical_values_agree(kind):
    for seed in range(3):
        results = build(kind, autoregression(100, 0.85, seed)).fit(0.5)
        test = results.adaptive_test(reps=99, rng=0)
        rejects = test.statistic < test.critical_values.iloc[0].to_numpy()
        assert rejects.tolist() == [test.pvalue <= p for p in (0.01, 0.05, 0.1)]


def test_ties_and_terms_of_the_response_lose_no_replicate():
    for model in (
        QuantileAR(policy_rate()),
        QuantileAR(macro().unemp, terms=[Kink(6.0)]),
    ):
        test = model.fit(0.1).adaptive_test(reps=99, rng=0)
        assert np.isfinite(test.statistic)
        assert not any("undefined" in note for note in test.notes)


def test_options(bill):
    with pytest.raises(ValueError, match="'bootstrap', 'iid-bootstrap'; got 'asym"):
        bill.adaptive_test("asymptotic")
    with pytest.raises(TypeError, match="use_skewness"):
        bill.adaptive_test(use_skewness="no")
    assert "too often" in " ".join(bill.adaptive_test(use_skewness=True, reps=9).notes)
    assert (
        bill.adaptive_test(reps=9).statistic
        == bill[0.1].adaptive_test(reps=9).statistic
    )


def negative_moving_average(seed, root=0.9, scale=1.0):
    shocks = np.random.default_rng(seed).standard_normal(200) * scale
    return lfilter([1, -0.7], [1, -root], shocks)


def test_a_negative_moving_average_gets_a_long_order_and_the_outcome_says_so():
    y = negative_moving_average(0, root=1.0)
    results = QuantileAR(y).fit(0.5)
    test = results.adaptive_test(reps=19, rng=0)
    (note,) = (note for note in test.notes if "takes the order" in note)
    order = int(note.split("takes the order ")[1].split()[0])
    assert order >= 6 > results.model.lags
    given = QuantileAR(y, lags=order).fit(0.5).adaptive_test(reps=19, rng=0)
    assert test.statistic == pytest.approx(given.statistic)


@pytest.mark.parametrize(
    ("scale", "lags", "method"),
    [
        (1.0, 2, "bootstrap"),
        (1.0, "bic", "iid-bootstrap"),
        (np.linspace(1, 5, 200), "bic", "bootstrap"),
    ],
    ids=["a given order", "the papers' bootstrap", "changing volatility"],
)
def test_otherwise_it_keeps_the_models_order(scale, lags, method):
    results = QuantileAR(negative_moving_average(0, 1.0, scale), lags=lags).fit(0.5)
    test = results.adaptive_test(method, reps=19, rng=0)
    assert test.statistic == pytest.approx(
        adaptive.adaptive_statistic(results.model.specification.design.observed).item()
    )
    assert not any("takes the order" in note for note in test.notes)


def test_a_short_sample_keeps_the_models_order():
    results = QuantileAR(negative_moving_average(0, 1.0)[:100]).fit(0.5)
    notes = results.adaptive_test(reps=19, rng=0).notes
    assert not any("takes the order" in note for note in notes)


def test_the_long_order_has_more_power():
    rejections = np.zeros(2)
    for seed in range(40):
        design = QuantileAR(negative_moving_average(seed)).specification.design
        tests = [adaptive.AdaptiveTest(), adaptive.AdaptiveTest(own_order=False)]
        verdicts = run(design, tests, "bootstrap", Resampling(39, 0, 1))
        rejections += [verdict.pvalue[0] <= 0.05 for verdict in verdicts]
    assert rejections[0] >= rejections[1] + 5


def test_replicates_of_a_series_that_often_rests_leave_the_shape_out_as_it_does():
    u, v = np.random.default_rng(0).standard_normal((2, 200))
    steps = u * (v > 0) * np.linspace(1, 3, 200)
    test = QuantileAR(steps.cumsum(), lags=2).fit(0.9).adaptive_test(reps=299, rng=0)
    assert test.critical_values["5%"].item() < -2.0
