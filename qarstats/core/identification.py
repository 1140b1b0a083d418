"""Refuse a specification that the sample cannot estimate, and say which part fails."""

import numpy as np

from qarstats._typing import Floats, Missing
from qarstats.data.sample import Sample
from qarstats.data.tables.columns import check_column
from qarstats.regression.block import Block, Computed
from qarstats.regression.design import Design
from qarstats.regression.regression import least_squares, project_out
from qarstats.solver import factor

SPARE_ROWS = 3
"""The regression needs this many more observations than coefficients."""


def _spans(x: Floats, column: Floats) -> bool:
    left = project_out(factor(x[None])[0][0], column - column.mean())
    return bool(np.linalg.norm(left) <= 1e-7 * np.linalg.norm(column - column.mean()))


def replaces_root(design: Design) -> bool:
    """Whether the response's columns span y[t-1] together, while none of them just repeats it."""
    rows = design.rows
    extras = design.columns("response")[:, rows]
    if len(extras) < 2 or len(rows) <= len(extras) + 1:
        return False
    level, ones = design.y[rows - 1], np.ones((1, len(rows)))
    repeated = any(_spans(np.vstack([ones, column]), level) for column in extras)
    return not repeated and _spans(np.vstack([ones, extras]), level)


def level_weights(design: Design) -> tuple[float, ...]:
    """For each of the response's columns that is linear in past levels, their weights' sum."""
    weights = []
    for column in design.columns("response"):
        reach = int(np.isfinite(column).argmax())
        rows = design.at_order(reach).rows
        weight = 0.0
        if 1 < reach < min(len(rows) // 2, 400):
            past = design.y[rows - np.arange(1, reach + 1)[:, None]]
            x = np.vstack([np.ones(len(rows)), past])
            if _spans(x, column[rows]):
                weight = round(float(least_squares(x, column[rows])[1:].sum()), 9)
        weights.append(weight)
    return tuple(weights)


def check_block(block: Block, sample: Sample, missing: Missing) -> None:
    """Refuse a term's column that uses the response too early, or that has holes."""
    uses = block.uses if isinstance(block, Computed) else {}
    for name, column in zip(block.names, block.values, strict=True):
        if uses.get(name) == "present":
            raise ValueError(
                f"The column {name!r} uses {sample.name!r} at its own date or later, so "
                f"it may fit it exactly. {_lag_it(sample.name)}"
            )
        present = np.flatnonzero(~np.isnan(column))
        if block.offsets:  # the sample's own series, which were checked with it
            continue
        if not present.size:
            raise ValueError(f"The column {name!r} is NaN throughout.")
        first = 0 if block.role == "trend" else max(present[0], sample.presample)
        allowed = "raise" if block.role == "trend" else missing
        check_column(column[first:], name, sample.timeline[first:], allowed)


def check_scale(sample: Sample) -> None:
    """Refuse a response whose sum of squares a double cannot hold."""
    y = sample.y[np.isfinite(sample.y)]
    with np.errstate(over="ignore", under="ignore"):
        is_usable = 1e-305 < y @ y < np.inf
    if y.any() and not is_usable:
        raise ValueError(
            f"The size of {sample.name!r} must lie between about 1e-150 and 1e150; its "
            f"largest value is {np.abs(y).max():.3g}. Rescale it."
        )


def _lag_it(response: str) -> str:
    return f"A regressor at date t may use {response!r} before t only: lag it."


def check_length(design: Design, name: str, option: str) -> None:
    """Refuse a sample with too few complete rows."""
    rows, needed = len(design.rows), design.width + SPARE_ROWS
    if rows < needed:
        lost = max(design.length - rows, design.lags)
        raise ValueError(
            f"{name!r} is too short for {option}={design.lags}: it has "
            f"{design.length} rows, and at least {needed + lost} are needed ({lost} "
            f"are lost to lags or gaps, and {design.width} coefficients need "
            f"{needed} more). Use fewer lags or regressors."
        )


def _rounding(y: Floats) -> float:
    """The error with which the series is stored; float32 data show their origin."""
    y = y[np.isfinite(y)]
    with np.errstate(over="ignore"):
        single = (y.astype(np.float32) == y).all() and (y * 1024 % 1).any()
    return float(np.abs(y).max()) * (1.2e-7 if single else 1e-14)


def check_random(design: Design, name: str, columns: list[str]) -> None:
    """Refuse a response that is fitted exactly, by its own past or by a regressor."""
    regression, noise = design.observed, _rounding(design.y)
    if regression.resid.std() > noise:
        return
    x, change = regression.x[0], regression.response[0]
    first, last = design.span("trend").stop, len(x) - design.lags + 1 - design.has_root

    def exact(kept: list[int]) -> bool:
        level = design.y[design.rows - 1]
        others = np.vstack([x[:first], x[last:], level, x[kept]])
        return bool((change - least_squares(others, change) @ others).std() <= noise)

    if exact([]):
        raise ValueError(
            f"{name!r} has no random part: it is constant, or follows a straight line "
            "or its own past exactly. There are no shocks to study; check the column."
        )
    suspects = list(range(first, last))
    culprits = [
        columns[j] for j in suspects if not exact([i for i in suspects if i != j])
    ]
    raise ValueError(
        f"{name!r} is fitted exactly by {', '.join(culprits or columns[first:last])}, "
        f"so it has no random part. {_lag_it(name)}"
    )


def check_rank(design: Design, columns: list[str]) -> None:
    """Refuse linearly dependent columns, by name."""
    x = design.observed.x[0]
    lengths = np.abs(np.diag(design.observed.factors[1][0]))
    for j in np.flatnonzero(lengths <= 1e-10 * x.std(axis=1) * np.sqrt(x.shape[1])):
        if not x[j].any():
            raise ValueError(
                f"The regressor {columns[j]} is zero throughout the sample. Remove it."
            )
        shares = np.abs(least_squares(x[:j], x[j])) * np.linalg.norm(x[:j], axis=1)
        involved = [columns[i] for i in np.flatnonzero(shares > 1e-7 * shares.max())]
        raise ValueError(
            f"The columns {', '.join([*involved, columns[j]])} are linearly dependent "
            "(collinear). Remove one; the model adds the intercept and the lags itself."
        )
