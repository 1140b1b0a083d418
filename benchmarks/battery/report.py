"""The saved verdicts as tables."""

import numpy as np
import pandas as pd

from benchmarks.simulation import show, source_hash, standard_error


def _cell(record, trait):
    entry, null, alternative = record.entry, record[trait, False], record[trait, True]
    false = np.array([bool(row.rejects) for row in null])
    noted = np.array([entry.is_noted(row) for row in null])
    most = entry.bound + 2 * standard_error(entry.bound, len(null))
    return {
        "job": entry.job,
        "entry": entry.label,
        "trait": trait,
        "samples": len(null),
        "size": false.mean(),
        "unwarned": np.mean(false & ~noted),
        "noted": noted.mean(),
        "undefined": np.mean([row.rejects is None for row in null]),
        "power": np.mean([bool(row.rejects) for row in alternative]),
        "fails": false.mean() > most,
    }


def table(records, traits):
    """A row for each cell that has samples; its rates are shares of them all."""
    return pd.DataFrame(
        _cell(record, trait)
        for record in records
        for trait in record.entry.traits
        if trait in traits and record[trait, False] and record[trait, True]
    )


def _provenance(record):
    if record.checked != source_hash():
        return "STALE: other source, not replayed"
    return "this source" if record.made == source_hash() else "earlier source, replayed"


_RATES = {
    "size": "False verdicts",
    "power": "Power",
    "noted": "Samples of the null that get the note",
    "undefined": "Samples of the null that get no verdict",
}


def print_tables(records, cells):
    for rate, title in _RATES.items():
        wide = cells.pivot_table(rate, "entry", "trait", sort=False)
        wide["mean"] = wide.mean(axis=1)
        if rate in ("size", "power") or len(wide := wide[wide["mean"] > 0]):
            print(f"### {title}\n")
            show(wide.map("{:.2f}".format).replace("nan", ""))
    print(f"### The {cells['fails'].sum()} of {len(cells)} cells that fail\n")
    failing = cells[cells["fails"]].set_index(["entry", "trait"])
    show(failing[["samples", "size", "unwarned"]].astype({"samples": str}))
    rows = {r.entry.name: (f"{r.seconds:.0f}", _provenance(r)) for r in records}
    show(pd.DataFrame(rows, ["seconds", "verdicts from"]).T)
