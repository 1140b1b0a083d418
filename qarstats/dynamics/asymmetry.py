"""Are the AR slopes the same at all quantiles? (Koenker and Xiao 2006, Section 5.2)

By default the slopes are those of the levels, y[t-1] .. y[t-p], in every model. Slopes
vary if the past moves the spread or the shape of the next value. They need not if rises
and falls die out at different speeds.

A second test asks whether there is more to that than a scale that moves with the lags. Its
null is y[t] = a'x[t] + (b'x[t]) u[t] (Koenker and Xiao 2002). Every slope is then
a + b Q(τ), for one quantile function Q. The test measures what such a line leaves of
the slopes, in the regression that is weighted by the fitted scale.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from scipy.integrate import trapezoid

from qarstats import _checks
from qarstats._typing import (
    Bandwidth,
    Data,
    Floats,
    Method,
    Norm,
    Quantiles,
    RefitMethod,
    Seed,
    Transform,
)
from qarstats.bootstrap import runner
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.null import IID, RESCALED, WILD, fit_null
from qarstats.bootstrap.process import NullProcess, recurse_scaled
from qarstats.bootstrap.runner import Description, Null, Test, Verdict
from qarstats.core.estimates import bandwidth_rule
from qarstats.core.fit import Fit
from qarstats.core.outcome import HypothesisTest, critical_frame, outcome, over_grid
from qarstats.dynamics import khmaladze
from qarstats.dynamics.restrictions import restriction
from qarstats.regression.block import shifted
from qarstats.regression.density import Process, Rule, fit_process
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression, least_squares, to_levels
from qarstats.regression.volatility import level_notes, level_scale
from qarstats.solver import factor

_DICKEY_FULLER_MEDIANS = (1.6, 2.2, 2.8, 3.4)
"""About minus the t ratio's median, with 1, 2, 3, and more deterministic columns."""
_FLOOR = 0.2
"""The least scale, as a share of its mean. A fitted line may reach zero."""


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


def _weighted(regression: Regression, scale: Floats) -> Regression:
    x, change = regression.x / scale[:, None], regression.response / scale
    return replace(regression, x=x, response=change)


def linear_scale(regression: Regression) -> Floats:
    """b'x[t] with a mean of 1, from the residuals' sizes by two rounds of least squares."""
    scale = np.ones(regression.response.shape)
    for _ in range(2):
        weighted = _weighted(regression, np.maximum(scale, _FLOOR))
        resid, basis = weighted.resid, weighted.factors[0]
        size = np.abs(resid - np.median(resid, axis=1, keepdims=True))
        fitted = (size[:, None] @ basis.swapaxes(1, 2) @ basis)[:, 0]
        scale = np.maximum(scale, _FLOOR) * fitted
        scale /= scale.mean(axis=1, keepdims=True)
    return scale


@dataclass(frozen=True)
class LocationScale:
    """An autoregression whose shocks are multiplied by base[t] + Σ b[j] y[t-1-j]."""

    location: NullProcess
    base: Floats
    slopes: Floats

    def shocks(self, rng: np.random.Generator, size: int) -> Floats:
        return self.location.shocks(rng, size)

    def paths(self, shocks: Floats) -> Floats:
        location, own = self.location, shocks[:, 0].copy()
        others = shocks.copy()
        others[:, 0] = 0.0
        values, first = location.impulses(others), location.start.shape[1]
        recurse_scaled(
            location.in_levels, values, first, own, self.base, self.slopes, _FLOOR
        )
        return location.observed(values)


def location_scale(design: Design, keep_volatility: bool) -> Null:
    """The fitted location-scale autoregression. Covariates do not move its scale."""
    slopes_design, p = slope_design(design), design.lags
    regression, rows = slopes_design.observed, design.rows
    (scale,) = linear_scale(regression)
    divisor = np.interp(np.arange(design.length), rows, np.maximum(scale, _FLOOR))
    root = common_root(design, _weighted(regression, divisor[None, rows]))
    location = fit_null(design, root, RESCALED if keep_volatility else IID, divisor)

    x = regression.x[0]
    b = least_squares(x, scale)
    deterministic = b[: regression.n_deterministic] @ x[: regression.n_deterministic]
    others = b[regression.n_deterministic : -p] @ x[
        regression.n_deterministic : -p
    ].mean(axis=1)
    slopes, trend = to_levels(p) @ b[-p:], location.offsets[0]
    base = np.interp(np.arange(design.length), rows, deterministic + others)
    for lag, slope in enumerate(slopes, 1):  # replicates are simulated around the trend
        base += slope * np.nan_to_num(shifted(trend, lag), nan=trend[0])
    return Null(slopes_design, LocationScale(location, base, slopes))


@dataclass(frozen=True)
class LocationScaleTest(AsymmetryTest):
    @property
    def null(self) -> Callable[[Design, bool], Null]:
        return location_scale

    def processes(self, regression: Regression) -> Floats:
        weighted = _weighted(regression, np.maximum(linear_scale(regression), _FLOOR))
        fit = fit_process(weighted, self.grid, self.rule)
        matrix = self.restriction(regression.lags)
        slopes, precision = standardised_slopes(weighted, fit, self.grid, matrix)
        quantile = fit.coefficients @ weighted.x.mean(axis=2)[..., None]
        line = np.concatenate([precision, precision * quantile], axis=2)
        basis, values = factor(line.swapaxes(1, 2))[0], precision * slopes
        return values - basis.swapaxes(1, 2) @ (basis @ values)

    def describe(self, design: Design) -> Description:
        return Description(
            f"Test for asymmetry beyond volatility, {self.norm.upper()}",
            self.norm.upper(),
            "The lags move only the centre of the series and the size of its shocks, "
            f"at all {_checks.span(self.asked)}.",
            "They also change the shape of its distribution.",
            "Volatility that moves in a straight line with the level does not explain "
            "how the slopes differ by quantile.",
            "There is no evidence that the lags move more than the centre of the series "
            "and its volatility.",
            (f"{self.subject} is tested alone.",) if self.subject else (),
        )


def _chosen(fit: Fit, r_matrix: Data) -> tuple[Floats, list[str]]:
    """R on the coefficients of the lagged differences and of y[t-1], and its rows' names."""
    lags, to_parameters = fit.design.lags, fit.specification.parameters.matrix
    if isinstance(r_matrix, str) and r_matrix == "persistence":
        name = "the lags' sum" if any(fit.design.level_weights) else "persistence"
        return np.eye(lags)[-1:], [name]
    weights, _ = restriction(r_matrix, fit.names, ' It may also be "persistence".')
    is_lag, names = to_parameters[:, -lags:].any(axis=1), np.array(fit.names)
    if weights[:, ~is_lag].any() or np.linalg.matrix_rank(weights) < len(weights):
        raise ValueError(
            f"r_matrix must have independent rows on {', '.join(names[is_lag])} alone; got "
            f"{r_matrix!r}. For other parameters, use equality_test."
        )
    labels = [
        " + ".join(
            f"{w:g} {n}" if w != 1 else n for w, n in zip(row, names, strict=True) if w
        )
        for row in weights
    ]
    # The L1 norm would depend on the rows' lengths, which the hypothesis does not.
    matrix = (
        weights
        / np.linalg.norm(weights, axis=1, keepdims=True)
        @ to_parameters[:, -lags:]
    )
    return matrix, [each.replace("+ -", "- ") for each in labels]


def asymmetry_test(
    fit: Fit,
    norm: Norm = "ks",
    transform: Transform | Literal["auto"] = "auto",
    method: RefitMethod = "bootstrap",
    *,
    r_matrix: Data = None,
    null: Literal["location", "location-scale"] = "location",
    quantiles: Quantiles | None = None,
    bandwidth: Bandwidth | None = None,
    reps: int = 1999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Test that the slopes of y[t-1], ..., y[t-p] are the same at all ``quantiles``.

    They differ if the past moves the spread or the shape of the next value, as when
    volatility rises with the level. Koenker and Xiao (2006) call that asymmetric dynamics.
    It is no test of whether rises and falls die out alike, which
    ``impulse_response(by="sign")`` asks.

    It is about one series, so `QuantileARDL`, the model of cointegration, refuses it.

    Parameters
    ----------
    norm : {"ks", "cm"}
        The supremum of the process's L1 norm, or the integral of its squares.
    transform : {"auto", "khmaladze", None}
        The martingale transform makes the limit law free of nuisance parameters. A
        bootstrap does not need it, and has more power without it. ``"auto"`` applies
        it for the null ``"location"``.
    method : {"bootstrap", "iid-bootstrap", "asymptotic"}
        The bootstraps draw from the autoregression with constant coefficients, and
        refit at the sample's order. ``"asymptotic"`` needs the transform.
    r_matrix : str or array_like, optional
        What should be the same at all quantiles, if not every slope: ``"persistence"``,
        or any combinations of the lags' parameters as ``params`` names them, such as
        ``"D.y.L1"``, or in `RandomCoefQAR` ``"y.L1 + y.L2"``.
    null : {"location", "location-scale"}
        The second also allows the size of the shocks to move in a straight line with
        the lags, and asks whether there is more than that. It needs a bootstrap.
    quantiles : sequence of float, optional
        By default 0.05, 0.06, ..., 0.95, whatever was fitted.
    bandwidth : str or (str, float), optional
        By default the fit's, or ``("bofinger", 0.6)`` for ``"asymptotic"``.
    reps : int
        The number of replicates.
    rng : int or Generator, optional
        The seed.
    n_jobs : int, optional
        The number of workers; -1 is all cores. It does not change the result.
    progress : bool, optional
        Show a progress bar. By default one appears after two seconds.

    Returns
    -------
    HypothesisTest
        Its ``by_slope`` has a row for each lag, or for each row of ``r_matrix``.

    References
    ----------
    Koenker, R. and Xiao, Z. (2006). Quantile autoregression. Journal of the American
    Statistical Association 101, 980-990.

    Examples
    --------
    >>> from qarstats import QuantileAR, datasets
    >>> res = QuantileAR(datasets.load_gasoline(), lags=4, missing="drop").fit()
    >>> res.asymmetry_test(r_matrix="persistence", reps=99, rng=0).by_slope.index[0]
    'persistence'
    """
    fit.require_lone_root("asymmetry_test")
    _checks.option("norm", norm, Norm)
    _checks.option("transform", transform, Literal["auto", Transform])
    _checks.option("null", null, Literal["location", "location-scale"])
    asymptotic = _checks.option("method", method, RefitMethod) == "asymptotic"
    if transform == "auto":
        transform = "khmaladze" if null == "location" else None
    if null == "location-scale" and (transform or asymptotic):
        raise ValueError(
            "null='location-scale' is tested by a bootstrap, without the transform; "
            f"got method={method!r} and transform={transform!r}."
        )
    if asymptotic and transform is None:
        raise ValueError(
            "Without the transform, the limit law depends on the data. Use "
            "transform='khmaladze' with method='asymptotic', or a bootstrap."
        )
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    rule = bandwidth_rule(
        bandwidth or (("bofinger", 0.6) if asymptotic else fit.estimates.rule)
    )
    design = slope_design(fit.design)
    asked = _checks.grid(quantiles, 5)
    undefined = np.isnan(fit_process(design.observed, asked, rule).density[0])
    grid = asked[~undefined]
    least = 4 if transform or null == "location-scale" else 2
    if len(grid) < least:
        raise ValueError(
            f"asymmetry_test needs at least {least} quantiles at "
            f"which the density is defined; it has {len(grid)}. Give more in "
            "quantiles=."
        )

    names = [f"{fit.response}.L{lag}" for lag in range(1, design.lags + 1)]
    matrix, subject = None, ""
    if r_matrix is not None:
        matrix, names = _chosen(fit, r_matrix)
        subject = f"The value of {' and of '.join(names)}"
        subject = subject.replace("value of persistence", "persistence")
    kind = AsymmetryTest if null == "location" else LocationScaleTest
    test = kind(asked, grid, norm, transform, rule, matrix, subject)
    (verdict,) = runner.run(fit.design, [test], method, resampling)

    slopes = pd.Index(names, name="slope")
    by_slope = pd.DataFrame(
        {"statistic": verdict.statistic[1:], "pvalue": verdict.pvalue[1:]}, slopes
    )
    size = np.abs(test.processes(design.observed)[0, :, : len(names)]).sum(axis=1)
    return outcome(
        fit,
        verdict,
        test.describe(design),
        method,
        omitted=asked[undefined],
        by_slope=by_slope.join(critical_frame(verdict.critical[1:], slopes)),
        process=over_grid(size, grid, "L1 norm of the process"),
        _envelope=(1.0,) if norm == "ks" else (),
    )
