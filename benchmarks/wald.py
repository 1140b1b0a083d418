"""The size and power of the Wald tests and of Granger causality, at the 5% level."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.shared import seed_from
from benchmarks.simulation import (
    Study,
    by_cell,
    expect,
    grid,
    rejections,
    show,
    size_of,
)
from qarstats import CovariateQAR, FourierQAR, QuantileAR

study = Study(__doc__)
MODELS = {kind.__name__: kind for kind in (QuantileAR, CovariateQAR, FourierQAR)}
N = 400


def _shocks(rng, law):
    """Those of the series and of its regressor, which share any volatility."""
    shocks = rng.standard_normal((2, N))
    if law == "t(3)":
        return rng.standard_t(3, (2, N))
    if law == "skewed":
        return (rng.chisquare(3, (2, N)) - 3) / np.sqrt(6)
    if law == "drifting volatility":
        return shocks * np.exp(0.1 * rng.standard_normal(N).cumsum())
    if law == "stoch. vol.":
        return shocks * np.exp(lfilter([0.3], [1, -0.9], rng.standard_normal(N)))
    if law == "break up":
        return shocks * np.where(np.arange(N) < N / 2, 1, 3)
    return shocks


def fitted(rng, model, law, shift=0.0, spread=0.0):
    """An AR(1) of root 0.6, whose centre or scale may move with the last value of x."""
    own, other = _shocks(rng, law)
    x = lfilter([1], [1, -0.5], 0.4 * own + other)
    last = np.r_[0.0, x[:-1]]
    steps = shift * last + own * np.exp(spread * last / x.std())
    data = pd.DataFrame({"y": lfilter([1], [1, -0.6], steps), "x": x})
    return MODELS[model].from_formula("y ~ lag(x)", data, lags=1).fit([0.1, 0.5, 0.9])


def true_nulls(rng, model, law):
    results, row = fitted(rng, model, law), {}
    for method in ("bootstrap", "asymptotic"):
        options = {"method": method, "reps": 19, "rng": seed_from(rng), "n_jobs": 1}
        row[f"causality, {method}"] = results.causality_test("x", **options).pvalue
        row[f"equality, {method}"] = results.equality_test(**options).pvalue
    return row


@study.part
def size():
    """True nulls, n = 400; causality_test is sup_wald_test of the regressor's lag"""
    laws = ["Gaussian", "skewed", "stoch. vol."]
    cells = grid(model=list(MODELS), law=["drifting volatility"])
    cells += grid(model=["CovariateQAR"], law=laws)
    table = rejections(study.run(true_nulls, cells, 400))
    size_of(table.filter(like="bootstrap"))
    show(table)


def causality(rng, law, shift, spread):
    results = fitted(rng, "CovariateQAR", law, shift, spread)
    reps = 99 if shift or spread else 1
    test = results.causality_test("x", reps=reps, rng=seed_from(rng), n_jobs=1)
    return {"pvalue": test.pvalue, "statistic": test.statistic}


@study.part
def power():
    """causality_test beside the same statistic at its true 5% value, n = 400"""
    laws = ["Gaussian", "drifting volatility"]
    nulls = study.run(causality, grid(law=laws, shift=[0.0], spread=[0.0]), 1000)
    critical = nulls["statistic"].groupby(level="law").quantile(0.95)
    cells = grid(law=laws, shift=[0.14], spread=[0.0])
    cells += grid(law=laws, shift=[0.0], spread=[0.2])
    samples = study.run(causality, cells, 200)
    table = rejections(samples[["pvalue"]]).rename(columns={"pvalue": "default"})
    beyond = samples["statistic"].sub(critical, level="law") > 0
    table["size-corrected"] = by_cell(beyond).mean()
    show(expect(table, low=0.3))


if __name__ == "__main__":
    study.main()
