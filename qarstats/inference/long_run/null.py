"""The null of no cointegration: y follows the regressors' changes, and not their levels.

Replicates keep the regressors' own shocks, and draw those of y alone. So the regressors
keep whatever they are: integrated, stationary, drifting or cointegrated with each other.
That takes the place of the two bounds of Pesaran, Shin and Smith (2001). Only where they
respond to past changes of y do they move with each replicate, by that `Feedback`.
"""

from dataclasses import dataclass, replace

import numpy as np

from qarstats._typing import Floats
from qarstats.bootstrap.diagnostics import rough_critical_value
from qarstats.bootstrap.null import DEFAULT, IID, fit_null
from qarstats.bootstrap.process import NullProcess
from qarstats.bootstrap.runner import Null
from qarstats.bootstrap.samplers import Wild
from qarstats.bootstrap.short_run import ShortRun
from qarstats.inference.long_run.equations import in_differences
from qarstats.inference.long_run.feedback import Feedback
from qarstats.regression.design import Design
from qarstats.regression.volatility import scale_path
from qarstats.terms.distributed_lags import OrderChoice, block_of


@dataclass(frozen=True)
class NoCointegration:
    """The unit-root null of y given the changes of x, and any feedback to x."""

    response: NullProcess
    observed: Floats
    """The sample's y, with its gaps bridged, and x."""
    feedback: Feedback | None

    def shocks(self, rng: np.random.Generator, size: int) -> Floats:
        return self.response.shocks(rng, size)

    def paths(self, shocks: Floats) -> Floats:
        y = self.response.paths(shocks)
        if self.feedback is None:
            x = np.broadcast_to(self.observed[1:], (len(y), *self.observed[1:].shape))
            return np.concatenate([y, x], axis=1)
        paths = self.observed + self.feedback.departures(y[:, 0] - self.observed[0])
        paths[:, :1] = self.response.observed(paths[:, :1] - self.response.offsets)
        return paths


def imitates_adjustment(design: Design, process: NullProcess) -> bool:
    """Whether the process has other dynamics than the sample's equation only in order to
    do without the levels.

    The changes of a series that adjusts are an ARMA(1, 1). Replicates that copied it would
    look cointegrated too, and leave the test no power. So an ARMA that adds both terms
    must fit better than the levels do. Any other process stands unless it fits so much
    worse that the likelihood ratio alone would speak for cointegration.
    """
    adds_lags = len(process.dynamics) >= design.lags
    if not (adds_lags or process.theta) or not isinstance(process.sampler, Wild):
        return False
    resid, rows = design.observed.resid[0], design.rows
    scale = scale_path(resid, rows, design.length)[rows]
    ratio = np.var(process.sampler.shocks[0, rows] / scale) / np.var(resid / scale)
    needed = 0.0 if adds_lags and process.theta else rough_critical_value(design) ** 2
    return bool(len(rows) * np.log(ratio) > needed)


def with_dynamics(design: Design, shape: ShortRun) -> NullProcess:
    """The default null process of y, with these lags or this moving average."""
    scheme = replace(DEFAULT, short_run=lambda _: shape)
    return fit_null(in_differences(design), 1.0, scheme)


def _response(design: Design, keep_volatility: bool) -> NullProcess:
    process = fit_null(in_differences(design), 1.0, DEFAULT if keep_volatility else IID)
    if imitates_adjustment(design, process):
        return with_dynamics(design, ShortRun(design.lags - 1, 0))
    return process


def fit_no_cointegration(design: Design, keep_volatility: bool) -> NoCointegration:
    observed, dates = design.paths.copy(), np.flatnonzero(np.isfinite(design.y))
    observed[0] = np.interp(np.arange(design.length), dates, design.y[dates])
    response = _response(design, keep_volatility)
    return NoCointegration(response, observed, Feedback.of(design))


def choosing_again(design: Design) -> Design:
    """The design whose replicates also choose the regressors' orders, if the sample did."""
    search = block_of(design).search
    return replace(design, variants=search and OrderChoice(design, search))


def no_cointegration_null(design: Design, keep_volatility: bool) -> Null:
    return Null(choosing_again(design), fit_no_cointegration(design, keep_volatility))
