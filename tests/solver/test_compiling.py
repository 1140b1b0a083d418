import subprocess
import sys

import numba
import numpy as np
import pytest

from qarstats.solver import SolverError, compiler, direct, lanes, solve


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


def test_lanes_compute_what_numpy_does():
    @numba.njit
    def on_lanes(a, b, out):
        left, right = lanes.read(a, 3), lanes.read(b, 0)
        lanes.write(out, 1, max(2.0 * left - right, 0.5) / right + left)
        top = lanes.largest(lanes.numbered(left, 16, 255))
        return lanes.summed(right), top, np.float64(top).view(np.int64) & 255

    rng, n = np.random.default_rng(0), lanes.LANES
    a, b, out = rng.random(n + 3), rng.normal(size=n), np.zeros(n + 2)
    total, top, position = on_lanes(a, b, out)
    expected = np.maximum(2 * a[3:] - b, 0.5) / b + a[3:]
    np.testing.assert_allclose(out, np.r_[0, expected, 0], rtol=1e-12)
    assert (total, top) == pytest.approx((b.sum(), a[3:].max()), rel=1e-12)
    assert position == 16 + a[3:].argmax()
