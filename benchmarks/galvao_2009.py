"""Replicate Galvao (2009): Tables 1 to 4 and A, and Figures 1 and 2.

The figures are written to ``benchmarks/.runs``.
"""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.designs import LAWS, galvao
from benchmarks.papers import DECILES, hansen_table, numbers
from benchmarks.simulation import RUNS, Study, beside, rejections, show
from qarstats import CovariateQAR, QuantileAR
from qarstats.bootstrap import limit

study = Study(__doc__)
VALUES = (-0.3, 0.0, 0.3, 0.6)
# The paper has (0, 0) twice: first with uncorrelated errors, which is the row kept here.
PAIRS = [(0.0, 0.0)] + [
    (a12, a21) for a12 in VALUES for a21 in VALUES if (a12, a21) != (0, 0)
]
COLUMNS = {  # in thousandths, in the order of PAIRS
    ("Gaussian", 1.0, "CADF"): "52 51 51 51 47 41 46 40 44 47 47 45 37 39 44 65",
    ("Gaussian", 1.0, "CQAR"): "48 49 45 46 38 46 31 37 47 44 32 43 34 40 33 49",
    ("t(2)", 1.0, "CADF"): "43 48 49 54 51 44 38 49 47 41 40 42 41 39 55 51",
    ("t(2)", 1.0, "CQAR"): "46 47 36 52 41 57 41 43 33 39 35 38 36 42 36 34",
    ("t(3)", 1.0, "CADF"): "42 63 45 57 61 49 50 28 35 46 56 60 37 40 49 44",
    ("t(3)", 1.0, "CQAR"): "47 64 48 42 37 47 41 32 47 43 45 44 40 34 30 35",
    (
        "Gaussian",
        0.95,
        "CADF",
    ): "143 108 146 131 148 103 185 203 130 203 315 467 150 305 527 783",
    (
        "Gaussian",
        0.95,
        "CQAR",
    ): "108 102 98 94 135 97 133 123 114 158 185 236 133 225 316 487",
    (
        "t(2)",
        0.95,
        "CADF",
    ): "122 118 131 162 169 133 200 256 137 237 351 484 186 338 534 762",
    (
        "t(2)",
        0.95,
        "CQAR",
    ): "325 348 331 336 332 320 437 477 345 455 566 692 388 587 767 896",
    (
        "t(3)",
        0.95,
        "CADF",
    ): "109 99 112 137 133 113 159 200 113 218 307 469 133 305 515 747",
    (
        "t(3)",
        0.95,
        "CQAR",
    ): "144 174 171 180 165 175 209 254 184 272 372 491 214 384 569 789",
    ("Gaussian", 0.95, "QAR"): "110 82 73 102 163 70 72 72 82 80 41 65 161 79 84 67",
    ("Gaussian", 1.0, "KS"): "65 62 58 59 55 92 51 49 92 58 51 49 92 62 52 53",
    (
        "Gaussian",
        0.95,
        "KS",
    ): "213 199 202 173 143 289 246 227 341 313 319 360 408 398 465 555",
    (
        "Gaussian",
        0.9,
        "KS",
    ): "439 396 429 410 397 549 526 532 672 670 689 694 744 758 822 855",
}
PAPER_SAMPLES = 2000


def printed_rates():
    """Tables 1 to 4, a row for each (a12, a21) and a column for each law, root and test."""
    index = pd.MultiIndex.from_tuples(PAIRS, names=["a12", "a21"])
    return pd.DataFrame(
        {key: numbers(text) / 1000 for key, text in COLUMNS.items()}, index
    )


def asymptotic_tests(rng, law, root, a12, a21):
    y, x = galvao(rng, root, a12, a21, law)
    results = CovariateQAR(y, x, lags=2, exog_lags=1, trend="ct").fit(0.5)
    row = {
        "CADF": results.ols_test(method="asymptotic").pvalue,
        "CQAR": results.unit_root_test(method="asymptotic").pvalue,
        "QAR": np.nan,
        "KS": np.nan,
    }
    if law == "Gaussian":
        options = {"method": "asymptotic", "quantiles": DECILES, "reps": 99, "rng": rng}
        row["KS"] = results.ks_test(**options).pvalue
    if (law, root) == ("Gaussian", 0.95):
        plain = QuantileAR(y, lags=2, trend="ct").fit(0.5)
        row["QAR"] = plain.unit_root_test(method="asymptotic").pvalue
    return row


@study.part
def monte_carlo():
    """Tables 1 to 4: rejections at 5% by the asymptotic tests, n = 100"""
    paper = printed_rates().head(1) if study.options.quick else printed_rates()
    cells = [
        {"law": law, "root": root, "a12": a12, "a21": a21}
        for law, root in dict.fromkeys(key[:2] for key in COLUMNS)
        for a12, a21 in paper.index
    ]
    rates = rejections(study.run(asymptotic_tests, cells, 500)).sort_index()
    ours = pd.DataFrame({key: rates.loc[key[:2], key[2]] for key in COLUMNS})
    ours = ours.loc[paper.index]
    ours.attrs = rates.attrs
    ours.columns = paper.columns = [
        f"{test}, {law}, {root:g}" for law, root, test in COLUMNS
    ]
    for columns in (slice(6), slice(6, 12), slice(12, None)):
        beside(ours.iloc[:, columns], paper.iloc[:, columns], PAPER_SAMPLES)


@study.part
def critical_values():
    """Table A: the largest gap from the paper's critical values, over ten values of δ²"""
    gaps = {}
    for degree, terms in enumerate(["demeaned", "detrended"]):
        law, paper = limit.tabulated(degree), hansen_table(terms)
        ours = [
            [law.quantile(level, delta) for level in paper.columns]
            for delta in np.sqrt(paper.index)
        ]
        gaps[terms] = (paper - np.array(ours)).abs().max()
    show(pd.DataFrame(gaps).T)


@study.part
def figures():
    """Figures 1 and 2: local power at the median with a trend, where e = x + u"""
    import matplotlib.pyplot as plt

    rng, distances = (
        np.random.default_rng(0),
        [10] if study.options.quick else [0, 2, 5, 10, 15, 20, 30, 45],
    )
    fig, axes = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
    for law, ax in zip(("Gaussian", "t(3)"), axes, strict=True):
        x, u = LAWS[law](rng, 100_000), LAWS[law](rng, 100_000)
        y = lfilter([1], [1, -1], x + u)
        power = (
            CovariateQAR(y, x, lags=1, trend="ct")
            .fit(0.5)
            .local_power(distances)
            .set_axis(["CQAR", "CADF"], axis=1)
        )
        power["QAR"] = (
            QuantileAR(y, lags=1, trend="ct").fit(0.5).local_power(distances)[0.5]
        )
        power.plot(ax=ax, style=["k-", "k--", "k:"], title=law, ylabel="Power")
        show(power.rename_axis(f"c ({law})").T, 2)
    RUNS.mkdir(exist_ok=True)
    fig.savefig(RUNS / "galvao_2009.png", dpi=100)
    plt.close(fig)


if __name__ == "__main__":
    study.main()
