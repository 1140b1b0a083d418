"""Wald tests across quantiles, and over a range of them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.stats import chi2

from qarstats import _checks
from qarstats._typing import Data, Floats, Quantiles, RefitMethod, Seed
from qarstats._warnings import warn
from qarstats.inference.dynamics.wald import Restriction, squared_bessel, wald
from qarstats.inference.nulls.level_effect import level_notes
from qarstats.inference.nulls.system import random_columns
from qarstats.inference.regression.design import Design
from qarstats.inference.regression.regression import least_squares
from qarstats.inference.resampling import pvalues
from qarstats.inference.resampling.engine import Resampling
from qarstats.inference.resampling.runner import Description, Verdict
from qarstats.results.core.fit import Fit
from qarstats.results.core.outcome import HypothesisTest
from qarstats.results.core.testing import outcome, over_grid
from qarstats.results.hypotheses.restrictions import caveats, contrast, restriction


def on_coefficients(
    fit: Fit, matrix: Floats, target: Floats, quantiles: Floats
) -> Restriction:
    """A restriction on the parameters, as one on the regression's coefficients."""
    parameters, options = fit.specification.parameters, fit.estimates
    matrix = matrix @ parameters.matrix
    target = target - matrix @ parameters.level
    return Restriction(matrix, target, quantiles, options.rule, options.cov_type)


def _notes(fit: Fit, matrix: Floats, method: RefitMethod) -> list[str]:
    notes = caveats(fit, matrix, constant_volatility=method != "bootstrap")
    if method == "bootstrap":
        involved = (matrix @ fit.specification.parameters.matrix).any(axis=0)
        varies = np.ptp(fit.design.observed.x[0], axis=1) > 0
        if (involved & varies & ~random_columns(fit.design)).any():
            notes.append(
                "This bootstrap lets the volatility change with the date, so a trend, "
                "season or dummy that moves only the volatility does not count against "
                'the null. To count it, use method="iid-bootstrap".'
            )
    return notes


def _compared(fit: Fit, params: str | Sequence[str] | None) -> tuple[list[str], Floats]:
    """The parameters that `equality_test` compares, and a row of weights for each."""
    rows = np.eye(len(fit.names))
    if params is not None:
        names = list(dict.fromkeys([params] if isinstance(params, str) else params))
        if not names or not set(names) <= set(fit.names):
            raise ValueError(f"params must be among {fit.names}; got {params!r}.")
        return names, rows[[fit.names.index(name) for name in names]]
    # A shift of location moves the intercept, or all the dummies that add up to it.
    if "const" in fit.names:
        shift = rows[fit.names.index("const")]
    else:
        x = fit.design.observed.x[0]
        shift = fit.specification.parameters.matrix @ least_squares(
            x, np.ones(x.shape[1])
        )
    base = int(np.argmax(np.abs(shift) > np.abs(shift).max() / 2))
    rows[:, base] -= shift / shift[base]
    names = [
        f"{name} (net of {fit.names[base]})" if abs(weight) > 1e-8 else name
        for name, weight in zip(fit.names, rows[:, base], strict=True)
    ]
    return names[:base] + names[base + 1 :], np.delete(rows, base, axis=0)


def equality_test(
    fit: Fit,
    quantiles: Quantiles | None = None,
    params: str | Sequence[str] | None = None,
    method: RefitMethod = "bootstrap",
    *,
    reps: int = 1999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """The Wald test that parameters are equal across quantiles. It assumes stationarity.

    Parameters
    ----------
    quantiles : sequence of float, optional
        Two or more of the fitted quantiles; by default all.
    params : str or sequence of str, optional
        The parameters' names; by default all but the intercept.
    method : {"bootstrap", "iid-bootstrap", "asymptotic"}
        Only the default allows for changing volatility. Since the hypothesis names
        parameters, replicates keep the sample's order, frequency and break dates.
    reps, rng, n_jobs, progress
        As in `unit_root_test`.
    """
    _checks.option("method", method, RefitMethod)
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    positions = np.array(
        fit.positions("quantiles", fit.quantiles if quantiles is None else quantiles)
    )
    if len(positions) < 2:
        raise ValueError("equality_test needs at least two fitted quantiles.")
    if method != "asymptotic" and not fit.has_data:
        warn("A bootstrap needs the data, so equality_test uses the chi-squared law.")
        method = "asymptotic"
    names, compared = _compared(fit, params)
    undefined = np.isnan(fit.estimates.cov_factors[positions, 0, 0])
    kept = positions[~undefined]
    matrix = np.kron(np.diff(np.eye(len(fit.quantiles))[kept], axis=0), compared)
    value, df = np.full(1, np.nan), np.zeros((), int)
    if len(matrix):
        value[0], df = wald(*contrast(fit, matrix, np.zeros(len(matrix))))

    origin = replace(fit, source=fit.estimates.source)
    if method == "asymptotic" or not len(matrix):
        critical = chi2.isf(pvalues.LEVELS, df)[None, None]
        verdict = Verdict(value, chi2.sf(value, df), critical)
    else:
        equal = on_coefficients(origin, compared, np.zeros(1), fit.quantiles[kept])
        design, keep_volatility = origin.design, method == "bootstrap"
        draw = equal.replicates(design, Restriction.equality, keep_volatility)
        draws = resampling.run(draw, design.length)
        verdict = Verdict.from_draws(value, draws, "greater", resampling)
    notes = _notes(origin, compared, method)
    if fit.has_data and fit.has_root:
        notes += level_notes(origin.design.observed)
    listed = _checks.list_quantiles(fit.quantiles[positions])
    description = Description(
        "Wald test of equality across quantiles",
        f"chi2({df})",
        f"Each of {', '.join(names)} is the same at {listed}.",
        "At least one of them differs between these quantiles.",
        "The coefficients differ between the quantiles, so the regressors move more "
        "than the centre of the series.",
        "There is no evidence that the coefficients differ between the quantiles.",
        tuple(notes),
    )
    omitted = fit.quantiles[positions[undefined]]
    return outcome(fit, verdict, description, method, omitted, refits=False, df=int(df))


def _largest_bessel(
    grid: Floats, order: int, rng: np.random.Generator, size: int
) -> Floats:
    values = squared_bessel(rng, size, grid, order)
    return values.max(axis=1, keepdims=True, initial=0.0)


def supremum_test(
    fit: Fit,
    design: Design,
    tested: Restriction,
    description: Description,
    method: RefitMethod,
    resampling: Resampling,
) -> HypothesisTest:
    """The largest Wald statistic of a restriction on this design's coefficients."""
    (process,), (df,) = tested.process(design.observed)
    grid, undefined, order = tested.quantiles, np.isnan(process), int(df.min())
    if method == "asymptotic" or undefined.all():
        limit = partial(_largest_bessel, grid[~undefined], order)
        draws = resampling.run(limit, len(grid))
    else:
        defined = replace(tested, quantiles=grid[~undefined])
        draw = defined.replicates(design, Restriction.supremum, method == "bootstrap")
        draws = resampling.run(draw, design.length)
    observed = np.fmax.reduce(process, keepdims=True)
    return outcome(
        fit,
        Verdict.from_draws(observed, draws, "greater", resampling),
        description,
        method,
        grid[undefined],
        process=over_grid(process, grid, "Wald statistic"),
        _envelope=(1.0,),
        df=order,
    )


def sup_wald_test(
    fit: Fit,
    r_matrix: Data,
    method: RefitMethod = "bootstrap",
    *,
    quantiles: Quantiles | None = None,
    reps: int = 1999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Test a linear restriction at all ``quantiles`` at once. It assumes stationarity.

    The statistic is the largest Wald statistic. Its limit law is that of a squared
    Bessel process on the same grid (Koenker and Xiao 2006, Theorem 3).

    Parameters
    ----------
    r_matrix : str, array_like or (R, r)
        The restriction on one quantile's parameters, such as ``"y.L2 = 0"``.
    method : {"bootstrap", "iid-bootstrap", "asymptotic"}
        As in `equality_test`.
    quantiles : sequence of float, optional
        By default 0.10, 0.11, ..., 0.90, whatever was fitted.
    reps, rng, n_jobs, progress
        As in `unit_root_test`.
    """
    matrix, target = restriction(r_matrix, fit.names)
    _checks.option("method", method, RefitMethod)
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    grid = _checks.grid(quantiles, 10)
    subject = r_matrix if isinstance(r_matrix, str) else "The restriction"
    description = Description(
        "Sup-Wald test of a linear restriction",
        "sup Wald",
        f"{subject} holds at all {_checks.span(grid)}.",
        "It fails at some of them.",
        "The restriction fails at one quantile or more.",
        "There is no evidence against the restriction.",
        tuple(_notes(fit, matrix, method)),
    )
    tested = on_coefficients(fit, matrix, target, grid)
    return supremum_test(fit, fit.design, tested, description, method, resampling)
