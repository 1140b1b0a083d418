"""Empirical-likelihood intervals and tests for the persistence."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from scipy.stats import chi2

from qarstats import _checks
from qarstats._typing import Floats, RefitMethod, Seed
from qarstats.inference.dynamics.empirical_likelihood import (
    LikelihoodRatio,
    SimulatedLaw,
    intervals,
)
from qarstats.inference.nulls.null import IID, RESCALED, fit_null
from qarstats.inference.regression.density import fit_process
from qarstats.inference.resampling import pvalues
from qarstats.inference.resampling.engine import Resampling
from qarstats.inference.resampling.runner import Description, Verdict
from qarstats.results.core.fit import Fit, half_life
from qarstats.results.core.outcome import HypothesisTest
from qarstats.results.core.testing import outcome, warn_of_regressors

_REPS = 1999


class _Request(NamedTuple):
    """The options on which intervals depend."""

    alpha: float
    method: str
    reps: int
    seed: int | None


_FOUND: WeakKeyDictionary[Fit, dict[_Request, Floats]] = WeakKeyDictionary()
"""Each fit's intervals by their options, so that a figure does not repeat a table's work."""


def _likelihood(
    fit: Fit, name: str, method: RefitMethod, resampling: Resampling
) -> tuple[list[LikelihoodRatio], SimulatedLaw | None]:
    fit.require_root(name)
    _checks.option("method", method, RefitMethod)
    regression = fit.design.observed
    process = fit_process(regression, fit.quantiles, fit.estimates.rule)
    fits = zip(
        fit.quantiles,
        1.0 + process.coefficients[0, :, -1],
        process.density[0],
        strict=True,
    )
    # No weights could balance the score of a row that is always fitted exactly.
    regression = regression.without_pulses()
    profiles = list(
        resampling.map(LikelihoodRatio, [(regression, *each) for each in fits])
    )
    if method == "asymptotic":
        return profiles, None
    return profiles, SimulatedLaw(
        fit.design,
        fit_null(fit.design, None, RESCALED if method == "bootstrap" else IID),
        fit.quantiles,
        resampling,
    )


def el_confint(
    fit: Fit,
    alpha: float = 0.05,
    method: RefitMethod = "bootstrap",
    *,
    reps: int = _REPS,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Intervals for the persistence and the half-life (Chan, Peng and Qi 2006).

    Parameters
    ----------
    alpha : float
        One less the coverage.
    method : {"bootstrap", "iid-bootstrap", "asymptotic"}
        The default simulates the cut-off at each candidate root. ``"asymptotic"``
        is the paper's chi-squared cut-off, which needs infinite variance or a root
        well below 1.
    reps, rng, n_jobs, progress
        As in `unit_root_test`.

    Returns
    -------
    DataFrame
        By quantile: ``persistence``, ``lower``, ``upper``, ``half_life``,
        ``half_life_lower`` and ``half_life_upper``. It is the hull of the roots
        that `el_test` accepts. An unbounded side is infinite, and ties give NaN.
        ``attrs["seed"]`` repeats the draws.
    """
    alpha = _checks.number("alpha", alpha, 0, 1)
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    _checks.option("method", method, RefitMethod)
    seed = None if method == "asymptotic" else resampling.seed
    found = _FOUND.setdefault(fit, {})
    request = _Request(alpha, method, resampling.reps, seed)
    if request not in found:
        profiles, law = _likelihood(fit, "el_confint", method, resampling)
        estimates = [profile.estimate for profile in profiles]
        found[request] = np.c_[estimates, intervals(profiles, law, alpha, resampling)]
    warn_of_regressors(fit)
    rows = found[request] = found.pop(request)  # now the latest
    names = [
        "persistence",
        "lower",
        "upper",
        "half_life",
        "half_life_lower",
        "half_life_upper",
    ]
    frame = pd.DataFrame(np.hstack([rows, half_life(rows)]), fit.quantile_index, names)
    frame.attrs |= {
        "alpha": alpha,
        "method": method,
        "seed": seed,
    }
    return frame


def last_seed(
    fit: Fit, alpha: float, method: RefitMethod, reps: int | None
) -> int | None:
    """The seed of the latest `el_confint` with these options, if there was one."""
    requests = reversed(list(_FOUND.get(fit, {})))
    wanted = alpha, method, reps or _REPS
    return next((each.seed for each in requests if each[:3] == wanted), None)


def el_test(
    fit: Fit,
    value: float,
    method: RefitMethod = "bootstrap",
    *,
    reps: int = _REPS,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Test that the persistence equals ``value``, at each fitted quantile.

    The statistic is the profile empirical-likelihood ratio less its minimum over
    the root. The options are those of `el_confint`.
    """
    value = _checks.number("value", value)
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    profiles, law = _likelihood(fit, "el_test", method, resampling)
    ratios = np.array([profile.ratio(value) for profile in profiles])
    if law is None:
        critical = np.tile(chi2.isf(pvalues.LEVELS, 1), (len(ratios), 1, 1))
        verdict = Verdict(ratios, chi2.sf(ratios, 1), critical)
    else:
        law.prepare(value, value)
        draws = np.column_stack([law.draws(value, g) for g in range(len(ratios))])
        verdict = Verdict.from_draws(ratios, draws, "greater", resampling)
    description = Description(
        "Empirical-likelihood test of the persistence",
        None,
        f"The persistence at this quantile is {value:g}.",
        f"It is not {value:g}.",
        f"A persistence of {value:g} does not fit the data at {{where}}.",
        f"At no quantile is there evidence against a persistence of {value:g}.",
    )
    return outcome(fit, verdict, description, method)
