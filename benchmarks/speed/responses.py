"""Impulse responses beside `cm_test`."""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.designs import autoregression
from benchmarks.simulation import show
from benchmarks.speed import ratios, replicates_of, study
from benchmarks.timing import peak_megabytes
from qarstats import QuantileAR


@study.part
def responses():
    """impulse_response over cm_test, and its memory: n = 700, root 0.9, one thread"""
    res = QuantileAR(autoregression(np.random.default_rng(0), 700, 0.9, "t(4)")).fit()
    calls = {
        f"by={by!r}": partial(res.impulse_response, by=by, n_jobs=1)
        for by in (None, "sign", "size", "quantile")
    }
    usual, many = replicates_of(1999), replicates_of(19999)
    cm_test = partial(res.cm_test, n_jobs=1, **usual)
    ratios({name: (partial(call, **usual), cm_test) for name, call in calls.items()})
    peaks = {
        f"MB at {label} replicates": {
            name: peak_megabytes(partial(call, **reps)) for name, call in calls.items()
        }
        for label, reps in (("1,999", usual), ("19,999", many))
    }
    show(pd.DataFrame(peaks), 1)
