"""One Python expression of a formula, such as ``bs(lag(y), df=4)``."""

import ast
import copy
import importlib
from collections.abc import Collection
from dataclasses import replace
from itertools import product
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
import patsy.builtins

from qarstats._cached import cached_property
from qarstats._typing import Bools, Data, Floats
from qarstats.data.formula import unknown
from qarstats.data.formula.transforms import Learned, diff, is_stateful, lag, pca
from qarstats.data.formula.uses import RESPONSE, Reader, Uses, names_in

BUILT_IN = {name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__}
BUILT_IN |= {"lag": lag, "diff": diff, "pca": pca, "np": np}
NO_BAR = (
    "In a formula, | means 'or', and does not set regressors apart as in R. Add a dummy "
    "with +, as in 'y ~ x + dummy'."
)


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


class _Named(ast.NodeTransformer):
    """Turn a part such as ``other.x`` into a reference to the variable of that name."""

    def __init__(self, variables: Collection[str]) -> None:
        self._variables = variables

    def visit(self, node: ast.AST) -> Any:
        names = names_in(node)
        is_foreign = names and names.isdisjoint(self._variables)
        if is_foreign and (text := ast.unparse(node)) in self._variables:
            return ast.Name(text, ast.Load())
        return self.generic_visit(node)


def parse(
    code: str, response: str | None = None, variables: Collection[str] = ()
) -> ast.expr:
    tree = _Unquote().visit(ast.parse(code.strip(), mode="eval").body)
    if not all(name.isidentifier() for name in variables):
        tree = _Named(variables).visit(tree)
    if response is None:
        return tree
    return _Substitute(parse(response, None, variables)).visit(tree)


def calls_in(tree: ast.AST) -> list[ast.Call]:
    """The calls of plain names, such as ``lag(y)``."""
    calls = (node for node in ast.walk(tree) if isinstance(node, ast.Call))
    return [call for call in calls if isinstance(call.func, ast.Name)]


def is_bar(tree: ast.AST) -> bool:
    return isinstance(tree, ast.BinOp) and isinstance(tree.op, ast.BitOr)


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
        self,
        code: str,
        response: str | None,
        variables: tuple[str, ...],
        scope: Scope,
        training: dict[int, Floats],
    ) -> None:
        self.code, self._response = code, response
        self._variables, self._scope = variables, scope
        tree = parse(code, response, variables)
        self.names = names_in(tree)
        self.variable = tree.id if isinstance(tree, ast.Name) else None
        """The one that it consists of, if any."""
        whole = set()
        self._learned: dict[int, Learned] = {}
        self._functions: dict[str, Any] = {"__builtins__": __builtins__}
        for position, call in enumerate(calls_in(tree)):
            name, label = ast.unparse(call.func), f"<call {position}>"
            function = scope.get(name, BUILT_IN.get(name))
            if is_stateful(function):
                given = [ast.unparse(each) for each in call.args]
                given = [each.replace(RESPONSE, response or "") for each in given]
                learned = Learned(function, training.get(position), given)
                self._learned[position] = learned
            if function is not None:  # a column of the same name must not hide it
                self._functions[label] = function
                call.func = ast.Name(label, ast.Load())
            if position in self._learned or name in ("lag", "diff", "C"):
                whole.add(label)
        self._tree = copy.deepcopy(tree)
        watched = ast.Expression(unknown.watched(tree, whole))
        self._compiled = compile(ast.fix_missing_locations(watched), code, "eval")

    @property
    def _reader(self) -> Reader:
        names = BUILT_IN | self._scope | self._functions
        return Reader({*self._variables, RESPONSE}, names)

    @cached_property
    def uses(self) -> Uses:
        """What it uses, as it is written. Loading must run no code, so this waits."""
        return self._reader(self._tree)

    @cached_property
    def spans_locally(self) -> bool:
        """Whether it is local but for a mean and a scale, which its coefficients absorb."""
        return self._reader.unscaled(self._tree).is_local

    def untrained(self) -> "Expression":
        """A copy that learns anew from the next data that it is evaluated on."""
        twin = object.__new__(Expression)  # copy.copy would compile it again
        learned = {place: call.untrained() for place, call in self._learned.items()}
        vars(twin).update(vars(self), _learned=learned)
        return twin

    @property
    def training(self) -> dict[int, Any]:
        return {position: call.training for position, call in self._learned.items()}

    def __reduce__(self) -> tuple:
        given = self.code, self._response, self._variables, self._scope
        return Expression, (*given, self.training)

    def __call__(self, columns: dict[str, Any]) -> Any:
        names = BUILT_IN | self._scope | self._functions | columns
        names |= {f"<call {j}>": call for j, call in self._learned.items()}
        names[unknown.NAME] = unknown.Unknown(len(next(iter(columns.values()))))
        try:
            with np.errstate(all="ignore"):  # the sample reports infinities, by date
                return eval(self._compiled, names)
        except Exception as error:
            message = f"The formula's term {self.code} cannot be evaluated: {error}"
            if isinstance(error, NameError):
                message += '. Names with spaces or symbols are written Q("...")'
            elif is_bar(parse(self.code)):
                message += f". {NO_BAR}"
            raise ValueError(message.rstrip(".") + ".") from error


# Checks on a term that its expression does not explain, such as a function of the user's.
# They can only make what is declared of it more cautious.


_DATES = 7
"""From so many dates on, in turn, a variable is altered."""


def with_leads(expression: Expression, columns: dict[str, pd.Series]) -> Uses:
    """What the expression uses, with any later value that altered data show it to use.

    A variable is sorted from some date on, short of the last dates, which a lag may cut
    off. That keeps its domain, its categories and its mean, and puts an extreme value at
    that date. A row that then moves uses that date or a later one. If even the first row
    moves, the term has learned something of the whole sample, as ``center`` does.
    """
    before, lags = _values(expression, columns), dict(expression.uses.lags)
    *dates, stop = np.linspace(0, len(before), _DATES + 3, dtype=int)[1:-1]
    first = pd.notna(before).all(axis=1).argmax()
    for name, date, sign in product(lags.keys() - {RESPONSE}, dates, (1, -1)):
        altered = columns | {name: _sorted_between(columns[name], date, stop, sign)}
        moved = np.flatnonzero(_differ(before, _values(expression, altered)))
        if len(moved) and moved[0] > first:
            lags[name] = min(lags[name], int(moved[0] - date))
    return replace(expression.uses, lags=lags)


def has_own_rows(expression: Expression, columns: dict[str, pd.Series]) -> bool:
    """Whether it fails to give half as many values on half of the rows."""
    shorter = {name: each.iloc[: len(each) // 2] for name, each in columns.items()}
    try:
        return len(_values(expression, shorter)) != len(shorter[RESPONSE])
    except ValueError:
        return True


def _values(expression: Expression, columns: dict[str, pd.Series]) -> Data:
    value = expression(columns)
    values = np.asarray(value.data if hasattr(value, "contrast") else value)
    return values.reshape(len(values), -1)


def _differ(before: Data, after: Data) -> Bools:
    differ = (before != after) & ~(pd.isna(before) & pd.isna(after))
    if before.dtype.kind == after.dtype.kind == "f":
        size = np.abs(np.where(np.isfinite(before), before, 0.0)).mean(axis=0)
        with np.errstate(invalid="ignore"):
            differ &= ~(np.abs(after - before) <= 1e-10 * size)
    return differ.any(axis=1)


def _sorted_between(column: pd.Series, start: int, stop: int, sign: int) -> pd.Series:
    """Gaps stay where they are."""
    ranks = pd.factorize(np.asarray(column), sort=True)[0]
    order = np.arange(len(ranks))
    present = start + np.flatnonzero(ranks[start:stop] >= 0)
    order[present] = present[np.argsort(sign * ranks[present])]
    return column.iloc[order].reset_index(drop=True)
