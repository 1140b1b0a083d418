"""The deterministic trend that replicates carry: the one that is fitted under the null."""

import numpy as np

from qarstats._typing import Floats
from qarstats.inference.regression.design import Design
from qarstats.inference.regression.long_run_variance import LongRun
from qarstats.inference.regression.regression import least_squares


def _shrinkage(design: Design, effects: Floats) -> Floats:
    """How much of each trend column's part in Δy, ``effects``, a null series keeps."""
    long_run = LongRun(design, None)
    effects = effects * long_run.a_one / long_run.deviation
    shares, first = np.ones(len(effects)), 0
    for block in design.having("trend"):
        own = slice(first, first + len(block.trend))
        if block.is_searched:
            shares[own] = block.shrinkage(effects[own])
        first = own.stop
    return shares


def deterministic_parts(design: Design, unit_root: bool) -> Floats:
    """What the deterministic terms explain of the response and of each covariate.

    Under a unit root, a term in y appears in Δy as its difference: a trend as a drift,
    and the intercept not at all.
    """
    trends, fixed = design.columns("trend"), design.columns("fixed")
    seen = np.isfinite(np.vstack([design.paths, fixed])).all(axis=0) & design.allowed
    y, x = design.y, np.vstack([trends, fixed])
    if unit_root:
        x[: len(trends)] = np.diff(trends, prepend=np.nan)
        y = np.diff(y, prepend=np.nan)
    else:  # the mean effect of the fixed regressors belongs to the series' own mean
        x[len(trends) :] -= fixed[:, seen].mean(axis=1, keepdims=True)
    rows = seen & np.isfinite(y)
    coefficients = least_squares(x[:, rows], y[rows])[: len(trends)]
    if unit_root and design.searched:
        effects = coefficients[:, None] * x[: len(trends), rows]
        coefficients *= _shrinkage(design, effects)
    own = coefficients @ trends
    if unit_root:
        own += design.y[0] - own[0]
    if len(design.paths) == 1:
        return own[None]
    return np.vstack(
        [own, least_squares(trends[:, seen], design.paths[1:, seen]) @ trends]
    )
