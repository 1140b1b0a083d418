"""Run a backtest: how the model would have forecast, had it been used from some date on."""

from dataclasses import replace
from typing import Any

import numpy as np

from qarstats import _checks
from qarstats._typing import Seed
from qarstats.bootstrap.engine import Resampling
from qarstats.core.fit import Fit, Model
from qarstats.core.influence import influence_notes
from qarstats.forecasting import caveats, iterated
from qarstats.forecasting.backtest import origins
from qarstats.forecasting.backtest.rebuilding import Rebuilding
from qarstats.forecasting.backtest.record import Backtest
from qarstats.forecasting.backtest.schedule import Schedule
from qarstats.forecasting.backtest.scores import Subject
from qarstats.forecasting.blend import VolatilityOption
from qarstats.forecasting.equation import ForecastMethod, Target, Timing

VOLATILITIES = {"current": "as known at each origin", "constant": "taken as constant"}


def check_known(when: Timing, steps: int, method: str, leads: int) -> None:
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


def _subject(
    fit: Fit, schedule: Schedule, volatility: VolatilityOption | None
) -> Subject:
    """The model, without the choices that the whole sample made."""
    specification, design = fit.specification, fit.design
    sample, excluded = specification.whole.sample, specification.excluded
    facts = [
        fact for fact in fit.facts() if fact[0] in ("Model", "Formula", "Excluded")
    ]
    lags = specification.options.lags
    order = f"chosen by {lags.upper()} at each fit" if isinstance(lags, str) else ""
    facts.append(("Lags", order or f"p = {lags}"))
    if volatility:
        facts.append(("Volatility", VOLATILITIES[volatility]))
    is_seen = np.arange(design.length) >= schedule.start_at(schedule.origins[0])
    seen = replace(design, allowed=design.allowed & is_seen)
    return Subject(
        np.where(excluded, np.nan, sample.y)[None],
        sample.timeline,
        fit.quantiles,
        fit.estimates.scalar,
        facts,
        samples=[sample],
        slopes=design.width - 1,
        notes=influence_notes(seen, sample.timeline, bool(specification.exclusion)),
        caveats=caveats.false_rejections(fit),
    )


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
    distribution: bool = False,
    volatility: VolatilityOption = "current",
) -> Backtest:
    """Forecast from each date since ``start``, with only the data that were known then.

    At each origin the model is built anew, so the order, the breaks, the frequency and a
    formula's knots and means are chosen again. A dummy or a given break is left out until
    the data show it. Excluded dates are left out of every fit, and are not scored. What
    you computed from the whole sample before you built the model, such as a filtered gap,
    still holds the future.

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
        The number of paths of an iterated forecast; by default as in `forecast`, or in
        `get_forecast` for a distribution.
    rng : int or Generator, optional
        By default the paths, and the PITs at ties, are the same at every call.
    n_jobs : int, optional
        The number of workers; by default all cores. It changes no number.
    progress : bool, optional
        Whether to show a progress bar; by default if the work is long and someone watches.
    distribution : bool
        Whether each forecast is the whole distribution that `get_forecast` would have
        given. Otherwise it is the plain quantiles of `forecast`, or of `direct`.
    volatility : {"current", "constant"}
        That option of `get_forecast`. The plain quantiles never follow the volatility.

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
    whole, target = fit.specification.whole, Target.checked(fit, steps, average)
    distribution = _checks.flag("distribution", distribution)
    _checks.option("volatility", volatility, VolatilityOption)
    count = iterated.path_count(reps, 1, target.steps)
    resampling = Resampling.checked(count, 0 if rng is None else rng, n_jobs, progress)
    whole.require_code("A backtest")
    schedule = Schedule.checked(
        whole.sample.timeline,
        target,
        start,
        method=method,
        window=window,
        refit_every=refit_every,
        first_date=len(whole.sample.y) - len(whole.sample.variables),
    )
    rebuilding = Rebuilding(model, fit.specification, schedule, schedule.is_direct)
    check_known(rebuilding.timing(whole), target.steps, method, whole.design.leads)
    scored, seed = volatility if distribution else None, resampling.seed
    forecaster = origins.forecaster_for(schedule, fit.estimates, scored, reps, seed)
    found = origins.forecasts(rebuilding, forecaster, resampling)
    values = origins.quantiles_of(found, fit.quantiles)[None]
    laws = [found] if distribution else None
    return Backtest(_subject(fit, schedule, scored), schedule, values, laws, seed)
