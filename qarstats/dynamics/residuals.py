"""Checks of the model: serial correlation, and the shape of the residuals.

The first asks whether past shocks tell on which side of a fitted quantile the series falls.
It is a rank-score test for leaving lagged shocks out of the quantile regression, as
Breusch and Godfrey's is for least squares. Past *signs* of the same quantile would not
do: in a turbulent spell the series falls below its first decile again and again,
though the dynamics are right.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import ndtri
from scipy.stats import chi2, f, rankdata
from statsmodels.stats.stattools import jarque_bera

from qarstats import _checks
from qarstats._notes import Note
from qarstats._typing import Floats
from qarstats.bootstrap.pvalues import holm, tail_levels
from qarstats.bootstrap.runner import Description, Verdict
from qarstats.core.fit import Fit
from qarstats.core.outcome import HypothesisTest, outcome
from qarstats.output.canvas import (
    LINE,
    REFERENCE,
    labelled_axes,
    new_figure,
    plain,
    time_series_axis,
)
from qarstats.output.report import pvalue
from qarstats.regression.block import shifted
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression, least_squares
from qarstats.regression.volatility import scale_path
from qarstats.solver import factor

_DECAY = 0.85
"""Of the weights in the recent volatility: a memory of about seven periods."""
_MOST_SIGNS = 5_000_000  # dates times quantiles, in the check behind a note


def signs(regression: Regression, quantiles: Floats) -> Floats:
    """ψ_τ = τ - 1(residual < 0) over its deviation; axes (problem, quantile, date).

    At a zero residual it is the regression rank score, which makes ψ orthogonal to
    every regressor.
    """
    q = quantiles[:, None]
    above = regression.solve(quantiles, dual=True).duals
    return (above - (1.0 - q)) / np.sqrt(q * (1.0 - q))


def _lagged(design: Design, values: Floats, lags: int) -> Floats:
    """Lags 1, 2, ... of a value for each row; zero in gaps and before the sample."""
    dated = np.zeros(design.length)
    dated[design.rows] = values
    lagged = [shifted(dated, lag)[design.rows] for lag in range(1, lags + 1)]
    return np.nan_to_num(lagged)


def autocorrelations(design: Design, lags: int) -> tuple[Floats, Floats]:
    """Those of the least-squares residuals, and errors that allow for any volatility."""
    (resid,) = design.observed.resid
    resid = resid / np.linalg.norm(resid)
    products = _lagged(design, resid, lags) * resid
    return products.sum(axis=1), np.linalg.norm(products, axis=1)


def _recent_volatility(resid: Floats) -> Floats:
    """The log of the exponentially weighted mean of the earlier squares."""
    squares = resid**2 / np.mean(resid**2)
    recent, _ = lfilter([0.0, 1.0 - _DECAY], [1.0, -_DECAY], squares, zi=[1.0])
    return np.log(recent + 1e-3)


def past_shocks(design: Design, lags: int) -> Floats:
    """The ranks of the last shocks, net of the regressors; shape (lags, rows).

    The shocks are the least-squares residuals over their volatility path. The density
    at a quantile falls as that path rises, so it also weights the projection, which
    takes out the effect of having estimated the coefficients. The recent volatility is
    projected out too, since skewed shocks would foretell it.
    """
    (resid,), (basis,) = design.observed.resid, design.observed.factors[0]
    scale = scale_path(resid, design.rows, design.length)[design.rows]
    shocks = resid / scale
    # Rounding keeps shocks that are equal in theory tied, in any units.
    ranks = rankdata((shocks / np.abs(shocks).mean()).round(9)) / (len(resid) + 1) - 0.5
    past, weights = _lagged(design, ranks, lags), scale**-0.5
    known = np.vstack([basis, _recent_volatility(resid)])
    return past - least_squares(known * weights, past * weights) @ known


def sign_verdict(design: Design, quantiles: Floats, lags: int) -> Verdict:
    """At each quantile, the sum of squares of ψ that the `past_shocks` explain."""
    (basis,), _ = factor(past_shocks(design, lags)[None])
    (psi,) = signs(design.observed, quantiles)
    statistic = ((psi @ basis.T) ** 2).sum(axis=1)
    pvalue = chi2.sf(statistic, lags)
    critical = np.tile(chi2.ppf(tail_levels("greater"), lags), (len(quantiles), 1, 1))
    return Verdict(statistic, pvalue, critical, adjusted=holm(pvalue))


def default_lags(design: Design) -> int:
    """How far back a check of the residuals looks: 12, or a tenth of a short sample."""
    return int(np.clip((len(design.rows) - design.width) // 10, 1, 12))


def short_order_notes(design: Design) -> tuple[Note, ...]:
    """What to tell the user if the test rejects at some decile, at the 5% level."""
    quantiles, lags = np.array(_checks.DECILES), default_lags(design)
    if len(design.rows) * len(quantiles) > _MOST_SIGNS:
        quantiles = np.array([0.5])
    if not np.min(np.asarray(sign_verdict(design, quantiles, lags).adjusted)) <= 0.05:
        return ()
    fact = (
        "The residuals show serial correlation. The order may be too short, which "
        "distorts the persistence and can reverse a verdict on it."
    )
    advice = f"See whether it stands with more lags, such as lags={more_lags(design)}."
    return (Note(fact, advice),)


def more_lags(design: Design) -> int:
    """The order that a note suggests, if the model's may be too short."""
    return max(default_lags(design) + 1, 2 * design.lags)


def describe(lags: int) -> Description:
    return Description(
        "Test for serial correlation in the signs of the residuals",
        None,
        f"The shocks up to {lags} periods back do not predict the residual's sign.",
        "They do, so the model misses some dynamics.",
        "The model misses some dynamics at {where}.",
        "There is no evidence that the model misses any dynamics.",
        (
            Note(
                advice="Usually the order is too short, or seasons or a break are left "
                "out. Compare orders with model.lag_criteria().",
                only_if="rejected",
            ),
        ),
    )


def checked_lags(fit: Fit, lags: int | None) -> int:
    """How far back a check of the residuals looks."""
    if lags is None:
        return default_lags(fit.design)
    spare = fit.nobs - len(fit.names)
    return _checks.integer("lags", lags, 1, min(spare // 2, _checks.MAX_REGRESSORS))


def test_serial_correlation(fit: Fit, lags: int | None = None) -> HypothesisTest:
    """Test at each fitted quantile whether past shocks predict the residual's sign.

    If they do, the order is too short, or the model leaves something out. The test
    holds its size under changing volatility and at a unit root.

    Parameters
    ----------
    lags : int, optional
        How many past shocks to try. By default 12, or a tenth of a short sample.

    Returns
    -------
    HypothesisTest
        Chi-squared statistics, with Holm's ``adjusted_pvalue``, which allows for having
        looked at every quantile.
    """
    lags = checked_lags(fit, lags)
    verdict = sign_verdict(fit.design, fit.quantiles, lags)
    return outcome(
        fit,
        verdict,
        describe(lags),
        "asymptotic",
        of_residuals=True,
        df=lags,
    )


def season_note(fit: Fit) -> Note | None:
    """What a summary says if monthly or quarterly dummies would matter beyond doubt."""
    regression = fit.design.observed
    period = {"monthly": 12, "quarterly": 4}.get(
        fit.specification.sample.timeline.reading
    )
    if period is None or regression.df_resid[0] < 3 * period:
        return None
    dummies = regression.rows % period == np.arange(period)[:, None]
    wider = replace(regression, x=np.concatenate([regression.x, dummies[None]], axis=1))
    added, left = (regression.df_resid - wider.df_resid)[0], wider.df_resid[0]
    gain = regression.resid.var() / max(wider.resid.var(), 1e-300) - 1.0
    if not added or f.sf(gain * left / added, added, left) > 0.001:
        return None
    return Note(
        "The series has seasons that the model leaves out. Its lags stand in for them, "
        "which distorts the persistence and the half-life.",
        "Use seasonal=True.",
    )


def test_normality(fit: Fit) -> HypothesisTest:
    """Jarque and Bera's test on the least-squares residuals of the same specification.

    Returns
    -------
    HypothesisTest
        One chi-squared statistic, with the residuals' ``skewness`` and ``kurtosis``.

    References
    ----------
    Jarque, C. M. and Bera, A. K. (1987). A test for normality of observations and
    regression residuals. International Statistical Review 55, 163-172.
    """
    (resid,) = fit.design.observed.resid
    statistic, p, skewness, kurtosis = map(float, jarque_bera(resid / resid.std()))
    critical = chi2.ppf(tail_levels("greater"), 2)[None]
    description = Description(
        "Jarque-Bera test of the least-squares residuals",
        "JB",
        "The shocks are normal, with a constant variance.",
        "They are skewed, or their tails are not those of the normal law.",
        "The shocks are not normal, which quantile methods do not need and can gain "
        "power from.",
        "There is no evidence that the shocks are other than normal.",
        (
            f"The skewness is {skewness:.2f} and the kurtosis {kurtosis:.2f} (normal: 3).",
        ),
    )
    verdict = Verdict(np.array([statistic]), np.array([p]), critical)
    return outcome(
        fit,
        verdict,
        description,
        "asymptotic",
        of_residuals=True,
        df=2,
        skewness=skewness,
        kurtosis=kurtosis,
    )


def describe_shape(fit: Fit) -> str:
    """`test_normality` in a line."""
    test = test_normality(fit)
    return (
        f"skewness {test.skewness:.2f}, kurtosis {test.kurtosis:.2f}, Jarque-Bera "
        f"p-value {pvalue(test.pvalue)}"
    )


def _draw_diagnostics(
    name: str,
    resid: pd.Series,
    levels: Floats,
    correlations: pd.DataFrame,
    shape: str,
    fig: Any,
) -> Any:
    """Four panels on the standardised residuals.

    ``levels`` are y[t-1], ``correlations`` has an ``estimate`` and a ``margin`` for each
    lag, and ``shape`` is the text beside the normal quantile plot.
    """
    fig = new_figure(fig, (8.0, 6.0))
    over_time, normal, by_lag, by_level = (
        fig.add_subplot(2, 2, j) for j in (1, 2, 3, 4)
    )
    values, n = resid.to_numpy(), len(resid)
    dots = {"s": 7, "color": "0.35", "linewidth": 0, "rasterized": n > 5000}

    _panel(over_time, "Over time", "", "Standardised residual")
    time = time_series_axis(over_time, resid.index)
    over_time.plot(time, values, color="black", linewidth=0.6)

    _panel(normal, "Against the normal law", "Normal quantile", "Residual quantile")
    expected = ndtri((np.arange(n) + 0.5) / n)
    normal.scatter(expected, np.sort(values), **dots)
    normal.plot(expected[[0, -1]], expected[[0, -1]], **REFERENCE)
    normal.text(0.03, 0.97, shape, transform=normal.transAxes, va="top", size="small")

    _panel(by_lag, "Serial correlation, with a 95% band", "Lag", "Autocorrelation")
    lags, margin = correlations.index.to_numpy(), correlations["margin"].to_numpy()
    by_lag.use_sticky_edges = False
    by_lag.bar(lags, 2 * margin, 1.0, -margin, color="0.87")
    by_lag.vlines(lags, 0.0, correlations["estimate"], color="black", linewidth=1.0)
    by_lag.plot(lags, correlations["estimate"], "o", markersize=3, **LINE)
    by_lag.axhline(0.0, color="black", linewidth=0.6)
    by_lag.locator_params("x", integer=True)

    _panel(by_level, "Size against the level", f"{name} at t - 1", "Absolute residual")
    by_level.scatter(levels, np.abs(values), **dots)

    fig.suptitle(plain(f"Least-squares residuals of {name}"), fontsize="medium")
    return fig


def _panel(ax: Any, title: str, xlabel: str, ylabel: str) -> None:
    labelled_axes(ax, xlabel, ylabel).set_title(title, fontsize="medium")


def plot_diagnostics(fit: Fit, lags: int | None = None, fig: Any = None) -> Any:
    """Draw the least-squares residuals in four ways.

    The panels show changing volatility, skewness and heavy tails, serial correlation,
    and volatility that moves with the level. The band around the autocorrelations
    allows for changing volatility.

    Parameters
    ----------
    lags : int, optional
        How many autocorrelations to show; by default as in `test_serial_correlation`.
    fig : Figure, optional
        Where to draw; by default on a new one.

    Returns
    -------
    Figure
    """
    design, lags = fit.design, checked_lags(fit, lags)
    (resid,) = design.observed.resid
    estimates, errors = autocorrelations(design, lags)
    correlations = {"estimate": estimates, "margin": ndtri(0.975) * errors}
    return _draw_diagnostics(
        fit.response,
        pd.Series(resid / resid.std(), fit.specification.dates),
        design.y[design.rows - 1],
        pd.DataFrame(correlations, range(1, lags + 1)),
        describe_shape(fit).replace(", ", "\n"),
        fig,
    )
