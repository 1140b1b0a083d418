"""Unit-root tests for many series in one call."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import partial
from textwrap import shorten
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._notes import Note
from qarstats._typing import (
    Alternative,
    Bandwidth,
    CovType,
    Data,
    Floats,
    Kernel,
    Method,
    Quantiles,
    Seed,
    Statistic,
)
from qarstats._warnings import warn
from qarstats.bootstrap.engine import Resampling
from qarstats.models.base import QARModel
from qarstats.models.quantile_ar import QuantileAR
from qarstats.output.report import Printable, Report
from qarstats.panel import report, series
from qarstats.panel.report import About, Dates, detail, overview
from qarstats.panel.rows import BOUNDS, RESPONSE, Plan, Rows
from qarstats.panel.series import (
    Adjustment,
    Attempt,
    Recipe,
    add_adjusted,
    ample_reps,
    attempt,
    remarks,
    reps_needed,
    troubles,
)
from qarstats.unit_root.asymptotics import KERNEL

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONGEST = 244
"""The most characters that Stata's default format holds in a cell."""


def _short(text: object) -> str:
    return shorten(text, _LONGEST, placeholder=" ...") if isinstance(text, str) else ""


def _plain_frame(frame: pd.DataFrame, dates: Mapping[Hashable, Dates]) -> pd.DataFrame:
    """Stata and JSON have no infinity, so that becomes a missing value."""
    own = [dates.get(name) for name in frame["series"]]
    written = {
        "series": [str(name) for name in frame["series"]],
        "break_dates": [", ".join(each.breaks) if each else "" for each in own],
        "start": [each.start if each else "" for each in own],
        "end": [each.end if each else "" for each in own],
        "note": list(map(_short, frame["note"])),
        "error": list(map(_short, frame["error"])),
    }
    numbers = frame.drop(columns=list(written), errors="ignore").astype(float)
    return numbers.replace([-np.inf, np.inf], np.nan).assign(**written)[frame.columns]


_COLUMNS = [
    *("series", "quantile", "persistence", "half_life", *BOUNDS),
    *("statistic", "pvalue", "quantile_adjusted_pvalue"),
    *(
        f"{test}_{part}"
        for test in ("ks", "cm", "ols", "adaptive")
        for part in ("statistic", "pvalue")
    ),
    *("lags", "frequency", "break_dates", "nobs", "start", "end"),
    *("seed", "note", "error"),
    *RESPONSE,
]
_WHERE_THEY_APPLY = (*BOUNDS, "frequency", "break_dates")


@dataclass(frozen=True, repr=False, eq=False)
class UnitRootTable(Printable):
    """What `unit_root_table` returns. It prints with a row for each series."""

    seed: int
    """Passed as ``rng``, it repeats the table."""
    adjust: Adjustment
    _frame: pd.DataFrame = field(kw_only=True)
    _about: About = field(kw_only=True)

    def to_frame(self, *, plain: bool = False) -> pd.DataFrame:
        """The table's numbers at full precision.

        Parameters
        ----------
        plain : bool
            Whether to give only numbers and text, so that CSV, Stata, Parquet and JSON
            take the frame. Dates are then written as the table prints them, notes are
            cut to Stata's 244 characters, and an infinite half-life or bound is a
            missing value, since Stata and JSON have no infinity.

        Returns
        -------
        DataFrame
            A row for each ``series`` and ``quantile``. It has the ``persistence``, the
            ``statistic``, the ``pvalue`` and the ``quantile_adjusted_pvalue``, which
            allows for scanning the series' quantiles. ``half_life`` is the papers'
            convention, log ½ / log persistence, and not that of a shock. Intervals add
            ``lower``, ``upper``, ``half_life_lower`` and ``half_life_upper``.

            Each row repeats its series' ``response_half_life``, that of
            `~QARResults.impulse_response` in periods, with its ``_lower`` and ``_upper``
            bounds; the ``adaptive_``, ``ols_``, ``ks_`` and ``cm_``
            statistics and p-values, ``lags``, ``frequency`` and ``break_dates`` where
            they apply, ``nobs``, ``start``, ``end``, ``seed``, warnings and caveats
            (``note``) and the reason why it has no test (``error``).

            With ``adjust``, each test has an ``adjusted_pvalue`` across the series, and
            ``fully_adjusted_pvalue`` allows for both the quantiles and the series.
        """
        if _checks.flag("plain", plain):
            return _plain_frame(self._frame, self._about.dates)
        return self._frame.copy()

    def summary(
        self, *, by_quantile: bool = False, q: Quantiles | None = None
    ) -> Report:
        """The printed form of the table.

        Parameters
        ----------
        by_quantile : bool
            Whether to give each series' test at every quantile, and all p-values, in
            place of one row a series.
        q : float or sequence of float, optional
            The fitted quantiles to show. By default one row shows those nearest to 0.1,
            0.5 and 0.9, and the detail shows all.

        Returns
        -------
        Summary
            With ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        fitted = self._frame["quantile"].unique()
        if _checks.flag("by_quantile", by_quantile):
            return detail(self._at(fitted if q is None else q), self._about)
        return overview(self._at(_few(fitted) if q is None else q), self._about)

    def _at(self, q: Quantiles) -> pd.DataFrame:
        wanted, fitted = _checks.quantiles("q", q), self._frame["quantile"]
        if absent := np.setdiff1d(wanted, fitted).tolist():
            raise ValueError(
                f"q must be among the fitted quantiles, which are "
                f"{_checks.list_quantiles(fitted.unique())}; got {absent[0]:g}."
            )
        return self._frame[fitted.isin(wanted)]

    def plot(self, fig: "Figure | None" = None) -> "Figure":
        """Draw each series' persistence in a panel of its own.

        Filled marks reject a unit root at 5%, by the p-values that allow for scanning
        the quantiles. Intervals, if the table has them, are grey bands.

        Parameters
        ----------
        fig : Figure, optional
            Where to draw; by default on a new one.

        Returns
        -------
        Figure
        """
        return report.small_multiples(self._frame, self._about, fig)


def _few(fitted: Floats) -> Floats:
    """Up to three quantiles: those nearest to 0.5, 0.1 and 0.9."""
    left, chosen = sorted(fitted), []
    for target in (0.5, 0.1, 0.9)[: len(left)]:
        chosen.append(left.pop(int(np.abs(np.subtract(left, target)).argmin())))
    return np.sort(chosen)


def unit_root_table(
    data: Data,
    *,
    model: type[QARModel] = QuantileAR,
    q: Quantiles = _checks.DECILES,
    by: Hashable = None,
    value: Hashable = None,
    time: Hashable = None,
    exog: Data = None,
    statistic: Statistic = "t",
    alternative: Alternative | None = None,
    method: Method = "bootstrap",
    quantiles: Quantiles | None = None,
    adjust: Adjustment = None,
    intervals: bool = False,
    alpha: float = 0.05,
    bandwidth: Bandwidth = "bofinger",
    cov_type: CovType = "robust",
    kernel: Kernel = KERNEL,
    reps: int = 1999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> UnitRootTable:
    """Fit and test each of many series, which may start and end at different dates.

    A series that cannot be tested gets a row with the reason. Each series' numbers
    depend on ``rng`` and its own name alone.

    Parameters
    ----------
    data : DataFrame
        A column a series, or, with ``by``, the series stacked.
    model : class
        One of the four models, or a subclass.
    q : float or sequence of float
        The quantiles to fit and to test at.
    by : label, optional
        The column or index level that names the series in long data.
    value, time : label, optional
        The columns of the values and of the dates, where they are not evident.
    exog : array_like, dict or list of labels, optional
        Other series for the model: the same for all, a dict by series, or columns of
        ``data``.
    statistic : {"t", "coef"}
        The t ratio, or n times the root less 1, for all tests but the adaptive one.
    alternative : {"less", "greater", "two-sided"}, optional
        For all tests but the adaptive one, which is always against a root below 1. By
        default each has its own: two-sided for KS and CM, else less.
    method : {"bootstrap", "iid-bootstrap", "moments", "asymptotic"}
        Where the p-values come from. Only the default allows for changing volatility.
        The adaptive test is bootstrapped under the last two as well.
    quantiles : sequence of float, optional
        The grid of the KS and CM tests; by default 0.10, 0.11, ..., 0.90.
    adjust : {None, "holm", "fdr_bh"}
        Adjust each test's p-values across the series, by Holm's method or for the
        false-discovery rate.
    intervals : bool
        Whether to add `~QARResults.el_confint`'s intervals for the persistence, to the
        table and to its figure.
    alpha : float
        One less the coverage of those intervals, and of the half-life's.
    bandwidth : {"bofinger", "hall-sheather"}, or a pair of such a rule and a factor
        The width over which the density in a t ratio is estimated.
    cov_type : {"robust", "iid", "kernel"}
        The covariance of each fit. No test in the table depends on it.
    kernel : {"quadratic-spectral", "bartlett", None}
        The window of the long-run correlations, for ``"moments"`` and ``"asymptotic"``.
    reps : int
        The number of replicates for each series.
    rng : int or Generator, optional
        The seed. Without one a new seed is drawn, which the table prints.
    n_jobs : int, optional
        How many series to test at once. It does not change the numbers.
    progress : bool, optional
        Show a progress bar. By default one appears after two seconds, in a terminal or
        a notebook.
    **options
        The model's options, such as ``lags``, ``trend`` and ``terms``.

    Returns
    -------
    UnitRootTable
        It prints with a row for each series, and has ``summary``, ``to_frame`` and
        ``plot``.

    References
    ----------
    Koenker, R. and Xiao, Z. (2004). Unit root quantile autoregression inference.
    *Journal of the American Statistical Association* 99, 775-787.

    Examples
    --------
    >>> from qarstats import datasets
    >>> prices = np.log(datasets.load_price_levels())
    >>> rates = prices[["France", "Japan"]].sub(prices["Canada"], axis="index")
    >>> unit_root_table(rates, q=0.5, reps=99, rng=0).to_frame()["series"].tolist()
    ['France', 'Japan']
    """
    recipe = Recipe.checked(model, options, q, bandwidth, cov_type)
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    alpha = _checks.number("alpha", alpha, 0, 1)
    plan = Plan(
        recipe,
        _checks.option("statistic", statistic, Statistic),
        alternative and _checks.option("alternative", alternative, Alternative),
        _checks.option("method", method, Method),
        _checks.grid(quantiles, 10),
        _checks.option("kernel", kernel, Kernel),
        alpha,
        _checks.flag("intervals", intervals),
        resampling,
    )
    _checks.option("adjust", adjust, Adjustment)
    tasks = recipe.split(data, by, value, time, exog)

    attempts = {}
    with resampling.bar(len(tasks), "series") as bar:
        done = resampling.map(partial(attempt, plan.rows), tasks)
        for (name, _, _), outcome in zip(tasks, done, strict=True):
            attempts[name] = outcome
            bar.update()
    frame = _frame(attempts, recipe.quantiles)
    if adjust:
        add_adjusted(frame, adjust)
    about = _about(plan, adjust, attempts)
    messages = troubles(attempts, "the column {field!r}")
    if adjust:
        messages += about.too_few
    if messages:
        warn(" ".join(messages))
    return UnitRootTable(resampling.seed, adjust, _frame=frame, _about=about)


def _frame(attempts: Mapping[Hashable, Attempt[Rows]], fitted: Floats) -> pd.DataFrame:
    records = []
    for name, each in attempts.items():
        for g, tau in enumerate(fitted):
            record = {"series": name, "quantile": tau}
            record |= {"note": each.note, "error": each.error or np.nan}
            if rows := each.found:
                record |= {key: values[g] for key, values in rows.by_quantile.items()}
                record |= rows.overall
                notes = filter(None, [each.note, *rows.caveats])
                record["note"] = " ".join(notes) or None
            records.append(record)
    given = {key for record in records for key in record}
    columns = [c for c in _COLUMNS if c in given or c not in _WHERE_THEY_APPLY]
    counts = dict.fromkeys(["lags", "nobs", "seed"], "Int64")
    return pd.DataFrame(records, columns=columns).astype(counts)


def _about(
    plan: Plan, adjust: Adjustment, attempts: Mapping[Hashable, Attempt[Rows]]
) -> About:
    tested = {name: each.found for name, each in attempts.items() if each.found}
    names = {rows.least_squares for rows in tested.values()}
    family = len(tested) if adjust else 1
    family *= 2 if plan.alternative == "two-sided" else 1
    scanned = family * len(plan.recipe.quantiles)
    reps, too_few, coarse = plan.resampling.reps, [], []
    if reps < reps_needed(family):
        alone = f"one rejection among {len(tested)} series" if adjust else "a test"
        too_few.append(
            Note(
                f"With {reps} replicates, the {'adjusted ' if adjust else ''}p-value of "
                f"{alone} cannot fall below {min(family / (reps + 1), 1):.3f}, so it "
                "cannot reach 5%.",
                f"reps={reps} is too few; use reps={ample_reps(family)} or more.",
            )
        )
    elif reps < reps_needed(scanned) and plan.method != "asymptotic":
        coarse.append(
            Note(
                f"With {reps} replicates, a rejection at a single quantile may not reach "
                "5% once it is adjusted.",
                f"reps={reps_needed(scanned)} would allow it.",
            )
        )
    return About(
        facts=series.merged({name: rows.facts for name, rows in tested.items()})
        or [("Model", plan.recipe.model.__name__)],
        dates={name: rows.dates for name, rows in tested.items()},
        least_squares=names.pop() if len(names) == 1 else ("LS", "least-squares"),
        statistic=plan.statistic,
        alternative=plan.alternative,
        method=plan.method,
        reps=reps,
        seed=plan.resampling.seed,
        adjust=adjust,
        alpha=plan.alpha,
        remarks=remarks(
            attempts, {name: rows.caveats for name, rows in tested.items()}
        ),
        too_few=too_few,
        coarse=coarse,
    )
