"""From a fit to the distributions of its forecasts and predictions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from qarstats import _checks, _progress
from qarstats._typing import Data, Floats, Ints, Seed
from qarstats.bootstrap.engine import as_seed
from qarstats.core.fit import Fit
from qarstats.core.parameters import regressor_names
from qarstats.core.specification import Specification
from qarstats.data.sample import Sample
from qarstats.forecasting import caveats, drivers, iterated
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
from qarstats.regression.block import shifted
from qarstats.regression.design import Design
from qarstats.terms.base import Fact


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
    0.4
    """
    steps = iterated.steps_ahead(fit.whole, steps)
    average = _checks.flag("average", average)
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
    anew = (
        "Direct equations are estimated on the present sample, also without refit=True."
    )
    notes = [] if fit.is_own else [anew]
    return direct_distribution(
        fit.specification, predictors[::-1], average, scenario, notes
    )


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
    draft = _Draft(specification, predictor, first, stop)
    origins = iterated.rows_between(design, first, min(stop, unseen + 1)) - 1
    stretch = _one_step(whole, predictor, design, origins, stop, exog_oos)
    draft.add(stretch)
    words = f"{fit.response}, given the dates before"
    if stop > unseen:
        draft.iterate(design, unseen, False, reps, rng)
        words += f", and none after {whole.sample.timeline.label(unseen - 1)}"
    return draft.finish(fit.response, [("Target", words)])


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


@dataclass
class _Draft:
    """A distribution as it is put together, with the rows from ``first`` to ``stop``."""

    specification: Specification
    predictor: Predictor
    first: int
    stop: int
    laws: dict[int, Law | None] = field(default_factory=dict)
    """By the position of the target's last date."""
    stretches: list[Stretch] = field(default_factory=list)
    """The equations of all the rows, or none if some are simulated."""
    facts: list[Fact] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def sample(self) -> Sample:
        return self.specification.whole.sample

    def add(self, stretch: Stretch) -> None:
        own, origins = self.specification.design, stretch.origins
        laws = stretch.predictor.laws(own, stretch.design, origins)
        with _progress.bar(len(origins), "date", None) as bar:
            for target, law in zip(stretch.targets.tolist(), laws, strict=True):
                self.laws[target] = law
                bar.update()
        self.stretches.append(stretch)

    def iterate(
        self, design: Design, first: int, average: bool, reps: int | None, rng: Seed
    ) -> None:
        """Add the laws given the series before ``first``: one fitted, the others simulated."""
        own, origin = self.specification.design, first - 1
        predictor = self.predictor.given(design.y[:first])
        steps = min(self.stop, design.length - design.leads) - first
        seed = as_seed(0 if rng is None else rng)
        iterated.path_count(reps, 1, self.stop - first)
        iterated.check_start(self.specification.whole, design, first)
        if steps < 1:  # the covariates' leads are missing
            return
        self.laws[first] = predictor.iterated(own, design, origin, 1, False, reps, seed)
        if steps > 1:
            paths = predictor.paths(own, design, origin, steps, reps, seed)
            paths = iterated.running_mean(paths) if average else paths
            for step, values in enumerate(paths[1:], 2):
                law = predictor.law_of_draws(
                    values, design.y[origin], step if average else 1
                )
                self.laws[origin + step] = law
            self.stretches.clear()
        self.describe(design, origin)
        self.notes += caveats.narrow_intervals(predictor, steps, self.sample.name)

    def describe(self, design: Design, origin: int, is_scenario: bool = False) -> None:
        """Say how the volatility and the regressors stand at the origin."""
        predictor, sample = self.predictor, self.sample
        own = self.specification.design
        words = caveats.volatility_in_words(predictor, own, sample, origin)
        self.facts.append(("Volatility", words))
        if origin == len(sample.y) - 1:
            self.notes += iterated.late_regressors(sample)
        self.notes += caveats.outside_the_sample(
            predictor, design, sample, origin, is_scenario
        )

    def finish(
        self, name: str, facts: list[Fact], outcomes: Floats | None = None
    ) -> ForecastDistribution:
        specification, rows = self.specification, (self.first, self.stop)
        facts = [*specification.facts(), *facts, *self.facts]
        if ties := self.predictor.given(self.sample.y).ties:
            facts.append(("Ties", f"as in the sample, the target {ties}"))
        return ForecastDistribution(
            [self.laws.get(position) for position in range(*rows)],
            self.sample.timeline.labels(*rows),
            name,
            facts,
            self.sample,
            self.first,
            [*self.notes, *specification.influence],
            Drivers(specification, self.stretches, *rows) if self.stretches else None,
            outcomes,
        )

    def finish_forecast(
        self, method: ForecastMethod, average: bool
    ) -> ForecastDistribution:
        name, origin = self.sample.name, self.sample.timeline.label(-1)
        target = f"{name} at each date after {origin}"
        if average:
            target = f"the mean of {name} after {origin}, up to each date"
            name = f"{name}, averaged after {origin}"
        return self.finish(name, [("Target", target), ("Method", METHODS[method])])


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
    draft = _Draft(specification, predictor, first, first + steps)
    draft.iterate(design, first, average, reps, rng)
    if steps == 1:
        origins = np.array([first - 1])
        draft.stretches = [
            _one_step(whole, predictor, design, origins, first + 1, exog)
        ]
    return draft.finish_forecast("iterated", average)


def direct_distribution(
    specification: Specification,
    predictors: Sequence[Predictor],
    average: bool,
    scenario: Mapping[str, Any] | None,
    notes: Sequence[str] = (),
) -> ForecastDistribution:
    """That of the next values, each from its own equation."""
    whole, first = specification.whole, specification.whole.design.length
    changed, supposed = drivers.supposing(whole, scenario)
    draft = _Draft(specification, predictors[-1], first, first + len(predictors))
    draft.notes += notes
    for predictor in predictors:
        stretch = _direct(specification, changed, predictor, np.array([first - 1]))
        _check_present(stretch, whole.sample, supposed)
        draft.add(stretch)
    if supposed:
        draft.facts.append(("Scenario", supposed))
        designs = specification.design, stretch.design_on(whole.sample), stretch.design
        draft.notes += caveats.wider_scenario(predictor, *designs, first - 1)
    draft.describe(stretch.design, first - 1, bool(supposed))
    return draft.finish_forecast("direct", average)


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
    draft = _Draft(specification, predictor, first, stop)
    draft.add(stretch)
    if stop == length + steps:
        draft.describe(stretch.design, length - 1)
    name = f"{target.series} at each date"
    if target.average and steps > 1:
        name = f"{target.series} over the {target.span} to each date"
    words = f"{name}, given the data {target.span} before it"
    outcomes = shifted(stretch.design.equation.target(whole.design.y), steps - 1)
    return draft.finish(
        name, [("Target", words), ("Method", METHODS["direct"])], outcomes
    )


def _one_step(
    whole: Specification,
    predictor: Predictor,
    design: Design,
    origins: Ints,
    stop: int,
    exog: Data,
) -> Stretch:
    sample = drivers.continued(whole, stop, exog)
    return Stretch(
        predictor, design, origins, sample, partial(drivers.own_design, whole)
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


def _check_present(stretch: Stretch, actual: Sample, scenario: str) -> None:
    """Refuse an origin at which a regressor has no value, and name the cause."""
    x = stretch.design.regressors(stretch.origins + 1)[:, 0]
    if np.isfinite(x).all():
        return
    name = regressor_names(stretch.design, actual.name)[np.isfinite(x).argmin()]
    if (
        scenario
        and np.isfinite(stretch.design_on(actual).regressors(stretch.origins + 1)).all()
    ):
        raise ValueError(
            f"With {scenario}, the scenario leaves {name} without a value."
        )
    now = actual.variables.iloc[-1]
    late = " and ".join(now.index[now.isna()]) or "a value that it uses"
    raise ValueError(
        f"The forecast from {actual.timeline.label(-1)} needs {name}, but {late} is "
        "missing. Fill that in, or end the sample earlier."
    )
