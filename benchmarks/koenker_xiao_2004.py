"""Replicate Koenker and Xiao (2004): Tables 1 to 11."""

import pandas as pd
from statsmodels.stats.stattools import jarque_bera
from statsmodels.tsa.ar_model import AutoReg

from benchmarks import r
from benchmarks.designs import autoregression
from benchmarks.papers import DECILES, numbers, root_tests, side_by_side
from benchmarks.simulation import Study, beside, grid, rejections, show
from qarstats import QuantileAR, datasets

study = Study(__doc__)
LEAST_SQUARES = ["ADF t", "ADF a", "Z t", "Z a"]
SCORES = {"HK W": "wilcoxon", "HK N": "normal", "HK S": "sign"}
COLUMNS = [*LEAST_SQUARES, *SCORES, "QKS", "QCM", "t", "t*"]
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
TABLE_5 = {"one_month": "-1.8435 28.062 9759", "three_month": "-1.543 24.41 7117"}
TESTS = {  # Tables 6, 8 and 10, in the order of `root_tests`
    "one_month": ".976 -11.54 -2.22 41.39 20.04 326.21 48.73",
    "three_month": ".977 -11.14 -2.17 43.03 19.74 341.33 40.67",
    "annual": ".974 -3.15 -1.02 14.65 23.49 67.39 65.42",
}
BY_DECILE = {  # Tables 7, 9 and 11
    "one_month": {
        "root": ".886 .929 .961 .981 .994 1.014 1.029 1.055 1.111",
        "t": "-4.65 -4.74 -4.20 -2.44 -.75 1.84 3.18 3.82 5.55",
        "delta^2": ".142 .184 .201 .248 .177 .160 .163 .137 .116",
        "U": "-41.4 -26.4 -14.3 -7.06 -2.08 5.39 11.13 20.47 41.39",
        "U at 2.5%": "-22.75 -12.31 -7.48 -3.69 -3.61 -5.65 -7.75 -11.17 -18.83",
        "U at 5%": "-18.06 -10.11 -5.94 -3.10 -2.85 -4.51 -6.30 -9.14 -15.11",
        "U at 95%": "2.88 1.62 1.05 .49 .49 .76 1.12 1.67 2.49",
        "U at 97.5%": "4.19 2.40 1.55 .75 .74 1.17 1.67 2.36 3.73",
    },
    "three_month": {
        "root": ".884 .926 .959 .984 .991 1.012 1.034 1.065 1.107",
        "t": "-4.74 -5.52 -4.30 -1.71 -.76 1.65 3.23 4.76 6.35",
        "delta^2": ".189 .200 .165 .188 .161 .179 .136 .185 .118",
        "U": "-43.03 -27.55 -15.22 -5.83 -3.51 4.82 12.62 23.91 39.73",
        "U at 2.5%": "-19.99 -9.45 -6.59 -4.39 -4.03 -5.53 -7.79 -10.95 -20.41",
        "U at 5%": "-16.51 -7.62 -5.50 -3.50 -3.26 -4.48 -6.44 -8.78 -15.99",
        "U at 95%": "2.54 1.24 1.03 .62 .51 .76 1.06 1.60 2.93",
        "U at 97.5%": "3.88 1.84 1.47 .86 .76 1.19 1.52 2.21 4.13",
    },
    "annual": {
        "root": ".829 .865 .965 .981 1.004 1.052 1.126 1.165 1.126",
        "t": "-5.47 -4.33 -2.42 -1.01 .06 1.52 4.02 4.79 3.76",
        "delta^2": ".142 .101 .200 .120 .168 .268 .163 .194 .257",
        "U": "-14.64 -11.61 -2.99 -1.64 .39 4.44 10.84 14.25 10.83",
        "U at 2.5%": "-26.89 -12.12 -6.00 -5.24 -5.52 -6.88 -9.53 -13.32 -17.88",
        "U at 5%": "-22.13 -9.15 -4.50 -4.12 -4.40 -5.48 -7.69 -11.11 -14.65",
        "U at 95%": "3.33 1.24 .89 .92 .90 1.17 1.61 2.22 3.06",
        "U at 97.5%": "4.95 2.02 1.25 1.22 1.35 1.74 2.45 3.36 4.75",
    },
}


def printed_rates():
    """Tables 2 to 4, a row for each law, sample size and root."""
    lines = [line.split() for line in TABLES.strip().splitlines()]
    cells = [(law, int(n), float(root)) for law, n, root, *_ in lines]
    index = pd.MultiIndex.from_tuples(cells, names=["law", "n", "root"])
    return pd.DataFrame([line[3:] for line in lines], index, COLUMNS).astype(float)


def eleven_tests(rng, law, n, root):
    from arch.unitroot import ADF, PhillipsPerron

    y = autoregression(rng, n, root, law)
    results = QuantileAR(y, lags=3).fit(0.5)
    limit = {"method": "asymptotic", "kernel": "bartlett"}
    bootstrap = {"method": "iid-bootstrap", "reps": 99, "rng": rng, "n_jobs": 1}
    tests = {
        "ADF t": ADF(y, lags=2),
        "ADF a": results.ols_test("coef", **limit),  # arch has none
        "Z t": PhillipsPerron(y, lags=4),
        "Z a": PhillipsPerron(y, lags=4, test_type="rho"),
        **{name: results.rank_test(score, **limit) for name, score in SCORES.items()},
        "QKS": results.ks_test("coef", **bootstrap),
        "QCM": results.cm_test("coef", **bootstrap),
        "t": results.unit_root_test(**limit),
        "t*": results.unit_root_test(**bootstrap),
        "QKS of t": results.ks_test(**bootstrap),
    }
    return {name: test.pvalue for name, test in tests.items()}


@study.part
def monte_carlo():
    """Tables 1 to 4: rejections at 5%, two lagged differences, iid bootstrap of 99"""
    try:
        import arch  # noqa: F401
    except ImportError:
        print("Skipped: the comparators need arch. Install it with: pip install arch")
        return
    paper = printed_rates()
    if study.options.quick:
        paper = paper.head(2)
    cells = grid(law=["Gaussian"], n=[100, 200], root=[1.0, 0.95, 0.9, 0.85, "phi3"])
    cells += paper.index.to_frame().to_dict("records")
    beside(rejections(study.run(eleven_tests, cells, 500)), paper, 1000)


@study.part
def residuals():
    """Table 5: the least-squares residuals of the monthly rates, at two orders"""
    for name, rate in datasets.load_interest_rates().items():
        rows = {"paper": numbers(TABLE_5[name])}
        # The three printed figures imply 365 residuals, which lags=10 leaves.
        for lags in (4, 10):
            normality, _, skewness, kurtosis = jarque_bera(
                AutoReg(rate, lags).fit().resid
            )
            rows[f"lags={lags}"] = skewness, kurtosis, normality
        table = pd.DataFrame(rows, ["skewness", "kurtosis", "Jarque-Bera"])
        show(table.T.rename_axis(name), 2)


def by_decile(results, reps):
    options = {"statistic": "coef", "method": "iid-bootstrap", "reps": reps, "rng": 0}
    less, greater = (
        results.unit_root_test(alternative=side, **options)
        for side in ("less", "greater")
    )
    both = results.unit_root_test(alternative="two-sided", **options).critical_values
    return {
        "root": results.persistence,
        "t": results.unit_root_test(method="asymptotic").statistic,
        "delta^2": results.delta_squared(),
        "U": less.statistic,
        "U at 2.5%": both["5%"].xs("lower", level="tail"),
        "U at 5%": less.critical_values["5%"],
        "U at 95%": greater.critical_values["5%"],
        "U at 97.5%": both["5%"].xs("upper", level="tail"),
    }


def application(name, rate, lags):
    reps = 99 if study.options.quick else 1999
    root_tests(rate, lags, TESTS[name], reps, name)
    ours = pd.DataFrame(by_decile(QuantileAR(rate, lags=lags).fit(DECILES), reps))
    side_by_side(ours.rename_axis(name), BY_DECILE[name])


@study.part
def monthly_rates():
    """Tables 6 to 9: the 1-month and 3-month commercial paper rates, lags=4"""
    for name, rate in datasets.load_interest_rates().items():
        application(name, rate, lags=4)


@study.part
def annual_rate():
    """Tables 10 and 11: the annual bond yield of urca's npext, lags=3"""
    if (data := r.dataset("npext", "urca")) is not None:
        application("annual", data["interest"].dropna().to_numpy(), lags=3)


if __name__ == "__main__":
    study.main()
