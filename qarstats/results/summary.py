"""The summary of a fit. Its answers come first, and the caveats after them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._notes import Note
from qarstats._typing import Floats
from qarstats.bootstrap.diagnostics import looks_integrated
from qarstats.bootstrap.engine import Resampling
from qarstats.core import parameters
from qarstats.core.fit import Fit
from qarstats.core.outcome import LEVEL, decision
from qarstats.core.parameters import without_seasons
from qarstats.dynamics import residuals
from qarstats.dynamics.residuals import short_order_notes
from qarstats.forecasting import process
from qarstats.output.layout import Table, shortened
from qarstats.output.report import Report, duration, fixed, number, pvalue, warned
from qarstats.regression.volatility import level_notes, volatility_changes
from qarstats.responses import outcome
from qarstats.responses.expected import HalfLife, half_life, half_life_estimate
from qarstats.solver import SolverError
from qarstats.terms.base import Fact
from qarstats.terms.deterministic import Deterministic, degree
from qarstats.terms.fixed import FixedRegressors
from qarstats.terms.fourier import Fourier
from qarstats.unit_root import report, trend
from qarstats.unit_root.report import (
    LARGEST,
    SEED,
    RootTests,
    problem_size,
    runs_own_code,
)

_MOST_DIFFERENCES = 4
"""A longer list of lagged differences is folded away."""
_LARGEST_ESTIMATE = 10 * LARGEST
"""Up to this size, the half-life's estimate alone takes about a second."""
_BEYOND_QUESTION = 0.01


def folded(names: Sequence[str], response: str) -> tuple[list[str], list[str]]:
    """The parameters that a summary shows, and the note on the others, if any."""
    shown, kinds = without_seasons(names), []
    if seasons := len(names) - len(shown):
        kinds.append(f"seasonal dummies ({seasons})")
    difference = re.compile(rf"D\.{re.escape(response)}\.L\d+")
    others = [name for name in shown if not difference.fullmatch(name)]
    if len(shown) - len(others) > _MOST_DIFFERENCES:
        kinds.append(f"lagged differences ({len(shown) - len(others)})")
        shown = others
    if not kinds:
        return shown, []
    fact = f"{' and '.join(kinds).capitalize()} are not shown."
    return shown, [Note(fact, "params has them.")]


def fit_by_quantile(quantiles: Floats, pseudo_r2: Floats) -> Table:
    rows = [[f"{q:g}", fixed(r2)] for q, r2 in zip(quantiles, pseudo_r2, strict=True)]
    return Table("Fit by quantile", ["quantile", "pseudo R2"], rows)


def coefficient_table(tidy: pd.DataFrame) -> Table:
    """A column a quantile, with the standard errors below."""
    rows = []
    for name, own in tidy.groupby("parameter", sort=False):
        values = own["estimate"].to_numpy()
        values = np.where(np.abs(values) < 1e-12 * np.abs(values).max(), 0.0, values)
        rows.append([shortened(str(name)), *(number(value) + " " for value in values)])
        rows.append(["", *(f"({number(error)})" for error in own["std_err"])])
    header = ["quantile", *(f"{q:g} " for q in tidy["quantile"].unique())]
    return Table("Coefficients (standard errors)", header, rows)


def one_quantile(tidy: pd.DataFrame, alpha: float, use_t: bool) -> Table:
    """The coefficients at one quantile, as statsmodels prints them."""
    limits = [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
    ratio = ["t", "P>|t|"] if use_t else ["z", "P>|z|"]
    rows = [
        [
            shortened(row.parameter),
            number(row.estimate),
            number(row.std_err),
            fixed(row.tvalue, 2),
            pvalue(row.pvalue),
            number(row.lower),
            number(row.upper),
        ]
        for row in tidy.itertuples()
    ]
    return Table("Coefficients", ["", "coef", "std err", *ratio, *limits], rows)


def frequencies(losses: pd.Series) -> Table:
    header = ["frequency", *(f"{k:g}" for k in losses.index)]
    rows = [["least squares", *map(number, losses)]]
    return Table("Sum of squared residuals by frequency", header, rows)


def random_coefficients(moments: pd.DataFrame, eigenvalue: float | None) -> Table:
    rows = [[str(name), *map(number, row)] for name, row in moments.iterrows()]
    notes = []
    if eigenvalue is not None:
        rows.append(["largest eigenvalue of E(A x A)", number(eigenvalue), ""])
        notes.append(
            "The process is stationary if the largest eigenvalue is below 1. The "
            "estimate is no test of that, as most random walks come out below 1 too."
        )
    return Table("Random coefficients", ["", "mean", "std. dev."], rows, notes)


def shock_half_life(
    fit: Fit, alpha: float, tests: RootTests | str | None
) -> HalfLife | None:
    """With its interval if there are ``tests``, and else with NaNs for it."""
    if not (fit.has_data and fit.is_own and fit.has_root) or runs_own_code(fit):
        return None
    if isinstance(tests, RootTests):
        resampling = Resampling(tests.reps, SEED, progress=False)
        with suppress(ValueError, SolverError):
            return half_life(fit, alpha, resampling, tests.adaptive.pvalue)
    if problem_size(fit) > _LARGEST_ESTIMATE:
        return None
    return HalfLife(half_life_estimate(fit), np.nan, np.nan)


def summary(fit: Fit, alpha: float = 0.05) -> Report:
    """The report behind `QARResults.summary`."""
    alpha = _checks.number("alpha", alpha, 0, 1)
    tests = report.root_tests(fit) if fit.has_root else None
    found = shock_half_life(fit, alpha, tests)
    facts = [*head(fit), *_half_life_line(fit, found, alpha)]
    if isinstance(tests, RootTests) and _is_about_slopes(fit, tests):
        return _of_slopes(fit, alpha, facts)
    if isinstance(tests, RootTests):
        halves = found is not None and np.isfinite(found.upper)
        shown, stationary = _tested(fit, tests, halves), tests.adaptive.pvalue <= LEVEL
    else:
        shown, stationary = [_untested(fit, tests)], False
    if fit.has_data:
        shown[0] = warned(shown[0], residuals.season_note(fit))
    shown += [*own_tables(fit), coefficients(fit, alpha, stationary)]
    return Report(f"{fit.title} Results", facts, shown, [])


def _is_about_slopes(fit: Fit, tests: RootTests) -> bool:
    """Whether the model predicts from other series, and the root is beyond question.

    Growth at risk is such a model. The unit-root tests hold its regressors fixed, so
    their p-values are rough, and would be in the way. A series that only follows an
    integrated regressor rejects too, so it must also look stationary by itself.
    """
    specification = fit.specification
    is_predictive = specification.has(FixedRegressors) and bool(specification.caveats)
    return (
        is_predictive
        and tests.adaptive.pvalue <= _BEYOND_QUESTION
        and not looks_integrated(
            fit.design.y, degree(specification.term(Deterministic).trend)
        )
    )


def _of_slopes(fit: Fit, alpha: float, facts: list[Fact]) -> Report:
    """The coefficients lead, and the unit root takes one line."""
    verdict = f"rejected at the {_BEYOND_QUESTION:.0%} level by the adaptive test"
    further = Note(
        advice="This is the equation for the next date. For a later target, see direct() "
        "and get_forecast()."
    )
    caveats = [
        *fit.influence,
        *short_order_notes(fit.design),
        residuals.season_note(fit),
    ]
    shown = [
        warned(coefficients(fit, alpha, stationary=True), *caveats),
        *own_tables(fit),
        warned(fit_by_quantile(fit.quantiles, fit.pseudo_r2), further),
    ]
    return Report(f"{fit.title} Results", [*facts, ("Unit root", verdict)], shown, [])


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
    caveats = list(fit.influence)
    if fit.has_data and fit.is_own:
        caveats += short_order_notes(fit.design)
        caveats += level_notes(fit.design.observed) if fit.has_root else ()
    if fit.has_root:
        table = report.persistence_table(fit.quantiles, fit.persistence, fit.pseudo_r2)
    else:
        table = fit_by_quantile(fit.quantiles, fit.pseudo_r2)
        caveats.append(
            "A nonlinear term takes the place of the first lag, so there is no single "
            "root."
        )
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
        own.append(frequencies(losses))
    if fit.specification.lag_form == "levels":
        eigenvalue = None
        if fit.has_root and not fit.design.nonlinear:
            eigenvalue = process.process(fit).max_eigenvalue
        moments = process.coefficient_moments(fit)
        shown = moments.loc[parameters.without_seasons(fit.names)]
        own.append(random_coefficients(shown, eigenvalue))
    return own


def coefficients(fit: Fit, alpha: float, stationary: bool) -> Table:
    (names, notes), tidy = folded(fit.names, fit.response), fit.tidy(alpha)
    tidy = tidy[tidy["parameter"].isin(names)]
    notes += _coefficient_notes(fit, stationary)
    if fit.estimates.scalar:
        return replace(one_quantile(tidy, alpha, fit.use_t), notes=notes)
    return replace(coefficient_table(tidy), notes=notes)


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
