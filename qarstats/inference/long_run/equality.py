"""Are the long-run slopes the same at all quantiles?

They are if the coefficients of (x[t-1], y[t-1]) are proportional across the quantiles,
that is, if their matrix has rank 1. A test of that rank (Cragg and Donald 1997) divides
by no speed of adjustment, so it holds where a Wald test of the ratios fails.
"""

from dataclasses import dataclass

import numpy as np

from qarstats._typing import Floats
from qarstats.regression.covariance import bridge
from qarstats.regression.density import Rule, fit_process
from qarstats.regression.regression import Regression
from qarstats.solver import factor


@dataclass(frozen=True, eq=False)
class Proportionality:
    levels: list[int]
    """Where the regression has each x[t-1], and y[t-1]."""
    quantiles: Floats
    rule: Rule

    def statistic(self, regression: Regression) -> Floats:
        """The least Wald statistic of any common slopes; shape (problems, 1).

        With the coefficients scaled to be independent and standard normal, that is the
        sum of their squared singular values but the largest.
        """
        process = fit_process(regression, self.quantiles, self.rule)
        others = np.delete(np.arange(regression.x.shape[1]), self.levels)
        columns = process.factors.swapaxes(1, 2)[:, [*others, *self.levels]]
        net = factor(columns)[1][:, len(others) :, len(others) :]
        scaled = process.coefficients[..., self.levels] @ net.swapaxes(1, 2)
        scaled *= process.density[..., None]
        scaled = np.linalg.inv(np.linalg.cholesky(bridge(self.quantiles))) @ scaled
        is_defined = np.isfinite(scaled).all(axis=(1, 2))
        values = np.linalg.svd(np.nan_to_num(scaled), compute_uv=False)
        return np.where(is_defined, (values[:, 1:] ** 2).sum(axis=1), np.nan)[:, None]
