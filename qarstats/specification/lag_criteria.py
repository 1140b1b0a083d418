"""The criteria by which the order is chosen, side by side."""

from dataclasses import replace
from typing import get_args

import pandas as pd

from qarstats._typing import Criterion
from qarstats.regression import selection
from qarstats.specification.specification import Specification


def lag_criteria(specification: Specification, max_lags: int | None) -> pd.DataFrame:
    """See the method of the models."""
    design, options = specification.design, specification.options
    if max_lags is None:
        max_lags = options.max_lags
        if isinstance(options.lags, int):
            max_lags = max(max_lags or options.default_max_lags(design), design.lags)
        elif design.search is not None:
            max_lags = design.search.orders[-1]
    options = replace(options, lags="bic", max_lags=max_lags)
    search = options.search(design, specification.sample.name)
    columns = {}
    for name in get_args(Criterion):
        by = replace(search, criterion=name)
        (values,), _ = selection.criteria(design, by, design.sample)
        columns[name] = values - values.min()
    return pd.DataFrame(columns, pd.Index(search.orders, name="lags"))
