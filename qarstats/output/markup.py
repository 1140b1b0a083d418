"""A report as HTML, for notebooks and Word, or as CSV, for spreadsheets."""

import csv
import io
from collections.abc import Sequence
from html import escape

from qarstats.output.layout import NUMBER, STARS, Page, Table

# Word keeps a style only if it is written on the cell.
_ABOVE, _BELOW = ";border-top:1px solid", ";border-bottom:1px solid"


def _row(cells: Sequence[str], tag: str, side: str, rules: str = "") -> str:
    label = f'<th style="text-align:left{rules}">{escape(cells[0])}</th>'
    rest = (
        f'<{tag} style="text-align:{side}{rules}">{escape(cell)}</{tag}>'
        for cell in cells[1:]
    )
    return f"<tr>{label}{''.join(rest)}</tr>"


def _rows(table: Table) -> list[str]:
    rows = []
    if table.groups:
        headings = (
            f'<th colspan="{stop - first}" style="text-align:center{_ABOVE}">'
            f"{escape(heading)}</th>"
            for heading, first, stop in table.spans
        )
        rows.append(f"<tr>{''.join(headings)}</tr>")
    if table.header:
        rules = _BELOW if table.groups else _ABOVE + _BELOW
        rows.append(_row(table.header, "th", "right", rules))
    rows += [_row(row, "td", "right") for row in table.rows[:-1]]
    return rows + [_row(row, "td", "right", _BELOW) for row in table.rows[-1:]]


def _element(title: str, rows: Sequence[str], notes: Sequence[str] = ()) -> list[str]:
    return [
        '<table class="simpletable" style="border-collapse:collapse">'
        f"<caption>{escape(title)}</caption>",
        *rows,
        "</table>",
        *(f"<p>{escape(note)}</p>" for note in notes),
    ]


def write_html(page: Page) -> str:
    lines = _element(page.title, [_row(fact, "td", "left") for fact in page.facts])
    for table in page.tables:
        lines += _element(table.title, _rows(table), table.notes)
    return "\n".join([*lines, *(f"<p>{escape(note)}</p>" for note in page.notes)])


def _inert(text: str) -> str:
    """Text that a spreadsheet does not take for a formula."""
    if text.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + text.rstrip()
    return text.strip()


def _number(cell: str) -> str:
    """Numbers stay numbers: no stars, and (0.1) would be read as -0.1."""
    if not (match := NUMBER.fullmatch(cell)):
        return _inert(cell)
    number = match[1].strip("()")
    return _inert(number) if "inf" in number else number


def write_csv(page: Page) -> str:
    def words(*lines: Sequence[str]) -> list[list[str]]:
        return [list(map(_inert, line)) for line in lines]

    def remarks(notes: Sequence[str]) -> list[list[str]]:
        return words(*([note] for note in notes if note != STARS))

    lines = words([page.title], *page.facts)
    for table in page.tables:
        lines += words([], [table.title], *filter(None, [table.groups, table.header]))
        lines += [[_inert(name), *map(_number, cells)] for name, *cells in table.rows]
        lines += remarks(table.notes)
    lines += [[], *remarks(page.notes)]
    out = io.StringIO()
    csv.writer(out).writerows(lines)
    return out.getvalue().replace("\r\n", "\n")
