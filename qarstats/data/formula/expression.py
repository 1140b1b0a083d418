"""One Python expression of a formula, such as ``bs(lag(y), df=4)``."""

import ast
import importlib
import operator
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np
import patsy.builtins

from qarstats._typing import Floats
from qarstats.data.formula import unknown
from qarstats.data.formula.transforms import Learned, diff, is_stateful, lag

RESPONSE = "<response>"
BUILT_IN = {name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__}
BUILT_IN |= {"lag": lag, "diff": diff, "np": np}


class _Unquote(ast.NodeTransformer):
    """Turn ``Q("a b")`` into a plain reference to the column."""

    def visit_Call(self, node: ast.Call) -> Any:
        match node:
            case ast.Call(ast.Name("Q"), [ast.Constant(name)]):
                return ast.Name(str(name), ast.Load())
        return self.generic_visit(node)


class _Substitute(ast.NodeTransformer):
    """Put a name for the response wherever its expression occurs."""

    def __init__(self, response: ast.AST) -> None:
        self._response = ast.dump(response)

    def visit(self, node: ast.AST) -> Any:
        if ast.dump(node) == self._response:
            return ast.Name(RESPONSE, ast.Load())
        return self.generic_visit(node)


def parse(code: str, response: str | None = None) -> ast.expr:
    tree = _Unquote().visit(ast.parse(code.strip(), mode="eval").body)
    return tree if response is None else _Substitute(parse(response)).visit(tree)


def names_in(tree: ast.AST) -> set[str]:
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}


def calls_in(tree: ast.AST) -> list[ast.Call]:
    """The calls of plain names, such as ``lag(y)``."""
    calls = (node for node in ast.walk(tree) if isinstance(node, ast.Call))
    return [call for call in calls if isinstance(call.func, ast.Name)]


def least_lags(node: ast.AST, scope: Mapping[str, object]) -> dict[str, int]:
    """For each name, how many dates back the latest value that is used lies."""
    if isinstance(node, ast.Name):
        return {node.id: 0}
    shift = _shift(node, scope) if isinstance(node, ast.Call) else 0
    least: dict[str, int] = {}
    for child in ast.iter_child_nodes(node):
        for name, back in least_lags(child, scope).items():
            least[name] = min(back + shift, least.get(name, back + shift))
    return least


def _shift(call: ast.Call, scope: Mapping[str, object]) -> int:
    """The k of ``lag(x, k)`` or ``x.shift(k)``; 0 for other calls, or if k is unclear."""
    method = isinstance(call.func, ast.Attribute) and call.func.attr == "shift"
    if not method and ast.unparse(call.func) != "lag":
        return 0
    options = [each.value for each in call.keywords if each.arg in ("k", "periods")]
    given, *_ = [*call.args[0 if method else 1 :], *options] or [ast.Constant(1)]
    try:
        k = scope[given.id] if isinstance(given, ast.Name) else ast.literal_eval(given)
        return operator.index(k)  # type: ignore[arg-type]
    except (KeyError, TypeError, ValueError):
        return 0


class Scope(dict[str, Any]):
    """The caller's objects that a formula names. Modules are pickled by name."""

    def __reduce__(self) -> tuple:
        modules = {k: v.__name__ for k, v in self.items() if isinstance(v, ModuleType)}
        return _scope, ({k: v for k, v in self.items() if k not in modules}, modules)


def _scope(objects: dict[str, Any], modules: dict[str, str]) -> Scope:
    return Scope(objects | {k: importlib.import_module(v) for k, v in modules.items()})


class Expression:
    """Evaluates on any data, with what its stateful transforms learned the first time."""

    def __init__(
        self, code: str, response: str | None, scope: Scope, training: dict[int, Floats]
    ) -> None:
        self.code, self._response, self._scope = code, response, scope
        tree = parse(code, response)
        self.names = names_in(tree)
        self.lags = least_lags(tree, scope)
        whole = set()
        self._learned: dict[int, Learned] = {}
        self._functions: dict[str, Any] = {"__builtins__": __builtins__}
        for position, call in enumerate(calls_in(tree)):
            name = ast.unparse(call.func)
            function = scope.get(name, BUILT_IN.get(name))
            if is_stateful(function):
                function = Learned(function, training.get(position))
                self._learned[position] = function
            if function is not None:  # a column of the same name must not hide it
                self._functions[f"<call {position}>"] = function
                call.func = ast.Name(f"<call {position}>", ast.Load())
            if position in self._learned or name in ("lag", "diff", "C"):
                whole.add(f"<call {position}>")
        watched = ast.Expression(unknown.watched(tree, whole))
        self._compiled = compile(ast.fix_missing_locations(watched), code, "eval")

    @property
    def training(self) -> dict[int, Any]:
        return {position: call.training for position, call in self._learned.items()}

    def __reduce__(self) -> tuple:
        return Expression, (self.code, self._response, self._scope, self.training)

    def __call__(self, columns: dict[str, Any]) -> Any:
        names = BUILT_IN | self._scope | self._functions | columns
        names[unknown.NAME] = unknown.Unknown(len(next(iter(columns.values()))))
        try:
            with np.errstate(all="ignore"):  # the sample reports infinities, by date
                return eval(self._compiled, names)
        except Exception as error:
            raise ValueError(
                f"The formula's term {self.code} cannot be evaluated: {error}. Names "
                'with spaces or symbols are written Q("...").'
            ) from error
