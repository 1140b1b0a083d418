"""Does the US Treasury bill rate have a unit root, and how fast do its shocks die out?"""

from statsmodels.datasets import macrodata

from qarstats import QuantileAR

data = macrodata.load_pandas().data.set_index(["year", "quarter"])
results = QuantileAR(data["tbilrate"]).fit()

print(results.summary(), end="\n\n")
print(results.ols_test(rng=0))
