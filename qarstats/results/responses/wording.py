"""What each kind of response says about itself."""

import numpy as np

from qarstats._notes import Note
from qarstats._typing import Floats
from qarstats._warnings import warn
from qarstats.bootstrap.runner import Description
from qarstats.inference.responses.expected import Expected
from qarstats.regression.design import Design
from qarstats.specification.impulse import Impulse

ESTIMATED_ANEW = "The response estimates the model anew on these data."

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

COLUMNS = {"sign": ["negative", "positive"], "size": ["small", "large"]}

MEANING = {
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


TESTS = {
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


def expected_notes(
    design: Design, found: Expected, impulse: Impulse | None
) -> list[str]:
    """What is held fixed, and what was simulated."""
    notes: list[str] = []
    if impulse is not None:
        notes.append(
            f"{impulse.name} is one unit higher at step 0 only, and all else keeps its "
            "path. The cumulative response is that to a lasting rise."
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


def projection_notes(by: str, impulse: Impulse | None) -> list[str]:
    if impulse is None:
        return [MEANING[by]]
    return [
        MEANING[by],
        f"The shock is the part of {impulse.name} that its past and the other regressors "
        f"do not predict. The response includes what {impulse.name} goes on to do, and is "
        "causal only if nothing else moves with that shock.",
    ]


def band_notes(found: Expected, bands: list[Floats], alpha: float) -> list[str]:
    """``bands`` have the estimate and the ends: the response's, and any half-life's."""
    estimate, lower, upper = np.column_stack(bands)
    at_an_end = np.isfinite(estimate) & ((estimate == lower) != (estimate == upper))
    notes = (
        [_WIDENED] if len(found.drawn) > 1 else [_STRETCHED] if at_an_end.any() else []
    )
    (highest,) = found.roots.quantiles(np.array([1.0 - alpha / 2.0]))
    return [*notes, _CYCLE] if np.isinf(upper[-1]) and highest < 1.0 else notes


def impulse_notes(impulse: Impulse) -> list[str]:
    """Say which units are shocked, and warn of a shock that the data cannot have."""
    notes: list[str] = []
    if terms := impulse.transforms:
        notes.append(
            Note(
                f"The shock is in the units of {impulse.name} itself, and not of "
                f"{terms[0]}. Its effect is a mean over the sample's dates.",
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
