"""The summary of a fit."""

import numpy as np

from qarstats import _checks
from qarstats.inference import asymptotics, unit_root
from qarstats.inference.long_run import LongRun
from qarstats.inference.volatility import volatility_changes
from qarstats.output import fit as tables
from qarstats.output.report import STARS, Report, Table, fixed, starred
from qarstats.results import random_coefficient, trend
from qarstats.results.fit import Fit, half_life
from qarstats.terms.fourier import Fourier


def summary(fit: Fit, alpha: float = 0.05) -> Report:
    """The specification, the persistence by quantile, and the coefficients.

    It never resamples, so its unit-root test is the asymptotic one. ``alpha`` sets
    the intervals that a single quantile's summary shows.
    """
    own, notes = _own_tables(fit)
    estimates = fit.estimates
    name, factor = estimates.rule
    bandwidth = name.title() if factor == 1 else f"{factor:g} x {name.title()}"
    facts = [
        *fit.facts(),
        ("Covariance", f"{estimates.cov_type}, {bandwidth} bandwidth"),
    ]
    by_quantile, remarks = _by_quantile(fit)
    notes = [*notes, *remarks]
    normal = (
        "Standard errors, their p-values and intervals"
        if estimates.scalar
        else "Standard errors"
    )
    notes.append(
        f"{normal} assume stationarity. For the persistence, el_confint() gives an "
        "interval that does not."
    )
    if (flat := np.isnan(fit.standard_errors[:, 0])).any():
        notes.append(
            "The density is undefined at "
            f"{_checks.list_quantiles(estimates.quantiles[flat])}, because of ties."
        )
    if not estimates.is_unique.all():
        notes.append(
            "The solution is not unique at "
            f"{_checks.list_quantiles(estimates.quantiles[~estimates.is_unique])}."
        )
    if not fit.is_own:
        notes.append("The parameters were estimated on another sample, and kept.")
    return Report(
        f"{fit.title} Results",
        facts,
        [*own, by_quantile, _coefficients(fit, alpha)],
        notes,
    )


def _by_quantile(fit: Fit) -> tuple[Table, list[str]]:
    columns = {"quantile": [f"{q:g}" for q in fit.quantiles]}
    title, notes = "Fit by quantile", []
    if fit.has_root:
        title = "Persistence by quantile"
        columns["persistence"] = [fixed(value, 4) for value in fit.persistence]
        columns["half-life"] = [fixed(value, 1) for value in half_life(fit.persistence)]
    else:
        notes.append(
            "A nonlinear term takes the place of the first lag, so there is no "
            "single root."
        )
    columns["pseudo R2"] = list(map(fixed, fit.pseudo_r2))
    if fit.has_root and fit.has_data and fit.is_own:
        if asymptotics.beyond_theory(fit.design):
            notes.append(
                "No limit theory covers this specification: use unit_root_test(), "
                "which bootstraps."
            )
        else:
            title += ", and the asymptotic test of a unit root against a root below 1"
            design, rule = fit.design, fit.estimates.rule
            (t,) = unit_root.statistics(design.observed, fit.quantiles, "t", rule)
            long_run = LongRun(design, asymptotics.KERNEL)
            delta = np.abs(asymptotics.delta(design, fit.quantiles, long_run))
            law = asymptotics.law(design)
            pvalues = [law.cdf(*each) for each in zip(t, delta, strict=True)]
            columns["delta^2"] = list(map(fixed, delta**2))
            columns["t"] = list(map(fixed, t))
            columns["asymptotic p"] = [starred(fixed(p), p) for p in pvalues]
            notes.append(STARS)
    if fit.has_data and volatility_changes(fit.design.observed.resid[0]):
        notes.append(
            "The residuals show changing volatility, so asymptotic p-values are too "
            "small. Use unit_root_test(), ks_test() or cm_test() with their default "
            "bootstrap, which allows for it."
        )
    return Table(title, list(columns), list(zip(*columns.values(), strict=True))), notes


def _own_tables(fit: Fit) -> tuple[list[Table], list[str]]:
    """The tables that only some specifications have, and their notes."""
    own: list[Table] = []
    notes: list[str] = []
    if not fit.has_data:
        return own, notes
    if fit.specification.has(Fourier) and len(losses := trend.frequency_ssr(fit)) > 1:
        own.append(tables.frequencies(losses))
    if fit.specification.lag_form == "levels":
        eigenvalue = None
        if fit.has_root and not fit.design.nonlinear:
            eigenvalue = random_coefficient.process(fit).max_eigenvalue
            notes.append(
                "The process is stationary if the largest eigenvalue is below 1. "
                "This estimate is no verdict, as most random walks come out below 1 "
                "too: use unit_root_test, ks_test or cm_test."
            )
        moments = random_coefficient.coefficient_moments(fit)
        own.append(tables.random_coefficients(moments, eigenvalue))
    return own, notes


def _coefficients(fit: Fit, alpha: float) -> Table:
    if fit.estimates.scalar:
        return tables.one_quantile(fit.tidy(alpha), alpha)
    params, errors = fit.estimates.params, fit.standard_errors
    return tables.coefficients(fit.names, fit.quantiles, params, errors)
