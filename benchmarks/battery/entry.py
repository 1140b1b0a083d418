"""What an entry of the battery is.

A *process* is a function ``(sample, effect)`` that puts data together from a
`traits.Sample` and fits the model. The null is true unless ``effect`` is set. An *entry*
is a function ``(results, sample)`` that makes one public call on what the process
returned. It returns a ``HypothesisTest``, or a `Verdict`. Entries of one process share
their samples and fits.
"""

import importlib
import pkgutil
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from benchmarks.battery.traits import OF_REGRESSORS, OF_SERIES

LEVEL = 0.05
MOST_REJECTED, MOST_MISSED = 0.075, 0.10
"""The shares of false verdicts that a 5% test and a 95% interval may have."""


class Verdict(NamedTuple):
    rejects: bool | None
    """None if the call gave no verdict."""
    notes: tuple[str, ...] = ()
    figures: str = ""
    """The numbers behind it, by which a replay shows that the code still gives them."""


def _digits(*values):
    return " ".join(f"{value:.5g}" for value in np.hstack(values).astype(float))


def rejects(pvalue, notes=()):
    """The verdict of a p-value, or of the least of several."""
    least = np.fmin.reduce(np.ravel(pvalue).astype(float))
    decision = None if np.isnan(least) else bool(least <= LEVEL + 1e-12)
    return Verdict(decision, tuple(notes), _digits(np.ravel(pvalue)))


def excludes(value, lower, upper, notes=()):
    """The verdict of an interval on the value that is true under the null."""
    decision = None if np.isnan([lower, upper]).any() else not lower <= value <= upper
    return Verdict(decision, tuple(notes), _digits(lower, upper))


def printed_verdict(test):
    """That of a ``HypothesisTest``, which allows for looking at all its quantiles."""
    adjusted = test.adjusted_pvalue
    return rejects(test.pvalue if adjusted is None else adjusted, test.notes)


@dataclass(frozen=True)
class Entry:
    call: Callable
    process: Callable
    covers: tuple[str, ...]
    """The public names that it tries, such as "QARResults.ks_test"."""
    regressors: bool = False
    """Whether it also gets the traits of regressors."""
    interval: bool = False
    skip: tuple[str, ...] = ()
    """The traits under which the null is false."""
    note: str = ""
    """A pattern for the notes and warnings that tell the user of a false verdict."""
    samples: int = 100
    """Those of the null, for each trait. The alternative gets a fifth as many."""

    @property
    def name(self):
        return self.call.__name__

    @property
    def job(self):
        return self.call.__module__.rpartition(".")[2]

    @property
    def label(self):
        return self.call.__doc__.splitlines()[0] if self.call.__doc__ else self.name

    @property
    def traits(self):
        traits = [*OF_SERIES, *(OF_REGRESSORS if self.regressors else ())]
        return [trait for trait in traits if trait not in self.skip]

    def is_noted(self, verdict):
        return bool(self.note and re.search(self.note, " ".join(verdict.notes)))

    @property
    def bound(self):
        return MOST_MISSED if self.interval else MOST_REJECTED


def entry(process, *covers, **settings):
    """Make a function an `Entry`. Its docstring, if any, labels its row."""
    return lambda call: Entry(call, process, covers, **settings)


def all_entries():
    """Those of every module in the folder ``entries``."""
    folder = importlib.import_module(f"{__package__}.entries")
    modules = [
        importlib.import_module(f"{folder.__name__}.{module.name}")
        for module in pkgutil.iter_modules(folder.__path__)
    ]
    values = [value for module in modules for value in vars(module).values()]
    return [value for value in values if isinstance(value, Entry)]
