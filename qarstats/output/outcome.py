"""The printed form of a test."""

from collections.abc import Sequence

import pandas as pd

from qarstats.output.report import STARS, Report, Table, fixed, pvalue, starred

METHODS = {
    "bootstrap": "bootstrap that keeps the volatility path",
    "iid-bootstrap": "iid bootstrap, which assumes constant volatility",
    "moments": "resampled moments, which assume constant volatility",
    "asymptotic": "asymptotic distribution",
}
_HEADINGS = {"pvalue": "p-value   ", "adjusted_pvalue": "adjusted p   "}


def _table(title: str, frame: pd.DataFrame) -> Table:
    rows = [
        [
            f"{label:g}" if isinstance(label, float) else str(label),
            *(
                starred(pvalue(v), v) if name in _HEADINGS else fixed(v)
                for name, v in row.items()
            ),
        ]
        for label, row in frame.iterrows()
    ]
    return Table(
        title, [frame.index.name, *(_HEADINGS.get(name, name) for name in frame)], rows
    )


def outcome_report(
    title: str,
    facts: Sequence[tuple[str, str]],
    frame: pd.DataFrame,
    by_slope: pd.DataFrame | None,
    notes: Sequence[str],
) -> Report:
    """The hypotheses, the numbers, and in words what they mean."""
    if len(frame) == 1:
        frame = frame.drop(columns="adjusted_pvalue", errors="ignore")
    tables = [_table("Test and critical values", frame)]
    if by_slope is not None:
        tables.append(_table("Each slope alone", by_slope))
    return Report(title, facts, tables, [*notes, STARS])
