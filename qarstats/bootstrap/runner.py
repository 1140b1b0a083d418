"""What a test is, and the one runner that takes any tests through one set of replicates.

A statistic is not a null. The same statistics of the slope of y[t-1] test for a unit root
in a series by itself, and for cointegration beside the levels of other series. So a
`RootTest` holds the statistic, and the specification's `Hypothesis` the null and the words.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from qarstats._typing import Alternative, Floats, Method
from qarstats.bootstrap import pvalues
from qarstats.bootstrap.engine import Generating, Refit, Resampling
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression


class Null(NamedTuple):
    """Where replicates come from, and the design that each is put through."""

    design: Design
    process: Generating


@dataclass(frozen=True)
class Description:
    """What a printed test says."""

    name: str
    label: str | None
    """The statistic's name, or None for a test at each fitted quantile."""
    null_hypothesis: str
    alternative_hypothesis: str
    if_rejected: str
    """One sentence. In a test at each quantile, ``{where}`` names those that reject."""
    if_not_rejected: str
    """One sentence, which claims no more than that there is no evidence."""
    notes: tuple[str, ...] = ()
    """Plain facts, or `Note`s that add advice or bear on one outcome alone."""

    def noting(self, *notes: str) -> "Description":
        return replace(self, notes=(*self.notes, *notes))


Wording = tuple[str, str, str, str, tuple[str, ...]]
"""A `Description` from its null hypothesis on."""


@dataclass(frozen=True)
class Verdict:
    """Statistics with their p-values and critical values."""

    statistic: Floats
    pvalue: Floats
    critical: Floats
    """Shape (statistics, tails, levels)."""
    resampling: Resampling | None = None
    lost: int = 0
    """The most replicates in which any one statistic was undefined."""
    adjusted: Floats | None = None
    """p-values that allow for looking at all of the statistics."""

    @classmethod
    def from_draws(
        cls,
        observed: Floats,
        draws: Floats,
        alternative: Alternative,
        resampling: Resampling,
    ) -> "Verdict":
        pvalue = pvalues.pvalue(observed, draws, alternative)
        critical = pvalues.critical_values(draws, alternative)
        critical[np.isnan(observed)] = np.nan
        lost = np.isnan(draws[:, ~np.isnan(observed)]).sum(axis=0).max(initial=0)
        return cls(observed, pvalue, critical, resampling, int(lost))


class Test:
    """A statistic, its null, and its description."""

    __test__ = False  # for pytest

    @property
    def tail(self) -> Alternative:
        """Which values of the statistic speak against the null."""
        return "greater"

    @property
    def null(self) -> Callable[[Design, bool], Null]:
        """Fits the null. Tests that give the same function share their replicates."""
        raise NotImplementedError

    def adapted(self, null: Null) -> Null:
        """The fitted null, or another if this test chooses its own order."""
        return null

    def statistics(self, regression: Regression) -> Floats:
        """The statistics of a batch of regressions, shape (problems, statistics)."""
        raise NotImplementedError

    def recentred(self, null: Null) -> "Test":
        """The test of the replicates. If they do not obey its null, it tests what they do."""
        return self

    def verdict(
        self, observed: Floats, draws: Floats, resampling: Resampling
    ) -> Verdict:
        """Set the sample's statistics against those of the replicates, one to a row."""
        return Verdict.from_draws(observed, draws, self.tail, resampling)

    def approximate(
        self, design: Design, method: Method, resampling: Resampling
    ) -> Verdict:
        """The verdict by a method that refits nothing, if the test has one."""
        raise NotImplementedError

    def describe(self, design: Design) -> Description:
        raise NotImplementedError


class Hypothesis(Protocol):
    """What it means in a specification that y[t-1] has no slope in Δy."""

    kind: str
    """As in "the unit-root test"."""
    alone: bool
    """Whether the series is judged by itself, and not beside the levels of others."""

    def null(self, design: Design, keep_volatility: bool) -> Null:
        """The fitted null."""

    def replicated(self, design: Design) -> Design:
        """The design that replicates are put through."""

    def require_alone(self, what: str) -> None:
        """Refuse a method that has a meaning only for a series by itself."""

    # The words of a test, by where it looks.

    def overall(self, design: Design) -> Wording:
        """The one verdict that draws on the whole distribution."""

    def common(self, design: Design, tail: Alternative) -> Wording:
        """A slope that all quantiles are assumed to share."""

    def at_each(self, design: Design, tail: Alternative) -> Wording:
        """Each fitted quantile."""

    def over_grid(self, design: Design, tail: Alternative, grid: Floats) -> Wording:
        """A grid of quantiles at once."""


class RootTest(Test):
    """A statistic of the slope of y[t-1], whose null is the specification's."""

    hypothesis: Hypothesis

    @property
    def null(self) -> Callable[[Design, bool], Null]:
        return self.hypothesis.null


def statistics_of(tests: Sequence[Test], regression: Regression) -> Floats:
    """The statistics of several tests, side by side."""
    return np.hstack([test.statistics(regression) for test in tests])


def shared_nulls(
    design: Design, tests: Sequence[Test], keep_volatility: bool
) -> list[tuple[Null, list[int]]]:
    """Each null that the tests need, with the places of those that share it."""
    fits = dict.fromkeys(test.null for test in tests)
    fitted = {fit: fit(design, keep_volatility) for fit in fits}
    groups: dict[int, tuple[Null, list[int]]] = {}
    for place, test in enumerate(tests):
        null = test.adapted(fitted[test.null])
        groups.setdefault(id(null), (null, []))[1].append(place)
    return list(groups.values())


def run(
    design: Design, tests: Sequence[Test], method: Method, resampling: Resampling
) -> list[Verdict]:
    """Each test's verdict, which is the one that it would get alone with this seed."""
    if method in ("moments", "asymptotic"):
        return [test.approximate(design, method, resampling) for test in tests]
    verdicts = {}
    for null, places in shared_nulls(design, tests, method == "bootstrap"):
        reduce = partial(statistics_of, [tests[j].recentred(null) for j in places])
        draws = resampling.run(Refit(*null, reduce), design.length)
        for j in places:
            (observed,) = tests[j].statistics(null.design.observed)
            own, draws = np.split(draws, [len(observed)], axis=1)
            verdicts[j] = tests[j].verdict(observed, own, resampling)
    return [verdicts[j] for j in range(len(tests))]
