"""The summary of a fit. Its answers come first, and the caveats after them."""

from dataclasses import replace

import numpy as np

from qarstats import _checks
from qarstats._notes import Note
from qarstats._typing import Floats
from qarstats.core import parameters
from qarstats.core.fit import Fit
from qarstats.core.outcome import LEVEL, decision
from qarstats.dynamics import residuals
from qarstats.dynamics.residuals import short_order_notes
from qarstats.forecasting import process
from qarstats.output.layout import Table
from qarstats.output.report import Report, duration, warned
from qarstats.output.tables import fit as tables
from qarstats.regression.volatility import level_notes, volatility_changes
from qarstats.responses import outcome
from qarstats.responses.expected import HalfLife
from qarstats.results.reports import summary_tests
from qarstats.terms.base import Fact
from qarstats.terms.fourier import Fourier
from qarstats.unit_root import report, trend
from qarstats.unit_root.report import RootTests


def summary(fit: Fit, alpha: float = 0.05) -> Report:
    """The report behind `QARResults.summary`."""
    alpha = _checks.number("alpha", alpha, 0, 1)
    tests = report.root_tests(fit) if fit.has_root else None
    found = summary_tests.shock_half_life(fit, alpha, tests)
    facts = [*head(fit), *_half_life_line(fit, found, alpha)]
    if isinstance(tests, RootTests):
        halves = found is not None and np.isfinite(found.upper)
        shown, stationary = _tested(fit, tests, halves), tests.adaptive.pvalue <= LEVEL
    else:
        shown, stationary = [_untested(fit, tests)], False
    if fit.has_data:
        shown[0] = warned(shown[0], residuals.season_note(fit))
    shown += [*own_tables(fit), coefficients(fit, alpha, stationary)]
    return Report(f"{fit.title} Results", facts, shown, [])


def head(fit: Fit) -> list[Fact]:
    """The model, the sample, the covariance and the residuals."""
    name, factor = fit.estimates.rule
    bandwidth = name.title() if factor == 1 else f"{factor:g} x {name.title()}"
    facts = [
        *fit.facts(),
        ("Covariance", f"{fit.estimates.cov_type}, {bandwidth} bandwidth"),
    ]
    if not fit.is_own:
        facts.append(("Parameters", "estimated on another sample, and kept"))
    elif fit.has_data:
        facts.append(("Residuals", residuals.describe_shape(fit)))
    return facts


def _half_life_line(fit: Fit, found: HalfLife | None, alpha: float) -> list[Fact]:
    if found is None:
        return []
    calendar = fit.specification.sample.timeline.reading
    if np.isnan(found.lower):
        return [("Half-life", duration(found.estimate, calendar))]
    return [("Half-life", outcome.half_life(*found, 1 - alpha, calendar))]


def _untested(fit: Fit, reason: str | None) -> Table:
    """The table by quantile, with the ``reason`` why it has no tests."""
    caveats: list[str] = []
    if fit.has_data and fit.is_own:
        caveats += short_order_notes(fit.design)
        caveats += level_notes(fit.design.observed) if fit.has_root else ()
    if fit.has_root:
        table = report.persistence_table(fit.quantiles, fit.persistence, fit.pseudo_r2)
    else:
        table = tables.fit_by_quantile(fit.quantiles, fit.pseudo_r2)
    return warned(table, *caveats, reason)


def _tested(fit: Fit, tests: RootTests, halves: bool) -> list[Table]:
    """The overall verdict, and the table by quantile; a shock surely ``halves``, or not."""
    one, each = tests.adaptive, tests.by_quantile.to_frame()
    meaning = f"{decision(one.pvalue, 'A unit root')} {one.interpretation}".strip()
    if halves and one.pvalue > LEVEL:
        meaning += " Half of a shock fades, but the rest may last."
    if one.notes:
        meaning += " But see the notes to the next table."
    table = report.persistence_table(fit.quantiles, fit.persistence, fit.pseudo_r2)
    table = report.with_tests(table, each, tests.reps, report.SEED)
    why = _disagreement(one.pvalue, each["adjusted_pvalue"].to_numpy())
    return [
        report.verdict(one.to_frame(), meaning),
        warned(table, *one.notes, why, *tests.by_quantile.notes),
    ]


def _disagreement(overall: float, by_quantile: Floats) -> str | None:
    """Why the overall test and those by quantile differ, if they do."""
    if overall <= LEVEL and (by_quantile > LEVEL).any():
        return (
            "The overall test can reject where single quantiles do not: it pools their "
            "evidence, and shocks die out if the persistence is below 1 on average."
        )
    if overall > LEVEL and (by_quantile <= LEVEL).any():
        return (
            "Single quantiles can reject where the overall test does not: for shocks to "
            "die out, the persistence must be below 1 on average, not just at some."
        )
    return None


def own_tables(fit: Fit) -> list[Table]:
    """The tables that only some specifications have."""
    own: list[Table] = []
    if not fit.has_data:
        return own
    if fit.specification.has(Fourier) and len(losses := trend.frequency_ssr(fit)) > 1:
        own.append(tables.frequencies(losses))
    if fit.specification.lag_form == "levels":
        eigenvalue = None
        if fit.has_root and not fit.design.nonlinear:
            eigenvalue = process.process(fit).max_eigenvalue
        moments = process.coefficient_moments(fit)
        shown = moments.loc[parameters.without_seasons(fit.names)]
        own.append(tables.random_coefficients(shown, eigenvalue))
    return own


def coefficients(fit: Fit, alpha: float, stationary: bool) -> Table:
    (names, notes), tidy = tables.folded(fit.names, fit.response), fit.tidy(alpha)
    tidy = tidy[tidy["parameter"].isin(names)]
    notes += _coefficient_notes(fit, stationary)
    if fit.estimates.scalar:
        return replace(tables.one_quantile(tidy, alpha, fit.use_t), notes=notes)
    return replace(tables.coefficients(tidy), notes=notes)


def _coefficient_notes(fit: Fit, stationary: bool) -> list[str]:
    estimates, notes = fit.estimates, list[str]()
    if not stationary:
        normal = ", their p-values and intervals" if estimates.scalar else ""
        advice = "For the persistence, use el_confint()." if fit.has_root else ""
        notes.append(Note(f"Standard errors{normal} assume stationarity.", advice))
    if fit.has_data and volatility_changes(fit.design.observed.resid[0]):
        notes.append(
            "The residuals show changing volatility, so the standard errors may be too "
            "small."
        )
    if (flat := np.isnan(fit.standard_errors[:, 0])).any():
        where = _checks.list_quantiles(estimates.quantiles[flat])
        notes.append(f"Ties leave the standard errors undefined at {where}.")
    if not estimates.is_unique.all():
        where = _checks.list_quantiles(estimates.quantiles[~estimates.is_unique])
        notes.append(f"The solution is not unique at {where}.")
    return notes
