"""The process that replicates are drawn from. `null.fit_null` puts one together."""

from dataclasses import dataclass, replace

import numpy as np

from qarstats._typing import Floats
from qarstats.inference.nulls.recursion import recurse
from qarstats.inference.nulls.samplers import Sampler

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
