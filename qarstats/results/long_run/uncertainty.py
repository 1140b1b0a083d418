"""Intervals for the long-run slopes, and the test that they agree across the quantiles."""

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._typing import Bootstrap, Floats, Quantiles, Seed
from qarstats.bootstrap.engine import Refit, Resampling
from qarstats.bootstrap.runner import Description, Verdict
from qarstats.bootstrap.system import fit_system
from qarstats.core.estimates import undefined_density
from qarstats.core.fit import Fit
from qarstats.core.outcome import HypothesisTest, outcome, warn_of_regressors
from qarstats.inference.long_run.equality import Proportionality
from qarstats.inference.long_run.intervals import SlopeTest
from qarstats.results.long_run.slopes import regressors, slopes
from qarstats.terms.distributed_lags import level_columns

REPS = 199
"""The critical values are smoothed, so few replicates give them well."""


def limits(fit: Fit, alpha: float, resampling: Resampling) -> Floats:
    """The ends of each interval, shape (quantiles, regressors, 2)."""
    design, estimates = fit.estimates.specification.design, slopes(fit)
    ends = np.empty((*estimates.shape, 2))
    with resampling.bar(estimates.size, "interval") as bar:
        for j in range(estimates.shape[1]):
            test = SlopeTest(design, j, alpha, resampling)
            for g, tau in enumerate(fit.quantiles):
                ends[g, j] = test.interval(estimates[g, j], tau)
                bar.update(1)
    return ends


def long_run_conf_int(
    fit: Fit,
    alpha: float = 0.05,
    *,
    reps: int = REPS,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Intervals for the long-run slopes that hold however weak the adjustment is.

    Each holds the slopes that a rank-score test accepts. If the series may not adjust at
    a quantile, or moves away, the data set no limit to the slope, and the interval is
    infinite. The intervals take the orders as given, and assume that the regressors do not adjust.

    If the volatility changes over time, the slopes away from the median also pick up any
    turbulence that only coincides with a regressor's level. Compare them by
    `long_run_equality_test`, whose replicates have that volatility too.

    Parameters
    ----------
    alpha : float
        One less the coverage of each interval.
    reps : int
        The number of replicates behind each critical value.
    rng : int or Generator, optional
        By default the replicates are the same at every call.
    n_jobs : int, optional
        The number of threads; by default all cores, when the work is worth it.
    progress : bool, optional
        By default, long work shows a bar on a terminal or in a notebook.

    Returns
    -------
    DataFrame
        As `conf_int`: a row for each quantile and regressor, and the columns 0 and 1.

    References
    ----------
    Fieller, E. C. (1954). Some problems in interval estimation. *Journal of the Royal
    Statistical Society B* 16.

    Examples
    --------
    >>> from qarstats import QuantileARDL, datasets
    >>> rates = datasets.load_us_economy()
    >>> res = QuantileARDL(rates["bill_3_months"], rates["federal_funds"]).fit(0.5)
    >>> res.long_run_conf_int().round(1).loc["federal_funds"].tolist()
    [0.9, 1.0]
    """
    alpha = _checks.number("alpha", alpha, 0, 1)
    resampling = Resampling.checked(reps, 0 if rng is None else rng, n_jobs, progress)
    ends, names = limits(fit, alpha, resampling), regressors(fit)
    warn_of_regressors(fit)
    index = pd.Index(names)
    if not fit.estimates.scalar:
        levels = [fit.quantiles, names]
        index = pd.MultiIndex.from_product(levels, names=["quantile", "parameter"])
    return pd.DataFrame(ends.reshape(-1, 2), index, [0, 1])


def long_run_equality_test(
    fit: Fit,
    quantiles: Quantiles | None = None,
    method: Bootstrap = "bootstrap",
    *,
    reps: int = 1999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Test that the long-run slopes are the same across quantiles.

    The speeds of adjustment may differ; ``equality_test(params="y.L1")``, with the name
    of the series, compares those. The test stays valid when adjustment is weak, but it
    then has little power. Replicates keep the sample's orders.

    Parameters
    ----------
    quantiles : sequence of float, optional
        Two or more of the fitted quantiles; by default all.
    method : {"bootstrap", "iid-bootstrap"}
        Only the first allows for changing volatility.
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
        The statistic is the least Wald statistic of any common slopes.

    References
    ----------
    Cragg, J. G. and Donald, S. G. (1997). Inferring the rank of a matrix. *Journal of
    Econometrics* 76.
    """
    _checks.option("method", method, Bootstrap)
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    wanted = fit.quantiles if quantiles is None else quantiles
    positions = np.array(fit.positions("quantiles", wanted))
    if len(positions) < 2:
        raise ValueError("long_run_equality_test needs at least two fitted quantiles.")
    design = fit.estimates.specification.design
    is_flat = np.isnan(fit.estimates.process.density[0, positions])
    compared = fit.quantiles[positions]
    kept = np.sort(compared[~is_flat])
    if len(kept) < 2:
        raise ValueError(
            undefined_density(compared[is_flat], "Fit two quantiles that have no ties.")
        )
    levels = level_columns(design, design.observed)
    statistic = Proportionality(levels, kept, fit.estimates.rule).statistic
    system = fit_system(design, keep_volatility=method == "bootstrap")
    draws = resampling.run(Refit(system.design, system, statistic), design.length)
    (observed,) = statistic(design.observed)

    names = ", ".join(regressors(fit))
    description = Description(
        "Test of equal long-run slopes across quantiles",
        "Wald",
        f"Each long-run slope ({names}) is the same at "
        f"{_checks.list_quantiles(compared)}.",
        "At least one of them differs between these quantiles.",
        f"The long-run relation differs between the quantiles: the levels of {names} "
        "move the spread of the changes as well as their centre.",
        "There is no evidence that the long-run slopes differ between these quantiles.",
    )
    verdict = Verdict.from_draws(observed, draws, "greater", resampling)
    df = (len(kept) - 1) * (len(levels) - 1)
    omitted = compared[is_flat]
    return outcome(fit, verdict, description, method, omitted, refits=False, df=df)
