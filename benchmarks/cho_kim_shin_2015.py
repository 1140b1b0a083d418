"""The dividend table of Cho, Kim and Shin (2015), from files that are not shipped.

``data`` is a CSV file with the columns date, real_dividend and real_earnings: Robert
Shiller's series for the S&P index in the last month of each quarter, 1871Q1 to 2010Q2.
``table`` has the paper's estimates, with the columns tau, zeta, beta, lambda, delta and
se_beta, and a first row "ols".
"""

import argparse

import pandas as pd
from statsmodels.tsa.ardl import UECM

from benchmarks.simulation import show
from qarstats import QuantileARDL

ROUNDING = 0.005
"""The table has two decimals."""


def in_the_papers_terms(params, adjustment):
    """ζ, β, the sum λ of the slopes of past ΔD, and the slope δ of ΔE."""
    return {
        "zeta": adjustment,
        "beta": -params["real_earnings.L1"] / adjustment,
        "lambda": params["D.real_dividend.L1"] + params["D.real_dividend.L2"],
        "delta": params["D.real_earnings.L0"],
    }


def replicate(data, table):
    dividends, earnings = data["real_dividend"], data[["real_earnings"]]
    quantiles = table.index.drop("ols")
    model = QuantileARDL(dividends, earnings, lags=3, exog_lags=1)
    results = model.fit(quantiles.astype(float))
    mean = UECM(dividends, 3, earnings, 1).fit().params
    rows = [in_the_papers_terms(mean, mean["real_dividend.L1"])]
    rows += [in_the_papers_terms(each.params, each.adjustment) for each in results]
    ours = pd.DataFrame(rows, table.index)
    theirs = table[ours.columns]
    show(ours.map("{:.3f}".format) + theirs.map(" ({:.2f})".format))
    gaps = (ours - theirs).loc[quantiles].abs().to_numpy()
    print(
        f"The paper's figures are in brackets. Of the {gaps.size} by quantile, "
        f"{(gaps <= ROUNDING).sum()} agree to rounding; the largest gap is "
        f"{gaps.max():.3f}.\n"
    )
    ratios = results.long_run_bse.iloc[0].to_numpy() / table.loc[quantiles, "se_beta"]
    print(
        f"long_run_bse is {ratios.min():.2f} to {ratios.max():.2f} times the paper's "
        f"standard error, and {ratios.median():.2f} in the median.\n"
    )
    tests = {
        "cointegration": results.cointegration_test(rng=0),
        "equal long-run slopes": results.long_run_equality_test(rng=0),
        "equal speeds": results.equality_test(params="real_dividend.L1", rng=0),
    }
    show(pd.DataFrame({"p-value": {name: t.pvalue for name, t in tests.items()}}))
    show(results.long_run_conf_int().set_axis(["lower", "upper"], axis=1))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", help="dividends and earnings")
    parser.add_argument("table", nargs="?", help="the paper's table")
    parser.add_argument("--quick", action="store_true", help="a check that it runs")
    options = parser.parse_args()
    if options.table is None:
        print("Pass the paths of the data and of the table; see --help.")
    else:
        data = pd.read_csv(options.data, index_col="date")
        data.index = pd.PeriodIndex(data.index, freq="Q")
        replicate(data, pd.read_csv(options.table, index_col="tau", dtype={"tau": str}))
