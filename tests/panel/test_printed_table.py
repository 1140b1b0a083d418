import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.multitest import multipletests

from qarstats import (
    Breaks,
    CovariateQAR,
    FourierQAR,
    QARWarning,
    QuantileAR,
    datasets,
    unit_root_table,
)
from tests.oracles import autoregression
from tests.output.typesetting import needs_latex, typeset

LEVELS = np.log(datasets.load_price_levels())
RATES = LEVELS.sub(LEVELS["United States of America"], axis="index").iloc[:, :20]
TWO = RATES[["Japan", "Switzerland"]]
QUICK = {"reps": 99, "rng": 0, "quantiles": [0.25, 0.5, 0.75]}


@pytest.fixture(scope="module")
def parity():
    return unit_root_table(RATES, **QUICK)


def row(report, name):
    lines = str(report).replace(f"\n{name}\n", f"\n{name}").splitlines()
    (line,) = [line for line in lines if line.startswith(f"{name} ")]
    return line.removeprefix(name).split()


def stars(pvalue):
    return "*" * sum(pvalue <= level for level in (0.1, 0.05, 0.01))


def test_a_series_takes_one_row_within_80_columns(parity):
    lines = str(parity).splitlines()
    assert max(map(len, lines)) <= 80
    assert len(lines) <= 51  # a page, with the caveats
    for name, rows in parity.to_frame().groupby("series"):
        first, shown = rows.iloc[0], rows.iloc[[0, 4, 8]]
        tests = [
            f"{first[f'{test}_statistic']:.2f}{stars(first[f'{test}_pvalue'])}"
            for test in ("adaptive", "ols", "ks", "cm")
        ]
        cells = row(parity, name)
        assert cells[-11:-6] == [str(first.lags), *tests]
        assert cells[-3:] == [f"{root:.2f}" for root in shown.persistence]
        printed = [float(cell.strip("[>,]")) for cell in cells[-6:-3]]
        half_life = first.filter(like="response_half_life").astype(float)
        assert_allclose(np.minimum(printed, 99), np.minimum(half_life, 99), 0.05, 0.05)
    assert "half-life, in years," in " ".join(str(parity).split())


def test_the_header_gives_the_terms_and_how_the_order_was_chosen(parity):
    text = " ".join(str(parity).split())
    for part in ("Deterministic: constant Order p: chosen by BIC", "1950"):
        assert part in text
    text = str(unit_root_table(TWO, lags=2, trend="ct", **QUICK))
    assert "constant, trend" in text
    assert "fixed at 2" in text


def test_the_adaptive_and_adjusted_pvalues_are_those_of_the_single_calls(parity):
    rows = parity.to_frame().query("series == 'Japan'")
    results = QuantileAR(RATES["Japan"]).fit()
    options = {"reps": 99, "rng": int(rows.seed.iloc[0])}
    response = results.impulse_response(**options)
    assert_allclose(
        rows.filter(like="response_half_life").iloc[0],
        [response.half_life, *response.half_life_interval],
    )
    assert_allclose(rows.half_life, results.half_life)
    adaptive = results.adaptive_test(**options)
    assert_allclose(rows.adaptive_statistic, adaptive.statistic)
    assert_allclose(rows.adaptive_pvalue, adaptive.pvalue)
    assert_allclose(
        rows.quantile_adjusted_pvalue, results.unit_root_test(**options).adjusted_pvalue
    )


@pytest.mark.parametrize("method", ["iid-bootstrap", "moments", "asymptotic"])
@pytest.mark.parametrize("alternative", ["greater", "two-sided"])
def test_every_method_and_alternative_has_all_pvalues(method, alternative):
    table = unit_root_table(TWO, method=method, alternative=alternative, **QUICK)
    frame = table.to_frame()
    assert frame.filter(like="pvalue").notna().all(axis=None)
    assert (frame.quantile_adjusted_pvalue >= frame.pvalue).all()
    assert "adaptive test is against a root below 1" in str(table)


def test_stars_and_marks_allow_for_scanning_the_quantiles(parity):
    frame, detail = parity.to_frame(), parity.summary(by_quantile=True, q=[0.1, 0.2])
    assert ((frame.pvalue <= 0.05) & (frame.quantile_adjusted_pvalue > 0.1)).any()
    printed = {line[0].data: line[1:] for line in detail.tables[2]}
    axes = {ax.get_title(): ax for ax in parity.plot().axes}
    for name, rows in frame.groupby("series"):
        adjusted = rows.quantile_adjusted_pvalue
        counts = [cell.data.count("*") for cell in printed[name]]
        assert counts == [len(stars(p)) for p in adjusted.iloc[:2]]
        marked = axes[name].lines[1].get_xdata()
        assert list(marked) == list(rows["quantile"][adjusted <= 0.05])


def test_the_two_adjustments_have_different_names():
    table = unit_root_table(TWO, adjust="holm", **QUICK)
    rows = table.to_frame().query("quantile == 0.1")
    for raw, adjusted in (
        ("pvalue", "adjusted_pvalue"),
        ("adaptive_pvalue", "adaptive_adjusted_pvalue"),
        ("quantile_adjusted_pvalue", "fully_adjusted_pvalue"),
    ):
        assert_allclose(rows[adjusted], multipletests(rows[raw], method="holm")[1])
    text = str(table.summary(by_quantile=True))
    for name in ("quantile-adj. p", "series-adj. p", "reps=359"):
        assert name in text


def test_too_few_replicates_for_an_adjustment_bring_a_warning():
    options = QUICK | {"adjust": "holm", "q": 0.5}
    unit_root_table(TWO, **options | {"reps": 39})
    with pytest.warns(QARWarning, match="0.051.*reps=38 is too few"):
        table = unit_root_table(TWO, **options | {"reps": 38})
    assert "too few" in str(table)


def test_frequency_and_breaks_appear_where_they_apply(parity):
    assert not {"frequency", "break_dates", "lower"} & set(parity.to_frame())
    shifted = TWO.add(5.0 * (TWO.index.year >= 1990), axis="index")
    options = {"lags": 1, "terms": [Breaks(1)]}
    table = unit_root_table(shifted, model=FourierQAR, **options, **QUICK)
    first = table.to_frame().iloc[0]
    assert first.break_dates == (pd.Period("1990", "Y"),)
    assert first.frequency == FourierQAR(shifted["Japan"], **options).fit().frequency
    assert re.search(r"All series: .*p = 1; .*breaks: 1990", str(table))
    assert row(table, "Japan")[0] == f"{first.frequency:g}"


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"model": FourierQAR}, "Enders-Lee"),
        ({"model": CovariateQAR, "exog": RATES["Canada"].diff()}, "CADF"),
        ({"terms": [Breaks(at="1973")]}, "Break-DF"),
    ],
)
def test_the_least_squares_column_is_named_for_its_test(options, name):
    words = str(unit_root_table(TWO, lags=1, **options, **QUICK)).split()
    assert name in words
    assert "ADF" not in words


def test_intervals_are_those_of_the_single_call_and_become_bands():
    options = QUICK | {"q": [0.3, 0.7]}
    table = unit_root_table(TWO, intervals=True, alpha=0.1, **options)
    rows = table.to_frame().query("series == 'Japan'")
    results = QuantileAR(RATES["Japan"]).fit([0.3, 0.7])
    expected = results.el_confint(0.1, reps=99, rng=int(rows.seed.iloc[0]))
    assert_allclose(rows[expected.columns], expected)
    assert "90% intervals" in " ".join(str(table).split())
    printed = re.search(r"\d\.\d\d+ \[(\S+), (\S+)\]", str(table)).groups()
    assert_allclose(np.array(printed, float), expected.iloc[0, 1:3], atol=0.0051)
    assert all(len(ax.collections) == 1 for ax in table.plot().axes)
    latex = table.summary().as_latex()
    assert latex.count("{[}$") == str(table).count("[") == 6


def test_an_unbalanced_panel_shows_each_sample():
    rates = TWO.assign(Japan=TWO["Japan"]["1962":"2010"])
    assert "1962-2010" in row(unit_root_table(rates, **QUICK), "Japan")


def test_a_quantile_that_was_not_fitted_is_refused(parity):
    with pytest.raises(ValueError, match=r"fitted quantiles.*got 0\.25"):
        parity.summary(q=0.25)


def test_a_table_without_any_test_still_prints():
    with pytest.warns(QARWarning, match="1 of 1 series"):
        table = unit_root_table(TWO.assign(flat=1.0)[["flat"]], adjust="holm", **QUICK)
    for report in (table.summary(), table.summary(by_quantile=True)):
        assert "no test" in report.as_text()
        assert "no test" in report.as_latex()


@needs_latex
def test_twenty_series_take_one_page_of_an_article(parity, tmp_path):
    names = {"Japan": "United Kingdom of Great Britain and Northern Ireland"}
    rates = RATES.rename(columns=names | {"Spain": "real_exchange_rate_of_spain_cpi"})
    options = QUICK | {"reps": 19, "lags": 2, "terms": [Breaks(2)]}
    widest = unit_root_table(rates, model=FourierQAR, **options)
    assert max(map(len, str(widest).splitlines())) <= 80
    for table in (parity, widest):
        assert typeset(table.summary().as_latex("Parity", "tab:ppp"), tmp_path) == 1
    assert typeset(parity.summary(by_quantile=True).as_latex("Detail"), tmp_path) > 1


def test_the_frame_goes_into_excel(parity, tmp_path):
    pytest.importorskip("openpyxl")
    broken = unit_root_table(TWO, lags=1, terms=[Breaks(1)], **QUICK)
    for frame in (parity.to_frame(), broken.to_frame()):
        frame.to_excel(tmp_path / "table.xlsx")
        back = pd.read_excel(tmp_path / "table.xlsx")
        assert_allclose(back.adaptive_pvalue, frame.adaptive_pvalue)
        assert list(back.seed) == list(frame.seed)


def test_what_all_series_share_is_said_once():
    walks = np.random.default_rng(0).normal(1, size=(90, 5)).cumsum(axis=0)
    data = pd.DataFrame(walks, columns=list("abcde"))
    latex = unit_root_table(data, lags=2, **QUICK).summary().as_latex()
    assert latex.count("drifts") == latex.count("88") - latex.count(".88") == 1
    assert "All series: " in latex
    data["e"] = autoregression(90, 0.2)
    assert "a, b, c, d: " in str(unit_root_table(data, lags=2, **QUICK))


@pytest.mark.filterwarnings("ignore::pandas.errors.InvalidColumnName")  # "end" in Stata
def test_a_plain_frame_goes_into_every_format(tmp_path):
    shifted = TWO.add(5.0 * (TWO.index.year >= 1990), axis="index").assign(flat=1.0)
    shifted[("fast", 1)] = 1.1 ** np.arange(len(TWO)) + TWO["Japan"]
    options = QUICK | {"q": [0.3, 0.7], "adjust": "holm", "intervals": True}
    with pytest.warns(QARWarning, match="1 of 4 series could not"):
        table = unit_root_table(shifted, lags=1, terms=[Breaks(1)], **options)
    full, plain = table.to_frame(), table.to_frame(plain=True)
    assert list(plain.loc[0, ["break_dates", "start", "end"]]) == [
        "1990",
        "1951",
        "2019",
    ]
    assert np.isinf(full.half_life).any()
    assert list(plain.half_life.notna()) == list(np.isfinite(full.half_life))
    for form in ("csv", "stata", "parquet", "json"):
        getattr(plain, f"to_{form}")(tmp_path / form)
        back = getattr(pd, f"read_{form}")(tmp_path / form)
        assert list(back.series) == list(plain.series)
        assert_allclose(back.half_life, plain.half_life)
        assert int(back.seed[0]) == full.seed[0]


def test_csv_keeps_names_that_look_like_numbers():
    names = ["12*", "(1)"]
    table = unit_root_table(TWO.set_axis(names, axis="columns"), **QUICK)
    for report in (table.summary(), table.summary(by_quantile=True)):
        firsts = [line.partition(",")[0] for line in report.as_csv().splitlines()]
        assert set(names) <= set(firsts)


def test_the_figure_holds_its_legend_and_its_bands():
    table = unit_root_table(TWO, intervals=True, adjust="holm", **QUICK)
    fig, bounds = table.plot(), table.to_frame()[["lower", "upper"]].to_numpy()
    fig.draw_without_rendering()
    legend = fig.legends[0].get_window_extent()
    assert 0 < legend.x0 < legend.x1 < fig.bbox.width
    low, high = fig.axes[0].get_ylim()
    assert low < bounds.min() < bounds.max() < high


def test_the_html_is_one_well_formed_grid_with_stars(parity):
    page = ElementTree.fromstring(f"<body>{parity.summary().as_html()}</body>")
    grid = page.findall("table")[1].findall("tr")
    assert len({sum(int(cell.get("colspan", 1)) for cell in tr) for tr in grid}) == 1
    for tr in grid[2:]:
        name, *cells = (cell.text.strip() for cell in tr)
        assert " ".join(cells).split() == row(parity, name)


def test_twenty_series_with_a_frequency_each_keep_their_rows_in_one_piece():
    options = QUICK | {"reps": 19, "frequency": [1, 4], "q": [0.1, 0.5, 0.9]}
    table = unit_root_table(RATES, model=FourierQAR, **options)
    assert len(str(table).splitlines()) <= 75
    roots = table.to_frame().query("series == 'Japan'").persistence
    assert_allclose(np.array(row(table, "Japan")[-3:], float), roots, atol=0.0051)
