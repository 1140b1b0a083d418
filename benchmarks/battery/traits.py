"""The ordinary traits of real series, and the random samples that have one of them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.designs import LAWS


@dataclass(frozen=True)
class Trait:
    """How a sample departs from 200 Gaussian shocks that are all seen exactly."""

    law: Callable = LAWS["Gaussian"]
    """Draws so many serially uncorrelated shocks, whose s.d. is about 1."""
    n: int = 200
    theta: float = 0.0
    """The weight of the last date's shock in this date's."""
    tick: float = 0.0
    """The step to which the series is rounded."""
    outlier: float = 0.0
    """Added to every series on one late date, and gone on the next."""
    gaps: float = 0.0
    """The share of dates at which the series is missing."""
    root: float = 0.0
    """The least root of the regressors, whichever the entry asks for."""
    noise: float = 0.0
    """The s.d. of the error with which regressors are measured."""
    correlation: float = 0.0
    """That of the regressors' shocks with the series' own."""


def _shifting(rng, n):
    return rng.standard_normal(n) * np.where(np.arange(n) < n / 2, 1.3, 0.52)


def _resting(rng, n):
    return rng.standard_normal(n) * (rng.random(n) > 0.7) / np.sqrt(0.3)


OF_SERIES = {
    "plain": Trait(),
    "heavy-tails": Trait(lambda rng, n: rng.standard_t(3, n) / np.sqrt(3)),
    "skewness": Trait(LAWS["skewed"]),
    "garch": Trait(LAWS["GARCH"]),
    "volatility-shift": Trait(_shifting),
    "rounding": Trait(tick=0.5),
    "resting": Trait(_resting),
    "outlier": Trait(outlier=-12.0),
    "moving-average": Trait(theta=-0.5),
    "gaps": Trait(gaps=0.05),
    "short": Trait(n=60),
}
OF_REGRESSORS = {
    "persistent": Trait(root=0.97),
    "noisy": Trait(noise=1.0),
    "endogenous": Trait(root=0.95, correlation=-0.9),
}
TRAITS = OF_SERIES | OF_REGRESSORS


def autoregression(shocks, root):
    """An AR(1) from zero."""
    return lfilter([1.0], [1.0, -root], shocks)


def lagged(values):
    return np.r_[0.0, values[:-1]]


class Sample:
    """The random parts from which an entry puts one sample together."""

    def __init__(self, trait, rng):
        self.trait, self.rng, self.n = trait, rng, trait.n
        self._seed = int(rng.integers(2**62))

    def shocks(self):
        """A new series of shocks."""
        shocks = self.trait.law(self.rng, self.n)
        return shocks + self.trait.theta * lagged(shocks)

    def regressor(self, shocks, root):
        """An AR(1) that is independent of these shocks, unless it is to be endogenous."""
        share = self.trait.correlation
        own = share * shocks + np.sqrt(1.0 - share**2) * self.shocks()
        return autoregression(own, max(self.trait.root, root))

    def seen(self, y, **regressors):
        """The user's frame, with any outlier, rounding, gaps and errors of measurement."""
        trait, dates = self.trait, np.arange(self.n)
        outlier = trait.outlier * (dates == int(0.9 * self.n))
        y = y + outlier
        if trait.tick:
            y = trait.tick * np.round(y / trait.tick)
        inner = dates[15:-15]  # a forecast needs the last values
        y[self.rng.choice(inner, int(trait.gaps * self.n), replace=False)] = np.nan
        columns = {
            name: x + outlier + trait.noise * self.rng.standard_normal(self.n)
            for name, x in regressors.items()
        }
        return pd.DataFrame({"y": y, **columns})

    def response(self, root, step):
        """The true effect of a unit shock on an `autoregression`, so many steps on."""
        return root ** (step - 1) * (root + self.trait.theta)

    def resampling(self, reps=99):
        """The options of a call that resamples.

        With 19, 39, ... replicates a test at 5% is as exact as with the default number.
        A p-value that is adjusted for k quantiles needs about 40 k of them. One
        replicate a sample (Giacomini, Politis and White 2013) would save little, as a
        call's fixed cost is that of some hundred, and would lose the notes of a rejection.
        """
        return {"reps": reps, "rng": self._seed, "n_jobs": 1, "progress": False}
