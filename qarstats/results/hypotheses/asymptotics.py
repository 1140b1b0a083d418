"""The limit theory of a fitted specification: δ², and local power."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._typing import Kernel
from qarstats.bootstrap import limit
from qarstats.bootstrap.limit import LongRun
from qarstats.bootstrap.limit import local_power as power_at
from qarstats.core.fit import Fit
from qarstats.inference.unit_root import asymptotics
from qarstats.inference.unit_root.adaptive import local_power as adaptive_limit
from qarstats.inference.unit_root.asymptotics import KERNEL


def delta_squared(fit: Fit, kernel: Kernel = KERNEL) -> pd.Series | float:
    """δ², the weight of the Dickey-Fuller part in the limit law, by quantile.

    It is the squared correlation of the innovation with ψ_τ (Koenker and Xiao 2004,
    Section 3.1), 2/π at the Gaussian median. Useful covariates lower it.

    Parameters
    ----------
    kernel : {"quadratic-spectral", "bartlett", None}
        The window of the long-run correlation, or None for the contemporaneous one.

    Returns
    -------
    Series or float
        By quantile; a number if the model was fitted at one scalar quantile.

    References
    ----------
    Koenker, R. and Xiao, Z. (2004). Unit root quantile autoregression inference.
    *Journal of the American Statistical Association* 99, 775-787.
    """
    long_run = LongRun(fit.design, _checks.option("kernel", kernel, Kernel))
    delta = asymptotics.delta(fit.design, fit.quantiles, long_run)
    return fit.series(delta**2, "delta_squared")


def local_power(
    fit: Fit,
    c: float | Sequence[float],
    *,
    alpha: float = 0.05,
    kernel: Kernel = KERNEL,
    adaptive: bool = False,
) -> pd.DataFrame:
    """The asymptotic power of the one-sided t test at the root 1 - c·a(1)/n.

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
    fit.require_root("local_power")
    given = list(c) if np.ndim(c) else [c]  # type: ignore[arg-type]
    distances = np.array([_checks.number("c", value, -20) for value in given])
    long_run = LongRun(fit.design, _checks.option("kernel", kernel, Kernel))
    delta = np.r_[asymptotics.delta(fit.design, fit.quantiles, long_run), long_run.rho]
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
        shape = adaptive_limit.shape_information(long_run.resid)
        frame["adaptive"] = adaptive_limit.local_power(
            bases, distances, long_run.rho, long_run.ratio, shape, alpha
        )
    return frame
