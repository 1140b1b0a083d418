"""The sums of squares of all orders and candidates, from one set of cross products.

No matrix of lags is built. Two lags' product differs from that of the next two only at
the ends of the sample, so a series costs one pass a lag.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qarstats._typing import Floats, Ints
from qarstats.inference.regression.regression import explained
from qarstats.solver import factor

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
