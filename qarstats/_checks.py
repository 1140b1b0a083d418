"""Checks of options. Each error names the option, the value and what is allowed."""

import inspect
from collections.abc import Sized
from numbers import Integral, Real
from typing import Any, get_args

import numpy as np

from qarstats._typing import Criterion, Floats

MAX_ROWS = 10_000_000
MAX_REGRESSORS = 500
MAX_QUANTILES = 10_000
MAX_REPS = 1_000_000

DECILES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)


def option(name: str, value: Any, literal: Any) -> Any:
    """Return ``value`` if it is one of the values of a ``Literal`` type."""
    allowed = get_args(literal)
    if not isinstance(value, str | None) or value not in allowed:
        listed = ", ".join(map(repr, allowed))
        raise ValueError(f"{name} must be one of {listed}; got {value!r}.")
    return value


def integer(name: str, value: Any, least: int, most: int = MAX_ROWS) -> int:
    """Return ``value`` if it is a whole number within the limits."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(
            f"{name} must be an integer of at least {least}; got {value!r}."
        )
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}; got {value}.")
    return within_limit(name, int(value), most)


def number(
    name: str, value: Any, above: float = -np.inf, below: float = np.inf
) -> float:
    """Return ``value`` if it is a finite number strictly between the limits."""
    bounds = f" above {above:g}" if above > -np.inf else ""
    bounds += f" and below {below:g}" if below < np.inf else ""
    message = f"{name} must be a finite number{bounds}; got {value!r}."
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(message)
    if not above < float(value) < below:
        raise ValueError(message)
    return float(value)


def flag(name: str, value: Any) -> bool:
    """Return ``value`` if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def within_limit(what: str, count: int, limit: int) -> int:
    """Refuse a size that would exhaust time or memory."""
    if count > limit:
        raise ValueError(f"The limit for {what} is {limit:,}; got {count:,}.")
    return count


def quantiles(name: str, value: Any) -> Floats:
    """Distinct quantiles in the order given, rounded so that 0.1 * 3 is 0.3."""
    rule = f"{name} must be a number or a sequence of numbers strictly between 0 and 1"
    if isinstance(value, Sized):
        within_limit(
            "quantiles", getattr(value, "size", 0) or len(value), MAX_QUANTILES
        )
    given = np.atleast_1d(np.asarray(value))
    if given.dtype.kind not in "fiu" or given.ndim > 1 or given.size == 0:
        raise TypeError(f"{rule}; got {value!r}.")
    result = given.astype(float).round(6 if given.dtype == np.float32 else 12)
    if (outside := given[~((result > 0) & (result < 1))]).size:
        raise ValueError(f"{rule}, such as 0.5 for the median; got {outside[0]}.")
    distinct, counts = np.unique(result, return_counts=True)
    if counts.max() > 1:
        raise ValueError(f"{name} holds {distinct[counts > 1][0]:g} more than once.")
    return result


def grid(value: Any, first: int, least: int = 2) -> Floats:
    """An ascending grid; by default the percentiles from ``first`` to 100 - first."""
    if value is None:
        return np.arange(first, 101 - first) / 100
    result = np.sort(quantiles("quantiles", value))
    if len(result) < least:
        raise ValueError(f"quantiles must hold at least two values; got {value!r}.")
    return result


def list_quantiles(values: Floats) -> str:
    """Quantiles as words in a message."""
    if len(values) > 9:
        return f"{len(values)} quantiles from {values.min():g} to {values.max():g}"
    return "q = " + ", ".join(f"{q:g}" for q in values)


def span(grid: Floats) -> str:
    """An ascending grid as words in a hypothesis."""
    return f"{len(grid)} quantiles from {grid[0]:g} to {grid[-1]:g}"


def each_of(grid: Floats) -> str:
    """The same, as in "it holds at ...", where the grid may be a single quantile."""
    return f"all {span(grid)}" if len(grid) > 1 else list_quantiles(grid)


def order_or_criterion(name: str, value: Any, least: int) -> int | Criterion:
    """A number of lags, or the name of the criterion that chooses it."""
    if isinstance(value, str):
        return option(f"{name}, unless it is an integer,", value, Criterion)
    return integer(name, value, least, MAX_REGRESSORS)


def no_keywords(caller: str, unknown: dict[str, Any], *functions: Any) -> None:
    """Refuse unknown keywords, which statsmodels' bases would swallow."""
    if unknown:
        parameters = [
            p for f in functions for p in inspect.signature(f).parameters.values()
        ]
        allowed = dict.fromkeys(p.name for p in parameters if p.default is not p.empty)
        name, value = next(iter(unknown.items()))
        raise TypeError(
            f"{caller} got an unexpected keyword {name}={value!r}. Its options are "
            f"{', '.join(allowed)}."
        )
