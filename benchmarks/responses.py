"""Impulse responses beyond the battery: near a unit root, with other terms, and by sign."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.designs import LAWS, shift
from benchmarks.shared import rates, seed_from
from benchmarks.simulation import Study, by_cell, expect, grid, show, size_of
from qarstats import Breaks, CovariateQAR, FourierQAR, QuantileAR, QuantileARDL, Term

study = Study(__doc__)

REPS = 199
SHORT_RUN = {1: 0.0, 2: 0.3}
"""The slope of Δy[t-1], by the order."""


def polynomial(root, order):
    return [1.0, -root - SHORT_RUN[order], SHORT_RUN[order]]


def series(rng, n, root, order, law):
    """An autoregression that starts 100 dates before the sample, and before any break."""
    shocks = LAWS[law](rng, n)
    early = LAWS[law](rng, 200)[:100]
    return lfilter([1.0], polynomial(root, order), np.r_[early, shocks])[100:]


def true_response(numerator, denominator, steps=2000):
    return lfilter(numerator, denominator, np.eye(1, steps + 1)[0])


def true_half_life(response):
    last = np.flatnonzero(response >= 0.5)[-1]
    if last == len(response) - 1:
        return np.inf
    return last + (response[last] - 0.5) / (response[last] - response[last + 1])


def covers(irf, truth, steps=(1, 4, 12)):
    inside = {f"step {h}": irf.lower[h] <= truth[h] <= irf.upper[h] for h in steps}
    if irf.half_life is None:
        return inside
    lower, upper = irf.half_life_interval
    return {"half-life": lower <= true_half_life(truth) <= upper} | inside


def options(rng):
    return {"reps": REPS, "rng": seed_from(rng), "n_jobs": 1}


def thinned(cells):
    return cells[::5] if study.options.quick else cells


def covered(rng, n, root, order):
    res, same = (
        QuantileAR(series(rng, n, root, order, "Gaussian")).fit(0.5),
        options(rng),
    )
    irf = res.impulse_response(12, **same)
    rejects = res.adaptive_test(**same).pvalue <= 0.025
    agrees = np.isfinite(irf.half_life_interval[1]) == rejects
    truth = true_response([1.0], polynomial(root, order))
    return covers(irf, truth) | {"bounded if rejects": agrees}


@study.part
def coverage():
    """Coverage of the 95% interval and band, over orders 1 and 2; n = 100"""
    cells = grid(n=[100], root=[0.7, 0.97, 1.0], order=[1, 2])
    samples = study.run(covered, thinned(cells), 100)
    show(expect(rates(samples.droplevel(["n", "order"])), 0.92))


def least_squares_interval(rng, y):
    """Hansen's (1999) grid bootstrap for an AR(1), with resampled residuals."""

    def fitted(paths):
        lag, now = paths[..., :-1], paths[..., 1:]
        lag, now = lag - lag.mean(-1, keepdims=True), now - now.mean(-1, keepdims=True)
        spread = (lag**2).sum(-1)
        root = (lag * now).sum(-1) / spread
        resid = now - root[..., None] * lag
        return root, np.sqrt((resid**2).sum(-1) / (len(y) - 3) / spread), resid

    estimate, error, resid = fitted(y)
    roots = estimate + error * np.linspace(-3.0, 5.0, 17)
    shocks = rng.choice(resid, (399, len(y)))
    shocks[:, 0] = y[0] - y.mean()
    ends = []
    for root in roots:
        estimates, errors, _ = fitted(lfilter([1.0], [1.0, -root], shocks))
        critical = np.quantile(
            (estimates - root) / errors, [0.975, 0.025], method="weibull"
        )
        ends.append(critical - (estimate - root) / error)
    return [np.interp(0.0, np.maximum.accumulate(e), roots) for e in np.transpose(ends)]


def lengths(rng, law):
    """Both intervals end at 1 at most, and ours is that of the half-life, as a root."""
    y = series(rng, 200, 0.9, 1, law)
    irf = QuantileAR(y).fit(0.5).impulse_response(1, **options(rng) | {"reps": 399})
    ours = 0.5 ** (1.0 / np.array(irf.half_life_interval))
    theirs = np.minimum(least_squares_interval(rng, y), 1.0)
    return {"ours": np.ptp(ours), "least squares": np.ptp(theirs)}


@study.part
def length():
    """The median length of the 95% interval for a root of 0.9, n = 200"""
    table = by_cell(study.run(lengths, grid(law=["Gaussian", "t(3)"]), 150)).median()
    show(table.assign(ratio=table["ours"] / table["least squares"]))


def recursion(step, shocks):
    y = [5.0]
    for shock in shocks:
        y.append(step(y[-1], shock))
    return np.array(y[101:])


def skewed_garch(rng, n):
    shocks, variance = LAWS["skewed"](rng, n).tolist(), 1.0
    for t, z in enumerate(shocks):
        shocks[t] = z * variance**0.5
        variance = 0.05 + 0.1 * shocks[t] ** 2 + 0.85 * variance
    return np.array(shocks)


def with_level(law):
    return lambda rng, n: recursion(
        lambda y, u: 0.5 + 0.9 * y + (0.1 + 0.15 * abs(y)) * u, LAWS[law](rng, n + 100)
    )


def random_slope(rng, n):
    return recursion(lambda y, u: u + (0.7 + 0.35 * u) * y, rng.random(n + 100))


def calming(rng, n, root):
    """In mid-sample the shocks fall to 0.4 of their size."""
    return lfilter(
        [1], [1, -root], np.repeat([2.5, 1.0], n // 2) * rng.standard_normal(n)
    )


def falling_mean(rng, n):
    return calming(rng, n, 0.5) + np.repeat([3.0, 0.0], n // 2)


ALIKE = {
    "mean and volatility fall": falling_mean,
    "skewed, unit root": lambda rng, n: series(rng, n, 1.0, 2, "skewed"),
    "skewed GARCH": lambda rng, n: lfilter([1], [1, -0.9], skewed_garch(rng, n)),
    "skewed volatility with the level": with_level("skewed"),
    "random slope": random_slope,
}


def disagreements(rng, process):
    """The last process is the first, with the shocks of a regressor that calms too."""
    if process in ALIKE:
        res, impulse = QuantileAR(ALIKE[process](rng, 200)).fit(0.5), None
    else:
        x = calming(rng, 200, 0.8)
        y = falling_mean(rng, 200) + lfilter([0.0, 0.5], [1.0, -0.5], x)
        model = CovariateQAR.from_formula("y ~ lag(x)", {"y": y, "x": x})
        res, impulse = model.fit(0.5), "x"
    found = {
        by: res.impulse_response(8, impulse=impulse, by=by, **options(rng))
        for by in ("sign", "size")
    }
    return {by: irf.equality_test.pvalue <= 0.05 for by, irf in found.items()}


@study.part
def size():
    """Rejections where the mean responses agree, but perhaps not the quantiles'; n = 200"""
    cells = grid(process=[*ALIKE, "a regressor's shocks"])
    show(size_of(rates(study.run(disagreements, thinned(cells), 200))))


def projected(rng, law, trend):
    """Under these symmetric laws, every projection of a walk has the response 1."""
    res = QuantileAR(series(rng, 100, 1.0, 1, law), trend=trend).fit([0.1, 0.5])
    inside = {}
    for by in ("sign", "size", "quantile"):
        irf = res.impulse_response(by=by, reps=1, rng=0)
        inside |= (
            ((irf.lower <= 1.0) & (irf.upper >= 1.0)).loc[20].rename(str).to_dict()
        )
    return inside


@study.part
def projections():
    """Coverage of the projections' 95% bands at step 20 of a random walk, n = 100"""
    cells = grid(law=["Gaussian", "GARCH"], trend=["c"])
    cells += grid(law=["Gaussian"], trend=["ct"])
    show(expect(rates(study.run(projected, cells, 200)), 0.88))


class Above(Term):
    def columns(self, dates, y):
        return {"above": np.maximum(np.r_[np.nan, y[:-1]], 0.0)}


def threshold_step(y, shock):
    return 0.6 * y + 0.3 * np.maximum(y, 0.0) + shock


def threshold_response():
    """The mean response to a rise of one standard deviation, from 50,000 pairs of paths."""
    rng, y = np.random.default_rng(0), np.zeros(50_000)
    for _ in range(60):
        y = threshold_step(y, rng.standard_normal(len(y)))
    pair, response = np.array([y, y + 1.0]), []
    for _ in range(20):
        response.append(np.diff(pair, axis=0).mean())
        pair = threshold_step(pair, rng.standard_normal(len(y)))
    return np.array(response)


def with_feedback(rng, n):
    """x moves y by 0.5 and follows it, so the response with x held fixed is 0.9 ** h."""
    x, y = [0.0], [0.0]
    for u, v in rng.standard_normal((n + 100, 2)):
        x.append(0.5 * x[-1] - 0.1 * y[-1] + v)
        y.append(0.9 * y[-1] + 0.5 * x[-1] + u)
    return CovariateQAR(np.array(y[-n:]), pd.Series(x[-n:], name="x"))


def cointegrated(rng, n):
    x = rng.standard_normal(n + 100).cumsum()
    y = lfilter([1.0], [1.0, -0.9], 0.5 * x + rng.standard_normal(n + 100))
    return QuantileARDL(y[-n:], pd.Series(x[-n:], name="x"))


def plain(rng, n, root=0.9, law="Gaussian"):
    return series(rng, n, root, 1, law)


def from_afar(rng, n):
    return QuantileAR(plain(rng, n) + 12.0 * 0.9 ** np.arange(n))


GEOMETRIC = true_response([1.0], [1.0, -0.9])
SEASONAL = np.convolve([1.0, -0.8], np.r_[1.0, np.zeros(11), 0.3])
HARDER = {
    "a trend": (lambda rng, n: QuantileAR(plain(rng, n), trend="ct"), GEOMETRIC),
    "a start far from the mean": (from_afar, GEOMETRIC),
    "a searched wave": (
        lambda rng, n: FourierQAR(plain(rng, n) + shift(n, "k=1", 3.0)),
        GEOMETRIC,
    ),
    "a searched break": (
        lambda rng, n: QuantileAR(
            plain(rng, n) + 8.0 * (np.arange(n) > n // 2), terms=[Breaks(1)]
        ),
        GEOMETRIC,
    ),
    "skewed volatility with the level": (
        lambda rng, n: QuantileAR(with_level("skewed")(rng, n)),
        GEOMETRIC,
    ),
    "a random slope": (
        lambda rng, n: QuantileAR(random_slope(rng, n)),
        true_response([1.0], [1.0, -0.875]),
    ),
    "MA -0.5": (
        lambda rng, n: QuantileAR(plain(rng, n, 0.95, "MA -0.5")),
        true_response([1.0, -0.5], [1.0, -0.95]),
    ),
    "a seasonal lag": (
        lambda rng, n: QuantileAR(
            lfilter([1.0], SEASONAL, rng.standard_normal(2 * n))[n:]
        ),
        true_response([1.0], SEASONAL),
    ),
    "a covariate with feedback": (with_feedback, GEOMETRIC),
    "its impulse": (with_feedback, 0.5 * GEOMETRIC),
    "an integrated regressor's impulse": (cointegrated, 0.5 * GEOMETRIC),
    "a threshold": (
        lambda rng, n: QuantileAR(
            recursion(threshold_step, rng.standard_normal(n + 100)), terms=[Above()]
        ),
        threshold_response(),
    ),
}


def harder(rng, case):
    model, truth = HARDER[case]
    impulse = "x" if case.endswith("impulse") else None
    irf = model(rng, 200).fit(0.5).impulse_response(12, impulse=impulse, **options(rng))
    inside = covers(irf, truth)
    is_told = any("lags" in note for note in irf.notes)
    return (
        {"half-life": np.nan}
        | inside
        | {"step 12, or a note": inside["step 12"] or is_told}
    )


@study.part
def terms():
    """Coverage with other terms and processes, n = 200 and a root near 0.9"""
    table = rates(study.run(harder, grid(case=list(HARDER)), 100))
    expect(table.drop("a seasonal lag"), 0.88)
    show(table)


if __name__ == "__main__":
    study.main()
