"""The likelihood of a regression whose errors are e[t] + θ e[t-1], for θ from 0 to -1.

Such are the changes of a random walk that is seen through noise. At θ = -1 only the
noise is left, and the series is stationary.
"""

from dataclasses import dataclass

import numpy as np

from qarstats._typing import Floats, Ints
from qarstats.inference.nulls.recursion import unwind
from qarstats.solver import factor

_STEPS = 32
_CELLS = 2_000_000  # numbers in memory at once


def innovations(columns: Floats, rows: Ints, thetas: Floats) -> tuple[Floats, Floats]:
    """The columns with each moving average undone, shape (thetas, columns, rows), and
    the log determinant of each one's covariance.
    """
    values = np.repeat(columns[None], len(thetas), axis=0)
    variances = np.empty((len(thetas), len(rows)))
    unwind(thetas, rows, values, variances)
    return values, np.log(variances).sum(axis=1)


def deviances(values: Floats, nuisance: int) -> Floats:
    """-2 log likelihood of the last column given the first ``nuisance`` columns, and
    then given one more, two more, ...; shape (those regressions, problems).

    It is the restricted likelihood, which integrates the nuisance out. Otherwise a
    fitted trend would take up part of the random walk, and pull θ to -1.
    """
    triangles = factor(values)[1]
    lengths = np.einsum("gii->gi", triangles)[:, :nuisance] ** 2
    volume = np.log(np.where(lengths > 0, lengths, 1.0)).sum(axis=1)
    left = np.cumsum(triangles[:, nuisance:, -1][:, ::-1] ** 2, axis=1)[:, ::-1]
    freedom = values.shape[-1] - (lengths[0] > 0).sum()
    return freedom * np.log(np.fmax(left.T, 1e-300)) + volume


@dataclass(frozen=True)
class MADeviances:
    """The `deviances` over a grid of θ that ends at -1, shape (regressions, thetas)."""

    thetas: Floats
    plain: Floats
    weighted: Floats
    """With each innovation divided by its date's scale."""
    apart: int
    """How many leading thetas the sample can tell from -1."""

    @classmethod
    def of(
        cls, columns: Floats, rows: Ints, nuisance: int, scale: Floats
    ) -> "MADeviances":
        # The standard error of θ is √((1 - θ²) / n), so equal steps of arcsin θ are
        # equally fine.
        sizes = np.sin(np.linspace(0.0, np.pi / 2, _STEPS + 1))
        bound = max(1.0 - 2.5 / np.sqrt(len(rows)), 0.0)
        thetas = -np.union1d(sizes, bound)
        plain, weighted = [], []
        pieces = min(len(thetas) * columns.size // _CELLS + 1, len(thetas))
        for some in np.array_split(thetas, pieces):
            values, volume = innovations(columns, rows, some)
            plain.append(deviances(values, nuisance) + volume)
            weighted.append(deviances(values / scale, nuisance) + volume)
        apart = int((thetas >= -bound).sum())
        return cls(thetas, np.hstack(plain), np.hstack(weighted), apart)
