import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from statsmodels.datasets import nile

from qarstats import Breaks, FourierQAR, QuantileAR
from qarstats.bootstrap.null import fit_null
from qarstats.regression.selection import regressions
from tests.oracles import autoregression, build, dickey_fuller, linear_program, macro

T = np.arange(200)
QUARTERS = pd.period_range("1960Q1", periods=200, freq="Q")


def shifted(*dates, size=10, root=0.85, seed=0):
    return autoregression(200, root, seed) + sum(size * (date <= T) for date in dates)


def dates(y, *terms, **options):
    return QuantileAR(y, terms=terms, **options).fit(0.5).break_dates.tolist()


def test_the_nile_breaks_where_strucchange_says():
    flow = nile.load_pandas().data.set_index("year")["volume"]
    # breakpoints(Nile ~ 1, h = 0.1) ends the first regime in 1898.
    assert dates(flow, Breaks(1)) == [1899]


def test_shifts_in_white_noise_are_those_of_strucchange():
    y = autoregression(200, 0.0, 3) + 3 * (T >= 50) - 4 * (T >= 110) + 3 * (T >= 160)
    # breakpoints(y ~ 1, h = 0.1) counts from 1, and gives each regime's last row.
    assert dates(y, Breaks()) == [50, 110, 160]


@pytest.mark.parametrize("gap", [False, True])
@pytest.mark.parametrize("kind", ["level", "trend", "both"])
def test_one_date_has_the_least_sum_of_squares(kind, gap):
    y = shifted(90, size=6, seed=4) + 0.1 * np.maximum(T - 90, 0)
    if gap:
        y[130:135] = np.nan
    x, response = dickey_fuller(y, 2)
    kept = np.isfinite(np.c_[x, response]).all(axis=1)
    t, x, response = T[2:][kept], x[kept], response[kept]

    def loss(date):
        ramp, step, pulse = np.maximum(t - date + 1, 0), t >= date, t == date
        own = {
            "level": [step, pulse],
            "trend": [ramp, step],
            "both": [ramp, step, pulse],
        }
        return sm.OLS(response, np.column_stack([x, t, *own[kind]])).fit().ssr

    found = dates(y, Breaks(1, kind=kind), lags=2, trend="ct", missing="drop")
    assert found == [min(t[20:-19], key=loss)]


@pytest.mark.parametrize("kind", ["level", "trend", "both"])
@pytest.mark.parametrize("count", [2, 3])
def test_each_of_several_dates_has_the_least_sum_of_squares_given_the_rest(kind, count):
    y = autoregression(80, 0.5, 28) + 2.5 * ((T[:80] >= 27) & (T[:80] < 54))
    (x, response), t = dickey_fuller(y, 1), T[1:80, None]

    def loss(found):
        ramps, steps, pulses = np.maximum(t - found + 1, 0), t >= found, t == found
        own = [steps, *[ramps] * (kind != "level"), *[pulses] * (kind != "trend")]
        return sm.OLS(response, np.hstack([x, t, *own])).fit().ssr

    found = np.array(dates(y, Breaks(count, kind=kind), lags=1, trend="ct"))
    late = product(range(1 + (kind == "level")), repeat=count)
    found = min((found - each for each in late), key=loss)
    for j, date in product(range(count), range(9, 73)):
        others = np.delete(found, j)
        if np.abs(others - date).min() >= 8:
            assert loss(found) <= loss(np.r_[others, date]) + 1e-9


def test_the_number_is_chosen_after_the_dates_are_refined():
    trend = T - 0.4 * np.maximum(T - 65, 0) - 0.4 * np.maximum(T - 132, 0)
    found = [
        dates(trend + shifted(root=0.5, seed=seed), Breaks(kind="trend"), trend="ct")
        for seed in range(10)
    ]
    assert sum(len(each) == 2 for each in found) >= 8


def test_twenty_clear_shifts_are_all_found():
    true, time = np.arange(1, 21) * 30, np.arange(630)
    y = autoregression(630, 0.3) + 12 * (time[:, None] >= true) @ np.resize([1, -1], 20)
    assert dates(y, Breaks(max_count=20, trim=0.03), lags=1) == true.tolist()


@pytest.mark.parametrize("true", [[], [70], [60, 140], [40, 100, 160]])
def test_the_number_of_breaks_is_chosen(true):
    found = [dates(shifted(*true, seed=seed), Breaks()) for seed in range(10)]
    assert sum(each == true for each in found) >= 8


def test_a_large_shift_hides_neither_the_order_nor_the_frequency():
    noise = lfilter([1], [1, -1.3, 0.5], autoregression(200, 0.0))
    y = noise + 30 * (T >= 80) + 8 * np.sin(2 * np.pi * 3 * (T + 1) / 200)
    results = FourierQAR(y, terms=[Breaks()]).fit(0.5)
    assert (results.model.lags, results.frequency) == (2, 3)
    assert results.break_dates.tolist() == [80]
    assert results.frequency_ssr.idxmin() == 3
    assert np.diff(results.fitted_trend)[79] == pytest.approx(30, abs=3)


def test_given_dates_bring_a_step_and_a_pulse_for_each_lag():
    y = pd.Series(shifted(96), QUARTERS)
    results = QuantileAR(y, lags=2, terms=[Breaks(at="1984Q1")]).fit(0.3)
    x, response = dickey_fuller(y, 2)
    own = np.c_[x[:, 0], T[2:] >= 96, T[2:] == 96, T[2:] == 97, x[:, 1:]]
    assert_allclose(results.params, linear_program(own, response, 0.3), rtol=1e-6)
    assert list(results.params.index[1:4]) == [
        "shift[1984Q1]",
        "pulse[1984Q1]",
        "pulse[1984Q2]",
    ]
    test = results.ols_test(method="asymptotic")
    assert test.critical_values["5%"].item() == pytest.approx(-3.34, abs=0.08)  # Perron


@pytest.mark.parametrize("kind", ["level", "trend", "both"])
def test_statistics_ignore_the_size_of_a_given_break(kind):
    y, ramp = autoregression(), np.maximum(T - 99, 0)
    broken = y + 30 * (T >= 100) * (kind != "trend") + 2 * ramp * (kind != "level")
    tests = [
        QuantileAR(each, lags=3, trend="ct", terms=[Breaks(at=100, kind=kind)])
        .fit(0.4)
        .ols_test(reps=19, rng=0)
        for each in (y, broken)
    ]
    assert tests[0].statistic == pytest.approx(tests[1].statistic)


@pytest.mark.parametrize(
    ("index", "spellings"),
    [
        (QUARTERS, ["1984Q1", "1984", 1984, pd.Period("1984Q1"), "1984-01-01"]),
        (
            QUARTERS.to_timestamp(),
            ["1984Q1", pd.Timestamp("1984"), pd.Period("1984Q1")],
        ),
        (QUARTERS.to_timestamp(how="end").normalize(), ["1984Q1", "1984-03-31"]),
        (QUARTERS.to_timestamp().tz_localize("Asia/Tokyo"), ["1984-01-01"]),
        (pd.Index(1800 + T), [1896, "1896"]),
        (pd.RangeIndex(200), [96]),
    ],
)
def test_a_date_may_be_spelled_in_any_way(index, spellings):
    y = pd.Series(shifted(96), index).where(T >= 4)
    for spelling in spellings:
        assert dates(y, Breaks(at=spelling)) == [index[96]]


def test_each_replicate_searches_as_a_model_of_it_would():
    options = {"max_lags": 4, "terms": [Breaks()]}
    design = FourierQAR(shifted(90, size=7, root=1.0), **options).specification.design
    null = fit_null(design)
    paths = null.paths(null.shocks(np.random.default_rng(0), 16))
    paths[::2, 0] += 9 * (T >= 40)
    found = set()
    for members, regression in regressions(design, paths):
        for path, x in zip(paths[members, 0], regression.x, strict=True):
            alone = FourierQAR(path, **options)
            expected = alone.specification.design.observed.x[0]
            assert_array_equal(x, expected)
            found.add(tuple(alone.fit(0.5).break_dates))
    assert len(found) > 2


def test_null_series_keep_a_true_shift_and_not_a_walks_largest_step():
    def kept(y):
        design = QuantileAR(y, lags=1, terms=[Breaks(1)]).specification.design
        return np.ptp(fit_null(design).offsets)

    assert np.median([kept(autoregression(seed=seed)) for seed in range(9)]) == 0
    assert kept(shifted(90, size=30, root=1.0)) == pytest.approx(30, abs=3)


@pytest.mark.parametrize(
    "term", [Breaks(), Breaks(at="1984Q1")], ids=["searched", "given"]
)
def test_every_model_tests_forecasts_appends_and_saves(kind, term):
    y = pd.Series(shifted(96, size=30, root=0.4), QUARTERS)
    results = build(kind, y[:-4], max_lags=2, terms=[term]).fit([0.3, 0.5])
    options = {"reps": 39, "rng": 0}
    for test in (results.adaptive_test, results.cm_test, results.rank_test):
        assert test(**options).pvalue <= 0.05
    assert results.asymmetry_test(**options).pvalue > 0.05
    assert (results.el_test(1.0, **options).pvalue <= 0.05).all()
    assert "level at 1984Q1" in str(results.summary())

    exog = np.zeros(4) if kind.__name__ == "CovariateQAR" else None
    loaded = pickle.loads(pickle.dumps(results))
    assert_allclose(loaded.forecast(4, exog), results.forecast(4, exog))
    assert abs(results.forecast(4, exog).iloc[-1, 1] - 30) < 3
    assert (
        loaded.cm_test(**options)
        .to_frame()
        .equals(results.cm_test(**options).to_frame())
    )
    longer = loaded.append(y[-4:], exog)
    assert longer.break_dates.equals(results.break_dates)
    assert longer.predict()[:-4].equals(results.predict())


def test_other_data_keep_the_dates():
    data = macro()
    results = QuantileAR(data.infl, lags=2, terms=[Breaks(1)]).fit(0.5)
    other = results.apply(data.tbilrate[20:], refit=True)
    assert other.break_dates.equals(results.break_dates)


def test_a_search_has_no_asymptotic_law():
    results = QuantileAR(shifted(90), terms=[Breaks(1)]).fit(0.5)
    with pytest.raises(ValueError, match="break dates that were searched"):
        results.unit_root_test(method="asymptotic")


def test_tight_trimming_still_finds_room_for_every_break():
    found = dates(shifted(75), Breaks(3, trim=0.24), lags=1)
    assert np.diff([1, *found, 200]).min() >= 48


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (
            lambda: [Breaks(at="2030Q1")],
            "'2030Q1' is not a date inside.*1960Q1 to 2009Q4",
        ),
        (lambda: [Breaks(at=96)], "96 is not a date inside"),
        (lambda: [Breaks(at="soon")], "'soon' is not a date"),
        (lambda: [Breaks(at=["1984Q1", "1984"])], "the same, 1984Q1"),
        (lambda: [Breaks(at="2009Q4")], "too few observations"),
        (lambda: [Breaks(at=["1984Q1", "1984Q2"])], "too few observations"),
        (lambda: [Breaks(4, trim=0.25)], "too short for 4 breaks"),
        (lambda: [Breaks(1, at="1984Q1")], "not both"),
        (lambda: [Breaks("1984Q1")], "dates go in at="),
        (lambda: [Breaks(at=QUARTERS[5::9][:21])], "breaks.*20"),
        (lambda: [Breaks(kind="trend")], 'trend="ct"'),
        (lambda: [Breaks(kind="mean")], "'level'"),
        (lambda: [Breaks(1), Breaks(at="1984Q1")], "one Breaks term"),
    ],
)
def test_impossible_breaks_get_a_clear_error(terms, message):
    with pytest.raises((ValueError, TypeError), match=message):
        QuantileAR(pd.Series(shifted(96), QUARTERS), lags=2, terms=terms())


def test_a_pulse_takes_its_row_out_of_the_likelihood():
    y = autoregression(200, 0.8)
    pulsed = QuantileAR(y, T == 199, lags=1).fit(0.5).el_test(0.7, "asymptotic")
    shorter = QuantileAR(y[:-1], lags=1).fit(0.5).el_test(0.7, "asymptotic")
    assert pulsed.statistic == pytest.approx(shorter.statistic, abs=0.02)
