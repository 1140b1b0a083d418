"""The tables in the summary of an error-correction model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from qarstats._notes import Note
from qarstats._typing import Bools, Floats
from qarstats.core.outcome import pvalue_columns
from qarstats.output.layout import STARS, Table
from qarstats.output.report import fixed, number


def _interval(lower: float, upper: float) -> str:
    return "unbounded" if np.isinf(lower) else f"[{number(lower)}, {number(upper)}]"


def slopes(
    quantiles: Floats,
    names: Sequence[str],
    estimates: Floats,
    limits: Floats | None,
    adjusts: Bools,
    alpha: float,
) -> Table:
    """``estimates`` has the axes (quantile, regressor), and ``limits`` the two ends too."""
    columns, header, groups = [[f"{q:g}" for q in quantiles]], ["quantile"], [""]
    for j, name in enumerate(names):
        values = zip(estimates[:, j], adjusts, strict=True)
        own = {"slope": [number(value) if has else "none" for value, has in values]}
        if limits is not None:
            cells = [_interval(*ends) for ends in limits[:, j]]
            own[f"{100 * (1 - alpha):g}% interval"] = cells
        columns += own.values()
        header += own
        groups += [name] * len(own)
    notes = []
    if not adjusts.all():
        notes.append("Where the adjustment is not negative, there is no long run.")
    if limits is not None and np.isinf(limits[adjusts]).any():
        notes.append(
            "Where the series may not adjust, the data set no limit to the slope, and its "
            "estimate means little."
        )
    rows = list(zip(*columns, strict=True))
    return Table("Long-run slopes", header, rows, notes, groups)


def adjustment(
    quantiles: Floats, speeds: Floats, errors: Floats, pseudo_r2: Floats
) -> Table:
    rows = [
        [f"{q:g}", fixed(speed, 4), fixed(error, 4), fixed(r2)]
        for q, speed, error, r2 in zip(
            quantiles, speeds, errors, pseudo_r2, strict=True
        )
    ]
    note = (
        "The adjustment is the slope of a quantile of the next change in the gap to the "
        "long-run value: at -0.1, a tenth of the gap closes."
    )
    header = ["quantile", "adjustment", "std err", "pseudo R2"]
    return Table("Speed of adjustment", header, rows, [note])


def with_tests(table: Table, tests: pd.DataFrame, reps: int, seed: int) -> Table:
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
