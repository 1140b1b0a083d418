"""Did the persistence change, at a known or an unknown date?

Qu (2008) tests all coefficients by partial sums of the quantile's score, which need no
density. A change in variance alone moves every outer quantile's intercept, so here only
the score of y[t-1] counts, and the intercept is free to break at the same date. A shift
of the mean at another date would pass for persistence, so the design must hold those.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from qarstats._typing import Floats, Ints
from qarstats.bootstrap import pvalues
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.null import IID, WILD, fit_null
from qarstats.bootstrap.runner import Null, Test, Verdict
from qarstats.inference.dynamics.asymmetry import common_root
from qarstats.inference.dynamics.serial_correlation import signs
from qarstats.inference.regression.rolling import persistence_of
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression, least_squares

_NOTHING = 1e-9
"""Of a regressor of unit length, so small a sum of squares is rounding."""
_AT_ONCE = 2_000_000
"""How many scores, over problems, quantiles and rows, are held at a time."""


def score_ratios(
    regression: Regression, quantiles: Floats, counts: Ints
) -> Iterator[Floats]:
    """The score's t ratio for another slope in the first so many rows, at each quantile.

    With d the indicator of those rows and v what the other regressors leave of y[t-1],
    it is Σ zψ / (Σ z²)^½, where z is what the regressors and d leave of d·v. The axes
    are (problem, quantile, split), for a few of the quantiles at a time.
    """

    def partial_sums(values: Floats) -> Floats:
        return np.cumsum(values, axis=-1)[..., counts - 1]

    n, basis = regression.nobs, regression.factors[0]
    level = regression.projected_level[:, None]
    slope_on_x, step_on_x = partial_sums(basis * level), partial_sums(basis) / n**0.5

    def explained(left: Floats, right: Floats) -> Floats:
        return np.einsum("bkn,bkn->bn", left, right)[:, None]

    slope = partial_sums(level**2) - explained(slope_on_x, slope_on_x)
    step = counts / n - explained(step_on_x, step_on_x)
    both = partial_sums(level) / n**0.5 - explained(slope_on_x, step_on_x)
    share = both / np.where(step > _NOTHING, step, np.inf)
    variance = slope - share * both
    deviation = np.sqrt(np.where(variance <= _NOTHING, np.inf, variance))
    together = max(_AT_ONCE // level.size, 1)
    for first in range(0, len(quantiles), together):
        psi = signs(regression, quantiles[first : first + together])
        yield (
            partial_sums(psi * level) - share * partial_sums(psi) / n**0.5
        ) / deviation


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
    """The autoregression with constant coefficients, around the fitted shifts.

    The wild bootstrap keeps a calm spell exactly, such as a policy rate's at its floor.
    """
    root = common_root(design, design.observed)
    return Null(design, fit_null(design, root, WILD if keep_volatility else IID))


@dataclass(frozen=True, eq=False)
class StabilityTest(Test):
    """The statistic of all quantiles together, and then that of each."""

    quantiles: Floats
    trim: float
    date: int | None = None
    """The position at which the new regime begins, if it is known."""

    @property
    def null(self) -> Callable[[Design, bool], Null]:
        return constant_root

    def splits(self, regression: Regression) -> Ints:
        """How many rows may precede the change."""
        if self.date is not None:
            return np.searchsorted(regression.rows, [self.date])
        least = max(int(self.trim * regression.nobs), 1)
        return np.arange(least, regression.nobs - least + 1)

    def evidence(self, regression: Regression) -> tuple[Floats, Floats, Ints]:
        """The mean of t² over the quantiles by split, and each largest t² with its split."""
        counts, largest, best = self.splits(regression), [], []
        total = np.zeros((len(regression.x), len(counts)))
        for ratios in score_ratios(regression, self.quantiles, counts):
            squares = ratios**2
            total += squares.sum(axis=1)
            largest.append(squares.max(axis=2))
            best.append(counts[squares.argmax(axis=2)])
        return total / len(self.quantiles), np.hstack(largest), np.hstack(best)

    def statistics(self, regression: Regression) -> Floats:
        mean, largest, _ = self.evidence(regression)
        return np.c_[mean.max(axis=1), largest]

    def verdict(
        self, observed: Floats, draws: Floats, resampling: Resampling
    ) -> Verdict:
        verdict = super().verdict(observed, draws, resampling)
        each = pvalues.step_down(observed[1:], draws[:, 1:], self.tail)
        return replace(verdict, adjusted=np.r_[verdict.pvalue[0], each])
