"""The random-coefficient process of Koenker and Xiao (2006, Section 2), and the
process and the conditional distribution that a fit implies."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from qarstats import _checks
from qarstats._cached import cached_property
from qarstats._typing import Bools, Data, Floats, Quantiles, Seed
from qarstats.bootstrap.engine import as_seed
from qarstats.core.fit import Fit
from qarstats.forecasting import iterated
from qarstats.regression import density
from qarstats.regression.design import Design
from qarstats.regression.regression import positive, to_levels

_NODES = 60_000


def _evaluate(function: Callable[[Any], Any], uniforms: Floats) -> Floats:
    """Call a function on an array, or on each number if it takes only numbers."""
    try:
        values = np.broadcast_to(np.asarray(function(uniforms), float), uniforms.shape)
    except (TypeError, ValueError):
        values = np.array([function(u) for u in uniforms.tolist()], float)
    if not np.isfinite(values).all():
        where = uniforms[np.argmin(np.isfinite(values))]
        raise ValueError(
            f"A coefficient must be finite inside (0, 1), but is not at {where:g}."
        )
    return values


class QARProcess:
    """y[t] = θ0(U[t]) + θ1(U[t]) y[t-1] + ... + θp(U[t]) y[t-p], for uniform U[t].

    It is to `RandomCoefQAR` what statsmodels' ``ArmaProcess`` is to ARIMA. Moments are
    integrals over U, by quadrature, and need each θ to have a finite variance.

    Parameters
    ----------
    coefficients : sequence of callable or float
        θ0, θ1, ..., θp. A number is a constant coefficient.

    Examples
    --------
    >>> from scipy.stats import norm
    >>> process = QARProcess([norm.ppf, lambda u: 0.85 + 0.25 * u])
    >>> process.isstationary, round(process.max_eigenvalue, 4)
    (True, 0.9558)
    """

    def __init__(self, coefficients: Sequence[Callable[[Any], Any] | float]) -> None:
        if callable(coefficients) or len(coefficients) < 2:
            raise ValueError(
                "coefficients must be a sequence of θ0 and at least one slope."
            )
        self.coefficients = tuple(
            theta
            if callable(theta)
            else partial(
                np.full_like,
                fill_value=_checks.number("A coefficient that is no function", theta),
            )
            for theta in coefficients
        )
        self.order = len(self.coefficients) - 1

    def __repr__(self) -> str:
        return f"<QARProcess of order {self.order}, largest eigenvalue {self.max_eigenvalue:.4g}>"

    def _at(self, uniforms: Floats) -> Floats:
        return np.array([_evaluate(theta, uniforms) for theta in self.coefficients])

    @cached_property
    def _moments(self) -> tuple[Floats, Floats, Bools]:
        """The mean and the covariance of (θ0, .., θp), on nodes that crowd into the tails,
        and which of the variances have not converged there.
        """
        even = (np.arange(_NODES) + 0.5) / _NODES * 8.4 - 4.2
        uniforms = expit(np.sinh(even))
        weights = uniforms * (1.0 - uniforms) * np.cosh(even)
        weights /= weights.sum()
        values = self._at(uniforms)
        mean = values @ weights
        centred = values - mean[:, None]
        parts = centred**2 * weights
        remote = parts[:, np.minimum(uniforms, 1.0 - uniforms) < 1e-12].sum(axis=1)
        return mean, (centred * weights) @ centred.T, remote > 0.02 * parts.sum(axis=1)

    @cached_property
    def _companion(self) -> Floats:
        """E(A)."""
        matrix = np.eye(self.order, k=-1)
        matrix[0] = self._moments[0][1:]
        return matrix

    @cached_property
    def _kronecker(self) -> Floats:
        """E(A⊗A): only the first row of A is random."""
        matrix: Any = np.kron(self._companion, self._companion)
        matrix[0] += self._moments[1][1:, 1:].ravel()
        return matrix

    @cached_property
    def max_eigenvalue(self) -> float:
        """The largest modulus among the eigenvalues of E(A⊗A)."""
        return float(np.abs(np.linalg.eigvals(self._kronecker)).max())

    @property
    def isstationary(self) -> bool:
        """Whether the process is covariance stationary (assumption A.2)."""
        return self.max_eigenvalue < 1.0 - 1e-10

    def _require_stationary(self, what: str) -> None:
        if (infinite := self._moments[2]).any():
            raise ValueError(
                f"The {what} cannot be computed: the variance of θ{infinite.argmax()} is "
                "infinite, or too nearly so to integrate."
            )
        if not self.isstationary:
            raise ValueError(
                f"The process is not stationary, so it has no {what}: the largest "
                f"eigenvalue of E(A⊗A) is {self.max_eigenvalue:.6g}, and must be "
                "below 1."
            )

    @property
    def mean(self) -> float:
        """μ0 / (1 - Σ μj), of Theorem 1."""
        self._require_stationary("mean")
        means = self._moments[0]
        return float(means[0] / (1.0 - means[1:].sum()))

    @cached_property
    def _state_covariance(self) -> Floats:
        """The covariance of (y[t], .., y[t-p+1]), driven by v[t] of equation (A.1)."""
        self._require_stationary("autocovariances")
        loadings = np.r_[1.0, np.full(self.order, self.mean)]
        identity = np.eye(self.order**2)
        variance = loadings @ self._moments[1] @ loadings
        return np.linalg.solve(
            identity - self._kronecker, variance * identity[0]
        ).reshape(self.order, -1)

    def acovf(self, nobs: int = 10) -> Floats:
        """The autocovariances at lags 0, ..., nobs - 1.

        Parameters
        ----------
        nobs : int
            How many to give.

        Returns
        -------
        ndarray
        """
        return self._propagate(
            self._companion, self._state_covariance[0], _checks.integer("nobs", nobs, 1)
        )

    @property
    def long_run_variance(self) -> float:
        """The sum of all autocovariances, ω² of Theorem 1."""
        self._require_stationary("long-run variance")
        first = self._state_covariance[0]
        return float(
            2.0 * np.linalg.solve(np.eye(self.order) - self._companion, first)[0]
            - first[0]
        )

    def impulse_response(self, leads: int = 10) -> Floats:
        """The mean response to a unit shock, at lags 0, ..., leads - 1.

        Parameters
        ----------
        leads : int
            How many dates to follow it for.

        Returns
        -------
        ndarray
        """
        return self._propagate(
            self._companion, np.eye(self.order)[0], _checks.integer("leads", leads, 1)
        )

    def impulse_response_std(self, leads: int = 10) -> Floats:
        """The standard deviation of the response to a unit shock, over the later draws.

        Parameters
        ----------
        leads : int
            How many dates to follow it for.

        Returns
        -------
        ndarray
        """
        mean = self.impulse_response(leads)
        square = self._propagate(self._kronecker, np.eye(self.order**2)[0], leads)
        return np.sqrt(np.maximum(square - mean**2, 0.0))

    @staticmethod
    def _propagate(matrix: Floats, state: Floats, count: int) -> Floats:
        values = np.empty(count)
        for step in range(count):
            values[step], state = state[0], matrix @ state
        return values

    def generate_sample(
        self, nsample: int, rng: Seed = None, burnin: int = 500
    ) -> Floats:
        """Simulate the process.

        Parameters
        ----------
        nsample : int
            How many values to give.
        rng : int or Generator, optional
            The seed.
        burnin : int
            How many earlier values, which start from zero, to discard.

        Returns
        -------
        ndarray
        """
        total = _checks.integer("nsample", nsample, 1) + _checks.integer(
            "burnin", burnin, 0
        )
        uniforms = np.random.default_rng(as_seed(rng)).uniform(1e-16, 1.0, total)
        y = [0.0] * self.order
        for value, *slopes in self._at(uniforms).T.tolist():
            for lag, slope in enumerate(slopes, 1):
                value += slope * y[-lag]
            y.append(value)
        return np.array(y[-nsample:])


# The random-coefficient process that a fit implies.


def process(fit: Fit) -> QARProcess:
    """The fitted process, from 201 quantiles of its own.

    The coefficients are linear between those quantiles, and constant beyond the
    outermost, 1/(2n) from each end. Trends, seasons and ``exog`` are held at their
    means.
    """
    fit.require_root("process")
    if fit.design.nonlinear:
        raise ValueError(
            "A QARProcess is linear in the lags 1 to p, and has no place for "
            f"{', '.join(fit.design.nonlinear)}. Use simulate for paths of this model."
        )
    design = fit.estimates.specification.design
    (grid, coefficients), p = fit.estimates.dense, design.lags
    slopes = coefficients[:, -p:] @ to_levels(p).T
    slopes[:, 0] += 1.0
    intercept = coefficients[:, :-p] @ design.observed.x[0, :-p].mean(axis=1)
    return QARProcess(
        [partial(np.interp, xp=grid, fp=theta) for theta in (intercept, *slopes.T)]
    )


def coefficient_moments(fit: Fit) -> pd.DataFrame:
    """The ``mean`` and the ``std`` of each random coefficient θ(U)."""
    grid, coefficients = fit.estimates.dense
    params = fit.estimates.specification.parameters.of(coefficients)
    weights = np.diff(np.r_[0.0, (grid[1:] + grid[:-1]) / 2.0, 1.0])
    mean = weights @ params
    deviation = np.sqrt(weights @ (params - mean) ** 2)
    return pd.DataFrame({"mean": mean, "std": deviation}, fit.names)


# The conditional distribution that the fit implies (their Sections 3 and 4).


def _regressors_at(design: Design, date: int, lags: Floats) -> Floats:
    """The regressors at a date, had these been y[t-1], y[t-2], ..."""
    given = design.given(np.r_[design.y[: date - len(lags)], lags[::-1]])
    return given.regressors(np.array([date]))[:, 0]


def conditional_density(
    fit: Fit,
    lags: Data = None,
    exog: Data = None,
    *,
    quantiles: Quantiles | None = None,
) -> pd.DataFrame:
    """The density of the next value, by difference quotients of its quantiles.

    It is Koenker and Xiao's own estimate, and rough. `get_forecast` gives a smooth one.

    Parameters
    ----------
    lags : float or sequence of float, optional
        y[t-1], ..., y[t-p], the latest first; by default the sample's last values.
    exog : array_like, optional
        The other series at the date after the sample, and at one more for each lead.
    quantiles : sequence of float, optional
        Where to evaluate it; by default 0.01, 0.02, ..., 0.99.

    Returns
    -------
    DataFrame
        By quantile: the ``value`` of the series, and the ``density`` there.

    References
    ----------
    Koenker, R. and Xiao, Z. (2006). Quantile autoregression. *Journal of the American
    Statistical Association* 101, 980-990.
    """
    p, length = fit.design.lags, fit.design.length
    given = (
        fit.design.y[: -p - 1 : -1]
        if lags is None
        else np.atleast_1d(np.asarray(lags, float))
    )
    if given.shape != (p,) or not np.isfinite(given).all():
        raise ValueError(f"lags must be {p} finite values, y[t-1] first; got {lags!r}.")
    grid = _checks.grid(quantiles, 1)
    x = _regressors_at(fit.specification.extended(1, exog, "exog"), length, given)
    uniforms = (np.arange(4000) + 0.5) / 4000
    values = given[0] + iterated.interpolate(*fit.estimates.dense, uniforms) @ x
    h = density.bandwidth(
        grid, len(fit.estimates.specification.design.rows), fit.estimates.rule
    )
    low, middle, high = np.quantile(values, [grid - h, grid, grid + h])
    rise = high - low - density.negligible(fit.design.observed).item()
    return pd.DataFrame(
        {"value": middle, "density": 2.0 * h / positive(rise)},
        pd.Index(grid, name="quantile"),
    )


def crossings(fit: Fit) -> pd.DataFrame:
    """The dates at which a fitted quantile lies above the next higher one.

    Returns
    -------
    DataFrame
        A row for each such date: the lags of the series, how many neighbouring
        ``pairs`` cross, and the worst pair, as ``lower_quantile`` and
        ``upper_quantile``, with its ``overlap``.
    """
    if len(fit.quantiles) < 2:
        raise ValueError("crossings needs at least two fitted quantiles.")
    design, order = fit.design, np.argsort(fit.quantiles)
    overlap = np.diff(fit.residuals()[order], axis=0)
    crossed = overlap > density.negligible(design.observed).item()
    dates = crossed.any(axis=0)
    rows, worst = design.rows[dates], overlap[:, dates].argmax(axis=0)
    lags = {
        f"{fit.response}.L{j}": design.y[rows - j] for j in range(1, design.lags + 1)
    }
    details = {
        "pairs": crossed.sum(axis=0)[dates],
        "lower_quantile": fit.quantiles[order][worst],
        "upper_quantile": fit.quantiles[order][worst + 1],
        "overlap": overlap[:, dates].max(axis=0),
    }
    return pd.DataFrame(lags | details, fit.specification.dates[dates])
