"""The limit theory of a fitted specification: its law, δ², and local power."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._cached import cached_property
from qarstats._typing import Alternative, Floats, Kernel, Statistic
from qarstats.inference import limit, pvalues
from qarstats.inference.density import fit_process, negligible
from qarstats.inference.local_power import local_power
from qarstats.inference.long_run import LongRun, psi
from qarstats.results.testing import ResamplingResults, Verdict

KERNEL: Kernel = "quadratic-spectral"


class AsymptoticResults(ResamplingResults):
    """Nuisance parameters, and verdicts from δ·DF + √(1-δ²)·N."""

    @cached_property
    def _nonlinear_terms(self) -> list[str]:
        """The extra columns that change when the series does."""
        design, names = self._design, list(self.model._columns[1])
        if not names:
            return []
        other = design.paths[0] + np.nanstd(design.paths[0]) * np.sin(
            np.arange(design.length)
        )
        try:
            changed = (
                design.recompute(other)[:, design.rows] != design.extras[:, design.rows]
            )
        except (ValueError, RuntimeError):  # they cannot be computed on another series
            return names
        return [
            name for name, differs in zip(names, changed, strict=True) if differs.any()
        ]

    @property
    def _beyond_theory(self) -> str | None:
        """What no limit theory covers in this specification, if anything."""
        if self._nonlinear_terms:
            return f"{', '.join(self._nonlinear_terms)}, which depends on the response"
        rows = self._design.rows
        long_gaps = len(rows) < 0.8 * (rows[-1] - rows[0] + 1)
        return "a sample with gaps at over a fifth of its dates" if long_gaps else None

    def _limit_terms(self) -> Floats:
        """Each candidate set of the columns that are projected out of the Brownian motion."""
        if reason := self._beyond_theory:
            raise ValueError(
                f"No limit theory covers {reason}, so there is no asymptotic "
                "distribution. Use method='bootstrap'."
            )
        design = self._design
        waves = design.search.waves if design.search else (design.wave,)
        others = [design.deterministic, design.fixed, design.extras]
        return np.array(
            [np.vstack([*others, design.waves[w]])[:, design.rows] for w in waves]
        )

    def _law(self) -> limit.DickeyFuller:
        terms = self._limit_terms()
        seasons = self.model._options.seasons(self.model._sample.timeline)
        degree = limit.polynomial_degree(
            terms[0], self._design.rows.astype(float), seasons
        )
        return (
            limit.simulated(limit.on_grid(terms))
            if degree is None
            else limit.tabulated(degree)
        )

    def _long_run(self, kernel: Kernel) -> LongRun:
        return LongRun(self._design, _checks.option("kernel", kernel, Kernel))

    def _delta(self, quantiles: Floats, long_run: LongRun) -> Floats:
        regression = self._design.observed
        x, y, zero = (
            regression.x[0],
            regression.change[0],
            negligible(regression).item(),
        )
        fits = zip(quantiles, regression.solve(quantiles).coefficients[0], strict=True)
        return np.array(
            [
                long_run.correlation(psi(y - b @ x, tau, zero), tau * (1 - tau))
                for tau, b in fits
            ]
        )

    def _density(self, quantiles: Floats) -> Floats:
        return fit_process(
            self._design.observed, quantiles, self._estimates.rule
        ).density[0]

    def _gain(self, quantiles: Floats, long_run: LongRun) -> Floats:
        """σ_e f / √(τ(1-τ)): how sharply the quantile regression sees the random walk."""
        return (
            long_run.deviation
            * self._density(quantiles)
            / np.sqrt(quantiles * (1.0 - quantiles))
        )

    def _coefficient_scale(
        self, statistic: Statistic, gain: Floats, long_run: LongRun
    ) -> Floats | None:
        """a(1) / gain, which takes t to n(α - 1) (Galvao 2009, Corollary 1)."""
        return None if statistic == "t" else max(long_run.a_one, 1e-3) / gain

    def _limit_verdict(
        self,
        observed: Floats,
        delta: Floats,
        scale: Floats | None,
        alternative: Alternative,
    ) -> Verdict:
        law, levels = self._law(), pvalues.tail_levels(alternative)
        scales = [None] * len(delta) if scale is None else scale
        lower = np.array(
            [law.cdf(*each) for each in zip(observed, delta, scales, strict=True)]
        )
        critical = np.array(
            [
                [law.quantile(level, d, s) for level in levels.flat]
                for d, s in zip(delta, scales, strict=True)
            ]
        )
        critical[np.isnan(lower)] = np.nan
        pvalue = pvalues.from_tails(lower, 1.0 - lower, alternative)
        return Verdict(observed, pvalue, critical.reshape(-1, *levels.shape))

    def delta_squared(self, kernel: Kernel = KERNEL) -> pd.Series | float:
        """δ², the weight of the Dickey-Fuller part in the limit law, by quantile.

        It is the squared correlation of the innovation with ψ_τ (Koenker and Xiao 2004,
        Section 3.1), 2/π at the Gaussian median. Useful covariates lower it.

        Parameters
        ----------
        kernel : {"quadratic-spectral", "bartlett", None}
            The window of the long-run correlation, or None for the contemporaneous one.
        """
        return self._series(
            self._delta(self._quantiles, self._long_run(kernel)) ** 2, "delta_squared"
        )

    def local_power(
        self,
        c: float | Sequence[float],
        *,
        alpha: float = 0.05,
        kernel: Kernel = KERNEL,
    ) -> pd.DataFrame:
        """The asymptotic power of the one-sided t test at the root 1 - c·a(1)/n.

        Parameters
        ----------
        c : float or sequence of float
            Distances from the unit root (Galvao 2009, Proposition 4).
        alpha : float
            The level of the test.
        kernel : {"quadratic-spectral", "bartlett", None}
            As in `delta_squared`.

        Returns
        -------
        DataFrame
            A row for each c and a column for each quantile. The last column, ``"ols"``,
            is the power of the least-squares test.
        """
        self._require_root("local_power")
        given = list(c) if np.ndim(c) else [c]  # type: ignore[arg-type]
        distances = np.array([_checks.number("c", value, -20) for value in given])
        long_run = self._long_run(kernel)
        delta = np.r_[self._delta(self._quantiles, long_run), long_run.rho]
        gain = np.r_[
            self._gain(self._quantiles, long_run),
            long_run.ratio,
        ]
        bases = limit.on_grid(self._limit_terms(), refine=True)
        power = local_power(
            bases, distances, delta, gain, _checks.number("alpha", alpha, 0, 1)
        )
        columns = pd.Index([*self._quantiles.tolist(), "ols"], name="quantile")
        return pd.DataFrame(power, pd.Index(distances, name="c"), columns)
