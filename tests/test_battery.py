"""The battery has every public test and interval, and can fail."""

import inspect
import re

import numpy as np
import pytest

import qarstats
from benchmarks.battery import quick, report, run
from benchmarks.battery.entry import Entry, all_entries, rejects

JUDGES = re.compile(r"(^|_)test($|_)|conf_?int|^compare$|^impulse_response$|_table$")
NO_INFERENCE = {"QARResults.t_test_pairwise", "QARProcess.impulse_response"}
"""No model has the factors that the first compares, and the second is exact."""


def public_tests():
    """Each under the first exported class that has it."""
    exports = {name: getattr(qarstats, name) for name in qarstats.__all__}
    classes = list(filter(inspect.isclass, exports.values()))
    names = set(filter(JUDGES.search, exports))
    for kind in classes:
        inherited = {
            n for base in kind.__mro__[1:] if base in classes for n in dir(base)
        }
        own = filter(JUDGES.search, set(dir(kind)) - inherited)
        names |= {f"{kind.__name__}.{name}" for name in own if name[0] != "_"}
    return names - NO_INFERENCE


def test_every_public_test_and_interval_has_an_entry():
    assert public_tests() <= {name for e in all_entries() for name in e.covers}


def test_no_two_entries_share_a_name():
    names = [entry.name for entry in all_entries()]
    assert len(names) == len(set(names))


def uniform(sample, effect):
    return 0.0 if effect else sample.rng.random()


def of_size(size):
    def call(draw, sample):
        return rejects(draw * 0.05 / size)

    return Entry(call, uniform, ())


def test_the_quick_mode_passes_a_sound_test_and_fails_a_size_of_a_fifth():
    assert quick.failure(of_size(0.05)) is None
    assert "too many false verdicts" in quick.failure(of_size(0.20))
    draws = np.random.default_rng(0).random((200, 500))
    assert np.mean([quick.holds(row < 0.20) for row in draws]) <= 0.04
    assert all(quick.holds(row < 0.05) for row in draws)


@pytest.mark.parametrize(("size", "is_kept"), [(0.05, True), (0.5, False)])
def test_saved_verdicts_outlive_an_edit_only_if_they_replay(
    size, is_kept, tmp_path, monkeypatch
):
    monkeypatch.setattr(run, "RUNS", tmp_path)
    run.complete([run.Record(of_size(0.05))], ["plain"], 100, 1)
    monkeypatch.setattr(run, "source_hash", lambda: "edited")
    record = run.Record(of_size(size))
    run.complete([record], ["plain"], 100, 1)
    assert (record.made != "edited") == is_kept
    assert report.table([record], ["plain"])["fails"].item() != is_kept
