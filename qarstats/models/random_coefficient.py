"""The model of Koenker and Xiao (2006)."""

import numpy as np

from qarstats._typing import Floats
from qarstats.inference.asymmetry import to_levels
from qarstats.models.base import QARModel
from qarstats.results.random_coefficient import RandomCoefQARResults


class RandomCoefQAR(QARModel):
    """Quantile autoregression in levels, with coefficients that move with the shock.

    y[t] = θ0(U[t]) + θ1(U[t]) y[t-1] + ... + θp(U[t]) y[t-p], for independent uniform
    draws U[t] (Koenker and Xiao 2006, equation 1). It is `QuantileAR` with other
    parameters, and takes the same options, so the two agree on every test.
    """

    _results_class = RandomCoefQARResults

    def _lag_parameters(
        self, names: list[str], level: Floats
    ) -> tuple[list[str], Floats]:
        p, has_root = self.lags, self._design.has_root
        own = len(names) - (p - 1) - has_root
        slopes = np.zeros((p, len(names)))
        slopes[:, own:] = to_levels(p)[:, : len(names) - own]
        others = np.eye(len(names))[:own]
        if not has_root:  # the columns that span y[t-1] take on its coefficient
            others, slopes = others + np.outer(level[:own], slopes[0]), slopes[1:]
        lags = range(2 - has_root, p + 1)
        return [f"{self._sample.name}.L{j}" for j in lags], np.vstack([others, slopes])
