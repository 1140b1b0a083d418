"""Each series' predictive distribution, from the slopes of all."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import pandas as pd

from qarstats._typing import Data, Ints, Seed
from qarstats._warnings import warn
from qarstats.bootstrap.engine import as_seed
from qarstats.data.frames import to_pandas
from qarstats.forecasting import predictive
from qarstats.forecasting.backtest.rebuilding import ends_with_gap
from qarstats.forecasting.blend import Series, VolatilityOption
from qarstats.forecasting.distribution import ForecastDistribution
from qarstats.forecasting.equation import METHODS, ForecastMethod, Target
from qarstats.forecasting.predictor import Predictor, pooled_predictors
from qarstats.panel.pooled import diagnostics
from qarstats.panel.pooled.equation import Stack, check_rank
from qarstats.panel.pooled.members import Panel, for_each, some_of
from qarstats.panel.pooled.ranking import PanelForecast
from qarstats.regression.design import Design


def predictors(
    owns: Sequence[Design],
    equations: Sequence[Design],
    starts: Ints,
    volatility: VolatilityOption,
) -> list[Predictor]:
    """Those of the series whose designs begin at these dates."""
    ends = starts + [equation.rows[-1] for equation in equations]
    late = (ends.max() - ends).tolist()
    return pooled_predictors(list(map(Series, owns, equations, late)), volatility)


def _by_series(panel: Panel, given: Any, what: str) -> dict[Hashable, Any]:
    """What a dict or a Series holds for some of the series."""
    if unknown := [name for name in given.keys() if name not in panel.models]:  # noqa: SIM118
        raise ValueError(
            f"{what} names {unknown[0]!r}, which is none of the series, "
            f"{list(panel.names)}."
        )
    return dict(given.items())


def _scenarios(panel: Panel, scenario: Any) -> list[Any]:
    """A variable's value holds for all series, unless it is given by series."""
    if not isinstance(scenario, Mapping):
        return [scenario] * len(panel.names)
    values = {
        variable: _by_series(panel, value, f"The scenario's {variable!r}")
        if isinstance(value, Mapping | pd.Series)
        else dict.fromkeys(panel.names, value)
        for variable, value in scenario.items()
    }
    return [
        {variable: own[name] for variable, own in values.items() if name in own}
        for name in panel.names
    ]


def _futures(panel: Panel, exog: Data) -> list[Data]:
    """Each series' later values of the regressors."""
    exog = to_pandas(exog)
    if isinstance(exog, pd.DataFrame) and panel.by in exog:
        exog = {k: rows.drop(columns=panel.by) for k, rows in exog.groupby(panel.by)}
    elif isinstance(exog, pd.DataFrame | pd.Series) and exog.index.nlevels > 1:
        exog = {k: rows.droplevel(0) for k, rows in exog.groupby(level=0)}
    elif not isinstance(exog, Mapping | None):
        raise ValueError(
            "exog must have rows for each series: a long frame like the model's data, or "
            "a dict by series."
        )
    return list(map(_by_series(panel, exog or {}, "exog").get, panel.names))


def get_forecast(
    panel: Panel,
    target: Target,
    exog: Data,
    method: ForecastMethod,
    reps: int | None,
    rng: Seed,
    volatility: VolatilityOption,
    scenario: Any,
) -> PanelForecast:
    """See `PanelQARResults.get_forecast`."""
    predictive.check_method(method, exog, scenario)
    owns, steps, average = panel.designs, target.steps, target.average
    scenarios, futures = _scenarios(panel, scenario), _futures(panel, exog)
    seed, by_step = as_seed(0 if rng is None else rng), list[list[Predictor]]()
    # The longest horizon comes first, since it is the one that the sample may not allow.
    for step in range(steps, 0, -1) if method == "direct" else [0]:
        equations = panel.direct_designs(step, average) if step else owns
        check_rank(panel, Stack.of(equations, panel.starts))
        by_step.insert(0, predictors(owns, equations, panel.starts, volatility))

    def distribution(j: int) -> ForecastDistribution | None:
        specification, own = panel.specifications[j], [each[j] for each in by_step]
        try:
            if method == "direct":
                options = average, scenarios[j] or None
                return predictive.direct_distribution(specification, own, *options)
            future = steps, futures[j], average, reps, seed
            return predictive.iterated_distribution(specification, own[0], *future)
        except ValueError as error:
            if len(lacking) + 1 == len(owns) or not ends_with_gap(specification.whole):
                raise
            lacking.append(panel.names[j])
            warn(f"There is no forecast. {error}")
            return None

    lacking: list[Hashable] = []
    found = zip(panel.names, for_each(distribution, list(panel.names)), strict=True)
    distributions = {name: each for name, each in found if each is not None}
    notes = [*diagnostics.unequal_slopes(panel), *diagnostics.extreme_dates(panel)]
    if lacking:
        notes.append(f"A missing value leaves no forecast of {some_of(lacking)}.")
    facts = [*panel.facts(), ("Target", str(target)), ("Method", METHODS[method])]
    if scenario is not None:
        facts.append(("Scenario", _in_words(scenario)))
    following = "as it now stands" if volatility == "current" else "held constant"
    facts.append(("Volatility", f"each series' own, {following}"))
    return PanelForecast(distributions, panel.by, str(target), facts, notes)


def _in_words(scenario: Any) -> str:
    return ", ".join(
        f"other values of {variable} for {some_of(list(dict(value)))}"
        if isinstance(value, Mapping | pd.Series)
        else f"{variable} = {value} in all series"
        for variable, value in scenario.items()
    )
