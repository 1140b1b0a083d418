"""Count the entries' verdicts, and keep them on disk for as long as they can be replayed."""

import hashlib
import json
import time
import warnings

import joblib
import numpy as np

from benchmarks.battery.entry import Verdict, printed_verdict
from benchmarks.battery.traits import TRAITS, Sample
from benchmarks.simulation import RUNS, source_hash

CLOSER_LOOK = 3
"""A cell whose first samples exceed its bound gets so many times as many."""
_BLOCK = 20
"""An interrupted run loses at most so many samples."""


def _heard(function, *arguments):
    """What a call returns, or None if it refuses, and the warnings that it gives."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            value = function(*arguments)
        except ValueError as error:
            return None, [f"refused: {error}"]
    return value, [str(warning.message) for warning in caught]


def verdicts(entries, trait, effect, number):
    """Those of entries that share a process, on its sample of this number."""
    process = entries[0].process
    key = hashlib.sha256(f"{process.__name__} {trait} {number}".encode()).digest()
    sample = Sample(TRAITS[trait], np.random.default_rng(list(key)))
    results, said = _heard(process, sample, effect)
    for entry in entries:
        found, more = None, []
        if results is not None:
            sample.rng = np.random.default_rng([*key, 1])  # whichever entry came before
            found, more = _heard(entry.call, results, sample)
        if found is None:
            if trait == "plain":
                raise ValueError(f"{entry.name} on a plain sample: {said + more}")
            found = Verdict(None)
        elif not isinstance(found, Verdict):
            found = printed_verdict(found)
        yield found._replace(notes=tuple(map(str, (*found.notes, *said, *more))))


class Record:
    """One entry's saved verdicts, by trait and by whether the alternative is true.

    ``made`` names the source that gave the oldest of them, and ``checked`` the last source
    that was seen to give the same.
    """

    def __init__(self, entry):
        self.entry, self.path = entry, RUNS / "battery" / f"{entry.name}.json"
        self.clear()
        if self.path.exists():
            self.made, self.checked, self.seconds, cells = json.loads(
                self.path.read_text()
            )
            for trait, effect, rows in cells:
                self[trait, effect].extend(Verdict(r, tuple(n), f) for r, n, f in rows)

    def __getitem__(self, cell):
        return self.cells.setdefault(cell, [])

    def clear(self):
        self.made = self.checked = source_hash()
        self.cells, self.seconds = {}, 0.0

    def save(self):
        cells = [(*cell, rows) for cell, rows in self.cells.items()]
        self.path.parent.mkdir(parents=True, exist_ok=True)
        part = self.path.with_suffix(".part")
        part.write_text(json.dumps([self.made, self.checked, self.seconds, cells]))
        part.replace(self.path)

    def replays(self):
        """Whether each cell's first sample, and under the null its first with a false
        verdict and its first with a note, still give the same numbers and words.
        """
        for (trait, effect), rows in self.cells.items():
            if not rows or trait not in self.entry.traits:
                continue
            false = np.argmax([bool(row.rejects) for row in rows])
            noted = np.argmax([self.entry.is_noted(row) for row in rows])
            for number in {0} if effect else {0, int(false), int(noted)}:
                if [*verdicts([self.entry], trait, effect, number)] != [rows[number]]:
                    return False
        return True

    def bring_up_to_date(self):
        if self.checked != source_hash():
            if not self.replays():
                self.clear()
            self.checked = source_hash()
            self.save()


def _block(entries, trait, effect, numbers):
    """Each entry's verdicts, and its share of the seconds."""
    started = time.process_time()
    rows = [list(verdicts(entries, trait, effect, number)) for number in numbers]
    return list(zip(*rows, strict=True)), (time.process_time() - started) / len(entries)


def _simulate(wanted, jobs):
    """Run what is lacking of so many samples for each (record, trait, effect)."""
    tasks = {}
    for (record, *cell), samples in wanted.items():
        for first in range(0, samples, _BLOCK):
            numbers = range(first, min(first + _BLOCK, samples))
            if len(record[*cell]) < numbers.stop:
                task = (record.entry.process, *cell, numbers)
                tasks.setdefault(task, []).append(record)
    ordered = sorted(tasks.items(), key=lambda task: task[0][-1].start)
    done = joblib.Parallel(jobs, return_as="generator", batch_size=1)(
        joblib.delayed(_block)([record.entry for record in records], *task)
        for (_, *task), records in ordered
    )
    for ((_, *cell, numbers), records), (found, seconds) in zip(
        ordered, done, strict=True
    ):
        for record, rows in zip(records, found, strict=True):
            record[*cell][numbers.start :] = rows
            record.seconds += seconds
            record.save()


def complete(records, traits, samples, jobs):
    """Simulate what these records lack. Given ``samples``, no cell gets a closer look."""
    for record in records:
        record.bring_up_to_date()
    cells = [(r, trait) for r in records for trait in r.entry.traits if trait in traits]
    first = {(r, trait, False): samples or r.entry.samples for r, trait in cells}
    power = {(r, trait, True): -(-size // 5) for (r, trait, _), size in first.items()}
    _simulate(first | power, jobs)
    doubtful = {
        (record, *cell): CLOSER_LOOK * size
        for (record, *cell), size in first.items()
        if sum(bool(row.rejects) for row in record[*cell][:size])
        > record.entry.bound * size
    }
    _simulate({} if samples else doubtful, jobs)
