"""One series' part of the table."""

import hashlib
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qarstats._notes import bearing_on
from qarstats._typing import Alternative, Data, Floats, Kernel, Method, Statistic
from qarstats._warnings import warn
from qarstats.bootstrap import runner
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.runner import Test, Verdict
from qarstats.core.fit import Fit, half_life
from qarstats.core.outcome import LEVEL, warn_of_omitted
from qarstats.dynamics.likelihood import el_confint
from qarstats.panel import series
from qarstats.panel.report import Dates
from qarstats.panel.series import Recipe, adjusted
from qarstats.regression.volatility import level_notes
from qarstats.responses import expected
from qarstats.terms.base import Fact
from qarstats.terms.breaks import Breaks
from qarstats.terms.fourier import Fourier
from qarstats.unit_root import trend
from qarstats.unit_root.adaptive import AdaptiveTest
from qarstats.unit_root.diagnostics import unit_root_notes
from qarstats.unit_root.least_squares import LeastSquaresTest, least_squares_names
from qarstats.unit_root.quantile import GridTest, QuantileTest, RootProcess

BOUNDS = ("lower", "upper", "half_life_lower", "half_life_upper")
RESPONSE = (
    "response_half_life",
    "response_half_life_lower",
    "response_half_life_upper",
)


@dataclass(frozen=True)
class Rows:
    """What the table holds of one series."""

    by_quantile: dict[str, Floats]
    overall: dict[str, object]
    facts: list[Fact]
    dates: Dates
    least_squares: tuple[str, str]
    """The least-squares test's heading, and whose test it is."""
    caveats: tuple[str, ...]
    """The notes that the series' unit-root tests would print."""


@dataclass(frozen=True)
class Plan:
    """What is done to each series."""

    recipe: Recipe
    statistic: Statistic
    alternative: Alternative | None
    method: Method
    grid: Floats
    kernel: Kernel
    alpha: float
    """One less the coverage of the intervals."""
    intervals: bool
    """Whether the persistence gets any; the half-life of a shock always does."""
    resampling: Resampling

    @property
    def refits(self) -> bool:
        """Whether the method is a bootstrap, which the adaptive test can share."""
        return self.method in ("bootstrap", "iid-bootstrap")

    def rows(self, name: Hashable, endog: pd.Series, exog: Data) -> Rows:
        """The series' seed depends on its name, and not on its place."""
        digest = hashlib.sha256(f"{self.resampling.seed} {name}".encode()).digest()
        seed = int.from_bytes(digest[:6])
        resampling = replace(self.resampling, seed=seed, n_jobs=1, progress=False)
        fit = self.recipe.fit(endog, exog, "unit_root_table")
        each, others = self._verdicts(fit, resampling)
        by_quantile = {
            "persistence": fit.persistence,
            "half_life": half_life(fit.persistence),
            "statistic": each.statistic,
            "pvalue": each.pvalue,
            "quantile_adjusted_pvalue": adjusted(each.pvalue, "holm")
            if each.adjusted is None
            else each.adjusted,
            **self._intervals(fit, resampling),
        }
        overall = _choices(fit) | {"seed": seed}
        overall |= self._half_life(fit, resampling, others.get("adaptive"))
        for test, verdict in others.items():
            overall[f"{test}_statistic"] = verdict.statistic[0]
            overall[f"{test}_pvalue"] = verdict.pvalue[0]
        specification = fit.specification
        rules, names = series.rules(specification), least_squares_names(specification)
        caveats = (*fit.influence, *unit_root_notes(fit.design))
        caveats += level_notes(fit.design.observed)
        rejected = others.get("adaptive", others["ols"]).pvalue[0] <= LEVEL
        return Rows(
            by_quantile,
            overall,
            rules,
            _dates(fit),
            names,
            bearing_on(caveats, rejected),
        )

    def _verdicts(
        self, fit: Fit, resampling: Resampling
    ) -> tuple[Verdict, dict[str, Verdict]]:
        """The test at each quantile, and the others, from one set of replicates."""
        design, method = fit.design, self.method
        quantiles = np.union1d(fit.quantiles, self.grid)
        process = RootProcess(
            quantiles, self.statistic, fit.estimates.rule, self.kernel
        )
        one_sided = self.alternative or "less"
        two_sided = self.alternative or "two-sided"
        ks = GridTest.on(design, process, self.grid, "ks", two_sided, method)
        warn_of_omitted(self.grid[ks.undefined])
        tests: dict[str, Test] = {
            "each": QuantileTest(process, fit.quantiles, one_sided),
            "ks": ks,
            "cm": replace(ks, norm="cm"),
            "ols": LeastSquaresTest(self.statistic, one_sided, self.kernel),
        }
        if self.refits:
            tests["adaptive"] = AdaptiveTest()
        found = runner.run(design, list(tests.values()), method, resampling)
        verdicts = dict(zip(tests, found, strict=True))
        if not self.refits:
            try:
                (verdicts["adaptive"],) = runner.run(
                    design, [AdaptiveTest()], "bootstrap", resampling
                )
            except ValueError as error:  # the other tests needed no bootstrap
                warn(f"There is no adaptive test. {error}")
        return verdicts.pop("each"), verdicts

    def _half_life(
        self, fit: Fit, resampling: Resampling, adaptive: Verdict | None
    ) -> dict[str, float]:
        """That of `impulse_response`, which shares the default bootstrap's verdict."""
        shared = adaptive if self.method != "iid-bootstrap" else None
        pvalue = shared.pvalue[0] if shared else None
        try:
            found = expected.half_life(fit, self.alpha, resampling, pvalue)
        except ValueError as error:
            warn(f"There is no half-life. {error}")
            return {}
        return dict(zip(RESPONSE, found, strict=True))

    def _intervals(self, fit: Fit, resampling: Resampling) -> dict[str, Floats]:
        if not self.intervals:
            return {}
        intervals = el_confint(
            fit,
            self.alpha,
            "iid-bootstrap" if self.method == "moments" else self.method,
            reps=resampling.reps,
            rng=resampling.seed,
            n_jobs=1,
            progress=False,
        )
        return {name: intervals[name].to_numpy() for name in BOUNDS}


def _choices(fit: Fit) -> dict[str, object]:
    """The sample, and what was chosen on it."""
    specification = fit.specification
    choices = {
        "lags": fit.design.lags,
        "nobs": fit.nobs,
        "start": specification.dates[0],
        "end": specification.dates[-1],
    }
    if specification.has(Fourier):
        choices["frequency"] = trend.frequency(fit)
    if specification.has(Breaks):
        choices["break_dates"] = tuple(trend.break_dates(fit))
    return choices


def _dates(fit: Fit) -> Dates:
    specification = fit.specification
    timeline = specification.sample.timeline
    index = timeline.index
    breaks = specification.term(Breaks).positions if specification.has(Breaks) else []
    rows = specification.design.rows[[0, -1]]
    first, last, start, end, *found = series.written(index, [0, -1, *rows, *breaks])
    years = None
    if isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        years = (index[0].year, index[-1].year)
    return Dates(first, last, years, tuple(found), start, end, timeline.reading)
