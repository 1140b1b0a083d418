"""Small dense linear algebra for the compiled routines.

A design is stored one regressor to a row, so loops over observations vectorise.
"""

import numpy as np

from qarstats._typing import Floats, Ints
from qarstats.solver.compiler import compiled, inlined, kernel
from qarstats.solver.lanes import LANES, PAIR, Lanes, largest, read, summed, zeros

RANK_TOLERANCE = 1e-13
"""A column that keeps less of its length than this depends on those before it."""


@inlined
def dot(left: Floats, right: Floats, length: int) -> float:
    """The inner product of the first ``length`` entries."""
    even, odd = zeros(), zeros()
    whole = length - length % PAIR
    for i in range(0, whole, PAIR):
        even += read(left, i) * read(right, i)
        odd += read(left, i + LANES) * read(right, i + LANES)
    total = summed(even + odd)
    for i in range(whole, length):
        total += left[np.uint64(i)] * right[np.uint64(i)]
    return total


@kernel
def centre(values: Floats) -> float:
    """Subtract the mean, and return it."""
    sums, n = zeros(), len(values)
    whole = n - n % LANES
    for i in range(0, whole, LANES):
        sums += read(values, i)
    mean = summed(sums) / n
    for i in range(whole, n):
        mean += values[np.uint64(i)] / n
    for i in range(n):
        values[i] -= mean
    return mean


@kernel
def capped_mean(values: Floats, cap: float) -> float:
    """The mean of ``min(|values|, cap)``."""
    sums, n = zeros(), len(values)
    whole = n - n % LANES
    for i in range(0, whole, LANES):
        sums += min(abs(read(values, i)), cap)
    total = summed(sums)
    for i in range(whole, n):
        total += min(abs(values[np.uint64(i)]), cap)
    return total / n


@kernel
def least(values: Floats) -> float:
    """The smallest of the values."""
    lowest, n = zeros() + np.inf, len(values)
    whole = n - n % LANES
    for i in range(0, whole, LANES):
        lowest = min(lowest, read(values, i))
    result = -largest(0.0 - lowest)
    for i in range(whole, n):
        result = min(result, values[np.uint64(i)])
    return result


@inlined
def combined(
    x: Floats, weights: Floats, i: int
) -> tuple[tuple[int, Lanes], tuple[int, Lanes]]:
    """A `PAIR` of entries of ``weights @ x`` from ``i`` on, as two (start, lanes)."""
    first, second = zeros(), zeros()
    for column in range(len(x)):
        first += weights[column] * read(x[column], i)
        second += weights[column] * read(x[column], i + LANES)
    return (i, first), (i + LANES, second)


@inlined
def _term(x: Floats, weights: Floats, j: int) -> tuple[Floats, float]:
    return x[min(j, len(x) - 1)], weights[j] if j < len(x) else 0.0


@kernel
def combine(x: Floats, weights: Floats, length: int, out: Floats) -> None:
    """Write the first ``length`` entries of ``weights @ x`` into ``out``."""
    k = len(x)
    for j in range(0, k, 5):  # five columns a pass; those beyond the last weigh nothing
        x0, a = _term(x, weights, j)
        x1, b = _term(x, weights, j + 1)
        x2, c = _term(x, weights, j + 2)
        x3, d = _term(x, weights, j + 3)
        x4, e = _term(x, weights, j + 4)
        if j == 0:
            for i in range(length):
                out[i] = a * x0[i] + b * x1[i] + c * x2[i] + d * x3[i] + e * x4[i]
        else:
            for i in range(length):
                out[i] += a * x0[i] + b * x1[i] + c * x2[i] + d * x3[i] + e * x4[i]


@kernel
def orthonormalise(
    x: Floats, start: int, n: int, q: Floats, r: Floats, kept: Ints
) -> int:
    """Factor ``n`` observations as ``r.T @ q`` by modified Gram-Schmidt; return the rank.

    Dependent columns are skipped: row ``j`` of ``q`` and ``r`` belongs to the
    column ``kept[j]``. A design that is not finite has rank 0.
    """
    k, rank = len(x), 0
    for j in range(k):
        column = q[rank]
        for i in range(n):
            column[i] = x[j, np.uint64(start + i)]
        length = np.sqrt(dot(column, column, n))
        if not length < np.inf:
            return 0
        for earlier in range(k):
            r[earlier, j] = 0.0
        before = left = length
        for _ in range(2):  # once more when most of the column cancelled
            for earlier in range(rank):
                share = dot(q[earlier], column, n)
                r[earlier, j] += share
                for i in range(n):
                    column[i] -= share * q[earlier, i]
            left = np.sqrt(dot(column, column, n))
            if left > 1e-3 * before:
                break
        if left > RANK_TOLERANCE * length:
            shrink = 1.0 / left
            for i in range(n):
                column[i] *= shrink
            r[rank, j] = left
            kept[rank] = j
            rank += 1
    return rank


@compiled
def factor_batch(designs: Floats, q: Floats, r: Floats, kept: Ints) -> None:
    """Orthonormalise each design; the rows of a dependent column are left zero."""
    problems, _, n = designs.shape
    for problem in range(problems):
        rank = orthonormalise(designs[problem], 0, n, q[problem], r[problem], kept)
        spread_rows(q[problem], kept, rank)
        spread_rows(r[problem], kept, rank)


@kernel
def spread_rows(matrix: Floats, kept: Ints, rank: int) -> None:
    """Move the first ``rank`` rows to the places ``kept``, and clear the others."""
    source = rank - 1
    for row in range(len(matrix) - 1, -1, -1):
        filled = source >= 0 and kept[source] == row
        if not filled or source != row:
            for i in range(matrix.shape[1]):
                matrix[row, i] = matrix[source, i] if filled else 0.0
        source -= filled


@kernel
def back_substitute(fits: Floats, r: Floats) -> None:
    """Turn each row of coefficients on the orthonormal columns into the original columns'."""
    for j in range(len(r) - 1, -1, -1):
        for later in range(j + 1, len(r)):
            for g in range(len(fits)):
                fits[g, j] -= r[j, later] * fits[g, later]
        for g in range(len(fits)):
            fits[g, j] = fits[g, j] / r[j, j] if r[j, j] else 0.0


@kernel
def cholesky(matrix: Floats) -> bool:
    """Overwrite the lower triangle of LL' with L; False if it is singular."""
    for j in range(len(matrix)):
        for i in range(j + 1):
            value = matrix[j, i] - dot(matrix[j], matrix[i], i)
            if i == j and not value > 0.0:
                return False
            matrix[j, i] = np.sqrt(value) if i == j else value / matrix[i, i]
    return True


@kernel
def whiten(root: Floats, vector: Floats) -> None:
    """Overwrite ``vector`` with L⁻¹ times it, for the lower triangular ``root`` L."""
    for j in range(len(vector)):
        vector[j] = (vector[j] - dot(root[j], vector, j)) / root[j, j]


@kernel
def solve_factored(root: Floats, vector: Floats) -> None:
    """Overwrite ``vector`` with (LL')⁻¹ times it."""
    whiten(root, vector)
    for j in range(len(vector) - 1, -1, -1):
        vector[j] /= root[j, j]
        for i in range(j):
            vector[i] -= root[j, i] * vector[j]
