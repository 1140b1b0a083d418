"""Build a specification's regression from any series, observed or simulated."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, get_args

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qarstats._cached import cached_property
from qarstats._typing import Bools, Criterion, Floats, Ints, Role
from qarstats.regression.block import Block, BreakBlock, Computed, shifted
from qarstats.regression.regression import Regression

# What a regression explains, and how far ahead.


@dataclass(frozen=True)
class Equation:
    """Row t explains a target, less y[t-1], by what is known at t - 1.

    The default is the Dickey-Fuller equation, whose response is Δy[t]. A direct forecast
    and a local projection have a longer horizon. A row exists only where its whole target is known.
    """

    horizon: int = 1
    """The target is y[t + horizon - 1]."""
    average: bool = False
    """Whether it is the mean of y[t] to y[t + horizon - 1] instead."""
    has_root: bool = True
    """False if columns of the response have taken the place of y[t-1]."""

    def target(self, y: Floats) -> Floats:
        """What each row predicts; the last axis is time, with NaN where it is unknown."""
        if self.horizon == 1:
            return y
        beyond = np.full((*y.shape[:-1], self.horizon - 1), np.nan)
        ahead = sliding_window_view(np.concatenate([y, beyond], -1), self.horizon, -1)
        return ahead.mean(axis=-1) if self.average else ahead[..., -1]


DICKEY_FULLER = Equation()


# The design.


ROLES: tuple[Role, ...] = get_args(Role)
"""The order in which a regression holds its columns, before the lags."""


@dataclass(frozen=True)
class Search:
    """How the order was chosen. Every replicate chooses it again, and each block too."""

    criterion: Criterion
    orders: range


class Batch(NamedTuple):
    """Some series, and what each block is on them."""

    y: Floats
    """Shape (series, time)."""
    columns: tuple[Floats, ...]
    """Each of the shape (series or 1, columns, time)."""
    trends: tuple[Floats, ...]
    """The same without the columns that only the lags call for; see `Block.trend`."""

    def take(self, members: Ints) -> "Batch":
        """Some of the series."""
        columns, trends = (
            tuple(each if len(each) == 1 else each[members] for each in part)
            for part in (self.columns, self.trends)
        )
        return Batch(self.y[members], columns, trends)

    def with_block(self, place: int, columns: Floats, trend: Floats) -> "Batch":
        """The batch with other columns in one place."""
        before, after = slice(place), slice(place + 1, None)
        return Batch(
            self.y,
            (*self.columns[before], columns, *self.columns[after]),
            (*self.trends[before], trend, *self.trends[after]),
        )

    def without(self, places: Collection[int]) -> "Batch":
        """The batch with no columns in these places."""
        batch, none = self, np.empty((1, 0, self.y.shape[1]))
        for place in places:
            batch = batch.with_block(place, none, none)
        return batch


@dataclass(frozen=True, eq=False)
class Design:
    """A specification as arrays. The last axis of each is time, gaps included."""

    y: Floats
    blocks: tuple[Block, ...]
    """One for each term."""
    allowed: Bools
    """False at the dates that are held back."""
    lags: int = 1
    equation: Equation = DICKEY_FULLER
    level_weights: tuple[float, ...] = ()
    """For each column of the response that is linear in past levels, their weights' sum.

    The regression takes so much of y[t-1] off the column, which leaves the sum of all
    autoregressive coefficients as the coefficient of y[t-1].
    """
    search: Search | None = None
    """None if replicates keep every choice of the sample."""
    variants: Callable[[Floats], Iterator[tuple[Ints, "Design"]]] | None = None
    """If replicates choose their regressors' orders too: it takes simulated paths to the
    groups that choose alike, each with its design.
    """

    # What it holds.

    @property
    def length(self) -> int:
        return len(self.y)

    @property
    def has_root(self) -> bool:
        return self.equation.has_root

    @cached_property
    def paths(self) -> Floats:
        """The response, and then the series that are simulated with it."""
        return np.vstack([self.y, *(block.series for block in self.blocks)])

    @property
    def integrated(self) -> Ints:
        """Which of the `paths` are covariates with a unit root."""
        flags = [flag for block in self.blocks for flag in block.integrated]
        return 1 + np.flatnonzero(flags)

    @cached_property
    def _places(self) -> list[int]:
        """The blocks in the regression's order. Any pulses follow the whole trend."""
        keys = [(ROLES.index(b.role), isinstance(b, BreakBlock)) for b in self.blocks]
        return sorted(range(len(keys)), key=keys.__getitem__)

    def having(self, *roles: Role) -> list[Block]:
        """The blocks of these roles, in the regression's order."""
        return [self.blocks[j] for j in self._places if self.blocks[j].role in roles]

    def columns(self, *roles: Role) -> Floats:
        """The columns of these roles on the observed series; see `Block.trend`."""
        none = np.empty((0, self.length))
        return np.vstack([none, *(block.trend for block in self.having(*roles))])

    def names(self, *roles: Role) -> list[str]:
        return [name for block in self.having(*roles) for name in block.names]

    def span(self, role: Role) -> slice:
        """Where the regression has the columns of a role."""
        first = len(self.names(*ROLES[: ROLES.index(role)]))
        return slice(first, first + len(self.names(role)))

    @property
    def n_deterministic(self) -> int:
        """How many leading columns of the regression are not random."""
        return self.span("fixed").stop

    @property
    def width(self) -> int:
        """The number of coefficients."""
        return len(self.names(*ROLES)) + self.lags - 1 + self.has_root

    @property
    def offsets(self) -> list[int]:
        """The lags at which covariates enter; a lead is a negative lag."""
        return [lag for block in self.blocks for lag in block.offsets]

    @property
    def leads(self) -> int:
        """How far ahead the covariates reach."""
        return -min([0, *self.offsets])

    @property
    def nonlinear(self) -> list[str]:
        """The columns that change when the response does."""
        computed = (b for b in self.having("response") if isinstance(b, Computed))
        return [name for b in computed for name, use in b.uses.items() if use != "none"]

    @property
    def searched(self) -> list[int]:
        """The places of the blocks that every replicate chooses again."""
        places = [j for j, block in enumerate(self.blocks) if block.is_searched]
        return places if self.search else []

    @cached_property
    def rows(self) -> Ints:
        """The dates whose target, lags, leads and regressors are all present."""
        complete = self.allowed & np.isfinite(self.equation.target(self.y))
        for block in self.blocks:
            complete &= np.isfinite(block.values).all(axis=0)
        for lag in range(1, self.lags + 1):
            complete &= np.isfinite(shifted(self.y, lag))
        return np.flatnonzero(complete)

    @cached_property
    def shared(self) -> dict[object, Any]:
        """What is worked out once and used again: a search's products, or a null process."""
        return {}

    # Variants.

    @cached_property
    def _orders(self) -> dict[int, "Design"]:
        return {}

    def at_order(self, lags: int) -> "Design":
        """This design with another autoregressive order."""
        if lags not in self._orders:
            rows = replace(self, lags=lags).rows
            blocks = tuple(block.at_order(lags, rows) for block in self.blocks)
            self._orders[lags] = replace(self, lags=lags, blocks=blocks)
        return self._orders[lags]

    @property
    def at_chosen_order(self) -> "Design":
        """The design whose replicates keep the sample's order, and choose all else."""
        if self.search is None or not self.searched:
            return replace(self, search=None)
        orders = range(self.lags, self.lags + 1)
        return replace(self, search=replace(self.search, orders=orders))

    def without(self, places: Collection[int]) -> "Design":
        """This design with empty blocks in these places."""
        blocks = (
            Block(block.role, (), block.values[:0]) if j in places else block
            for j, block in enumerate(self.blocks)
        )
        return replace(self, blocks=tuple(blocks))

    def given(self, past: Floats) -> "Design":
        """The design of the next date after this start of the response."""
        y = np.pad(past, (0, self.length - len(past)), mode="edge")
        blocks = (
            replace(block, values=block.compute(y))
            if isinstance(block, Computed) and block.role == "response"
            else block
            for block in self.blocks
        )
        return replace(self, y=y, blocks=tuple(blocks))

    # Regressions.

    @property
    def sample(self) -> Batch:
        """The observed series, as a batch of one."""
        columns = tuple(block.values[None] for block in self.blocks)
        return Batch(self.y[None], columns, self._trends)

    @cached_property
    def _trends(self) -> tuple[Floats, ...]:
        return tuple(block.trend[None] for block in self.blocks)

    def batch(self, paths: Floats) -> Batch:
        """Simulated `paths` of the shape (series, variables, time), with their columns."""
        y, first, columns = paths[:, 0], 1, []
        for block in self.blocks:
            stop = first + len(block.series)
            columns.append(block.at(y, paths[:, first:stop]))
            first = stop
        return Batch(y, tuple(columns), self._trends)

    @cached_property
    def observed(self) -> Regression:
        """The sample's own regression."""
        return self.regression(self.sample)

    def regression(self, batch: Batch) -> Regression:
        """The regression of each series of a batch."""
        parts = self._parts(batch)
        changes = np.diff(batch.y, prepend=np.nan)
        response = self.equation.target(batch.y)[:, 1:] - batch.y[:, :-1]
        spans, first = [slice(0)] * len(self.blocks), 0
        for place, columns in parts:
            spans[place] = slice(first, first + columns.shape[1])
            first += columns.shape[1]
        deterministic = [
            c for j, c in parts if self.blocks[j].role in ("trend", "fixed")
        ]
        return Regression(
            self._regressors(batch, changes, self.rows),
            np.take(response, self.rows - 1, axis=1),
            self.lags,
            self.rows,
            spans=tuple(spans),
            n_deterministic=sum(columns.shape[1] for columns in deterministic),
            series=batch.y,
            trend_blocks=tuple(
                batch.trends[j] for j, _ in parts if self.blocks[j].role == "trend"
            ),
        )

    def regressors(self, dates: Ints) -> Floats:
        """The sample's regressors at any dates, shape (columns, dates)."""
        changes = np.diff(self.y[None], prepend=np.nan)
        return self._regressors(self.sample, changes, dates)[0]

    def _parts(self, batch: Batch) -> list[tuple[int, Floats]]:
        """Each block's place and columns, in the regression's order."""
        return [(place, batch.columns[place]) for place in self._places]

    def _regressors(self, batch: Batch, changes: Floats, rows: Ints) -> Floats:
        whole = len(rows) > 0 and rows[-1] - rows[0] + 1 == len(rows)

        def at(values: Floats, lag: int = 0) -> Floats:
            if whole:
                return values[..., rows[0] - lag : rows[-1] + 1 - lag]
            return values[..., rows - lag]

        level = at(batch.y[:, None], 1)
        parts = [at(columns) for _, columns in self._parts(batch) if columns.shape[1]]
        before_lags = sum(part.shape[1] for part in parts)
        parts += [at(changes[:, None], lag) for lag in range(1, self.lags)]
        if self.has_root:
            parts.append(level)
        x = np.empty((len(level), sum(part.shape[1] for part in parts), len(rows)))
        first = 0
        for part in parts:
            x[:, first : first + part.shape[1]] = part
            first += part.shape[1]
        if any(self.level_weights):
            own = slice(before_lags - len(self.level_weights), before_lags)
            x[:, own] = self.net_of_level(x[:, own], level)
        return x

    def net_of_level(self, columns: Floats, level: Floats) -> Floats:
        """The response's columns as the regression takes them; see ``level_weights``."""
        if not any(self.level_weights):
            return columns
        return columns - np.array(self.level_weights)[:, None] * level
