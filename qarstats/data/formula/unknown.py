"""Keep a missing value missing, where a formula would turn it into True or False.

NaN > 0 is False. So the rows at which such an operation meets a NaN are noted, and the
term is made missing there, before anything moves its rows or learns from them.
"""

import ast
from collections.abc import Callable

import numpy as np
import pandas as pd

from qarstats._typing import Bools, Data

NAME = "<unknown>"
_DELIBERATE = {"isna", "isnull", "notna", "notnull", "isnan", "isfinite"}
_ACROSS_ROWS = {"shift", "diff", "rolling", "expanding", "ewm"}


class Unknown:
    """The rows noted during one evaluation of an expression."""

    def __init__(self, length: int) -> None:
        self._shape = (length,)
        self._noted: list[Bools] = []

    def operand(self, value: Data) -> Data:
        if getattr(value, "shape", None) == self._shape:
            self._noted.append(np.asarray(pd.isna(value)))
        return value

    def call(self, function: Callable, /, *arguments: Data, **options: Data) -> Data:
        """Call a function, whose result may be of a type that has no NaN."""
        result = function(*arguments, **options)
        if getattr(result, "shape", None) == self._shape and result.dtype.kind in "biu":
            owner = getattr(function, "__self__", None)
            for value in (owner, *arguments, *options.values()):
                self.operand(value)
        return result

    def start(self) -> int:
        return len(self._noted)

    def settle(self, start: int, value: Data) -> Data:
        """The value, missing at the rows noted since ``start``."""
        noted, self._noted = self._noted[start:], self._noted[:start]
        if not noted or np.shape(value)[:1] != self._shape or not np.any(noted):
            return value
        rows = np.any(noted, axis=0)
        if isinstance(getattr(value, "dtype", None), pd.CategoricalDtype):
            return pd.Series(value).mask(rows)
        values = np.asarray(value)
        values = values.astype(float if values.dtype.kind in "iuf" else object)
        values[rows] = np.nan
        return pd.Series(values, dtype=values.dtype) if values.ndim == 1 else values


def watched(tree: ast.expr, whole: set[str]) -> ast.expr:
    """The expression with calls of an `Unknown` in it, unless it tests for NaN itself.

    ``whole`` names the functions that take whole columns, such as ``lag``.
    """
    words = {getattr(node, "attr", getattr(node, "id", "")) for node in ast.walk(tree)}
    return tree if words & _DELIBERATE else _settled(_Watch(whole).visit(tree))


def _ask(method: str, *arguments: ast.expr) -> ast.Call:
    function = ast.Attribute(ast.Name(NAME, ast.Load()), method, ast.Load())
    return ast.Call(function, list(arguments), [])


def _settled(node: ast.expr) -> ast.expr:
    return node if isinstance(node, ast.Name) else _ask("settle", _ask("start"), node)


class _Watch(ast.NodeTransformer):
    def __init__(self, whole: set[str]) -> None:
        self._whole = whole

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        sides = (node.left, *node.comparators)
        left, *right = (_ask("operand", self.visit(side)) for side in sides)
        return ast.Compare(left, node.ops, list(right))

    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        function = node.func
        if isinstance(function, ast.Attribute) and function.attr in _ACROSS_ROWS:
            function.value = _settled(function.value)
        elif isinstance(function, ast.Name) and function.id in self._whole:
            node.args = [
                each if isinstance(each, ast.Starred) else _settled(each)
                for each in node.args
            ]
            for keyword in node.keywords:
                keyword.value = _settled(keyword.value)
            return node
        return ast.Call(_ask("call").func, [function, *node.args], node.keywords)
