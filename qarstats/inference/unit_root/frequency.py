"""Are the Fourier terms needed at all? The F statistic of Enders and Lee (2012)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qarstats._notes import Note
from qarstats._typing import Floats
from qarstats.bootstrap.runner import Description, Null, Test, unit_root_null
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression, inner


@dataclass(frozen=True)
class FrequencyTest(Test):
    place: int
    """Which of the design's blocks holds the sine and the cosine."""

    @property
    def null(self) -> Callable[[Design, bool], Null]:
        return self._without_the_block

    def _without_the_block(self, design: Design, keep_volatility: bool) -> Null:
        without = unit_root_null(design.without([self.place]), keep_volatility)
        return Null(design, without.process)

    def statistics(self, regression: Regression) -> Floats:
        x = np.delete(regression.x, regression.spans[self.place], axis=1)
        rest = Regression(
            x, regression.response, regression.lags, regression.rows
        ).resid
        gain = inner(rest, rest) / inner(regression.resid, regression.resid) - 1.0
        width = regression.x.shape[1]
        return (gain * (regression.nobs - width) / (width - x.shape[1]))[:, None]

    def describe(self, design: Design) -> Description:
        return Description(
            "F test for the Fourier terms",
            "F",
            "The sine and the cosine have zero coefficients.",
            "The trend shifts smoothly.",
            "The Fourier terms are needed.",
            "There is no evidence that the Fourier terms are needed.",
            (
                Note(
                    "The null process has a unit root, so the test is conservative for "
                    "a stationary series.",
                    "The unit-root tests have more power without needless terms.",
                    only_if="not rejected",
                ),
            ),
        )
