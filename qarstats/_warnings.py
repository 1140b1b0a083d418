"""Warnings that point at the user's line, and that one thread can hold back."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_PACKAGE = str(Path(__file__).parent / "_")[:-1]
_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


class QARWarning(UserWarning):
    """An answer was given, but there is something to know before using it."""


def warn(message: str) -> None:
    """Issue a `QARWarning` from the first frame outside the package."""
    if (held := _held.get()) is not None:
        held.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, QARWarning, stacklevel=level)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect this thread's warnings; `warnings.catch_warnings` acts on all threads."""
    messages: list[str] = []
    token = _held.set(messages)
    try:
        yield messages
    finally:
        _held.reset(token)


# Who called, for the tools of statsmodels that cannot take several quantiles.


def calling_module() -> str:
    """The name of the nearest module outside the package, up the stack."""
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("qarstats."):
        frame = frame.f_back
    return frame.f_globals.get("__name__", "") if frame else ""
