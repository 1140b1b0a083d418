"""Refuse a specification that the sample cannot estimate, and say which part fails."""

from collections.abc import Callable

import numpy as np

from qarstats._typing import Floats
from qarstats.inference.design import Design
from qarstats.inference.regression import least_squares, project_out
from qarstats.solver import factor

SPARE_ROWS = 3
"""The regression needs this many more observations than coefficients."""


def _spans(x: Floats, column: Floats) -> bool:
    left = project_out(factor(x[None])[0][0], column - column.mean())
    return bool(np.linalg.norm(left) <= 1e-7 * np.linalg.norm(column - column.mean()))


def has_intercept(deterministic: Floats) -> bool:
    ones = np.ones(deterministic.shape[1])
    return bool(np.allclose(least_squares(deterministic, ones) @ deterministic, 1.0))


def replaces_root(design: Design) -> bool:
    """Whether the extra columns span y[t-1] together, while none of them just repeats it."""
    rows = design.rows
    if len(design.extras) < 2 or len(rows) <= len(design.extras) + 1:
        return False
    level, ones = design.paths[0, rows - 1], np.ones((1, len(rows)))
    extras = design.extras[:, rows]
    repeated = any(_spans(np.vstack([ones, column]), level) for column in extras)
    return not repeated and _spans(np.vstack([ones, extras]), level)


def level_weights(design: Design) -> tuple[float, ...]:
    """The sum of the weights in each extra column that is a linear filter of past levels."""
    weights = []
    for column in design.extras:
        reach = int(np.isfinite(column).argmax())
        rows = design.variant(reach, 0).rows
        weight = 0.0
        if 1 < reach < min(len(rows) // 2, 400):
            past = design.paths[0, rows - np.arange(1, reach + 1)[:, None]]
            x = np.vstack([np.ones(len(rows)), past])
            if _spans(x, column[rows]):
                weight = round(float(least_squares(x, column[rows])[1:].sum()), 9)
        weights.append(weight)
    return tuple(weights)


def check_lagged(
    columns: dict[str, Floats],
    compute: Callable[[Floats], dict[str, Floats]],
    y: Floats,
    response: str,
) -> None:
    """Refuse a column whose row t moves with y[t], or that ends early, as a lead does.

    A column that moves at earlier dates too holds a constant of the whole sample, such
    as its mean, and is let through.
    """
    present = np.flatnonzero(np.isfinite(y))

    def moving_at(date: int) -> set[str]:
        names = set()
        for value in (np.nanmin(y), np.nanmax(y)):
            changed = compute(np.where(np.arange(len(y)) == date, value, y))
            for name, column in columns.items():
                same = np.isclose(changed[name], column, 1e-12, 0.0, equal_nan=True)
                if same[:date].all() and not same[date]:
                    names.add(name)
        return names

    try:
        unlagged = moving_at(present[len(present) // 2]) & moving_at(present[-1])
    except (ValueError, RuntimeError):  # they cannot be computed on another series
        return
    for name, column in columns.items():
        lead = (
            len(present) == len(y) and np.isnan(column[-1]) and not np.isnan(column[0])
        )
        if name in unlagged or lead:
            raise ValueError(
                f"The column {name!r} uses {response!r} at its own date or later, so it "
                f"may fit it exactly. A regressor at date t may use {response!r} before "
                "t only: lag it."
            )


def width(design: Design) -> int:
    """The number of coefficients."""
    blocks = (
        design.deterministic,
        design.fixed,
        design.waves[0],
        design.shifts,
        design.extras,
    )
    return sum(map(len, blocks)) + design.lags - 1 + design.has_root


def check_length(design: Design, name: str, option: str) -> None:
    """Refuse a sample with too few complete rows."""
    rows, needed = len(design.rows), width(design) + SPARE_ROWS
    if rows < needed:
        lost = max(design.length - rows, design.lags)
        raise ValueError(
            f"{name!r} is too short for {option}={design.lags}: it has "
            f"{design.length} rows, and at least {needed + lost} are needed ({lost} "
            f"are lost to lags or gaps, and {width(design)} coefficients need "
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
    regression, noise = design.observed, _rounding(design.paths[0])
    if regression.resid.std() > noise:
        return
    x, change = regression.x[0], regression.change[0]
    first, last = len(design.deterministic), len(x) - design.lags + 1 - design.has_root

    def exact(kept: list[int]) -> bool:
        level = design.paths[0, design.rows - 1]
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
        f"so it has no random part. A regressor at date t may use {name!r} before t "
        "only: lag it."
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
