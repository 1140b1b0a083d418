"""A report of facts, tables and notes, as text, HTML, LaTeX or CSV.

Every format escapes names, which statsmodels' own writers do not.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from qarstats._notes import fact_of
from qarstats.output import latex, markup, text
from qarstats.output.layout import Page, Table


def number(value: float, digits: int = 4) -> str:
    """A number in at most ten characters, whatever the data's units."""
    if (
        np.isfinite(value)
        and value != 0
        and not 10.0 ** (1 - digits) <= abs(value) < 1e4
    ):
        return f"{value:.2e}"
    return fixed(value, digits)


def fixed(value: float, digits: int = 3) -> str:
    """A number without units, such as a p-value or a root."""
    return (
        f"{np.round(value, digits) + 0.0:.{digits}f}"
        if not abs(value) >= 1e6
        else f"{value:.2e}"
    )


def pvalue(value: float) -> str:
    """A p-value, which is never printed as zero."""
    return "<0.001" if value < 0.001 else fixed(value)


_PERIODS = {
    "annual": "years",
    "half-yearly": "half-years",
    "quarterly": "quarters",
    "monthly": "months",
    "weekly": "weeks",
    "daily": "days",
    "trading days": "trading days",
    "hourly": "hours",
}


def period_unit(reading: str) -> str:
    """What the steps of a calendar are called, such as "months" for "monthly"."""
    return _PERIODS.get(reading, "periods")


def duration(periods: float, reading: str) -> str:
    """A span such as "5.8 months"."""
    if np.isinf(periods):
        return "infinite"
    return f"{fixed(periods, 1)} {period_unit(reading)}"


def starred(cell: str, pvalue: float) -> str:
    """The cell with stars, padded so that a column's digits line up."""
    return cell + ("*" * sum(pvalue <= level for level in (0.10, 0.05, 0.01))).ljust(3)


class _Facts(SimpleTable):
    """The labelled lines under a report's title."""


class _Annotated(SimpleTable):
    """A table in statsmodels' form, with what that form has no place for."""

    notes: Sequence[str] = ()
    groups: Sequence[str] = ()


def _editable(table: Table) -> _Annotated:
    rows = [list(row) for row in table.rows]
    editable = _Annotated(rows, list(table.header) or None, title=table.title)
    editable.notes, editable.groups = table.notes, table.groups
    return editable


def _as_edited(table: SimpleTable) -> Table:
    """The cells that one of our tables, or one that was added, holds now."""
    if isinstance(table, _Annotated | _Facts):
        lines = [[str(cell.data) for cell in row] for row in table]
    else:
        lines = [[cell.format(0, "txt").strip() for cell in row] for row in table]
    size = max(map(len, lines))
    lines = [line + [""] * (size - len(line)) for line in lines]
    header = lines.pop(0) if table[0].datatype == "header" else []
    notes, groups = getattr(table, "notes", ()), getattr(table, "groups", ())
    fitting = groups if len(groups) == len(header) else ()
    return Table(table.title or "", header, lines, notes, fitting)


def _without_advice(page: Page) -> Page:
    def facts(notes: Sequence[str]) -> list[str]:
        return list(filter(None, map(fact_of, notes)))

    tables = [replace(table, notes=facts(table.notes)) for table in page.tables]
    return page._replace(tables=tables, notes=facts(page.notes))


class Report(Summary):
    """A summary that prints within 80 columns, and exports with names kept as text.

    As in statsmodels, it prints what ``tables`` and ``extra_txt`` hold, edits included.
    """

    def __init__(
        self,
        title: str,
        facts: Sequence[tuple[str, str]],
        tables: Sequence[Table],
        notes: Sequence[str],
    ) -> None:
        super().__init__()
        self.tables = [_Facts([list(fact) for fact in facts], title=title)]
        self.tables += map(_editable, tables)
        self._added: dict[str, str] = {}
        self.add_extra_txt(notes)

    def __repr__(self) -> str:
        return self.as_text()

    def add_extra_txt(self, etext: Sequence[str]) -> None:
        """Add notes at the end.

        Parameters
        ----------
        etext : sequence of str
            A paragraph each.
        """
        added = [note.replace("\n", " ") for note in etext]
        self._added |= {note: note for note in etext}
        self.extra_txt: str | None = "\n".join([*self._notes(), *added])

    def _notes(self) -> list[str]:
        """The lines of ``extra_txt``; one that was not edited is still its `Note`."""
        lines = (self.extra_txt or "").split("\n")
        return [self._added.get(line, line) for line in lines if line]

    def _page(self) -> Page:
        present = [table for table in self.tables if len(table)]
        tables = [_as_edited(table) for table in present]
        if present and isinstance(present[0], _Facts) and len(tables[0].lines[0]) == 2:
            return Page(tables[0].title, tables[0].lines, tables[1:], self._notes())
        return Page("", [], tables, self._notes())

    def as_text(self) -> str:
        """The report as plain text.

        Returns
        -------
        str
            Lines of at most 80 columns.
        """
        return text.write(self._page())

    def as_html(self) -> str:
        """The report as a notebook shows it.

        Returns
        -------
        str
            HTML tables, which Word and Excel open too.
        """
        return markup.write_html(self._page())

    def as_latex(self, caption: str | None = None, label: str | None = None) -> str:
        """LaTeX that fits a default article, and needs only the ``booktabs`` package.

        Its notes are for the reader of a paper: advice to the user is left out.

        Parameters
        ----------
        caption : str, optional
            Makes it a numbered table. Commands and mathematics between dollar signs
            pass as they are; other special characters, such as % and &, are escaped.
        label : str, optional
            The key for ``\\ref``. Without a caption, the report's title is used.

        Returns
        -------
        str
            A fragment for ``\\input``.
        """
        return latex.write(_without_advice(self._page()), caption, label)

    def as_csv(self) -> str:
        """The printed digits for a spreadsheet, without stars.

        Returns
        -------
        str
            CSV in which no cell can become a formula.
        """
        return markup.write_csv(self._page())


class Printable:
    """Prints as its summary does."""

    def summary(self) -> Report:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()


def warned(table: Table, *caveats: str | None) -> Table:
    """The table with these caveats, once each, ahead of its own notes."""
    notes = dict.fromkeys(note for note in (*caveats, *table.notes) if note)
    return replace(table, notes=list(notes))
