"""One unit-root statistic for many series: the mean of theirs, on a common scale.

A replicate swaps the shocks of all series for their mirror images at the same dates, or
blocks of dates. That keeps their dependence wherever they overlap, in an unbalanced
panel too.

One coin a date keeps only the dependence at the same date (Smeekes and Urbain 2014). One
coin for a block of dates keeps it at short lags too, but also keeps part of any mean
reversion, which costs power. So blocks are used only where the data show such lags,
or noise on a common walk.

A random walk beneath noise needs many small lags, which a criterion leaves out. That
biases each series' statistic a little, and all in one direction. In the mean of N series
chance shrinks by √N and the bias stays, so the orders grow with N.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from heapq import nlargest
from math import log2
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtri
from scipy.stats import chi2, rankdata

from qarstats._notes import Note
from qarstats._typing import Alternative, Bools, Floats, Ints
from qarstats.bootstrap.engine import Refit, Resampling
from qarstats.bootstrap.null import fit_null
from qarstats.bootstrap.process import NullProcess
from qarstats.bootstrap.runner import Null, Test
from qarstats.bootstrap.samplers import Wild, coins
from qarstats.bootstrap.short_run import order_is_chosen
from qarstats.regression.design import Design
from qarstats.regression.regression import row_weights

# The order of a panel's series, which must be longer than that of one series alone.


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


# Do shocks reach a panel's series at different dates? Then replicates must keep that.


_LEVEL = 0.01
"""The chance of finding a lag in a panel that has none."""
_MOST_LAGS = 12
_NOISE_LAGS = 5
"""The periods within which noise is taken to die out."""
_MOST_SERIES = 200
"""A wider panel is thinned, as the work grows with the square of its width."""


def lag_pvalues(shocks: Floats, lags: int) -> Floats:
    """For each lag from 1 on, a test that no series' shock foretells another's.

    ``shocks`` has the shape (series, time), and is zero where there is none. The statistic
    sums the squared cross products at that lag over all pairs of series. Its mean and
    variance under random signs give a scaled chi-squared law. Each date is first scaled
    to unit length, which removes a common volatility.
    """
    norms = np.linalg.norm(shocks, axis=0)
    u = shocks / np.where(norms > 0, norms, np.inf)
    squares, others = u**2, ~np.eye(len(u), dtype=bool)
    alike = np.maximum((u @ u.T) ** 2 - squares @ squares.T, 0.0)  # squared covariances
    pairs = alike.sum() ** 2 - 2.0 * (alike.sum(axis=1) ** 2).sum() + (alike**2).sum()
    variance, pvalues = 2.0 * pairs / np.count_nonzero(norms) ** 2, np.ones(lags)
    for lag in range(1, lags + 1):
        total = ((u[:, lag:] @ u[:, :-lag].T) ** 2)[others].sum()
        mean = (squares[:, lag:] @ squares[:, :-lag].T)[others].sum()
        if mean > 0 and variance > 0:
            scale = variance / (2.0 * mean)
            pvalues[lag - 1] = chi2.sf(total / scale, mean / scale)
    return pvalues


def longest_lag(shocks: Floats) -> int:
    """The greatest lag at which the series clearly depend on each other, or 0."""
    lags = min(_MOST_LAGS, shocks.shape[1] // 5)
    if len(shocks) < 2 or not lags:
        return 0
    thinned = shocks[:: -(-len(shocks) // _MOST_SERIES)]
    found = np.flatnonzero(lag_pvalues(thinned, lags) < _LEVEL / lags)
    return int(found[-1]) + 1 if len(found) else 0


def hides_common_walk(shocks: Floats) -> bool:
    """Whether the series share shocks, and what each has alone clearly reverses.

    They then move together more in the long run than at one date, as if one walk lay
    beneath noise of their own. One coin a date would make them far too independent.
    """
    present, total = shocks != 0, shocks.sum(axis=0)
    own = present * (shocks - total / np.maximum(present.sum(axis=0), 1))
    before = lfilter([0.0] + [1.0] * _NOISE_LAGS, [1.0], own)
    shared, reversed_ = total**2 - (shocks**2).sum(axis=0), -(own * before).sum(axis=0)
    return all(
        x.sum() > -ndtri(_LEVEL) * np.linalg.norm(x) for x in (shared, reversed_)
    )


def block_length(lag: int, length: int) -> int:
    """(1.5 lag² n)^⅓: Andrews's (1991) rule for the triangular window that blocks make."""
    return max(round((1.5 * lag**2 * length) ** (1 / 3)), 1)


# The mean score.


_FEW = 3


class Calendar(NamedTuple):
    """The dates of the whole panel, at which all series share their coins."""

    length: int
    lag: int
    """The `longest_lag` with which a shock passes from one series to another."""
    is_noisy: bool
    """Whether a panel without such a lag `hides_common_walk`."""

    @classmethod
    def of(cls, members: Sequence["Member"], spans: Sequence[Ints]) -> "Calendar":
        """Each of the ``spans`` places a member's dates in the calendar."""
        shocks = np.zeros((len(members), max(int(span.max()) for span in spans) + 1))
        for own, member, span in zip(shocks, members, spans, strict=True):
            (resid,) = member.design.observed.resid
            # Rounding keeps shocks that are equal in theory tied, in any units.
            ranks = rankdata((resid / np.abs(resid).mean()).round(9))
            own[span[member.design.rows]] = ranks / (len(ranks) + 1) - 0.5
        lag = longest_lag(shocks)
        return cls(shocks.shape[1], lag, not lag and hides_common_walk(shocks))

    @property
    def block(self) -> int:
        return block_length(_NOISE_LAGS if self.is_noisy else self.lag, self.length)

    def swaps(self, rng: np.random.Generator, size: int) -> Bools:
        """One coin a block, whose first date is random; shape (size, 1, time)."""
        tossed = coins(rng, size, 1, self.length)
        first = rng.integers(self.block, size=(size, 1, 1))
        blocks = (first + np.arange(self.length)) // self.block
        return np.take_along_axis(tossed, blocks, axis=2)


@dataclass(frozen=True, eq=False)
class _OnCalendar:
    """A null process that takes its coins from the panel's calendar."""

    null: NullProcess
    span: Ints
    calendar: Calendar

    def shocks(self, rng: np.random.Generator, size: int) -> Floats:
        assert isinstance(self.null.sampler, Wild)
        return self.null.sampler.given(self.calendar.swaps(rng, size)[..., self.span])

    def paths(self, shocks: Floats) -> Floats:
        return self.null.paths(shocks)


@dataclass(frozen=True, eq=False)
class Member:
    """One series of a panel, with its own null process."""

    design: Design
    null: NullProcess
    test: Test
    observed: Floats

    @classmethod
    def of(cls, design: Design, test: Test) -> "Member":
        design, null = test.adapted(Null(design, fit_null(design)))
        assert isinstance(null, NullProcess)
        (observed,) = test.statistics(design.observed)
        return cls(design, null, test.recentred(Null(design, null)), observed)

    def at(self, design: Design) -> "Member":
        """The same null process, whose series are put through this design."""
        if design is self.design:
            return self
        (observed,) = self.test.statistics(design.observed)
        return replace(self, design=design, observed=observed)

    def statistics(
        self, span: Ints, calendar: Calendar, resampling: Resampling
    ) -> Floats:
        """The sample's statistics in the first row, and then each replicate's.

        ``span`` places the series in the ``calendar``. With one seed and
        one calendar, all members get the same chunks from the same streams.
        """
        null = _OnCalendar(self.null, span, calendar)
        draw = Refit(self.design, null, self.test.statistics)
        return np.vstack([self.observed, resampling.run(draw, calendar.length)])


def standardised(statistics: Floats) -> Floats:
    """Each column less its mean, over its standard deviation.

    The sample counts as one more replicate, so that they stay exchangeable. A statistic
    that is undefined in the sample is so in all rows.
    """
    values = np.ma.masked_invalid(statistics)
    scores = ((values - values.mean(axis=0)) / values.std(axis=0)).filled(np.nan)
    return np.where(np.isnan(scores[0]), np.nan, scores)


class MeanScore:
    """The mean over the series of their `standardised` statistics, where defined.

    It keeps the few series that speak most against the null, so that a caller can see
    what is left without them.
    """

    def __init__(self, tail: Alternative = "less") -> None:
        self._tail, self._total, self._count = tail, np.zeros(1), np.zeros(1)
        self.strongest: list[tuple[Hashable, Floats]] = []
        """Their names and scores, the strongest first."""

    def add(self, name: Hashable, statistics: Floats) -> None:
        scores = standardised(statistics)
        self._total = self._total + np.nan_to_num(scores)
        self._count = self._count + ~np.isnan(scores)
        self.strongest = nlargest(
            _FEW, [*self.strongest, (name, scores)], self._evidence
        )

    def _evidence(self, named: tuple[Hashable, Floats]) -> float:
        own = np.nan_to_num(named[1][0])
        return {"less": -own, "greater": own, "two-sided": abs(own)}[self._tail].max()

    def scores(self, without: int = 0) -> Floats:
        """The sample's, and then each replicate's, without so many of the strongest."""
        left_out = [scores for _, scores in self.strongest[:without]]
        total = self._total - sum(np.nan_to_num(each) for each in left_out)
        count = self._count - sum(~np.isnan(each) for each in left_out)
        return total / np.where(count > 0, count, np.nan)
