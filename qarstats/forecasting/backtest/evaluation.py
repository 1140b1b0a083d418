"""The statistics of a backtest's three tests: coverage, calibration and equal accuracy.

Each allows for targets that overlap, and for shocks that a panel's series have in common.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import fft, signal
from scipy.special import ndtr, rel_entr

from qarstats._typing import Floats
from qarstats.bootstrap import pvalues
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.runner import Verdict
from qarstats.forecasting.backtest.scores import Record, Score
from qarstats.regression.density import bandwidth
from qarstats.solver import factor

_RECENT_HITS = 4
"""Engle and Manganelli (2004) look back so many dates."""
_MEMORY = 0.9
"""The weight of the past in the average that a forecast is compared with."""
_TOLERATED_SHIFT = 0.5
"""A t ratio that is off by so much raises the test's size from 5% to about 6%."""
_DEGREES = np.arange(1, 5)
"""Of the polynomials that show the PITs' location, spread, skewness and tails."""
_FAST_SHARES = 0.5 ** np.arange(8)
"""The shares of a long-run variance that may be left to noise with a short memory."""
_FAR_APART = 3.0
"""The mean losses of equally good forecasts hardly ever differ by such a factor."""


def _right_ranks(
    record: Record, copula: tuple[Floats, float], rng: np.random.Generator, size: int
) -> Floats:
    """The PITs of right forecasts: Gaussian moving averages, with a part in common."""
    (serial, common), dates = copula, record.dates - record.dates.min()
    length = fft.next_fast_len(int(dates.max()) + 2 * record.horizon, real=True)
    spectrum = 1.0 + 2.0 * fft.rfft(np.r_[0.0, serial], length).real
    gain = np.sqrt(np.maximum(spectrum, 0.0))
    noise = rng.standard_normal((size, record.series.max() + 1, length))
    if common:
        shared = rng.standard_normal((size, 1, length))
        noise = np.sqrt(1.0 - common) * noise + np.sqrt(common) * shared
    latent = fft.irfft(fft.rfft(noise) * gain, length)[:, record.series, dates]
    return ndtr(latent / np.linalg.norm(fft.irfft(gain, length)))


def _wave_count(record: Record) -> int:
    """0.4 n^⅔ (Lazarus et al. 2018), and at most one for two targets that do not overlap."""
    n = record.date_count
    return max(int(min(0.4 * n ** (2 / 3), n / (2 * record.horizon))), 1)


def _waves(record: Record, values: Floats, count: int) -> Floats:
    """The squares of the slowest cosine waves, each an estimate of the variance of the sum."""
    totals = record.totals(values - values.mean(axis=-1, keepdims=True))
    return fft.dct(totals, norm="ortho")[..., 1 : count + 1] ** 2 * totals.shape[-1]


# Coverage: the dynamic quantile test of Engle and Manganelli (2004).


def _departures(record: Record) -> Floats:
    """Each forecast less the weighted average of those before it.

    The forecasts of a series with a unit root have one too, which would give their
    slope the Dickey-Fuller law. These departures are stationary. They are left out, as
    zeros, where too much of them is the error of the estimates: that error foretells the
    hits even if the model is right.
    """

    def from_average(own: Floats) -> Floats:
        return signal.lfilter([1.0], [1.0, -_MEMORY], np.diff(own, prepend=own[:, :1]))

    tau, n = record.quantiles, len(record.dates)
    departures = record.by_series(from_average, record.forecasts)

    h = bandwidth(tau, n, ("bofinger", 1.0))
    levels = np.column_stack([tau - h, tau + h])
    rises = [
        np.ptp(np.quantile(*each)) for each in zip(record.errors, levels, strict=True)
    ]
    error_variance = (
        record.leverage * record.hit_variance(tau) * (rises / (2.0 * h)) ** 2
    )
    # The error moves the t ratio by √(nλ) times its share of the standard deviation.
    noise = np.sqrt(n * record.leverage * error_variance)
    rounding = 1e-9 * np.abs(record.forecasts).mean(axis=1)
    tells = departures.std(axis=1) > np.maximum(noise / _TOLERATED_SHIFT, rounding)
    return departures * tells[:, None]


def _signed_root(rates: Floats, tau: float, n: int) -> Floats:
    """That of Kupiec's (1995) likelihood ratio of the hit rate, on the scale of a score.

    The constant's own score is so skewed in a tail that no hits at all would seem usual.
    """
    ratio = 2.0 * n * (rel_entr(rates, tau) + rel_entr(1.0 - rates, 1.0 - tau))
    return np.sign(rates - tau) * np.sqrt(np.maximum(ratio, 0.0) * tau * (1.0 - tau))


def _score_variance(record: Record, basis: Floats, centred: Floats) -> Floats:
    """Over that of independent hits. ``basis`` is (record, regressor, series, date)."""
    common = record.cross_correlation(centred)[:, None, None, None]
    partners = (1.0 - common) * basis + common * basis.sum(axis=2, keepdims=True)
    near = partners.copy()
    for lag, rho in enumerate(record.autocorrelations(centred).T, 1):
        near[..., lag:] += rho[:, None, None, None] * partners[..., :-lag]
        near[..., :-lag] += rho[:, None, None, None] * partners[..., lag:]
    shape = *basis.shape[:2], -1
    return basis.reshape(shape) @ near.reshape(shape).swapaxes(1, 2)


def _dynamic_quantile(
    record: Record, tau: float, departures: Floats, hits: Floats
) -> tuple[Floats, Floats]:
    """The statistic at one quantile for each row of ``hits``, and the hit rate's t ratio.

    It is the score test that hit - τ is unrelated to a constant, the forecast and the
    recent hits that were known at the origin.
    """
    size, rates = len(hits), hits.mean(axis=1)
    centred, present = hits - rates[:, None], record.on_grid(np.ones(hits.shape[1]))
    x, past = np.zeros((size, 3, *present.shape)), record.on_grid(centred)
    x[:, 0], x[:, 1] = 1.0, record.on_grid(departures)
    for lag in range(record.horizon, record.horizon + _RECENT_HITS):
        x[:, 2, :, lag:] += past[..., :-lag]
    basis = factor((x * present).reshape(size, 3, -1))[0]

    variance = _score_variance(record, basis.reshape(x.shape), centred)
    values, vectors = np.linalg.eigh(variance)
    sums = (basis @ record.on_grid(hits - tau).reshape(size, -1, 1))[..., 0]
    sums[:, 0] = _signed_root(rates, tau, hits.shape[1])
    sums /= np.sqrt(tau * (1.0 - tau))
    # An estimate below 1 is noise: overlap does not make the hits' sums surer.
    parts = (sums[:, None] @ vectors)[:, 0] ** 2 / np.maximum(values, 1.0)
    return parts.sum(axis=1), sums[:, 0] / np.sqrt(np.maximum(variance[:, 0, 0], 1.0))


def _null_coverage(
    record: Record, departures: Floats, rng: np.random.Generator, size: int
) -> Floats:
    ranks = _right_ranks(record, record.error_copula, rng, size)
    return np.column_stack(
        [
            _dynamic_quantile(record, tau, each, 1.0 * (ranks < tau))[0]
            for tau, each in zip(record.quantiles, departures, strict=True)
        ]
    )


def coverage(record: Record, resampling: Resampling) -> tuple[Verdict, Floats]:
    """Whether each quantile is undercut as it says, whatever was known; and the t ratios."""
    departures, hits = _departures(record), record.hits_with_ties[:, None]
    by_quantile = zip(record.quantiles, departures, hits, strict=True)
    observed, ratios = np.hstack([_dynamic_quantile(record, *x) for x in by_quantile])
    cells = record.on_grid(record.actual).size
    draws = resampling.run(partial(_null_coverage, record, departures), cells)
    verdict = Verdict.from_draws(observed, draws, "greater", resampling)
    adjusted = pvalues.step_down(observed, draws, "greater")
    return replace(verdict, adjusted=adjusted), ratios


# Calibration: Neyman's (1937) smooth test, with long-run variances (Knüppel 2015).


def _components(record: Record, copula: tuple[Floats, float], pits: Floats) -> Floats:
    """The t ratios of the PITs' Legendre polynomials, which become the last axis.

    The variance is the larger of two: that which the copula implies, and the PITs' own,
    which grows if wide and narrow spells alternate.
    """
    (serial, common), n = copula, len(record.dates)
    values = legvander(2.0 * pits - 1.0, _DEGREES[-1])[..., 1:]
    polynomials = np.asarray(values * np.sqrt(2 * _DEGREES + 1), float).swapaxes(-1, -2)
    implied = n * (1.0 + 2.0 * (serial[:, None] ** _DEGREES).sum(axis=0))
    # A volatility that the series share ties their spreads beyond what the copula implies.
    seen = record.cross_correlation(polynomials - polynomials.mean(-1, keepdims=True))
    shared = np.maximum(common**_DEGREES, seen)
    implied = implied * (1.0 + (n / record.date_count - 1.0) * shared)
    own = _waves(record, polynomials, _wave_count(record)).mean(axis=-1)
    return polynomials.sum(axis=-1) / np.sqrt(np.maximum(own, implied))


def _null_calibration(
    record: Record, copula: tuple[Floats, float], rng: np.random.Generator, size: int
) -> Floats:
    ratios = _components(record, copula, _right_ranks(record, copula, rng, size))
    return (ratios**2).sum(axis=1, keepdims=True)


def calibration(
    record: Record, pits: Floats, resampling: Resampling
) -> tuple[Verdict, Floats]:
    """Whether the PITs are uniform; and the t ratios of the polynomials."""
    copula, cells = record.copula(pits), record.on_grid(pits).size
    ratios = _components(record, copula, pits)
    draws = resampling.run(partial(_null_calibration, record, copula), cells)
    observed = np.array([ratios @ ratios])
    return Verdict.from_draws(observed, draws, "greater", resampling), ratios


# Accuracy: the test of Diebold and Mariano (1995).


def _decay(record: Record, values: Floats) -> float:
    """Minus the log of an AR(1)'s root, with Kendall's correction of its bias.

    Noise on top lowers all autocorrelations alike, so where there clearly are any, the
    root is the ratio of neighbouring ones, if that is above the first.
    """
    centred = record.by_series(lambda x: x - x.mean(axis=-1, keepdims=True), values)
    if (squares := (centred**2).sum()) <= 1e-18 * (values**2).sum():
        return np.inf
    grid, n = record.on_grid(centred), record.date_count
    rho = [(grid[..., k:] * grid[..., :-k]).sum() / squares for k in range(1, 6)]
    root = max(rho[0], 0.0)
    if root > 3.0 / np.sqrt(n) and sum(rho[:-1]) > 0:
        root = max(root, sum(rho[1:]) / sum(rho[:-1]))
    return -np.log(root + (1.0 + 3.0 * root) / n)


def _long_run_variance(record: Record, differences: Floats, gaps: Floats) -> float:
    """That of the sum of the differences in loss.

    Given what is known, their mean is quadratic in the forecasts, so it lasts as the
    squared gap between them does. That slow part is hidden under noise, and the plain
    mean of the waves misses it. So the spectrum is taken to be that of noise plus an
    AR(1), which has the squared gap's memory, or the differences' own if that is longer,
    but at most the record's length. The waves hardly show the two parts' shares, so the
    variance is the largest within one standard error, by Whittle's likelihood.
    """
    waves, n = _waves(record, differences, 2 * _wave_count(record)), record.date_count
    if not waves.any():
        return 0.0
    decay = max(min(2.0 * _decay(record, gaps), _decay(record, differences)), np.pi / n)
    frequencies = np.pi * np.arange(1, len(waves) + 1) / n
    slow = 1.0 / (1.0 + (frequencies / decay) ** 2)
    shapes = _FAST_SHARES[:, None] + np.outer(1.0 - _FAST_SHARES, slow)
    levels = (waves / shapes).mean(axis=1)
    deviances = len(waves) * (np.log(levels) + np.log(shapes).mean(axis=1))
    return levels[deviances <= deviances.min() + 1.0].max()


def _in_proportion(ours: Floats, theirs: Floats) -> Floats:
    """The differences; for losses far apart, the linear part of the log of their ratio.

    A loss varies in proportion to its level. Plain differences would take a rival's long
    spells of huge losses for doubt about which is the better.
    """
    a, b = ours.mean(), theirs.mean()
    if not 0.0 < _FAR_APART * min(a, b) < max(a, b):
        return ours - theirs
    return (ours / a - theirs / b) * (a - b) / np.log(a / b)


def _variance_of_absent_hits(record: Record, rival: Record) -> Floats:
    """What the sum of the differences would vary more, had there been the expected hits.

    A difference is the gap between the forecasts times τ - H, where H is the share of
    the gap that lies above the outcome. Under the null H has the weighted mean τ. In a
    tail it often falls short of that, and the few hits that are absent are the ones that
    make most of the variance. Without them, the bolder forecast would seem sure to win.
    """
    tau, gaps = record.quantiles, rival.forecasts - record.forecasts
    gained = (np.sign(gaps) * (record.losses - rival.losses)).sum(axis=1)
    total = np.abs(gaps).sum(axis=1)
    shortfall = gained / np.where(total > 0, total, np.inf)  # τ less the mean of H
    absent = np.maximum(shortfall * (1.0 - 2.0 * tau), 0.0)
    inflation = record.hit_variance(tau) / (tau * (1.0 - tau))
    return absent * (gaps**2).sum(axis=1) * inflation


def equal_accuracy(
    record: Record, rival: Record, score: Score = "pinball"
) -> tuple[Floats, int]:
    """The t ratios of the mean difference in loss, and their degrees of freedom.

    There is one for each quantile's pinball loss, or one for a whole distribution's score.
    """
    if score == "pinball":
        ours, theirs = record.losses, rival.losses
        gaps = rival.forecasts - record.forecasts
        # Midway between the sample's variance, which is too bold, and the null's.
        variance = _variance_of_absent_hits(record, rival) / 2.0
    else:
        ours, theirs = (each.scores.loss(score)[None] for each in (record, rival))
        gaps, variance = (rival.scores.marks - record.scores.marks)[None], np.zeros(1)
    differences = ours - theirs
    scaled = differences if score == "log" else map(_in_proportion, ours, theirs)
    pairs = zip(scaled, gaps, strict=True)
    variance += [_long_run_variance(record, *pair) for pair in pairs]
    is_same = np.abs(differences).max(axis=1) <= 1e-9 * np.abs(ours).mean(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = differences.sum(axis=1) / np.sqrt(variance)
    return np.where(is_same, 0.0, ratios), _wave_count(record)
