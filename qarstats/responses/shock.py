"""What a unit change in the series, or in one regressor, does to the regression's columns.

How each column of the regression moves after a unit change in the series.

With these weights any model is an autoregression. For a column that is linear in the
series they are exact. For any other they are those that reproduce its simulated response.
"""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.signal import fftconvolve, lfilter

from qarstats._typing import Bools, Floats
from qarstats.core.specification import Specification
from qarstats.core.timing import timing, values_of, varying_columns, with_values
from qarstats.regression.block import Computed, shifted
from qarstats.regression.design import Design
from qarstats.regression.regression import to_levels

# What a unit change in one regressor, at one date, does to the regression's columns.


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
    plain = replace(specification.sample, formula=None)  # each term is then a variable
    uses = (each.qar_uses(plain) for each in specification.terms)
    return {c: u.lags[term] for each in uses for c, u in each.items() if term in u.lags}


# How each column of the regression moves after a unit change in the series.


_SIMULATED_STEPS = 32
"""Later, a nonlinear column keeps its effect. The time taken grows with the square."""


class TermWeights(NamedTuple):
    """Of the columns that terms compute from the response."""

    values: Floats
    """Shape (columns, lags), from the first lag on."""
    simulated: Bools

    @property
    def sums(self) -> tuple[float, ...]:
        """What `Design.level_weights` would be, were it to cover every column."""
        return tuple(self.values.sum(axis=1).round(9).tolist())


def lag_weights(design: Design, terms: Floats) -> Floats:
    """The weights of all columns, shape (columns, lags), given those of the ``terms``."""
    own = design.span("response")
    weights = np.zeros((design.width, max(design.lags, terms.shape[1])))
    weights[own, : terms.shape[1]] = terms
    weights[own, 0] -= design.level_weights or 0.0
    lags = to_levels(design.lags).T
    weights[own.stop :, : design.lags] = lags[: design.width - own.stop]
    return weights


def slopes_of(coefficients: Floats, weights: Floats) -> Floats:
    """The autoregression of y that each row of coefficients in Δy amounts to."""
    slopes = coefficients @ weights
    slopes[:, 0] += 1.0
    return slopes


def term_weights(design: Design, coefficients: Floats) -> TermWeights:
    """Find the weights by altering the series; a simulation uses these coefficients."""
    if not design.names("response"):
        return TermWeights(np.zeros((0, 1)), np.zeros(0, bool))
    shock = float(design.observed.resid.std())
    weights, linear = _if_linear(design, shock)
    if not linear.all():
        simulated = _simulated(design, coefficients, shock)
        weights[~linear] = 0.0
        weights[~linear, : simulated.shape[1]] = simulated[~linear]
    reach = np.flatnonzero(np.abs(weights).max(axis=0) > 1e-9).max(initial=0)
    return TermWeights(weights[:, : reach + 1], ~linear)


def _change(design: Design, y: Floats) -> Floats:
    """How far the terms' columns move if the series is ``y``."""
    blocks = [b for b in design.having("response") if isinstance(b, Computed)]
    return np.vstack([block.compute(y) - block.values for block in blocks])


def _if_linear(design: Design, shock: float) -> tuple[Floats, Bools]:
    """What one raised value does to later rows, and which columns are linear.

    They must be declared so. The weights must also predict what raising all later values
    does, which a mean of the whole sample prevents.
    """
    dates = np.arange(design.length)
    date = design.rows[len(design.rows) // 3]
    weights = _change(design, design.y + shock * (dates == date))[:, date + 1 :] / shock
    weights = np.nan_to_num(weights)
    many = shock * (2.0 + np.sin(dates)) * (dates >= date)
    actual = _change(design, design.y + many)[:, date + 1 :]
    predicted = fftconvolve(weights, many[None, date:], axes=1)[:, : actual.shape[1]]
    blocks = [b for b in design.having("response") if isinstance(b, Computed)]
    declared = np.isin(design.names("response"), [x for b in blocks for x in b.linear])
    return weights, declared & ~(np.abs(actual - predicted) > 1e-4 * shock).any(axis=1)


def _simulated(design: Design, coefficients: Floats, shock: float) -> Floats:
    """The weights that give the mean response of Koop, Pesaran and Potter (1996).

    Each date of the sample in turn gets the ``shock`` on top of its own, and the sample's
    later shocks follow. One altered series holds many such episodes, far apart.
    """
    rows, own = design.rows, design.span("response")
    steps = min(max(_SIMULATED_STEPS, 2 * int(rows[0])), len(rows) // 2)
    origins, spacing = rows[rows + steps < design.length], 2 * steps + 1
    no_terms = lag_weights(design, np.zeros((own.stop - own.start, steps)))
    slopes = slopes_of(coefficients[None], no_terms)[0, :steps]
    moves = np.full((len(origins), own.stop - own.start, steps), np.nan)
    for offset in np.unique(origins % spacing):
        members = origins % spacing == offset
        y, response = design.y.copy(), np.full((1, members.sum()), shock)
        for step in range(steps):
            dates = origins[members] + step
            y[dates] += np.nan_to_num(response[0])
            moves[members, :, step] = (move := _change(design, y)[:, dates + 1]).T
            latest = slopes[: step + 1] @ response + coefficients[own] @ move
            response = np.vstack([latest, response])
    known = np.isfinite(moves).all(axis=1, keepdims=True)
    known = np.logical_and.accumulate(known, axis=2)
    known = known[..., : known.any(axis=0).sum()]
    mean = moves[..., : known.shape[2]].mean(axis=0, where=known) / shock
    response = lfilter([1.0], np.r_[1.0, -slopes], np.r_[1.0, coefficients[own] @ mean])
    return lfilter([1.0], response, mean)
