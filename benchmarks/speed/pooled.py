"""PanelQAR beside R's quantreg on the design with dummies."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import r
from benchmarks.pooled import countries, model
from benchmarks.simulation import show
from benchmarks.speed import replicates_of, study
from benchmarks.timing import comparison, peak_megabytes, seconds

DECILES = np.arange(1, 10) / 10
DENSE = {
    "br": "for (tau in taus) rq.fit.br(x, y, tau)",
    "fn": "for (tau in taus) rq.fit.fnb(x, y, tau)",
    "pfnb": "rq.fit.pfnb(x, y, taus)",
}
SPARSE = {"sfn": "for (tau in taus) rq.fit.sfn(sparse, y, tau)"}
R_TIMER = """
suppressMessages(library(quantreg)); options(warn = -1)
rows <- read.csv("{path}"); y <- rows$y; taus <- 1:9 / 10; n <- nrow(rows)
dummies <- new("matrix.csr", ra = rep(1, n), ja = as.integer(factor(rows$country)),
    ia = 1:(n + 1), dimension = c(n, length(unique(rows$country))))
sparse <- cbind(dummies, as.matrix.csr(as.matrix(rows[c("y_lag", "x_lag")])))
x <- if ({is_dense}) as.matrix(sparse)
best <- Inf; spent <- 0
while (spent < 1) {{
    took <- system.time({call})[["elapsed"]]
    best <- min(best, took); spent <- spent + took
}}
cat(best)
"""


def quantreg(data, methods):
    """The fastest method and its time, which leaves out building the design."""
    lags = data.groupby("country")[["y", "x"]].shift().add_suffix("_lag")
    times = {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "rows.csv")
        data.join(lags).dropna().to_csv(path, index=False)
        for name, call in methods.items():
            settings = {"call": call, "is_dense": int(name in DENSE)}
            if printed := r.run(R_TIMER.format(path=path.as_posix(), **settings)):
                times[name] = float(printed)
    return min(times.items(), key=lambda item: item[1], default=("none", np.nan))


@study.part
def pooled():
    """PanelQAR on one core: fit at nine quantiles, and direct(4) with its intervals"""
    rng, rows = np.random.default_rng(0), {}
    sizes = [(40, 200, DENSE | SPARSE), (200, 400, SPARSE)]
    for series, dates, methods in [(4, 50, SPARSE)] if study.options.quick else sizes:
        data = countries(rng, series, dates)
        fit, build = partial(model(data).fit, DECILES), partial(model, data)
        fitting, building = seconds(fit, build, rounds=3)
        rows[f"{series} series of {dates}"] = {
            **comparison(fitting, *quantreg(data, methods)),
            "building (ms)": 1e3 * building,
            "both (MB)": peak_megabytes(lambda build=build: build().fit(DECILES)),
        }
    show(pd.DataFrame(rows).T, 1)

    data, options = countries(rng, 24, 170), replicates_of(499) | {"n_jobs": 1}
    (whole,) = seconds(
        lambda: model(data).fit([0.05, 0.5, 0.95]).direct(4, **options).conf_int(),
        rounds=2,
    )
    print(f"From the data to direct(4).conf_int(), 24 series of 170: {whole:.2f} s")
