"""The model of Koenker and Xiao (2006)."""

from qarstats.models.base import QARModel
from qarstats.results.results import RandomCoefQARResults


class RandomCoefQAR(QARModel[RandomCoefQARResults]):
    """Quantile autoregression in levels, with coefficients that move with the shock.

    y[t] = θ0(U[t]) + θ1(U[t]) y[t-1] + ... + θp(U[t]) y[t-p], for independent uniform
    draws U[t] (Koenker and Xiao 2006, equation 1). It is `QuantileAR` with other
    parameters, and takes the same options, so the two agree on every test.
    """

    results_class = RandomCoefQARResults
    lag_form = "levels"
