"""What a forecast's user should know about the series."""

import numpy as np

from qarstats._notes import Note
from qarstats.bootstrap.diagnostics import looks_integrated
from qarstats.core.fit import Fit
from qarstats.terms.deterministic import Deterministic, degree

_TIED_SHARE, _LEAST_TIES = 0.1, 5
"""Smoothing moves about half of a value's share past it, here five points of probability.
Fewer ties than these occur by chance in a short, rounded series."""
_RESTING_SHARE = 0.25
"""Rounding alone leaves a slow series, such as unemployment, unchanged nearly so often."""
_LONG_HORIZON = 0.04
"""As a share of the rows. The root's bias is of order 1 / rows, and each step adds it."""
_USE_CHANGES = "Fit the model to its changes, and forecast those."


def ties(fit: Fit) -> list[str]:
    """A note if single values have a probability, which a smooth law cannot give them."""
    y, rows = fit.design.y, fit.design.rows
    values, counts = np.unique(y[rows], return_counts=True)
    if counts.max() >= max(_TIED_SHARE * len(rows), _LEAST_TIES):
        state, count = f"equals {values[counts.argmax()]:g}", counts.max()
    else:
        state, count = "is unchanged", np.sum(y[rows] == y[rows - 1])
        if count < max(_RESTING_SHARE * len(rows), _LEAST_TIES):
            return []
    fact = (
        f"{fit.response!r} {state} at {count / len(rows):.0%} of the dates. The smooth "
        "distribution spreads such ties out, even past a floor, so probabilities at or "
        "near them can be far off."
    )
    advice = "Count the paths of simulate instead, rounded as the series is."
    return [Note(fact, advice)]


def narrow_intervals(fit: Fit, steps: int) -> list[str]:
    """A note if the root's downward bias matters so many steps ahead."""
    if steps < max(_LONG_HORIZON * fit.nobs, 2) or not _looks_integrated(fit):
        return []
    fact = (
        f"{fit.response!r} looks integrated. Its estimated root then tends to be too low, "
        "and the intervals of the later dates too narrow."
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
