"""A damaged file is refused with a plain message, and a sound one opens in every way."""

import io
import os
import pickle
from pathlib import Path

import joblib
import numpy as np
import pytest
from statsmodels.iolib.smpickle import load_pickle

from qarstats import Breaks, QARResults, QuantileAR
from qarstats.storage import files, restore
from tests.oracles import autoregression


@pytest.fixture(scope="module")
def results():
    return QuantileAR(autoregression(60), lags=2, terms=[Breaks(1)]).fit(0.5)


def saved(results):
    file = io.BytesIO()
    results.save(file)
    return file.getvalue()


def changed(content, place, mask):
    return content[:place] + bytes([content[place] ^ mask]) + content[place + 1 :]


def test_any_changed_byte_is_refused_before_anything_is_unpickled(results, monkeypatch):
    content, rng = saved(results), np.random.default_rng(0)
    monkeypatch.setattr(files, "unpickle", lambda _: pytest.fail("it was unpickled"))
    everywhere = [(place, rng.integers(1, 256)) for place in range(len(content))]
    in_the_seal = [(place, mask) for place in range(60) for mask in range(1, 256, 2)]
    damaged = [changed(content, *change) for change in everywhere + in_the_seal]
    for each in [*damaged, content[:-1], content[1:], content + b"\n"]:
        with pytest.raises(ValueError, match=r"damaged.*checksum"):
            QARResults.load(io.BytesIO(each))


def test_a_plain_pickle_checks_its_numbers_too(results):
    content = pickle.dumps(results)
    damaged = changed(content, content.index(results.model.endog[5].tobytes()), 1)
    with pytest.raises(ValueError, match=r"damaged.*checksum"):
        pickle.loads(damaged)
    state = results.__getstate__()
    for version in (1, 2):
        with pytest.raises(ValueError, match=r"damaged.*checksum"):
            restore(state | {"version": version, "state": state["state"][:-1]})


def test_a_damaged_older_file_gets_the_plain_message():
    content = (Path(__file__).with_name("version_2") / "fourier.pickle").read_bytes()
    with pytest.raises(ValueError, match="damaged"):
        QARResults.load(io.BytesIO(content.replace(b"hold_back", b"hold_bacj", 1)))


def test_a_saved_file_is_an_ordinary_pickle(results, tmp_path):
    results.save(path := tmp_path / "fit.pickle")
    for loaded in (
        pickle.loads(path.read_bytes()),
        load_pickle(path),
        joblib.load(path),
    ):
        assert loaded.params.equals(results.params)


def test_a_read_only_file_is_not_replaced(results, tmp_path):
    (path := tmp_path / "fit").write_bytes(b"old")
    path.chmod(0o444)
    if os.access(path, os.W_OK):
        pytest.skip("This user may write to any file.")
    with pytest.raises(PermissionError, match="fit"):
        results.save(path)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]
