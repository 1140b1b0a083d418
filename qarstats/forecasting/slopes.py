"""The table and the tests of an equation whose errors come from a block bootstrap.

They need only the estimates, their labels and their `Errors`, so one series and a panel
share them.
"""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from qarstats import _checks
from qarstats._cached import cached_property
from qarstats._notes import Note
from qarstats._typing import Bools, Floats, Ints, Quantiles, Seed
from qarstats.bootstrap import pvalues
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.runner import Verdict
from qarstats.core.fit import Fit
from qarstats.core.outcome import HypothesisTest, outcome
from qarstats.core.parameters import without_seasons
from qarstats.dynamics.restrictions import wald
from qarstats.dynamics.wald import compared_parameters, equality_description
from qarstats.forecasting.equation import Timing
from qarstats.output import canvas
from qarstats.output.layout import Table, shortened
from qarstats.output.report import Printable, number, pvalue
from qarstats.terms.base import Fact

FEW_DEGREES = 3.0
"""With fewer degrees of freedom, about two episodes lie beyond a quantile."""
_LABEL_ROOM = 20
"""A longer name gets a row to itself, so that a table that is cut keeps its quantiles."""


def never_moves(draws: Floats, x: Floats, resid: Floats) -> Bools:
    """The quantiles at which ties hold some coefficient still in all replicates."""
    effects = np.abs(draws).max(axis=0) * np.abs(x).max(axis=1)
    return (effects <= 1e-9 * resid.std()).any(axis=1)


class Controlled(NamedTuple):
    """The same equation with a further regressor, whose omission may bias the estimates.

    On the side to which it moves an estimate, its own errors and the move count. So a
    slope that it strengthens stays as significant as it was.
    """

    draws: Floats
    move: Floats
    """Its estimates less the equation's own, shape (quantiles, parameters)."""


@dataclass(frozen=True)
class Errors:
    """How far the estimates may be from the truth: by chance, and by their biases."""

    draws: Floats
    """The replicates less their centre, shape (replicates, quantiles, parameters). They
    are NaN at a quantile that has no standard errors."""
    biases: Floats
    """Shape (any number, quantiles, parameters). Their squares add to the covariance."""
    df: Floats
    """The degrees of freedom of one coefficient's variance, by quantile."""
    blocks: float
    """The dates over the length of a block."""
    controlled: Controlled | None = None

    def root(self, draws: Floats) -> Floats:
        """A, of the covariance AA'; shape (quantiles, parameters, any number)."""
        parts = [draws / np.sqrt(len(draws)), self.biases]
        return np.concatenate(parts).transpose(1, 2, 0)

    def root_towards(self, side: Floats | float) -> Floats:
        """The `root`, for a truth that lies above the estimates (+) or below them (-)."""
        own = self.root(self.draws)
        if self.controlled is None:
            return own
        draws, move = self.controlled
        wider, own = np.dstack([self.root(draws), move]), np.dstack([own, 0.0 * move])
        return np.where((move * side > 0.0)[..., None], wider, own)

    @property
    def joint_df(self) -> float:
        """That of a covariance matrix: a Bartlett estimate from m blocks has 1.5 m, and
        the replicates add their own noise."""
        return 1.0 / (1.0 / (1.5 * self.blocks) + 1.0 / len(self.draws))


class Slopes(Printable):
    """Coefficients with their inference. A subclass gives `_errors` and `_facts`."""

    _fit: Fit
    """Only its estimates and labels are used."""
    _resampling: Resampling

    @cached_property
    def _errors(self) -> Errors:
        raise NotImplementedError

    def _facts(self) -> list[Fact]:
        """The model, the target and the sample."""
        raise NotImplementedError

    def _caveats(self) -> list[str]:
        """The notes that bear on every test."""
        return []

    @property
    def _root(self) -> Floats:
        """That of the covariance on the side of zero, which decides the p-values."""
        return self._errors.root_towards(-self._fit.estimates.params)

    @property
    def params(self) -> Any:
        """The coefficients, parameter by quantile."""
        return self._fit.frame(self._fit.estimates.params, self._fit.names)

    def _column(self, name: str) -> Any:
        values = self.to_frame()[name].to_numpy().reshape(-1, len(self._fit.names))
        return self._fit.frame(values, self._fit.names)

    @property
    def bse(self) -> Any:
        """Standard errors that allow for the overlap; NaN where the quantiles are tied."""
        return self._column("std_err")

    @property
    def tvalues(self) -> Any:
        """The parameters over their standard errors."""
        return self._column("tvalue")

    @property
    def pvalues(self) -> Any:
        """p-values for a coefficient of zero, by Student's law with `df_inference`."""
        return self._column("pvalue")

    @property
    def df_inference(self) -> Any:
        """The degrees of freedom, by quantile. They are few in a tail at a long horizon."""
        return self._fit.series(self._errors.df, "df_inference")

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

    def cov_params(self) -> pd.DataFrame:
        """The covariance of all parameters, quantile by quantile and across quantiles.

        Returns
        -------
        DataFrame
            Labelled by quantile and parameter. Its diagonal holds the squares of `bse`.
        """
        index = self._fit.joint_index
        root = self._root.reshape(len(index), -1)
        return pd.DataFrame(root @ root.T, index, index)

    def equality_test(
        self,
        quantiles: Quantiles | None = None,
        params: str | Sequence[str] | None = None,
        *,
        reps: int | None = None,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> HypothesisTest:
        """The Wald test that parameters are equal across quantiles.

        If a slope differs, its regressor moves the risks and not only the centre. The
        test has most power with a few quantiles that lie far apart,
        and with one parameter.

        Parameters
        ----------
        quantiles : sequence of float, optional
            Two or more of the fitted quantiles; by default all.
        params : str or sequence of str, optional
            The parameters' names; by default all but the intercept.
        reps : int, optional
            The number of replicates; by default that of the standard errors.
        rng : int or Generator, optional
            The seed; by default that of the standard errors.
        n_jobs : int, optional
            The number of workers for new replicates. It does not change the result.
        progress : bool, optional
            Whether to show a progress bar for new replicates.

        Returns
        -------
        HypothesisTest
            One Wald statistic, with the number of restrictions in ``df``.

        References
        ----------
        Koenker, R. and Bassett, G. (1982). Robust tests for heteroscedasticity based on
        regression quantiles. Econometrica 50, 43-61.
        """
        fit, own = self._fit, self._resampling
        resampling = Resampling.checked(
            own.reps if reps is None else reps,
            own.seed if rng is None else rng,
            own.n_jobs if n_jobs is None else n_jobs,
            own.progress if progress is None else progress,
        )
        if resampling != own:
            twin = copy.copy(self)
            twin._resampling = resampling
            vars(twin).pop("_errors", None)
            return twin.equality_test(quantiles, params)
        wanted = fit.quantiles if quantiles is None else quantiles
        positions = np.array(fit.positions("quantiles", wanted))
        if len(positions) < 2:
            raise ValueError("equality_test needs at least two fitted quantiles.")
        positions = positions[np.argsort(fit.quantiles[positions])]
        names, compared = self._compared(params)
        undefined = np.isnan(self._root[positions]).any(axis=(1, 2))
        value, count = self._wald(compared, positions[~undefined])
        tested = fit.quantiles[positions]
        description = equality_description(names, tested, count, self._caveats())
        test = outcome(
            replace(fit, source=None, estimates=replace(fit.estimates, source=None)),
            self._hotelling(value, count),
            replace(description, label=f"Wald({count})"),
            "block-bootstrap",
            omitted=fit.quantiles[positions[undefined]],
            df=count,
        )
        return replace(test, specification=tuple(self._facts()))

    def _compared(self, params: str | Sequence[str] | None) -> tuple[list[str], Floats]:
        return compared_parameters(self._fit, params)

    def _wald(self, compared: Floats, positions: Ints) -> tuple[float, int]:
        """The statistic, and the number of restrictions."""
        errors, count = self._errors, len(compared) * max(len(positions) - 1, 0)
        if not count:
            return np.nan, 0

        def across(values: Floats) -> Floats:
            contrasts = compared @ np.atleast_3d(values)[positions]
            return np.diff(contrasts, axis=0).reshape(count, -1)

        differences = across(self._fit.estimates.params)[:, 0]
        draws, move = errors.controlled or (errors.draws, 0.0 * errors.draws[0])
        root, move = across(errors.root(draws)), across(move)[:, 0]
        if wald(differences + move, root)[0] < wald(differences - move, root)[0]:
            root = np.c_[root, move]  # the control draws the quantiles together
        return float(wald(differences, root)[0]), count

    def _hotelling(self, value: float, count: int) -> Verdict:
        """The law of a Wald statistic whose covariance is estimated."""
        df = self._errors.joint_df
        if count >= df:
            raise ValueError(
                f"{count} restrictions are too many for {self._errors.blocks:.0f} blocks of "
                f"dates and {self._resampling.reps} replicates. Name fewer quantiles or "
                "params."
            )
        law = stats.f(
            count, df - count + 1, scale=max(count, 1) * df / (df - count + 1)
        )
        critical = law.isf(pvalues.LEVELS)[None, None]
        return Verdict(np.array([value]), law.sf([value]), critical, self._resampling)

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
        tidy = self._tidy(self._root, alpha)
        if self._errors.controlled:
            for limit, side in (("lower", -1.0), ("upper", 1.0)):
                tidy[limit] = self._tidy(self._errors.root_towards(side), alpha)[limit]
        return tidy

    def _tidy(self, root: Floats, alpha: float) -> pd.DataFrame:
        fit, q = self._fit, self._fit.quantiles[:, None, None]
        factors = root / np.sqrt(q * (1.0 - q))
        estimates = replace(fit.estimates, kept_cov_factors=factors)
        return replace(fit, estimates=estimates).tidy(alpha, self._errors.df)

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
        names, tidy = without_seasons(self._fit.names), self.to_frame(alpha)
        band = f"{100 - 100 * alpha:g}% interval"
        return canvas.coefficient_panels(tidy, names, band, fig)

    def _covariance(self, blocks: str) -> Fact:
        draws = f"{self._resampling.reps} replicates, seed {self._resampling.seed}"
        return "Covariance", f"bootstrap, {blocks} ({draws})"

    def _reading(self, when: Timing | None) -> list[str]:
        """How to read the table. ``when`` is the timing of a direct equation."""
        least, most = f"{self._errors.df.min():.0f}", f"{self._errors.df.max():.0f}"
        count = least if least == most else f"{least} to {most}"
        law = (
            f"Intervals assume stationarity, and use Student's t with {count} degrees of "
            "freedom."
        )
        if when is None:
            return [law]
        notes = [f"{self._fit.response}.L1 is the value at the origin. {law}"]
        for name, delay in when.delays.items():
            dates = "one date" if delay == 1 else f"{delay} dates"
            notes.append(
                f"{name} enters {dates} earlier than in the model, so that its latest "
                "value is that at the origin."
            )
        return notes

    def _doubts(self, volatility_changes: bool, stand_ins: Sequence[str]) -> list[str]:
        """The notes on `qarstats.forecasting.persistence`, and on too few episodes."""
        fit, notes = self._fit, list[str]()
        if volatility_changes:
            notes.append(
                "The volatility changes over time, which can lend a regressor a slope in "
                "the tails. The intervals allow for that, and so can be longer on one "
                "side. The standard error is that of the side facing zero."
            )
        if stand_ins:
            fact = (
                f"{fit.response} has a slow component that the model misses. A persistent "
                f"regressor can stand in for it, so the p-values of {', '.join(stand_ins)} "
                "may be too small."
            )
            notes.append(Note(fact, "More lags take up part of it."))
        if (thin := self._errors.df < FEW_DEGREES).any():
            where = _checks.list_quantiles(fit.quantiles[thin])
            fact = f"At {where}, the estimates rest on one or two episodes."
            notes.append(Note(fact, "Take a more central quantile, or fewer steps."))
        return notes

    def _table(self, alpha: float, notes: Sequence[str]) -> Table:
        """Each parameter's quantiles stand together, so that its tails can be compared."""
        tidy = self.to_frame(alpha)
        tidy = tidy[tidy["parameter"].isin(without_seasons(self._fit.names))]
        rows = [
            [
                shortened(str(name)) if j == 0 else "",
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
        if max(len(row[0]) for row in rows) > _LABEL_ROOM:
            header = ["quantile", *header[2:]]
            rows = [
                line
                for name, q, *cells in rows
                for line in ([name, *[""] * len(cells)], [f"  {q}", *cells])
                if line[0]
            ]
        return Table("Coefficients", header, rows, notes)
