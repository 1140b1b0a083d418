"""What could overturn a verdict of cointegration."""

from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc, ndtri
from scipy.stats import chi2, ttest_1samp

from qarstats._notes import Note
from qarstats._typing import Floats
from qarstats.bootstrap.diagnostics import (
    allows_drift,
    drifts,
    looks_integrated,
    rough_critical_value,
)
from qarstats.bootstrap.short_run import THETAS, deviances
from qarstats.cointegration.null import (
    in_differences,
    marginal_regressions,
)
from qarstats.dynamics.residuals import more_lags, short_order_notes
from qarstats.regression.block import Block
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression, least_squares, row_weights
from qarstats.regression.volatility import level_effect, scale_path
from qarstats.terms.distributed_lags import (
    ROOM,
    block_of,
    level_columns,
    longest_order,
    losses_by_order,
    with_block,
)

_LEVEL, _BEYOND_DOUBT = 0.05, 0.001
_WANDERS = 1.0
"""About the 10% value of the likelihood ratio for θ = -1 (Davis and Dunsmuir 1996)."""


def _levels_pvalue(design: Design) -> float:
    """Do the x[t-1] add to y[t-1]? If y is stationary, their Wald test is chi-squared."""
    regression = design.observed
    levels = level_columns(design, regression)[:-1]
    others = np.delete(regression.x[0], levels, axis=0)
    change = regression.response[0]
    rest = change - least_squares(others, change) @ others
    gain = rest.var() / regression.resid.var() - 1.0
    return chi2.sf(gain * regression.df_resid[0], len(levels))


def stationary_by_itself(design: Design) -> bool:
    """Whether y, if it adjusts, does so to a value without a unit root.

    That is so if the regressors' levels do not matter. If y does not look integrated,
    they must matter beyond doubt, and give it a long-run value that does. A series
    that grows, in a model without a trend, has no such value.
    """
    pvalue, degree = _levels_pvalue(design), int(allows_drift(design))
    if (
        not degree
        and ttest_1samp(design.observed.response[0], 0.0).pvalue < _BEYOND_DOUBT
    ):
        return False
    if looks_integrated(design.y, degree):
        return pvalue > _LEVEL
    regression = design.observed
    slopes = least_squares(regression.x[0], regression.response[0])
    target = slopes[level_columns(design, regression)[:-1]] @ block_of(design).observed
    return pvalue > _BEYOND_DOUBT or not looks_integrated(target, degree)


def _t_ratios(regression: Regression) -> Floats:
    """White's, since volatility that the series share would inflate the usual ones."""
    weights, _ = row_weights(regression.x[0])
    variance = regression.resid**2 @ (weights**2).T * regression.nobs
    variance /= regression.df_resid[:, None]
    return regression.response @ weights.T / np.sqrt(np.fmax(variance, 1e-300))


class Adjusting(NamedTuple):
    """Which series correct a gap in their own equations, given the past alone."""

    response: bool
    regressors: list[str]
    noisy: list[str]
    """The regressors that may do so only because they are measured with noise."""


def who_adjusts(design: Design) -> Adjusting:
    """A regressor does if both its own level and that of y pass the critical value of a
    test of cointegration; the first alone would hold for any stationary regressor. Once
    that shows a relation, the t ratio in the equation of y is normal.

    Noise makes a regressor's changes reverse, and seem to correct the gap.
    """
    block = block_of(design)
    lags = max(design.lags - 1, max(block.orders) - 1, 1)
    marginal = marginal_regressions(design, lags)
    if marginal.nobs < 2 * marginal.x.shape[1]:
        return Adjusting(True, [], [])
    ratios, first = _t_ratios(marginal), len(design.columns("trend", "fixed"))
    evidence = np.maximum(np.diag(ratios[1:, first:]), -np.abs(ratios[1:, -1]))
    changes = marginal.response[1:] - marginal.response[1:].mean(axis=1, keepdims=True)
    products = changes[:, 1:] * changes[:, :-1]
    reverse = products.sum(axis=1) < ndtri(_LEVEL) * np.linalg.norm(products, axis=1)
    return Adjusting(
        bool(ratios[0, -1] < ndtri(_LEVEL)),
        list(compress(block.regressors, evidence < rough_critical_value(design))),
        list(compress(block.regressors, reverse & (evidence < ndtri(_LEVEL / 2)))),
    )


STATIONARY = Note(
    "The series looks stationary by itself: it returns to a level or trend of its own, "
    "whatever the regressors do in the long run.",
    "Check that with QuantileAR(y).fit().adaptive_test().",
    only_if="rejected",
)


def regressor_notes(adjusting: Adjusting) -> tuple[Note, ...]:
    """What a test of adjustment says if a regressor adjusts."""
    if not adjusting.regressors:
        return ()
    name, remedy = ", ".join(adjusting.regressors), adjusting.regressors[0]
    advice = f"Make {remedy} the response, and test again."
    powerless = Note(
        f"It is the regressor {name} that adjusts, so the series may be cointegrated all "
        "the same: this equation has no power to show that.",
        advice,
        only_if="not rejected",
    )
    if adjusting.response:
        fact = (
            f"The regressor {name} adjusts too. The speed of adjustment then tells only "
            "part of the return to the long run, and the slopes' intervals are "
            "approximate."
        )
        return powerless, Note(fact, only_if="rejected")
    fact = (
        f"It is the regressor {name} that adjusts. The series may only seem to, since "
        "their shocks are correlated."
    )
    return powerless, Note(fact, advice, only_if="rejected")


def noise_notes(adjusting: Adjusting) -> tuple[Note, ...]:
    if not adjusting.noisy:
        return ()
    fact = (
        f"The regressor {', '.join(adjusting.noisy)} looks as if measured with noise: its "
        "changes reverse, and it moves back to the series. That can pass for adjustment, so "
        "the p-value may be too small."
    )
    return (Note(fact, only_if="rejected"),)


def _needed_order(design: Design, regressor: int) -> int | None:
    """The longer order that F tests favour most, if one passes Bonferroni's bound.

    They look twice as far as the search does, if the rows allow.
    """
    block = block_of(design)
    orders, least = list(block.orders), block.orders[regressor]
    for most in range(2 * longest_order(design), least, -1):
        orders[regressor] = most
        wide = with_block(design, block.at_orders(tuple(orders)))
        if len(wide.rows) >= ROOM * wide.width:
            losses = losses_by_order(wide, regressor, least)
            added = np.arange(1, len(losses))
            left = len(wide.rows) - design.width - added
            ratios = (losses[0] / losses[1:] - 1.0) * left / added
            pvalues = fdtrc(added, left, ratios)
            if pvalues.min() < _LEVEL / (len(added) * len(orders)):
                return least + int(added[pvalues.argmin()])
            break
    return None


def pass_through_notes(design: Design) -> tuple[Note, ...]:
    """Whether changes of x still move y at lags that the equation leaves out."""
    block = block_of(design)
    needed = {name: _needed_order(design, j) for j, name in enumerate(block.regressors)}
    if not (late := [name for name, order in needed.items() if order]):
        return ()
    orders = {
        name: needed[name] or order
        for name, order in zip(block.regressors, block.orders, strict=True)
    }
    fact = (
        f"Changes in {', '.join(late)} seem to pass through to the series later than the "
        "model's lags reach. That can pass for adjustment, so the p-value may be too small."
    )
    advice = f"See whether the verdict stands with exog_lags={orders}."
    return (Note(fact, advice, only_if="rejected"),)


def _gap_wanders(design: Design) -> bool:
    """Whether the equation fits clearly better with a random walk for its intercept.

    In differences its errors are then a moving average, whose θ is -1 under cointegration
    and above -1 without. So this tests the opposite null, by the likelihood ratio.
    """
    regression, rows = design.observed, design.rows
    columns = np.diff(np.vstack([regression.x[0], regression.response]))
    scale = scale_path(regression.resid[0], rows, design.length)[rows[1:]]
    steps = np.arange(len(scale))
    fits = deviances(columns, steps, regression.n_deterministic, THETAS, scale)[-1]
    return bool(fits[-1] - fits.min() > _WANDERS)


def null_notes(design: Design) -> tuple[Note, ...]:
    """What the sample shows that the null process may lack."""
    restricted, notes = in_differences(design), [*short_order_notes(design)]
    notes += pass_through_notes(design)
    drift = Block("fixed", ("drift",), np.ones((1, design.length)))
    if drifts(replace(restricted, blocks=(*restricted.blocks, drift))):
        fact = (
            "The series' rate of growth changes in a way that the regressors' changes do "
            "not explain. A drift that stops can pass for adjustment."
        )
        advice = 'See whether the verdict stands with terms=[Breaks(kind="trend")].'
        notes.append(Note(fact, advice, only_if="rejected"))
    if _gap_wanders(design):
        fact = (
            "The gap to the long run is better fitted as a random walk beneath noise, whose "
            "changes are a negative moving average. That can pass for adjustment, so the "
            "p-value may be too small."
        )
        lags = more_lags(design)
        advice = (
            f"See whether the verdict stands with lags={lags} and exog_lags={lags}."
        )
        notes.append(Note(fact, advice, only_if="rejected"))
    return tuple(notes)


def outer_quantile_notes(design: Design) -> tuple[Note, ...]:
    """What could overturn a rejection away from the median."""
    if not level_effect(design.observed):
        return ()
    fact = (
        "The size of the shocks moves with the level of the series. That alone gives the "
        "outer quantiles an adjustment, with or without cointegration."
    )
    return (Note(fact, "Go by cointegration_test().", only_if="rejected"),)
