"""Pooled intervals allow for common shocks and for the intercepts, and the notes are true."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from tests.panel.pooled.panels import long, model

FEW = {"reps": 99, "n_jobs": 1}


def notes(data, formula="y ~ lag(x)"):
    return " ".join(str(model(data, formula).fit(0.5, reps=9).summary()).split())


def test_the_error_of_an_independent_regressor_is_the_closed_form():
    data = long(4, 500)
    data["z"] = np.random.default_rng(1).normal(size=len(data))
    results = model(data, "y ~ lag(x) + z").fit([0.2, 0.5], **FEW)
    q = results.bse.columns.to_numpy()
    closed = np.sqrt(2 * q * (1 - q) / results.nobs) / norm.pdf(norm.ppf(q))
    np.testing.assert_allclose(results.bse.loc["z"], closed, rtol=0.3)


def test_copies_of_the_series_make_no_estimate_surer():
    data = long(2)
    copies = pd.concat(data.assign(country=data["country"] + k) for k in "abc")
    once, thrice = (model(d).fit([0.21, 0.53]).direct(3, **FEW) for d in (data, copies))
    pd.testing.assert_frame_equal(thrice.conf_int(), once.conf_int())


def test_the_interval_of_the_own_lag_allows_for_the_intercepts():
    rng, y = np.random.default_rng(0), np.zeros((40, 40))
    for t in range(1, 40):
        y[:, t] = 0.5 * y[:, t - 1] + rng.normal(size=40)
    data = long(40, 12).assign(y=y[:, -12:].ravel())
    results = model(data, "y ~ 1").fit(0.5, **FEW)
    assert results.params["y.L1"] < 0.42
    assert results.conf_int().loc["y.L1", 1] > 0.5


@pytest.mark.parametrize("widens", [False, True])
def test_equality_is_rejected_if_the_regressor_moves_the_spread(widens):
    data = long(5, 150)
    scale = np.exp(0.3 * widens * data["x"].shift(fill_value=0.0))
    data["y"] = scale * np.random.default_rng(1).normal(size=len(data))
    test = model(data).fit([0.1, 0.9], **FEW).equality_test(params="lag(x)")
    assert (test.pvalue < 0.01) == widens


def test_a_plain_panel_has_no_doubt_and_fits_one_screen():
    summary = model(long(6, 120)).fit([0.05, 0.5, 0.95], **FEW).summary()
    assert len(summary.tables[1].notes) == 2
    assert len(str(summary).splitlines()) <= 30
    assert "lag(x)" in summary.as_latex()


def test_each_doubt_is_named():
    assert "look integrated" in notes(long(6, 120, root=1.0, slopes=0.0))
    slopes = [0.0, 0.5, 0.5, 1.0]
    assert "that of lag(x) runs from" in notes(long(4, 120, slopes=slopes))
    calm, crisis = long(4, 160, slopes=0.0), long(4, 120)
    calm["y"] = (calm["y"] - 3.0 * (calm.index // 160)) * (
        1 + 2 * (calm["date"] < "2020Q1")
    )
    assert "volatility changes" in notes(calm)
    crisis["y"] -= 60.0 * (crisis["date"] == "2020Q2")
    assert 'exclude=slice("2020Q2", "2020Q3")' in notes(crisis)


def test_tied_quantiles_have_no_error():
    data = long().assign(y=np.random.default_rng(0).poisson(1.0, 240))
    assert model(data).fit(0.1, **FEW).bse.isna().all()
