"""Did the persistence change at an unknown date?

Qu (2008) tests all coefficients by partial sums of the quantile's score, which need no
density. A change in variance alone moves every outer quantile's intercept, so here only
the score of y[t-1] counts, and the intercept is free to break at the same date.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from qarstats import _checks
from qarstats._typing import Floats, Ints
from qarstats.inference.dynamics.serial_correlation import signs
from qarstats.inference.nulls.null import IID, RESCALED, fit_null
from qarstats.inference.regression.design import Design
from qarstats.inference.regression.regression import Regression, least_squares
from qarstats.inference.regression.rolling import persistence_of
from qarstats.inference.resampling import pvalues
from qarstats.inference.resampling.engine import Resampling
from qarstats.inference.resampling.runner import Description, Null, Test, Verdict

_NOTHING = 1e-9
"""Of a regressor of unit length, so small a sum of squares is rounding."""


def splits(nobs: int, trim: float) -> Ints:
    """How many rows may precede the change."""
    least = max(int(trim * nobs), 1)
    return np.arange(least, nobs - least + 1)


def score_ratios(regression: Regression, quantiles: Floats, counts: Ints) -> Floats:
    """The score's t ratio for another slope in the first so many rows.

    With d the indicator of those rows and v what the other regressors leave of y[t-1],
    it is Σ zψ / (Σ z²)^½, where z is what the regressors and d leave of d·v. The axes
    are (problem, quantile, split).
    """

    def partial_sums(values: Floats) -> Floats:
        return np.cumsum(values, axis=-1)[..., counts - 1]

    n, basis = regression.nobs, regression.factors[0]
    level, psi = regression.projected_level[:, None], signs(regression, quantiles)
    slope_on_x, step_on_x = partial_sums(basis * level), partial_sums(basis) / n**0.5

    def explained(left: Floats, right: Floats) -> Floats:
        return np.einsum("bkn,bkn->bn", left, right)[:, None]

    slope = partial_sums(level**2) - explained(slope_on_x, slope_on_x)
    step = counts / n - explained(step_on_x, step_on_x)
    both = partial_sums(level) / n**0.5 - explained(slope_on_x, step_on_x)
    share = both / np.where(step > _NOTHING, step, np.inf)
    score = partial_sums(psi * level) - share * partial_sums(psi) / n**0.5
    variance = slope - share * both
    return score / np.sqrt(np.where(variance <= _NOTHING, np.inf, variance))


def persistence_around(sample: Regression, quantiles: Floats, count: int) -> Floats:
    """α(τ) before and after a split, at which the intercept breaks too; shape (2, τ)."""
    before = np.arange(sample.nobs) < count
    others, level = sample.x[0, :-1], sample.x[0, -1]
    deterministic = others[: sample.n_deterministic]
    level = level - least_squares(deterministic, level) @ deterministic
    x = np.array(
        [
            np.vstack([others, side, level * ~side, level * side])
            for side in (before, ~before)
        ]
    )
    return persistence_of(x, np.tile(sample.response, (2, 1)), quantiles)


def constant_root(design: Design, keep_volatility: bool) -> Null:
    """The autoregression with constant coefficients.

    Replicates from the least-squares root would be too stationary at a unit root. So it
    is raised by about a Dickey-Fuller 5% value, to at most 1.
    """
    regression, errors = design.observed, 2.5 + 0.5 * min(design.n_deterministic, 4)
    effect = regression.effects[0, -1] + errors * regression.resid.std()
    root = min(1.0 + effect / regression.level_norm.item(), 1.0)
    return Null(design, fit_null(design, root, RESCALED if keep_volatility else IID))


@dataclass(frozen=True, eq=False)
class StabilityTest(Test):
    """The statistic of all quantiles together, and then that of each."""

    quantiles: Floats
    trim: float

    @property
    def null(self) -> Callable[[Design, bool], Null]:
        return constant_root

    def evidence(self, regression: Regression) -> Floats:
        """The mean of t² over the quantiles, and each t², at every split."""
        counts = splits(regression.nobs, self.trim)
        squares = score_ratios(regression, self.quantiles, counts) ** 2
        return np.concatenate([squares.mean(axis=1, keepdims=True), squares], axis=1)

    def statistics(self, regression: Regression) -> Floats:
        return self.evidence(regression).max(axis=-1)

    def verdict(
        self, observed: Floats, draws: Floats, resampling: Resampling
    ) -> Verdict:
        verdict = super().verdict(observed, draws, resampling)
        each = pvalues.step_down(observed[1:], draws[:, 1:], self.tail)
        return replace(verdict, adjusted=np.r_[verdict.pvalue[0], each])

    def describe(self, design: Design) -> Description:
        where = _checks.list_quantiles(self.quantiles)
        return Description(
            "Test for a change in persistence at an unknown date",
            "sup score",
            f"The persistence is the same throughout the sample, at {where}.",
            "It changes at some date, at one of these quantiles or more.",
            "The persistence differs between an earlier and a later part of the sample.",
            "There is no evidence that the persistence changes within the sample.",
        )
