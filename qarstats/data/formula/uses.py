"""What a column uses, and how that is read off a formula's expression.

``lag`` and ``shift`` move a variable back, and anything else uses it at its own date. Sums
and constant multiples are linear, and anything else is not.
"""

import ast
import math
import operator
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import patsy.builtins as patsy

from qarstats.data.formula.transforms import diff, is_stateful, lag, pca

RESPONSE = "<response>"
"""The variable that stands for the response's expression, wherever a term repeats it."""
_RESCALINGS = (patsy.center, patsy.standardize)
_CURVED_TRANSFORMS = (patsy.C, patsy.bs, patsy.cr, patsy.cc, patsy.te)
_FILL_GAPS = (np.fmax, np.fmin, np.isnan, np.isfinite)
"""They give the first rows of a lag a value, so a row depends on where the data begin."""
_STATISTICS = {"mean", "median", "sum", "std", "var", "min", "max"}
_NUMPY_STATISTICS = [getattr(np, nan + f) for f in _STATISTICS for nan in ("", "nan")]


@dataclass(frozen=True)
class Uses:
    """The variables that a column is computed from. By default there are none."""

    lags: Mapping[str, int] = field(default_factory=dict)
    """Each variable's least lag: 0 for its current value, and negative for a lead."""
    reach: float = 0
    """The greatest lag of any; infinite if it has no bound, or none is known."""
    nonlinear: frozenset[str] = frozenset()
    """The variables in which it is not known to be linear, with constant weights."""
    is_learned: bool = False
    """Whether it holds something of the whole sample, such as a mean or the categories."""

    @classmethod
    def of(cls, variable: str) -> "Uses":
        """Those of a variable's current value."""
        return cls({variable: 0})

    @property
    def is_constant(self) -> bool:
        return not self.lags and self.reach < math.inf

    @property
    def is_local(self) -> bool:
        """Whether the column of a stretch of the data is that stretch of the column."""
        leads = any(lag < 0 for lag in self.lags.values())
        return self.reach < math.inf and not leads and not self.is_learned

    def __add__(self, other: "Uses") -> "Uses":
        lags = dict(self.lags)
        for name, back in other.lags.items():
            lags[name] = min(back, lags.get(name, back))
        reach, nonlinear = (
            max(self.reach, other.reach),
            self.nonlinear | other.nonlinear,
        )
        return Uses(lags, reach, nonlinear, self.is_learned or other.is_learned)

    def __mul__(self, other: "Uses") -> "Uses":
        both = self + other
        return both if self.is_constant or other.is_constant else both.curved()

    def shifted(self, dates: int) -> "Uses":
        """Those of the column so many dates earlier."""
        lags = {name: back + dates for name, back in self.lags.items()}
        return replace(self, lags=lags, reach=self.reach + dates)

    def differenced(self, dates: int = 1) -> "Uses":
        return self + self.shifted(dates)

    def curved(self) -> "Uses":
        """Those of any function of the column's value at the same date."""
        return replace(self, nonlinear=frozenset(self.lags))

    def unknown(self) -> "Uses":
        """Those of any function of the column's values up to that date."""
        return replace(self.curved(), reach=math.inf)

    def renamed(self, old: str, new: str) -> "Uses":
        def name(variable: str) -> str:
            return new if variable == old else variable

        lags = {name(variable): back for variable, back in self.lags.items()}
        return replace(self, lags=lags, nonlinear=frozenset(map(name, self.nonlinear)))


_LEARNED = Uses(is_learned=True)


def names_in(tree: ast.AST) -> set[str]:
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}


def value_of(node: ast.expr, names: Mapping[str, Any]) -> Any:
    """The value of a part of an expression, or None if these names do not give one."""
    try:
        code = compile(ast.fix_missing_locations(ast.Expression(node)), "", "eval")
        return eval(code, {}, names)
    except Exception:  # the whole term will be evaluated, and will say what is wrong
        return None


@dataclass(frozen=True)
class Reader:
    """It finds the `Uses` of an expression in these variables and other ``names``."""

    variables: Collection[str]
    names: Mapping[str, Any]

    def __call__(self, node: ast.AST) -> Uses:
        match node:
            case ast.Name(name) if name in self.variables:
                return Uses.of(name)
            case ast.expr() if self._is_free(node):
                is_number = np.isscalar(self._constant(node))
                return Uses() if is_number else Uses().unknown()
            case ast.BinOp(left, ast.Add() | ast.Sub(), right):
                return self(left) + self(right)
            case ast.BinOp(left, ast.Mult(), right):
                return self(left) * self(right)
            case ast.BinOp(left, ast.Div(), right):
                return self(left) * self(right).curved()
            case ast.BinOp(left, op, right) if not isinstance(op, ast.MatMult):
                return (self(left) + self(right)).curved()
            case ast.Compare(left, [_], [right]):
                return (self(left) + self(right)).curved()
            case ast.UnaryOp(op, operand):
                is_sign = isinstance(op, ast.USub | ast.UAdd)
                return self(operand) if is_sign else self(operand).curved()
            case ast.Subscript(ast.Attribute(_, "iloc"), ast.Constant()):
                return _LEARNED
            case ast.Subscript(columns, ast.Tuple([ast.Slice(None, None, None), _])):
                return self(columns)
            case ast.ListComp(item, [loop]) | ast.GeneratorExp(item, [loop]):
                values = self._constant(loop.iter)
                if isinstance(values, Collection) and isinstance(loop.target, ast.Name):
                    scopes = ({**self.names, loop.target.id: each} for each in values)
                    items = (replace(self, names=names)(item) for names in scopes)
                    return sum(items, Uses()).unknown()
            case ast.Call():
                with_owner = isinstance(node.func, ast.Attribute)
                is_method = with_owner and not self._is_free(node.func)
                try:
                    found = self._method(node) if is_method else self._function(node)
                except TypeError:  # a number of dates is not a plain integer
                    found = None
                if found is not None:
                    return found
        return sum(map(self, ast.iter_child_nodes(node)), Uses()).unknown()

    def unscaled(self, node: ast.expr) -> Uses:
        """Those of the expression without an outer ``center`` or ``standardize``."""
        if isinstance(node, ast.Call) and node.args:
            function = self._constant(node.func)
            if any(function is each for each in (lag, diff, patsy.I, *_RESCALINGS)):
                is_learned = self.unscaled(node.args[0]).is_learned
                return replace(self(node), is_learned=is_learned)
        return self(node)

    def _is_free(self, node: ast.AST) -> bool:
        return names_in(node).isdisjoint(self.variables)

    def _constant(self, node: ast.expr) -> Any:
        if isinstance(node, ast.Constant):
            return node.value
        return value_of(node, self.names) if self._is_free(node) else None

    def _option(self, call: ast.Call, place: int, name: str, default: Any) -> Any:
        given = [each.value for each in call.keywords if each.arg in (name, None)]
        given = [*call.args[place:][:1], *given]
        return self._constant(given[0]) if given else default

    def _dates(self, call: ast.Call, place: int, name: str) -> int:
        return operator.index(self._option(call, place, name, 1))

    def _function(self, call: ast.Call) -> Uses | None:
        """None if the function is not a known one."""
        function = self._constant(call.func)
        given = [*call.args, *(each.value for each in call.keywords)]
        inner = sum((self(each) for each in given if not self._is_free(each)), Uses())

        def among(*functions: Callable) -> bool:
            return any(function is each for each in functions)

        if among(lag):
            return inner.shifted(self._dates(call, 1, "k"))
        if among(diff):
            return inner.differenced(self._dates(call, 1, "k"))
        if among(patsy.I):
            return inner
        if among(*_RESCALINGS, pca):
            return inner + _LEARNED
        if among(*_CURVED_TRANSFORMS):
            return inner.curved() + _LEARNED
        if is_stateful(function):
            return inner.unknown() + _LEARNED
        if among(len, *_NUMPY_STATISTICS) and len(given) == 1:
            return _LEARNED
        is_pointwise = isinstance(function, np.ufunc) and function.signature is None
        if among(abs) or (is_pointwise and not among(*_FILL_GAPS)):
            return sum(map(self, given), Uses()).curved()
        return None

    def _method(self, call: ast.Call) -> Uses | None:
        """None if the method is not a known one."""
        assert isinstance(call.func, ast.Attribute)
        owner, method = call.func.value, call.func.attr
        given = [*call.args, *(each.value for each in call.keywords)]
        if not all(map(self._is_free, given)):
            return None
        match owner:
            case ast.Call(ast.Attribute(series, "rolling")):
                window = self._window(self(series), owner)
                if method not in _STATISTICS:
                    return window.unknown()
                return window if method in ("mean", "sum") else window.curved()
            case ast.Call(ast.Attribute(series, "ewm")) if method == "mean":
                return replace(self(series), reach=math.inf)
        inner = self(owner)
        if method in ("shift", "diff", "pct_change"):
            dates = self._dates(call, 0, "periods")
            moved = (
                inner.shifted(dates) if method == "shift" else inner.differenced(dates)
            )
            keywords = {each.arg for each in call.keywords} - {"periods"}
            is_plain = len(given) <= 1 and not keywords and method != "pct_change"
            return moved if is_plain else moved.unknown()
        if method in ("abs", "clip"):
            return inner.curved()
        is_statistic = len(given) == (method == "quantile")
        if (
            is_statistic
            and method in {*_STATISTICS, "quantile"}
            and inner.reach < math.inf
        ):
            return _LEARNED
        return None

    def _window(self, series: Uses, rolling: ast.Call) -> Uses:
        """Those of the sum over ``series.rolling(...)``."""
        length = self._dates(rolling, 0, "window")
        window = series.differenced(length - 1)
        if self._option(rolling, 2, "center", False):
            return window.shifted(-((length - 1) // 2)).unknown()
        if self._option(rolling, 5, "closed", None) == "left":
            window = window.shifted(1)
        is_plain = len(rolling.args) + len(rolling.keywords) == 1
        return window if is_plain else replace(window, reach=math.inf)
