"""Wald statistics and the Wald process (Koenker and Xiao 2006, Section 5.1)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qarstats._typing import CovType, Floats, Ints
from qarstats.inference.nulls.system import fit_system
from qarstats.inference.regression import covariance
from qarstats.inference.regression.density import Rule, fit_process
from qarstats.inference.regression.design import Design
from qarstats.inference.regression.regression import Regression, inner
from qarstats.inference.resampling.engine import Draw, Refit
from qarstats.solver import factor


def wald(excess: Floats, root: Floats) -> tuple[Floats, Ints]:
    """e'(AA')⁻¹e and its degrees of freedom, for any number of leading axes.

    The root A is factored, not AA', which would lose twice as many digits: at a level of
    1e7, all that tells the intercept from the slope. Rows that repeat others drop out.
    """
    leading, count = excess.shape[:-1], excess.shape[-1]
    root, left = root.reshape(-1, *root.shape[-2:]), excess.reshape(-1, count).copy()
    is_defined = (inner(root, root) > 0).all(axis=1)
    r = factor(root)[1]
    pivots = np.einsum("bii->bi", r)
    for j in range(count):
        left[:, j] /= np.where(pivots[:, j] > 0, pivots[:, j], np.inf)
        left[:, j + 1 :] -= left[:, j, None] * r[:, j, j + 1 :]
    value = np.where(is_defined, inner(left, left), np.nan)
    df = np.where(is_defined, (pivots > 0).sum(axis=1), count)
    return value.reshape(leading), df.reshape(leading)


def root_of(covariance: Floats) -> Floats:
    """A root of a covariance matrix, whatever the units of each row."""
    deviation = np.sqrt(np.diag(covariance))
    if not (deviation > 0).all():
        return np.full(covariance.shape, np.nan)
    values, vectors = np.linalg.eigh(covariance / np.outer(deviation, deviation))
    values[values <= 1e-13 * values[-1]] = 0.0
    return deviation[:, None] * vectors * np.sqrt(values)


def joint_root(weights: Floats, loadings: Floats, quantiles: Floats) -> Floats:
    """A root of the covariance of Σ w[i, g]·Rβ(τ[g]), for each row i of the weights.

    ``loadings`` is R·A(τ), with the axes (problem, quantile, restriction, coefficient).
    """
    bridge = np.linalg.cholesky(covariance.bridge(quantiles))
    root = np.einsum(
        "igh,bgmk->bimhk", weights[..., None] * bridge, loadings, optimize=True
    )
    return root.reshape(len(root), len(weights) * loadings.shape[2], -1)


@dataclass(frozen=True, eq=False)
class Restriction:
    """Rβ(τ) = r on the regression's own coefficients, and how they are estimated."""

    matrix: Floats
    target: Floats
    """r, which may have a row for each quantile."""
    quantiles: Floats
    rule: Rule
    cov_type: CovType

    def _contrasts(
        self, regression: Regression, tempered: bool
    ) -> tuple[Floats, Floats]:
        """Rβ(τ) - r and R·A(τ); see `covariance.factors`."""
        fit = fit_process(regression, self.quantiles, self.rule)
        cov_factors = covariance.factors(
            regression, fit, self.quantiles, self.cov_type, tempered
        )
        return fit.coefficients @ self.matrix.T - self.target, self.matrix @ cov_factors

    def process(self, regression: Regression) -> tuple[Floats, Ints]:
        """The Wald statistic by problem and quantile, and its degrees of freedom."""
        excess, loadings = self._contrasts(regression, tempered=True)
        deviation = np.sqrt(self.quantiles * (1.0 - self.quantiles))
        return wald(excess, loadings * deviation[:, None, None])

    def supremum(self, regression: Regression) -> Floats:
        """The largest Wald statistic over the quantiles that have one; (problems, 1)."""
        return np.fmax.reduce(self.process(regression)[0], axis=1, keepdims=True)

    def equality(self, regression: Regression) -> Floats:
        """The Wald statistic that Rβ(τ) - r is the same at all quantiles; (problems, 1)."""
        excess, loadings = self._contrasts(regression, tempered=False)
        steps = np.diff(np.eye(len(self.quantiles)), axis=0)
        differences = (steps @ excess).reshape(len(excess), -1)
        return wald(differences, joint_root(steps, loadings, self.quantiles))[0][
            :, None
        ]

    def replicates(
        self,
        design: Design,
        statistic: Callable[["Restriction", Regression], Floats],
        keep_volatility: bool,
    ) -> Draw:
        """Draws of a statistic from the fitted `system`, for the r that is true there."""
        system = fit_system(design, keep_volatility)
        target = system.true_coefficients(self.quantiles) @ self.matrix.T
        return Refit(
            system.design, system, partial(statistic, replace(self, target=target))
        )


def squared_bessel(
    rng: np.random.Generator, size: int, quantiles: Floats, order: int
) -> Floats:
    """Q²(τ) = ‖B(τ)‖² / (τ(1-τ)) of Theorem 3, exactly, on an ascending grid.

    A standardised Brownian bridge is a Brownian motion in the time τ/(1-τ).
    """
    time = quantiles / (1.0 - quantiles)
    steps = rng.standard_normal((size, order, len(time))) * np.sqrt(
        np.diff(time, prepend=0.0)
    )
    return (np.cumsum(steps, axis=2) ** 2).sum(axis=1) / time
