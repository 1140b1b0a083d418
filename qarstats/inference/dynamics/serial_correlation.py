"""Can past shocks tell on which side of a fitted quantile the series will fall?

It is a rank-score test for leaving lagged shocks out of the quantile regression, as
Breusch and Godfrey's is for least squares. Past *signs* of the same quantile would not
do: in a turbulent spell the series falls below its first decile again and again,
though the dynamics are right.
"""

import numpy as np
from scipy.signal import lfilter
from scipy.stats import chi2, rankdata

from qarstats import _checks
from qarstats._notes import Note
from qarstats._typing import Floats
from qarstats.bootstrap.pvalues import holm, tail_levels
from qarstats.bootstrap.runner import Description, Verdict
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


def verdict(design: Design, quantiles: Floats, lags: int) -> Verdict:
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
    if not np.min(np.asarray(verdict(design, quantiles, lags).adjusted)) <= 0.05:
        return ()
    fact = (
        "The residuals show serial correlation. The order may be too short, which "
        "distorts the persistence and can reverse a verdict on it."
    )
    more = max(lags + 1, 2 * design.lags)
    return (Note(fact, f"See whether it stands with more lags, such as lags={more}."),)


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
