"""Responses by sign, size and quantile, and how every response prints and draws."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter

from qarstats import CovariateQAR, HypothesisTest, QARWarning, QuantileAR
from qarstats.responses.projections import Projected, Projection, band
from qarstats.results.results import fit_of

QUICK = {"reps": 199, "rng": 0}


def two_speeds(is_slow, n=1500):
    shocks = np.random.default_rng(0).standard_normal(n)
    slow = shocks * is_slow(shocks)
    return lfilter([1], [1, -0.9], slow) + lfilter([1], [1, -0.4], shocks - slow)


def random_slope(n=1500):
    y = [4.0]
    for u in np.random.default_rng(0).random(n):
        y.append(u + (0.7 + 0.35 * u) * y[-1])
    return np.array(y)


def test_projections_are_statsmodels_regressions():
    y = two_speeds(lambda u: u > 0, 300)
    res, controls = QuantileAR(y, lags=1).fit([0.25, 0.5]), sm.add_constant(y[:-1])
    shocks = sm.OLS(y[1:], controls).fit().resid
    signs = np.c_[controls, np.minimum(shocks, 0), np.maximum(shocks, 0)]
    by_sign = res.impulse_response(3, by="sign", **QUICK)
    for step in (1, 3):
        theirs = sm.OLS(y[1 + step :], signs[:-step]).fit(cov_type="HC2")
        np.testing.assert_allclose(by_sign.response.loc[step], theirs.params[2:])
        margin = (by_sign.response - by_sign.lower).loc[step]
        np.testing.assert_allclose(margin, 2.0 * theirs.bse[2:], rtol=0.2)

    by_quantile = res.impulse_response(3, by="quantile", **QUICK)
    for q in (0.25, 0.5):
        theirs = sm.QuantReg(y[4:], np.c_[controls, y[1:]][:-3]).fit(q)
        assert by_quantile.response.loc[3, q] == pytest.approx(
            theirs.params[2], abs=2e-3
        )
        margin = (by_quantile.response - by_quantile.lower).loc[3, q]
        assert margin == pytest.approx(2.0 * theirs.bse[2], rel=0.4)  # other kernels


def test_the_band_of_a_walk_reaches_up_by_its_bias():
    """The constant and the level each take h/n of the earlier responses off the slope."""
    y = np.random.default_rng(0).standard_normal(1000).cumsum()
    irf = QuantileAR(y, lags=1).fit(0.5).impulse_response(8, by="sign", reps=9)
    extra = (irf.upper + irf.lower - 2 * irf.response).loc[8]
    upper = irf.upper.loc[:7].mean().to_numpy()
    np.testing.assert_allclose(extra, 2 * 8 / 1000 * upper, rtol=0.15)


def test_the_statistic_is_the_largest_t_ratio_of_its_spans():
    y = two_speeds(lambda u: u > 0, 200)
    controls = sm.add_constant(y[:-1])
    v = sm.OLS(y[1:], controls).fit().resid
    g = sm.OLS(np.abs(v), np.c_[controls, v]).fit().resid
    terms = [v * lfilter(np.r_[0, span:0:-1], [1], g) for span in (2, 4, 5)]
    expected = max(abs(each.sum()) / np.linalg.norm(each) for each in terms)
    irf = QuantileAR(y, lags=1).fit(0.5).impulse_response(5, by="sign", reps=9)
    assert irf.equality_test.statistic == pytest.approx(expected)


@pytest.mark.parametrize(
    ("series", "differs", "agrees"),
    [
        (lambda: two_speeds(lambda u: u > 0), "sign", "size"),
        (lambda: two_speeds(lambda u: np.abs(u) < 1.15), "size", "sign"),
        (random_slope, "quantile", "sign"),
    ],
    ids=["rises last", "small shocks last", "all shocks die out alike"],
)
def test_each_test_finds_its_own_difference_and_no_other(series, differs, agrees):
    res = QuantileAR(series()).fit()
    found, other = (res.impulse_response(8, by=by, **QUICK) for by in (differs, agrees))
    assert isinstance(found.equality_test, HypothesisTest)
    assert found.equality_test.pvalue <= 0.01 and other.equality_test.pvalue > 0.05
    assert "no evidence" in str(other) and "no evidence" not in str(found)
    slow, fast = {"sign": ("positive", "negative"), "size": ("small", "large")}.get(
        differs, (0.9, 0.1)
    )
    assert found.lower.loc[2, slow] > found.upper.loc[2, fast]
    assert (found.response.loc[0] == 1).all() and found.half_life is None


def test_a_regressors_shock_is_dated_when_it_happens():
    x, u = np.random.default_rng(0).standard_normal((2, 1000))
    lag = np.r_[0, x[:-1]]
    y = lfilter([1], [1, -0.5], 2 * np.maximum(lag, 0) + u)
    res = CovariateQAR.from_formula("y ~ lag(x)", pd.DataFrame({"y": y, "x": x})).fit(
        0.5
    )
    irf = res.impulse_response(2, impulse="x", by="sign", **QUICK)
    np.testing.assert_allclose(irf.response, [[0, 0], [0, 2], [0, 1]], atol=0.2)
    assert irf.equality_test.pvalue <= 0.01


def test_a_regressor_can_move_the_spread_alone():
    x, u = np.random.default_rng(0).uniform(-1, 1, (2, 1000))
    res = CovariateQAR((2 + x) * u, pd.Series(x, name="x")).fit([0.1, 0.5, 0.9])
    irf = res.impulse_response(1, impulse="x", by="quantile", **QUICK)
    np.testing.assert_allclose(irf.response.loc[0], [-0.8, 0, 0.8], atol=0.2)
    assert irf.equality_test.pvalue <= 0.01


def test_too_few_shocks_of_one_sign_are_refused():
    rng = np.random.default_rng(0)
    jumps = 0.01 * rng.standard_normal(200) + 5.0 * (np.arange(200) % 50 == 20)
    res = QuantileAR(lfilter([1], [1, -0.5], jumps), lags=1).fit(0.5)
    with pytest.raises(ValueError, match=r"at least 10 positive shocks.*too few: 4"):
        res.impulse_response(by="sign")
    res = QuantileAR(
        rng.standard_normal(200), pd.Series(jumps > 1, name="d") * 1.0
    ).fit()
    with pytest.raises(ValueError, match="'d' takes only two values"):
        res.impulse_response(impulse="d", by="size")


def test_tied_quantiles_have_no_band_and_no_part_in_the_test():
    steps = np.random.default_rng(0).choice([-1, 0, 1], 400, p=[0.2, 0.6, 0.2])
    with pytest.warns(QARWarning):
        res = QuantileAR(steps.cumsum(), lags=1).fit([0.2, 0.5, 0.8])
    with pytest.warns(QARWarning, match="undefined at q = 0.5"):
        irf = res.impulse_response(1, by="quantile", **QUICK)
    assert irf.lower.loc[1].isna().tolist() == [False, True, False]
    assert np.isfinite(irf.equality_test.pvalue)


def test_one_quantile_has_nothing_to_agree_with():
    irf = QuantileAR(random_slope(200)).fit(0.5).impulse_response(4, by="quantile")
    assert irf.response.shape == (5, 1) and irf.equality_test is None


@pytest.mark.parametrize(
    ("by", "columns"), [(None, 1), ("sign", 2), ("size", 2), ("quantile", 9)]
)
def test_it_prints_exports_and_draws(by, columns):
    plt = pytest.importorskip("matplotlib.pyplot")
    dates = pd.period_range("1990-01", periods=300, freq="M")
    res = QuantileAR(pd.Series(random_slope(299), dates, name="gap")).fit()
    irf = res.impulse_response(10, by=by, alpha=0.1, **QUICK)
    frame, text = irf.to_frame(), str(irf)
    assert frame.shape == (11 * columns, 3)
    assert frame["upper"].iloc[-1] == np.ravel(irf.upper)[-1]
    assert max(map(len, text.splitlines())) <= 80 and "90% band" in text
    assert f"{frame['upper'].iloc[-1]:.3f}" in text
    assert by or f"{irf.half_life:.1f} months" in text
    assert "<table" in irf._repr_html_() and "tabular" in irf.summary().as_latex()
    (ax,) = irf.plot().axes
    assert ax.get_xlabel() == "Months after the shock"
    np.testing.assert_allclose(ax.lines[0].get_ydata(), frame["response"].iloc[:11])
    plt.close("all")


def test_the_correction_is_herbst_and_johannsens():
    """Each step's bias comes from the corrected earlier ones, over the rows it has left."""
    y = lfilter([1], [1, -0.9], np.random.default_rng(0).standard_normal(120))
    projection = Projection.on_series(fit_of(QuantileAR(y, lags=1).fit(0.5)).design)
    level, raw, n = y[:-1] - y[:-1].mean(), 0.8 ** np.arange(7), 119
    traces = [1 + level[j:] @ level[: n - j] / (n - j) / level.var() for j in range(7)]
    corrected = raw.copy()
    for h in range(1, 7):
        corrected[h] += np.dot(traces[1 : h + 1], corrected[:h][::-1]) / (n - h)
    exact = Projected(raw[1:, None], np.zeros((6, 1)), np.ones((6, 1)))
    np.testing.assert_allclose(band(projection, exact, 0.05)[2, :, 0], corrected[1:])


def test_turbulent_times_with_a_higher_mean_are_no_difference_by_sign():
    shocks = np.repeat([2.5, 1], 350) * np.random.default_rng(0).standard_normal(700)
    y = lfilter([1], [1, -0.5], shocks) + np.repeat([3, 0], 350)
    irf = QuantileAR(y).fit(0.5).impulse_response(8, by="sign", **QUICK)
    assert irf.equality_test.pvalue > 0.05
