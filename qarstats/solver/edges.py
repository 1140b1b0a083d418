"""The edges at a vertex: the inverse of its basis, kept up to date from pivot to pivot.

Column ``j`` of ``edges`` is the change in the coefficients that moves the fit by one
at ``basis[j]`` and leaves it unchanged at the others. Each row is padded with zeros to
a multiple of `LANES`, and so is every scratch vector.
"""

import numpy as np

from qarstats._typing import Floats, Ints
from qarstats.solver.compiler import inlined, kernel
from qarstats.solver.lanes import LANES, read, summed, write, zeros


@inlined
def load(edges: Floats, x: Floats, i: int, loadings: Floats) -> None:
    """Express observation ``i`` in the rows of the basis."""
    k, room = edges.shape
    for j in range(0, room, LANES):
        total = zeros()
        for column in range(k):
            total += x[column, i] * read(edges[column], j)
        write(loadings, j, total)


@inlined
def exchange(edges: Floats, place: int, loadings: Floats) -> None:
    """Put the observation with these ``loadings`` into a place of the basis."""
    k, room = edges.shape
    shrink = 1.0 / loadings[place]
    for column in range(k):
        row = edges[column]
        edge = row[place] * shrink
        for j in range(0, room, LANES):
            write(row, j, read(row, j) - edge * read(loadings, j))
        row[place] = edge


@kernel
def invert(x: Floats, basis: Ints, edges: Floats, loadings: Floats) -> None:
    """Find the edges afresh, with partial pivoting. A negative entry is an empty place."""
    k, room = edges.shape
    for column in range(k):
        for j in range(0, room, LANES):
            write(edges[column], j, zeros())
        edges[column, column] = 1.0
    for j in range(k):
        if basis[j] < 0:
            continue
        load(edges, x, basis[j], loadings)
        best = j
        for other in range(k):
            free = other > j or basis[other] < 0
            if free and abs(loadings[other]) > abs(loadings[best]):
                best = other
        loadings[j], loadings[best] = loadings[best], loadings[j]
        for column in range(k):
            row = edges[column]
            row[j], row[best] = row[best], row[j]
        exchange(edges, j, loadings)


@kernel
def interpolate(
    x: Floats, y: Floats, basis: Ints, edges: Floats, fit: Floats, miss: Floats
) -> None:
    """The fit that passes through the basis.

    A second step removes what rounding has left in the edges.
    """
    k, room = edges.shape
    for j in range(k):
        miss[j] = y[np.uint64(basis[j])]
    for again in (False, True):
        for column in range(k):
            total = zeros()
            for j in range(0, room, LANES):
                total += read(edges[column], j) * read(miss, j)
            fit[column] = summed(total) + (fit[column] if again else 0.0)
        if again:
            return
        for j in range(k):
            row, left = np.uint64(basis[j]), miss[j]
            for column in range(k):
                left -= x[column, row] * fit[column]
            miss[j] = left
