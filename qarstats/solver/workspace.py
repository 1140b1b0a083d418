"""The solver's memory: one block a batch, divided anew for each problem."""

from typing import NamedTuple

import numpy as np

from qarstats._typing import Floats, Ints
from qarstats.solver.band import padded
from qarstats.solver.compiler import inlined
from qarstats.solver.lanes import LANES, PAIR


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
