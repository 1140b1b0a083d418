"""What the sample says of the root, by the grid bootstrap of Hansen (1999).

The root is estimated as the adaptive test would: with calm dates weighted up, and with the
score of the shocks' own distribution. The law of its t ratio changes near a unit root, so
it is simulated at several roots.
"""

from dataclasses import replace

import numpy as np
from scipy.special import exprel, ndtri

from qarstats._typing import Floats
from qarstats.bootstrap.engine import Refit, Resampling
from qarstats.bootstrap.null import WILD, fit_null
from qarstats.bootstrap.pvalues import NormalScores, grid_bootstrap
from qarstats.regression.block import Block
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression, inner
from qarstats.regression.volatility import recent_scale
from qarstats.unit_root.adaptive import too_many_ties
from qarstats.unit_root.score import extra_score

_SPACING, _BELOW, _ABOVE = 1.5, 2.5, 5.0
"""The grid, in standard errors from the estimate, which is biased downwards."""
_MOST_GROWTH = 10.0
"""Past a growth of e¹⁰ over the sample, the t ratio is normal again."""
_LEAST_REPS = 30


def by_volatility(regression: Regression) -> Regression:
    """Each row divided by the recent size of the shocks, if large ones cluster."""
    scale = recent_scale(regression.resid)
    x, response = regression.x / scale[:, None], regression.response / scale
    return replace(regression, x=x, response=response)


def adaptive_root(regression: Regression) -> Floats:
    """The root and its standard error, shape (problems, 2).

    It is one scoring step from weighted least squares. The error is a sandwich, since the
    size of the shocks may move with the level.
    """
    weighted = by_volatility(regression)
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


def root_scores(
    design: Design, regression: Regression, resampling: Resampling
) -> NormalScores:
    """The test of each root. Every point of the grid takes a quarter of the replicates."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ((estimate, error),) = adaptive_root(regression)
    place, step = (estimate - 1.0) / error, _SPACING * error
    first, stop = np.ceil(np.array([place - _BELOW, place + _ABOVE]) / _SPACING)
    grid, design = 1.0 + step * np.arange(first, stop), _simulable(design)
    each = replace(resampling, reps=max(resampling.reps // 4, _LEAST_REPS))

    def t_ratios(root: float) -> Floats:
        if abs(root) > np.exp(_MOST_GROWTH / design.length):
            return ndtri((np.arange(each.reps) + 0.5) / each.reps)
        null = Refit(design, fit_null(design, root, WILD), adaptive_root)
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
