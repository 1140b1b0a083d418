"""Judge quantile forecasts by what came about: their loss, their hits, and two tests."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import fft, signal, stats
from scipy.special import rel_entr

from qarstats._typing import Floats, Ints
from qarstats.bootstrap import pvalues
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.runner import Verdict
from qarstats.forecasting import overlap
from qarstats.regression.density import bandwidth
from qarstats.solver import factor

RECENT_HITS = 4
"""Engle and Manganelli (2004) look back so many dates."""
_MEMORY = 0.9
"""The weight of the past in the average that a forecast is compared with."""
_TOLERATED_SHIFT = 0.5
"""A t ratio that is off by so much raises the test's size from 5% to about 6%."""


@dataclass(frozen=True, eq=False)
class Record:
    """Forecasts, with the axes (quantile, date), and the outcomes."""

    forecasts: Floats
    actual: Floats
    quantiles: Floats
    dates: Ints
    """The targets' positions in time, which may have gaps."""
    horizon: int
    leverage: float = 0.0
    """The number of slopes over that of the rows they were estimated on, on average."""

    @property
    def errors(self) -> Floats:
        return self.actual - self.forecasts

    @property
    def losses(self) -> Floats:
        """The pinball loss of each forecast."""
        return self.errors * (self.quantiles[:, None] - (self.errors < 0))

    @property
    def ties(self) -> Floats:
        """1 where an outcome equals its forecast but for rounding, and else 0."""
        return 1.0 * (np.abs(self.errors) <= 1e-9 * np.abs(self.errors).mean())

    @property
    def hits(self) -> Floats:
        """1 where an outcome lies below its forecast."""
        return (self.errors < 0) * (1.0 - self.ties)

    @property
    def correlations(self) -> Floats:
        """Those that overlap brings, from the errors of the most central quantile."""
        central = self.errors[np.abs(self.quantiles - 0.5).argmin()]
        return overlap.copula_correlations(central, self.dates, self.horizon)

    @property
    def inflation(self) -> Floats:
        return overlap.variance_inflation(self.correlations, self.quantiles)

    @property
    def hit_variance(self) -> Floats:
        """The long-run variance of the hits, if the forecasts are right."""
        return self.quantiles * (1.0 - self.quantiles) * self.inflation


# Coverage: the dynamic quantile test of Engle and Manganelli (2004).


def _departures(record: Record) -> Floats:
    """Each forecast less the weighted average of those before it.

    The forecasts of a series with a unit root have one too, which would give their
    slope the Dickey-Fuller law. These departures are stationary. They are left out, as
    zeros, where too much of them is the error of the estimates: that error foretells the
    hits even if the model is right.
    """
    tau, n, forecasts = record.quantiles, len(record.dates), record.forecasts
    changes = np.diff(forecasts, prepend=forecasts[:, :1])
    departures = signal.lfilter([1.0], [1.0, -_MEMORY], changes)

    h = bandwidth(tau, n, ("bofinger", 1.0))
    levels = np.column_stack([tau - h, tau + h])
    rises = [
        np.ptp(np.quantile(*each)) for each in zip(record.errors, levels, strict=True)
    ]
    error_variance = record.leverage * record.hit_variance * (rises / (2.0 * h)) ** 2
    # The error moves the t ratio by √(nλ) times its share of the standard deviation.
    noise = np.sqrt(n * record.leverage * error_variance)
    rounding = 1e-9 * np.abs(forecasts).mean(axis=1)
    tells = departures.std(axis=1) > np.maximum(noise / _TOLERATED_SHIFT, rounding)
    return departures * tells[:, None]


def _signed_root(rates: Floats, tau: float, n: int) -> Floats:
    """That of Kupiec's (1995) likelihood ratio of the hit rate, on the scale of a score.

    The constant's own score is so skewed in a tail that no hits at all would seem usual.
    """
    ratio = 2.0 * n * (rel_entr(rates, tau) + rel_entr(1.0 - rates, 1.0 - tau))
    return np.sign(rates - tau) * np.sqrt(np.maximum(ratio, 0.0) * tau * (1.0 - tau))


def _dynamic_quantile(
    record: Record, tau: float, departures: Floats, hits: Floats
) -> Floats:
    """The statistic at one quantile, for each row of ``hits``.

    It is the score test that hit - τ is unrelated to a constant, the forecast and the
    recent hits that were known at the origin.
    """
    dates, horizon = record.dates, record.horizon
    scores = overlap.by_date(hits - tau, dates)
    present = overlap.by_date(np.ones(len(dates)), dates)
    x = np.zeros((len(hits), 3, len(present)))
    x[:, 0], x[:, 1] = 1.0, overlap.by_date(departures, dates)
    centred = overlap.by_date(hits - hits.mean(axis=1, keepdims=True), dates)
    for lag in range(horizon, horizon + RECENT_HITS):
        x[:, 2, lag:] += centred[:, :-lag]
    basis = factor(x * present)[0]

    variance = np.tile(np.eye(3), (len(hits), 1, 1))
    for lag, rho in enumerate(overlap.autocorrelations(centred, horizon).T, 1):
        products = basis[..., lag:] @ basis[..., :-lag].swapaxes(1, 2)
        variance += rho[:, None, None] * (products + products.swapaxes(1, 2))
    values, vectors = np.linalg.eigh(variance)
    sums = (basis @ scores[..., None])[..., 0]
    sums[:, 0] = _signed_root(hits.mean(axis=1), tau, len(dates))
    sums = (sums[:, None] @ vectors)[:, 0]
    # An estimate below 1 is noise: overlap does not make the hits' sums surer.
    return (sums**2 / np.maximum(values, 1.0)).sum(axis=1) / (tau * (1.0 - tau))


def _null_statistics(
    record: Record, departures: Floats, rng: np.random.Generator, size: int
) -> Floats:
    """The hits of right forecasts: a Gaussian moving average below its quantiles."""
    dates, correlations = record.dates - record.dates[0], record.correlations
    length = fft.next_fast_len(int(dates[-1]) + 2 * record.horizon, real=True)
    spectrum = 1.0 + 2.0 * fft.rfft(np.r_[0.0, correlations], length).real
    gain = np.sqrt(np.maximum(spectrum, 0.0))
    noise = fft.rfft(rng.standard_normal((size, length)))
    latent = fft.irfft(noise * gain, length)[:, dates]
    ranks = stats.norm.cdf(latent / np.linalg.norm(fft.irfft(gain, length)))
    return np.column_stack(
        [
            _dynamic_quantile(record, tau, each, 1.0 * (ranks < tau))
            for tau, each in zip(record.quantiles, departures, strict=True)
        ]
    )


def _hits_with_ties(record: Record) -> Floats:
    """An outcome that equals its forecast is the share of a hit that suits the null."""
    hits, ties = record.hits, record.ties
    lacking = record.quantiles * len(record.dates) - hits.sum(axis=1)
    shares = np.clip(lacking / np.maximum(ties.sum(axis=1), 1), 0, 1)
    return hits + ties * shares[:, None]


def excess_hits(record: Record) -> Floats:
    """Each hit rate less its quantile, in standard errors under the null."""
    excess = _hits_with_ties(record).mean(axis=1) - record.quantiles
    return excess / np.sqrt(record.hit_variance / len(record.dates))


def coverage(record: Record, resampling: Resampling) -> Verdict:
    """Whether each quantile is undercut as often as it says, whatever was known."""
    departures, hits = _departures(record), _hits_with_ties(record)[:, None]
    by_quantile = zip(record.quantiles, departures, hits, strict=True)
    observed = np.concatenate(
        [_dynamic_quantile(record, *each) for each in by_quantile]
    )
    span = int(record.dates[-1] - record.dates[0]) + 1
    draws = resampling.run(partial(_null_statistics, record, departures), span)
    verdict = Verdict.from_draws(observed, draws, "greater", resampling)
    return replace(verdict, adjusted=pvalues.step_down(observed, draws, "greater"))


# Accuracy: the test of Diebold and Mariano (1995).


def _variance_of_absent_hits(record: Record, rival: Record) -> Floats:
    """What the differences in loss would vary more, had there been the expected hits.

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
    return absent * (gaps**2).mean(axis=1) * record.inflation


def equal_accuracy(record: Record, rival: Record) -> tuple[Floats, int]:
    """The t ratios of the mean difference in loss, and their degrees of freedom.

    The long-run variance is the mean square of the ν slowest cosine waves, with
    ν = 0.4 n^⅔ (Lazarus, Lewis, Stock and Watson 2018), and at most one for every two
    targets that do not overlap.
    """
    differences, n = record.losses - rival.losses, len(record.dates)
    df = max(int(min(0.4 * n ** (2 / 3), n / (2 * record.horizon))), 1)
    waves = fft.dct(differences, norm="ortho")[:, 1 : df + 1]
    # Midway between the sample's variance, which is too bold, and the null's.
    variance = (waves**2).mean(axis=1) + _variance_of_absent_hits(record, rival) / 2.0
    is_same = np.abs(differences).max(axis=1) <= 1e-9 * record.losses.mean(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = differences.mean(axis=1) / np.sqrt(variance / n)
    return np.where(is_same, 0.0, ratios), df
