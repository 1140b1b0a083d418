"""Does the US Treasury bill rate have a unit root, at every quantile?"""

from statsmodels.datasets import macrodata

from qarstats import QuantileAR

data = macrodata.load_pandas().data.set_index(["year", "quarter"])
results = QuantileAR.from_formula("tbilrate ~ 1", data, lags=4).fit()

print(results.summary(), end="\n\n")
for test in (results.unit_root_test, results.ks_test, results.cm_test):
    print(test(rng=0), end="\n\n")
