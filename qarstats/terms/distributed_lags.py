"""The regressors of an error-correction equation, and the choice of their orders."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from qarstats._cached import cached_property
from qarstats._typing import Bools, Criterion, Floats, Ints
from qarstats.regression.block import Block, shifted
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression, least_squares
from qarstats.regression.selection import criterion
from qarstats.regression.volatility import scale_path

_RIDGE = 1e-11
"""Lets the factorisation pass columns that are dependent."""


class OrderSearch(NamedTuple):
    """How the regressors' orders are chosen."""

    criteria: tuple[Criterion | None, ...]
    """None for a regressor whose order is given."""
    most: int
    own: range
    """The orders of y that they are compared at."""
    levels: bool = True
    """Whether the equations that are compared have x[t-1] and y[t-1]."""


def longest_order(design: Design) -> int:
    """Schwert's (1989) 12 (n/100)^¼, and at most 24, as for the order of y."""
    return min(int(12 * (design.length / 100) ** 0.25), 24)


def terms_of(orders: tuple[int, ...]) -> list[tuple[int, int]]:
    """Each column of Δx as (regressor, lag)."""
    return [(j, lag) for j, order in enumerate(orders) for lag in range(order)]


def names_of(regressors: tuple[str, ...], orders: tuple[int, ...]) -> tuple[str, ...]:
    """The columns' names, as in statsmodels' ``UECM``."""
    changes = (f"D.{regressors[j]}.L{lag}" for j, lag in terms_of(orders))
    return (*(f"{name}.L1" for name in regressors), *changes)


def columns_of(x: Floats, orders: tuple[int, ...]) -> Floats:
    """Every x[t-1], and then each Δx from lag 0; ``x`` is (..., regressors, time)."""
    count, length = x.shape[-2:]
    columns = np.full((*x.shape[:-2], count + sum(orders), length), np.nan)
    columns[..., :count, :], changes = shifted(x, 1), np.diff(x)
    for column, (j, lag) in enumerate(terms_of(orders), count):
        columns[..., column, lag + 1 :] = changes[..., j, : max(length - lag - 1, 0)]
    return columns


@dataclass(frozen=True, eq=False)
class DistributedLags(Block):
    """The columns of Cho, Kim and Shin's (2015) error-correction form that hold x."""

    observed: Floats
    """The regressors' levels."""
    regressors: tuple[str, ...]
    orders: tuple[int, ...]
    search: OrderSearch | None = None

    @property
    def series(self) -> Floats:
        return self.observed

    @property
    def integrated(self) -> tuple[bool, ...]:
        return (True,) * len(self.observed)

    @property
    def offsets(self) -> tuple[int, ...]:
        return (1,) * len(self.orders) + tuple(lag for _, lag in terms_of(self.orders))

    def at(self, y: Floats, series: Floats) -> Floats:
        return columns_of(series, self.orders)

    def at_orders(self, orders: tuple[int, ...]) -> Self:
        return replace(
            self,
            names=names_of(self.regressors, orders),
            values=columns_of(self.observed, orders),
            orders=orders,
        )


def place_of(design: Design) -> int:
    """Which of the design's blocks holds the regressors."""
    return [isinstance(block, DistributedLags) for block in design.blocks].index(True)


def block_of(design: Design) -> DistributedLags:
    return next(block for block in design.blocks if isinstance(block, DistributedLags))


def with_block(design: Design, block: Block) -> Design:
    """The design with another block in the regressors' place."""
    blocks = list(design.blocks)
    blocks[place_of(design)] = block
    return replace(design, blocks=tuple(blocks))


def level_columns(design: Design, regression: Regression) -> list[int]:
    """Where a regression of the design has each x[t-1], and last y[t-1]."""
    first = regression.spans[place_of(design)].start
    count = len(block_of(design).orders)
    return [*range(first, first + count), regression.x.shape[1] - 1]


@dataclass(frozen=True, eq=False)
class OrderChoice:
    """Chooses the regressors' orders on any series, the sample's or simulated ones.

    All candidates share one sample. From the widest equation, the order of y and then
    that of each regressor is improved in turn, twice over.
    """

    design: Design
    search: OrderSearch

    @cached_property
    def _variants(self) -> dict[tuple[int, ...], Design]:
        return {}

    def design_at(self, orders: tuple[int, ...]) -> Design:
        if orders not in self._variants:
            block = block_of(self.design).at_orders(orders)
            self._variants[orders] = with_block(self.design, block)
        return self._variants[orders]

    @cached_property
    def widest(self) -> Design:
        given = zip(block_of(self.design).orders, self.search.criteria, strict=True)
        orders = tuple(self.search.most if by else order for order, by in given)
        return self.design_at(orders).at_order(self.search.own[-1])

    def orders(self, paths: Floats) -> Ints:
        """Each series' orders, shape (series, regressors)."""
        widest, (criteria, _, own, levels) = self.widest, self.search
        regression = widest.regression(widest.batch(paths))
        first = level_columns(widest, regression)[0] + len(criteria)
        changes = np.split(
            np.arange(first, first + sum(block_of(widest).orders)),
            np.cumsum(block_of(widest).orders)[:-1],
        )
        last = regression.x.shape[1] - 1
        optional = [
            (np.arange(last - len(own) + 1, last), next(filter(None, criteria)))
        ]
        optional += [(c[1:], by) for c, by in zip(changes, criteria, strict=True) if by]

        products = _correlations(regression)
        kept = np.ones(products.shape[:2], bool)
        kept[:, level_columns(widest, regression)] = levels
        for columns, by in 2 * optional:
            sizes = np.arange(len(columns) + 1)
            losses = _nested_losses(products, kept, columns)
            best = criterion(losses, sizes, regression.nobs, by).argmin(axis=1)
            kept[:, columns] = sizes[1:] <= best[:, None]
        return np.stack([kept[:, each].sum(axis=1) for each in changes], axis=1)

    @cached_property
    def observed(self) -> tuple[int, ...]:
        """The sample's own orders."""
        return tuple(self.orders(self.design.paths[None])[0].tolist())

    def loss(self, orders: tuple[int, ...], levels: bool) -> float:
        """The sample's weighted sum of squared residuals at these orders, on the search's rows."""
        common = np.isin(np.arange(self.design.length), self.widest.rows)
        design = replace(
            self.design_at(orders).at_order(self.widest.lags), allowed=common
        )
        regression = design.observed
        omitted = [] if levels else level_columns(design, regression)
        x, change = np.delete(regression.x[0], omitted, axis=0), regression.response[0]
        scale = _volatility(self.widest)
        x, change = x / scale, change / scale
        return float(np.sum((change - least_squares(x, change) @ x) ** 2))

    def __call__(self, paths: Floats) -> Iterator[tuple[Ints, Design]]:
        """The series that choose alike, with the design at their orders."""
        chosen, group = np.unique(self.orders(paths), axis=0, return_inverse=True)
        for number, orders in enumerate(chosen.tolist()):
            yield np.flatnonzero(group == number), self.design_at(tuple(orders))


def losses_by_order(design: Design, regressor: int, least: int) -> Floats:
    """The weighted sums of squared residuals as a regressor's order grows from ``least``
    to that of the design.
    """
    regression, orders = design.observed, block_of(design).orders
    first = level_columns(design, regression)[0] + len(orders) + sum(orders[:regressor])
    late, x = first + np.arange(least, orders[regressor]), regression.x[0]
    columns = np.vstack([np.delete(x, late, axis=0), x[late], regression.response])
    effects = np.linalg.qr((columns / _volatility(design)).T)[1][:, -1]
    return np.cumsum(effects[::-1] ** 2)[len(late) :: -1]


def _volatility(design: Design) -> Floats:
    """Unless the rows are divided by it, one turbulent spell can make any lag matter."""
    return scale_path(design.observed.resid[0], design.rows, design.length)[design.rows]


def _correlations(regression: Regression) -> Floats:
    """Those of the columns and, last, the response. The columns span a constant."""
    columns = np.concatenate([regression.x, regression.response[:, None]], axis=1)
    columns -= columns.mean(axis=2, keepdims=True)
    products = columns @ columns.swapaxes(1, 2)
    # A series with a column that is not finite will have no statistic anyway.
    products[~np.isfinite(products).all(axis=(1, 2))] = 0.0
    lengths = np.sqrt(np.einsum("bii->bi", products))
    lengths[lengths == 0] = 1.0
    return products / (lengths[:, :, None] * lengths[:, None])


def _nested_losses(products: Floats, kept: Bools, columns: Ints) -> Floats:
    """The sums of squared residuals with 0, 1, ... of these columns beside those kept."""
    size = products.shape[1]
    order = np.r_[np.delete(np.arange(size - 1), columns), columns, size - 1]
    used = kept[:, order] | np.isin(order, columns)
    masked = products[:, order[:, None], order] * (used[:, :, None] & used[:, None])
    effects = np.linalg.cholesky(masked + _RIDGE * np.eye(size))[:, -1]
    return np.cumsum(effects[:, : -len(columns) - 2 : -1] ** 2, axis=1)[:, ::-1]


ROOM = 4
"""The rows for each coefficient that a further regression should have."""
