"""The empirical-likelihood test of a given root, and the interval that inverts it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from math import ceil, floor

import numpy as np
from scipy.special import rel_entr
from scipy.stats import chi2

from qarstats._typing import Floats, Method
from qarstats.bootstrap import pvalues
from qarstats.bootstrap.engine import Draw, Resampling
from qarstats.bootstrap.null import Scheme, deterministic_parts, fit_null
from qarstats.bootstrap.process import moments
from qarstats.bootstrap.runner import Description, Test, Verdict
from qarstats.inference.dynamics.empirical_likelihood import (
    USUAL_REACH,
    LikelihoodRatio,
    likelihood_ratios,
)
from qarstats.regression.density import Rule
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression

_BARTLETT = 1.5
"""The likelihood ratio of a mean of k normal values is about 1 + 1.5/k times chi-squared
(DiCiccio, Hall and Romano 1991)."""


def approximate_ratios(
    sums: Floats, regression: Regression, quantiles: Floats
) -> Floats:
    """The ratio to first order, from the `moments` of replicates; (problems, quantiles).

    Put k rows below the fit. The weights must give them the share τ, whose likelihood
    ratio is binomial, and must give y[t-1] the same mean on both sides, whose ratio is
    about Welch's t². The intercept chooses k. Like the ratio itself, t² is studentised,
    which matters when the shocks are large just where y[t-1] is far from its mean.
    """
    n = regression.nobs
    k, below = np.arange(1, n), -sums[:, :-1]  # y[t-1] has sum 0 and sum of squares 1
    squares = np.cumsum(np.diff(below, prepend=0.0) ** 2, axis=1)
    variance = (squares - below**2 / k) / np.maximum(k * (k - 1), 1)
    variance += (1 - squares - below**2 / (n - k)) / np.maximum(
        (n - k) * (n - k - 1), 1
    )
    welch = (below / k + below / (n - k)) ** 2 / variance
    ratios = np.empty((len(sums), len(quantiles)))
    for g, tau in enumerate(quantiles):
        binomial = 2.0 * (rel_entr(k, n * tau) + rel_entr(n - k, n * (1.0 - tau)))
        near = binomial <= binomial.min() + 25.0  # five standard errors
        ratios[:, g] = (binomial[near] + welch[:, near]).min(axis=1)
    return ratios * (1.0 + _BARTLETT / (n * np.minimum(quantiles, 1.0 - quantiles)))


def _side_by_side(draws: list[Draw], rng: np.random.Generator, size: int) -> Floats:
    """Several draws from the same random numbers, along the second axis."""
    start, parts = rng.bit_generator.state, []
    for draw in draws:
        rng.bit_generator.state = start
        parts.append(draw(rng, size))
    return np.stack(parts, axis=1)


class SimulatedLaw:
    """The null law of the ratio at any root: that of `approximate_ratios`.

    It is simulated, from the same shocks, at the roots 1 - c/n for the c below, and
    its quantiles are interpolated between them. Beyond them it hardly changes.

    A chosen wave is chosen again. That matters near a unit root, so replicates carry the
    wave that is fitted there: one fitted in levels would hold much of a random walk.
    """

    _DISTANCES = np.array(
        [-6.0, -3.0, -1.0, 0.0, 1.5, 4.0, 8.0, 16.0, 32.0, 64.0, 160.0, 500.0]
    )

    def __init__(
        self,
        design: Design,
        scheme: Scheme,
        quantiles: Floats,
        resampling: Resampling,
    ) -> None:
        self._design, null = design.at_chosen_order, fit_null(design, None, scheme)
        if self._design.search:
            null = replace(null, offsets=deterministic_parts(design, unit_root=True))
        self._null, self._quantiles, self._resampling = null, quantiles, resampling
        self._alone = replace(resampling, n_jobs=1, progress=False)
        roots = 1.0 - self._DISTANCES[::-1] / len(design.rows)
        self._roots = np.unique(np.maximum(roots, 0.0))
        self._draws: dict[int, Floats] = {}

    def _position(self, root: float) -> float:
        return float(np.interp(root, self._roots, np.arange(len(self._roots))))

    def _simulate(self, nodes: Iterable[int], resampling: Resampling) -> None:
        missing = [node for node in nodes if node not in self._draws]
        if not missing:
            return
        reduce = partial(approximate_ratios, quantiles=self._quantiles)
        nulls = [self._null.at_root(self._roots[node]) for node in missing]
        each = [moments(self._design, null, reduce) for null in nulls]
        draws = resampling.run(partial(_side_by_side, each), self._design.length)
        np.nan_to_num(draws, copy=False, nan=np.inf).sort(axis=0)
        self._draws |= zip(missing, draws.swapaxes(0, 1), strict=True)

    def prepare(self, lowest: float, highest: float) -> None:
        """Simulate, on all workers, what the roots in this range need."""
        first, last = floor(self._position(lowest)), ceil(self._position(highest))
        self._simulate(range(first, last + 1), self._resampling)

    def draws(self, root: float, column: int) -> Floats:
        """The sorted draws at one root and quantile.

        What was not prepared is simulated here and now, which may be on a worker.
        """
        position = self._position(root)
        below, above, share = floor(position), ceil(position), position % 1.0
        self._simulate({below, above}, self._alone)
        low, high = self._draws[below][:, column], self._draws[above][:, column]
        return (1.0 - share) * low + share * high if share else low

    def cutoff(self, root: float, column: int, alpha: float) -> float:
        """The ratio above which the p-value is at most ``alpha``."""
        draws = self.draws(root, column)
        allowed = int(alpha * (len(draws) + 1) + 1e-9)
        return float(draws[-allowed]) if allowed else np.inf


@dataclass(frozen=True, eq=False)
class LikelihoodTest(Test):
    """Its replicates refit nothing, so its methods are "moments" and "asymptotic"."""

    quantiles: Floats
    rule: Rule
    scheme: Scheme
    root: float = 1.0

    def approximate(
        self, design: Design, method: Method, resampling: Resampling
    ) -> Verdict:
        ratios = likelihood_ratios(
            design.observed, self.quantiles, self.rule, resampling
        )
        observed = np.array([each.ratio(self.root) for each in ratios])
        if method == "asymptotic":
            critical = np.tile(chi2.isf(pvalues.LEVELS, 1), (len(ratios), 1, 1))
            return Verdict(observed, chi2.sf(observed, 1), critical)
        law = SimulatedLaw(design, self.scheme, self.quantiles, resampling)
        law.prepare(self.root, self.root)
        draws = np.column_stack([law.draws(self.root, g) for g in range(len(ratios))])
        return self.verdict(observed, draws, resampling)

    def intervals(
        self, design: Design, method: Method, resampling: Resampling, alpha: float
    ) -> Floats:
        """For each quantile: the estimate, and the ends of the roots that are accepted."""
        ratios = likelihood_ratios(
            design.observed, self.quantiles, self.rule, resampling
        )
        if method == "asymptotic":
            cutoffs = [partial(_constant, chi2.isf(alpha, 1))] * len(ratios)
        else:
            law = SimulatedLaw(design, self.scheme, self.quantiles, resampling)
            spans = [
                each.estimate + sign * USUAL_REACH * each.unit
                for each in ratios
                for sign in (-1.0, 1.0)
                if each.unit > 0
            ]
            if spans:
                law.prepare(min(spans), max(spans))
            cutoffs = [
                partial(law.cutoff, column=g, alpha=alpha) for g in range(len(ratios))
            ]
        tasks = [
            (each, sign, cutoff)
            for each, cutoff in zip(ratios, cutoffs, strict=True)
            for sign in (-1.0, 1.0)
        ]
        ends = []
        with resampling.bar(len(tasks), "limit") as bar:
            for end in resampling.map(LikelihoodRatio.end, tasks):
                ends.append(end)
                bar.update()
        return np.c_[[each.estimate for each in ratios], np.reshape(ends, (-1, 2))]

    def describe(self, design: Design) -> Description:
        return Description(
            "Empirical-likelihood test of the persistence",
            None,
            f"The persistence at this quantile is {self.root:g}.",
            f"It is not {self.root:g}.",
            f"A persistence of {self.root:g} does not fit the data at {{where}}.",
            f"At no quantile is there evidence against a persistence of {self.root:g}.",
        )


def _constant(cutoff: float, root: float) -> float:
    return cutoff
