"""The one type that every test returns."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from qarstats._typing import Floats
from qarstats.output.figures import outcome as outcome_plot
from qarstats.output.report import Printable, Report
from qarstats.output.tables.outcome import METHODS, outcome_report

LEVEL = 0.05
"""The level at which printed words call a null rejected."""


@dataclass(frozen=True, repr=False, eq=False)
class HypothesisTest(Printable):
    """A test's outcome. It prints as a table, in a terminal and in a notebook."""

    name: str
    """What was tested, and how."""
    statistic: Any
    """A Series by quantile for a test at each of several quantiles, else a float."""
    pvalue: Any
    """Shaped like the statistic. A simulated one is (1 + exceedances) / (1 + reps)."""
    critical_values: pd.DataFrame
    """The columns are 1%, 5% and 10%. A two-sided test has a row for each tail."""
    null_hypothesis: str
    alternative_hypothesis: str
    method: str
    """Where the null distribution comes from."""
    interpretation: str
    """What this result means at the 5% level, in one sentence."""
    specification: tuple[tuple[str, str], ...] = ()
    """The model and the sample, as labels and values."""
    notes: tuple[str, ...] = ()
    reps: int | None = None
    seed: int | None = None
    """Passed as ``rng``, it repeats the test."""
    adjusted_pvalue: Any = None
    """For `unit_root_test`: p-values that allow for looking at every quantile."""
    by_slope: pd.DataFrame | None = None
    """For `asymmetry_test`: the test of each lag's slope."""
    process: pd.Series | None = None
    """For a test over a grid: the statistic at each quantile."""
    omitted: tuple[float, ...] = ()
    """The quantiles that were left out because the density is undefined there."""
    rho_squared: float | None = None
    """For `ols_test`: Hansen's ρ², which is 1 without covariates."""
    df: int | None = None
    """For a chi-squared test: the degrees of freedom."""
    series: str = ""
    """The name of the series."""
    break_date: Hashable | None = None
    """For `stability_test`: the likeliest first date of a new persistence."""
    by_quantile: pd.DataFrame | None = None
    """For `stability_test`: each quantile's own test, and its persistence on each side."""
    skewness: float | None = None
    """For `test_normality`: that of the least-squares residuals."""
    kurtosis: float | None = None
    """For `test_normality`; 3 under the normal law."""
    _envelope: tuple[float, ...] = field(default=(), kw_only=True)
    """The signs of the critical value that the process is compared with."""

    def to_frame(self) -> pd.DataFrame:
        """The test's numbers at full precision.

        Returns
        -------
        DataFrame
            The ``statistic``, the ``pvalue``, any ``adjusted_pvalue`` and the critical
            values, in one row, or in a row for each quantile.
        """
        critical = self.critical_values
        if isinstance(critical.index, pd.MultiIndex):
            tails = [
                critical.xs(tail, level=-1).add_prefix(f"{tail} ")
                for tail in ("lower", "upper")
            ]
            critical = pd.concat(tails, axis=1)
        columns = {"statistic": self.statistic, "pvalue": self.pvalue}
        if self.adjusted_pvalue is not None:
            columns["adjusted_pvalue"] = self.adjusted_pvalue
        return pd.concat([pd.DataFrame(columns, critical.index), critical], axis=1)

    def summary(self) -> Report:
        """The hypotheses, the numbers, and what this result means.

        Returns
        -------
        Summary
            With ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        draws = f" ({self.reps} replicates, seed {self.seed})" if self.reps else ""
        facts = [
            *self.specification,
            ("Null", self.null_hypothesis),
            ("Alternative", self.alternative_hypothesis),
            ("p-values", METHODS[self.method] + draws),
        ]
        notes = [f"{self._decision()} {self.interpretation}".strip(), *self.notes]
        parts = {"Each slope alone": self.by_slope, "By quantile": self.by_quantile}
        details = {title: part for title, part in parts.items() if part is not None}
        return outcome_report(self.name, facts, self.to_frame(), details, notes)

    def _decision(self) -> str:
        adjusted = np.size(self.adjusted_pvalue) > 1
        pvalues = np.atleast_1d(self.adjusted_pvalue if adjusted else self.pvalue)
        if len(pvalues) == 1 or np.isnan(pvalues).all():
            return decision(pvalues[0], "The null hypothesis")
        count = int((pvalues <= LEVEL).sum())
        allowing = ", allowing for looking at all of them" if adjusted else ""
        verdict = f"rejected at {count}" if count else "not rejected at any"
        return (
            f"At the 5% level the null hypothesis is {verdict} of the {len(pvalues)} "
            f"quantiles{allowing}."
        )

    def plot(self, ax: Any = None) -> Any:
        """Draw the statistic against its critical values.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        Figure
        """
        about = f"{self.series}, " if self.series else ""
        title = f"{self.name}\n({about}{self.method} critical values)"
        frame, signs = self.to_frame(), self._envelope
        is_curve = self.process is not None and len(self.process) > 1
        process = self.process if is_curve else None
        return outcome_plot.outcome(frame, process, signs, title, ax)


def decision(pvalue: float, null: str) -> str:
    """Whether the ``null`` is rejected, as a sentence; nothing without a p-value."""
    if np.isnan(pvalue):
        return ""
    return f"{null} is {'rejected' if pvalue <= LEVEL else 'not rejected'} at the 5% level."


def critical_frame(values: Floats, index: pd.Index) -> pd.DataFrame:
    """Label critical values of the shape (statistics, tails, levels)."""
    if values.shape[1] == 2:
        pairs = [(label, tail) for label in index for tail in ("lower", "upper")]
        index = pd.MultiIndex.from_tuples(pairs, names=[index.name, "tail"])
    return pd.DataFrame(np.reshape(values, (-1, 3)), index, ["1%", "5%", "10%"])
