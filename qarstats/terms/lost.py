"""What stands in for a saved term whose class could not be found on loading."""

from functools import partial
from typing import Any

from qarstats._typing import Role
from qarstats.data.sample import Sample
from qarstats.regression.block import Block, Computed
from qarstats.terms.base import Columns, Fact, Term, stack


class LostTerm(Term):
    """It keeps the saved columns and lines. The specification refuses all else."""

    def __init__(self, role: Role, lines: list[Fact]) -> None:
        self.role, self.lines = role, lines

    def qar_evaluate(self, sample: Sample) -> Columns:
        return {}

    def qar_block(self, sample: Sample, columns: Columns) -> Block:
        role, values = self.role or "trend", stack(columns, sample)
        compute = partial(self.qar_on_series, sample)
        return Computed(role, tuple(columns), values, sample.y, compute)

    def qar_facts(self, sample: Sample) -> list[Fact]:
        return self.lines

    def saved_attributes(self) -> dict[str, Any]:
        return {"role": self.role, "lines": self.lines}
