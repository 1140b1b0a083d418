"""Escape any text so that pdfLaTeX sets it without further packages."""

import unicodedata

_SPECIAL = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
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
