"""The summary of a fit. Each caveat stands under the table that it concerns."""

from dataclasses import replace

import numpy as np

from qarstats import _checks
from qarstats.inference.nulls.level_effect import level_notes
from qarstats.inference.nulls.volatility import volatility_changes
from qarstats.output.report import Report, Table
from qarstats.output.tables import fit as tables
from qarstats.results.core.fit import Fit, half_life
from qarstats.results.hypotheses import checks, trend
from qarstats.results.predictive import random_coefficient
from qarstats.results.reports import summary_tests
from qarstats.results.reports.summary_tests import RootTests
from qarstats.terms.fourier import Fourier


def summary(fit: Fit, alpha: float = 0.05) -> Report:
    """The specification, the unit-root tests, the persistence and the coefficients.

    The p-values are those of `unit_root_test` and `adaptive_test` with ``rng=0`` and
    the number of replicates that is printed, which is chosen to take about a second.
    There are none if observations x (coefficients + quantiles) exceeds 50,000, or if
    regressors are computed from the response; call those tests instead.

    Parameters
    ----------
    alpha : float
        One less the coverage of the intervals that a single quantile's summary shows.
    """
    alpha = _checks.number("alpha", alpha, 0, 1)
    name, factor = fit.estimates.rule
    bandwidth = name.title() if factor == 1 else f"{factor:g} x {name.title()}"
    facts = [
        *fit.facts(),
        ("Covariance", f"{fit.estimates.cov_type}, {bandwidth} bandwidth"),
    ]
    if not fit.is_own:
        facts.append(("Parameters", "estimated on another sample, and kept"))
    elif fit.has_data:
        facts.append(("Residuals", checks.describe_shape(fit)))
    shown = [*_persistence(fit), *_own_tables(fit), _coefficients(fit, alpha)]
    return Report(f"{fit.title} Results", facts, shown, [])


def _persistence(fit: Fit) -> list[Table]:
    """The one verdict if there is one, and then the table by quantile."""
    has_residuals = fit.has_data and fit.is_own
    too_short = checks.serial_correlation_note(fit) if has_residuals else None
    if not fit.has_root:
        table = tables.fit_by_quantile(fit.quantiles, fit.pseudo_r2)
        return [_warned(table, too_short)]
    table = tables.persistence(
        fit.quantiles, fit.persistence, half_life(fit.persistence), fit.pseudo_r2
    )
    fans_out = level_notes(fit.design.observed) if has_residuals else ()
    tests = summary_tests.root_tests(fit)
    if not isinstance(tests, RootTests):
        return [_warned(table, too_short, *fans_out, tests)]
    one, each, seed = tests.adaptive, tests.by_quantile, summary_tests.SEED
    verdict = tables.verdict(one.to_frame(), tests.reps, seed)
    table = tables.with_tests(table, each.to_frame(), tests.reps, seed)
    own = [note for note in each.notes if note not in one.notes]
    return [_warned(verdict, too_short, *one.notes), _warned(table, *own)]


def _warned(table: Table, *caveats: str | None) -> Table:
    """The table with these caveats, once each, ahead of its own notes."""
    notes = dict.fromkeys(note for note in (*caveats, *table.notes) if note)
    return replace(table, notes=list(notes))


def _own_tables(fit: Fit) -> list[Table]:
    """The tables that only some specifications have."""
    own: list[Table] = []
    if not fit.has_data:
        return own
    if fit.specification.has(Fourier) and len(losses := trend.frequency_ssr(fit)) > 1:
        own.append(tables.frequencies(losses))
    if fit.specification.lag_form == "levels":
        eigenvalue = None
        if fit.has_root and not fit.design.nonlinear:
            eigenvalue = random_coefficient.process(fit).max_eigenvalue
        moments = random_coefficient.coefficient_moments(fit)
        shown = moments.loc[tables.without_seasons(fit.names)]
        own.append(tables.random_coefficients(shown, eigenvalue))
    return own


def _coefficients(fit: Fit, alpha: float) -> Table:
    names, tidy = tables.without_seasons(fit.names), fit.tidy(alpha)
    tidy, notes = tidy[tidy["parameter"].isin(names)], _coefficient_notes(fit)
    if folded := len(fit.names) - len(names):
        notes.insert(0, f"Seasonal dummies ({folded}) are not shown; params has them.")
    if fit.estimates.scalar:
        return replace(tables.one_quantile(tidy, alpha, fit.use_t), notes=notes)
    return replace(tables.coefficients(tidy), notes=notes)


def _coefficient_notes(fit: Fit) -> list[str]:
    estimates = fit.estimates
    normal = ", their p-values and intervals" if estimates.scalar else ""
    notes = [f"Standard errors{normal} assume stationarity."]
    if fit.has_data and volatility_changes(fit.design.observed.resid[0]):
        notes[0] += " The residuals show changing volatility, so they may be too small."
    if fit.has_root:
        notes[0] += " For the persistence, el_confint() gives a robust interval."
    if (flat := np.isnan(fit.standard_errors[:, 0])).any():
        where = _checks.list_quantiles(estimates.quantiles[flat])
        notes.append(f"The density is undefined at {where}, because of ties.")
    if not estimates.is_unique.all():
        where = _checks.list_quantiles(estimates.quantiles[~estimates.is_unique])
        notes.append(f"The solution is not unique at {where}.")
    return notes
