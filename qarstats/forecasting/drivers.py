"""What moves a predictive distribution: each variable's contribution, and scenarios.

Both alter some variables in the sample, and compute the regressors again. So they serve
any term: lags, interactions, splines and principal components.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._cached import cached_property
from qarstats._typing import Data, Floats, Ints
from qarstats.core.specification import Specification
from qarstats.core.timing import values_of, variables, with_latest, with_values
from qarstats.data import future
from qarstats.data.sample import Sample
from qarstats.forecasting.equation import Timing, block_on, direct_columns
from qarstats.forecasting.predictor import Predictor
from qarstats.regression.design import Design


def supposing(whole: Specification, scenario: Any) -> tuple[Specification, str]:
    """The specification with the scenario's values at its last date, and those in words."""
    if scenario is None:
        return whole, ""
    if not isinstance(scenario, Mapping | pd.Series):
        raise TypeError(
            'scenario must be a dict of values by variable, such as {"spread": 3.0}; '
            f"got {scenario!r}."
        )
    sample, lags = whole.sample, Timing.of(whole).least_lags
    known, origin, words = _variables(sample), sample.timeline.label(-1), []
    for name, value in scenario.items():
        if name not in known:
            raise ValueError(
                f"The scenario's {name!r} is none of the model's variables, {known}."
            )
        if lags.get(name, 1) > 1:
            raise ValueError(
                f"The model takes {name!r} with a lag of {lags[name]} or more, so its value at "
                f"{origin} cannot move a direct forecast. Add lag({name}) to the model."
            )
        values, first = values_of(sample, name)
        actual = values[first + len(sample.y) - 1]
        if pd.Series(values).dtype.kind == "f":
            value = _checks.number(f"The scenario's {name!r}", value)
            words.append(f"{name} = {value:.4g} instead of {actual:.4g}")
        elif value in set(values):
            words.append(f"{name} = {value} instead of {actual}")
        else:
            raise ValueError(
                f"{name!r} never is {value!r}; it is one of {list(dict.fromkeys(values))}."
            )
        sample = with_latest(sample, {name: value})
    return replace(whole, sample=sample), ", ".join(words)


def _variables(sample: Sample) -> list[str]:
    """All but a formula's column of dates, which is part of the trend."""
    return [name for name in variables(sample) if name != future.time_variable(sample)]


# An equation's design on an altered sample.


def continued(whole: Specification, stop: int, exog: Data) -> Sample:
    """The sample, on to the position before ``stop`` if that lies after it."""
    steps = max(stop - whole.design.length, 0)
    if not steps and exog is None:
        return whole.sample
    return future.extended(whole.sample, steps, whole.design.leads, exog, "exog")


def own_design(whole: Specification, sample: Sample) -> Design:
    whole.require_code("Finding the contributions")
    own = whole.design
    blocks = (
        block_on(term, sample).at_order(own.lags, whole.fitted_rows)
        for term in whole.terms
    )
    return replace(own, y=sample.y, blocks=tuple(blocks))


def later_design(
    whole: Specification, when: Timing, estimated: Design, sample: Sample
) -> Design:
    """That of a direct equation, with a break's pulses only where it was ``estimated``."""
    horizon, average = estimated.equation.horizon, estimated.equation.average
    design = direct_columns(replace(whole, sample=sample), when, horizon, average)
    blocks = (block.at_order(design.lags, estimated.rows) for block in design.blocks)
    return replace(design, blocks=tuple(blocks))


# Contributions.


@dataclass(frozen=True, eq=False)
class Stretch:
    """One equation's forecasts from some origins."""

    predictor: Predictor
    design: Design
    origins: Ints
    sample: Sample
    design_on: Callable[[Sample], Design]
    """It gives the ``design`` on the ``sample``, and another on an altered one."""

    @property
    def targets(self) -> Ints:
        return self.origins + self.design.equation.horizon

    @cached_property
    def middle(self) -> Floats:
        """The mean of the regressors in the estimates, and of the value at the origin."""
        design = self.predictor.series.equation
        return np.r_[
            design.observed.x[0].mean(axis=1), design.y[design.rows - 1].mean()
        ]

    def deviations(self, sample: Sample) -> Floats:
        """Theirs from the `middle`, by origin; 0 for one that has no value on this sample."""
        with np.errstate(all="ignore"):
            design = self.design_on(sample)
            x = np.vstack([design.regressors(self.origins + 1), design.y[self.origins]])
        return np.where(np.isfinite(x), x - self.middle[:, None], 0.0)


@dataclass(frozen=True, eq=False)
class Drivers:
    """The equations behind a distribution's rows, which run from ``first`` to ``stop``."""

    specification: Specification
    stretches: Sequence[Stretch]
    first: int
    stop: int

    def contributions(self, q: float, published: Floats) -> pd.DataFrame:
        """Parts that add up to the ``published`` quantiles."""
        names = [
            f"{name} (variable)" if name in ("baseline", "volatility") else name
            for name in self._means
        ]
        table = np.full((self.stop - self.first, len(names) + 2), np.nan)
        for stretch, moves in zip(self.stretches, self._moves, strict=True):
            rows = stretch.targets - self.first
            table[rows] = self._split(stretch, moves, q, published[rows]).T
        return pd.DataFrame(table, columns=["baseline", *names, "volatility"])

    def _split(
        self, stretch: Stretch, moves: Floats, q: float, published: Floats
    ) -> Floats:
        """Shape (parts, origins). The first of the ``moves`` is the baseline's."""
        predictor, equation = stretch.predictor, stretch.predictor.equation
        slopes = np.c_[equation.centre + equation.spread, np.ones(len(equation.grid))]
        volatility = predictor.volatility(self.specification.design, stretch.origins)
        v, _ = equation.regressor_and_scale(volatility)

        weights = predictor.around(q)
        own = np.vstack(
            [weights @ slopes @ moves, weights @ equation.on_volatility * v]
        )

        # The rest is widening, so it is shared by each part's distance from its mean. Only
        # a trend moves the baseline.
        shifts = moves[:, :-1].copy()
        shifts[0, stretch.design.span("trend").stop :] = 0.0
        distances = np.sum((equation.distance_factor.T @ shifts) ** 2, axis=1)
        follows = predictor.option == "current"
        sizes = np.vstack([stretch.design.width * distances, follows * v**2])
        sizes[0] += sizes.sum(axis=0) == 0.0
        middle = stretch.middle
        own[0] += (
            predictor.law(middle[:-1], 1.0, middle[-1]).table().quantile(np.array(q))
        )
        return own + (published - own.sum(axis=0)) * sizes / sizes.sum(axis=0)

    @cached_property
    def _means(self) -> dict[str, Any]:
        """Each variable's, without excluded dates. Categories have a typical one instead."""
        sample, means = self.specification.whole.sample, {}
        formula, kept = sample.formula, ~self.specification.excluded
        coded = (
            [formula.factors[code].names for code in formula.levels] if formula else []
        )
        for name in _variables(sample):
            values, first = values_of(sample, name)
            seen = pd.Series(values[first : first + len(kept)])[kept].dropna()
            if seen.dtype.kind != "f":
                means[name] = seen.mode().iloc[0]
            elif any(name in names for names in coded):
                means[name] = seen.iloc[(seen - seen.mean()).abs().argmin()]
            else:
                means[name] = seen.mean()
        return means

    @cached_property
    def _moves(self) -> list[Floats]:
        """For each stretch, how far each part moves the regressors: (parts, columns, origins).

        A variable's move is the mean of two: from all at their means, and to all as they
        are. That is its Shapley value if variables interact in pairs at most.
        """
        actual = resting = self.stretches[0].sample
        for name, mean in self._means.items():
            resting = _held(resting, name, mean)
        alone = [with_values(resting, x, values_of(actual, x)[0]) for x in self._means]
        found = []
        for stretch in self.stretches:
            base, now = stretch.deviations(resting), stretch.deviations(actual)
            moves = np.array([stretch.deviations(sample) - base for sample in alone])
            if not np.allclose(base + moves.sum(axis=0), now, rtol=1e-6, atol=0.0):
                held = (_held(actual, *pair) for pair in self._means.items())
                without = np.array([stretch.deviations(sample) for sample in held])
                moves = (moves + now - without) / 2.0
            found.append(np.array([base, *moves]))
        return found


def _held(sample: Sample, name: str, value: Any) -> Sample:
    values = values_of(sample, name)[0].copy()
    values[pd.notna(values)] = value
    return with_values(sample, name, values)
