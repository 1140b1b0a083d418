"""Causality, many breaks, and many quantiles."""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.designs import autoregression
from benchmarks.simulation import show
from benchmarks.speed import ratios, replicates_of, study
from benchmarks.timing import peak_megabytes
from qarstats import Breaks, CovariateQAR, QuantileAR


@study.part
def causality():
    """causality_test with four lags over cm_test of the same fit, n = 700, one core"""
    rng, options = np.random.default_rng(0), replicates_of(999) | {"n_jobs": 1}
    y, x = autoregression(rng, 700, 0.7), autoregression(rng, 700, 0.5)
    pairs = {}
    for name, values in {"unrelated": x, "moving with the series": x + y}.items():
        results = CovariateQAR(y, pd.Series(values, name="x"), exog_lags=4).fit()
        pairs[name] = (
            partial(results.causality_test, "x", **options),
            partial(results.cm_test, **options),
        )
    ratios(pairs)


@study.part
def many_breaks():
    """Twenty searched breaks over two, n = 700, one core"""
    y, options = autoregression(np.random.default_rng(0), 700), replicates_of(199)
    fits = [QuantileAR(y, terms=[Breaks(k, trim=0.04)]).fit() for k in (20, 2)]
    ratios(
        {
            name: [partial(getattr(fit, name), **options, n_jobs=1) for fit in fits]
            for name in ("ols_test", "adaptive_test", "unit_root_test")
        },
        rounds=2,
    )


@study.part
def many_quantiles():
    """Peak memory with many quantiles, n = 500"""
    y, options = autoregression(np.random.default_rng(0), 500, 0.7), replicates_of(99)
    count = 99 if study.options.quick else 999
    results = QuantileAR(y, lags=8).fit(np.linspace(0.05, 0.95, count))
    peaks = {
        name: peak_megabytes(partial(getattr(results, name), **options))
        for name in ("equality_test", "stability_test")
    }
    show(pd.DataFrame({f"MB at {count} quantiles": peaks}), 0)
