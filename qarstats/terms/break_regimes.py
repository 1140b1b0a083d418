"""What one more break would explain at each row, beside the breaks that are there.

A level break gives each regime its own mean, and a break of slope its own line. So the
breaks are partialled out regime by regime, at a cost that does not grow with their number.
"""

from dataclasses import dataclass, replace

import numpy as np

from qarstats._typing import Floats, Ints
from qarstats.regression.regression import Regression
from qarstats.solver.compiler import compiled, kernel
from qarstats.solver.linalg import dot

_NOTHING = 1e-16
"""Of a column of unit length, so small a sum of squares is rounding."""


@kernel
def _sweep(columns: Floats, pivot: int, start: int, stop: int) -> None:
    """On these rows, scale a column to unit length and take it out of the later ones."""
    unit, n = columns[pivot, start:stop], stop - start
    squares = dot(unit, unit, n)
    shrink = 1.0 / np.sqrt(squares) if squares > _NOTHING else 0.0
    for t in range(n):
        unit[t] *= shrink
    for later in range(pivot + 1, len(columns)):
        column = columns[later, start:stop]
        share = dot(unit, column, n)
        for t in range(n):
            column[t] -= share * unit[t]


@compiled
def _partial_out(columns: Floats, edges: Ints, by_regime: int, has_pulse: bool) -> None:
    """Turn the regressors into an orthonormal basis, and the response into residuals.

    ``columns`` has the axes (problem, column, row), with the response last. The first
    ``by_regime`` have their own coefficients between each two ``edges``.
    """
    for problem in range(len(columns)):
        own = columns[problem]
        for j in range(edges.shape[1] - 1):
            start, stop = edges[problem, j], edges[problem, j + 1]
            if has_pulse and 0 < start < stop:
                for column in range(len(own)):
                    own[column, start] = 0.0
            for pivot in range(by_regime):
                _sweep(own, pivot, start, stop)
        for pivot in range(by_regime, len(own) - 1):
            _sweep(own, pivot, 0, own.shape[1])


@compiled
def _tail_sums(columns: Floats, weights: Floats, edges: Ints, out: Floats) -> None:
    """Sum each weighted column from each row to the end of the row's regime."""
    for problem in range(len(columns)):
        for column in range(columns.shape[1]):
            for j in range(edges.shape[1] - 1):
                total = 0.0
                for t in range(edges[problem, j + 1] - 1, edges[problem, j] - 1, -1):
                    total += weights[problem, t] * columns[problem, column, t]
                    out[problem, column, t] = total


@dataclass(frozen=True)
class Regimes:
    """A batch of regressions, to be fitted with breaks at any rows.

    Those rows come as an array (problems, breaks), with `nobs` for "none".
    """

    columns: Floats
    """The ones, the time if the slope breaks, the regressors and the response."""
    by_regime: int
    """How many of the columns get a coefficient in each regime."""
    has_pulse: bool

    @classmethod
    def of(cls, regression: Regression, has_slope: bool, has_pulse: bool) -> "Regimes":
        basis, resid = regression.factors[0], regression.resid[:, None]
        time = regression.rows - regression.rows[0]
        line = np.array([np.ones(len(time)), time][: 1 + has_slope])
        columns = np.concatenate([np.tile(line, (len(basis), 1, 1)), basis, resid], 1)
        return cls(columns, len(line), has_pulse)

    @property
    def nobs(self) -> int:
        return self.columns.shape[2]

    def take(self, members: Ints) -> "Regimes":
        return replace(self, columns=self.columns[members])

    def edges(self, breaks: Ints) -> Ints:
        """Where each regime begins, and then where the last one ends."""
        ends = np.broadcast_to([0, self.nobs], (len(breaks), 2))
        return np.sort(np.hstack([ends, breaks]), axis=1)

    def fitted(self, breaks: Ints) -> Floats:
        """An orthonormal basis of the columns beside these breaks, and then the residuals."""
        columns = self.columns.copy()
        _partial_out(columns, self.edges(breaks), self.by_regime, self.has_pulse)
        return columns

    def products(self, breaks: Ints) -> tuple[list[list[Floats]], list[Floats]]:
        """For `explained`: the step, any ramp and any pulse of one more break at each row.

        The step and the ramp end with the regime, and are those of its own basis.
        """
        fitted, edges = self.fitted(breaks), self.edges(breaks)
        loadings = [np.empty_like(fitted) for _ in range(self.by_regime)]
        for j, out in enumerate(loadings):
            _tail_sums(fitted, fitted[:, j].copy(), edges, out)
        loadings += [fitted] * self.has_pulse
        gram = [
            [
                (left[:, j] if j < self.by_regime else 1.0)
                - np.einsum("bkn,bkn->bn", left[:, :-1], right[:, :-1])
                for j, right in enumerate(loadings[: i + 1])
            ]
            for i, left in enumerate(loadings)
        ]
        return gram, [each[:, -1] for each in loadings]
