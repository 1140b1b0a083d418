"""The least-squares unit-root test: Dickey and Fuller's, with the design's own terms."""

from dataclasses import dataclass

import numpy as np

from qarstats._typing import (
    Alternative,
    Floats,
    Kernel,
    Method,
    RefitMethod,
    Seed,
    Statistic,
)
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.limit import LongRun
from qarstats.bootstrap.runner import Description, Hypothesis, RootTest, Verdict, run
from qarstats.core.fit import Fit
from qarstats.core.outcome import HypothesisTest, perform
from qarstats.core.specification import Specification
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression, least_squares_statistic
from qarstats.unit_root import asymptotics
from qarstats.unit_root.asymptotics import KERNEL
from qarstats.unit_root.hypothesis import UNIT_ROOT
from qarstats.unit_root.quantile import STATISTICS, check_options


@dataclass(frozen=True)
class LeastSquaresTest(RootTest):
    statistic: Statistic = "t"
    alternative: Alternative = "less"
    kernel: Kernel = asymptotics.KERNEL
    variant: str = "ADF"
    """The name that the test has with these terms."""
    hypothesis: Hypothesis = UNIT_ROOT

    @property
    def tail(self) -> Alternative:
        return self.alternative

    def statistics(self, regression: Regression) -> Floats:
        return least_squares_statistic(regression, self.statistic)

    def approximate(
        self, design: Design, method: Method, resampling: Resampling
    ) -> Verdict:
        if method == "moments":  # least squares has no quantile regression to spare
            return run(design, [self], "iid-bootstrap", resampling)[0]
        long_run = LongRun(design, self.kernel)
        return asymptotics.verdict(
            design,
            self.statistics(design.observed)[0],
            np.array([long_run.rho]),
            None if self.statistic == "t" else np.array([1.0 / long_run.ratio]),
            self.alternative,
        )

    def rho_squared(self, design: Design) -> float | None:
        """Hansen's (1995) ρ², which is 1 without covariates, and none beside levels."""
        if not self.hypothesis.alone:
            return None
        return LongRun(design, self.kernel).rho ** 2 if design.offsets else 1.0

    def describe(self, design: Design) -> Description:
        hypothesis, statistic = self.hypothesis, STATISTICS[self.statistic]
        variant, label = (
            (f" ({self.variant})", "ADF") if hypothesis.alone else ("", "ECM")
        )
        name = f"Least-squares {hypothesis.kind} test{variant}, {statistic}"
        said = Description(name, label, *hypothesis.common(design, self.alternative))
        if hypothesis.alone and design.offsets:
            return said.noting(f"Hansen's rho^2 is {self.rho_squared(design):.3f}.")
        return said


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

    In a `QuantileARDL` the null is no cointegration, as in `cointegration_test`, and only
    the two bootstraps are available.
    The t ratio is then that of y[t-1] in statsmodels' ``UECM``, with one p-value where the
    bounds test gives two.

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
    check_options(fit, "ols_test", statistic, alternative, kernel, method, RefitMethod)
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    name = least_squares_name(fit.specification)
    test = LeastSquaresTest(statistic, alternative, kernel, name, fit.hypothesis)
    rho_squared = test.rho_squared(fit.design)
    return perform(fit, test, method, resampling, rho_squared=rho_squared)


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
