"""Run Monte Carlo cells on all cores, keep what is done, and print Markdown tables."""

import argparse
import functools
import hashlib
import importlib
import inspect
import json
import pkgutil
import warnings
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from scipy.stats import binom

RUNS = Path(__file__).with_name(".runs")
BLOCK = 100
"""Samples in one saved piece of work. An interrupted run loses at most these."""
QUICK = 16
"""Samples over all the cells of a quick run, which gives each at least two."""


def options(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help="the parts to run; by default all")
    parser.add_argument(
        "--quick", action="store_true", help="a rough check, in seconds"
    )
    parser.add_argument("--samples", type=int, help="instead of each part's own number")
    parser.add_argument("--fresh", action="store_true", help="ignore saved samples")
    return parser.parse_args()


@functools.cache
def source_hash():
    """Names the saved samples' folder, so that changed code never replays old ones."""
    root = Path(__file__).parents[1]
    sources = [*root.glob("qarstats/**/*.py"), *root.glob("benchmarks/**/*.py")]
    text = b"".join(path.read_bytes() for path in sorted(sources))
    return hashlib.sha256(text).hexdigest()[:16]


def _block(experiment, cell, number, size, folder):
    """One piece of a cell. Its seed depends on the cell and its number alone.

    An experiment returns one sample's numbers, or, if it takes ``size``, a column of
    each.
    """
    key = hashlib.sha256(f"{experiment.__name__} {cell} {number}".encode()).hexdigest()
    path = folder and folder / f"{experiment.__name__}-{key[:16]}-{size}.json"
    if path and path.exists():
        return json.loads(path.read_text())
    rng = np.random.default_rng(int(key[:16], 16))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if "size" in inspect.signature(experiment).parameters and "size" not in cell:
            rows = pd.DataFrame(experiment(rng, size=size, **cell)).to_dict("records")
        else:
            rows = [experiment(rng, **cell) for _ in range(size)]
    rows = [{name: float(value) for name, value in row.items()} for row in rows]
    if path:
        path.with_suffix(".part").write_text(json.dumps(rows))
        path.with_suffix(".part").replace(path)
    return rows


class Study:
    """One command's parts. ``main`` runs those that the command line names."""

    def __init__(self, description):
        self.description, self.parts = description, {}

    def part(self, function):
        self.parts[function.__name__] = function
        return function

    def main(self, package=None):
        """The parts are those of the calling module, or of all modules of a package."""
        if package:
            for module in pkgutil.iter_modules(
                importlib.import_module(package).__path__
            ):
                if module.name != "__main__":
                    importlib.import_module(f"{package}.{module.name}")
        self.options = options(self.description)
        for name in self.options.parts or self.parts:
            print(f"\n### {self.parts[name].__doc__.splitlines()[0]}\n", flush=True)
            self.parts[name]()

    def run(self, experiment, cells, samples):
        """A row a sample, indexed by the cell's settings."""
        samples = self.options.samples or samples
        is_kept = not (self.options.quick or self.options.fresh)
        folder = RUNS / source_hash() if is_kept else None
        if self.options.quick:
            samples = max(2, QUICK // len(cells))
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
        tasks = [
            (cell, number, min(BLOCK, samples - first))
            for cell in cells
            for number, first in enumerate(range(0, samples, BLOCK))
        ]
        blocks = joblib.Parallel(1 if self.options.quick else -1)(
            joblib.delayed(_block)(experiment, *task, folder) for task in tasks
        )
        rows = [
            cell | row
            for (cell, _, _), block in zip(tasks, blocks, strict=True)
            for row in block
        ]
        return pd.DataFrame(rows).set_index(list(cells[0]))


def grid(**settings):
    """Every combination of the settings."""
    index = pd.MultiIndex.from_product([pd.Index(v, object) for v in settings.values()])
    return [dict(zip(settings, values, strict=True)) for values in index]


def by_cell(samples):
    return samples.groupby(level=samples.index.names, sort=False)


def rejections(pvalues, level=0.05):
    """The share of each cell's p-values at or below the level. NaN is no rejection."""
    count = int(by_cell(pvalues).size().min())
    rates = by_cell(pvalues <= level + 1e-12).mean()
    rates.attrs["samples"] = count
    return rates


def expect(rates, low=0.0, high=1.0):
    """Return a table of rates, or fail if their mean is clearly outside these bounds.

    Pooling the cells lets even a quick run catch a test that is broken. The chance of
    a false alarm is at most 0.001.
    """
    count, mean = rates.attrs["samples"] * len(rates), np.nanmean(rates.to_numpy(float))
    if (
        not binom.ppf(0.001, count, low)
        <= mean * count
        <= binom.isf(0.001, count, high)
    ):
        raise AssertionError(
            f"The mean {mean:.3f} is outside [{low}, {high}]:\n{rates}"
        )
    return rates


def size_of(rates):
    """The same for rejections of true nulls at the 5% level."""
    return expect(rates, high=0.075)


def standard_error(rate, samples):
    return np.sqrt(np.clip(rate * (1 - rate), 1 / samples, None) / samples)


def beside(ours, paper, paper_samples):
    """Our rates with their errors, and the paper's; ! marks a gap of over three errors.

    It fails if their means differ by more than any known gap between us and a paper.
    """
    count, cells = ours.attrs["samples"], ours.map("{:.3f}".format)
    gaps = compared = 0
    position = {cell: row for row, cell in enumerate(ours.index)}
    for column in paper:
        for cell, theirs in paper[column].dropna().items():
            where = position[cell], ours.columns.get_loc(column)
            rate = ours.iat[where]
            pooled = (rate * count + theirs * paper_samples) / (count + paper_samples)
            error = np.hypot(
                standard_error(pooled, count), standard_error(pooled, paper_samples)
            )
            far = abs(rate - theirs) > 3 * error
            gaps, compared = gaps + far, compared + 1
            cells.iat[where] += f" ({theirs:.3f}){'!' * int(far)}"
    cells.attrs["samples"] = count
    show(cells)
    print(
        f"The paper's figures are in brackets. {gaps} of {compared} differ by over "
        "three standard errors (!)."
    )
    printed = np.nanmean(paper.to_numpy(float))
    expect(ours[paper.columns], max(printed - 0.25, 0.0), min(printed + 0.25, 1.0))


def show(table, digits=3):
    """Print a table as Markdown, with the Monte Carlo error if it holds rates."""
    header = [*(name or "" for name in table.index.names), *map(str, table.columns)]
    lines = [header, ["---"] * len(header)]
    for label, row in table.iterrows():
        labels = label if isinstance(label, tuple) else (label,)
        values = [f"{v:.{digits}f}" if isinstance(v, float) else str(v) for v in row]
        lines.append([*map(str, labels), *values])
    print("\n".join("| " + " | ".join(line) + " |" for line in lines), end="\n\n")
    if count := table.attrs.get("samples"):
        low, high = standard_error(0.05, count), standard_error(0.5, count)
        print(
            f"{count:,} samples a cell: standard error {low:.3f} at 0.05, {high:.3f} "
            "at 0.5.",
            flush=True,
        )
