"""The unit-root tests (Koenker and Xiao 2004, Sections 3 and 4)."""

import numpy as np

from qarstats import _checks
from qarstats._typing import (
    Alternative,
    Bootstrap,
    Kernel,
    Method,
    Norm,
    Quantiles,
    RankScore,
    RefitMethod,
    Seed,
    Statistic,
)
from qarstats.bootstrap.engine import Resampling
from qarstats.core.fit import Fit
from qarstats.core.outcome import HypothesisTest, over_grid, perform
from qarstats.core.specification import Specification
from qarstats.inference.unit_root.adaptive.statistic import AdaptiveTest
from qarstats.inference.unit_root.asymptotics import KERNEL
from qarstats.inference.unit_root.least_squares import LeastSquaresTest
from qarstats.inference.unit_root.quantile import (
    STATISTICS,
    GridTest,
    QuantileTest,
    RootProcess,
)
from qarstats.inference.unit_root.rank import RankTest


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
    _check(fit, "unit_root_test", statistic, alternative, kernel)
    _checks.option("method", method, Method)
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    process = RootProcess(np.sort(fit.quantiles), statistic, fit.estimates.rule, kernel)
    test = QuantileTest(process, fit.quantiles, alternative)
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
    _check(fit, f"{norm}_test", statistic, alternative, kernel)
    _checks.option("method", method, Method)
    grid = _checks.grid(quantiles, 10)
    process = RootProcess(grid, statistic, fit.estimates.rule, kernel)
    test = GridTest.on(fit.design, process, grid, norm, alternative, method)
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


def least_squares_name(specification: Specification) -> str:
    """What the least-squares test is called with these terms."""
    words = [term.qar_qualifier for term in specification.terms if term.qar_qualifier]
    return " ".join([*words, "ADF"])


def ols_test(
    fit: Fit,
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
    and with a wave that of Enders and Lee (2012).

    Parameters
    ----------
    statistic : {"t", "coef"}
        The t ratio, or n(α - 1) / (1 - Σa), where the a are the coefficients of the
        lagged differences.
    alternative : {"less", "greater", "two-sided"}
        Where the root lies if it is not 1.
    method : {"bootstrap", "iid-bootstrap", "asymptotic"}
        The null distribution: a bootstrap that keeps the sample's volatility path,
        the papers' bootstrap, or the limit law. Only the first allows for changing
        volatility.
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
        With Hansen's ρ² as ``rho_squared``.

    References
    ----------
    Hansen, B. E. (1995). Rethinking the univariate approach to unit root testing.
    *Econometric Theory* 11.

    Enders, W. and Lee, J. (2012). The flexible Fourier form and Dickey-Fuller type
    unit root tests. *Economics Letters* 117.
    """
    _check(fit, "ols_test", statistic, alternative, kernel)
    _checks.option("method", method, RefitMethod)
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    name = least_squares_name(fit.specification)
    test = LeastSquaresTest(statistic, alternative, kernel, name)
    rho_squared = test.rho_squared(fit.design)
    return perform(fit, test, method, resampling, rho_squared=rho_squared)


def rank_test(
    fit: Fit,
    score: RankScore = "wilcoxon",
    alternative: Alternative = "less",
    method: RefitMethod = "bootstrap",
    *,
    kernel: Kernel = KERNEL,
    reps: int = 1999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """The regression rank-score unit-root test, which needs no density estimate.

    Parameters
    ----------
    score : {"wilcoxon", "normal", "sign"}
        How ranks become scores. The sign score suits the heaviest tails.
    alternative : {"less", "greater", "two-sided"}
        Where the root lies if it is not 1.
    method : {"bootstrap", "iid-bootstrap", "asymptotic"}
        The null distribution: a bootstrap that keeps the sample's volatility path,
        the papers' bootstrap, or the limit law. Only the first allows for changing
        volatility.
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
        Low values of the statistic speak for a root below 1.

    References
    ----------
    Hasan, M. N. and Koenker, R. (1997). Robust rank tests of the unit root hypothesis.
    *Econometrica* 65.
    """
    _check(fit, "rank_test", "t", alternative, kernel)
    _checks.option("method", method, RefitMethod)
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    test = RankTest(_checks.option("score", score, RankScore), alternative, kernel)
    return perform(fit, test, method, resampling)


def _check(
    fit: Fit, name: str, statistic: Statistic, alternative: Alternative, kernel: Kernel
) -> None:
    fit.require_root(name)
    _checks.option("statistic", statistic, Statistic)
    _checks.option("alternative", alternative, Alternative)
    _checks.option("kernel", kernel, Kernel)


def adaptive_test(
    fit: Fit,
    method: Bootstrap = "bootstrap",
    *,
    use_skewness: bool = False,
    reps: int = 1999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Does the series have a unit root? One verdict, whichever quantiles were fitted.

    The test joins GLS detrending to the information in the whole distribution of the
    shocks, and gives calm periods more weight. Under normal shocks it has about the
    power of the union of ADF and DF-GLS, and under heavy tails much more.

    If a criterion chose the order, and the changes look like a negative moving average,
    the default bootstrap may take a longer order than the model's. A note then says so.

    Parameters
    ----------
    method : {"bootstrap", "iid-bootstrap"}
        Only the first allows for changing volatility.
    use_skewness : bool
        Whether to draw on the skewness of the shocks too. That adds much power if they
        are skewed, but is valid only if their size does not move with the level.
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
        The statistic is a t ratio, and low values speak against the unit root.

    References
    ----------
    Elliott, G., Rothenberg, T. J. and Stock, J. H. (1996). Efficient tests for an
    autoregressive unit root. *Econometrica* 64.

    Jansson, M. (2008). Semiparametric power envelopes for tests of the unit root
    hypothesis. *Econometrica* 76.

    Examples
    --------
    >>> from statsmodels.datasets import macrodata
    >>> from qarstats import QuantileAR
    >>> res = QuantileAR(macrodata.load_pandas().data["realint"]).fit()
    >>> round(res.adaptive_test(reps=99, rng=0).statistic, 1)
    -2.5
    """
    fit.require_root("adaptive_test")
    _checks.option("method", method, Bootstrap)
    _checks.flag("use_skewness", use_skewness)
    test = AdaptiveTest(use_skewness, own_order=method == "bootstrap")
    return perform(fit, test, method, Resampling.checked(reps, rng, n_jobs, progress))


_KNOWN = {
    "": ("ADF", "augmented Dickey-Fuller"),
    "Fourier": ("Enders-Lee", "least-squares Fourier"),
    "covariate": ("CADF", "covariate-augmented Dickey-Fuller"),
    "break": ("Break-DF", "break-augmented Dickey-Fuller"),
}


def qualifiers(specification: Specification) -> list[str]:
    """The words that the terms add to the test's name."""
    words = (term.qar_qualifier for term in specification.terms)
    return list(dict.fromkeys(word for word in words if word))


def least_squares_names(specification: Specification) -> tuple[str, str]:
    """The test's heading in a table, and the words that explain it."""
    kind = " and ".join(qualifiers(specification))
    return _KNOWN.get(kind, ("LS", "least-squares"))
