"""The summary of a fit."""

from typing import TYPE_CHECKING

import numpy as np

from qarstats import _checks
from qarstats.inference.volatility import volatility_changes
from qarstats.summaries.report import STARS, Report, Table, fixed, number, starred

if TYPE_CHECKING:
    from qarstats.results.base import BaseResults
    from qarstats.results.complete import QARResults

_TRENDS = {
    "c": "constant",
    "ct": "constant, trend",
    "ctt": "constant, quadratic trend",
    "n": "",
}


def specification(results: "BaseResults") -> list[tuple[str, str]]:
    """The model and its sample, as labels and values."""
    model = results.model
    facts = [("Model", f"{model._title} for {model.endog_names}")]
    if not model._has_data:
        return [*facts, ("Sample", f"{results.nobs} observations (data removed)")]
    options, dates, rows = model._options, model._sample.timeline, results._design.rows
    if model.formula:
        facts.append(("Formula", model.formula))
    dropped = rows[-1] - rows[0] + 1 - len(rows)
    count = f"{len(rows)} observations" + f", {dropped} dropped at gaps" * bool(dropped)
    facts.append(
        ("Sample", f"{dates.label(rows[0])} to {dates.label(rows[-1])} ({count})")
    )
    differences = f"{model.lags - 1} lagged difference{'s' * (model.lags != 2)}"
    chosen = (
        f", chosen by {options.lags.upper()}" if isinstance(options.lags, str) else ""
    )
    facts.append(("Lags", f"p = {model.lags} ({differences}){chosen}"))
    terms = [
        _TRENDS[options.trend],
        "seasonal dummies" * options.seasonal,
        "custom terms" * (options.deterministic is not None),
    ]
    return [*facts, ("Deterministic", ", ".join(filter(None, terms))), *model._facts()]


def fit_report(
    results: "QARResults", alpha: float, tables: list[Table], notes: list[str]
) -> Report:
    """The model's own ``tables`` and ``notes`` come first."""
    estimates = results._estimates
    name, factor = estimates.rule
    bandwidth = name.title() if factor == 1 else f"{factor:g} x {name.title()}"
    facts = [
        *specification(results),
        ("Covariance", f"{estimates.cov_type}, {bandwidth} bandwidth"),
    ]
    by_quantile, remarks = _by_quantile(results)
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
    if (flat := np.isnan(results._standard_errors[:, 0])).any():
        notes.append(
            "The density is undefined at "
            f"{_checks.list_quantiles(estimates.quantiles[flat])}, because of ties."
        )
    if not estimates.is_unique.all():
        notes.append(
            "The solution is not unique at "
            f"{_checks.list_quantiles(estimates.quantiles[~estimates.is_unique])}."
        )
    if estimates.model is not results.model:
        notes.append("The parameters were estimated on another sample, and kept.")
    return Report(
        f"{results.model._title} Results",
        facts,
        [*tables, by_quantile, _coefficients(results, alpha)],
        notes,
    )


def _by_quantile(results: "QARResults") -> tuple[Table, list[str]]:
    columns = {"quantile": [f"{q:g}" for q in results._quantiles]}
    title, notes = "Fit by quantile", []
    if results._has_root:
        title = "Persistence by quantile"
        columns["persistence"] = [fixed(value, 4) for value in results._persistence]
        columns["half-life"] = [
            fixed(value, 1) for value in np.atleast_1d(results.half_life)
        ]
    else:
        notes.append(
            "A nonlinear term takes the place of the first lag, so there is no "
            "single root."
        )
    columns["pseudo R2"] = list(map(fixed, results._pseudo_r2))
    if (
        results._has_root
        and results.model._has_data
        and results._estimates.model is results.model
    ):
        if results._beyond_theory:
            notes.append(
                "No limit theory covers this specification: use unit_root_test(), "
                "which bootstraps."
            )
        else:
            title += ", and the asymptotic test of a unit root against a root below 1"
            t = results._observed(results._quantiles, "t")
            delta, law = np.sqrt(np.atleast_1d(results.delta_squared())), results._law()
            pvalues = [law.cdf(*each) for each in zip(t, delta, strict=True)]
            columns["delta^2"] = list(map(fixed, delta**2))
            columns["t"] = list(map(fixed, t))
            columns["asymptotic p"] = [starred(fixed(p), p) for p in pvalues]
            notes.append(STARS)
    if results.model._has_data and volatility_changes(
        results._design.observed.resid[0]
    ):
        notes.append(
            "The residuals show changing volatility, so asymptotic p-values are too "
            "small. Use unit_root_test(), ks_test() or cm_test() with their default "
            "bootstrap, which allows for it."
        )
    return Table(title, list(columns), list(zip(*columns.values(), strict=True))), notes


def _coefficients(results: "QARResults", alpha: float) -> Table:
    if results._estimates.scalar:
        header = [
            "",
            "coef",
            "std err",
            "z",
            "P>|z|",
            f"[{alpha / 2:g}",
            f"{1 - alpha / 2:g}]",
        ]
        rows = [
            [
                r.parameter,
                number(r.estimate),
                number(r.std_err),
                fixed(r.tvalue, 2),
                fixed(r.pvalue),
                number(r.lower),
                number(r.upper),
            ]
            for r in results.to_frame(alpha).itertuples()
        ]
        return Table("Coefficients", header, rows)
    rows = []
    for name, values, errors in zip(
        results._names,
        results._estimates.params.T,
        results._standard_errors.T,
        strict=True,
    ):
        values = np.where(np.abs(values) < 1e-12 * np.abs(values).max(), 0.0, values)
        rows += [
            [name, *(number(value) + " " for value in values)],
            ["", *(f"({number(error)})" for error in errors)],
        ]
    header = ["quantile", *(f"{q:g} " for q in results._quantiles)]
    return Table("Coefficients (standard errors)", header, rows)
