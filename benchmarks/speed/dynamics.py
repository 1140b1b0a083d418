"""Causality, stability, many breaks, and many quantiles."""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.designs import autoregression
from benchmarks.simulation import show
from benchmarks.speed import ratios, replicates_of, study
from benchmarks.timing import peak_megabytes
from qarstats import Breaks, CovariateQAR, QuantileAR, datasets


@study.part
def causality():
    """causality_test with four lags over cm_test of the same fit, n = 700, one core"""
    economy, options = datasets.load_us_economy(), replicates_of(499) | {"n_jobs": 1}
    growth = 100 * np.log(economy["industrial_production"]).diff().rename("x")
    rng = np.random.default_rng(0)
    y, x = autoregression(rng, 700, 0.7), autoregression(rng, 700, 0.5)
    cases = {
        "one lag of the series": (y, pd.Series(x, name="x")),
        "the bill rate, with many lags and a shift": (economy["bill_3_months"], growth),
    }
    pairs = {}
    for name, data in cases.items():
        results = CovariateQAR(*data, exog_lags=4, missing="drop").fit()
        pairs[name] = (
            partial(results.causality_test, "x", **options),
            partial(results.cm_test, **options),
        )
    ratios(pairs)


@study.part
def stability():
    """stability_test over cm_test of the same fit, n = 700, one core"""
    options, pairs = replicates_of(999) | {"n_jobs": 1}, {}
    for root in (0.7, 1.0):
        results = QuantileAR(autoregression(np.random.default_rng(0), 700, root)).fit()
        pairs[f"a root of {root:g}"] = (
            partial(results.stability_test, **options),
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
