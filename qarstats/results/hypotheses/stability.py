"""Has the persistence changed?"""

from dataclasses import replace

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._typing import Bootstrap, Seed
from qarstats.data.time.timeline import describe
from qarstats.inference.dynamics import stability
from qarstats.inference.regression import rolling
from qarstats.inference.resampling import runner
from qarstats.inference.resampling.engine import Resampling
from qarstats.results.core.fit import Fit
from qarstats.results.core.outcome import HypothesisTest
from qarstats.results.core.testing import outcome
from qarstats.specification.identification import SPARE_ROWS

_LEAST_REGIME = 5


def stability_test(
    fit: Fit,
    method: Bootstrap = "bootstrap",
    *,
    trim: float = 0.15,
    reps: int = 1999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Did the persistence change at an unknown date, at any of the fitted quantiles?

    Parameters
    ----------
    method : {"bootstrap", "iid-bootstrap"}
        Only the first allows for changing volatility.
    trim : float
        The share of the sample at each end in which no change is sought.
    reps, rng, n_jobs, progress
        As in `unit_root_test`.

    Returns
    -------
    HypothesisTest
        One verdict. ``break_date`` is the likeliest first date of the new regime, and
        means something only if the test rejects. ``by_quantile`` has each quantile's own
        ``statistic``, ``pvalue``, ``adjusted_pvalue`` and ``break_date``, and its
        persistence ``before`` and ``after`` the common date.
    """
    fit.require_root("stability_test")
    _checks.option("method", method, Bootstrap)
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    design, trim = fit.design, _checks.number("trim", trim, 0, 0.5)
    counts = stability.splits(fit.nobs, trim)
    if counts[0] < _LEAST_REGIME:
        raise ValueError(
            f"trim={trim:g} of {fit.nobs} observations leaves a regime {counts[0]}, and "
            f"it needs at least {_LEAST_REGIME}. Use a larger trim or a longer sample."
        )
    test = stability.StabilityTest(fit.quantiles, trim)
    (verdict,) = runner.run(design, [test], method, resampling)

    (evidence,) = test.evidence(design.observed)
    best, dates = counts[evidence.argmax(axis=1)], fit.specification.dates
    before, after = stability.persistence_around(
        design.observed, fit.quantiles, best[0]
    )
    columns = {
        "statistic": verdict.statistic[1:],
        "pvalue": verdict.pvalue[1:],
        "adjusted_pvalue": np.asarray(verdict.adjusted)[1:],
        "break_date": dates[best[1:]],
        "before": before,
        "after": after,
    }
    note = (
        f"The likeliest first date of a new regime is {describe(dates[best[0]])}. The "
        'columns "before" and "after" give the persistence on each side of it. They '
        "overstate a change, since the date was chosen to make it stand out."
    )
    description = test.describe(design)
    return outcome(
        fit,
        verdict,
        replace(description, notes=(note, *description.notes)),
        method,
        break_date=dates[best[0]],
        by_quantile=pd.DataFrame(columns, fit.quantile_index),
        process=pd.Series(evidence[0], dates[counts], name="Mean squared score"),
        _envelope=(1.0,),
    )


def rolling_persistence(
    fit: Fit, window: int, *, progress: bool | None = None
) -> pd.DataFrame | pd.Series:
    """The persistence in every window of the sample, by its last date and the quantile.

    The order, a frequency and break dates stay those of the fit. A regressor that is
    constant or collinear within a window, such as a dummy for another period, drops out
    of it. Where the others leave nothing of the first lag, the persistence is NaN.
    Short windows bias the persistence downwards; `stability_test` says whether a
    movement is more than chance.

    Parameters
    ----------
    window : int
        The number of the regression's rows in each window.
    progress : bool, optional
        Show a progress bar. By default one appears after two seconds, in a terminal or
        a notebook.

    Returns
    -------
    DataFrame or Series
        A row for each window's last date, and a column for each quantile. A Series if
        the model was fitted at one scalar quantile.
    """
    fit.require_root("rolling_persistence")
    window = _checks.integer("window", window, len(fit.names) + SPARE_ROWS)
    if window > fit.nobs:
        raise ValueError(
            f"window must be at most the {fit.nobs} observations of the regression; got "
            f"{window}."
        )
    if progress is not None:
        _checks.flag("progress", progress)
    sample = fit.design.observed
    values = rolling.rolling_persistence(sample, fit.quantiles, window, progress)
    return fit.frame(values.T, fit.specification.dates[window - 1 :])
