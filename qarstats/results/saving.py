"""The state of results: what each part saves, put together and taken apart again."""

from collections.abc import Sequence
from typing import Any

from qarstats.core.fit import Fit, Model
from qarstats.core.specification import Specification
from qarstats.storage.encoding import dotted, find, path_of


def state_of(model: Model, fit: Fit, use_t: bool) -> dict[str, Any]:
    """``estimated_on`` is the earlier sample, if the estimates were kept from one."""
    built_in = next(
        k for k in type(model).__mro__ if k.__module__.startswith("qarstats.")
    )
    earlier = None if fit.is_own else fit.estimates.source
    return {
        "class": vars(model).get("_saved_class") or path_of(type(model)),
        "subclass": type(model)
        if fit.has_data and type(model) is not built_in
        else None,
        "base": built_in.__name__,
        "model": model.own_state() if fit.has_data else None,
        "specification": fit.source and fit.source.state(),
        "estimated_on": earlier and earlier.state(),
        "fit": fit.state(),
        "use_t": use_t,
    }


def from_state(state: dict[str, Any], lost: Sequence[str]) -> Any:
    """The results. If a subclass cannot be found, its built-in base stands in."""
    base = find(f"qarstats:{state['base']}")
    name = dotted(state["class"])
    kind = (
        base
        if name.startswith("qarstats.")
        else state["subclass"] or find(state["class"])
    )
    lost = [each for each in lost if each != name]
    stands_in = not (isinstance(kind, type) and issubclass(kind, base))
    if stands_in:
        kind, lost = base, [f"the class {name}", *lost]

    source, earlier = (
        state[part] and Specification.from_state(state[part], kind.hypothesis, lost)
        for part in ("specification", "estimated_on")
    )
    fit = Fit.from_state(state["fit"], kind.hypothesis, source, earlier or source)
    if source is None:
        model = kind.shell(fit.response, fit.names)
    else:
        model = kind.restored(source, state["model"])
    if stands_in:
        vars(model)["_saved_class"] = state["class"]
    results = kind.results_class(model, fit)
    results.use_t = state["use_t"]
    return results
