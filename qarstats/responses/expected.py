"""The expected response of the fitted process, and the others that the sample allows.

In y[t] = x[t]'β(U[t]) each date draws a new quantile, so a shock is carried forward by the
mean coefficients. A band comes from a confidence distribution of those: of the root, and
of the others given the root, where they are normal even if it is 1.

The root is estimated as the adaptive test would: with calm dates weighted up, and with the
score of the shocks' own distribution. The law of its t ratio changes near a unit root, so
it is simulated at several roots: the grid bootstrap of Hansen (1999).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, exprel, ndtri

from qarstats._cached import cached_property
from qarstats._typing import Floats
from qarstats.bootstrap import runner
from qarstats.bootstrap.engine import Refit, Resampling
from qarstats.bootstrap.null import WILD, fit_null
from qarstats.bootstrap.pvalues import NormalScores, grid_bootstrap
from qarstats.core.estimates import dense_grid
from qarstats.core.fit import Fit
from qarstats.core.influence import extreme, unmasked_resid
from qarstats.core.outcome import LEVEL
from qarstats.regression.block import Block
from qarstats.regression.design import ROLES, Design
from qarstats.regression.regression import (
    Regression,
    inner,
    least_squares,
    project_out,
    row_weights,
)
from qarstats.regression.selection import criteria
from qarstats.regression.volatility import recent_scale
from qarstats.responses.propagation import grows, half_lives, independent, propagate
from qarstats.responses.weights import TermWeights, lag_weights, slopes_of, term_weights
from qarstats.solver import factor
from qarstats.unit_root.adaptive import AdaptiveTest, too_many_ties
from qarstats.unit_root.score import extra_score

_SPACING, _BELOW, _ABOVE = 1.5, 2.5, 5.0
"""The grid, in standard errors from the estimate, which is biased downwards."""
_MOST_GROWTH = 10.0
"""Past a growth of e¹⁰ over the sample, the t ratio is normal again."""
_LEAST_REPS = 30
_EVENLY = (np.arange(2000) + 0.5) / 2000
"""The probabilities of the draws. They resolve p-values as 1,999 replicates do."""
_AT_ODDS, _COMPARED_STEPS = 0.001, 24
"""Least squares is at odds with the draws if it leaves their 99.9% band in these steps."""


def _by_volatility(regression: Regression) -> Regression:
    """Each row divided by the recent size of the shocks, if large ones cluster."""
    scale = recent_scale(regression.resid)
    x, response = regression.x / scale[:, None], regression.response / scale
    return replace(regression, x=x, response=response)


def _adaptive_root(regression: Regression) -> Floats:
    """The root and its standard error, shape (problems, 2).

    It is one scoring step from weighted least squares. The error is a sandwich, since the
    size of the shocks may move with the level.
    """
    weighted = _by_volatility(regression)
    resid, level = weighted.resid, weighted.projected_level
    precision = weighted.df_resid / inner(resid, resid)
    shape, smooth = extra_score(resid, False), ~too_many_ties(regression.response)
    scores = level * (precision[:, None] * resid + smooth[:, None] * shape.values)
    information = (precision + smooth * shape.information) * weighted.level_norm
    slope = weighted.effects[:, -1] / weighted.level_norm
    return np.c_[
        1.0 + slope + scores.sum(axis=1) / information,
        np.sqrt(inner(scores, scores)) / information,
    ]


def _simulable(design: Design) -> Design:
    """The design whose null process has the very root that its regression estimates.

    Other series keep their values, as they do in the response. Columns of the response
    are left out: net of the level, they hardly bear on the t ratio's law.
    """
    blocks = tuple(
        Block("fixed", block.names, block.values)
        if block.role == "covariate"
        else block
        for block in design.blocks
    )
    own = [j for j, block in enumerate(blocks) if block.role == "response"]
    plain = replace(design, blocks=blocks, level_weights=())
    return plain.without(own).at_chosen_order


def _root_scores(
    design: Design, regression: Regression, resampling: Resampling
) -> NormalScores:
    """The test of each root. Every point of the grid takes a quarter of the replicates."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ((estimate, error),) = _adaptive_root(regression)
    place, step = (estimate - 1.0) / error, _SPACING * error
    first, stop = np.ceil(np.array([place - _BELOW, place + _ABOVE]) / _SPACING)
    grid, design = 1.0 + step * np.arange(first, stop), _simulable(design)
    each = replace(resampling, reps=max(resampling.reps // 4, _LEAST_REPS))

    def t_ratios(root: float) -> Floats:
        if abs(root) > np.exp(_MOST_GROWTH / design.length):
            return ndtri((np.arange(each.reps) + 0.5) / each.reps)
        null = Refit(design, fit_null(design, root, WILD), _adaptive_root)
        estimates, errors = each.run(null, design.length).T
        return (estimates - root) / errors

    return grid_bootstrap(estimate, error, grid, t_ratios, including=1.0)


def anchored(scores: NormalScores, pvalue: float, reps: int, nobs: int) -> NormalScores:
    """The tests of all roots, with the adaptive test as that of a unit root.

    That test knows more, above all the first value. Its lead fades at other roots as the
    first value is forgotten: an average date keeps (1 - exp(-c)) / c of it, at the root
    1 - c/n. It is one-sided, so it has no say above the median, and its least p-value is
    only a bound.
    """
    roots, z = scores
    one = np.searchsorted(roots, 1.0)
    lead = min(ndtri(pvalue), 0.0) - min(z[one], 0.0)
    if pvalue <= 1.0 / (reps + 1):
        lead = min(lead, 0.0)
    z = z + lead * exprel(-nobs * np.abs(1.0 - roots))
    return NormalScores(roots, z).falling_through(int(one))


def mean_coefficients(regression: Regression) -> Floats:
    """∫β(τ) dτ of the process that forecasts simulate."""
    grid = dense_grid(regression.nobs)
    shares = np.diff(np.r_[0.0, (grid[1:] + grid[:-1]) / 2.0, 1.0])
    return shares @ regression.solve(grid).coefficients[0]


def with_spare_lag(design: Design) -> Design:
    """One more lag if a criterion chose the order, since it often misses a small one."""
    if design.search is None or design.lags >= design.search.orders[-1]:
        return design
    return design.at_order(design.lags + 1)


def _for_bands(design: Design) -> Design:
    """`with_spare_lag`, or Akaike's longer order if its further lags are significant.

    Schwarz's criterion drops a seasonal lag rather than pay for all those before it, and a
    band without it can miss the response entirely (Kilian 2001). The score test allows for
    any volatility, so that a few large shocks do not lengthen the order.
    """
    spare = with_spare_lag(design)
    if design.search is None:
        return spare
    (values,), _ = criteria(
        design, replace(design.search, criterion="aic"), design.sample
    )
    longer = design.at_order(design.search.orders[int(values.argmin())])
    if (count := longer.lags - spare.lags) <= 0:
        return spare
    x, response = longer.observed.x[0], longer.observed.response
    further = len(x) - longer.has_root - count + np.arange(count)
    basis = factor(np.delete(x, further, axis=0)[None])[0][0]
    scores = project_out(basis, x[further]) * project_out(basis, response)
    statistic = (factor(scores[None])[0][0].sum(axis=1) ** 2).sum()
    return longer if chdtrc(count, statistic) <= LEVEL else spare


@dataclass(frozen=True)
class Equations:
    """Some values of a design's coefficients, one to a row."""

    design: Design
    coefficients: Floats
    terms: TermWeights

    @cached_property
    def slopes(self) -> Floats:
        return slopes_of(self.coefficients, lag_weights(self.design, self.terms.values))

    def responses(self, moves: dict[str, Floats] | None, steps: int) -> Floats:
        """To the series' own shock, or to these ``moves`` of named columns, step by step."""
        impulses = np.ones((1, 1))
        if moves is not None:
            names = self.design.names(*ROLES)
            effects = self.coefficients[:, [names.index(name) for name in moves]]
            impulses = effects @ np.array(list(moves.values()))
        return propagate(self.slopes, impulses, steps)


@dataclass(frozen=True)
class Expected:
    """The fitted equation, and draws from the confidence distribution around it."""

    fitted: Equations
    drawn: list[Equations]
    """The second set, if any, gives all dates the same weight. A band spans both sets'."""
    roots: NormalScores

    def half_life(self, alpha: float) -> Floats:
        """The estimate and the ends of its interval."""
        return self._band(lambda equations: half_lives(equations.slopes), alpha)

    def response(
        self,
        moves: dict[str, Floats] | None,
        steps: int,
        alpha: float,
        cumulative: bool,
    ) -> Floats:
        """The estimate and the ends of its band, shape (3, steps + 1)."""

        def paths(equations: Equations) -> Floats:
            responses = equations.responses(moves, steps)
            return responses.cumsum(axis=1) if cumulative else responses

        return self._band(paths, alpha)

    def _band(self, of: Callable[[Equations], Floats], alpha: float) -> Floats:
        """It is stretched to hold the estimate, which is not corrected for its bias."""
        (estimate,) = of(self.fitted)
        ends = [end for each in self.drawn for end in _ends(of(each), alpha)]
        held = np.array([estimate, *ends])
        return np.array([estimate, held.min(axis=0), held.max(axis=0)])


def _ends(draws: Floats, alpha: float) -> Floats:
    beyond = int(len(draws) * alpha / 2.0 + 1e-9)
    return np.sort(draws, axis=0)[[beyond, -1 - beyond]]


def fitted_equation(design: Design) -> Equations:
    """The one with the mean coefficients."""
    mean = mean_coefficients(design.observed)
    return Equations(design, mean[None], term_weights(design, mean))


def expected(
    design: Design, resampling: Resampling, pvalue: float | None = None
) -> Expected:
    """``pvalue`` is that of the adaptive test with this resampling, if it has been run."""
    fitted = fitted_equation(design)
    terms = fitted.terms
    # Net of the level, the terms leave the whole root to y[t-1].
    wide = replace(
        _for_bands(design),
        level_weights=terms.sums,
        equation=replace(design.equation, has_root=True),
    )
    calm = _without_episodes(wide)
    regression, ordinary = _identified(wide), _identified(calm)
    roots = _root_scores(calm, ordinary, resampling)
    if _tests_this_root(design, terms):
        if pvalue is None:
            (verdict,) = runner.run(design, [AdaptiveTest()], "bootstrap", resampling)
            pvalue = verdict.pvalue[0]
        if np.isfinite(pvalue):
            roots = anchored(roots, pvalue, resampling.reps, regression.nobs)
    rng = np.random.default_rng(resampling.seed)
    draws = _given_slopes(_by_volatility(ordinary), roots.quantiles(_EVENLY) - 1.0, rng)
    drawn = [Equations(wide, draws, terms)]
    if _at_odds(regression, drawn[0]):
        plain = Equations(wide, _unweighted(regression, draws[:, -1], rng), terms)
        # A slope that rests on one date has so large an error that many draws explode.
        if len(kept := plain.coefficients[~grows(plain.slopes)]):
            drawn.append(Equations(wide, kept, terms))
    return Expected(fitted, drawn, roots)


def _identified(design: Design) -> Regression:
    """The sample's regression, with zeros for any column that repeats others."""
    x = design.observed.x
    return replace(design.observed, x=x * independent(x[0])[:, None])


def _without_episodes(design: Design) -> Design:
    """Without the rows of an `extreme` episode, unless a coefficient needs them.

    Those that have it among their lags would each decide a slope alone.
    """
    (x,), resid = design.observed.x, unmasked_resid(design.observed)
    touched = np.convolve(extreme(resid), np.ones(design.lags + 1))[: len(resid)] > 0
    is_left = 2 * touched.sum() < design.observed.df_resid[0]
    if (
        not (touched.any() and is_left)
        or (independent(x[:, ~touched]) != independent(x)).any()
    ):
        return design
    return replace(
        design,
        allowed=design.allowed
        & ~np.isin(np.arange(design.length), design.rows[touched]),
    )


def _at_odds(regression: Regression, drawn: Equations) -> bool:
    """Whether turbulent dates or extreme shocks, which the draws discount, die out otherwise."""
    plain = least_squares(regression.x[0], regression.response)
    (estimate,) = replace(drawn, coefficients=plain).responses(None, _COMPARED_STEPS)
    lower, upper = _ends(drawn.responses(None, _COMPARED_STEPS), _AT_ODDS)
    return bool(((estimate < lower) | (estimate > upper)).any())


def _unweighted(
    regression: Regression, slopes: Floats, rng: np.random.Generator
) -> Floats:
    """Draws of plain least squares. Its normal law fails near a unit root, so no root is
    higher than its like among these ascending ``slopes``."""
    weights, leverage = row_weights(regression.x[0])
    error = np.linalg.norm(weights[-1] * regression.resid / (1.0 - leverage))
    own = weights[-1] @ regression.response[0] + error * ndtri(_EVENLY)
    return _given_slopes(regression, np.minimum(own, slopes), rng)


def _tests_this_root(design: Design, terms: TermWeights) -> bool:
    """Whether the adaptive test's root is the sum of the response's autoregression."""
    if not design.has_root or len(design.integrated) or terms.simulated.any():
        return False
    return np.allclose(terms.sums, design.level_weights or 0.0, atol=1e-6)


def _given_slopes(
    regression: Regression, slopes: Floats, rng: np.random.Generator
) -> Floats:
    """Coefficients from least squares' sandwich law, given each of these slopes of y[t-1]."""
    x, response = regression.x[0], regression.response[0]
    weights, leverage = row_weights(x[:-1])
    noise = np.linalg.qr((weights * regression.resid / (1.0 - leverage)).T, "r")
    normal = rng.permuted(np.tile(ndtri(_EVENLY), (len(noise), 1)), axis=1)
    others = weights @ response - np.outer(slopes, weights @ x[-1]) + normal.T @ noise
    return np.c_[others, slopes]


class HalfLife(NamedTuple):
    """In periods. Each can be infinite."""

    estimate: float
    lower: float
    upper: float


def half_life_estimate(fit: Fit) -> float:
    """The estimate alone, which needs no bootstrap."""
    return float(half_lives(fitted_equation(fit.design).slopes)[0])


def half_life(
    fit: Fit, alpha: float, resampling: Resampling, pvalue: float | None = None
) -> HalfLife:
    """What `impulse_response` gives with the same resampling.

    ``pvalue`` is that of the adaptive test with this resampling, if it has been run.
    """
    return HalfLife(*expected(fit.design, resampling, pvalue).half_life(alpha).tolist())
