"""The coverage of empirical-likelihood intervals, and the accuracy of local power."""

import numpy as np
from scipy.signal import lfilter

from benchmarks.designs import LAWS, autoregression, galvao, shift
from benchmarks.simulation import Study, by_cell, grid, rejections, show, size_of
from qarstats import CovariateQAR, FourierQAR, QuantileAR

study = Study(__doc__)
CELLS = grid(
    law=["Cauchy", "t(3)", "Gaussian", "GARCH"],
    n=[100, 500],
    lags=[1, 3],
    root=[1.0, 0.98, 0.9],
)


def fitted(rng, law, n, lags, root):
    return QuantileAR(autoregression(rng, n, root, law), lags=lags).fit([0.5, 0.1])


def pvalues_at(root, results, rng):
    test = results.el_test(root, reps=99, rng=rng, n_jobs=1)
    return dict(zip(["q = 0.5", "q = 0.1"], test.pvalue, strict=True))


def at_true_root(rng, **cell):
    return pvalues_at(cell["root"], fitted(rng, **cell), rng)


def widths(rng, **cell):
    limits = fitted(rng, **cell).el_confint(reps=199, rng=rng, n_jobs=1)
    return dict(
        zip(["q = 0.5", "q = 0.1"], limits["upper"] - limits["lower"], strict=True)
    )


def by_root(table):
    wide = table.unstack("root", sort=False)
    wide.columns = [f"{quantile}, root {root:g}" for quantile, root in wide.columns]
    wide.attrs = table.attrs
    return wide


@study.part
def coverage():
    """Coverage of the default 95% interval, by el_test with 99 replicates"""
    show(by_root(1 - size_of(rejections(study.run(at_true_root, CELLS, 2000)))))


def turbulent_spell(rng, n, lags):
    """As inflation has: shocks up to five times as large, a third of the way in."""
    scale = 1 + 4 * np.exp(-0.5 * ((np.arange(n) / n - 0.35) / 0.08) ** 2)
    y = (scale * rng.standard_normal(n)).cumsum()
    return pvalues_at(1.0, QuantileAR(y, lags=lags).fit([0.5, 0.1]), rng)


@study.part
def spell():
    """The same at a unit root with one turbulent spell"""
    cells = grid(n=[80, 250], lags=[1, 3])
    show(1 - size_of(rejections(study.run(turbulent_spell, cells, 500))))


def beside_terms(rng, model, law, root):
    if model == "covariate":
        y, x = galvao(rng, root, 0.6, 0.6, law, n=200)
        results = CovariateQAR(y, x, lags=2, exog_lags=1).fit([0.5, 0.1])
        root -= 0.4 * 0.6 * (1 - root)  # given x[t], which holds a part of e[t-1]
    else:
        y = autoregression(rng, 200, root, law) + shift(
            200, "k=1", 10 * (model == "wave")
        )
        results = FourierQAR(y, lags=1).fit([0.5, 0.1])
    return pvalues_at(root, results, rng)


@study.part
def other_models():
    """The same for CovariateQAR, and for FourierQAR without and with a wave; n = 200"""
    cells = grid(
        model=["covariate", "no wave", "wave"], law=["Gaussian"], root=[1.0, 0.9]
    )
    show(by_root(1 - size_of(rejections(study.run(beside_terms, cells, 2000)))))


@study.part
def width():
    """Median width of the default 95% interval, 15 samples a cell"""
    cells = CELLS[:3] if study.options.quick else CELLS
    show(by_root(by_cell(study.run(widths, cells, 15)).median()))


def near_unit_root(rng, law, c):
    """The design of Galvao's Figures 1 and 2: e = x + u, a trend, n = 2,000."""
    x, u = LAWS[law](rng, 2000), LAWS[law](rng, 2000)
    y = lfilter([1], [1, c / 2000 - 1], x + u)
    return CovariateQAR(y, x, lags=1, trend="ct").fit(0.5), QuantileAR(
        y, lags=1, trend="ct"
    ).fit(0.5)


def simulated_power(rng, law, c):
    covariate, plain = near_unit_root(rng, law, c)
    return {
        "CQAR": covariate.unit_root_test(method="asymptotic").pvalue,
        "CADF": covariate.ols_test(method="asymptotic").pvalue,
        "QAR": plain.unit_root_test(method="asymptotic").pvalue,
    }


def predicted_power(rng, law, c):
    covariate, plain = near_unit_root(rng, law, c)
    powers = [*covariate.local_power(c).iloc[0], plain.local_power(c).iloc[0, 0]]
    return dict(zip(["CQAR", "CADF", "QAR"], powers, strict=True))


@study.part
def local_power():
    """The asymptotic tests' power at n = 2,000, and the mean local_power of 30 fits"""
    cells = grid(law=["Gaussian", "t(3)"], c=[5, 10, 20])
    simulated = rejections(study.run(simulated_power, cells, 2000))
    predicted = by_cell(study.run(predicted_power, cells, 30)).mean()
    table = simulated.join(predicted.add_suffix(", local_power")).sort_index(axis=1)
    table.attrs = simulated.attrs
    show(table)


if __name__ == "__main__":
    study.main()
