"""Any text as pdfLaTeX sets it without further packages, and how wide that is."""

import re
import unicodedata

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
