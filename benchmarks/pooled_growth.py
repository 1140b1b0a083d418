"""Growth at risk a year ahead: the pooled loss over that of each country's own equation.

Pass a CSV file with the columns country, date, growth and conditions.
"""

import sys

import pandas as pd

from benchmarks.simulation import show
from qarstats import PanelQAR

if __name__ == "__main__":
    data = pd.read_csv(sys.argv[1])
    model = PanelQAR.from_formula("growth ~ lag(conditions)", data, by="country")
    results, rows = model.fit([0.05, 0.5, 0.95]), {}
    options = {"method": "direct", "average": True, "n_jobs": 1}
    for steps in (1, 4):
        for name, whole in {"fitted quantiles": False, "distribution": True}.items():
            pooled, own = (
                results.backtest(
                    "1990Q1", steps, distribution=whole, pooled=p, **options
                )
                for p in (True, False)
            )
            losses = [
                b.to_frame(by_series=True)["loss"].unstack() for b in (pooled, own)
            ]
            rows[steps, name] = {
                **(pooled.loss / own.loss),
                "hits at 0.05": pooled.hit_rate[0.05],
                "own hits": own.hit_rate[0.05],
                "countries won": str((losses[0] < losses[1])[0.05].sum()),
                "p-value": pooled.compare(own).pvalue[0.05],
            }
    show(pd.DataFrame(rows).T.rename_axis(["steps", "forecast"]))
