"""A report as LaTeX that fits a default article, and needs only ``booktabs``."""

import re
import unicodedata
from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

from qarstats.output.layout import NUMBER, Page, Table

# Any text as pdfLaTeX sets it without further packages, and how wide that is.


_SPECIAL = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"$\sim$",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    # After the \\ that ends a row, these would be read as its arguments.
    "[": "{[}",
    "*": "{*}",
}
_SYMBOLS = "€£¥°§±×÷²³¹µ–—‘’“”ßæÆøØœŒłŁı"
_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
_MARKUP = re.compile(
    r"((?<!\w)\$(?=\S)[^$]+(?<=\S)\$(?!\d)|~?\\[A-Za-z]+(?:\{[^{}]*\})*|\\[&%$#_,])"
)
"""Mathematics between dollar signs, a command with its arguments, or an escape."""
_EMS = {
    character: width
    for characters, width in {
        "il.,:;'[]!|": 0.28,
        " fj-I": 0.36,
        "rst()": 0.4,
        "acegoz0123456789*/$": 0.5,
        "bdhknpquvxyJS": 0.56,
        "mM%": 0.92,
        "W—": 1.03,
    }.items()
    for character in characters
}
"""Widths in Computer Modern, rounded up. Most other characters take 0.78 em or less."""


def _escape_one(character: str) -> str:
    if character in _SPECIAL:
        return _SPECIAL[character]
    if character.isspace():
        return " "
    if " " <= character <= "~" or character in _SYMBOLS:
        return character
    if character in _GREEK:
        name = unicodedata.name(character).split()[-1].replace("LAMDA", "LAMBDA")
        return f"$\\{name.lower() if character.islower() else name.title()}$"
    marks = unicodedata.normalize("NFD", character)[1:]
    if character < "\u0180" and len(marks) == 1 and marks[0] in _ACCENTS:
        return character
    return f"U+{ord(character):04X}"


def escape(text: str) -> str:
    """A character that the standard fonts lack is written as its code point."""
    return "".join(map(_escape_one, unicodedata.normalize("NFC", text)))


def escape_caption(text: str) -> str:
    """As `escape`, but mathematics and commands stay as their author wrote them."""
    parts = _MARKUP.split(text)
    return "".join(part if j % 2 else escape(part) for j, part in enumerate(parts))


def ems(text: str) -> float:
    """About how wide the escaped text is, in units of the font's size."""
    return sum(
        3.7 if _escape_one(character).startswith("U+") else _EMS.get(character, 0.78)
        for character in unicodedata.normalize("NFC", text)
    )


# The tables.


class _Font(NamedTuple):
    """A size of type, and what a page of the class ``article`` holds of it."""

    command: str
    ems: float
    lines: int


_FONTS = (
    _Font(r"\footnotesize", 345 / 8.5, 53),
    _Font(r"\scriptsize", 345 / 8.0, 63),
    _Font(r"\fontsize{7}{7}\selectfont", 345 / 8.0, 71),
)
_GAP = 0.4
"""The least space between columns, in ems."""
_LABEL = 7.0
"""A row's label may be broken into lines of this many ems, to keep a table whole."""
_ROWS = 40
"""A tabular cannot break across pages, so a longer table becomes several."""


def _number(text: str, stars: int, bracket: bool) -> str:
    """A cell, with room for the stars or the bracket that others in its column have."""
    if interval := re.fullmatch(r"(.*?) *\[(\S+), +(\S+)\]", text.strip()):
        estimate, low, high = (_number(part, 0, False) for part in interval.groups())
        return f"{estimate} {{[}}{low},\\,{high}]".strip()
    if re.fullmatch(r"\d{4}(Q\d)?-\d{4}(Q\d)?", text):
        return text.replace("-", "--")
    if not (match := NUMBER.fullmatch(text)):
        return escape(text.strip())
    value = re.sub(r"e\+?(-?)0*(\d+)", r"\\times 10^{\1\2}", match[1])
    value = value.replace("inf", r"\infty").replace("<", "{<}").replace(">", "{>}")
    if bracket and not value.endswith(")"):
        value += r"\phantom{)}"
    spare = "*" * (stars - len(match[2]))
    raised = match[2] + (rf"\phantom{{{spare}}}" if spare else "")
    return (
        f"${value}{'{}' if '^' in value else ''}^{{{raised}}}$"
        if raised
        else f"${value}$"
    )


def _column(cells: Sequence[str]) -> list[str]:
    numbers = [match for cell in cells if (match := NUMBER.fullmatch(cell))]
    stars = max((len(match[2]) for match in numbers), default=0)
    bracket = any(match[1].endswith(")") for match in numbers)
    return [_number(cell, stars, bracket) for cell in cells]


def _ems(cell: str) -> float:
    """In a number, the minus is long and there may be a power of ten."""
    if not (match := NUMBER.fullmatch(cell)):
        return ems(cell.strip())
    value, power = match[1], 1.5 * ("e" in match[1])
    return ems(value) + 0.42 * value.count("-") + power + 0.06 * bool(match[2])


def _widths(table: Table) -> list[float]:
    """Each column's width, of which the stars take the same share in every row."""
    widths = table.widths(_ems)
    for j, column in enumerate(table.columns[1:], 1):
        numbers = [match for cell in column if (match := NUMBER.fullmatch(cell))]
        stars = 0.45 * max((len(match[2]) for match in numbers), default=0)
        digits = max((_ems(match[0]) for match in numbers), default=0)
        widths[j] = max(widths[j], digits + stars)
    return widths


def _least_width(table: Table) -> float:
    label, *widths = _widths(table)
    least = _LABEL if table.groups else 2 * _LABEL
    return min(label, least) + sum(widths) + _GAP * len(widths)


def _label_width(table: Table, font: _Font) -> float:
    _, *widths = _widths(table)
    return max(font.ems - sum(widths) - _GAP * len(widths), _LABEL)


def _breakable(text: str, room: float) -> str:
    """Escaped text, in which a word that is wider than the room may break anywhere."""
    return " ".join(
        r"\allowbreak{}".join(map(escape, word)) if ems(word) > room else escape(word)
        for word in text.split()
    )


def _label(text: str, room: float) -> str:
    indent = r"\quad " if text.startswith("  ") else ""
    if ems(text) <= room:
        return indent + escape(text.strip())
    return (
        rf"\parbox[t]{{{room:.1f}em}}{{\raggedright\hangindent=0.7em "
        rf"{indent}{_breakable(text, room - 0.7)}\strut}}"
    )


def _head(table: Table) -> list[str]:
    if not table.groups:
        return []
    headings = (
        rf"\multicolumn{{{stop - first}}}{{c}}{{{escape(heading)}}}"
        for heading, first, stop in table.spans
    )
    rules = (
        rf"\cmidrule{{{first + 1}-{stop}}}"
        for heading, first, stop in table.spans
        if heading
    )
    return [" & ".join(headings) + r" \\", " ".join(rules)]


def _tabulars(table: Table, font: _Font) -> list[str]:
    room, (labels, *others) = _label_width(table, font), table.columns
    columns = [[_label(text, room) for text in labels], *map(_column, others)]
    if table.groups:
        for column, heading in zip(columns[1:], table.header[1:], strict=True):
            column[0] = rf"\multicolumn{{1}}{{c}}{{{_number(heading, 0, False)}}}"
    rows = [" & ".join(cells) + r" \\" for cells in zip(*columns, strict=True)]
    head = [*_head(table), rows.pop(0), r"\midrule"] if table.header else []
    loose = sum(_widths(table)) + 2.0 * len(others)
    full = loose > 0.8 * font.ems
    width = r"\linewidth" if full else f"{loose:.1f}em"
    sides = "l" + "r" * len(others)
    lines = []
    for first in range(0, len(rows), _ROWS):
        if table.title:
            lines.append(escape(table.title) + r"\par\nopagebreak\smallskip")
        lines += [
            rf"\begin{{tabular*}}{{{width}}}{{@{{\extracolsep{{\fill}}}}{sides}}}",
            r"\toprule",
            *head,
            *rows[first : first + _ROWS],
            r"\bottomrule",
            r"\end{tabular*}\par\medskip",
        ]
    return lines + _notes(table.notes, font)


def _notes(notes: Sequence[str], font: _Font) -> list[str]:
    if not notes:
        return []
    quoted = (re.sub(r'(?<!\S)"([^"]+)"', r"“\1”", note) for note in notes)
    quoted = (re.sub(r"(?<!\S)'([^']+)'(?!\w)", r"‘\1’", note) for note in quoted)
    text = " ".join(_breakable(note, font.ems) for note in quoted)
    return [rf"{{\raggedright {text}\par}}\medskip"]


def _facts(facts: Sequence[Sequence[str]], font: _Font) -> list[str]:
    if not facts:
        return []
    share = min(max(ems(label) + 1.2 for label, _ in facts) / font.ems, 0.4)
    rows = (
        rf"{escape(label)} & \raggedright "
        rf"{_breakable(text, (1 - share) * font.ems)}\tabularnewline"
        for label, text in facts
    )
    sides = rf"p{{{share:.2f}\linewidth}}p{{{0.99 - share:.2f}\linewidth}}"
    return [rf"\begin{{tabular}}{{{sides}}}", *rows, r"\end{tabular}\par\medskip"]


def _blocks(page: Page, font: _Font) -> list[Table]:
    return [part for t in page.tables for part in t.blocks(_least_width, font.ems)]


def _is_long(page: Page, font: _Font) -> bool:
    """Whether the report takes more than a page."""
    lines = sum(ceil(ems(text) / (0.75 * font.ems)) for _, text in page.facts)
    lines += ceil(ems(" ".join(page.notes)) / (0.93 * font.ems)) + 1
    for table in _blocks(page, font):
        room = _label_width(table, font)
        lines += sum(max(ceil(ems(label) / room), 1) for label in table.columns[0])
        lines += ceil(ems(" ".join(table.notes)) / (0.93 * font.ems))
        lines += 2 + bool(table.title) + 2 * bool(table.groups)
    return lines > font.lines


def _caption(title: str, caption: str | None, label: str | None) -> str:
    for name, value in (("caption", caption), ("label", label)):
        if not isinstance(value, str | None):
            raise TypeError(f"{name} must be text; got {value!r}.")
    if label and re.search(r"[\\{}%#~$\n]", label):
        raise ValueError(
            f"label must be a plain key such as 'tab:ppp', which \\ref can take; got "
            f"{label!r}."
        )
    text = escape(title) if caption is None else escape_caption(caption)
    return rf"\caption{{{text}}}" + (rf"\label{{{label}}}" if label else "")


def write(page: Page, caption: str | None, label: str | None) -> str:
    """In the largest type, unless a smaller saves a page or a cut through a table."""
    font = min(_FONTS, key=lambda f: (_is_long(page, f), len(_blocks(page, f))))
    body = [rf"\centering{font.command}\setlength{{\tabcolsep}}{{0pt}}"]
    if caption is None and label is None:
        body.append(rf"\textbf{{{_breakable(page.title, font.ems)}}}\par")
    body += [r"\medskip", *_facts(page.facts, font)]
    for table in _blocks(page, font):
        body += _tabulars(table, font)
    body += _notes(page.notes, font)
    if caption is None and label is None:
        return "\n".join([r"\begin{center}", *body, r"\end{center}"])
    heading = _caption(page.title, caption, label)
    if not _is_long(page, font):
        return "\n".join([r"\begin{table}[htbp]", heading, *body, r"\end{table}"])
    # A float cannot break across pages, so a long report is numbered where it stands.
    numbered = r"\expandafter\def\csname @captype\endcsname{table}"
    return "\n".join(
        [r"\begin{center}", numbered, heading, r"\nopagebreak", *body, r"\end{center}"]
    )
