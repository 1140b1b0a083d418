"""The quantile KSS test at n = 200 with default options: its size and its power.

Sizes pool three replicates a sample (Giacomini, Politis and White 2013).
"""

import numpy as np

from benchmarks.designs import LAWS, autoregression
from benchmarks.shared import GRID, RULE, seed_from
from benchmarks.simulation import Study, by_cell, grid, rejections, show
from qarstats import Breaks, FourierQAR, QuantileAR
from qarstats.inference.engine import Resampling, refit
from qarstats.inference.nonlinear import CubicProcess, NonlinearGridTest, NonlinearTest
from qarstats.inference.runner import run, statistics_of
from qarstats.inference.unit_root import QuantileTest, RootProcess

study = Study(__doc__)
N, REPS = 200, 3
NAMES = ["t 0.1", "t 0.5", "t 0.9", "KS", "CM"]
MODELS = {
    "constant": QuantileAR,
    "Fourier": FourierQAR,
    "breaks": lambda y: QuantileAR(y + 10 * (np.arange(N) >= 100), terms=[Breaks()]),
}


def all_tests(design):
    process = CubicProcess(GRID, "t", RULE)
    over_grid = [
        NonlinearGridTest.on(design, process, GRID, norm, "less", "bootstrap")
        for norm in ("ks", "cm")
    ]
    return [NonlinearTest(process, GRID[::40]), *over_grid]


def few_draws(rng, model, law):
    """A walk's statistics and its replicates', signed so that large is extreme."""
    design = MODELS[model](autoregression(rng, N, 1.0, law)).specification.design
    tests = all_tests(design)

    def signed(regression):
        return np.array([-1, -1, -1, 1, 1]) * statistics_of(tests, regression)

    drawn = refit(*tests[0].null(design, True), signed)(rng, REPS)
    names = [name + "*" * stars for stars in range(REPS + 1) for name in NAMES]
    return dict(zip(names, np.r_[signed(design.observed), drawn].flat, strict=True))


def pooled_size(cell):
    drawn = cell.drop(columns=NAMES).to_numpy().reshape(-1, len(NAMES))
    critical = np.ma.masked_invalid(drawn).T
    critical = [
        np.quantile(d.compressed(), 0.95) if d.count() else np.inf for d in critical
    ]
    return (cell[NAMES] > np.array(critical) + 1e-9).mean()


@study.part
def size():
    """Random walks; the model with breaks has a true shift of 10"""
    laws = [law for law in LAWS if law not in ("t(3)", "t(4)", "Cauchy")]
    cells = grid(model=["constant"], law=laws)
    cells += grid(model=["Fourier", "breaks"], law=["Gaussian", "GARCH"])
    samples = study.run(few_draws, cells, 800)
    sizes = by_cell(samples).apply(pooled_size)
    sizes.attrs["samples"] = int(by_cell(samples).size().min())
    show(sizes)


def smooth_transition(rng, law):
    """y = y₋₁·exp(-0.005 y₋₁²) + u, with shocks of unit variance."""
    y = [0.0]
    for shock in LAWS[law](rng, N) / (np.sqrt(3) if law == "t(3)" else 1):
        y.append(y[-1] * np.exp(-0.005 * y[-1] ** 2) + shock)
    design, median = QuantileAR(y[1:]).specification.design, np.array([0.5])
    tests = [
        NonlinearTest(CubicProcess(median, "t", RULE), median),
        QuantileTest(RootProcess(median, "t", RULE), median),
    ]
    verdicts = run(design, tests, "bootstrap", Resampling(199, seed_from(rng), 1))
    return {
        "nonlinear_test": verdicts[0].pvalue[0],
        "unit_root_test": verdicts[1].pvalue[0],
    }


@study.part
def power():
    """At the median, y = y₋₁·exp(-0.005 y₋₁²) + u; 199 replicates"""
    cells = grid(law=["t(3)", "Gaussian"])
    show(rejections(study.run(smooth_transition, cells, 1000)))


if __name__ == "__main__":
    study.main()
