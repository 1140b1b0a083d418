"""The tables in the summary of a fit."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from qarstats._typing import Floats
from qarstats.output.report import STARS, Table, fixed, number, pvalue
from qarstats.output.tables.outcome import outcome_table, pvalue_columns

_SEASON = re.compile(r"s\(\d+,\d+\)|\w+=\w+, period=\w+")
"""The names that statsmodels gives to seasonal dummies."""


def without_seasons(names: Sequence[str]) -> list[str]:
    return [name for name in names if not _SEASON.fullmatch(name)]


def verdict(test: pd.DataFrame, reps: int, seed: int) -> Table:
    """The one unit-root test that uses all quantiles."""
    p = test["pvalue"].item()
    finding = "is rejected" if p <= 0.05 else "is not rejected"
    note = f"This is adaptive_test(reps={reps}, rng={seed})."
    if not np.isnan(p):
        note = f"A unit root {finding} at the 5% level. {note}"
    return outcome_table("One test of a unit root against a root below 1", test, [note])


def fit_by_quantile(quantiles: Floats, pseudo_r2: Floats) -> Table:
    rows = [[f"{q:g}", fixed(r2)] for q, r2 in zip(quantiles, pseudo_r2, strict=True)]
    note = (
        "A nonlinear term takes the place of the first lag, so there is no single root."
    )
    return Table("Fit by quantile", ["quantile", "pseudo R2"], rows, [note])


def persistence(
    quantiles: Floats, roots: Floats, half_lives: Floats, pseudo_r2: Floats
) -> Table:
    rows = [
        [f"{q:g}", fixed(root, 4), fixed(periods, 1), fixed(r2)]
        for q, root, periods, r2 in zip(
            quantiles, roots, half_lives, pseudo_r2, strict=True
        )
    ]
    header = ["quantile", "persistence", "half-life", "pseudo R2"]
    return Table("Persistence by quantile", header, rows)


def with_tests(table: Table, tests: pd.DataFrame, reps: int, seed: int) -> Table:
    """The table of the `persistence`, with the unit-root test of each row."""
    columns = {"t": [fixed(t) for t in tests["statistic"]], **pvalue_columns(tests)}
    rows = [
        [*row, *cells]
        for row, *cells in zip(table.rows, *columns.values(), strict=True)
    ]
    source = (
        f"The p-values are those of unit_root_test(reps={reps}, rng={seed}), whose "
        "bootstrap allows for changing volatility."
    )
    if len(rows) > 1:
        source += " The adjusted ones allow for looking at every quantile."
    ratio = (
        "t differs from (persistence - 1) / standard error, because it takes one "
        'density for all dates, as only cov_type="iid" does for the standard errors.'
    )
    return Table(
        f"{table.title}, and the unit-root test at each",
        [*table.header, *columns],
        rows,
        [f"{source} {STARS}", ratio],
    )


def coefficients(tidy: pd.DataFrame) -> Table:
    """A column a quantile, with the standard errors below."""
    rows = []
    for name, own in tidy.groupby("parameter", sort=False):
        values = own["estimate"].to_numpy()
        values = np.where(np.abs(values) < 1e-12 * np.abs(values).max(), 0.0, values)
        rows.append([str(name), *(number(value) + " " for value in values)])
        rows.append(["", *(f"({number(error)})" for error in own["std_err"])])
    header = ["quantile", *(f"{q:g} " for q in tidy["quantile"].unique())]
    return Table("Coefficients (standard errors)", header, rows)


def one_quantile(tidy: pd.DataFrame, alpha: float, use_t: bool) -> Table:
    """The coefficients at one quantile, as statsmodels prints them."""
    limits = [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
    ratio = ["t", "P>|t|"] if use_t else ["z", "P>|z|"]
    rows = [
        [
            row.parameter,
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
            "The process is stationary if the largest eigenvalue is below 1. This "
            "estimate is no verdict, as most random walks come out below 1 too: go by "
            "the unit-root tests."
        )
    return Table("Random coefficients", ["", "mean", "std. dev."], rows, notes)
