"""Whether a formula's row depends on a few earlier rows alone.

If so, the columns of a stretch of the data are that stretch of the columns. Anything that
is not known to be so, such as a mean, a spline or a function of the user's, is not.
"""

import ast

import numpy as np

from qarstats.data.formula.expression import parse
from qarstats.data.formula.formula import Formula

_FUNCTIONS = {"I", "abs", "lag", "diff"}
_METHODS = {"abs", "shift", "diff"}
_OVER_A_WINDOW = {"mean", "sum", "std", "var", "min", "max"}


def is_local(formula: Formula) -> bool:
    """Whether the response and every term are arithmetic on numbers and their lags."""
    codes = [formula.response.code, *formula.factors]
    return all(_is_local(parse(code), formula) for code in codes)


def _is_local(node: ast.AST, formula: Formula) -> bool:
    match node:
        case ast.Constant():
            return True
        case ast.Name(name):
            is_number = isinstance(formula.scope.get(name), int | float)
            return name in formula.numeric or is_number
        case ast.BinOp(op=ast.MatMult()):
            return False
        case ast.BinOp(left, _, right) | ast.Compare(left, [_], [right]):
            return _is_local(left, formula) and _is_local(right, formula)
        case ast.UnaryOp(_, operand):
            return _is_local(operand, formula)
        case ast.Call(function, [value, *lags], []) if _is_pointwise(function, formula):
            backward = not any(isinstance(each, ast.UnaryOp) for each in lags)
            return backward and all(_is_local(x, formula) for x in (value, *lags))
        case ast.Call(ast.Attribute(owner, method), [] | [ast.Constant()], []):
            return _is_local_method(owner, method, formula)
    return False


def _is_pointwise(function: ast.AST, formula: Formula) -> bool:
    match function:
        case ast.Name(name):
            return name in _FUNCTIONS and name not in formula.scope
        case ast.Attribute(ast.Name("np"), name) if formula.scope.get("np", np) is np:
            ufunc = getattr(np, name, None)
            return isinstance(ufunc, np.ufunc) and ufunc.signature is None
    return False


def _is_local_method(owner: ast.AST, method: str, formula: Formula) -> bool:
    match owner:
        case ast.Call(ast.Attribute(series, "rolling"), [ast.Constant()], []):
            return method in _OVER_A_WINDOW and _is_local(series, formula)
    return method in _METHODS and _is_local(owner, formula)
