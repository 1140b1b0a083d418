"""PanelQAR: its intervals, its notes, and the tests of its backtests."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.simulation import (
    Study,
    by_cell,
    expect,
    grid,
    rejections,
    show,
    size_of,
)
from qarstats import PanelQAR

study = Study(__doc__)

SLOPE, PERSISTENCE = 0.5, 0.8
"""That of x, and its root."""


def countries(rng, series, dates, root=0.5, spread=0.0):
    """y on its own lag and that of x. Half of the variance of all shocks is common.

    The series' slopes in x lie evenly within ``spread`` of `SLOPE`.
    """
    length = dates + 50
    shocks, news = np.sqrt(0.5) * (
        rng.standard_normal((2, 1, length)) + rng.standard_normal((2, series, length))
    )
    x = lfilter([np.sqrt(1 - PERSISTENCE**2)], [1.0, -PERSISTENCE], news)
    slopes = SLOPE + spread * np.linspace(-1, 1, series)[:, None]
    y = lfilter([1.0], [1.0, -root], slopes * np.roll(x, 1, axis=1) + shocks)
    y += rng.standard_normal((series, 1))
    columns = {
        "country": np.repeat(np.arange(series), dates),
        "date": pd.period_range("1900Q1", periods=dates, freq="Q").take(
            np.tile(np.arange(dates), series)
        ),
    }
    return pd.DataFrame(columns | {"y": y[:, 50:].ravel(), "x": x[:, 50:].ravel()})


def model(data, formula="y ~ lag(x)"):
    return PanelQAR.from_formula(formula, data, by="country")


def shares(samples):
    rates = by_cell(samples).mean()
    rates.attrs["samples"] = int(by_cell(samples).size().min())
    return rates


def covers(rng, series, dates, root=0.5):
    options, found = {"reps": 99, "rng": rng, "n_jobs": 1}, {}
    results = model(countries(rng, series, dates, root)).fit([0.1, 0.5], **options)
    for steps, equation in {1: results, 4: results.direct(4, **options)}.items():
        ways = root ** np.arange(steps) * PERSISTENCE ** np.arange(steps)[::-1]
        true = {"y.L1": root**steps, "lag(x)": SLOPE * ways.sum()}
        for (q, name), (low, high) in equation.conf_int().iterrows():
            found[f"{name}, {steps} at {q}"] = low <= true[name] <= high
    return found


@study.part
def coverage():
    """Coverage of 95% intervals, by the steps and the quantile"""
    rates = shares(study.run(covers, grid(series=[10, 40], dates=[40, 150]), 200))
    show(expect(rates, low=0.92))
    print(f"Least {rates.min(axis=None):.3f}, mean {rates.mean(axis=None):.3f}")


def noted(rng, dates, root, spread):
    data = countries(rng, 10, dates, root, spread)
    text = " ".join(str(model(data).fit(0.5, reps=9, n_jobs=1).summary()).split())
    words = ["look integrated", "slopes differ", "volatility changes", "slow component"]
    return {each: each in text for each in words}


@study.part
def notes():
    """How often the summary of ten series has each note"""
    kinds = [(0.5, 0.0), (1.0, 0.0), (0.5, 0.5)]
    cells = [{"dates": n, "root": r, "spread": s} for n in (40, 150) for r, s in kinds]
    show(shares(study.run(noted, cells, 60)), 2)


def judged(rng, steps):
    """The right model, and two rivals that each see x through noise of their own."""
    data = countries(rng, 8, 120)
    for name in "ab":
        noise = rng.standard_normal(120) + rng.standard_normal((8, 120))
        data[name] = data["x"] + noise.ravel() / np.sqrt(2)
    right, one, other = (
        model(data, f"y ~ lag({x})")
        .fit([0.1, 0.5])
        .backtest("1915Q1", steps, method="direct", n_jobs=1)
        for x in "xab"
    )
    tests = {
        "coverage_test": right.coverage_test(reps=99, rng=rng, n_jobs=1),
        "compare": one.compare(other),
    }
    return {name: test.adjusted_pvalue.min() for name, test in tests.items()}


@study.part
def backtests():
    """Size of the tests on eight series, from 60 origins"""
    show(size_of(rejections(study.run(judged, grid(steps=[1, 4]), 100))))


if __name__ == "__main__":
    study.main()
