"""The adaptive unit-root test."""

from qarstats import _checks
from qarstats._typing import Bootstrap, Seed
from qarstats.inference.adaptive import AdaptiveTest
from qarstats.inference.engine import Resampling
from qarstats.results.fit import Fit
from qarstats.results.outcome import HypothesisTest
from qarstats.results.testing import perform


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

    Parameters
    ----------
    method : {"bootstrap", "iid-bootstrap"}
        Only the first allows for changing volatility.
    use_skewness : bool
        Whether to draw on the skewness of the shocks too. That adds much power if they
        are skewed, but is valid only if their size does not move with the level.
    reps, rng, n_jobs, progress
        As in `unit_root_test`.

    Returns
    -------
    HypothesisTest
        The statistic is a t ratio, and low values speak against the unit root.
    """
    fit.require_root("adaptive_test")
    _checks.option("method", method, Bootstrap)
    test = AdaptiveTest(_checks.flag("use_skewness", use_skewness))
    return perform(fit, test, method, Resampling.checked(reps, rng, n_jobs, progress))
