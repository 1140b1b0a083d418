import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from qarstats import Breaks, QuantileAR
from qarstats.dynamics import stability
from tests.oracles import autoregression, build, dickey_fuller, linear_program, macro


@pytest.fixture(scope="module")
def changing():
    """The root falls from 0.95 to 0.2 in 2000Q1."""
    y = np.random.default_rng(0).standard_normal(400)
    for t in range(1, 400):
        y[t] += (0.95 if t < 200 else 0.2) * y[t - 1]
    return pd.Series(y, pd.period_range("1950Q1", periods=400, freq="Q"), name="y")


def test_a_change_is_found_and_dated(changing):
    test = QuantileAR(changing, lags=1).fit().stability_test(reps=199, rng=0)
    assert test.pvalue <= 0.01
    assert abs(test.break_date.year - 2000) <= 4
    assert_allclose(
        test.by_quantile.loc[0.5, ["before", "after"]].astype(float),
        [0.95, 0.2],
        atol=0.15,
    )
    assert (test.by_quantile.adjusted_pvalue >= test.by_quantile.pvalue).all()
    assert test.process.idxmax() == test.break_date
    assert str(test.break_date) in str(test)
    assert_allclose(test.plot().axes[0].lines[0].get_ydata(), test.process)


def test_the_statistic_is_the_rank_score_ratio_of_a_second_slope():
    y, tau = autoregression(80, 0.7), 0.3
    x, response = dickey_fuller(y, 2)
    resid = response - x @ linear_program(x, response, tau)
    psi, zero = tau - (resid < 0), np.abs(resid) < 1e-9
    psi[zero] = np.linalg.solve(x[zero].T, -x[~zero].T @ psi[~zero])

    def left(column, others):
        return column - others @ np.linalg.lstsq(others, column, rcond=None)[0]

    level, expected = left(x[:, 1], x[:, [0, 2]]), []
    for count in range(11, 68):
        step = np.arange(78) < count
        z = left(level * step, np.column_stack([x, step]))
        expected.append((z @ psi) ** 2 / (tau * (1 - tau) * z @ z))
    test = QuantileAR(y, lags=2).fit(tau).stability_test(reps=9)
    assert_allclose(test.process, expected, atol=1e-7)


def test_a_break_in_variance_alone_is_no_change():
    pvalues = []
    for seed in range(20):
        y = np.random.default_rng(seed).standard_normal(200) * np.repeat([1, 4], 100)
        for t in range(1, 200):
            y[t] += 0.6 * y[t - 1]
        results = QuantileAR(y, lags=1).fit()
        pvalues.append(results.stability_test(reps=39, rng=seed).pvalue)
    assert np.sum(np.array(pvalues) <= 0.05) <= 3


def test_a_shift_of_the_mean_is_no_change():
    shift = 3 * (np.arange(200) >= 60)
    fits = [QuantileAR(autoregression(200, 0.5, s) + shift).fit() for s in range(20)]
    tests = [results.stability_test(reps=19, rng=0) for results in fits]
    assert sum(test.pvalue <= 0.05 for test in tests) <= 3
    assert "the mean to shift at row 60" in tests[0].notes[0]
    own = QuantileAR(fits[0].model.endog, terms=[Breaks(at=60)]).fit()
    assert_allclose(tests[0].process, own.stability_test(reps=1).process)


def test_a_rejection_names_shifts_that_could_undo_it(changing):
    bump = 1.5 * ((np.arange(200) >= 30) & (np.arange(200) < 70))
    doubtful, clear = (
        QuantileAR(y).fit().stability_test(reps=199, rng=0)
        for y in (autoregression(200, 0.5, 45) + bump, changing)
    )
    assert max(doubtful.pvalue, clear.pvalue) <= 0.05
    assert "could also explain" in " ".join(doubtful.notes)
    assert "could also explain" not in " ".join(clear.notes)


def test_a_known_date_is_one_split_of_the_search(changing):
    results = QuantileAR(changing, lags=1).fit()
    searched = results.stability_test(reps=199, rng=0)
    for date in ("2000Q1", 2000, pd.Timestamp("2000-01-01")):
        known = results.stability_test(at=date, reps=199, rng=0)
        assert known.break_date == pd.Period("2000Q1")
        assert known.statistic == pytest.approx(searched.process["2000Q1"])
    assert (known.critical_values < searched.critical_values.to_numpy()).all(axis=None)
    assert known.interpretation == "The persistence changes at 2000Q1."
    assert known.plot().axes


@pytest.mark.parametrize(
    ("date", "message"),
    [("2070Q1", "1950Q1 to 2049Q4"), ("1950Q1", "regime 0"), ("2049Q2", "regime 3")],
)
def test_a_known_date_needs_rows_on_both_sides(changing, date, message):
    with pytest.raises(ValueError, match=message):
        QuantileAR(changing, lags=1).fit().stability_test(at=date)


def test_quantiles_may_be_taken_a_few_at_a_time(changing, monkeypatch):
    results = QuantileAR(changing, lags=1).fit()
    whole = results.stability_test(reps=9, rng=0).by_quantile
    monkeypatch.setattr(stability, "_AT_ONCE", 1000)
    parts = results.stability_test(reps=9, rng=0).by_quantile
    pd.testing.assert_frame_equal(whole, parts)


def test_stability_ignores_units_and_workers_in_every_model(kind):
    y = macro().unemp
    first = build(kind, y + 0.01 * autoregression(203, 0)).fit([0.7, 0.3])
    second = build(kind, 50 * (y + 0.01 * autoregression(203, 0)) + 9).fit([0.7, 0.3])
    tests = [
        results.stability_test(reps=39, rng=0, n_jobs=n_jobs)
        for results, n_jobs in ((first, 1), (second, 2))
    ]
    pd.testing.assert_frame_equal(*(test.by_quantile for test in tests))


def test_a_dummy_at_a_candidate_date_does_no_harm(changing):
    data = pd.DataFrame({"y": changing, "post": 1.0 * (changing.index.year >= 2000)})
    results = QuantileAR.from_formula("y ~ post + post:lag(y)", data, lags=1).fit(0.5)
    test = results.stability_test(reps=9)
    assert test.process.between(0, 20).all()
    assert "like every other slope" in test.null_hypothesis


def test_a_regime_needs_rows(bill):
    with pytest.raises(ValueError, match=r"trim=0.01 of 199"):
        bill.stability_test(trim=0.01)


def test_each_window_is_a_fit_of_its_own():
    y = pd.Series(
        autoregression(90, 0.8), pd.period_range("2000-01", periods=90, freq="M")
    )
    rolling = QuantileAR(y, lags=2).fit([0.75, 0.25]).rolling_persistence(41)
    assert rolling.index.equals(y.index[42:])
    x, response = dickey_fuller(y, 2)
    for first in (0, 20, 47):
        rows = slice(first, first + 41)
        expected = [linear_program(x[rows], response[rows], q)[1] for q in (0.75, 0.25)]
        assert_allclose(rolling.iloc[first], expected)


def test_the_whole_sample_as_one_window_is_the_fit(kind):
    results = build(kind, autoregression(root=0.8), lags=2).fit(0.3)
    (value,) = results.rolling_persistence(results.nobs)
    assert value == pytest.approx(results.persistence)


def test_collinear_terms_drop_out_of_a_window(changing):
    data = pd.DataFrame({"y": changing, "post": 1.0 * (changing.index.year >= 2000)})

    def rolling(terms):
        model = QuantileAR.from_formula(f"y ~ {terms}", data, lags=1)
        return model.fit(0.5).rolling_persistence(51)

    plain, shifted, interacted = map(rolling, ("1", "post", "post + post:lag(y)"))
    for dates in (slice("1999Q4"), slice("2013Q1", None)):
        assert_allclose(shifted[dates], plain[dates])
    assert interacted["2013Q1":].isna().all()  # no row has the first regime's root


@pytest.mark.parametrize("window", [3, 200, 50.5])
def test_impossible_windows_are_refused(bill, window):
    with pytest.raises((ValueError, TypeError), match="window"):
        bill.rolling_persistence(window)
