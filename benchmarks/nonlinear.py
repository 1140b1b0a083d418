"""The quantile KSS test at n = 200 with default options: its size and its power."""

import numpy as np

from benchmarks.designs import LAWS, autoregression
from benchmarks.shared import GRID, RULE, at_quantile, rates, rejects
from benchmarks.simulation import Study, expect, grid, show, size_of
from qarstats import Breaks, FourierQAR, QuantileAR
from qarstats.unit_root.kss import CubicProcess, NonlinearGridTest, NonlinearTest

study = Study(__doc__)
N = 200
MODELS = {
    "constant": QuantileAR,
    "Fourier": FourierQAR,
    "breaks": lambda y: QuantileAR(y + 10 * (np.arange(N) >= 100), terms=[Breaks()]),
}


def random_walk(rng, model, law):
    design = MODELS[model](autoregression(rng, N, 1.0, law)).specification.design
    process = CubicProcess(GRID, "t", RULE)
    tests = {f"t {q}": NonlinearTest(process, np.array([q])) for q in (0.1, 0.5, 0.9)}
    for norm in ("ks", "cm"):
        tests[norm.upper()] = NonlinearGridTest.on(
            design, process, GRID, norm, "less", "bootstrap"
        )
    return rejects(rng, design, tests)


@study.part
def size():
    """Random walks; the model with breaks has a true shift of 10"""
    laws = [law for law in LAWS if law not in ("t(3)", "t(4)", "Cauchy")]
    cells = grid(model=["constant"], law=laws)
    cells += grid(model=["Fourier", "breaks"], law=["Gaussian", "GARCH"])
    show(size_of(rates(study.run(random_walk, cells, 400))))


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
def power():
    """At the median, y = y₋₁·exp(-0.005 y₋₁²) + u; 199 replicates"""
    cells = grid(law=["t(3)", "Gaussian"])
    show(expect(rates(study.run(smooth_transition, cells, 600)), low=0.35))


if __name__ == "__main__":
    study.main()
