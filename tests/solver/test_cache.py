import errno
import importlib
import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import qarstats
from qarstats.solver.compiler import cache

ENTRY = """
from qarstats.solver.compiler import compiled
from inner_routines import scaled

@compiled
def entry(x):
    return scaled(x)
"""
INNER = """
from qarstats.solver.compiler import kernel
from far_constants import FACTOR

@kernel
def scaled(x):
    return FACTOR * x
"""


@pytest.fixture
def session(tmp_path, monkeypatch):
    """Imports three modules afresh; gives entry(5), and whether it came from disk."""
    files = {"outer_routines": ENTRY, "inner_routines": INNER}
    files["far_constants"] = "FACTOR = 2"
    for name, text in files.items():
        (tmp_path / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    numba.config.reload_config()

    def run(after_import=lambda: None):
        entry = importlib.import_module("outer_routines").entry
        try:
            after_import()
            return entry(5), bool(entry.stats.cache_hits)
        finally:
            for name in files:
                del sys.modules[name]

    yield run
    monkeypatch.undo()
    numba.config.reload_config()


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_an_upgrade_of_the_package_runs_the_new_solver(tmp_path):
    package = tmp_path / "qarstats"
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(qarstats.__file__).parent, package, ignore=ignored)
    (package / "__init__.py").write_text("")  # the solver alone starts sooner
    code = (
        "import numpy as np; from qarstats.solver import factor\n"
        "print(factor(np.ones((1, 1, 16)))[1].item())"
    )

    def length():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", code]
        return float(subprocess.check_output(command, cwd=tmp_path, env=environment))

    assert length() == 4.0
    assert list(tmp_path.rglob("*factor_batch*"))
    edit(package / "solver/lanes.py", "_reduction(ir.IRBuilder.fadd)", "largest")
    assert length() == np.sqrt(2.0)


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [("inner_routines.py", "* x", "+ x", 7), ("far_constants.py", "2", "3", 15)],
)
def test_a_change_in_any_file_is_compiled(session, tmp_path, file, old, new, expected):
    assert [session(), session()] == [(10, False), (10, True)]
    edit(tmp_path / file, old, new)
    assert [session(), session()] == [(expected, False), (expected, True)]
    assert len(list(tmp_path.rglob("*.nbc"))) == 1


def test_a_session_that_outlives_an_upgrade_leaves_no_old_code(session, tmp_path):
    assert session(lambda: edit(tmp_path / "inner_routines.py", "* x", "+ x"))[0] == 10
    assert session() == (7, False)


@pytest.mark.parametrize(
    "damage",
    [
        lambda stored: b"",
        lambda stored: stored[: len(stored) // 2],
        lambda stored: stored[:600] + bytes(64) + stored[664:],
    ],
    ids=["empty", "cut short", "overwritten"],
)
def test_a_damaged_file_is_replaced(session, tmp_path, damage):
    session()
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert [session(), session()] == [(10, False), (10, True)]


def test_a_full_disk_costs_only_the_cache(session, tmp_path, monkeypatch):
    def fill_up(path, content):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    assert [session(), session()] == [(10, False), (10, False)]
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


def test_a_machine_without_a_writable_folder_compiles_each_time(session, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(os, "makedirs", refuse)
    assert [session(), session()] == [(10, False), (10, False)]


@pytest.mark.parametrize("watched", [True, False])
def test_only_a_watching_user_hears_of_compiling(session, monkeypatch, watched):
    stderr = io.StringIO()
    stderr.isatty = lambda: watched
    monkeypatch.setattr(sys, "stderr", stderr)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    for _ in range(2):  # the second session reads the cache
        cache._announce.cache_clear()
        session()
    assert stderr.getvalue().count("happens only once") == watched


@pytest.mark.parametrize("stderr", [None, object()])
def test_compiling_needs_no_stderr(session, monkeypatch, stderr):
    cache._announce.cache_clear()
    monkeypatch.setattr(sys, "stderr", stderr)
    assert session() == (10, False)
