"""Forecasts of real series, beside those of a Gaussian AR and of arch's AR-GARCH.

It takes CSV files with a column of dates and a column for each series, quarterly or
monthly. Every series is forecast from all its data up to each quarter since 1985, or each
fifth month.
A file with the columns country, date, growth and conditions is one of growth at risk.
"""

import argparse
import hashlib
import warnings
from functools import partial

import arch
import numpy as np
import pandas as pd
from scipy.stats import norm
from statsmodels.tsa.ar_model import AutoReg, ar_select_order

from benchmarks.simulation import RUNS, show
from qarstats import QuantileAR

QUANTILES = np.array([0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95])
FIRST_YEAR, PANDEMIC, PATHS = 1985, 2020, 2000
SETTINGS = ("constant", "current")


def bic_order(y, most):
    lags = ar_select_order(y, most, "bic").ar_lags
    return len(lags or ())


def garch_quantiles(y, steps, order=None):
    """AR-GARCH(1,1) with t shocks, whose paths draw its standardised residuals."""
    order = bic_order(y, 8) if order is None else order
    mean, unit = y.mean(), np.diff(y).std()  # in other units, its optimiser may fail
    model = arch.arch_model(
        (y - mean) / unit, mean="AR", lags=order, dist="t", rescale=False
    )
    with warnings.catch_warnings(action="ignore"):
        fit = model.fit(disp="off", show_warning=False)
        shocks = fit.std_resid[np.isfinite(fit.std_resid)]
        draw = partial(np.random.default_rng(0).choice, shocks)
        ahead = fit.forecast(
            horizon=steps, method="simulation", simulations=PATHS, rng=draw
        )
    return mean + unit * np.quantile(ahead.simulations.values[-1], QUANTILES, axis=0).T


def gaussian_quantiles(y, steps, order):
    ahead = AutoReg(y, order).fit().get_prediction(len(y), len(y) + steps - 1)
    return ahead.predicted_mean[:, None] + np.outer(ahead.se_mean, norm.ppf(QUANTILES))


def peers(y, origins, year):
    """Their quantiles by origin and step. They are kept on disk, since GARCH is slow."""
    key = hashlib.sha256(y.tobytes() + origins.tobytes() + arch.__version__.encode())
    path = RUNS / "peers" / f"{key.hexdigest()[:16]}.npy"
    if not path.exists():
        forecasts = []
        for known in (y[: origin + 1] for origin in origins):
            order = bic_order(known, max(year, 8))
            rivals = (gaussian_quantiles, garch_quantiles)
            forecasts.append([each(known, year, order) for each in rivals])
        path.parent.mkdir(parents=True, exist_ok=True)
        np.save(path, np.swapaxes(forecasts, 0, 1))
    return dict(zip(["Gaussian AR", "AR-GARCH"], np.load(path), strict=True))


def read(path):
    """The series, and how many dates a year has."""
    data = pd.read_csv(path, index_col=0)
    quarterly = "Q" in data.index[0]
    data.index = pd.PeriodIndex(data.index, freq="Q" if quarterly else "M")
    return data, 4 if quarterly else 12


def origins_of(series, year):
    return np.arange(
        series.index.year.searchsorted(FIRST_YEAR),
        len(series) - 1,
        1 if year == 4 else 5,
    )


def pinball(forecasts, actual):
    errors = actual[:, None] - forecasts
    return errors * (QUANTILES - (errors < 0))


def ours(series, origins, year):
    """Both settings' quantiles, by origin and step."""
    fits = [QuantileAR(series.iloc[: origin + 1]).fit(0.5) for origin in origins]
    return {
        f'volatility="{each}"': np.array(
            [
                fit.get_forecast(year, volatility=each, reps=PATHS).quantile(QUANTILES)
                for fit in fits
            ]
        )
        for each in SETTINGS
    }


def scores(series, year):
    """Each model's mean loss and the coverage of its 90% interval, a step and a year on."""
    y, origins, rows = series.to_numpy(), origins_of(series, year), {}
    by_model = peers(y, origins, year) | ours(series, origins, year)
    for steps in (1, year):
        seen = origins + steps < len(y)
        actual, dates = y[origins[seen] + steps], series.index[origins[seen] + steps]
        models = {name: each[seen, steps - 1] for name, each in by_model.items()}
        calm = dates.year < PANDEMIC
        for model, forecasts in models.items():
            loss = pinball(forecasts, actual)
            is_inside = (forecasts[:, 0] <= actual) & (actual <= forecasts[:, -1])
            rows[steps, model] = loss[calm].mean(), loss.mean(), is_inside[calm].mean()
    table = pd.DataFrame(rows, ["loss", "with 2020", "coverage"]).T
    return table.rename_axis(["steps", "model"])


def contest(path):
    """Losses over AR-GARCH's, and the series whose coverage is under 85% or over 95%."""
    data, year = read(path)
    table = pd.concat({name: scores(data[name].dropna(), year) for name in data})
    losses = table[["loss", "with 2020"]]
    peer = losses.xs("AR-GARCH", level="model").reindex(losses.index.droplevel("model"))
    cells = {"level": ["steps", "model"], "sort": False}
    logs = np.log(losses / peer.to_numpy()).groupby(**cells)
    is_off = ~table["coverage"].between(0.85, 0.95)
    columns = {
        "geometric mean": np.exp(logs.mean()["loss"]),
        "median": np.exp(logs.median()["loss"]),
        "least": np.exp(logs.min()["loss"]),
        "worst": np.exp(logs.max()["loss"]),
        "mean with 2020": np.exp(logs.mean()["with 2020"]),
        f"off, of {data.shape[1]}": is_off.groupby(**cells).sum().astype(str),
    }
    show(pd.DataFrame(columns))


def growth_at_risk(path):
    """The 5% quantile of mean growth since 1990: its loss over that of "constant"."""
    rows = {}
    for country, data in pd.read_csv(path).groupby("country"):
        data = data.set_index(pd.PeriodIndex(data.pop("date"), freq="Q"))
        results = QuantileAR.from_formula("growth ~ lag(conditions)", data, lags=1).fit(
            0.05
        )
        options = {
            "method": "direct",
            "average": True,
            "distribution": True,
            "n_jobs": 1,
        }
        for steps in (1, 4):
            plain, ours = (
                results.backtest("1990Q1", steps, volatility=each, **options)
                for each in SETTINGS
            )
            rows[steps, country] = (
                np.log(ours.loss / plain.loss),
                ours.hit_rate,
                plain.hit_rate,
            )
    table = pd.DataFrame(rows, ["loss", "hit rate", 'that of "constant"']).T
    means = table.groupby(level=0).mean().rename_axis("steps")
    show(means.assign(loss=np.exp(means["loss"])))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", help="the CSV files")
    warnings.simplefilter("ignore")
    for path in parser.parse_args().paths:
        print(f"\n### {path}\n", flush=True)
        is_panel = "country" in pd.read_csv(path, nrows=0)
        (growth_at_risk if is_panel else contest)(path)
