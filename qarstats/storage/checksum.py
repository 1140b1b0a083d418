"""Notice a damaged file before anything in it is unpickled.

A file begins with a seal that holds the SHA-256 of the rest. To `pickle`, the seal is a
string that is pushed and popped again, so the file is still an ordinary pickle.
"""

import hashlib
import pickle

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
