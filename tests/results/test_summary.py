import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.base.wrapper import ResultsWrapper
from statsmodels.iolib.summary2 import summary_col

from qarstats import (
    Breaks,
    CovariateQAR,
    FourierQAR,
    QuantileAR,
    RandomCoefQAR,
    datasets,
)
from qarstats.bootstrap import runner
from qarstats.bootstrap.engine import Resampling
from qarstats.output.report import pvalue
from tests.oracles import autoregression, macro


def flat(printable):
    return " ".join(str(printable).split())


@pytest.fixture(scope="module")
def report(bill):
    return bill.summary()


def test_summary_says_what_was_fitted(report):
    for part in (
        "1960Q1 to 2009Q3",
        "p = 4 (3 lagged differences)",
        "0.8017 0.710",
        "show changing volatility",
        "moves more when it is high",
        "kurtosis 15.93",
    ):
        assert part in flat(report)


def test_a_sound_model_draws_no_warning():
    text = flat(QuantileAR(autoregression()).fit().summary())
    for part in ("show changing volatility", "serial correlation", "moves more"):
        assert part not in text


def test_pvalues_are_those_of_the_calls_that_it_names(bill, report):
    assert "unit_root_test(reps=1999, rng=0)" in flat(report)
    each, one = bill.unit_root_test(rng=0), bill.adaptive_test(rng=0)
    assert f"adaptive {one.statistic:.3f} {pvalue(one.pvalue)}" in flat(report)
    for t, p, adjusted in zip(
        each.statistic, each.pvalue, each.adjusted_pvalue, strict=True
    ):
        stars = "*" * sum(adjusted <= level for level in (0.1, 0.05, 0.01))
        assert f" {t:.3f} {pvalue(p)} {pvalue(adjusted)}{stars} " in flat(report)


def test_the_half_life_is_that_of_the_impulse_response(bill):
    response = bill.impulse_response(alpha=0.2, rng=0)
    low, high = response.half_life_interval
    line = f"{response.half_life:.1f} quarters (80% interval {low:.1f} to {high:.1f})"
    assert f"Half-life: {line}" in flat(bill.summary(alpha=0.2))


def test_a_short_half_life_beside_a_unit_root_is_explained(report):
    shocks = np.random.default_rng(0).normal(size=601)
    y = (shocks[1:] - 0.7 * shocks[:-1]).cumsum()  # 0.3 of each shock stays
    assert "the rest may last" in flat(QuantileAR(y).fit(0.5).summary())
    assert "the rest may last" not in flat(report)


def test_caveats_stand_under_their_tables(report):
    text = flat(report)
    parts = ["Persistence by", "moves more", "Coefficients", "may be too small"]
    assert sorted(parts, key=text.index) == parts


def test_t_is_the_ratio_to_the_iid_standard_error(bill):
    results = bill.model.fit(cov_type="iid")
    ratio = (results.persistence - 1) / results.bse.loc["tbilrate.L1"]
    assert_allclose(results.unit_root_test(reps=9).statistic, ratio)


def test_no_pvalue_prints_as_zero():
    results = QuantileAR(autoregression(root=0.5), lags=1).fit(0.5)
    for printable in (results.summary(), results.unit_root_test(method="asymptotic")):
        assert "<0.001" in str(printable)
        assert " 0.000 " not in flat(printable).replace("*", " ")


def test_a_long_sample_shows_no_pvalues_and_does_not_resample(monkeypatch):
    monkeypatch.delattr(Resampling, "run")
    text = flat(QuantileAR(autoregression(5000, 0.5), lags=1).fit().summary())
    assert "Half-life: 1.0 periods" in text
    assert "exceeds 50,000" in text
    assert "*" not in text


def test_a_refused_bootstrap_leaves_the_rest(bill, monkeypatch):
    def refuse(*_):
        raise ValueError("Too few rows.")

    monkeypatch.setattr(runner, "run", refuse)
    text = flat(bill.summary())
    assert "No unit-root test is shown. Too few rows." in text
    assert "0.8017 0.710" in text


@pytest.mark.filterwarnings("ignore::qarstats.QARWarning")
def test_the_shortest_samples_print():
    x = np.random.default_rng(0).standard_normal((14, 3))
    for model in (
        QuantileAR(autoregression(6), lags=1),
        CovariateQAR(autoregression(14), x, lags=2),
    ):
        assert "Persistence by quantile" in str(model.fit(0.5).summary())


def test_a_short_order_draws_a_comment():
    results = QuantileAR(macro().unemp, lags=1).fit(0.5)
    assert "show serial correlation" in flat(results.summary())


@pytest.mark.parametrize("model", [QuantileAR, RandomCoefQAR])
def test_seasonal_dummies_are_folded_away(model):
    results = model(macro().unemp[:80], lags=2, seasonal=True).fit([0.3, 0.6])
    assert "s(2,4)" in results.params.index
    for each in (results, results[0.3]):
        text = flat(each.summary())
        assert text.count("s(2,4)") == text.count("s(2,4) Q2") == 1
        assert "Seasonal dummies (3) are not shown" in text


def test_the_answers_come_in_the_first_forty_lines():
    inflation = 1200 * np.log(datasets.load_consumer_prices()["cpi"]).diff().dropna()
    drifting = np.log(macro().cpi)
    for model in (
        QuantileAR(inflation),
        FourierQAR(drifting, lags=1, seasonal=True, terms=[Breaks(at="1984Q1")]),
    ):
        head = " ".join(str(model.fit().summary()).splitlines()[:40])
        for part in (
            "Sample:",
            "Half-life:",
            "95% interval",
            "A unit root is",
            " 0.9 ",
        ):
            assert part in head


def test_many_lagged_differences_are_folded_away():
    few, many = (
        flat(QuantileAR(macro().unemp, lags=p).fit(0.5).summary()) for p in (5, 6)
    )
    assert "D.unemp.L4" in few
    assert "D.unemp" not in many
    assert "Lagged differences (5) are not shown" in many


def test_summary_says_why_the_verdict_and_the_deciles_differ(report):
    assert "overall test can reject where single quantiles do not" in flat(report)
    shocks = np.random.default_rng(0).normal(size=200)
    for y in (shocks, shocks.cumsum()):  # all reject, or none
        assert "can reject where" not in flat(QuantileAR(y, lags=1).fit().summary())
    # A root of 1 on average, and a spread that grows with the level.
    y = np.cumprod(1 + 0.04 * np.random.default_rng(0).normal(size=1000))
    report = QuantileAR(y, lags=1).fit([0.1, 0.5, 0.9]).summary()
    assert "Single quantiles can reject" in flat(report)


def test_only_a_doubtful_series_is_told_that_errors_assume_stationarity():
    shocks = np.random.default_rng(0).normal(size=200)
    noise, walk = (
        flat(QuantileAR(y).fit(0.5).summary()) for y in (shocks, shocks.cumsum())
    )
    assert "assume stationarity" in walk
    assert "assume stationarity" not in noise


def test_outputs_say_whose_root_it_is():
    data = macro().assign(post=lambda frame: 1.0 * (frame.year >= 1984))

    def fitted(terms):
        return QuantileAR.from_formula(f"unemp ~ {terms}", data, lags=2).fit(0.5)

    results = fitted("post + post:lag(unemp)")
    for printable in (results.summary(), results.unit_root_test(reps=9)):
        assert "with post:lag(unemp) held fixed" in flat(printable)
    title = results.plot_persistence(band=None).axes[0].get_title()
    assert "with post:lag(unemp) held fixed" in title
    for terms in ("post", "lag(unemp, 4)"):  # one root for all dates
        assert "held fixed" not in flat(fitted(terms).unit_root_test(reps=9))


def test_use_t_changes_pvalues_and_intervals_as_in_statsmodels():
    results = QuantileAR(autoregression(30), lags=1).fit([0.5, 0.7])
    results.use_t = True
    assert_allclose(results.pvalues, 2 * stats.t.sf(abs(results.tvalues), 27))
    median = pickle.loads(pickle.dumps(results))[0.5]
    test = median.t_test([1, 0])
    assert_allclose(median.pvalues.iloc[0], test.pvalue)
    assert_allclose(median.conf_int().iloc[:1], test.conf_int())
    assert "P>|t|" in str(median.summary())


def test_summary_col_heads_each_column_by_its_quantile(bill):
    table = summary_col([bill[0.1], bill[0.9]]).tables[0]
    assert list(table.columns) == ["tbilrate q=0.1", "tbilrate q=0.9"]
    assert float(table.loc["tbilrate.L1"].iloc[0]) == round(bill.persistence[0.1], 4)
    fits = [bill.model.fit(0.25), bill[0.1].model.fit(0.75)]
    table = summary_col(fits).tables[0]
    assert list(table.loc["Quantile"]) == ["0.25", "0.75"]
    assert list(table.columns) == ["tbilrate", "tbilrate q=0.75"]
    assert bill[0.1].model.endog_names == str(bill.model.endog_names) == "tbilrate"
    assert f"{bill[0.1].model.endog_names}" == "tbilrate"  # as Stargazer prints it
    pd.testing.assert_series_equal(
        pickle.loads(pickle.dumps(bill[0.1])).params, bill[0.1].params
    )


def test_summary_col_of_several_quantiles_gets_a_hint(bill):
    with pytest.raises(ValueError, match=r"list\(results\)"):
        summary_col([bill])


def test_stargazer_of_several_quantiles_gets_a_hint(bill):
    stargazer = pytest.importorskip("stargazer.stargazer")
    with pytest.raises(ValueError, match="for each in results"):
        stargazer.Stargazer([ResultsWrapper(bill)])
    table = stargazer.Stargazer([ResultsWrapper(each) for each in bill])
    assert f"{bill[0.5].persistence:.3f}" in table.render_html()


@pytest.mark.parametrize("is_walk", [False, True])
def test_a_predictive_model_leads_with_its_slopes_unless_the_series_wanders(is_walk):
    x, noise = np.random.default_rng(0).normal(size=(2, 200))
    x = x.cumsum() if is_walk else x
    data = pd.DataFrame({"x": x, "y": np.r_[0, x[:-1]] + noise})
    model = QuantileAR.from_formula("y ~ lag(x)", data, lags=1)
    text = str(model.fit([0.05, 0.5]).summary())
    assert ("Unit root:" in text) == ("CovariateQAR" not in text) == (not is_walk)
