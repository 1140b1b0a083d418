"""Simplex pivots for quantile regression, with long steps.

A vertex is a fit through ``k`` observations, the *basis*. Every other observation
has a ``side``: +1 above the fit and -1 below. The dual solution gives those the
rank scores 1 and 0, and the basis whatever scores balance the equation
``x @ scores = (1 - τ) x @ 1``. The vertex is optimal when these lie in [0, 1]
(Koenker and Bassett 1978, Theorem 3.3). Otherwise an offending observation leaves
the basis, and the fit moves along that edge for as long as the objective falls,
past any number of other observations (Barrodale and Roberts 1973).
"""

import numpy as np

from qarstats._typing import Floats, Ints
from qarstats.solver.compiler import kernel
from qarstats.solver.linalg import combine, exchange, invert, load

OPTIMAL, UNBOUNDED, UNFINISHED = -1, -2, -3

_TINY = 1e-150
_SINGLE_CROSSINGS = 4
"""Observations that a step passes one by one before it passes them in bulk."""


@kernel
def _steepest_edge(
    inverse: Floats, balance: Floats, basis: Ints, tolerance: float
) -> tuple[int, float, float]:
    """The place in the basis to vacate (or -1), its score and its edge's length."""
    k = len(inverse)
    best, best_score, best_length, steepest = -1, 0.0, 0.0, tolerance**2
    for j in range(k):
        score = length = 0.0
        for column in range(k):
            score += inverse[j, column] * balance[column]
            length += inverse[j, column] ** 2
        if basis[j] < 0:
            return j, score, np.sqrt(length)
        steepness = max(-score, score - 1.0, 0.0) ** 2 / length
        if steepness > steepest:
            best, best_score, best_length, steepest = j, score, length, steepness
    return best, best_score, np.sqrt(best_length)


@kernel
def _fastest(speed_bits: Ints, m: int) -> int:
    """The position of the largest positive speed, or -1.

    Positive floats order as their bits do, and a maximum of integers vectorises.
    The position rides along in the last bits.
    """
    mask = 255
    while mask < m:
        mask = 2 * mask + 1
    largest = 0
    for i in range(m):
        largest = max(largest, speed_bits[i] & ~mask | i)
    return largest & mask if largest > mask else -1


@kernel
def _bulk_speed(
    speed: Floats, move: Floats, m: int, descent: float, fast: float, guess: float
) -> float:
    """A speed such that the objective still falls past all faster observations.

    It brackets the end of the step until few observations are left in doubt.
    """
    slow, n_fast, n_slow, used_fast, used_slow = 0.0, 0, m, 0.0, np.inf
    for attempt in range(40):
        used, count = 0.0, 0
        for i in range(m):
            passed = speed[i] > guess
            used += abs(move[i]) if passed else 0.0
            count += passed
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


@kernel
def _set_side(x: Floats, i: int, new: float, side: Floats, balance: Floats) -> None:
    """Put observation ``i`` above (+1), on (0) or below (-1) the fit."""
    gain = max(side[i], 0.0) - max(new, 0.0)
    for column in range(len(x)):
        balance[column] += gain * x[column, i]
    side[i] = new


@kernel
def _long_step(
    x: Floats,
    m: int,
    side: Floats,
    balance: Floats,
    move: Floats,
    speed: Floats,
    speed_bits: Ints,
    descent: float,
    noise: float,
) -> int:
    """Cross observations, fastest first, and return the one that ends the descent.

    Each crossing takes ``|move|`` off the rate at which the objective falls.
    """
    start, crossed = descent, 0
    while True:
        i = _fastest(speed_bits, m)
        if i < 0:
            return -1
        descent -= abs(move[i])
        if descent <= noise and abs(move[i]) > noise:
            return i
        last = speed[i]
        speed[i] = 0.0
        _set_side(x, i, -side[i], side, balance)
        crossed += 1
        if crossed == _SINGLE_CROSSINGS and start > 2.5 * (start - descent):
            guess = last * max(1.0 - descent / start, 1e-6)
            fast = _bulk_speed(speed, move, m, descent - 2.0 * noise, last, guess)
            for i in range(m):
                if speed[i] > fast:
                    descent -= abs(move[i])
                    speed[i] = 0.0
                    _set_side(x, i, -side[i], side, balance)


@kernel
def descend(
    x: Floats,
    m: int,
    resid: Floats,
    side: Floats,
    basis: Ints,
    inverse: Floats,
    balance: Floats,
    work: Floats,
    speed_bits: Ints,
    tolerance: float,
    budget: int,
) -> tuple[int, int]:
    """Pivot on the first ``m`` observations; return the outcome and the pivots made.

    ``balance`` is ``(1 - τ) x @ 1`` less the sum of the observations above the fit.
    ``work`` has three rows, and ``speed_bits`` views the first as integers.
    """
    speed, move, loadings = work[0], work[1], work[2]
    for pivots in range(budget):
        j, score, length = _steepest_edge(inverse, balance, basis, tolerance)
        if j < 0:
            return OPTIMAL, pivots
        leaving = basis[j]
        direction = 1.0 if score < 0.0 else -1.0
        descent = abs(score) - (1.0 if leaving >= 0 and score > 0.0 else 0.0)

        combine(x, inverse[j], m, move)
        for i in range(m):
            distance = max(side[i] * resid[i], _TINY)
            speed[i] = direction * side[i] * move[i] / distance
        entering = _long_step(
            x, m, side, balance, move, speed, speed_bits, descent, tolerance * length
        )
        if entering < 0:
            return UNBOUNDED, pivots

        step = direction / speed[entering]
        for i in range(m):
            resid[i] -= step * move[i]
        resid[entering] = 0.0
        _set_side(x, entering, 0.0, side, balance)
        if leaving >= 0:
            _set_side(x, leaving, -direction, side, balance)
        basis[j] = entering
        if leaving < 0 or 1e-3 < abs(move[entering]) < 1e3:
            load(inverse, x, entering, loadings)
            exchange(inverse, j, loadings)
        else:  # an update through so extreme a pivot would lose digits
            invert(x, basis, inverse, loadings)
    return UNFINISHED, budget
