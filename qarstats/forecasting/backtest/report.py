"""What a backtest and its tests say, and their tables and figures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from qarstats import _checks
from qarstats._typing import Alternative, Bools, Floats
from qarstats.bootstrap.runner import Description, Verdict
from qarstats.core.outcome import LEVEL, pvalue_columns
from qarstats.forecasting.backtest.scores import Score
from qarstats.output.canvas import (
    BAND,
    LINE,
    REFERENCE,
    finish,
    labelled_axes,
    time_series_axis,
)
from qarstats.output.layout import STARS, Table
from qarstats.output.report import fixed, number

SCORES = {"pinball": "pinball loss", "crps": "CRPS", "log": "log score"}
_CLEARLY = 2.0
"""A part of a statistic with so large a t ratio is named as the fault."""


def _meanings(
    lead: str, kinds: dict[str, Bools], quantiles: Floats, verdict: Verdict, none: str
) -> tuple[str, str]:
    """What a rejection means, and what its absence does.

    Each kind of finding is named with the rejected quantiles that are of that kind.
    """

    def findings(pvalue: Any) -> str:
        found = {kind: where & (pvalue <= LEVEL) for kind, where in kinds.items()}
        return "; ".join(
            f"{kind} at {_checks.list_quantiles(quantiles[where])}"
            for kind, where in found.items()
            if where.any()
        )

    if alone := findings(verdict.pvalue):
        none = (
            f"{lead} {alone}, but among {len(quantiles)} quantiles that may be chance."
        )
    return f"{lead} {findings(verdict.adjusted)}.", none


def coverage(quantiles: Floats, verdict: Verdict, ratios: Floats) -> Description:
    """The hit rate is the fault if its t ratio is clear, or makes most of the statistic."""
    is_rate = ratios**2 > np.minimum(_CLEARLY**2, verdict.statistic / 2.0)
    kinds = {
        "too often": is_rate & (ratios > 0),
        "too seldom": is_rate & (ratios < 0),
        "at dates that could have been foreseen": ~is_rate,
    }
    return Description(
        "Dynamic quantile test of coverage",
        None,
        "Outcomes fall below each forecast quantile as often as it says, whatever the "
        "forecast's recent change and the recent hits.",
        "Hits are too frequent or too rare, or they can be foreseen.",
        *_meanings(
            "Outcomes fell below the forecast",
            kinds,
            quantiles,
            verdict,
            "There is no evidence that the hits are too frequent, too rare or foreseeable.",
        ),
    )


def calibration(pits: Floats, ratios: Floats) -> Description:
    """A wrong location moves the second polynomial too, so normal scores tell them apart.

    A normal law's likelihood loses as much by a shift of √2 δ as by a log scale of δ.
    """
    scores = ndtri(pits.clip(0.5 / len(pits), 1.0 - 0.5 / len(pits)))
    shift, log_scale = scores.mean(), np.log(max(scores.std(), 1e-300))
    if np.abs(ratios[:2]).max() < min(_CLEARLY, np.abs(ratios[2:]).max()):
        fault = "had the wrong shape: the outcomes' skewness or tails were different"
    elif abs(shift) > min(np.sqrt(2.0) * abs(log_scale), 1.0):
        fault = f"were too {'low' if shift > 0 else 'high'}"
    else:
        fault = f"were too {'narrow' if log_scale > 0 else 'wide'}"
    return Description(
        "Smooth test of calibration",
        "smooth",
        "The PITs are uniform: on average, each forecast probability comes true.",
        "The distributions have the wrong location, width or shape.",
        f"On average, the forecast distributions {fault}.",
        "There is no evidence that the distributions have the wrong location, width or "
        "shape.",
    )


def comparison(
    quantiles: Floats, verdict: Verdict, score: Score, alternative: Alternative
) -> Description:
    kinds = {"better": verdict.statistic < 0, "worse": verdict.statistic > 0}
    claim = {"less": "better", "greater": "worse"}.get(alternative, "better or worse")
    lead = "Beside the rival's, these forecasts are"
    none = f"There is no evidence that these forecasts are {claim} than the rival's."
    if score == "pinball":
        label, meanings = None, _meanings(lead, kinds, quantiles, verdict, none)
    else:
        found = "better" if verdict.statistic[0] < 0 else "worse"
        label, meanings = SCORES[score], (f"{lead} {found}.", none)
    return Description(
        "Diebold-Mariano test of equal accuracy",
        label,
        f"These forecasts and the rival's have the same expected {SCORES[score]}.",
        f"These forecasts are {claim} than the rival's.",
        *meanings,
    )


def loss_table(frame: pd.DataFrame, notes: Sequence[str]) -> Table:
    """A row a quantile, with the p-values of its coverage if the frame has them."""
    columns = {
        "quantile": [f"{q:g}" for q in frame.index],
        "loss": [number(value) for value in frame["loss"]],
        "hit rate": [fixed(value) for value in frame["hit_rate"]],
        "hits": [str(value) for value in frame["hits"]],
        "expected": [fixed(value, 1) for value in frame["expected_hits"]],
    }
    notes = [
        *notes,
        "A hit is an outcome below the forecast; loss is the mean pinball loss.",
    ]
    if "pvalue" in frame:
        columns |= pvalue_columns(frame)
        notes.append(STARS)
    rows = list(zip(*columns.values(), strict=True))
    return Table("Loss and coverage", list(columns), rows, notes)


def draw_pits(title: str, pits: Floats, q: Floats, errors: Floats, ax: Any) -> Any:
    """``errors`` are those of the share of right PITs below each of the levels ``q``."""
    ax = labelled_axes(ax, "Forecast quantile", "Share of outcomes below it")
    band = "95% band, at each quantile"
    ax.fill_between(q, q - 1.96 * errors, q + 1.96 * errors, label=band, **BAND)
    ax.plot([0, 1], [0, 1], label="Calibrated", **REFERENCE)
    shares = np.r_[np.linspace(0.0, 1.0, len(pits) + 1), 1.0]
    ax.step(np.r_[0.0, np.sort(pits), 1.0], shares, where="post", label="PITs", **LINE)
    ax.set(xlim=(0, 1), ylim=(0, 1))
    return finish(ax, title)


def draw_hits(
    title: str, name: str, dates: pd.Index, q: Floats, lines: Floats, ax: Any
) -> Any:
    """``lines`` holds the outcomes, and then the forecasts at one quantile or two."""
    ax, (actual, *forecasts) = labelled_axes(ax, "", name), lines
    time = time_series_axis(ax, dates)
    if len(q) == 2:
        label = f"Forecast, {q[0]:g} to {q[1]:g}"
        ax.fill_between(time, *forecasts, color="0.82", lw=0, label=label)
    else:
        ax.plot(time, forecasts[0], color="0.55", lw=1.3, label=f"Forecast at {q[0]:g}")
    width = 1.0 if len(time) < 1000 else 0.3
    ax.plot(time, actual, color="black", linewidth=width, label="Outcome")
    for j, (tau, forecast) in enumerate(zip(q, forecasts, strict=True)):
        is_upper = j == 1 if len(q) == 2 else tau > 0.5
        beyond = actual > forecast if is_upper else actual < forecast
        share = beyond.sum() / np.isfinite(actual).sum()
        ax.plot(
            time[beyond],
            actual[beyond],
            "^" if is_upper else "v",
            color="black",
            markerfacecolor="white" if is_upper else "black",
            markersize=4.5,
            label=f"{'Above' if is_upper else 'Below'} ({share:.1%})",
        )
    return finish(ax, title)
