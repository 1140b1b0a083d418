"""Simplex pivots for quantile regression, with long steps.

A vertex is a fit through ``k`` observations, the *basis*. Every other observation
has a ``side``: +1 above the fit and -1 below. The dual solution gives those the
rank scores 1 and 0, and the basis whatever scores balance the equation
``x @ scores = (1 - τ) x @ 1``. The vertex is optimal when these lie in [0, 1]
(Koenker and Bassett 1978, Theorem 3.3). Otherwise an offending observation leaves
the basis, and the fit moves along that edge for as long as the objective falls,
past any number of other observations (Barrodale and Roberts 1973).

Eight problems in lockstep, one in each vector lane, would hide a pivot's latency. But
each pivot would then pass over all rows, which pays only in very short samples.

The ``edges`` at a vertex are the inverse of its basis, kept up to date at each pivot.
Column ``j`` of them is the change in the coefficients that moves the fit by one
at ``basis[j]`` and leaves it unchanged at the others. Each row is padded with zeros to
a multiple of `LANES`, and so is every scratch vector.
"""

import numpy as np

from qarstats._typing import Floats, Ints
from qarstats.solver.compiler import inlined, kernel
from qarstats.solver.lanes import (
    LANES,
    PAIR,
    largest,
    numbered,
    read,
    summed,
    write,
    zeros,
)
from qarstats.solver.linalg import combined, dot

# The edges at a vertex: the inverse of its basis, kept up to date from pivot to pivot.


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


# The pivots.


OPTIMAL, UNBOUNDED, UNFINISHED = -1, -2, -3

_TINY = 1e-150
NO_DISTANCE = 1e-250
"""What a zero residual is divided by: far below the residuals of the smallest data."""
_SINGLE_CROSSINGS = 4
"""Observations that a step passes one by one before it passes them in bulk."""


@inlined
def _position(top: float, mask: int) -> int:
    """Where the largest of `numbered` values stood, or -1 if it is not positive."""
    bits = int(np.float64(top).view(np.int64))
    return bits & mask if bits > mask else -1


@inlined
def position_mask(m: int) -> int:
    """Enough bits to hold a position among ``m``; see `numbered`."""
    mask = 255
    while mask < m:
        mask = 2 * mask + 1
    return mask


@inlined
def _steepest_edge(
    edges: Floats,
    balance: Floats,
    basis: Ints,
    tolerance: float,
    mask: int,
    scores: Floats,
    squares: Floats,
) -> int:
    """The place in the basis to vacate, or -1. It notes each edge's score and length²."""
    k, room = edges.shape
    steepest = zeros()
    for j in range(0, room, LANES):
        score, square = zeros(), zeros() + _TINY  # the padding has no length
        for column in range(k):
            entries = read(edges[column], j)
            score += entries * balance[column]
            square += entries * entries
        write(scores, j, score)
        write(squares, j, square)
        excess = max(max(0.0 - score, score - 1.0), 0.0)
        steepness = excess * excess / square - tolerance**2
        steepest = max(steepest, numbered(steepness, j, mask))
    if basis[k - 1] < 0:  # empty places come first, and are filled in order
        for j in range(k):
            if basis[j] < 0:
                return j
    return _position(largest(steepest), mask)


@inlined
def _fastest(speed: Floats, m: int, mask: int) -> int:
    """The position of the largest positive speed, or -1."""
    fastest = zeros()
    for i in range(0, m, LANES):
        fastest = max(fastest, numbered(read(speed, i), i, mask))
    return _position(largest(fastest), mask)


@kernel
def _bulk_speed(
    speed: Floats, move: Floats, m: int, descent: float, fast: float, guess: float
) -> float:
    """A speed such that the objective still falls past all faster observations.

    It brackets the end of the step until few observations are left in doubt.
    """
    slow, n_fast, n_slow, used_fast, used_slow = 0.0, 0, m, 0.0, np.inf
    for attempt in range(40):
        sizes, counts = zeros(), zeros()
        for i in range(0, m, LANES):
            passed = read(speed, i) > guess
            sizes += passed * abs(read(move, i))
            counts += passed
        used, count = summed(sizes), int(summed(counts))
        if used < descent:
            fast, n_fast, used_fast = guess, count, used
        else:
            slow, n_slow, used_slow = guess, count, used
        if n_slow - n_fast <= _SINGLE_CROSSINGS or descent - used_fast < 1e-9:
            break
        if slow == 0.0:
            guess = fast / 2.0 ** (attempt + 1)
        elif attempt % 3 == 2 or fast > 8.0 * slow:
            guess = np.sqrt(fast) * np.sqrt(slow)
        else:
            share = (descent - used_fast) / (used_slow - used_fast)
            guess = 1.0 / ((1.0 - share) / fast + share / slow)
    return fast


@inlined
def set_side(x: Floats, i: int, new: float, side: Floats, balance: Floats) -> None:
    """Put observation ``i`` above (+1), on (0) or below (-1) the fit."""
    gain = max(side[i], 0.0) - max(new, 0.0)
    for column in range(len(x)):
        balance[column] += gain * x[column, i]
    side[i] = new


@kernel
def _cross_all(
    x: Floats, m: int, side: Floats, balance: Floats, work: Floats, fast: float
) -> float:
    """Cross the observations that are faster than ``fast``; return their Σ |move|."""
    speed, move, gains, sizes = work[0], work[1], work[4], zeros()
    for i in range(0, m, LANES):
        passed = read(speed, i) > fast
        sizes += passed * abs(read(move, i))
        write(gains, i, passed * read(side, i))
        write(side, i, (1.0 - 2.0 * passed) * read(side, i))
        write(speed, i, (1.0 - passed) * read(speed, i))
    for column in range(len(x)):
        balance[column] += dot(x[column], gains, m)
    return summed(sizes)


@inlined
def long_step(
    x: Floats,
    m: int,
    side: Floats,
    balance: Floats,
    work: Floats,
    mask: int,
    descent: float,
    noise: float,
) -> int:
    """Cross observations, fastest first, and return the one that ends the descent.

    Each crossing takes ``|move|`` off the rate at which the objective falls.
    """
    speed, move, start, crossed = work[0], work[1], descent, 0
    while True:
        i = _fastest(speed, m, mask)
        if i < 0:
            return -1
        descent -= abs(move[i])
        if descent <= noise and abs(move[i]) > noise:
            return i
        last = speed[i]
        speed[i] = 0.0
        set_side(x, i, -side[i], side, balance)
        crossed += 1
        if crossed == _SINGLE_CROSSINGS and start > 2.5 * (start - descent):
            guess = last * max(1.0 - descent / start, 1e-6)
            fast = _bulk_speed(speed, move, m, descent - 2.0 * noise, last, guess)
            descent -= _cross_all(x, m, side, balance, work, fast)


@inlined
def descend(
    x: Floats,
    m: int,
    resid: Floats,
    side: Floats,
    basis: Ints,
    edges: Floats,
    balance: Floats,
    work: Floats,
    tolerance: float,
    budget: int,
) -> tuple[int, int]:
    """Pivot on the first ``m`` observations; return the outcome and the pivots made.

    ``balance`` is ``(1 - τ) x @ 1`` less the sum of the observations above the fit.
    ``work`` has five rows. ``m`` is a multiple of `PAIR`.
    """
    speed, move, scores, squares = work[0], work[1], work[2], work[3]
    mask = position_mask(m)
    for pivots in range(budget):
        j = _steepest_edge(edges, balance, basis, tolerance, mask, scores, squares)
        if j < 0:
            return OPTIMAL, pivots
        leaving, score, length = basis[j], scores[j], np.sqrt(squares[j])
        direction = 1.0 if score < 0.0 else -1.0
        descent = abs(score) - (1.0 if leaving >= 0 and score > 0.0 else 0.0)

        for first in range(0, m, PAIR):
            for i, moves in combined(x, edges[:, j], first):
                sides = read(side, i)
                distances = max(sides * read(resid, i), NO_DISTANCE)
                write(move, i, moves)
                write(speed, i, direction * sides * moves / distances)
        entering = long_step(
            x, m, side, balance, work, mask, descent, tolerance * length
        )
        if entering < 0:
            return UNBOUNDED, pivots

        step = direction / speed[entering]
        for i in range(0, m, LANES):
            write(resid, i, read(resid, i) - step * read(move, i))
        resid[entering] = 0.0
        set_side(x, entering, 0.0, side, balance)
        if leaving >= 0:
            set_side(x, leaving, -direction, side, balance)
        basis[j], loadings = entering, scores
        if leaving < 0 or 1e-3 < abs(move[entering]) < 1e3:
            load(edges, x, entering, loadings)
            exchange(edges, j, loadings)
        else:  # an update through so extreme a pivot would lose digits
            invert(x, basis, edges, loadings)
    return UNFINISHED, budget
