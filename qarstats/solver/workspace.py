"""The solver's memory: one block a batch, divided anew for each problem."""

from typing import NamedTuple

import numpy as np

from qarstats._typing import Floats, Ints
from qarstats.solver.compiler import inlined
from qarstats.solver.lanes import LANES


class Problem(NamedTuple):
    """One regression on orthonormal columns, and the side of each observation."""

    q: Floats
    y: Floats
    jittered: Floats
    leverage: Floats
    side: Floats
    resid: Floats
    scratch: Floats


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


class Workspace(NamedTuple):
    """Room for a problem of full rank. Rows that lanes run over are padded."""

    columns: Floats
    band_columns: Floats
    long: Floats
    short: Floats
    edges: Floats
    pivoting: Floats
    places: Ints
    rows: Ints
    limits: Floats


def _aligned(rows: int, columns: int) -> Floats:
    """Zeros that start on a cache line, so that lanes do not straddle two."""
    spare = np.zeros(rows * columns + LANES)
    start = -spare.ctypes.data // spare.itemsize % LANES
    return spare[start : start + rows * columns].reshape(rows, columns)


def allocate(width: int, n: int) -> Workspace:
    """Room for ``width`` columns of ``n`` observations."""
    short, long = width + -width % LANES, max(n, width) + -max(n, width) % LANES
    return Workspace(
        columns=_aligned(width, n),
        band_columns=_aligned(width, long),
        long=_aligned(7, long),
        short=_aligned(7, short),
        edges=_aligned(width, short),
        pivoting=_aligned(4, long),
        places=np.empty((3, width), np.int64),
        rows=np.empty(n + 1, np.int64),
        limits=np.empty(2),
    )


@inlined
def divide(w: Workspace, y: Floats, k: int) -> tuple[Problem, Band, Vertex]:
    """The parts for the response ``y``, whose design has ``k`` independent columns."""
    long, short = w.long, w.short
    problem = Problem(
        w.columns[:k], y, long[0], long[1], long[2], long[3], long[4, : len(y)]
    )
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
    )
    return problem, band, vertex
