"""The one type that every test returns, and the way to it from a verdict."""

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._notes import bearing_on
from qarstats._typing import Floats, Method
from qarstats._warnings import warn
from qarstats.bootstrap import runner
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.runner import Description, Test, Verdict
from qarstats.core.estimates import undefined_density
from qarstats.core.fit import Fit
from qarstats.output.canvas import LINE, POINTS, finish, labelled_axes, time_series_axis
from qarstats.output.layout import STARS, Table
from qarstats.output.report import Printable, Report, fixed, pvalue, starred

# The printed form of a test.


METHODS = {
    "bootstrap": "bootstrap that keeps the volatility path",
    "iid-bootstrap": "iid bootstrap, which assumes constant volatility",
    "block-bootstrap": "Hotelling's law, with the covariance of a block bootstrap",
    "moments": "resampled moments, which assume constant volatility",
    "asymptotic": "asymptotic distribution",
    "simulation": "simulated under the null",
}
_TAIL = re.compile(r"(lower|upper) (\d+%)")
"""A two-sided test's critical values are grouped by tail."""


def pvalue_columns(frame: pd.DataFrame) -> dict[str, list[str]]:
    """The p-values by heading. If several are adjusted, those alone get the stars."""
    if len(frame) == 1 or "adjusted_pvalue" not in frame:
        return {"p-value   ": [starred(pvalue(p), p) for p in frame["pvalue"]]}
    return {
        "p-value": [pvalue(p) for p in frame["pvalue"]],
        "adjusted p   ": [starred(pvalue(p), p) for p in frame["adjusted_pvalue"]],
    }


def _cell(value: object) -> str:
    """A number, or a date."""
    if isinstance(value, float):
        return fixed(value)
    return str(value).removesuffix(" 00:00:00")


def outcome_table(title: str, frame: pd.DataFrame, notes: Sequence[str] = ()) -> Table:
    """Numbers, p-values and dates, with a row for each statistic."""
    labels = [f"{v:g}" if isinstance(v, float) else str(v) for v in frame.index]
    columns = {str(frame.index.name): labels}
    for name, values in frame.items():
        if name == "pvalue":
            columns |= pvalue_columns(frame)
        elif name != "adjusted_pvalue":
            cells = [_cell(value) for value in values]
            columns[str(name).replace("_", " ")] = cells
    rows = list(zip(*columns.values(), strict=True))
    tails = [_TAIL.fullmatch(name) for name in columns]
    if not any(tails):
        return Table(title, list(columns), rows, notes)
    header = [
        tail[2] if tail else name.strip()
        for name, tail in zip(columns, tails, strict=True)
    ]
    return Table(
        title, header, rows, notes, [tail[1] if tail else "" for tail in tails]
    )


def outcome_report(
    title: str,
    facts: Sequence[tuple[str, str]],
    frame: pd.DataFrame,
    details: Mapping[str, pd.DataFrame],
    notes: Sequence[str],
) -> Report:
    """The hypotheses, the numbers, any ``details`` by title, and what they mean."""
    frames = {"Test and critical values": frame, **details}
    tables = [outcome_table(name, each) for name, each in frames.items()]
    return Report(title, facts, tables, [*notes, STARS])


# The figure of a test: its statistic against its critical values.


_LEVEL_STYLES = {"1%": ":", "5%": "--", "10%": "-."}


def draw_outcome(
    frame: pd.DataFrame,
    process: pd.Series | None,
    signs: tuple[float, ...],
    title: str,
    ax: Any,
) -> Any:
    """A ``process`` is drawn against the critical values times each of the ``signs``."""
    frame = frame.sort_index()
    critical = {
        level: frame.filter(regex=f"(^| ){level}$").to_numpy()
        for level in _LEVEL_STYLES
    }
    if process is not None and signs:
        ax = labelled_axes(ax, "Quantile", _capitalised(str(process.name)))
        x, values = process.index.to_numpy(), process.to_numpy()
        if process.index.name != "quantile":
            x = time_series_axis(ax, process.index)
        critical = {
            level: np.tile(value * signs, (len(x), 1))
            for level, value in critical.items()
        }
    elif len(frame) > 1:
        ax = labelled_axes(ax, "Quantile", "Statistic")
        x, values = frame.index.to_numpy(), frame["statistic"].to_numpy()
    else:
        ax = labelled_axes(ax, "", "Statistic")
        label = frame.index[0]
        ax.set_xticks(
            [0.0], [label if isinstance(label, str) else f"Quantile {label:g}"]
        )
        ax.set_xlim(-0.7, 0.7)
        x = np.array([-0.6, 0.0, 0.6])
        values = np.array([np.nan, frame["statistic"].iloc[0], np.nan])
        critical = {level: np.tile(value, (3, 1)) for level, value in critical.items()}
    ax.plot(x, values, label="Statistic", **(POINTS if len(x) < 30 else LINE))
    for level, style in _LEVEL_STYLES.items():
        lines = ax.plot(x, critical[level], style, color="0.4", linewidth=1.0)
        lines[0].set_label(f"{level} critical value")
    return finish(ax, title)


def _capitalised(label: str) -> str:
    """A word gets a capital; a symbol, as in "t ratio", does not."""
    return label if label[1:2] == " " else label[:1].upper() + label[1:]


# The one type that every test returns.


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
        return draw_outcome(frame, process, signs, title, ax)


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


# What all tests share: the way from a verdict to a labelled outcome.


def perform(
    fit: Fit, test: Test, method: Method, resampling: Resampling, **fields: Any
) -> HypothesisTest:
    """Run one test, and label its verdict."""
    (verdict,) = runner.run(fit.design, [test], method, resampling)
    return outcome(fit, verdict, test.describe(fit.design), method, **fields)


def warn_of_omitted(omitted: Floats) -> list[str]:
    """Warn of the quantiles that a test over a grid skips; return the note, if any."""
    if not len(omitted):
        return []
    note = undefined_density(omitted, "The test leaves these quantiles out.")
    warn(note)
    return [note]


def warn_of_regressors(fit: Fit) -> list[str]:
    """Warn of regressors that p-values and intervals do not suit; return the notes."""
    notes = fit.specification.caveats if fit.has_data else []
    for note in notes:
        warn(note)
    return notes


def over_grid(values: Floats, grid: Floats, name: str) -> pd.Series:
    """An outcome's ``process``."""
    return pd.Series(values, pd.Index(grid, name="quantile"), name=name)


def conclusion(
    description: Description, verdict: Verdict, quantiles: Floats
) -> tuple[str, tuple[str, ...]]:
    """What this verdict means, and the notes that bear on it.

    A test at each of the ``quantiles`` is judged by its adjusted p-values, if it has any.
    """
    pvalues = verdict.pvalue if verdict.adjusted is None else verdict.adjusted
    if description.label is not None:
        pvalues = pvalues[:1]
    rejects = pvalues <= LEVEL
    if np.isnan(pvalues).all():
        meaning = "The statistic is undefined, so there is no verdict."
    elif not rejects.any():
        meaning = description.if_not_rejected
    elif description.label is None:
        where = _checks.list_quantiles(quantiles[rejects])
        meaning = description.if_rejected.replace("{where}", where)
    else:
        meaning = description.if_rejected
    return meaning, bearing_on(description.notes, bool(rejects.any()))


def outcome(
    fit: Fit,
    verdict: Verdict,
    description: Description,
    method: str,
    omitted: Floats | Sequence[float] = (),
    refits: bool = True,
    of_residuals: bool = False,
    **fields: Any,
) -> HypothesisTest:
    """A test at each fitted quantile, or a single one if its description has a label.

    A test ``of_residuals``, or of forecast errors, assumes nothing about the regressors.
    """
    omitted, resampling = np.asarray(omitted, float), verdict.resampling
    meaning, caveats = conclusion(description, verdict, fit.quantiles)
    notes = [*warn_of_omitted(omitted), *fit.influence, *caveats]
    if description.label is None:
        index = fit.quantile_index
        statistic = fit.series(verdict.statistic, "statistic")
        pvalue = fit.series(verdict.pvalue, "pvalue")
        if verdict.adjusted is not None:
            fields["adjusted_pvalue"] = fit.series(verdict.adjusted, "adjusted_pvalue")
        if (undefined := np.isnan(verdict.pvalue)).any():
            where = fit.quantiles[undefined]
            notes.append(undefined_density(where, "There is no test there."))
    else:
        index = pd.Index([description.label], name="test")
        statistic, pvalue = float(verdict.statistic[0]), float(verdict.pvalue[0])
    if not of_residuals:
        notes += warn_of_regressors(fit)
    if resampling and verdict.lost:
        notes.append(
            f"The statistic was undefined in up to {verdict.lost} of "
            f"{resampling.reps} replicates, which do not count."
        )
        if 2 * verdict.lost > resampling.reps and fit.design.names("response"):
            warn(
                f"{notes[-1]} The extra columns are not finite or not distinct in them."
            )
    if not fit.is_own:
        notes.append(
            "The test estimates the model anew on these data."
            if refits
            else "The test uses the estimates from the earlier data."
        )
    return HypothesisTest(
        name=description.name,
        statistic=statistic,
        pvalue=pvalue,
        critical_values=critical_frame(verdict.critical[: len(index)], index),
        null_hypothesis=description.null_hypothesis,
        alternative_hypothesis=description.alternative_hypothesis,
        method=method,
        interpretation=meaning,
        specification=tuple(fit.facts()),
        notes=tuple(notes),
        reps=resampling.reps if resampling else None,
        seed=resampling.seed if resampling else None,
        series=fit.response,
        omitted=tuple(omitted.tolist()),
        **fields,
    )
