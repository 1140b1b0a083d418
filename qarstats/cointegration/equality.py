"""Are the long-run slopes the same at all quantiles?

They are if the coefficients of (x[t-1], y[t-1]) are proportional across the quantiles,
that is, if their matrix has rank 1. A test of that rank (Cragg and Donald 1997) divides
by no speed of adjustment, so it holds where a Wald test of the ratios fails.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from scipy.stats import ttest_1samp

from qarstats import _checks
from qarstats._notes import Note
from qarstats._typing import Bootstrap, Floats, Quantiles, Seed
from qarstats.bootstrap.engine import Refit, Resampling
from qarstats.bootstrap.runner import Description, Verdict
from qarstats.bootstrap.system import fit_system
from qarstats.cointegration.intervals import at_given_volatility
from qarstats.cointegration.slopes import regressors
from qarstats.core.estimates import undefined_density
from qarstats.core.fit import Fit
from qarstats.core.outcome import LEVEL, HypothesisTest, outcome
from qarstats.regression.covariance import bridge
from qarstats.regression.density import Rule, fit_process
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression
from qarstats.solver import factor
from qarstats.terms.distributed_lags import block_of, level_columns


@dataclass(frozen=True, eq=False)
class Proportionality:
    levels: list[int]
    """Where the regression has each x[t-1] that is compared, and y[t-1]."""
    quantiles: Floats
    rule: Rule

    def statistic(self, regression: Regression) -> Floats:
        """The least Wald statistic of any common slopes; shape (problems, 1).

        With the coefficients scaled to be independent and standard normal, that is the
        sum of their squared singular values but the largest.
        """
        process = fit_process(regression, self.quantiles, self.rule)
        others = np.delete(np.arange(regression.x.shape[1]), self.levels)
        columns = process.factors.swapaxes(1, 2)[:, [*others, *self.levels]]
        net = factor(columns)[1][:, len(others) :, len(others) :]
        scaled = process.coefficients[..., self.levels] @ net.swapaxes(1, 2)
        scaled *= process.density[..., None]
        scaled = np.linalg.inv(np.linalg.cholesky(bridge(self.quantiles))) @ scaled
        is_defined = np.isfinite(scaled).all(axis=(1, 2))
        values = np.linalg.svd(np.nan_to_num(scaled), compute_uv=False)
        return np.where(is_defined, (values[:, 1:] ** 2).sum(axis=1), np.nan)[:, None]


def _chosen(names: list[str], params: str | Sequence[str] | None) -> list[str]:
    if params is None:
        return names
    given = list(params) if np.ndim(params) else [params]
    if not given or any(name not in names for name in given):
        raise ValueError(
            f"params must be among the regressors {names}; got {params!r}."
        )
    return [name for name in names if name in given]


def _drift_notes(design: Design, chosen: list[str]) -> tuple[Note, ...]:
    """Replicates draw a regressor's shocks anew, but share its drift and the volatility."""
    block = block_of(design)
    changes = np.diff(block.observed)[:, design.rows - 1]
    drifts = ttest_1samp(changes, 0.0, axis=1).pvalue < LEVEL
    names = [name for name in compress(block.regressors, drifts) if name in chosen]
    if not (names and at_given_volatility(design)):
        return ()
    fact = (
        f"The regressor {', '.join(names)} drifts, and the volatility changes over time. "
        "Turbulence that only coincides with a level can pass for slopes that differ."
    )
    return (Note(fact, only_if="rejected"),)


def long_run_equality_test(
    fit: Fit,
    quantiles: Quantiles | None = None,
    method: Bootstrap = "bootstrap",
    *,
    reps: int = 1999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    params: str | Sequence[str] | None = None,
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
    params : str or sequence of str, optional
        The regressors whose slopes to compare, as `long_run` names them; by default all.
        The others' slopes may then differ.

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
    chosen = _chosen(regressors(fit), params)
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
    *of_regressors, own = level_columns(design, design.observed)
    levels = [*(of_regressors[regressors(fit).index(name)] for name in chosen), own]
    statistic = Proportionality(levels, kept, fit.estimates.rule).statistic
    system = fit_system(design, keep_volatility=method == "bootstrap")
    draws = resampling.run(Refit(system.design, system, statistic), design.length)
    (observed,) = statistic(design.observed)

    names = ", ".join(chosen)
    description = Description(
        "Test of equal long-run slopes across quantiles",
        "Wald",
        f"Each long-run slope ({names}) is the same at "
        f"{_checks.list_quantiles(compared)}.",
        "At least one of them differs between these quantiles.",
        f"The long-run relation differs between the quantiles: the levels of {names} "
        "move the spread of the changes as well as their centre.",
        "There is no evidence that the long-run slopes differ between these quantiles.",
        _drift_notes(design, chosen),
    )
    verdict = Verdict.from_draws(observed, draws, "greater", resampling)
    df = (len(kept) - 1) * (len(levels) - 1)
    omitted = compared[is_flat]
    return outcome(fit, verdict, description, method, omitted, refits=False, df=df)
