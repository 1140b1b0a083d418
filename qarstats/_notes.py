"""Notes under a table. A plain string is a fact that every format always shows."""

from collections.abc import Iterable
from typing import Literal

Outcome = Literal["rejected", "not rejected"]


class Note(str):
    """A note that reads as its fact and then its advice.

    Parameters
    ----------
    fact : str
        What the reader of a paper should know. It names no function and no option.
    advice : str
        What the user could do. LaTeX leaves it out.
    only_if : {"rejected", "not rejected"}, optional
        The one outcome of a test, at the 5% level, that the note bears on.
    """

    fact: str
    advice: str
    only_if: Outcome | None

    def __new__(
        cls, fact: str = "", advice: str = "", only_if: Outcome | None = None
    ) -> "Note":
        note = super().__new__(cls, f"{fact} {advice}".strip())
        note.fact, note.advice, note.only_if = fact, advice, only_if
        return note


def fact_of(note: str) -> str:
    """What a journal prints of a note."""
    return note.fact if isinstance(note, Note) else note


def prefixed(subject: str, note: str) -> Note:
    """The note as "subject: note", in every format that prints it."""
    if not isinstance(note, Note):
        return Note(f"{subject}: {note}")
    if note.fact:
        return Note(f"{subject}: {note.fact}", note.advice, note.only_if)
    return Note("", f"{subject}: {note.advice}", note.only_if)


def bearing_on(notes: Iterable[str], rejected: bool) -> tuple[str, ...]:
    """The notes that matter, given a test's outcome."""
    other = "not rejected" if rejected else "rejected"
    return tuple(note for note in notes if getattr(note, "only_if", None) != other)
