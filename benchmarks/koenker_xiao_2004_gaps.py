"""Why our rates differ from those in Tables 2 to 4 of Koenker and Xiao (2004)."""

import numpy as np
import pandas as pd

from benchmarks.designs import autoregression
from benchmarks.koenker_xiao_2004 import printed_rates
from benchmarks.papers import PERCENTILES, critical_value, dickey_fuller, means
from benchmarks.simulation import Study, beside, by_cell, grid, rejections
from qarstats import QuantileAR
from qarstats.regression.regression import least_squares_statistic
from qarstats.unit_root import quantile

study = Study(__doc__)
PAPER = printed_rates()
LAWS = ["t(2)", "t(3)", "t(4)"]
MEDIAN = np.array([0.5])


def batch(rng, size, law, n, root, lags):
    y = np.array([autoregression(rng, n, root, law) for _ in range(size)])
    return dickey_fuller(y, lags)


def median_t(regression):
    return quantile.statistics(regression, MEDIAN, "t", ("bofinger", 1.0))[:, 0]


def compare(ours):
    """Print each column beside the paper's, which has its name up to the comma."""
    paper = {name: PAPER.loc[ours.index, name.split(",")[0]] for name in ours}
    beside(ours, pd.DataFrame(paper), 1000)


def compare_by_order(ours):
    for lags in ours.index.unique("lags"):
        for name in ours:
            table = ours.xs(lags, level="lags")[[name]]
            table.attrs = ours.attrs
            compare(table.add_suffix(f", lags={lags}"))


def tabulated_tests(rng, size, law, n, root, lags):
    regression = batch(rng, size, law, n, root, lags)
    fit = regression.solve(MEDIAN).coefficients
    resid = regression.response - (fit @ regression.x)[:, 0]
    psi = np.sign(resid.round(9)) / 2
    covariance = (psi * regression.resid).mean(axis=1)
    undivided = covariance**2 / regression.resid.var(axis=1)
    t = median_t(regression)
    adf = least_squares_statistic(regression, "t")[:, 0]
    return {
        "ADF t": adf < critical_value(1.0, "demeaned"),
        "t": t < critical_value(undivided / 0.25, "demeaned"),
        "t, undivided": t < critical_value(undivided, "demeaned"),
    }


@study.part
def asymptotic():
    """ADF and the asymptotic t by order, with δ² divided by τ(1-τ) and undivided"""
    cells = grid(law=LAWS, n=[100, 200], root=[1.0, 0.95, 0.9, 0.85], lags=[1, 2, 3])
    compare_by_order(means(study.run(tabulated_tests, cells, 2000)))


def bootstrap_tests(rng, law, n, root, lags):
    results = QuantileAR(autoregression(rng, n, root, law), lags=lags).fit(0.5)
    options = {"method": "iid-bootstrap", "reps": 99, "rng": rng, "n_jobs": 1}
    return {
        "t*": results.unit_root_test(**options).pvalue,
        "QCM": results.cm_test("coef", **options).pvalue,
        "QKS": results.ks_test("coef", **options).pvalue,
    }


@study.part
def bootstrap():
    """The bootstrap tests by order, where their power is middling; 99 replicates"""
    cells = [
        *grid(law=LAWS, n=[100], root=[0.9], lags=[1, 3]),
        *grid(law=LAWS, n=[200], root=[0.95], lags=[1, 3]),
    ]
    ours = rejections(study.run(bootstrap_tests, cells, 500))
    compare_by_order(ours)


def evidence(rng, size, law, n, root):
    """Statistics that reject when they are large."""
    regression = batch(rng, size, law, n, root, lags=1)
    coefficient = quantile.statistics(regression, PERCENTILES, "coef", None)
    central = (PERCENTILES >= 0.3) & (PERCENTILES <= 0.7)
    median = coefficient[:, PERCENTILES == 0.5][:, 0]
    return {
        "t*": -median_t(regression),
        # A known density is a constant factor, which the size correction removes.
        "t*, true density": -median * regression.level_norm,
        "QKS": np.abs(coefficient).max(axis=1),
        "QKS, 0.3 to 0.7": np.abs(coefficient[:, central]).max(axis=1),
    }


@study.part
def exact_size():
    """The power of t and QKS at root 0.95 and lags=1, with exact critical values"""
    designs = {"law": LAWS, "n": [100, 200]}
    null = study.run(evidence, grid(**designs, root=[1.0]), 20_000)
    samples = study.run(evidence, grid(**designs, root=[0.95]), 5000)
    critical = by_cell(null.droplevel("root")).quantile(0.95)
    compare(means(samples > critical.loc[samples.index.droplevel("root")].to_numpy()))


if __name__ == "__main__":
    study.main()
