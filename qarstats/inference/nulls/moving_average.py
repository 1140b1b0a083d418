"""The likelihood of a regression whose errors are e[t] + θ e[t-1], for θ from 0 to -1.

Such are the changes of a random walk that is seen through noise. At θ = -1 only the
noise is left, and the series is stationary.
"""

import numpy as np

from qarstats._typing import Floats, Ints
from qarstats.inference.nulls.recursion import unwind
from qarstats.solver import factor

THETAS = -np.sin(np.linspace(0.0, np.pi / 2, 33))
"""The standard error of θ is √((1 - θ²) / n), so equal steps of arcsin θ are equally fine."""
_CELLS = 2_000_000  # numbers in memory at once


def innovations(columns: Floats, rows: Ints, thetas: Floats) -> tuple[Floats, Floats]:
    """The columns with each moving average undone, shape (thetas, columns, rows), and
    the log determinant of each one's covariance.
    """
    values = np.repeat(columns[None], len(thetas), axis=0)
    variances = np.empty((len(thetas), len(rows)))
    unwind(thetas, rows, values, variances)
    return values, np.log(variances).sum(axis=1)


def deviances(
    columns: Floats, rows: Ints, nuisance: int, thetas: Floats, scale: Floats
) -> Floats:
    """-2 log likelihood of the last column given the first ``nuisance`` columns, and
    then given one more, two more, ...; shape (those regressions, thetas).

    Each innovation is divided by its row's ``scale``. The likelihood is the restricted
    one, which integrates the nuisance out. Otherwise a fitted trend would take up part
    of the random walk, and pull θ to -1.
    """
    parts, pieces = [], min(len(thetas) * columns.size // _CELLS + 1, len(thetas))
    for some in np.array_split(thetas, pieces):
        values, volume = innovations(columns, rows, some)
        triangles = factor(values / scale)[1]
        lengths = np.einsum("gii->gi", triangles)[:, :nuisance] ** 2
        volume += np.log(np.where(lengths > 0, lengths, 1.0)).sum(axis=1)
        left = np.cumsum(triangles[:, nuisance:, -1][:, ::-1] ** 2, axis=1)[:, ::-1]
        freedom = len(rows) - (lengths[0] > 0).sum()
        parts.append(freedom * np.log(np.fmax(left.T, 1e-300)) + volume)
    return np.hstack(parts)
