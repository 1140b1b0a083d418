"""Pyright and Jedi see each model, its results, each signature and each outcome."""

import inspect
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from qarstats import QARResults, QuantileARDLResults
from tests.interface.public import CLASSES, methods, parameters

jedi = pytest.importorskip("jedi")
pytest.importorskip("pyright")

ROOT = Path(__file__).parents[2]
HEAD = """from typing import Any
from qarstats import *
y: Any = []
results = QuantileAR(y).fit()
ardl = QuantileARDL(y, y).fit()
"""
FITTED = {
    "QuantileAR(y)": "QARResults",
    "CovariateQAR(y, y)": "QARResults",
    "FourierQAR(y)": "FourierQARResults",
    "QuantileARDL(y, y)": "QuantileARDLResults",
    "RandomCoefQAR(y)": "RandomCoefQARResults",
}
METHODS = {f"results.{name}": each for name, each in methods(QARResults).items()}
METHODS |= {
    f"ardl.{name}": each
    for name, each in methods(QuantileARDLResults).items()
    if name in vars(QuantileARDLResults)
}
TYPES = {
    **{call: call.partition("(")[0] for call in FITTED},
    **{f"{call}.fit()": results for call, results in FITTED.items()},
    **{
        f"{name}(*y)": kind.__name__
        for name, function in METHODS.items()
        if (kind := inspect.signature(function).return_annotation) in CLASSES
    },
    "QuantileAR.from_formula('y ~ 1', y).fit()": "QARResults",
    "results[0.5]": "QARResults",
    "results.append(y)": "QARResults",
    "unit_root_table(y)": "UnitRootTable",
    "panel_unit_root_test(y)": "HypothesisTest",
}


@pytest.fixture(autouse=True, scope="module")
def no_stale_parses(tmp_path_factory):
    jedi.settings.cache_directory = str(tmp_path_factory.mktemp("jedi"))
    jedi.settings.fast_parser = False


def script(code):
    here = jedi.InterpreterEnvironment()
    return jedi.Script(HEAD + code, project=jedi.Project(ROOT), environment=here)


def test_jedi_knows_each_type():
    found = {call: [n.name for n in script(f"x = {call}\nx").infer()] for call in TYPES}
    assert found == {call: [kind] for call, kind in TYPES.items()}


def test_jedi_shows_each_signature_and_docstring():
    for name, function in METHODS.items():
        (shown,) = script(f"{name}(").get_signatures()
        names = {"options", *(each.name for each in shown.params)}  # it may list those
        assert names >= set(parameters(function)), name
        assert shown.docstring(raw=True) == inspect.getdoc(function), name


def revealed(expressions, folder):
    code = HEAD + "".join(f"reveal_type({each})\n" for each in expressions)
    (folder / "use.py").write_text(code)
    (folder / "pyrightconfig.json").write_text(json.dumps({"extraPaths": [str(ROOT)]}))
    done = subprocess.run(
        [
            sys.executable,
            "-m",
            "pyright",
            "--outputjson",
            "--pythonpath",
            sys.executable,
        ],
        cwd=folder,
        env=os.environ | {"PYRIGHT_PYTHON_IGNORE_WARNINGS": "1"},
        capture_output=True,
    )
    types = [
        each["message"].rpartition('" is "')[2].removesuffix('"')
        for each in json.loads(done.stdout)["generalDiagnostics"]
        if each["severity"] == "information"
    ]
    return dict(zip(expressions, types, strict=True))


def test_pyright_knows_each_type_and_signature(tmp_path):
    found = revealed([*TYPES, *METHODS], tmp_path)
    assert {call: found[call] for call in TYPES} == TYPES
    for name, function in METHODS.items():
        shown = found[name]
        assert all(f"{each}: " in shown for each in parameters(function)), name
        assert ") -> " in shown, name
