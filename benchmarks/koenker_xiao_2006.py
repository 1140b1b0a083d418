"""Replicate Koenker and Xiao (2006): Tables 1 to 6, and Figures 1 to 4.

The figures are written to ``benchmarks/.runs``.
"""

import numpy as np
import pandas as pd
from scipy.stats import norm
from statsmodels.datasets import macrodata

from benchmarks import r
from benchmarks.designs import SLOPES, autoregression
from benchmarks.papers import (
    PERCENTILES,
    dickey_fuller,
    numbers,
    root_tests,
    side_by_side,
)
from benchmarks.simulation import RUNS, Study, beside, grid, rejections, show
from qarstats import QARProcess, QuantileAR, RandomCoefQAR, datasets
from qarstats.dynamics import asymmetry

study = Study(__doc__)
RULES = {
    "3 HS": ("hall-sheather", 3.0),
    "HS": ("hall-sheather", 1.0),
    "B": ("bofinger", 1.0),
    "0.6 B": ("bofinger", 0.6),
}
TENTHS = {"3 HS": ("hall-sheather", 0.3), "HS": ("hall-sheather", 0.1)}
ROOTS = [0.95, 0.9, 0.6, *SLOPES]
DEFAULT_GRID = np.arange(5, 96) / 100
TABLES = {  # in thousandths, a row for each bandwidth
    ("Gaussian", 100): """
         73  73  70 474 262  652 159
        287 275 287 795 620  939 548
         18  10  12 271 121  322  46
         56  46  52 391 234  533 114""",
    ("t(3)", 100): """
         86  72  72 556 348  713 284
        339 301 305 819 671  933 685
         11  15  13 319 174  346  61
         59  43  38 444 279  550 162""",
    ("Gaussian", 300): """
         81  98  97 974 831  998 557
        191 189 160 992 923 1000 897
         28  30  20 921 685  971 235
         49  56  45 937 763  989 392""",
}
PRINTED_ROOTS = {  # Tables 4 and 6
    "annual": ".740 .776 .929 .871 .858 .793 .727 .680 .599",
    "quarterly": ".912 .908 .931 .919 .951 .959 .967 .962 .953",
    "gasoline": ".948 .958 .971 .980 .996 1.005 1.016 1.024 1.047",
}
PRINTED_KS = {  # Table 5 and Section 7.2: in the order of `constancy_row`
    "annual": "4.89 5.12 nan 4.523",
    "quarterly": "4.46 5.36 nan 3.393",
    "gasoline": "8.35 nan nan 5.56",
}
ORDERS = {"annual": 3, "quarterly": 2, "gasoline": 4}
"""The paper's p."""


def khmaladze_pvalues(rng, y, quantiles, rules):
    """A column for each bandwidth rule, and a row for each series."""
    regression = dickey_fuller(y, lags=1)
    motion = asymmetry.brownian_motion(rng, 10_000, quantiles, 1)
    draws = np.sort(asymmetry.statistics(motion, quantiles, "ks")[:, 0])
    pvalues = {}
    for name, rule in rules.items():
        test = asymmetry.AsymmetryTest(quantiles, quantiles, "ks", "khmaladze", rule)
        observed = test.statistics(regression)[:, 0]
        pvalues[name] = 1 - np.searchsorted(draws, observed) / len(draws)
    return pvalues


def khmaladze(rng, size, law, n, root):
    y = np.array([autoregression(rng, n + 1, root, law) for _ in range(size)])
    default = {"0.6 B, default grid": RULES["0.6 B"]}
    pvalues = khmaladze_pvalues(rng, y, PERCENTILES, RULES)
    return pvalues | khmaladze_pvalues(rng, y, DEFAULT_GRID, default)


def narrow_khmaladze(rng, size, law, n, root):
    y = np.array([autoregression(rng, n + 1, root, law) for _ in range(size)])
    return khmaladze_pvalues(rng, y, PERCENTILES, TENTHS)


def compare(experiment, samples):
    cells = [cell for law, n in TABLES for cell in grid(law=[law], n=[n], root=ROOTS)]
    rates = np.vstack([numbers(text).reshape(4, -1).T for text in TABLES.values()])
    if study.options.quick:
        cells, rates = cells[:1], rates[:1]
    ours = rejections(study.run(experiment, cells, samples))
    paper = pd.DataFrame(rates / 1000, ours.index, list(RULES))
    beside(ours, paper.filter(ours.columns), 1000)


@study.part
def monte_carlo():
    """Tables 1 to 3: the asymptotic Khmaladze KS test on [0.1, 0.9], by bandwidth"""
    compare(khmaladze, 2000)


@study.part
def narrow():
    """Their Hall-Sheather columns, with a tenth of the bandwidth that the formula gives"""
    compare(narrow_khmaladze, 1000)


def unemployment():
    return datasets.load_unemployment()["unemployment"]


def series():
    """The three series of Section 7, as near as we can rebuild them."""
    found = {
        "quarterly": unemployment().loc[:"2003"].resample("QS").last().to_numpy(),
        "gasoline": datasets.load_gasoline()["price"].to_numpy(),
    }
    if (data := r.dataset("npext", "urca")) is not None:  # logs, from 1890 to 1988
        later = unemployment().loc["1989":"1996"].resample("YS").mean()
        found["annual"] = np.r_[data["unemploy"].dropna(), np.log(later)]
    return found


@study.part
def roots():
    """Tables 4 and 6: the root by decile, with p lags and with p lagged differences"""
    for name, y in series().items():
        ours = {
            f"lags={lags}": QuantileAR(y, lags=lags).fit().persistence
            for lags in (ORDERS[name], ORDERS[name] + 1)
        }
        paper = PRINTED_ROOTS[name]
        side_by_side(pd.DataFrame(ours).rename_axis(name), dict.fromkeys(ours, paper))
        for order, fitted in ours.items():
            gap = np.abs(fitted - numbers(paper)).max()
            print(f"With {order}, the largest gap is {gap:.3f}.\n")


def constancy_row(y, lags):
    results = QuantileAR(y, lags=lags).fit(0.5)
    options = {"norm": "ks", "transform": "khmaladze", "method": "asymptotic", "rng": 0}
    options |= {"quantiles": DEFAULT_GRID, "reps": 99 if study.options.quick else 9999}
    rules = RULES["0.6 B"], RULES["3 HS"], TENTHS["3 HS"]
    tests = [results.asymmetry_test(bandwidth=rule, **options) for rule in rules]
    return *(test.statistic for test in tests), tests[0].critical_values["5%"].item()


@study.part
def constancy():
    """Table 5 and Section 7.2: the asymptotic Khmaladze KS test, with p lags"""
    rows = {}
    for name, y in series().items():
        rows[name, "paper"] = numbers(PRINTED_KS[name])
        rows[name, "ours"] = constancy_row(y, ORDERS[name])
    quarters = unemployment().loc[:"2003"].resample("QS")
    for name, y in {"means": quarters.mean(), "first months": quarters.first()}.items():
        rows["quarterly", f"ours, on {name}"] = constancy_row(y, ORDERS["quarterly"])
    show(pd.DataFrame(rows, ["0.6 B", "3 HS", "0.3 HS", "5% value"]).T.sort_index(), 2)


@study.part
def gasoline():
    """Section 7.2: the unit-root tests of the gasoline price, lags=4"""
    price = datasets.load_gasoline()["price"].to_numpy()
    printed = "nan -17.14 -2.67 35.79 13.22 320.41 19.72"
    root_tests(price, 4, printed, 99 if study.options.quick else 1999, "gasoline")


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
    slope, intercept = np.polyfit(simulated.q, simulated.persistence, 1)
    print(
        f"The fitted slopes lie along {intercept:.3f} + {slope:.3f} u (0.85 + 0.25 u)."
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
