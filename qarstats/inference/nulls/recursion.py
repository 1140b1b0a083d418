"""The recursions that generate replicates, and that undo a moving average.

They are compiled because their steps depend on each other: in Python, a vector
autoregression's loop over dates costs more than the regressions that follow it.
"""

from qarstats._typing import Floats, Ints
from qarstats.solver.compiler import compiled


@compiled
def recurse(coefficients: Floats, values: Floats, first: int) -> None:
    """Add Σ A[j] v[t-1-j] to each v[t] from date ``first`` on, in place.

    ``values`` has the shape (batch, variables, time).
    """
    batch, size, length = values.shape
    for t in range(first, length):
        for j in range(min(len(coefficients), t)):
            for row in range(size):
                for column in range(size):
                    weight = coefficients[j, row, column]
                    if weight != 0.0:
                        for b in range(batch):
                            values[b, row, t] += weight * values[b, column, t - 1 - j]


@compiled
def recurse_scaled(
    coefficients: Floats,
    values: Floats,
    first: int,
    shocks: Floats,
    base: Floats,
    slopes: Floats,
    floor: float,
) -> None:
    """As `recurse`, and the first variable y also gets shocks that grow with its lags.

    Their scale is base[t] + Σ slopes[j] y[t-1-j], and at least ``floor``.
    """
    batch, size, length = values.shape
    for b in range(batch):
        for t in range(first, length):
            scale = base[t]
            for j in range(len(slopes)):
                scale += slopes[j] * values[b, 0, max(t - 1 - j, 0)]
            values[b, 0, t] += max(scale, floor) * shocks[b, t]
            for j in range(min(len(coefficients), t)):
                for row in range(size):
                    for column in range(size):
                        past = values[b, column, t - 1 - j]
                        values[b, row, t] += coefficients[j, row, column] * past


@compiled
def unwind(thetas: Floats, rows: Ints, values: Floats, variances: Floats) -> None:
    """Turn series e[t] + θ e[t-1] into their standardised innovations, in place.

    ``values`` has the shape (thetas, series, rows). ``variances`` receives each
    innovation's variance over that of e, which is above 1 at the start and after a gap.
    """
    for g, theta in enumerate(thetas):
        for t in range(len(rows)):
            follows = t > 0 and rows[t] == rows[t - 1] + 1
            weight = theta / variances[g, t - 1] ** 0.5 if follows else 0.0
            variances[g, t] = 1.0 + theta * theta - weight * weight
            shrink = 1.0 / variances[g, t] ** 0.5
            for j in range(values.shape[1]):
                past = weight * values[g, j, t - 1] if follows else 0.0
                values[g, j, t] = (values[g, j, t] - past) * shrink
