"""One unit-root statistic for many series: the mean of theirs, on a common scale.

A replicate swaps the shocks of all series for their `mirror` images at the same dates.
That keeps their dependence wherever they overlap, in an unbalanced panel too.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from qarstats._typing import Floats, Ints
from qarstats.inference.nulls.null import fit_null
from qarstats.inference.nulls.process import NullProcess
from qarstats.inference.nulls.samplers import Wild, coins
from qarstats.inference.regression.design import Design
from qarstats.inference.resampling.engine import Refit, Resampling
from qarstats.inference.resampling.runner import Test


@dataclass(frozen=True, eq=False)
class _OnCalendar:
    """A null process that tosses a coin for every date of the panel, and uses its own."""

    null: NullProcess
    span: Ints
    length: int

    def shocks(self, rng: np.random.Generator, size: int) -> Floats:
        assert isinstance(self.null.sampler, Wild)
        return self.null.sampler.given(coins(rng, size, 1, self.length)[..., self.span])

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
        (observed,) = test.statistics(design.observed)
        return cls(design, fit_null(design), test, observed)

    def statistics(self, span: Ints, length: int, resampling: Resampling) -> Floats:
        """The sample's statistics in the first row, and then each replicate's.

        ``span`` places the series in a calendar of this ``length``. With one seed and
        one calendar, all members get the same chunks from the same streams.
        """
        null = _OnCalendar(self.null, span, length)
        draw = Refit(self.design, null, self.test.statistics)
        return np.vstack([self.observed, resampling.run(draw, length)])


def standardised(statistics: Floats) -> Floats:
    """Each column less its mean, over its standard deviation.

    The sample counts as one more replicate, so that they stay exchangeable. A statistic
    that is undefined in the sample is so in all rows.
    """
    values = np.ma.masked_invalid(statistics)
    scores = ((values - values.mean(axis=0)) / values.std(axis=0)).filled(np.nan)
    return np.where(np.isnan(scores[0]), np.nan, scores)


def mean_score(members: Iterable[Floats]) -> Floats:
    """The mean over the series of their `standardised` statistics, where defined."""
    total, count = np.zeros(1), np.zeros(1)
    for statistics in members:
        scores = standardised(statistics)
        total, count = total + np.nan_to_num(scores), count + ~np.isnan(scores)
    return total / np.where(count > 0, count, np.nan)
