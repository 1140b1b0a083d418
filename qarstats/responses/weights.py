"""How each column of the regression moves after a unit change in the series.

With these weights any model is an autoregression. For a column that is linear in the
series they are exact. For any other they are those that reproduce its simulated response.
"""

from typing import NamedTuple

import numpy as np
from scipy.signal import fftconvolve, lfilter

from qarstats._typing import Bools, Floats, Ints
from qarstats.regression.block import Computed
from qarstats.regression.design import Design
from qarstats.regression.regression import to_levels

_SIMULATED_STEPS = 32
"""Later, a nonlinear column keeps its effect, unless its lag is longer."""
_MOST_SERIES = 65
"""Altered series: at the usual steps, enough for a shock at every date."""


class TermWeights(NamedTuple):
    """Of the columns that terms compute from the response."""

    values: Floats
    """Shape (columns, lags), from the first lag on."""
    simulated: Bools

    @property
    def sums(self) -> tuple[float, ...]:
        """What `Design.level_weights` would be, were it to cover every column."""
        return tuple(self.values.sum(axis=1).round(9).tolist())


def lag_weights(design: Design, terms: Floats) -> Floats:
    """The weights of all columns, shape (columns, lags), given those of the ``terms``."""
    own = design.span("response")
    weights = np.zeros((design.width, max(design.lags, terms.shape[1])))
    weights[own, : terms.shape[1]] = terms
    weights[own, 0] -= design.level_weights or 0.0
    lags = to_levels(design.lags).T
    weights[own.stop :, : design.lags] = lags[: design.width - own.stop]
    return weights


def slopes_of(coefficients: Floats, weights: Floats) -> Floats:
    """The autoregression of y that each row of coefficients in Δy amounts to."""
    slopes = coefficients @ weights
    slopes[:, 0] += 1.0
    return slopes


def term_weights(design: Design, coefficients: Floats) -> TermWeights:
    """Find the weights by altering the series; a simulation uses these coefficients."""
    if not design.names("response"):
        return TermWeights(np.zeros((0, 1)), np.zeros(0, bool))
    shock = float(design.observed.resid.std())
    weights, linear = _if_linear(design, shock)
    if not linear.all():
        simulated = _simulated(design, coefficients, shock)
        weights[~linear] = 0.0
        weights[~linear, : simulated.shape[1]] = simulated[~linear]
    reach = np.flatnonzero(np.abs(weights).max(axis=0) > 1e-9).max(initial=0)
    return TermWeights(weights[:, : reach + 1], ~linear)


def _change(design: Design, y: Floats) -> Floats:
    """How far the terms' columns move if the series is ``y``."""
    blocks = [b for b in design.having("response") if isinstance(b, Computed)]
    return np.vstack([block.compute(y) - block.values for block in blocks])


def _if_linear(design: Design, shock: float) -> tuple[Floats, Bools]:
    """What one raised value does to later rows, and which columns are linear.

    They must be declared so. The weights must also predict what raising all later values
    does, which a mean of the whole sample prevents.
    """
    dates = np.arange(design.length)
    date = design.rows[len(design.rows) // 3]
    weights = _change(design, design.y + shock * (dates == date))[:, date + 1 :] / shock
    weights = np.nan_to_num(weights)
    many = shock * (2.0 + np.sin(dates)) * (dates >= date)
    actual = _change(design, design.y + many)[:, date + 1 :]
    predicted = fftconvolve(weights, many[None, date:], axes=1)[:, : actual.shape[1]]
    blocks = [b for b in design.having("response") if isinstance(b, Computed)]
    declared = np.isin(design.names("response"), [x for b in blocks for x in b.linear])
    return weights, declared & ~(np.abs(actual - predicted) > 1e-4 * shock).any(axis=1)


def _episodes(
    design: Design, dates: Ints, shock: float, slopes: Floats, effects: Floats
) -> Floats:
    """How the terms move after a shock at the first of each row's ``dates``.

    The series and the terms are updated in turn until they agree. Each round gets at least
    one more step right, and as many as the terms' shortest lag.
    """
    impulses = np.zeros(dates.shape)
    impulses[:, 0] = shock
    for _ in range(dates.shape[1]):
        y = design.y.copy()
        y[dates] += lfilter([1.0], np.r_[1.0, -slopes], impulses)
        moves = _change(design, y)[:, dates + 1].swapaxes(0, 1)
        fed_back = np.nan_to_num(effects @ moves[..., :-1])
        if np.allclose(fed_back, impulses[:, 1:], 0.0, 1e-9 * shock):
            break
        impulses[:, 1:] = fed_back
    return moves


def _simulated(design: Design, coefficients: Floats, shock: float) -> Floats:
    """The weights that give the mean response of Koop, Pesaran and Potter (1996).

    Each date of the sample in turn gets the ``shock`` on top of its own, and the sample's
    later shocks follow. One altered series holds many such episodes, far apart.
    """
    rows, own = design.rows, design.span("response")
    steps = min(max(_SIMULATED_STEPS, 2 * int(rows[0])), len(rows) // 2)
    origins, spacing = rows[rows + steps < design.length], 2 * steps + 1
    no_terms = lag_weights(design, np.zeros((own.stop - own.start, steps)))
    slopes = slopes_of(coefficients[None], no_terms)[0, :steps]
    moves = np.full((len(origins), own.stop - own.start, steps), np.nan)
    offsets = np.random.default_rng(0).permutation(np.unique(origins % spacing))
    for offset in offsets[:_MOST_SERIES]:
        members = origins % spacing == offset
        dates = origins[members, None] + np.arange(steps)
        moves[members] = _episodes(design, dates, shock, slopes, coefficients[own])
    known = np.isfinite(moves).all(axis=1, keepdims=True)
    known = np.logical_and.accumulate(known, axis=2)
    known = known[..., : known.any(axis=0).sum()]
    mean = moves[..., : known.shape[2]].mean(axis=0, where=known) / shock
    response = lfilter([1.0], np.r_[1.0, -slopes], np.r_[1.0, coefficients[own] @ mean])
    return lfilter([1.0], response, mean)
