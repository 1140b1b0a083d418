"""The first principal components, as a term of a formula."""

import numpy as np
import pandas as pd
import pytest

from qarstats import QARResults, QuantileAR

pytestmark = pytest.mark.filterwarnings("ignore:The regressor")

RNG = np.random.default_rng(0)
FACTOR = RNG.normal(size=(100, 1))
DATA = pd.DataFrame(
    (FACTOR * [-1, 2, 1] + RNG.normal(size=(100, 3))) * [1, 1e6, 1e-3] + 5,
    pd.period_range("1990Q1", periods=100, freq="Q"),
    ["a", "b", "c"],
).assign(y=np.roll(FACTOR[:, 0], 1) + RNG.normal(size=100))


def components(data):
    """By the singular value decomposition."""
    z = ((data - data.mean()) / data.std(ddof=0)).to_numpy()
    loadings = np.linalg.svd(z, full_matrices=False)[2].T
    return z @ (loadings * np.sign(loadings[0]))


def model(term, data=DATA):
    return QuantileAR.from_formula(f"y ~ {term}", data, lags=1)


@pytest.mark.parametrize("k", [1, 2, 3])
def test_the_components_rise_with_the_first_column(k):
    expected = components(DATA[["a", "b", "c"]])[:, :k]
    np.testing.assert_allclose(model(f"pca(a, b, c, k={k})").exog, expected, atol=1e-8)
    lagged = model(f"lag(pca(a, b, c, k={k}))").exog
    np.testing.assert_allclose(lagged[1:], expected[:-1], atol=1e-8)


def test_it_learns_from_the_rows_that_have_every_column():
    late = DATA.assign(b=DATA["b"][20:])
    expected = components(DATA[["a", "b", "c"]][20:])[:, :1]
    np.testing.assert_allclose(model("pca(a, b, c)", late).exog[-80:], expected)


def test_appending_and_loading_keep_the_loadings(tmp_path):
    model("lag(pca(a, b, c))", DATA[:80]).fit(0.5).save(tmp_path / "fit")
    longer = QARResults.load(tmp_path / "fit").append(DATA[80:])
    index = components(DATA[["a", "b", "c"]][:80])[:, 0]
    np.testing.assert_allclose(longer.model.exog[1:81, 0], index)


def test_a_backtest_learns_it_again_at_each_origin():
    res = model("pca(a, b, c)").fit(0.5)
    forecasts = res.backtest("2013Q4", 2, method="direct", n_jobs=1).forecasts
    for stop, found in enumerate(np.ravel(forecasts), 96):
        known = DATA[:stop].assign(f=components(DATA[["a", "b", "c"]][:stop])[:, 0])
        assert found == pytest.approx(
            model("f", known).fit(0.5).direct(2).forecast().item()
        )


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("pca(a, flat)", "flat is constant"),
        ("pca(a, lag(empty))", r"lag\(empty\) has no values"),
        ("pca(a, b, k=3)", "k in pca"),
        ("pca(a, 2 * a, k=2)", "collinear"),
        ("pca([a, b])", "one by one"),
        ("pca()", "one by one"),
    ],
)
def test_what_has_no_components_is_refused(term, message):
    with pytest.raises(ValueError, match=message):
        model(term, DATA.assign(flat=0.1, empty=np.nan))


def test_tables_and_figures_shorten_a_long_list():
    term = "lag(pca(a, b, c, lag(a), lag(b), lag(c)))"
    res, short = model(term).fit([0.25, 0.75]), "lag(pca(a, ..., lag(c)))"
    direct = res.direct(2, reps=19, n_jobs=1)
    assert term in direct.params.index
    assert all(short in str(each.summary()) for each in (res, res[0.25], direct))
    assert direct.plot().axes[-1].get_title() == short
