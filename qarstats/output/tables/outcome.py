"""The printed form of a test."""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from qarstats.output.layout import STARS, Table
from qarstats.output.report import Report, fixed, pvalue, starred

METHODS = {
    "bootstrap": "bootstrap that keeps the volatility path",
    "iid-bootstrap": "iid bootstrap, which assumes constant volatility",
    "moments": "resampled moments, which assume constant volatility",
    "asymptotic": "asymptotic distribution",
    "simulation": "simulated under the null",
}
_TAIL = re.compile(r"(lower|upper) (\d+%)")
"""A two-sided test's critical values are grouped by tail."""


def pvalue_columns(frame: pd.DataFrame) -> dict[str, list[str]]:
    """The p-values by heading. If several are adjusted, those alone get the stars."""
    if len(frame) == 1 or "adjusted_pvalue" not in frame:
        return {"p-value   ": [starred(pvalue(p), p) for p in frame["pvalue"]]}
    return {
        "p-value": [pvalue(p) for p in frame["pvalue"]],
        "adjusted p   ": [starred(pvalue(p), p) for p in frame["adjusted_pvalue"]],
    }


def _cell(value: object) -> str:
    """A number, or a date."""
    if isinstance(value, float):
        return fixed(value)
    return str(value).removesuffix(" 00:00:00")


def outcome_table(title: str, frame: pd.DataFrame, notes: Sequence[str] = ()) -> Table:
    """Numbers, p-values and dates, with a row for each statistic."""
    labels = [f"{v:g}" if isinstance(v, float) else str(v) for v in frame.index]
    columns = {str(frame.index.name): labels}
    for name, values in frame.items():
        if name == "pvalue":
            columns |= pvalue_columns(frame)
        elif name != "adjusted_pvalue":
            cells = [_cell(value) for value in values]
            columns[str(name).replace("_", " ")] = cells
    rows = list(zip(*columns.values(), strict=True))
    tails = [_TAIL.fullmatch(name) for name in columns]
    if not any(tails):
        return Table(title, list(columns), rows, notes)
    header = [
        tail[2] if tail else name.strip()
        for name, tail in zip(columns, tails, strict=True)
    ]
    return Table(
        title, header, rows, notes, [tail[1] if tail else "" for tail in tails]
    )


def outcome_report(
    title: str,
    facts: Sequence[tuple[str, str]],
    frame: pd.DataFrame,
    details: Mapping[str, pd.DataFrame],
    notes: Sequence[str],
) -> Report:
    """The hypotheses, the numbers, any ``details`` by title, and what they mean."""
    frames = {"Test and critical values": frame, **details}
    tables = [outcome_table(name, each) for name, each in frames.items()]
    return Report(title, facts, tables, [*notes, STARS])
