"""The format's version; ``docs/contributing.md`` lists its rules.

A file begins with a seal that holds the SHA-256 of the rest. To `pickle`, the seal is a
string that is pushed and popped again, so the file is still an ordinary pickle.
"""

import hashlib
import pickle
from typing import Any

from qarstats._version import __version__
from qarstats.storage import migrations
from qarstats.storage.decoding import decode, unpickle
from qarstats.storage.encoding import Encoder, find

# Notice a damaged file before anything in it is unpickled.


_MARK = b"qarstats sha256 "
_LENGTH = len(_MARK) + hashlib.sha256().digest_size
_OPENING = pickle.PROTO + b"\x04" + pickle.SHORT_BINBYTES + bytes([_LENGTH]) + _MARK


def digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()


def seal(pickled: bytes) -> bytes:
    """What a file has before this pickle."""
    return _OPENING + digest(pickled) + pickle.POP


def is_broken(content: bytes) -> bool:
    """Whether a file has a seal that does not fit. Older files and plain pickles have none.

    One changed byte leaves either the opening or the digest, and so cannot hide the seal.
    """
    size = len(seal(b""))
    found, right = content[:size], seal(content[size:])
    return found != right and (_MARK in found or right[len(_OPENING) : -1] in found)


# The versions.


VERSION = 4

_BUILDER = "qarstats.results.saving:from_state"
"""Unless a state names its own. It is found by name: this room knows no results."""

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
        "checksum": digest(pickled),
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
        if content.get("checksum") != digest(content.get("state", b"")):
            raise ValueError(f"The file is {DAMAGED}: its checksum does not fit.")
        state = decode(unpickle(content["state"]), lost)
    elif version == 2:
        state = migrations.from_version_2(decode(content["state"], lost))
    else:
        state = migrations.from_version_2(migrations.from_version_1(content, lost))
    if version < 4:
        state = migrations.from_version_3(state)
    return find(state.get("builder", _BUILDER))(state, lost)
