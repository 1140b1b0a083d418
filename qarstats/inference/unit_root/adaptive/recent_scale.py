"""The size of each shock as the shocks before it foretell it, for weighting."""

import numpy as np
from scipy.signal import lfilter

from qarstats._typing import Floats
from qarstats.inference.regression.regression import inner

_LEAST_EVIDENCE = 1.5
"""The standard errors of evidence below which the scale counts as constant."""
_MOST = 0.9
"""The largest share of the recent past, so that a flat stretch keeps a finite weight."""


def _past_mean(values: Floats, decay: float) -> Floats:
    """The exponentially weighted mean of the earlier values, starting from zero."""
    return lfilter([0.0, 1.0 - decay], [1.0, -decay], values)


def _clustering(size: Floats, decay: float) -> Floats:
    """Evidence that large shocks follow large ones: standard normal if they do not."""
    bounded = size / (1.0 + size)
    bounded -= bounded.mean(axis=1, keepdims=True)
    slope = inner(bounded, _past_mean(bounded, decay)) / (
        inner(bounded, bounded) + 1e-9
    )
    return slope * np.sqrt(size.shape[1] * (1.0 + decay) / (1.0 - decay))


def recent_scale(resid: Floats) -> Floats:
    """s[t]: the mean of ``|resid|`` over about 1.5 n^⅓ earlier dates, in each row.

    It is shrunk to the overall mean, 1, unless the sizes clearly cluster. Later shocks
    stay out of it but for its start: where volatility moves with the level, they would
    give away the sign of this one.
    """
    n = resid.shape[1]
    size = np.abs(resid) / np.abs(resid).mean(axis=1, keepdims=True)
    decay = 1.0 - 1.0 / (1.5 * n ** (1 / 3))
    start = np.average(size, axis=1, weights=decay ** np.arange(n))[:, None]
    recent = start + _past_mean(size - start, decay)
    share = (
        1.0
        - (_LEAST_EVIDENCE / np.maximum(_clustering(size, decay), _LEAST_EVIDENCE)) ** 2
    )
    return 1.0 + np.minimum(share, _MOST)[:, None] * (recent - 1.0)
