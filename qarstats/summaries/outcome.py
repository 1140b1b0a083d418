"""The printed form of a test."""

from typing import TYPE_CHECKING

import pandas as pd

from qarstats.summaries.report import STARS, Report, Table, fixed, starred

if TYPE_CHECKING:
    from qarstats.results.outcome import HypothesisTest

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
                starred(fixed(v), v) if name in _HEADINGS else fixed(v)
                for name, v in row.items()
            ),
        ]
        for label, row in frame.iterrows()
    ]
    return Table(
        title, [frame.index.name, *(_HEADINGS.get(name, name) for name in frame)], rows
    )


def outcome_report(test: "HypothesisTest") -> Report:
    """The hypotheses, the numbers, and in words what they mean."""
    draws = f" ({test.reps} replicates, seed {test.seed})" if test.reps else ""
    facts = [
        *test.specification,
        ("Null", test.null_hypothesis),
        ("Alternative", test.alternative_hypothesis),
        ("p-values", METHODS[test.method] + draws),
    ]
    frame, notes = test.to_frame(), [test.interpretation]
    if isinstance(test.pvalue, float) and test.pvalue == test.pvalue:
        notes.insert(
            0,
            f"The null hypothesis is {'' if test.pvalue <= 0.05 else 'not '}rejected "
            "at the 5% level.",
        )
    if len(frame) == 1:
        frame = frame.drop(columns="adjusted_pvalue", errors="ignore")
    elif test.adjusted_pvalue is not None:
        notes.append(
            "If you report whichever quantiles reject, use the adjusted p-values "
            "(Romano-Wolf)."
        )
    tables = [_table("Test and critical values", frame)]
    if test.by_slope is not None:
        tables.append(_table("Each slope alone", test.by_slope))
    return Report(test.name, facts, tables, [*notes, *test.notes, STARS])
