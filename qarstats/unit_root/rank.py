"""The regression rank-score test of Hasan and Koenker (1997)."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtr

from qarstats import _checks
from qarstats._typing import (
    Alternative,
    Floats,
    Kernel,
    Method,
    RankScore,
    RefitMethod,
    Seed,
)
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.limit import LongRun
from qarstats.bootstrap.runner import Description, Hypothesis, RootTest, Verdict
from qarstats.core.fit import Fit
from qarstats.core.outcome import HypothesisTest, perform
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression, inner
from qarstats.solver import solve
from qarstats.unit_root import asymptotics
from qarstats.unit_root.asymptotics import KERNEL
from qarstats.unit_root.hypothesis import UNIT_ROOT
from qarstats.unit_root.quantile import check_options

_STEPS = 200


@cache
def _quadrature(score: RankScore) -> tuple[Floats, Floats]:
    """Quantiles, and the rise of the score function φ, of unit variance, around each."""
    if score == "sign":
        return np.array([0.5]), np.array([2.0])
    midpoints = (np.arange(_STEPS) + 0.5) / _STEPS
    if score == "wilcoxon":
        return midpoints, np.full(_STEPS, np.sqrt(12.0) / _STEPS)
    return ndtr(10.0 * (midpoints - 0.5)), np.full(_STEPS, 10.0 / _STEPS)


def rank_scores(regression: Regression, score: RankScore) -> Floats:
    """b[t] = ∫ (a[t](τ) - (1 - τ)) dφ(τ), from Δy on everything but y[t-1]."""
    quantiles, rise = _quadrature(score)
    solution = solve(
        regression.x[:, :-1], regression.response, quantiles, dual_weights=rise
    )
    scores = solution.duals[:, 0] - rise @ (1.0 - quantiles)
    return np.where(np.isnan(solution.centres[:, :1]), np.nan, scores)


def rank_statistic(regression: Regression, score: RankScore) -> Floats:
    """The scores' inner product with the projected y[t-1]; shape (problems, 1)."""
    return inner(rank_scores(regression, score), regression.projected_level)[:, None]


@dataclass(frozen=True)
class RankTest(RootTest):
    score: RankScore = "wilcoxon"
    alternative: Alternative = "less"
    kernel: Kernel = asymptotics.KERNEL
    hypothesis: Hypothesis = UNIT_ROOT

    @property
    def tail(self) -> Alternative:
        return self.alternative

    def statistics(self, regression: Regression) -> Floats:
        return rank_statistic(regression, self.score)

    def approximate(
        self, design: Design, method: Method, resampling: Resampling
    ) -> Verdict:
        scores = rank_scores(design.observed, self.score)
        delta = LongRun(design, self.kernel).correlation(scores, 1.0)
        (observed,) = self.statistics(design.observed)
        return asymptotics.verdict(design, observed, delta, None, self.alternative)

    def describe(self, design: Design) -> Description:
        score = "Wilcoxon" if self.score == "wilcoxon" else self.score
        name = f"Rank-score unit-root test, {score} scores"
        return Description(
            name, "rank", *self.hypothesis.common(design, self.alternative)
        )


def rank_test(
    fit: Fit,
    score: RankScore = "wilcoxon",
    alternative: Alternative = "less",
    method: RefitMethod = "bootstrap",
    *,
    kernel: Kernel = KERNEL,
    reps: int = 1999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """The regression rank-score unit-root test, which needs no density estimate.

    It is about one series, so `QuantileARDL`, the model of cointegration, refuses it.

    Parameters
    ----------
    score : {"wilcoxon", "normal", "sign"}
        How ranks become scores. The sign score suits the heaviest tails.
    alternative : {"less", "greater", "two-sided"}
        Where the root lies if it is not 1.
    method : {"bootstrap", "iid-bootstrap", "asymptotic"}
        The null distribution: a bootstrap that keeps the sample's volatility path,
        the papers' bootstrap, or the limit law. Only the first allows for changing
        volatility.
    kernel : {"quadratic-spectral", "bartlett", None}
        The window of the limit law's long-run correlation, or None for the
        contemporaneous one.
    reps : int
        The number of replicates.
    rng : int or Generator, optional
        One value gives the same numbers on any number of workers. Without it, the
        result's ``seed`` repeats the test.
    n_jobs : int, optional
        The number of threads; by default all cores, when the work is worth it.
    progress : bool, optional
        By default, long work shows a bar on a terminal or in a notebook.

    Returns
    -------
    HypothesisTest
        Low values of the statistic speak for a root below 1.

    References
    ----------
    Hasan, M. N. and Koenker, R. (1997). Robust rank tests of the unit root hypothesis.
    *Econometrica* 65.
    """
    fit.require_lone_root("rank_test")
    check_options(fit, "rank_test", "t", alternative, kernel, method, RefitMethod)
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    test = RankTest(_checks.option("score", score, RankScore), alternative, kernel)
    return perform(fit, test, method, resampling)
