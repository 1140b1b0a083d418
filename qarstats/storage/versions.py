"""The format's version; ``docs/contributing.md`` lists its rules."""

from typing import Any

from qarstats._version import __version__
from qarstats.storage import version_1, version_2
from qarstats.storage.decoding import decode
from qarstats.storage.encoding import Encoder
from qarstats.storage.imports import find

VERSION = 3

_BUILDER = "qarstats.results.saving:from_state"
"""Like every class in a file, it is found by name: this room knows no results."""


def stored(state: dict[str, Any], carry: bool = False) -> dict[str, Any]:
    """A state in built-in types, under its version; see `Encoder` for ``carry``."""
    encode = Encoder(carry)
    return {
        "version": VERSION,
        "written_by": __version__,
        "state": encode(state),
        "unkept": list(dict.fromkeys(encode.unkept)),
    }


def restore(content: dict[str, Any]) -> Any:
    """Results from what `stored` gave, in this release or an earlier one."""
    if content["version"] > VERSION:
        raise ValueError(
            f"These results were saved in format version {content['version']} by a "
            f"newer qarstats ({content.get('written_by')}); this one reads up to "
            f"version {VERSION}. Upgrade qarstats."
        )
    lost: list[str] = []
    if content["version"] == 1:
        state = version_1.migrate(content, lost)
    else:
        state = decode(content["state"], lost)
    if content["version"] <= 2:
        state = version_2.migrate(state)
    return find(_BUILDER)(state, lost)
