"""Plain state to a file and back. Files name ``qarstats.storage.restore``, so it stays."""

from qarstats.storage.files import read, save
from qarstats.storage.versions import VERSION, restore, stored

restore.__module__ = __name__

__all__ = ["VERSION", "read", "restore", "save", "stored"]
