"""The asymptotic power of the quantile and the adaptive test at the root 1 - c/n.

In the limit, least squares and the shocks' shape give a score for -c that is normal
given the path, and the first value one that is a functional of the path. They are
simulated, and `joined` as the statistic joins them.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from qarstats import _checks
from qarstats._typing import Floats, Kernel
from qarstats.bootstrap import limit
from qarstats.bootstrap.limit import LongRun
from qarstats.bootstrap.limit import local_power as power_at
from qarstats.core.fit import Fit
from qarstats.output.canvas import POINTS, finish, labelled_axes, quantile_lines
from qarstats.regression.regression import inner
from qarstats.unit_root import asymptotics
from qarstats.unit_root.adaptive import Evidence, joined
from qarstats.unit_root.asymptotics import KERNEL
from qarstats.unit_root.gls import DISTANCE
from qarstats.unit_root.score import extra_score

_DRAWS = 8000


def shape_information(resid: Floats) -> float:
    """K: what the shape of these shocks adds to the information of least squares, 1."""
    return float(extra_score(resid[None], False).information[0] * resid.var())


def _ar1(shocks: Floats, c: float) -> Floats:
    return lfilter([1.0], [1.0, -np.exp(-c / shocks.shape[1])], shocks)


def _lagged(values: Floats) -> Floats:
    return np.pad(values[:, :-1], [(0, 0), (1, 0)])


def _first_value(y: Floats, basis: Floats) -> Evidence:
    """`from_first_value` for shocks of variance 1."""
    root = np.exp(-DISTANCE / y.shape[1])
    trend = np.linalg.pinv(basis - root * _lagged(basis)) @ basis
    y = y - (y - root * _lagged(y)) @ trend
    smooth, change = _lagged(y) @ basis.T, (y - _lagged(y)) @ basis.T
    return Evidence(inner(smooth, change), inner(smooth, smooth))


def adaptive_power(
    bases: Floats, c: Floats, rho: float, ratio: float, shape: float, alpha: float
) -> Floats:
    """The power at each distance, for a series that starts at its trend.

    ``bases`` are the orthonormal candidates for the deterministic terms. Covariates enter
    by Hansen's ``rho`` and by ``ratio``, σ_e/σ_u, and the ``shape`` is K.
    """
    rng, n = np.random.default_rng(0), bases.shape[-1]
    shocks, noise = rng.standard_normal((_DRAWS, n)), rng.standard_normal((2, _DRAWS))

    def under(basis: Floats, y: Floats, distance: float) -> tuple[Floats, Floats]:
        """The statistic with this trend, and the sum of squares that chooses it."""
        level, change = _lagged(y), y - _lagged(y)
        level, change = (v - v @ basis.T @ basis for v in (level, change))
        square, slope = inner(level, level), np.expm1(-distance / n)
        own = np.sqrt(max(1.0 - rho**2, 0.0) * square) * noise[0]
        information = ratio**2 * square
        score = ratio * (rho * inner(level, shocks) + own) + slope * information
        extra = shape * information
        statistic = joined(
            Evidence(score, information),
            Evidence(np.sqrt(extra) * noise[1] + slope * extra, extra),
            _first_value(y, basis),
        )
        return statistic, inner(change, change) - inner(level, change) ** 2 / square

    def statistics(distance: float) -> Floats:
        y = _ar1(shocks, distance)
        values, left = np.stack([under(basis, y, distance) for basis in bases], axis=1)
        return values[left.argmin(axis=0), np.arange(_DRAWS)]

    critical = np.quantile(statistics(0.0), alpha)
    return np.array([np.mean(statistics(distance) <= critical) for distance in c])


def local_power(
    fit: Fit,
    c: float | Sequence[float],
    *,
    alpha: float = 0.05,
    kernel: Kernel = KERNEL,
    adaptive: bool = False,
) -> pd.DataFrame:
    """The asymptotic power of the one-sided t test at the root 1 - c·a(1)/n.

    It is about one series, so `QuantileARDL`, the model of cointegration, refuses it.

    Parameters
    ----------
    c : float or sequence of float
        Distances from the unit root (Galvao 2009, Proposition 4).
    alpha : float
        The level of the test.
    kernel : {"quadratic-spectral", "bartlett", None}
        The window of the long-run correlations, or None for contemporaneous ones.
    adaptive : bool
        Whether to add the column ``"adaptive"``, for `adaptive_test` on a series that
        starts at its trend and has a constant volatility.

    Returns
    -------
    DataFrame
        A row for each c and a column for each quantile. The next column, ``"ols"``,
        is the power of the least-squares test.

    References
    ----------
    Galvao, A. F. (2009). Unit root quantile autoregression testing using covariates.
    *Journal of Econometrics* 152, 165-178.
    """
    fit.require_lone_root("local_power")
    given = list(c) if np.ndim(c) else [c]  # type: ignore[arg-type]
    distances = np.array([_checks.number("c", value, -20) for value in given])
    long_run = LongRun(fit.design, _checks.option("kernel", kernel, Kernel))
    delta = np.r_[
        asymptotics.long_run_delta(fit.design, fit.quantiles, long_run), long_run.rho
    ]
    gain = np.r_[
        asymptotics.gain(fit.design, fit.quantiles, fit.estimates.rule, long_run),
        long_run.ratio,
    ]
    bases = limit.on_grid(asymptotics.projected_terms(fit.design), refine=True)
    alpha = _checks.number("alpha", alpha, 0, 1)
    power = power_at(bases, distances, delta, gain, alpha)
    columns = pd.Index([*fit.quantiles.tolist(), "ols"], name="quantile")
    frame = pd.DataFrame(power, pd.Index(distances, name="c"), columns)
    if _checks.flag("adaptive", adaptive):
        shape = shape_information(long_run.resid)
        frame["adaptive"] = adaptive_power(
            bases, distances, long_run.rho, long_run.ratio, shape, alpha
        )
    return frame


def _draw_power(
    name: str, c: Floats, q: Floats, power: Floats, alpha: float, ax: Any
) -> Any:
    """``power`` is (test, c), with least squares and the adaptive test last."""
    ax = labelled_axes(ax, "c, for a root of 1 - c/n", "Power")
    quantile_lines(ax, c, q, power[:-2])
    ax.plot(c, power[-2], color="0.6", linewidth=3.0, label="Least squares", zorder=1)
    ax.plot(c, power[-1], label="Adaptive", zorder=4, **POINTS)
    ax.set_ylim(0.0, 1.02)
    return finish(ax, f"Local power of {100 * alpha:g}% unit-root tests for {name}")


def plot_local_power(
    fit: Fit,
    c: Sequence[float] = (0, 1, 2, 3, 4, 6, 8, 10, 12, 14, 17, 20, 25, 30),
    ax: Any = None,
    *,
    alpha: float = 0.05,
    kernel: Kernel = KERNEL,
) -> Any:
    """Draw the asymptotic power of the unit-root tests against roots near 1.

    The curves are those of `local_power`: the test at each quantile, that of least
    squares, and the adaptive test for a series that starts at its trend.

    It is about one series, so `QuantileARDL`, the model of cointegration, refuses it.

    Parameters
    ----------
    c : sequence of float
        Distances from the unit root, for a root of 1 - c/n.
    ax : Axes, optional
        Where to draw; by default on a new figure.
    alpha : float
        The level of the tests.
    kernel : {"quadratic-spectral", "bartlett", None}
        The window of the long-run correlations, or None for contemporaneous ones.

    Returns
    -------
    Figure
    """
    fit.hypothesis.require_alone("plot_local_power")
    power = local_power(fit, c, alpha=alpha, kernel=kernel, adaptive=True).sort_index()
    distances, curves = power.index.to_numpy(), power.to_numpy().T
    return _draw_power(fit.response, distances, fit.quantiles, curves, alpha, ax)
