"""How the size of the shocks moves: over time, with the level, and after large shocks.

Inference takes a smooth path that looks both ways, and forecasts a filter that knows only
the past. If the size moves with the level, the quantiles fan out as the level rises, and
the persistence differs by quantile although rises and falls die out alike.
"""

from dataclasses import replace

import numpy as np
from scipy.signal import fftconvolve, lfilter
from scipy.stats import rankdata, spearmanr

from qarstats._notes import Note
from qarstats._typing import Floats, Ints
from qarstats.regression.block import Block
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression, least_squares
from qarstats.solver.compiler import compiled, contiguous, kernel
from qarstats.solver.linalg import capped_mean, centre, dot

# The path of the innovations' scale, which the default bootstrap keeps.


_WIDTH = 1.4
"""The kernel's standard deviation over n^⅓: 8 dates of 200, or a short turbulent spell."""
SMOOTHING = 2.0
"""A path that serves as a regressor is so much wider. Otherwise it would follow a single
recession, and take the credit for foreseeing it."""
_FLOOR = 0.01
"""The least scale over its mean, so that a flat stretch divides nothing by zero."""
_CLEAR_CLUSTERING = 2.0
"""The standard errors of `clustering` from which the path is used in full."""


def _local_mean(values: Floats, present: Floats, width: float, span: int) -> Floats:
    """A Gaussian-weighted mean around the ``span`` dates from each date on, without them."""
    reach, half = int(5 * width) + span - 1, (span - 1) / 2
    offsets = np.arange(-reach, reach + 1) + half
    kernel = np.exp(-0.5 * (offsets / width) ** 2) * (np.abs(offsets) > half)
    total, weight = fftconvolve([values, present], kernel[None], "same", axes=1)
    prior = 1e-6 * kernel.sum()  # carries the overall mean across a long gap
    return (total + prior * values.sum() / present.sum()) / (weight + prior)


def scale_path(
    resid: Floats, rows: Ints, length: int, span: int = 1, smoothing: float = 1.0
) -> Floats:
    """s[t]: the local mean of ``|resid|`` at every date, from both sides.

    Under constant volatility the path is only noise, which would make tests
    conservative. So it is flattened, by a power below 1, until the evidence of
    `clustering` is clear. It leaves out the shocks of ``span`` dates from t on, and
    ``smoothing`` multiplies the kernel's width.
    """
    strength = min(clustering(resid) / _CLEAR_CLUSTERING, 1.0)
    if strength <= 0.0:
        return np.ones(length)
    size, present = np.zeros(length), np.zeros(length)
    size[rows], present[rows] = np.abs(resid), 1.0
    width = smoothing * _WIDTH * len(rows) ** (1 / 3)
    floor = _FLOOR * size[rows].mean()
    return np.maximum(_local_mean(size, present, width, span), floor) ** strength


def constant_scale(resid: Floats, rows: Ints, length: int) -> Floats:
    """The scale of independent, identically distributed shocks."""
    return np.ones(length)


def clustering(resid: Floats) -> float:
    """Evidence that large residuals cluster: standard normal if they do not.

    It sums the first ten autocorrelations of the ranks of their distance from the
    median.
    """
    n, distance = len(resid), np.abs(resid - np.median(resid))
    if not distance.any():
        return 0.0
    # Rounding keeps distances that are equal in theory tied, in any units.
    ranks = rankdata((distance / distance.mean()).round(5)) - (n + 1) / 2
    lags = max(min(10, n // 4), 1)
    total = sum(ranks[j:] @ ranks[:-j] for j in range(1, lags + 1))
    return float(total * np.sqrt(n / lags) / max(ranks @ ranks, 1.0))


def volatility_changes(resid: Floats) -> bool:
    """Whether `clustering` is significant at the 1% level."""
    return clustering(resid) > 2.326


def drift_in_size(resid: Floats, rows: Ints) -> float:
    """Evidence that the residuals grow or shrink over time: the size of a standard normal
    if they do not. A slow or mild change hardly shows as `clustering`."""
    size = np.abs(resid - np.median(resid))
    return abs(spearmanr(size, rows)[0]) * len(rows) ** 0.5 if np.ptp(size) else 0.0


def with_volatility(design: Design, one_step: Design | None = None) -> Design | None:
    """The design with the shocks' size as a last, fixed block, if the volatility changes.

    The scale moves every quantile but the central one. Left out, it lends a slope to any
    persistent regressor. The size is fitted on a line and the `scale_path`, and is centred,
    so that the intercept keeps its meaning. A later target takes the shocks of the
    ``one_step`` design.
    """
    resid, rows = (one_step or design).observed.resid[0], (one_step or design).rows
    clusters = volatility_changes(resid)
    if not clusters and drift_in_size(resid, rows) < 1.96:
        return None
    path = scale_path(resid, rows, design.length, design.equation.horizon, SMOOTHING)
    x = np.array([np.ones(len(path)), np.arange(len(path)), path * clusters])
    path = least_squares(x[:, rows], np.abs(resid - np.median(resid))) @ x
    block = Block("fixed", ("volatility",), path[None] - path[design.rows].mean())
    return replace(design, blocks=(*design.blocks, block))


# Does the size of the shocks move with the level of the series?


_CLEAR_EFFECT = 2.58  # standard errors: the 1% level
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
    if abs(correlation) * np.sqrt(regression.nobs) < _CLEAR_EFFECT:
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


# The size of each shock as the shocks before it foretell it, for weighting.


_LEAST_EVIDENCE = 1.5
"""The standard errors of evidence below which the scale counts as constant."""
_MOST = 0.9
"""The largest share of the recent past, so that a flat stretch keeps a finite weight."""


def recent_scale(resid: Floats) -> Floats:
    """s[t]: the mean of ``|resid|`` over about 1.5 n^⅓ earlier dates, in each row.

    It is shrunk to the overall mean, 1, unless the sizes clearly cluster. Later shocks
    stay out of it but for its start: where volatility moves with the level, they would
    give away the sign of this one.
    """
    n = resid.shape[1]
    decay = 1.0 - 1.0 / (1.5 * n ** (1 / 3))
    early, scale = decay ** np.arange(n), np.empty(resid.shape)
    _fill(contiguous(resid), decay, early / early.sum(), scale, np.empty((2, n)))
    return scale


@compiled
def _fill(
    resid: Floats, decay: float, early: Floats, scale: Floats, work: Floats
) -> None:
    """The recent mean starts from the sizes' mean with the weights ``early``."""
    size, n = work[0], len(early)
    for row in range(len(resid)):
        usual = capped_mean(resid[row], np.inf)
        for t in range(n):
            size[t] = abs(resid[row, t]) / usual
        evidence = max(_clustering(size, decay, work[1]), _LEAST_EVIDENCE)
        share = min(1.0 - (_LEAST_EVIDENCE / evidence) ** 2, _MOST)
        recent = dot(size, early, n)
        for t in range(n):
            scale[row, t] = 1.0 + share * (recent - 1.0)
            recent = decay * recent + (1.0 - decay) * size[t]


@kernel
def _clustering(size: Floats, decay: float, bounded: Floats) -> float:
    """Evidence that large shocks follow large ones: standard normal if they do not."""
    n, recent, product = len(size), 0.0, 0.0
    for t in range(n):
        bounded[t] = size[t] / (1.0 + size[t])
    centre(bounded)
    for t in range(n):
        product += bounded[t] * recent
        recent = decay * recent + (1.0 - decay) * bounded[t]
    slope = product / (dot(bounded, bounded, n) + 1e-9)
    return slope * np.sqrt(n * (1.0 + decay) / (1.0 - decay))


# The volatility as the past alone shows it, for forecasts.


_SPEEDS = np.array([0.3, 0.05])
"""The latest shock's weights in two running means. With half-lives of 2 and 14 dates,
one follows a burst and the other a change of regime. They count dates and not years,
because the noise in a mean depends on how many shocks it holds."""
_LARGEST = np.array([[np.inf], [5.0]])
"""The most that a shock counts in each, in usual sizes: four standard deviations for the
slow one, since a single shock is no change of regime."""
_CALMEST = 0.1
"""The least volatility over the usual, so that a flat stretch rules out no move."""


def running_sizes(sizes: Floats) -> Floats:
    """Both means before each shock and after the last, shape (2, shocks + 1).

    The ``sizes`` are in units of the usual one, at which the means start.
    """
    counted = np.minimum(np.append(1.0, sizes), _LARGEST) - 1.0
    means = [
        lfilter([w], [1.0, w - 1.0], x) for w, x in zip(_SPEEDS, counted, strict=True)
    ]
    return 1.0 + np.array(means)


def after_shock(means: Floats, sizes: Floats) -> Floats:
    """The `running_sizes` of many paths, after one more shock on each."""
    return means + _SPEEDS[:, None] * (np.minimum(sizes, _LARGEST) - means)


def current_volatility(means: Floats) -> Floats:
    """s: the average of the `running_sizes`, so 1 is the usual."""
    return np.maximum((means[0] + means[1]) / 2.0, _CALMEST)
