"""The unit-root tests (Koenker and Xiao 2004, Sections 3 and 4)."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._typing import (
    Alternative,
    Floats,
    Kernel,
    Method,
    Norm,
    Quantiles,
    RefitMethod,
    Score,
    Seed,
    Statistic,
)
from qarstats.inference import limit, pvalues, rank, unit_root
from qarstats.inference.engine import Draw, Resampling, refit
from qarstats.results.asymptotics import KERNEL, AsymptoticResults
from qarstats.results.outcome import HypothesisTest
from qarstats.results.testing import Verdict, span

_STATISTICS = {"t": "t ratio", "coef": "coefficient statistic"}
_ROOT_IS = {"less": "below 1", "greater": "above 1", "two-sided": "not 1"}
_SHOCKS = {"less": "die out", "greater": "grow", "two-sided": "die out or grow"}
_OVER_A_GRID = {
    "less": (
        "the root is below 1 at some quantiles. Other shocks may still be permanent."
    ),
    "greater": (
        "the root is above 1 at some quantiles. The series can still be stationary."
    ),
    "two-sided": '"not a unit root at every quantile", which is not the same as "stationary".',
}


class UnitRootResults(AsymptoticResults):
    """Tests of the null hypothesis that the root is 1."""

    def _check_test(
        self, name: str, statistic: str, alternative: str, method: str, methods: Any
    ) -> None:
        self._require_root(name)
        _checks.option("statistic", statistic, Statistic)
        _checks.option("alternative", alternative, Alternative)
        _checks.option("method", method, methods)

    def _observed(self, quantiles: Floats, statistic: Statistic) -> Floats:
        return unit_root.statistics(
            self._design.observed, quantiles, statistic, self._estimates.rule
        )[0]

    def _limit_parameters(
        self, quantiles: Floats, statistic: Statistic, kernel: Kernel
    ) -> tuple[Floats, Floats | None]:
        long_run = self._long_run(kernel)
        scale = self._coefficient_scale(
            statistic, self._gain(quantiles, long_run), long_run
        )
        return self._delta(quantiles, long_run), scale

    def _null_draws(
        self, quantiles: Floats, statistic: Statistic, method: Method, kernel: Kernel
    ) -> Draw:
        """The statistic's process over the quantiles, under the null."""
        if method == "asymptotic":
            law, (delta, scale) = (
                self._law(),
                self._limit_parameters(quantiles, statistic, kernel),
            )
            return partial(
                law.draw,
                delta=delta,
                root=limit.normal_root(quantiles, delta),
                scale=scale,
            )
        if method == "moments":
            density = self._density(quantiles) if statistic == "coef" else None
            scaled = partial(
                unit_root.moment_statistics, quantiles=quantiles, density=density
            )
            return unit_root.moments(self._design, self._null(method), scaled)
        reduce = partial(
            unit_root.statistics,
            quantiles=quantiles,
            statistic=statistic,
            rule=self._estimates.rule,
        )
        return refit(self._design, self._null(method), reduce)

    def unit_root_test(
        self,
        statistic: Statistic = "t",
        alternative: Alternative = "less",
        method: Method = "bootstrap",
        *,
        kernel: Kernel = KERNEL,
        reps: int = 1999,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> HypothesisTest:
        """Test for a unit root at each fitted quantile.

        Parameters
        ----------
        statistic : {"t", "coef"}
            The t ratio, or n(α - 1).
        alternative : {"less", "greater", "two-sided"}
            Where the root lies if it is not 1.
        method : {"bootstrap", "iid-bootstrap", "moments", "asymptotic"}
            The null distribution: a bootstrap that keeps the sample's volatility path,
            the papers' bootstrap, their shortcut without regressions, or the limit law.
            Only the first allows for changing volatility.
        kernel : {"quadratic-spectral", "bartlett", None}
            For the limit law; see `delta_squared`.
        reps : int
            The number of replicates.
        rng : int or Generator, optional
            One value gives the same numbers on any number of workers. Without it, the
            result's ``seed`` repeats the test.
        n_jobs : int, optional
            The number of threads; by default all cores, when the work is worth it.
        progress : bool, optional
            By default, long work shows a bar on a terminal or in a notebook.

        Returns
        -------
        HypothesisTest
            Unless it is asymptotic, with ``adjusted_pvalue``, which allows for having
            looked at every quantile (Romano and Wolf 2005).
        """
        self._check_test("unit_root_test", statistic, alternative, method, Method)
        _checks.option("kernel", kernel, Kernel)
        resampling = Resampling.checked(reps, rng, n_jobs, progress)
        observed, adjusted = self._observed(self._quantiles, statistic), None
        if method == "asymptotic":
            verdict = self._limit_verdict(
                observed,
                *self._limit_parameters(self._quantiles, statistic, kernel),
                alternative,
            )
        else:
            draws = resampling.run(
                self._null_draws(self._quantiles, statistic, method, kernel),
                self._design.length,
            )
            verdict = Verdict.from_draws(observed, draws, alternative, resampling)
            adjusted = self._series(
                pvalues.step_down(observed, draws, alternative), "adjusted_pvalue"
            )
        return self._outcome(
            verdict,
            None,
            name=f"Quantile unit-root test, {_STATISTICS[statistic]}",
            null_hypothesis="The series has a unit root.",
            alternative_hypothesis=(
                f"The root at this quantile is {_ROOT_IS[alternative]}."
            ),
            interpretation=(
                "A rejection at a quantile means that shocks of that rank "
                f"{_SHOCKS[alternative]}."
            ),
            method=method,
            adjusted_pvalue=adjusted,
        )

    def ks_test(
        self,
        statistic: Statistic = "t",
        alternative: Alternative = "two-sided",
        method: Method = "bootstrap",
        *,
        quantiles: Quantiles | None = None,
        kernel: Kernel = KERNEL,
        reps: int = 1999,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> HypothesisTest:
        """Test for a unit root at all ``quantiles`` at once, by the largest statistic.

        It is sup \\|t\\|, or sup(-t) against ``"less"`` and sup t against
        ``"greater"``. ``quantiles`` defaults to 0.10, 0.11, ..., 0.90, whatever was
        fitted. The other options are those of `unit_root_test`.
        """
        resampling = Resampling.checked(reps, rng, n_jobs, progress)
        return self._grid_test(
            "ks", statistic, alternative, method, quantiles, kernel, resampling
        )

    def cm_test(
        self,
        statistic: Statistic = "t",
        alternative: Alternative = "two-sided",
        method: Method = "bootstrap",
        *,
        quantiles: Quantiles | None = None,
        kernel: Kernel = KERNEL,
        reps: int = 1999,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> HypothesisTest:
        """Test for a unit root at all ``quantiles`` at once, by the integrated square.

        It is ∫t² by the trapezoid rule, over the negative part against ``"less"`` and
        the positive part against ``"greater"``. The options are those of `ks_test`.
        """
        resampling = Resampling.checked(reps, rng, n_jobs, progress)
        return self._grid_test(
            "cm", statistic, alternative, method, quantiles, kernel, resampling
        )

    def _grid_test(
        self,
        norm: Norm,
        statistic: Statistic,
        alternative: Alternative,
        method: Method,
        quantiles: Quantiles | None,
        kernel: Kernel,
        resampling: Resampling,
    ) -> HypothesisTest:
        self._check_test(f"{norm}_test", statistic, alternative, method, Method)
        _checks.option("kernel", kernel, Kernel)
        grid = _checks.grid(quantiles, 10)
        process = self._observed(grid, statistic)
        if statistic == "coef" and method in ("moments", "asymptotic"):
            process[np.isnan(self._density(grid))] = np.nan  # their null law needs it
        undefined = np.isnan(process)
        draw = self._null_draws(grid, statistic, method, kernel)

        def reduce(processes: Floats) -> Floats:
            return unit_root.functional(
                np.where(undefined, np.nan, processes), grid, norm, alternative
            )

        draws = resampling.run(
            lambda rng, size: reduce(draw(rng, size)), self._design.length
        )
        title = {"ks": "Kolmogorov-Smirnov", "cm": "Cramer-von Mises"}[norm]
        signs = {"less": (-1.0,), "greater": (1.0,), "two-sided": (-1.0, 1.0)}[
            alternative
        ]
        return self._outcome(
            Verdict.from_draws(reduce(process[None])[0], draws, "greater", resampling),
            norm.upper(),
            name=f"Quantile unit-root test, {title}, {_STATISTICS[statistic]}",
            null_hypothesis=f"The root is 1 at all {span(grid)}.",
            alternative_hypothesis=(
                f"The root is {_ROOT_IS[alternative]} at some of them."
            ),
            interpretation=(
                "A rejection means "
                f"{'' if alternative == 'two-sided' else 'that '}{_OVER_A_GRID[alternative]}"
            ),
            method=method,
            process=pd.Series(
                process, pd.Index(grid, name="quantile"), name=_STATISTICS[statistic]
            ),
            _envelope=signs if norm == "ks" else (),
            **self._leave_out(grid, undefined),
        )

    def _single_test(
        self,
        reduce: Any,
        delta: float,
        scale: Floats | None,
        alternative: Alternative,
        method: RefitMethod,
        resampling: Resampling,
        **fields: Any,
    ) -> HypothesisTest:
        """A test of the one root that all quantiles are assumed to share."""
        observed = reduce(self._design.observed)[0]
        if method == "asymptotic":
            verdict = self._limit_verdict(
                observed, np.array([delta]), scale, alternative
            )
        else:
            draws = resampling.run(
                refit(self._design, self._null(method), reduce), self._design.length
            )
            verdict = Verdict.from_draws(observed, draws, alternative, resampling)
        return self._outcome(
            verdict,
            null_hypothesis="The series has a unit root.",
            alternative_hypothesis=f"The root is {_ROOT_IS[alternative]}.",
            interpretation=(
                f"A rejection means that shocks {_SHOCKS[alternative]}, taking all "
                "sizes together."
            ),
            method=method,
            **fields,
        )

    def ols_test(
        self,
        statistic: Statistic = "t",
        alternative: Alternative = "less",
        method: RefitMethod = "bootstrap",
        *,
        kernel: Kernel = KERNEL,
        reps: int = 1999,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> HypothesisTest:
        """The least-squares unit-root test of the same specification.

        It is the augmented Dickey-Fuller test, with covariates that of Hansen (1995),
        and with a wave that of Enders and Lee (2012). The result has Hansen's ρ² as
        ``rho_squared``. The options are those of `unit_root_test`, without
        ``"moments"``.
        """
        self._check_test("ols_test", statistic, alternative, method, RefitMethod)
        design, long_run = self._design, self._long_run(kernel)
        kind = (
            "covariate " if design.shifts else "Fourier " if design.waves.size else ""
        )
        return self._single_test(
            partial(unit_root.least_squares_statistic, statistic=statistic),
            long_run.rho,
            self._coefficient_scale(statistic, np.array([long_run.ratio]), long_run),
            alternative,
            method,
            Resampling.checked(reps, rng, n_jobs, progress),
            label="ADF",
            name=f"Least-squares unit-root test ({kind}ADF), {_STATISTICS[statistic]}",
            rho_squared=long_run.rho**2 if design.shifts else 1.0,
            notes=[f"Hansen's rho^2 is {long_run.rho**2:.3f}."] * bool(design.shifts),
        )

    def rank_test(
        self,
        score: Score = "wilcoxon",
        alternative: Alternative = "less",
        method: RefitMethod = "bootstrap",
        *,
        kernel: Kernel = KERNEL,
        reps: int = 1999,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> HypothesisTest:
        """The regression rank-score unit-root test of Hasan and Koenker (1997).

        It needs no density estimate. ``score`` is ``"wilcoxon"``, ``"normal"`` or
        ``"sign"``; the other options are those of `ols_test`.
        """
        self._check_test("rank_test", "t", alternative, method, RefitMethod)
        scores = rank.rank_scores(
            self._design.observed, _checks.option("score", score, Score)
        )[0]
        return self._single_test(
            partial(rank.rank_statistic, score=score),
            float(self._long_run(kernel).correlation(scores, 1.0)),
            None,
            alternative,
            method,
            Resampling.checked(reps, rng, n_jobs, progress),
            label="rank",
            name=f"Rank-score unit-root test, {score.replace('w', 'W')} scores",
        )
