"""The printed form of a table of many series."""

from collections.abc import Sequence

import pandas as pd

from qarstats.output.outcome import METHODS
from qarstats.output.report import STARS, Report, Table, fixed, starred

_ADJUSTMENTS = {"holm": "by Holm's method", "fdr_bh": "for the false-discovery rate"}


def _date(label: object) -> str:
    return str(label).removesuffix(" 00:00:00").removesuffix(".0")


def table_report(
    frame: pd.DataFrame, about: Sequence[tuple[str, str]], adjust: str | None
) -> Report:
    """A block of rows a series, as applied papers print it, and then each one's verdicts."""
    given, pvalue = dict(about), "adjusted_pvalue" if adjust else "pvalue"
    by_quantile, verdicts, notes = [], [], []
    for name, rows in frame.groupby("series", sort=False):
        first = rows.iloc[0]
        if pd.notna(first["error"]):
            verdicts.append([str(name), "", "", "not tested", "", "", ""])
            notes.append(f"{name}: {first['error']}")
            continue
        by_quantile += [
            [
                str(name),
                *(
                    starred(fixed(row.persistence), getattr(row, pvalue))
                    for row in rows.itertuples()
                ),
            ],
            ["  half-life", *(fixed(value, 1) + "   " for value in rows["half_life"])],
            ["  statistic", *(fixed(value, 2) + "   " for value in rows["statistic"])],
            ["  p-value", *(fixed(value) + "   " for value in rows[pvalue])],
        ]
        tests = [first[f"{test}_{pvalue}"] for test in ("ks", "cm", "ols")]
        sample = f"{_date(first['start'])} to {_date(first['end'])}"
        verdicts.append(
            [
                str(name),
                str(first["lags"]),
                str(first["nobs"]),
                sample,
                *(starred(fixed(p), p) for p in tests),
            ]
        )
        notes += [f"{name}: {first['note']}"] * pd.notna(first["note"])

    alternative = (
        given["alternative"]
        or "less at each quantile and for least squares; two-sided for KS and CM"
    )
    facts = [
        ("Model", given["model"] + f" ({given['options']})" * bool(given["options"])),
        ("Statistic", given["statistic"]),
        ("Alternative", alternative),
        ("p-values", f"{METHODS[given['method']]} ({given['draws']})"),
        *(
            [("Adjusted", f"across the series, {_ADJUSTMENTS[adjust]}")]
            if adjust
            else []
        ),
    ]
    header = ["quantile", *(f"{q:g}   " for q in frame["quantile"].unique())]
    tables = [
        Table(
            "Persistence, and the test of a unit root at each quantile",
            header,
            by_quantile,
        )
    ] * bool(by_quantile)
    header = ["series", "lags", "obs.", "sample", "KS   ", "CM   ", "ADF   "]
    tables.append(
        Table(
            "Samples, and p-values over all quantiles and by least squares",
            header,
            verdicts,
        )
    )
    meaning = (
        "The lags are the order p, which gives p - 1 lagged differences. A two-sided "
        "KS or CM "
        'rejection means "not a unit root at every quantile", which is not "stationary".'
    )
    return Report("Quantile unit-root tests", facts, tables, [meaning, *notes, STARS])
