"""The tables of direct forecasts, predictive distributions and backtests."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from qarstats._typing import Floats
from qarstats.core.outcome import pvalue_columns
from qarstats.output.layout import STARS, Table
from qarstats.output.report import fixed, number, pvalue

_MOST_DATES = 60
"""A longer distribution prints only its two ends."""


def date_label(date: object) -> str:
    return str(date).removesuffix(" 00:00:00")


def direct_coefficients(
    tidy: pd.DataFrame, alpha: float, notes: Sequence[str]
) -> Table:
    """Each parameter's quantiles stand together, so that its tails can be compared."""
    rows = [
        [
            str(name) if j == 0 else "",
            f"{row.quantile:g}",
            *map(number, (row.estimate, row.std_err)),
            pvalue(row.pvalue),
            *map(number, (row.lower, row.upper)),
        ]
        for name, own in tidy.groupby("parameter", sort=False)
        for j, row in enumerate(own.itertuples())
    ]
    limits = [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
    header = ["", "quantile", "coef", "std err", "P>|t|", *limits]
    return Table("Coefficients", header, rows, notes)


def forecast_row(title: str, quantiles: Floats, row: pd.DataFrame | pd.Series) -> Table:
    cells = [date_label(row.index[0]), *map(number, np.ravel(row))]
    return Table(title, ["quantile", *(f"{q:g}" for q in quantiles)], [cells])


def distribution(frame: pd.DataFrame) -> Table:
    """A row a date."""

    def cells(part: pd.DataFrame) -> list[list[str]]:
        return [
            [date_label(d), *(number(v, 3) for v in row)] for d, row in part.iterrows()
        ]

    if len(frame) <= _MOST_DATES:
        rows = cells(frame)
    else:
        rows = [
            *cells(frame.head()),
            ["..."] * (1 + frame.shape[1]),
            *cells(frame.tail()),
        ]
    note = (
        "The outcome falls below each quantile with its probability. The shortfall is the "
        f"mean of the lowest {frame.columns[1]} of the outcomes."
    )
    return Table("Mean, quantiles and expected shortfall", ["", *frame], rows, [note])


def backtest(frame: pd.DataFrame, notes: Sequence[str]) -> Table:
    """A row a quantile, with the p-values of its coverage if the frame has them."""
    columns = {
        "quantile": [f"{q:g}" for q in frame.index],
        "loss": [number(value) for value in frame["loss"]],
        "hit rate": [fixed(value) for value in frame["hit_rate"]],
        "hits": [str(value) for value in frame["hits"]],
        "expected": [fixed(value, 1) for value in frame["expected_hits"]],
    }
    notes = [
        *notes,
        "A hit is an outcome below the forecast; loss is the mean pinball loss.",
    ]
    if "pvalue" in frame:
        columns |= pvalue_columns(frame)
        notes.append(STARS)
    rows = list(zip(*columns.values(), strict=True))
    return Table("Loss and coverage", list(columns), rows, notes)
