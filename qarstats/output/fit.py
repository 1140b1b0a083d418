"""The tables in the summary of a fit."""

import numpy as np
import pandas as pd

from qarstats._typing import Floats
from qarstats.output.report import Table, fixed, number, pvalue


def coefficients(
    names: list[str], quantiles: Floats, params: Floats, errors: Floats
) -> Table:
    """A column a quantile, with the standard errors below."""
    rows = []
    for name, values, own in zip(names, params.T, errors.T, strict=True):
        values = np.where(np.abs(values) < 1e-12 * np.abs(values).max(), 0.0, values)
        rows.append([name, *(number(value) + " " for value in values)])
        rows.append(["", *(f"({number(error)})" for error in own)])
    header = ["quantile", *(f"{q:g} " for q in quantiles)]
    return Table("Coefficients (standard errors)", header, rows)


def one_quantile(tidy: pd.DataFrame, alpha: float) -> Table:
    """The coefficients at one quantile, as statsmodels prints them."""
    limits = [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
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
    return Table("Coefficients", ["", "coef", "std err", "z", "P>|z|", *limits], rows)


def frequencies(losses: pd.Series) -> Table:
    header = ["frequency", *(f"{k:g}" for k in losses.index)]
    rows = [["least squares", *map(number, losses)]]
    return Table("Sum of squared residuals by frequency", header, rows)


def random_coefficients(moments: pd.DataFrame, eigenvalue: float | None) -> Table:
    rows = [[str(name), *map(number, row)] for name, row in moments.iterrows()]
    if eigenvalue is not None:
        rows.append(["largest eigenvalue of E(A x A)", number(eigenvalue), ""])
    return Table("Random coefficients", ["", "mean", "std. dev."], rows)
