"""From the state of each earlier format version to that of the next."""

import datetime
from typing import Any

import numpy as np

from qarstats.storage.decoding import decode
from qarstats.storage.encoding import find, instance

# From format version 1, which had a field for each kind of regressor, to terms.


State = dict[str, Any]


def from_version_1(content: State, lost: list[str]) -> State:
    """The decoded state of version 2."""
    model, earlier = content["model"], content["estimated_on"]
    estimates = {
        name: decode(part, lost) for name, part in content["estimates"].items()
    }
    own, specification = _model(model, lost)
    if specification and model["base"] == "FourierQAR":
        order = _column_order(
            specification["terms"], estimates["coefficients"].shape[1]
        )
        estimates["coefficients"] = estimates["coefficients"][:, order]
    return {
        "class": model["class"],
        "subclass": None,
        "use_t": False,
        "base": model["base"],
        "model": own,
        "specification": specification,
        "estimated_on": earlier and _model(earlier, lost)[1],
        "fit": {
            "estimates": estimates,
            "title": model["title"],
            "response": model["names"][0],
            "names": model["names"][1],
            "nobs": content["nobs"],
            "has_root": content["has_root"],
            "pseudo_r2": content["prsquared"],
        },
    }


def _column_order(terms: list[State], width: int) -> list[int]:
    """The sine and the cosine stood after the fixed regressors, and now stand before."""
    trend, pair, fixed = (len(term["columns"]) for term in terms[:3])
    order = list(range(width))
    moved = order[trend : trend + fixed + pair]
    order[trend : trend + fixed + pair] = moved[fixed:] + moved[:fixed]
    return order


def _model(model: State, lost: list[str]) -> tuple[State | None, State | None]:
    """The model's own state, and that of its specification."""
    if "sample" not in model:
        return None, None
    head = ("class", "base", "title", "names")
    old = {name: v if name in head else decode(v, lost) for name, v in model.items()}
    options, choices, search = old["options"], old["choices"], old["search"]
    sample = dict(zip(("y", "name", "exog", "exog_names"), old["sample"], strict=True))
    sample["timeline"] = dict(
        zip(("index", "step", "source"), old["timeline"], strict=True)
    )
    sample["formula"] = old["formula"] and _formula(old["formula"])
    specification = {
        "title": old["title"],
        "sample": sample,
        "options": {
            k: options[k] for k in ("lags", "max_lags", "hold_back", "missing")
        },
        "terms": _terms(old, sample),
        "lags": choices["lags"],
        "has_root": choices["has_root"],
        "level_weights": choices["level_weights"],
        "search": search and {"criterion": search[0], "orders": search[1]},
        "lag_form": "levels" if old["base"] == "RandomCoefQAR" else "differences",
        "lost": old["lost"],
    }
    built_in = ("_arguments", "_cycle", "_frequencies", "_orders")
    attributes = {k: v for k, v in old["attributes"].items() if k not in built_in}
    own = {"keywords": old["attributes"]["_arguments"], "attributes": attributes}
    return own, specification


def _formula(formula: State) -> State:
    """A ``datetime64`` of the caller's became a date, or a count of nanoseconds."""

    def moment(value: Any) -> Any:
        if type(value) is int and abs(value) > 10**16:
            return np.datetime64(value, "ns")
        return np.datetime64(value) if type(value) is datetime.date else value

    if not any(dtype.kind == "M" for dtype in formula["data"].dtypes):
        return formula
    return formula | {"scope": {k: moment(v) for k, v in formula["scope"].items()}}


def _term(path: str, role: str, columns: State, **attributes: Any) -> State:
    term = instance(find(f"qarstats.terms.{path}"), attributes)
    return {"term": term, "role": role, "columns": columns, "facts": []}


def _terms(old: State, sample: State) -> list[State]:
    """The terms, in the order in which the models' constructors now make them."""
    options, (trend, extras) = old["options"], old["columns"]
    kept = {k: options[k] for k in ("trend", "seasonal", "period", "first_season")}
    process, title = options["deterministic"], old["title"]
    terms = [
        _term("deterministic:Deterministic", "trend", trend, process=process, **kept)
    ]
    if old["base"] == "FourierQAR":
        terms.append(_fourier(old, len(sample["y"])))
    if old["base"] == "CovariateQAR":
        terms.append(_covariates(old["choices"]["shifts"], sample))
    else:
        exog = dict(zip(sample["exog_names"], sample["exog"], strict=True))
        terms.append(_term("fixed:FixedRegressors", "fixed", exog, title=title))
    blocks = old["formula"]["blocks"] if old["formula"] else []
    of_formula = {name for names, _ in blocks for name in names}
    formula = {name: x for name, x in extras.items() if name in of_formula}
    own = {name: x for name, x in extras.items() if name not in of_formula}
    return [
        *terms,
        _term("response:FormulaColumns", "response", formula),
        _term("response:ExtraRegressors", "response", own, title=title),
    ]


def _fourier(old: State, length: int) -> State:
    attributes, chosen = old["attributes"], old["choices"]["wave"]
    frequencies, cycle = attributes["_frequencies"], attributes["_cycle"]
    angles = 2 * np.pi * (frequencies[chosen] * np.arange(1, length + 1)) / cycle
    return _term(
        "fourier:Fourier",
        "trend",
        {"sin": np.sin(angles), "cos": np.cos(angles)},
        frequencies=frequencies,
        is_default=attributes["_arguments"].get("frequency") is None,
        cycle=cycle,
        choice=(chosen,),
    )


def _covariates(shifts: tuple[tuple[int, int], ...], sample: State) -> State:
    """Version 1 counted the covariates from 1, after the response."""
    counts, columns = np.zeros((2, len(sample["exog"])), int), {}
    for row, lag in shifts:
        counts[:, row - 1] = np.maximum(counts[:, row - 1], [lag, -lag])
        padded = np.pad(sample["exog"][row - 1], abs(lag), constant_values=np.nan)
        name = f"{sample['exog_names'][row - 1]}.{'F' if lag < 0 else 'L'}{abs(lag)}"
        columns[name] = padded[abs(lag) - lag :][: len(sample["y"])]
    return _term("covariates:Covariates", "covariate", columns, counts=counts.tolist())


# From format version 2, in which a term kept the search's result as ``choice``.


def from_version_2(state: State) -> State:
    """The decoded state of version 3."""
    for specification in filter(None, (state["specification"], state["estimated_on"])):
        for saved in specification["terms"]:
            attributes = vars(saved["term"]) if saved["term"] else {}
            if isinstance(attributes.get("choice"), tuple):
                attributes["qar_choice"] = attributes["choice"]
    return state


def from_version_3(state: State) -> State:
    """The state of version 4, in which dates may be excluded."""
    for specification in filter(None, (state["specification"], state["estimated_on"])):
        specification["exclusion"] = None
    return state
