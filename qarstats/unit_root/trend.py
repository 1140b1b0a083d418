"""The fitted trend, what `Fourier` and `Breaks` add to it, and Enders and Lee's F test."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._notes import Note
from qarstats._typing import Bootstrap, Floats, Seed
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.runner import Description, Hypothesis, Null, Test
from qarstats.core.fit import Fit
from qarstats.core.outcome import HypothesisTest, perform
from qarstats.output.canvas import LINE, finish, labelled_axes, time_series_axis
from qarstats.regression import selection
from qarstats.regression.design import Design, Search
from qarstats.regression.regression import Regression, inner, least_squares
from qarstats.terms.breaks import Breaks
from qarstats.terms.fourier import Fourier
from qarstats.unit_root.hypothesis import UNIT_ROOT


def fitted_trend(fit: Fit) -> pd.Series:
    """The least-squares fit of the series on the terms of its deterministic trend."""
    terms, y = fit.design.columns("trend"), fit.design.y
    seen = np.isfinite(y)
    trend = least_squares(terms[:, seen], y[seen]) @ terms
    return pd.Series(trend, fit.specification.sample.timeline.index, name="trend")


def break_dates(fit: Fit) -> pd.Index:
    """The first date of each new regime of `Breaks`, as labels of the index; may be empty."""
    specification = fit.specification
    positions = (
        specification.term(Breaks).positions if specification.has(Breaks) else []
    )
    return specification.sample.timeline.index[positions]


def _fourier(fit: Fit, what: str, error: type[Exception]) -> Fourier:
    if not fit.specification.has(Fourier):
        model = "FourierQAR, or " if fit.hypothesis.alone else ""
        raise error(f"{what} needs Fourier terms: use {model}terms=[Fourier()].")
    return fit.specification.term(Fourier)


def frequency(fit: Fit) -> float:
    """The frequency k of the `Fourier` term, as given or as chosen."""
    return _fourier(fit, "frequency", AttributeError).frequency


def frequency_ssr(fit: Fit) -> pd.Series:
    """Each frequency's least-squares sum of squared residuals, at the chosen order.

    Where the order was chosen too, the sample is the one that all orders share.
    """
    term, design = _fourier(fit, "frequency_ssr", AttributeError), fit.design
    search = design.search or Search("bic", range(design.lags, design.lags + 1))
    search = replace(search, criterion="bic")
    place = fit.specification.place(term)
    (losses,) = selection.losses(design, search, design.sample, [place])
    at_order = losses[:, min(design.lags, search.orders[-1]) - search.orders[0]]
    return pd.Series(at_order, pd.Index(term.frequencies, name="frequency"), name="ssr")


@dataclass(frozen=True)
class FrequencyTest(Test):
    place: int
    """Which of the design's blocks holds the sine and the cosine."""
    hypothesis: Hypothesis = UNIT_ROOT

    @property
    def null(self) -> Callable[[Design, bool], Null]:
        return self._without_the_block

    def _without_the_block(self, design: Design, keep_volatility: bool) -> Null:
        without = self.hypothesis.null(design.without([self.place]), keep_volatility)
        return Null(self.hypothesis.replicated(design), without.process)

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


def frequency_test(
    fit: Fit,
    method: Bootstrap = "bootstrap",
    *,
    reps: int = 1999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Test whether the `Fourier` terms are needed, by Enders and Lee's (2012) F statistic.

    Replicates have a unit root and no such terms, and each chooses its frequency anew. In a
    `QuantileARDL` they have no cointegration, and choose their orders anew too.

    Parameters
    ----------
    method : {"bootstrap", "iid-bootstrap"}
        Only the first allows for changing volatility.
    reps : int
        The number of replicates.
    rng : int or Generator, optional
        The seed.
    n_jobs : int, optional
        The number of workers; -1 is all cores. It does not change the result.
    progress : bool, optional
        Show a progress bar. By default one appears after two seconds.

    Returns
    -------
    HypothesisTest
        One F statistic. A rejection means that the trend bends.

    References
    ----------
    Enders, W. and Lee, J. (2012). The flexible Fourier form and Dickey-Fuller type unit
    root tests. Economics Letters 117, 196-199.
    """
    place = fit.specification.place(_fourier(fit, "frequency_test", ValueError))
    _checks.option("method", method, Bootstrap)
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    return perform(fit, FrequencyTest(place, fit.hypothesis), method, resampling)


def _draw_trend(name: str, y: Floats, fitted: pd.Series, label: str, ax: Any) -> Any:
    ax = labelled_axes(ax, "", name)
    time = time_series_axis(ax, fitted.index)
    ax.plot(time, y, color="0.55", linewidth=1.0, label="Observed")
    ax.plot(time, fitted.to_numpy(), label=label, **LINE)
    return finish(ax, f"Trend of {name}")


def plot_trend(fit: Fit, ax: Any = None) -> Any:
    """Draw the series with its least-squares trend, `fitted_trend`.

    Parameters
    ----------
    ax : Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    Figure
    """
    label = "Least-squares trend"
    if fit.specification.has(Fourier):
        label += f", frequency {frequency(fit):g}"
    return _draw_trend(fit.response, fit.design.y, fitted_trend(fit), label, ax)
