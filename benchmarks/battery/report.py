"""The saved verdicts as tables, and as the manual's figure."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.battery.traits import TRAITS
from benchmarks.simulation import show, source_hash, standard_error
from qarstats.output.canvas import new_figure

FIGURE = Path(__file__).parents[2] / "docs" / "images" / "battery.png"


def _cell(record, trait):
    entry, null, alternative = record.entry, record[trait, False], record[trait, True]
    false = np.array([bool(row.rejects) for row in null])
    noted = np.array([entry.is_noted(row) for row in null])
    most = entry.bound + 2 * standard_error(entry.bound, len(null))
    return {
        "job": entry.job,
        "entry": entry.label + " (interval)" * entry.interval,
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


def _rate(value):
    return f"{value:.2f}".removeprefix("0")


def draw(cells):
    """A row an entry: its false verdicts by trait, their mean, and its mean power."""
    rows = cells.groupby("entry", sort=False)
    sizes = cells.pivot_table("size", "entry", "trait", sort=False)
    sizes = sizes[[trait for trait in TRAITS if trait in sizes]]
    sizes["mean"] = rows["size"].mean()
    figure = new_figure(None, (10.0, 1.3 + 0.23 * len(sizes)))
    ax = figure.subplots()
    ax.imshow(sizes, "Oranges", vmin=0.05, vmax=0.35, aspect="auto")
    for cell in cells.itertuples():
        place = sizes.columns.get_loc(cell.trait), sizes.index.get_loc(cell.entry)
        text = _rate(cell.size) if cell.undefined < 0.5 else "none"
        style = (
            {"weight": "bold", "bbox": {"fc": "white", "pad": 1.5}}
            if cell.fails
            else {}
        )
        ax.text(*place, text, ha="center", va="center", size=8, **style)
    width = sizes.shape[1]
    for row, means in enumerate(rows[["size", "power"]].mean().to_numpy()):
        for column, mean in enumerate(means, width - 1):
            ax.text(column, row, _rate(mean), ha="center", va="center", size=8)
    jobs = rows["job"].first().to_numpy()
    for row in np.flatnonzero(jobs[1:] != jobs[:-1]):
        ax.axhline(row + 0.5, color="0.3", linewidth=0.6)
    ax.vlines([width - 1.5, width - 0.5], -0.5, len(sizes) - 0.5, "0.3", linewidth=0.6)
    headings = [name.replace("-", " ") for name in [*sizes, "power"]]
    ax.set_xticks(range(width + 1), headings, rotation=40, ha="left")
    ax.set_yticks(range(len(sizes)), sizes.index)
    ax.set(xlim=(-0.5, width + 0.5), ylim=(len(sizes) - 0.5, -0.5))
    ax.tick_params(labeltop=True, labelbottom=False, length=0, labelsize=8.5)
    figure.savefig(FIGURE, dpi=100)
