"""Make a forecast at each of many origins, from the data that were known there."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol

import numpy as np

from qarstats._typing import Floats, Ints
from qarstats._warnings import held_warnings, warn
from qarstats.bootstrap.engine import Resampling, in_order
from qarstats.core.estimates import Estimates, dense_grid
from qarstats.core.fit import Fit
from qarstats.forecasting import iterated
from qarstats.forecasting.backtest.rebuilding import (
    Known,
    Rebuilding,
    ends_with_gap,
    warn_of_left_out,
)
from qarstats.forecasting.backtest.schedule import Schedule
from qarstats.forecasting.backtest.sliding import Sliding
from qarstats.forecasting.blend import Series, VolatilityOption
from qarstats.forecasting.equation import Target, predicted
from qarstats.forecasting.predictor import Predictor, pooled_predictors
from qarstats.forecasting.smoothing import Law
from qarstats.solver import solve_pooled

_ONE_BY_ONE, _AT_ONCE = 20, 250
"""The origins that a worker takes at a time."""


class Forecaster(Protocol):
    """It estimates at a refit, and forecasts from there and from the next origins."""

    def estimates(self, knowns: list[Known]) -> list[Any]:
        """Those of one series, or of several that share their slopes."""

    def forecast(self, estimates: Any, known: Known) -> Any: ...


def _coefficients(knowns: list[Known], quantiles: Floats) -> list[Floats]:
    parts = [known.equation.observed for known in knowns]
    xs, ys = [part.x[0] for part in parts], [part.response[0] for part in parts]
    return list(solve_pooled(xs, ys, quantiles))


@dataclass(frozen=True, eq=False)
class Direct:
    """The fitted quantiles of the direct equation."""

    quantiles: Floats

    def estimates(self, knowns: list[Known]) -> list[Floats]:
        return _coefficients(knowns, self.quantiles)

    def forecast(self, estimates: Floats, known: Known) -> Floats:
        return predicted(known.ahead, estimates, known.origin)


@dataclass(frozen=True, eq=False)
class Iterated:
    """The quantiles of simulated paths of the model, which is fitted ``like`` the user's."""

    like: Estimates
    target: Target
    reps: int | None
    seed: int

    def estimates(self, knowns: list[Known]) -> list[Estimates]:
        grid, found = dense_grid(sum(len(k.equation.rows) for k in knowns)), []
        fitted, dense = (_coefficients(knowns, q) for q in (self.like.quantiles, grid))
        for known, own, process in zip(knowns, fitted, dense, strict=True):
            found.append(
                replace(self.like, source=known.specification, coefficients=own)
            )
            vars(found[-1])["dense"] = grid, process
        return found

    def forecast(self, estimates: Estimates, known: Known) -> Floats:
        assert known.specification is not None
        fit, first = Fit.of(known.specification, estimates).whole, known.origin + 1
        options = first + self.target.steps, self.reps, self.seed, self.target.average
        return iterated.ahead(fit, known.ahead, first, *options)[:, -1]


@dataclass(frozen=True, eq=False)
class Predictive:
    """The law of `get_forecast`."""

    target: Target
    is_direct: bool
    volatility: VolatilityOption
    reps: int | None
    seed: int

    def estimates(self, knowns: list[Known]) -> list[Predictor]:
        ages = [known.origin - known.equation.rows[-1] for known in knowns]
        pairs = zip(knowns, ages, strict=True)
        series = [Series(k.own, k.equation, age - min(ages)) for k, age in pairs]
        return pooled_predictors(series, self.volatility)

    def forecast(self, estimates: Predictor, known: Known) -> Law | None:
        if self.is_direct:
            return estimates.direct(known.own, known.ahead, known.origin)
        options = self.target.steps, self.target.average, self.reps, self.seed
        return estimates.iterated(known.own, known.ahead, known.origin, *options)


def forecaster_for(
    schedule: Schedule,
    like: Estimates,
    volatility: VolatilityOption | None,
    reps: int | None,
    seed: int,
) -> Forecaster:
    """With a ``volatility``, it gives whole distributions."""
    if volatility:
        return Predictive(schedule.target, schedule.is_direct, volatility, reps, seed)
    if schedule.is_direct:
        return Direct(like.quantiles)
    return Iterated(like, schedule.target, reps, seed)


def quantiles_of(found: Sequence[Any], q: Floats) -> Floats:
    """By origin, from a forecaster's laws or quantiles; NaN where it has none."""
    values = np.full((len(found), len(q)), np.nan)
    for row, each in enumerate(found):
        if each is not None:
            values[row] = each.table().quantile(q) if isinstance(each, Law) else each
    return iterated.rearranged(q, values.T).T


def _one_by_one(
    rebuilding: Rebuilding,
    sliding: Sliding | None,
    forecaster: Forecaster,
    origins: Ints,
) -> list[Any]:
    walk, estimates = (sliding or rebuilding).walk(origins), None

    def at(origin: int) -> Any:
        nonlocal estimates
        if (known := next(walk)) is None:
            return None
        if known.is_refit:
            triangle = known.equation.observed.factors[1][0]
            warn_of_left_out(known.equation, np.diag(triangle) > 0)
            (estimates,) = forecaster.estimates([known])
        try:
            return forecaster.forecast(estimates, known)
        except ValueError as error:
            if known.specification and ends_with_gap(known.specification.whole):
                return None
            raise rebuilding.failure(origin, error) from None

    # As tasks of their own, so that a worker stops at the next origin after Ctrl-C.
    return list(in_order(at, [(origin,) for origin in origins.tolist()], 1))


def _quietly(work: Callable[[Ints], list], origins: Ints) -> tuple[list, list[str]]:
    with held_warnings() as messages:
        return work(origins), messages


def forecasts(
    rebuilding: Rebuilding, forecaster: Forecaster, resampling: Resampling
) -> list[Any]:
    """That from each origin; None or NaN where what it needs is missing."""
    with held_warnings():
        sliding = None if isinstance(forecaster, Iterated) else Sliding.of(rebuilding)
    work: Callable[[Ints], list]
    if type(sliding) is Sliding and isinstance(forecaster, Direct):
        work, size = partial(sliding.quantiles, forecaster.quantiles), _AT_ONCE
    else:
        work, size = partial(_one_by_one, rebuilding, sliding, forecaster), _ONE_BY_ONE
    return in_batches(work, rebuilding.schedule, resampling, size)


def in_batches(
    work: Callable[[Ints], list],
    schedule: Schedule,
    resampling: Resampling,
    size: int = _ONE_BY_ONE,
) -> list[Any]:
    """Share out the origins. Warnings that differ only in their numbers are given once."""
    found, messages = [], dict[str, str]()
    tasks = [(work, origins) for origins in schedule.batches(size)]
    with resampling.bar(len(schedule.origins), "origin") as bar:
        for part, held in resampling.map(_quietly, tasks):
            found += part
            messages |= {re.sub(r"\b[\d.]+", "", each): each for each in held}
            bar.update(len(part))
    for message in messages.values():
        warn(message)
    return found
