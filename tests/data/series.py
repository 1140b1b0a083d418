"""The clean series that the tests of messy input compare with."""

import numpy as np
import pandas as pd

from tests.oracles import autoregression

Y = autoregression(120, 0.9)
MONTHS = pd.date_range("2000-01-01", periods=120, freq="MS")
Q = [0.25, 0.5]


def answer(model):
    results = model.fit(Q)
    test = results.unit_root_test(reps=39, rng=0)
    return np.r_[model.lags, results.persistence, test.statistic, test.pvalue]


def spoiled(value):
    y = pd.Series(Y, MONTHS, name="y").astype(
        type(value) if isinstance(value, float) else object
    )
    y.iloc[40] = value
    return y
