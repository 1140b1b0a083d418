"""Wald statistics and the Wald process (Koenker and Xiao 2006, Section 5.1)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from qarstats._typing import CovType, Floats, Ints, Method
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.runner import Null, Test, Verdict
from qarstats.bootstrap.system import System, fit_system
from qarstats.regression import covariance
from qarstats.regression.density import Rule, fit_process
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression, inner
from qarstats.solver import factor

_AT_ONCE = 4_000_000
"""How many entries of covariance matrices a batch of replicates may hold."""


def _whitened(values: Floats, r: Floats) -> Floats:
    """R'⁻¹ times each row of the values; zero where R has no pivot."""
    values = values.copy()
    for j in range(values.shape[1]):
        values[:, j] /= np.where(r[:, j, j] > 0, r[:, j, j], np.inf)
        values[:, j + 1 :] -= values[:, j, None] * r[:, j, j + 1 :]
    return values


def wald(excess: Floats, root: Floats) -> tuple[Floats, Ints]:
    """e'(AA')⁻¹e and its degrees of freedom, for any number of leading axes.

    The root A is factored, not AA', which would lose twice as many digits: at a level of
    1e7, all that tells the intercept from the slope. Rows that repeat others drop out.
    """
    leading, count = excess.shape[:-1], excess.shape[-1]
    root = root.reshape(-1, *root.shape[-2:])
    variances, r = inner(root, root), factor(root)[1]
    is_defined = ((variances > 0) & (variances < np.inf)).all(axis=1)
    white = _whitened(excess.reshape(-1, count), r)
    value = np.where(is_defined, inner(white, white), np.nan)
    df = np.where(is_defined, (np.einsum("bii->bi", r) > 0).sum(axis=1), count)
    return value.reshape(leading), df.reshape(leading)


def equality(values: Floats, loadings: Floats, quantiles: Floats) -> Floats:
    """The Wald statistic that Rβ(τ) is the same at these ascending quantiles.

    ``values`` is Rβ(τ) and ``loadings`` is R·A(τ), with the first axes (problem, quantile).
    The error of Rβ(τ) is R·A(τ)·B(τ), for a Brownian bridge B. That is a Markov process, so
    a square-root Kalman filter standardises the differences one quantile at a time.
    """
    (size, _, m, k), total = loadings.shape, np.zeros(len(values))
    identity = np.broadcast_to(np.eye(k), (size, k, k))
    mean, root = (
        np.zeros((size, k, 1)),
        identity * np.sqrt(quantiles[0] * (1 - quantiles[0])),
    )
    for g in range(1, len(quantiles)):
        decay = (1.0 - quantiles[g]) / (1.0 - quantiles[g - 1])
        deviation = np.sqrt(decay * (quantiles[g] - quantiles[g - 1]))
        on_last = decay * loadings[:, g] - loadings[:, g - 1]
        joint = [
            [on_last @ root, deviation * loadings[:, g]],
            [decay * root, deviation * identity],
        ]
        r = factor(np.block(joint))[1]
        surprise = values[:, g] - values[:, g - 1] - (on_last @ mean)[..., 0]
        white = _whitened(surprise, r[:, :m, :m])
        total += inner(white, white)
        mean = decay * mean + r[:, :m, m:].swapaxes(1, 2) @ white[..., None]
        root = r[:, m:, m:].swapaxes(1, 2)
    return np.where(np.isfinite(loadings).all(axis=(1, 2, 3)), total, np.nan)


def root_of(covariance: Floats) -> Floats:
    """A root of a covariance matrix, whatever the units of each row."""
    deviation = np.sqrt(np.diag(covariance))
    if not (deviation > 0).all():
        return np.full(covariance.shape, np.nan)
    values, vectors = np.linalg.eigh(covariance / np.outer(deviation, deviation))
    values[values <= 1e-13 * values[-1]] = 0.0
    return deviation[:, None] * vectors * np.sqrt(values)


def fitted_system(design: Design, keep_volatility: bool) -> Null:
    """Replicates follow the least-squares fit, whatever the restriction says."""
    system = fit_system(design, keep_volatility)
    return Null(system.design, system)


@dataclass(frozen=True, eq=False)
class WaldTest(Test):
    """A test of Rβ(τ) - r on the coefficients of a regression."""

    matrix: Floats
    target: Floats
    """r, which may have a row for each quantile."""
    quantiles: Floats
    rule: Rule
    cov_type: CovType

    @property
    def null(self) -> Callable[[Design, bool], Null]:
        return fitted_system

    def recentred(self, null: Null) -> Self:
        assert isinstance(null.process, System)
        true = null.process.true_coefficients(self.quantiles)
        return replace(self, target=true @ self.matrix.T)

    def contrasts(self, batch: Regression, tempered: bool) -> tuple[Floats, Floats]:
        """Rβ(τ) - r and R·A(τ); see `covariance.factors`."""
        fit = fit_process(batch, self.quantiles, self.rule)
        roots = covariance.factors(batch, fit, self.quantiles, self.cov_type, tempered)
        return fit.coefficients @ self.matrix.T - self.target, self.matrix @ roots

    def statistic(self, batch: Regression) -> Floats:
        """One value for each problem."""
        raise NotImplementedError

    def statistics(self, regression: Regression) -> Floats:
        size, width, _ = regression.x.shape
        count = min(size * len(self.quantiles) * width**2 // _AT_ONCE + 1, size)
        parts = map(regression.take, np.array_split(np.arange(size), count))
        return np.concatenate([self.statistic(part) for part in parts])[:, None]


class EqualityTest(WaldTest):
    """Rβ(τ) - r is the same at all the quantiles."""

    def statistic(self, batch: Regression) -> Floats:
        return equality(*self.contrasts(batch, tempered=False), self.quantiles)


class SupWaldTest(WaldTest):
    """Rβ(τ) = r at all the quantiles."""

    def process(self, batch: Regression) -> tuple[Floats, Ints]:
        """The Wald statistic by problem and quantile, and its degrees of freedom."""
        excess, loadings = self.contrasts(batch, tempered=True)
        deviation = np.sqrt(self.quantiles * (1.0 - self.quantiles))
        return wald(excess, loadings * deviation[:, None, None])

    def statistic(self, batch: Regression) -> Floats:
        return np.fmax.reduce(self.process(batch)[0], axis=1)

    def approximate(
        self, design: Design, method: Method, resampling: Resampling
    ) -> Verdict:
        (process,), (df,) = self.process(design.observed)
        limit = partial(_largest_bessel, self.quantiles, int(df.min()))
        draws = resampling.run(limit, len(self.quantiles))
        return self.verdict(np.fmax.reduce(process, keepdims=True), draws, resampling)


def _largest_bessel(
    quantiles: Floats, order: int, rng: np.random.Generator, size: int
) -> Floats:
    """The largest Q²(τ) = ‖B(τ)‖² / (τ(1-τ)) of Theorem 3 on an ascending grid.

    A standardised Brownian bridge is a Brownian motion in the time τ/(1-τ).
    """
    time = quantiles / (1.0 - quantiles)
    steps = rng.standard_normal((size, order, len(time))) * np.sqrt(
        np.diff(time, prepend=0.0)
    )
    squares = (np.cumsum(steps, axis=2) ** 2).sum(axis=1) / time
    return squares.max(axis=1, keepdims=True)
