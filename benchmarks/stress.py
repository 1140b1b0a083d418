"""Where do the default tests' p-values fail? Their size under many innovation laws.

The order is chosen by BIC, and the frequency too. ``RandomCoefQAR`` has no rows, as its
tests are those of ``QuantileAR``. A screen with one replicate a sample, pooled
(Giacomini, Politis and White 2013), finds the cells that then get a full bootstrap.
"""

import numpy as np
from scipy.signal import lfilter

from benchmarks.designs import LAWS
from benchmarks.shared import (
    GRID,
    RULE,
    WIDE_GRID,
    root_tests,
    seed_from,
    unit_root_pvalues,
)
from benchmarks.simulation import Study, by_cell, grid, rejections, show
from qarstats import CovariateQAR, FourierQAR, QuantileAR
from qarstats.inference.asymmetry import AsymmetryTest
from qarstats.inference.engine import refit
from qarstats.inference.frequency import FrequencyTest
from qarstats.inference.rank import RankTest

study = Study(__doc__)
STRESSES = [law for law in LAWS if law not in ("t(3)", "t(4)", "Cauchy")]
MODELS = ["QuantileAR", "CovariateQAR", "FourierQAR"]
TESTS = ["t 0.1", "t 0.5", "t 0.9", "KS", "CM", "ADF", "rank", "asymmetry", "wave"]


def series(rng, model, n, law):
    """A random walk, and for CovariateQAR a covariate that shares in its last two steps."""
    steps = LAWS[law](rng, n)
    covariate = lfilter([0.3, 0.3], [1], steps / steps.std()) + lfilter(
        [1], [1, -0.5], rng.standard_normal(n)
    )
    return np.array([steps.cumsum(), covariate][: 1 + (model == "CovariateQAR")])


def build(model, paths):
    if model == "CovariateQAR":
        return CovariateQAR(*paths, exog_lags=1)
    return {"QuantileAR": QuantileAR, "FourierQAR": FourierQAR}[model](paths[0])


def one_draw(rng, model, n, law):
    """A sample's statistics, and those of one replicate of it; large is extreme."""
    design = build(model, series(rng, model, n, law)).specification.design
    groups = [
        [*root_tests(design, GRID[::40]), RankTest()],
        [AsymmetryTest(WIDE_GRID, WIDE_GRID, "ks", "khmaladze", RULE)],
    ]
    if model == "FourierQAR":
        groups.append([FrequencyTest(1)])
    row, names = dict.fromkeys([*TESTS, *(f"{t}*" for t in TESTS)], np.nan), iter(TESTS)
    for tests in groups:

        def signed(regression, tests=tests):
            parts = [
                t.statistics(regression) * (-1 if t.tail == "less" else 1)
                for t in tests
            ]
            return np.hstack(parts) if len(tests) > 1 else parts[0][:, :1]

        null = tests[0].null(design, True)
        both = signed(null.design.observed)[0], refit(*null, signed)(rng, 1)[0]
        for observed, drawn in zip(*both, strict=True):
            name = next(names)
            row[name], row[f"{name}*"] = observed, drawn
    return row


def screened():
    samples = study.run(
        one_draw, grid(model=MODELS, n=[50, 100, 200, 1000], law=STRESSES), 800
    )

    def size(cell):
        critical = cell[[f"{test}*" for test in TESTS]].quantile(0.95).to_numpy()
        return (cell[TESTS] > critical + 1e-9).mean().where(np.isfinite(critical))

    return by_cell(samples).apply(size)


@study.part
def screen():
    """Pooled screen, 800 samples a cell (standard error 0.011): means over the three models"""
    sizes = screened()
    for level in ("law", "n", "model"):
        kept = (
            sizes if level == "n" else sizes[sizes.index.get_level_values("n") >= 100]
        )
        show(kept.groupby(level=level, sort=False).mean())
    long = sizes.query("n >= 100").stack().dropna()
    print(
        f"From n = 100, {(long > 0.097).sum()} of {len(long)} cells exceed 0.075 by two errors."
    )
    gaussian = sizes.xs("Gaussian", level="law").query("n >= 100").groupby("n").mean()
    print(
        "The least Gaussian size from n = 100, over the models together, is "
        f"{gaussian.min().min():.3f}."
    )


def full_bootstrap(rng, model, n, law, test):
    results = build(model, series(rng, model, n, law)).fit(
        float(test[2:]) if test[0] == "t" else 0.5
    )
    if test in ("KS", "CM"):
        return {"size": unit_root_pvalues(results, 39, seed_from(rng))[test]}
    method = {
        "ADF": "ols",
        "rank": "rank",
        "asymmetry": "asymmetry",
        "wave": "frequency",
    }.get(test, "unit_root")
    return {
        "size": getattr(results, f"{method}_test")(reps=39, rng=rng, n_jobs=1).pvalue
    }


@study.part
def suspects():
    """The twelve worst screened cells from n = 100, each with a bootstrap of 39 replicates"""
    worst = screened().query("n >= 100").stack().nlargest(12)
    cells = [
        dict(zip(["model", "n", "law", "test"], (m, int(n), law, t), strict=True))
        for m, n, law, t in worst.index
    ]
    table = rejections(study.run(full_bootstrap, cells, 800))
    table.insert(0, "screen", worst.to_numpy())
    show(table)


def other_tests(rng, law):
    steps = LAWS[law](rng, 200)
    stationary = QuantileAR(lfilter([1], [1, -0.6], steps)).fit([0.1, 0.5, 0.9])
    likelihood = (
        QuantileAR(steps.cumsum()).fit([0.1, 0.5]).el_test(1.0, reps=99, rng=rng)
    )
    return {
        "el_test(1) at 0.1": likelihood.pvalue[0.1],
        "el_test(1) at 0.5": likelihood.pvalue[0.5],
        "equality_test, root 0.6": stationary.equality_test().pvalue,
    }


@study.part
def others():
    """QuantileAR's remaining default tests, n = 200"""
    show(rejections(study.run(other_tests, grid(law=STRESSES), 1000)))


def level_effect(rng, n):
    """A positive martingale whose steps are proportional to its level."""
    y = np.cumprod(1 + 0.05 * rng.standard_normal(n))
    return unit_root_pvalues(QuantileAR(y).fit(0.5), 39, seed_from(rng))


@study.part
def level():
    """Volatility proportional to the level: size at the median, power elsewhere"""
    table = rejections(study.run(level_effect, grid(n=[200, 1000]), 1000))
    show(table[["t 0.5", "t 0.1", "KS", "CM"]])


if __name__ == "__main__":
    study.main()
