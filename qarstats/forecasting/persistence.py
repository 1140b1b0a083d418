"""The three ways in which a persistent regressor gets a slope that it does not have.

It stands in for a volatility that changes, or for a slow component of the series, or its
own shocks move with those of the series. Blocks of a few rows show none of these. The
first and the last give a bias that can be estimated. The second can only be detected.
"""

import numpy as np
from scipy.signal import lfilter

from qarstats._typing import Floats, Ints
from qarstats.forecasting.overlap import by_date
from qarstats.regression.design import Design
from qarstats.regression.regression import inner, project_out, row_weights
from qarstats.regression.volatility import clustering, with_volatility

_SMOOTHING = 2.0
"""The usual path follows a single recession, and would take the credit for foreseeing it."""
_PERSISTENT = 0.7
"""The autocorrelation from which a regressor reaches well beyond a block."""
_SLOW = 0.9
"""The weight that a slow component keeps from one date to the next."""


def with_omitted_volatility(equation: Design, one_step: Design) -> Design | None:
    """The equation with the volatility path as a regressor, if it needs one.

    It needs none if the regressors account for all the clustering of the shocks' sizes:
    that is the effect which the outer quantiles are meant to show.
    """
    wider, regression = (
        with_volatility(equation, one_step, _SMOOTHING),
        one_step.observed,
    )
    if wider is None:
        return None
    size = np.abs(regression.resid[0])
    explained = size - project_out(regression.factors[0][0], size)
    scale = np.maximum(explained, size.mean() / 4.0)
    return wider if clustering(regression.resid[0] / scale) > 0.0 else None


def _autocorrelations(x: Floats) -> Floats:
    return inner(x[:, 1:], x[:, :-1]) / inner(x, x)


def feedback_biases(equation: Design) -> Floats:
    """Stambaugh's (1999) bias of each random column's slope, as a row of all coefficients.

    Net of the other columns, a regressor has the root ρ and the shocks v. Its slope is off
    by -(1 + 3ρ) / n times the slope of the errors on the shocks between origin and target.
    The other coefficients then move as least squares would move them.
    """
    regression, first = equation.observed, equation.span("trend").stop
    weights, _ = row_weights(regression.x[0])
    x = by_date(weights[first:], regression.rows)  # each over its sum of squares
    errors, root = by_date(regression.resid[0], regression.rows), _autocorrelations(x)
    shocks = x[:, 1:] - root[:, None] * x[:, :-1]
    recent = lfilter(np.ones(equation.equation.horizon), 1.0, errors[:-1])
    biases = -(1.0 + 3.0 * root) / regression.nobs * (shocks @ recent) / (1.0 - root**2)
    return (biases / inner(x, x))[:, None] * (weights[first:] @ weights.T)


def slow_stand_ins(equation: Design, one_step: Design) -> Ints:
    """The persistent columns of the terms, if the one-step errors have a slow component.

    The errors are then correlated with their own running mean. Fitting makes that
    correlation negative where there is none, so one standard error is already rare.
    """
    own = np.arange(equation.span("trend").stop, equation.span("response").stop)
    errors = by_date(one_step.observed.resid[0], one_step.rows)
    products = errors * lfilter([0.0, 1.0], [1.0, -_SLOW], errors)
    if products.sum() <= np.linalg.norm(products):
        return own[:0]
    x = equation.observed.x[0, own]
    x = by_date(x - x.mean(axis=1, keepdims=True), equation.rows)
    return own[_autocorrelations(x) > _PERSISTENT]
