"""The order of a panel's series, which must be longer than that of one series alone.

A random walk beneath noise needs many small lags, which a criterion leaves out. That
biases each series' statistic a little, and all in one direction. In the mean of N series
chance shrinks by √N, and the bias stays.
"""

from collections.abc import Sequence
from math import log2

import numpy as np
from scipy.special import ndtri

from qarstats._notes import Note
from qarstats.bootstrap.short_run import order_is_chosen
from qarstats.regression.design import Design
from qarstats.regression.regression import row_weights

_LAGS_A_DOUBLING = 2
"""Twice as many series make the bias weigh √2 times as much. Two more lags undo that, if
the omitted ones fall by a sixth from each to the next, or faster."""


def _further_lags(design: Design) -> float:
    """White's t ratio of the sum of two more lags of Δy, which noise makes negative."""
    regression = design.at_order(design.lags + 2).observed
    (x,), n = regression.x, regression.nobs
    if n < 2 * len(x) or regression.df_resid[0] > n - len(x):
        return 0.0
    weights = row_weights(x)[0][-3:-1].sum(axis=0)
    return weights @ regression.response[0] / np.linalg.norm(weights * regression.resid)


def _pooled(designs: Sequence[Design]) -> float:
    return sum(map(_further_lags, designs)) / np.sqrt(len(designs))


def added_lags(designs: Sequence[Design]) -> int:
    """How many lags each series gets beyond its own order.

    None are needed if further lags have a positive sum: to leave those out speaks for the
    unit root. Only the sign counts, since a bias matters long before it is significant.
    """
    return round(_LAGS_A_DOUBLING * log2(len(designs))) if _pooled(designs) < 0 else 0


def lengthened(design: Design, added: int) -> Design:
    """With up to so many more lags, which replicates keep. A given order stays."""
    if not added or design.search is None or not order_is_chosen(design):
        return design
    order = min(design.lags + added, design.search.orders[-1])
    return design.at_order(order).at_chosen_order


def order_notes(own: Sequence[Design], tested: Sequence[Design]) -> list[Note]:
    """What became of the series' own orders, and whether that is enough."""
    notes = []
    if added := max(new.lags - old.lags for old, new in zip(own, tested, strict=True)):
        fact = (
            f"Each series gets up to {added} lags more than it would alone, since the "
            "small biases of short orders add up over a panel."
        )
        notes.append(Note(fact, "To keep an order, give it as lags=."))
    if len(tested) > 1 and _pooled(tested) < ndtri(0.05):
        fact = (
            "Together, the series' changes reverse more than their orders allow for, as "
            "those of random walks beneath noise do. The panel test then rejects too often."
        )
        notes.append(Note(fact, "See whether it does with more lags.", "rejected"))
    return notes
