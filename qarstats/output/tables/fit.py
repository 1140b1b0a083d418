"""The tables in the summary of a fit."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from qarstats._notes import Note
from qarstats._typing import Floats
from qarstats.core.parameters import without_seasons
from qarstats.output.layout import Table
from qarstats.output.report import fixed, number, pvalue

_MOST_DIFFERENCES = 4
"""A longer list of lagged differences is folded away."""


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
    note = (
        "A nonlinear term takes the place of the first lag, so there is no single root."
    )
    return Table("Fit by quantile", ["quantile", "pseudo R2"], rows, [note])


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
            "The process is stationary if the largest eigenvalue is below 1. The "
            "estimate is no test of that, as most random walks come out below 1 too."
        )
    return Table("Random coefficients", ["", "mean", "std. dev."], rows, notes)
