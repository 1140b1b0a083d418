"""The random-coefficient process that a fit implies."""

from functools import partial

import numpy as np
import pandas as pd

from qarstats.core.fit import Fit
from qarstats.inference.forecasting.process import QARProcess
from qarstats.regression.regression import to_levels


def process(fit: Fit) -> QARProcess:
    """The fitted process, from 201 quantiles of its own.

    The coefficients are linear between those quantiles, and constant beyond the
    outermost, 1/(2n) from each end. Trends, seasons and ``exog`` are held at their
    means.
    """
    fit.require_root("process")
    if fit.design.nonlinear:
        raise ValueError(
            "A QARProcess is linear in the lags 1 to p, and has no place for "
            f"{', '.join(fit.design.nonlinear)}. Use simulate for paths of this model."
        )
    design = fit.estimates.specification.design
    (grid, coefficients), p = fit.estimates.dense, design.lags
    slopes = coefficients[:, -p:] @ to_levels(p).T
    slopes[:, 0] += 1.0
    intercept = coefficients[:, :-p] @ design.observed.x[0, :-p].mean(axis=1)
    return QARProcess(
        [partial(np.interp, xp=grid, fp=theta) for theta in (intercept, *slopes.T)]
    )


def coefficient_moments(fit: Fit) -> pd.DataFrame:
    """The ``mean`` and the ``std`` of each random coefficient θ(U)."""
    grid, coefficients = fit.estimates.dense
    params = fit.estimates.specification.parameters.of(coefficients)
    weights = np.diff(np.r_[0.0, (grid[1:] + grid[:-1]) / 2.0, 1.0])
    mean = weights @ params
    deviation = np.sqrt(weights @ (params - mean) ** 2)
    return pd.DataFrame({"mean": mean, "std": deviation}, fit.names)
