"""The tables that lead the summary of an error-correction model."""

from dataclasses import replace

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._notes import Note
from qarstats._typing import Bools, Floats
from qarstats.bootstrap.engine import Resampling
from qarstats.cointegration import slopes
from qarstats.cointegration.intervals import REPS, at_given_volatility, limits
from qarstats.core.fit import Fit
from qarstats.core.outcome import LEVEL, decision, outcome_table, pvalue_columns
from qarstats.output.layout import STARS, Table
from qarstats.output.report import fixed, number, warned
from qarstats.unit_root.adaptive import AdaptiveTest
from qarstats.unit_root.quantile import QuantileTest
from qarstats.unit_root.report import SEED, RootTests, shown_tests

_CALL = "Call cointegration_test(), unit_root_test() or long_run_conf_int()."
_STRONG = 4.0
"""The standard errors by which the adjustment must lie below zero, for the delta method
to hold for a ratio that has it as its denominator."""


def summary_tests(fit: Fit) -> RootTests | str:
    """The tests of cointegration, or the reason why there are none."""
    tests = AdaptiveTest(hypothesis=fit.hypothesis), QuantileTest.of(fit)
    return shown_tests(fit, tests, "test of cointegration", _CALL)


def reached(fit: Fit) -> Bools:
    """The quantiles that have a long run."""
    return fit.estimates.coefficients[:, -1] < -slopes.ROUNDING


def caveats_of_errors(fit: Fit, ends: Floats | None) -> list[str]:
    """Where the long-run slopes' standard errors mislead, given any intervals' ``ends``."""
    value, error = slopes.speed(fit)
    weak, notes = value > -_STRONG * error, list[str]()
    if ends is not None:
        weak |= np.isinf(ends).any(axis=(1, 2))
    advice = "Go by the intervals of long_run_conf_int()."
    if (weak := weak & reached(fit)).any():
        fact = (
            f"The adjustment is weak at {_checks.list_quantiles(fit.quantiles[weak])}, so "
            "the standard errors of the long-run slopes are not to be trusted there."
        )
        notes.append(Note(fact, advice))
    source = fit.estimates.source
    if source and at_given_volatility(source.design):
        fact = (
            "The volatility changes, so the standard errors may be too small. Away from "
            "the median, a long-run slope also picks up any turbulence that only coincides "
            "with the regressor's level."
        )
        notes.append(Note(fact, "" if notes else advice))
    return notes


def _estimates_table(fit: Fit, ends: Floats | None) -> Table:
    """Table 11 of Cho, Kim and Shin (2015): ζ, β, λ and δ, with standard errors below."""
    names, always = slopes.regressors(fit), np.ones(len(fit.quantiles), bool)
    shown = [("", "adjustment", slopes.speed(fit), always)]
    for name in names:
        shown.append(("long run", name, slopes.long_run_slope(fit, name), reached(fit)))
    for name in (fit.response, *names):
        if total := slopes.short_run_sum(fit, name):
            shown.append(("short run", f"D.{name}", total, always))
    groups, header, estimates, exist = zip(*shown, strict=True)
    rows: list[tuple[str, ...]] = []
    for g, q in enumerate(fit.quantiles):
        cells = [
            (f"{number(value[g])} ", f"({number(error[g])})")
            if has[g]
            else ("none ", "")
            for (value, error), has in zip(estimates, exist, strict=True)
        ]
        rows += zip((f"{q:g}", ""), *cells, strict=True)
    notes = [
        "The short-run slopes are summed over the lags. The long-run slopes' standard "
        "errors are by the delta method.",
        *caveats_of_errors(fit, ends),
    ]
    title = "The long and the short run (standard errors)"
    return Table(title, ["quantile", *header], rows, notes, ["", *groups])


def _slopes_table(fit: Fit, ends: Floats | None, alpha: float) -> Table:
    """The ``ends`` of any intervals have the axes (quantile, regressor, 2)."""
    columns, header, groups = [[f"{q:g}" for q in fit.quantiles]], ["quantile"], [""]
    estimates, adjusts = slopes.slopes(fit), reached(fit)
    for j, name in enumerate(slopes.regressors(fit)):
        values = zip(estimates[:, j], adjusts, strict=True)
        own = {"slope": [number(value) if has else "none" for value, has in values]}
        if ends is not None:
            own[f"{100 * (1 - alpha):g}% interval"] = [
                "unbounded" if np.isinf(low) else f"[{number(low)}, {number(high)}]"
                for low, high in ends[:, j]
            ]
        columns += own.values()
        header += own
        groups += [name] * len(own)
    notes = []
    if not adjusts.all():
        notes.append("Where the adjustment is not negative, there is no long run.")
    if ends is not None and np.isinf(ends[adjusts]).any():
        notes.append(
            "Where the series may not adjust, the data set no limit to the slope, and its "
            "estimate means little."
        )
    rows = list(zip(*columns, strict=True))
    return Table("Long-run slopes", header, rows, notes, groups)


def _adjustment_table(fit: Fit) -> Table:
    rows = [
        [f"{q:g}", fixed(value, 4), fixed(error, 4), fixed(r2)]
        for q, value, error, r2 in zip(
            fit.quantiles, *slopes.speed(fit), fit.pseudo_r2, strict=True
        )
    ]
    note = (
        "The adjustment is the slope of a quantile of the next change in the gap to the "
        "long-run value: at -0.1, a tenth of the gap closes. The pseudo R2 is that of "
        "the level, not of the change."
    )
    header = ["quantile", "adjustment", "std err", "pseudo R2"]
    return Table("Speed of adjustment", header, rows, [note])


def _with_tests(table: Table, tests: pd.DataFrame, reps: int, seed: int) -> Table:
    """The table of the `adjustment`, with the test that each is 0."""
    columns = pvalue_columns(tests)
    rows = [
        [*row, *cells]
        for row, *cells in zip(table.rows, *columns.values(), strict=True)
    ]
    source = f"The p-values are bootstrapped ({reps} replicates, seed {seed})"
    if len(rows) > 1:
        source += "; the adjusted ones allow for looking at every quantile"
    calls = f"They are those of cointegration_test and unit_root_test(reps={reps}, rng={seed})."
    return replace(
        table,
        title=f"{table.title}, and the test of none at each quantile",
        header=[*table.header, *columns],
        rows=rows,
        notes=[*table.notes, Note(f"{source}.", calls), STARS],
    )


def _disagreement(fit: Fit, ends: Floats, pvalues: Floats, alpha: float) -> str | None:
    """Where an interval is bounded, although the test at that quantile finds no adjustment."""
    doubted = np.isfinite(ends).any(axis=(1, 2)) & (pvalues > alpha)
    if not doubted.any():
        return None
    return (
        f"At {_checks.list_quantiles(fit.quantiles[doubted])} the rank test behind the "
        "intervals finds adjustment, but the test in the next table does not. So the "
        "slope there may have no limit after all."
    )


def long_run_tables(fit: Fit, alpha: float) -> tuple[list[Table], list[str]]:
    """The tables that lead the summary, and the caveats for its coefficients."""
    tests, adjustment = summary_tests(fit), _adjustment_table(fit)
    caveats = [f"The slope of {fit.response}.L1 is 1 plus the adjustment."]
    if not (isinstance(tests, RootTests) and tests.adaptive.pvalue <= LEVEL):
        caveats.append(
            "The standard errors of the levels' slopes assume cointegration."
        )
    if not isinstance(tests, RootTests):
        long_run = warned(_slopes_table(fit, None, alpha), *fit.influence, tests)
        return [long_run, adjustment, _estimates_table(fit, None)], caveats
    one, each = tests.adaptive, tests.by_quantile
    meaning = (
        f"{decision(one.pvalue, 'The null of no cointegration')} {one.interpretation}"
    )
    ends = limits(fit, alpha, Resampling(REPS, SEED, progress=False))
    pvalues = np.atleast_1d(each.pvalue)
    adjustment = _with_tests(adjustment, each.to_frame(), tests.reps, SEED)
    return [
        outcome_table(
            "Test of cointegration", one.to_frame(), [meaning.strip(), *one.notes]
        ),
        warned(
            _slopes_table(fit, ends, alpha), _disagreement(fit, ends, pvalues, alpha)
        ),
        warned(adjustment, *(note for note in each.notes if note not in one.notes)),
        _estimates_table(fit, ends),
    ], caveats
