"""The nuisance parameters of the limit law (Koenker and Xiao 2004, Sections 3.1, 3.4).

The innovation that drives the random walk is e = γ'x + u, the residual together
with the demeaned covariates' part (Galvao 2009, footnote 7).
"""

import numpy as np
from scipy.signal import convolve

from qarstats._typing import Floats, Kernel
from qarstats.regression.design import Design
from qarstats.regression.regression import least_squares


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
