"""The format's version; ``docs/contributing.md`` lists its rules."""

import pickle
from typing import Any

from qarstats._version import __version__
from qarstats.storage import checksum, version_1, version_2
from qarstats.storage.decoding import decode, unpickle
from qarstats.storage.encoding import Encoder
from qarstats.storage.imports import find

VERSION = 3

_BUILDER = "qarstats.results.saving:from_state"
"""Like every class in a file, it is found by name: this room knows no results."""

DAMAGED = "truncated, damaged, or no file of saved qarstats results"


class NewerFormatError(ValueError):
    """The file is sound, but this release cannot read it."""


def stored(state: dict[str, Any], carry: bool = False) -> dict[str, Any]:
    """A state in built-in types, under its version; see `Encoder` for ``carry``.

    It has a checksum of its own, since `pickle` and joblib check no file's seal.
    """
    encode = Encoder(carry)
    pickled = pickle.dumps(encode(state), protocol=4)
    return {
        "version": VERSION,
        "written_by": __version__,
        "state": pickled,
        "checksum": checksum.digest(pickled),
        "unkept": list(dict.fromkeys(encode.unkept)),
    }


def restore(content: dict[str, Any]) -> Any:
    """Results from what `stored` gave, in this release or an earlier one."""
    version, lost = content["version"], list[str]()
    if version > VERSION:
        raise NewerFormatError(
            f"These results were saved in format version {version} by a newer qarstats "
            f"({content.get('written_by')}); this one reads up to version {VERSION}. "
            "Upgrade qarstats."
        )
    if version >= 3 or "checksum" in content:
        if content.get("checksum") != checksum.digest(content.get("state", b"")):
            raise ValueError(f"The file is {DAMAGED}: its checksum does not fit.")
        state = decode(unpickle(content["state"]), lost)
    elif version == 2:
        state = version_2.migrate(decode(content["state"], lost))
    else:
        state = version_2.migrate(version_1.migrate(content, lost))
    return find(_BUILDER)(state, lost)
