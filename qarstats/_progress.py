"""Tell a user who is watching how long work is getting on."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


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


@contextmanager
def bar(total: int, unit: str, wanted: bool | None) -> Iterator[Bar]:
    """A progress bar; by default after two seconds, and only if someone watches."""
    shown = is_watched() if wanted is None else wanted
    if not shown or sys.stderr is None or getattr(sys.stderr, "closed", False):
        yield Bar()
        return
    from tqdm import tqdm

    delay = 0.0 if wanted else 2.0
    with tqdm(total=total, unit=unit, delay=delay, leave=False) as drawn:
        yield Bar(drawn.update)
