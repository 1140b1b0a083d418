"""From the regression's coefficients to the parameters that users see."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from qarstats._typing import Floats
from qarstats.regression.design import ROLES, Design
from qarstats.regression.regression import least_squares, to_levels

LagForm = Literal["differences", "levels"]
"""Whether the lags are shown as y[t-1] and lagged differences, or as y[t-1] .. y[t-p]."""


@dataclass(frozen=True)
class Parameters:
    """The regression's response is Δy and theirs is y, so y[t-1] is added back."""

    names: list[str]
    matrix: Floats
    level: Floats
    """y[t-1] in the regression's columns."""

    def of(self, coefficients: Floats) -> Floats:
        """The parameters at these coefficients of the regression."""
        return (coefficients + self.level) @ self.matrix.T


def regressor_names(design: Design, response: str) -> list[str]:
    """The names of the regression's columns, in its own order."""
    names = design.names(*ROLES)
    names += [f"D.{response}.L{lag}" for lag in range(1, design.lags)]
    return [*names, f"{response}.L1"] if design.has_root else names


def check_distinct(names: list[str]) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(
            f"Two regressors are named {repeated[0]!r}. Rename one of them."
        )


def parameters(design: Design, response: str, form: LagForm) -> Parameters:
    """The trend comes first, then the lags, and then all other regressors."""
    names = regressor_names(design, response)
    terms = design.span("response").stop
    level = np.eye(len(names))[-1]
    if not design.has_root:
        level = least_squares(design.observed.x[0], design.y[design.rows - 1])

    if form == "levels":
        first = 1 if design.has_root else 2
        names[terms:] = [f"{response}.L{lag}" for lag in range(first, design.lags + 1)]
        matrix = _in_levels(design, level)
    else:  # y[t-1] moves ahead of the differences
        order = np.arange(len(names))
        order[terms:] = np.roll(order[terms:], int(design.has_root))
        names, matrix = [names[j] for j in order], np.eye(len(names))[order]
    for j, weight in enumerate(design.level_weights, design.span("response").start):
        matrix[:, j] -= weight * matrix[:, -1]

    trend = design.span("trend").stop
    shown = [*range(trend), *range(terms, len(names)), *range(trend, terms)]
    check_distinct(names)
    return Parameters([names[j] for j in shown], matrix[shown], level)


def _in_levels(design: Design, level: Floats) -> Floats:
    """The map to the terms' coefficients and those of y[t-1] .. y[t-p]."""
    terms = design.span("response").stop
    slopes = np.zeros((design.lags, len(level)))
    slopes[:, terms:] = to_levels(design.lags)[:, : len(level) - terms]
    others = np.eye(len(level))[:terms]
    if not design.has_root:  # the columns that span y[t-1] take on its coefficient
        others, slopes = others + np.outer(level[:terms], slopes[0]), slopes[1:]
    return np.vstack([others, slopes])


_SEASON = re.compile(r"s\(\d+,\d+\)|\w+=\w+, period=\w+")
"""The names that statsmodels gives to seasonal dummies."""


def without_seasons(names: Sequence[str]) -> list[str]:
    return [name for name in names if not _SEASON.fullmatch(name)]
