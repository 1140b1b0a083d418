"""The limit theory of a design: its law δ·DF + √(1-δ²)·N, and the parameters in it."""

import numpy as np

from qarstats._typing import Alternative, Floats, Kernel, Statistic
from qarstats.bootstrap import limit, pvalues
from qarstats.bootstrap.limit import LongRun, psi
from qarstats.bootstrap.runner import Verdict
from qarstats.inference.limits.density_error import DensityError
from qarstats.regression import selection
from qarstats.regression.density import Rule, fit_process, negligible
from qarstats.regression.design import Design
from qarstats.regression.regression import LEAST_A_ONE

KERNEL: Kernel = "quadratic-spectral"


def beyond_theory(design: Design) -> str | None:
    """What no limit theory covers in this design, if anything."""
    if design.nonlinear:
        return f"{', '.join(design.nonlinear)}, which depends on the response"
    if len(design.searched) > len(selection.listed(design)):
        return "break dates that were searched"
    rows = design.rows
    long_gaps = len(rows) < 0.8 * (rows[-1] - rows[0] + 1)
    return "a sample with gaps at over a fifth of its dates" if long_gaps else None


def projected_terms(design: Design) -> Floats:
    """Each candidate set of the columns that are projected out of the Brownian motion."""
    if reason := beyond_theory(design):
        raise ValueError(
            f"No limit theory covers {reason}, so there is no asymptotic "
            "distribution. Use method='bootstrap'."
        )
    others = design.without(design.searched).columns("trend", "fixed", "response")
    options = selection.combinations(design, design.searched)
    return np.array([np.vstack([others, each])[:, design.rows] for each in options])


def law(design: Design) -> limit.DickeyFuller:
    """The Dickey-Fuller part: tabulated for a polynomial trend, or else simulated."""
    terms = projected_terms(design)
    seasons = max(block.period for block in design.blocks)
    degree = limit.polynomial_degree(terms[0], design.rows.astype(float), seasons)
    if degree is None or len(terms) > 1:
        return limit.simulated(limit.on_grid(terms))
    return limit.tabulated(degree)


def delta(design: Design, quantiles: Floats, long_run: LongRun) -> Floats:
    """δ, the long-run correlation of the innovation with ψ_τ."""
    regression = design.observed
    x, y, zero = regression.x[0], regression.response[0], negligible(regression).item()
    fits = zip(quantiles, regression.solve(quantiles).coefficients[0], strict=True)
    return np.array(
        [
            long_run.correlation(psi(y - b @ x, tau, zero), tau * (1 - tau))
            for tau, b in fits
        ]
    )


def gain(design: Design, quantiles: Floats, rule: Rule, long_run: LongRun) -> Floats:
    """σ_e f / √(τ(1-τ)): how sharply the quantile regression sees the random walk."""
    density = fit_process(design.observed, quantiles, rule).density[0]
    return long_run.deviation * density / np.sqrt(quantiles * (1.0 - quantiles))


def coefficient_scale(
    statistic: Statistic, gain: Floats, long_run: LongRun
) -> Floats | None:
    """a(1) / gain, which takes t to n(α - 1) (Galvao 2009, Corollary 1)."""
    return None if statistic == "t" else max(long_run.a_one, LEAST_A_ONE) / gain


def verdict(
    design: Design,
    observed: Floats,
    delta: Floats,
    scale: Floats | None,
    alternative: Alternative,
    error: DensityError | None = None,
) -> Verdict:
    """p-values and critical values from the limit law, and any density's ``error``."""
    null, levels = law(design), pvalues.tail_levels(alternative)
    scales = [None] * len(delta) if scale is None else scale
    laws = [null] * len(delta) if error is None else map(null.with_error, *error)
    cases = list(zip(laws, observed, delta, scales, strict=True))
    lower = np.array([each.cdf(value, d, s) for each, value, d, s in cases])
    critical = np.array(
        [
            [each.quantile(level, d, s) for level in levels.flat]
            for each, _, d, s in cases
        ]
    )
    critical[np.isnan(lower)] = np.nan
    pvalue = pvalues.from_tails(lower, 1.0 - lower, alternative)
    return Verdict(observed, pvalue, critical.reshape(-1, *levels.shape))
