"""Whether a panel's series speak against what its intervals assume."""

import numpy as np
from scipy.stats import chi2

from qarstats._notes import Note, fact_of, prefixed
from qarstats._typing import Floats
from qarstats.bootstrap.diagnostics import looks_integrated
from qarstats.core.specification import Specification
from qarstats.panel.pooled.members import Panel
from qarstats.regression.regression import row_weights
from qarstats.terms.deterministic import Deterministic, degree

_INTEGRATED_SHARE = 2 / 3
"""A series with a unit root looks integrated 19 times in 20, and so do many slow ones."""
_CLEAR_LEVEL, _CLEAR_RATIO = 0.001, 2.0
"""Slopes differ clearly if that is beyond doubt, and if they vary at least twice as much
as chance alone would make them: long series reveal differences that do not matter."""
_EXTREME_SHARE = 0.2


def unit_roots(panel: Panel) -> list[str]:
    """A note if most of the series look integrated."""
    power = degree(panel.example.term(Deterministic).trend)
    count = sum(looks_integrated(s.design.y, power) for s in panel.specifications)
    if count <= _INTEGRATED_SHARE * len(panel.names):
        return []
    fact = (
        f"{count} of the {len(panel.names)} series look integrated: none of these rejects "
        "a unit root on its own. With unit roots, intervals and p-values can mislead."
    )
    return [Note(fact, "See panel_unit_root_test, or fit the series' changes.")]


def _own_slopes(specification: Specification) -> tuple[Floats, Floats]:
    """One series' parameters by least squares, and their variances (HC3).

    The variances are infinite if the series cannot estimate them all.
    """
    regression, parameters = specification.design.observed, specification.parameters
    weights, leverage = row_weights(regression.x[0])
    slopes = parameters.of(weights @ regression.response[0])
    errors = parameters.matrix @ weights * regression.resid[0] / (1.0 - leverage)
    variances = (errors**2).sum(axis=1)
    is_usable = weights.any(axis=1).all() & (variances > 0)
    return slopes[1:], np.where(is_usable, variances, np.inf)[1:]


def unequal_slopes(panel: Panel) -> list[str]:
    """A note on each slope that differs between the series, by the test of Swamy (1970).

    Common shocks make the series' estimates more alike, so that it errs towards silence.
    """
    both = np.array([_own_slopes(each) for each in panel.specifications])
    found = []
    for name, (slopes, variances) in zip(
        panel.example.parameters.names[1:], both.T, strict=True
    ):
        known = np.isfinite(variances)
        if (df := known.sum() - 1) < 1:
            continue
        slopes, weights, names = slopes[known], 1 / variances[known], panel.names[known]
        statistic = weights @ (slopes - np.average(slopes, weights=weights)) ** 2
        if statistic > max(chi2.isf(_CLEAR_LEVEL, df), _CLEAR_RATIO * df):
            low, high = (
                f"{slopes[j]:.2g} in {names[j]}"
                for j in (slopes.argmin(), slopes.argmax())
            )
            found.append(f"that of {name} runs from {low} to {high}")
    if not found:
        return []
    fact = (
        "The slopes differ between the series: by least squares one step ahead, "
        f"{'; '.join(found)}. A common slope is then a kind of average."
    )
    return [Note(fact, "A backtest shows whether pooling still forecasts better.")]


def extreme_dates(panel: Panel) -> list[str]:
    """The note on extreme dates, if enough series have one to carry the panel."""
    pairs = zip(panel.names, panel.specifications, strict=True)
    notes = {name: note for name, each in pairs for note in each.influence}
    if len(notes) < _EXTREME_SHARE * len(panel.names):
        return []
    dates = {name: note.removeprefix(fact_of(note)) for name, note in notes.items()}
    name = max(dates, key=lambda name: list(dates.values()).count(dates[name]))
    count = f"{len(notes)} of the {len(panel.names)} series"
    return [prefixed(f"Extreme dates occur in {count}, such as {name}", notes[name])]
