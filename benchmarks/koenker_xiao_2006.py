"""Replicate Koenker and Xiao (2006): Tables 1 to 4 and 6, and Figures 1 to 4.

The figures are written to ``benchmarks/.runs``.
"""

import numpy as np
import pandas as pd
from scipy.stats import norm
from statsmodels.datasets import macrodata

from benchmarks import r
from benchmarks.designs import SLOPES, autoregression
from benchmarks.shared import GRID, WIDE_GRID
from benchmarks.simulation import RUNS, Study, beside, grid, rejections, show
from qarstats import QARProcess, QuantileAR, RandomCoefQAR
from qarstats.inference import asymmetry
from qarstats.inference.density import fit_process
from qarstats.inference.regression import Regression

study = Study(__doc__)
RULES = {
    "3 HS": ("hall-sheather", 3.0),
    "HS": ("hall-sheather", 1.0),
    "B": ("bofinger", 1.0),
    "0.6 B": ("bofinger", 0.6),
}
ROOTS = [0.95, 0.9, 0.6, *SLOPES]
TABLES = {  # in thousandths, a row for each bandwidth
    (
        "Gaussian",
        100,
    ): "73 73 70 474 262 652 159 "
    "287 275 287 795 620 939 548 "
    "18 10 12 271 121 322 46 "
    "56 46 52 391 234 533 114",
    (
        "t(3)",
        100,
    ): "86 72 72 556 348 713 284 "
    "339 301 305 819 671 933 685 "
    "11 15 13 319 174 346 61 "
    "59 43 38 444 279 550 162",
    (
        "Gaussian",
        300,
    ): "81 98 97 974 831 998 557 "
    "191 189 160 992 923 1000 897 "
    "28 30 20 921 685 971 235 "
    "49 56 45 937 763 989 392",
}


def limit_law(rng, quantiles):
    motion = asymmetry.brownian_motion(rng, 10_000, quantiles, 1)
    return np.sort(asymmetry.statistics(motion, quantiles, "ks")[:, 0])


def khmaladze(rng, size, law, n, root):
    y = np.array([autoregression(rng, n + 1, root, law) for _ in range(size)])
    regression = Regression(
        np.stack([np.ones((size, n)), y[:, :-1]], axis=1),
        np.diff(y),
        1,
        np.arange(1, n + 1),
    )

    def pvalues(quantiles, draws, rule):
        process = asymmetry.processes(
            regression, fit_process(regression, quantiles, rule), quantiles, "khmaladze"
        )
        return 1 - np.searchsorted(
            draws, asymmetry.statistics(process, quantiles, "ks")[:, 0]
        ) / len(draws)

    draws, wide = limit_law(rng, GRID), limit_law(rng, WIDE_GRID)
    row = {name: pvalues(GRID, draws, rule) for name, rule in RULES.items()}
    return row | {"0.6 B, default grid": pvalues(WIDE_GRID, wide, RULES["0.6 B"])}


@study.part
def monte_carlo():
    """Tables 1 to 3: the asymptotic Khmaladze KS test on [0.1, 0.9], by bandwidth"""
    cells = [cell for law, n in TABLES for cell in grid(law=[law], n=[n], root=ROOTS)]
    ours = rejections(study.run(khmaladze, cells, 2000))
    paper = np.vstack(
        [np.array(text.split(), float).reshape(4, -1).T for text in TABLES.values()]
    )
    beside(ours, pd.DataFrame(paper / 1000, ours.index, list(RULES)), 1000)


@study.part
def applications():
    """Tables 4 and 6: the largest root at each decile"""
    gasoline, annual = r.dataset("gasprice", "quantreg"), r.dataset("npext", "urca")
    if gasoline is None or annual is None:
        return
    results = QuantileAR(gasoline.iloc[:, 0], lags=4).fit()
    table = {
        "gasoline": results.persistence,
        "paper's gasoline": [
            0.948,
            0.958,
            0.971,
            0.980,
            0.996,
            1.005,
            1.016,
            1.024,
            1.047,
        ],
        "log unemployment": QuantileAR(annual["unemploy"], lags=3).fit().persistence,
        "paper's": [
            0.740,
            0.776,
            0.929,
            0.871,
            0.858,
            0.793,
            0.727,
            0.680,
            0.599,
        ],
    }
    show(pd.DataFrame(table))
    options = {
        "statistic": "coef",
        "method": "iid-bootstrap",
        "rng": 0,
        "reps": 199 if study.options.quick else 1999,
    }
    tests = {
        "ADF t": results.ols_test(method="asymptotic"),
        "QKS": results.ks_test(**options),
        "QCM": results.cm_test(**options),
        "Khmaladze KS": results.asymmetry_test(method="asymptotic", rng=0),
    }
    table = {
        "statistic": [test.statistic for test in tests.values()],
        "paper's statistic": [-2.67, 35.79, 320.41, 8.35],
        "5% value": [test.critical_values["5%"].item() for test in tests.values()],
        "paper's value": [-2.86, 13.22, 19.72, 5.56],
    }
    show(pd.DataFrame(table, list(tests)), 2)


class KinkQAR(RandomCoefQAR):
    def extra_regressors(self, y):
        lag = np.r_[np.nan, y[:-1]]
        return {"kink": (lag - 8) ** 2 * (lag < 8)}


@study.part
def figures():
    """Figures 1 to 4, with the quarterly bill rate, and the spline model of Section 4"""
    import matplotlib.pyplot as plt

    fig = plt.figure(figsize=(11, 14), layout="constrained")
    first, second, third, fourth = fig.subfigures(4)
    y = QARProcess([norm.ppf, lambda u: 0.85 + 0.25 * u]).generate_sample(
        1000, 1, burnin=0
    )
    path, spline = first.subplots(1, 2)
    path.plot(
        QARProcess([norm.ppf, 1.0]).generate_sample(1000, 1, burnin=0), color="0.6"
    )
    path.plot(y, color="black", linewidth=0.8)
    path.set_title("Figure 1: the QAR process, and a random walk (grey)")
    simulated = RandomCoefQAR(y, lags=1).fit(np.arange(1, 20) / 20)
    simulated.plot_coefficients(second, alpha=0.1)
    print(
        "The line through the fitted slopes is {1:.3f} + {0:.3f} u (true: 0.85 + 0.25 u).".format(
            *np.polyfit(simulated.q, simulated.persistence, 1)
        )
    )

    rate = macrodata.load_pandas().data["tbilrate"]
    for model, ax in zip((RandomCoefQAR, KinkQAR), third.subplots(1, 2), strict=True):
        results = model(rate, lags=1).fit(np.arange(1, 50) / 50)
        results.plot_conditional_quantiles(ax)
        print(
            f"{model.__name__}: the largest overlap of 49 fitted quantiles is "
            f"{results.crossings()['overlap'].max():.3f}."
        )
    RandomCoefQAR(rate, lags=1).fit(simulated.q).plot_coefficients(fourth, alpha=0.1)
    if (melbourne := r.dataset("MelTemp", "quantreg")) is not None:
        RandomCoefQAR.from_formula(
            "MelTemp ~ bs(lag(MelTemp), df=6)",
            melbourne.set_axis(["MelTemp"], axis=1),
            lags=1,
        ).fit(simulated.q).plot_conditional_quantiles(spline)
    RUNS.mkdir(exist_ok=True)
    fig.savefig(RUNS / "koenker_xiao_2006.png", dpi=90)
    plt.close(fig)


if __name__ == "__main__":
    study.main()
