"""The unit-root tests that a summary shows, if they take about a second."""

from typing import NamedTuple

import pandas as pd

from qarstats._notes import Note
from qarstats._typing import Floats
from qarstats._warnings import held_warnings
from qarstats.bootstrap import runner
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.runner import Test
from qarstats.core.fit import Fit
from qarstats.core.outcome import HypothesisTest, outcome, outcome_table, pvalue_columns
from qarstats.output.layout import STARS, Table
from qarstats.output.report import fixed
from qarstats.regression.block import Computed
from qarstats.solver import SolverError
from qarstats.unit_root.adaptive import AdaptiveTest
from qarstats.unit_root.quantile import QuantileTest

SEED = 0
LARGEST = 50_000
"""Of observations x (coefficients + quantiles), to which a replicate's time is tied."""
_WORK = 15e6  # that size times the replicates: about a second on one core
_CALL = "Call adaptive_test(), unit_root_test() or impulse_response()."


class RootTests(NamedTuple):
    adaptive: HypothesisTest
    by_quantile: HypothesisTest
    reps: int


def root_tests(fit: Fit) -> RootTests | str:
    """The unit-root tests, or the reason why there are none."""
    tests = AdaptiveTest(), QuantileTest.of(fit)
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


def problem_size(fit: Fit) -> int:
    return fit.nobs * (len(fit.names) + len(fit.quantiles))


def runs_own_code(fit: Fit) -> bool:
    return any(
        isinstance(block, Computed) and block.names for block in fit.design.blocks
    )


def _obstacle(fit: Fit) -> str | None:
    """Why a summary resamples nothing, if so."""
    if not fit.has_data:
        return "the data were removed."
    if not fit.is_own:
        return "the parameters come from another sample."
    if runs_own_code(fit):
        return "each replicate would run the code of your own terms."
    if problem_size(fit) > LARGEST:
        return (
            f"observations x (coefficients + quantiles) exceeds {LARGEST:,}, so its "
            "bootstrap would be slow."
        )
    return None


def _replicates(fit: Fit) -> int:
    """The tests' default number, or fewer for a large model. No clock is asked."""
    size, search = problem_size(fit), fit.design.search
    if search and (fit.design.searched or search.criterion == "robust-bic"):
        size *= 2
    return next((reps for reps in (1999, 999) if reps * size <= _WORK), 499)


PERSISTENCE = (
    "The persistence is the slope of a quantile of the next value in the present level. "
    "It does not say how long a shock of that size lasts."
)
HALF_LIFE = "The half-life is the time until the expected effect of a shock has halved."


def verdict(test: pd.DataFrame, meaning: str) -> Table:
    """The one unit-root test that uses all quantiles."""
    return outcome_table(
        "Overall test of a unit root against a root below 1, and its critical values",
        test,
        [meaning],
    )


def persistence_table(quantiles: Floats, roots: Floats, pseudo_r2: Floats) -> Table:
    rows = [
        [f"{q:g}", fixed(root, 4), fixed(r2)]
        for q, root, r2 in zip(quantiles, roots, pseudo_r2, strict=True)
    ]
    header = ["quantile", "persistence", "pseudo R2"]
    return Table("Persistence by quantile", header, rows, [PERSISTENCE])


def with_tests(table: Table, tests: pd.DataFrame, reps: int, seed: int) -> Table:
    """The table of the `persistence`, with the unit-root test of each row."""
    columns = {"t": [fixed(t) for t in tests["statistic"]], **pvalue_columns(tests)}
    rows = [
        [*row, *cells]
        for row, *cells in zip(table.rows, *columns.values(), strict=True)
    ]
    source = f"The p-values are bootstrapped ({reps} replicates, seed {seed})"
    if len(rows) > 1:
        source += "; the adjusted ones allow for looking at every quantile"
    calls = (
        f"They are those of adaptive_test and unit_root_test(reps={reps}, rng={seed})."
    )
    return Table(
        f"{table.title}, and the test of a root below 1 at each",
        [*table.header, *columns],
        rows,
        [*table.notes, HALF_LIFE, Note(f"{source}.", calls), STARS],
    )
