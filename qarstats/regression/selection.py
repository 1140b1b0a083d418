"""Choose the order and each searched block, for the sample and for every replicate.

The sums of squares of all orders and candidates come from one set of cross products, and
no matrix of lags is built. Two lags' product differs from that of the next two only at
the ends of the sample, so a series costs one pass a lag.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from math import log, prod
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qarstats import _checks
from qarstats._typing import Criterion, Floats, Ints
from qarstats.regression.block import BreakBlock, Candidates
from qarstats.regression.design import Batch, Design, Search
from qarstats.regression.regression import Regression, explained, inner
from qarstats.solver import factor, solve

# The sums of squares of all orders and candidates, from one set of cross products.


_RIDGE = 1e-11
"""Lets the factorisation pass columns that are dependent."""
_MOST_LOADINGS = 1_000_000
"""Series are taken a few at a time, so that many candidates need no more numbers at once."""


@dataclass(frozen=True)
class Common:
    """What the regressions of all series share. Columns are zero between the ``rows``."""

    rows: Ints
    lags: int
    """The largest order."""
    has_root: bool
    present: Floats
    """1 at the rows and 0 between them."""
    deterministic: Floats
    """An orthonormal basis of the columns that every candidate has."""
    options: Floats
    """That of what each candidate adds, shape (columns, candidates, dates)."""

    @classmethod
    def of(
        cls,
        rows: Ints,
        lags: int,
        has_root: bool,
        deterministic: Floats,
        options: Floats,
    ) -> "Common":
        """``deterministic`` and ``options``, (candidates, columns, time), cover all dates."""
        dates = slice(rows[0], rows[-1] + 1)
        present = np.zeros(dates.stop - dates.start)
        present[rows - rows[0]] = 1.0
        added = np.empty((options.shape[1], len(options), len(present)))
        for place, option in enumerate(options):
            both = np.vstack([deterministic, option])[None, :, dates]
            (basis,), _ = factor(np.where(present > 0, both, 0.0))
            shared, added[:, place] = np.split(basis, [len(deterministic)])
        return cls(rows, lags, has_root, present, shared, added)

    @property
    def dates(self) -> slice:
        return slice(self.rows[0], self.rows[-1] + 1)


def _dots(left: Floats, right: Floats) -> Floats:
    """Inner products along the last axis. BLAS takes overlapping windows as they are."""
    return (left[..., None, :] @ right[..., None])[..., 0, 0]


def _lag_products(common: Common, changes: Floats, lagged: Floats) -> Floats:
    """Σ Δy[t-i] Δy[t-j] over the rows, shape (series, lags, lags)."""
    rows, size = common.rows, common.lags
    breaks = np.flatnonzero(np.diff(rows) > 1)
    firsts, lasts = rows[np.r_[0, breaks + 1]], rows[np.r_[breaks, -1]]
    # One lag further back, each run of rows gains the date before it and loses its last.
    ends = changes[:, np.r_[firsts - 1, lasts] - np.arange(size - 1)[:, None]]
    steps = (ends * np.repeat([1.0, -1.0], len(firsts))) @ ends.swapaxes(1, 2)
    products = np.empty((len(changes), size, size))
    first = _dots(lagged, (lagged[:, 0] * common.present)[:, None])
    products[:, 0], products[:, :, 0] = first, first
    for lag in range(1, size):
        np.add(products[:, lag - 1, :-1], steps[:, lag - 1], out=products[:, lag, 1:])
    return products


def _loadings(lagged: Floats, basis: Floats) -> Floats:
    """Each lag's inner products with a basis, shape (series, lags, basis)."""
    return (lagged.swapaxes(0, 1) @ basis.T).swapaxes(0, 1)


def _net_of(basis: Floats, columns: Floats) -> Floats:
    flat = columns.reshape(-1, basis.shape[1])
    return (flat - np.dot(flat @ basis.T, basis)).reshape(columns.shape)


def _cross_products(common: Common, y: Floats, own: Floats) -> tuple[Floats, Floats]:
    """Net of the deterministic columns: the products of ``own``, y[t-1] and the lags of Δy from 0
    on with each other, and with the candidates' columns.
    """
    dates, present = common.dates, common.present
    changes = np.diff(y, prepend=np.nan)
    changes -= changes[:, common.rows].mean(axis=1, keepdims=True)
    changes[~np.isfinite(changes)] = 0.0
    windows = sliding_window_view(changes, len(present), axis=1)
    lagged = windows[:, dates.start - common.lags + 1 : dates.start + 1][:, ::-1]

    columns = own[..., dates]
    if common.has_root:
        level = y[:, dates.start - 1 : dates.stop - 1]
        columns = np.concatenate([columns, (level - level[:, :1])[:, None]], axis=1)
    # A series with a column that is not finite will have no statistic anyway.
    columns = np.where((present > 0) & np.isfinite(columns), columns, 0.0)
    whole, columns = _dots(columns, columns), _net_of(common.deterministic, columns)
    # Of a break before these rows, only rounding errors are left.
    columns[_dots(columns, columns) < 1e-24 * whole] = 0.0

    raw, on_deterministic = (
        _lag_products(common, changes, lagged),
        _loadings(lagged, common.deterministic),
    )
    among_lags = raw - on_deterministic @ on_deterministic.swapaxes(1, 2)
    least = np.einsum("bii->bi", among_lags).min(axis=1)
    if (least < 1e-3 * np.einsum("bii->bi", raw).max(axis=1)).any():
        # Large seasons, or an explosive end, would cancel too many digits.
        lagged = _net_of(common.deterministic, lagged * present)
        among_lags = lagged @ lagged.swapaxes(1, 2)
    across = _dots(columns[:, :, None], lagged[:, None])
    products = np.block(
        [
            [columns @ columns.swapaxes(1, 2), across],
            [across.swapaxes(1, 2), among_lags],
        ]
    )
    options = common.options.reshape(-1, len(present))
    loadings = [_loadings(columns, options), _loadings(lagged, options)]
    return products, np.concatenate(loadings, axis=1)


def squared_losses(common: Common, y: Floats, own: Floats, orders: range) -> Floats:
    """The sums of squared residuals, shape (series, candidates, orders).

    ``own`` holds each series' further columns, shape (series, columns, time).
    """
    size = (own.shape[1] + common.lags + 1) * common.options[..., 0].size
    step = max(_MOST_LOADINGS // max(size, 1), 1)
    parts = (slice(first, first + step) for first in range(0, len(y), step))
    return np.concatenate([_losses(common, y[b], own[b], orders) for b in parts])


def _losses(common: Common, y: Floats, own: Floats, orders: range) -> Floats:
    """With Δy last, the last row of the Cholesky factor holds what each column explains."""
    products, loadings = _cross_products(common, y, own)
    always = own.shape[1] + common.has_root
    order = np.r_[:always, always + 1 : products.shape[1], always]
    products = products[:, order[:, None], order]
    lengths = np.sqrt(np.maximum(np.einsum("bii->bi", products), 0.0))
    lengths[lengths == 0] = 1.0
    products /= lengths[:, :, None] * lengths[:, None]
    triangle = np.linalg.cholesky(products + _RIDGE * np.eye(len(order)))
    effects = triangle[:, -1] * lengths[:, -1:]
    # For each order, which of the orthonormalised columns it leaves out.
    left_out = 1.0 * (np.arange(len(order)) >= always + np.array(orders)[:, None] - 1)
    losses = (effects**2 @ left_out.T - _RIDGE * lengths[:, -1:] ** 2)[:, None]
    if not len(common.options):
        return losses

    # A candidate's columns, and the residuals, are net of the columns that an order has.
    shares = np.linalg.solve(triangle, loadings[:, order] / lengths[..., None])
    parts = np.split(shares, len(common.options), axis=2)
    cross = [(left_out * effects[:, None]) @ part for part in parts]
    gram = [
        [(i == j) - (1.0 - left_out) @ (parts[i] * parts[j]) for j in range(i + 1)]
        for i in range(len(parts))
    ]
    return losses - explained(gram, cross).swapaxes(1, 2)


# The choices.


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
        widest.shared[key] = Common.of(
            widest.rows,
            widest.lags,
            design.has_root,
            np.vstack(common),
            combinations(design, places),
        )
    loss = _absolute_losses if search.criterion == "robust-bic" else squared_losses
    return loss(widest.shared[key], y, np.concatenate(own, axis=1), search.orders)


def _absolute_losses(common: Common, y: Floats, own: Floats, orders: range) -> Floats:
    """As `squared_losses`, with the median regression's absolute residuals."""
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
