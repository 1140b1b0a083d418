import gc
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import qarstats
from qarstats.solver import SolverError, compiler, direct, lanes, linalg, process, solve

EVERY_ROUTINE = """
import numpy as np, qarstats
walk = np.random.default_rng(0).normal(size=300).cumsum()
for lags in (1, 8, 17):
    results = qarstats.QuantileAR(walk, lags=lags).fit()
    for test in results.ks_test(reps=19, rng=0), results.el_test(0, reps=19, rng=0):
        print(test.to_frame().to_numpy().tolist())
"""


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


def test_the_first_run_gives_the_digits_of_later_ones(tmp_path):
    def run():
        return subprocess.check_output(
            [sys.executable, "-c", EVERY_ROUTINE],
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
            text=True,
        )

    compiling = run()
    assert list(tmp_path.rglob("*solve_batch*"))
    assert run() == compiling


def test_a_disabled_compiler_is_named(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(RuntimeError, match="NUMBA_DISABLE_JIT"):
        compiler.compiled(lambda x: 2 * x)(2)


def test_compiling_leaves_the_garbage_collector_on():
    with pytest.raises(numba.TypingError):
        compiler.compiled(lambda x: x.no_such_attribute)(2)
    assert gc.isenabled()


def test_compiled_arithmetic_rounds_as_python_does():
    def polynomial(values):
        total = 0.0
        for value in values:
            total += value * value / 3.0 + value
        return total

    kernel = compiler.kernel(polynomial)
    fast = numba.njit(lambda values: kernel(values), _nrt=False)
    for values in np.random.default_rng(0).normal(size=(20, 100)):
        assert fast(values) == polynomial(values.tolist())


def test_sums_in_lanes_take_every_term_once():
    @numba.njit(_nrt=False)
    def sums(a, b, n):
        return linalg.dot(a, b, n), linalg.capped_mean(a[:n], 5.0)

    a, b = np.random.default_rng(0).integers(-9, 10, (2, 60)).astype(float)
    for n in range(1, 51):
        assert sums(a, b, n) == (a[:n] @ b[:n], np.minimum(abs(a[:n]), 5).mean())


def test_a_solver_that_is_stopped_raises(monkeypatch):
    original = process.solve_batch
    monkeypatch.setattr(
        direct, "solve_batch", lambda *a: original(*a[:-1], np.ones(1, np.int64))
    )
    with pytest.raises(SolverError):
        solve(np.ones((1, 1, 9)), np.arange(9.0)[None], np.array([0.5]))


def test_lanes_compute_what_numpy_does():
    @numba.njit
    def on_lanes(a, b, out, more):
        left, right = lanes.read(a, 3), lanes.read(b, 0)
        lanes.write(out, 1, max(2.0 * left - right, 0.5) / right + left)
        lanes.write(more, 0, min(abs(right), 0.7) + (left > 0.5))
        top = lanes.largest(lanes.numbered(left, 16, 255))
        return lanes.summed(right), top, np.float64(top).view(np.int64) & 255

    rng, n = np.random.default_rng(0), lanes.LANES
    a, b, out = rng.random(n + 3), rng.normal(size=n), np.zeros(n + 2)
    more = np.zeros(n)
    total, top, position = on_lanes(a, b, out, more)
    np.testing.assert_array_equal(more, np.minimum(abs(b), 0.7) + (a[3:] > 0.5))
    expected = np.maximum(2 * a[3:] - b, 0.5) / b + a[3:]
    np.testing.assert_allclose(out, np.r_[0, expected, 0], rtol=1e-12)
    assert (total, top) == pytest.approx((b.sum(), a[3:].max()), rel=1e-12)
    assert position == 16 + a[3:].argmax()


def test_indices_mean_what_they_do_in_python():
    def shuffle(cube, i, j):
        cube[i, j, -1] = cube[j][i][0] + cube[-1, i].size + cube[i].strides[0]
        row = cube[j, -2]
        row[i] = len(row) * cube[i, :, j][1] + cube[i].shape[0] ** 2
        return row[np.uint64(2)] - row[1:][-1]

    fast = compiler.compiled(shuffle)
    ours, theirs = np.arange(60.0).reshape(3, 4, 5), np.arange(60.0).reshape(3, 4, 5)
    for i, j in [(0, 1), (-1, 2), (2, -3)]:
        assert fast(ours, i, j) == shuffle(theirs, i, j)
        np.testing.assert_array_equal(ours, theirs)


NEWER = "numba.version_info = numba.version_info._replace(short=(9, 0))"


@pytest.mark.parametrize(
    ("change", "backend"),
    [
        (NEWER, b"tuned"),
        ("del numba.core.caching.CompileResultCacheImpl", b"plain"),
        (f"{NEWER}; numba.core.compiler.compile_extra = lambda renamed: 0", b"plain"),
    ],
    ids=["newer", "moved", "changed"],
)
def test_a_numba_whose_internals_have_moved_still_compiles(change, backend, tmp_path):
    package = tmp_path / "qarstats"
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(qarstats.__file__).parent, package, ignore=ignored)
    (package / "__init__.py").write_text("")  # the solver alone starts sooner
    code = (
        f"import numba, numpy as np\n"
        f"original = numba.core.compiler.compile_extra; {change}\n"
        "from qarstats.solver import compiler, factor\n"
        "numba.core.compiler.compile_extra = original\n"
        "print(compiler.backend.__name__, factor(np.ones((1, 1, 16)))[1].item())"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)
    assert printed.split() == [b"qarstats.solver.compiler." + backend, b"4.0"]


def test_a_kernel_that_one_routine_has_specialised_still_serves_others():
    source = "def first(a): return mean(a, np.inf) + mean(a[1:], np.inf)"
    namespace = {"np": np, "mean": linalg.capped_mean}
    exec(source, namespace)  # it has no file, so that it is compiled in every run
    values = np.arange(3.0)
    assert compiler.compiled(namespace["first"])(values) == 2.5
    assert numba.njit(lambda a, cap: linalg.capped_mean(a, cap))(values, 0.75) == 0.5
