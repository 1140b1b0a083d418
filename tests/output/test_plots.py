import sys

import matplotlib.pyplot as plt
import pytest
from numpy.testing import assert_allclose

from qarstats import FourierQAR, unit_root_table
from tests.oracles import autoregression, build, macro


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
