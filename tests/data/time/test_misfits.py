"""Labels that look like time are all explained, or the first that is not is named."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from qarstats import CovariateQAR, QuantileAR, unit_root_table
from tests.data.series import MONTHS, Y

CLEAN = QuantileAR(Y, lags=2).fit(0.5).params.to_numpy()
FEW = {"q": 0.5, "lags": 2, "reps": 19, "rng": 0}


def with_totals(per_year, columns):
    """Each year's rows and then their sum, under the columns of (year, part)."""
    values = Y.reshape(-1, per_year)
    years, parts = np.divmod(np.arange(values.size + len(values)), per_year + 1)
    rows = [
        columns(1990 + year, part + 1) for year, part in zip(years, parts, strict=True)
    ]
    data = pd.DataFrame(rows).assign(y=np.c_[values, values.sum(axis=1)].ravel())
    return data, parts == per_year


TOTALS = {
    "199013": (12, lambda y, m: {"YYYYMM": 100 * y + m}),
    "'199013'": (12, lambda y, m: {"date": f"{y}{m:02}"}),
    "199099": (12, lambda y, m: {"code": 100 * y + (m if m < 13 else 99)}),
    "199000": (12, lambda y, m: {"code": 100 * y + m % 13}),
    "1990.13": (12, lambda y, m: {"when": round(y + m / 100, 2)}),
    "19905": (4, lambda y, q: {"date": 10 * y + q}),
    "199005": (4, lambda y, q: {"code": 100 * y + q}),
    "1990M13": (12, lambda y, m: {"TIME": f"{y}M{m:02}"}),
    "1990-13": (12, lambda y, m: {"TIME": f"{y}-{m:02}"}),
    "'1990'": (4, lambda y, q: {"TIME": f"{y}-Q{q}" if q < 5 else str(y)}),
    "1990, 'M13'": (12, lambda y, m: {"year": y, "period": f"M{m:02}"}),
    "1990, 'Q05'": (4, lambda y, q: {"year": y, "period": f"Q{q:02}"}),
    "1990, 13": (12, lambda y, m: {"year": y, "month": m}),
    "1990, 'Annual'": (
        12,
        lambda y, m: {"year": y, "month": [*MONTHS[:12].month_name(), "Annual"][m - 1]},
    ),
}


def persistence_by_each_route(data):
    time = list(data)[:-1]
    stacked = pd.concat([data.assign(unit=unit) for unit in "ab"], ignore_index=True)
    return [
        lambda: QuantileAR.from_formula("y ~ 1", data, lags=2).fit(0.5).persistence,
        lambda: QuantileAR(data.set_index(time)["y"], lags=2).fit(0.5).persistence,
        lambda: unit_root_table(data, **FEW).to_frame().persistence,
        lambda: unit_root_table(stacked, by="unit", **FEW).to_frame().persistence,
    ]


@pytest.mark.parametrize("label", TOTALS)
def test_yearly_totals_are_named_and_dropping_them_is_the_remedy(label):
    data, totals = with_totals(*TOTALS[label])
    for route in persistence_by_each_route(data):
        with pytest.raises(
            ValueError, match=f"{label}.* is no date like.*Drop the rows"
        ):
            route()
    for route in persistence_by_each_route(data[~totals]):
        assert_allclose(route(), CLEAN[1])


def test_totals_are_refused_among_covariates_and_new_rows():
    data, totals = with_totals(*TOTALS["199013"])
    data = data.assign(x=np.cos(np.arange(130) ** 2)).set_index("YYYYMM")
    past = data[~totals][:96]
    results = CovariateQAR(past.y, past.x, lags=1).fit(0.5)
    for call in (
        lambda: CovariateQAR(past.y, data.x),
        lambda: results.append(data.y[104:], data.x[104:]),
        lambda: results.append(data.y[104:117], data.x[104:117]),
        lambda: results.apply(data.y, data.x),
        lambda: results.forecast(14, data.x[104:]),
    ):
        with pytest.raises(ValueError, match=r"199.13 is no date"):
            call()


@pytest.mark.parametrize("form", ["%Y%m", "%Y%m%d", "%Y-%m"])
@pytest.mark.parametrize("heading", [[], ["", "Annual factors", ",y"]])
def test_a_block_of_years_beneath_the_months_is_named(form, heading):
    lines = [",y", *(f"{d},{y}" for d, y in zip(MONTHS.strftime(form), Y, strict=True))]
    text = "\n".join(
        [*lines, *heading, *(f"  {year},1.5" for year in range(2000, 2010))]
    )
    data = pd.read_csv(io.StringIO(text), na_values=["y"])
    for route in persistence_by_each_route(data):
        with pytest.raises(ValueError, match=r"2000'? is no date like"):
            route()
    for route in persistence_by_each_route(data[:120]):
        assert_allclose(route(), CLEAN[1])


@pytest.mark.parametrize(
    ("measures", "key"),
    [(2, None), (3, None), (2, "text"), (4, "text"), (4, "numbers"), (12, "numbers")],
)
@pytest.mark.parametrize(
    "time",
    [
        {"year": range(1900, 2020)},
        {"fyear": range(1900, 2020)},
        {"yyyymm": 100 * MONTHS.year + MONTHS.month},
        {"t": range(120)},
        {"kvartal": [f"{1990 + t // 4}K{t % 4 + 1}" for t in range(120)]},
    ],
    ids=lambda time: next(iter(time)),
)
def test_several_measures_a_date_are_not_woven_into_one_series(time, measures, key):
    names = 100 + 7 * np.arange(measures)
    kinds = pd.DataFrame({"measure": names.astype(str if key == "text" else int)})
    data = pd.DataFrame(time).merge(kinds, how="cross").assign(y=Y.repeat(measures))
    data = data if key else data.drop(columns="measure")
    with pytest.raises(ValueError, match=r"more than once|repeated"):
        QuantileAR.from_formula("y ~ 1", data)
    stacked = pd.concat([data.assign(area=area) for area in "NS"], ignore_index=True)
    with pytest.warns(UserWarning, match=r"2 of 2 .*(more than once|repeated)"):
        unit_root_table(stacked, by="area", value="y", **FEW)


def test_two_columns_may_name_the_measures_together():
    levels = [range(1990, 2020), ["rice", "maize"], ["area", "yield"]]
    rows = pd.MultiIndex.from_product(levels, names=["year", "item", "element"])
    with pytest.raises(ValueError, match="'year', 1990 occurs more than once"):
        QuantileAR.from_formula("y ~ 1", rows.to_frame(index=False).assign(y=Y))


@pytest.mark.parametrize("name", ["unix", "open_time"])
@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
@pytest.mark.parametrize("freq", ["MS", "B", "5min"])
def test_unix_times_are_read(name, unit, freq):
    dates = pd.date_range("2005-01-01", periods=120, freq=freq)
    data = pd.DataFrame({name: dates.as_unit(unit).asi8, "y": Y})[::-1]
    results = QuantileAR(data.reset_index(drop=True), lags=2).fit(0.5)
    assert_allclose(results.params, CLEAN)
    assert list(results.resid.index) == list(dates[2:])


def test_an_unknown_spelling_that_runs_backwards_is_refused():
    y = pd.Series(Y, [f"hiver {year}" for year in range(1900, 2020)])[::-1]
    with pytest.raises(ValueError, match=r"'hiver 2018'.*out of order"):
        QuantileAR(y)


def test_two_digit_years_do_not_depend_on_today():
    for first, last in (("2020", "2036-12"), ("1921", "1937-12")):
        months = pd.date_range(first, last, freq="MS")
        y = pd.Series(np.resize(Y, len(months)), months.strftime("%b-%y"))
        assert QuantileAR(y, lags=1).fit(0.5).resid.index[-1] == months[-1]


def test_new_rows_continue_the_samples_century():
    months = pd.date_range("2028", periods=120, freq="MS")
    y = pd.Series(Y, months.strftime("%b-%y"))
    assert (
        QuantileAR(y[:84], lags=1).fit(0.5).append(y[84:]).resid.index[-1] == months[-1]
    )


def test_totals_are_named_where_they_outnumber_the_months():
    codes = [100 * year + 13 for year in range(1920, 2004)]
    codes += [
        100 * year + month for year in (2004, 2005, 2006) for month in range(1, 13)
    ]
    with pytest.raises(ValueError, match="192013 is no date like 200401"):
        QuantileAR.from_formula("y ~ 1", pd.DataFrame({"YYYYMM": codes, "y": Y}))


@pytest.mark.parametrize(
    "numbers",
    [
        199_001 + np.arange(120),
        200_000 + 2 * np.arange(120),
        np.random.default_rng(0).uniform(1e9, 2e9, 120),
        np.random.default_rng(0).integers(1990, 2010, 120),
        np.random.default_rng(0).permutation(np.r_[17_000, 19_900:20_018, 29_000]),
    ],
    ids=["rows", "even rows", "taxes", "prices", "dense prices"],
)
def test_numbers_that_only_resemble_codes_leave_the_rows_alone(numbers):
    data = pd.DataFrame({"y": Y, "T" if numbers.dtype.kind == "f" else "n": numbers})
    results = QuantileAR.from_formula("y ~ 1", data, lags=2).fit(0.5)
    assert_allclose(results.params, CLEAN)
    assert "undated, in the order given" in str(results.ols_test(method="asymptotic"))
