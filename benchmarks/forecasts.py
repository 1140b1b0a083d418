"""Are forecast quantiles calibrated, and how do they fare beside AutoReg's?"""

import numpy as np
import pandas as pd
from scipy.stats import norm
from statsmodels.datasets import macrodata
from statsmodels.tsa.ar_model import AutoReg

from benchmarks.simulation import Study, by_cell, grid, show
from qarstats import QARProcess, QuantileAR

study = Study(__doc__)
QUANTILES, HORIZONS = np.array([0.1, 0.5, 0.9]), np.array([1, 4, 16])
PROCESSES = {
    "AR(1), root 0.9": QARProcess([norm.ppf, 0.9]),
    "slope 0.5 + 0.4u": QARProcess(
        [lambda u: 4 + norm.ppf(u), lambda u: 0.5 + 0.4 * u]
    ),
}


def below_forecast(rng, process):
    """Fit on 1,000 points, and forecast from five later dates with the same parameters."""
    y = PROCESSES[process].generate_sample(1000 + 5 * 40, rng)
    results = QuantileAR(y[:1000], lags=1).fit(QUANTILES)
    hits = []
    for origin in range(1000, len(y), 40):
        forecast = (
            results.apply(y[origin - 50 : origin]).forecast(16, reps=1999).to_numpy()
        )
        hits.append(y[origin + HORIZONS - 1, None] <= forecast[HORIZONS - 1])
    names = [f"{h} steps, {q}" for h in HORIZONS for q in QUANTILES]
    return dict(zip(names, np.mean(hits, axis=0).ravel(), strict=True))


@study.part
def calibration():
    """The share of outcomes below each forecast quantile: 400 series, 5 forecasts each"""
    show(
        by_cell(study.run(below_forecast, grid(process=list(PROCESSES)), 400)).mean().T
    )


@study.part
def pinball():
    """Mean pinball loss at 0.1, 0.5 and 0.9, lags=4, refitted each quarter from 1984"""
    data, rows = macrodata.load_pandas().data, []
    for name in ("tbilrate", "unemp", "infl"):
        y = data[name].to_numpy()
        for origin in range(100, len(y) - 15, 50 if study.options.quick else 1):
            gaussian = AutoReg(y[:origin], 4).fit().get_prediction(origin, origin + 15)
            forecasts = {
                "QuantileAR": QuantileAR(y[:origin], lags=4)
                .fit(QUANTILES)
                .forecast(16, reps=1999)
                .to_numpy(),
                "AutoReg": np.asarray(gaussian.predicted_mean)[:, None]
                + np.outer(gaussian.se_mean, norm.ppf(QUANTILES)),
            }
            for model, forecast in forecasts.items():
                miss = y[origin + HORIZONS - 1, None] - forecast[HORIZONS - 1]
                rows.append(
                    [name, model, *(miss * (QUANTILES - (miss < 0))).mean(axis=1)]
                )
    table = pd.DataFrame(
        rows, columns=["series", "model", *(f"{h} steps" for h in HORIZONS)]
    )
    show(table.groupby(["series", "model"], sort=False).mean())


if __name__ == "__main__":
    study.main()
