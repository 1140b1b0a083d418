"""Write and read results, so that a failure never leaves half a file."""

import os
import pickle
import shutil
import uuid
from pathlib import Path
from typing import Any, TypeVar

from qarstats._warnings import warn
from qarstats.storage import versions
from qarstats.storage.decoding import unpickle
from qarstats.storage.versions import DAMAGED, NewerFormatError, restore, stored

Kind = TypeVar("Kind")


class _Saved:
    """Pickles as the call of `restore` on its content."""

    def __init__(self, content: dict[str, Any]) -> None:
        self._content = content

    def __reduce__(self) -> tuple:
        return restore, (self._content,)


def save(state: dict[str, Any], target: Any) -> None:
    """Write a state that has been seen to load, and name what it cannot keep."""
    content = stored(state)
    pickled = pickle.dumps(_Saved(content), protocol=4)
    try:
        unpickle(pickled)
    except Exception as error:  # a user's term may fail in any way
        raise ValueError(
            f"These results would not load again, so nothing was saved: {error!r}. A "
            "term of your own must work from its saved_attributes alone."
        ) from error
    if content["unkept"]:
        warn(
            f"The file cannot keep {', '.join(content['unkept'])}. The estimates and "
            "predictions will load, but in another program tests and forecasts may "
            "refuse. Define your classes and functions in a module that can be imported."
        )
    _write(versions.seal(pickled) + pickled, target)


def _write(content: bytes, target: Any) -> None:
    """Write beside the target, and then put the new file in its place."""
    if hasattr(target, "write"):
        target.write(content)
        return
    path = Path(os.fspath(target)).resolve()
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        if path.exists():
            path.open("ab").close()  # a file that is read-only must not be replaced
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        os.replace(draft, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        draft.unlink(missing_ok=True)


def read(source: Any, kind: type[Kind]) -> Kind:
    """Read results of a class, with a plain error for a file that holds none."""
    content = source.read() if hasattr(source, "read") else Path(source).read_bytes()
    name = getattr(source, "name", "The file") if hasattr(source, "read") else source
    if versions.is_broken(content):
        raise ValueError(
            f"{name} is {DAMAGED}: its checksum does not fit. Use another copy, or fit "
            "the model again."
        )
    try:
        results = unpickle(content)
    except NewerFormatError:
        raise
    except ImportError as error:
        raise ValueError(
            f"{name} needs a module that is not installed here ({error}). Install it, "
            "and load the file again."
        ) from error
    except Exception as error:  # a file without a seal can be damaged in any way
        raise ValueError(f"{name} is {DAMAGED} ({error!r}).") from error
    if not isinstance(results, kind):
        found = type(results).__name__
        if type(results).__module__.startswith("qarstats.") and hasattr(
            results, "load"
        ):
            raise ValueError(f"{name} holds a {found}. Open it with {found}.load.")
        raise ValueError(f"{name} holds a {found}, not qarstats results.")
    return results
