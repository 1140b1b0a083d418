"""The check of a minute: no entry gives far too many false verdicts, or has no power."""

from itertools import count, islice

import numpy as np

from benchmarks.battery.entry import LEVEL
from benchmarks.battery.run import verdicts

BROKEN = 0.20
"""The size that it must catch."""
_MISSED, _FALSE_ALARM = 0.02, 1e-4
"""The chances that it passes an entry of that size, and fails one of the size 5%."""
_MOST_SAMPLES = 500


def holds(false_verdicts):
    """Wald's sequential test of a size of 5% against one that is `BROKEN`.

    It reads about 40 verdicts of a sound test.
    """
    evidence = 0.0
    for is_false in false_verdicts:
        evidence += np.log(BROKEN / LEVEL if is_false else (1 - BROKEN) / (1 - LEVEL))
        if not np.log(_MISSED) < evidence < -np.log(_FALSE_ALARM):
            break
    return evidence < 0.0


def _each(entry, effect):
    """The verdicts on samples that take the entry's traits in turn."""
    cells = ((trait, effect, number) for number in count() for trait in entry.traits)
    for cell in islice(cells, _MOST_SAMPLES):
        (verdict,) = verdicts([entry], *cell)
        if verdict.rejects is not None:
            yield verdict


def failure(entry):
    """Why an entry fails, or None."""
    if not holds(v.rejects and not entry.is_noted(v) for v in _each(entry, False)):
        return "it gives too many false verdicts without a note"
    if not any(verdict.rejects for verdict in islice(_each(entry, True), 30)):
        return "it has no power"
    return None
