"""The unit-root statistics of Koenker and Xiao (2004, Section 3)."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.integrate import trapezoid

from qarstats import _checks
from qarstats._typing import (
    Alternative,
    Bools,
    Bootstrap,
    Floats,
    Kernel,
    Method,
    Norm,
    Quantiles,
    Seed,
    Statistic,
)
from qarstats.bootstrap import limit, pvalues
from qarstats.bootstrap.engine import Draw, Resampling
from qarstats.bootstrap.limit import LongRun
from qarstats.bootstrap.null import IID, fit_null
from qarstats.bootstrap.process import moment_statistics, moments
from qarstats.bootstrap.runner import Description, Hypothesis, RootTest, Verdict
from qarstats.core.fit import Fit
from qarstats.core.outcome import HypothesisTest, over_grid, perform
from qarstats.regression.density import Rule, fit_process
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression, positive
from qarstats.unit_root import asymptotics
from qarstats.unit_root.asymptotics import KERNEL, density_error
from qarstats.unit_root.hypothesis import UNIT_ROOT

STATISTICS = {"t": "t ratio", "coef": "coefficient statistic"}
NORMS = {"ks": "Kolmogorov-Smirnov", "cm": "Cramer-von Mises"}


def statistics(
    regression: Regression, quantiles: Floats, statistic: Statistic, rule: Rule
) -> Floats:
    """t_n(τ) of equation (9), or U_n(τ) = n(α(τ) - 1); axes (problem, quantile)."""
    if statistic == "coef":
        solution = regression.solve(quantiles)
        identified = solution.factors[:, -1:, -1] > 0
        return np.where(
            identified, regression.nobs * solution.coefficients[..., -1], np.nan
        )
    process = fit_process(regression, quantiles, rule)
    level_norm = positive(process.factors[:, -1:, -1])
    precision = process.density / np.sqrt(quantiles * (1.0 - quantiles))
    return precision * level_norm * process.coefficients[..., -1]


def functional(
    process: Floats, quantiles: Floats, norm: Norm, alternative: Alternative
) -> Floats:
    """QKS (13) or QCM (14) of each row. Undefined quantiles add nothing."""
    evidence = {"less": -process, "greater": process, "two-sided": np.abs(process)}[
        alternative
    ]
    largest = np.fmax.reduce(evidence, axis=1, keepdims=True)
    if norm == "ks":
        return largest
    area = trapezoid(np.fmax(evidence, 0.0) ** 2, quantiles, axis=1)[:, None]
    return np.where(np.isnan(largest), np.nan, area)


@dataclass(frozen=True, eq=False)
class RootProcess:
    """The statistic as a function of the quantile. Tests that share one solve once."""

    quantiles: Floats
    """Ascending, and all that those tests ask for."""
    statistic: Statistic
    rule: Rule
    kernel: Kernel = asymptotics.KERNEL

    def at(self, regression: Regression, quantiles: Floats) -> Floats:
        if self not in regression.shared:
            regression.shared[self] = statistics(
                regression, self.quantiles, self.statistic, self.rule
            )
        return regression.shared[self][:, np.searchsorted(self.quantiles, quantiles)]

    def density(self, design: Design, quantiles: Floats) -> Floats:
        return fit_process(design.observed, quantiles, self.rule).density[0]

    def limit_parameters(
        self, design: Design, quantiles: Floats
    ) -> tuple[Floats, Floats | None]:
        """δ, and the factor that takes t to this statistic."""
        long_run = LongRun(design, self.kernel)
        gain = asymptotics.gain(design, quantiles, self.rule, long_run)
        scale = asymptotics.coefficient_scale(self.statistic, gain, long_run)
        return asymptotics.long_run_delta(design, quantiles, long_run), scale

    def approximate(self, design: Design, quantiles: Floats, method: Method) -> Draw:
        """Draws of the process under the null, from its limit or from moments."""
        if method == "asymptotic":
            law = asymptotics.law(design)
            delta, scale = self.limit_parameters(design, quantiles)
            root = limit.normal_root(quantiles, delta)
            return partial(law.draw, delta=delta, root=root, scale=scale)
        density = self.density(design, quantiles) if self.statistic == "coef" else None
        scaled = partial(moment_statistics, quantiles=quantiles, density=density)
        return moments(design, fit_null(design, 1.0, IID), scaled)


@dataclass(frozen=True)
class QuantileTest(RootTest):
    """A test at each quantile."""

    process: RootProcess
    quantiles: Floats
    alternative: Alternative = "less"
    hypothesis: Hypothesis = UNIT_ROOT

    @classmethod
    def of(
        cls,
        fit: Fit,
        statistic: Statistic = "t",
        alternative: Alternative = "less",
        kernel: Kernel = KERNEL,
    ) -> "QuantileTest":
        """The test at the fitted quantiles."""
        rule = fit.estimates.rule
        process = RootProcess(np.sort(fit.quantiles), statistic, rule, kernel)
        return cls(process, fit.quantiles, alternative, fit.hypothesis)

    @property
    def tail(self) -> Alternative:
        return self.alternative

    def statistics(self, regression: Regression) -> Floats:
        return self.process.at(regression, self.quantiles)

    def verdict(
        self, observed: Floats, draws: Floats, resampling: Resampling
    ) -> Verdict:
        adjusted = pvalues.step_down(observed, draws, self.tail)
        return replace(super().verdict(observed, draws, resampling), adjusted=adjusted)

    def approximate(
        self, design: Design, method: Method, resampling: Resampling
    ) -> Verdict:
        (observed,) = self.statistics(design.observed)
        if method == "asymptotic":
            delta, scale = self.process.limit_parameters(design, self.quantiles)
            error = density_error(design.observed, self.quantiles, self.process.rule)
            return asymptotics.verdict(design, observed, delta, scale, self.tail, error)
        draw = self.process.approximate(design, self.quantiles, method)
        return self.verdict(observed, resampling.run(draw, design.length), resampling)

    def describe(self, design: Design) -> Description:
        kind, statistic = self.hypothesis.kind, STATISTICS[self.process.statistic]
        wording = self.hypothesis.at_each(design, self.alternative)
        return Description(f"Quantile {kind} test, {statistic}", None, *wording)


@dataclass(frozen=True)
class GridTest(RootTest):
    """One test over a grid of quantiles, by a `functional` of the process."""

    process: RootProcess
    grid: Floats
    norm: Norm
    alternative: Alternative
    undefined: Bools
    """The quantiles at which the sample has no statistic; replicates skip them too."""
    hypothesis: Hypothesis = UNIT_ROOT

    @classmethod
    def on(
        cls,
        design: Design,
        process: RootProcess,
        grid: Floats,
        norm: Norm,
        alternative: Alternative,
        method: Method,
        hypothesis: Hypothesis = UNIT_ROOT,
    ) -> "GridTest":
        undefined = np.isnan(process.at(design.observed, grid)[0])
        if process.statistic == "coef" and method in ("moments", "asymptotic"):
            undefined |= np.isnan(process.density(design, grid))  # their law needs it
        return cls(process, grid, norm, alternative, undefined, hypothesis)

    def values(self, regression: Regression) -> Floats:
        """The process on the grid."""
        return np.where(self.undefined, np.nan, self.process.at(regression, self.grid))

    def statistics(self, regression: Regression) -> Floats:
        values = self.values(regression)
        return functional(values, self.grid, self.norm, self.alternative)

    def _reduced(self, draw: Draw, rng: np.random.Generator, size: int) -> Floats:
        values = np.where(self.undefined, np.nan, draw(rng, size))
        return functional(values, self.grid, self.norm, self.alternative)

    def approximate(
        self, design: Design, method: Method, resampling: Resampling
    ) -> Verdict:
        draw = partial(
            self._reduced, self.process.approximate(design, self.grid, method)
        )
        (observed,) = self.statistics(design.observed)
        return self.verdict(observed, resampling.run(draw, design.length), resampling)

    def describe(self, design: Design) -> Description:
        kind, statistic = self.hypothesis.kind, STATISTICS[self.process.statistic]
        return Description(
            f"Quantile {kind} test, {NORMS[self.norm]}, {statistic}",
            self.norm.upper(),
            *self.hypothesis.over_grid(design, self.alternative, self.grid),
        )


def unit_root_test(
    fit: Fit,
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

    In a `QuantileARDL` the null is no cointegration, as in `cointegration_test`, and only
    the two bootstraps are available.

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
        The window of the limit law's long-run correlation, or None for the
        contemporaneous one.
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

    References
    ----------
    Koenker, R. and Xiao, Z. (2004). Unit root quantile autoregression inference.
    *Journal of the American Statistical Association* 99, 775-787.

    Romano, J. P. and Wolf, M. (2005). Stepwise multiple testing as formalized data
    snooping. *Econometrica* 73.

    Examples
    --------
    >>> from statsmodels.datasets import macrodata
    >>> from qarstats import QuantileAR
    >>> res = QuantileAR(macrodata.load_pandas().data["realint"]).fit([0.25, 0.75])
    >>> res.unit_root_test(reps=99, rng=0).statistic.round(1).tolist()
    [-2.5, -3.2]
    """
    check_options(fit, "unit_root_test", statistic, alternative, kernel, method, Method)
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    test = QuantileTest.of(fit, statistic, alternative, kernel)
    return perform(fit, test, method, resampling)


def ks_test(
    fit: Fit,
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

    It is sup \\|t\\|, or sup(-t) against ``"less"`` and sup t against ``"greater"``.

    In a `QuantileARDL` the null is no cointegration, as in `cointegration_test`, and only
    the two bootstraps are available.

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
    quantiles : sequence of float, optional
        The grid; by default 0.10, 0.11, ..., 0.90, whatever was fitted.
    kernel : {"quadratic-spectral", "bartlett", None}
        The window of the limit law's long-run correlation, or None for the
        contemporaneous one.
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
        With the statistic at each quantile of the grid as ``process``.

    References
    ----------
    Koenker, R. and Xiao, Z. (2004). Unit root quantile autoregression inference.
    *Journal of the American Statistical Association* 99, 775-787.

    Examples
    --------
    >>> from statsmodels.datasets import macrodata
    >>> from qarstats import QuantileAR
    >>> res = QuantileAR(macrodata.load_pandas().data["realint"]).fit()
    >>> round(res.ks_test(reps=99, rng=0).statistic, 1)
    4.3
    """
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    return _grid_test(
        fit, "ks", statistic, alternative, method, quantiles, kernel, resampling
    )


def cm_test(
    fit: Fit,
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
    the positive part against ``"greater"``.

    In a `QuantileARDL` the null is no cointegration, as in `cointegration_test`, and only
    the two bootstraps are available.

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
    quantiles : sequence of float, optional
        The grid; by default 0.10, 0.11, ..., 0.90, whatever was fitted.
    kernel : {"quadratic-spectral", "bartlett", None}
        The window of the limit law's long-run correlation, or None for the
        contemporaneous one.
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
        With the statistic at each quantile of the grid as ``process``.

    References
    ----------
    Koenker, R. and Xiao, Z. (2004). Unit root quantile autoregression inference.
    *Journal of the American Statistical Association* 99, 775-787.
    """
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    return _grid_test(
        fit, "cm", statistic, alternative, method, quantiles, kernel, resampling
    )


def _grid_test(
    fit: Fit,
    norm: Norm,
    statistic: Statistic,
    alternative: Alternative,
    method: Method,
    quantiles: Quantiles | None,
    kernel: Kernel,
    resampling: Resampling,
) -> HypothesisTest:
    check_options(fit, f"{norm}_test", statistic, alternative, kernel, method, Method)
    grid = _checks.grid(quantiles, 10)
    process = RootProcess(grid, statistic, fit.estimates.rule, kernel)
    test = GridTest.on(
        fit.design, process, grid, norm, alternative, method, fit.hypothesis
    )
    return perform_over_grid(fit, test, method, resampling)


def perform_over_grid(
    fit: Fit, test: GridTest, method: Method, resampling: Resampling
) -> HypothesisTest:
    """Run a test over a grid, and keep its process for the plot."""
    (values,) = test.values(fit.design.observed)
    signs = {"less": (-1.0,), "greater": (1.0,), "two-sided": (-1.0, 1.0)}
    return perform(
        fit,
        test,
        method,
        resampling,
        omitted=test.grid[test.undefined],
        process=over_grid(values, test.grid, STATISTICS[test.process.statistic]),
        _envelope=signs[test.alternative] if test.norm == "ks" else (),
    )


def check_options(
    fit: Fit,
    name: str,
    statistic: Statistic,
    alternative: Alternative,
    kernel: Kernel,
    method: Method,
    methods: object,
) -> None:
    """Of a test's ``methods``, those that refit nothing need a series by itself."""
    fit.require_root(name)
    _checks.option("statistic", statistic, Statistic)
    _checks.option("alternative", alternative, Alternative)
    _checks.option("kernel", kernel, Kernel)
    if not fit.hypothesis.alone:
        _checks.option("For QuantileARDL, method", method, Bootstrap)
    _checks.option("method", method, methods)
