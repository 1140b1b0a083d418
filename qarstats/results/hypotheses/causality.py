"""Granger causality in quantiles (Chuang, Kuan and Lin 2009)."""

import re

import numpy as np

from qarstats import _checks
from qarstats._notes import Note
from qarstats._typing import Quantiles, RefitMethod, Seed
from qarstats._warnings import warn
from qarstats.inference.dynamics.wald import Restriction
from qarstats.inference.nulls.system import flattened
from qarstats.inference.regression.design import ROLES
from qarstats.inference.resampling.engine import Resampling
from qarstats.inference.resampling.runner import Description
from qarstats.results.core.fit import Fit
from qarstats.results.core.outcome import HypothesisTest
from qarstats.results.hypotheses.wald import supremum_test


def _dated_columns(fit: Fit, name: str) -> dict[str, int]:
    """The regression's columns that use a regressor, and how many dates back."""
    columns = fit.design.names("fixed", "covariate", "response")
    own = {name: int(name.startswith("lag("))}
    if formula := fit.specification.sample.formula:
        own |= formula.columns_using(name)
    found = {}
    for column in columns:
        parts = re.fullmatch(r"(.*)\.([LF])(\d+)", column)
        if parts and parts[1] in own:
            shift = int(parts[3]) if parts[2] == "L" else -int(parts[3])
            found[column] = own[parts[1]] + shift
        elif column in own:
            found[column] = own[column]
    if not found:
        regressors = list(dict.fromkeys(re.sub(r"\.[LF]\d+$", "", c) for c in columns))
        raise ValueError(
            f"name must be one of the model's regressors, {regressors}; got {name!r}. "
            "Add one as in CovariateQAR(y, x, exog_lags=1), or 'y ~ lag(x)'."
        )
    return found


def causality_test(
    fit: Fit,
    name: str,
    method: RefitMethod = "bootstrap",
    *,
    quantiles: Quantiles | None = None,
    reps: int = 1999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Does the past of a regressor help to predict any quantile of the series?

    It is the sup-Wald test that all the regressor's lags are zero. Its current value
    and its leads are left out of the regression, since they are not known in advance.
    The regressor must be stationary.

    Parameters
    ----------
    name : str
        A covariate, a column of ``exog``, or a variable of the formula.
    method, quantiles, reps, rng, n_jobs, progress
        As in `sup_wald_test`.

    Returns
    -------
    HypothesisTest
        Its ``process`` has the Wald statistic by quantile, which ``plot`` draws.
    """
    _checks.option("method", method, RefitMethod)
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    grid, dated = _checks.grid(quantiles, 10), _dated_columns(fit, str(name))
    tested = [column for column, lag in dated.items() if lag > 0]
    dropped = [column for column, lag in dated.items() if lag <= 0]
    if not tested:
        tested, dropped = dropped, []
        note = (
            f"The model has no lags of {name!r}, so this is a test of Granger causality "
            "only if you lagged its values yourself. Otherwise give it lags, by "
            f"exog_lags=1 or by lag({name}) in a formula."
        )
        warn(note)
    elif dropped:
        note = (
            f"{', '.join(dropped)} is not known in advance, so the test leaves it out."
        )
    else:
        note = f"The test assumes that {name} is stationary."

    names = fit.design.names(*ROLES)
    kept = [column for column in names if column not in dropped]
    design = flattened(fit.design, [names.index(column) for column in kept])
    matrix = np.eye(design.width)[[kept.index(column) for column in tested]]
    options = fit.estimates
    zero = Restriction(matrix, np.zeros(1), grid, options.rule, options.cov_type)
    description = Description(
        "Test of Granger causality in quantiles",
        "sup Wald",
        f"The coefficients of {', '.join(tested)} are zero at all {_checks.span(grid)}.",
        "At some of them, they are not.",
        f"{name} helps to predict {fit.response}, at some quantiles at least.",
        f"There is no evidence that {name} helps to predict {fit.response}.",
        (note, Note(advice="plot() shows at which quantiles.", only_if="rejected")),
    )
    return supremum_test(fit, design, zero, description, method, resampling)
