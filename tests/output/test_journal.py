"""LaTeX is for the reader of a paper: it keeps each caveat, and no code or advice."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest

from qarstats import (
    Breaks,
    CovariateQAR,
    FourierQAR,
    QuantileAR,
    QuantileARDL,
    RandomCoefQAR,
    panel_unit_root_test,
    unit_root_table,
)
from qarstats._notes import Note, bearing_on
from qarstats.output.layout import Table
from qarstats.output.report import Report
from tests.oracles import autoregression, macro, policy_rate
from tests.output.typesetting import needs_latex, typeset

pytestmark = pytest.mark.filterwarnings("ignore::qarstats.QARWarning")

FEW = {"reps": 39, "rng": 0}
CODE = r"\w\(\)|[a-z]=\S|[a-z]\\_[a-z]"
ADVICE = r"\b(Use|Try|Consider|Call|Pass|Compare|Check|Fit a|See|[Yy]our?)\b"


def awkward_outcomes():
    """Series that drift, fan out, have ties or too few lags, so that notes abound."""
    data = macro().assign(prices=lambda frame: np.log(frame.cpi))
    fixed = QuantileAR(data.tbilrate, data[["infl"]], lags=1).fit([0.1, 0.5, 0.9])
    drifting = CovariateQAR(data.prices, data.realgdp, lags=6).fit([0.3, 0.7])
    waves = FourierQAR(data.unemp, lags=1, seasonal=True, terms=[Breaks(1)]).fit(0.5)
    tied = QuantileAR(policy_rate(), lags=1).fit([0.02, 0.5])
    pair = QuantileARDL(data.prices, data[["tbilrate"]], lags=1).fit([0.3, 0.7])
    yield from (
        fixed,
        drifting,
        waves,
        tied,
        pair,
        fixed.apply(data.unemp, data[["infl"]]),
    )
    yield RandomCoefQAR(autoregression(6000), lags=1).fit()
    for results in (fixed, drifting):
        for name in ("adaptive", "unit_root", "cm", "ols", "rank", "nonlinear"):
            yield getattr(results, f"{name}_test")(**FEW)
        for name in ("asymmetry", "stability", "equality"):
            yield getattr(results, f"{name}_test")(**FEW)
        yield results.el_test(0.9, **FEW)
        yield results.equality_test(method="asymptotic")
        yield results.test_serial_correlation()
        yield from (results.impulse_response(4, by=by, **FEW) for by in (None, "sign"))
        yield from (results.direct(2), results.get_forecast(2, method="direct"))
    yield from (waves.frequency_test(**FEW), tied.unit_root_test(**FEW))
    yield from (
        drifting.causality_test("realgdp", **FEW),
        pair.cointegration_test(**FEW),
    )
    backtest = QuantileAR(data.tbilrate, lags=1).fit([0.1, 0.9]).backtest("2000Q1")
    yield from (backtest, backtest.coverage_test(**FEW))
    many = data[["prices", "tbilrate"]].assign(flat=1.0)
    table = unit_root_table(many, q=[0.01, 0.5], adjust="holm", lags=1, **FEW)
    yield from (table, panel_unit_root_test(many, lags=1, **FEW))


@pytest.fixture(scope="module")
def reports():
    return [outcome.summary() for outcome in awkward_outcomes()]


def test_no_table_holds_code_or_advice(reports):
    assert sum(bool(re.search(ADVICE, report.as_text())) for report in reports) > 10
    for report in reports:
        words = re.sub(r"\\[a-z]+=\S+", "", report.as_latex())  # LaTeX's own lengths
        assert not re.findall(rf".{{0,40}}(?:{CODE}|{ADVICE}).{{0,40}}", words), words


@needs_latex
def test_every_kind_of_table_compiles(reports, tmp_path):
    assert typeset("\n".join(report.as_latex() for report in reports), tmp_path) > 1


def test_latex_keeps_a_notes_fact_and_the_console_its_advice_too():
    table = Table("Title", ["a", "b"], [["row", "1"]], [Note("It drifts.", "Detrend.")])
    report = Report("Report", [], [table], [Note("It jumps.", "Model it."), "Source."])
    for copy in (report, pickle.loads(pickle.dumps(report))):
        text, latex = copy.as_text(), copy.as_latex()
        assert all(fact in latex for fact in ("It drifts.", "It jumps. Source."))
        for advice in ("Detrend.", "Model it."):
            assert advice in text
            assert advice not in latex


def test_a_note_for_one_outcome_is_left_out_of_the_other():
    notes = (
        "both",
        Note("if", only_if="rejected"),
        Note("else", only_if="not rejected"),
    )
    assert bearing_on(notes, True) == ("both", "if")
    assert bearing_on(notes, False) == ("both", "else")


def test_a_test_by_quantile_names_those_that_reject(bill):
    test = bill.unit_root_test(reps=199, rng=0)
    rejecting = test.adjusted_pvalue.index[test.adjusted_pvalue <= 0.05]
    assert 0 < len(rejecting) < (test.pvalue <= 0.05).sum()
    assert test.interpretation.startswith(
        f"At q = {', '.join(map(str, rejecting))} the"
    )
    walk = QuantileAR(pd.Series(autoregression()), lags=1).fit().unit_root_test(**FEW)
    assert walk.interpretation.startswith("At no quantile is there evidence")


def test_latex_sets_quotes_and_a_formulas_tilde_as_a_typesetter_would():
    note = "The series' lag, 'x', is \"fixed\"."
    latex = Report("Title", [("Formula", "y ~ x")], [], [note]).as_latex()
    assert "The series' lag, \u2018x\u2019, is “fixed”." in latex
    assert r"y $\sim$ x" in latex
