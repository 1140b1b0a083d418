"""The solver's memory: one block a batch, divided anew for each problem.

The simplex pivots on a band of observations near the fit. Those outside it are assumed
to stay on their side, and enter as one sum (Portnoy and Koenker 1997). The assumption is
checked afterwards.
"""

from typing import NamedTuple

import numpy as np

from qarstats._typing import Floats, Ints
from qarstats.solver.compiler import inlined, kernel
from qarstats.solver.lanes import LANES, PAIR, first_flag, flags, read, summed, zeros

# Choose the band of observations near the fit, on which the simplex pivots.


_ENOUGH = 150
"""So many observations tell a band's width well enough."""
_WORD = 64


@kernel
def _cutoff(distance: Floats, sign: float, wanted: float, guess: float) -> float:
    """A distance within which about ``wanted`` observations lie, on one side."""
    near, far, thinning = 0.0, np.inf, max(int(wanted) // _ENOUGH, 1)
    for attempt in range(24):
        counts = zeros()
        for i in range(0, len(distance), thinning * LANES):
            signed = sign * read(distance, i)
            counts += (signed > 0.0) * (guess > signed)
        count = thinning * summed(counts)
        if count < 0.9 * wanted:
            near = guess
        elif count > 1.3 * wanted:
            far = guess
        else:
            return guess
        ratio = 1.05 * wanted / max(count, 1.0)
        guess *= ratio ** max(attempt, 1)
        if not near < guess < far:
            guess = np.sqrt(near) * np.sqrt(far)
    return far


@kernel
def _between(distance: Floats, lower: float, upper: float, rows: Ints) -> int:
    """List the positions of the distances between two limits, and count them."""
    m = 0
    for first in range(0, len(distance), _WORD):
        inside = 0  # a bit for each of the next observations
        for i in range(first, min(first + _WORD, len(distance)), LANES):
            values = read(distance, i)
            inside |= flags(min(upper - values, values - lower)) << (i - first)
        while inside:
            rows[np.uint64(m)] = first + first_flag(inside)
            inside &= inside - 1
            m += 1
    return m


@kernel
def select(
    distance: Floats,
    n: int,
    below: float,
    shortfall: float,
    margin: float,
    limits: Floats,
    rows: Ints,
) -> int:
    """Write the band's observations into ``rows`` and return their number.

    ``distance`` is each residual over its leverage: zero in the basis, and NaN in the
    padding after the first ``n``. So many lie ``below`` the fit. The band holds those
    that the fit must cross until ``shortfall`` do, and ``margin`` more on either side.
    ``limits`` remembers its width.
    """
    up = 1.25 * max(shortfall - below, 0.0) + margin
    down = 1.25 * max(below - shortfall, 0.0) + margin
    upper = lower = np.inf
    if min(up, n - below) + min(down, below) < 0.75 * n:
        if 1.3 * up < n - below:
            upper = _cutoff(distance, 1.0, up, limits[0])
            limits[0] = upper if upper < np.inf else limits[0]
        if 1.3 * down < below:
            lower = _cutoff(distance, -1.0, down, limits[1])
            limits[1] = lower if lower < np.inf else limits[1]
    return _between(distance, -lower, upper, rows)


@inlined
def padded(m: int) -> int:
    """The band's length with its padding: loops over it leave no scalar remainder."""
    return (m + PAIR - 1) // PAIR * PAIR


@kernel
def gather(source: Floats, rows: Ints, m: int, target: Floats) -> None:
    """Copy the band's entries to the front of ``target``, and pad with zeros."""
    for i in range(m):
        target[i] = source[np.uint64(rows[i])]
    for i in range(m, padded(m)):
        target[np.uint64(i)] = 0.0


@kernel
def locate(rows: Ints, m: int, row: int) -> int:
    """The position of an observation in the band."""
    position = 0
    for i in range(m):
        position += rows[i] < row
    return position


# The memory.


class Problem(NamedTuple):
    """One regression on orthonormal columns, and the side of each observation.

    After the first ``n``, the columns are padded with zeros and the responses with NaN.
    """

    n: int
    q: Floats
    y: Floats
    jittered: Floats
    leverage: Floats
    side: Floats
    distance: Floats
    """Each residual over its leverage."""


class Band(NamedTuple):
    """Copies of the observations near the fit, and their ``rows`` in the problem."""

    x: Floats
    side: Floats
    resid: Floats
    rows: Ints
    basis: Ints
    limits: Floats


class Vertex(NamedTuple):
    """The current basis, and vectors with an entry for each column."""

    basis: Ints
    edges: Floats
    total: Floats
    above: Floats
    tilt: Floats
    balance: Floats
    fit: Floats
    centre: Floats
    scratch: Floats
    sums: Floats
    """Lanes for each column."""


class Workspace(NamedTuple):
    """Room for a problem of full rank. Rows that lanes run over are padded."""

    columns: Floats
    band_columns: Floats
    long: Floats
    short: Floats
    edges: Floats
    sums: Floats
    pivoting: Floats
    places: Ints
    rows: Ints
    limits: Floats


def allocate(width: int, n: int) -> Workspace:
    """Room for ``width`` columns of ``n`` observations."""
    short, long = width + -width % LANES, max(n, width) + -max(n, width) % PAIR
    shapes = [(width, long), (width, long), (7, long), (7, short)]
    shapes += [(width, short), (width, LANES), (5, long)]
    block = np.zeros(sum(rows * columns for rows, columns in shapes) + LANES)
    # Each part starts on a cache line, so that lanes do not straddle two.
    start, parts = -block.ctypes.data // block.itemsize % LANES, []
    for rows, columns in shapes:
        parts.append(block[start : start + rows * columns].reshape(rows, columns))
        start += rows * columns
    places, positions = np.empty((3, width), np.int64), np.empty(n, np.int64)
    return Workspace._make([*parts, places, positions, np.empty(2)])


@inlined
def divide(w: Workspace, n: int, k: int) -> tuple[Problem, Band, Vertex]:
    """The parts for a problem with ``n`` observations and ``k`` independent columns."""
    long, short = w.long, w.short
    y, distance = long[0, : padded(n)], long[4, : padded(n)]
    problem = Problem(n, w.columns[:k], y, long[1], long[2], long[3], distance)
    band = Band(w.band_columns[:k], long[5], long[6], w.rows, w.places[1, :k], w.limits)
    vertex = Vertex(
        w.places[2, :k],
        w.edges[:k],
        short[0],
        short[1],
        short[2],
        short[3],
        short[4, :k],
        short[5],
        short[6],
        w.sums,
    )
    return problem, band, vertex
