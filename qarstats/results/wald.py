"""Wald tests across quantiles, and over a range of them."""

from collections.abc import Sequence

import numpy as np
from scipy.stats import chi2

from qarstats import _checks
from qarstats._typing import Data, Floats, Quantiles, Seed
from qarstats.inference import covariance, pvalues
from qarstats.inference.engine import Resampling
from qarstats.inference.regression import least_squares
from qarstats.inference.runner import Verdict, Words
from qarstats.inference.wald import squared_bessel, wald
from qarstats.results.estimates import solve_at
from qarstats.results.fit import Fit
from qarstats.results.outcome import HypothesisTest
from qarstats.results.restrictions import caveats, contrast, restriction
from qarstats.results.testing import outcome, over_grid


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
) -> HypothesisTest:
    """The Wald test that parameters are equal across quantiles. It assumes stationarity.

    Parameters
    ----------
    quantiles : sequence of float, optional
        Two or more of the fitted quantiles; by default all.
    params : str or sequence of str, optional
        The parameters' names; by default all but the intercept.
    """
    positions = np.array(
        fit.positions("quantiles", fit.quantiles if quantiles is None else quantiles)
    )
    if len(positions) < 2:
        raise ValueError("equality_test needs at least two fitted quantiles.")
    names, compared = _compared(fit, params)
    undefined = np.isnan(fit.estimates.roots[positions, 0, 0])
    differences = np.diff(np.eye(len(fit.quantiles))[positions[~undefined]], axis=0)
    matrix = np.kron(differences, compared)
    value, df = (
        wald(*contrast(fit, matrix, np.zeros(len(matrix))))
        if len(matrix)
        else (np.nan, 0)
    )
    listed = _checks.list_quantiles(fit.quantiles[positions])
    critical = chi2.isf(pvalues.LEVELS, df)[None, None]
    verdict = Verdict(np.array([value]), chi2.sf([value], df), critical)
    words = Words(
        "Wald test of equality across quantiles",
        f"chi2({df})",
        f"Each of {', '.join(names)} is the same at {listed}.",
        "At least one of them differs between these quantiles.",
        "A rejection means that the regressors change more than the location of the "
        "series.",
        tuple(caveats(fit, matrix)),
    )
    omitted = fit.quantiles[positions[undefined]]
    return outcome(fit, verdict, words, "asymptotic", omitted, refits=False, df=df)


def sup_wald_test(
    fit: Fit,
    r_matrix: Data,
    *,
    quantiles: Quantiles | None = None,
    reps: int = 1999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Test a linear restriction at all ``quantiles`` at once. It assumes stationarity.

    The statistic is the largest Wald statistic, and its law that of a squared
    Bessel process on the same grid (Koenker and Xiao 2006, Theorem 3).

    Parameters
    ----------
    r_matrix : str, array_like or (R, r)
        The restriction on one quantile's parameters, such as ``"y.L2 = 0"``.
    quantiles : sequence of float, optional
        By default 0.10, 0.11, ..., 0.90, whatever was fitted.
    reps, rng, n_jobs, progress
        As in `unit_root_test`.
    """
    matrix, target = restriction(r_matrix, fit.names)
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    grid, options = _checks.grid(quantiles, 10), fit.estimates
    on_grid, _ = solve_at(
        fit.specification, grid, False, options.rule, options.cov_type
    )
    roots = covariance.roots(
        fit.design.observed, on_grid.process, grid, options.cov_type, tempered=True
    )
    loadings = matrix @ fit.specification.parameters.matrix @ roots
    loadings *= np.sqrt(grid * (1.0 - grid))[:, None, None]
    walds = [
        wald(matrix @ b - target, root @ root.T)
        for b, root in zip(on_grid.params, loadings, strict=True)
    ]
    process, order = (
        np.array([value for value, _ in walds]),
        min(df for _, df in walds),
    )
    undefined = np.isnan(process)

    def draw(rng: np.random.Generator, size: int) -> Floats:
        return squared_bessel(rng, size, grid[~undefined], order).max(
            axis=1, keepdims=True, initial=0.0
        )

    observed = np.fmax.reduce(process, keepdims=True)
    draws = resampling.run(draw, len(grid))
    tested = r_matrix if isinstance(r_matrix, str) else "The restriction"
    words = Words(
        "Sup-Wald test of a linear restriction",
        "sup Wald",
        f"{tested} holds at all {_checks.span(grid)}.",
        "It fails at some of them.",
        "A rejection means that the restriction fails at one quantile or more.",
        tuple(caveats(fit, matrix)),
    )
    return outcome(
        fit,
        Verdict.from_draws(observed, draws, "greater", resampling),
        words,
        "asymptotic",
        grid[undefined],
        process=over_grid(process, grid, "Wald statistic"),
        _envelope=(1.0,),
        df=order,
    )
