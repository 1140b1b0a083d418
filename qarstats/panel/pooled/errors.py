"""How far the common slopes may be from the truth.

The series share shocks, so a replicate weights blocks of dates, in all series at once.
Two biases do not shrink with more series, and widen the intervals. The
intercepts bias the slopes of lags by a term of order 1 / T (Nickell 1981). With an
intercept for each half of each series that bias doubles, so the difference estimates it
(Dhaene and Jochmans 2015). And a regressor can stand in for a volatility that changes.
"""

from dataclasses import dataclass, replace

import numpy as np

from qarstats._typing import Floats
from qarstats.bootstrap.engine import Resampling
from qarstats.forecasting import overlap, persistence
from qarstats.forecasting.slopes import Controlled, Errors, never_moves
from qarstats.panel.pooled.equation import PooledEquation, Stack
from qarstats.regression.volatility import SMOOTHING, scale_path

SOME_SERIES = 0.25
"""What so large a share of the series shows is no chance, although their shocks are alike."""


@dataclass(frozen=True)
class _DateWeights:
    """A `Draw` of the slopes."""

    stack: Stack
    quantiles: Floats
    length: int

    def __call__(self, rng: np.random.Generator, size: int) -> Floats:
        weights = overlap.block_weights(rng, size, self.stack.dates, self.length)
        return np.array([self.stack.pool.solve(self.quantiles, w)[1] for w in weights])


def _count_dates(stack: Stack) -> int:
    return len(np.unique(stack.dates))


def block_length(equation: PooledEquation) -> int:
    """That of one series, and T^⅓ more: own lags cannot absorb a slow common shock."""
    dates = _count_dates(equation.stack)
    length = overlap.block_length(equation.horizon) - 1 + round(dates ** (1 / 3))
    return min(length, dates // 2)


def omitted_volatility(equation: PooledEquation) -> Floats | None:
    """Each row's volatility, from its own series, if enough of them need it as a regressor."""
    pairs = list(zip(equation.designs, equation.panel.designs, strict=True))
    needs = [persistence.with_omitted_volatility(*pair) is not None for pair in pairs]
    if sum(needs) < max(SOME_SERIES * len(pairs), 2):
        return None
    paths = []
    for design, own in pairs:
        resid, options = (
            own.observed.resid[0],
            (equation.horizon, SMOOTHING),
        )
        path = scale_path(resid, own.rows, design.length, *options)[design.rows]
        paths.append(path / path.mean() * np.abs(resid).mean())
    return np.concatenate(paths)


def _degrees_of_freedom(equation: PooledEquation, blocks: float) -> Floats:
    """As for one series. An episode is a date at which series lie beyond the quantile.

    Those dates count as Kish (1965) counts weighted draws, so that one crisis is one.
    """
    stack, q = equation.stack, equation.quantiles
    beyond = np.where(
        q[:, None] > 0.5, -1.0, 1.0
    ) * equation.residuals <= 1e-9 * np.std(equation.residuals, axis=1, keepdims=True)
    counts = np.array([np.bincount(stack.dates, each) for each in beyond])
    episodes = counts.sum(axis=1) ** 2 / (counts**2).sum(axis=1)
    shared = np.mean([overlap.correlations(each) for each in equation.designs], axis=0)
    episodes /= overlap.variance_inflation(shared, q)
    return np.maximum(1.5 / (1.0 / blocks + 1.0 / episodes), 1.0)


def errors(
    equation: PooledEquation, volatility: Floats | None, resampling: Resampling
) -> Errors:
    """With a ``volatility``, the equation that holds it as a regressor counts too."""
    stack, q, slopes = equation.stack, equation.quantiles, equation.slopes
    length, matrix = block_length(equation), equation.matrix
    blocks = _count_dates(stack) / length

    def draws_of(rows: Stack, centre: Floats) -> Floats:
        draws = resampling.run(_DateWeights(rows, q, length), len(rows.dates)) - centre
        # As in a sample's variance, the centre takes up one of the blocks.
        return draws[..., : len(stack.x)] * np.sqrt(blocks / (blocks - 1.0))

    draws, controlled = draws_of(stack, slopes), None
    untied = np.where(never_moves(draws, stack.x, equation.residuals), np.nan, 1.0)[
        :, None
    ]
    if volatility is not None:
        wider = replace(stack, x=np.vstack([stack.x, volatility]))
        centre = wider.pool.solve(q)[1]
        others, move = untied * draws_of(wider, centre), centre[:, :-1] - slopes
        controlled = Controlled(others @ matrix.T, move @ matrix.T)
    halves = stack.halved().pool
    bias = (halves.solve(q)[1] - slopes) * halves.identified
    df = _degrees_of_freedom(equation, blocks)
    return Errors(
        untied * draws @ matrix.T, bias[None] @ matrix.T, df, blocks, controlled
    )
