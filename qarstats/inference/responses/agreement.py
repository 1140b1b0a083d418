"""One test that projected responses agree at every step.

The differences are averaged over the first 1, 2, 4, ... steps, so that a brief one and a
lasting one both show. The statistic is the largest of those averages, in standard errors.
A replicate gives each date's part in them a random sign.
"""

from functools import partial

import numpy as np

from qarstats._typing import Floats
from qarstats.inference.nulls.samplers import coins
from qarstats.inference.resampling.engine import Resampling
from qarstats.inference.resampling.runner import Verdict
from qarstats.inference.responses.projections import Projected


def agreement(projected: Projected, resampling: Resampling) -> Verdict:
    count = len(projected.differences)
    ends = np.unique(np.r_[2 ** np.arange(count.bit_length()), count]) - 1
    differences = projected.differences.cumsum(axis=0)[ends]
    influence = np.array([projected.influence[: end + 1].sum(axis=0) for end in ends])
    errors = np.sqrt((influence**2).sum(axis=(1, 2)))[:, None]
    draw = partial(_draw, influence / errors[..., None])
    draws = resampling.run(draw, influence.shape[2])
    observed = _largest((differences / errors)[None])[0]
    return Verdict.from_draws(observed, draws, "greater", resampling)


def _largest(ratios: Floats) -> Floats:
    """Of the shape (replicates, averages, contrasts); contrasts count by their squares."""
    return np.sqrt((ratios**2).sum(axis=2).max(axis=1, keepdims=True))


def _draw(influence: Floats, rng: np.random.Generator, size: int) -> Floats:
    signs = np.where(coins(rng, size, influence.shape[2]), 1.0, -1.0)
    return _largest(np.tensordot(signs, influence, (1, 2)))
