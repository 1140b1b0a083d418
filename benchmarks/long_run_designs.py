"""The processes on which `QuantileARDL` is tried."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from benchmarks.designs import HARD_LAWS, LAWS


class System(NamedTuple):
    """Δy = (root - 1)(y - Σx)[t-1] + impact Σv + u, and Δx = v plus what is named here."""

    count: int = 1
    """Of regressors."""
    own_roots: tuple[float, ...] = (1.0,)
    """Those of the regressors, in turn."""
    drift: float = 0.0
    impact: float = 0.5
    feedback: float = 0.0
    """The slope of Δy[t-1] in the sum of the Δx."""
    tied: float = 0.0
    """How fast the later regressors adjust to the first."""
    adjusts: float = 0.0
    """How fast the first regressor adjusts to y."""
    law: str = "Gaussian"
    """That of all shocks."""
    own_law: str | None = None
    """That of u, if it differs."""
    y_drift: float = 0.0
    later: tuple[float, ...] = ()
    """The slopes of Σv at the lags 1, 2, ... in Δy."""
    noise: float = 0.0
    """The s.d. of the error with which x is measured."""


def _arma(rng, n):
    return lfilter([1, -0.8], [1, -0.4], rng.standard_normal(n + 50))[50:]


def simulate(rng, n, system, root=1.0, scale=None):
    """y and x. ``scale(gap, x)`` multiplies u, given y - Σx and x at the last date."""
    laws, k = LAWS | HARD_LAWS | {"ARMA": _arma}, system.count
    u = laws[system.own_law or system.law](rng, n)
    v = np.array([laws[system.law](rng, n) for _ in range(k)]).T + system.drift
    if "t(3)" in (system.law, system.own_law):  # to unit variance
        u, v = u / np.sqrt(3), v / np.sqrt(3 if system.law == "t(3)" else 1)
    own = np.eye(k) * np.resize(system.own_roots, k)
    own[1:] += system.tied * (np.eye(k)[0] - np.eye(k)[1:])
    impulse = (
        lfilter([system.impact, *system.later], [1], v.sum(axis=1)) + system.y_drift
    )
    y, x = np.zeros(n + 2), np.zeros((n + 2, k))
    for t in range(2, n + 2):
        gap = y[t - 1] - x[t - 1].sum()
        moved = system.feedback * (y[t - 1] - y[t - 2]) / k
        x[t] = own @ x[t - 1] + v[t - 2] + moved
        x[t, 0] += system.adjusts * gap
        shock = u[t - 2] * (scale(gap, x[t - 1]) if scale else 1.0)
        y[t] = y[t - 1] + (root - 1.0) * gap + impulse[t - 2] + shock
    if system.noise:
        x += system.noise * rng.standard_normal(x.shape)
    return y[2:], x[2:]


HARD_NULLS = {
    "three drift, with y": System(3, drift=0.3),
    "three cointegrated": System(3, tied=0.3),
    "three stationary": System(3, (0.5, 0.8, 0.9)),
    "separate drifts": System(drift=0.3, y_drift=0.3),
    "x passes through at lags 0-11": System(impact=0.25, later=(0.25,) * 11),
    "1.5 of x at lag 6": System(impact=0.0, later=(0.0,) * 5 + (1.5,)),
    "1.5 of x at lag 18": System(impact=0.0, later=(0.0,) * 17 + (1.5,)),
    "the drifts stop": System(law="drift stops"),
    "MA -0.8 in y": System(own_law="MA -0.8"),
    "y a noisy walk": System(own_law="walk + noise"),
    "ARMA(0.4, -0.8) in y": System(own_law="ARMA"),
    "x with noise": System(impact=3.0, noise=1.0),
}
"""No cointegration: with a root of 1, y does not adjust."""

CASES = {
    "y adjusts, root 0.9": (System(), 0.9),
    "y adjusts, root 0.5": (System(), 0.5),
    "y has its own root of 0.5": (System(), 0.5),
    "y adjusts to a stationary x": (System(own_roots=(0.7,)), 0.7),
    "x adjusts, y does not": (System(impact=0.0, adjusts=0.2), 1.0),
    "the same, correlated shocks": (System(impact=1.0, adjusts=0.2), 1.0),
    "both adjust": (System(impact=0.0, adjusts=0.2), 0.8),
    "nothing adjusts": (System(), 1.0),
}
"""Each with the root of y."""
