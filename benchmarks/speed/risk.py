"""The history of growth at risk, with what drives it."""

import numpy as np
import pandas as pd

from benchmarks.forecasts import economy
from benchmarks.simulation import show
from benchmarks.speed import study
from benchmarks.timing import seconds
from qarstats import QuantileAR


@study.part
def history():
    """The distribution of the next year's mean at 700 dates, and its contributions"""
    data = economy(np.random.default_rng(0), 700)
    results = QuantileAR.from_formula("y ~ lag(x)", data, lags=1).fit(0.05)

    def work():
        past = results.get_prediction(steps=4, method="direct", average=True)
        return past.contributions(0.05)

    work()
    taken = seconds(work, rounds=1 if study.options.quick else 3)
    show(pd.DataFrame({"seconds": taken}, ["history and contributions"]), 2)
