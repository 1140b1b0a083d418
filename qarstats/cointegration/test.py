"""Does y adjust to the levels? The unit-root statistics, under the null of no cointegration."""

from qarstats import _checks
from qarstats._typing import Alternative, Bootstrap, Floats, Seed
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.runner import Hypothesis, Null, Wording
from qarstats.cointegration import diagnostics
from qarstats.cointegration.null import choosing_again, fit_no_cointegration
from qarstats.core.fit import Fit
from qarstats.core.outcome import HypothesisTest, perform
from qarstats.regression.design import Design
from qarstats.terms.distributed_lags import block_of
from qarstats.unit_root.adaptive import AdaptiveTest

_SIGN = {"less": "negative", "greater": "positive", "two-sided": "not zero"}
_MOVES = {
    "less": "moves back towards",
    "greater": "moves away from",
    "two-sided": "responds to its distance from",
}
_INSTEAD = {
    "el_test": "unit_root_test() or long_run_conf_int()",
    "el_confint": "unit_root_test() or long_run_conf_int()",
    "plot_persistence": "plot_long_run()",
    "asymmetry_test": (
        "equality_test() for the speeds of adjustment, or long_run_equality_test()"
    ),
}


class NoCointegration(Hypothesis):
    kind, alone = "cointegration", False

    def null(self, design: Design, keep_volatility: bool) -> Null:
        key = self.kind, keep_volatility
        if key not in design.shared:
            design.shared[key] = fit_no_cointegration(design, keep_volatility)
        return Null(self.replicated(design), design.shared[key])

    def replicated(self, design: Design) -> Design:
        return choosing_again(design)

    def require_alone(self, what: str) -> None:
        instead = "cointegration_test(), or QuantileAR for the series alone"
        remedy = f"Use {_INSTEAD.get(what, instead)}."
        if what == "stability_test":
            remedy = (
                "See rolling_persistence(), which is 1 plus the speed of adjustment."
            )
        raise ValueError(
            f"{what} is not available for QuantileARDL: it is about the root of one "
            f"series, and ignores any long-run relation. {remedy}"
        )

    def overall(self, design: Design) -> Wording:
        return _wording(design, "less")

    def common(self, design: Design, tail: Alternative) -> Wording:
        return _wording(design, tail)

    def at_each(self, design: Design, tail: Alternative) -> Wording:
        return _wording(design, tail, " at {where}")

    def over_grid(self, design: Design, tail: Alternative, grid: Floats) -> Wording:
        return _wording(design, tail, f" at some of the {_checks.span(grid)}")


NO_COINTEGRATION = NoCointegration()


def _wording(design: Design, tail: Alternative, where: str = "") -> Wording:
    """``where`` names the quantiles in question, if the test looks at each."""
    regressors = ", ".join(block_of(design).regressors)
    moves = f"{_MOVES[tail]} a long-run relation with {regressors}"
    adjusting = diagnostics.who_adjusts(design)
    found, notes = f"The series {moves}{where}.", diagnostics.regressor_notes(adjusting)
    if diagnostics.stationary_by_itself(design):
        found = (
            f"The series {_MOVES[tail]} a long-run value{where}, but that is no evidence "
            "of cointegration."
        )
        notes = (diagnostics.STATIONARY, *notes)
    elif adjusting.regressors and not adjusting.response:
        found = f"The series has a long-run relation with {regressors}."
    outer = diagnostics.outer_quantile_notes(design) if where else ()
    return (
        "No cointegration: the series has a unit root, and does not adjust to "
        f"{regressors}.",
        f"The adjustment is {_SIGN[tail]}{where.format(where='this quantile')}.",
        found,
        f"There is no evidence that the series {moves}.",
        notes
        + diagnostics.noise_notes(adjusting)
        + diagnostics.null_notes(design)
        + outer,
    )


def cointegration_test(
    fit: Fit,
    method: Bootstrap = "bootstrap",
    *,
    reps: int = 1999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Does the series return to a long-run relation with the regressors? One verdict.

    It tests that the speed of adjustment is 0, whichever quantiles were fitted. It uses
    the whole distribution of the shocks, so it has the power of least squares under
    normal shocks, and much more under heavy tails.

    The regressors may have unit roots, be stationary or drift, and they may respond to
    past changes of the series. Each replicate chooses the orders again. The outcome says
    so if the series looks stationary by itself, or if it is a regressor that adjusts.

    Parameters
    ----------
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
        The statistic is a t ratio, and low values speak for cointegration.

    References
    ----------
    Banerjee, A., Dolado, J. and Mestre, R. (1998). Error-correction mechanism tests for
    cointegration in a single-equation framework. *Journal of Time Series Analysis* 19.

    Examples
    --------
    >>> from qarstats import QuantileARDL, datasets
    >>> rates = datasets.load_us_economy()
    >>> res = QuantileARDL(rates["bill_3_months"], rates["federal_funds"]).fit()
    >>> res.cointegration_test(reps=99, rng=0).pvalue
    0.02
    """
    _checks.option("method", method, Bootstrap)
    resampling = Resampling.checked(reps, rng, n_jobs, progress)
    return perform(fit, AdaptiveTest(hypothesis=fit.hypothesis), method, resampling)
