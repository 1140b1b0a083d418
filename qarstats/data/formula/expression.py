"""One Python expression of a formula, such as ``bs(lag(y), df=4)``."""

import ast
import copy
import importlib
from collections.abc import Collection
from types import ModuleType
from typing import Any

import numpy as np
import patsy.builtins

from qarstats._cached import cached_property
from qarstats._typing import Floats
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
