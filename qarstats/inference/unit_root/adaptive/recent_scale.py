"""The size of each shock as the shocks before it foretell it, for weighting."""

import numpy as np

from qarstats._typing import Floats
from qarstats.solver.compiler import compiled, contiguous, kernel
from qarstats.solver.linalg import capped_mean, centre, dot

_LEAST_EVIDENCE = 1.5
"""The standard errors of evidence below which the scale counts as constant."""
_MOST = 0.9
"""The largest share of the recent past, so that a flat stretch keeps a finite weight."""


def recent_scale(resid: Floats) -> Floats:
    """s[t]: the mean of ``|resid|`` over about 1.5 n^⅓ earlier dates, in each row.

    It is shrunk to the overall mean, 1, unless the sizes clearly cluster. Later shocks
    stay out of it but for its start: where volatility moves with the level, they would
    give away the sign of this one.
    """
    n = resid.shape[1]
    decay = 1.0 - 1.0 / (1.5 * n ** (1 / 3))
    early, scale = decay ** np.arange(n), np.empty(resid.shape)
    _fill(contiguous(resid), decay, early / early.sum(), scale, np.empty((2, n)))
    return scale


@compiled
def _fill(
    resid: Floats, decay: float, early: Floats, scale: Floats, work: Floats
) -> None:
    """The recent mean starts from the sizes' mean with the weights ``early``."""
    size, n = work[0], len(early)
    for row in range(len(resid)):
        usual = capped_mean(resid[row], np.inf)
        for t in range(n):
            size[t] = abs(resid[row, t]) / usual
        evidence = max(_clustering(size, decay, work[1]), _LEAST_EVIDENCE)
        share = min(1.0 - (_LEAST_EVIDENCE / evidence) ** 2, _MOST)
        recent = dot(size, early, n)
        for t in range(n):
            scale[row, t] = 1.0 + share * (recent - 1.0)
            recent = decay * recent + (1.0 - decay) * size[t]


@kernel
def _clustering(size: Floats, decay: float, bounded: Floats) -> float:
    """Evidence that large shocks follow large ones: standard normal if they do not."""
    n, recent, product = len(size), 0.0, 0.0
    for t in range(n):
        bounded[t] = size[t] / (1.0 + size[t])
    centre(bounded)
    for t in range(n):
        product += bounded[t] * recent
        recent = decay * recent + (1.0 - decay) * bounded[t]
    slope = product / (dot(bounded, bounded, n) + 1e-9)
    return slope * np.sqrt(n * (1.0 + decay) / (1.0 - decay))
