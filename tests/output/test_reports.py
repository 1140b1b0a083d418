import csv
import io
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from qarstats import CovariateQAR, unit_root_table
from qarstats.output.report import Report, Table
from tests.oracles import autoregression, build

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


def test_a_printed_test_says_what_a_rejection_means(bill):
    test = bill.ks_test(reps=19, rng=0)
    assert "not a unit root at every quantile" in " ".join(repr(test).split())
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


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs LaTeX")
def test_latex_compiles(reports, tmp_path):
    body = "\n".join(report.as_latex() for report in reports)
    source = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    source += body + r"\end{document}"
    (tmp_path / "paper.tex").write_text(source, encoding="utf-8")
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "paper"],
        cwd=tmp_path,
        capture_output=True,
        stdin=subprocess.DEVNULL,
    )
    assert done.returncode == 0, done.stdout[-600:]


@pytest.mark.parametrize("form", ["as_text", "as_html", "as_latex", "as_csv"])
def test_a_tables_notes_stand_right_under_it(form):
    first = Table("First", ["a", "b"], [["row", "1.5"]], notes=["Remark."])
    second = Table("Second", ["a", "b"], [["other", "2.5"]])
    text = getattr(Report("Title", [("n", "3")], [first, second], ["End."]), form)()
    places = [text.index(part) for part in ("1.5", "Remark.", "Second", "End.")]
    assert places == sorted(places)
