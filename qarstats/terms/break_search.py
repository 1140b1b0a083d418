"""Date breaks by least squares, in a batch of regressions.

After one factorisation, what a break explains at every date follows from sums over the
rest of the sample, so a search is linear in its length. Breaks are found one at a time,
and then each is dated again beside the others (Bai 1997).
"""

from math import ceil, log
from typing import Literal, NamedTuple

import numpy as np

from qarstats._typing import Bools, Floats, Ints
from qarstats.inference.regression.regression import Regression, explained

Shape = Literal["slope", "shift", "pulse"]


class Wanted(NamedTuple):
    least: int
    most: int
    trim: float
    """The least share of the rows that each regime keeps."""

    def regime(self, nobs: int, lags: int) -> int:
        """The fewest rows of a regime: its share, and three more than its pulses."""
        return max(ceil(self.trim * nobs), lags + 3)


def columns_at(shape: Shape, dates: Ints, time: Ints) -> Floats:
    """A column over ``time`` for each of the dates."""
    start = dates[..., None]
    if shape == "slope":
        return np.maximum(time - (start - 1.0), 0.0)
    return (time >= start if shape == "shift" else time == start).astype(float)


def _from_each_row(values: Floats) -> Floats:
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]


def _products(shape: Shape, values: Floats, rows: Ints) -> Floats:
    """The inner product of ``values`` with the column of a break at each row."""
    if shape == "pulse":
        return values
    later = _from_each_row(values)
    if shape == "shift":
        return later
    steps = np.diff(rows, prepend=rows[0] - 1)  # the ramp climbs across gaps too
    return _from_each_row(later * steps) - later * (steps - 1)


def _own_products(first: Shape, second: Shape, rows: Ints) -> Floats:
    """The inner product of two columns of a break at each row."""
    ones, time = np.ones(len(rows)), (rows - rows[-1]).astype(float)
    if "pulse" in (first, second):
        return ones
    if (first, second) != ("slope", "slope"):
        return _products("slope" if "slope" in (first, second) else "shift", ones, rows)
    sums = _products("slope", np.array([time, ones]), rows)
    return sums[0] - (time - 1.0) * sums[1]


def _beside(regression: Regression, shapes: list[Shape], found: Ints) -> Regression:
    """The regression with breaks at the ``found`` rows, of which -1 is none."""
    if not found.shape[1]:
        return regression
    rows = regression.rows
    dates = np.where(found >= 0, rows[found], rows[-1] + 1)
    added = [columns_at(shape, dates, rows) for shape in shapes]
    x = np.concatenate([regression.x, *added], axis=1)
    return Regression(x, regression.response, regression.lags, rows)


def _allowed(found: Ints, nobs: int, regime: int, still_due: int) -> Bools:
    """The rows at which a break leaves each regime its size, and room for those due."""
    rows = np.arange(nobs)
    allowed = np.tile((rows >= regime) & (rows <= nobs - regime), (len(found), 1))
    for other in found.T[..., None]:
        allowed &= (np.abs(rows - other) >= regime) | (other < 0)
    if still_due:
        edges = np.zeros((len(found), nobs, found.shape[1] + 1), int)
        edges[..., :-1], edges[..., -1] = np.maximum(found, 0)[:, None], rows
        lengths = np.diff(np.sort(edges), prepend=0, append=nobs)
        allowed &= np.maximum(lengths // regime - 1, 0).sum(axis=2) >= still_due
    return allowed


def _best(regression: Regression, shapes: list[Shape], allowed: Bools) -> Ints:
    """The allowed row at which one more break explains the most, or -1."""
    rows, basis = regression.rows, regression.factors[0]
    loadings = [_products(shape, basis, rows) for shape in shapes]
    gram = [
        [
            _own_products(first, second, rows)
            - np.einsum("bkn,bkn->bn", loadings[i], loadings[j])
            for j, second in enumerate(shapes[: i + 1])
        ]
        for i, first in enumerate(shapes)
    ]
    cross = [_products(shape, regression.resid, rows) for shape in shapes]
    best = np.where(allowed, explained(gram, cross), -1.0).argmax(axis=1)
    problems = np.arange(len(best))
    if shapes == ["shift", "pulse"]:
        # The pulse takes its row out, so least squares cannot tell that row's regime.
        # It is still in the old one if it has not moved halfway to the new intercept.
        ((step,), (both, pulse)) = ([g[problems, best] for g in row] for row in gram)
        on_step, on_pulse = (each[problems, best] for each in cross)
        shift, rest = (
            pulse * on_step - both * on_pulse,
            step * on_pulse - both * on_step,
        )
        is_old = np.abs(1.25 * shift + rest) < 0.75 * np.abs(shift)
        best += is_old & allowed[problems, np.minimum(best + 1, len(rows) - 1)]
    return np.where(allowed.any(axis=1), best, -1)


def _count(resid: Floats, columns: int) -> Ints:
    """How many breaks Schwarz's criterion keeps; ``resid`` is (counts, problems, rows).

    In a stationary series a date costs as much as two coefficients (Kurozumi and
    Tuvaandorj 2011). It costs half a coefficient more here, or a tenth of all random walks
    would get a break, and the tests' critical values would rise. The likelihood is
    Student's with 4 degrees of freedom, so that one large shock is not yet a break.
    """
    scale = np.abs(resid[-1]).mean(axis=1, keepdims=True)
    fit = 5.0 * np.log1p((resid / scale) ** 2 / 4.0).sum(axis=2)
    price = (columns + 2.5) * log(resid.shape[2]) * np.arange(len(resid))
    return (fit + price[:, None]).argmin(axis=0)


def search(regression: Regression, shapes: list[Shape], wanted: Wanted) -> Ints:
    """Each problem's break dates in ascending order, and then -1 for those it lacks."""
    nobs = regression.nobs
    regime = wanted.regime(nobs, regression.lags)
    found = np.full((len(regression.x), wanted.most), -1)
    fits = []
    for count in range(wanted.most):
        fits.append(_beside(regression, shapes, found[:, :count]))
        due = max(wanted.least - count - 1, 0)
        allowed = _allowed(found[:, :count], nobs, regime, due)
        found[:, count] = _best(fits[-1], shapes, allowed)
    if wanted.least < wanted.most:
        fits.append(_beside(regression, shapes, found))
        counts = _count(np.array([fit.resid for fit in fits]), len(shapes))
        found[np.arange(wanted.most) >= counts[:, None]] = -1

    for j in range(wanted.most - 1):  # the last was dated beside all the others
        if len(members := np.flatnonzero(found[:, j + 1] >= 0)):
            others = np.delete(found[members], j, axis=1)
            beside = _beside(regression.take(members), shapes, others)
            found[members, j] = _best(beside, shapes, _allowed(others, nobs, regime, 0))
    found = np.sort(np.where(found >= 0, found, nobs), axis=1)
    return np.append(regression.rows, -1)[found]
