"""What a unit-root test should say about a series that its null does not describe."""

import numpy as np

from qarstats._notes import Note
from qarstats._typing import Floats
from qarstats.bootstrap import limit, short_run
from qarstats.bootstrap.diagnostics import allows_drift, drifts, unexplained
from qarstats.bootstrap.short_run import THETAS, Changes, ShortRun
from qarstats.dynamics.residuals import default_lags, short_order_notes
from qarstats.regression.design import Design
from qarstats.regression.regression import (
    Regression,
    least_squares,
    least_squares_statistic,
)

_FAR = 3.0
"""The standard deviations beyond which a stationary series seldom starts."""
_BEYOND_DOUBT = -5.0
"""A Dickey-Fuller t ratio with a p-value near 0.0001, even beside a trend."""


def follows_a_line(design: Design) -> bool:
    """Whether a line explains nearly all that the terms leave of the level, and the
    series returns to it. The mean of Δy can then be too small for `drifts` to see.
    """
    regression = design.observed
    line, x = regression.rows.astype(float), regression.x[0]

    def spread(columns: Floats) -> float:
        return float(np.var(x[-1] - least_squares(columns, x[-1]) @ columns))

    deterministic = x[: regression.n_deterministic]
    if spread(np.vstack([deterministic, line])) > 0.15 * spread(deterministic):
        return False
    columns = np.vstack([line, x])[None]
    trending = Regression(columns, regression.response, design.lags, regression.rows)
    t = trending.effects[0, -1] / trending.resid.std()
    return bool(limit.tabulated(1).cdf(t, 1.0) < 0.05)


def _net_level(design: Design) -> Floats:
    """y[t-1], net of the deterministic terms."""
    (x,) = design.observed.x
    deterministic = x[: design.n_deterministic]
    return x[-1] - least_squares(deterministic, x[-1]) @ deterministic


def is_mostly_noise(design: Design) -> bool:
    """Whether the series, net of the deterministic terms, has an autocorrelation below ½."""
    level = _net_level(design)
    return bool(level[1:] @ level[:-1] < 0.5 * level @ level)


def starts_far(design: Design) -> bool:
    """Whether the first twentieth of the sample lies far from where its last two thirds
    settle, net of the deterministic terms.

    That is how a drift that fades out looks, and also a return from a great distance.
    """
    level = _net_level(design)
    start, later = level[: len(level) // 20 + 1], level[len(level) // 3 :]
    return bool(abs(start.mean() - later.mean()) > _FAR * later.std())


def _noise_theta(design: Design) -> float | None:
    """θ of an MA(1) in Δy, if it is -0.7 or less and fits as well as the model's lags."""
    change = unexplained(design, design.observed.response[0])
    if change[1:] @ change[:-1] > -0.3 * change @ change:
        return None
    changes = Changes.of(design, design.y[None])
    kept = ShortRun(design.lags - 1, 0)
    if len(changes.rows(max(kept.order, 1))) < design.width + 20:
        return None
    table = short_run.arma_deviances(changes, kept, THETAS, np.ones(design.length))
    best = table[0].argmin()
    fits = table[0, best] < table[-1, 0] + 2.0 * (kept.own - 1)
    return float(THETAS[best]) if fits and THETAS[best] < -0.7 else None


def beyond_doubt(design: Design) -> bool:
    """Whether least squares rejects the unit root by far, also with many more lags."""
    regression = design.at_order(design.lags + default_lags(design)).observed
    if regression.nobs < 2 * regression.x.shape[1]:
        return False
    return bool(least_squares_statistic(regression, "t").item() < _BEYOND_DOUBT)


def _drift_notes(design: Design) -> tuple[Note, ...]:
    has_trend = allows_drift(design)
    if not has_trend and (drifts(design) or follows_a_line(design)):
        fact = (
            "The series drifts, over all or part of the sample, but the model has no "
            "trend. The verdict can be wrong either way: a drift that stops looks like "
            "a return to the mean, and one that lasts looks like a unit root."
        )
        return (Note(fact, 'Use trend="ct".'),)
    if has_trend and drifts(design):
        fact = (
            "The series' rate of growth changes in a way that the model's trend cannot "
            "follow, so the verdict can be wrong either way."
        )
        return (Note(fact, "Consider a break in the trend."),)
    if starts_far(design):
        fact = (
            "The series starts far from where it settles. A unit root with a drift "
            "that fades out looks the same, and no test can tell the two apart."
        )
        advice = "See whether the verdict stands without the early dates."
        return (Note(fact, advice, only_if="rejected"),)
    return ()


def _noise_notes(design: Design) -> tuple[Note, ...]:
    if (theta := _noise_theta(design)) is None:
        return ()
    fact = (
        f"The changes look like a moving average with a coefficient of {theta:.2f}, as "
        "they do when a series is mostly noise. A small random walk beneath that noise "
        "is hard to tell from none, so the p-values are less reliable."
    )
    advice = 'Only the default bootstrap with lags="bic" allows for this.'
    is_chosen = short_run.order_is_chosen(design)
    return (Note(fact, "" if is_chosen else advice, only_if="rejected"),)


def _power_notes(design: Design) -> tuple[Note, ...]:
    """If the order is chosen, replicates may imitate noise, and a t of -7 be ordinary."""
    t = least_squares_statistic(design.observed, "t").item()
    is_chosen = short_run.order_is_chosen(design)
    if not (is_chosen and t < _BEYOND_DOUBT and is_mostly_noise(design)):
        return ()
    fact = (
        "The series looks like noise around its mean or trend, but the test cannot rule "
        "out a small random walk beneath that noise, so it has little power here."
    )
    advice = f"If you can rule that out, fix the order: lags={design.lags}."
    return (Note(fact, advice, only_if="not rejected"),)


def _residual_notes(design: Design) -> tuple[Note, ...]:
    """The residuals of least squares sum to zero, up to the digits that a file keeps."""
    if abs(np.nanmean(design.y)) > 1e-5 * np.nanstd(design.y):
        return ()
    fact = (
        "The series has a mean of zero, as a regression's residuals do. If it holds "
        "those of one persistent series on others, the p-value is too small, and no "
        "evidence of cointegration."
    )
    advice = "For that, use QuantileARDL(y, x).fit().cointegration_test()."
    return (Note(fact, advice, only_if="rejected"),)


def unit_root_notes(design: Design) -> tuple[Note, ...]:
    """All that could overturn a unit-root test's verdict on this design."""
    doubts = short_order_notes(design) + _residual_notes(design)
    doubts += _noise_notes(design) + _power_notes(design)
    return _drift_notes(design) + (() if doubts and beyond_doubt(design) else doubts)
