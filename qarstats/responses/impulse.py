"""The response to a shock: that of the fitted model, or projections by group or quantile."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._notes import Note
from qarstats._typing import Floats, Seed
from qarstats._warnings import warn
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.runner import Description, Verdict
from qarstats.core.estimates import undefined_density
from qarstats.core.fit import Fit
from qarstats.core.outcome import outcome, warn_of_regressors
from qarstats.dynamics.residuals import short_order_notes
from qarstats.regression.design import Design
from qarstats.responses import agreement, projections
from qarstats.responses.expected import Expected, expected
from qarstats.responses.outcome import ImpulseResponse
from qarstats.responses.projections import Projected, Projection
from qarstats.responses.shock import Impulse

By = Literal["sign", "size", "quantile", None]

_MAX_STEPS = 5_000
_MAX_VALUES = 15_000_000
"""Of steps x columns x dates, of which projections hold a few arrays."""
_LEAST_SHOCKS = 10
_NEGLIGIBLE = 0.1
"""The standard deviations below which a shock is too small to count as one."""

_ESTIMATED_ANEW = "The response estimates the model anew on these data."

_STRETCHED = (
    "The band discounts turbulent dates and extreme shocks, and corrects the estimate's "
    "bias. It was stretched to hold the estimate."
)
_WIDENED = (
    "Shocks in turbulent times, or extreme ones, seem to die out otherwise than the rest, "
    "so the response is an average. The band was widened to hold that of least squares."
)
_CYCLE = Note(
    "A unit root is rejected, but a cycle may never die out, so the half-life's interval "
    "has no upper end.",
    "If the cycle is the seasons, use seasonal=True.",
)

_COLUMNS = {"sign": ["negative", "positive"], "size": ["small", "large"]}

_MEANING = {
    "sign": "Each column is the expected change per unit of the shock, so falls and "
    "rises that die out alike have the same numbers.",
    "size": "Each column is the expected change per unit of the shock. The large shocks "
    "are the quarter that is largest beside the shocks just before them.",
    "quantile": "Each column is the change in that quantile of the future series, per "
    "unit of the shock. It is not the response to a shock of that rank.",
}


def _groups(by: str, first: str, second: str) -> Description:
    return Description(
        f"Test that the response is the same by {by}",
        by,
        f"Per unit, {first} and {second} have the same expected response.",
        "Their responses differ at some step.",
        f"The series responds differently to {first} and to {second}.",
        f"There is no evidence that the series responds differently to {first} and to "
        f"{second}.",
    )


_TESTS = {
    "sign": _groups("sign", "falls", "rises"),
    "size": _groups("size", "small shocks", "large ones"),
    "quantile": Description(
        "Test that the response is the same by quantile",
        "quantile",
        "A shock moves all fitted quantiles of the future series alike.",
        "It moves some more than others at some step.",
        "A shock changes the spread or the shape of the future series, and not only its "
        "level.",
        "There is no evidence that a shock changes the spread or the shape of the future "
        "series.",
    ),
}


def _expected_notes(
    design: Design, found: Expected, impulse: Impulse | None, cumulative: bool
) -> list[str]:
    """What is held fixed, and what was simulated."""
    notes: list[str] = []
    if impulse is not None:
        when = "from step 0 on" if cumulative else "at step 0 only"
        notes.append(
            f"{impulse.name} is one unit higher {when}, and all else keeps its path."
        )
        if not impulse.is_linear:
            notes.append(
                f"The model is not linear in {impulse.name}. This is the mean over the "
                "sample's dates, per unit of a rise as large as its usual change."
            )
        if impulse.lead:
            notes.append("Through its leads, the series moves before step 0 too.")
    elif design.names("covariate", "fixed"):
        notes.append("The other regressors keep their paths: they do not respond.")
    columns = zip(design.names("response"), found.fitted.terms.simulated, strict=True)
    if simulated := [name for name, is_simulated in columns if is_simulated]:
        notes.append(
            Note(
                f"With {', '.join(simulated)}, the response depends on the date and the "
                "shock. This is the mean over the sample's dates, per unit of a simulated "
                "rise of one standard deviation. The band is approximate.",
                "by='sign' sets falls against rises.",
            )
        )
    return notes


def _projection_notes(by: str, impulse: Impulse | None) -> list[str]:
    if impulse is None:
        return [_MEANING[by]]
    return [
        _MEANING[by],
        f"The shock is the part of {impulse.name} that its past and the other regressors "
        f"do not predict. The response includes what {impulse.name} goes on to do, and is "
        "causal only if nothing else moves with that shock.",
    ]


def _order_notes(design: Design, found: Expected) -> list[str]:
    if (lags := found.drawn[0].design.lags) <= design.lags + 1:
        return [*short_order_notes(design)]
    fact = (
        f"Lags beyond the model's {design.lags} are significant, so the band allows for "
        f"{lags}. The estimate leaves them out."
    )
    return [Note(fact, f"To include them, use lags={lags}.")]


def _band_notes(found: Expected, bands: list[Floats], alpha: float) -> list[str]:
    """``bands`` have the estimate and the ends: the response's, and any half-life's."""
    estimate, lower, upper = np.column_stack(bands)
    at_an_end = np.isfinite(estimate) & ((estimate == lower) != (estimate == upper))
    notes = (
        [_WIDENED] if len(found.drawn) > 1 else [_STRETCHED] if at_an_end.any() else []
    )
    (highest,) = found.roots.quantiles(np.array([1.0 - alpha / 2.0]))
    return [*notes, _CYCLE] if np.isinf(upper[-1]) and highest < 1.0 else notes


def _impulse_notes(impulse: Impulse) -> list[str]:
    """Say which units are shocked, and warn of a shock that the data cannot have."""
    notes: list[str] = []
    if terms := impulse.transforms:
        notes.append(
            Note(
                f"The shock is in the units of {impulse.name} itself, and not of "
                f"{terms[0]}.",
                f"For a unit shock in that term, use impulse={terms[0]!r}.",
            )
        )
    if others := impulse.left_behind:
        notes.append(
            Note(
                f"{impulse.name} moves alone, while {', '.join(others)}, which would move "
                "with it, stay as they are. This is not the response to the variable.",
                "Name the variable or its term in impulse.",
            )
        )
        warn(notes[-1])
    return notes


def impulse_response(
    fit: Fit,
    steps: int = 20,
    *,
    impulse: str | None = None,
    by: By = None,
    alpha: float = 0.05,
    cumulative: bool = False,
    reps: int = 1999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> ImpulseResponse:
    """How much of a shock is left after each step, and is that the same for all shocks?

    By default this is the expected response of the fitted model to a unit shock, with its
    half-life. The band and the half-life's interval hold at a unit root and under
    changing volatility. In a linear model all shocks have this one response, however much
    the persistence differs by quantile; ``by`` asks the data whether they do.

    Parameters
    ----------
    steps : int
        The last step. The shock comes at step 0.
    impulse : str, optional
        A regressor that gets the shock in place of the series: a column of ``exog``, or a
        formula's variable or term, such as ``"x"`` or ``"np.log(x)"``. It is one of its own
        units higher at step 0 only. With ``by``, it goes on as it usually does after a shock.
    by : {"sign", "size", "quantile"}, optional
        Local projections in place of the model's response. ``"sign"`` sets falls against
        rises, and ``"size"`` the largest quarter of the shocks against the others, each per
        unit of the shock. ``"quantile"`` gives the response of each fitted quantile of the
        future series.
    alpha : float
        The band and the interval have the level 1 - alpha.
    cumulative : bool
        With ``impulse``, the response to a lasting rise. Without it, the sum of the
        response over the steps: that of the level, if the series is a growth rate. Where
        the model is linear, the first is that sum too. It is not available with ``by``.
    reps : int
        The number of replicates.
    rng : int or Generator, optional
        One value gives the same numbers on any number of workers. Without it, the
        result's ``seed`` repeats them.
    n_jobs : int, optional
        The number of threads; by default all cores, when the work is worth it.
    progress : bool, optional
        By default, long work shows a bar on a terminal or in a notebook.

    Returns
    -------
    ImpulseResponse
        It has ``response``, ``lower`` and ``upper`` by step. For the series' own shock it
        has ``half_life`` and ``half_life_interval``, in periods, and with ``by`` the
        ``equality_test`` of its columns.

    References
    ----------
    Hansen, B. E. (1999). The grid bootstrap and the autoregressive model. *Review of
    Economics and Statistics* 81, 594-607.

    Jordà, Ò. (2005). Estimation and inference of impulse responses by local projections.
    *American Economic Review* 95, 161-182.

    Examples
    --------
    >>> from qarstats import QuantileAR, datasets
    >>> rate = datasets.load_interest_rates()["three_month"]
    >>> res = QuantileAR(rate).fit()
    >>> irf = res.impulse_response(12, reps=199, rng=0)
    >>> round(irf.half_life), round(float(irf.response[12]), 2)
    (57, 1.45)
    >>> list(res.impulse_response(12, by="sign", reps=199, rng=0).response)
    ['negative', 'positive']
    """
    steps = _checks.integer("steps", steps, 1, _MAX_STEPS)
    _checks.option("by", by, By)
    alpha = _checks.number("alpha", alpha, 0, 1)
    if _checks.flag("cumulative", cumulative) and by:
        raise ValueError(
            f"cumulative=True is not available with by={by!r}. Leave one of them out."
        )
    if not isinstance(impulse, str | None):
        raise TypeError(f"impulse must be the name of a regressor; got {impulse!r}.")
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    shocked = None
    if impulse is not None and impulse != fit.response:
        shocked = Impulse.named(fit.specification, impulse)
    if by is None:
        fields = _of_model(fit, shocked, steps, alpha, cumulative, resampling)
    else:
        fields = _by_projections(fit, shocked, steps, alpha, by, resampling)

    kind = "Cumulative response" if cumulative else "Response"
    shock = f"a unit shock in {impulse}" if shocked else "a unit shock"
    draws = f"({resampling.reps} replicates, seed {resampling.seed})"
    method = ("Method", f"{fields.pop('method')} {draws}")
    notes = [*fields.pop("notes"), *(_impulse_notes(shocked) if shocked else ())]
    notes += fit.influence
    if not fit.is_own:
        notes.append(_ESTIMATED_ANEW)
    return ImpulseResponse(
        alpha=alpha,
        series=fit.response,
        impulse=impulse or fit.response,
        name=f"{kind} of {fit.response} to {shock}" + (f", by {by}" if by else ""),
        specification=(*fit.facts(), method),
        notes=tuple(notes),
        reps=resampling.reps,
        seed=resampling.seed,
        _calendar=fit.specification.sample.timeline.reading,
        **fields,
    )


def _labelled(band: Floats, columns: pd.Index | None = None) -> dict[str, Any]:
    """The response and the ends of its band, from the shape (3, steps[, columns])."""
    index = pd.RangeIndex(band.shape[1], name="step")
    return {
        name: pd.Series(values, index, name=name)
        if columns is None
        else pd.DataFrame(values, index, columns)
        for name, values in zip(("response", "lower", "upper"), band, strict=True)
    }


def _of_model(
    fit: Fit,
    impulse: Impulse | None,
    steps: int,
    alpha: float,
    cumulative: bool,
    resampling: Resampling,
) -> dict[str, Any]:
    _check_steps(steps, fit.design.length, "the length of the series")
    notes = [] if impulse else [*warn_of_regressors(fit)]
    found = expected(fit.design, resampling)
    moves, lead = (
        (impulse.moves(steps, cumulative), impulse.lead) if impulse else (None, 0)
    )
    bands = [found.response(moves, lead + steps, alpha, cumulative)[:, lead:]]
    fields = _labelled(bands[0])
    if impulse is None and not cumulative:
        bands.append(found.half_life(alpha))
        estimate, *interval = bands[1].tolist()
        fields |= {"half_life": estimate, "half_life_interval": tuple(interval)}
    notes += _order_notes(fit.design, found) + _band_notes(found, bands, alpha)
    return fields | {
        "method": "the fitted model's mean coefficients, with a grid bootstrap",
        "notes": notes + _expected_notes(fit.design, found, impulse, cumulative),
    }


def _by_projections(
    fit: Fit,
    impulse: Impulse | None,
    steps: int,
    alpha: float,
    by: str,
    resampling: Resampling,
) -> dict[str, Any]:
    if impulse is None:
        projection, delay = Projection.on_series(fit.design), 0
    else:
        values, moved, delay = impulse.values, impulse.moved_at_once, impulse.delay
        projection = Projection.on_regressor(fit.design, values, moved)
    if steps < delay:
        raise ValueError(
            f"The impulse enters the model only after {delay} steps, so steps must be at "
            f"least that; got {steps}."
        )
    _check_steps(
        steps,
        delay + projection.longest,
        "since projections must keep half of the rows, and two for each coefficient",
    )
    columns = fit.quantile_index
    if by != "quantile":
        columns = pd.Index(_COLUMNS[by], name=by)
    size = steps * max(len(columns), 4) * fit.design.length
    _checks.within_limit("steps x columns x dates", size, _MAX_VALUES)

    if by == "quantile":
        projected, verdict = _by_quantile(fit, projection, steps - delay, resampling)
    else:
        _check_varies(by, impulse)
        projected, verdict = _by_group(projection, by, steps - delay, resampling)
    # Before the first projection the response is known: 1 to its own shock, else 0.
    known = np.full((3, delay + projection.first, len(columns)), float(impulse is None))
    band = projections.band(projection, projected, alpha)
    fields = _labelled(np.concatenate([known, band], axis=1), columns)
    if verdict:
        fields["equality_test"] = outcome(
            fit, verdict, _TESTS[by], "bootstrap", of_residuals=True
        )
    return fields | {
        "method": "local projections, with a wild bootstrap for the test",
        "notes": _projection_notes(by, impulse),
    }


def _check_steps(steps: int, most: int, reason: str) -> None:
    if steps > most:
        remedy = "Take fewer steps." if most > 0 else "Use fewer lags or regressors."
        raise ValueError(
            f"steps={steps} is too many for this sample: the most is {max(most, 0)}, "
            f"{reason}. {remedy}"
        )


def _by_quantile(
    fit: Fit, projection: Projection, last: int, resampling: Resampling
) -> tuple[Projected, Verdict | None]:
    quantiles, rule = fit.quantiles, fit.estimates.rule
    projected, influence = projections.by_quantile(projection, quantiles, rule, last)
    if (tied := np.isnan(projected.errors).any(axis=0)).any():
        consequence = (
            "The band is NaN at some steps there, and the test leaves them out."
        )
        warn(undefined_density(quantiles[tied], consequence))
    if (~tied).sum() < 2:
        return projected, None
    slopes, influence = projected.slopes[:, ~tied], influence[:, ~tied]
    return projected, agreement.across_quantiles(slopes, influence, resampling)


def _check_varies(by: str, impulse: Impulse | None) -> None:
    if impulse and pd.Series(impulse.values).nunique() <= 2:
        raise ValueError(
            f"by={by!r} needs shocks of each {by}, but {impulse.name!r} takes only two "
            "values. Leave by out."
        )


def _by_group(
    projection: Projection, by: str, last: int, resampling: Resampling
) -> tuple[Projected, Verdict]:
    shocks, pick = (
        projection.shocks,
        projections.rises if by == "sign" else projections.large,
    )
    (second,) = pick(shocks[None])
    counted = np.abs(shocks) > _NEGLIGIBLE * shocks.std()
    counted &= projection.is_followed(last)[projection.dates]
    for name, members in zip(_COLUMNS[by], (~second, second), strict=True):
        if (count := (members & counted).sum()) < _LEAST_SHOCKS:
            raise ValueError(
                f"by={by!r} needs at least {_LEAST_SHOCKS} {name} shocks before the last "
                f"{last} dates, but there are too few: {count}. Use a longer sample or "
                "fewer steps, or leave by out."
            )
    verdict = agreement.between_groups(projection, pick, last, resampling)
    return projections.by_group(projection, second, last), verdict
