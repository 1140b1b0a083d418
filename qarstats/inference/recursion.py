"""The autoregressive recursion that generates replicates.

It is compiled because its steps depend on each other: in Python, a vector
autoregression's loop over dates costs more than the regressions that follow it.
"""

from qarstats._typing import Floats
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
