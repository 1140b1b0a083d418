"""Unit-root tests for many series in one call."""

import hashlib
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from statsmodels.stats.multitest import multipletests

from qarstats import _checks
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
from qarstats._warnings import held_warnings, warn
from qarstats.data import panel
from qarstats.inference import runner
from qarstats.inference.asymptotics import KERNEL
from qarstats.inference.engine import Resampling
from qarstats.inference.least_squares import LeastSquaresTest
from qarstats.inference.unit_root import GridTest, QuantileTest, RootProcess
from qarstats.models.base import QARModel
from qarstats.models.quantile_ar import QuantileAR
from qarstats.output import table_plot
from qarstats.output.report import Printable, Report
from qarstats.output.table import table_report
from qarstats.results.estimates import bandwidth_rule
from qarstats.results.fit import Fit
from qarstats.results.results import fit_of
from qarstats.results.testing import warn_of_omitted

Adjustment = Literal["holm", "fdr_bh", None]

_TESTS = ("", "ks_", "cm_", "ols_")
_COLUMNS = [
    *("series", "quantile", "persistence", "half_life"),
    *(test + part for test in _TESTS for part in ("statistic", "pvalue")),
    *("lags", "nobs", "start", "end", "seed", "note", "error"),
]


@dataclass(frozen=True, repr=False, eq=False)
class UnitRootTable(Printable):
    """What `unit_root_table` returns. It prints as one table."""

    seed: int
    """Passed as ``rng``, it repeats the table."""
    adjust: Adjustment
    _frame: pd.DataFrame = field(kw_only=True)
    _facts: tuple[tuple[str, str], ...] = field(kw_only=True)

    def to_frame(self) -> pd.DataFrame:
        """A row for each ``series`` and ``quantile``.

        Beside ``persistence``, ``half_life``, ``statistic`` and ``pvalue``, each row
        repeats its series' ``ks_``, ``cm_`` and ``ols_`` statistics and p-values,
        ``lags``, ``nobs``, ``start``, ``end``, ``seed``, warnings (``note``) and the
        reason why it has no test (``error``). With an adjustment, every p-value has an
        ``adjusted_pvalue`` beside it.
        """
        return self._frame.copy()

    def summary(self) -> Report:
        """The printed form, with ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``."""
        return table_report(self._frame, self._facts, self.adjust)

    def plot(self, fig: Any = None) -> Any:
        """Draw each series' persistence in a panel of its own, and return the figure."""
        return table_plot.small_multiples(self._frame, fig, self.adjust is not None)


@dataclass(frozen=True)
class _Plan:
    """What is done to each series."""

    model: type[QARModel]
    options: dict[str, Any]
    fit: dict[str, Any]
    statistic: Statistic
    alternative: Alternative | None
    method: Method
    grid: Floats
    kernel: Kernel
    resampling: Resampling

    def rows(self, name: Any, endog: pd.Series, exog: Data) -> dict[str, Any]:
        """One series' part of the table. Its seed depends on its name, not its place."""
        digest = hashlib.sha256(f"{self.resampling.seed} {name}".encode()).digest()
        seed = int.from_bytes(digest[:6])
        with held_warnings() as notes:
            try:
                model = self.model(
                    endog, **self.options, **({} if exog is None else {"exog": exog})
                )
                results = model.fit(**self.fit)
                columns = self._test(
                    fit_of(results),
                    replace(self.resampling, seed=seed, n_jobs=1, progress=False),
                )
            except Exception as error:  # a subclass may fail in any way
                return {"error": str(error) or type(error).__name__}
        dates = model.specification.dates
        sample = {
            "lags": model.lags,
            "nobs": model.nobs,
            "start": dates[0],
            "end": dates[-1],
        }
        estimates = {
            "persistence": results.persistence.to_numpy(),
            "half_life": results.half_life.to_numpy(),
        }
        return (
            columns
            | sample
            | estimates
            | {"seed": seed, "note": " ".join(notes) or None}
        )

    def _test(self, fit: Fit, resampling: Resampling) -> dict[str, Any]:
        """The tests, from one set of replicates."""
        fit.require_root("unit_root_table")
        design, kernel = fit.design, self.kernel
        quantiles = np.union1d(fit.quantiles, self.grid)
        process = RootProcess(quantiles, self.statistic, fit.estimates.rule, kernel)
        one_sided, two_sided = (
            self.alternative or "less",
            self.alternative or "two-sided",
        )
        ks = GridTest.on(design, process, self.grid, "ks", two_sided, self.method)
        warn_of_omitted(self.grid[ks.undefined])
        tests = [
            QuantileTest(process, fit.quantiles, one_sided),
            ks,
            replace(ks, norm="cm"),
            LeastSquaresTest(self.statistic, one_sided, kernel),
        ]
        columns = {}
        verdicts = runner.run(design, tests, self.method, resampling)
        for prefix, verdict in zip(_TESTS, verdicts, strict=True):
            columns[f"{prefix}statistic"] = verdict.statistic
            columns[f"{prefix}pvalue"] = verdict.pvalue
        return columns


def unit_root_table(
    data: Data,
    *,
    model: type[QARModel] = QuantileAR,
    q: Quantiles = _checks.DECILES,
    by: Any = None,
    value: Any = None,
    time: Any = None,
    exog: Data = None,
    statistic: Statistic = "t",
    alternative: Alternative | None = None,
    method: Method = "bootstrap",
    quantiles: Quantiles | None = None,
    adjust: Adjustment = None,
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
    statistic, method, kernel, reps, rng, n_jobs, progress
        As in `~QARResults.unit_root_test`.
    alternative : {"less", "greater", "two-sided"}, optional
        For all tests. By default each has its own: two-sided for KS and CM, else less.
    quantiles : sequence of float, optional
        The grid of the KS and CM tests.
    adjust : {None, "holm", "fdr_bh"}
        Adjust each test's p-values across the series, by Holm's method or for the
        false-discovery rate.
    bandwidth, cov_type
        As in `~QuantileAR.fit`.
    **options
        The model's options, such as ``lags`` and ``trend``.
    """
    if not (isinstance(model, type) and issubclass(model, QARModel)):
        raise TypeError(f"model must be a class such as QuantileAR; got {model!r}.")
    model.check_options(options)
    fitted, resampling = (
        _checks.quantiles("q", q),
        Resampling.checked(reps, rng, n_jobs, progress),
    )
    plan = _Plan(
        model,
        options,
        {
            "q": fitted,
            "bandwidth": bandwidth_rule(bandwidth),
            "cov_type": _checks.option("cov_type", cov_type, CovType),
        },
        _checks.option("statistic", statistic, Statistic),
        alternative and _checks.option("alternative", alternative, Alternative),
        _checks.option("method", method, Method),
        _checks.grid(quantiles, 10),
        _checks.option("kernel", kernel, Kernel),
        resampling,
    )
    _checks.option("adjust", adjust, Adjustment)
    tasks = panel.split(data, by, value, time, exog)
    if model.needs_covariates and all(others is None for _, _, others in tasks):
        raise ValueError(f"{model.__name__} needs covariates. Pass them as exog=.")

    records = []
    with resampling.bar(len(tasks), "series") as bar:
        for (name, _, _), columns in zip(
            tasks, resampling.map(plan.rows, tasks, probe=False), strict=True
        ):
            for g, tau in enumerate(fitted):
                row = {
                    key: np.resize(v, len(fitted))[g]
                    if isinstance(v, np.ndarray)
                    else v
                    for key, v in columns.items()
                }
                records.append({"series": name, "quantile": tau, **row})
            bar.update()
    frame = pd.DataFrame(records, columns=_COLUMNS).astype(
        {"lags": "Int64", "nobs": "Int64", "seed": "Int64"}
    )
    for prefix in _TESTS if adjust else ():
        adjusted = frame.groupby("quantile")[f"{prefix}pvalue"].transform(
            _adjusted, adjust
        )
        frame.insert(
            frame.columns.get_loc(f"{prefix}pvalue") + 1,
            f"{prefix}adjusted_pvalue",
            adjusted,
        )
    _warn_once(frame)
    facts = {
        "model": model.__name__,
        "statistic": statistic,
        "alternative": alternative or "",
        "method": method,
    }
    facts |= {
        "draws": f"{reps} replicates, seed {resampling.seed}",
        "options": ", ".join(
            f"{k}={v!r}" for k, v in options.items() if np.isscalar(v)
        ),
    }
    return UnitRootTable(
        resampling.seed, adjust, _frame=frame, _facts=tuple(facts.items())
    )


def _adjusted(values: pd.Series, method: str) -> pd.Series:
    tested = values.dropna()
    adjusted = multipletests(tested, method=method)[1] if len(tested) else tested
    return pd.Series(adjusted, tested.index, dtype=float).reindex(values.index)


def _warn_once(frame: pd.DataFrame) -> None:
    each = frame.drop_duplicates("series").set_index("series")
    messages = []
    for column, fault in (
        ("error", "could not be tested"),
        ("note", "come with a warning"),
    ):
        if len(found := each[column].dropna()):
            listed = "; ".join(
                f"{name}: {text}" for name, text in found.head(5).items()
            )
            messages.append(
                f"{len(found)} of {len(each)} series {fault} (see the column "
                f"{column!r}). {listed}"
            )
    if messages:
        warn(" ".join(messages))
