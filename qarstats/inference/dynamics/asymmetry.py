"""Are the AR slopes the same at all quantiles? (Koenker and Xiao 2006, Section 5.2)

By default the slopes are those of the levels, y[t-1] .. y[t-p], in every model. Slopes
vary if the past moves the spread or the shape of the next value. They need not if rises
and falls die out at different speeds.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import trapezoid

from qarstats import _checks
from qarstats._typing import Floats, Method, Norm, Transform
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.null import IID, WILD, fit_null
from qarstats.bootstrap.runner import Description, Null, Test, Verdict
from qarstats.inference.dynamics import khmaladze
from qarstats.regression.density import Process, Rule, fit_process
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression, to_levels
from qarstats.regression.volatility import level_notes, level_scale

_DICKEY_FULLER_MEDIANS = (1.6, 2.2, 2.8, 3.4)
"""About minus the t ratio's median, with 1, 2, 3, and more deterministic columns."""


def _standardisers(factors: Floats, matrix: Floats) -> Floats:
    """Maps from the lags' coefficients θ to (R Ω₀⁻¹ R')^-½ Rθ, and then to each t ratio."""
    lags = matrix.shape[1]
    block = factors[:, -lags:, -lags:]
    singular = (np.einsum("bii->bi", block) <= 0).any(axis=1)[:, None, None]
    root = matrix @ np.linalg.inv(np.where(singular, np.eye(lags), block))
    vectors, values, _ = np.linalg.svd(root, full_matrices=False)
    joint = (vectors / values[:, None]) @ vectors.swapaxes(1, 2) @ matrix
    single = matrix / np.linalg.norm(root, axis=2, keepdims=True)
    return np.where(singular, np.nan, np.concatenate([joint, single], axis=1))


def standardised_slopes(
    regression: Regression, fit: Process, quantiles: Floats, matrix: Floats
) -> tuple[Floats, Floats]:
    """The m slopes Rθ standardised jointly, and then one by one, with their precision.

    The axes are (problem, quantile, 2m) and (problem, quantile, 1).
    """
    standardisers = _standardisers(fit.factors, matrix).swapaxes(1, 2)
    slopes = fit.coefficients[..., -regression.lags :] @ standardisers
    # One over a spacing of m order statistics overstates the density by m/(m - 1).
    spacings = np.maximum(2.0 * fit.bandwidth * regression.nobs, 2.0)
    density = np.nan_to_num(fit.density) * (1.0 - 1.0 / spacings)
    return slopes, (density / np.sqrt(quantiles * (1.0 - quantiles)))[..., None]


def statistics(process: Floats, quantiles: Floats, norm: Norm) -> Floats:
    """The joint statistic, then each slope's; shape (problems, 1 + m).

    KS is the supremum of the L1 norm (13), and CM the integral of the sum of squares.
    """
    joint, single = np.split(np.abs(process) if norm == "ks" else process**2, 2, axis=2)
    sizes = np.concatenate([joint.sum(axis=2, keepdims=True), single], axis=2)
    return sizes.max(axis=1) if norm == "ks" else trapezoid(sizes, quantiles, axis=1)


def brownian_motion(
    rng: np.random.Generator, size: int, quantiles: Floats, count: int
) -> Floats:
    """The transformed process's limit (Theorem 4), a motion that starts at τ = 0.

    It stands still in the last step, where the transform fits two cells with two terms.
    """
    steps = np.sqrt(np.diff(quantiles, prepend=0.0))[:, None]
    steps[-1] = 0.0
    motion = np.cumsum(
        rng.standard_normal((size, len(quantiles), count)) * steps, axis=1
    )
    return np.tile(motion, 2)


def common_root(design: Design, regression: Regression) -> float:
    """The root that replicates get: the mean over the deciles, corrected, and at most 1.

    Near a unit root, replicates from an estimate would be too stationary, and under
    skewed shocks the statistics' law changes fast there. So the deciles are weighted
    by their precision, which leaves little bias under skew, and the mean is raised by
    about the median of the Dickey-Fuller law. Far from 1 that does no harm.
    """
    deciles = np.arange(1, 10) / 10
    fit = fit_process(regression, deciles, ("bofinger", 1.0))
    weights = np.nan_to_num(fit.density[0]) ** 2 / (deciles * (1.0 - deciles))
    norm = regression.level_norm.item()
    slope = regression.effects[0, -1] / norm
    if weights.any():
        slope = np.average(fit.coefficients[0, :, -1], weights=weights)
    errors = _DICKEY_FULLER_MEDIANS[min(design.n_deterministic, 4) - 1]
    return float(min(1.0 + slope + errors * regression.resid.std() / norm, 1.0))


def slope_design(design: Design) -> Design:
    """The sample's order, and y[t-1] with its own slope, not that of all lag terms."""
    return replace(design.at_chosen_order, level_weights=())


def constant_slopes(design: Design, keep_volatility: bool) -> Null:
    """The autoregression with constant coefficients.

    Under the alternative, the size of its residuals moves with the level. That would
    give replicates heavy tails and spells of volatility, and cost power. So it is taken
    out, if the level explains the sizes better than the date does.
    """
    root = common_root(design, slope_design(design).observed)
    divisor = level_scale(design, root) if keep_volatility else None
    scheme = WILD if keep_volatility else IID
    return Null(slope_design(design), fit_null(design, root, scheme, divisor))


@dataclass(frozen=True)
class AsymmetryTest(Test):
    asked: Floats
    grid: Floats
    """Those of the quantiles ``asked`` at which the sample has a density."""
    norm: Norm
    transform: Transform
    rule: Rule
    matrix: Floats | None = None
    """R, on the coefficients of the lagged differences and of y[t-1]."""
    subject: str = ""
    """What R stands for, in words."""

    def restriction(self, lags: int) -> Floats:
        return to_levels(lags) if self.matrix is None else self.matrix

    @property
    def null(self) -> Callable[[Design, bool], Null]:
        return constant_slopes

    def processes(self, regression: Regression) -> Floats:
        """The joint process's m components, then each slope's own; (problem, quantile, 2m).

        The slopes' common value is estimated by their precision-weighted mean over τ.
        """
        grid, matrix = self.grid, self.restriction(regression.lags)
        fit = fit_process(regression, grid, self.rule)
        slopes, precision = standardised_slopes(regression, fit, grid, matrix)
        weights = precision**2 / (precision**2).sum(axis=1, keepdims=True)
        process = precision * (slopes - (weights * slopes).sum(axis=1, keepdims=True))
        if self.transform is None:
            return process
        score = khmaladze.adaptive_score(regression.resid, grid)
        deviation = np.sqrt(grid * (1.0 - grid))[:, None]
        return khmaladze.transform(deviation * process, score, grid)

    def statistics(self, regression: Regression) -> Floats:
        return statistics(self.processes(regression), self.grid, self.norm)

    def approximate(
        self, design: Design, method: Method, resampling: Resampling
    ) -> Verdict:
        count = len(self.restriction(design.lags))

        def draw(rng: np.random.Generator, size: int) -> Floats:
            motion = brownian_motion(rng, size, self.grid, count)
            return statistics(motion, self.grid, self.norm)

        (observed,) = self.statistics(slope_design(design).observed)
        return self.verdict(observed, resampling.run(draw, design.length), resampling)

    def describe(self, design: Design) -> Description:
        variant = "Khmaladze transform" if self.transform else "untransformed"
        subject = self.subject or f"The slope of each lag up to {design.lags}"
        return Description(
            f"Test for slopes that vary with the quantile, {self.norm.upper()}, {variant}",
            self.norm.upper(),
            f"{subject} is the same at all {_checks.span(self.asked)}.",
            "It varies with the quantile."
            if self.subject
            else "At least one slope varies with the quantile.",
            "The past moves the spread or the shape of the next value, and not only its "
            "centre; that need not mean that some shocks last longer than others.",
            "There is no evidence that the slopes tested vary with the quantile; that does "
            "not show that rises and falls die out alike.",
            level_notes(design.observed),
        )
