"""Is the wave needed at all? The F statistic of Enders and Lee (2012)."""

import numpy as np

from qarstats._typing import Floats
from qarstats.inference.regression import Regression, inner


def wave_statistic(regression: Regression, first: int) -> Floats:
    """F for the sine and cosine in columns ``first`` and ``first + 1``."""
    x = np.delete(regression.x, [first, first + 1], axis=1)
    without = Regression(x, regression.change, regression.lags, regression.rows).resid
    loss = inner(regression.resid, regression.resid)
    df_resid = regression.nobs - regression.x.shape[1]
    return ((inner(without, without) / loss - 1.0) * df_resid / 2.0)[:, None]
