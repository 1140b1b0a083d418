"""The summary and the figure of an error-correction model. Both lead with the verdict."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from qarstats import _checks
from qarstats._notes import Note
from qarstats._typing import Bools, Floats, Seed
from qarstats.bootstrap.engine import Resampling
from qarstats.cointegration.diagnostics import STATIONARY
from qarstats.cointegration.slopes import REPS, limits, regressors, slopes
from qarstats.core.fit import Fit
from qarstats.core.outcome import LEVEL, decision, outcome_table, pvalue_columns
from qarstats.output import report
from qarstats.output.canvas import (
    REFERENCE,
    curve,
    legend_below,
    new_figure,
    panels,
    plain,
)
from qarstats.output.layout import STARS, Table
from qarstats.output.report import fixed, number, pvalue
from qarstats.regression.volatility import volatility_changes
from qarstats.unit_root.adaptive import AdaptiveTest
from qarstats.unit_root.quantile import QuantileTest
from qarstats.unit_root.report import SEED, RootTests, shown_tests

# The tables in the summary of an error-correction model.


def _interval(lower: float, upper: float) -> str:
    return "unbounded" if np.isinf(lower) else f"[{number(lower)}, {number(upper)}]"


def _slopes_table(
    quantiles: Floats,
    names: Sequence[str],
    estimates: Floats,
    limits: Floats | None,
    adjusts: Bools,
    alpha: float,
) -> Table:
    """``estimates`` has the axes (quantile, regressor), and ``limits`` the two ends too."""
    columns, header, groups = [[f"{q:g}" for q in quantiles]], ["quantile"], [""]
    for j, name in enumerate(names):
        values = zip(estimates[:, j], adjusts, strict=True)
        own = {"slope": [number(value) if has else "none" for value, has in values]}
        if limits is not None:
            cells = [_interval(*ends) for ends in limits[:, j]]
            own[f"{100 * (1 - alpha):g}% interval"] = cells
        columns += own.values()
        header += own
        groups += [name] * len(own)
    notes = []
    if not adjusts.all():
        notes.append("Where the adjustment is not negative, there is no long run.")
    if limits is not None and np.isinf(limits[adjusts]).any():
        notes.append(
            "Where the series may not adjust, the data set no limit to the slope, and its "
            "estimate means little."
        )
    rows = list(zip(*columns, strict=True))
    return Table("Long-run slopes", header, rows, notes, groups)


def _adjustment_table(
    quantiles: Floats, speeds: Floats, errors: Floats, pseudo_r2: Floats
) -> Table:
    rows = [
        [f"{q:g}", fixed(speed, 4), fixed(error, 4), fixed(r2)]
        for q, speed, error, r2 in zip(
            quantiles, speeds, errors, pseudo_r2, strict=True
        )
    ]
    note = (
        "The adjustment is the slope of a quantile of the next change in the gap to the "
        "long-run value: at -0.1, a tenth of the gap closes."
    )
    header = ["quantile", "adjustment", "std err", "pseudo R2"]
    return Table("Speed of adjustment", header, rows, [note])


def with_tests(table: Table, tests: pd.DataFrame, reps: int, seed: int) -> Table:
    """The table of the `adjustment`, with the test that each is 0."""
    columns = pvalue_columns(tests)
    rows = [
        [*row, *cells]
        for row, *cells in zip(table.rows, *columns.values(), strict=True)
    ]
    source = f"The p-values are bootstrapped ({reps} replicates, seed {seed})"
    if len(rows) > 1:
        source += "; the adjusted ones allow for looking at every quantile"
    calls = f"They are those of cointegration_test and unit_root_test(reps={reps}, rng={seed})."
    return replace(
        table,
        title=f"{table.title}, and the test of none at each quantile",
        header=[*table.header, *columns],
        rows=rows,
        notes=[*table.notes, Note(f"{source}.", calls), STARS],
    )


# The figure of an error-correction model.


def _slope(ax: Any, q: Floats, values: Floats, limits: Floats, band: str) -> None:
    """An unbounded band fills the panel, whose scale its wild estimate does not set."""
    bounded = np.isfinite(limits[:, 0])
    seen = limits[bounded] if bounded.any() else np.nan_to_num(values)
    near = np.abs(values - np.median(seen)) < 2 * np.ptp(seen)
    seen = np.append(seen, values[near])
    margin = (np.ptp(seen) or np.abs(seen).max() or 1.0) / 6
    low, high = seen.min() - margin, seen.max() + margin
    curve(ax, q, values, np.clip(limits.T, low, high), band)
    ax.set_ylim(low, high)


def _draw(
    title: str,
    q: Floats,
    names: Sequence[str],
    slopes: tuple[Floats, Floats],
    adjustment: tuple[Floats, Floats],
    band: str,
    fig: Any,
) -> Any:
    """A panel for each regressor's slope, and one for the speed of adjustment.

    Each comes as estimates and limits, with the quantile first and the two ends last.
    """
    titles = [f"Long-run slope of {name}" for name in names]
    if len(names) <= 2:  # one row, which the title and the legend would squeeze
        fig = new_figure(fig, (3.4 * len(names) + 3.4, 3.7))
    fig, axes = panels(fig, [*titles, "Speed of adjustment"])
    for j, ax in enumerate(axes[:-1]):
        _slope(ax, q, slopes[0][:, j], slopes[1][:, j], band)
    curve(axes[-1], q, adjustment[0], adjustment[1].T, band)
    axes[-1].axhline(0.0, label="No adjustment", **REFERENCE)
    fig.suptitle(plain(title), fontsize="medium")
    return legend_below(fig, axes[-1])


# The summary and the figure of an error-correction model. Both lead with the verdict.


_CALL = "Call cointegration_test(), unit_root_test() or long_run_conf_int()."


def _tests(fit: Fit) -> RootTests | str:
    tests = AdaptiveTest(hypothesis=fit.hypothesis), QuantileTest.of(fit)
    return shown_tests(fit, tests, "test of cointegration", _CALL)


def _adjustment_errors(fit: Fit) -> Floats:
    """Those of the slope of y[t-1], unless further lags of y share in the adjustment."""
    if fit.estimates.source is None:
        own = fit.names.index(f"{fit.response}.L1")
        is_whole = np.isclose(fit.estimates.params[:, own], fit.persistence)
        return np.where(is_whole, fit.standard_errors[:, own], np.nan)
    weights = np.linalg.inv(fit.estimates.source.parameters.matrix)[-1]
    norms = np.linalg.norm(weights @ fit.estimates.cov_factors, axis=1)
    return np.sqrt(fit.quantiles * (1.0 - fit.quantiles)) * norms


def _volatility_note(fit: Fit) -> Note | None:
    source = fit.estimates.source
    if source is None or (fit.quantiles == 0.5).all():
        return None
    if not volatility_changes(source.design.observed.resid[0]):
        return None
    return Note(
        "The volatility changes. Away from the median, a slope also picks up any "
        "turbulence that only coincides with the regressor's level.",
        "Compare them by long_run_equality_test().",
    )


def long_run_tables(fit: Fit, alpha: float) -> tuple[list[Table], list[str]]:
    """The tables that lead the summary, and the caveats for its coefficients."""
    tests = _tests(fit)
    speeds, errors = fit.estimates.coefficients[:, -1], _adjustment_errors(fit)
    adjustment = _adjustment_table(fit.quantiles, speeds, errors, fit.pseudo_r2)

    def long_run(ends: Floats | None) -> Table:
        names, estimates = regressors(fit), slopes(fit)
        table = _slopes_table(fit.quantiles, names, estimates, ends, speeds < 0, alpha)
        return report.warned(table, _volatility_note(fit))

    caveats = [f"The slope of {fit.response}.L1 is 1 plus the adjustment."]
    if isinstance(tests, RootTests):
        one, each = tests.adaptive, tests.by_quantile
        meaning = f"{decision(one.pvalue, 'The null of no cointegration')} {one.interpretation}"
        own = [note for note in each.notes if note not in one.notes]
        adjustment = with_tests(adjustment, each.to_frame(), tests.reps, SEED)
        shown = [
            outcome_table(
                "Test of cointegration", one.to_frame(), [meaning.strip(), *one.notes]
            ),
            long_run(limits(fit, alpha, Resampling(REPS, SEED, progress=False))),
            report.warned(adjustment, *own),
        ]
    else:
        shown = [report.warned(long_run(None), tests), adjustment]
    if not (isinstance(tests, RootTests) and tests.adaptive.pvalue <= LEVEL):
        caveats.append(
            "The standard errors of the levels' slopes assume cointegration."
        )
    return shown, caveats


def plot_long_run(
    fit: Fit,
    fig: Any = None,
    *,
    alpha: float = 0.05,
    reps: int = REPS,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Any:
    """Draw the long-run slopes and the speed of adjustment against the quantile.

    The title has the verdict of `summary`. The slopes' bands are those of
    `long_run_conf_int`, and fill the panel where they are unbounded. The adjustment's is
    a normal band, which assumes cointegration.

    Parameters
    ----------
    fig : Figure, optional
        Where to draw; by default on a new one.
    alpha : float
        One less the bands' coverage at each quantile.
    reps : int
        The number of replicates behind the slopes' critical values.
    rng : int or Generator, optional
        By default the replicates are the same at every call.
    n_jobs : int, optional
        The number of threads; by default all cores, when the work is worth it.
    progress : bool, optional
        By default, long work shows a bar on a terminal or in a notebook.

    Returns
    -------
    Figure
    """
    alpha = _checks.number("alpha", alpha, 0, 1)
    resampling = Resampling.checked(
        reps, SEED if rng is None else rng, n_jobs, progress
    )
    ends, speeds = limits(fit, alpha, resampling), fit.estimates.coefficients[:, -1]
    margins = np.outer(ndtri(1.0 - alpha / 2.0) * _adjustment_errors(fit), [-1.0, 1.0])
    return _draw(
        f"The long run of {fit.response}{_verdict(fit)}",
        fit.quantiles,
        regressors(fit),
        (slopes(fit), ends),
        (speeds, speeds[:, None] + margins),
        f"{100 * (1 - alpha):g}% pointwise band",
        fig,
    )


def _verdict(fit: Fit) -> str:
    """The second line of a figure's title, if the summary has a test."""
    tests = _tests(fit)
    if not isinstance(tests, RootTests) or np.isnan(tests.adaptive.pvalue):
        return ""
    value = tests.adaptive.pvalue
    if value > LEVEL:
        found = "No evidence of cointegration"
    elif STATIONARY in tests.adaptive.notes:
        found = "Stationary by itself"
    else:
        found = "Cointegrated"
    return f"\n{found} (p-value {pvalue(value)})"
