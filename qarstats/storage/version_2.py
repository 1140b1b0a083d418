"""From format version 2, in which a term kept the search's result as ``choice``."""

from typing import Any

State = dict[str, Any]


def migrate(state: State) -> State:
    """The decoded state of version 3."""
    for specification in filter(None, (state["specification"], state["estimated_on"])):
        for saved in specification["terms"]:
            attributes = vars(saved["term"]) if saved["term"] else {}
            if isinstance(attributes.get("choice"), tuple):
                attributes["qar_choice"] = attributes["choice"]
    return state
