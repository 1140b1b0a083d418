"""Make a forecast at each of many origins, from the data that were known there.

`Rebuilding` builds the model anew at each origin, as its user would have. Where that can
only choose the order again, `Sliding` gives the same forecasts from one set of columns.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from itertools import compress

import numpy as np

from qarstats._typing import Bools, Criterion, Floats, Ints
from qarstats._warnings import held_warnings, warn
from qarstats.bootstrap.engine import Resampling
from qarstats.core.estimates import Estimates, solve_at
from qarstats.core.fit import Fit, Model
from qarstats.core.identification import SPARE_ROWS
from qarstats.core.specification import Specification
from qarstats.forecasting import iterated
from qarstats.forecasting.equation import Timing, direct_design, predicted
from qarstats.regression.block import BreakBlock
from qarstats.regression.design import ROLES, Design
from qarstats.regression.selection import criterion
from qarstats.solver import solve_windows

# Direct forecasts from many origins, when each fit takes a stretch of one design's
# rows.


CRITERIA = ("aic", "bic", "hqic")
"""Those that need only each order's sum of squares."""


@dataclass(frozen=True, eq=False)
class Windows:
    """For each origin, the dates that its fit may use."""

    origins: Ints
    fitted_at: Ints
    """The origin at which the fit was made, and so the last date that it knows."""
    starts: Ints
    """The first value of the response that it has."""
    reach: int
    """How many dates after that the terms' columns begin."""

    def take(self, members: Ints) -> "Windows":
        origins, fitted_at = self.origins[members], self.fitted_at[members]
        return Windows(origins, fitted_at, self.starts[members], self.reach)

    def rows(self, design: Design) -> tuple[Ints, Ints, Ints]:
        """The rows that any window has, and where each one's start and stop among them."""
        first = np.maximum(self.starts + max(self.reach, design.lags), design.rows[0])
        stop = self.fitted_at + 2 - design.equation.horizon
        return np.arange(first[0], stop[-1]), first - first[0], stop - first[0]


def _columns(design: Design, rows: Ints) -> tuple[Floats, Floats]:
    """The regressors and the response at some of the design's rows."""
    regression, places = design.observed, rows - design.rows[0]
    return regression.x[0][:, places], regression.response[0][places]


def chosen_orders(widest: Design, windows: Windows, name: Criterion) -> Ints:
    """The order up to the ``widest`` design's that each window chooses.

    A window's cross products are the last one's, with a row more and perhaps one less.
    With Δy last, the last row of their Cholesky factor holds what each lag explains.
    """
    rows, starts, stops = windows.rows(widest)
    x, change = _columns(widest, rows)
    always = len(x) - widest.lags
    z = np.vstack([x[:always], x[-1], x[always:-1], change]).T
    z[:, 1:] -= z[: stops[0], 1:].mean(axis=0)  # the first column is the constant
    products, table = np.zeros((z.shape[1], z.shape[1])), []
    for start, stop, last_start, last_stop in zip(
        starts, stops, np.r_[0, starts], np.r_[0, stops], strict=False
    ):
        gained, lost = z[last_stop:stop], z[last_start:start]
        products = products + gained.T @ gained - lost.T @ lost
        table.append(products)
    lengths = np.sqrt(np.maximum(np.einsum("wii->wi", table), 1e-300))
    scaled = np.array(table) / lengths[:, :, None] / lengths[:, None]
    effects = np.linalg.cholesky(scaled + 1e-10 * np.eye(z.shape[1]))[:, -1]
    losses = np.cumsum(effects[:, ::-1] ** 2, axis=1)[:, widest.lags - 1 :: -1]
    orders = np.arange(1, widest.lags + 1)
    values = [
        criterion(each, orders, nobs, name)
        for each, nobs in zip(losses, stops - starts, strict=True)
    ]
    return orders[np.argmin(values, axis=1)]


def window_forecasts(
    design: Design, windows: Windows, quantiles: Floats
) -> tuple[Floats, Bools]:
    """The fitted quantiles by origin, and which columns every window identifies."""
    _, refits, fit_of = np.unique(
        windows.fitted_at, return_index=True, return_inverse=True
    )
    rows, starts, stops = windows.take(refits).rows(design)
    fits = solve_windows(*_columns(design, rows), quantiles, starts, stops)
    x = design.regressors(windows.origins + 1).T
    changes = (fits.coefficients[fit_of] * x[:, None]).sum(axis=2)
    return design.y[windows.origins, None] + changes, np.logical_and.reduce(
        fits.identified
    )


# Make a forecast at each of many origins, from the data that were known there.


@dataclass(frozen=True, eq=False)
class Scheme:
    """What is forecast, and from which data. Dates are positions in the whole sample."""

    quantiles: Floats
    steps: int
    is_direct: bool
    average: bool
    window: int | None
    refit_every: int
    first_date: int
    """Where the data begin, which for a formula may be before the sample."""

    def start_at(self, origin: int) -> int:
        """The first date that a fit at this origin sees."""
        return self.first_date if self.window is None else origin + 1 - self.window


@dataclass(frozen=True)
class _Kept:
    """The choices and estimates of the last refit, whose data began at ``start``."""

    start: int
    specification: Specification
    estimates: Estimates


@dataclass(frozen=True, eq=False)
class Rebuilding:
    """The model's constructor, on each origin's data."""

    model: Model
    fit: Fit
    scheme: Scheme
    timings: dict[tuple[str, ...], Timing]
    """By the regressors' names. Finding one takes longer than a fit."""
    reps: int | None
    seed: int
    batch = 20

    def __call__(self, origins: Ints) -> Floats:
        values = np.full((len(origins), len(self.scheme.quantiles)), np.nan)
        sample = self.fit.specification.sample
        for first in range(0, len(origins), self.scheme.refit_every):
            kept = None
            for j in range(first, min(first + self.scheme.refit_every, len(origins))):
                if np.isnan(sample.y[origins[j]]):
                    continue
                try:
                    kept, values[j] = self._at(int(origins[j]), kept)
                except ValueError as error:
                    raise self._failure(int(origins[j]), error) from None
        return values

    def specification(self, origin: int) -> Specification:
        """The model with every choice made at this origin."""
        try:
            return self.model.on_dates(self.scheme.start_at(origin), origin + 1, None)
        except ValueError as error:
            raise self._failure(origin, error) from None

    def _failure(self, origin: int, error: ValueError) -> ValueError:
        date = self.fit.specification.sample.timeline.label(origin)
        more = "a later start" if self.scheme.window is None else "a longer window"
        return ValueError(
            f"No forecast can be made from the data up to {date}. {error} If they are "
            f"too few, give the backtest {more}."
        )

    def _at(self, origin: int, kept: _Kept | None) -> tuple[_Kept | None, Floats]:
        """The forecast, and what the next origins may keep."""
        known = self._continued(kept, origin) if kept else None
        if known is None:
            start, kept = self.scheme.start_at(origin), None
            known = self.model.on_dates(start, origin + 1, None)
        dates = self.fit.specification.sample.timeline.index
        if known.sample.timeline.index[-1] != dates[origin]:  # a regressor is missing
            return kept, np.full(len(self.scheme.quantiles), np.nan)
        equation = replace(known, design=self.design(known))
        if kept is None:
            kept = _Kept(start, known, self._estimates(equation))
        elif equation.parameters.names != kept.estimates.specification.parameters.names:
            return self._at(origin, None)  # the first rows after a break have come in
        if self.scheme.is_direct:
            last = known.design.length - 1
            return kept, predicted(equation.design, kept.estimates.coefficients, last)
        return kept, self._iterated(Fit.of(known, kept.estimates))

    def _continued(self, kept: _Kept, origin: int) -> Specification | None:
        """The last refit's choices on the data since, unless those hold a new category."""
        try:
            return self.model.on_dates(kept.start, origin + 1, kept.specification)
        except ValueError:
            return None

    def design(self, known: Specification) -> Design:
        """That of the equation which is estimated."""
        if not self.scheme.is_direct:
            return known.design
        if (key := regressors_of(known)) not in self.timings:
            self.timings[key] = Timing.of(known)
        scheme = self.scheme
        return direct_design(known, self.timings[key], scheme.steps, scheme.average)

    def _estimates(self, equation: Specification) -> Estimates:
        design, own = equation.design, self.fit.estimates
        _warn_of_left_out(design, np.diag(design.observed.factors[1][0]) > 0)
        return solve_at(equation, own.quantiles, own.scalar, own.rule, own.cov_type)[0]

    def _iterated(self, fit: Fit) -> Floats:
        steps, known = self.scheme.steps, fit.specification
        memory = max(known.design.lags, _reach(known.design))
        if known.sample.variables.iloc[-memory:].isna().any(axis=None):
            return np.full(len(fit.quantiles), np.nan)
        design, first = known.extended(steps, None, "exog"), known.design.length
        options = self.reps, self.seed, self.scheme.average
        return iterated.ahead(fit, design, first, first + steps, *options)[:, -1]


def _warn_of_left_out(design: Design, identified: Bools) -> None:
    blocks = design.having(*ROLES)
    names = [
        "a break" if isinstance(block, BreakBlock) else name
        for block in blocks
        for name in block.names
    ]
    for name in compress(names, ~identified):
        warn(
            f"At some origins the data cannot estimate {name}, which is left out there."
        )


def regressors_of(specification: Specification) -> tuple[str, ...]:
    """The columns whose timing is not that of a trend."""
    return tuple(specification.design.names("fixed", "covariate", "response"))


@dataclass(frozen=True, eq=False)
class Sliding:
    """Stretches of the whole sample's rows."""

    whole: Specification
    direct: Design
    scheme: Scheme
    example: Specification
    """The model at the last origin, which shows what a window loses at its start."""
    example_reach: int
    """The first row that its direct equation could have."""
    batch = 250

    def __call__(self, origins: Ints) -> Floats:
        scheme, own = self.scheme, self.whole.design
        fitted_at = origins - (origins - origins[0]) % scheme.refit_every
        starts = np.zeros_like(origins)
        if scheme.window is not None:
            starts = fitted_at + 1 - self.example.design.length
        spans = Windows(origins, fitted_at, starts, _reach(self.example.design))
        orders = np.full(len(origins), own.lags)
        if isinstance(name := self.whole.options.lags, str):
            orders = self._highest_orders(fitted_at)
            for most, group in _groups(orders):
                widest = own.at_order(most)
                orders[group] = chosen_orders(widest, spans.take(group), name)
        spans = replace(spans, reach=self.example_reach)
        values = np.empty((len(origins), len(scheme.quantiles)))
        for order, group in _groups(orders):
            design = self.direct.at_order(order)
            values[group], identified = window_forecasts(
                design, spans.take(group), scheme.quantiles
            )
            _warn_of_left_out(design, identified)
        return values

    def _highest_orders(self, origins: Ints) -> Ints:
        """How far each origin's search goes. That never falls as the sample grows."""
        if self.scheme.window is not None:
            return np.full(len(origins), _highest_order(self.example))

        @cache
        def at(origin: int) -> int:
            design = _up_to(self.whole.design, origin)
            return _highest_order(replace(self.whole, design=design))

        def between(part: Ints) -> Ints:
            if at(part[0]) == at(part[-1]):
                return np.full(len(part), at(part[0]))
            return np.concatenate([between(half) for half in np.array_split(part, 2)])

        return between(origins)


def _groups(orders: Ints) -> list[tuple[int, Ints]]:
    return [(int(each), np.flatnonzero(orders == each)) for each in np.unique(orders)]


def _reach(design: Design) -> int:
    return int(design.at_order(1).rows[0])


def _highest_order(specification: Specification) -> int:
    design, name = specification.design, specification.sample.name
    return specification.options.search(design, name).orders[-1]


def _up_to(design: Design, date: int) -> Design:
    known = slice(date + 1)
    blocks = tuple(replace(b, values=b.values[:, known]) for b in design.blocks)
    return replace(
        design, y=design.y[known], blocks=blocks, allowed=design.allowed[known]
    )


def _has_local_columns(model: Model, whole: Specification) -> bool:
    """Whether a stretch of the data would have the same columns, and no other choice."""
    sample, design, lags = whole.sample, whole.design, whole.options.lags
    return (
        type(model).__module__.startswith("qarstats.")
        and (sample.formula is None or sample.formula.is_local)
        and (not isinstance(lags, str) or lags in CRITERIA)
        and design.has_root
        and not design.leads
        and design.rows[0] + len(design.rows) == design.length
    )


def _sliding(rebuilding: Rebuilding, origins: Ints) -> Sliding | None:
    """The faster way, if it gives the same forecasts."""
    scheme, whole = rebuilding.scheme, rebuilding.fit.specification
    if not scheme.is_direct or not _has_local_columns(rebuilding.model, whole):
        return None
    first, last = (rebuilding.specification(int(origins[j])) for j in (0, -1))
    if not all(term.qar_is_local for term in first.terms):
        return None
    widest = first.design.at_order(_highest_order(first))
    delays = rebuilding.timings[regressors_of(whole)].delays.values()
    rows = len(widest.rows) + 1 - scheme.steps - max(delays, default=0)
    if rows < widest.width + SPARE_ROWS:
        return None
    shapes = {(each.design.length, _reach(each.design)) for each in (first, last)}
    if scheme.window is not None and len(shapes) > 1:
        return None
    direct = rebuilding.design(whole)
    if direct.rows[0] + len(direct.rows) + scheme.steps - 1 != whole.design.length:
        return None
    return Sliding(whole, direct, scheme, last, _reach(rebuilding.design(last)))


def _quietly(work: Callable[[Ints], Floats], origins: Ints) -> tuple[Floats, list[str]]:
    with held_warnings() as messages:
        return work(origins), messages


def forecasts(rebuilding: Rebuilding, origins: Ints, resampling: Resampling) -> Floats:
    """The quantiles from each origin; NaN where what it needs is missing.

    Warnings that differ only in their numbers are given once.
    """
    with held_warnings():
        work = _sliding(rebuilding, origins) or rebuilding
    every = rebuilding.scheme.refit_every
    size = -(-work.batch // every) * every
    tasks = [(work, origins[j : j + size]) for j in range(0, len(origins), size)]
    parts: list[Floats] = []
    messages: dict[str, str] = {}
    with resampling.bar(len(origins), "origin") as bar:
        for values, held in resampling.map(_quietly, tasks):
            parts.append(values)
            messages |= {re.sub(r"\b[\d.]+", "", each): each for each in held}
            bar.update(len(values))
    for message in messages.values():
        warn(message)
    return iterated.rearranged(rebuilding.scheme.quantiles, np.vstack(parts).T)
