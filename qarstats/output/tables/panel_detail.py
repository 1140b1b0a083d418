"""The long form of a table of many series: every quantile, and every p-value."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from qarstats.output.layout import STARS, Table
from qarstats.output.report import Report, fixed, pvalue, starred
from qarstats.output.tables.panel import (
    TITLE,
    About,
    Column,
    by_series,
    choices,
    half_lives,
    sample_line,
    samples,
    table_of,
    without_shared,
)
from qarstats.unit_root.report import PERSISTENCE

_CONVENTION = (
    "Below it stands log 0.5 over its logarithm, which papers call a half-life: the one "
    "that would hold if the same quantile came up at every date."
)


def _verdicts(frame: pd.DataFrame, about: About, columns: list[Column]) -> Table:
    group = "Adjusted p-values" if about.adjust else "p-values"
    for test, heading in about.tests.items():
        cells = {
            name: starred(pvalue(value), value)
            for name, row in by_series(frame).items()
            if not np.isnan(value := row[about.pvalue(test)])
        }
        columns.append(Column(group, heading, cells))
    title = "The tests over all quantiles, and the half-life of a shock"
    return table_of(frame, [*columns, *half_lives(frame)], title)


def _by_quantile(frame: pd.DataFrame, about: About) -> Table:
    scanned = about.scanned_pvalue
    lines: dict[str, tuple[str, Callable[[float], str]]] = {
        "lower": ("  lower", fixed),
        "upper": ("  upper", fixed),
        "half_life": ("log 0.5 / log", lambda value: fixed(value, 1)),
        "half_life_lower": ("  lower", lambda value: fixed(value, 1)),
        "half_life_upper": ("  upper", lambda value: fixed(value, 1)),
        "statistic": ("statistic", lambda value: fixed(value, 2)),
        "pvalue": ("p-value", pvalue),
        "quantile_adjusted_pvalue": ("quantile-adj. p", pvalue),
        "adjusted_pvalue": ("series-adj. p", pvalue),
        "fully_adjusted_pvalue": ("fully adj. p", pvalue),
    }
    rows = []
    for name, own in frame.groupby("series", sort=False):
        pairs = zip(own["persistence"], own[scanned], strict=True)
        rows.append([str(name), *(starred(fixed(root), p) for root, p in pairs)])
        rows += [
            [f"  {label}", *(f"{write(value)}   " for value in own[column])]
            for column, (label, write) in lines.items()
            if column in own
        ]
    method = "Holm" if about.method == "asymptotic" else "Romano-Wolf"
    note = (
        f"The quantile-adjusted p-value ({method}) allows for scanning the quantiles of "
        "a series"
    )
    if about.adjust:
        note += (
            ", the series-adjusted one for scanning the series at a quantile, and the "
            "fully adjusted one, which gives the stars, for both."
        )
    else:
        note += ", and gives the stars."
    if "lower" in frame:
        note += f" The intervals' coverage is {about.coverage}."
    return Table(
        "Persistence, and the test of a unit root at each quantile",
        ["quantile", *(f"{tau:g}   " for tau in frame["quantile"].unique())],
        rows,
        [f"{PERSISTENCE} {_CONVENTION}", note, *about.coarse],
    )


def detail(frame: pd.DataFrame, about: About) -> Report:
    """Each series' verdicts, and then a block of rows for it, as applied papers print."""
    columns, shared = without_shared(
        [*samples(frame, about)[0], *choices(frame, about)]
    )
    tables = [_verdicts(frame, about, columns)]
    if about.dates:
        tables.append(_by_quantile(frame[frame["error"].isna()], about))
    notes = [
        f"{about.meaning()} {about.half_life}",
        *about.remarks,
        *about.too_few,
        STARS,
    ]
    facts = about.header([*sample_line(about, tables[0]), *shared])
    return Report(TITLE, facts, tables, notes)
