"""The profile empirical likelihood of the persistence (Chan, Peng and Qi 2006)."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from math import ceil, floor

import numpy as np
from scipy.special import chdtri

from qarstats._typing import Floats, Ints
from qarstats.inference.nulls.null import deterministic_parts
from qarstats.inference.nulls.process import NullProcess
from qarstats.inference.regression.design import Design
from qarstats.inference.regression.regression import Regression
from qarstats.inference.resampling.engine import Draw, Resampling
from qarstats.inference.resampling.inversion import interval_end
from qarstats.inference.resampling.moments import moment_statistics, moments
from qarstats.solver import solve
from qarstats.solver.likelihood import least_ratio

_USUAL_REACH = 8.0
"""The standard errors within which the search for an interval's end mostly stays."""


class LikelihoodRatio:
    """l_p(α) - min l(θ) of Theorem 2, at one quantile.

    With an intercept alone the profile is exact. With more regressors it starts at the
    quantile regression restricted to the root, and descends along that vertex's edges
    and the intercept until none of them leads to a better cell nearby.
    """

    def __init__(
        self, regression: Regression, tau: float, estimate: float, density: float
    ) -> None:
        self._q = regression.factors[0][0]
        self._level = regression.x[0, -1] - regression.x[0, -1].mean()
        self._change, self._tau = regression.response[0], tau
        self._size = np.abs(self._change).mean()
        self.estimate = estimate
        self.unit = np.sqrt(tau * (1.0 - tau)) / density / regression.level_norm.item()
        """The estimate's standard error, which sets the scale of every search."""
        self._least, self._centre = self._minimum()

    def _restricted(self, roots: Floats | float) -> Floats:
        """The response less the part that each root explains; a row for each."""
        return self._change - np.outer(roots - 1.0, self._level)

    def _profiles(self, responses: Floats) -> list[float]:
        """l_p for each restricted response."""
        others = self._q[:-1]
        designs = np.broadcast_to(others, (len(responses), *others.shape))
        vertices = solve(designs, responses, np.array([self._tau]), vertices=True)
        resid = responses - vertices.coefficients[:, 0] @ others
        return list(map(self._descend, resid, np.sort(vertices.bases[:, 0])))

    def _descend(self, resid: Floats, basis: Ints) -> float:
        """The least ratio that is found from the vertex with these residuals."""
        others = self._q[:-1]
        moves = np.ones((1, len(resid)))
        if len(others) > 1:
            edges = np.linalg.inv(others[:, basis]) @ others
            moves = np.vstack([edges, moves])
        tie = 1e-11 * np.abs(resid).mean()
        # Step off the vertex into the cell in which zero residuals count as positive.
        inside = resid + 2.0 * tie
        gaps = -inside[inside < 0]
        inside += gaps.min() / 2.0 if gaps.size else 0.0
        return least_ratio(self._q, inside, moves, self._tau, tie)

    def _minimum(self) -> tuple[float, float]:
        """The least ratio near the estimate, and the root at which it is found."""
        if not self.unit > 0:
            return np.nan, np.nan
        steps = np.r_[1e-4, 0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.4]
        roots = self.estimate + self.unit * np.c_[steps, -steps].ravel()
        values = self._profiles(self._restricted(roots))
        return min(values), float(roots[np.argmin(values)])

    def _tie_breaker(self, response: Floats) -> Floats | float:
        """A tiny fixed jitter, if the root gives different dates the same response.

        On rounded data a root of 1 does. No intercept could then leave a share τ of the
        residuals negative, and the ratio would be large even at the true root.
        """
        size = self._size
        if np.count_nonzero(np.diff(np.sort(response)) < 1e-9 * size) < 3:
            return 0.0
        order = np.argsort(response)
        tied = np.diff(response[order]) < 1e-9 * size
        if (tied & (np.abs(np.diff(self._level[order])) > 1e-3 * size)).sum() < 3:
            return 0.0
        return 1e-6 * size * np.random.default_rng(200_616).random(len(response))

    def ratio(self, root: float) -> float:
        """The statistic at ``root``: infinite outside the convex hull."""
        if not self._least < np.inf:
            return np.nan
        if abs(root - self.estimate) < 1e-6 * self.unit:
            return 0.0
        responses = self._restricted(root)
        (value,) = self._profiles(responses + self._tie_breaker(responses[0]))
        return max(value - self._least, 0.0)

    def end(self, sign: float, cutoff: Callable[[float], float]) -> float:
        """The least (-1) or greatest (+1) root whose ratio is within its cut-off (3.3)."""
        if np.isnan(self.ratio(self.estimate)):
            return np.nan
        centre = self._centre

        def excess(root: float) -> float:
            limit = cutoff(root)
            return self.ratio(root) - limit if limit < np.inf else -np.inf

        # The cut-off peaks at a root of 1, so the search goes at least that far.
        to_one = min(sign * (1.0 - centre) / self.unit, _USUAL_REACH)
        end = interval_end(excess, centre, sign * self.unit, to_one)
        return max(end, self.estimate) if sign > 0 else min(end, self.estimate)


def _profiled_moments(
    sums: Floats, regression: Regression, quantiles: Floats
) -> Floats:
    """The squared "moments" statistic, allowing for the profile over the intercept.

    The ratio is close to the sum of the squared moments of the intercept and of y[t-1],
    minimised over the intercept's steps. In the limit the minimum gains nothing. In a
    short sample, cut-offs that ignore it cover too often, and those that take all of it
    too rarely in the tails, so both are returned, and their quantiles averaged.

    Where the moment is very large, as in a tail after a break in the variance, the squares
    overstate the gain. It is therefore at most 3, which it otherwise seldom reaches.
    """
    n = regression.nobs
    plain = moment_statistics(sums, regression, quantiles, None) ** 2
    profiled = np.empty_like(plain)
    for g, tau in enumerate(quantiles):
        reach = 2.0 * np.sqrt(n * tau * (1.0 - tau)) + 1.0
        below = np.arange(
            max(int(n * tau - reach), 1), min(int(n * tau + reach) + 1, n)
        )
        squares = (below - n * tau) ** 2 / n + sums[:, below - 1] ** 2
        profiled[:, g] = squares.min(axis=1) / (tau * (1.0 - tau))
    return np.stack([plain, np.maximum(profiled, plain - 3.0)], axis=1)


def _side_by_side(draws: list[Draw], rng: np.random.Generator, size: int) -> Floats:
    """Several draws from the same random numbers, along the second axis."""
    start, parts = rng.bit_generator.state, []
    for draw in draws:
        rng.bit_generator.state = start
        parts.append(draw(rng, size))
    return np.stack(parts, axis=1)


class SimulatedLaw:
    """The null law of the ratio at any root: that of the squared "moments" statistic.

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
        null: NullProcess,
        quantiles: Floats,
        resampling: Resampling,
    ) -> None:
        self._design = design.at_chosen_order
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
        reduce = partial(_profiled_moments, quantiles=self._quantiles)
        nulls = [self._null.at_root(self._roots[node]) for node in missing]
        each = [moments(self._design, null, reduce) for null in nulls]
        draws = resampling.run(partial(_side_by_side, each), self._design.length)
        np.nan_to_num(draws, copy=False, nan=np.inf).sort(axis=0)
        self._draws |= zip(missing, draws.mean(axis=2).swapaxes(0, 1), strict=True)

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


def intervals(
    profiles: list[LikelihoodRatio],
    law: SimulatedLaw | None,
    alpha: float,
    resampling: Resampling,
) -> Floats:
    """The lower and upper end at each quantile; without a law, by χ²(1)."""
    spans = [
        profile.estimate + sign * _USUAL_REACH * profile.unit
        for profile in profiles
        for sign in (-1.0, 1.0)
        if profile.unit > 0
    ]
    if law and spans:
        law.prepare(min(spans), max(spans))
    tasks = [
        (profile, sign, partial(_cutoff, law, column, alpha))
        for column, profile in enumerate(profiles)
        for sign in (-1.0, 1.0)
    ]
    ends = []
    with resampling.bar(len(tasks), "limit") as bar:
        for end in resampling.map(LikelihoodRatio.end, tasks):
            ends.append(end)
            bar.update()
    return np.reshape(ends, (-1, 2))


def _cutoff(law: SimulatedLaw | None, column: int, alpha: float, root: float) -> float:
    return law.cutoff(root, column, alpha) if law else chdtri(1, alpha)
