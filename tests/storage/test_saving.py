import io
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.deterministic import CalendarFourier, DeterministicProcess

from qarstats import CovariateQAR, PanelQARResults, QARResults, QuantileAR
from qarstats.storage import VERSION, restore
from tests.oracles import macro
from tests.storage.cases import (
    ALL_CASES,
    CASES,
    FUTURES,
    SINCE_VERSION_2,
    SINCE_VERSION_3,
    pooled,
)
from tests.subclasses import KinkQAR, squash  # noqa: F401 (used in a formula)

DATA = macro()
pytestmark = pytest.mark.filterwarnings("ignore:The covariate")


def assert_same_index(first, second):
    """A file keeps the unit of time of the pandas that wrote it, so that may differ."""
    assert type(first) is type(second)
    if isinstance(first, pd.DatetimeIndex):
        first, second = first.as_unit("ns"), second.as_unit("ns")
    assert first.dtype == second.dtype
    assert first.equals(second)


def assert_same(loaded, results, future=None):
    assert type(loaded) is type(results)
    assert str(loaded.summary()) == str(results.summary())
    assert_same_index(loaded.resid.index, results.resid.index)
    assert_allclose(loaded.cov_params(), results.cov_params(), rtol=1e-7, atol=1e-12)
    forecasts = [r.forecast(3, future, reps=20) for r in (loaded, results)]
    assert_same_index(forecasts[0].index, forecasts[1].index)
    assert_allclose(*forecasts)
    if results.model.specification.design.has_root:
        assert_allclose(
            *(r.ks_test(reps=9, rng=0).to_frame() for r in (loaded, results))
        )


@pytest.mark.parametrize("name", CASES)
def test_version_1_files_open_whole(name):
    loaded = QARResults.load(Path(__file__).with_name("version_1") / f"{name}.pickle")
    assert_same(loaded, CASES[name](), FUTURES.get(name))


@pytest.mark.parametrize(("name", "fit"), (CASES | SINCE_VERSION_2).items())
def test_version_2_files_open_whole(name, fit):
    loaded = QARResults.load(Path(__file__).with_name("version_2") / f"{name}.pickle")
    assert_same(loaded, fit(), FUTURES.get(name))


@pytest.mark.parametrize(
    ("name", "fit"), (CASES | SINCE_VERSION_2 | SINCE_VERSION_3).items()
)
def test_version_3_files_open_whole(name, fit):
    loaded = QARResults.load(Path(__file__).with_name("version_3") / f"{name}.pickle")
    assert_same(loaded, fit(), FUTURES.get(name))


@pytest.mark.filterwarnings("ignore:The regressor")
@pytest.mark.parametrize(("name", "fit"), ALL_CASES.items())
def test_version_4_files_open_whole(name, fit):
    loaded = QARResults.load(Path(__file__).with_name("version_4") / f"{name}.pickle")
    assert_same(loaded, fit(), FUTURES.get(name))


def test_a_version_4_panel_opens_whole():
    loaded = PanelQARResults.load(
        Path(__file__).with_name("version_4") / "pooled.pickle"
    )
    results = pooled()
    assert str(loaded.summary()) == str(results.summary())
    assert_allclose(loaded.direct(2).params, results.direct(2).params)


@pytest.mark.parametrize("version", ["version_1", "version_2"])
def test_an_older_file_keeps_its_first_row_when_rows_are_appended(version):
    loaded = QARResults.load(Path(__file__).with_name(version) / "covariate.pickle")
    later = DATA.iloc[160:170].to_timestamp().tz_localize("Europe/Paris")
    ours, theirs = (r.append(later, refit=True) for r in (loaded, CASES["covariate"]()))
    assert ours.nobs == loaded.nobs + 10
    assert_allclose(ours.params, theirs.params)


@pytest.mark.parametrize("name", CASES)
def test_state_holds_only_built_in_types_and_arrays(name):
    class Strict(pickle.Unpickler):
        def find_class(self, module, name):
            assert module.startswith("numpy") or (module, name) == (
                "qarstats.storage",
                "restore",
            )
            return super().find_class(module, name)

    results = CASES[name]()
    assert (
        Strict(io.BytesIO(pickle.dumps(results))).load().params.equals(results.params)
    )


def calendar_model():
    y = DATA.unemp.to_timestamp()
    terms = DeterministicProcess(
        y.index, order=1, additional_terms=[CalendarFourier("YE", 1)]
    )
    return QuantileAR(y, deterministic=terms)


def categorical_model():
    era = pd.Categorical(np.where(DATA.year < 1984, "early", "late"))
    return QuantileAR.from_formula(
        "unemp ~ era + C(season)",
        DATA.assign(era=era, season=DATA.quarter.map("Q{:.0f}".format)),
    )


@pytest.mark.parametrize(
    ("fit", "future"),
    [
        (lambda: KinkQAR(DATA.tbilrate, knot=6).fit(), None),
        (lambda: calendar_model().fit(), None),
        (
            lambda: categorical_model().fit(),
            {"era": ["late"] * 3, "season": ["Q4", "Q1", "Q2"]},
        ),
        (lambda: QuantileAR(DATA.unemp[:-4]).fit().append(DATA.unemp[-4:]), None),
        (
            lambda: QuantileAR(DATA.unemp.drop(DATA.index[50]), missing="drop").fit()[
                0.3
            ],
            None,
        ),
    ],
    ids=["subclass", "deterministic", "categories", "appended", "view with a gap"],
)
def test_round_trip_twice(fit, future):
    results = fit()
    assert_same(
        pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(results)))), results, future
    )


def test_a_formula_opens_in_a_fresh_process(tmp_path):
    results = CovariateQAR.from_formula(
        "unemp ~ squash(center(infl))", DATA, lags=2
    ).fit(0.5)
    results.save(tmp_path / "fit.pickle")
    code = "import sys, qarstats; results = qarstats.QARResults.load(sys.argv[1]); "
    code += "print(results.forecast(2, [1, 2]).iloc[1])"
    printed = subprocess.check_output(
        [sys.executable, "-c", code, tmp_path / "fit.pickle"],
        cwd=Path(__file__).parents[2],
    )
    assert float(printed) == pytest.approx(results.forecast(2, [1, 2]).iloc[1])


def test_numbers_load_when_user_code_is_gone():
    class Local(KinkQAR):
        pass

    def bend(x):
        return np.sqrt(x)

    fits = {
        "Local": Local(DATA.tbilrate).fit(),
        "bend": QuantileAR.from_formula("unemp ~ bend(lag(unemp))", DATA).fit(),
    }
    for name, results in fits.items():
        loaded = pickle.loads(pickle.dumps(results, protocol=4))
        assert str(loaded.summary()) == str(results.summary())
        assert loaded.predict().equals(results.predict())
        for operation in (loaded.forecast, loaded.unit_root_test):
            with pytest.raises(RuntimeError, match=name):
                operation()


def test_remove_data_keeps_the_estimates_only(tmp_path):
    results = QuantileAR.from_formula(
        "y ~ 1", {"y": np.random.default_rng(0).random(50_000)}, lags=1
    ).fit()
    results.save(tmp_path / "small", remove_data=True)
    assert (tmp_path / "small").stat().st_size < 5000
    loaded = QARResults.load(tmp_path / "small")
    assert loaded.to_frame().equals(results.to_frame())
    assert "data removed" in str(loaded[0.5].summary())
    with pytest.raises(RuntimeError, match="remove_data"):
        loaded.ks_test()
    assert len(results.resid) == 49_999


def test_a_failed_save_leaves_the_old_file(bill, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "fit").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        bill.save(tmp_path / "fit")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_truncated_foreign_and_newer_files_get_a_clear_error(bill):
    content = pickle.dumps(bill)
    for damaged in (b"", content[:40], content[:-1], b"year,rate\n1959,2.8\n"):
        with pytest.raises(ValueError, match="truncated"):
            QARResults.load(io.BytesIO(damaged))
    with pytest.raises(ValueError, match="holds a list"):
        QARResults.load(io.BytesIO(pickle.dumps([])))
    with pytest.raises(ValueError, match="Upgrade qarstats"):
        restore(bill.__getstate__() | {"version": VERSION + 1})


def test_categories_that_are_intervals_are_saved():
    formula = "unemp ~ C(pd.cut(realint, [-20, 0, 20]))"
    results = QuantileAR.from_formula(formula, DATA, lags=2).fit(0.5)
    future = {"realint": [1.0]}
    loaded = pickle.loads(pickle.dumps(results))
    assert_allclose(loaded.forecast(1, future), results.forecast(1, future))
