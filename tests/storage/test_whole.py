"""What ``save`` accepts, ``load`` returns whole; what it cannot keep, it names."""

import datetime
import functools
import io
import pickle
import subprocess
import sys
from pathlib import Path

import dateutil.tz
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.tseries.holiday import USFederalHolidayCalendar
from scipy import stats
from scipy.special import expit

from qarstats import (
    Breaks,
    CovariateQAR,
    Fourier,
    FourierQAR,
    QARResults,
    QARWarning,
    QuantileAR,
    RandomCoefQAR,
)
from qarstats.storage.decoding import decode
from qarstats.storage.encoding import Encoder
from tests.oracles import autoregression, build
from tests.storage.awkward import AWKWARD, FUTURE, NAMED_ZONE, Y, with_term, zoned
from tests.subclasses import Kink

KINDS = [QuantileAR, CovariateQAR, FourierQAR, RandomCoefQAR]
STEPS = [
    *("D", "B", "h", "W-FRI", "MS", "QE-NOV"),
    pd.DateOffset(months=3),
    pd.offsets.CustomBusinessDay(calendar=USFederalHolidayCalendar()),
    pd.offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu"),
]

try:
    FILE_ZONES = [
        pd.date_range("2020", periods=2, tz=dateutil.tz.gettz("Asia/Tokyo")).tz
    ]
except AttributeError:  # pandas 2.2 cannot use the zones of dateutil 4
    FILE_ZONES = []
ZONES = [None, "Europe/Paris", *FILE_ZONES, NAMED_ZONE]
FILES = Path(__file__).with_name("version_1")


def reopened(results):
    file = io.BytesIO()
    results.save(file)
    return QARResults.load(io.BytesIO(file.getvalue()))


def assert_whole(loaded, results, future=None, labels=None):
    ours, theirs = (r.forecast(3, future, reps=9) for r in (loaded, results))
    assert list(map(str, ours.index)) == list(map(str, labels or theirs.index))
    assert_allclose(ours, theirs)
    assert_allclose(*(r.ols_test(reps=5, rng=0).to_frame() for r in (loaded, results)))


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(
    kind=st.sampled_from(KINDS),
    step=st.sampled_from(STEPS),
    zone=st.sampled_from(ZONES),
    term=st.sampled_from([Breaks(1), Breaks(0), Kink(0.0)]),
    formula=st.booleans(),
    lags=st.sampled_from([2, "bic"]),
    q=st.sampled_from([0.4, [0.6, 0.3]]),
)
def test_any_fit_survives(kind, step, zone, term, formula, lags, q):
    index = pd.date_range("1980-03-03 09:00", periods=80, freq=step, tz=zone)
    y = pd.Series(autoregression(80, 0.7), index)
    results = build(kind, y, formula, lags=lags, terms=[term]).fit(q)
    loaded = reopened(results)
    assert loaded.resid.equals(results.resid)
    assert loaded.to_frame().equals(results.to_frame())
    assert_whole(loaded, results, np.ones(3) if kind.needs_covariates else None)


@pytest.mark.parametrize("name", AWKWARD)
def test_what_version_1_could_not_read_opens(name):
    if name == "dateutil_file" and not FILE_ZONES:
        pytest.skip("This pandas cannot use this dateutil's zones.")
    results = AWKWARD[name]()
    future = FUTURE if "date >" in (results.model.formula or "") else None
    # Version 1 left a column of ascending dates unread, and numbered the rows.
    labels = [40, 41, 42] if results.model.formula else None
    assert_whole(QARResults.load(FILES / f"{name}.pickle"), results, future, labels)
    assert_whole(reopened(results), results, future)


def test_a_zone_of_which_version_1_kept_only_the_name_opens_in_utc():
    with pytest.warns(QARWarning, match="Head office"):
        loaded = QARResults.load(FILES / "named_zone.pickle")
    assert (loaded.resid.index == zoned(NAMED_ZONE).resid.index).all()


@pytest.mark.parametrize(
    ("term", "value"),
    [
        ("I(date > pd.Timestamp('2001') + own)", pd.Timedelta(days=90)),
        ("I(date > pd.Timestamp('2001') + own)", np.timedelta64(90, "D")),
        ("I(date > pd.Timestamp('2001') + own)", pd.DateOffset(months=3)),
        ("own(lag(y))", stats.norm.cdf),
        ("own(lag(y))", functools.partial(np.minimum, 0.5)),
        ("own(lag(y))", np.poly1d([1.0, 0.0, 0.0])),
    ],
)
def test_the_callers_objects_in_a_formula_are_kept(term, value):
    results = with_term(term, {"pd": pd, "own": value})
    assert_whole(reopened(results), results, FUTURE if "date" in term else None)


@pytest.mark.parametrize(
    "value",
    [*STEPS[6:], expit, datetime.time(9), pd.offsets.BusinessHour(start="08:00")],
    ids=str,
)
def test_a_value_comes_back_equal(value):
    lost = []
    assert decode(Encoder()(value), lost) == value
    assert not lost


def test_a_file_needs_no_version_of_numpy_or_pandas():
    class Strict(pickle.Unpickler):
        def find_class(self, module, name):
            assert (module, name) == ("qarstats.storage", "restore")
            return super().find_class(module, name)

    results = QuantileAR(Y, terms=[Fourier()]).fit(0.5)
    assert (
        Strict(io.BytesIO(pickle.dumps(results))).load().params.equals(results.params)
    )


def test_save_names_what_it_cannot_keep():
    results = with_term("own(lag(y))", {"own": lambda x: x**2})
    with pytest.warns(QARWarning, match=r"cannot keep .*<lambda>"):
        assert reopened(results).predict().equals(results.predict())


def test_save_refuses_what_would_not_load(tmp_path, monkeypatch):
    results = QuantileAR(Y, lags=1, terms=[Fourier()]).fit(0.5)
    monkeypatch.setattr(Fourier, "saved_attributes", lambda self: {})
    with pytest.raises(ValueError, match=r"would not load again.*frequencies"):
        results.save(tmp_path / "fit")
    assert not list(tmp_path.iterdir())


def test_a_missing_module_is_not_called_damage():
    with pytest.raises(ValueError, match=r"not installed.*absent_module"):
        QARResults.load(io.BytesIO(b"cabsent_module\nthing\n."))


SCRIPT = """
import joblib, numpy as np
from qarstats import QuantileAR, Term
def squash(v): return np.tanh(v)
class Square(Term):
    def columns(self, dates, y): return {"square": np.r_[np.nan, y[:-1]] ** 2}
class Mine(QuantileAR):
    def extra_regressors(self, y): return {"size": np.r_[np.nan, abs(y[:-1])]}
y = np.random.default_rng(0).normal(size=80)
res = Mine.from_formula("y ~ squash(lag(y))", {"y": y}, lags=1, terms=[Square()]).fit(0.5)
test = lambda r: r.ols_test(reps=9, rng=0).critical_values.iloc[0, 2]
assert joblib.Parallel(2)([joblib.delayed(test)(res)]) == [test(res)]
"""


def test_a_scripts_own_code_travels_to_workers():
    subprocess.run([sys.executable, "-c", SCRIPT], check=True, cwd=FILES.parents[2])
