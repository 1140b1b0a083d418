"""Files as spreadsheets and statistical offices save them, read as a user would."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from qarstats import QuantileAR, unit_root_table
from tests.data.series import MONTHS, Y, spoiled
from tests.oracles import autoregression

VALUES = Y.round(4)
CLEAN = QuantileAR(VALUES, lags=2).fit(0.5).params.to_numpy()


def lines(form, separator=","):
    rows = zip(MONTHS.strftime(form), VALUES, strict=True)
    return [f"DATE{separator}y", *(f"{date}{separator}{value}" for date, value in rows)]


ISO = lines("%Y-%m-%d")
FILES = {
    "as downloaded": ISO,
    "byte-order mark": ["\ufeff" + ISO[0], *ISO[1:]],
    "saved in the US": [
        line.lstrip("0").replace("/0", "/") for line in lines("%m/%d/%Y")
    ],
    "saved in Britain": lines("%d/%m/%Y"),
    "with times": lines("%d.%m.%Y %H:%M"),
    "short months": lines("%b-%y"),
    "spaces": [ISO[0], *(f" {line.replace(',', ' , ')}" for line in ISO[1:])],
    "empty columns": [f"{line},," for line in ISO],
    "empty rows": [*ISO[:50], ",", *ISO[50:], ",", ","],
    "notes": [*ISO, ",", "Source: FRED,", "Last updated 2010,"],
    "notes under codes": [*lines("%Y%m"), ",", "Source: FRED,"],
    "newest first": [ISO[0], *ISO[:0:-1]],
}


def assert_read_rightly(read):
    for model in (
        QuantileAR.from_formula("y ~ 1", read(), lags=2),
        QuantileAR(read(), lags=2),
        QuantileAR(read(index_col=0)["y"], lags=2),
    ):
        results = model.fit(0.5)
        assert_allclose(results.params, CLEAN)
        assert str(results.forecast(1).index[0])[:7] == "2010-01"


@pytest.mark.parametrize("name", FILES)
def test_a_csv_file(name):
    content = "\r\n".join(FILES[name]).encode()
    assert_read_rightly(lambda **options: pd.read_csv(io.BytesIO(content), **options))


@pytest.mark.parametrize(
    "dates",
    [
        MONTHS,
        (MONTHS - pd.Timestamp("1899-12-30")).days,
        [*MONTHS[:60], *MONTHS[60:].strftime("%Y-%m-%d")],
    ],
    ids=["dates", "day numbers", "dates and text"],
)
def test_a_workbook(dates):
    file = io.BytesIO()
    sheet = pd.DataFrame({"Date": [*dates, None, "Source: FRED"]})
    sheet.assign(y=pd.Series(VALUES)).to_excel(file, index=False)
    assert_read_rightly(lambda **options: pd.read_excel(file, **options))


def test_the_remedies_for_text_among_the_numbers_work():
    marked = "\n".join([*ISO, "2010-01-01,."])
    german = "\n".join(lines("%Y-%m-%d", ";")).replace(".", ",")
    for text, given, remedy, message in (
        (marked, {}, {"na_values": ["."]}, r"'\.' at 2010-01-01.*na_values=\['\.'\]"),
        (german, {"sep": ";"}, {"decimal": ","}, "at 2000-01-01.*decimal="),
    ):
        with pytest.raises(ValueError, match=message):
            QuantileAR(pd.read_csv(io.StringIO(text), **given))
        data = pd.read_csv(io.StringIO(text), **given, **remedy)
        assert_allclose(QuantileAR(data, lags=2).fit(0.5).params, CLEAN)


YEARS = range(1960, 2020)
WIDE = pd.DataFrame(
    {
        name: autoregression(60, 0.8, j).round(4)
        for j, name in enumerate(["Chad", "Peru"])
    },
    YEARS,
).assign(Chad=lambda wide: wide.Chad[5:])


def table(data, **options):
    frame = unit_root_table(data, q=0.5, lags=1, reps=19, rng=0, **options).to_frame()
    return frame[["series", "start", "end", "persistence", "pvalue"]]


def databank():
    sheet = WIDE.T.rename(columns=lambda year: f"{year} [YR{year}]")
    names = {"Series Name": "GDP", "Series Code": "NY.GDP", "Country Name": sheet.index}
    sheet = pd.DataFrame(names | {"Country Code": ["TCD", "PER"]}, sheet.index).join(
        sheet
    )
    notes = [
        "",
        "Data from database: World Development Indicators",
        "Last Updated: 2020",
    ]
    text = sheet.to_csv(index=False, na_rep="..") + "\n".join(
        n + "," * 63 for n in notes
    )
    return pd.read_csv(io.StringIO(text))


SHEETS = {
    "countries as the index": lambda: WIDE.T,
    "one column of names": lambda: WIDE.T.rename(columns=str).reset_index(),
    "newest first": lambda: WIDE[::-1].T.add_prefix("YR"),
    "reshaped by Stata": lambda: WIDE.T.add_prefix("gdp"),
    "DataBank": databank,
}


@pytest.mark.parametrize("name", SHEETS)
def test_a_sheet_with_a_column_a_year_gives_the_countries_table(name):
    pd.testing.assert_frame_equal(table(SHEETS[name]()), table(WIDE))


def test_a_sheet_may_be_named_by_its_codes():
    assert list(table(databank(), by="Country Code").series) == ["TCD", "PER"]


def test_a_sheet_without_names_is_to_be_transposed():
    sheet = WIDE.T.reset_index(drop=True)
    with pytest.raises(ValueError, match=r"Transpose.*data\.T"):
        unit_root_table(sheet)
    assert_allclose(table(sheet.T).persistence, table(WIDE).persistence)
    with pytest.raises(ValueError, match="transpose"):
        QuantileAR.from_formula("Peru ~ 1", databank())


def test_series_may_be_named_by_numbers_or_by_their_vintage():
    values = np.array([autoregression(60, 0.8, seed) for seed in range(3)]).T
    shares = pd.DataFrame(values, columns=[1301, 1332, 1605])
    vintages = pd.DataFrame(values, YEARS, [2020, 2021, 2022])
    for data in (shares, vintages):
        assert list(table(data).series) == list(data)


@pytest.mark.parametrize("separator", [";", "\t"])
@pytest.mark.parametrize("decimal", [",", "."])
def test_a_file_that_was_split_at_the_wrong_character_is_refused(separator, decimal):
    options = {"sep": separator, "decimal": decimal}
    text = pd.DataFrame({"date": MONTHS, "y": Y}).to_csv(index=False, **options)
    data = pd.read_csv(io.StringIO(text))
    for call in (unit_root_table, QuantileAR, lambda d: QuantileAR(d.iloc[:, 0])):
        with pytest.raises(ValueError, match=r"not split.*sep="):
            call(data)
    assert QuantileAR(pd.read_csv(io.StringIO(text), **options), lags=1).nobs == 119
    assert QuantileAR(pd.Series(Y, name="GDP; real"), lags=1).nobs == 119


@pytest.mark.parametrize(
    ("cell", "remedy"),
    [("#DIV/0!", "na_values"), ("1.5 p", "flags"), ("1 003,7", "decimal=")],
)
def test_the_remedy_fits_the_cell(cell, remedy):
    with pytest.raises(ValueError, match=remedy):
        QuantileAR(spoiled(cell))
