"""What a unit-root test should say about a series that its null does not describe."""

import numpy as np

from qarstats._typing import Floats
from qarstats.inference.limits import limit
from qarstats.inference.nulls import short_run
from qarstats.inference.nulls.short_run import Changes, ShortRun
from qarstats.inference.regression.design import Design
from qarstats.inference.regression.regression import Regression, least_squares

_WHOLE, _PART = 2.6, 3.5
"""A driftless walk's t ratios pass each of these in about one sample in 100."""


def _unexplained(design: Design, values: Floats) -> Floats:
    """What the terms leave of these changes, one for each row of the regression."""
    trends = np.diff(design.columns("trend"), prepend=np.nan)
    x = np.vstack([trends, design.columns("fixed")])[:, design.rows]
    return values - least_squares(x, values) @ x


def allows_drift(design: Design) -> bool:
    """Whether the model's terms can account for a constant mean of Δy."""
    return bool(np.abs(_unexplained(design, np.ones(len(design.rows)))).mean() < 0.05)


def _ratios(shocks: Floats) -> Floats:
    """The t ratio of the mean of the first 1, 2, ... shocks.

    Its variance is that of the stretch or of the whole, whichever is larger, so that
    neither a turbulent stretch nor a run of small, skewed shocks passes for a drift.
    """
    squares = np.cumsum(shocks**2)
    share = np.arange(1, len(shocks) + 1) / len(shocks)
    return np.abs(np.cumsum(shocks)) / np.sqrt(np.fmax(squares, share * squares[-1]))


def drifts(design: Design) -> bool:
    """Whether Δy has a mean that the terms do not explain: throughout, from the start
    until some date, or from some date on.
    """
    x, change = design.observed.x[0], design.observed.response[0]
    lags = slice(len(x) - design.lags, len(x) - 1)
    shocks = _unexplained(design, change - least_squares(x, change)[lags] @ x[lags])
    forward, backward = _ratios(shocks), _ratios(shocks[::-1])
    return bool(forward[-1] > _WHOLE or max(forward.max(), backward.max()) > _PART)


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


def noise_theta(design: Design) -> float | None:
    """θ of an MA(1) in Δy, if it is -0.7 or less and fits as well as the model's lags."""
    change = _unexplained(design, design.observed.response[0])
    if change[1:] @ change[:-1] > -0.3 * change @ change:
        return None
    changes = Changes.of(design, design.y[None])
    kept = ShortRun(design.lags - 1, 0)
    if len(changes.rows(max(kept.order, 1))) < design.width + 20:
        return None
    profile, baseline = short_run.moving_averages(changes, kept, np.ones(design.length))
    best = profile.plain[0].argmin()
    fits = profile.plain[0, best] < baseline + 2.0 * (kept.own - 1)
    return float(profile.thetas[best]) if fits and profile.thetas[best] < -0.7 else None


def unit_root_notes(design: Design) -> tuple[str, ...]:
    """The caveats that every unit-root test of this design prints."""
    notes = []
    if not allows_drift(design):
        if drifts(design) or follows_a_line(design):
            notes.append(
                "The series drifts, over all or part of the sample, but the model has "
                "no trend. The verdict can be wrong either way: a drift that stops "
                "looks like a return to the mean, and one that lasts looks like a unit "
                'root. Use trend="ct".'
            )
    elif drifts(design):
        notes.append(
            "The series' rate of growth changes in a way that the model's trend cannot "
            "follow, so the verdict can be wrong either way. Consider a break in the "
            "trend."
        )
    if (theta := noise_theta(design)) is not None:
        note = (
            f"The changes look like a moving average with a coefficient of {theta:.2f}, "
            "as they do when a series is mostly noise. A small random walk beneath "
            "that noise is hard to tell from none, so the p-values are less reliable."
        )
        if not short_run.order_is_chosen(design):
            note += ' Only the default bootstrap with lags="bic" allows for this.'
        notes.append(note)
    return tuple(notes)
