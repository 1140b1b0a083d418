"""What a report holds, whatever its format, and how a wide table is cut."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, groupby, pairwise
from typing import NamedTuple

import numpy as np

STARS = "Stars mark p-values of at most 0.10 (*), 0.05 (**) and 0.01 (***)."
NUMBER = re.compile(r"(\(?[-+<>]?(?:\d+\.?\d*(?:e[-+]\d+)?|inf)\)?)(\**) *")
"""A cell that is a number, and its stars."""


def shortened(name: str) -> str:
    """A parameter's label, without the middle of a long list such as that of ``pca``."""
    first, *middle = name.split(", ")
    is_long = len(name) > 36 and len(middle) > 2
    return f"{first}, ..., {middle[-1]}" if is_long else name


class Span(NamedTuple):
    """A heading over the columns from ``first`` up to ``stop``."""

    heading: str
    first: int
    stop: int


@dataclass(frozen=True)
class Table:
    """Cells that are formatted already. The first column labels the rows."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    """Printed right under the table."""
    groups: Sequence[str] = ()
    """A heading above each column's own. Neighbours with the same one share it."""

    @property
    def lines(self) -> list[Sequence[str]]:
        """The header, if there is one, and the rows."""
        return [self.header, *self.rows] if self.header else list(self.rows)

    @property
    def columns(self) -> list[tuple[str, ...]]:
        return list(zip(*self.lines, strict=True))

    @property
    def spans(self) -> list[Span]:
        spans, first = [], 0
        for heading, members in groupby(self.groups):
            spans.append(Span(heading, first, first + len(list(members))))
            first = spans[-1].stop
        return spans

    def widths(self, measure: Callable[[str], float]) -> list[float]:
        """Each column's widest cell, or more if the heading of its group needs it."""
        widths = [max(map(measure, column)) for column in self.columns]
        for heading, first, stop in self.spans:
            widths[first] += max(measure(heading) - sum(widths[first:stop]), 0)
        return widths

    def blocks(self, width: Callable[["Table"], float], room: float) -> list["Table"]:
        """The fewest parts that fit, each with the row labels. Groups stay whole."""
        size = len(self.lines[0])
        seams = [span.first for span in self.spans if span.first > 1]
        for count in range(len(seams) + 1):
            ways = (self._cut([1, *at, size]) for at in combinations(seams, count))
            parts = min(ways, key=lambda parts: max(map(width, parts)))
            if max(map(width, parts)) <= room:
                return parts
        for count in range(2, size):
            even = np.array_split(np.arange(1, size), count)
            parts = self._cut([*(part[0] for part in even), size])
            if max(map(width, parts)) <= room:
                break
        return parts

    def _cut(self, edges: list[int]) -> list["Table"]:
        return [
            replace(
                self,
                title=self.title if first == edges[0] else "",
                header=[*self.header[:1], *self.header[first:stop]],
                rows=[[row[0], *row[first:stop]] for row in self.rows],
                notes=self.notes if stop == edges[-1] else (),
                groups=[*self.groups[:1], *self.groups[first:stop]],
            )
            for first, stop in pairwise(edges)
        ]


class Page(NamedTuple):
    """A whole report."""

    title: str
    facts: Sequence[Sequence[str]]
    """Each is a label and its text."""
    tables: Sequence[Table]
    notes: Sequence[str]
