"""What the user of a forecast should know of its origin and its root."""

from dataclasses import replace

import numpy as np

from qarstats._notes import Note
from qarstats._typing import Floats, Ints
from qarstats._warnings import warn
from qarstats.bootstrap.diagnostics import looks_integrated
from qarstats.core.fit import Fit
from qarstats.core.parameters import regressor_names
from qarstats.data.sample import Sample
from qarstats.forecasting.iterated import FAR
from qarstats.forecasting.predictor import Predictor
from qarstats.regression.design import Design
from qarstats.terms.deterministic import Deterministic, degree

_LONG_HORIZON = 0.04
"""As a share of the rows. The root's error is of order 1 / rows, and each step adds it."""
_STATIONARY = 3.0
"""A root so many standard errors below 1 is past the Dickey-Fuller test's 5% point."""
_USE_CHANGES = "Fit the model to its changes, and forecast those."


def volatility_in_words(
    predictor: Predictor, own: Design, sample: Sample, origin: int
) -> str:
    ratio = predictor.volatility(own, np.array([origin])).item()
    counted = own.rows[own.rows <= origin].max(initial=0)
    date = sample.timeline.label(counted)
    if counted < origin:
        date += " (later dates are excluded or incomplete)"
    words = f"at {date}, recent shocks are {ratio:.2f} times their usual size"
    return words + ", which is ignored" * (predictor.option == "constant")


def wider_scenario(
    predictor: Predictor, own: Design, actual: Design, supposed: Design, origin: int
) -> list[str]:
    """A note if the error of the estimates alone widens a scenario by over a tenth."""
    s, dates = (
        predictor.volatility(own, np.array([origin])).item(),
        np.array([origin + 1]),
    )
    before, after = (
        predictor.widening(each.regressors(dates)[:, 0], s)
        for each in (actual, supposed)
    )
    if not after > 1.1 * before:
        return []
    return [
        "The scenario lies far from the usual values, where the slopes are less sure. That "
        f"alone makes its last 90% interval at least {after / before - 1:.0%} wider, and may "
        "move a quantile against its slope."
    ]


def outside_the_sample(
    predictor: Predictor, design: Design, sample: Sample, origin: int, is_scenario: bool
) -> list[str]:
    """A note that names such regressors. A scenario that is far outside also warns."""
    estimated, names = predictor.series.equation, regressor_names(design, sample.name)
    seen = _columns(estimated, estimated.rows)
    (x,) = _columns(design.given(design.y[: origin + 1]), np.array([origin + 1])).T
    low, high = seen.min(axis=1), seen.max(axis=1)
    beyond = np.maximum(low - x, x - high) / np.where(high > low, high - low, np.inf)
    beyond[design.span("trend")] = 0.0
    listed = "; ".join(
        f"{names[j]} is {x[j]:.4g}, and ran from {low[j]:.4g} to {high[j]:.4g}"
        for j in np.flatnonzero(beyond > 1e-9)
    )
    if not listed:
        return []
    note = (
        f"At {sample.timeline.label(origin)}, regressors lie outside the sample: {listed}. "
        "The distribution is extrapolated, and widened for it."
    )
    if is_scenario and beyond.max() > FAR:
        warn(f"{note} Check the units of the scenario.")
    return [note]


def _columns(design: Design, dates: Ints) -> Floats:
    """The regressors as the user wrote them, without the level taken off any."""
    return replace(design, level_weights=()).regressors(dates)


def narrow_intervals(predictor: Predictor, steps: int, name: str) -> list[str]:
    """A note if the root may be 1, and its error matters so many steps ahead."""
    rows = len(predictor.series.equation.rows)
    if steps < max(_LONG_HORIZON * rows, 2) or predictor.equation.room > _STATIONARY:
        return []
    fact = (
        f"{name!r} looks integrated. The forecast allows for the bias of its root, but if "
        "that is 1, the intervals of the later dates are still somewhat too narrow."
    )
    return [Note(fact, _USE_CHANGES)]


def false_rejections(fit: Fit) -> tuple[str, ...]:
    """A note if that bias can make a test of coverage reject."""
    if not _looks_integrated(fit):
        return ()
    fact = (
        f"{fit.response!r} looks integrated. Its estimated root then tends to be too low, "
        "so this test rejects even the right model too often."
    )
    return (Note(fact, _USE_CHANGES, only_if="rejected"),)


def _looks_integrated(fit: Fit) -> bool:
    trend = fit.specification.term(Deterministic).trend
    return looks_integrated(fit.design.y, degree(trend))
