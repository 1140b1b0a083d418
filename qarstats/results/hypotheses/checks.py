"""Checks of the model: serial correlation, and the shape of the residuals."""

from dataclasses import replace

import numpy as np
from scipy.stats import chi2, f
from statsmodels.stats.stattools import jarque_bera

from qarstats import _checks
from qarstats._notes import Note
from qarstats.bootstrap.pvalues import tail_levels
from qarstats.bootstrap.runner import Description, Verdict
from qarstats.core.fit import Fit
from qarstats.core.outcome import HypothesisTest, outcome
from qarstats.inference.dynamics import serial_correlation
from qarstats.output.report import pvalue


def checked_lags(fit: Fit, lags: int | None) -> int:
    """How far back a check of the residuals looks."""
    if lags is None:
        return serial_correlation.default_lags(fit.design)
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
    verdict = serial_correlation.verdict(fit.design, fit.quantiles, lags)
    return outcome(
        fit,
        verdict,
        serial_correlation.describe(lags),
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
