"""Wald statistics and the Wald process (Koenker and Xiao 2006, Section 5.1)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
from scipy.stats import chi2

from qarstats import _checks
from qarstats._notes import Note
from qarstats._typing import (
    CovType,
    Data,
    Floats,
    Ints,
    Method,
    Quantiles,
    RefitMethod,
    Seed,
)
from qarstats._warnings import warn
from qarstats.bootstrap import pvalues, runner
from qarstats.bootstrap.diagnostics import looks_integrated
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.runner import Description, Null, Test, Verdict
from qarstats.bootstrap.system import System, fit_system, is_random, random_columns
from qarstats.core.fit import Fit
from qarstats.core.outcome import HypothesisTest, outcome, over_grid
from qarstats.dynamics.restrictions import caveats, equality, restriction, wald
from qarstats.regression import covariance
from qarstats.regression.density import Rule, fit_process
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression, least_squares
from qarstats.regression.volatility import level_notes
from qarstats.terms.deterministic import Deterministic, degree
from qarstats.terms.fixed import FixedRegressors

_AT_ONCE = 4_000_000
"""How many entries of covariance matrices a batch of replicates may hold."""


def fitted_system(design: Design, keep_volatility: bool) -> Null:
    """Replicates follow the least-squares fit, whatever the restriction says."""
    system = fit_system(design, keep_volatility)
    return Null(system.design, system)


@dataclass(frozen=True, eq=False)
class WaldTest(Test):
    """A test of Rβ(τ) - r on the coefficients of a regression."""

    matrix: Floats
    target: Floats
    """r, which may have a row for each quantile."""
    quantiles: Floats
    rule: Rule
    cov_type: CovType

    @property
    def null(self) -> Callable[[Design, bool], Null]:
        return fitted_system

    def recentred(self, null: Null) -> Self:
        assert isinstance(null.process, System)
        true = null.process.true_coefficients(self.quantiles)
        return replace(self, target=true @ self.matrix.T)

    def contrasts(self, batch: Regression, tempered: bool) -> tuple[Floats, Floats]:
        """Rβ(τ) - r and R·A(τ); see `covariance.factors`."""
        fit = fit_process(batch, self.quantiles, self.rule)
        loadings = covariance.factors(
            batch, fit, self.quantiles, self.cov_type, tempered, self.matrix
        )
        return fit.coefficients @ self.matrix.T - self.target, loadings

    def statistic(self, batch: Regression) -> Floats:
        """One value for each problem."""
        raise NotImplementedError

    def statistics(self, regression: Regression) -> Floats:
        size, width, _ = regression.x.shape
        count = min(size * len(self.quantiles) * width**2 // _AT_ONCE + 1, size)
        parts = map(regression.take, np.array_split(np.arange(size), count))
        return np.concatenate([self.statistic(part) for part in parts])[:, None]


class EqualityTest(WaldTest):
    """Rβ(τ) - r is the same at all the quantiles."""

    def statistic(self, batch: Regression) -> Floats:
        return equality(*self.contrasts(batch, tempered=False), self.quantiles)


class SupWaldTest(WaldTest):
    """Rβ(τ) = r at all the quantiles."""

    def process(self, batch: Regression) -> tuple[Floats, Ints]:
        """The Wald statistic by problem and quantile, and its degrees of freedom."""
        excess, loadings = self.contrasts(batch, tempered=True)
        deviation = np.sqrt(self.quantiles * (1.0 - self.quantiles))
        return wald(excess, loadings * deviation[:, None, None])

    def statistic(self, batch: Regression) -> Floats:
        return np.fmax.reduce(self.process(batch)[0], axis=1)

    def approximate(
        self, design: Design, method: Method, resampling: Resampling
    ) -> Verdict:
        (process,), (df,) = self.process(design.observed)
        limit = partial(_largest_bessel, self.quantiles, int(df.min()))
        draws = resampling.run(limit, len(self.quantiles))
        return self.verdict(np.fmax.reduce(process, keepdims=True), draws, resampling)


def _largest_bessel(
    quantiles: Floats, order: int, rng: np.random.Generator, size: int
) -> Floats:
    """The largest Q²(τ) = ‖B(τ)‖² / (τ(1-τ)) of Theorem 3 on an ascending grid.

    A standardised Brownian bridge is a Brownian motion in the time τ/(1-τ).
    """
    time = quantiles / (1.0 - quantiles)
    steps = rng.standard_normal((size, order, len(time))) * np.sqrt(
        np.diff(time, prepend=0.0)
    )
    squares = (np.cumsum(steps, axis=2) ** 2).sum(axis=1) / time
    return squares.max(axis=1, keepdims=True)


def _notes(fit: Fit, matrix: Floats, method: RefitMethod) -> list[str]:
    notes = caveats(fit, matrix, constant_volatility=method != "bootstrap")
    if method == "bootstrap":
        involved = (matrix @ fit.specification.parameters.matrix).any(axis=0)
        varies = np.ptp(fit.design.observed.x[0], axis=1) > 0
        if (involved & varies & ~random_columns(fit.design)).any():
            notes.append(
                Note(
                    "The bootstrap lets the volatility change with the date, so a trend, "
                    "season or dummy that moves only the volatility does not count "
                    "against the null.",
                    'To count it, use method="iid-bootstrap".',
                    only_if="not rejected",
                )
            )
    return notes


def _labelled(
    fit: Fit, verdict: Verdict, description: Description, **fields: Any
) -> HypothesisTest:
    """The `outcome`. These tests simulate a random ``exog`` too, if it is stationary."""
    is_fixed = fit.has_data and fit.specification.has(FixedRegressors)
    if is_fixed:
        sample, trend = (
            fit.specification.sample,
            fit.specification.term(Deterministic).trend,
        )
        for name, column in zip(sample.exog_names, sample.exog, strict=True):
            if is_random(column) and looks_integrated(column, degree(trend)):
                fact = f"The regressor {name!r} looks integrated, so the p-value can mislead."
                warn(note := Note(fact, "Consider its difference."))
                description = replace(description, notes=(*description.notes, note))
    return outcome(fit, verdict, description, of_residuals=is_fixed, **fields)


def compared_parameters(
    fit: Fit, params: str | Sequence[str] | None
) -> tuple[list[str], Floats]:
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


def equality_description(
    names: list[str], quantiles: Floats, df: int, notes: Sequence[str]
) -> Description:
    return Description(
        "Wald test of equality across quantiles",
        f"chi2({df})",
        f"Each of {', '.join(names)} is the same at {_checks.list_quantiles(quantiles)}.",
        "At least one of them differs between these quantiles.",
        "The coefficients differ between the quantiles, so the regressors move more "
        "than the centre of the series.",
        "There is no evidence that the coefficients differ between the quantiles.",
        tuple(notes),
    )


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
    reps : int
        The number of replicates.
    rng : int or Generator, optional
        The seed.
    n_jobs : int, optional
        The number of workers; -1 is all cores. It does not change the result.
    progress : bool, optional
        Show a progress bar. By default one appears after two seconds.

    Returns
    -------
    HypothesisTest
        One chi-squared statistic, with its degrees of freedom in ``df``.

    References
    ----------
    Koenker, R. and Bassett, G. (1982). Robust tests for heteroscedasticity based on
    regression quantiles. Econometrica 50, 43-61.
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
    names, compared = compared_parameters(fit, params)
    estimates, positions = (
        fit.estimates,
        positions[np.argsort(fit.quantiles[positions])],
    )
    undefined = np.isnan(estimates.cov_factors[positions, 0, 0])
    kept = positions[~undefined]
    grid, df = fit.quantiles[kept], len(compared) * max(len(kept) - 1, 0)

    origin = replace(fit, source=estimates.source)
    if method == "asymptotic" or not df:
        values = estimates.params[None, kept] @ compared.T
        loadings = compared @ estimates.cov_factors[None, kept]
        value = equality(values, loadings, grid) if df else np.full(1, np.nan)
        critical = chi2.isf(pvalues.LEVELS, df)[None, None]
        verdict = Verdict(value, chi2.sf(value, df), critical)
    else:
        matrix = compared @ origin.specification.parameters.matrix
        test = EqualityTest(
            matrix, np.zeros(1), grid, estimates.rule, estimates.cov_type
        )
        (verdict,) = runner.run(origin.design, [test], method, resampling)
    notes = _notes(origin, compared, method)
    if fit.has_data and fit.has_root:
        notes += level_notes(origin.design.observed)
    description = equality_description(names, fit.quantiles[positions], df, notes)
    omitted = fit.quantiles[positions[undefined]]
    return _labelled(
        fit, verdict, description, method=method, omitted=omitted, refits=False, df=df
    )


def supremum_test(
    fit: Fit,
    design: Design,
    test: SupWaldTest,
    description: Description,
    method: RefitMethod,
    resampling: Resampling,
) -> HypothesisTest:
    """Run the test on this design, at the quantiles that have a density."""
    (process,), (df,) = test.process(design.observed)
    grid, undefined = test.quantiles, np.isnan(process)
    if undefined.all():
        verdict = Verdict(process[:1], process[:1], np.full((1, 1, 3), np.nan))
    else:
        defined = replace(test, quantiles=grid[~undefined])
        (verdict,) = runner.run(design, [defined], method, resampling)
    return _labelled(
        fit,
        verdict,
        description,
        method=method,
        omitted=grid[undefined],
        process=over_grid(process, grid, "Wald statistic"),
        _envelope=(1.0,),
        df=int(df.min()),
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
        Only the default allows for changing volatility. Since the hypothesis names
        parameters, replicates keep the sample's order, frequency and break dates.
    quantiles : float or sequence of float, optional
        By default 0.10, 0.11, ..., 0.90, whatever was fitted.
    reps : int
        The number of replicates.
    rng : int or Generator, optional
        The seed.
    n_jobs : int, optional
        The number of workers; -1 is all cores. It does not change the result.
    progress : bool, optional
        Show a progress bar. By default one appears after two seconds.

    Returns
    -------
    HypothesisTest
        Its ``process`` has the Wald statistic by quantile, which ``plot`` draws.

    References
    ----------
    Koenker, R. and Xiao, Z. (2006). Quantile autoregression. Journal of the American
    Statistical Association 101, 980-990.
    """
    matrix, target = restriction(r_matrix, fit.names)
    _checks.option("method", method, RefitMethod)
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    grid = _checks.grid(quantiles, 10, least=1)
    subject = r_matrix if isinstance(r_matrix, str) else "The restriction"
    description = Description(
        "Sup-Wald test of a linear restriction",
        "sup Wald",
        f"{subject} holds at {_checks.each_of(grid)}.",
        "It fails at one quantile or more.",
        "The restriction fails at one quantile or more.",
        "There is no evidence against the restriction.",
        tuple(_notes(fit, matrix, method)),
    )
    parameters, options = fit.specification.parameters, fit.estimates
    matrix = matrix @ parameters.matrix
    target = target - matrix @ parameters.level
    test = SupWaldTest(matrix, target, grid, options.rule, options.cov_type)
    return supremum_test(fit, fit.design, test, description, method, resampling)
