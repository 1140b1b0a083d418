"""Does the size of the shocks move with the level of the series?

If it does, the quantiles fan out as the level rises. The persistence then differs by
quantile, although rises and falls die out alike.
"""

import numpy as np
from scipy.signal import lfilter

from qarstats._notes import Note
from qarstats._typing import Floats
from qarstats.inference.nulls.volatility import scale_path
from qarstats.inference.regression.design import Design
from qarstats.inference.regression.regression import Regression

_CLEAR = 2.58  # standard errors: the 1% level
_SURROGATES = 199
_MOST_ROWS = 5_000  # that the surrogates look at


def level_notes(regression: Regression) -> tuple[str, ...]:
    """What to tell the user if the size of the sample's residuals moves with the level."""
    direction = level_effect(regression)
    if not direction:
        return ()
    level, way = ("high", "rise") if direction > 0 else ("low", "fall")
    has_logarithm = direction > 0 and regression.x[0, -1].min() > 0
    return (
        Note(
            f"The series moves more when it is {level}. That alone makes the "
            f"persistence {way} from low to high quantiles.",
            "The logarithm of the series may be free of this." if has_logarithm else "",
        ),
    )


def level_scale(design: Design, root: float) -> Floats | None:
    """The size of the shocks as a line in the level, by date and with a mean of 1.

    It is None unless it beats the volatility path by Akaike's criterion, in the Laplace
    likelihood. The shocks are those at this root. Near 1 they are correlated with the
    level, and if they are skewed so is their size; that part does not count.
    """
    regression, rows = design.observed, design.rows
    level = regression.projected_level[0]
    rest = regression.effects[0, -1] - (root - 1.0) * regression.level_norm.item()
    resid = regression.resid[0] + rest * level
    size = np.abs(resid - np.median(resid))
    slope = level @ (size - resid * (size @ resid / (resid @ resid)))
    line = np.maximum(1.0 + level * slope / size.mean(), 0.25)

    def loss(scale: Floats) -> float:
        return float(np.log(scale).sum() + len(size) * np.log(np.mean(size / scale)))

    if loss(line) + 1.0 < loss(scale_path(resid, rows, design.length)[rows]):
        return np.interp(np.arange(design.length), rows, line)
    return None


def level_effect(regression: Regression) -> int:
    """1 if the residuals are clearly larger at high levels, -1 if at low ones, else 0.

    Their size must be correlated with the level beyond what independent shocks allow,
    and beyond what a persistent series shows by chance when volatility comes in spells.
    """
    level = regression.projected_level[0]
    if not np.isfinite(level).all() or regression.nobs < 20:
        return 0
    root = _persistence(level)
    # Under skewed shocks, the bias of least squares would pass for a level effect.
    bias = min(root - level[1:] @ level[:-1], 4.0 / regression.nobs)
    resid = regression.resid[0] - bias * regression.level_norm.item() * level
    size = _size(resid)
    correlation = size @ level
    if abs(correlation) * np.sqrt(regression.nobs) < _CLEAR:
        return 0
    if _is_chance(size, level, resid, root):
        return 0
    return int(np.sign(correlation))


def _persistence(level: Floats) -> float:
    """The autocorrelation of a series of unit length, raised by 2.5 errors; at most 1.

    Surrogates that were less persistent than the level would understate chance.
    """
    estimate = float(level[1:] @ level[:-1])
    return float(
        min(estimate + 2.5 * np.sqrt(max(1.0 - estimate**2, 0.0) / len(level)), 1.0)
    )


def _size(resid: Floats) -> Floats:
    """The distances from the median, capped and standardised, net of the residuals."""
    distance = np.abs(resid - np.median(resid))
    size = np.minimum(distance, np.quantile(distance, 0.9))
    size -= size.mean()
    length = np.linalg.norm(size)
    if length <= 1e-6 * np.linalg.norm(distance):
        return np.zeros_like(size)
    return (size - resid * (size @ resid / (resid @ resid))) / length


def _is_chance(size: Floats, level: Floats, resid: Floats, root: float) -> bool:
    """Whether over 5% of surrogate levels are as closely correlated with the size.

    A surrogate is as persistent as the level, and has the same shocks with random signs.
    So it shares every spell of volatility, and is not its cause.
    """
    rng = np.random.default_rng(0)
    step = -(-len(level) // _MOST_ROWS)
    starts = np.arange(0, len(level), step)
    shocks = np.sqrt(np.add.reduceat(resid**2, starts))
    size, level = np.add.reduceat(size, starts), np.add.reduceat(level, starts)
    signs = rng.choice([-1.0, 1.0], (_SURROGATES, len(starts)))
    surrogates = lfilter([0.0, 1.0], [1.0, -(root**step)], signs * shocks)
    surrogates -= surrogates.mean(axis=1, keepdims=True)
    by_chance = np.abs(surrogates @ size) / np.linalg.norm(surrogates, axis=1)
    return bool(np.mean(by_chance >= abs(level @ size) / np.linalg.norm(level)) > 0.05)
