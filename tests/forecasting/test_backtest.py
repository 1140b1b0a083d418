import threading
import warnings

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.deterministic import DeterministicProcess
from statsmodels.tsa.deterministic import Fourier as Waves

from qarstats import (
    Backtest,
    Breaks,
    CovariateQAR,
    FourierQAR,
    QARWarning,
    QuantileAR,
    QuantileARDL,
)
from tests.oracles import autoregression, linear_program, macro
from tests.subclasses import Kink, KinkQAR

Q = [0.1, 0.5, 0.9]
DATA = macro()[["infl", "unemp", "tbilrate", "realgdp"]].iloc[1:]
DATA += np.random.default_rng(0).normal(0.0, 0.01, DATA.shape)  # which breaks the ties


def formula(text, kind=QuantileAR, **options):
    return lambda data: kind.from_formula(text, data, **options)


class LearnedKink(KinkQAR):
    def __init__(self, endog, exog=None, **options):
        super().__init__(endog, exog, knot=np.median(endog), **options)


def with_waves(data):
    waves = DeterministicProcess(data.index, additional_terms=[Waves(10, 1)])
    return QuantileAR(data["infl"], lags=1, deterministic=waves)


MODELS = {
    "order": lambda data: QuantileAR(data["tbilrate"], lags="aic"),
    "robust order": lambda data: QuantileAR(
        data["infl"], lags="robust-bic", max_lags=4
    ),
    "seasons": lambda d: QuantileAR(d["infl"], trend="ct", seasonal=True, hold_back=6),
    "covariate": lambda d: CovariateQAR(d["infl"], d["unemp"], exog_lags=2),
    "leads": lambda d: CovariateQAR(d["infl"], d["unemp"], exog_leads="aic", lags=2),
    "long run": lambda data: QuantileARDL(data["tbilrate"], data["infl"]),
    "frequency": lambda data: FourierQAR(data["unemp"], max_lags=3),
    "breaks": lambda data: QuantileAR(data["infl"], terms=[Breaks(1)], max_lags=3),
    "own term": lambda data: QuantileAR(data["unemp"], terms=[Kink(6.0)], lags=2),
    "constructor": lambda data: LearnedKink(data["unemp"], lags=2),
    "process": with_waves,
    "arithmetic": formula(
        "diff(np.log(realgdp)) ~ lag(unemp, 3) + infl.rolling(4).mean()", lags="aic"
    ),
    "threshold": formula("infl ~ lag(infl):I(unemp > 6)"),
    "knots": formula("infl ~ bs(lag(unemp), df=4)", lags=1),
    "centring": formula("infl ~ I(center(unemp) ** 2)", lags=1),
    "whole column": formula("infl ~ I(lag(unemp) > unemp.median())", lags=1),
}


@pytest.mark.parametrize("window", [None, 90])
@pytest.mark.parametrize("name", MODELS)
def test_each_forecast_is_that_of_the_data_known_at_its_origin(name, window):
    build, data, first = MODELS[name], DATA.iloc[:112], 104
    options = {"method": "direct", "average": True, "window": window}
    test = build(data).fit(Q).backtest(data.index[first], 3, **options)
    assert test.forecasts.index.equals(data.index[first + 3 :])
    for origin in (first, first + 3):
        known = data.iloc[0 if window is None else origin + 1 - window : origin + 1]
        alone = build(known).fit(Q).direct(3, average=True).forecast()
        np.testing.assert_allclose(test.forecasts.loc[alone.index], alone, atol=1e-9)


@pytest.mark.parametrize("name", MODELS)
def test_later_data_change_no_earlier_forecast(name):
    data = DATA.iloc[:110]
    changed = data.copy()
    changed.iloc[104:] = 3.0 * data.iloc[:6].to_numpy() + 20.0
    before, after = (
        MODELS[name](each)
        .fit(Q)
        .backtest(data.index[102], 2, method="direct")
        .forecasts
        for each in (data, changed)
    )
    assert before.iloc[:2].equals(after.iloc[:2])
    assert not np.allclose(before.iloc[2], after.iloc[2])


@pytest.mark.parametrize(
    "options",
    [{}, {"window": 50}, {"refit_every": 7}, {"window": 60, "refit_every": 3}],
)
def test_the_fast_way_chooses_the_orders_that_rebuilding_does(options):
    class Rebuilt(QuantileAR):
        pass

    fast, slow = (
        kind(DATA["tbilrate"], lags="aic")
        .fit(Q)
        .backtest("1975Q1", 2, method="direct", **options)
        .forecasts
        for kind in (QuantileAR, Rebuilt)
    )
    np.testing.assert_allclose(fast, slow, atol=1e-9)


def test_a_row_enters_only_once_its_whole_target_is_known():
    y = autoregression(60, 0.5)
    test = QuantileAR(y, lags=1).fit(0.3).backtest(50, 4, method="direct", average=True)
    means = np.convolve(y[:51], np.ones(4) / 4, "valid")[1:]
    slopes = linear_program(np.c_[np.ones(47), y[:47]], means, 0.3)
    assert test.forecasts[54] == pytest.approx(slopes @ [1.0, y[50]])
    assert test.actual[54] == pytest.approx(y[51:55].mean())
    miss = test.actual - test.forecasts
    assert test.loss == pytest.approx(np.maximum(0.3 * miss, -0.7 * miss).mean())
    assert test.hit_rate == (miss < 0).mean()


def test_an_iterated_backtest_keeps_its_estimates_between_refits():
    y = DATA["unemp"]
    test = QuantileAR(y).fit(Q).backtest("2007Q1", 3, refit_every=4)
    fitted = QuantileAR(y[:"2007Q1"]).fit(Q)
    for results in (
        fitted,
        fitted.append(y["2007Q2":"2007Q4"]),
        QuantileAR(y[:"2008Q1"]).fit(Q),
    ):
        last = results.forecast(3).iloc[-1]
        np.testing.assert_allclose(test.forecasts.loc[last.name], last)


def test_an_iterated_backtest_takes_no_covariate_from_the_future():
    results = QuantileAR.from_formula("infl ~ lag(unemp, 2)", DATA, lags=1).fit(Q)
    assert results.backtest("2008Q1", 2).nobs == 5
    with pytest.raises(ValueError, match=r"needs \['unemp'\] after.*method=\"direct\""):
        results.backtest("2008Q1", 3)
    with pytest.raises(ValueError, match="takes a lead of"):
        formula("infl ~ lag(unemp, -1)")(DATA).fit(Q).backtest(
            "2008Q1", method="direct"
        )


def test_a_new_category_between_refits_brings_a_refit():
    data = DATA.assign(era=np.where(DATA.index.year < 2008, DATA.index.year % 2, 2))
    results = formula("infl ~ C(era)", lags=1)(data).fit(Q)
    with pytest.warns(QARWarning, match="cannot estimate C"):
        assert results.backtest("2007Q3", method="direct", refit_every=8).nobs == 8


@pytest.mark.parametrize("method", ["iterated", "direct"])
@pytest.mark.parametrize("every", [1, 5])
def test_a_given_break_is_unknown_before_its_date(method, every):
    y, options = DATA["infl"][:"1985Q4"], {"method": method, "refit_every": every}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", QARWarning)
        broken, plain = (
            QuantileAR(y, lags=2, terms=terms)
            .fit(Q)
            .backtest("1981Q1", 2, reps=99, **options)
            .forecasts
            for terms in ([Breaks(at="1982Q1")], [])
        )
    np.testing.assert_allclose(broken.iloc[:4], plain.iloc[:4], atol=1e-9)
    assert not np.allclose(broken.iloc[-1], plain.iloc[-1])


@pytest.mark.parametrize("text", ["infl ~ late", "infl ~ late + center(unemp)"])
def test_a_dummy_that_no_data_show_yet_warns_once(text):
    data = DATA.assign(late=1.0 * (DATA.index.year >= 2005))
    results = QuantileAR.from_formula(text, data, lags=1).fit(Q)
    with pytest.warns(QARWarning, match="cannot estimate late") as caught:
        test = results.backtest("1999Q1", method="direct")
    assert len(caught) == 1
    assert np.isfinite(test.forecasts.to_numpy()).all()


def test_a_gap_inside_a_target_leaves_its_origins_out():
    y = pd.Series(autoregression(100, 0.5))
    y[80] = np.nan
    results = QuantileAR(y, lags=2, missing="drop").fit(Q)
    for method in ("direct", "iterated"):
        test = results.backtest(74, 3, method=method, average=True, reps=99)
        assert list(test.actual.index) == [77, 78, 79, *range(85, 100)]
        assert "5 of the 23 origins are left out" in str(test)
    point = results.backtest(74, 3, method="direct")
    assert list(point.actual.index) == [77, 78, 79, 81, 82, *range(85, 100)]


def test_an_origin_that_lacks_a_regressor_is_left_out():
    data = DATA.copy()
    data.loc["2005Q1", "unemp"] = np.nan
    results = formula("infl ~ lag(unemp, 3)", lags=1, missing="drop")(data).fit(Q)
    for method in ("direct", "iterated"):
        dates = results.backtest("2004Q1", 2, method=method, reps=99).actual.index
        assert pd.Period("2006Q1") not in dates
        assert {pd.Period("2005Q2"), pd.Period("2006Q3")} <= set(dates)


@pytest.mark.parametrize(
    ("options", "lost"),
    [
        ({"formula": "y ~ 1", "hold_back": 30}, [80, 82]),
        ({"formula": "y ~ lag(y, 8)"}, [80, 82, 88, 89]),
    ],
)
def test_a_gap_costs_an_iterated_backtest_only_the_origins_that_need_it(options, lost):
    data = pd.DataFrame({"y": autoregression(95, 0.5)})
    data.loc[80] = np.nan
    model = QuantileAR.from_formula(data=data, lags=1, missing="drop", **options)
    test = model.fit(Q).backtest(76, 2, reps=19)
    assert sorted({*range(78, 95)} - {*test.actual.index}) == lost


def test_no_origin_knows_the_holidays_to_come():
    days = pd.bdate_range("2022-01-03", periods=130)
    y = pd.Series(autoregression(130, 0.0) + 3 * (days.day_of_week == 0), days)
    y = y.drop(days[[20, 70, 125]])

    def fitted(known):
        return QuantileAR(known, lags=1, seasonal=True).fit(0.45)

    test = fitted(y).backtest(y.index[120], 2, method="direct")
    alone = [fitted(y[:stop]).direct(2).forecast().item() for stop in range(121, 126)]
    np.testing.assert_allclose(test.forecasts, alone)


@pytest.mark.parametrize("method", ["direct", "iterated"])
def test_excluded_dates_are_origins_but_are_neither_fitted_nor_scored(method):
    def fitted(known):
        exclude = slice("2007Q3", "2008Q1")
        return QuantileAR(known, lags=2, exclude=exclude).fit(Q)

    y = DATA["infl"]
    test = fitted(y).backtest("2006Q4", 2, method=method, average=True, reps=99)
    assert list(map(str, test.actual.index[:2])) == ["2007Q2", "2008Q3"]
    known = fitted(y[:"2008Q1"])
    if method == "direct":
        alone = known.direct(2, average=True).forecast()
    else:
        test = fitted(y).backtest("2008Q1", 2, reps=99)
        alone = known.forecast(2, reps=99)
    np.testing.assert_allclose(test.forecasts.loc["2008Q3"], alone.iloc[-1])


def test_an_interruption_stops_the_workers_at_their_next_origin():
    started, released, built = threading.Event(), threading.Event(), []

    class Interrupted(QuantileAR):
        def __init__(self, endog, **options):
            if len(endog) == 51:
                started.wait(30)
                raise KeyboardInterrupt
            if 71 <= len(endog) < 100:  # the second worker's origins
                built.append((len(endog), threading.current_thread()))
                started.set()
                released.wait(30)
            super().__init__(endog, **options)

    results = Interrupted(autoregression(100, 0.5), lags=1).fit(0.5)
    with pytest.raises(KeyboardInterrupt):
        results.backtest(50, 2, reps=19, n_jobs=2)
    released.set()
    built[0][1].join(30)
    assert [length for length, _ in built if length < 91] == [71]


def test_a_loop_of_forecasts_warns_of_no_test():
    for stop in range(100, 103):  # a warning would be an error here
        known = DATA.iloc[:stop]
        for kind in (QuantileAR, CovariateQAR):
            results = kind(known["infl"], known["realgdp"]).fit([0.05, 0.5, 0.95])
            assert results.forecast(1, DATA["realgdp"]).shape == (1, 3)
            assert results.direct(4).forecast().shape == (1, 3)


def test_trading_days_keep_their_dates():
    days = pd.bdate_range("2020-01-02", periods=330)
    days = days[np.arange(330) % 27 != 20]
    data = pd.DataFrame({"r": autoregression(len(days), 0.0)}, days)
    results = QuantileAR.from_formula("r ~ lag(r.abs()).ewm(5).mean()", data, lags=1)
    test = results.fit(0.3).backtest(days[-30], window=35)
    assert test.forecasts.index.equals(days[-29:])


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("1959Q4",), {}, "up to 1959Q4.*too short.*later start"),
        (("1962Q1", 8), {"method": "direct"}, "too short for steps=8.*later start"),
        (("2009Q1", 4), {}, "start must be a date from 1959Q2 to 2008Q3"),
        (("soon",), {}, "start must be a date.*'soon'"),
        (("1970Q1",), {"window": 60}, "longer than the 44 dates"),
        (("1970Q1",), {"window": 4}, "too short.*longer window"),
        (("1970Q1",), {"refit_every": 0}, "refit_every must be at least 1"),
        (("1970Q1",), {"method": "recursive"}, "method must be one of"),
    ],
)
def test_a_scheme_that_cannot_run_is_refused(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        QuantileAR(DATA["infl"], lags=2).fit(Q).backtest(*arguments, **options)


def test_a_constructor_that_changes_its_series_is_refused():
    class Logged(QuantileAR):
        def __init__(self, endog):
            super().__init__(np.log(endog))

    with pytest.raises(ValueError, match="changes its series"):
        Logged(DATA["realgdp"]).fit(Q).backtest("2008Q1")


def test_threads_and_saving_change_no_digit(tmp_path):
    results = MODELS["long run"](DATA).fit(Q)
    results.save(tmp_path / "saved")
    alone, shared = (
        each.backtest("1998Q1", method="direct", n_jobs=n_jobs).forecasts
        for each, n_jobs in ((results, 1), (results.load(tmp_path / "saved"), 2))
    )
    assert alone.equals(shared)


@pytest.fixture(scope="module")
def record() -> Backtest:
    return QuantileAR(DATA["infl"]).fit(Q).backtest("1980Q1", 2, method="direct")


def test_a_rival_is_matched_by_date_and_quantile(record):
    rival = record.forecasts + 2.0
    test = record.compare(rival)
    assert (test.statistic < 0).all()
    assert "are better at q = " in test.interpretation
    np.testing.assert_allclose(test.by_quantile["loss"], record.loss)
    shuffled = rival.iloc[::-1, ::-1].rename(columns=str).rename(index=str)
    assert record.compare(shuffled).pvalue.equals(test.pvalue)
    assert record.compare(rival.to_timestamp()).pvalue.equals(test.pvalue)
    part = record.compare(rival.iloc[10:, :2])
    assert list(part.pvalue.index) == Q[:2]
    assert "has 107 of the 117 dates and 2 of the 3 quantiles" in part.notes[0]
    assert (record.compare(record).pvalue == 1.0).all()


def test_a_comparison_is_the_same_from_either_side(record):
    other = (
        QuantileAR(DATA["infl"], lags=1).fit(0.5).backtest("1985Q1", 2, method="direct")
    )
    ours, theirs = record.compare(other), other.compare(record)
    assert ours.statistic[0.5] == pytest.approx(-theirs.statistic)
    less = record.compare(other, alternative="less").pvalue[0.5]
    assert min(less, 1 - less) == pytest.approx(theirs.pvalue / 2)


def test_a_rival_that_does_not_line_up_is_refused(record):
    forecasts, results = record.forecasts, QuantileAR(DATA["infl"]).fit(Q)
    averaged = results.backtest("1980Q1", 2, method="direct", average=True)
    for rival, message in [
        (forecasts.set_axis(forecasts.index - 2), "not by its origin"),
        (forecasts.reset_index(drop=True), "share 0 dates"),
        (
            forecasts.set_axis([0.2, 0.4, 0.6], axis=1),
            "none of the backtest's quantiles",
        ),
        (forecasts.iloc[:5], "needs at least 10 forecasts"),
        (forecasts * np.inf, "infinite"),
        (averaged, "forecast different things"),
    ]:
        with pytest.raises(ValueError, match=message):
            record.compare(rival)
    with pytest.raises(TypeError, match="other must be a Backtest"):
        record.compare(forecasts.to_numpy())


@pytest.mark.parametrize(
    ("scale", "finding"),
    [
        (np.linspace(1, 9, 900) ** 2, "too often at q = 0.1; too seldom at q = 0.9."),
        (np.linspace(9, 1, 900) ** 2, "too often at q = 0.9; too seldom at q = 0.1."),
        (np.tile(np.repeat([1, 5], 25), 18), "foreseen at q = 0.1, 0.9."),
    ],
)
def test_a_rejection_names_its_reason(scale, finding):
    results = QuantileAR(scale * autoregression(900, 0.0), lags=1).fit([0.1, 0.9])
    test = results.backtest(299).coverage_test(reps=99, rng=0)
    assert test.interpretation.endswith(finding)


def test_hits_at_every_date_are_too_many_and_not_foreseeable():
    shocks = autoregression(400, 0.0) * np.where(np.arange(400) < 250, 4.0, 1.0)
    results = QuantileAR(shocks, lags=1).fit(0.95)
    record = results.backtest(256, 4, method="direct", average=True)
    assert record.hit_rate == 1
    assert record.coverage_test(rng=0).interpretation.endswith("too often at q = 0.95.")


def test_it_prints_and_marks_the_hits(record):
    assert "infl, 2 quarters ahead" in str(record)
    assert "<table" in record._repr_html_()
    assert record.coverage_test(rng=0).interpretation in " ".join(str(record).split())
    marks = record.plot(0.1).axes[0].lines[-1]
    assert len(marks.get_xdata()) == record.to_frame().loc[0.1, "hits"]
    assert len(record.plot().axes[0].collections) == 1
