"""Wald statistics and the Wald process (Koenker and Xiao 2006, Section 5.1)."""

import numpy as np

from qarstats._typing import Floats


def wald(excess: Floats, covariance: Floats) -> tuple[float, int]:
    """The quadratic form and its degrees of freedom, whatever the units of each row."""
    deviation = np.sqrt(np.diag(covariance))
    if not (deviation > 0).all():
        return np.nan, len(excess)
    values, vectors = np.linalg.eigh(covariance / np.outer(deviation, deviation))
    kept = values > 1e-13 * values[-1]
    return float(
        (((excess / deviation) @ vectors)[kept] ** 2 / values[kept]).sum()
    ), int(kept.sum())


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
