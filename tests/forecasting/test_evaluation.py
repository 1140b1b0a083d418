from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats

from qarstats.bootstrap.engine import Resampling
from qarstats.forecasting import overlap
from qarstats.forecasting.backtest import evaluation
from qarstats.forecasting.backtest.scores import Record

TAU = np.array([0.05])


def right_forecasts(seed, n, horizon):
    shocks = np.random.default_rng(seed).standard_normal(n + horizon - 1)
    actual = np.convolve(shocks, np.ones(horizon) / horizon**0.5, "valid")
    forecasts = np.full((1, n), stats.norm.ppf(0.05))
    return Record(forecasts, actual, TAU, np.arange(n), horizon, np.zeros(n, int))


def coverage(record, reps=99):
    return evaluation.coverage(record, Resampling(reps, 0, 1))[0]


def test_at_one_step_the_statistic_is_kupiecs_and_the_recent_hits_score():
    record = right_forecasts(0, 400, 1)
    hits = record.hits[0]
    recent = np.convolve(hits - hits.mean(), [0, 1, 1, 1, 1])[:400]
    score = np.cov(recent, hits)[0, 1] ** 2 / recent.var(ddof=1) * 399 / 0.0475
    fitted, null = stats.binom.logpmf(hits.sum(), 400, [hits.mean(), 0.05])
    assert coverage(record).statistic == pytest.approx(2 * (fitted - null) + score)


def test_no_hit_in_a_hundred_separate_forecasts_is_too_few():
    record = right_forecasts(0, 100, 1)
    assert coverage(replace(record, forecasts=record.forecasts - 9), 999).pvalue < 0.03


def test_overlap_is_no_evidence_against_the_forecasts():
    records = [right_forecasts(seed, 300, 6) for seed in range(60)]
    allowed, ignored = (
        np.mean([coverage(replace(r, horizon=h), 39).pvalue <= 0.05 for r in records])
        for h in (6, 1)
    )
    assert allowed < 0.12 < 0.7 < ignored


def test_no_hits_are_ordinary_in_a_short_record_and_not_in_a_long_one():
    short, long = (right_forecasts(0, n, 4) for n in (40, 1000))
    assert coverage(replace(short, forecasts=short.forecasts - 9)).pvalue > 0.2
    assert coverage(replace(long, forecasts=long.forecasts - 9)).pvalue <= 0.02


def test_hits_that_the_forecast_foretells_are_found():
    record = right_forecasts(0, 1000, 1)
    noise = np.random.default_rng(1).standard_normal(1000)
    noisy = replace(record, forecasts=1.25**0.5 * record.forecasts + 0.5 * noise)
    assert noisy.hits.mean() == pytest.approx(0.05, abs=0.015)
    assert coverage(noisy).pvalue <= 0.02


def test_noise_that_the_estimates_explain_is_not_held_against_the_model():
    record = right_forecasts(0, 1000, 1)
    noise = 0.3 * np.random.default_rng(1).standard_normal(1000)
    noisy = replace(record, forecasts=1.09**0.5 * record.forecasts + noise)
    assert (
        coverage(noisy).pvalue <= 0.05 < coverage(replace(noisy, leverage=0.02)).pvalue
    )


def test_outcomes_that_equal_the_forecast_are_no_misses():
    actual = np.random.default_rng(0).choice([-1.0, 0.0, 1.0], 500, p=[0.02, 0.9, 0.08])
    parts = {"forecasts": np.zeros((1, 500)), "quantiles": np.array([0.5])}
    record = replace(right_forecasts(0, 500, 1), actual=actual, **parts)
    assert coverage(record).pvalue > 0.5


def test_a_bolder_forecast_does_not_win_for_want_of_hits():
    record = right_forecasts(0, 40, 4)
    calm = replace(record, actual=np.abs(record.actual))
    (ratio,), df = evaluation.equal_accuracy(
        calm, replace(calm, forecasts=calm.forecasts - 1)
    )
    assert stats.t.ppf(0.025, df) < ratio < 0
    assert df == 4


def test_at_the_median_the_ratio_is_that_of_the_mean_difference():
    record = replace(right_forecasts(0, 20_000, 1), quantiles=np.array([0.5]))
    rival = replace(record, forecasts=1.0 - record.forecasts)
    (ratio,), _ = evaluation.equal_accuracy(record, rival)
    plain = stats.ttest_rel(record.losses[0], rival.losses[0]).statistic
    assert ratio == pytest.approx(plain, rel=0.1)


def test_the_inflation_is_that_of_a_normal_pairs_hits():
    z, pair = stats.norm.ppf(0.05), stats.multivariate_normal(cov=[[1, 0.6], [0.6, 1]])
    correlation = (pair.cdf([z, z]) - 0.05**2) / 0.0475
    inflation = overlap.variance_inflation(np.array([0.6]), TAU)
    assert inflation == pytest.approx(1 + 2 * correlation, abs=2e-3)


def test_rivals_that_differ_in_long_spells_are_not_told_apart_by_chance():
    rng, rejects = np.random.default_rng(0), []
    for _ in range(300):
        a, b = 0.17 * signal.lfilter([1], [1, -0.97], rng.standard_normal((2, 1, 400)))
        actual = (a + b)[0, 200:] + rng.standard_normal(200)
        record = replace(right_forecasts(0, 200, 1), actual=actual, quantiles=TAU * 10)
        noisy = (x[:, 200:] + rng.normal(0.0, 0.25, 200) for x in (a, b))
        ours, theirs = (replace(record, forecasts=x) for x in noisy)
        (ratio,), df = evaluation.equal_accuracy(ours, theirs)
        rejects.append(abs(ratio) > stats.t.ppf(0.975, df))
    assert 0.01 < np.mean(rejects) < 0.09
