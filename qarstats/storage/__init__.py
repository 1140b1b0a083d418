"""Saved results. Files name ``qarstats.storage.restore``, so that name must stay."""

from qarstats.storage.files import load, save
from qarstats.storage.state import restore, state_of

restore.__module__ = __name__

__all__ = ["load", "restore", "save", "state_of"]
