"""Bad series and bad options get an error that names the cause."""

import numpy as np
import pandas as pd
import pytest

from qarstats import CovariateQAR, QuantileAR
from tests.data.series import MONTHS, Y, spoiled

FAULTS = {
    "gap": (spoiled(np.nan), r"'y' is missing.*2003-05-01.*missing=\"drop\""),
    "absent month": (
        pd.Series(Y, MONTHS).drop(MONTHS[40]),
        r"2003-05-01.*missing=\"drop\"",
    ),
    "absent year": (
        pd.Series(Y, range(1900, 2020)).drop(1950),
        r"1950.*missing=\"drop\"",
    ),
    "absent week": (
        pd.Series(Y, pd.date_range("2020-01-03", periods=121, freq="7D").delete(1)),
        "2020-01-10",
    ),
    "infinity": (spoiled(-np.inf), "infinite.*2003-05-01"),
    "comma": (spoiled("1,5"), "'1,5' at 2003-05-01"),
    "dot": (spoiled("."), r"'\.' at 2003-05-01"),
    "excel": (spoiled("#N/A"), "'#N/A' at 2003-05-01"),
    "panel": (pd.Series(Y, MONTHS[:60].repeat(2)), "2000-01-01.*unit_root_table"),
    "ambiguous": (
        pd.Series(Y, [f"01/07/{year}" for year in range(1900, 2020)]),
        "ambiguous.*pd.to_datetime",
    ),
    "constant": (np.full(120, 3.3), "no random part"),
    "line": (10 + 0.3 * np.arange(120), "no random part"),
    "float32 line": (np.float32(10 + 0.3 * np.arange(120)), "no random part"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_bad_series_get_a_clear_error(make, fault):
    y, message = FAULTS[fault]
    with pytest.raises(ValueError, match=message):
        make(y)


@pytest.mark.filterwarnings("ignore::qarstats.QARWarning")
@pytest.mark.parametrize(("n", "lags"), [(7, 3), (15, 12)])
def test_short_series_say_how_many_rows_are_needed(make, n, lags):
    with pytest.raises(ValueError, match=rf"{n} rows, and at least \d+ are needed"):
        make(Y[:n], lags=lags)
    assert make(Y[:15]).lags <= 2


def test_a_file_of_headers_alone_is_refused():
    with pytest.raises(ValueError, match="no rows"):
        QuantileAR.from_formula("y ~ x", pd.DataFrame(columns=["y", "x"]))


def test_misaligned_series_are_refused():
    with pytest.raises(ValueError, match="do not line up"):
        CovariateQAR(pd.Series(Y, MONTHS), pd.Series(Y, MONTHS.shift(1)))
    with pytest.raises(ValueError, match="120 and 119 rows"):
        CovariateQAR(Y, Y[1:])


def test_dependent_columns_are_named():
    dummies = pd.get_dummies(MONTHS.quarter, prefix="q").set_axis(MONTHS)
    with pytest.raises(
        ValueError, match="const, q_1, q_2, q_3, q_4 are linearly dependent"
    ):
        QuantileAR(pd.Series(Y, MONTHS), dummies)
    with pytest.raises(ValueError, match=r"lag\(y\), y.L1 are linearly dependent"):
        QuantileAR.from_formula("y ~ lag(y)", {"y": Y}, lags=1)


def test_text_among_a_covariates_numbers_never_becomes_dummies():
    with pytest.raises(ValueError, match="'x' holds '#N/A'"):
        CovariateQAR.from_formula("z ~ x", pd.DataFrame({"z": Y, "x": spoiled("#N/A")}))


@pytest.mark.parametrize("q", [0, 1, 50, np.nan, [], "0.5", [0.5, 0.5], None])
def test_bad_quantiles_are_refused(q):
    with pytest.raises(
        (ValueError, TypeError), match=r"between 0 and 1|more than once"
    ):
        QuantileAR(Y, lags=1).fit(q)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lags": 0}, "at least 1"),
        ({"lags": 1.5}, "integer"),
        ({"lags": "sic"}, "'bic'"),
        ({"trend": "t"}, "'ct'"),
        ({"trend": "n"}, "always one intercept"),
        ({"missing": "skip"}, "'drop'"),
        ({"maxlag": 3}, "maxlag=3.*max_lags"),
        ({"lags": 3, "hold_back": 2}, "at least 3"),
        ({"seasonal": True}, "period="),
    ],
)
def test_bad_options_say_what_is_allowed(make, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make(Y, **options)


@pytest.mark.parametrize(
    "options", [{"tau": 0.1}, {"cov_type": "hac"}, {"bandwidth": ("bofinger", 0)}]
)
def test_bad_fit_options_are_refused(options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        QuantileAR(Y, lags=1).fit(**options)


def test_limits_are_checked_before_allocating(bill):
    with pytest.raises(ValueError, match="10,000,000"):
        QuantileAR(np.broadcast_to(1.0, 10**11))
    with pytest.raises(ValueError, match="500"):
        QuantileAR(Y, np.broadcast_to(1.0, (120, 10**9)))
    with pytest.raises(ValueError, match="10,000"):
        bill.model.fit(np.broadcast_to(0.5, 10**11))
    with pytest.raises(ValueError, match="1,000,000"):
        bill.ks_test(reps=10**6 + 1)


def test_quantiles_keep_their_order_and_are_found():
    results = QuantileAR(Y, lags=1).fit([0.9, 0.1 * 3, 0.5])
    assert list(results.params.columns) == [0.9, 0.3, 0.5]
    assert results[0.1 * 3].persistence == pytest.approx(
        QuantileAR(Y, lags=1).fit(0.3).persistence
    )
