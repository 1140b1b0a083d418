"""Replicate Koenker and Xiao (2004): Tables 1 to 4, 10 and 11."""

import numpy as np
import pandas as pd

from benchmarks import r
from benchmarks.designs import autoregression
from benchmarks.shared import GRID, seed_from
from benchmarks.simulation import Study, beside, rejections, show
from qarstats import QuantileAR
from qarstats.inference import pvalues, rank, unit_root
from qarstats.inference.engine import Resampling, refit

study = Study(__doc__)
COLUMNS = [
    "ADF t",
    "ADF a",
    "Z t",
    "Z a",
    "HK W",
    "HK N",
    "HK S",
    "QKS",
    "QCM",
    "t",
    "t*",
]
OURS = [*COLUMNS, "QKS of t"]
# Table 1 is garbled in our copy; its cells are run, and left without the paper's figure.
TABLES = """
t(2) 100 1    .062 .048 .066 .058 .045 .040 .050 .054 .051 .058 .052
t(2) 100 .95  .114 .173 .127 .193 .505 .392 .504 .365 .444 .526 .38
t(2) 100 .9   .334 .530 .356 .561 .808 .723 .743 .698 .782 .834 .730
t(2) 100 .85  .616 .779 .622 .781 .930 .886 .880 .815 .909 .961 .872
t(2) 200 1    .08 .06 .08 .06 .056 .062 .060 .061 .053 .057 .052
t(2) 200 .95  .29 .36 .30 .36 .897 .835 .843 .813 .880 .922 .870
t(2) 200 .9   .89 .92 .90 .912 1 .998 .991 .982 .996 .999 .991
t(2) 200 .85  .97 1 .97 .99 1 1 .998 .995 1 1 1
t(3) 100 1    .056 .048 .057 .057 .048 .055 .044 .053 .052 .078 .054
t(3) 100 .95  .126 .203 .147 .211 .244 .191 .258 .180 .240 .330 .232
t(3) 100 .9   .37 .45 .38 .46 .552 .443 .495 .420 .600 .62 .47
t(3) 100 .85  .54 .68 .55 .68 .804 .723 .702 .610 .840 .85 .70
t(3) 200 1    .06 .07 .07 .06 .059 .048 .050 .06 .05 .08 .05
t(3) 200 .95  .30 .43 .31 .44 .641 .535 .528 .61 .70 .79 .67
t(3) 200 .9   .85 .94 .87 .95 .977 .960 .892 .95 .97 .98 .95
t(3) 200 .85  .99 1 .99 1 1 1 .986 .99 1 1 1
t(4) 100 1    .066 .070 .068 .071 .058 .043 .060 .047 .056 .074 .057
t(4) 100 .95  .137 .205 .146 .224 .173 .134 .160 .190 .250 .270 .172
t(4) 100 .9   .352 .501 .355 .512 .475 .407 .393 .510 .550 .575 .474
t(4) 100 .85  .68 .77 .69 .78 .714 .643 .564 .76 .79 .83 .70
t(4) 200 1    .055 .057 .057 .062 .051 .051 .047 .051 .052 .078 .061
t(4) 200 .95  .31 .47 .33 .46 .486 .397 .407 .51 .60 .65 .55
t(4) 200 .9   .87 .91 .88 .90 .938 .899 .805 .92 .93 .95 .92
t(4) 200 .85  .97 .99 .99 1 .995 .994 .952 .98 1 .99 .97
"""


def least_squares(y, regression, law):
    """The four comparators. arch has no ADF coefficient test, so that one is ours."""
    from arch.unitroot import ADF, PhillipsPerron

    perron = PhillipsPerron(y, lags=4), PhillipsPerron(y, lags=4, test_type="rho")
    coefficient = unit_root.least_squares_statistic(regression, "coef").item()
    return [ADF(y, lags=2).pvalue, law(coefficient), *(test.pvalue for test in perron)]


def eleven_tests(rng, law, n, root):
    y = autoregression(rng, n, root, law)
    results = QuantileAR(y, lags=3).fit(0.5)
    design, limit, long_run = (
        results._design,
        results._law(),
        results._long_run("bartlett"),
    )
    sample, median = design.observed, results._quantiles
    row = least_squares(y, sample, lambda value: limit.cdf(value, 1.0, long_run.a_one))
    for score in ("wilcoxon", "normal", "sign"):
        scores = rank.rank_scores(sample, score)[0]
        row.append(
            limit.cdf(
                scores @ sample.projected_level[0], long_run.correlation(scores, 1.0)
            )
        )

    def reduce(regression):
        process = unit_root.statistics(regression, GRID, "coef", None)
        over_grid = [
            -unit_root.functional(process, GRID, norm, "two-sided")
            for norm in ("ks", "cm")
        ]
        t = unit_root.statistics(regression, GRID, "t", ("bofinger", 1.0))
        of_t = -unit_root.functional(t, GRID, "ks", "two-sided")
        return np.hstack([*over_grid, t[:, median == GRID], of_t])

    observed = reduce(sample)[0]
    draws = Resampling(99, seed_from(rng), 1).run(
        refit(design, results._null("iid-bootstrap"), reduce), n
    )
    ks, cm, bootstrap, of_t = pvalues.pvalue(observed, draws, "less")
    asymptotic = limit.cdf(observed[2], results._delta(median, long_run)[0])
    return dict(zip(OURS, [*row, ks, cm, asymptotic, bootstrap, of_t], strict=True))


@study.part
def monte_carlo():
    """Tables 1 to 4: rejections at 5%, two lagged differences, iid bootstrap of 99"""
    try:
        import arch  # noqa: F401
    except ImportError:
        print("Skipped: the comparators need arch. Install it with: pip install arch")
        return
    lines = [line.split() for line in TABLES.strip().splitlines()]
    cells = [(law, int(n), float(root)) for law, n, root, *_ in lines]
    paper = pd.DataFrame(
        [line[3:] for line in lines], pd.MultiIndex.from_tuples(cells), COLUMNS
    ).astype(float)
    cells = [
        ("Gaussian", n, root)
        for n in (100, 200)
        for root in (1.0, 0.95, 0.9, 0.85, "phi3")
    ] + cells
    cells = [dict(zip(["law", "n", "root"], cell, strict=True)) for cell in cells]
    beside(rejections(study.run(eleven_tests, cells, 500)), paper, 1000)


@study.part
def annual_rate():
    """Tables 10 and 11: the annual bond yield of urca's npext, lags=3"""
    if (data := r.dataset("npext", "urca")) is None:
        return
    results = QuantileAR(data.set_index("year")["interest"], lags=3).fit()
    options = {"statistic": "coef", "method": "iid-bootstrap", "rng": 0}
    test = results.unit_root_test(**options)
    table = {
        "root": results.persistence,
        "paper's root": [0.829, 0.865, 0.965, 0.981, 1.004, 1.052, 1.126, 1.165, 1.126],
        "t": results.unit_root_test(method="asymptotic").statistic,
        "paper's t": [-5.47, -4.33, -2.42, -1.01, 0.06, 1.52, 4.02, 4.79, 3.76],
        "delta^2": results.delta_squared(),
        "paper's delta^2": [0.142, 0.101, 0.2, 0.12, 0.168, 0.268, 0.163, 0.194, 0.257],
        "U, 5% value": test.critical_values["5%"],
        "paper's value": [
            -22.13,
            -9.15,
            -4.5,
            -4.12,
            -4.4,
            -5.48,
            -7.69,
            -11.11,
            -14.65,
        ],
    }
    show(pd.DataFrame(table))
    tests = [
        results.ols_test(method="asymptotic"),
        results.ks_test(**options),
        results.cm_test(**options),
    ]
    table = {
        "statistic": [test.statistic for test in tests],
        "paper's statistic": [-1.02, 14.65, 67.39],
        "5% value": [test.critical_values["5%"].item() for test in tests],
        "paper's value": [-2.86, 23.49, 65.42],
    }
    show(pd.DataFrame(table, ["ADF t", "QKS", "QCM"]), 2)


if __name__ == "__main__":
    study.main()
