"""The unit-root tests and the half-life that a summary shows, if they take about a second."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from qarstats._notes import Note
from qarstats._warnings import held_warnings
from qarstats.bootstrap import runner
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.runner import Test
from qarstats.core.fit import Fit
from qarstats.core.outcome import HypothesisTest, outcome
from qarstats.inference.unit_root.adaptive.statistic import AdaptiveTest
from qarstats.inference.unit_root.quantile import QuantileTest, RootProcess
from qarstats.regression.block import Computed
from qarstats.results.responses.half_life import HalfLife, half_life, half_life_estimate
from qarstats.solver import SolverError

SEED = 0
LARGEST = 50_000
"""Of observations x (coefficients + quantiles), to which a replicate's time is tied."""
_WORK = 15e6  # that size times the replicates: about a second on one core
_CALL = "Call adaptive_test(), unit_root_test() or impulse_response()."
_LARGEST_ESTIMATE = 10 * LARGEST
"""Up to this size, the half-life's estimate alone takes about a second."""


class RootTests(NamedTuple):
    adaptive: HypothesisTest
    by_quantile: HypothesisTest
    reps: int


def root_tests(fit: Fit) -> RootTests | str:
    """The unit-root tests, or the reason why there are none."""
    process = RootProcess(np.sort(fit.quantiles), "t", fit.estimates.rule)
    tests = AdaptiveTest(), QuantileTest(process, fit.quantiles)
    return shown_tests(fit, tests, "unit-root test", _CALL)


def shown_tests(
    fit: Fit, tests: tuple[Test, Test], kind: str, call: str
) -> RootTests | str:
    """An overall test and one by quantile, with their default bootstrap.

    If they cannot be run, it gives the reason, and names the methods to ``call``.
    """
    if reason := _obstacle(fit):
        remedy = call if fit.has_data else ""
        return Note(advice=f"No {kind} is shown: {reason} {remedy}")
    design, reps = fit.design, _replicates(fit)
    resampling = Resampling(reps, SEED, progress=False)
    try:
        with held_warnings():  # the outcomes' notes say the same
            verdicts = runner.run(design, tests, "bootstrap", resampling)
            adaptive, by_quantile = (
                outcome(fit, verdict, test.describe(design), "bootstrap")
                for test, verdict in zip(tests, verdicts, strict=True)
            )
    except (ValueError, SolverError) as refusal:
        return Note(advice=f"No {kind} is shown. {refusal}")
    return RootTests(adaptive, by_quantile, reps)


def shock_half_life(
    fit: Fit, alpha: float, tests: RootTests | str | None
) -> HalfLife | None:
    """With its interval if there are ``tests``, and else with NaNs for it."""
    if not (fit.has_data and fit.is_own and fit.has_root) or _runs_own_code(fit):
        return None
    if isinstance(tests, RootTests):
        resampling = Resampling(tests.reps, SEED, progress=False)
        with suppress(ValueError, SolverError):
            return half_life(fit, alpha, resampling, tests.adaptive.pvalue)
    if _size(fit) > _LARGEST_ESTIMATE:
        return None
    return HalfLife(half_life_estimate(fit), np.nan, np.nan)


def _size(fit: Fit) -> int:
    return fit.nobs * (len(fit.names) + len(fit.quantiles))


def _runs_own_code(fit: Fit) -> bool:
    return any(
        isinstance(block, Computed) and block.names for block in fit.design.blocks
    )


def _obstacle(fit: Fit) -> str | None:
    """Why a summary resamples nothing, if so."""
    if not fit.has_data:
        return "the data were removed."
    if not fit.is_own:
        return "the parameters come from another sample."
    if _runs_own_code(fit):
        return "each replicate would run the code of your own terms."
    if _size(fit) > LARGEST:
        return (
            f"observations x (coefficients + quantiles) exceeds {LARGEST:,}, so its "
            "bootstrap would be slow."
        )
    return None


def _replicates(fit: Fit) -> int:
    """The tests' default number, or fewer for a large model. No clock is asked."""
    size, search = _size(fit), fit.design.search
    if search and (fit.design.searched or search.criterion == "robust-bic"):
        size *= 2
    return next((reps for reps in (1999, 999) if reps * size <= _WORK), 499)
