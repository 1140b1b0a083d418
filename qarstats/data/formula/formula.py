"""Formulas: patsy parses them and codes their categories, on rows in order of time.

What patsy decides is kept as plain data, so the columns can be computed again on
simulated responses and on future dates, also after loading.
"""

import ast
import copy
import inspect
import math
import operator
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
import patsy

from qarstats import _checks
from qarstats._typing import Data, Floats, Missing
from qarstats.data.formula.expression import (
    NO_BAR,
    Expression,
    Scope,
    has_own_rows,
    is_bar,
    parse,
    with_leads,
)
from qarstats.data.formula.uses import RESPONSE, Uses
from qarstats.data.formula.variables import in_order, read_columns, resolve
from qarstats.data.frames import as_table, to_pandas

NO_INTERCEPT = (
    "There is always one intercept, because it carries the innovation's quantile: "
    "without it the tests reject true unit roots far too often."
)


@dataclass(frozen=True)
class Interaction:
    """Adjacent columns: the product of some factors, each numeric or coded."""

    names: list[str]
    contrasts: dict[str, Floats | None]


class Formula:
    """A formula, with the columns of the data that it uses."""

    def __init__(
        self,
        text: str,
        data: pd.DataFrame,
        scope: dict[str, Any],
        training: dict[str, dict[int, Floats]],
    ) -> None:
        self.text, self.data = text, data
        self.scope = scope = Scope(scope)
        code, *rhs = _codes(_describe(text))
        given = tuple(data.columns), scope
        self.response = Expression(code, None, *given, training.get(code, {}))
        self.factors = {
            c: Expression(c, code, *given, training.get(c, {})) for c in rhs
        }
        self._has_only_numbers = len(self.numeric) == data.shape[1]
        self._probed: dict[str, Uses] = {}
        self.blocks: list[Interaction] = []
        self.levels: dict[str, list] = {}
        self.covariates = False
        self.written: pd.Index | None = None
        """The labels that the dates were read from, until a sample takes them over."""

    @classmethod
    def learn(
        cls,
        text: str,
        data: Data,
        caller: Mapping[str, Any],
        missing: Missing,
        covariates: bool,
        subset: Data = None,
    ) -> "Formula":
        """Read the data, and fix the knots, means and categories of the terms."""
        if subset is not None:
            data = as_table(data).loc[to_pandas(subset)]
        description = _describe(text)
        frame, scope = resolve(_codes(description), data, caller)
        trees = [parse(code, None, frame.columns) for code in _codes(description)]
        frame, written = read_columns(frame, trees, missing)
        _check_bars(trees, frame)
        formula = cls(text, frame, scope, {})
        formula.covariates, formula.written = covariates, written
        columns = formula._columns(formula.endog.to_numpy())
        values = {code: factor(columns) for code, factor in formula.factors.items()}
        lookups = [
            patsy.Term([patsy.LookupFactor(factor.code) for factor in term.factors])
            for term in description.rhs_termlist
        ]
        (info,) = patsy.design_matrix_builders([lookups], lambda: iter([values]), 0)
        count = len(info.column_names)
        _checks.within_limit("regressors", count, _checks.MAX_REGRESSORS)
        for factor, about in info.factor_infos.items():
            if about.type == "categorical":
                formula.levels[factor.name()] = list(about.categories)
        names = iter(info.column_names)
        for part in (part for parts in info.term_codings.values() for part in parts):
            coded = {f.name(): c.matrix for f, c in part.contrast_matrices.items()}
            contrasts = {f.name(): coded.get(f.name()) for f in part.factors}
            labels = [next(names) for _ in range(part.num_columns)]
            if contrasts:
                formula.blocks.append(Interaction(labels, contrasts))
        return formula

    def state(self) -> dict[str, Any]:
        expressions = [self.response, *self.factors.values()]
        return {
            "text": self.text,
            "data": self.data,
            "scope": self.scope,
            "training": {each.code: each.training for each in expressions},
            "blocks": [[block.names, block.contrasts] for block in self.blocks],
            "levels": self.levels,
            "covariates": self.covariates,
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Formula":
        formula = cls(state["text"], state["data"], state["scope"], state["training"])
        formula.blocks = [Interaction(*block) for block in state["blocks"]]
        formula.levels, formula.covariates = state["levels"], state["covariates"]
        return formula

    def on(self, data: pd.DataFrame) -> "Formula":
        """The same terms on other rows, which are in order already."""
        formula = copy.copy(self)
        formula.data = data
        return formula

    def relearned(self, data: pd.DataFrame, missing: Missing) -> "Formula":
        """`on`, with the knots, means, loadings and categories of these rows."""
        if self.categorical:
            return self.learn(self.text, data, self.scope, missing, self.covariates)
        formula = self.on(data)
        formula.response = self.response.untrained()
        formula.factors = {code: f.untrained() for code, f in self.factors.items()}
        return formula

    def read(self, frame: pd.DataFrame, missing: Missing) -> "Formula":
        """The same terms on a frame of the formula's variables, in any order."""
        formula, response = copy.copy(self), self.data.columns[0]
        formula.data, formula.written = in_order(frame, self.numeric, response, missing)
        return formula

    @property
    def numeric(self) -> list[str]:
        """The variables that are numbers."""
        return [name for name, dtype in self.data.dtypes.items() if dtype.kind == "f"]

    def least_lag(self, name: str) -> int:
        """How many dates back the latest value of a variable that the terms use lies."""
        lags = (factor.uses.lags for factor in self.factors.values())
        return min((each[name] for each in lags if name in each), default=0)

    @property
    def names(self) -> list[str]:
        """Those of its columns."""
        return [name for block in self.blocks for name in block.names]

    @property
    def response_names(self) -> list[str]:
        """Those of the columns that depend on the response."""
        return [name for b in self.blocks if self._follows(b) for name in b.names]

    @property
    def written_uses(self) -> dict[str, Uses]:
        """What each column uses, by its expression alone, in terms of `RESPONSE`."""
        return self._by_column({code: f.uses for code, f in self.factors.items()})

    @property
    def uses(self) -> dict[str, Uses]:
        """What each column uses, with any lead that a function of the user's takes."""
        found = self._by_column({c: self._uses(f) for c, f in self.factors.items()})
        return {name: uses.renamed(RESPONSE, self.name) for name, uses in found.items()}

    @property
    def response_uses(self) -> Uses:
        return self._uses(self.response)

    @property
    def is_local(self) -> bool:
        """Whether a stretch of the data gives columns that span what the whole data's do."""
        if self.categorical or not self._has_only_numbers:
            return False
        terms = ([self.factors[code] for code in b.contrasts] for b in self.blocks)
        return self.response.uses.is_local and all(
            factor.uses.is_local if len(term) > 1 else factor.spans_locally
            for term in terms
            for factor in term
        )

    @property
    def categorical(self) -> list[str]:
        """The factors whose levels were found in the data, as True and False are not."""
        kinds = {code: list(map(type, levels)) for code, levels in self.levels.items()}
        return [code for code in kinds if kinds[code] != [bool, bool]]

    def _uses(self, expression: Expression) -> Uses:
        if expression.uses.reach < math.inf:
            return expression.uses
        if expression.code not in self._probed:
            columns = self._columns(self.endog.to_numpy())
            self._probed[expression.code] = with_leads(expression, columns)
        return self._probed[expression.code]

    def _by_column(self, factors: dict[str, Uses]) -> dict[str, Uses]:
        for code in self.categorical:
            factors[code] = replace(factors[code].curved(), is_learned=True)
        return {
            name: reduce(operator.mul, (factors[code] for code in block.contrasts))
            for block in self.blocks
            for name in block.names
        }

    def check_self_contained(self) -> None:
        """Refuse a term with data of its own, which no origin of a forecast can cut off."""
        factors = [f for f in self.factors.values() if f.uses.reach == math.inf]
        columns = self._columns(self.endog.to_numpy()) if factors else {}
        for factor in factors:
            if has_own_rows(factor, columns):
                raise _own_rows(factor.code)

    @property
    def other_variables(self) -> list[str]:
        """The data that the right-hand side uses other than through the response."""
        used = {name for factor in self.factors.values() for name in factor.names}
        return [name for name in self.data if name in used]

    @property
    def name(self) -> str:
        """That of the response."""
        return self.response.variable or self.response.code

    @property
    def endog(self) -> pd.Series:
        name, columns = self.name, self._columns(None, [self.response])
        values = np.asarray(self.response(columns))
        if values.shape != (len(self.data),):
            raise ValueError(
                f"The response {name} must be one value a row; got {values.shape}."
            )
        return pd.Series(values, self.data.index, name=name)

    @property
    def exog(self) -> pd.DataFrame | None:
        """The columns that do not depend on the response."""
        columns = self.exog_columns()
        return pd.DataFrame(columns, self.data.index) if columns else None

    def exog_columns(self) -> dict[str, Floats]:
        return self._evaluate([b for b in self.blocks if not self._follows(b)], None)

    def response_columns(self, y: Floats) -> dict[str, Floats]:
        """The columns that depend on the response, at the series ``y``."""
        return self._evaluate([b for b in self.blocks if self._follows(b)], y)

    @property
    def reach(self) -> int:
        """How many first rows the columns that depend on the response lack."""
        columns = self.response_columns(self.endog.to_numpy()).values()
        return max((int(np.isfinite(column).argmax()) for column in columns), default=0)

    def check_simulable(self) -> None:
        """Refuse a term that uses the response's variables, but not the response."""
        for code, factor in self.factors.items():
            if self._entangled(factor):
                raise ValueError(
                    f"The term {code} cannot be computed from a simulated "
                    f"{self.response.code}, and holding it fixed would be wrong. "
                    f"Write it in terms of {self.response.code}, or make the response "
                    "a column."
                )

    def _entangled(self, factor: Expression) -> bool:
        """One part of a composite response can be a covariate, which is simulated too."""
        variables = {name for name in self.response.names if name in self.data}
        is_covariate = self.covariates and len(variables) > 1
        return bool(factor.names & variables) and not is_covariate

    def _follows(self, block: Interaction) -> bool:
        factors = [self.factors[code] for code in block.contrasts]
        return any(RESPONSE in f.names or self._entangled(f) for f in factors)

    def _columns(
        self, y: Floats | None, users: list[Expression] | None = None
    ) -> dict[str, Any]:
        """The variables on numbered rows: all, or those that some expressions name."""
        data, rows = self.data, pd.RangeIndex(len(self.data))
        named = set(data) if users is None else set().union(*(f.names for f in users))
        labels = data.columns.tolist()
        places = [j for j, name in enumerate(labels) if name in named] or [0]
        if self._has_only_numbers:  # much faster for many
            arrays = data.to_numpy(float).T[places]
        else:
            arrays = [data[labels[j]].array.copy() for j in places]
        columns = {
            labels[j]: pd.Series(array, rows, copy=False)
            for j, array in zip(places, arrays, strict=True)
        }
        return columns if y is None else columns | {RESPONSE: pd.Series(y, dtype=float)}

    def _evaluate(
        self, blocks: list[Interaction], y: Floats | None
    ) -> dict[str, Floats]:
        users = [self.factors[code] for block in blocks for code in block.contrasts]
        columns = self._columns(y, users) if blocks else {}
        result: dict[str, Floats] = {}
        for block in blocks:
            parts = [self._code(*item, columns) for item in block.contrasts.items()]
            product = reduce(lambda a, b: np.concatenate(b[:, None] * a), parts)
            result |= zip(block.names, product, strict=True)
        return result

    def _code(
        self, code: str, contrast: Floats | None, columns: dict[str, Any]
    ) -> Floats:
        """One factor's columns, one to a row."""
        value = self.factors[code](columns)
        if contrast is None:
            values = np.asarray(value, float)
        else:
            is_boxed = hasattr(value, "contrast")
            values = np.asarray(value.data if is_boxed else value, object)
        if values.shape[:1] != (len(self.data),):
            raise _own_rows(code)
        if contrast is None:
            return values.reshape(len(self.data), -1).T
        levels = pd.Index(self.levels[code], object, tupleize_cols=False)
        level = levels.get_indexer(pd.Index(values, object, tupleize_cols=False))
        if (new := values[(level < 0) & pd.notna(values)]).size:
            raise ValueError(
                f"The term {code} meets a new category: {new[0]!r} is none of "
                f"{self.levels[code]}."
            )
        return np.where(level >= 0, contrast[level].T, np.nan)


def _own_rows(code: str) -> ValueError:
    return ValueError(
        f"The term {code} does not give one value for each row of the data, so it cannot "
        "be computed for other dates. Put the series that it uses into data, and name "
        "them in the formula."
    )


def _check_bars(trees: list[ast.expr], frame: pd.DataFrame) -> None:
    """Refuse R's ``x | dummy``, which pandas may take for the logical 'or' of numbers."""
    for tree in filter(is_bar, trees):
        sides = (getattr(side, "id", None) for side in ast.iter_child_nodes(tree))
        if any(name in frame and frame[name].dtype.kind == "f" for name in sides):
            raise ValueError(f"The term {ast.unparse(tree)} cannot be read. {NO_BAR}")


def callers_names(eval_env: int | Mapping[str, Any]) -> Mapping[str, Any]:
    """The names so many frames above the caller's caller, or the names given."""
    if not isinstance(eval_env, int):
        return eval_env
    frame = inspect.currentframe()
    for _ in range(eval_env + 2):
        frame = frame and frame.f_back
    return ChainMap(frame.f_locals, frame.f_globals) if frame else {}


def _codes(description: patsy.ModelDesc) -> list[str]:
    terms = description.lhs_termlist + description.rhs_termlist
    return [factor.code for term in terms for factor in term.factors]


def _describe(text: str) -> patsy.ModelDesc:
    if not isinstance(text, str):
        raise TypeError(f'formula must be text such as "y ~ 1"; got {text!r}.')
    try:
        description = patsy.ModelDesc.from_formula(text)
        for code in _codes(description):
            parse(code)
    except (patsy.PatsyError, SyntaxError) as error:
        raise ValueError(
            f"The formula {text!r} cannot be read: {error}\nNames with spaces or "
            'symbols are written Q("...").'
        ) from None
    if [len(term.factors) for term in description.lhs_termlist] != [1]:
        raise ValueError(f'A formula needs one response, as in "y ~ 1"; got {text!r}.')
    if patsy.INTERCEPT not in description.rhs_termlist:
        raise ValueError(f"{NO_INTERCEPT} Remove the 0 or - 1 from {text!r}.")
    return description
