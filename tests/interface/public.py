"""The exported classes and their methods."""

import inspect
import re

import qarstats

EXPORTS = {name: getattr(qarstats, name) for name in qarstats.__all__}
CLASSES = [each for each in EXPORTS.values() if inspect.isclass(each)]
NOT_PASSED = ("self", "cls", "fit", "results", "unknown")
PRIVATE = r"_|qar_|create|check_options|on_dates|on_new_data|own_state|restored|shell"


def methods(kind):
    found = {}
    for name in dir(kind):
        function = getattr(kind, name, None)
        is_method = inspect.isfunction(function) or inspect.ismethod(function)
        is_ours = is_method and function.__module__.startswith("qarstats")
        refuses = is_ours and (function.__doc__ or "").startswith("Not available")
        if is_ours and not refuses and not re.match(PRIVATE, name):
            found[name] = getattr(function, "__func__", function)
    return found


def parameters(function):
    names = inspect.signature(function).parameters
    return [name for name in names if name not in NOT_PASSED]
