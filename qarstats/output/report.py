"""A report of facts, tables and notes, as text, HTML, LaTeX or CSV.

Every format escapes names, which statsmodels' own writers do not.
"""

import csv
import html
import io
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from qarstats.output import latex

WIDTH = 78
_LATEX_WIDTH = 118
STARS = "Stars mark p-values of at most 0.10 (*), 0.05 (**) and 0.01 (***)."
_NUMBER = re.compile(r"(\(?[-+<]?(?:\d+\.?\d*(?:e[-+]\d+)?|inf)\)?)(\**)( *)")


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


def starred(text: str, pvalue: float) -> str:
    """The text with stars, padded so that a column's digits line up."""
    return text + ("*" * sum(pvalue <= level for level in (0.10, 0.05, 0.01))).ljust(3)


def _blank_stars(count: int) -> str:
    return rf"\phantom{{{'*' * count}}}" if count else ""


def _wrapped(notes: Sequence[str]) -> list[str]:
    return [
        line
        for note in notes
        for line in textwrap.wrap(
            note, WIDTH, subsequent_indent="  ", break_on_hyphens=False
        )
    ]


@dataclass(frozen=True)
class Table:
    """Cells that are formatted already. The first column labels the rows."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    """Printed right under the table."""

    def blocks(self, room: int) -> list["Table"]:
        """The table in parts that fit the width, each with the row labels."""
        widths = [
            max(map(len, column)) + 2
            for column in zip(self.header, *self.rows, strict=True)
        ]
        room -= min(widths[0], WIDTH // 2) - 2
        for count in range(1, len(widths)):
            parts = np.array_split(np.arange(1, len(widths)), count)
            if all(sum(widths[j] for j in part) <= room for part in parts):
                break
        lines = [self.header, *self.rows]
        cut = [
            [[line[0], *(line[j] for j in part)] for line in lines] for part in parts
        ]
        return [
            Table(self.title * (i == 0), part[0], part[1:])
            for i, part in enumerate(cut)
        ]

    def text(self) -> list[str]:
        lines = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        label = max(min(widths[0], WIDTH - sum(widths[1:]) - 2 * len(widths[1:])), 8)
        gap = min(max((WIDTH - label - sum(widths[1:])) // len(widths[1:]), 2), 6)
        text = []
        for line in lines:
            cells = "".join(
                cell.rjust(w + gap)
                for cell, w in zip(line[1:], widths[1:], strict=True)
            )
            names = textwrap.wrap(line[0], label, subsequent_indent=" ")
            text += [
                (name.ljust(label) + rest).rstrip()
                for name, rest in zip_longest(names, [cells], fillvalue="")
            ]
        return [
            *textwrap.wrap(self.title, WIDTH),
            "-" * WIDTH,
            text[0],
            "-" * WIDTH,
            *text[1:],
        ]


class Report(Summary):
    """A summary that prints within 80 columns, and exports with names kept as text."""

    def __init__(
        self,
        title: str,
        facts: Sequence[tuple[str, str]],
        tables: Sequence[Table],
        notes: Sequence[str],
    ) -> None:
        super().__init__()
        self._title, self._facts, self._tables, self._notes = (
            title,
            facts,
            tables,
            list(notes),
        )
        self.tables = [SimpleTable([list(fact) for fact in facts], title=title)]
        self.tables += [
            SimpleTable([list(row) for row in t.rows], list(t.header), title=t.title)
            for t in tables
        ]

    def __repr__(self) -> str:
        return self.as_text()

    def add_extra_txt(self, etext: Sequence[str]) -> None:
        """Add notes at the end."""
        self._notes += etext

    def as_text(self) -> str:
        """Plain text."""
        lines = [
            *(
                line.center(WIDTH).rstrip()
                for line in textwrap.wrap(self._title, WIDTH)
            ),
            "=" * WIDTH,
        ]
        indent = max(len(label) for label, _ in self._facts) + 3
        for label, value in self._facts:
            lines += textwrap.wrap(
                value,
                WIDTH,
                initial_indent=f"{label}:".ljust(indent),
                subsequent_indent=" " * indent,
            )
        for table in self._tables:
            for block in table.blocks(WIDTH):
                lines += ["", *block.text()]
            if table.notes:
                lines += ["-" * WIDTH, *_wrapped(table.notes)]
        return "\n".join([*lines, "=" * WIDTH, *_wrapped(self._notes)])

    def as_html(self) -> str:
        """HTML, as a notebook shows it."""

        def row(cells: Sequence[str], tag: str, side: str) -> str:
            rest = "".join(
                f'<{tag} style="text-align:{side}">{html.escape(cell)}</{tag}>'
                for cell in cells[1:]
            )
            return f'<tr><th style="text-align:left">{html.escape(cells[0])}</th>{rest}</tr>'

        def table(title: str, rows: list[str]) -> str:
            return "\n".join(
                [
                    f'<table class="simpletable"><caption>{html.escape(title)}</caption>',
                    *rows,
                    "</table>",
                ]
            )

        parts = [table(self._title, [row(fact, "td", "left") for fact in self._facts])]
        for t in self._tables:
            parts.append(
                table(
                    t.title,
                    [
                        row(t.header, "th", "right"),
                        *(row(r, "td", "right") for r in t.rows),
                    ],
                )
            )
            parts += [f"<p>{html.escape(note)}</p>" for note in t.notes]
        return "\n".join(
            [*parts, *(f"<p>{html.escape(note)}</p>" for note in self._notes)]
        )

    def as_latex(self) -> str:
        """LaTeX that needs only the ``booktabs`` package."""

        def cell(text: str) -> str:
            if not (match := _NUMBER.fullmatch(text)):
                return latex.escape(text)
            value, stars, padding = match.groups()
            value = re.sub(r"e\+?(-?)0*(\d+)", r"\\times 10^{\1\2}", value).replace(
                "inf", r"\infty"
            )
            if stars:
                return rf"${value}^{{{stars}{_blank_stars(len(padding))}}}$"
            room = {0: "", 1: r"\phantom{)}"}.get(
                len(padding), f"^{{{_blank_stars(3)}}}"
            )
            return f"${value}{room}$"

        def row(cells: Sequence[str]) -> str:
            label = r"\quad " * cells[0].startswith("  ") + latex.escape(
                cells[0].strip()
            )
            return " & ".join([label, *map(cell, cells[1:])]) + r" \\"

        lines = [
            r"\begin{center}\footnotesize\setlength{\tabcolsep}{2.5pt}",
            rf"\textbf{{{latex.escape(self._title)}}}\par\medskip",
        ]
        facts = [" & ".join(map(latex.escape, fact)) + r" \\" for fact in self._facts]
        lines += [
            r"\begin{tabular}{lp{0.65\linewidth}}",
            *facts,
            r"\end{tabular}\par\medskip",
        ]
        for table in self._tables:
            for block in table.blocks(_LATEX_WIDTH):
                for first in range(
                    0, len(block.rows), 40
                ):  # a tabular cannot break across pages
                    lines += [
                        latex.escape(block.title) + r"\par\nopagebreak\smallskip"
                    ] * bool(block.title)
                    lines += [
                        rf"\begin{{tabular}}{{l{'r' * (len(block.header) - 1)}}}",
                        r"\toprule",
                        row(block.header),
                        r"\midrule",
                    ]
                    lines += [
                        *map(row, block.rows[first : first + 40]),
                        r"\bottomrule",
                        r"\end{tabular}\par\medskip",
                    ]
            lines += [
                rf"\parbox{{\linewidth}}{{{latex.escape(note)}}}\par\medskip"
                for note in table.notes
            ]
        notes = [
            rf"{{\footnotesize\noindent {latex.escape(note)}\par}}"
            for note in self._notes
        ]
        return "\n".join([*lines, r"\end{center}", *notes])

    def as_csv(self) -> str:
        """CSV in which no cell can become a spreadsheet formula."""

        def cell(text: str) -> str:
            if match := _NUMBER.fullmatch(text):
                # Numbers stay numbers: no stars, and (0.1) would be read as -0.1.
                text = match[1].strip("()")
                if "inf" not in text:
                    return text
            return (
                "'" + text.rstrip()
                if text.lstrip().startswith(("=", "+", "-", "@"))
                else text.strip()
            )

        lines: list[Sequence[str]] = [[self._title], *self._facts]
        for table in self._tables:
            lines += [[], [table.title], table.header, *table.rows]
            lines += [[note] for note in table.notes if note != STARS]
        lines += [[], *([note] for note in self._notes if note != STARS)]
        out = io.StringIO()
        csv.writer(out).writerows([map(cell, line) for line in lines])
        return out.getvalue().replace("\r\n", "\n")


class Printable:
    """Prints as its summary does."""

    def summary(self) -> Report:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()
