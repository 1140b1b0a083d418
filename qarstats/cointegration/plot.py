"""The figure of an error-correction model. It says what the summary says."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from qarstats import _checks
from qarstats._typing import Floats, Seed
from qarstats.bootstrap.diagnostics import rough_critical_value
from qarstats.bootstrap.engine import Resampling
from qarstats.cointegration.diagnostics import STATIONARY
from qarstats.cointegration.intervals import REPS, limits
from qarstats.cointegration.report import reached, summary_tests
from qarstats.cointegration.slopes import regressors, slopes, speed
from qarstats.core.fit import Fit
from qarstats.core.outcome import LEVEL
from qarstats.output.canvas import (
    REFERENCE,
    curve,
    legend_below,
    new_figure,
    panels,
    plain,
)
from qarstats.output.report import pvalue
from qarstats.unit_root.report import SEED, RootTests


def _draw_slope(ax: Any, q: Floats, values: Floats, ends: Floats, band: str) -> None:
    """An unbounded band fills the panel, whose scale its wild estimate does not set."""
    bounded = np.isfinite(ends[:, 0])
    seen = ends[bounded] if bounded.any() else np.nan_to_num(values)
    near = np.abs(values - np.median(seen)) < 2 * np.ptp(seen)
    seen = np.append(seen, values[near])
    margin = (np.ptp(seen) or np.abs(seen).max() or 1.0) / 6
    low, high = seen.min() - margin, seen.max() + margin
    curve(ax, q, values, np.clip(ends.T, low, high), band)
    ax.set_ylim(low, high)
    if len(q) < 30:  # as many as have a point each
        for tau, value in zip(q[~bounded], values[~bounded], strict=True):
            word = " none" if np.isnan(value) else " unbounded"
            ax.text(
                tau, low, word, rotation=90, ha="center", va="bottom", size="x-small"
            )


def _adjustment_band(fit: Fit, tests: RootTests | str, alpha: float) -> Floats:
    """The ends, shape (2, quantiles).

    Near zero the estimate is biased downwards. So the upper end takes the critical value
    of the summary's test, or without one that of Engle and Granger. Nothing tests for a
    positive adjustment, so the lower end stays at zero or below.
    """
    value, error = speed(fit)
    lower = np.minimum(value + ndtri(alpha / 2.0) * error, 0.0)
    if isinstance(tests, RootTests):
        each = tests.by_quantile.to_frame()
        ratio, critical = each["statistic"].to_numpy(), each["5%"].to_numpy()
        error = value / np.where(ratio == 0.0, np.nan, ratio)
    else:
        critical = rough_critical_value(fit.estimates.specification.design)
    upper = value - (critical + ndtri(alpha) - ndtri(LEVEL)) * error
    return np.array([lower, np.maximum(upper, value)])


def _verdict(tests: RootTests | str) -> str:
    """The second line of the title, if the summary has a test."""
    if not isinstance(tests, RootTests) or np.isnan(tests.adaptive.pvalue):
        return ""
    test, doubt = tests.adaptive, ""
    if test.pvalue > LEVEL:
        found = "No evidence of cointegration"
    else:
        found = "Stationary by itself" if STATIONARY in test.notes else "Cointegrated"
    if set(test.notes) - {STATIONARY}:
        doubt = ", but see the summary's notes"
    return f"\n{found} (p-value {pvalue(test.pvalue)}){doubt}"


def plot_long_run(
    fit: Fit,
    fig: Any = None,
    *,
    alpha: float = 0.05,
    reps: int = REPS,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Any:
    """Draw the long-run slopes and the speed of adjustment against the quantile.

    The title has the verdict of `summary`. The slopes' bands are those of
    `long_run_conf_int`, and fill the panel where they are unbounded. The adjustment's 95%
    band lies below zero where the summary's p-value at that quantile is at most 0.05.

    Parameters
    ----------
    fig : Figure, optional
        Where to draw; by default on a new one.
    alpha : float
        One less the bands' coverage at each quantile.
    reps : int
        The number of replicates behind the slopes' critical values.
    rng : int or Generator, optional
        By default the replicates are the same at every call.
    n_jobs : int, optional
        The number of threads; by default all cores, when the work is worth it.
    progress : bool, optional
        By default, long work shows a bar on a terminal or in a notebook.

    Returns
    -------
    Figure
    """
    alpha = _checks.number("alpha", alpha, 0, 1)
    resampling = Resampling.checked(
        reps, SEED if rng is None else rng, n_jobs, progress
    )
    ends, tests = limits(fit, alpha, resampling), summary_tests(fit)
    q, names, band = (
        fit.quantiles,
        regressors(fit),
        f"{100 * (1 - alpha):g}% pointwise band",
    )
    if len(names) <= 2:  # one row, which the title and the legend would squeeze
        fig = new_figure(fig, (3.4 * len(names) + 3.4, 3.7))
    titles = [f"Long-run slope of {name}" for name in names]
    fig, (*axes, last) = panels(fig, [*titles, "Speed of adjustment"])
    for j, ax in enumerate(axes):
        values = np.where(reached(fit), slopes(fit)[:, j], np.nan)
        _draw_slope(ax, q, values, ends[:, j], band)
    curve(last, q, speed(fit).value, _adjustment_band(fit, tests, alpha), band)
    last.axhline(0.0, label="No adjustment", **REFERENCE)
    title = f"The long run of {fit.response}{_verdict(tests)}"
    fig.suptitle(plain(title), fontsize="medium")
    return legend_below(fig, last)
