"""The hypothesis of a unit root: its null process, and the words of its tests."""

from qarstats import _checks
from qarstats._typing import Alternative, Floats
from qarstats.bootstrap.null import DEFAULT, IID, fit_null
from qarstats.bootstrap.runner import Hypothesis, Null, Wording
from qarstats.regression.design import Design
from qarstats.regression.volatility import level_notes
from qarstats.unit_root.diagnostics import unit_root_notes

_NULL = "The series has a unit root."
_ROOT_IS = {"less": "below 1", "greater": "above 1", "two-sided": "not 1"}
_SHOCKS = {"less": "die out", "greater": "grow", "two-sided": "die out or grow"}
_MOVES = {"less": "less than", "greater": "more than", "two-sided": "more or less than"}
_OVER_A_GRID = {
    "less": "The root is below 1 at some quantiles, though perhaps not at all.",
    "greater": (
        "The root is above 1 at some quantiles, though the series can still be "
        "stationary."
    ),
    "two-sided": (
        'The finding is "not a unit root at every quantile", which is not the same as '
        '"stationary".'
    ),
}


class UnitRoot(Hypothesis):
    kind, alone = "unit-root", True

    def null(self, design: Design, keep_volatility: bool) -> Null:
        """A root of 1, and replicates that repeat every choice made on the sample."""
        scheme = DEFAULT if keep_volatility else IID
        if scheme not in design.shared:
            design.shared[scheme] = fit_null(design, 1.0, scheme)
        return Null(design, design.shared[scheme])

    def replicated(self, design: Design) -> Design:
        return design

    def require_alone(self, what: str) -> None:
        """The series is."""

    def overall(self, design: Design) -> Wording:
        return (
            _NULL,
            "The root is below 1.",
            "Shocks die out: the series returns to its mean or trend.",
            "There is no evidence that the series returns to its mean or trend, though "
            "a slow return is hard to detect.",
            unit_root_notes(design),
        )

    def common(self, design: Design, tail: Alternative) -> Wording:
        return (
            _NULL,
            f"The root is {_ROOT_IS[tail]}.",
            f"The root is {_ROOT_IS[tail]}, so shocks {_SHOCKS[tail]}.",
            f"There is no evidence that shocks {_SHOCKS[tail]}.",
            unit_root_notes(design),
        )

    def at_each(self, design: Design, tail: Alternative) -> Wording:
        return (
            _NULL,
            f"The root at this quantile is {_ROOT_IS[tail]}.",
            f"At {{where}} the root is {_ROOT_IS[tail]}: that part of the next value's "
            f"distribution moves {_MOVES[tail]} one for one with the level.",
            f"At no quantile is there evidence of a root that is {_ROOT_IS[tail]}.",
            (*unit_root_notes(design), *level_notes(design.observed)),
        )

    def over_grid(self, design: Design, tail: Alternative, grid: Floats) -> Wording:
        return (
            f"The root is 1 at all {_checks.span(grid)}.",
            f"The root is {_ROOT_IS[tail]} at some of them.",
            _OVER_A_GRID[tail],
            f"There is no evidence of a root that is {_ROOT_IS[tail]}.",
            (*unit_root_notes(design), *level_notes(design.observed)),
        )


UNIT_ROOT = UnitRoot()
