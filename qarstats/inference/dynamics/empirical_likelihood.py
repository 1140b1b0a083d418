"""The profile empirical likelihood of the persistence (Chan, Peng and Qi 2006)."""

from collections.abc import Callable

import numpy as np

from qarstats._typing import Floats, Ints
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.pvalues import interval_end
from qarstats.regression.density import Rule, fit_process
from qarstats.regression.regression import Regression
from qarstats.solver import solve
from qarstats.solver.likelihood import least_ratio

USUAL_REACH = 8.0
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
        to_one = min(sign * (1.0 - centre) / self.unit, USUAL_REACH)
        end = interval_end(excess, centre, sign * self.unit, to_one)
        return max(end, self.estimate) if sign > 0 else min(end, self.estimate)


def likelihood_ratios(
    regression: Regression, quantiles: Floats, rule: Rule, resampling: Resampling
) -> list[LikelihoodRatio]:
    """The sample's ratio at each quantile."""
    process = fit_process(regression, quantiles, rule)
    roots, densities = 1.0 + process.coefficients[0, :, -1], process.density[0]
    # No weights could balance the score of a row that is always fitted exactly.
    regression = regression.without_pulses()
    tasks = [
        (regression, *each) for each in zip(quantiles, roots, densities, strict=True)
    ]
    return list(resampling.map(LikelihoodRatio, tasks))
