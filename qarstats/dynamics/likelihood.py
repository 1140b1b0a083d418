"""Empirical likelihood for the persistence at a quantile (Chan, Peng and Qi 2006).

The test of a root sets the profile ratio against its law at that root, which is
chi-squared only well below 1 and so is simulated. The interval holds the roots that the
test accepts.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from math import ceil, floor
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from scipy.special import rel_entr
from scipy.stats import chi2

from qarstats import _checks
from qarstats._typing import Floats, Ints, Method, RefitMethod, Seed
from qarstats.bootstrap import pvalues, runner
from qarstats.bootstrap.engine import Draw, Resampling
from qarstats.bootstrap.null import IID, RESCALED, Scheme, deterministic_parts, fit_null
from qarstats.bootstrap.process import moments
from qarstats.bootstrap.pvalues import interval_end
from qarstats.bootstrap.runner import Description, Test, Verdict
from qarstats.core.fit import Fit, half_life
from qarstats.core.outcome import HypothesisTest, outcome, warn_of_regressors
from qarstats.regression.density import Rule, fit_process
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression
from qarstats.solver import solve
from qarstats.solver.likelihood import least_ratio

_USUAL_REACH = 8.0
"""The standard errors within which the search for an interval's end mostly stays."""
_BARTLETT = 1.5
"""The likelihood ratio of a mean of k normal values is about 1 + 1.5/k times chi-squared
(DiCiccio, Hall and Romano 1991)."""
_REPS = 1999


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
                each.estimate + sign * _USUAL_REACH * each.unit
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


class _Request(NamedTuple):
    """The options on which intervals depend."""

    alpha: float
    method: str
    reps: int
    seed: int | None


_FOUND: WeakKeyDictionary[Fit, dict[_Request, Floats]] = WeakKeyDictionary()
"""Each fit's intervals by their options, so that a figure does not repeat a table's work."""


def _likelihood_test(
    fit: Fit, name: str, method: RefitMethod, root: float = 1.0
) -> tuple[LikelihoodTest, Method]:
    """The test, and the runner's name for the method."""
    fit.require_lone_root(name)
    _checks.option("method", method, RefitMethod)
    scheme = RESCALED if method == "bootstrap" else IID
    test = LikelihoodTest(fit.quantiles, fit.estimates.rule, scheme, root)
    return test, "asymptotic" if method == "asymptotic" else "moments"


def el_confint(
    fit: Fit,
    alpha: float = 0.05,
    method: RefitMethod = "bootstrap",
    *,
    reps: int = _REPS,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Empirical-likelihood intervals for the persistence at each fitted quantile.

    They hold at and near a unit root, and under heavy tails.

    It is about one series, so `QuantileARDL`, the model of cointegration, refuses it.

    Parameters
    ----------
    alpha : float
        One less the coverage.
    method : {"bootstrap", "iid-bootstrap", "asymptotic"}
        The default simulates the cut-off at each candidate root. ``"asymptotic"``
        is the paper's chi-squared cut-off, which needs infinite variance or a root
        well below 1.
    reps : int
        The number of simulated series.
    rng : int or Generator, optional
        The seed. One value gives the same numbers on any number of workers.
    n_jobs : int, optional
        The number of threads; by default all cores.
    progress : bool, optional
        By default, long work shows a bar on a terminal or in a notebook.

    Returns
    -------
    DataFrame
        By quantile: ``persistence``, ``lower``, ``upper``, ``half_life``,
        ``half_life_lower`` and ``half_life_upper``. It is the hull of the roots
        that `el_test` accepts. An unbounded side is infinite, and ties give NaN.
        ``attrs["seed"]`` repeats the draws. The half-lives are the papers' convention,
        log ½ / log α(τ); for that of a shock, use `impulse_response`.

    References
    ----------
    Chan, N. H., Peng, L. and Qi, Y. (2006). Quantile inference for near-integrated
    autoregressive time series with infinite variance. *Statistica Sinica* 16, Theorem 2.

    Examples
    --------
    >>> from qarstats import QuantileAR, datasets
    >>> rate = datasets.load_interest_rates()["three_month"]
    >>> limits = QuantileAR(rate).fit([0.5]).el_confint(reps=199, rng=0)
    >>> bool(limits.loc[0.5, "lower"] < 1 < limits.loc[0.5, "upper"])
    True
    """
    alpha = _checks.number("alpha", alpha, 0, 1)
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    test, how = _likelihood_test(fit, "el_confint", method)
    seed = None if method == "asymptotic" else resampling.seed
    found = _FOUND.setdefault(fit, {})
    request = _Request(alpha, method, resampling.reps, seed)
    if request not in found:
        found[request] = test.intervals(fit.design, how, resampling, alpha)
    warn_of_regressors(fit)
    rows = found[request] = found.pop(request)  # now the latest
    names = ["persistence", "lower", "upper"]
    names += ["half_life", "half_life_lower", "half_life_upper"]
    frame = pd.DataFrame(np.hstack([rows, half_life(rows)]), fit.quantile_index, names)
    frame.attrs |= {"alpha": alpha, "method": method, "seed": seed}
    return frame


def last_seed(
    fit: Fit, alpha: float, method: RefitMethod, reps: int | None
) -> int | None:
    """The seed of the latest `el_confint` with these options, if there was one."""
    requests = reversed(list(_FOUND.get(fit, {})))
    wanted = alpha, method, reps or _REPS
    return next((each.seed for each in requests if each[:3] == wanted), None)


def el_test(
    fit: Fit,
    value: float,
    method: RefitMethod = "bootstrap",
    *,
    reps: int = _REPS,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Test that the persistence equals ``value``, at each fitted quantile.

    The statistic is the profile empirical-likelihood ratio less its minimum over
    the root. The test is two-sided, so against a stationary series `unit_root_test` has
    more power.

    It is about one series, so `QuantileARDL`, the model of cointegration, refuses it.

    Parameters
    ----------
    value : float
        The persistence under the null.
    method : {"bootstrap", "iid-bootstrap", "asymptotic"}
        The first two simulate the ratio at that root, with the sample's volatility path
        or without. The chi-squared law needs infinite variance or a root well below 1.
    reps : int
        The number of simulated series.
    rng : int or Generator, optional
        The seed. One value gives the same numbers on any number of workers.
    n_jobs : int, optional
        The number of threads; by default all cores.
    progress : bool, optional
        By default, long work shows a bar on a terminal or in a notebook.

    Returns
    -------
    HypothesisTest
        With a statistic and a p-value for each fitted quantile.

    References
    ----------
    Chan, N. H., Peng, L. and Qi, Y. (2006). Quantile inference for near-integrated
    autoregressive time series with infinite variance. *Statistica Sinica* 16, Theorem 2.
    """
    value = _checks.number("value", value)
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    test, how = _likelihood_test(fit, "el_test", method, value)
    (verdict,) = runner.run(fit.design, [test], how, resampling)
    return outcome(fit, verdict, test.describe(fit.design), method)
