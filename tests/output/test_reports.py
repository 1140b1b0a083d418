import csv
import io

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.forecasting.stl import STLForecast

from qarstats import CovariateQAR, QuantileAR, unit_root_table
from qarstats.output.layout import Table
from qarstats.output.report import Report
from tests.oracles import autoregression, build
from tests.output.typesetting import needs_latex, typeset

NAMES = ["<b>R&D</b>", "50%_a^b", '=1+1, "x"', "[π] {é} ~\\ 価", "-2+3"]


@pytest.fixture(scope="module")
def reports():
    data = pd.DataFrame(
        {name: autoregression(120, 0.3, i) for i, name in enumerate(NAMES)}
    )
    results = CovariateQAR(data.iloc[:, 0] * 1e9, data.iloc[:, 1:], lags=1).fit()
    tests = [
        results.unit_root_test(reps=99, rng=0),
        results.equality_test(),
        unit_root_table(data, reps=19, rng=0),
    ]
    return [
        results.summary(),
        results[0.5].summary(),
        *(test.summary() for test in tests),
    ]


@pytest.mark.parametrize("q", [0.5, np.arange(1, 20) / 20])
@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_output_fits_80_columns(kind, q, scale):
    y = pd.Series(
        scale * autoregression(),
        name="a rather long name for a real exchange rate index",
    )
    results = build(kind, y, lags=2).fit(q)
    for report in (
        results.summary(),
        results.unit_root_test("coef", "two-sided", reps=9),
    ):
        assert max(map(len, str(report).splitlines())) <= 80


def test_a_printed_test_says_what_its_result_means(bill):
    noise = np.random.default_rng(0).normal(size=200)
    test, kept = (
        QuantileAR(y, lags=1).fit().adaptive_test(reps=99, rng=0)
        for y in (noise, noise.cumsum())
    )
    assert test.pvalue <= 0.05 < kept.pvalue
    assert test.interpretation.startswith("Shocks die out")
    assert kept.interpretation.startswith("There is no evidence")
    assert "die out" not in str(kept)
    assert "<table" in test._repr_html_()
    assert "adjusted p" in str(bill.unit_root_test(reps=19, rng=0))


def test_html_escapes_names(reports):
    for report in reports:
        assert "<b>" not in report.as_html()
        assert "&lt;b&gt;R&amp;D&lt;/b&gt;" in report.as_html()


def test_csv_holds_no_formula(reports):
    cells = [
        cell
        for report in reports
        for row in csv.reader(io.StringIO(report.as_csv()))
        for cell in row
    ]
    assert '\'=1+1, "x"' in cells
    for cell in cells:
        if cell.startswith(("=", "+", "-", "@")):
            assert np.isfinite(float(cell))


def test_latex_escapes_names_and_has_rules_and_stars(reports):
    latex = reports[-1].as_latex()
    for part in (
        r"50\%\_a\textasciicircum{}b",
        r"\textless{}b\textgreater{}R\&D",
        r"\toprule",
        "^{**",
    ):
        assert part in latex


@needs_latex
def test_latex_compiles_and_fits_the_text_width(reports, tmp_path):
    plain = [report.as_latex() for report in reports]
    numbered = [r.as_latex(label=f"tab:{j}") for j, r in enumerate(reports)]
    assert typeset("\n".join(plain + numbered), tmp_path) > 1
    assert (tmp_path / "paper.aux").read_text().count(r"\newlabel") == len(reports)


@pytest.mark.parametrize(
    ("caption", "written"),
    [
        ("R&D at 5%, from $5 to $10", r"R\&D at 5\%, from \$5 to \$10"),
        (r"At $\tau_1$, 5\%, see~\cite{a_b}", r"At $\tau_1$, 5\%, see~\cite{a_b}"),
    ],
)
def test_a_caption_may_be_plain_text_or_latex(reports, caption, written):
    latex = reports[1].as_latex(caption=caption, label="tab:my_table")
    assert rf"\caption{{{written}}}\label{{tab:my_table}}" in latex
    assert latex.startswith(r"\begin{table}")


def test_a_label_that_latex_cannot_take_is_refused(reports):
    with pytest.raises(ValueError, match="label must be a plain key"):
        reports[1].as_latex(label="5%")


@pytest.mark.parametrize("form", ["as_text", "as_html", "as_latex", "as_csv"])
def test_edits_to_the_tables_print(bill, form):
    y = pd.Series(autoregression(), name="y")
    y.index = pd.date_range("2000", periods=len(y), freq="MS")
    model = STLForecast(y, QuantileAR, model_kwargs={"lags": 1})
    text = getattr(model.fit(fit_kwargs={"q": 0.5}).summary(), form)()
    for part in ("STL Decomposition and", "STL Configuration", "Seasonal deg"):
        assert part in text
    report = bill.summary()
    report.tables[1][1][0].data = "lowest"
    del report.tables[-1]
    report.extra_txt = "Source: ours."
    text = getattr(report, form)()
    assert "lowest" in text
    assert "Source: ours." in text
    assert "(standard errors)" not in text


@pytest.mark.parametrize("form", ["as_text", "as_html", "as_latex", "as_csv"])
def test_a_tables_notes_stand_right_under_it(form):
    first = Table("First", ["a", "b"], [["row", "1.5"]], notes=["Remark."])
    second = Table("Second", ["a", "b"], [["other", "2.5"]])
    text = getattr(Report("Title", [("n", "3")], [first, second], ["End."]), form)()
    places = [text.index(part) for part in ("1.5", "Remark.", "Second", "End.")]
    assert places == sorted(places)
