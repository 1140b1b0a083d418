"""The law of a value to come, which allows for the error of the estimates.

Under normal errors, a quantile that is estimated at the normal score z has the variance
σ²λ(1 + z²/2) by least squares, where λ is the leverage of the regressors, and about
σ²λ(1 + z²) from the smoothed regression quantiles. The outcome differs from the estimate
by that error too. So it falls below it only as often as the score z / √(1 + λ(1 + z²))
says, and the fitted quantiles are given those levels before they are smoothed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import ndtri
from scipy.stats import iqr, qmc

from qarstats import _checks, _progress
from qarstats._cached import cached_property
from qarstats._notes import Note
from qarstats._typing import Data, Floats, Seed
from qarstats._warnings import warn
from qarstats.bootstrap.diagnostics import looks_integrated
from qarstats.bootstrap.engine import as_seed
from qarstats.core.fit import Fit
from qarstats.forecasting import iterated, overlap
from qarstats.forecasting.direct import direct_fit, regressors_now
from qarstats.forecasting.distribution import ForecastDistribution
from qarstats.forecasting.equation import METHODS, ForecastMethod, Timing
from qarstats.forecasting.iterated import running_mean
from qarstats.forecasting.smoothing import Law, smooth
from qarstats.regression.design import Design
from qarstats.terms.base import Fact
from qarstats.terms.deterministic import Deterministic, degree

MAX_STEPS = 20_000
"""Sobol's sequence has few more dimensions."""
_MOST_LEVERAGE = 0.5
"""Further from the data, the errors themselves spread the sorted quantiles apart."""
_COARSEST_ROUNDING = 0.3
"""In standard deviations. Coarser steps get a rougher curve, which still blurs their ties."""


@dataclass(frozen=True, eq=False)
class Predictor:
    """An equation's quantile process, on the design that it was estimated on."""

    design: Design
    grid: Floats
    coefficients: Floats

    @property
    def _mean_leverage(self) -> float:
        return self.design.width / len(self.design.rows)

    @cached_property
    def _error_factor(self) -> Floats:
        """A root of (X'X)⁻¹, enlarged as a mean's variance is by any overlap of the targets."""
        (r,) = self.design.observed.factors[1]
        inflation = 1.0 + 2.0 * overlap.correlations(self.design).sum()
        return np.sqrt(inflation) * solve_triangular(r, np.eye(len(r)))

    @cached_property
    def _rounding(self) -> float:
        """Half the series' smallest step, unless its shocks are hardly larger."""
        y, shocks = self.design.y, self.design.observed.resid[0]
        half_step = np.diff(np.unique(y[np.isfinite(y)])).min() / 2.0
        return float(min(half_step, _COARSEST_ROUNDING * shocks.std()))

    def _law(self, quantiles: Floats, leverage: float) -> Law:
        """From the quantiles on the grid, without the outermost.

        A fit passes through k rows, so within k/2 rows of an end it no longer moves. And
        the further the regressors lie from the data, the more one outlier can swing it.
        """
        counted = min(leverage, _MOST_LEVERAGE)
        tails = np.minimum(self.grid, 1.0 - self.grid)
        kept = tails >= max(self._mean_leverage / 2.0, counted / 4.0)
        z = ndtri(self.grid[kept])
        scores = z / np.sqrt(1.0 + counted * (1.0 + z**2))
        return smooth(scores, quantiles[kept], 1.0 / leverage, self._rounding)

    def at(self, regressors: Floats, last_value: float) -> Law:
        """The law of the equation's target. Sorting mends quantiles that cross."""
        quantiles = last_value + np.sort(self.coefficients @ regressors)
        leverage = np.sum((regressors @ self._error_factor) ** 2)
        return self._law(quantiles, leverage)

    def of_draws(self, values: Floats) -> Law:
        """The law of a later step, from the values that the paths take there."""
        quantiles = np.nanquantile(values, self.grid)
        return self._law(quantiles, self._mean_leverage)

    def draws(self, seed: int, steps: int, size: int) -> tuple[Floats, Floats]:
        """The uniforms of so many paths, and the error in the coefficients of each.

        They come from Sobol's sequence, which makes tail probabilities several times as
        precise as independent draws do.
        """
        sequence = qmc.Sobol(steps + self.design.width, seed=seed)
        points = sequence.random_base2((size - 1).bit_length())[:size]
        normal = ndtri(points[:, steps:].clip(1e-9))
        sigma = iqr(self.design.observed.resid[0], scale="normal")
        return points[:, :steps].T, sigma * normal @ self._error_factor.T


# What a forecast's user should know about the series.


_TIED_SHARE, _LEAST_TIES = 0.1, 5
"""Smoothing moves about half of a value's share past it, here five points of probability.
Fewer ties than these occur by chance in a short, rounded series."""
_RESTING_SHARE = 0.25
"""Rounding alone leaves a slow series, such as unemployment, unchanged nearly so often."""
_LONG_HORIZON = 0.04
"""As a share of the rows. The root's bias is of order 1 / rows, and each step adds it."""
_USE_CHANGES = "Fit the model to its changes, and forecast those."


def tie_notes(fit: Fit) -> list[str]:
    """A note if single values have a probability, which a smooth law cannot give them."""
    y, rows = fit.design.y, fit.design.rows
    values, counts = np.unique(y[rows], return_counts=True)
    if counts.max() >= max(_TIED_SHARE * len(rows), _LEAST_TIES):
        state, count = f"equals {values[counts.argmax()]:g}", counts.max()
    else:
        state, count = "is unchanged", np.sum(y[rows] == y[rows - 1])
        if count < max(_RESTING_SHARE * len(rows), _LEAST_TIES):
            return []
    fact = (
        f"{fit.response!r} {state} at {count / len(rows):.0%} of the dates. The smooth "
        "distribution spreads such ties out, even past a floor, so probabilities at or "
        "near them can be far off."
    )
    advice = "Count the paths of simulate instead, rounded as the series is."
    return [Note(fact, advice)]


def narrow_intervals(fit: Fit, steps: int) -> list[str]:
    """A note if the root's downward bias matters so many steps ahead."""
    if steps < max(_LONG_HORIZON * fit.nobs, 2) or not _looks_integrated(fit):
        return []
    fact = (
        f"{fit.response!r} looks integrated. Its estimated root then tends to be too low, "
        "and the intervals of the later dates too narrow."
    )
    return [Note(fact, _USE_CHANGES)]


def false_rejections(fit: Fit) -> tuple[str, ...]:
    """A note if that bias can make a test of coverage reject."""
    if not _looks_integrated(fit):
        return ()
    fact = (
        f"{fit.response!r} looks integrated. Its estimated root then tends to be too low, "
        "so this test rejects even the right model too often."
    )
    return (Note(fact, _USE_CHANGES, only_if="rejected"),)


def _looks_integrated(fit: Fit) -> bool:
    trend = fit.specification.term(Deterministic).trend
    return looks_integrated(fit.design.y, degree(trend))


# From a fit to the distributions of its forecasts and predictions.


def _predictor(fit: Fit) -> Predictor:
    return Predictor(fit.estimates.specification.design, *fit.estimates.dense)


def _one_step(fit: Fit, design: Design, first: int, stop: int) -> list[Law | None]:
    """The laws of the fitted equation; None where a lag or a lead is missing."""
    laws: list[Law | None] = [None] * (stop - first)
    rows, predictor = iterated.rows_between(design, first, stop), _predictor(fit)
    with _progress.bar(len(rows), "date", None) as bar:
        for row, x in zip(rows, design.regressors(rows).T, strict=True):
            if np.isfinite(x).all():
                laws[row - first] = predictor.at(x, design.y[row - 1])
            bar.update()
    return laws


def _iterated(
    fit: Fit,
    design: Design,
    first: int,
    stop: int,
    reps: int | None,
    rng: Seed,
    average: bool = False,
) -> list[Law | None]:
    """The laws given the series before ``first``: fitted for one step, then simulated."""
    default = 2**10 if design.names("response") else 2**14
    size = iterated.path_count(reps, default, stop - first)
    seed = as_seed(0 if rng is None else rng)
    steps = min(stop, design.length - design.leads) - first
    iterated.check_start(fit, design, first)
    laws = _one_step(fit, design.given(design.y[:first]), first, first + 1)
    if _checks.within_limit("steps", steps, MAX_STEPS) > 1:
        predictor = _predictor(fit)
        paths = iterated.paths(fit, design, first, *predictor.draws(seed, steps, size))
        if np.isinf(paths).any():
            raise ValueError(f"The paths explode within {steps} steps. Take fewer.")
        laws += map(predictor.of_draws, (running_mean(paths) if average else paths)[1:])
    return laws + [None] * (stop - first - len(laws))


def _direct(fit: Fit, steps: int, average: bool) -> list[Law]:
    """The longest horizon comes first, since it is the one that the sample may not allow."""
    when, last_value = Timing.of(fit.specification), fit.design.y[-1]
    fits = (direct_fit(fit, when, step, average) for step in range(steps, 0, -1))
    laws = [_predictor(each).at(regressors_now(each), last_value) for each in fits]
    return laws[::-1]


def _labelled(
    fit: Fit,
    laws: Sequence[Law | None],
    first: int,
    steps: int,
    name: str,
    facts: list[Fact],
) -> ForecastDistribution:
    """The laws from the date ``first`` on, of which the last looks ``steps`` ahead."""
    sample = fit.specification.sample
    dates = sample.timeline.labels(first, first + len(laws))
    facts = [*fit.facts(), *facts]
    if ties := tie_notes(fit):
        warn(ties[0])
    notes = [*ties, *narrow_intervals(fit, steps)]
    return ForecastDistribution(laws, dates, name, facts, sample, first, notes)


def get_forecast(
    fit: Fit,
    steps: Any = 1,
    exog: Data = None,
    *,
    method: ForecastMethod = "iterated",
    average: bool = False,
    reps: int | None = None,
    rng: Seed = None,
) -> ForecastDistribution:
    """The whole distribution of the next values.

    It gives any quantile, the probability of an event, the expected shortfall, the mean
    and a smooth density. The model is fitted at a fine grid of quantiles, whichever ones
    you chose. These are sorted, widened for the error of the estimates, smoothed, and
    given tails. So they differ a little from those of `forecast`. Smoothing blurs ties, as
    in counts or at a floor, so a series with many gets a warning: use `simulate` for it.

    Parameters
    ----------
    steps : int, str or date
        How many steps, or the last date.
    exog : array_like, optional
        For an iterated forecast, the other series after the sample: a row a step, and one
        more for each lead. For a formula, a DataFrame of its variables.
    method : {"iterated", "direct"}
        An iterated forecast simulates the model date by date. A direct one fits the
        equation of `direct` for each step, and needs no future values of other series.
    average : bool
        Whether each row is the mean of the series from the first step to its date.
    reps : int, optional
        The number of paths of an iterated forecast: 16,384, or 1,024 with terms that are
        computed from the response.
    rng : int or Generator, optional
        By default the paths are the same at every call.

    Returns
    -------
    ForecastDistribution
        With a row for each step.

    References
    ----------
    Chernozhukov, V., Fernández-Val, I. and Galichon, A. (2010). Quantile and probability
    curves without crossing. *Econometrica* 78, 1093-1125.

    Examples
    --------
    >>> from statsmodels.datasets import macrodata
    >>> from qarstats import QuantileAR
    >>> data = macrodata.load_pandas().data.set_index(["year", "quarter"])
    >>> ahead = QuantileAR(data["infl"]).fit().get_forecast(4, average=True)
    >>> round(float(ahead.cdf(2.0).iloc[-1]), 1)  # that it stays below 2% on average
    0.2
    """
    steps, length = iterated.steps_ahead(fit, steps), fit.design.length
    average, name = _checks.flag("average", average), fit.response
    laws: Sequence[Law | None]
    if _checks.option("method", method, ForecastMethod) == "iterated":
        design = iterated.extended(fit, steps, exog, "exog")
        laws = _iterated(fit, design, length, length + steps, reps, rng, average)
    elif exog is None:
        laws = _direct(fit, steps, average)
    else:
        raise ValueError(
            "A direct forecast uses only what is known now, so exog must be None. For a "
            'forecast given future values, use method="iterated".'
        )
    origin = fit.specification.sample.timeline.label(-1)
    target = f"{name} at each date after {origin}"
    if average:
        target = f"the mean of {name} after {origin}, up to each date"
        name = f"{name}, averaged after {origin}"
    facts = [("Target", target), ("Method", METHODS[method])]
    return _labelled(fit, laws, length, steps, name, facts)


def get_prediction(
    fit: Fit,
    start: Any = None,
    end: Any = None,
    dynamic: Any = False,
    exog: Data = None,
    exog_oos: Data = None,
    *,
    reps: int | None = None,
    rng: Seed = None,
) -> ForecastDistribution:
    """Distributions by date: one step ahead in the sample, and iterated after it.

    The arguments are those of ``AutoReg``'s method. Within the sample the estimates have
    seen the outcomes; `backtest` makes true forecasts.

    Parameters
    ----------
    start, end : int, str or date, optional
        The first and the last date, as labels or positions; by default the sample's.
    dynamic : bool, int, str or date
        From where on to forecast, without the observed values: True for ``start``, so
        many dates after it, or a date.
    exog : None
        For other values within the sample, use `apply`.
    exog_oos : array_like, optional
        The other series after the sample: a row a step, and one more for each lead.
    reps : int, optional
        The number of paths beyond one step: 16,384, or 1,024 with terms that are computed
        from the response.
    rng : int or Generator, optional
        By default the paths are the same at every call.

    Returns
    -------
    ForecastDistribution
        With a row for each date, which is NaN where a lag or a lead is missing.
    """
    design, first, origin, stop = iterated.span(
        fit, start, end, dynamic, exog, exog_oos
    )
    laws = _one_step(fit, design, min(first, origin), min(stop, origin))
    target = f"{fit.response}, given the dates before"
    if stop > origin:
        laws += _iterated(fit, design, origin, stop, reps, rng)
        target += (
            f", and none after {fit.specification.sample.timeline.label(origin - 1)}"
        )
    laws, facts = laws[first - stop :], [("Target", target)]
    return _labelled(fit, laws, first, stop - origin, fit.response, facts)
