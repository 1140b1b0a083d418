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
from qarstats.regression.regression import inner, project_out
from qarstats.regression.volatility import clustering, drift_in_size, with_volatility

_PERSISTENT = 0.7
"""The autocorrelation from which a regressor reaches well beyond a block."""
_SLOW = 0.9
"""The weight that a slow component keeps from one date to the next."""


def with_omitted_volatility(equation: Design, one_step: Design) -> Design | None:
    """The equation with the volatility path as a regressor, if it needs one.

    It needs none if the regressors account for the clustering and the drift of the shocks'
    sizes: that is the effect which the outer quantiles are meant to show.
    """
    wider, regression = with_volatility(equation, one_step), one_step.observed
    if wider is None:
        return None
    size = np.abs(regression.resid[0])
    explained = size - project_out(regression.factors[0][0], size)
    left = regression.resid[0] / np.maximum(explained, size.mean() / 4.0)
    remains = clustering(left) > 0.0 or drift_in_size(left, one_step.rows) > 1.0
    return wider if remains else None


def feedback_bias(equation: Design) -> Floats:
    """The coefficients' bias when an error moves the later regressors (Stambaugh 1999).

    Let the regressors be free of the trend and have the covariance I, and follow
    x[t] = A x[t-1] + v[t]. With c[k] for the covariance of x[t+k] with the error at t,
    the bias of least squares is -Σ (1 + tr Aᵏ + Aᵏ) c[k] / n, over k from 1. For one
    regressor with the root ρ, that is -(1 + 3ρ) / n times the errors' slope on v.
    """
    regression, first = equation.observed, equation.span("trend").stop
    (basis,), (triangle,) = regression.factors
    x, errors = (
        by_date(each, equation.rows) for each in (basis[first:], regression.resid[0])
    )
    step = power = x[:, 1:] @ x[:, :-1].T
    later, total = np.zeros(len(x)), np.zeros(len(x))
    for k in range(1, len(errors)):
        within_target = k <= equation.equation.horizon
        later = x[:, k:] @ errors[:-k] if within_target else step @ later
        total += (1.0 + np.trace(power)) * later + power @ later
        power = step @ power
        if not within_target and np.abs(power).max() < 0.01:
            break
    return np.linalg.solve(triangle, np.r_[np.zeros(first), -total / regression.nobs])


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
    return own[inner(x[:, 1:], x[:, :-1]) > _PERSISTENT * inner(x, x)]
