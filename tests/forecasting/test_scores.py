"""The backtest of a whole distribution."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from qarstats import QuantileAR
from qarstats.bootstrap.engine import Resampling
from qarstats.forecasting.backtest import evaluation, report
from qarstats.forecasting.backtest.scores import Record
from tests.oracles import autoregression, macro

Q = [0.05, 0.5, 0.9]
DATA = macro()[["infl", "unemp"]].iloc[1:120]
DATA += np.random.default_rng(0).normal(0.0, 0.01, DATA.shape)
COUNTS = pd.Series(np.random.default_rng(0).poisson(1.5, 260), dtype=float)


def fitted(data, formula="infl ~ lag(unemp, 3)", **options):
    return QuantileAR.from_formula(formula, data, **options).fit(Q)


@pytest.mark.parametrize(
    ("steps", "options", "window", "model"),
    [
        (1, {}, None, {}),
        (1, {"volatility": "constant"}, 80, {"trend": "ct"}),
        (3, {"reps": 256, "rng": 5, "average": True}, 80, {}),
        (3, {"method": "direct", "average": True}, None, {"formula": "infl ~ unemp"}),
        (2, {"reps": 64}, None, {"formula": "infl ~ lag(infl).abs()", "lags": 2}),
        (2, {"reps": 64}, None, {"exclude": slice("1987Q1", "1987Q3")}),
        (2, {"method": "direct"}, 90, {"exclude": slice("1987Q1", "1987Q3")}),
    ],
)
def test_each_distribution_is_that_of_get_forecast(steps, options, window, model):
    test = fitted(DATA, **model).backtest(
        "1987Q2", steps, window=window, distribution=True, **options
    )
    for origin in (pd.Period("1987Q2"), pd.Period("1988Q1")):
        known = DATA[:origin].iloc[-(window or 999) :]
        alone = fitted(known, **model).get_forecast(steps, **options)
        date = origin + steps
        np.testing.assert_allclose(
            test.forecasts.loc[date], alone.quantile(Q).loc[date]
        )
        outcome = test.actual[date]
        assert test.pit[date] == pytest.approx(alone.cdf(outcome)[date])
        assert test.log_score[date] == pytest.approx(np.log(alone.pdf(outcome)[date]))
    pd.testing.assert_frame_equal(test.distribution.quantile(Q), test.forecasts)


def test_between_refits_the_volatility_moves_and_the_estimates_stay():
    y = DATA["infl"]
    test = QuantileAR(y).fit(Q).backtest("1987Q1", refit_every=4, distribution=True)
    kept = QuantileAR(y[:"1987Q1"]).fit(Q).append(y["1987Q2":"1987Q4"])
    np.testing.assert_allclose(
        test.forecasts.loc[["1988Q1"]], kept.get_forecast().quantile(Q)
    )


@pytest.fixture(scope="module")
def record():
    return fitted(DATA).backtest("1978Q1", distribution=True)


@pytest.fixture(scope="module")
def counts():
    return QuantileAR(COUNTS, lags=1).fit(0.3).backtest(109, distribution=True)


def test_the_crps_is_the_integral_of_the_squared_error_in_probability(record):
    x = np.linspace(-60.0, 80.0, 28_001)
    errors = record.distribution.cdf(x) - (record.actual.to_numpy()[:, None] <= x)
    np.testing.assert_allclose(
        record.crps, integrate.trapezoid(errors**2, x), atol=4e-3
    )


def test_the_scores_of_counts_are_those_of_their_probabilities(counts):
    values, rows = np.arange(-1.0, 30.0), np.arange(counts.nobs)
    cdf, y = counts.distribution.cdf(values).to_numpy(), counts.actual.to_numpy(int)
    below, up_to = cdf[rows, y], cdf[rows, y + 1]
    np.testing.assert_allclose(counts.log_score, np.log(up_to - below))
    ranked = ((cdf - (y[:, None] <= values)) ** 2).sum(axis=1)
    np.testing.assert_allclose(counts.crps, ranked, atol=5e-3)
    shares = (counts.pit - below) / (up_to - below)
    assert stats.kstest(shares, "uniform").pvalue > 0.01
    assert abs(counts.compare(score="log").statistic) < 3


@pytest.mark.parametrize(("score", "sign"), [("crps", 1), ("log", -1)])
def test_a_negative_statistic_favours_these_forecasts_by_any_score(score, sign):
    y = pd.Series(autoregression(220, 0.8))
    data = pd.DataFrame(
        {"y": y, "hint": y.shift(-1) + autoregression(220, 0.0)[::-1] / 2}
    )
    good, poor = (
        fitted(data.iloc[:-1], text, lags=1).backtest(
            119, refit_every=50, distribution=True
        )
        for text in ("y ~ lag(hint)", "y ~ 1")
    )
    name = "crps" if score == "crps" else "log_score"
    assert sign * (getattr(good, name) - getattr(poor, name)).mean() < 0
    test = good.compare(poor, score=score, alternative="less")
    assert test.interpretation.endswith("these forecasts are better.")
    assert poor.compare(good, score=score).statistic == pytest.approx(-test.statistic)
    assert good.compare(score=score).statistic < -2.5


def test_what_a_backtest_lacks_is_refused_with_the_remedy(record):
    plain = fitted(DATA).backtest("1978Q1")
    assert "plain fitted quantiles" in str(plain)
    assert "plain fitted quantiles" not in str(record)
    for call in (
        *(lambda name=name: getattr(plain, name) for name in ("pit", "crps")),
        lambda: plain.log_score,
        lambda: plain.distribution,
        plain.calibration_test,
        plain.plot_pit,
        lambda: plain.compare(record, score="crps"),
        lambda: record.compare(plain, score="log"),
        lambda: record.compare(plain.forecasts, score="crps"),
    ):
        with pytest.raises(ValueError, match="distribution=True"):
            call()
    assert list(record.compare(plain).pvalue.index) == Q


def test_the_figure_is_the_distribution_function_of_the_pits(record):
    x, shares = record.plot_pit().axes[0].lines[-1].get_data()
    np.testing.assert_allclose(
        shares[1:-1], stats.ecdf(record.pit).cdf.evaluate(x[1:-1])
    )


@pytest.mark.parametrize(
    ("later", "fault"),
    [
        (lambda rng: 1.5 * rng.standard_normal(150), "were too narrow"),
        (lambda rng: 0.6 * rng.standard_normal(150), "were too wide"),
        (lambda rng: rng.standard_normal(150) + 0.6, "were too low"),
        (lambda rng: rng.standard_normal(150) - 4.0, "were too high"),
        (lambda rng: rng.choice([-0.8, 0.8], 150) + rng.normal(0, 0.2, 150), "shape"),
    ],
)
def test_a_rejection_of_calibration_names_the_fault(later, fault):
    pits = stats.norm.cdf(later(np.random.default_rng(0)))
    verdict, ratios = evaluation.calibration(of_pits(pits), pits, Resampling(99, 0, 1))
    assert verdict.pvalue <= 0.05
    assert fault in report.calibration(pits, ratios).if_rejected


def of_pits(pits, horizon=1, count=1):
    """Right forecasts of the 10% quantile, for so many series."""
    series, dates = np.divmod(np.arange(pits.size), pits.size // count)
    forecasts, q = np.full((1, pits.size), stats.norm.ppf(0.1)), np.array([0.1])
    return Record(forecasts, stats.norm.ppf(pits), q, dates, horizon, series)


def test_neither_overlap_nor_common_shocks_are_evidence():
    rejects = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        shocks = 0.6 * rng.standard_normal((5, 83)) + 0.8 * rng.standard_normal(83)
        pits = stats.norm.cdf(sum(shocks[:, j : 80 + j] for j in range(4)) / 2).ravel()
        for each in (of_pits(pits, 4, 5), of_pits(pits)):
            calibration, _ = evaluation.calibration(each, pits, Resampling(19, seed, 1))
            coverage, _ = evaluation.coverage(each, Resampling(19, seed, 1))
            rejects.append(np.r_[calibration.pvalue, coverage.pvalue] <= 0.05)
    assert np.mean(rejects[::2], axis=0).max() < 0.13
    assert np.mean(rejects[1::2], axis=0).min() > 0.2
