"""Intervals for a long-run slope that hold however weak the adjustment is.

A slope is a ratio, so the interval is Fieller's: the values b that a test accepts. If b is
the slope, x[t-1] adds nothing to the gap y[t-1] - b x[t-1]. The rank-score test of that
(Gutenbrunner, Jurečková, Koenker and Portnoy 1993) needs no density. Where the gap is
close to a unit root its law is not normal, so the critical value is simulated.

The values of b are laid on a half circle, whose two ends are both b = ±∞. There the
hypothesis is that y does not adjust at all.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.signal import lfilter
from scipy.special import ndtr

from qarstats import _checks
from qarstats._cached import cached_property
from qarstats._typing import Floats, Seed
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.pvalues import interval_end
from qarstats.bootstrap.samplers import coins
from qarstats.cointegration.slopes import ROUNDING, regressors
from qarstats.core.fit import Fit
from qarstats.core.outcome import warn_of_regressors
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression, inner, least_squares, to_levels
from qarstats.regression.volatility import scale_path, with_volatility
from qarstats.solver import factor, solve
from qarstats.terms.distributed_lags import level_columns

_END = np.pi / 2
_KNOTS = 12
"""The angles at which the critical value is simulated. It changes slowly between them."""


@dataclass(frozen=True, eq=False)
class SlopeTest:
    """The test of each value of one regressor's long-run slope."""

    design: Design
    regressor: int
    alpha: float
    resampling: Resampling

    def _columns(self, regression: Regression) -> Floats:
        """The regression's columns, with x[t-1] and then y[t-1] last."""
        own = level_columns(self.design, regression)[self.regressor]
        last = regression.x.shape[1] - 1
        return regression.x[:, [*range(own), *range(own + 1, last), own, last]]

    @cached_property
    def _factors(self) -> tuple[Floats, Floats]:
        """The orthonormal columns, and the factor of the two levels net of the others."""
        (q,), (r,) = factor(self._columns(self.design.observed))
        return q, r[-2:, -2:]

    def slope(self, angle: float) -> float:
        (spread, shared), (_, rest) = self._factors[1]
        return (shared + rest * np.tan(angle)) / spread

    def angle(self, slope: float) -> float:
        (spread, shared), (_, rest) = self._factors[1]
        return np.arctan((slope * spread - shared) / rest)

    @staticmethod
    def _rotation(angle: float) -> Floats:
        """Takes the two orthonormal levels to the gap, and to the direction tested."""
        return np.array(
            [[-np.sin(angle), np.cos(angle)], [np.cos(angle), np.sin(angle)]]
        )

    def _from_levels(self, angle: float) -> Floats:
        """The same from x[t-1] and y[t-1], up to the other columns."""
        return self._rotation(angle) @ np.linalg.inv(self._factors[1]).T

    # The statistic.

    @cached_property
    def _weights(self) -> Floats:
        """The shocks' density at any quantile, up to a factor: one over their size."""
        design = self.design
        scale = scale_path(design.observed.resid[0], design.rows, design.length)
        return 1.0 / scale[design.rows]

    def statistic(self, angle: float, tau: float) -> float:
        """The rank scores' inner product with the direction tested, standardised."""
        q, root = self._factors[0], np.sqrt(self._weights)
        gap, tested = self._rotation(angle) @ q[-2:]
        kept = np.vstack([q[:-2], gap])
        solution = solve(
            kept[None], self.design.observed.response, np.array([tau]), dual=True
        )
        tested = tested - least_squares(kept * root, tested * root) @ kept
        score = tested @ (solution.duals[0, 0] - (1.0 - tau))
        return float(score / np.sqrt(tau * (1.0 - tau) * (tested @ tested)))

    # Its law.

    def _restricted(self, angle: float) -> tuple[Floats, Floats]:
        """The lag polynomial of y and the residuals, by least squares at this slope."""
        regression, lags = self.design.observed, self.design.lags
        columns, weights = self._columns(regression)[0], self._from_levels(angle)[0]
        x = np.vstack([columns[:-2], weights @ columns[-2:]])
        slopes = least_squares(x, regression.response[0])
        if slopes[-1] * weights[1] > 0:  # the gap would explode
            slopes = np.r_[least_squares(x[:-1], regression.response[0]), 0.0]
        own = np.r_[slopes[len(x) - lags : -1], 1.0 + slopes[-1] * weights[1]]
        return np.r_[1.0, -to_levels(lags) @ own], regression.response[0] - slopes @ x

    def _least_squares_scores(
        self,
        angle: float,
        polynomial: Floats,
        resid: Floats,
        rng: np.random.Generator,
        size: int,
    ) -> Floats:
        """The statistic with the shocks for scores, where they have random signs."""
        design = self.design
        shocks = np.where(coins(rng, size, len(resid)), resid, -resid)
        impulses = np.zeros((size, design.length))
        impulses[:, design.rows] = shocks - resid
        paths = np.repeat(design.paths[None], size, axis=0)
        paths[:, 0] += lfilter([1.0], polynomial, impulses)
        x = self._columns(design.regression(design.batch(paths)))
        x[:, -2:] = self._from_levels(angle) @ x[:, -2:]
        tested = factor(x)[0][:, -1]
        return inner(tested, shocks) / np.sqrt(tested**2 @ resid**2)

    @cached_property
    def _simulated(self) -> dict[int, Floats]:
        return {}

    def _draws(self, knot: int) -> Floats:
        if knot not in self._simulated:
            angle = np.pi * knot / _KNOTS - _END
            draw = partial(self._least_squares_scores, angle, *self._restricted(angle))
            quiet = replace(self.resampling, progress=False)
            draws = quiet.run(draw, self.design.length)
            self._simulated[knot] = draws[np.isfinite(draws)]
        return self._simulated[knot]

    @cached_property
    def _critical(self) -> dict[tuple[int, float], float]:
        return {}

    def _at_knot(self, knot: int, tau: float) -> float:
        """The scores are δ times the shocks plus a part that adds an independent normal
        (Koenker and Xiao 2004, equation 10).
        """
        if (knot, tau) not in self._critical:
            shocks = self.design.observed.resid[0] * self._weights
            above = shocks > np.quantile(shocks, tau)
            delta = shocks @ (above - above.mean()) / len(shocks)
            delta = min(delta / np.sqrt(tau * (1.0 - tau)) / shocks.std(), 0.99)
            shift, rest = delta * self._draws(knot), np.sqrt(1.0 - delta**2)

            def beyond(value: float) -> float:
                tails = ndtr((shift - value) / rest) + ndtr((-shift - value) / rest)
                return tails.mean() - self.alpha

            self._critical[knot, tau] = brentq(beyond, 0.0, 100.0)
        return self._critical[knot, tau]

    def critical_value(self, angle: float, tau: float) -> float:
        below, share = divmod((angle + _END) / np.pi * _KNOTS, 1.0)
        low, high = (self._at_knot((int(below) + j) % _KNOTS, tau) for j in (0, 1))
        return low + share * (high - low)

    # The interval.

    def excess(self, angle: float, tau: float) -> float:
        """Positive where the test rejects, which it does beyond the half circle."""
        if abs(angle) > _END:
            return np.inf
        return self.statistic(angle, tau) ** 2 - self.critical_value(angle, tau) ** 2

    def is_bounded(self, tau: float) -> bool:
        """Whether y clearly adjusts at this quantile. If it moves away, no long run is reached."""
        return self.statistic(-_END, tau) > self.critical_value(-_END, tau)

    def interval(self, tau: float) -> tuple[float, float]:
        """The smallest interval that holds the estimate and every accepted slope."""
        regression = self.design.observed
        solution = regression.solve(np.array([tau])).coefficients[0, 0]
        levels = solution[level_columns(self.design, regression)]
        if abs(levels[-1]) <= ROUNDING or not self.is_bounded(tau):
            return -np.inf, np.inf
        start = self.angle(-levels[self.regressor] / levels[-1])
        effects = self._factors[0][-2:] @ regression.response[0]
        error = min(regression.resid.std() / np.linalg.norm(effects), 0.5)
        lower, upper = (
            interval_end(partial(self.excess, tau=tau), start, step)
            for step in (-error, error)
        )
        return self.slope(lower), self.slope(upper)


REPS = 199
"""The critical values are smoothed, so few replicates give them well."""


def at_given_volatility(design: Design) -> Design | None:
    """The design with the volatility as a further regressor, if it changes.

    A level follows only its slow movements. So the path is twice as smooth as the
    bootstrap's, whose noise would leave a part of them to the level.
    """
    return with_volatility(design)


def limits(fit: Fit, alpha: float, resampling: Resampling) -> Floats:
    """The ends of each interval, shape (quantiles, regressors, 2).

    If the volatility changes, a persistent regressor stands in for it away from the
    median. The data cannot tell whether it is the cause, so an interval holds the slopes
    that are accepted with the volatility as a further regressor, or without.
    """
    design = fit.estimates.specification.design
    designs = [design, *filter(None, [at_given_volatility(design)])]
    ends = np.empty((len(fit.quantiles), len(regressors(fit)), 2))
    with resampling.bar(ends.size // 2, "interval") as bar:
        for j in range(ends.shape[1]):
            tests = [SlopeTest(each, j, alpha, resampling) for each in designs]
            for g, tau in enumerate(fit.quantiles):
                found = [test.interval(tau) for test in tests]
                ends[g, j] = np.min(found), np.max(found)
                bar.update(1)
    return ends


def long_run_conf_int(
    fit: Fit,
    alpha: float = 0.05,
    *,
    reps: int = REPS,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Intervals for the long-run slopes that hold however weak the adjustment is.

    Each holds the slopes that a rank-score test accepts. If the series may not adjust at
    a quantile, or moves away, the data set no limit to the slope, and the interval is
    infinite. The intervals take the orders as given, and assume that the regressors do
    not adjust.

    If the volatility changes over time, the estimates away from the median also pick up
    any turbulence that only coincides with a regressor's level. Each interval then also
    holds the slopes that are accepted at a given volatility, so it can be lopsided.

    Parameters
    ----------
    alpha : float
        One less the coverage of each interval.
    reps : int
        The number of replicates behind each critical value.
    rng : int or Generator, optional
        By default the replicates are the same at every call.
    n_jobs : int, optional
        The number of threads; by default all cores, when the work is worth it.
    progress : bool, optional
        By default, long work shows a bar on a terminal or in a notebook.

    Returns
    -------
    DataFrame
        As `conf_int`: a row for each quantile and regressor, and the columns 0 and 1.

    References
    ----------
    Fieller, E. C. (1954). Some problems in interval estimation. *Journal of the Royal
    Statistical Society B* 16.

    Examples
    --------
    >>> from qarstats import QuantileARDL, datasets
    >>> rates = datasets.load_us_economy()
    >>> res = QuantileARDL(rates["bill_3_months"], rates["federal_funds"]).fit(0.5)
    >>> res.long_run_conf_int().round(1).loc["federal_funds"].tolist()
    [0.8, 1.0]
    """
    alpha = _checks.number("alpha", alpha, 0, 1)
    resampling = Resampling.checked(reps, 0 if rng is None else rng, n_jobs, progress)
    ends, names = limits(fit, alpha, resampling), regressors(fit)
    warn_of_regressors(fit)
    index = pd.Index(names)
    if not fit.estimates.scalar:
        levels = [fit.quantiles, names]
        index = pd.MultiIndex.from_product(levels, names=["quantile", "parameter"])
    return pd.DataFrame(ends.reshape(-1, 2), index, [0, 1])
