"""p-values that allow for looking at many series."""

from math import ceil
from typing import Literal

import numpy as np
import pandas as pd
from statsmodels.stats.multitest import multipletests

from qarstats._typing import Floats
from qarstats.bootstrap.pvalues import holm

Adjustment = Literal["holm", "fdr_bh", None]

_ADJUSTED = {
    "pvalue": "adjusted_pvalue",
    "quantile_adjusted_pvalue": "fully_adjusted_pvalue",
    **{
        f"{test}_pvalue": f"{test}_adjusted_pvalue"
        for test in ("ks", "cm", "ols", "adaptive")
    },
}


def adjusted(pvalues: Floats, method: str) -> Floats:
    """Adjust one family of p-values. A test that is undefined does not count."""
    result, tested = np.array(pvalues, float), ~np.isnan(pvalues)
    if method == "holm":
        result[tested] = holm(result[tested])
    elif tested.any():
        result[tested] = multipletests(result[tested], method=method)[1]
    return result


def add_adjusted(frame: pd.DataFrame, method: str) -> None:
    """Put beside each p-value the one that is adjusted across the series."""
    for raw, name in _ADJUSTED.items():
        values = frame.groupby("quantile")[raw].transform(adjusted, method)
        frame.insert(frame.columns.get_loc(raw) + 1, name, values)


def reps_needed(tests: int) -> int:
    """The replicates with which one clear rejection among so many tests reaches 5%.

    No simulated p-value is below 1 / (reps + 1), and an adjustment multiplies the
    smallest by up to the number of tests.
    """
    return 20 * tests - 1


def ample_reps(tests: int) -> int:
    """A round number of replicates that reaches 1% too."""
    return 1000 * ceil(tests / 10) - 1
