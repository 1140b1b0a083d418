"""The model's equation for a target some dates ahead."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._cached import cached_property
from qarstats._notes import Note
from qarstats._typing import Floats, Seed
from qarstats.bootstrap.engine import Resampling
from qarstats.core import identification
from qarstats.core.estimates import solve_at
from qarstats.core.fit import Fit
from qarstats.core.parameters import regressor_names, without_seasons
from qarstats.forecasting import distribution
from qarstats.forecasting.equation import Target, Timing, direct_design, predicted
from qarstats.forecasting.iterated import rearranged
from qarstats.forecasting.overlap import BlockWeights, block_length, degrees_of_freedom
from qarstats.output import canvas
from qarstats.output.layout import Table
from qarstats.output.report import Printable, Report, number, pvalue

FEW_DEGREES = 3.0
"""With fewer degrees of freedom, about two episodes lie beyond a quantile."""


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


def regressors_now(fit: Fit) -> Floats:
    """A direct equation's regressors at the end of the sample, if none is missing."""
    sample = fit.specification.sample
    x = fit.design.regressors(np.array([len(sample.y)]))[:, 0]
    if (missing := ~np.isfinite(x)).any():
        name = regressor_names(fit.design, fit.response)[missing.argmax()]
        raise ValueError(
            f"The forecast from {sample.timeline.label(-1)} needs {name}, but a value "
            "that it uses is missing. Fill that in, or end the sample earlier."
        )
    return x


class DirectResults(Printable):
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

    def __init__(
        self, fit: Fit, target: Target, when: Timing, resampling: Resampling
    ) -> None:
        self.steps, self.average, self.nobs = target.steps, target.average, fit.nobs
        self._fit, self._target = fit, target
        self._when, self._resampling = when, resampling

    @property
    def params(self) -> Any:
        """The coefficients, parameter by quantile."""
        return self._fit.frame(self._fit.estimates.params, self._fit.names)

    @cached_property
    def _with_errors(self) -> Fit:
        """The fit, with the bootstrap's covariance at each quantile for its own."""
        fit, q, regression = self._fit, self._fit.quantiles, self._fit.design.observed
        draw = BlockWeights(regression, q, block_length(self.steps))
        errors = self._resampling.run(draw, fit.nobs) - fit.estimates.coefficients
        factors = fit.specification.parameters.matrix @ errors.transpose(1, 2, 0)
        factors /= np.sqrt(len(errors) * q * (1.0 - q))[:, None, None]
        factors[np.isnan(fit.estimates.process.density[0])] = np.nan
        return replace(fit, estimates=replace(fit.estimates, kept_cov_factors=factors))

    @property
    def bse(self) -> Any:
        """Standard errors that allow for the overlap; NaN where the quantiles are tied."""
        return self._fit.frame(self._with_errors.standard_errors, self._fit.names)

    @property
    def tvalues(self) -> Any:
        """The parameters over their standard errors."""
        return self.params / self.bse

    @property
    def pvalues(self) -> Any:
        """p-values for a coefficient of zero, by Student's law with `df_inference`."""
        pvalues = self.to_frame()["pvalue"].to_numpy().reshape(-1, len(self._fit.names))
        return self._fit.frame(pvalues, self._fit.names)

    @cached_property
    def _df(self) -> Floats:
        return degrees_of_freedom(self._fit.design, self._fit.quantiles)

    @property
    def df_inference(self) -> Any:
        """The degrees of freedom, by quantile. They are few in a tail at a long horizon."""
        return self._fit.series(self._df, "df_inference")

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Confidence intervals that allow for the overlap. They assume stationarity.

        Parameters
        ----------
        alpha : float
            One less the coverage.

        Returns
        -------
        DataFrame
            The lower and the upper limit, by quantile and parameter.
        """
        limits = self.to_frame(alpha)[["lower", "upper"]].to_numpy()
        return pd.DataFrame(limits, self._fit.joint_index, [0, 1])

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
        fit, dates = self._fit, self._fit.specification.sample.timeline
        regressors_now(fit)
        values = predicted(fit.design, fit.estimates.coefficients, len(dates) - 1)
        values = rearranged(fit.quantiles, values[:, None])
        return fit.frame(values, dates.future(self.steps)[-1:])

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The estimates as a tidy table.

        Parameters
        ----------
        alpha : float
            One less the coverage of the intervals.

        Returns
        -------
        DataFrame
            A row for each quantile and parameter, with its standard error, p-value and
            interval.
        """
        return self._with_errors.tidy(alpha, self._df)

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
        fit, resampling, tidy = self._fit, self._resampling, self.to_frame(alpha)
        dates = fit.specification.sample.timeline
        first, last = fit.design.rows[[0, -1]] - 1
        origins = f"{dates.label(first)} to {dates.label(last)}"
        shown = [fact for fact in fit.facts() if fact[0] not in ("Sample", "Root")]
        shown.append(("Target", str(self._target)))
        shown.append(("Origins", f"{origins} ({fit.nobs} observations)"))
        blocks = f"blocks of {block_length(self.steps)}"
        draws = f"{resampling.reps} replicates, seed {resampling.seed}"
        shown.append(("Covariance", f"bootstrap, {blocks} ({draws})"))
        tidy = tidy[tidy["parameter"].isin(without_seasons(fit.names))]
        parts = [direct_coefficients(tidy, alpha, self._notes())]
        if np.isfinite(fit.design.regressors(np.array([len(dates)]))).all():
            title = f"Fitted quantiles, as forecast from {dates.label(-1)}"
            parts.append(
                distribution.forecast_row(title, fit.quantiles, self.forecast())
            )
        return Report("Direct Forecast Results", shown, parts, [])

    def _notes(self) -> list[str]:
        fit, df = self._fit, self._df
        least, most = f"{df.min():.0f}", f"{df.max():.0f}"
        count = least if least == most else f"{least} to {most}"
        notes = [
            f"{fit.response}.L1 is the value at the origin. Intervals assume stationarity, "
            f"and use Student's t with {count} degrees of freedom."
        ]
        for name, delay in self._when.delays.items():
            dates = "one date" if delay == 1 else f"{delay} dates"
            notes.append(
                f"{name} enters {dates} earlier than in the model, so that its latest "
                "value is that at the origin."
            )
        if (thin := df < FEW_DEGREES).any():
            where = _checks.list_quantiles(fit.quantiles[thin])
            fact = f"At {where}, the estimates rest on one or two episodes."
            notes.append(Note(fact, "Take a more central quantile, or fewer steps."))
        return notes

    def plot(self, alpha: float = 0.05, fig: Any = None) -> Any:
        """Draw each coefficient against the quantile, with its interval.

        Parameters
        ----------
        alpha : float
            One less the coverage of the intervals.
        fig : matplotlib.figure.Figure, optional
            The figure to draw in.

        Returns
        -------
        matplotlib.figure.Figure
        """
        names, band = (
            without_seasons(self._fit.names),
            f"{100 - 100 * alpha:g}% interval",
        )
        return canvas.coefficient_panels(self.to_frame(alpha), names, band, fig)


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
    It runs when they are first used.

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
    when = Timing.of(fit.specification)
    equation = direct_fit(fit, when, target.steps, target.average)
    return DirectResults(equation, target, when, resampling)


def direct_coefficients(
    tidy: pd.DataFrame, alpha: float, notes: Sequence[str]
) -> Table:
    """Each parameter's quantiles stand together, so that its tails can be compared."""
    rows = [
        [
            str(name) if j == 0 else "",
            f"{row.quantile:g}",
            *map(number, (row.estimate, row.std_err)),
            pvalue(row.pvalue),
            *map(number, (row.lower, row.upper)),
        ]
        for name, own in tidy.groupby("parameter", sort=False)
        for j, row in enumerate(own.itertuples())
    ]
    limits = [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
    header = ["", "quantile", "coef", "std err", "P>|t|", *limits]
    return Table("Coefficients", header, rows, notes)
