"""Whatever holds the numbers, the fit is the same."""

import datetime
import re

import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from qarstats import CovariateQAR, QuantileAR, unit_root_table
from tests.data.series import MONTHS, Q, Y
from tests.oracles import autoregression

WHOLE = np.round(15 * Y + 130)
FORMS = {
    "list": WHOLE.tolist(),
    "frame": pd.DataFrame({"y": WHOLE}),
    "strided": np.repeat(WHOLE, 2)[::2],
    "read-only": np.frombuffer(WHOLE.tobytes()),
    "text": pd.Series(WHOLE).astype(str),
    **{
        t: pd.Series(WHOLE).astype(t)
        for t in ("float32", "uint8", "Int64", "Float64", "object")
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_any_numeric_form_gives_the_same_fit(make, form):
    before = np.array(FORMS[form])
    assert_array_equal(
        make(FORMS[form], lags=2).fit(Q).params, make(WHOLE, lags=2).fit(Q).params
    )
    assert_array_equal(np.array(FORMS[form]), before)


def test_the_model_keeps_its_own_copy():
    y = Y.copy()
    model = QuantileAR(y, lags=1)
    y[:] = 0
    assert_array_equal(model.fit(Q).params, QuantileAR(Y, lags=1).fit(Q).params)


def test_odd_names_work_through_q():
    data = pd.DataFrame(
        {"taux d'intérêt (%)": Y, "R&D share": autoregression(120, 0, 1)}
    )
    model = CovariateQAR.from_formula(
        'Q("taux d\'intérêt (%)") ~ Q("R&D share")', data, lags=1
    )
    assert model.exog_names == ["const", "taux d'intérêt (%).L1", 'Q("R&D share").L0']


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.Table.from_pandas])
def test_polars_and_arrow_keep_their_names_and_dates(convert):
    x, z = autoregression(120, 0, 1), autoregression(120, 0, 2)
    data = pd.DataFrame(
        {"date": MONTHS.tz_localize("Asia/Tokyo"), "y": Y, "x": x, "z": z}
    )
    past = data[:110].set_index("date")
    clean = CovariateQAR(past.y, past[["x", "z"]], lags=1).fit(Q)
    other = convert(data[:110][::-1].reset_index(drop=True))
    for model in (
        CovariateQAR.from_formula("y ~ x + z", other, lags=1),
        CovariateQAR(other.select(["date", "y"]), other.select(["x", "z"]), lags=1),
    ):
        results = model.fit(Q)
        pd.testing.assert_frame_equal(results.params, clean.params)
        forecast = results.forecast(1, convert(data[["z", "date", "x"]]))
        assert_allclose(forecast, clean.forecast(1, np.c_[x, z][110:]))
        assert forecast.index[0] == data.date[110]


def test_a_lazy_frame_is_to_be_collected():
    with pytest.raises(TypeError, match=r"collect\(\)"):
        QuantileAR.from_formula("y ~ 1", pl.LazyFrame({"y": Y}))


@pytest.mark.parametrize("blank", [False, True])
@pytest.mark.parametrize(
    "convert",
    [
        lambda data: data.convert_dtypes(),
        lambda data: data.convert_dtypes(dtype_backend="pyarrow"),
        lambda data: pl.from_pandas(data.convert_dtypes()),
        pa.Table.from_pandas,
    ],
    ids=["nullable", "arrow-backed", "polars", "arrow"],
)
def test_any_type_of_column_gives_the_same_categories(convert, blank):
    rows = np.arange(120)
    data = pd.DataFrame(
        {
            "crisis": rows > 70,
            "q": rows % 4,
            "era": np.where(rows < 30, "early", "late"),
        }
    )
    data = (data[1:].reindex(rows) if blank else data).assign(y=Y)
    plain, other = (
        QuantileAR.from_formula("y ~ crisis + C(q) + era", each, lags=1).fit(0.41)
        for each in (data, convert(data))
    )
    pd.testing.assert_series_equal(other.params, plain.params)
    assert_allclose(
        other.forecast(2, convert(data[-2:].reset_index(drop=True))),
        plain.forecast(2, data[-2:].reset_index(drop=True)),
    )


DATED = pd.DataFrame({"y": Y}, MONTHS.to_period("D").rename("when"))[::-1]


@pytest.mark.parametrize(
    "convert",
    [
        nw.from_native,
        pa.Table.from_pandas,
        pa.RecordBatch.from_pandas,
        lambda data: nw.from_native(pa.Table.from_pandas(data)),
    ],
    ids=["narwhals", "arrow", "record batch", "arrow in narwhals"],
)
def test_a_wrapped_frame_keeps_the_index_of_pandas(convert):
    x = DATED.assign(y=autoregression(120, 0, 1)).rename(columns={"y": "x"})
    right = CovariateQAR(DATED[5:], x, lags=1).fit(0.5)
    for model in (
        CovariateQAR(convert(DATED[5:]), convert(x[::-1]), lags=1),
        CovariateQAR.from_formula("y ~ x", convert(DATED.join(x)[5:]), lags=1),
    ):
        results = model.fit(0.5)
        pd.testing.assert_series_equal(results.resid, right.resid)
        assert results.forecast(2, convert(x)).equals(right.forecast(2, x))


def test_the_index_that_pandas_wrote_to_arrow_is_no_series():
    wide = pd.DataFrame({"a": Y, "b": -Y}).drop(index=50)
    options = {"q": 0.5, "lags": 1, "reps": 9, "rng": 0, "missing": "drop"}
    table = unit_root_table(pa.Table.from_pandas(wide), **options).to_frame()
    assert table.equals(unit_root_table(wide, **options).to_frame())


def test_polars_columns_of_any_type_may_stand_unused():
    others = {
        "struct": [{"a": 1, "b": 2}] * 120,
        "array": np.ones((120, 2)),
        "list": [[1, 2]] * 120,
        "wide": pl.Series(WHOLE).cast(pl.Int128),
        "decimal": pl.Series(WHOLE).cast(pl.Decimal(10, 2)),
        "bytes": [b"a"] * 120,
        "time": [datetime.time(9)] * 120,
        "nothing": [None] * 120,
        "object": pl.Series([object()] * 120, dtype=pl.Object),
    }
    data = pl.DataFrame({"y": WHOLE, "year": MONTHS.year.to_numpy(), **others})
    for response in ("y", "wide", "decimal"):
        results = QuantileAR.from_formula(f"{response} ~ 1", data, lags=1).fit(Q)
        assert_array_equal(results.params, QuantileAR(WHOLE, lags=1).fit(Q).params)


def test_a_dask_frame_is_to_be_computed():
    data = pytest.importorskip("dask.dataframe").from_pandas(DATED, 2)
    for lazy in (data, data["y"]):
        with pytest.raises(TypeError, match=r"compute\(\)"):
            QuantileAR(lazy)
        assert QuantileAR(lazy.compute(), lags=1).nobs == 119


@pytest.mark.parametrize(
    ("header", "remedy"),
    [("RATE", "RATE"), (" rate", "Q(' rate')"), ("Rate_", "Rate_")],
)
@pytest.mark.parametrize("formula", ["{} ~ 1", "diff({}) ~ 1", "y ~ lag({})"])
def test_an_error_points_to_a_header_that_differs_a_little(header, remedy, formula):
    data = pd.DataFrame({header: Y, "y": autoregression(120, 0, 1)})
    with pytest.raises(ValueError, match=re.escape(f"Write {remedy},")):
        QuantileAR.from_formula(formula.format("rate"), data)
    assert QuantileAR.from_formula(formula.format(remedy), data, lags=1).nobs >= 118
