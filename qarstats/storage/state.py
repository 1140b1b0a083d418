"""The versioned state of results; ``docs/contributing.md`` lists the format's rules.

Version 1 holds the estimates, and the model as its sample, its columns and its
choices. Loading therefore runs no formula, no selection and no user constructor.
"""

from dataclasses import fields
from typing import Any

import qarstats
from qarstats.data.formula import Block, Formula
from qarstats.data.sample import Sample
from qarstats.data.timeline import Timeline
from qarstats.inference.design import CHOICES, Search
from qarstats.models.base import QARModel
from qarstats.models.options import Options
from qarstats.results.complete import QARResults
from qarstats.results.estimates import Estimates
from qarstats.storage.values import decode, encode, find, path_of

VERSION = 1

_ESTIMATES = (
    "quantiles",
    "scalar",
    "rule",
    "cov_type",
    "coefficients",
    "params",
    "is_unique",
)
_REBUILT = {
    *("data", "endog", "exog", "k_constant", "_data_attr", "_init_keys"),
    *("_options", "_sample", "_formula", "_columns", "_design", "_parameters"),
    *("_parent", "_appended", "_lost", "_class_name", "_origin"),
}
"""The attributes of every model. Any other is a subclass's own, and is saved as it is."""


def state_of(results: QARResults) -> dict[str, Any]:
    """Built-in types and NumPy arrays from which `restore` rebuilds the results."""
    estimates = results._estimates
    return {
        "version": VERSION,
        "written_by": qarstats.__version__,
        "model": _model_state(results.model),
        "estimated_on": None
        if estimates.model is results.model
        else _model_state(estimates.model),
        "estimates": {
            name: encode(getattr(estimates, name)) for name in (*_ESTIMATES, "roots")
        },
        "nobs": results.nobs,
        "has_root": results._has_root,
        "prsquared": results._pseudo_r2,
    }


def restore(state: dict[str, Any]) -> QARResults:
    """Results from their state."""
    if state["version"] > VERSION:
        raise ValueError(
            f"These results were saved in format version {state['version']} by a "
            f"newer qarstats ({state.get('written_by')}); this one reads up to "
            f"version {VERSION}. Upgrade qarstats."
        )
    model = _restore_model(state["model"])
    source = _restore_model(state["estimated_on"]) if state["estimated_on"] else model
    stored = {name: decode(value, []) for name, value in state["estimates"].items()}
    estimates = Estimates(source, **{name: stored[name] for name in _ESTIMATES})
    vars(estimates)["roots"] = stored["roots"]
    results = object.__new__(model._results_class)
    results.__dict__.update(model=model, data=model.data, _estimates=estimates)
    results.__dict__.update(
        nobs=state["nobs"], _has_root=state["has_root"], _pseudo_r2=state["prsquared"]
    )
    return results


def _model_state(model: QARModel) -> dict[str, Any]:
    base = next(
        kind
        for kind in type(model).__mro__
        if kind.__module__.startswith("qarstats.models.")
    )
    state = {
        "class": vars(model).get("_origin") or path_of(type(model)),
        "base": base.__name__,
        "title": model._title,
        "names": [model.endog_names, list(model.exog_names)],
    }
    if not model._has_data:
        return state
    sample, design, search = model._sample, model._design, model._design.search
    parts = {
        "sample": [sample.y, sample.name, sample.exog, sample.exog_names],
        "timeline": [
            sample.timeline.index,
            sample.timeline.step,
            sample.timeline.source,
        ],
        "options": {
            field.name: getattr(model._options, field.name) for field in fields(Options)
        },
        "columns": model._columns,
        "choices": {name: getattr(design, name) for name in CHOICES},
        "search": search and [search.criterion, search.orders, search.waves],
        "formula": model._formula and _formula_state(model._formula),
        "attributes": {
            name: value for name, value in vars(model).items() if name not in _REBUILT
        },
        "lost": model._lost,
    }
    return state | {name: encode(part) for name, part in parts.items()}


def _formula_state(formula: Formula) -> dict[str, Any]:
    expressions = [formula.response, *formula.factors.values()]
    return {
        "text": formula.text,
        "data": formula.data,
        "scope": formula.scope,
        "training": {
            expression.code: expression.training for expression in expressions
        },
        "blocks": [[block.names, block.contrasts] for block in formula.blocks],
        "levels": formula.levels,
        "covariates": formula.covariates,
    }


def _restore_model(state: dict[str, Any]) -> QARModel:
    base = getattr(qarstats, state["base"])
    own = state["class"].startswith("qarstats.")
    kind, lost = base if own else find(state["class"]), []
    if not (isinstance(kind, type) and issubclass(kind, base)):
        kind, lost = base, [f"the class {state['class'].replace(':', '.')}"]
    if "sample" not in state:
        model = kind._shell(state["title"], *state["names"])
        model.__dict__["_origin"] = state["class"]
        return model

    def part(name: str) -> Any:
        return decode(state[name], lost)

    model = kind.__new__(kind)
    model._options = Options(**part("options"))
    y, name, exog, exog_names = part("sample")
    model._attach(Sample(y, name, exog, exog_names, Timeline(*part("timeline"))))
    model.__dict__.update(
        part("attributes"),
        _columns=part("columns"),
        _origin=state["class"],
        _class_name=state["title"],
    )
    if stored := part("formula"):
        formula = Formula(
            stored["text"], stored["data"], stored["scope"], stored["training"]
        )
        formula.blocks = [Block(*block) for block in stored["blocks"]]
        formula.levels, formula.covariates = stored["levels"], stored["covariates"]
        model._formula = formula
    search = part("search")
    model.__dict__["_design"] = model._assemble(
        **part("choices"), search=search and Search(*search)
    )
    model._lost = tuple(
        dict.fromkeys(
            [
                *lost,
                *(name for name in part("lost") if not name.startswith("the class")),
            ]
        )
    )
    model._finish()
    return model
