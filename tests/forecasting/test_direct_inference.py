"""A direct equation's standard errors, intervals and test of equality."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

from qarstats import QuantileAR
from qarstats.forecasting import overlap, persistence
from qarstats.regression.block import Block, shifted
from qarstats.regression.design import Design, Equation

pytestmark = pytest.mark.filterwarnings("ignore:The regressor")
Q = [0.05, 0.5, 0.95]


def ar(shocks, root):
    return lfilter([1.0], [1.0, -root], shocks)


def direct(y, x, steps=1, q=Q, **options):
    data = pd.DataFrame({"y": y, "x": x})
    res = QuantileAR.from_formula("y ~ lag(x)", data, lags=1, **options).fit(q)
    return res.direct(steps, average=True, reps=99, n_jobs=1)


def said(found):
    return " ".join(str(found).split())


RNG = np.random.default_rng(0)
SHOCKS, X = RNG.normal(size=400), ar(0.44 * RNG.normal(size=400), 0.9)
CALMER = SHOCKS * np.repeat([3.0, 1.0], 200)
DRIFTING = X / 3 + np.linspace(0, 2, 400)


def test_a_drifting_regressor_does_not_take_the_credit_for_calmer_times():
    found = direct(CALMER, DRIFTING)
    assert found.params.loc["lag(x)", 0.05] > 1.5
    assert found.pvalues.loc["lag(x)"].min() > 0.05
    assert found.equality_test(params="lag(x)").pvalue > 0.05
    assert "The volatility changes" in said(found)


def test_a_regressor_that_widens_the_shocks_is_found():
    found = direct(SHOCKS * np.exp(0.4 * np.r_[0.0, X[:-1]]), X)
    assert found.pvalues.loc["lag(x)", 0.05] < 0.01
    test = found.equality_test(params="lag(x)")
    assert test.pvalue < 0.01
    assert "Target: y, 1 period ahead" in said(test)


@pytest.mark.parametrize("y", [SHOCKS, CALMER])
def test_errors_pvalues_and_intervals_agree(y):
    found = direct(y, DRIFTING, 4)
    tidy = found.to_frame()
    np.testing.assert_allclose(np.diag(found.cov_params()), tidy["std_err"] ** 2)
    assert tidy["estimate"].between(tidy["lower"], tidy["upper"]).all()
    for row in tidy[tidy["pvalue"] > 1e-6].itertuples():
        limits = found.conf_int(row.pvalue).iloc[row.Index]
        assert limits.abs().min() == pytest.approx(0.0, abs=1e-6)


def test_the_equality_test_is_walds_on_the_covariance():
    found = direct(SHOCKS, X, 4)
    contrast = np.kron(np.diff(np.eye(3), axis=0), np.eye(3)[1:])
    differences = contrast @ found.params.to_numpy().T.ravel()
    covariance = contrast @ found.cov_params().to_numpy() @ contrast.T
    test = found.equality_test()
    assert test.statistic == pytest.approx(
        differences @ np.linalg.solve(covariance, differences)
    )
    assert test.df == 4
    assert 0 < test.pvalue - stats.chi2.sf(test.statistic, 4) < 0.1
    assert found.equality_test([0.95, 0.05], "lag(x)").df == 1


def test_the_equality_test_can_draw_replicates_of_its_own():
    found = direct(SHOCKS, X, 4)
    usual, other = found.equality_test(), found.equality_test(reps=49, rng=1)
    assert (other.reps, other.seed) == (49, 1)
    assert other.statistic != usual.statistic
    assert found.equality_test(rng=0, progress=False).statistic == usual.statistic


def test_what_cannot_be_compared_is_refused():
    with pytest.raises(ValueError, match="at least two"):
        direct(SHOCKS, X, q=0.5).equality_test()
    with pytest.raises(ValueError, match="params must be among"):
        direct(SHOCKS, X).equality_test(params="x")
    with pytest.raises(ValueError, match="16 restrictions are too many"):
        direct(SHOCKS[:80], X[:80], 8, np.arange(1, 10) / 10).equality_test()


def test_a_slow_component_is_noted_only_beside_a_persistent_regressor():
    slow = SHOCKS + 0.2 * ar(np.random.default_rng(1).normal(size=400), 0.97)
    assert "slow component" in said(direct(slow, X, 4))
    assert "slow component" not in said(direct(SHOCKS, X, 4))
    assert "slow component" not in said(direct(slow, np.diff(X, prepend=0.0), 4))


@pytest.mark.parametrize("steps", [1, 4])
def test_the_feedback_bias_is_that_of_least_squares(steps):
    rng, slopes, biases = np.random.default_rng(0), [], []
    for shocks, own in rng.normal(size=(400, 2, 100)):
        x = shifted(ar(-0.9 * shocks + 0.44 * own, 0.9), 1)
        blocks = (
            Block("trend", ("const",), np.ones((1, 100))),
            Block("fixed", ("x",), x[None]),
        )
        design = Design(shocks, blocks, np.ones(100, bool), 1, Equation(steps, True))
        regression = design.observed
        slopes.append(
            np.linalg.lstsq(regression.x[0].T, regression.response[0], None)[0][1]
        )
        biases.append(persistence.feedback_bias(design)[1])
    assert np.mean(biases) == pytest.approx(np.mean(slopes), rel=0.4)


def test_rows_of_one_date_share_their_weight():
    weights = overlap.block_weights(
        np.random.default_rng(0), 4000, np.array([7, 3, 7, 4]), 4
    )
    np.testing.assert_array_equal(weights[:, 0], weights[:, 2])
    np.testing.assert_allclose(np.corrcoef(weights.T)[1], [0, 1, 0, 0.75], atol=0.05)


@pytest.mark.filterwarnings("ignore:The density is undefined")
@pytest.mark.parametrize("seed", range(4))
def test_a_series_of_zeros_and_ones_divides_nothing_by_zero(seed):
    y = 1.0 * (np.random.default_rng(seed).random(140) < 0.15 * (seed + 1))
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        found = QuantileAR(y, lags=1).fit().direct(seed + 1, reps=19, n_jobs=1)
        assert not (found.bse < 1e-6).any(axis=None)
        str(found), str(found.equality_test(params="y.L1"))


def test_far_too_many_steps_are_refused_before_any_dates_are_made(monkeypatch):
    monkeypatch.delattr("qarstats.data.new_data.delayed")
    with pytest.raises(ValueError, match="too short for steps=10000000"):
        direct(SHOCKS, X, 10**7)


def test_a_forecast_starts_from_excluded_dates():
    found = direct(SHOCKS, X, 4, 0.5, exclude=slice(390, 399))
    assert found.nobs == 386
    assert found.forecast().index[0] == 403
    assert found.forecast().item() == pytest.approx(
        found.params @ [1, SHOCKS[-1], X[-1]]
    )


def test_a_tail_with_too_few_rows_for_its_regressors_points_to_pca():
    many = np.random.default_rng(0).normal(size=(200, 20))
    with pytest.warns(UserWarning, match=r"q = 0.05, the 22 coefficients.*pca"):
        res = QuantileAR(SHOCKS[:200], many, lags=1).fit([0.05, 0.5])
    with pytest.warns(UserWarning, match="pca"):
        assert "pca" in str(res.direct(4, reps=19, n_jobs=1))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        QuantileAR(SHOCKS[:200], many, lags=1).fit(0.25)
        QuantileAR(SHOCKS[:100], many[:100, :4], lags=2).fit(0.05)
