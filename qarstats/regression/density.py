"""The density at a quantile, f(F⁻¹(τ)) (Koenker and Xiao 2004, Section 3.4)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from qarstats._typing import BandwidthRule, Floats
from qarstats.regression.regression import Regression

Rule = tuple[BandwidthRule, float]
"""A bandwidth rule and the factor that rescales it."""


def normal_density(z: Floats) -> Floats:
    return np.exp(-0.5 * z**2) / np.sqrt(2.0 * np.pi)


def nominal_bandwidth(quantiles: Floats, nobs: int, rule: Rule) -> Floats:
    """h_B or h_HS of Koenker and Xiao (2006, Section 6), times the rule's factor.

    statsmodels' ``bofinger`` evaluates the density at twice the normal quantile.
    """
    z = ndtri(quantiles)
    shape = normal_density(z) ** 2 / (2.0 * z**2 + 1.0)
    if rule[0] == "bofinger":
        return rule[1] * (4.5 * shape**2 / nobs) ** (1 / 5)
    return rule[1] * (1.5 * ndtri(0.975) ** 2 * shape / nobs) ** (1 / 3)


def bandwidth(quantiles: Floats, nobs: int, rule: Rule) -> Floats:
    """The nominal bandwidth, narrowed until τ ± h lies inside (0, 1).

    It stops half an observation, 1/(2n), short of the end. Closer than 1/n to the
    end, it is at most half the way there.
    """
    tail = np.minimum(quantiles, 1.0 - quantiles)
    room = np.maximum(tail - 0.5 / nobs, tail / 2.0)
    return np.minimum(nominal_bandwidth(quantiles, nobs, rule), room)


@dataclass(frozen=True)
class Process:
    """Regression quantiles with their neighbours at τ ± h; axes (problem, quantile)."""

    coefficients: Floats
    spread: Floats
    """β(τ + h) - β(τ - h)."""
    bandwidth: Floats
    density: Floats
    """Siddiqui's difference quotient (15); NaN where the quantile function is flat."""
    factors: Floats


def fit_process(regression: Regression, quantiles: Floats, rule: Rule) -> Process:
    """Solve at τ and τ ± h in one sweep."""
    h = bandwidth(quantiles, regression.nobs, rule)
    solution = regression.solve(
        np.concatenate([quantiles, quantiles - h, quantiles + h])
    )
    at, below, above = np.split(solution.coefficients, 3, axis=1)
    _, low, high = np.split(solution.centres, 3, axis=1)
    rise = np.where(high - low > negligible(regression), high - low, np.nan)
    return Process(at, above - below, h, 2.0 * h / rise, solution.factors)


def negligible(regression: Regression) -> Floats:
    """A difference in each problem's response that can only be rounding."""
    return 1e-9 * np.abs(regression.response).mean(axis=1, keepdims=True)
