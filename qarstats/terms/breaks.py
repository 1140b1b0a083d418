"""Sharp breaks in the level or the slope of the trend, at given or searched dates."""

from typing import Any, Self

import numpy as np
from pandas.api.types import is_list_like

from qarstats import _checks
from qarstats._typing import Data
from qarstats.data.sample import Sample
from qarstats.regression.block import Block
from qarstats.regression.design import Design
from qarstats.regression.regression import least_squares
from qarstats.terms.base import Columns, Fact, Term
from qarstats.terms.break_search import BreakColumns, Kind, Wanted, label, shapes

MAX_BREAKS = 20
LENIENT_DATE_PRICE = 1.5
"""For tests that a missed shift distorts, while a false one only costs them some power."""
_KINDS = {"level": "level", "trend": "trend's slope", "both": "level and slope"}


class Breaks(Term):
    """Sharp breaks in the trend, such as a devaluation or a new policy regime.

    Each searched date is the least-squares one, given the others; a shift of the level
    is dated one period later if the series has not yet moved. Dates are chosen together
    with the order and any frequency, and every bootstrap replicate chooses again, so the
    p-values allow for the search. ``results.break_dates`` gives the dates.

    Parameters
    ----------
    count : int, optional
        How many breaks to search for. With neither ``count`` nor ``at``, the number is
        chosen too, and may be 0.
    at : date or sequence of dates, optional
        The first date of each new regime, as the index or its text gives it. Use it only
        for dates that you did not read off the series.
    kind : {"level", "trend", "both"}
        What changes at a break: the level, the trend's slope, or both. A change of slope
        needs a model with a trend, such as ``trend="ct"``.
    max_count : int
        The most breaks, when their number is chosen.
    trim : float
        The least share of the sample that each regime keeps in a search.

    References
    ----------
    Perron, P. (1989). The great crash, the oil price shock, and the unit root
    hypothesis. Econometrica 57, 1361-1401.

    Bai, J. (1997). Estimating multiple breaks one at a time. Econometric Theory 13,
    315-352.

    Examples
    --------
    >>> from statsmodels.datasets import nile
    >>> from qarstats import QuantileAR
    >>> flow = nile.load_pandas().data.set_index("year")["volume"]
    >>> QuantileAR(flow, terms=[Breaks(1)]).fit(0.5).break_dates.tolist()
    [1899]
    """

    role = "trend"
    qar_qualifier = "break"
    qar_date_price = 2.5
    """In a stationary series a date costs two coefficients (Kurozumi and Tuvaandorj 2011).
    At that price a tenth of all random walks would get a break, and the tests lose power."""
    is_stretch = False

    def __init__(
        self,
        count: int | None = None,
        *,
        at: Data = None,
        kind: Kind = "level",
        max_count: int = 3,
        trim: float = 0.1,
    ) -> None:
        if count is not None and at is not None:
            raise ValueError(
                "Breaks takes the dates in at=, or the number to search for in count=, "
                f"but not both; got count={count!r} and at={at!r}."
            )
        if count is not None:
            name = "count (dates go in at=)"
            count = _checks.integer(name, count, 0, MAX_BREAKS)
        self.count = count
        self.at = None if at is None else list(at) if is_list_like(at) else [at]
        _checks.within_limit("breaks", len(self.at or ()), MAX_BREAKS)
        self.kind = _checks.option("kind", kind, Kind)
        self.max_count = _checks.integer("max_count", max_count, 1, MAX_BREAKS)
        self.trim = _checks.number("trim", trim, 0, 0.5)
        self.qar_choice = ()

    @property
    def wanted(self) -> Wanted | None:
        """What to search for, if anything."""
        if self.at is not None or self.count == 0:
            return None
        most = self.count or self.max_count
        return Wanted(self.count or 0, most, self.trim, self.qar_date_price)

    @property
    def positions(self) -> list[int]:
        """Where in the sample each new regime begins."""
        return [date for date in self.qar_choice if date >= 0]

    def qar_within(self, sample: Sample) -> Self:
        """Only the given dates that fall inside, however near its ends."""
        if self.at is None:
            return self
        inside = [date for date in self.at if sample.timeline.position_of(date)]
        return self.qar_replaced(at=inside, is_stretch=True)

    def qar_learn(self, sample: Sample) -> Self:
        if self.wanted:
            return self.qar_replaced(qar_choice=(-1,) * self.wanted.most)
        return self.qar_replaced(qar_choice=_located(self.at or [], sample))

    def qar_continuing(
        self, earlier: Self, old: Sample, new: Sample, appended: bool
    ) -> Term:
        """The breaks stay at their dates."""
        if appended:
            return earlier
        found = _located(list(old.timeline.index[earlier.positions]), new)
        return earlier.qar_replaced(qar_choice=found + earlier.qar_choice[len(found) :])

    def qar_check(self, sample: Sample, design: Design) -> None:
        """Refuse breaks that the regression's rows cannot tell apart."""
        rows, lags, dates = design.rows, design.lags, sample.timeline
        if sum(isinstance(block, BreakColumns) for block in design.blocks) > 1:
            raise ValueError("A model takes one Breaks term; give it all the dates.")
        if self.kind != "level" and not _has_slope(design):
            raise ValueError(
                f"Breaks(kind={self.kind!r}) changes the trend's slope, so the model "
                'needs a trend. Pass trend="ct", or use kind="level".'
            )
        if wanted := self.wanted:
            count, regime = max(wanted.least, 1), wanted.regime(len(rows), lags)
            if (count + 1) * regime > len(rows):
                raise ValueError(
                    f"{sample.name!r} is too short for {_number(count)}: each of the "
                    f"{count + 1} regimes needs {regime} rows, with trim={self.trim:g} "
                    f"and {lags} lags, and there are {len(rows)}. Search for fewer "
                    "breaks, or lower trim."
                )
            return
        if self.is_stretch:
            return
        needed = len(shapes(self.kind, lags))
        sizes = np.diff(
            np.searchsorted(rows, self.positions), prepend=0, append=len(rows)
        )
        for j, date in enumerate(self.positions):
            if sizes[j] < (1 if self.kind == "level" else 2) or sizes[j + 1] < needed:
                raise ValueError(
                    f"The break at {dates.label(date)} leaves too few observations: the "
                    f"regimes before and after it have {sizes[j]} and {sizes[j + 1]} "
                    f"rows, and with {lags} lags a new regime needs {needed}. Move or "
                    "drop the date, or use fewer lags."
                )

    def qar_evaluate(self, sample: Sample) -> Columns:
        """None yet: the block makes them, since they depend on the order."""
        return {}

    def qar_block(self, sample: Sample, columns: Columns) -> Block:
        none, labels = np.empty((0, len(sample.y))), sample.timeline.index
        return BreakColumns(
            "trend", (), none, self.qar_choice, self.kind, labels, self.wanted
        )

    def qar_facts(self, sample: Sample) -> list[Fact]:
        dates = ", ".join(map(label, sample.timeline.index[self.positions]))
        found = f"{_KINDS[self.kind]} at {dates}" if dates else "none"
        if self.wanted is None:
            return [("Breaks", f"{found} (given)")]
        if self.count:
            return [("Breaks", f"{found} (searched)")]
        return [
            ("Breaks", f"{found} (number and dates chosen, up to {self.max_count})")
        ]

    def saved_attributes(self) -> dict[str, Any]:
        return {
            "count": self.count,
            "at": self.at,
            "kind": self.kind,
            "max_count": self.max_count,
            "trim": self.trim,
            "qar_choice": self.qar_choice,
        }


def _has_slope(design: Design) -> bool:
    """Whether the trend's columns span a straight line."""
    trend, line = design.columns("trend"), np.linspace(-1.0, 1.0, design.length)
    return bool(np.allclose(least_squares(trend, line) @ trend, line, atol=1e-6))


def _number(count: int) -> str:
    return "1 break" if count == 1 else f"{count} breaks"


def _located(dates: list, sample: Sample) -> tuple[int, ...]:
    """The dates' positions, in ascending order."""
    timeline, positions = sample.timeline, []
    for date in dates:
        position = timeline.position_of(date)
        if position is None or position == 0:
            raise ValueError(
                f"The break date {date!r} is not a date inside the sample, which runs "
                f"from {timeline.label(0)} to {timeline.label(-1)}. Give the first date "
                "of the new regime, as the index has it."
            )
        if position in positions:
            raise ValueError(
                f"Two break dates are the same, {timeline.label(position)}. Give it once."
            )
        positions.append(position)
    return tuple(sorted(positions))
