"""The functions that formulas can use beside patsy's."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import patsy
from patsy.splines import BS
from scipy.interpolate import BSpline

from qarstats import _checks
from qarstats._typing import Floats


def lag(x: Any, k: int = 1) -> Any:
    """The value ``k`` dates earlier; a negative ``k`` gives a lead."""
    k = _checks.integer("k in lag(x, k)", k, -_checks.MAX_ROWS)
    if np.ndim(x) == 2:  # the columns of a spline, or several components
        return pd.DataFrame(np.asarray(x, float)).shift(k).to_numpy()
    x = x if isinstance(x, pd.Series) else pd.Series(x)
    truths = x.dtype.kind != "f" and pd.api.types.infer_dtype(x) == "boolean"
    return (x.astype(float) if truths else x).shift(k)


def diff(x: Any, k: int = 1) -> Any:
    """The change over ``k`` dates."""
    x = np.asarray(x, float) if np.ndim(x) == 2 else pd.Series(x).astype(float)
    return x - lag(x, k)


class _Components:
    """The first ``k`` principal components of some standardised columns.

    Each has loadings of unit length, and rises with the first column.
    """

    def __init__(self, columns: Floats, names: Sequence[str], k: int = 1) -> None:
        from statsmodels.multivariate.pca import PCA

        k = _checks.integer("k in pca(..., k=k)", k, 1, len(columns))
        size = np.abs(columns).max(axis=1)
        if (constant := np.ptp(columns, axis=1) <= 1e-14 * size).any():
            raise ValueError(
                f"{names[constant.argmax()]} is constant in the {columns.shape[1]} rows "
                "that have all the columns of pca. Leave it out."
            )
        self._mean = columns.mean(axis=1, keepdims=True)
        if k > 1 and (rank := np.linalg.matrix_rank(np.corrcoef(columns), 1e-10)) < k:
            raise ValueError(
                f"The columns of pca are collinear, and have only {rank} components; got "
                f"k={k}. Take fewer."
            )
        found = PCA(columns.T, k, method="eig")
        loadings = found.loadings * np.where(found.loadings[0] < 0, -1.0, 1.0)
        weights = loadings / columns.std(axis=1)[:, None]
        self._weights = weights[:, 0] if k == 1 else weights

    def __call__(self, *columns: Floats) -> Floats:
        return (np.array(columns) - self._mean).T @ self._weights


pca = patsy.stateful_transform(_Components)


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


def _check_inputs(columns: Floats, names: list[str]) -> None:
    """Refuse columns that share too few rows to have a correlation."""
    finite = np.isfinite(columns)
    if (complete := finite.all(axis=0).sum()) < 3:
        counts = finite.sum(axis=1)
        has = f"only {counts.min()}" if counts.min() else "no"
        raise ValueError(
            f"{names[counts.argmin()]} has {has} values that are not missing, and "
            f"{complete} rows have all the columns of pca. Leave it out, or fill it in."
        )


def is_stateful(function: Any) -> bool:
    return hasattr(function, "__patsy_stateful_transform__")


class Learned:
    """One call of a stateful transform, which learns once, from complete rows only.

    Its state is the values that it learned from, so no saved file holds patsy's
    objects.
    """

    def __init__(
        self, function: Any, training: Floats | None, names: Sequence[str] = ()
    ) -> None:
        self._function, self._names = function, names
        self._kind = function.__patsy_stateful_transform__
        self.training = training
        self._transform: Callable[..., Any] | None = None

    def untrained(self) -> "Learned":
        return Learned(self._function, None, self._names)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        if self._kind is _Components and {np.ndim(x) for x in arguments} != {1}:
            raise ValueError(
                "pca takes the names of columns of data, one by one, as in pca(a, b, c, k=1). "
                "For many, write the formula with ', '.join(names)."
            )
        if not arguments:  # as in bs(x=z, df=4)
            _, first, *_ = inspect.signature(self._kind.memorize_chunk).parameters
            arguments = (options.pop(first if first in options else "x"),)
        length = np.shape(arguments[0])[:1]
        count = sum(np.shape(x)[:1] == length for x in arguments)
        columns = np.array([np.asarray(value, float) for value in arguments[:count]])
        finite = np.isfinite(columns).reshape(count, columns.shape[1], -1).all(axis=2)
        complete = finite.all(axis=0)
        if self.training is None:
            if self._kind is _Components:
                _check_inputs(columns, self._labels(count))
            self.training = columns[:, complete]
        if self._transform is None:
            self._transform = self._learn(self.training, arguments[count:], options)
        values = np.asarray(self._transform(*columns[:, complete]))
        result = np.full((len(complete), *values.shape[1:]), np.nan)
        result[complete] = values
        return pd.Series(result) if result.ndim == 1 else result

    def _labels(self, count: int) -> list[str]:
        """What the formula calls each column, unless it unpacks them with a star."""
        if len(self._names) >= count and not any(n[0] == "*" for n in self._names):
            return list(self._names[:count])
        return [f"Column {j + 1}" for j in range(count)]

    def _learn(
        self, columns: Floats, rest: tuple, options: dict[str, Any]
    ) -> Callable[..., Any]:
        if self._kind is BS:
            return _Spline(columns[0], *rest, **options)
        if self._kind is _Components:
            return _Components(columns, self._labels(len(columns)), *rest, **options)
        transform = self._kind()
        transform.memorize_chunk(*columns, *rest, **options)
        transform.memorize_finish()
        return lambda *values: transform.transform(*values, *rest, **options)
