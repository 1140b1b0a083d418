"""The process that replicates are drawn from. `null.fit_null` puts one together.

Its recursions are compiled because their steps depend on each other: in Python, a vector
autoregression's loop over dates costs more than the regressions that follow it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qarstats._typing import Floats, Ints
from qarstats.bootstrap.engine import Draw, reduce_paths
from qarstats.bootstrap.samplers import Sampler
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression, inner, project_out
from qarstats.solver.compiler import compiled

# The recursions that generate replicates, and that undo a moving average.


@compiled
def recurse(coefficients: Floats, values: Floats, first: int) -> None:
    """Add Σ A[j] v[t-1-j] to each v[t] from date ``first`` on, in place.

    ``values`` has the shape (batch, variables, time).
    """
    batch, size, length = values.shape
    for t in range(first, length):
        for j in range(min(len(coefficients), t)):
            for row in range(size):
                for column in range(size):
                    weight = coefficients[j, row, column]
                    if weight != 0.0:
                        for b in range(batch):
                            values[b, row, t] += weight * values[b, column, t - 1 - j]


@compiled
def recurse_scaled(
    coefficients: Floats,
    values: Floats,
    first: int,
    shocks: Floats,
    base: Floats,
    slopes: Floats,
    floor: float,
) -> None:
    """As `recurse`, and the first variable y also gets shocks that grow with its lags.

    Their scale is base[t] + Σ slopes[j] y[t-1-j], and at least ``floor``.
    """
    batch, size, length = values.shape
    for b in range(batch):
        for t in range(first, length):
            scale = base[t]
            for j in range(len(slopes)):
                scale += slopes[j] * values[b, 0, max(t - 1 - j, 0)]
            values[b, 0, t] += max(scale, floor) * shocks[b, t]
            for j in range(min(len(coefficients), t)):
                for row in range(size):
                    for column in range(size):
                        past = values[b, column, t - 1 - j]
                        values[b, row, t] += coefficients[j, row, column] * past


@compiled
def unwind(thetas: Floats, rows: Ints, values: Floats, variances: Floats) -> None:
    """Turn series e[t] + θ e[t-1] into their standardised innovations, in place.

    ``values`` has the shape (thetas, series, rows). ``variances`` receives each
    innovation's variance over that of e, which is above 1 at the start and after a gap.
    """
    for g, theta in enumerate(thetas):
        for t in range(len(rows)):
            follows = t > 0 and rows[t] == rows[t - 1] + 1
            weight = theta / variances[g, t - 1] ** 0.5 if follows else 0.0
            variances[g, t] = 1.0 + theta * theta - weight * weight
            shrink = 1.0 / variances[g, t] ** 0.5
            for j in range(values.shape[1]):
                past = weight * values[g, j, t - 1] if follows else 0.0
                values[g, j, t] = (values[g, j, t] - past) * shrink


# The process.


_LARGEST_ROOT = 0.995
"""Short-run dynamics with a larger root would give replicates a second unit root."""
_DAMPING = 0.98
"""The factor by which all their roots shrink, until they are stationary."""


@dataclass(frozen=True)
class NullProcess:
    """Δy[t] = (root - 1) y[t-1] + forcing[t] + short-run dynamics + shock[t]."""

    root: float
    dynamics: Floats
    """Coefficients on the lags of (Δy, covariates), shape (lags, equations, variables)."""
    theta: float
    """The weight of the last date's shock in Δy."""
    forcing: Floats
    """The effect of the fixed regressors."""
    start: Floats
    """The first dates of (y, covariates), which every replicate shares."""
    offsets: Floats
    """The deterministic parts, which are added to the simulated series."""
    sampler: Sampler
    mixing: Floats
    """Takes the covariates' shocks back into the response's equation."""
    tick: float
    """The step to which the response is rounded, counted from ``origin``, or 0."""
    origin: float

    def shocks(self, rng: np.random.Generator, size: int) -> Floats:
        """Innovations of shape (size, variables, time)."""
        return self.sampler.draw(rng, size)

    def paths(self, shocks: Floats) -> Floats:
        """The series that these innovations produce."""
        values = self.impulses(shocks)
        recurse(self.in_levels, values, self.start.shape[1])
        return self.observed(values)

    @property
    def in_levels(self) -> Floats:
        """The coefficients on the lags of (y, covariates)."""
        return _in_levels(self.dynamics, self.root)

    def impulses(self, shocks: Floats) -> Floats:
        """The first dates, and then all that the lags do not explain."""
        values = np.array(shocks, order="C")
        if len(self.mixing):
            values[:, 0] += self.mixing @ shocks[:, 1:]
        if self.theta:
            values[:, 0, 1:] += self.theta * values[:, 0, :-1]
        values[:, 0] += self.forcing
        values[..., : self.start.shape[1]] = self.start
        return values

    def observed(self, values: Floats) -> Floats:
        """Simulated series with their trends, rounded as the sample is; in place."""
        values += self.offsets
        if self.tick:
            steps = np.round((values[:, 0] - self.origin) / self.tick)
            values[:, 0] = self.origin + self.tick * steps
        return values

    def at_root(self, root: float) -> "NullProcess":
        """The same shocks and dynamics around zero, with another root."""
        return replace(
            self,
            root=root,
            tick=0.0,
            dynamics=damped(self.dynamics, root),
            forcing=np.zeros_like(self.forcing),
            start=np.zeros_like(self.start[:, :1]),
        )


def _in_levels(dynamics: Floats, root: float) -> Floats:
    """The same recursion with y in place of Δy."""
    lags, size, _ = dynamics.shape
    levels = np.zeros((lags + 1, size, size))
    levels[:lags] = dynamics
    levels[1:, :, 0] -= dynamics[:, :, 0]
    levels[0, 0, 0] += root
    return levels


def radius(coefficients: Floats) -> float:
    """The largest root of a vector autoregression."""
    lags, size, _ = coefficients.shape
    companion = np.eye(lags * size, k=-size)
    companion[:size] = np.hstack(list(coefficients))
    return float(np.abs(np.linalg.eigvals(companion)).max())


def damped(dynamics: Floats, root: float) -> Floats:
    """Shrink short-run dynamics that would make replicates explode."""
    while len(dynamics) and np.abs(dynamics).max() > 1e-3:
        if abs(root) < 1 and radius(_in_levels(dynamics, root)) < 1:
            break
        if abs(root) >= 1 and radius(dynamics) < _LARGEST_ROOT:
            break
        dynamics = dynamics * _DAMPING ** np.arange(1, len(dynamics) + 1)[:, None, None]
    return dynamics


# The shortcut of Koenker and Xiao (2004, end of Section 3.2): resampled moments.


def moments(
    design: Design, null: NullProcess, reduce: Callable[[Floats, Regression], Floats]
) -> Draw:
    """Replicates that solve no quantile regression.

    The projected y[t-1] is centred, so Σ y[t-1] ψ_τ(u[t] - F⁻¹(τ)) is minus its sum
    over the smallest shocks. ``reduce`` gets that moment for 1, 2, ..., n shocks below
    the quantile, with y[t-1] scaled to unit length.

    Near a unit root, lags of the null process that the regression lacks count among its
    errors, as they change the law there. Elsewhere they would only move the estimand.
    """
    return partial(_draw, *_set_aside(design), null, reduce)


def _set_aside(design: Design) -> tuple[Design, Floats]:
    """The design without the columns that all replicates share, and their basis.

    Where there are many, as with seasons, it pays to factor them once.
    """
    if design.search or design.n_deterministic < 4:
        return design, np.empty((0, len(design.rows)))
    roles = [block.role for block in design.blocks]
    places = [j for j, role in enumerate(roles) if role in ("trend", "fixed")]
    allowed = np.isin(np.arange(design.length), design.rows)
    basis = design.observed.factors[0][0, : design.n_deterministic]
    return replace(design.without(places), allowed=allowed), basis


def _draw(
    design: Design,
    basis: Floats,
    null: NullProcess,
    reduce: Callable[[Floats, Regression], Floats],
    rng: np.random.Generator,
    size: int,
) -> Floats:
    near_one = 0.0 <= (1.0 - null.root) * len(design.rows) < 20.0
    shocks = null.shocks(rng, size)

    def net(values: Floats) -> Floats:
        if not len(basis):
            return values
        flat = values.reshape(-1, values.shape[-1])
        return project_out(basis, flat).reshape(values.shape)

    def sums(regression: Regression, who: Ints) -> Floats:
        lacks_lags = near_one and len(null.dynamics) >= regression.lags
        if lacks_lags:
            errors = regression.response - (null.root - 1.0) * regression.x[:, -1]
        else:
            errors = shocks[who, 0][:, regression.rows]
        regression = replace(regression, x=net(regression.x))
        if lacks_lags or design.offsets:  # given covariates' leads, less is unforeseen
            others, errors = regression.factors[0][:, :-1], net(errors)
            errors -= (inner(others, errors[:, None])[:, None] @ others)[:, 0]
        ordered = np.take_along_axis(
            regression.projected_level, np.argsort(errors), axis=1
        )
        return reduce(-np.cumsum(ordered, axis=1), regression)

    return reduce_paths(design, null.paths(shocks), sums)


def moment_statistics(
    sums: Floats, regression: Regression, quantiles: Floats, density: Floats | None
) -> Floats:
    """t ratios from the `moments`, or, given the sample's density, coefficient statistics."""
    n = regression.nobs
    moment = sums[:, np.clip(np.ceil(quantiles * n - 1e-9).astype(int), 1, n - 1) - 1]
    if density is None:
        return moment / np.sqrt(quantiles * (1.0 - quantiles))
    return n * moment / (density * regression.level_norm[:, None])
