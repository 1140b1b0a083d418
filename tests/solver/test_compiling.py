import subprocess
import sys

import numba
import numpy as np
import pytest

from qarstats.solver import SolverError, compiler, direct, solve


def test_importing_compiles_nothing():
    code = "import qarstats; print(qarstats.solver.process.solve_batch.signatures)"
    assert (
        subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
    )


def test_code_compiles_where_no_cache_can_be_written():
    namespace = {}
    exec("def double(x): return 2 * x", namespace)  # it has no file to cache beside
    with pytest.raises(RuntimeError, match="cannot cache"):
        numba.njit(cache=True)(namespace["double"])
    assert compiler.compiled(namespace["double"])(2) == 4


def test_a_solver_that_is_stopped_raises(monkeypatch):
    original = direct.solve_batch
    monkeypatch.setattr(
        direct, "solve_batch", lambda *a: original(*a[:-1], np.ones(1, np.int64))
    )
    with pytest.raises(SolverError):
        solve(np.ones((1, 1, 9)), np.arange(9.0)[None], np.array([0.5]))
