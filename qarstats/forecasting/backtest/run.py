"""Run a backtest: how the model would have forecast, had it been used from some date on."""

from typing import Any

import numpy as np

from qarstats import _checks
from qarstats._typing import Ints, Seed
from qarstats.bootstrap.engine import Resampling
from qarstats.core.fit import Fit, Model
from qarstats.forecasting import iterated
from qarstats.forecasting.backtest import origins
from qarstats.forecasting.backtest.evaluation import Record
from qarstats.forecasting.backtest.record import Backtest
from qarstats.forecasting.equation import METHODS, ForecastMethod, Target, Timing
from qarstats.regression.design import Equation
from qarstats.terms.base import Fact


def _origins(fit: Fit, start: Any, target: Target) -> Ints:
    """From ``start`` to the last date whose whole target has been seen."""
    dates = fit.specification.sample.timeline
    first, last = dates.position_of(start), len(dates) - 1 - target.steps
    if last < 0:
        raise ValueError(
            f"steps must be below the {len(dates)} dates; got {target.steps}."
        )
    if first is None or first > last:
        raise ValueError(
            f"start must be a date from {dates.label(0)} to {dates.label(last)}, so that "
            f"the sample holds the outcome {target.span} later; got {start!r}."
        )
    return np.arange(first, last + 1)


def _check_known(when: Timing, steps: int, method: str, leads: int) -> None:
    """Refuse a model that needs other series after its origin."""
    lags = when.least_lags
    if led := [name for name, lag in lags.items() if lag < -leads]:
        raise ValueError(
            f"The formula takes a lead of {led}, which a backtest must not know. Remove "
            "the lead."
        )
    if method == "iterated" and (
        unknown := [x for x, lag in lags.items() if lag < steps]
    ):
        raise ValueError(
            f"An iterated forecast with steps={steps} needs {unknown} after its origin, "
            'which a backtest must not know. Use method="direct".'
        )


def _facts(fit: Fit, scheme: origins.Scheme, target: Target, method: str) -> list[Fact]:
    """The model without the choices that the whole sample made."""
    facts = [fact for fact in fit.facts() if fact[0] in ("Model", "Formula")]
    lags, every = fit.specification.options.lags, scheme.refit_every
    order = (
        f"chosen by {lags.upper()} at each fit"
        if isinstance(lags, str)
        else f"p = {lags}"
    )
    data = "all earlier data"
    if scheme.window is not None:
        data = f"the last {scheme.window} {target.unit}"
    fits = f"at every origin, on {data}"
    if every > 1:
        fits = f"every {every} {target.unit}, on {data}"
    facts += [("Lags", order), ("Target", str(target))]
    return [*facts, ("Method", METHODS[method]), ("Fitted", fits)]


def _notes(record: Record, count: int) -> list[str]:
    notes = []
    if lost := count - len(record.dates):
        notes.append(
            f"{lost} of the {count} origins are left out, since the outcome or a "
            "regressor is missing."
        )
    if (share := record.ties.mean(axis=1).max()) > 0.01:
        notes.append(
            f"Up to {share:.0%} of the outcomes equal their forecast, and are no hits. "
            "The test of coverage counts them on whichever side suits the null."
        )
    return notes


def backtest(
    results: tuple[Model, Fit],
    start: Any,
    steps: int = 1,
    *,
    method: ForecastMethod = "iterated",
    average: bool = False,
    window: int | None = None,
    refit_every: int = 1,
    reps: int | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Backtest:
    """Forecast from each date since ``start``, with only the data that were known then.

    At each origin the model is built anew, so the order, the breaks, the frequency and a
    formula's knots and means are chosen again. The forecasts are those that `forecast`,
    or that of `direct`, would have given at the fitted quantiles. A dummy or a given break
    is left out until the data show it. What you computed from the whole sample before you
    built the model, such as a filtered gap, still holds the future.

    Parameters
    ----------
    start : str, date or int
        The first origin: the last date that the first forecast knows. For data without
        dates, it is a row's label.
    steps : int
        How many dates ahead each target lies.
    method : {"iterated", "direct"}
        An iterated forecast simulates the model, and is refused if it needs other series
        after its origin. A direct one fits the equation of `direct`.
    average : bool
        Whether the target is the mean of the next ``steps`` values, or the last of them.
    window : int, optional
        How many of the latest dates each fit sees, lags included; by default all.
    refit_every : int
        Choose and estimate at every so many origins. Between them, the last estimates
        are applied to the new data.
    reps : int, optional
        The number of paths of an iterated forecast: 9,999, or 999 with terms that are
        computed from the response.
    rng : int or Generator, optional
        By default the paths are the same at every call.
    n_jobs : int, optional
        The number of workers; by default all cores. It changes no number.
    progress : bool, optional
        Whether to show a progress bar; by default if the work is long and someone watches.

    Returns
    -------
    Backtest

    Examples
    --------
    >>> from statsmodels.datasets import macrodata
    >>> from qarstats import QuantileAR
    >>> data = macrodata.load_pandas().data.set_index(["year", "quarter"])
    >>> res = QuantileAR(data["unemp"]).fit([0.1, 0.9])
    >>> res.backtest("1984Q1").hit_rate.round(2).tolist()
    [0.04, 0.94]
    """
    model, fit = results
    whole, target = fit.specification, Target.checked(fit, steps, average)
    _checks.option("method", method, ForecastMethod)
    every = _checks.integer("refit_every", refit_every, 1)
    count = iterated.path_count(reps, 1, target.steps)
    resampling = Resampling.checked(count, 0 if rng is None else rng, n_jobs, progress)
    whole.require_code("A backtest")
    dates = _origins(fit, start, target)
    first_date = len(whole.sample.y) - len(whole.sample.variables)
    known = dates[0] + 1 - first_date
    if window is not None and _checks.integer("window", window, 1) > known:
        raise ValueError(
            f"window={window} is longer than the {known} dates up to start={start!r}. "
            "Take a later start, or a shorter window."
        )
    when = Timing.of(whole)
    _check_known(when, target.steps, method, whole.design.leads)

    is_direct = method == "direct" or target.steps == 1  # one step is the same by both
    scheme = origins.Scheme(
        fit.quantiles,
        target.steps,
        is_direct,
        target.average,
        window,
        every,
        first_date,
    )
    timings = {origins.regressors_of(whole): when}
    rebuilding = origins.Rebuilding(model, fit, scheme, timings, reps, resampling.seed)
    values = origins.forecasts(rebuilding, dates, resampling)
    actual = Equation(target.steps, target.average).target(whole.sample.y)[dates + 1]
    kept = np.isfinite(actual) & np.isfinite(values).all(axis=0)
    if not kept.any():
        raise ValueError(
            f"From start={start!r} on, every outcome or forecast meets a gap in the data. "
            "Take an earlier start, or fewer steps."
        )
    targets = dates[kept] + target.steps
    lengths = np.array([origin + 1 - scheme.start_at(origin) for origin in dates])
    leverage = float(np.mean((whole.design.width - 1) / lengths))
    record = Record(
        values[:, kept], actual[kept], fit.quantiles, targets, target.steps, leverage
    )
    facts = _facts(fit, scheme, target, method)
    return Backtest(fit, record, target, facts, _notes(record, len(dates)))
