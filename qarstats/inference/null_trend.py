"""The trend, seasons and wave that replicates carry: those fitted under the null."""

import numpy as np

from qarstats._typing import Floats
from qarstats.inference.design import Design
from qarstats.inference.long_run import LongRun
from qarstats.inference.regression import least_squares


def _signal_share(design: Design, wave: Floats) -> float:
    """The share of a chosen wave's amplitude that is not noise; ``wave`` is its part in Δy.

    The best of a few frequencies explains about four long-run variances of a pure random
    walk. Left in, that noise would draw replicates to the sample's frequency, and they
    would choose less freely than the sample did.
    """
    long_run = LongRun(design, None)
    explained, noise = wave @ wave * long_run.a_one**2, 4.0 * long_run.deviation**2
    return float(np.sqrt(1.0 - noise / explained)) if explained > noise else 0.0


def deterministic_parts(design: Design, unit_root: bool) -> Floats:
    """What the deterministic terms explain of the response and of each covariate.

    Under a unit root, a term in y appears in Δy as its difference: a trend as a drift,
    and the intercept not at all.
    """
    trends = np.vstack([design.deterministic, design.waves[design.wave]])
    seen = (
        np.isfinite(np.vstack([design.paths, design.fixed])).all(axis=0)
        & design.allowed
    )
    y, x = design.paths[0], np.vstack([trends, design.fixed])
    if unit_root:
        x[: len(trends)] = np.diff(trends, prepend=np.nan)
        y = np.diff(y, prepend=np.nan)
    rows = seen & np.isfinite(y)
    coefficients = least_squares(x[:, rows], y[rows])
    if unit_root and design.search and len(design.search.waves) > 1:
        wave = slice(len(design.deterministic), len(trends))
        coefficients[wave] *= _signal_share(design, coefficients[wave] @ x[wave, rows])
    own = coefficients[: len(trends)] @ trends
    if unit_root:
        own += design.paths[0, 0] - own[0]
    if len(design.paths) == 1:
        return own[None]
    return np.vstack(
        [own, least_squares(trends[:, seen], design.paths[1:, seen]) @ trends]
    )
