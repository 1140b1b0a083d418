import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.multitest import multipletests

from qarstats import CovariateQAR, QARWarning, QuantileAR, unit_root_table
from tests.oracles import macro

DATA = macro()
WIDE = DATA[["infl", "unemp", "realint"]].assign(unemp=DATA.unemp["1970":"2005"])
FEW = {"q": [0.5, 0.25], "reps": 39, "rng": 0}


def table(data, **options):
    return (
        unit_root_table(data, **FEW | options)
        .to_frame()
        .set_index(["series", "quantile"])
    )


@pytest.mark.parametrize("method", ["bootstrap", "asymptotic"])
def test_rows_equal_the_single_calls(method):
    rows = table(WIDE, trend="ct", method=method).loc["unemp"]
    results = QuantileAR(WIDE.unemp, trend="ct").fit(FEW["q"])
    options = {"reps": 39, "rng": int(rows.seed.iloc[0]), "method": method}
    assert_allclose(rows.persistence, results.persistence)
    assert_allclose(rows.pvalue, results.unit_root_test(**options).pvalue)
    for name in ("ks", "cm", "ols"):
        test = getattr(results, f"{name}_test")(**options)
        assert_allclose(
            rows[[f"{name}_statistic", f"{name}_pvalue"]].iloc[0],
            [test.statistic, test.pvalue],
        )
    assert rows.end.iloc[0] == pd.Period("2005Q4")


def test_a_series_does_not_depend_on_the_others_or_the_layout():
    expected = table(WIDE, n_jobs=1)
    pd.testing.assert_frame_equal(table(WIDE[["realint"]]), expected.loc[["realint"]])
    long = (
        WIDE.rename_axis("date").melt(var_name="country", ignore_index=False).dropna()
    )
    for layout in (
        long,
        long.reset_index().sample(frac=1, random_state=0),
        long.set_index("country", append=True),
    ):
        pd.testing.assert_frame_equal(
            table(layout, by="country").loc[expected.index], expected
        )


def test_a_failing_series_gets_a_reason_and_one_warning():
    with pytest.warns(QARWarning, match="2 of 5 series could not be tested") as caught:
        result = unit_root_table(
            WIDE.assign(flat=1.0, empty=np.nan), adjust="holm", **FEW
        )
    assert len(caught) == 1
    rows = result.to_frame().set_index(["series", "quantile"])
    assert "no random part" in rows.loc[("flat", 0.5), "error"]
    assert "flat: 'flat' has no random part" in str(result)
    tested = rows.xs(0.5, level=1).dropna(subset="pvalue")
    assert_allclose(tested.pvalue, table(WIDE).xs(0.5, level=1).pvalue)
    assert_allclose(
        tested.adjusted_pvalue, multipletests(tested.pvalue, method="holm")[1]
    )


def test_covariates_may_be_columns_or_shared():
    growth = np.log(DATA.realgdp).diff().rename("growth")
    shared = table(WIDE, model=CovariateQAR, exog=growth, exog_lags=1)
    pd.testing.assert_frame_equal(
        table(WIDE.join(growth), model=CovariateQAR, exog="growth", exog_lags=1), shared
    )
    assert shared.error.isna().all()


@pytest.mark.parametrize(
    "options",
    [{"lag": 2}, {"lags": 0}, {"adjust": "sidak"}, {"by": "iso"}, {"model": "ar"}],
)
def test_a_wrong_option_is_an_error_not_a_row(options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        unit_root_table(WIDE, **options)


def test_a_dropped_row_in_undated_long_data_is_a_gap():
    long = WIDE[["infl", "realint"]].melt(var_name="country").drop(index=50)
    with pytest.warns(QARWarning, match="infl.*no row for row 50"):
        assert table(long, by="country").loc["realint"].error.isna().all()


def test_an_integer_time_column_gives_the_order():
    long = pd.DataFrame({"id": "a", "tq": np.arange(len(DATA)), "v": DATA.unemp.array})
    ordered, shuffled = (
        unit_root_table(rows, by="id", time="tq", **FEW).to_frame()
        for rows in (long, long.sample(frac=1, random_state=0))
    )
    pd.testing.assert_frame_equal(ordered, shuffled)
    with pytest.warns(QARWarning, match="duplicate dates"):
        unit_root_table(pd.concat([long, long]), by="id", time="tq", **FEW)
