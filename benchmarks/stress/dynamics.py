"""The tests of the dynamics under feedback, shifts, seasons, ties, gaps and covariates."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.designs import LAWS
from benchmarks.shared import seed_from
from benchmarks.simulation import expect, grid, rejections, show, size_of
from benchmarks.stress import study
from qarstats import Breaks, CovariateQAR, QuantileAR

N, BURN = 200, 60
TIME = np.arange(N)
SEASON = np.resize([1.5, -0.5, 0.5, -1.5], N)


def ar(shocks, *coefficients):
    return lfilter([1], [1, *-np.array(coefficients)], shocks)[BURN:]


def late(values, lag=1):
    return np.r_[np.zeros(lag), values[:-lag]]


def with_gaps(rng, y):
    return np.where(np.isin(TIME, rng.choice(TIME[20:-5], 6)), np.nan, y)


def few(rng):
    return {"reps": 19, "rng": seed_from(rng), "n_jobs": 1}


def no_cause(rng, case):
    """In each case, the past of x adds nothing to that of y and z."""
    u, v, w = rng.standard_normal((3, N + BURN))
    y, x, others, options = ar(u, 0.5), ar(0.5 * u + v, 0.5), {}, {"exog_lags": 4}
    match case:
        case "x follows an AR(2)":
            y, x = ar(u, 0.4, 0.4), ar(late(u), 0.4, 0.4) + 0.3 * v[BURN:]
        case "x follows a weak AR(4)":
            y = ar(u, 0.4, 0.15, 0.0, 0.15)
            x = ar(late(u), 0.4, 0.15, 0.0, 0.15) + 0.5 * v[BURN:]
        case "x averages an ARMA":
            y = ar(u - 0.6 * late(u), 0.9)
            x = lfilter([0.2], [1, -0.8], y) + 0.2 * v[BURN:]
        case "z follows x and y":
            x, others = v[BURN:], {"z": 0.7 * (u + late(v) + w)[BURN:]}
            options = {"exog_lags": 1}
        case "z moves x and y":
            y, x = ar(u + 0.5 * late(w), 0.5), ar(v + w, 0.5)
            others, options = {"z": w[BURN:]}, {"exog_lags": 2}
        case "x is a noisy z":
            z = lfilter([1], [1, -0.8], w)
            y, x = ar(u + 0.5 * late(z), 0.5), (z + 0.5 * v)[BURN:]
            others, options = {"z": z[BURN:]}, {"exog_lags": {"x": 1}}
        case "x is a noisy lag of z":
            y, x = ar(u + 0.5 * late(w, 2), 0.5), (late(w) + 0.5 * v)[BURN:]
            others, options = {"z": w[BURN:]}, {"exog_lags": 1}
        case "leads":
            options = {"exog_lags": 2, "exog_leads": 2}
        case "chosen lags":
            options = {"exog_lags": "bic"}
        case "x has a root of 0.97":
            x, options = ar(-0.8 * u + 0.6 * v, 0.97), {"exog_lags": 1}
        case "y has a unit root":
            y = ar(u, 1.0)
        case "x is a coin":
            x = 1.0 * (u + v > 0)[BURN:]
        case "both have seasons":
            y, x = y + SEASON, x + SEASON
            options |= {"seasonal": True, "period": 4}
        case "both shift":
            y, x = y + 3 * (TIME >= 80), x + 3 * (TIME >= 80)
            options |= {"terms": [Breaks()]}
        case "both shift, unmodelled":
            y, x = y + 3 * (TIME >= 80), x + 3 * (TIME >= 80)
        case "ties":
            y = np.round(2 * y) / 2
        case "gaps":
            y, options = with_gaps(rng, y), options | {"missing": "drop"}
        case "t(3)":
            y, x = (ar(rng.standard_t(3, N + BURN), 0.5) for _ in range(2))
        case "shared GARCH":
            size = np.abs(LAWS["GARCH"](rng, N + BURN))
            y, x = ar(size * np.sign(u), 0.5), ar(size * v, 0.5)
    results = CovariateQAR(y, pd.DataFrame({"x": x, **others}), **options).fit(0.5)
    return {
        "default": results.causality_test("x", **few(rng)).pvalue,
        "q = 0.1": results.causality_test("x", quantiles=0.1, **few(rng)).pvalue,
    }


CAUSALITY = [
    *("plain", "x follows an AR(2)", "x follows a weak AR(4)", "x averages an ARMA"),
    *("z follows x and y", "z moves x and y", "leads", "chosen lags"),
    *("x is a noisy z", "x is a noisy lag of z"),
    *("x has a root of 0.97", "y has a unit root", "x is a coin", "both have seasons"),
    *("both shift", "both shift, unmodelled", "ties", "gaps", "t(3)", "shared GARCH"),
]


@study.part
def causality():
    """causality_test of CovariateQAR(y, x, exog_lags=4) under true nulls, n = 200"""
    show(size_of(rejections(study.run(no_cause, grid(case=CAUSALITY), 200))))


def cause(rng, root, effect):
    u, v = rng.standard_normal((2, N + BURN))
    x = lfilter([np.sqrt(1 - root**2)], [1, -root], 0.5 * u + v)
    y, x = ar(u + effect * late(x), 0.5), pd.Series(x[BURN:], name="x")
    results = CovariateQAR(y, x, exog_lags=4).fit(0.5)
    return {"power": results.causality_test("x", **few(rng)).pvalue}


@study.part
def causality_power():
    """The same call when the last value of x moves the centre of y"""
    cells = grid(root=[0.5, 0.95], effect=[0.35])
    show(expect(rejections(study.run(cause, cells, 200)), low=0.3))


def constant_model(rng, case):
    """A model whose slopes are the same at all dates and quantiles."""
    u, v, w = rng.standard_normal((3, N + BURN))
    y = ar(u, 0.6)
    match case:
        case "shift":
            return QuantileAR(y + 3 * (TIME >= 80), terms=[Breaks()])
        case "seasons":
            return QuantileAR(y + SEASON, seasonal=True, period=4)
        case "seasons in a formula":
            data = {"y": y + SEASON, "quarter": TIME % 4}
            return QuantileAR.from_formula("y ~ C(quarter)", data)
        case "seasonal volatility":
            u[BURN:] *= np.exp(0.4 * SEASON)
            return QuantileAR(ar(u, 0.6) + SEASON, seasonal=True, period=4)
        case "ties":
            return QuantileAR(np.round(2 * y) / 2)
        case "gaps":
            return QuantileAR(with_gaps(rng, y), missing="drop")
        case "outliers":
            return QuantileAR(ar(u + 10 * (rng.random(N + BURN) < 0.01), 0.6))
        case "covariates with feedback":
            y = ar(u + 0.5 * v, 0.6)
            exog = {"x": v[BURN:] + 0.3 * late(y), "z": ar(w + late(u), 0.5)}
            return CovariateQAR(y, pd.DataFrame(exog), exog_lags=1)
        case "leads":
            return CovariateQAR(y, ar(v + late(u), 0.5), exog_lags=1, exog_leads=1)
    raise KeyError(case)


def constant_slopes(rng, case):
    results = constant_model(rng, case).fit()
    return {
        "equality": results.equality_test(**few(rng)).pvalue,
        "asymmetry": results.asymmetry_test(**few(rng)).pvalue,
        "persistence alone": results.asymmetry_test(r_matrix="y.L1", **few(rng)).pvalue,
        "stability": results.stability_test(**few(rng)).pvalue,
        "serial correlation": results.test_serial_correlation().adjusted_pvalue.min(),
    }


CONSTANT = [
    *("shift", "seasons", "seasons in a formula", "seasonal volatility", "ties"),
    *("gaps", "outliers", "covariates with feedback", "leads"),
]


@study.part
def constant_dynamics():
    """Equality, asymmetry, stability and serial correlation under true nulls, n = 200"""
    show(size_of(rejections(study.run(constant_slopes, grid(case=CONSTANT), 200))))
