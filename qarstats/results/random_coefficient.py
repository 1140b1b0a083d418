"""What the results of `RandomCoefQAR` add."""

from functools import partial

import numpy as np
import pandas as pd

from qarstats._cached import cached_property
from qarstats._typing import Floats
from qarstats.inference.asymmetry import to_levels
from qarstats.process import QARProcess
from qarstats.results.complete import QARResults
from qarstats.summaries.report import Table, number


class RandomCoefQARResults(QARResults):
    """`QARResults` with the fitted random-coefficient process."""

    def _linear_process(self) -> QARProcess:
        design = self._estimates.model._design
        grid, coefficients = self._estimates.dense
        slopes = coefficients[:, -design.lags :] @ to_levels(design.lags).T
        slopes[:, 0] += 1.0
        intercept = coefficients[:, : -design.lags] @ design.observed.x[
            0, : -design.lags
        ].mean(axis=1)
        return QARProcess(
            [partial(np.interp, xp=grid, fp=theta) for theta in (intercept, *slopes.T)]
        )

    @cached_property
    def process(self) -> QARProcess:
        """The fitted process, from 201 quantiles of its own.

        The coefficients are linear between those quantiles, and constant beyond the
        outermost, 1/(2n) from each end. Trends, seasons and ``exog`` are held at their
        means.
        """
        self._require_root("process")
        if self._nonlinear_terms:
            raise ValueError(
                "A QARProcess is linear in the lags 1 to p, and has no place for "
                f"{', '.join(self._nonlinear_terms)}. Use simulate for paths of this "
                "model."
            )
        return self._linear_process()

    @property
    def coefficient_moments(self) -> pd.DataFrame:
        """The ``mean`` and the ``std`` of each random coefficient θ(U)."""
        grid, coefficients = self._estimates.dense
        _, matrix, level = self._estimates.model._parameters
        params: Floats = (coefficients + level) @ matrix.T
        weights = np.diff(np.r_[0.0, (grid[1:] + grid[:-1]) / 2.0, 1.0])
        mean = weights @ params
        return pd.DataFrame(
            {"mean": mean, "std": np.sqrt(weights @ (params - mean) ** 2)}, self._names
        )

    def _own_summary(self) -> tuple[list[Table], list[str]]:
        if not self.model._has_data:
            return [], []
        moments = self.coefficient_moments
        rows = [[str(name), *map(number, row)] for name, row in moments.iterrows()]
        notes = []
        if self._has_root and not self._nonlinear_terms:
            rows.append(
                [
                    "largest eigenvalue of E(A x A)",
                    number(self.process.max_eigenvalue),
                    "",
                ]
            )
            notes.append(
                "The process is stationary if the largest eigenvalue is below 1. "
                "This estimate is no verdict, as most random walks come out below 1 "
                "too: use unit_root_test, ks_test or cm_test."
            )
        return [Table("Random coefficients", ["", "mean", "std. dev."], rows)], notes
