"""Tell a user who is watching how long work is getting on."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


def is_watched() -> bool:
    """Whether errors go to a terminal or a notebook; they may go to a logger, or nowhere."""
    try:
        return "ipykernel" in sys.modules or bool(sys.stderr.isatty())
    except (AttributeError, ValueError, OSError):
        return False


class Bar:
    """Counts finished work."""

    def __init__(self, advance: Callable[[int], object] | None = None) -> None:
        self._advance = advance

    def update(self, count: int = 1) -> None:
        if self._advance is not None:
            self._advance(count)


class _NotebookLine:
    """A file for tqdm that is one updated display, since a notebook keeps all of stderr."""

    encoding = "utf-8"

    def __init__(self) -> None:
        self._shown: Any = None

    def write(self, text: str) -> None:
        from IPython.display import display

        content = {"text/plain": text.strip()} if text.strip() else {}
        if self._shown is not None:
            self._shown.update(content, raw=True)
        elif content:
            self._shown = display(content, raw=True, display_id=True)

    def flush(self) -> None:
        pass


def _in_notebook() -> bool:
    """Spyder's console has a kernel too, but cannot update a display."""
    if "IPython" not in sys.modules or "spyder_kernels" in sys.modules:
        return False
    return hasattr(sys.modules["IPython"].get_ipython(), "kernel")


@contextmanager
def bar(total: int, unit: str, wanted: bool | None) -> Iterator[Bar]:
    """A progress bar; by default after two seconds, and only if someone watches."""
    shown = is_watched() if wanted is None else wanted
    if not shown or sys.stderr is None or getattr(sys.stderr, "closed", False):
        yield Bar()
        return
    from tqdm import tqdm

    delay = 0.0 if wanted else 2.0
    file: Any = _NotebookLine() if _in_notebook() else None
    with tqdm(total=total, unit=unit, delay=delay, leave=False, file=file) as drawn:
        yield Bar(drawn.update)
