"""Write and read results, so that a failure never leaves half a file."""

import os
import pickle
import shutil
import uuid
from pathlib import Path
from typing import Any, TypeVar

Kind = TypeVar("Kind")


def write(content: bytes, target: Any) -> None:
    """Write beside the target, and then put the new file in its place."""
    if hasattr(target, "write"):
        target.write(content)
        return
    path = Path(os.fspath(target)).resolve()
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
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
    name = getattr(source, "name", source)
    try:
        results = pickle.loads(content)
    except (
        pickle.UnpicklingError,
        EOFError,
        LookupError,
        UnicodeError,
        ImportError,
    ) as error:
        raise ValueError(
            f"{name} is truncated, damaged, or no file of saved qarstats results "
            f"({error})."
        ) from error
    if not isinstance(results, kind):
        raise ValueError(
            f"{name} holds a {type(results).__name__}, not qarstats results."
        )
    return results
