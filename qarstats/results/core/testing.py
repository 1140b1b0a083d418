"""What all tests share: the way from a verdict to a labelled outcome."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._notes import bearing_on
from qarstats._typing import Floats, Method
from qarstats._warnings import warn
from qarstats.bootstrap import runner
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.runner import Description, Test, Verdict
from qarstats.results.core.estimates import undefined_density
from qarstats.results.core.fit import Fit
from qarstats.results.core.outcome import LEVEL, HypothesisTest, critical_frame


def perform(
    fit: Fit, test: Test, method: Method, resampling: Resampling, **fields: Any
) -> HypothesisTest:
    """Run one test, and label its verdict."""
    (verdict,) = runner.run(fit.design, [test], method, resampling)
    return outcome(fit, verdict, test.describe(fit.design), method, **fields)


def warn_of_omitted(omitted: Floats) -> list[str]:
    """Warn of the quantiles that a test over a grid skips; return the note, if any."""
    if not len(omitted):
        return []
    note = undefined_density(omitted, "The test leaves these quantiles out.")
    warn(note)
    return [note]


def warn_of_regressors(fit: Fit) -> list[str]:
    """Warn of regressors that p-values and intervals do not suit; return the notes."""
    notes = fit.specification.caveats if fit.has_data else []
    for note in notes:
        warn(note)
    return notes


def over_grid(values: Floats, grid: Floats, name: str) -> pd.Series:
    """An outcome's ``process``."""
    return pd.Series(values, pd.Index(grid, name="quantile"), name=name)


def conclusion(
    description: Description, verdict: Verdict, quantiles: Floats
) -> tuple[str, tuple[str, ...]]:
    """What this verdict means, and the notes that bear on it.

    A test at each of the ``quantiles`` is judged by its adjusted p-values, if it has any.
    """
    pvalues = verdict.pvalue if verdict.adjusted is None else verdict.adjusted
    if description.label is not None:
        pvalues = pvalues[:1]
    rejects = pvalues <= LEVEL
    if np.isnan(pvalues).all():
        meaning = "The statistic is undefined, so there is no verdict."
    elif not rejects.any():
        meaning = description.if_not_rejected
    elif description.label is None:
        where = _checks.list_quantiles(quantiles[rejects])
        meaning = description.if_rejected.replace("{where}", where)
    else:
        meaning = description.if_rejected
    return meaning, bearing_on(description.notes, bool(rejects.any()))


def outcome(
    fit: Fit,
    verdict: Verdict,
    description: Description,
    method: str,
    omitted: Floats | Sequence[float] = (),
    refits: bool = True,
    of_residuals: bool = False,
    **fields: Any,
) -> HypothesisTest:
    """A test at each fitted quantile, or a single one if its description has a label.

    A test ``of_residuals``, or of forecast errors, assumes nothing about the regressors.
    """
    omitted, resampling = np.asarray(omitted, float), verdict.resampling
    meaning, caveats = conclusion(description, verdict, fit.quantiles)
    notes = [*warn_of_omitted(omitted), *caveats]
    if description.label is None:
        index = fit.quantile_index
        statistic = fit.series(verdict.statistic, "statistic")
        pvalue = fit.series(verdict.pvalue, "pvalue")
        if verdict.adjusted is not None:
            fields["adjusted_pvalue"] = fit.series(verdict.adjusted, "adjusted_pvalue")
        if (undefined := np.isnan(verdict.pvalue)).any():
            where = fit.quantiles[undefined]
            notes.append(undefined_density(where, "There is no test there."))
    else:
        index = pd.Index([description.label], name="test")
        statistic, pvalue = float(verdict.statistic[0]), float(verdict.pvalue[0])
    if not of_residuals:
        notes += warn_of_regressors(fit)
    if resampling and verdict.lost:
        notes.append(
            f"The statistic was undefined in up to {verdict.lost} of "
            f"{resampling.reps} replicates, which do not count."
        )
        if 2 * verdict.lost > resampling.reps and fit.design.names("response"):
            warn(
                f"{notes[-1]} The extra columns are not finite or not distinct in them."
            )
    if not fit.is_own:
        notes.append(
            "The test estimates the model anew on these data."
            if refits
            else "The test uses the estimates from the earlier data."
        )
    return HypothesisTest(
        name=description.name,
        statistic=statistic,
        pvalue=pvalue,
        critical_values=critical_frame(verdict.critical[: len(index)], index),
        null_hypothesis=description.null_hypothesis,
        alternative_hypothesis=description.alternative_hypothesis,
        method=method,
        interpretation=meaning,
        specification=tuple(fit.facts()),
        notes=tuple(notes),
        reps=resampling.reps if resampling else None,
        seed=resampling.seed if resampling else None,
        series=fit.response,
        omitted=tuple(omitted.tolist()),
        **fields,
    )
