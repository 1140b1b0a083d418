"""Empirical-likelihood intervals and tests for the persistence."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._typing import Floats, Method, RefitMethod, Seed
from qarstats.bootstrap import runner
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.null import IID, RESCALED
from qarstats.core.fit import Fit, half_life
from qarstats.core.outcome import HypothesisTest, outcome, warn_of_regressors
from qarstats.inference.dynamics.likelihood_test import LikelihoodTest

_REPS = 1999


class _Request(NamedTuple):
    """The options on which intervals depend."""

    alpha: float
    method: str
    reps: int
    seed: int | None


_FOUND: WeakKeyDictionary[Fit, dict[_Request, Floats]] = WeakKeyDictionary()
"""Each fit's intervals by their options, so that a figure does not repeat a table's work."""


def _likelihood_test(
    fit: Fit, name: str, method: RefitMethod, root: float = 1.0
) -> tuple[LikelihoodTest, Method]:
    """The test, and the runner's name for the method."""
    fit.require_root(name)
    _checks.option("method", method, RefitMethod)
    scheme = RESCALED if method == "bootstrap" else IID
    test = LikelihoodTest(fit.quantiles, fit.estimates.rule, scheme, root)
    return test, "asymptotic" if method == "asymptotic" else "moments"


def el_confint(
    fit: Fit,
    alpha: float = 0.05,
    method: RefitMethod = "bootstrap",
    *,
    reps: int = _REPS,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Empirical-likelihood intervals for the persistence at each fitted quantile.

    They hold at and near a unit root, and under heavy tails.

    Parameters
    ----------
    alpha : float
        One less the coverage.
    method : {"bootstrap", "iid-bootstrap", "asymptotic"}
        The default simulates the cut-off at each candidate root. ``"asymptotic"``
        is the paper's chi-squared cut-off, which needs infinite variance or a root
        well below 1.
    reps : int
        The number of simulated series.
    rng : int or Generator, optional
        The seed. One value gives the same numbers on any number of workers.
    n_jobs : int, optional
        The number of threads; by default all cores.
    progress : bool, optional
        By default, long work shows a bar on a terminal or in a notebook.

    Returns
    -------
    DataFrame
        By quantile: ``persistence``, ``lower``, ``upper``, ``half_life``,
        ``half_life_lower`` and ``half_life_upper``. It is the hull of the roots
        that `el_test` accepts. An unbounded side is infinite, and ties give NaN.
        ``attrs["seed"]`` repeats the draws. The half-lives are the papers' convention,
        log ½ / log α(τ); for that of a shock, use `impulse_response`.

    References
    ----------
    Chan, N. H., Peng, L. and Qi, Y. (2006). Quantile inference for near-integrated
    autoregressive time series with infinite variance. *Statistica Sinica* 16, Theorem 2.

    Examples
    --------
    >>> from qarstats import QuantileAR, datasets
    >>> rate = datasets.load_interest_rates()["three_month"]
    >>> limits = QuantileAR(rate).fit([0.5]).el_confint(reps=199, rng=0)
    >>> bool(limits.loc[0.5, "lower"] < 1 < limits.loc[0.5, "upper"])
    True
    """
    alpha = _checks.number("alpha", alpha, 0, 1)
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    test, how = _likelihood_test(fit, "el_confint", method)
    seed = None if method == "asymptotic" else resampling.seed
    found = _FOUND.setdefault(fit, {})
    request = _Request(alpha, method, resampling.reps, seed)
    if request not in found:
        found[request] = test.intervals(fit.design, how, resampling, alpha)
    warn_of_regressors(fit)
    rows = found[request] = found.pop(request)  # now the latest
    names = [
        "persistence",
        "lower",
        "upper",
        "half_life",
        "half_life_lower",
        "half_life_upper",
    ]
    frame = pd.DataFrame(np.hstack([rows, half_life(rows)]), fit.quantile_index, names)
    frame.attrs |= {
        "alpha": alpha,
        "method": method,
        "seed": seed,
    }
    return frame


def last_seed(
    fit: Fit, alpha: float, method: RefitMethod, reps: int | None
) -> int | None:
    """The seed of the latest `el_confint` with these options, if there was one."""
    requests = reversed(list(_FOUND.get(fit, {})))
    wanted = alpha, method, reps or _REPS
    return next((each.seed for each in requests if each[:3] == wanted), None)


def el_test(
    fit: Fit,
    value: float,
    method: RefitMethod = "bootstrap",
    *,
    reps: int = _REPS,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Test that the persistence equals ``value``, at each fitted quantile.

    The statistic is the profile empirical-likelihood ratio less its minimum over
    the root. The test is two-sided, so against a stationary series `unit_root_test` has
    more power.

    Parameters
    ----------
    value : float
        The persistence under the null.
    method : {"bootstrap", "iid-bootstrap", "asymptotic"}
        The first two simulate the ratio at that root, with the sample's volatility path
        or without. The chi-squared law needs infinite variance or a root well below 1.
    reps : int
        The number of simulated series.
    rng : int or Generator, optional
        The seed. One value gives the same numbers on any number of workers.
    n_jobs : int, optional
        The number of threads; by default all cores.
    progress : bool, optional
        By default, long work shows a bar on a terminal or in a notebook.

    Returns
    -------
    HypothesisTest
        With a statistic and a p-value for each fitted quantile.

    References
    ----------
    Chan, N. H., Peng, L. and Qi, Y. (2006). Quantile inference for near-integrated
    autoregressive time series with infinite variance. *Statistica Sinica* 16, Theorem 2.
    """
    value = _checks.number("value", value)
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    test, how = _likelihood_test(fit, "el_test", method, value)
    (verdict,) = runner.run(fit.design, [test], how, resampling)
    return outcome(fit, verdict, test.describe(fit.design), method)
