"""The model's equation for a target some dates ahead."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from qarstats._cached import cached_property
from qarstats._typing import Floats, Seed
from qarstats._warnings import warn
from qarstats.bootstrap.engine import Resampling
from qarstats.core import identification
from qarstats.core.estimates import crowded_tails, solve_at
from qarstats.core.fit import Fit
from qarstats.core.parameters import regressor_names
from qarstats.forecasting import distribution, overlap, persistence
from qarstats.forecasting.equation import Target, Timing, direct_design
from qarstats.forecasting.iterated import late_regressors, rearranged
from qarstats.forecasting.slopes import Controlled, Errors, Slopes, never_moves
from qarstats.output.report import Report
from qarstats.regression.design import Design
from qarstats.terms.base import Fact

_UNDERSTATED = 1.5
"""The feedback bias over its estimate, whose roots are themselves too low."""


def direct_fit(fit: Fit, when: Timing, steps: int, average: bool) -> Fit:
    """The direct equation at the fit's quantiles, estimated on its sample."""
    design = direct_design(fit.specification, when, steps, average)
    try:
        identification.check_rank(design, regressor_names(design, fit.response))
    except ValueError as error:
        raise ValueError(
            f"For steps={steps}, the last rows have no target, and the equation cannot be "
            f"estimated on the others. {error} Or take fewer steps."
        ) from None
    equation, own = replace(fit.specification, design=design), fit.estimates
    estimates, _ = solve_at(equation, own.quantiles, own.scalar, own.rule, own.cov_type)
    return Fit.of(equation, estimates)


def _draws(
    design: Design, quantiles: Floats, resampling: Resampling
) -> tuple[Floats, Floats]:
    """The coefficients, and the block bootstrap's errors in them."""
    regression, length = design.observed, overlap.block_length(design.equation.horizon)
    centre = regression.solve(quantiles).coefficients[0]
    draw = overlap.BlockWeights(regression, quantiles, length)
    errors = resampling.run(draw, regression.nobs) - centre
    return centre, errors * overlap.block_shortfall(design, quantiles)[:, None]


def _errors(fit: Fit, wider: Design | None, resampling: Resampling) -> Errors:
    """``wider`` is the equation with the volatility as its last fixed regressor."""
    design, q, matrix = fit.design, fit.quantiles, fit.specification.parameters.matrix
    own, draws = _draws(design, q, resampling)
    tied = never_moves(draws, design.observed.x[0], design.observed.resid)
    tied |= np.isnan(fit.estimates.process.density[0])
    untied, controlled = np.where(tied, np.nan, 1.0)[:, None], None
    if wider:
        centre, others = _draws(wider, q, resampling)
        kept = np.delete(np.arange(wider.width), wider.span("fixed").stop - 1)
        move = centre[:, kept] - own
        controlled = Controlled(untied * others[..., kept] @ matrix.T, move @ matrix.T)
    feedback = _UNDERSTATED * matrix @ persistence.feedback_bias(design)
    return Errors(
        untied * draws @ matrix.T,
        np.tile(feedback, (1, len(q), 1)),
        overlap.degrees_of_freedom(design, q),
        fit.nobs / overlap.block_length(design.equation.horizon),
        controlled,
    )


class DirectResults(Slopes):
    """The quantile regression of a later value, or mean, on what is known now.

    `QARResults.direct` makes it. Its tables are shaped as a fit's are: with a scalar
    ``q``, the quantile axis is gone.

    Attributes
    ----------
    steps : int
        How many dates ahead the target lies.
    average : bool
        Whether it is the mean over those dates.
    nobs : int
        The number of dates whose whole target has been seen.
    """

    def __init__(self, one_step: Fit, target: Target, resampling: Resampling) -> None:
        self._one_step, self._target, self._resampling = one_step, target, resampling
        self.steps, self.average = target.steps, target.average
        self._when = Timing.of(one_step.specification)
        self._fit = direct_fit(one_step, self._when, self.steps, self.average)
        self.nobs = self._fit.nobs
        for note in crowded_tails(self._fit.specification, one_step.quantiles):
            warn(note)

    @cached_property
    def _wider(self) -> Design | None:
        return persistence.with_omitted_volatility(
            self._fit.design, self._one_step.design
        )

    @cached_property
    def _errors(self) -> Errors:
        return _errors(self._fit, self._wider, self._resampling)

    @property
    def _dates(self) -> pd.Index:
        dates = self._fit.specification.sample.timeline.index
        return dates[self._fit.design.rows + self.steps - 1]

    @property
    def resid(self) -> Any:
        """The residuals, by the target's last date and the quantile."""
        return self._fit.frame(self._fit.residuals(), self._dates)

    @property
    def fittedvalues(self) -> Any:
        """The fitted quantiles, by the target's last date and the quantile."""
        return self._fit.frame(self._fit.target - self._fit.residuals(), self._dates)

    @property
    def prsquared(self) -> Any:
        """The pseudo-R² of Koenker and Machado (1999), against an intercept alone."""
        return self._fit.series(self._fit.pseudo_r2, "prsquared")

    def forecast(self) -> pd.DataFrame | pd.Series:
        """The fitted quantiles of the next target, sorted so that they do not cross.

        In a short sample the outer ones are somewhat too central. Those of
        ``get_forecast(method="direct")`` allow for that.

        Returns
        -------
        DataFrame
            One row, at the target's last date, and a column for each quantile.
        """
        fit, whole = self._fit, self._one_step.specification.whole
        dates = whole.sample.timeline
        late_regressors(whole.sample)
        if (missing := self._now.isna()).any():
            raise ValueError(
                f"The forecast from {dates.label(-1)} needs {missing.idxmax()}, but a "
                "value that it uses is missing. Fill that in, or end the sample earlier."
            )
        values = whole.sample.y[-1] + fit.estimates.coefficients @ self._now.to_numpy()
        values = rearranged(fit.quantiles, values[:, None])
        return fit.frame(values, dates.future(self.steps)[-1:])

    @cached_property
    def _now(self) -> pd.Series:
        """The regressors at the last date of the data, be it excluded or not."""
        design, known = self._fit.design, self._one_step.specification
        if known.exclusion:
            design = direct_design(known.whole, self._when, self.steps, self.average)
        x = design.regressors(np.array([known.whole.design.length]))[:, 0]
        found = pd.Series(x, regressor_names(design, self._fit.response))
        return found[regressor_names(self._fit.design, self._fit.response)]

    def summary(self, alpha: float = 0.05) -> Report:
        """The target, the coefficients with their intervals, and the forecast.

        Parameters
        ----------
        alpha : float
            One less the coverage of the intervals.

        Returns
        -------
        Report
            It prints, and has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        fit, length = self._fit, overlap.block_length(self.steps)
        facts = [*self._facts(), self._covariance(f"blocks of {length}")]
        parts = [self._table(alpha, [*self._reading(self._when), *self._caveats()])]
        if self._now.notna().all():
            origin = self._one_step.specification.whole.sample.timeline.label(-1)
            title = f"Fitted quantiles, as forecast from {origin}"
            parts.append(
                distribution.forecast_row(title, fit.quantiles, self.forecast())
            )
        return Report("Direct Forecast Results", facts, parts, [])

    def _facts(self) -> list[Fact]:
        fit, dates = self._fit, self._fit.specification.sample.timeline
        first, last = map(dates.label, fit.design.rows[[0, -1]] - 1)
        return [
            *(fact for fact in fit.facts() if fact[0] not in ("Sample", "Root")),
            ("Target", str(self._target)),
            ("Origins", f"{first} to {last} ({fit.nobs} observations)"),
        ]

    def _caveats(self) -> list[str]:
        fit = self._fit
        columns = persistence.slow_stand_ins(fit.design, self._one_step.design)
        names = [regressor_names(fit.design, fit.response)[j] for j in columns]
        notes = self._doubts(self._wider is not None, names)
        crowded = crowded_tails(fit.specification, fit.quantiles)
        return [*notes, *crowded, *self._one_step.influence]


def direct(
    fit: Fit,
    steps: int,
    *,
    average: bool = False,
    reps: int = 499,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> DirectResults:
    """Regress the value ``steps`` dates ahead on what is known now.

    This is the equation of growth at risk. It has the model's regressors, order and
    quantiles, and its forecast needs no future values of the other series. A series that
    the model takes at the response's own date enters at the origin instead, and its lags
    move back with it. Trends and seasons are at the target's date.

    Neighbouring targets share shocks, so the standard errors come from a block bootstrap.
    It runs when they are first used. They also allow for the slope that a persistent
    regressor gets from a change in the volatility, or from shocks that it shares with the
    series.

    Parameters
    ----------
    steps : int
        How many dates ahead the target lies.
    average : bool
        Whether the target is the mean of the next ``steps`` values, or the last of them.
    reps : int
        The number of bootstrap replicates.
    rng : int or Generator, optional
        By default the replicates are the same at every call.
    n_jobs : int, optional
        The number of workers; by default all cores.
    progress : bool, optional
        Whether to show a progress bar; by default if the work is long and someone watches.

    Returns
    -------
    DirectResults

    References
    ----------
    Adrian, T., Boyarchenko, N. and Giannone, D. (2019). Vulnerable growth. *American
    Economic Review* 109, 1263-1289.

    Examples
    --------
    >>> from statsmodels.datasets import macrodata
    >>> from qarstats import QuantileAR
    >>> data = macrodata.load_pandas().data.set_index(["year", "quarter"])
    >>> res = QuantileAR.from_formula("infl ~ lag(unemp)", data, lags=2).fit([0.1, 0.9])
    >>> res.direct(4, average=True).forecast().round(1).to_numpy()
    array([[1.4, 6.8]])
    """
    target = Target.checked(fit, steps, average)
    resampling = Resampling.checked(reps, 0 if rng is None else rng, n_jobs, progress)
    return DirectResults(fit, target, resampling)
