"""Do a direct equation's intervals cover, and do its tests find only what is there?"""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.designs import LAWS
from benchmarks.forecasts import TAILS, at_risk, economy, tsecon
from benchmarks.shared import rates
from benchmarks.simulation import Study, expect, grid, show, size_of
from qarstats.solver import solve

study = Study(__doc__)
REPLICATES = {"reps": 199, "n_jobs": 1}


def true_slopes(steps, target):
    """Those of a very long sample."""
    y, x = (
        economy(np.random.default_rng(0), 20_000 if study.options.quick else 10**6)
        .to_numpy()
        .T
    )
    ahead = (
        np.convolve(y, np.ones(steps) / steps, "valid")[1:]
        if target == "mean"
        else y[steps:]
    )
    regressors = np.array([np.ones(len(ahead)), y[:-steps], x[:-steps]])
    slopes = solve(regressors[None], ahead[None], TAILS).coefficients[0, :, -1]
    return tuple(slopes.round(3).tolist())


def slope_intervals(rng, target, steps, truth):
    data, truth = economy(rng, 200), np.array(truth)
    direct = at_risk(data, TAILS).direct(steps, average=target == "mean", **REPLICATES)
    lower, upper = direct.conf_int().xs("x", level=1).to_numpy().T
    rows = {"covers": (lower <= truth) & (truth <= upper), "excludes 0": upper < 0}
    rows["tsecon covers"] = np.full(2, np.nan)
    if tsecon and target == "value":
        y, x = data["y"].to_numpy(), data[["x"]].to_numpy()
        peer = tsecon.growth_at_risk(y, x, horizon=steps, taus=list(TAILS))
        slopes, errors = (np.array(peer[name])[:, 1] for name in ("params", "bse"))
        rows["tsecon covers"] = np.abs(slopes - truth) <= 1.96 * errors
    return {
        f"{name}, {q}": row[g]
        for name, row in rows.items()
        for g, q in enumerate(TAILS)
    }


@study.part
def coverage():
    """95% intervals for a direct slope, n = 200, by quantile"""
    cells = grid(target=["value", "mean"], steps=[1, 4, 8])
    del cells[3]  # the mean of one value
    cells = [cell | {"truth": true_slopes(**cell)} for cell in cells]
    table = rates(study.run(slope_intervals, cells, 400))
    expect(table.filter(regex="^covers"), 0.9, 0.98)
    show(table)


def _stationary(shocks, root):
    return lfilter([1], [1, -root], shocks)[-200:]


def _data(rng, design):
    """But for the economy's, the indicator has no effect."""
    if design == "economy":
        return economy(rng, 200)
    shocks, news, slow = rng.standard_normal((3, 400))
    x = _stationary(news, 0.95)
    y = {
        "steady": lambda: _stationary(shocks, 0.3),
        "volatility halves": lambda: _stationary(
            shocks * np.repeat([2, 1], [300, 100]), 0.3
        ),
        "GARCH": lambda: _stationary(LAWS["GARCH"](rng, 400), 0.3),
        "slow component": lambda: shocks[200:] + 0.2 * _stationary(slow, 0.97),
        "feedback": lambda: shocks[200:],
    }[design]()
    if design == "feedback":
        x = _stationary(-0.9 * shocks + 0.19**0.5 * news, 0.97)
    return pd.DataFrame({"y": y, "x": x})


def verdicts(rng, design, steps):
    results = at_risk(_data(rng, design), [0.05, 0.5, 0.95])
    direct = results.direct(steps, average=True, **REPLICATES)
    tail, median, _ = direct.pvalues.loc["x"] <= 0.05
    equality = direct.equality_test(params="x")
    is_noted = any("slow component" in note for note in equality.notes)
    return {
        "slope, 0.05": tail,
        "slope, 0.5": median,
        "equality of x": equality.pvalue <= 0.05,
        "equality of all": direct.equality_test().pvalue <= 0.05,
        "note": is_noted,
        "slope, 0.5, without the note": median and not is_noted,
    }


@study.part
def persistent_indicator():
    """Rejections at the 5% level for the mean of the next steps, n = 200"""
    designs = ["steady", "volatility halves", "GARCH", "feedback", "slow component"]
    cells = grid(design=[*designs, "economy"], steps=[1, 4])
    table = rates(study.run(verdicts, cells, 400))
    size_of(table.iloc[:8, :4])
    expect(table.iloc[-2:, :3], 0.5)
    show(table)


if __name__ == "__main__":
    study.main()
