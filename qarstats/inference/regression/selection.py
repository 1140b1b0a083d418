"""Choose the order and each searched block, for the sample and for every replicate."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from math import log, prod
from typing import NamedTuple

import numpy as np

from qarstats import _checks
from qarstats._typing import Criterion, Floats, Ints
from qarstats.inference.regression import nested
from qarstats.inference.regression.block import BreakBlock, Candidates
from qarstats.inference.regression.design import Batch, Design, Search
from qarstats.inference.regression.regression import Regression, inner
from qarstats.solver import solve

_MEDIAN = np.array([0.5])
_MOST_COMBINED = 20_000_000
"""The most combinations of candidates times their columns and dates. A short series counts
as 2,000 dates, since a batch of its replicates has as many losses."""
_ROUNDS = 3
"""How often dates are chosen given the rest, and the rest given them, at most."""


class Choices(NamedTuple):
    """What each series of a batch has chosen."""

    orders: Ints
    selected: dict[int, Ints]
    """By a block's place, a row for each series."""

    def take(self, members: Ints) -> "Choices":
        selected = {place: each[members] for place, each in self.selected.items()}
        return Choices(self.orders[members], selected)


def criterion(losses: Floats, sizes: Ints | int, nobs: int, name: Criterion) -> Floats:
    """The criterion of fits with ``sizes`` parameters, up to a common constant.

    ``"robust-bic"`` is Schwarz's under Laplace errors (Machado 1993), so its loss
    is a sum of absolute residuals. The others' is a sum of squares.
    """
    price = {"aic": 2.0, "maic": 2.0, "hqic": 2.0 * log(log(nobs))}.get(name, log(nobs))
    power = 2.0 if name == "robust-bic" else 1.0
    return power * nobs * np.log(np.fmax(losses, 1e-300)) + price * sizes


def listed(design: Design) -> dict[int, Floats]:
    """The candidates of each block that has several, by its place."""
    return {
        place: block.options
        for place, block in enumerate(design.blocks)
        if isinstance(block, Candidates) and block.is_searched
    }


def combinations(design: Design, places: list[int]) -> Floats:
    """Each combination of the blocks' candidates, shape (combinations, columns, time)."""
    none, options = np.empty((0, design.length)), listed(design)
    if len(places) > 1:
        counts, widths = zip(*(options[j].shape[:2] for j in places), strict=True)
        _checks.within_limit(
            f"combinations of the searched terms' candidates, at {design.length:,} dates,",
            prod(counts),
            _MOST_COMBINED // (sum(widths) * max(design.length, 2000)),
        )
    combination = product(*(options[place] for place in places))
    return np.array([np.vstack([none, *each]) for each in combination])


def _break_block(design: Design) -> tuple[int, BreakBlock] | None:
    found = ((j, b) for j, b in enumerate(design.blocks) if isinstance(b, BreakBlock))
    return next(found, None)


def losses(
    design: Design,
    search: Search,
    batch: Batch,
    places: list[int],
    dates: Ints | None = None,
) -> Floats:
    """The losses with these blocks' candidates, shape (series, combinations, orders).

    All orders share one sample. A `BreakBlock` is at these ``dates``, or the sample's.
    Its breaks are taken out of the series, so that the lags need no pulses.
    """
    y, common, own = batch.y, [], [np.empty((len(batch.y), 0, design.length))]
    for place, (block, columns) in enumerate(
        zip(design.blocks, batch.columns, strict=True)
    ):
        if isinstance(block, BreakBlock):
            selected = block.own_choices(len(y)) if dates is None else dates
            y = block.smoothed(y, selected)
            own.append(block.columns_at(selected, 1))
        elif block.role in ("covariate", "response"):
            own.append(np.broadcast_to(columns, (len(y), *columns.shape[1:])))
        elif place not in places:
            common.append(columns[0])
    widest, key = design.at_order(search.orders[-1]), tuple(places)
    if key not in widest.shared:
        widest.shared[key] = nested.Common.of(
            widest.rows,
            widest.lags,
            design.has_root,
            np.vstack(common),
            combinations(design, places),
        )
    loss = (
        _absolute_losses if search.criterion == "robust-bic" else nested.squared_losses
    )
    return loss(widest.shared[key], y, np.concatenate(own, axis=1), search.orders)


def _absolute_losses(
    common: nested.Common, y: Floats, own: Floats, orders: range
) -> Floats:
    """As `nested.squared_losses`, with the median regression's absolute residuals."""
    rows, changes = common.rows, np.diff(y, prepend=np.nan)
    lags = changes[:, rows - np.arange(common.lags)[:, None]]
    level = [y[:, None, rows - 1]] if common.has_root else []
    table = np.empty((len(y), common.options.shape[1], len(orders)))
    for each, option in enumerate(common.options.swapaxes(0, 1)):
        deterministic = np.vstack([common.deterministic, option])[:, rows - rows[0]]
        always = [
            np.broadcast_to(deterministic, (len(y), *deterministic.shape)),
            own[..., rows],
            *level,
        ]
        for j, order in enumerate(orders):
            x = np.concatenate([*always, lags[:, 1:order]], axis=1)
            fitted = solve(x, lags[:, 0], _MEDIAN).coefficients @ x
            table[:, each, j] = np.abs(lags[:, 0] - fitted[:, 0]).sum(axis=1)
    return table


def criteria(
    design: Design, search: Search, batch: Batch, dates: Ints | None = None
) -> tuple[Floats, Ints]:
    """Each order's criterion, at the combination that gives it the least sum of squares.

    The modified AIC compares all orders at the combination of Schwarz's choice.
    """
    places, by_schwarz = list(listed(design)), replace(search, criterion="bic")
    table = losses(design, by_schwarz, batch, places, dates)
    combination = table.argmin(axis=1)
    if search.criterion == "robust-bic":
        table = losses(design, search, batch, places, dates)
    least = np.take_along_axis(table, combination[:, None], axis=1)[:, 0]
    sizes = np.array(search.orders) + len(design.offsets)
    nobs = len(design.at_order(search.orders[-1]).rows)
    values = criterion(least, sizes, nobs, search.criterion)
    if search.criterion != "maic" or not design.has_root:
        return values, combination

    best = criterion(least, sizes, nobs, "bic").argmin(axis=1)
    chosen = combination[np.arange(len(best)), best]
    selected = _candidates(design, chosen)
    if (found := _break_block(design)) and found[1].is_searched:
        selected[found[0]] = (
            found[1].own_choices(len(chosen)) if dates is None else dates
        )
    widest = Choices(np.full(len(chosen), search.orders[-1]), selected)
    for members, regression in _grouped(design, batch, widest):
        table = modified_aic(regression)
        values[members] = table[:, search.orders[0] - 1 :] + 2.0 * len(design.offsets)
    return values, np.repeat(chosen[:, None], len(search.orders), axis=1)


def modified_aic(widest: Regression) -> Floats:
    """Ng and Perron's (2001) criterion times n, for each order up to this one.

    It is Akaike's plus twice (α - 1)² Σ y[t-1]² / σ², which is large while lags that are
    left out make the series seem to revert. The level is taken net of the terms by least
    squares (Perron and Qu 2007). The result has the shape (problems, orders).
    """

    def left_out(values: Floats) -> Floats:
        """The sum over the orthonormalised lags that each order lacks, and y[t-1]."""
        return np.cumsum(values[:, : -widest.lags - 1 : -1], axis=1)[:, ::-1]

    level, effects = widest.factors[1][:, :, -1], widest.effects
    squares, products = left_out(level**2), left_out(level * effects)
    slope = products / np.where(squares > 0, squares, np.inf)
    losses = inner(widest.resid, widest.resid)[:, None] + left_out(effects**2)
    losses = np.fmax(losses - slope * products, 1e-300)
    reversion = slope**2 * squares[:, :1] * widest.nobs / losses
    return (
        criterion(losses, np.arange(widest.lags), widest.nobs, "aic") + 2.0 * reversion
    )


def _candidates(design: Design, combination: Ints) -> dict[int, Ints]:
    """What each series' combination holds for each block that lists candidates."""
    options = listed(design)
    if not options:
        return {}
    chosen = np.unravel_index(combination, [len(each) for each in options.values()])
    return {j: pick[:, None] for j, pick in zip(options, chosen, strict=True)}


def _given_dates(
    design: Design, search: Search, batch: Batch, dates: Ints | None
) -> Choices:
    """The order and the candidates that minimise the criterion."""
    if len(search.orders) == 1 and not listed(design):
        return Choices(np.full(len(batch.y), search.orders[0]), {})
    values, combination = criteria(design, search, batch, dates)
    best = values.argmin(axis=1)
    selected = _candidates(design, combination[np.arange(len(best)), best])
    return Choices(np.array(search.orders)[best], selected)


def _dates(
    design: Design, batch: Batch, choices: Choices, place: int, block: BreakBlock
) -> Ints:
    """The dates that a block picks beside the other choices."""
    dates = block.own_choices(len(batch.y))
    for members, regression in _grouped(design, batch.without([place]), choices):
        dates[members] = block.best_dates(regression)
    return dates


def choose(design: Design, search: Search, batch: Batch) -> Choices:
    """Each series' order, candidates and dates.

    Dates are first picked at the least order and without any candidate. Then they and
    the rest are chosen in turn, for as long as a series changes its mind.
    """
    found = _break_block(design)
    if found is None or not found[1].is_searched:
        return _given_dates(design, search, batch, None)
    first = Choices(np.full(len(batch.y), search.orders[0]), {})
    dates = _dates(design, batch.without(listed(design)), first, *found)
    choices = _given_dates(design, search, batch, dates)
    unsettled = np.flatnonzero(
        (choices.orders != first.orders) | bool(choices.selected)
    )
    for _ in range(_ROUNDS - 1):
        if not len(unsettled):
            break
        again = _dates(design, batch.take(unsettled), choices.take(unsettled), *found)
        moved = (again != dates[unsettled]).any(axis=1)
        dates[unsettled] = again
        if len(unsettled := unsettled[moved]):
            new = _given_dates(design, search, batch.take(unsettled), dates[unsettled])
            choices.orders[unsettled] = new.orders
            for place, selected in new.selected.items():
                choices.selected[place][unsettled] = selected
    return Choices(choices.orders, choices.selected | {found[0]: dates})


def _grouped(
    design: Design, batch: Batch, choices: Choices
) -> Iterator[tuple[Ints, Regression]]:
    """The regressions at these choices, in groups that have the same shape."""
    counts = sum((selected >= 0).sum(axis=1) for selected in choices.selected.values())
    shapes = choices.orders + (choices.orders.max() + 1) * counts
    for shape in np.unique(shapes):
        members = np.flatnonzero(shapes == shape)
        at_order = design.at_order(int(choices.orders[members[0]]))
        group = batch.take(members)
        for place, block in enumerate(at_order.blocks):
            if place in choices.selected:
                selected = choices.selected[place][members]
                columns = block.columns_at(selected, at_order.lags)
                group = group.with_block(place, columns, block.columns_at(selected, 0))
            elif isinstance(block, BreakBlock) and not block.is_searched:
                group = group.with_block(place, block.values[None], block.trend[None])
        yield members, at_order.regression(group)


def regressions(design: Design, paths: Floats) -> Iterator[tuple[Ints, Regression]]:
    """Treat simulated paths as the sample was treated; yield who is in each regression."""
    if design.variants is not None:
        for members, variant in design.variants(paths):
            for who, regression in regressions(variant, paths[members]):
                yield members[who], regression
        return
    batch = design.batch(paths)
    if design.search is None:
        yield np.arange(len(paths)), design.regression(batch)
    else:
        yield from _grouped(design, batch, choose(design, design.search, batch))
