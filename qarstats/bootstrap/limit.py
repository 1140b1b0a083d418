"""The limit law δ·DF + √(1-δ²)·N (Koenker and Xiao 2004, equation 10).

The Dickey-Fuller part is held as equally likely draws, and the normal part is
integrated exactly. Polynomial trends have a table, written by
``benchmarks/dickey_fuller_table.py``; other terms are simulated with a fixed seed.

`LongRun` estimates the law's nuisance parameters (their Sections 3.1 and 3.4). The
innovation that drives the random walk is e = γ'x + u, the residual together
with the demeaned covariates' part (Galvao 2009, footnote 7).
"""

from dataclasses import dataclass, replace
from functools import cache, lru_cache
from importlib.resources import files

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.optimize import brentq
from scipy.signal import convolve, lfilter
from scipy.special import ndtr, ndtri

from qarstats._typing import Floats, Kernel
from qarstats.regression.covariance import bridge
from qarstats.regression.design import Design
from qarstats.regression.regression import inner, least_squares, project_out
from qarstats.solver import factor

# The nuisance parameters of the limit law (Koenker and Xiao 2004, Sections 3.1, 3.4).


def _weights(kernel: Kernel, innovation: Floats) -> Floats:
    """The lag window at lags -M .. M, with Andrews's (1991) AR(1) bandwidth.

    The autocorrelation that sets it is held within [0.2, 0.9], since cross
    correlations with ψ may reach further than the innovation's own.
    """
    if kernel is None:
        return np.ones(1)
    n = len(innovation)
    rho = abs(float(innovation[1:] @ innovation[:-1] / (innovation @ innovation)))
    rho = min(max(rho, 0.2), 0.9)
    if kernel == "bartlett":
        width = 1.1447 * (n * (2 * rho / (1 - rho**2)) ** 2) ** (1 / 3)
        half = 1.0 - np.arange(1, np.ceil(width)) / width
    else:
        width = 1.3221 * (n * (2 * rho / (1 - rho) ** 2) ** 2) ** (1 / 5)
        z = 1.2 * np.pi * np.arange(1, min(n, 50 * width)) / width
        half = 3.0 * (np.sin(z) / z - np.cos(z)) / z**2
    return np.r_[half[::-1], 1.0, half]


def psi(resid: Floats, tau: float, zero: float) -> Floats:
    """ψ_τ(u) = τ - 1(u < 0), where residuals within ``zero`` share what centres it.

    A fit passes through as many points as it has columns, and through any ties. To
    count them all as positive would lower δ in the lower tail and raise it in the upper.
    """
    on_fit = np.abs(resid) <= zero
    scores = np.where(on_fit, 0.0, tau - (resid < 0))
    scores[on_fit] = -scores.sum() / max(on_fit.sum(), 1)
    return scores


class LongRun:
    """Long-run moments of the sample's innovation e, from the least-squares fit."""

    def __init__(self, design: Design, kernel: Kernel) -> None:
        regression = design.observed
        x = regression.x[0]
        coefficients = least_squares(x, regression.response[0])
        covariates = design.span("covariate")
        part = coefficients[covariates] @ x[covariates]
        deterministic = regression.factors[0][0, : design.n_deterministic]
        self.resid = regression.resid[0]
        innovation = self.resid + part - (deterministic @ part) @ deterministic
        self._rows, self._length = regression.rows, design.length
        self._window = _weights(kernel, innovation)
        self._smoothed = self._smooth(innovation)
        self._long_run = float(np.sqrt(self._smoothed @ innovation))
        own = self._smooth(self.resid) @ self.resid
        self.rho = float(self.correlation(self.resid, own))
        """Hansen's (1995) ρ, the long-run correlation of e and the residual."""
        self.ratio = self._long_run / np.sqrt(own)
        """σ_e / σ_u, which is 1 without covariates."""
        self.deviation = self.ratio * float(self.resid.std())
        """σ_e. The residual is white, so its own variance needs no kernel."""
        self.a_one = 1.0 - coefficients[len(x) - design.lags : -1].sum()
        """a(1), one less the sum of the coefficients on the lagged differences."""

    def _smooth(self, values: Floats) -> Floats:
        dated = np.zeros(self._length)
        dated[self._rows] = values
        return convolve(dated, self._window, mode="same")[self._rows] / len(values)

    def correlation(self, scores: Floats, variance: Floats | float) -> Floats:
        """δ: the correlation of e with each row of serially uncorrelated scores."""
        return np.clip(
            scores @ self._smoothed / (self._long_run * np.sqrt(variance)), -1, 1
        )


# The law.


_DRAWS = 32_000
_MOST_DATES = 500
_TAILS = (0.01, 0.001)


@dataclass(frozen=True)
class DickeyFuller:
    """Joint draws of two functionals of a detrended Brownian motion W."""

    ratio: Floats
    """∫W dW / (∫W²)^½."""
    norm: Floats
    """(∫W²)^½."""
    error: Floats | None = None
    """Draws of a factor by which an estimated density multiplies the statistic."""

    def with_error(self, bias: float, noise: float) -> "DickeyFuller":
        """The law when the density is ``bias`` times the true one, divided by an
        independent lognormal of mean 1 and standard deviation ``noise``.
        """
        variance, count = np.log1p(noise**2), len(self.ratio)
        # Steps of the golden ratio cover (0, 1) evenly, however the draws are ordered.
        normal = ndtri((np.arange(1, count + 1) * (np.sqrt(5.0) - 1.0) / 2.0) % 1.0)
        error = bias * np.exp(np.sqrt(variance) * normal + variance / 2.0)
        return replace(self, error=error)

    def _parts(self, delta: float, scale: float | None) -> tuple[Floats, Floats]:
        """The mean and deviation of the statistic given each draw.

        With a ``scale`` it is the coefficient statistic, t·scale / (∫W²)^½.
        """
        factor = np.ones_like(self.norm) if scale is None else scale / self.norm
        if self.error is not None:
            factor = factor * self.error
        return delta * self.ratio * factor, np.sqrt(max(1 - delta**2, 1e-4)) * factor

    def share_below(
        self, value: float | Floats, delta: float, scale: float | None = None
    ) -> float:
        """The chance of a statistic below ``value``, which may differ by draw."""
        mean, deviation = self._parts(delta, scale)
        return float(ndtr((value - mean) / deviation).mean())

    def cdf(self, value: float, delta: float, scale: float | None = None) -> float:
        """The distribution function. In the tails, where draws run out, it is continued
        from the 1% and 0.1% points: as a normal for t, an exponential for n(α - 1).
        """
        below = self.share_below(value, delta, scale)
        if not min(below, 1.0 - below) < _TAILS[1]:
            return below
        lower = below < 0.5
        near, far = (self.quantile(p if lower else 1 - p, delta, scale) for p in _TAILS)
        link, inverse = (ndtri, ndtr) if scale is None else (np.log, np.exp)
        start, end = link(_TAILS)
        tail = inverse(end + (end - start) * max((value - far) / (far - near), 0.0))
        return float(tail if lower else 1.0 - tail)

    def quantile(self, level: float, delta: float, scale: float | None = None) -> float:
        mean, deviation = self._parts(delta, scale)
        spread = np.sqrt(mean.var() + (deviation**2).mean())
        if np.isnan(spread):
            return np.nan

        def miss(value: float) -> float:  # nearly linear, so the root is found quickly
            below = ndtr((value - mean) / deviation).mean()
            return ndtri(min(max(below, 1e-12), 1 - 1e-12)) - ndtri(level)

        near = scale is None and self.error is None and 1e-3 < level < 1 - 1e-3
        reach = spread * (4.0 if near else 60.0)
        return brentq(
            miss, mean.mean() - reach, mean.mean() + reach, xtol=1e-3 * spread
        )

    def draw(
        self,
        rng: np.random.Generator,
        size: int,
        delta: Floats,
        root: Floats,
        scale: Floats | None,
    ) -> Floats:
        """The process over a grid: one Dickey-Fuller draw is shared by all quantiles."""
        chosen = rng.integers(len(self.ratio), size=(size, 1))
        t = (
            delta * self.ratio[chosen]
            + rng.standard_normal((size, len(delta))) @ root.T
        )
        return t if scale is None else t * scale / self.norm[chosen]


def normal_root(quantiles: Floats, delta: Floats) -> Floats:
    """A root of the covariance of the normal parts across quantiles.

    Estimated δ can make that matrix indefinite. Its negative eigenvalues are then
    dropped, and each variance is restored to 1 - δ².
    """
    deviation = np.sqrt(quantiles * (1.0 - quantiles))
    matrix = bridge(quantiles) / np.outer(deviation, deviation) - np.outer(delta, delta)
    values, vectors = np.linalg.eigh(matrix)
    root = (vectors * np.sqrt(np.maximum(values, 0.0))) @ vectors.T
    return (
        root * np.sqrt((1.0 - delta**2) / np.maximum(inner(root, root), 1e-12))[:, None]
    )


@cache
def tabulated(degree: int) -> DickeyFuller:
    """The law with a constant (0), a linear (1) or a quadratic (2) trend."""
    with (files(__package__) / "dickey_fuller.npy").open("rb") as table:
        return DickeyFuller(*np.load(table)[degree].astype(float))


def functionals(bases: Floats, shocks: Floats, c: float = 0.0) -> DickeyFuller:
    """The draws that these shocks give for the root 1 - c/n.

    ``bases`` holds orthonormal candidates for the deterministic terms. Each draw
    takes the one with the least sum of squares, as the sample did.
    """
    n = shocks.shape[1]
    level = lfilter([0.0, 1.0], [1.0, -np.exp(-c / n)], shocks)
    on_level, on_shocks = level @ bases.swapaxes(1, 2), shocks @ bases.swapaxes(1, 2)
    square = inner(level, level) - inner(on_level, on_level)
    cross = inner(level, shocks) - inner(on_level, on_shocks)
    left = inner(shocks, shocks) - inner(on_shocks, on_shocks) - cross**2 / square
    best = left.argmin(axis=0), np.arange(len(shocks))
    variance = left[best] / (n - bases.shape[1] - 1)
    return DickeyFuller(
        cross[best] / np.sqrt(square[best] * variance), np.sqrt(square[best]) / n
    )


def on_grid(candidates: Floats, refine: bool = False) -> Floats:
    """Orthonormal bases of the candidates, on few enough dates to simulate quickly.

    ``refine`` interpolates a short sample to that many, to come nearer the limit.
    """
    n = candidates.shape[-1]
    if refine and n < _MOST_DATES:
        between = make_interp_spline(np.arange(n), candidates, k=1, axis=-1)
        candidates = between(np.linspace(0, n - 1, _MOST_DATES))
    bases = factor(candidates)[0]
    if n > _MOST_DATES:
        edges = np.linspace(0, n, _MOST_DATES + 1).round().astype(int)
        means = np.add.reduceat(bases, edges[:-1], axis=-1) / np.diff(edges)
        _, kept, bases = np.linalg.svd(
            means * np.sqrt(n / _MOST_DATES), full_matrices=False
        )
        bases = bases[:, (kept > 0.3).any(axis=0)]  # seasons and pulses average away
    return bases


def simulated(bases: Floats, c: float = 0.0, draws: int = _DRAWS) -> DickeyFuller:
    """The law for any deterministic terms, the same at every call."""
    return _simulated(bases.tobytes(), bases.shape, c, draws)


@lru_cache(maxsize=32)
def _simulated(
    raw: bytes, shape: tuple[int, ...], c: float, draws: int
) -> DickeyFuller:
    bases = np.frombuffer(raw).reshape(shape)
    rng = np.random.default_rng(0)
    parts = [
        functionals(bases, rng.standard_normal((500, shape[-1])), c)
        for _ in range(draws // 500)
    ]
    return DickeyFuller(*np.hstack([(part.ratio, part.norm) for part in parts]))


def polynomial_degree(columns: Floats, dates: Floats, period: int) -> int | None:
    """The degree of the trend, if the columns are that and seasonal dummies alone."""
    time = (dates - dates.mean()) / len(dates)
    seasons = (dates % period == np.arange(1, period)[:, None]).astype(float)
    basis = factor(columns[None])[0][0]
    for degree in range(3):
        powers = time ** np.arange(degree + 1)[:, None]
        if np.abs(project_out(basis, powers)).max() > 1e-7:
            return None
        allowed = factor(np.vstack([powers, seasons])[None])[0][0]
        if np.abs(project_out(allowed, basis)).max() < 1e-7:
            return degree
    return None


_POWER_DRAWS = 16_000


def local_power(
    bases: Floats, c: Floats, delta: Floats, gain: Floats, alpha: float
) -> Floats:
    """The power of one-sided t tests, shape (c, tests).

    The statistic tends to δ·DF_c + √(1-δ²)·N - c·gain·(∫W_c²)^½, where W_c is a
    detrended Ornstein-Uhlenbeck process. ``gain`` is σ_e f/√(τ(1-τ)) at a quantile,
    and σ_e/σ_u for least squares.
    """
    null = simulated(bases, 0.0, _POWER_DRAWS)
    critical = [null.quantile(alpha, d) for d in delta]
    power = np.empty((len(c), len(delta)))
    for i, distance in enumerate(c):
        law = simulated(bases, float(distance), _POWER_DRAWS)
        for j, d in enumerate(delta):
            shifted = critical[j] + distance * gain[j] * law.norm
            power[i, j] = law.share_below(shifted, d)
    return power
