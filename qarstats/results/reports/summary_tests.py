"""The unit-root tests that a summary shows, if they take about a second."""

from typing import NamedTuple

import numpy as np

from qarstats._notes import Note
from qarstats._warnings import held_warnings
from qarstats.inference.regression.block import Computed
from qarstats.inference.resampling import runner
from qarstats.inference.resampling.engine import Resampling
from qarstats.inference.unit_root.adaptive.statistic import AdaptiveTest
from qarstats.inference.unit_root.quantile import QuantileTest, RootProcess
from qarstats.results.core.fit import Fit
from qarstats.results.core.outcome import HypothesisTest
from qarstats.results.core.testing import outcome
from qarstats.solver import SolverError

SEED = 0
LARGEST = 50_000
"""Of observations x (coefficients + quantiles), to which a replicate's time is tied."""
_WORK = 15e6  # that size times the replicates: about a second on one core
_CALL = "Call unit_root_test() or adaptive_test()."


class RootTests(NamedTuple):
    adaptive: HypothesisTest
    by_quantile: HypothesisTest
    reps: int


def root_tests(fit: Fit) -> RootTests | str:
    """The tests with their default bootstrap, or the reason why there are none."""
    if reason := _obstacle(fit):
        return Note(advice=f"No unit-root test is shown: {reason}")
    design, reps = fit.design, _replicates(fit)
    process = RootProcess(np.sort(fit.quantiles), "t", fit.estimates.rule)
    tests = [AdaptiveTest(), QuantileTest(process, fit.quantiles)]
    resampling = Resampling(reps, SEED, progress=False)
    try:
        with held_warnings():  # the outcomes' notes say the same
            verdicts = runner.run(design, tests, "bootstrap", resampling)
            adaptive, by_quantile = (
                outcome(fit, verdict, test.describe(design), "bootstrap")
                for test, verdict in zip(tests, verdicts, strict=True)
            )
    except (ValueError, SolverError) as refusal:
        return Note(advice=f"No unit-root test is shown. {refusal}")
    return RootTests(adaptive, by_quantile, reps)


def _size(fit: Fit) -> int:
    return fit.nobs * (len(fit.names) + len(fit.quantiles))


def _obstacle(fit: Fit) -> str | None:
    if not fit.has_data:
        return "the data were removed."
    if not fit.is_own:
        return f"the parameters come from another sample. {_CALL}"
    if any(isinstance(block, Computed) and block.names for block in fit.design.blocks):
        return f"each replicate would run the code of your own terms. {_CALL}"
    if _size(fit) > LARGEST:
        return (
            "observations x (coefficients + quantiles) exceeds "
            f"{LARGEST:,}, so its bootstrap would be slow. {_CALL}"
        )
    return None


def _replicates(fit: Fit) -> int:
    """The tests' default number, or fewer for a large model. No clock is asked."""
    size, search = _size(fit), fit.design.search
    if search and (fit.design.searched or search.criterion == "robust-bic"):
        size *= 2
    return next((reps for reps in (1999, 999) if reps * size <= _WORK), 499)
