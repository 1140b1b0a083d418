"""Speed and memory, as ratios to peers in the same run. Use an otherwise idle machine."""

import pandas as pd

from benchmarks.simulation import Study, show
from benchmarks.timing import seconds

study = Study(__doc__)


def replicates_of(count):
    return {"reps": 19 if study.options.quick else count, "rng": 0}


def ratios(pairs, rounds=3):
    """Print the time of each pair's first piece of work over that of its second."""
    rows = {}
    for name, pair in pairs.items():
        first, second = seconds(*pair, rounds=1 if study.options.quick else rounds)
        rows[name] = {"ratio": first / second, "first (s)": first}
    show(pd.DataFrame(rows).T, 2)
