"""The surroundings of a long call: backends, Ctrl-C, BLAS and odd error streams."""

import contextlib
import sys
import threading

import joblib
import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from qarstats import QuantileAR, Term, unit_root_table
from qarstats.bootstrap.engine import Resampling
from tests.oracles import autoregression

WIDE = pd.DataFrame({name: autoregression(80, seed=j) for j, name in enumerate("abcd")})


@pytest.mark.filterwarnings("ignore:.*fork")
def test_the_multiprocessing_backend_gives_the_same_numbers():
    def bend(x):
        return np.tanh(x)

    results = QuantileAR.from_formula("a ~ bend(lag(a))", WIDE, lags=1).fit(0.5)
    alone = results.unit_root_test(reps=130, rng=0, n_jobs=1).to_frame()
    with joblib.parallel_config(backend="multiprocessing", n_jobs=2):
        assert results.unit_root_test(reps=130, rng=0).to_frame().equals(alone)


def test_ctrl_c_stops_the_threads_of_a_table(ctrl_c):
    calls = []

    class Counted(Term):
        def columns(self, dates, y):
            calls.append(None)
            if len(calls) == 300:
                ctrl_c()
            return {"square": np.r_[np.nan, y[:-1] ** 2]}

    with pytest.raises(KeyboardInterrupt):
        unit_root_table(WIDE, lags=1, terms=[Counted()], reps=20_000, n_jobs=2)
    for thread in threading.enumerate():
        if thread.name.startswith("qarstats"):
            thread.join()
    assert len(calls) < 10_000


def test_blas_has_one_thread_during_a_call_and_its_own_afterwards():
    def threads(*_):
        blas = [each for each in threadpool_info() if each["user_api"] == "blas"]
        return np.array([[min(each["num_threads"] for each in blas)]])

    with threadpool_limits(2, "blas"):
        assert Resampling(250, 0, 2).run(threads, 200).max() == 1
        assert threads() == 2


class Logger:
    def write(self, text):
        pass

    def flush(self):
        pass


@pytest.mark.parametrize("progress", [None, False, True])
@pytest.mark.parametrize("stream", [None, Logger()], ids=["none", "logger"])
def test_any_error_stream_will_do(stream, progress):
    options = {"q": 0.5, "lags": 1, "reps": 19, "rng": 0, "n_jobs": 2}
    expected = unit_root_table(WIDE, **options).to_frame()
    with contextlib.redirect_stderr(stream):
        assert sys.stderr is stream
        assert (
            unit_root_table(WIDE, progress=progress, **options)
            .to_frame()
            .equals(expected)
        )
