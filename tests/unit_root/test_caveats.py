"""A verdict carries what could overturn it, and nothing else."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter

from qarstats import QuantileAR, datasets, panel_unit_root_test, unit_root_table
from qarstats.unit_root.diagnostics import unit_root_notes

OPTIONS = {"reps": 99, "rng": 0, "n_jobs": 1}


def notes(y, **options):
    return " ".join(unit_root_notes(QuantileAR(y, **options).specification.design))


def fading(seed, n=300):
    shocks = np.random.default_rng(seed).standard_t(5, n) / 1.3
    return (np.exp(-np.arange(n) / 40) + shocks).cumsum()


def test_a_drift_that_fades_is_named_and_a_stationary_start_is_not():
    assert sum("drift" in notes(fading(seed)) for seed in range(30)) >= 24
    shocks = np.random.default_rng(0).normal(size=(30, 400))
    settled = lfilter([1], [1, -0.9], shocks)[:, 100:]
    assert sum("drift" in notes(y) for y in settled) <= 2


@pytest.mark.parametrize("call", [unit_root_table, panel_unit_root_test])
def test_many_series_name_the_one_that_drifts(call):
    data = {"fading": fading(0), "calm": np.random.default_rng(0).normal(size=300)}
    text = " ".join(str(call(data, q=0.5, **OPTIONS).summary()).split())
    assert "fading: The series" in text
    assert "calm: The series" not in text


def test_the_test_itself_warns_of_too_short_an_order():
    results = QuantileAR(datasets.load_unemployment()["unemployment"]).fit(0.5)
    assert any("more lags" in note for note in results.ols_test(**OPTIONS).notes)


def test_residuals_are_sent_to_the_cointegration_test():
    y, x = np.random.default_rng(0).normal(size=(2, 200)).cumsum(axis=1)
    resid = sm.OLS(y, sm.add_constant(x)).fit().resid
    assert "cointegration_test" in notes(resid)
    assert "cointegration_test" in notes(resid.round(6))
    assert "cointegration_test" not in notes(y)


def test_returns_far_from_a_unit_root_get_no_note():
    returns = np.random.default_rng(0).standard_t(4, 1500)
    assert notes(returns - returns.mean()) == ""


def test_noise_that_the_test_cannot_reject_gets_a_note():
    tests = [
        QuantileAR(y).fit(0.5).ols_test(**OPTIONS)
        for _, y in sm.datasets.elnino.load_pandas().data[["JAN", "FEB", "MAR"]].items()
    ]
    for test in tests:
        assert ("little power" in " ".join(test.notes)) == (test.pvalue > 0.05)


def test_a_rise_that_levels_off_is_not_called_noise():
    shocks = np.random.default_rng(0).normal(0, 0.5, 300)
    y = 107 + lfilter([1], [1, -0.99], np.r_[-67, shocks])
    assert "looks like noise" not in notes(y)


def test_the_summary_names_seasons_that_the_model_leaves_out():
    noise = lfilter([1], [1, -0.5], np.random.default_rng(0).normal(size=120))
    y = pd.Series(noise, pd.period_range("1990Q1", periods=120, freq="Q"))

    def is_noted(y, **options):
        return "seasonal=True" in str(QuantileAR(y, **options).fit(0.5).summary())

    assert is_noted(y + 3 * (y.index.quarter == 4))
    assert not is_noted(y + 3 * (y.index.quarter == 4), seasonal=True)
    assert not is_noted(y)
