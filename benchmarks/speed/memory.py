"""Every public call at ten times its usual rows, quantiles, steps and series."""

import io
import tracemalloc
from typing import NamedTuple

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from benchmarks.designs import autoregression
from benchmarks.simulation import show
from benchmarks.speed import study
from qarstats import (
    Breaks,
    CovariateQAR,
    FourierQAR,
    QuantileAR,
    QuantileARDL,
    RandomCoefQAR,
    panel_unit_root_test,
    unit_root_table,
)

BOUND = 500
"""Megabytes, beyond the data and the result."""
TESTS = [
    "adaptive_test",
    "ols_test",
    "unit_root_test",
    "ks_test",
    "cm_test",
    "rank_test",
    "nonlinear_test",
    "asymmetry_test",
    "equality_test",
    "stability_test",
]
PLAIN = [
    "summary",
    "conf_int",
    "cov_params",
    "to_frame",
    "crossings",
    "delta_squared",
    "conditional_density",
    "predict",
    "get_prediction",
    "test_serial_correlation",
    "test_normality",
    "plot_coefficients",
    "plot_conditional_quantiles",
    "plot_diagnostics",
    "plot_trend",
]


class Size(NamedTuple):
    rows: int
    quantiles: int
    steps: int
    series: int
    reps: int
    """Enough for a whole task of the engine on each of two workers."""


def monthly(size, seed, root=0.95):
    dates = pd.period_range("1400-01", periods=size.rows, freq="M")
    values = autoregression(np.random.default_rng(seed), size.rows, root, "t(4)")
    return pd.Series(values, dates, name=f"s{seed}")


def calls(size):
    """The calls by name. Each fits its own model, so that it finds nothing cached."""
    y, x, walk = monthly(size, 0), monthly(size, 1, 0.5), monthly(size, 2, 1.0)
    q, steps = np.linspace(0.05, 0.95, size.quantiles), size.steps
    drawn, origin = {"reps": size.reps, "rng": 0, "n_jobs": 2}, y.index[-10 * steps]
    panel = pd.concat([monthly(size, seed) for seed in range(size.series)], axis=1)

    def fit():
        return QuantileAR(y, seasonal=True).fit(q)

    def joint():
        return CovariateQAR(y, x, exog_lags=4).fit(q)

    def ardl():
        return QuantileARDL(y + walk, walk).fit(q)

    tenth = panel.iloc[: max(size.rows // 10, 100)]
    return {
        **{name: lambda n=name: getattr(fit(), n)(**drawn) for name in TESTS},
        **{name: lambda n=name: getattr(fit(), n)() for name in PLAIN},
        "ks_test, moments": lambda: fit().ks_test(method="moments", **drawn),
        "ks_test, asymptotic": lambda: fit().ks_test(method="asymptotic"),
        "el_test": lambda: fit().el_test(0.95, **drawn),
        "el_confint": lambda: QuantileAR(y).fit(q).el_confint(**drawn),
        "sup_wald_test": lambda: joint().sup_wald_test("const = 0", **drawn),
        "causality_test": lambda: joint().causality_test("s1", **drawn),
        "frequency_test": lambda: FourierQAR(y).fit(q).frequency_test(**drawn),
        "200 frequencies": lambda: (
            FourierQAR(y, frequency=np.arange(1, 201) / 40, seasonal=True)
            .fit(q)
            .adaptive_test(**drawn)
        ),
        "five breaks": lambda: (
            QuantileAR(y, terms=[Breaks(5)]).fit(q).ols_test(**drawn)
        ),
        "robust-bic": lambda: QuantileAR(y, lags="robust-bic").fit(q).ols_test(**drawn),
        "RandomCoefQAR": lambda: RandomCoefQAR(y, lags=4).fit(q).summary(),
        "local_power": lambda: fit().local_power([5, 10], adaptive=True),
        "plot_rolling_persistence": lambda: fit().plot_rolling_persistence(
            size.rows // 4
        ),
        "forecast": lambda: fit().forecast(steps, rng=0),
        "plot_forecast": lambda: fit().plot_forecast(steps, rng=0),
        "simulate": lambda: fit().simulate(steps, repetitions=10_000, rng=0),
        "predict, dynamic": lambda: fit().predict(origin, dynamic=True, rng=0),
        "get_forecast": lambda: fit().get_forecast(steps, rng=0).summary_frame(),
        "get_forecast, direct": lambda: (
            fit().get_forecast(steps, method="direct", rng=0).summary_frame()
        ),
        "direct": lambda: fit().direct(steps, **drawn).summary(),
        "backtest": lambda: fit().backtest(origin, rng=0, n_jobs=2).summary(),
        "backtest, iterated": lambda: fit().backtest(
            y.index[-steps - 5], steps, rng=0, n_jobs=2
        ),
        "backtest, direct": lambda: fit().backtest(origin, steps, method="direct"),
        **{
            f"impulse_response, by={by}": lambda by=by: fit().impulse_response(
                steps, by=by, **drawn
            )
            for by in (None, "sign", "size", "quantile")
        },
        "save": lambda: fit().save(io.BytesIO()),
        "QuantileARDL.summary": lambda: ardl().summary(),
        "cointegration_test": lambda: ardl().cointegration_test(**drawn),
        "long_run_conf_int": lambda: ardl().long_run_conf_int(**drawn),
        "long_run_equality_test": lambda: ardl().long_run_equality_test(**drawn),
        "unit_root_table": lambda: unit_root_table(tenth, q=q, **drawn).summary(),
        "panel_unit_root_test": lambda: panel_unit_root_test(tenth, q=q, **drawn),
    }


def megabytes_beyond_result(call):
    """The most that a call holds at once, less what it returns; NaN if it names a limit."""
    tracemalloc.start()
    try:
        _result = call()
    except ValueError as error:
        if "The limit for" not in str(error):
            raise
        return np.nan
    finally:
        kept, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        plt.close("all")
    return (peak - kept) / 1e6


@study.part
def memory():
    """Megabytes beyond data and result: 7,000 rows, 90 quantiles, 200 steps, two workers"""
    matplotlib.use("agg")
    if study.options.quick:
        work = {name: calls(Size(150, 3, 2, 2, 19))[name] for name in TESTS[:3]}
    else:
        work = calls(Size(7000, 90, 200, 200, 39))
    peaks = pd.Series(
        {name: megabytes_beyond_result(call) for name, call in work.items()}
    )
    show(peaks.sort_values(ascending=False).to_frame("MB"), 0)
    print("nan: refused, with a limit named.")
    assert peaks.max() <= BOUND, f"{peaks.idxmax()} holds {peaks.max():.0f} MB."
