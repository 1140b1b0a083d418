import numpy as np
import pandas as pd
import pytest

from qarstats import PanelQAR, QARWarning, QuantileAR
from tests.oracles import autoregression, macro

DATES = pd.date_range("1970-01-01", periods=160, freq="QS")
Y = pd.Series(autoregression(160, 0.6), DATES, name="y")


def backtest(q, y=Y, start="1985-01-01", **options):
    return QuantileAR(y, lags=1).fit(q).backtest(start, 4, method="direct", **options)


@pytest.fixture(scope="module")
def record():
    return backtest([0.1, 0.9])


def noisy(record):
    noise = np.random.default_rng(0).normal(0.0, 0.3, record.forecasts.shape)
    return (record.forecasts + noise).iloc[10:]


LAYOUTS = {
    "origin first": lambda f: f,
    "target first": lambda f: f[f.columns[::-1]],
    "origin as the index": lambda f: f.set_index("cutoff"),
    "target as the index": lambda f: f.set_index("ds"),
    "both as the index": lambda f: f.set_index(["cutoff", "ds"]),
    "text": lambda f: f.astype({"cutoff": str, "ds": str}),
    "shuffled, among others": lambda f: f.assign(id="y", h=4).sample(
        frac=1, random_state=0
    ),
    "named quantiles": lambda f: f.rename(columns={0.1: "q10", 0.9: "q_0.9"}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dated", [True, False])
def test_a_frame_with_origins_is_matched_by_its_targets(record, layout, dated):
    if not dated:
        if layout == "text":
            return
        record = backtest([0.1, 0.9], Y.to_numpy(), 60)
    rival = noisy(record)
    frame = rival.rename_axis("ds").reset_index()
    frame.insert(0, "cutoff", frame["ds"] - (pd.DateOffset(years=1) if dated else 4))
    test = record.compare(LAYOUTS[layout](frame))
    assert test.statistic.equals(record.compare(rival).statistic)


def test_a_frame_of_another_horizon_is_refused(record):
    frame = noisy(record).rename_axis("ds").reset_index()
    last_quarter = frame["ds"] - pd.DateOffset(months=3)
    last_year_end = last_quarter.where(last_quarter.dt.month == 10).ffill().bfill()
    for cutoff in (last_quarter, last_year_end):
        with pytest.raises(ValueError, match=r"\['ds', 'cutoff'\].*steps=4.*the index"):
            record.compare(frame.assign(cutoff=cutoff))


def test_a_frame_that_names_only_origins_is_refused(record):
    rival = noisy(record).rename_axis("origin_date")
    for frame in (rival, rival.reset_index()):
        with pytest.raises(ValueError, match=r"'origin_date'.*steps=4 later"):
            record.compare(frame)


def test_a_lone_column_is_taken_unless_it_names_another_quantile():
    record = backtest(0.05)
    rival = noisy(record)
    for name in ("q_0.01", "q01", "VaR 1%", "garch_0.95", "P95", 0.5):
        with pytest.raises(ValueError, match="none of the backtest's quantiles"):
            record.compare(rival.rename(name))
    for name in ("q05", "VaR 5%", "GARCH(1,1)", "AR2"):
        assert f"the column {name} of a frame" in str(
            record.compare(rival.rename(name))
        )


@pytest.mark.parametrize("level", [0.0, 1.5])
def test_a_rival_with_the_wrong_sign_gets_a_warning(level):
    record = backtest(0.05, Y + level)
    with pytest.warns(QARWarning, match=r"where 5% should. Check its sign"):
        test = record.compare(-record.forecasts + level)
    assert "Check its sign" in test.notes[-1]


@pytest.mark.parametrize("window", [None, 30])
@pytest.mark.parametrize("average", [False, True])
def test_without_a_rival_it_is_the_targets_own_past(window, average):
    record = backtest([0.1, 0.9], window=window, average=average)
    span = 4 if average else 1
    past = Y.rolling(span).mean().rolling((window or 999) - span + 1, min_periods=1)
    rival = pd.DataFrame({q: past.quantile(q).shift(4) for q in (0.1, 0.9)})
    pd.testing.assert_frame_equal(
        record.compare().by_quantile, record.compare(rival).by_quantile
    )


def test_a_slow_series_is_better_forecast_by_its_model_than_by_its_past():
    results = QuantileAR(macro()["tbilrate"]).fit(0.5)
    assert results.backtest("1975Q1").compare(alternative="less").pvalue < 0.01


def test_a_panels_rival_is_matched_by_series_and_date():
    long = pd.concat({"a": Y, "b": Y[::-1].set_axis(DATES)}, names=["unit"]).to_frame()
    results = PanelQAR.from_formula("y ~ 1", long, lags=1).fit([0.1, 0.9])
    record = results.backtest("2000-01-01", refit_every=50)
    rival = noisy(record)
    expected = (rival - record.forecasts).notna().all(axis=1)
    losses = record.compare(rival).by_quantile["rival_loss"]
    errors = rival.rsub(record.actual[expected], axis=0)
    np.testing.assert_allclose(losses, (errors * ([0.1, 0.9] - (errors < 0))).mean())
    for frame in (rival.reset_index(), rival.swaplevel().sort_index()):
        assert record.compare(frame).by_quantile["rival_loss"].equals(losses)
