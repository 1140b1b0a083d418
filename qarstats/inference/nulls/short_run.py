"""Choose the short-run dynamics of the null process.

Replicates that choose their order must be able to choose too few lags, as the sample
may have. But the changes of a stationary series are a moving average with θ = -1, and
a null process that imitates it leaves the test no power. So the null keeps the sample's
order, unless there is evidence of more.
"""

from dataclasses import dataclass
from math import log
from typing import NamedTuple

import numpy as np

from qarstats._typing import Criterion, Floats, Ints
from qarstats.inference.nulls.moving_average import MADeviances, deviances
from qarstats.inference.nulls.volatility import scale_path
from qarstats.inference.regression import selection
from qarstats.inference.regression.design import Design
from qarstats.inference.regression.regression import least_squares
from qarstats.solver import factor

_MA_UNIT_ROOT_5_PERCENT = 2.0
"""About the 5% value of the likelihood ratio for θ = -1 (Davis and Dunsmuir 1996)."""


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


def lagged(series: Floats, order: int, rows: Ints) -> Floats:
    """Lag 1 of every variable, then lag 2, and so on."""
    return np.vstack(
        [series[:0, rows], *(series[:, rows - j] for j in range(1, order + 1))]
    )


def _long_order(changes: Changes, others: Floats, criterion: Criterion) -> int:
    """The order of a vector autoregression beside these other regressors.

    A criterion drops the small, distant lags of a moving average, whose sum still moves
    the root. So where replicates choose, the order gets half as many again.
    """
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
    return min(best + best // 2, most) if changes.design.search else best


def long_autoregression(changes: Changes) -> ShortRun:
    """A given order, or one that Akaike's criterion may have lengthened.

    A flexible trend leaves negative autocorrelation behind, which Akaike's would take
    for dynamics; there the stricter one of Hannan and Quinn decides.
    """
    others = changes.terms
    if not changes.unit_root:
        others = np.vstack([others, changes.level])
    flexible = any(block.flexible for block in changes.design.blocks)
    order = _long_order(changes, others, "hqic" if flexible else "aic")
    return ShortRun(order, order if len(changes.series) > 1 else 0)


def _covariate_order(changes: Changes) -> int:
    """With y[t-1] in the equations, the covariates' lags cannot stand in for it."""
    if len(changes.series) == 1:
        return 0
    trends = changes.design.columns("trend")
    return _long_order(
        changes, np.vstack([changes.terms, trends, changes.level]), "hqic"
    )


def _longer(changes: Changes, kept: ShortRun, scale: Floats) -> Floats:
    """The deviances with 0, 1, 2, ... more lags of Δy, less the first of them."""
    most = changes.orders[-1]
    rows, (change, covariates) = changes.rows(most), np.split(changes.series, [1])
    given = np.vstack([changes.terms[:, rows], lagged(covariates, kept.cross, rows)])
    columns = np.vstack([given, lagged(change, most, rows), change[:, rows]])
    table = deviances((columns / scale[rows])[None], len(given))[kept.own :, 0]
    return table - table[0]


def moving_averages(
    changes: Changes, kept: ShortRun, scale: Floats
) -> tuple[MADeviances, float]:
    """The profiles with 0 to ``kept.own + 1`` lags of Δy, and the deviance of ``kept``.

    An intercept would be a drift, beside which a small random walk is harder to see. So
    there is none unless the model has a trend, or fixed regressors.
    """
    rows = changes.rows(max(kept.cross, kept.own + 1))
    change, covariates = np.split(changes.series, [1])
    given = [np.diff(changes.design.columns("trend"), prepend=np.nan)[:, rows]]
    if len(changes.terms) > 1:
        given.append(changes.terms[:, rows])
    nuisance = np.vstack([*given, lagged(covariates, kept.cross, rows)])

    def columns(lags: int) -> Floats:
        return np.vstack([nuisance, lagged(change, lags, rows), change[:, rows]])

    own = deviances((columns(kept.own) / scale[rows])[None], len(nuisance))
    profile = MADeviances.of(columns(kept.own + 1), rows, len(nuisance), scale[rows])
    return profile, own[-1].item()


def _may_be_cut_short(changes: Changes, kept: ShortRun) -> bool:
    """Whether Δy has several lags whose sum is negative, as a moving average gives it."""
    if kept.own < 2:
        return False
    rows, change = changes.rows(kept.own), changes.series[:1]
    x = np.vstack([lagged(change, kept.own, rows), changes.terms[:, rows]])
    return bool(least_squares(x, change[0, rows])[: kept.own].sum() < 0)


def unit_root_dynamics(changes: Changes) -> ShortRun:
    """The sample's order, or else the best of a long autoregression, an MA(1) and an
    ARMA(1, 1).

    A rival must beat the sample's order by Schwarz's price for each coefficient that
    it brings. Likelihoods are weighted, so that a turbulent stretch does not decide.
    """
    design = changes.design
    if not order_is_chosen(design) or len(changes.orders) == 1:
        return long_autoregression(changes)
    kept = ShortRun(design.lags - 1, _covariate_order(changes))
    scale = scale_path(design.observed.resid[0], design.rows, design.length)
    longer = _longer(changes, kept, scale)
    profile, baseline = moving_averages(changes, kept, scale)
    fits = profile.weighted - baseline
    # θ stays clear of -1, unless a random walk shows beneath the noise.
    walk_shows = fits[0, -1] - fits[0].min() > _MA_UNIT_ROOT_5_PERCENT
    reach = [len(profile.thetas) - 1 if walk_shows else profile.apart, profile.apart]
    plain, mixed = (fits[lags, : reach[lags]].min() for lags in (0, 1))

    schwarz, hannan = log(len(design.rows)), 2.0 * log(log(len(design.rows)))
    more = np.arange(len(longer))
    best = min(
        (longer + schwarz * more).min(),
        plain + schwarz,
        mixed + schwarz * (1 if kept.own else 2),
    )
    if best >= 0.0 and not _may_be_cut_short(changes, kept):
        return kept
    rivals = [plain + hannan, mixed + 2.0 * hannan]
    autoregression = (longer + hannan * (kept.own + more)).min()
    stationary = (fits[:, -1] + hannan * np.arange(len(fits))).min()
    if stationary + hannan < min(autoregression, *rivals):
        return kept  # the rivals won only by imitating a stationary series
    if autoregression <= min(rivals):
        return long_autoregression(changes)
    lags = int(np.argmin(rivals))
    theta = profile.thetas[profile.plain[lags, : reach[lags]].argmin()]
    return ShortRun(lags, kept.cross, float(theta))
