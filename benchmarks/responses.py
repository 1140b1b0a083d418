"""Impulse responses: the coverage of bands and half-lives, and the test that they agree."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.designs import LAWS, shift
from benchmarks.shared import rates, seed_from
from benchmarks.simulation import Study, by_cell, expect, grid, show, size_of
from qarstats import Breaks, CovariateQAR, FourierQAR, QuantileAR, QuantileARDL, Term

study = Study(__doc__)

REPS = 199
SHOCKS = ["Gaussian", "t(3)", "GARCH", "break up"]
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


def covered(rng, n, root, order, law):
    res, same = QuantileAR(series(rng, n, root, order, law)).fit(0.5), options(rng)
    irf = res.impulse_response(12, **same)
    rejects = res.adaptive_test(**same).pvalue <= 0.025
    agrees = np.isfinite(irf.half_life_interval[1]) == rejects
    truth = true_response([1.0], polynomial(root, order))
    return covers(irf, truth) | {"bounded if rejects": agrees}


@study.part
def coverage():
    """Coverage of the 95% interval and band, over all designs that share two settings"""
    cells = grid(n=[100, 300], root=[0.7, 0.9, 0.97, 1.0], order=[1, 2], law=SHOCKS)
    samples = study.run(covered, thinned(cells), 40)
    for shared in (["n", "root"], ["order", "root"], ["n", "law"]):
        others = [name for name in samples.index.names if name not in shared]
        show(expect(rates(samples.droplevel(others)), 0.92))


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
    table = by_cell(study.run(lengths, grid(law=["Gaussian", "t(3)"]), 300)).median()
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


def two_speeds(is_slow):
    """Some shocks decay at 0.95, and the others at 0.6."""

    def process(rng, n):
        shocks = rng.standard_t(5, n + 100)
        slow = shocks * is_slow(shocks)
        return (
            lfilter([1], [1, -0.95], slow) + lfilter([1], [1, -0.6], shocks - slow)
        )[100:]

    return process


ALIKE = {
    "skewed": lambda rng, n: series(rng, n, 0.9, 1, "skewed"),
    "skewed, unit root": lambda rng, n: series(rng, n, 1.0, 2, "skewed"),
    "skewed GARCH": lambda rng, n: lfilter([1], [1, -0.9], skewed_garch(rng, n)),
    "volatility with the level": with_level("Gaussian"),
    "the same, skewed": with_level("skewed"),
    "random slope": random_slope,
    "MA -0.5, unit root": lambda rng, n: series(rng, n, 1.0, 1, "MA -0.5"),
    "rounded": lambda rng, n: LAWS["rounded"](rng, n).cumsum(),
}
UNLIKE = {
    "rises are slow": two_speeds(lambda u: u > 0),
    "small shocks are slow": two_speeds(lambda u: np.abs(u) < 1.3),
}


def disagreements(rng, y, kinds=("sign", "size", "quantile")):
    res = QuantileAR(y).fit()
    return {
        by: res.impulse_response(by=by, **options(rng)).equality_test.pvalue <= 0.05
        for by in kinds
    }


def linear(rng, n, root, order, law):
    return disagreements(rng, series(rng, n, root, order, law))


def other(rng, process, n):
    return disagreements(rng, UNLIKE[process](rng, n))


def in_the_mean(rng, process, n):
    return disagreements(rng, ALIKE[process](rng, n), ("sign", "size"))


@study.part
def size():
    """Rejections of the test that responses agree, where they do"""
    cells = grid(n=[100, 300], root=[0.7], order=[1], law=SHOCKS)
    cells += grid(n=[100, 300], root=[1.0], order=[2], law=SHOCKS)
    samples = study.run(linear, thinned(cells), 100).droplevel(["root", "order"])
    show(size_of(rates(samples)))


@study.part
def hard_size():
    """The same where only the mean responses agree, and not those of the quantiles"""
    show(
        size_of(
            rates(
                study.run(in_the_mean, thinned(grid(process=list(ALIKE), n=[200])), 200)
            )
        )
    )


@study.part
def power():
    """Rejections where some t(5) shocks decay at 0.95 and the others at 0.6"""
    table = rates(study.run(other, grid(process=list(UNLIKE), n=[300]), 200))
    expect(table.iloc[:1, :1], 0.7)
    show(table)


def projected(rng, root, law):
    """Under these symmetric laws, every projection has the linear response."""
    res = QuantileAR(series(rng, 200, root, 1, law)).fit([0.1, 0.5])
    truth, inside = root ** np.arange(9.0)[:, None], {}
    for by in ("sign", "size", "quantile"):
        irf = res.impulse_response(8, by=by, reps=1, rng=0)
        hits = ((irf.lower <= truth) & (truth <= irf.upper)).loc[1:].unstack()
        inside |= {f"{column}|{step}": hit for (column, step), hit in hits.items()}
    return inside


@study.part
def projections():
    """Coverage of the projections' 95% bands at 1 to 8 steps, n = 200: mean (least)"""
    table = expect(
        rates(study.run(projected, thinned(grid(root=[0.7, 1.0], law=SHOCKS)), 200)),
        0.9,
    )
    steps = table.T.groupby(lambda name: name.split("|")[0], sort=False)
    cells = steps.mean().T.map("{:.3f}".format) + steps.min().T.map(" ({:.3f})".format)
    cells.attrs = table.attrs
    show(cells)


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
    return {"half-life": np.nan} | covers(irf, truth)


def on_regressor(rng, process):
    """x is persistent, and so is its volatility. y has a root of 0.9."""
    x = series(rng, 200, 0.8, 1, "GARCH")
    surprise = np.diff(x, prepend=0.0) + 0.2 * np.r_[0.0, x[:-1]]
    effect = 0.5 * x + (process == "rises count more") * np.maximum(surprise, 0.0)
    y = lfilter([1.0], [1.0, -0.9], effect + rng.standard_normal(200))
    res = CovariateQAR(y, pd.Series(x, name="x")).fit([0.1, 0.5, 0.9])
    calls = {f"x by {by}": ("x", by) for by in ("sign", "size", "quantile")}
    return {
        name: res.impulse_response(
            impulse=impulse, by=by, **options(rng)
        ).equality_test.pvalue
        <= 0.05
        for name, (impulse, by) in (calls | {"y by sign": (None, "sign")}).items()
    }


@study.part
def regressor():
    """Rejections of the test that responses agree, with a covariate x; n = 200"""
    table = rates(
        study.run(on_regressor, grid(process=["linear", "rises count more"]), 200)
    )
    size_of(table.iloc[:1])
    show(table)


@study.part
def terms():
    """Coverage with other terms and processes, n = 200 and a root near 0.9"""
    show(expect(rates(study.run(harder, grid(case=list(HARDER)), 100)), 0.88))


if __name__ == "__main__":
    study.main()
