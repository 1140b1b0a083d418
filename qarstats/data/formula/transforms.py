"""The functions that formulas can use beside patsy's."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from patsy.splines import BS
from scipy.interpolate import BSpline

from qarstats import _checks
from qarstats._typing import Floats


def lag(x: Any, k: int = 1) -> pd.Series:
    """The value ``k`` dates earlier; a negative ``k`` gives a lead."""
    x = pd.Series(x)
    k = _checks.integer("k in lag(x, k)", k, -_checks.MAX_ROWS)
    truths = pd.api.types.infer_dtype(x) == "boolean"
    return (x.astype(float) if truths else x).shift(k)


def diff(x: Any, k: int = 1) -> pd.Series:
    """The change over ``k`` dates."""
    x = pd.Series(x).astype(float)
    return x - lag(x, k)


class _Spline:
    """patsy's B-spline basis, continued linearly beyond its outer knots."""

    def __init__(
        self,
        x: Floats,
        df: int | None = None,
        knots: Any = None,
        degree: int = 3,
        include_intercept: bool = False,
        lower_bound: float | None = None,
        upper_bound: float | None = None,
    ) -> None:
        if knots is None:
            count = -1 if df is None else df - degree - include_intercept
            if count < 0:
                least = degree + include_intercept
                raise ValueError(
                    f"bs needs knots, or df of at least {least}; got df={df}."
                )
            knots = np.quantile(x, np.linspace(0, 1, count + 2)[1:-1])
        low = x.min() if lower_bound is None else lower_bound
        high = x.max() if upper_bound is None else upper_bound
        self._ends = ends = np.array([low, high])
        if np.any(np.clip(knots, low, high) != knots):
            raise ValueError(f"The knots of bs must lie within {ends}; got {knots}.")
        knots = np.sort(np.r_[np.repeat(self._ends, degree + 1), knots])
        basis = np.eye(len(knots) - degree - 1)[:, 0 if include_intercept else 1 :]
        self._spline = BSpline(knots, basis, degree)
        self._slopes = self._spline(self._ends, nu=1)

    def __call__(self, x: Floats) -> Floats:
        inside = np.clip(x, *self._ends)
        beyond = x - inside
        slopes = self._slopes[(beyond > 0).astype(int)]
        return self._spline(inside) + beyond[:, None] * slopes


def is_stateful(function: Any) -> bool:
    return hasattr(function, "__patsy_stateful_transform__")


class Learned:
    """One call of a stateful transform, which learns once, from complete rows only.

    Its state is the values that it learned from, so no saved file holds patsy's
    objects.
    """

    def __init__(self, function: Any, training: Floats | None) -> None:
        self._kind = function.__patsy_stateful_transform__
        self.training = training
        self._transform: Callable[..., Any] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_transform": None}

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        if not arguments:  # as in bs(x=z, df=4)
            _, first, *_ = inspect.signature(self._kind.memorize_chunk).parameters
            arguments = (options.pop(first if first in options else "x"),)
        count = sum(np.shape(x)[:1] == np.shape(arguments[0])[:1] for x in arguments)
        columns = np.array([np.asarray(value, float) for value in arguments[:count]])
        finite = np.isfinite(columns).reshape(count, columns.shape[1], -1)
        complete = finite.all(axis=(0, 2))
        if self.training is None:
            self.training = columns[:, complete]
        if self._transform is None:
            self._transform = self._learn(self.training, arguments[count:], options)
        values = np.asarray(self._transform(*columns[:, complete]))
        result = np.full((len(complete), *values.shape[1:]), np.nan)
        result[complete] = values
        return pd.Series(result) if result.ndim == 1 else result

    def _learn(
        self, columns: Floats, rest: tuple, options: dict[str, Any]
    ) -> Callable[..., Any]:
        if self._kind is BS:
            return _Spline(columns[0], *rest, **options)
        transform = self._kind()
        transform.memorize_chunk(*columns, *rest, **options)
        transform.memorize_finish()
        return lambda *values: transform.transform(*values, *rest, **options)
