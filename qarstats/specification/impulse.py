"""What a unit change in one regressor, at one date, does to the regression's columns."""

import re
from dataclasses import dataclass

import numpy as np

from qarstats._typing import Floats
from qarstats.core.specification import Specification
from qarstats.core.timing import timing, values_of, varying_columns, with_values
from qarstats.regression.block import shifted

_MOST_DATES = 200
"""The dates over which a change's effect is averaged, where it depends on the date."""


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
        numeric = {
            *sample.exog_names,
            *(sample.formula.numeric if sample.formula else ()),
        }
        used = dict.fromkeys(variable for lags in uses.values() for variable in lags)
        variables = [
            variable for variable in used if variable in numeric - {sample.name}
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
        values, first = values_of(sample, self.name)
        return shifted(np.asarray(values), self.delay)[first : first + len(sample.y)]

    def moves(self, steps: int) -> dict[str, Floats]:
        """Each column's mean change per unit, from the first `lead` to the last step.

        The variable rises by its typical change, or if it is a dummy, it switches.
        """
        if not self.is_variable:
            return {self.name: np.ones(1)}
        values, first = values_of(self.specification.sample, self.name)
        values, rows = np.asarray(values), self.specification.design.rows
        distinct = np.unique(values[np.isfinite(values)])
        changes = np.full(len(values), np.nanstd(np.diff(values)) or 1.0)
        if len(distinct) == 2:
            changes = distinct.sum() - 2.0 * values
        dates = np.random.default_rng(0).permutation(rows - self.delay)
        dates = dates[dates >= 0][:_MOST_DATES]
        before, moves = self._columns(values), []
        for date in dates:
            change, start = changes[first + date], date - self.lead
            altered = values + change * (np.arange(len(values)) == first + date)
            moved = np.ma.masked_invalid((self._columns(altered) - before) / change)
            if start > 0:  # earlier rows move only with a constant, such as the mean
                moved -= np.ma.median(moved[:, :start], axis=1).filled(0.0)[:, None]
            moves.append(
                shifted(moved.filled(np.nan), -start)[:, : self.lead + steps + 1]
            )
        mean = np.ma.masked_invalid(moves).mean(axis=0).filled(0.0)
        return dict(zip(self.lags, mean, strict=True))

    def _columns(self, values: Floats) -> Floats:
        sample = with_values(self.specification.sample, self.name, values)
        columns = varying_columns(self.specification, sample)
        return np.array([columns[name] for name in self.lags])


def _lags_of(specification: Specification, term: str) -> dict[str, int]:
    """The columns that a formula's term gives rise to, each with its least lag."""
    sample, rows = specification.sample, specification.design.rows
    date, (values, _) = rows[len(rows) // 2], values_of(sample, term)
    raised = values + np.nanstd(values) * (np.arange(len(values)) == date)
    before = varying_columns(specification, sample)
    after = varying_columns(specification, with_values(sample, term, raised))
    moved = {name: np.abs(after[name] - before[name]) > 0.0 for name in before}
    return {name: int(at.argmax() - date) for name, at in moved.items() if at.any()}
