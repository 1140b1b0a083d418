"""Every public docstring has its purpose, parameters, result and references in place."""

import inspect
import re
from pathlib import Path

import pytest

from tests.interface.public import CLASSES, EXPORTS, methods, parameters

FUNCTIONS = {each: name for name, each in EXPORTS.items() if inspect.isfunction(each)}
METHODS = {
    function: f"{kind.__name__}.{name}"
    for kind in reversed(CLASSES)
    for name, function in methods(kind).items()
}
PUBLIC = FUNCTIONS | METHODS


def section(text, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w+\n-+\n|\Z)", text, re.M | re.S)
    return found[1] if found else ""


@pytest.mark.parametrize("function", PUBLIC, ids=PUBLIC.values())
def test_a_docstring_has_the_answer_in_place(function):
    text = inspect.getdoc(function)
    heads = re.findall(r"^\S[^:\n]*", section(text, "Parameters"), re.M)
    assert set(parameters(function)) <= set(re.findall(r"\w+", " ".join(heads)))
    assert not re.search(r"^ +As in `", text, re.M)
    if inspect.signature(function).return_annotation is not None:
        assert section(text, "Returns")
    cites_a_paper = re.search(
        r"[a-z] \(?(19|20)\d\d[,)]", text.partition("Examples")[0]
    )
    assert section(text, "References") or not cites_a_paper


def test_the_api_page_gives_each_member_of_the_results_a_job():
    page = (Path(__file__).parents[2] / "docs" / "api.md").read_text("utf-8")
    listed = " ".join(re.findall(r"^```{results} (.*)", page, re.M)).split()
    own = {name for kind in EXPORTS["QARResults"].__mro__[:2] for name in vars(kind)}
    of_statsmodels = {"default_model_infos", "initialize", "k_constant", "scale"}
    public = {name for name in own if name[0] != "_"} - of_statsmodels
    assert sorted(listed) == sorted(public - {"t_test_pairwise"})
