"""A report as plain text, within 80 columns."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace

from qarstats.output.layout import Page, Table

WIDTH = 78
_WIDEST = 80
"""A table with groups of columns may take this much, set tight, to stay in one piece."""


def _tight(table: Table) -> Table:
    """Without the room for stars that no cell of a column uses."""
    columns = []
    for column in zip(*table.rows, strict=True):
        spare = min((len(c) - len(c.rstrip()) for c in column if c.strip()), default=0)
        columns.append([cell[: len(cell) - spare] for cell in column])
    return replace(table, rows=list(zip(*columns, strict=True)))


def _least_width(table: Table) -> int:
    """With the narrowest gaps, and the longest labels on lines of their own."""
    label, *widths = map(int, table.widths(len))
    if not table.groups:
        return min(label, WIDTH // 2 - 2) + sum(widths) + 2 * len(widths)
    usual = sorted(map(len, table.columns[0]))[int(0.8 * len(table.rows))]
    return min(usual, 14) + sum(widths) + len(widths)


def blocks(table: Table) -> list[Table]:
    """The parts in which a table is printed."""
    if table.groups:
        return _tight(table).blocks(_least_width, _WIDEST)
    return table.blocks(_least_width, WIDTH)


def _table(table: Table, room: int) -> list[str]:
    label, *widths = map(int, table.widths(len))
    least_gap = 1 if table.groups else 2
    label = max(min(label, room - sum(widths) - least_gap * len(widths)), 0)
    gap = min(max((room - label - sum(widths)) // max(len(widths), 1), least_gap), 6)

    def line(name: str, cells: Sequence[str]) -> list[str]:
        pairs = zip(cells, widths, strict=True)
        rest = "".join(cell.rjust(width + gap) for cell, width in pairs)
        if len(name) < label + len(rest) - len(rest.lstrip()) or len(name) <= label:
            return [(name + (" " * label + rest)[len(name) :]).rstrip()]
        return [*textwrap.wrap(name, room), (" " * label + rest).rstrip()]

    lines = [*textwrap.wrap(table.title, room), "-" * room]
    if table.groups:
        above = ""
        for heading, first, stop in table.spans[1:]:
            start = label + sum(widths[: first - 1]) + gap * first
            width = sum(widths[first - 1 : stop - 1]) + gap * (stop - first - 1)
            above = above.ljust(start) + _over(heading, width)
        lines += [above.rstrip()] if above.strip() else []
    if table.header:
        name, *cells = table.header
        if table.groups:
            cells = [cell.center(w) for cell, w in zip(cells, widths, strict=True)]
        lines += [*line(name, cells), "-" * room]
    for name, *cells in table.rows:
        lines += line(name, cells)
    if table.notes:
        lines += ["-" * room, *_notes(table.notes, room)]
    return lines


def _over(heading: str, width: int) -> str:
    """A heading, with a rule that shows how far it reaches."""
    spaced = f" {heading} " if len(heading) + 4 <= width else heading
    return spaced.center(width, "-") if heading else ""


def _notes(notes: Sequence[str], room: int) -> list[str]:
    return [
        line
        for note in notes
        for line in textwrap.wrap(
            note, room, subsequent_indent="  ", break_on_hyphens=False
        )
    ]


def write(page: Page) -> str:
    parts = [part for table in page.tables for part in blocks(table)]
    tight = any(part.groups for part in parts)
    room = _WIDEST if tight else WIDTH
    lines = [line.center(room).rstrip() for line in textwrap.wrap(page.title, room)]
    lines.append("=" * room)
    indent = max((len(label) for label, _ in page.facts), default=0) + 3
    for label, value in page.facts:
        lines += textwrap.wrap(
            value,
            room,
            initial_indent=f"{label}:".ljust(indent),
            subsequent_indent=" " * indent,
        )
    for part in parts:
        lines += ["", *_table(part, room)]
    return "\n".join([*lines, "=" * room, *_notes(page.notes, room)])
