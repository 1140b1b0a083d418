"""Choose the short-run dynamics of the null process.

Replicates that choose their order must be able to choose too few lags, as the sample
may have. But the changes of a stationary series are a moving average with θ = -1, and
a null process that imitates it leaves the test no power. So the null keeps the sample's
order, unless there is evidence of more.

The changes of a random walk that is seen through noise are e[t] + θ e[t-1], with θ between
0 and -1. The evidence is the likelihood of such errors.
"""

from dataclasses import dataclass
from math import log, sqrt
from typing import NamedTuple

import numpy as np

from qarstats._typing import Criterion, Floats, Ints
from qarstats.bootstrap.process import unwind
from qarstats.regression import selection
from qarstats.regression.design import Design
from qarstats.regression.regression import least_squares
from qarstats.regression.volatility import scale_path
from qarstats.solver import factor

# The likelihood of a regression whose errors are e[t] + θ e[t-1], for θ from 0 to -1.


THETAS = -np.sin(np.linspace(0.0, np.pi / 2, 33))
"""The standard error of θ is √((1 - θ²) / n), so equal steps of arcsin θ are equally fine."""
_CELLS = 2_000_000  # numbers in memory at once


def innovations(columns: Floats, rows: Ints, thetas: Floats) -> tuple[Floats, Floats]:
    """The columns with each moving average undone, shape (thetas, columns, rows), and
    the log determinant of each one's covariance.
    """
    values = np.repeat(columns[None], len(thetas), axis=0)
    variances = np.empty((len(thetas), len(rows)))
    unwind(thetas, rows, values, variances)
    return values, np.log(variances).sum(axis=1)


def deviances(
    columns: Floats, rows: Ints, nuisance: int, thetas: Floats, scale: Floats
) -> Floats:
    """-2 log likelihood of the last column given the first ``nuisance`` columns, and
    then given one more, two more, ...; shape (those regressions, thetas).

    Each innovation is divided by its row's ``scale``. The likelihood is the restricted
    one, which integrates the nuisance out. Otherwise a fitted trend would take up part
    of the random walk, and pull θ to -1.
    """
    parts, pieces = [], min(len(thetas) * columns.size // _CELLS + 1, len(thetas))
    for some in np.array_split(thetas, pieces):
        values, volume = innovations(columns, rows, some)
        triangles = factor(values / scale)[1]
        lengths = np.einsum("gii->gi", triangles)[:, :nuisance] ** 2
        volume += np.log(np.where(lengths > 0, lengths, 1.0)).sum(axis=1)
        left = np.cumsum(triangles[:, nuisance:, -1][:, ::-1] ** 2, axis=1)[:, ::-1]
        freedom = len(rows) - (lengths[0] > 0).sum()
        parts.append(freedom * np.log(np.fmax(left.T, 1e-300)) + volume)
    return np.hstack(parts)


# The choice.


_LEAST_WALK = 0.5
"""A walk that moves less over the whole sample, in units of the noise, counts as none."""
_WALK_SHOWS = 2.0
"""About the 5% value of the likelihood ratio for θ = -1 (Davis and Dunsmuir 1996)."""
_HIDDEN_WALK_SHOWS = 0.5
"""Its 20% value, for an MA(1) beside covariates or searched terms. These take up part of
a small walk, and with the 5% value too many such walks would pass for pure noise."""
_LENGTHENING = 0.5
"""A criterion drops the small, distant lags of a moving average, whose sum still moves the
root. So where replicates choose their order, the null's gets this share more."""


class ShortRun(NamedTuple):
    """The shape of the dynamics, whose coefficients least squares then fits."""

    own: int
    """The lags of Δy in its own equation."""
    cross: int
    """The lags of the covariates in it, and of everything in their equations."""
    theta: float = 0.0
    """The weight of the last date's innovation in Δy."""

    @property
    def order(self) -> int:
        return max(self.own, self.cross)


@dataclass(frozen=True)
class Changes:
    """The series that the null process models, without their deterministic parts."""

    design: Design
    series: Floats
    """Δy, and then the covariates."""
    level: Floats
    """y[t-1], as one row."""
    terms: Floats
    """An intercept and the fixed regressors; NaN at the dates that are held back."""
    unit_root: bool

    @classmethod
    def of(cls, design: Design, levels: Floats, unit_root: bool = True) -> "Changes":
        intercept = np.where(design.allowed, 1.0, np.nan)
        return cls(
            design,
            np.vstack([np.diff(levels[0], prepend=np.nan), levels[1:]]),
            np.r_[np.nan, levels[0, :-1]][None],
            np.vstack([intercept, design.columns("fixed")]),
            unit_root,
        )

    def rows(self, order: int) -> Ints:
        """The dates at which the series, so many lags and the terms are all present."""
        present = np.isfinite(self.series).all(axis=0)
        runs = np.convolve(present, np.ones(order + 1))[: self.design.length]
        return np.flatnonzero((runs == order + 1) & np.isfinite(self.terms).all(axis=0))

    @property
    def orders(self) -> range:
        """The orders that hold the regression's lags, and that the sample can fit."""
        design, size = self.design, len(self.series)
        least = max(design.lags - 1, int(size > 1), *map(abs, design.offsets))
        if size == 1 and not order_is_chosen(design):
            return range(least, least + 1)
        most = max(least, 4) if design.search is None else design.search.orders[-1] - 1
        most = max(least, min(most, (len(design.rows) // 3 - len(self.terms)) // size))
        if len(self.rows(most)) < len(self.terms) + size * (most + 2):
            most = least
        return range(least, most + 1)


def order_is_chosen(design: Design) -> bool:
    return design.search is not None and len(design.search.orders) > 1


def is_plain(design: Design) -> bool:
    """Whether the model has neither covariates nor terms that were searched for."""
    return len(design.paths) == 1 and not design.searched


def lagged(series: Floats, order: int, rows: Ints) -> Floats:
    """Lag 1 of every variable, then lag 2, and so on."""
    return np.vstack(
        [series[:0, rows], *(series[:, rows - j] for j in range(1, order + 1))]
    )


def _long_order(changes: Changes, others: Floats, criterion: Criterion) -> int:
    """The order of a vector autoregression beside these other regressors."""
    series, orders = changes.series, np.array(changes.orders)
    size, most = len(series), int(orders[-1])
    if len(orders) == 1:
        return most
    rows = changes.rows(most)
    columns = np.vstack([others[:, rows], lagged(series, most, rows), series[:, rows]])
    effects = factor(columns[None])[1][0, :, -size:]
    # What is left of the cross products once the first so many columns are out.
    left = np.cumsum((effects[:, :, None] * effects[:, None])[::-1], axis=0)[::-1]
    losses = np.exp(np.linalg.slogdet(left[len(others) + size * orders])[1] / size)
    values = selection.criterion(losses, size * orders, len(rows), criterion)
    best = int(orders[np.argmin(values)])
    return min(best + int(_LENGTHENING * best), most) if changes.design.search else best


def long_autoregression(changes: Changes) -> ShortRun:
    """A given order, or one that Akaike's criterion may have lengthened."""
    level = [] if changes.unit_root else [changes.level]
    order = _long_order(changes, np.vstack([changes.terms, *level]), "aic")
    return ShortRun(order, order if len(changes.series) > 1 else 0)


def _covariate_order(changes: Changes) -> int:
    """With y[t-1] in the equations, the covariates' lags cannot stand in for it."""
    if len(changes.series) == 1:
        return 0
    trends = changes.design.columns("trend")
    return _long_order(
        changes, np.vstack([changes.terms, trends, changes.level]), "hqic"
    )


def arma_deviances(
    changes: Changes, shape: ShortRun, thetas: Floats, scale: Floats
) -> Floats:
    """-2 log likelihood with 0 to ``shape.own`` lags of Δy, by row, and each θ, by column.

    The terms that the null allows are fitted beside them. An intercept is not, unless the
    model has a trend or fixed regressors, and nor is a searched term: either would take
    up most of a small random walk.
    """
    design, rows = changes.design, changes.rows(shape.order)
    change, covariates = np.split(changes.series, [1])
    trends = design.without(design.searched).columns("trend")
    given = [np.diff(trends, prepend=np.nan)[:, rows]]
    if len(changes.terms) > 1:
        given.append(changes.terms[:, rows])
    nuisance = np.vstack([*given, lagged(covariates, shape.cross, rows)])
    columns = np.vstack([nuisance, lagged(change, shape.own, rows), change[:, rows]])
    return deviances(columns, rows, len(nuisance), thetas, scale[rows])


def _may_be_cut_short(changes: Changes, own: int) -> bool:
    """Whether Δy has several lags whose sum is negative, as a moving average gives it."""
    rows, change = changes.rows(own), changes.series[:1]
    x = np.vstack([lagged(change, own, rows), changes.terms[:, rows]])
    return own > 1 and least_squares(x, change[0, rows])[:own].sum() < 0


def unit_root_dynamics(changes: Changes) -> ShortRun:
    """The sample's order, unless it is in doubt; then the best of an autoregression, an
    MA(1) and an ARMA(1, 1), unless a stationary series fits as well.

    The order is in doubt if a rival beats it by Schwarz's price for each coefficient that
    it brings, or if it `_may_be_cut_short`. The best is that of Hannan and Quinn.
    Likelihoods are weighted by the volatility, so that no turbulent stretch decides.
    """
    design, n = changes.design, len(changes.design.rows)
    if not order_is_chosen(design) or len(changes.orders) == 1:
        return long_autoregression(changes)
    kept = ShortRun(design.lags - 1, _covariate_order(changes))
    scale = scale_path(design.observed.resid[0], design.rows, design.length)
    walks = THETAS[_LEAST_WALK / sqrt(n) < 1.0 + THETAS]

    # Each model's deviance less that of the sample's order, and its coefficients.
    own, widest = kept.own, kept._replace(own=changes.orders[-1])
    longer = arma_deviances(changes, widest, THETAS[:1], scale)[own:, 0]
    arma = arma_deviances(changes, kept._replace(own=own + 1), np.r_[walks, -1], scale)
    longer, arma = longer - longer[0], arma - arma[own, 0]
    rivals = np.r_[arma[:2, :-1].min(axis=1), longer]
    sizes = np.r_[1, 2, own + np.arange(len(longer))]

    in_doubt = (rivals + log(n) * np.maximum(sizes - own, 1)).min() < 0.0
    if not in_doubt and not _may_be_cut_short(changes, own):
        return kept
    price = 2.0 * log(log(n))
    best = int(np.argmin(rivals + price * sizes))
    stationary = arma[:, -1] + price * (1 + np.arange(len(arma)))
    if stationary.min() < rivals[best] + price * sizes[best]:
        return kept
    if best > 1:
        return long_autoregression(changes)
    needed = _WALK_SHOWS if best or is_plain(design) else _HIDDEN_WALK_SHOWS
    if arma[best, -1] - rivals[best] < needed:
        return kept

    # If θ changes with the volatility, the lower of its two estimates is the safer.
    shape = kept._replace(own=best)
    unweighted = arma_deviances(changes, shape, walks, np.ones(design.length))[-1]
    theta = walks[max(unweighted.argmin(), arma[best, :-1].argmin())]
    return shape._replace(theta=float(theta))
