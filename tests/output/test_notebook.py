"""A real kernel runs the cells that a user would type."""

import os
from pathlib import Path

import pytest

nbclient = pytest.importorskip("nbclient")
nbformat = pytest.importorskip("nbformat")

SETUP = """
import numpy as np
from qarstats import *

data = datasets.load_us_economy().loc["2005":]
rates = data.iloc[:, -2:]
res = QuantileAR(rates.iloc[:, 0], lags=2).fit([0.1, 0.5, 0.9])
few = {"reps": 39, "rng": 0}
"""
OUTCOMES = {
    "test": "res.unit_root_test(**few)",
    "table": "unit_root_table(rates, quantiles=[0.3, 0.7], **few)",
    "response": "res.impulse_response(8, **few)",
    "by_sign": "res.impulse_response(4, by='sign', **few)",
    "direct": "res.direct(2)",
    "forecast": "res.get_forecast(3)",
    "backtest": "res.backtest('2015-01')",
}
TABLES = [
    "res.summary()",
    "QuantileARDL(rates.iloc[:, 0], rates.iloc[:, 1]).fit(0.5).summary()",
    "panel_unit_root_test(rates, **few)",
    *(f"{name} = {call}\n{name}" for name, call in OUTCOMES.items()),
]
FIGURES = {
    **{f"{name}.plot()": 1 for name in OUTCOMES},
    "res.plot_diagnostics()": 1,
    "res.plot_trend();": 1,
    "fig = res.plot_trend()": 1,
    "res.plot_trend()\nres.plot_conditional_quantiles()": 2,
    "import matplotlib.pyplot as plt\nres.plot_trend(plt.subplots()[1])": 1,
}
BAR = """
import time
from qarstats._progress import bar
with bar(2, "step", True) as shown:
    time.sleep(0.2)
    shown.update()
"""
BARS = [BAR, "_ = res.cm_test(progress=True, **few)"]


@pytest.fixture(scope="module")
def notebook():
    """Each cell's outputs by its code, and every text that a display was updated to."""
    sources, updates = [SETUP, *TABLES, *FIGURES, *BARS], []

    class Client(nbclient.NotebookClient):
        def process_message(self, message, *rest):
            if message["msg_type"] == "update_display_data":
                updates.append(message["content"]["data"].get("text/plain", ""))
            return super().process_message(message, *rest)

    book = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    environment = {k: v for k, v in os.environ.items() if k != "MPLBACKEND"}
    Client(book, timeout=600).execute(
        cwd=str(Path(__file__).parents[2]), env=environment
    )
    return {cell.source: cell.outputs for cell in book.cells}, updates


@pytest.mark.parametrize("cell", TABLES)
def test_an_outcome_renders_as_one_table(notebook, cell):
    (output,) = notebook[0][cell]
    assert "<table" in output.data["text/html"]
    assert "=====" in output.data["text/plain"]


@pytest.mark.parametrize(("cell", "count"), FIGURES.items())
def test_each_figure_appears_once(notebook, cell, count):
    assert ["image/png" in output.data for output in notebook[0][cell]] == [
        True
    ] * count


def test_a_progress_bar_moves_and_leaves_nothing_behind(notebook):
    outputs, updates = notebook
    assert any("1/2" in text for text in updates)
    for cell in BARS:
        assert [(o.output_type, o.get("data")) for o in outputs[cell]] == [
            ("display_data", {})
        ]
