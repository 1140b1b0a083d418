import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm
from statsmodels.iolib.summary2 import summary_col
from statsmodels.regression.quantile_regression import QuantReg, hall_sheather

from qarstats import QARWarning, QuantileAR
from qarstats.regression.density import bandwidth
from tests.oracles import autoregression, dickey_fuller, macro

RATE = macro().tbilrate
X, Y = dickey_fuller(RATE, 4)


@pytest.mark.parametrize(
    ("cov_type", "from_r"),
    [
        ("robust", [0.0744319, 0.0261003, 0.105281, 0.0681544, 0.0960368]),
        ("kernel", [0.183067, 0.0425255, 0.236622, 0.181741, 0.135713]),
    ],
)
def test_standard_errors_equal_quantregs(cov_type, from_r):
    """From summary.rq(se="nid" or "ker", hs=FALSE) at 0.3 in R's quantreg 5.94."""
    assert_allclose(
        QuantileAR(RATE, lags=4).fit(0.3, cov_type=cov_type).bse, from_r, rtol=1e-4
    )


def test_iid_covariance_has_its_closed_form_across_quantiles():
    y = autoregression(40_000, 0.5)
    q = np.array([0.2, 0.7])
    x, _ = dickey_fuller(y, 1)
    density = norm.pdf(norm.ppf(q))
    weights = (np.minimum.outer(q, q) - np.outer(q, q)) / np.outer(density, density)
    expected = np.kron(weights, np.linalg.inv(x.T @ x))
    for cov_type in ("iid", "robust", "kernel"):
        ours = QuantileAR(y, lags=1).fit(q, cov_type=cov_type).cov_params()
        assert_allclose(ours, expected, atol=0.1 * expected.max())


def test_bandwidths():
    q = np.array([0.02, 0.3, 0.999])
    assert bandwidth(q, 100, ("hall-sheather", 0.5))[1] == pytest.approx(
        hall_sheather(100, 0.3) / 2
    )
    assert_allclose(bandwidth(q, 100, ("bofinger", 1))[[0, 2]], [0.015, 0.0005])


def test_fit_and_pseudo_r_squared(bill):
    assert_allclose(bill.fittedvalues, X @ bill.params)
    assert_allclose(bill.fittedvalues + bill.resid, np.tile(Y, (9, 1)).T)
    assert bill.resid.index[0] == pd.Period("1960Q1")
    assert bill.prsquared[0.3] == pytest.approx(
        QuantReg(Y, X).fit(0.3).prsquared, abs=1e-4
    )
    assert bill.persistence[0.5] ** bill.half_life[0.5] == pytest.approx(0.5)
    assert bill.half_life[0.9] == np.inf


def test_fit_builds_no_date_by_quantile_table():
    results = QuantileAR(autoregression(), lags=1).fit()
    results.summary()
    assert not {"resid", "fittedvalues"} & set(vars(results))


def test_a_view_is_the_scalar_fit(bill):
    view, alone = bill[0.3], bill.model.fit(0.3)
    for name in ("params", "bse", "tvalues", "pvalues", "resid"):
        pd.testing.assert_series_equal(getattr(view, name), getattr(alone, name))
    assert isinstance(view.persistence, float)
    assert isinstance(view.unit_root_test(reps=9).pvalue, float)
    assert_allclose(view.cov_params(), bill.cov_params().loc[0.3, 0.3])
    assert_allclose(view.conf_int(0.1), bill.conf_int(0.1).loc[0.3])
    assert_allclose(view.conf_int(0.1)[1], view.params + norm.ppf(0.95) * view.bse)
    assert len(bill.to_frame()) == 45
    with pytest.raises(KeyError, match=r"0\.35 was not fitted"):
        bill[0.35]


@pytest.mark.filterwarnings("ignore:The p-value assumes")
def test_statsmodels_tools_work_on_a_view(bill):
    view = bill[0.5]
    assert "0.9672" in str(summary_col([view, bill[0.9]], stars=True))
    t = (view.persistence - 1) / view.bse["tbilrate.L1"]
    assert view.t_test("tbilrate.L1 = 1").tvalue == pytest.approx(t)
    assert "P>|z|" in str(view.t_test(np.eye(5)))
    assert view.wald_test("tbilrate.L1 = 1").pvalue == pytest.approx(
        2 * norm.sf(abs(t))
    )
    assert view.f_test("tbilrate.L1 = 1").fvalue == pytest.approx(t**2)
    assert_allclose(
        view.wald_test_terms(scalar=True).table["statistic"], view.tvalues**2
    )
    assert view.cov_params(column=1) == pytest.approx(view.bse.iloc[1] ** 2)


@pytest.mark.filterwarnings("ignore:The p-value assumes")
def test_restrictions_across_quantiles(bill):
    row = np.zeros(45)
    row[[1, 41]] = 1, -1
    expected = (row @ bill.params.T.to_numpy().ravel()) ** 2 / (
        row @ bill.cov_params() @ row
    )
    assert bill.wald_test(row).statistic == pytest.approx(expected)
    assert bill.wald_test(
        "tbilrate.L1[0.1] = tbilrate.L1[0.9]"
    ).statistic == pytest.approx(expected)
    with pytest.warns(QARWarning, match="assumes.*stationary.*looks integrated"):
        assert bill.equality_test([0.1, 0.9], "tbilrate.L1").statistic == pytest.approx(
            expected
        )
    with pytest.raises(ValueError, match=r"results\[0.5\]"):
        bill.t_test("tbilrate.L1 = 1")


def test_a_normal_test_of_an_integrated_series_root_warns(bill):
    with pytest.warns(QARWarning, match="looks integrated"):
        bill[0.5].t_test("tbilrate.L1 = 1")
    assert bill[0.5].t_test("D.tbilrate.L1 = 0").pvalue < 0.05


def test_inherited_members_that_do_not_apply_refuse(bill):
    for member in (
        lambda: bill.llf,
        bill.t_test_pairwise,
        bill.initialize,
        lambda: bill.model.predict(None),
    ):
        with pytest.raises(NotImplementedError):
            member()


def test_a_dummy_for_one_outlier_leaves_the_standard_errors_defined():
    y = autoregression(300, 0.5)
    plain, dummy = (
        QuantileAR(y, x, lags=1).fit() for x in (None, np.arange(300) == 77)
    )
    assert_allclose(dummy.bse.iloc[:2], plain.bse, rtol=0.15)


def test_membership_finds_the_fitted_quantiles(bill):
    assert 0.1 * 3 in bill
    assert 0.35 not in bill


@pytest.mark.parametrize("factor", [1, 4])
def test_a_wald_test_says_when_the_volatility_changes(factor):
    y = np.random.default_rng(0).normal(size=300) * np.repeat([factor, 1], 150)
    test = QuantileAR(y, lags=1).fit(0.5).wald_test("y.L1 = 0")
    assert ("changing volatility" in str(test)) == (factor > 1)
