"""Build a specification's regression from any series, observed or simulated."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from qarstats._cached import cached_property
from qarstats._typing import Bools, Criterion, Floats, Ints
from qarstats.inference import selection
from qarstats.inference.regression import Regression

CHOICES = ("shifts", "lags", "wave", "has_root", "level_weights")
"""The fields of a `Design` that are read off the sample, and kept on new data."""


@dataclass(frozen=True)
class Search:
    """How the order and the wave were chosen. Every replicate chooses again."""

    criterion: Criterion
    orders: range
    waves: tuple[int, ...]


@dataclass(frozen=True)
class Design:
    """A specification as arrays. The last axis of each is time, gaps included."""

    paths: Floats
    """The response, then the stochastic covariates."""
    deterministic: Floats
    """The intercept, trends, seasonal dummies and custom deterministic terms."""
    fixed: Floats
    """Regressors that keep their values in every replicate."""
    waves: Floats
    """Candidate blocks of Fourier terms, shape (candidates, columns, time)."""
    extras: Floats
    """The columns that are computed from the response, at the observed series."""
    recompute: Callable[[Floats], Floats]
    """Those columns at any other series."""
    allowed: Bools
    """False at the dates that are held back."""
    shifts: tuple[tuple[int, int], ...] = ()
    """Each covariate term as (row of ``paths``, lag); a lead is a negative lag."""
    lags: int = 1
    wave: int = 0
    has_root: bool = True
    """False if an extra column has taken the place of y[t-1]."""
    level_weights: tuple[float, ...] = ()
    """For each extra column that is linear in past levels, the sum of their weights.

    The regression takes so much of y[t-1] off the column, which leaves the sum of all
    autoregressive coefficients as the coefficient of y[t-1].
    """
    search: Search | None = None

    @property
    def length(self) -> int:
        return self.paths.shape[1]

    @property
    def leads(self) -> int:
        """How far ahead the covariates reach."""
        return max([0, *(-lag for _, lag in self.shifts)])

    @property
    def at_chosen_order(self) -> "Design":
        """The design whose replicates keep the sample's order, and choose their wave."""
        if self.search is None:
            return self
        if len(self.search.waves) == 1:
            return replace(self, search=None)
        orders = range(self.lags, self.lags + 1)
        return replace(self, search=replace(self.search, orders=orders))

    def given(self, past: Floats) -> "Design":
        """The design of the next date after this start of the response."""
        paths = self.paths.copy()
        paths[0] = np.pad(past, (0, self.length - len(past)), mode="edge")
        extras = self.recompute(paths[0]) if len(self.extras) else self.extras
        return replace(self, paths=paths, extras=extras)

    @property
    def held(self) -> Floats:
        """Every column that does not depend on the simulated series."""
        return np.vstack([self.deterministic, self.fixed, self.waves[self.wave]])

    @cached_property
    def rows(self) -> Ints:
        """The dates whose lags, leads and regressors are all present."""
        present = np.isfinite(self.paths)
        complete = np.isfinite(self.fixed).all(0) & np.isfinite(self.extras).all(0)
        for row, lag in (*((0, j) for j in range(self.lags + 1)), *self.shifts):
            complete &= _shift(present[row], lag)
        return np.flatnonzero(complete & self.allowed)

    @cached_property
    def observed(self) -> Regression:
        """The sample's own regression."""
        return self.regression(self.paths[None], self.extras[None])

    def regressors(self, paths: Floats, extras: Floats, rows: Ints) -> Floats:
        """The columns at ``rows``, in the order that `Regression` describes."""
        whole = len(rows) > 0 and rows[-1] - rows[0] + 1 == len(rows)

        def at(values: Floats, lag: int = 0) -> Floats:
            if whole:
                return values[..., rows[0] - lag : rows[-1] + 1 - lag]
            return values[..., rows - lag]

        y = paths[:, :1]
        changes = np.diff(y, prepend=np.nan)
        blocks = [at(self.deterministic), at(self.fixed), at(self.waves[self.wave])]
        blocks += [at(paths[:, row : row + 1], lag) for row, lag in self.shifts]
        blocks.append(self.net_of_level(at(extras), at(y, 1)))
        blocks += [at(changes, j) for j in range(1, self.lags)]
        blocks += [at(y, 1)] * self.has_root
        x = np.empty((len(paths), sum(block.shape[-2] for block in blocks), len(rows)))
        first = 0
        for block in blocks:
            x[:, first : first + block.shape[-2]] = block
            first += block.shape[-2]
        return x

    def net_of_level(self, extras: Floats, level: Floats) -> Floats:
        """The extra columns as the regression takes them; see ``level_weights``."""
        if not any(self.level_weights):
            return extras
        return extras - np.array(self.level_weights)[:, None] * level

    def regression(self, paths: Floats, extras: Floats) -> Regression:
        """The regression of a batch of series, shape (batch, variables, time)."""
        rows = self.rows
        change = np.take(np.diff(paths[:, 0]), rows - 1, axis=1)
        return Regression(self.regressors(paths, extras, rows), change, self.lags, rows)

    def extras_of(self, series: Floats) -> Floats:
        """The extra columns of each simulated response, which has the sample's gaps."""
        if not len(self.extras):
            return np.empty((len(series), 0, self.length))
        series = np.where(np.isfinite(self.paths[0]), series, np.nan)
        return np.array([self.recompute(y) for y in series])

    def regressions(self, paths: Floats) -> Iterator[tuple[Ints, Regression]]:
        """Treat a batch as the sample was treated; group it by what each chooses."""
        extras = self.extras_of(paths[:, 0])
        if self.search is None:
            yield np.arange(len(paths)), self.regression(paths, extras)
            return
        lags, waves = self.choose(self.search, paths, extras)
        for choice in sorted(set(zip(lags.tolist(), waves.tolist(), strict=True))):
            members = np.flatnonzero((lags == choice[0]) & (waves == choice[1]))
            design = self.variant(*choice)
            yield members, design.regression(paths[members], extras[members])

    @cached_property
    def _variants(self) -> dict[tuple[int, int], "Design"]:
        return {}

    def variant(self, lags: int, wave: int) -> "Design":
        """This design with another order or wave."""
        if (lags, wave) not in self._variants:
            self._variants[lags, wave] = replace(self, lags=lags, wave=wave)
        return self._variants[lags, wave]

    @cached_property
    def without_wave(self) -> "Design":
        return replace(self, waves=self.waves[:1, :0], wave=0, search=None)

    def losses(self, search: Search, paths: Floats, extras: Floats) -> Floats:
        """Each candidate's loss on a common sample, shape (batch, waves, orders)."""
        widest = self.without_wave.variant(search.orders[-1], 0)
        waves = self.waves[list(search.waves)][..., widest.rows]
        return selection.losses(
            widest.regression(paths, extras),
            len(widest.held),
            waves,
            search.orders,
            self.has_root,
            search.criterion,
        )

    def choose(
        self, search: Search, paths: Floats, extras: Floats
    ) -> tuple[Ints, Ints]:
        """The order and the wave that minimise the criterion, for each series."""
        values, waves = self.criteria(search, paths, extras)
        best = values.argmin(axis=1)
        chosen = waves[np.arange(len(paths)), best]
        return np.array(search.orders)[best], np.array(search.waves)[chosen]

    def criteria(
        self, search: Search, paths: Floats, extras: Floats
    ) -> tuple[Floats, Ints]:
        """Each order's criterion, at the wave that gives it the least sum of squares."""
        losses = self.losses(replace(search, criterion="bic"), paths, extras)
        waves = losses.argmin(axis=1)
        if search.criterion == "robust-bic":
            losses = self.losses(search, paths, extras)
        least = np.take_along_axis(losses, waves[:, None], axis=1)[:, 0]
        sizes = np.array(search.orders) + len(self.shifts)
        nobs = len(self.without_wave.variant(search.orders[-1], 0).rows)
        return selection.criterion(least, sizes, nobs, search.criterion), waves


def _shift(present: Bools, lag: int) -> Bools:
    """Whether the value ``lag`` dates earlier exists."""
    gap = np.zeros(min(abs(lag), len(present)), bool)
    kept = len(present) - len(gap)
    return np.concatenate(
        [gap, present[:kept]] if lag >= 0 else [present[len(gap) :], gap]
    )
