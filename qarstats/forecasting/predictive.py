"""From a fit to the distributions of its forecasts and predictions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qarstats import _checks, _progress
from qarstats._notes import Note
from qarstats._typing import Data, Floats, Ints, Seed
from qarstats._warnings import warn
from qarstats.bootstrap.diagnostics import looks_integrated
from qarstats.bootstrap.engine import as_seed
from qarstats.core.fit import Fit
from qarstats.core.parameters import regressor_names
from qarstats.core.specification import Specification
from qarstats.forecasting import drivers, iterated
from qarstats.forecasting.blend import VolatilityOption
from qarstats.forecasting.direct import direct_fit
from qarstats.forecasting.distribution import ForecastDistribution
from qarstats.forecasting.drivers import Drivers, Stretch
from qarstats.forecasting.equation import (
    METHODS,
    ForecastMethod,
    Target,
    Timing,
)
from qarstats.forecasting.predictor import Predictor
from qarstats.forecasting.smoothing import Law
from qarstats.regression.design import Design
from qarstats.terms.base import Fact
from qarstats.terms.deterministic import Deterministic, degree


def get_forecast(
    fit: Fit,
    steps: Any = 1,
    exog: Data = None,
    *,
    method: ForecastMethod = "iterated",
    average: bool = False,
    reps: int | None = None,
    rng: Seed = None,
    volatility: VolatilityOption = "current",
    scenario: Mapping[str, Any] | None = None,
) -> ForecastDistribution:
    """The whole distribution of the next values.

    It gives any quantile, the probability of an event, the expected shortfall, the mean
    and a density. The model is fitted at a fine grid of quantiles, whichever ones you
    chose, with the recent size of its shocks as one more regressor. Calm and recent dates
    count more. The quantiles are then widened for the error of the estimates, smoothed,
    and given tails. So they differ from those of `forecast`.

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
    volatility : {"current", "constant"}
        Whether the distribution follows the volatility as it is known at the origin, or
        is the fitted model's own.
    scenario : dict, optional
        For a direct forecast, other values at the origin, by variable: ``{"spread": 3}``.
        The estimates, the earlier values and the volatility stay as they are.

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
    steps, average = (
        iterated.steps_ahead(fit.whole, steps),
        _checks.flag("average", average),
    )
    check_method(method, exog, scenario)
    if method == "iterated":
        predictor = _own_predictor(fit, volatility)
        options = exog, average, reps, rng
        return iterated_distribution(fit.specification, predictor, steps, *options)
    # The longest horizon comes first, since it is the one that the sample may not allow.
    predictors = [
        _direct_predictor(fit, step, average, volatility)
        for step in range(steps, 0, -1)
    ]
    return direct_distribution(fit.specification, predictors[::-1], average, scenario)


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
    steps: int = 1,
    method: ForecastMethod = "iterated",
    average: bool = False,
    volatility: VolatilityOption = "current",
) -> ForecastDistribution:
    """Distributions by date: one step ahead in the sample, and iterated after it.

    The first arguments are those of ``AutoReg``'s method. Within the sample the estimates
    have seen the outcomes; `backtest` makes true forecasts.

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
    steps : int
        For the direct method, how many dates before each row its origin lies.
    method : {"iterated", "direct"}
        The direct method gives the history of `get_forecast`'s last row: a row for each
        target date, up to that of the present forecast.
    average : bool
        For the direct method, whether the target is the mean over the ``steps`` dates.
    volatility : {"current", "constant"}
        Whether the distribution follows the volatility as it is known at the origin, or
        is the fitted model's own.

    Returns
    -------
    ForecastDistribution
        With a row for each date, which is NaN where a lag or a lead is missing.
    """
    target, specification = Target.checked(fit, steps, average), fit.specification
    if _checks.option("method", method, ForecastMethod) == "direct":
        if dynamic not in (False, None) or exog is not None or exog_oos is not None:
            raise ValueError(
                "A direct prediction uses what was known at each origin, so it takes no "
                "dynamic, exog or exog_oos."
            )
        predictor = _direct_predictor(fit, target.steps, target.average, volatility)
        return _history(specification, predictor, target, start, end)
    if target.steps > 1 or target.average:
        raise ValueError(
            'steps and average need method="direct". For an iterated forecast from one date, '
            "pass that date as dynamic."
        )
    design, first, unseen, stop = iterated.span(
        fit.whole, start, end, dynamic, exog, exog_oos
    )
    predictor, whole = _own_predictor(fit, volatility), specification.whole
    origins = iterated.rows_between(design, first, min(stop, unseen + 1)) - 1
    sample = drivers.continued(whole, stop, exog_oos)
    stretch = Stretch(
        predictor, design, origins, sample, partial(drivers.own_design, whole)
    )
    laws, words = (
        _laws(specification, [stretch]),
        f"{fit.response}, given the dates before",
    )
    facts: list[Fact] = []
    notes: list[str] = []
    if stop > unseen:
        laws |= _iterated(
            specification, predictor, design, unseen, stop, False, reps, rng
        )
        words += f", and none after {whole.sample.timeline.label(unseen - 1)}"
        facts, notes = _at_origin(specification, predictor, design, unseen - 1)
        notes += _root_notes(predictor, stop - unseen, fit.response)
    explained = [stretch] if stop <= unseen + 1 else []
    facts = [("Target", words), *facts]
    return _labelled(
        specification, predictor, laws, first, stop, facts, notes, explained
    )


def check_method(method: Any, exog: Data, scenario: Any) -> None:
    """Refuse what belongs to the other method."""
    if _checks.option("method", method, ForecastMethod) == "direct":
        if exog is not None:
            raise ValueError(
                "A direct forecast uses only what is known now, so exog must be None. For "
                'other values now, pass a scenario; for future ones, use method="iterated".'
            )
    elif scenario is not None:
        raise ValueError(
            'A scenario needs method="direct". An iterated forecast takes the future values '
            "of other series as exog."
        )


def _own_predictor(fit: Fit, volatility: VolatilityOption) -> Predictor:
    """On the sample of the fit's estimates, which `append` may have kept."""
    design = fit.estimates.specification.design
    return Predictor.of(design, design, volatility)


def _direct_predictor(
    fit: Fit, steps: int, average: bool, volatility: VolatilityOption
) -> Predictor:
    equation = direct_fit(fit, Timing.of(fit.specification), steps, average)
    return Predictor.of(fit.design, equation.design, volatility)


# The distributions, given the estimates.


def iterated_distribution(
    specification: Specification,
    predictor: Predictor,
    steps: int,
    exog: Data,
    average: bool,
    reps: int | None,
    rng: Seed,
) -> ForecastDistribution:
    """That of the next ``steps`` values, from paths of the equation for the next date."""
    whole, first = specification.whole, specification.whole.design.length
    design = iterated.extended(whole, steps, exog, "exog")
    laws = _iterated(
        specification, predictor, design, first, first + steps, average, reps, rng
    )
    facts, notes = _at_origin(specification, predictor, design, first - 1)
    notes += _root_notes(predictor, steps, whole.sample.name)
    explained = []
    if steps == 1:
        sample, design_on = (
            drivers.continued(whole, first + 1, exog),
            partial(drivers.own_design, whole),
        )
        known = design.given(design.y[:first])
        explained = [
            Stretch(predictor, known, np.array([first - 1]), sample, design_on)
        ]
    name, target = _next_values(whole, average)
    facts = [("Target", target), ("Method", METHODS["iterated"]), *facts]
    return _labelled(
        specification,
        predictor,
        laws,
        first,
        first + steps,
        facts,
        notes,
        explained,
        name=name,
    )


def direct_distribution(
    specification: Specification,
    predictors: Sequence[Predictor],
    average: bool,
    scenario: Mapping[str, Any] | None,
) -> ForecastDistribution:
    """That of the next values, each from its own equation."""
    whole, first = specification.whole, specification.whole.design.length
    changed, supposed = drivers.supposing(whole, scenario)
    stretches = [
        _direct(specification, changed, each, np.array([first - 1]))
        for each in predictors
    ]
    for stretch in stretches:
        _check_present(whole, stretch.design, supposed)
    facts, notes = _at_origin(
        specification, predictors[-1], stretches[-1].design, first - 1, bool(supposed)
    )
    name, target = _next_values(whole, average)
    if supposed:
        facts.insert(0, ("Scenario", supposed))
    facts = [("Target", target), ("Method", METHODS["direct"]), *facts]
    laws, stop = _laws(specification, stretches), first + len(predictors)
    return _labelled(
        specification,
        predictors[0],
        laws,
        first,
        stop,
        facts,
        notes,
        stretches,
        name=name,
    )


def _history(
    specification: Specification,
    predictor: Predictor,
    target: Target,
    start: Any,
    end: Any,
) -> ForecastDistribution:
    """The direct forecast from each date, by the date of its target."""
    whole, steps = specification.whole, target.steps
    dates, length = whole.sample.timeline, whole.design.length
    first = 0 if start is None else dates.locate(start, "start")
    stop = length + steps if end is None else dates.locate(end, "end", last=True) + 1
    if not first < stop <= length + steps:
        raise ValueError(
            f"start and end must be in order, and at most {target.span} after "
            f"{dates.label(-1)}; got {start!r} and {end!r}."
        )
    origins = np.arange(max(first - steps, whole.design.lags - 1), stop - steps)
    stretch = _direct(specification, whole, predictor, origins)
    name = f"{target.series} at each date"
    if target.average and steps > 1:
        name = f"{target.series} over the {target.span} to each date"
    words = f"{name}, given the data {target.span} before it"
    facts = [("Target", words), ("Method", METHODS["direct"])]
    notes: list[str] = []
    if stop == length + steps:
        more, notes = _at_origin(specification, predictor, stretch.design, length - 1)
        facts += more
    outcomes = np.r_[
        np.full(steps - 1, np.nan), stretch.design.equation.target(whole.design.y)
    ]
    laws = _laws(specification, [stretch])
    return _labelled(
        specification,
        predictor,
        laws,
        first,
        stop,
        facts,
        notes,
        [stretch],
        name=name,
        outcomes=outcomes,
    )


def _direct(
    specification: Specification,
    whole: Specification,
    predictor: Predictor,
    origins: Ints,
) -> Stretch:
    """``whole`` has the regressors, with any excluded dates and any scenario."""
    equation = predictor.series.equation
    design_on = partial(drivers.later_design, whole, Timing.of(whole), equation)
    design = equation if whole is specification else design_on(whole.sample)
    return Stretch(predictor, design, origins, whole.sample, design_on)


def _laws(
    specification: Specification, stretches: Sequence[Stretch]
) -> dict[int, Law | None]:
    """By the position of the target's last date."""
    laws: dict[int, Law | None] = {}
    with _progress.bar(
        sum(len(each.origins) for each in stretches), "date", None
    ) as bar:
        for each in stretches:
            found = each.predictor.laws(specification.design, each.design, each.origins)
            for target, law in zip(each.targets.tolist(), found, strict=True):
                laws[target] = law
                bar.update()
    return laws


def _iterated(
    specification: Specification,
    predictor: Predictor,
    design: Design,
    first: int,
    stop: int,
    average: bool,
    reps: int | None,
    rng: Seed,
) -> dict[int, Law | None]:
    """The laws given the series before ``first``: fitted for one step, then simulated."""
    own, origin, seed = (
        specification.design,
        first - 1,
        as_seed(0 if rng is None else rng),
    )
    steps = min(stop, design.length - design.leads) - first
    iterated.path_count(reps, 1, stop - first)
    iterated.check_start(specification.whole, design, first)
    if steps < 1:  # the covariates' leads are missing
        return {}
    laws = [predictor.iterated(own, design, origin, 1, average, reps, seed)]
    if steps > 1:
        paths = predictor.paths(own, design, origin, steps, reps, seed)
        for step in range(2, steps + 1):
            laws.append(predictor.law_of_paths(paths[:step], design.y[origin], average))
    return dict(enumerate(laws, first))


def _labelled(
    specification: Specification,
    predictor: Predictor,
    laws: Mapping[int, Law | None],
    first: int,
    stop: int,
    facts: list[Fact],
    notes: list[str],
    explained: Sequence[Stretch],
    name: str | None = None,
    outcomes: Floats | None = None,
) -> ForecastDistribution:
    """The rows from ``first`` to ``stop``. Without ``explained``, they have no drivers."""
    sample = specification.whole.sample
    if predictor.ties:
        facts = [*facts, ("Ties", f"as in the sample, {sample.name} {predictor.ties}")]
    return ForecastDistribution(
        [laws.get(position) for position in range(first, stop)],
        sample.timeline.labels(first, stop),
        name or sample.name,
        [*specification.facts(), *facts],
        sample,
        first,
        [*notes, *specification.influence],
        Drivers(specification, explained, first, stop) if explained else None,
        outcomes,
    )


# What a forecast's user should know.


_LONG_HORIZON = 0.04
"""As a share of the rows. The root's error is of order 1 / rows, and each step adds it."""
_STATIONARY = 3.0
"""A root so many standard errors below 1 is past the Dickey-Fuller test's 5% point."""
_USE_CHANGES = "Fit the model to its changes, and forecast those."


def _next_values(whole: Specification, average: bool) -> tuple[str, str]:
    """The name of a forecast's rows, and its target in words."""
    name, origin = whole.sample.name, whole.sample.timeline.label(-1)
    if average:
        target = f"the mean of {name} after {origin}, up to each date"
        return f"{name}, averaged after {origin}", target
    return name, f"{name} at each date after {origin}"


def _check_present(whole: Specification, design: Design, scenario: str) -> None:
    sample = whole.sample
    x = design.regressors(np.array([len(sample.y)]))[:, 0]
    if (missing := ~np.isfinite(x)).any():
        name = regressor_names(design, sample.name)[missing.argmax()]
        if scenario:
            raise ValueError(
                f"With {scenario}, the scenario leaves {name} without a value."
            )
        raise ValueError(
            f"The forecast from {sample.timeline.label(-1)} needs {name}, but a value "
            "that it uses is missing. Fill that in, or end the sample earlier."
        )


def _at_origin(
    specification: Specification,
    predictor: Predictor,
    design: Design,
    origin: int,
    is_scenario: bool = False,
) -> tuple[list[Fact], list[str]]:
    """How the volatility and the regressors stand there."""
    sample = specification.whole.sample
    date = sample.timeline.label(origin)
    ratio = predictor.volatility(specification.design, np.array([origin])).item()
    words = f"at {date}, recent shocks are {ratio:.2f} times their usual size"
    if predictor.option == "constant":
        words = f"held constant, although {words}"
    notes = iterated.late_regressors(sample) if origin == len(sample.y) - 1 else []

    estimated, names = predictor.series.equation, regressor_names(design, sample.name)
    seen = _columns(estimated, estimated.rows)
    (x,) = _columns(design.given(design.y[: origin + 1]), np.array([origin + 1])).T
    low, high = seen.min(axis=1), seen.max(axis=1)
    beyond = np.maximum(low - x, x - high) / np.where(high > low, high - low, np.inf)
    beyond[design.span("trend")] = 0.0
    if (outside := np.flatnonzero(beyond > 1e-9)).size:
        listed = "; ".join(
            f"{names[j]} is {x[j]:.4g}, and ran from {low[j]:.4g} to {high[j]:.4g}"
            for j in outside
        )
        notes.append(
            f"At {date}, regressors lie outside the sample: {listed}. The distribution "
            "is extrapolated, and widened for it."
        )
        if is_scenario and beyond.max() > iterated.FAR:
            warn(f"{notes[-1]} Check the units of the scenario.")
    return [("Volatility", words)], notes


def _columns(design: Design, dates: Ints) -> Floats:
    """The regressors as the user wrote them, without the level taken off any."""
    return replace(design, level_weights=()).regressors(dates)


def _root_notes(predictor: Predictor, steps: int, name: str) -> list[str]:
    """A note if the root may be 1, and its error matters so many steps ahead."""
    rows = len(predictor.series.equation.rows)
    if steps < max(_LONG_HORIZON * rows, 2) or predictor.equation.room > _STATIONARY:
        return []
    fact = (
        f"{name!r} looks integrated. The forecast allows for the bias of its root, but if "
        "that is 1, the intervals of the later dates are still somewhat too narrow."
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
