"""What a formula costs, beside the same columns as arrays."""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.speed import ratios, replicates_of, study
from qarstats import QuantileAR


@study.part
def direct_on_a_formula():
    """direct(4) with 40 regressors and 700 rows; the formula should take under twice as long"""
    names = [f"x{j}" for j in range(40)]
    values = np.random.default_rng(0).standard_normal((700, 41))
    data = pd.DataFrame(values, columns=["y", *names])
    formula = f"y ~ {' + '.join(f'lag({name})' for name in names)}"
    models = (
        QuantileAR.from_formula(formula, data, lags=1),
        QuantileAR(data["y"], data[names].shift(), lags=1),
    )
    fits = [model.fit([0.1, 0.5, 0.9]) for model in models]

    def forecast(results):
        return results.direct(4).forecast()

    def summary(results):
        return results.direct(4, n_jobs=1, **replicates_of(499)).summary()

    ratios(
        {
            f"{work.__name__}: formula / arrays": [partial(work, fit) for fit in fits]
            for work in (forecast, summary)
        }
    )
