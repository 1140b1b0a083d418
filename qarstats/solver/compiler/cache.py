"""Keep machine code on disk, for exactly the source that built it.

numba's own cache looks only at the file of the function that Python calls, so it goes on
serving old code after a change to a function which that one calls. It also trusts its
files, and raises if it cannot write them. Here each file starts with a checksum of its
content and of the source. Whatever fails that check is compiled again and replaced.
"""

import contextlib
import hashlib
import multiprocessing
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from functools import cache
from importlib import resources
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

import llvmlite
import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.compiler import CompileResult
from numba.core.cpu import CPUContext
from numba.core.registry import cpu_target
from numba.core.types import Type

# Read on import: an upgrade may replace the files while this process still runs.
_SOLVER = [
    file.read_bytes()
    for package in ("qarstats.solver", "qarstats.solver.compiler")
    for file in sorted(resources.files(package).iterdir(), key=str)
    if file.name.endswith(".py")
]
_CHECKSUM_SIZE = hashlib.sha256().digest_size


def _ingredients(value: object, seen: set[object]) -> Iterator[object]:
    """The bytecode and constants that go into compiling ``value``, through all calls."""
    value = getattr(value, "py_func", value)
    if isinstance(value, FunctionType) and value not in seen:
        seen.add(value)
        if value.__module__.startswith("numpy"):  # its version speaks for it
            return
        names = value.__code__.co_names
        found = [value.__globals__.get(name) for name in names]
        modules = [vars(each) for each in found if isinstance(each, ModuleType)]
        found += [module.get(name) for module in modules for name in names]
        found += [cell.cell_contents for cell in value.__closure__ or ()]
        yield from _ingredients((value.__code__, value.__defaults__, *found), seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names
        yield from _ingredients(value.co_consts, seen)
    elif isinstance(value, tuple):
        for item in value:
            yield from _ingredients(item, seen)
    elif isinstance(value, np.ndarray | np.generic):
        yield value.tolist()
    elif isinstance(value, int | float | str):
        yield value
    else:  # the fields of a named tuple, as a class or as numba's type
        yield getattr(value, "_fields", None), getattr(value, "fields", None)


class SourceCache(NullCache):
    """One file for each signature and processor, in the folder that numba would use."""

    def __init__(self, function: Callable[..., object]) -> None:
        self._function = function

    def load_overload(
        self, signature: tuple[Type, ...], context: CPUContext
    ) -> CompileResult | None:
        """The stored code, or None if it must be compiled."""
        context.refresh()
        try:
            store = CompileResultCacheImpl(self._function)
        except RuntimeError:  # numba found no folder that it can write to
            _announce(
                "in every session, unless NUMBA_CACHE_DIR names a writable folder"
            )
            return None
        with contextlib.suppress(Exception):
            stored = self._path(store, signature).read_bytes()
            checksum, content = stored[:_CHECKSUM_SIZE], stored[_CHECKSUM_SIZE:]
            if checksum == self._checksum(signature, content):
                return store.rebuild(context, pickle.loads(content))
        _announce("only once for each")
        return None

    def save_overload(self, signature: tuple[Type, ...], code: CompileResult) -> None:
        """Store the code if that is possible. Readers never see half a file."""
        with contextlib.suppress(OSError, RuntimeError):
            store = CompileResultCacheImpl(self._function)
            if not store.check_cachable(code):
                return
            content = serialize.dumps(store.reduce(code))
            path = self._path(store, signature)
            draft = path.with_suffix(f".{uuid.uuid4().hex[:8]}.tmp")
            try:
                draft.write_bytes(self._checksum(signature, content) + content)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def _path(self, store: CompileResultCacheImpl, signature: tuple[Type, ...]) -> Path:
        processor = cpu_target.target_context.codegen().magic_tuple()
        machine = sys.implementation.cache_tag, processor
        variant = hashlib.sha256(repr((signature, machine)).encode()).hexdigest()[:16]
        module = self._function.__module__.rpartition(".")[2]
        name = f"{module}.{self._function.__name__}-{variant}.nbc"
        return Path(store.locator.get_cache_path(), name)

    def _checksum(self, signature: tuple[Type, ...], content: bytes) -> bytes:
        tools = numba.__version__, llvmlite.__version__, np.__version__
        source = list(_ingredients((self._function, signature, tools), set()))
        parts = [*_SOLVER, repr(source).encode(), content]
        return hashlib.sha256(b"".join(parts)).digest()


@cache
def _announce(how_often: str) -> None:
    """Explain the wait, if someone watches."""
    with contextlib.suppress(Exception):  # stderr may be closed, None or a logger
        watched = "ipykernel" in sys.modules or sys.stderr.isatty()
        if watched and multiprocessing.parent_process() is None:
            sys.stderr.write(
                "qarstats is compiling the routines that this call needs. That takes "
                f"a few seconds, and happens {how_often}.\n"
            )
