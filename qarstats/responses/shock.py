"""What a rise in one regressor does to the regression's columns."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qarstats._typing import Floats
from qarstats.core.specification import Specification
from qarstats.core.timing import timing, values_of, varying_columns, with_values
from qarstats.regression.block import shifted

_MOST_DATES, _LEAST_DATES = 200, 10
"""The dates at which a rise is tried, if its effect depends on the date and if it does not.
A gap can hide a part of it at any one."""


@dataclass(frozen=True)
class Impulse:
    """A variable, or a formula's term, with all of its columns; or one column by itself."""

    specification: Specification
    name: str
    lags: dict[str, int]
    """The columns that use it, each with its least lag."""
    is_variable: bool

    @classmethod
    def named(cls, specification: Specification, name: str) -> "Impulse":
        sample, uses = specification.sample, timing(specification)
        used = dict.fromkeys(variable for lags in uses.values() for variable in lags)
        variables = [
            variable
            for variable in used
            if variable != sample.name
            and values_of(sample, variable)[0].dtype.kind in "fb"
        ]
        if name in variables:
            lags = {column: each[name] for column, each in uses.items() if name in each}
            return cls(specification, name, lags, True)
        if name in sample.exog_names:
            return cls(specification, name, _lags_of(specification, name), True)
        own = specification.design.names("fixed", "covariate", "response")
        columns = [column for column in own if set(uses[column]) - {sample.name}]
        if name in columns:
            return cls(specification, name, {name: 0}, False)
        if not columns:
            raise ValueError(
                f"impulse={name!r} is unknown: the model has no regressor beside "
                f"{sample.name} itself. Leave impulse out, or add the regressor."
            )
        listed = ", ".join(
            map(repr, dict.fromkeys([*variables, *sample.exog_names, *columns]))
        )
        raise ValueError(f"impulse must be one of {listed}; got {name!r}.")

    @property
    def transforms(self) -> list[str]:
        """The formula's terms that have it in other units."""
        name, terms = re.escape(self.name), self.specification.sample.exog_names
        same = rf"((lag|diff|C)\()*{name}(, *-?\d+|\))*(\[.*)?"
        using = (
            term for term in terms if re.search(rf"(?<![\w.]){name}(?![\w(])", term)
        )
        return [term for term in using if not re.fullmatch(same, term)]

    @property
    def left_behind(self) -> list[str]:
        """Other columns of the same variables, which in real data would move too."""
        sample, uses = self.specification.sample, timing(self.specification)
        own = {variable for column in self.lags for variable in uses[column]}
        if self.name in own:
            return []
        category = self.name.partition("[")[0] + "["
        return [
            column
            for column, variables in uses.items()
            if column not in self.lags
            and own & set(variables) - {sample.name}
            and not column.startswith(category)
        ]

    @property
    def delay(self) -> int:
        """The steps until it first enters the equation."""
        return max(min(self.lags.values()), 0)

    @property
    def lead(self) -> int:
        """How many steps early it enters."""
        return max(-min(self.lags.values()), 0)

    @property
    def moved_at_once(self) -> list[str]:
        """The columns that it has moved by the end of its `delay`."""
        return [column for column, lag in self.lags.items() if lag <= self.delay]

    @property
    def values(self) -> Floats:
        """At each date, the latest value that the equation uses."""
        specification, sample = self.specification, self.specification.sample
        if not self.is_variable:
            return varying_columns(specification, sample)[self.name]
        values, first = self._numbers
        return shifted(values, self.delay)[first : first + len(sample.y)]

    @property
    def is_linear(self) -> bool:
        """Whether the effects of rises at several dates are known to add up."""
        sample, terms = self.specification.sample, self.specification.terms
        uses = (each for term in terms for each in term.qar_uses(sample).values())
        return not any(self.name in each.nonlinear for each in uses)

    def moves(self, steps: int, lasting: bool = False) -> dict[str, Floats]:
        """Each column's mean change per unit, from the first `lead` to the last step.

        The variable rises by its typical change, or if it is a dummy, it switches on. For
        a ``lasting`` rise, the moves are those whose running sums are its effects.
        """
        if not self.is_variable:
            return {self.name: np.ones(1)}
        (values, first), count = self._numbers, self.lead + steps + 1
        rise = np.nanstd(np.diff(values)) or 1.0
        levels = [values + rise, values]
        if len(distinct := np.unique(values[np.isfinite(values)])) == 2:
            rise = np.ptp(distinct)
            levels = [np.where(np.isnan(values), np.nan, v) for v in distinct[::-1]]
        dates = self.specification.design.rows - self.delay
        dates, length = dates[dates > 0], 1
        if self.is_linear:
            dates = dates[:_LEAST_DATES]
        else:
            dates = np.random.default_rng(0).permutation(dates)[:_MOST_DATES]
            length = count if lasting else 1
        observed, moves = self._columns(values), []
        for date in dates:
            since, start = np.arange(len(values)) - first - date, date - self.lead
            raised = (since >= 0) & (since < length)
            after, before = (
                observed
                if np.array_equal(level[raised], values[raised], equal_nan=True)
                else self._columns(np.where(raised, level, values))
                for level in levels
            )
            moved = np.ma.masked_invalid((after - before) / rise)
            if start > 0:  # earlier rows move only with a constant, such as the mean
                moved -= np.ma.median(moved[:, :start], axis=1).filled(0.0)[:, None]
            moves.append(shifted(moved.filled(np.nan), -start)[:, :count])
        mean = np.ma.masked_invalid(moves).mean(axis=0)
        if length > 1:
            mean[:, 1:] = mean[:, 1:] - mean[:, :-1]
        return dict(zip(self.lags, mean.filled(0.0), strict=True))

    @property
    def _numbers(self) -> tuple[Floats, int]:
        """The `values_of` the variable, with True as 1."""
        values, first = values_of(self.specification.sample, self.name)
        return pd.array(values).to_numpy(float, na_value=np.nan), first

    def _columns(self, numbers: Floats) -> Floats:
        sample = self.specification.sample
        dtype = values_of(sample, self.name)[0].dtype
        values = (
            pd.Series(numbers).astype(dtype).array if dtype.kind == "b" else numbers
        )
        columns = varying_columns(
            self.specification, with_values(sample, self.name, values)
        )
        return np.array([columns[name] for name in self.lags])


def _lags_of(specification: Specification, term: str) -> dict[str, int]:
    """The columns that a formula's term gives rise to, each with its least lag."""
    plain = replace(specification.sample, formula=None)  # each term is then a variable
    uses = (each.qar_uses(plain) for each in specification.terms)
    return {c: u.lags[term] for each in uses for c, u in each.items() if term in u.lags}
