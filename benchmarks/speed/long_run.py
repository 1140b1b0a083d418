"""The calls of `QuantileARDL`."""

import contextlib
import importlib.util
import io

import numpy as np

from benchmarks.long_run_designs import System, simulate
from benchmarks.speed import ratios, replicates_of, study
from qarstats import QuantileAR, QuantileARDL

DECILES = np.arange(1, 10) / 10


def _peer(y, x):
    import qardl

    with contextlib.redirect_stdout(io.StringIO()):
        qardl.QARDL(y, x, 2, 2, DECILES).fit()


@study.part
def long_run():
    """QuantileARDL: n = 700, two regressors"""
    pairs, options = {}, replicates_of(1999)
    for name, system in {"": System(2), ", feedback": System(2, feedback=0.3)}.items():
        y, x = simulate(np.random.default_rng(0), 700, system, 0.95)
        joint, alone = QuantileARDL(y, x).fit(), QuantileAR(y).fit()
        pairs[f"cointegration_test / adaptive_test on y{name}"] = (
            lambda results=joint: results.cointegration_test(**options),
            lambda results=alone: results.adaptive_test(**options),
        )
    pairs["long_run_conf_int / cointegration_test"] = (
        lambda: joint.long_run_conf_int(reps=replicates_of(199)["reps"]),
        lambda: joint.cointegration_test(**options),
    )
    if importlib.util.find_spec("qardl") and not study.options.quick:
        pairs["qardl / our fit, nine quantiles, orders given"] = (
            lambda: _peer(y, x),
            lambda: QuantileARDL(y, x, lags=2, exog_lags=2).fit(DECILES).long_run,
        )
        pairs["the same, and we choose the orders"] = (
            lambda: _peer(y, x),
            lambda: QuantileARDL(y, x).fit(DECILES).long_run,
        )
    ratios(pairs)
