"""Messy input gets the clean answer, a clear error, or one warning."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.deterministic import DeterministicProcess

from qarstats import CovariateQAR, QARWarning, QuantileAR
from qarstats.inference.null import fit_null
from qarstats.inference.selection import regressions
from tests.oracles import autoregression, build, policy_rate

Y = autoregression(120, 0.9)
MONTHS = pd.date_range("2000-01-01", periods=120, freq="MS")
Q = [0.25, 0.5]


@pytest.fixture(params=[False, True], ids=["arrays", "formula"])
def make(kind, request):
    return lambda y, **options: build(kind, y, request.param, **options)


def answer(model):
    results = model.fit(Q)
    test = results.unit_root_test(reps=39, rng=0)
    return np.r_[model.lags, results.persistence, test.statistic, test.pvalue]


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e12, 0), (1, 1e8)])
def test_units_do_not_matter(make, scale, shift):
    assert_allclose(answer(make(Y * scale + shift)), answer(make(Y)), rtol=1e-5)


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e12, 0), (1, 1e8)])
def test_units_do_not_matter_to_the_other_tests(scale, shift):
    def numbers(y):
        results = QuantileAR(y, lags=2).fit(Q)
        tests = [
            results.asymmetry_test(reps=19, rng=0),
            results.rank_test(reps=19, rng=0),
            results.ols_test(reps=19, rng=0),
            results.el_test(0.8, reps=19, rng=0),
            results.equality_test(),
            results.sup_wald_test("D.y.L1 = 0", reps=19, rng=0),
        ]
        return np.hstack([np.r_[test.statistic, test.pvalue] for test in tests])

    y = autoregression(150, 0.6)
    assert_allclose(numbers(y * scale + shift), numbers(y), rtol=1e-4)


def test_cubic_trend_on_a_long_series_is_no_rank_error():
    y = autoregression(12_000, 0.9)
    cubic = DeterministicProcess(pd.RangeIndex(len(y)), constant=True, order=3)
    fits = [QuantileAR(v, lags=2, deterministic=cubic).fit(0.5) for v in (y, y + 1e8)]
    assert fits[0].persistence == pytest.approx(0.9, abs=0.02)
    assert fits[1].persistence == pytest.approx(fits[0].persistence, abs=1e-6)


WHOLE = np.round(15 * Y + 130)
FORMS = {
    "list": WHOLE.tolist(),
    "frame": pd.DataFrame({"y": WHOLE}),
    "strided": np.repeat(WHOLE, 2)[::2],
    "read-only": np.frombuffer(WHOLE.tobytes()),
    "text": pd.Series(WHOLE).astype(str),
    **{
        t: pd.Series(WHOLE).astype(t)
        for t in ("float32", "uint8", "Int64", "Float64", "object")
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_any_numeric_form_gives_the_same_fit(make, form):
    before = np.array(FORMS[form])
    assert_array_equal(
        make(FORMS[form], lags=2).fit(Q).params, make(WHOLE, lags=2).fit(Q).params
    )
    assert_array_equal(np.array(FORMS[form]), before)


def test_the_model_keeps_its_own_copy():
    y = Y.copy()
    model = QuantileAR(y, lags=1)
    y[:] = 0
    assert_array_equal(model.fit(Q).params, QuantileAR(Y, lags=1).fit(Q).params)


def test_empty_rows_at_the_ends_are_trimmed():
    padded = pd.Series(np.r_[np.nan, np.nan, Y, np.nan], range(1898, 2021))
    results = QuantileAR(padded, lags=2).fit(Q)
    assert_array_equal(results.params, QuantileAR(Y, lags=2).fit(Q).params)
    assert "1902 to 2019 (118 observations)" in str(results.summary())
    undated = pd.Series(np.r_[Y, np.nan], MONTHS.append(pd.DatetimeIndex([pd.NaT])))
    assert QuantileAR(undated, lags=2).nobs == 118


def test_newest_first_is_sorted(make):
    y = pd.Series(Y, MONTHS)
    assert_array_equal(answer(make(y[::-1])), answer(make(y)))


def test_descending_row_numbers_are_not_dates():
    y = pd.Series(Y, np.arange(120)[::-1])
    assert_array_equal(answer(QuantileAR(y)), answer(QuantileAR(Y)))


INDEXES = {
    "periods": (MONTHS.to_period("M"), pd.Period("2010-01")),
    "no freq": (pd.DatetimeIndex(list(MONTHS)), pd.Timestamp("2010-01-01")),
    "zone": (
        MONTHS.tz_localize("Europe/Paris"),
        pd.Timestamp("2010-01-01", tz="Europe/Paris"),
    ),
    "iso": (MONTHS.strftime("%Y-%m-%d"), pd.Timestamp("2010-01-01")),
    "dates": (pd.Index(MONTHS.date), pd.Timestamp("2010-01-01")),
    "mid-month": (MONTHS + pd.Timedelta(days=14), pd.Timestamp("2010-01-15")),
    "day first": (
        (MONTHS + pd.offsets.MonthEnd()).strftime("%d.%m.%Y"),
        pd.Timestamp("2010-01-31"),
    ),
    "quarters": (
        pd.period_range("1990Q1", periods=120, freq="Q").astype(str),
        pd.Period("2020Q1"),
    ),
    "years": (pd.Index(list(range(1900, 2020))), 2020),
    "float years": (pd.Index(np.arange(1900.0, 2020.0)), 2020),
    "trading days": (pd.bdate_range("2020-01-01", periods=123).delete([12, 33, 70]), 1),
    "coded months": (pd.Index(MONTHS.year * 100 + MONTHS.month), pd.Period("2010-01")),
    "coded days": (MONTHS.strftime("%Y%m%d"), pd.Timestamp("2010-01-01")),
    "month names": (MONTHS.strftime("%b-%y"), pd.Timestamp("2010-01-01")),
    "fractions": (pd.Index(1990 + np.arange(120) / 4), pd.Period("2020Q1")),
    "levels": (
        pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.month]),
        pd.Period("2010-01"),
    ),
    "quarter first": (
        pd.period_range("1990Q1", periods=120, freq="Q").strftime("Q%q %Y"),
        pd.Period("2020Q1"),
    ),
    "colon": (MONTHS.strftime("%Y:%m"), pd.Period("2010-01")),
    "decimal months": (
        pd.Index(MONTHS.year + MONTHS.month / 100),
        pd.Period("2010-01"),
    ),
    "levels with names": (
        pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.strftime("%b")]),
        pd.Timestamp("2010-01-01"),
    ),
    "levels with quarters": (
        pd.MultiIndex.from_product([range(1990, 2020), ["Q1", "Q2", "Q3", "Q4"]]),
        pd.Period("2020Q1"),
    ),
    "three levels": (
        pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.month, MONTHS.day]),
        pd.Timestamp("2010-01-01"),
    ),
    "durations": (pd.to_timedelta(np.arange(120), "D"), 1),
    "named numbers": (pd.Index(np.arange(120), name="time"), 120),
    "business days": (
        pd.Index(list(pd.bdate_range(end="2021-01-01", periods=120))),
        pd.Timestamp("2021-01-04"),
    ),
}


@pytest.mark.parametrize("formula", [False, True])
@pytest.mark.parametrize("name", INDEXES)
def test_forecasts_continue_the_index(name, formula):
    index, following = INDEXES[name]
    results = build(QuantileAR, pd.Series(Y, index), formula, lags=2).fit(Q)
    assert_array_equal(results.params, QuantileAR(Y, lags=2).fit(Q).params)
    assert results.forecast(2).index[0] == following
    assert len(results.predict(0, 121)) == 122
    newest_first = build(QuantileAR, pd.Series(Y, index).iloc[::-1], formula, lags=2)
    assert_array_equal(newest_first.fit(Q).params, results.params)


@pytest.mark.parametrize("dates", [MONTHS, MONTHS.strftime("%Y-%m-%d")])
def test_a_formula_sorts_by_a_column_of_dates_that_runs_newest_first(dates):
    data = pd.DataFrame({"when": dates[::-1], "y": Y[::-1], "tags": [["a"]] * 120})
    model = QuantileAR.from_formula("y ~ 1", data)
    assert_array_equal(answer(model), answer(QuantileAR(Y)))


def test_the_shortest_sample_with_a_covariate_can_be_tested():
    results = CovariateQAR(Y[:8], autoregression(8, 0, 1)).fit(0.5)
    assert 0 < results.ols_test(reps=19, rng=0).pvalue <= 1


def test_odd_names_work_through_q():
    data = pd.DataFrame(
        {"taux d'intérêt (%)": Y, "R&D share": autoregression(120, 0, 1)}
    )
    model = CovariateQAR.from_formula(
        'Q("taux d\'intérêt (%)") ~ Q("R&D share")', data, lags=1
    )
    assert model.exog_names == ["const", "taux d'intérêt (%).L1", 'Q("R&D share").L0']


def test_quantiles_keep_their_order_and_are_found():
    results = QuantileAR(Y, lags=1).fit([0.9, 0.1 * 3, 0.5])
    assert list(results.params.columns) == [0.9, 0.3, 0.5]
    assert results[0.1 * 3].persistence == pytest.approx(
        QuantileAR(Y, lags=1).fit(0.3).persistence
    )


def spoiled(value):
    y = pd.Series(Y, MONTHS, name="y").astype(
        type(value) if isinstance(value, float) else object
    )
    y.iloc[40] = value
    return y


FAULTS = {
    "gap": (spoiled(np.nan), r"'y' is missing.*2003-05-01.*missing=\"drop\""),
    "absent month": (
        pd.Series(Y, MONTHS).drop(MONTHS[40]),
        r"2003-05-01.*missing=\"drop\"",
    ),
    "absent year": (
        pd.Series(Y, range(1900, 2020)).drop(1950),
        r"1950.*missing=\"drop\"",
    ),
    "absent week": (
        pd.Series(Y, pd.date_range("2020-01-03", periods=121, freq="7D").delete(1)),
        "2020-01-10",
    ),
    "infinity": (spoiled(-np.inf), "infinite.*2003-05-01"),
    "comma": (spoiled("1,5"), "'1,5' at 2003-05-01"),
    "dot": (spoiled("."), r"'\.' at 2003-05-01"),
    "excel": (spoiled("#N/A"), "'#N/A' at 2003-05-01"),
    "panel": (pd.Series(Y, MONTHS[:60].repeat(2)), "2000-01-01.*unit_root_table"),
    "ambiguous": (
        pd.Series(Y, MONTHS.strftime("%d/%m/%Y")),
        "ambiguous.*pd.to_datetime",
    ),
    "constant": (np.full(120, 3.3), "no random part"),
    "line": (10 + 0.3 * np.arange(120), "no random part"),
    "float32 line": (np.float32(10 + 0.3 * np.arange(120)), "no random part"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_bad_series_get_a_clear_error(make, fault):
    y, message = FAULTS[fault]
    with pytest.raises(ValueError, match=message):
        make(y)


@pytest.mark.filterwarnings("ignore::qarstats.QARWarning")
@pytest.mark.parametrize(("n", "lags"), [(7, 3), (15, 12)])
def test_short_series_say_how_many_rows_are_needed(make, n, lags):
    with pytest.raises(ValueError, match=rf"{n} rows, and at least \d+ are needed"):
        make(Y[:n], lags=lags)
    assert make(Y[:15]).lags <= 2


@pytest.mark.parametrize("formula", [False, True])
@pytest.mark.parametrize("absent", [False, True])
def test_dropping_builds_the_lags_first(absent, formula):
    y = pd.Series(Y, MONTHS, name="y").drop(MONTHS[40]) if absent else spoiled(np.nan)
    results = build(QuantileAR, y, formula, lags=2, missing="drop").fit(Q)
    assert list(MONTHS[2:].difference(results.resid.index)) == list(MONTHS[40:43])
    paths = (null := fit_null(results.model.specification.design, 1.0, True)).paths(
        null.shocks(np.random.default_rng(0), 1)
    )
    ((_, replicate),) = regressions(results.model.specification.design, paths)
    assert_array_equal(replicate.x[0, -1], np.delete(paths[0, 0], [39, 40, 41])[1:-1])


def test_misaligned_series_are_refused():
    with pytest.raises(ValueError, match="do not line up"):
        CovariateQAR(pd.Series(Y, MONTHS), pd.Series(Y, MONTHS.shift(1)))
    with pytest.raises(ValueError, match="120 and 119 rows"):
        CovariateQAR(Y, Y[1:])


def test_dependent_columns_are_named():
    dummies = pd.get_dummies(MONTHS.quarter, prefix="q").set_axis(MONTHS)
    with pytest.raises(
        ValueError, match="const, q_1, q_2, q_3, q_4 are linearly dependent"
    ):
        QuantileAR(pd.Series(Y, MONTHS), dummies)
    with pytest.raises(ValueError, match=r"lag\(y\), y.L1 are linearly dependent"):
        QuantileAR.from_formula("y ~ lag(y)", {"y": Y}, lags=1)


def test_text_among_a_covariates_numbers_never_becomes_dummies():
    with pytest.raises(ValueError, match="'x' holds '#N/A'"):
        CovariateQAR.from_formula("z ~ x", pd.DataFrame({"z": Y, "x": spoiled("#N/A")}))


@pytest.mark.parametrize("q", [0, 1, 50, np.nan, [], "0.5", [0.5, 0.5], None])
def test_bad_quantiles_are_refused(q):
    with pytest.raises(
        (ValueError, TypeError), match=r"between 0 and 1|more than once"
    ):
        QuantileAR(Y, lags=1).fit(q)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lags": 0}, "at least 1"),
        ({"lags": 1.5}, "integer"),
        ({"lags": "sic"}, "'bic'"),
        ({"trend": "t"}, "'ct'"),
        ({"trend": "n"}, "always one intercept"),
        ({"missing": "skip"}, "'drop'"),
        ({"maxlag": 3}, "maxlag=3.*max_lags"),
        ({"lags": 3, "hold_back": 2}, "at least 3"),
        ({"seasonal": True}, "period="),
    ],
)
def test_bad_options_say_what_is_allowed(make, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make(Y, **options)


@pytest.mark.parametrize(
    "options", [{"tau": 0.1}, {"cov_type": "hac"}, {"bandwidth": ("bofinger", 0)}]
)
def test_bad_fit_options_are_refused(options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        QuantileAR(Y, lags=1).fit(**options)


def test_limits_are_checked_before_allocating(bill):
    with pytest.raises(ValueError, match="10,000,000"):
        QuantileAR(np.broadcast_to(1.0, 10**11))
    with pytest.raises(ValueError, match="500"):
        QuantileAR(Y, np.broadcast_to(1.0, (120, 10**9)))
    with pytest.raises(ValueError, match="10,000"):
        bill.model.fit(np.broadcast_to(0.5, 10**11))
    with pytest.raises(ValueError, match="1,000,000"):
        bill.ks_test(reps=10**6 + 1)


def test_ties_give_nan_with_one_warning():
    with pytest.warns(QARWarning, match=r"undefined at q = .*0\.5") as caught:
        results = QuantileAR(policy_rate(), lags=2).fit()
    assert len(caught) == 1
    assert results.persistence[0.5] == 1
    assert results.pvalues[0.5].isna().all()
    for method in ("bootstrap", "iid-bootstrap", "moments", "asymptotic"):
        assert np.isnan(
            results.unit_root_test(method=method, reps=19, rng=0).pvalue[0.5]
        )
    assert (
        results.el_confint(method="asymptotic")
        .loc[0.5, ["lower", "upper"]]
        .isna()
        .all()
    )
    assert "undefined" in str(results.summary())
    for test in (results.ks_test, results.cm_test, results.asymmetry_test):
        with pytest.warns(QARWarning, match="leaves these quantiles out") as caught:
            outcome = test(reps=99, rng=0)
        assert len(caught) == 1
        assert 0.5 in outcome.omitted
        assert outcome.pvalue > 0.05


def test_an_extreme_quantile_gets_an_answer_and_a_warning(make):
    with pytest.warns(
        QARWarning, match=r"q = 0\.02, few observations.*bandwidth"
    ) as caught:
        results = make(Y[:100], lags=1).fit([0.02, 0.5], cov_type="iid")
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert np.isfinite(results.unit_root_test(reps=19, rng=0).statistic).all()


def test_a_solution_that_is_not_unique_is_flagged_without_a_warning():
    results = QuantileAR(autoregression(161), lags=1, seasonal=True, period=4).fit(
        [0.5, 0.51]
    )
    assert results.is_unique.tolist() == [False, True]
