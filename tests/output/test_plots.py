import sys

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.stattools import acf

from qarstats import FourierQAR, QuantileAR, unit_root_table
from tests.oracles import autoregression, build, dickey_fuller, macro


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_persistence_plot_shows_the_estimates_and_names_its_band(bill):
    fig, ax = plt.subplots()
    assert bill.plot_persistence(ax, band="normal") is fig
    assert_allclose(ax.lines[0].get_ydata(), bill.persistence)
    assert list(ax.lines[1].get_ydata()) == [1, 1]
    top = ax.collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx(bill.conf_int().loc[(0.9, "tbilrate.L1"), 1])
    assert "assumes stationarity" in ax.get_legend().get_texts()[1].get_text()


@pytest.mark.parametrize("q", [0.5, [0.75, 0.25, 0.5]])
def test_every_plot_draws_for_every_model(kind, q):
    results = build(kind, macro().unemp.rename("$ per_$"), lags=2).fit(q)
    few = {"reps": 39, "rng": 0}
    figures = [
        results.plot_persistence(**few),
        results.plot_coefficients(),
        results.plot_forecast(4, None if results.model.exog is None else [0, 0, 0, 0]),
        results.plot_conditional_quantiles(),
        results.unit_root_test(alternative="two-sided", **few).plot(),
        results.ks_test(**few).plot(),
        results.cm_test(**few).plot(),
    ]
    for fig in figures:
        assert fig.axes[0].lines
    figures[0].canvas.draw()


def test_trend_and_table_plots():
    results = FourierQAR(autoregression()).fit(0.5)
    assert_allclose(
        results.plot_trend().axes[0].lines[1].get_ydata(), results.fitted_trend
    )
    fig = unit_root_table(macro()[["infl", "unemp"]], reps=19, rng=0).plot()
    assert [ax.get_title() for ax in fig.axes] == ["infl", "unemp"]


def test_without_matplotlib_the_extra_is_named(bill, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"qarstats\[plot\]"):
        bill.plot_coefficients()


def test_a_tests_plot_names_its_series(bill):
    assert "tbilrate" in bill.ks_test(reps=19, rng=0).plot().axes[0].get_title()


def test_coefficient_panels_leave_out_seasonal_dummies_unless_asked():
    results = QuantileAR(macro().unemp, lags=1, seasonal=True).fit([0.3, 0.6])
    titles = [ax.get_title() for ax in results.plot_coefficients().axes]
    assert titles == ["const", "unemp.L1"]
    assert results.plot_coefficients(params="s(2,4)").axes[0].get_title() == "s(2,4)"


@pytest.mark.parametrize("periods", [False, True])
def test_a_fan_chart_of_trading_days_is_dated(periods):
    days = pd.bdate_range("2020-01-01", periods=103).delete([20, 61, 95])
    y = pd.Series(autoregression(100), days.to_period("D") if periods else days)
    history, median = QuantileAR(y, lags=1).fit(0.5).plot_forecast(5).axes[0].lines
    assert list(history.get_xdata()) == list(days[-40:].to_numpy())
    assert (median.get_xdata()[1:] > days[-1]).all()


def test_diagnostics_show_the_least_squares_residuals(bill):
    resid = OLS(*dickey_fuller(macro().tbilrate, 4)[::-1]).fit().resid
    over_time, normal, by_lag, _ = bill.plot_diagnostics(lags=8).axes
    assert_allclose(over_time.lines[0].get_ydata(), resid / resid.std())
    assert_allclose(by_lag.lines[0].get_ydata(), acf(resid, nlags=8)[1:])
    assert f"skewness {stats.skew(resid):.2f}" in normal.texts[0].get_text()


def test_rolling_and_local_power_plots_show_their_tables(bill):
    def lines(fig):
        return {line.get_label(): line.get_ydata() for line in fig.axes[0].lines}

    drawn, rolling = (
        lines(bill.plot_rolling_persistence(80)),
        bill.rolling_persistence(80),
    )
    for q in (0.1, 0.5, 0.9):
        assert_allclose(drawn[f"Quantile {q}"], rolling[q])
    median = bill[0.5]
    drawn = lines(median.plot_local_power([0, 7]))
    power = median.local_power([0, 7], adaptive=True)
    assert_allclose(drawn["Adaptive"], power["adaptive"])
    assert_allclose(drawn["Quantile 0.5"], power[0.5])
    assert_allclose(drawn["Least squares"], power["ols"])


@pytest.mark.parametrize("root", [0.5, 1.0])
def test_the_rolling_band_covers_the_root_at_a_unit_root_too(root):
    results = QuantileAR(autoregression(12_000, root), lags=1).fit(0.5)
    (band,) = results.plot_rolling_persistence(40).axes[0].collections
    edges = pd.DataFrame(band.get_paths()[0].vertices).groupby(0)[1]
    assert len(edges) == 300  # windows that hardly overlap
    assert 0.93 <= ((edges.min() <= root) & (root <= edges.max())).mean() < 1
