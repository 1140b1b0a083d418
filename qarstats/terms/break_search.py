"""Date breaks by least squares, in a batch of regressions.

Breaks are added one at a time, and dated again beside the others until none moves (Bai
1997). A single date then has the least sum of squares. Several nearly always have it, but
may rest where only a move of two at once would lower it.
"""

from math import ceil, log
from typing import NamedTuple

import numpy as np

from qarstats._typing import Bools, Floats, Ints
from qarstats.regression.regression import explained
from qarstats.terms.break_regimes import Regimes

_NEIGHBOURS = 2
"""How many of the nearest breaks are dated again after one has moved.

That is all of them up to three breaks, and keeps the work linear in their number.
"""


class Wanted(NamedTuple):
    least: int
    most: int
    trim: float
    """The least share of the rows that each regime keeps."""
    date_price: float
    """As how many coefficients Schwarz's criterion counts a date."""

    def regime(self, nobs: int, lags: int) -> int:
        """The fewest rows of a regime: its share, and three more than its pulses."""
        return max(ceil(self.trim * nobs), lags + 3)


def _allowed(edges: Ints, regime: int, still_due: int) -> Bools:
    """The rows at which a break leaves each regime its size, and room for those due."""
    lengths, rows = np.diff(edges), np.arange(edges[0, -1])
    before = rows - np.repeat(edges[:, :-1], lengths.ravel()).reshape(len(edges), -1)
    after = np.repeat(edges[:, 1:], lengths.ravel()).reshape(len(edges), -1) - rows
    allowed = np.minimum(before, after) >= regime
    if still_due:
        room = np.maximum(lengths // regime - 1, 0).sum(axis=1, keepdims=True)
        used = (before + after) // regime + 1 - before // regime - after // regime
        allowed &= room - used >= still_due
    return allowed


def _gains(regimes: Regimes, others: Ints, regime: int, still_due: int = 0) -> Floats:
    """What one more break explains at each row; -1 where it is not allowed."""
    allowed = _allowed(regimes.edges(others), regime, still_due)
    return np.where(allowed, explained(*regimes.products(others)), -1.0)


def _unsettle(unsettled: Bools, found: Ints, members: Ints, moved: Ints | int) -> None:
    """Mark the breaks near the one that each of the members has just placed."""
    distance = np.abs(found[members] - found[members, moved, None])
    nearest = np.argsort(distance, axis=1, kind="stable")[:, 1 : 1 + _NEIGHBOURS]
    unsettled[members[:, None], nearest] = True


def _settle(regimes: Regimes, found: Ints, unsettled: Bools, regime: int) -> None:
    """Date the unsettled breaks again, in place, while that lowers the sum of squares."""
    while len(members := np.flatnonzero(unsettled.any(axis=1))):
        each, which = np.arange(len(members)), unsettled[members].argmax(axis=1)
        unsettled[members, which] = False
        others, current = found[members], found[members, which]
        others[each, which] = regimes.nobs
        gains = _gains(regimes.take(members), others, regime)
        best = gains.argmax(axis=1)
        moves = gains[each, best] > gains[each, current] + 1e-9 * gains[each, best]
        found[members[moves], which[moves]] = best[moves]
        _unsettle(unsettled, found, members[moves], which[moves])


def _count(resid: Floats, parameters: float) -> Ints:
    """How many breaks Schwarz's criterion keeps; ``resid`` is (counts, problems, rows).

    The likelihood is Student's with 4 degrees of freedom, so that one large shock is not
    yet a break.
    """
    scale = np.abs(resid[-1]).mean(axis=1, keepdims=True)
    fit = 5.0 * np.log1p((resid / scale) ** 2 / 4.0).sum(axis=2)
    price = parameters * log(resid.shape[2]) * np.arange(len(resid))
    return (fit + price[:, None]).argmin(axis=0)


def search(regimes: Regimes, wanted: Wanted, lags: int) -> Ints:
    """Each problem's break rows in ascending order, and then ``nobs`` for those it lacks."""
    size, nobs = len(regimes.columns), regimes.nobs
    regime, members = wanted.regime(nobs, lags), np.arange(size)
    found = np.full((size, wanted.most), nobs)
    unsettled, by_count = np.zeros(found.shape, bool), [found.copy()]
    for j in range(wanted.most):
        due = max(wanted.least - j - 1, 0)
        gains = _gains(regimes.take(members), found[members], regime, due)
        has_room = gains.max(axis=1, initial=-1.0) >= 0
        members = members[has_room]
        found[members, j] = gains[has_room].argmax(axis=1)
        _unsettle(unsettled, found[:, : j + 1], members, j)
        if not due:
            _settle(regimes, found[:, : j + 1], unsettled, regime)
        by_count.append(found.copy())
        if not len(members):
            break
    if wanted.least < wanted.most:
        resid = np.array([regimes.fitted(each)[:, -1].copy() for each in by_count])
        counts = _count(
            resid, regimes.by_regime + regimes.has_pulse + wanted.date_price
        )
        found = np.array(by_count)[counts, np.arange(size)]
    return np.sort(found, axis=1)
