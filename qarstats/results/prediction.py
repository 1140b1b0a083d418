"""Predictions, forecasts, simulated paths, and the same fit on new data."""

from typing import Any, Self

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._typing import Data, Floats, Seed
from qarstats._warnings import warn
from qarstats.inference import forecast
from qarstats.inference.design import Design
from qarstats.inference.engine import as_seed
from qarstats.results.base import BaseResults

_MAX_VALUES = 200_000_000


class PredictionResults(BaseResults):
    """Conditional quantiles within the sample and beyond it."""

    def _one_step(self, design: Design, first: int, stop: int) -> Floats:
        """The fitted equations at these dates; NaN where a lag or a lead is missing."""
        values = np.full((len(self._quantiles), stop - first), np.nan)
        earliest = max(
            design.lags,
            *(lag for _, lag in design.shifts),
            int(design.allowed.argmax()),
            first,
        )
        rows = np.arange(earliest, min(stop, design.length - design.leads))
        x = design.regressors(design.paths[None], design.extras[None], rows)[0]
        values[:, rows - first] = (
            design.paths[0, rows - 1] + self._estimates.coefficients @ x
        )
        return values

    def _rearranged(self, values: Floats) -> Floats:
        return np.sort(values, axis=0)[np.argsort(np.argsort(self._quantiles))]

    def _paths(self, design: Design, first: int, uniforms: Floats) -> Floats:
        if np.isnan(design.paths[0, first - design.lags : first]).any():
            raise ValueError(
                f"Simulation starts from the {design.lags} values up to "
                f"{self.model._sample.timeline.label(first - 1)}, and one is missing."
            )
        with np.errstate(all="ignore"):
            paths = forecast.simulate(design, *self._estimates.dense, first, uniforms)
        if len(design.extras) and (lost := ~np.isfinite(paths)).any():
            share = lost.any(axis=0).mean()
            message = (
                f"{', '.join(self.model._columns[1])} is not finite on {share:.1%} of the "
                f"simulated paths, first at step {lost.any(axis=1).argmax() + 1}: they "
                "explode, or leave the values for which it is defined."
            )
            if share > 0.01:
                raise ValueError(f"{message} Take fewer steps, or change the term.")
            warn(f"{message} They are NaN from there on, and quantiles leave them out.")
            paths[lost] = np.nan
        return paths

    def _ahead(
        self, design: Design, first: int, stop: int, reps: int | None, rng: Seed
    ) -> Floats:
        """Quantiles given the series before ``first``: fitted for one step, then simulated."""
        reps = _checks.integer(
            "reps",
            (999 if len(design.extras) else 9999) if reps is None else reps,
            1,
            _checks.MAX_REPS,
        )
        _checks.within_limit("steps times reps", (stop - first) * reps, _MAX_VALUES)
        generator = np.random.default_rng(as_seed(0 if rng is None else rng))
        steps = min(stop, design.length - design.leads) - first
        values = np.full((len(self._quantiles), stop - first), np.nan)
        if steps <= 0:  # the covariates' leads are missing
            return values
        paths = self._paths(
            design, first, forecast.stratified_uniforms(generator, steps, reps)
        )
        quantile = np.nanquantile if len(design.extras) else np.quantile
        values[:, :steps] = quantile(paths, self._quantiles, axis=1)
        values[:, :1] = self._one_step(
            design.given(design.paths[0, :first]), first, first + 1
        )
        return self._rearranged(values)

    def predict(
        self,
        start: Any = None,
        end: Any = None,
        dynamic: Any = False,
        exog: Data = None,
        exog_oos: Data = None,
        *,
        rearrange: bool = False,
        reps: int | None = None,
        rng: Seed = None,
    ) -> pd.DataFrame | pd.Series:
        """Conditional quantiles by date: one step ahead in the sample, forecasts after it.

        Parameters
        ----------
        start, end : int, str or date, optional
            The first and the last date, as labels or positions; by default the
            sample's.
        dynamic : bool, int, str or date
            From where on to forecast, without the observed values: True for ``start``,
            so many dates after it, or a date.
        exog : None
            For other values within the sample, use `apply`.
        exog_oos : array_like, optional
            The other series after the sample, as in `forecast`.
        rearrange : bool
            Sort each date's quantiles, so that they do not cross. Forecasts never do.
        reps, rng
            As in `forecast`.
        """
        if exog is not None:
            raise ValueError(
                "Pass future values as exog_oos; for other values within the sample, "
                "use apply."
            )
        length, dates = self._design.length, self.model._sample.timeline
        first = 0 if start is None else dates.locate(start, "start")
        stop = (
            max(length, first + 1)
            if end is None
            else dates.locate(end, "end", last=True) + 1
        )
        if stop <= first:
            raise ValueError(
                f"end must not come before start; got {start!r} and {end!r}."
            )
        origin = length
        if dynamic is not False and dynamic is not None:
            offset = isinstance(dynamic, int | np.integer) and dynamic < length
            origin = (
                first + int(dynamic) * (dynamic is not True)
                if offset
                else dates.locate(dynamic, "dynamic")
            )
            origin = min(max(origin, int(self._design.rows[0])), length)
        design = self._design
        if stop > length or exog_oos is not None:
            design = self.model._extended(max(stop - length, 0), exog_oos, "exog_oos")
        values = self._one_step(design, min(first, origin), min(stop, origin))
        if _checks.flag("rearrange", rearrange):
            values = self._rearranged(values)
        if stop > origin:
            values = np.hstack([values, self._ahead(design, origin, stop, reps, rng)])
        return self._frame(values[:, first - stop :], dates.labels(first, stop))

    def forecast(
        self,
        steps: Any = 1,
        exog: Data = None,
        *,
        reps: int | None = None,
        rng: Seed = None,
    ) -> pd.DataFrame | pd.Series:
        """The quantiles of the next values. They never cross.

        The first step is the fitted equation. Later steps are quantiles of simulated
        paths of the fitted process, in which each date draws a quantile of its own.
        Parameter uncertainty is not included, and no shock is more extreme than the
        sample's.

        Parameters
        ----------
        steps : int, str or date
            How many steps, or the last date.
        exog : array_like, optional
            The other series after the sample: a row a step, and one more for each lead.
            For a formula, a DataFrame of its variables.
        reps : int, optional
            The number of paths: 9,999, or 999 with terms that are computed from the
            response.
        rng : int or Generator, optional
            By default the paths are the same at every call.
        """
        length, dates = self._design.length, self.model._sample.timeline
        if not isinstance(steps, int | float | np.number):
            date, steps = steps, dates.locate(steps, "steps", last=True) + 1 - length
            if steps < 1:
                raise ValueError(
                    f"A forecast must end after {dates.label(-1)}; got {date!r}. For "
                    "dates within the sample, use predict."
                )
        design = self.model._extended(_checks.integer("steps", steps, 1), exog, "exog")
        return self._frame(
            self._ahead(design, length, length + steps, reps, rng), dates.future(steps)
        )

    def simulate(
        self,
        steps: int,
        exog: Data = None,
        *,
        repetitions: int | None = None,
        rng: Seed = None,
    ) -> pd.DataFrame | pd.Series:
        """Random paths of the fitted process, from the end of the sample.

        Parameters
        ----------
        steps : int
        exog : array_like, optional
            As in `forecast`.
        repetitions : int, optional
            The number of paths, each a column. By default, a Series with one.
        rng : int or Generator, optional
            ``attrs["seed"]`` of the result repeats the paths.
        """
        steps, seed = _checks.integer("steps", steps, 1), as_seed(rng)
        size = (
            1
            if repetitions is None
            else _checks.integer("repetitions", repetitions, 1, _checks.MAX_REPS)
        )
        _checks.within_limit("steps times repetitions", steps * size, _MAX_VALUES)
        design = self.model._extended(steps, exog, "exog")
        paths = self._paths(
            design,
            self._design.length,
            np.random.default_rng(seed).random((steps, size)),
        )
        frame = pd.DataFrame(
            paths, self.model._sample.timeline.future(steps)
        ).rename_axis(columns="path")
        frame.attrs["seed"] = seed
        return frame[0].rename(self.model.endog_names) if repetitions is None else frame

    def _on(
        self,
        endog: Data,
        exog: Data,
        append: bool,
        refit: bool,
        fit_kwargs: dict[str, Any] | None,
    ) -> Self:
        model, estimates = self.model._on_new_data(endog, exog, append), self._estimates
        if not _checks.flag("refit", refit):
            return type(self)(model, estimates)
        options = {
            "q": self.q,
            "bandwidth": estimates.rule,
            "cov_type": estimates.cov_type,
        }
        return model.fit(**options | (fit_kwargs or {}))

    def append(
        self,
        endog: Data,
        exog: Data = None,
        refit: bool = False,
        fit_kwargs: dict[str, Any] | None = None,
    ) -> Self:
        """Results for the sample followed by new observations.

        The order, the frequency and a formula's knots stay as they are.

        Parameters
        ----------
        endog, exog : array_like
            The new observations. For a formula, a DataFrame of its variables will do.
        refit : bool
            Whether to estimate the parameters anew, or keep them.
        fit_kwargs : dict, optional
            Changes to the options of ``fit``.
        """
        return self._on(endog, exog, True, refit, fit_kwargs)

    def apply(
        self,
        endog: Data,
        exog: Data = None,
        refit: bool = False,
        fit_kwargs: dict[str, Any] | None = None,
    ) -> Self:
        """Results for the same specification on other data; the arguments are `append`'s.

        As in ``AutoReg``, a trend starts anew at the first of the new dates, and so does
        a wave. To continue them, use `append`.
        """
        return self._on(endog, exog, False, refit, fit_kwargs)
