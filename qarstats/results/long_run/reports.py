"""The summary and the figure of an error-correction model. Both lead with the verdict."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from qarstats import _checks
from qarstats._notes import Note
from qarstats._typing import Floats, Seed
from qarstats.bootstrap.engine import Resampling
from qarstats.core.fit import Fit
from qarstats.core.outcome import LEVEL, decision, outcome_table
from qarstats.inference.long_run.caveats import STATIONARY
from qarstats.inference.long_run.cointegration import CointegrationTest
from qarstats.output.figures import long_run as figures
from qarstats.output.layout import Table
from qarstats.output.report import Report, pvalue
from qarstats.output.tables import long_run as tables
from qarstats.regression.volatility import volatility_changes
from qarstats.results.long_run.cointegration import at_fitted_quantiles
from qarstats.results.long_run.slopes import regressors, slopes
from qarstats.results.long_run.uncertainty import REPS, limits
from qarstats.results.reports import summary as usual
from qarstats.unit_root.report import SEED, RootTests, shown_tests

_CALL = "Call cointegration_test(), unit_root_test() or long_run_conf_int()."


def _tests(fit: Fit) -> RootTests | str:
    tests = CointegrationTest(), at_fitted_quantiles(fit)
    return shown_tests(fit, tests, "test of cointegration", _CALL)


def _adjustment_errors(fit: Fit) -> Floats:
    """Those of the slope of y[t-1], unless further lags of y share in the adjustment."""
    if fit.estimates.source is None:
        own = fit.names.index(f"{fit.response}.L1")
        is_whole = np.isclose(fit.estimates.params[:, own], fit.persistence)
        return np.where(is_whole, fit.standard_errors[:, own], np.nan)
    weights = np.linalg.inv(fit.estimates.source.parameters.matrix)[-1]
    norms = np.linalg.norm(weights @ fit.estimates.cov_factors, axis=1)
    return np.sqrt(fit.quantiles * (1.0 - fit.quantiles)) * norms


def _volatility_note(fit: Fit) -> Note | None:
    source = fit.estimates.source
    if source is None or (fit.quantiles == 0.5).all():
        return None
    if not volatility_changes(source.design.observed.resid[0]):
        return None
    return Note(
        "The volatility changes. Away from the median, a slope also picks up any "
        "turbulence that only coincides with the regressor's level.",
        "Compare them by long_run_equality_test().",
    )


def summary(fit: Fit, alpha: float = 0.05) -> Report:
    """The report behind `QuantileARDLResults.summary`."""
    alpha, tests = _checks.number("alpha", alpha, 0, 1), _tests(fit)
    speeds, errors = fit.estimates.coefficients[:, -1], _adjustment_errors(fit)
    adjustment = tables.adjustment(fit.quantiles, speeds, errors, fit.pseudo_r2)

    def long_run(ends: Floats | None) -> Table:
        names, estimates = regressors(fit), slopes(fit)
        table = tables.slopes(fit.quantiles, names, estimates, ends, speeds < 0, alpha)
        return usual.warned(table, _volatility_note(fit))

    caveats = [f"The slope of {fit.response}.L1 is 1 plus the adjustment."]
    if isinstance(tests, RootTests):
        one, each = tests.adaptive, tests.by_quantile
        meaning = f"{decision(one.pvalue, 'The null of no cointegration')} {one.interpretation}"
        own = [note for note in each.notes if note not in one.notes]
        adjustment = tables.with_tests(adjustment, each.to_frame(), tests.reps, SEED)
        shown = [
            outcome_table(
                "Test of cointegration", one.to_frame(), [meaning.strip(), *one.notes]
            ),
            long_run(limits(fit, alpha, Resampling(REPS, SEED, progress=False))),
            usual.warned(adjustment, *own),
        ]
    else:
        shown = [usual.warned(long_run(None), tests), adjustment]
    if not (isinstance(tests, RootTests) and tests.adaptive.pvalue <= LEVEL):
        caveats.append(
            "The standard errors of the levels' slopes assume cointegration."
        )
    coefficients = usual.warned(usual.coefficients(fit, alpha, True), *caveats)
    shown += [*usual.own_tables(fit), coefficients]
    return Report(f"{fit.title} Results", usual.head(fit), shown, [])


def plot_long_run(
    fit: Fit,
    fig: Any = None,
    *,
    alpha: float = 0.05,
    reps: int = REPS,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Any:
    """Draw the long-run slopes and the speed of adjustment against the quantile.

    The title has the verdict of `summary`. The slopes' bands are those of
    `long_run_conf_int`, and fill the panel where they are unbounded. The adjustment's is
    a normal band, which assumes cointegration.

    Parameters
    ----------
    fig : Figure, optional
        Where to draw; by default on a new one.
    alpha : float
        One less the bands' coverage at each quantile.
    reps : int
        The number of replicates behind the slopes' critical values.
    rng : int or Generator, optional
        By default the replicates are the same at every call.
    n_jobs : int, optional
        The number of threads; by default all cores, when the work is worth it.
    progress : bool, optional
        By default, long work shows a bar on a terminal or in a notebook.

    Returns
    -------
    Figure
    """
    alpha = _checks.number("alpha", alpha, 0, 1)
    resampling = Resampling.checked(
        reps, SEED if rng is None else rng, n_jobs, progress
    )
    ends, speeds = limits(fit, alpha, resampling), fit.estimates.coefficients[:, -1]
    margins = np.outer(ndtri(1.0 - alpha / 2.0) * _adjustment_errors(fit), [-1.0, 1.0])
    return figures.long_run(
        f"The long run of {fit.response}{_verdict(fit)}",
        fit.quantiles,
        regressors(fit),
        (slopes(fit), ends),
        (speeds, speeds[:, None] + margins),
        f"{100 * (1 - alpha):g}% pointwise band",
        fig,
    )


def _verdict(fit: Fit) -> str:
    """The second line of a figure's title, if the summary has a test."""
    tests = _tests(fit)
    if not isinstance(tests, RootTests) or np.isnan(tests.adaptive.pvalue):
        return ""
    value = tests.adaptive.pvalue
    if value > LEVEL:
        found = "No evidence of cointegration"
    elif STATIONARY in tests.adaptive.notes:
        found = "Stationary by itself"
    else:
        found = "Cointegrated"
    return f"\n{found} (p-value {pvalue(value)})"
