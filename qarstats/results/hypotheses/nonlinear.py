"""The quantile KSS test of a unit root against nonlinear reversion."""

from typing import Literal

import numpy as np

from qarstats import _checks
from qarstats._typing import Alternative, Bootstrap, Norm, Quantiles, Seed
from qarstats.bootstrap.engine import Resampling
from qarstats.core.fit import Fit
from qarstats.core.outcome import HypothesisTest, perform
from qarstats.inference.unit_root.nonlinear import (
    CubicProcess,
    NonlinearGridTest,
    NonlinearTest,
)
from qarstats.results.hypotheses.unit_root import perform_over_grid


def nonlinear_test(
    fit: Fit,
    norm: Norm | None = None,
    alternative: Alternative = "less",
    method: Bootstrap = "bootstrap",
    *,
    quantiles: Quantiles | None = None,
    reps: int = 1999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Test for a unit root against reversion that grows with the distance from the trend.

    It is the quantile KSS test (Li and Park 2018): the t ratio of the cube of the
    demeaned or detrended level, which takes the place of the level in the regression.

    Parameters
    ----------
    norm : {None, "ks", "cm"}
        By default there is a test at each fitted quantile. The others give one test
        over a grid, as `ks_test` and `cm_test` do.
    alternative : {"less", "greater", "two-sided"}
        The sign of the cube's coefficient; ``"less"`` is reversion.
    method : {"bootstrap", "iid-bootstrap"}
        Only the first allows for changing volatility.
    quantiles : sequence of float, optional
        The grid for a ``norm``; by default 0.10, 0.11, ..., 0.90.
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
        Without a ``norm``, with ``adjusted_pvalue``, which allows for having looked at
        every quantile.

    References
    ----------
    Li, H. and Park, S. Y. (2018). Testing for a unit root in a nonlinear quantile
    autoregression framework. *Econometric Reviews* 37.
    """
    fit.require_root("nonlinear_test")
    _checks.option("norm", norm, Literal[None, Norm])
    _checks.option("alternative", alternative, Alternative)
    _checks.option("method", method, Bootstrap)
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    if norm is not None:
        grid = _checks.grid(quantiles, 10)
        process = CubicProcess(grid, "t", fit.estimates.rule)
        test = NonlinearGridTest.on(
            fit.design, process, grid, norm, alternative, method
        )
        return perform_over_grid(fit, test, method, resampling)
    if quantiles is not None:
        raise ValueError(
            'quantiles is the grid for norm="ks" or "cm". Without a norm the test is at '
            "the fitted quantiles; pass others to fit."
        )
    process = CubicProcess(np.sort(fit.quantiles), "t", fit.estimates.rule)
    each = NonlinearTest(process, fit.quantiles, alternative)
    return perform(fit, each, method, resampling)
