"""From a fit to the distributions of its forecasts and predictions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qarstats import _checks, _progress
from qarstats._typing import Data, Seed
from qarstats._warnings import warn
from qarstats.bootstrap.engine import as_seed
from qarstats.core.fit import Fit
from qarstats.inference.forecasting.forecast import running_mean
from qarstats.inference.forecasting.predictive import MAX_STEPS, Predictor
from qarstats.inference.forecasting.smoothing import Law
from qarstats.regression.design import Design
from qarstats.results.predictive import caveats, prediction
from qarstats.results.predictive.direct import direct_fit, regressors_now
from qarstats.results.predictive.forecast_distribution import ForecastDistribution
from qarstats.results.predictive.target import METHODS, ForecastMethod
from qarstats.specification.direct import Timing
from qarstats.terms.base import Fact


def _predictor(fit: Fit) -> Predictor:
    return Predictor(fit.estimates.specification.design, *fit.estimates.dense)


def _one_step(fit: Fit, design: Design, first: int, stop: int) -> list[Law | None]:
    """The laws of the fitted equation; None where a lag or a lead is missing."""
    laws: list[Law | None] = [None] * (stop - first)
    rows, predictor = prediction.rows_between(design, first, stop), _predictor(fit)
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
    size = prediction.path_count(reps, default, stop - first)
    seed = as_seed(0 if rng is None else rng)
    steps = min(stop, design.length - design.leads) - first
    prediction.check_start(fit, design, first)
    laws = _one_step(fit, design.given(design.y[:first]), first, first + 1)
    if _checks.within_limit("steps", steps, MAX_STEPS) > 1:
        predictor = _predictor(fit)
        paths = prediction.paths(
            fit, design, first, *predictor.draws(seed, steps, size)
        )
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
    if ties := caveats.ties(fit):
        warn(ties[0])
    notes = [*ties, *caveats.narrow_intervals(fit, steps)]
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
    steps, length = prediction.steps_ahead(fit, steps), fit.design.length
    average, name = _checks.flag("average", average), fit.response
    laws: Sequence[Law | None]
    if _checks.option("method", method, ForecastMethod) == "iterated":
        design = prediction.extended(fit, steps, exog, "exog")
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
    design, first, origin, stop = prediction.span(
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
