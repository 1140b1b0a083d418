"""Compile through numba's public interface alone."""

from collections.abc import Callable
from typing import Any

from numba import njit
from numba.extending import register_jitable


def entry(function: Callable[..., Any]) -> Callable[..., Any]:
    """A routine that Python calls."""
    try:
        return njit(nogil=True, error_model="numpy", cache=True)(function)
    except RuntimeError:  # numba found no folder that it can write to
        return njit(nogil=True, error_model="numpy")(function)


def register(function: Callable[..., Any], inline: bool) -> None:
    """Let compiled code call this function."""
    register_jitable(error_model="numpy", forceinline=inline)(function)
