"""Do forecasts, their intervals and the tests of a backtest keep their word?"""

import numpy as np
import pandas as pd
from scipy import stats
from scipy.signal import lfilter
from scipy.stats import norm

from benchmarks.shared import rates
from benchmarks.simulation import (
    Study,
    by_cell,
    expect,
    grid,
    show,
)
from qarstats import QARProcess, QuantileAR

try:
    import tsecon
except ImportError:
    tsecon = None

study = Study(__doc__)
QUANTILES, HORIZONS = np.array([0.1, 0.5, 0.9]), np.array([1, 4, 16])
CONTEST = np.array([0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95])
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
    """The share of outcomes below each forecast quantile: 200 series, 5 forecasts each"""
    table = rates(study.run(below_forecast, grid(process=list(PROCESSES)), 200))
    expect(table.filter(like="0.1"), 0.07, 0.13)
    show(table.T)


# Growth at risk: a persistent indicator lowers the series and widens its spread.

LAWS = {"Gaussian": stats.norm(), "t(5)": stats.t(5, scale=0.6**0.5)}
TAILS = np.array([0.05, 0.5])


def next_values(y, x, shocks, news):
    """One date of the economy."""
    return 0.5 * y - 0.5 * x + np.exp(0.3 * x) * shocks, 0.9 * x + 0.19**0.5 * news


def economy(rng, n, law="Gaussian"):
    x = lfilter([0.19**0.5], [1, -0.9], rng.standard_normal(n + 101))
    shocks = LAWS[law].rvs(n + 100, rng)
    y = lfilter([1], [1, -0.5], next_values(0.0, x[:-1], shocks, 0.0)[0])
    return pd.DataFrame({"y": y[100:], "x": x[101:]})


def at_risk(data, q):
    return QuantileAR(data["y"], data["x"], lags=1).fit(q)


def lowest_twentieth(rng, method, law, n, steps):
    """Each forecast is judged on 2,000 continuations of its sample."""
    if method == "direct":
        data = economy(rng, n, law)
        results, (y, x) = at_risk(data, 0.05), data.iloc[-1]
        plain = results.direct(steps, average=True).forecast().iloc[-1]
    else:
        series = lfilter([1], [1, -0.8], LAWS[law].rvs(n + 100, rng))[100:]
        results, y = QuantileAR(series).fit(0.05), series[-1]
        plain = results.forecast(steps).iloc[-1]
    paths = []
    for shocks in LAWS[law].rvs((steps, 2000), rng):
        if method == "direct":
            y, x = next_values(y, x, shocks, rng.standard_normal(2000))
        else:
            y = 0.8 * y + shocks
        paths.append(y)
    outcomes = np.mean(paths, axis=0) if method == "direct" else paths[-1]
    law_ahead = results.get_forecast(steps, method=method, average=method == "direct")
    ours, far = law_ahead.quantile([0.05, 0.01]).iloc[-1]
    row = {"below 1%": np.mean(outcomes < far)}
    for name, miss in {"5%": outcomes - ours, "plain 5%": outcomes - plain}.items():
        row[f"below {name}"] = np.mean(miss < 0)
        row[f"loss {name}"] = np.mean(miss * (0.05 - (miss < 0)))
    return row


@study.part
def tail():
    """Outcomes below the quantiles of get_forecast, and below the plain 5% quantile"""
    cells = grid(
        method=["direct", "iterated"], law=list(LAWS), n=[80, 160], steps=[1, 4]
    )
    samples = study.run(lowest_twentieth, cells, 100)
    table = rates(samples)
    expect(table[["below 5%"]], 0.035, 0.065)
    table["loss over plain"] = table.pop("loss 5%") / table.pop("loss plain 5%")
    table["standard error, below 5%"] = by_cell(samples).sem()["below 5%"]
    table.attrs.clear()
    show(table)


def closed_form(rng, law, steps, method):
    """Over the truth. The shortfall is measured from the true mean."""
    y = lfilter([1], [1, -0.5], LAWS[law].rvs(2100, rng))[100:]
    errors = (
        LAWS[law] if steps == 1 else stats.norm(0, ((1 - 0.25**steps) / 0.75) ** 0.5)
    )
    ahead = QuantileAR(y).fit(0.5).get_forecast(steps, method=method)
    mean, levels = 0.5**steps * y[-1], np.array([0.01, 0.05, 0.25, 0.5])
    z = stats.t.ppf(0.05, 5)
    shortfall = -errors.std() * norm.pdf(norm.ppf(0.05)) / 0.05
    if law == "t(5)":
        shortfall = -(0.6**0.5) * (5 + z**2) / 4 * stats.t.pdf(z, 5) / 0.05
    chances = ahead.cdf(mean + errors.ppf(levels)).iloc[-1].to_numpy() / levels
    row = {"shortfall at 5%": (ahead.expected_shortfall().iloc[-1] - mean) / shortfall}
    return row | {f"chance of {q:.0%}": p for q, p in zip(levels, chances, strict=True)}


@study.part
def accuracy():
    """The distribution's numbers over their closed forms, AR(1), n = 2,000"""
    cells = grid(law=list(LAWS), steps=[1], method=["iterated"])
    cells += grid(law=["Gaussian"], steps=[4], method=["iterated", "direct"])
    samples = by_cell(study.run(closed_form, cells, 100))
    assert (samples.mean()["shortfall at 5%"] - 1).abs().max() < 0.2
    show(samples.mean())
    print("Their standard errors:\n")
    show(samples.sem())


def interval_and_loss(ahead, truth):
    """The last row's coverage at 90% and its expected pinball loss, if ``truth`` is normal."""
    z = (ahead.quantile(CONTEST).iloc[-1].to_numpy() - truth.mean()) / truth.std()
    loss = np.mean(norm.pdf(z) + z * (norm.cdf(z) - CONTEST))
    return {
        "covers": norm.cdf(z[-1]) - norm.cdf(z[0]),
        "loss": loss,
        "error": z[0] - norm.ppf(0.05),
    }


def after_a_change(rng, n, factor):
    y = lfilter(
        [1], [1, -0.5], rng.standard_normal(n) * np.repeat([1, factor], [n - 40, 40])
    )
    results, truth = QuantileAR(y).fit(0.5), norm(0.5 * y[-1], factor)
    return {
        f"{name}, {setting}": value
        for setting in ("current", "constant")
        for name, value in interval_and_loss(
            results.get_forecast(volatility=setting), truth
        ).items()
    }


@study.part
def volatility():
    """An AR(1) whose normal shocks changed in size by a factor, 40 dates ago"""
    cells = [*grid(n=[200], factor=[1, 2.5, 0.5]), {"n": 5000, "factor": 1}]
    samples = study.run(after_a_change, cells, 200)
    table = rates(samples)
    expect(table[["covers, current"]], 0.84, 0.95)
    columns = {
        "loss over constant": table["loss, current"] / table["loss, constant"],
        "error at 5%, rms": by_cell(samples**2).mean()["error, current"] ** 0.5,
    }
    table.attrs.clear()
    show(table.filter(like="covers").assign(**columns))


def far_ahead(rng, root, trend):
    y = lfilter([1], [1, -root], rng.standard_normal(100))
    truth = norm(root**20 * y[-1], np.linalg.norm(root ** np.arange(20)))
    ahead = QuantileAR(y, lags=1, trend=trend).fit(0.5).get_forecast(20, reps=512)
    return {"covers": interval_and_loss(ahead, truth)["covers"]}


@study.part
def roots():
    """The 90% interval 20 steps ahead of an AR(1), n = 100"""
    table = rates(study.run(far_ahead, grid(root=[1.0, 0.9], trend=["c", "ct"]), 150))
    show(expect(table, 0.8, 0.95))


TIED = {
    "Poisson counts": lambda rng, y: 1.0 * rng.poisson(1 + 0.4 * y),
    "a floor": lambda rng, y: np.maximum(0.6 * y + rng.standard_normal(y.shape), 0),
    "a rate that rests": lambda rng, y: (
        y + rng.choice(np.arange(-2, 3) / 4, y.shape, p=[0.04, 0.1, 0.7, 0.12, 0.04])
    ),
}


def at_ties(rng, series, n):
    y = [np.zeros(1)]
    for _ in range(n - 1):
        y.append(TIED[series](rng, y[-1]))
    ahead = QuantileAR(np.concatenate(y), lags=1).fit(0.5).get_forecast()
    true = np.sort(TIED[series](rng, y[-1].repeat(20_000)))
    x = np.quantile(true, CONTEST, method="lower")
    errors = ahead.cdf(x).iloc[0] - np.mean(true[:, None] <= x, axis=0)
    return {
        "largest error of cdf": errors.abs().max(),
        "error of the mean, in s.d.": abs(ahead.predicted_mean.iloc[0] - true.mean())
        / true.std(),
        "s.d. over the true one": ahead.se_mean.iloc[0] / true.std(),
    }


@study.part
def ties():
    """The next value of a series with ties, beside 20,000 draws of it"""
    table = by_cell(
        study.run(at_ties, grid(series=list(TIED), n=[200, 2000]), 50)
    ).mean()
    assert table["largest error of cdf"].mean() < 0.1
    show(table)


@study.part
def value_at_risk():
    """Daily returns from 2009: pinball loss and hit rate, refitted every 250 days"""
    try:
        from arch import arch_model
        from arch.data import nasdaq, sp500
    except ImportError:
        return
    q, rows = np.array([0.01, 0.05]), {}
    for name, source in {"S&P 500": sp500, "NASDAQ": nasdaq}.items():
        r = 100 * np.log(source.load()["Adj Close"]).diff().dropna().rename("r")
        first = len(r) - 21 if study.options.quick else r.index.searchsorted("2009") - 1
        results = QuantileAR(r, lags=1).fit(q)
        test = results.backtest(
            r.index[first], refit_every=250, distribution=True, n_jobs=1
        )
        rows[name, "QuantileAR"] = [*test.loss, *test.hit_rate, np.nan, np.nan]
        for label, asymmetric in {"GARCH, t": 0, "GJR-GARCH, t": 1}.items():
            model, parts = arch_model(r, o=asymmetric, dist="t"), []
            for origin in range(first, len(r) - 1, 250):
                fit = model.fit(last_obs=origin + 1, disp="off")
                ahead = fit.forecast(start=origin)
                shocks = model.distribution.ppf(q, fit.params.iloc[-1:])
                mean, scale = ahead.mean.to_numpy(), ahead.variance.to_numpy() ** 0.5
                parts.append((mean + scale * shocks)[:250])
            rival = pd.DataFrame(np.vstack(parts)[: test.nobs], test.actual.index, q)
            verdict, hits = test.compare(rival), rival.gt(test.actual, axis=0).mean()
            rows[name, label] = [
                *verdict.by_quantile["rival_loss"],
                *hits,
                *verdict.pvalue,
            ]
    columns = [
        f"{what}, {tau}" for what in ("loss", "hit rate", "p-value") for tau in q
    ]
    show(pd.DataFrame(rows, columns).T, 4)


if __name__ == "__main__":
    study.main()
