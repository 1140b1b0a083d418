"""Who called, for the tools of statsmodels that cannot take several quantiles."""

import inspect


def calling_module() -> str:
    """The name of the nearest module outside the package, up the stack."""
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("qarstats."):
        frame = frame.f_back
    return frame.f_globals.get("__name__", "") if frame else ""
