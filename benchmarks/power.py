"""The adaptive test with default options, beside arch's ADF and DF-GLS with theirs.

n = 200. The union rejects if either of arch's p-values is below the cut-off that gives it
a size of 5% in that design. "True score" is the adaptive statistic if it knew the density
and the order. "Bound" is the most powerful test that knows the root and the law of the
first value too, so it is another test in each row. Both are size-corrected.
"""

import numpy as np
import pandas as pd
from arch.unitroot import ADF, DFGLS
from scipy.signal import lfilter

from benchmarks.designs import LAWS, autoregression
from benchmarks.power_designs import (
    SHOCKS,
    N,
    autoregressions,
    knowing,
    series,
    skewed_against_geometric,
)
from benchmarks.shared import RULE, at_quantile, rates, rejects
from benchmarks.simulation import (
    Study,
    by_cell,
    expect,
    grid,
    rejections,
    show,
    size_of,
)
from qarstats import CovariateQAR, QuantileAR
from qarstats.unit_root.adaptive import AdaptiveTest
from qarstats.unit_root.kss import CubicProcess, NonlinearTest

study = Study(__doc__)
ROOT, TWO_LAWS = 0.95, ["Gaussian", "t(3)"]
FIRST = ["mean", "drawn", "3 s.d."]
OTHERS = ["trend", "AR(1)", "GARCH", "covariate"]


def cells(root, first=("drawn",)):
    plain = grid(design=["constant"], law=SHOCKS, first=first, root=[root])
    return plain + grid(design=OTHERS, law=TWO_LAWS, first=["drawn"], root=[root])


def ours(rng, design, law, first, root):
    y, x = series(rng, design, law, first, root)
    if design == "covariate":
        model = CovariateQAR(y, x)
    else:
        model = QuantileAR(y, trend="ct" if design == "trend" else "c")
    tests, reps = {"adaptive": AdaptiveTest()}, 19 if root == 1 else 199
    return rejects(rng, model.specification.design, tests, reps)


def theirs(rng, design, law, first, root):
    y, _ = series(rng, design, law, first, root)
    trend = "ct" if design == "trend" else "c"
    return {"ADF": ADF(y, trend=trend).pvalue, "DF-GLS": DFGLS(y, trend=trend).pvalue}


def rivals(wanted, samples):
    """The rejection rates of ADF, DF-GLS and their size-corrected union."""
    walks = study.run(theirs, cells(1.0), 1000)
    cutoffs = walks.min(axis=1).groupby("design").quantile(0.05)
    pvalues = study.run(theirs, wanted, samples)
    cutoff = cutoffs[pvalues.index.get_level_values("design")].to_numpy()
    return rejections(pvalues.assign(union=0.05 * pvalues.min(axis=1) / cutoff))


def size_corrected(samples, level=0.05):
    """How often each column exceeds the critical value that its starred twin gives."""
    names = [name for name in samples if not name.endswith("*")]
    critical = samples[[f"{name}*" for name in names]].quantile(1 - level).to_numpy()
    return (samples[names] > critical).mean().where(~np.isnan(critical))


@study.part
def table():
    """Power at a root of 0.95 (199 replicates), and size (19)"""
    wanted = cells(ROOT, FIRST)
    power = expect(rates(study.run(ours, wanted, 1000)), low=0.5)
    known = study.run(knowing, grid(law=SHOCKS, first=FIRST, root=[ROOT]), 4000)
    bounds = pd.concat({"constant": by_cell(known).apply(size_corrected)})
    size = size_of(rates(study.run(ours, cells(1.0), 1000)))
    size = size.droplevel(["first", "root"])
    power.insert(0, "size", [size.adaptive[cell[:2]] for cell in power.index])
    power[["ADF", "DF-GLS", "union"]] = rivals(wanted, 1000).to_numpy()
    power[list(bounds)] = bounds.reindex(power.index).to_numpy()
    show(power.droplevel("root").map("{:.3f}".format).replace("nan", ""))


def ng_perron(y):
    """Whether arch's DF-GLS rejects at the order of the modified AIC."""
    return DFGLS(y, lags=QuantileAR(y, lags="maic").lags - 1).pvalue <= 0.05


def arma(rng, n, theta, root):
    y = lfilter([1, theta], [1, -root], rng.standard_t(5, n))
    design, reps = QuantileAR(y).specification.design, 19 if root == 1 else 199
    row = rejects(rng, design, {"adaptive": AdaptiveTest()}, reps)
    return row | {"DF-GLS, MAIC": ng_perron(y)}


@study.part
def moving_average():
    """(1 - ρL) y = (1 + θL) u from zero, t(5): beside DF-GLS at Ng and Perron's order"""
    rows = [(200, -0.5, 0.9), (200, -0.7, 0.9), (500, -0.75, 0.96), (60, 0.0, 0.7)]
    wanted = [{"n": n, "theta": theta, "root": root} for n, theta, root in rows]
    show(expect(rates(study.run(arma, wanted, 400)), low=0.55))
    walks = [cell | {"root": 1.0} for cell in wanted]
    show(size_of(rates(study.run(arma, walks, 600))))


def short_sample(rng, root, law):
    y = autoregression(rng, 60, root, law)
    design = QuantileAR(y).specification.design
    row = rejects(rng, design, {"adaptive": AdaptiveTest()}, 99)
    row |= {"ADF": ADF(y).pvalue <= 0.05, "DF-GLS": DFGLS(y).pvalue <= 0.05}
    return row | {"DF-GLS, MAIC": ng_perron(y)}


@study.part
def short():
    """n = 60, where a low root and a unit root with a moving average look alike"""
    wanted = grid(root=[0.7, 0.5], law=["Gaussian"]) + grid(root=[1.0], law=["MA -0.5"])
    show(rates(study.run(short_sample, wanted, 600)))


def with_skewness(rng, process):
    """A χ²(3) autoregression, or a martingale whose χ²(3) steps grow with its level."""
    shocks = SHOCKS["chi2(3)"].rvs(2 * N, random_state=rng)
    if process in FIRST:
        y, reps = autoregressions(rng, shocks, ROOT, process), 99
    else:
        y, reps = np.cumprod(1 + process * shocks[:N]), 19
    tests = {"default": AdaptiveTest(), "use_skewness=True": AdaptiveTest(True)}
    return rejects(rng, QuantileAR(y).specification.design, tests, reps)


@study.part
def skewness():
    """χ²(3) shocks: power by first value, and size on geometric walks by their s.d."""
    processes = grid(process=[*FIRST, 0.0125, 0.025, 0.05, 0.1])
    show(rates(study.run(with_skewness, processes, 400)))
    ratios = study.run(skewed_against_geometric, grid(root=[ROOT]), 4000)
    bound = size_corrected(ratios, 0.075).item()
    print(
        "No test that ignores units, and rejects at most 7.5% of geometric walks, has "
        f"a power above {bound:.2f} with a drawn first value."
    )


def smooth_transition(rng, law):
    """y = y₋₁·exp(-0.005 y₋₁²) + u, with shocks of unit variance."""
    y = [0.0]
    for shock in LAWS[law](rng, N) / (np.sqrt(3) if law == "t(3)" else 1):
        y.append(y[-1] * np.exp(-0.005 * y[-1] ** 2) + shock)
    design, median = QuantileAR(y[1:]).specification.design, np.array([0.5])
    tests = {
        "nonlinear_test": NonlinearTest(CubicProcess(median, "t", RULE), median),
        "unit_root_test": at_quantile(0.5),
    }
    return rejects(rng, design, tests, 199)


@study.part
def nonlinear():
    """At the median, y = y₋₁·exp(-0.005 y₋₁²) + u; 199 replicates"""
    cells = grid(law=["t(3)", "Gaussian"])
    show(expect(rates(study.run(smooth_transition, cells, 600)), low=0.35))


if __name__ == "__main__":
    study.main()
