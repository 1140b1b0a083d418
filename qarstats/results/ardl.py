"""The results of `QuantileARDL`: what they add to `QARResults`, and what they change."""

from typing import Any, NoReturn

from qarstats import _checks
from qarstats.cointegration import report as reports
from qarstats.cointegration import slopes, test
from qarstats.cointegration.report import long_run_tables
from qarstats.core.fit import Fit
from qarstats.output import report
from qarstats.output.report import Report
from qarstats.results import summary
from qarstats.results.results import QARResults, of_fit, property_of_fit


def _summary(fit: Fit, alpha: float) -> Report:
    shown, caveats = long_run_tables(fit, _checks.number("alpha", alpha, 0, 1))
    coefficients = report.warned(summary.coefficients(fit, alpha, True), *caveats)
    shown += [*summary.own_tables(fit), coefficients]
    return Report(f"{fit.title} Results", summary.head(fit), shown, [])


def _refused(name: str, reason: str, remedy: str) -> Any:
    """In place of a method that has no meaning beside the regressors' levels."""

    def method(self: QARResults, *arguments: Any, **options: Any) -> NoReturn:
        raise ValueError(
            f"{name} is not available for QuantileARDL: {reason}. {remedy}"
        )

    method.__name__, method.__doc__ = name, f"Not available: {reason}. {remedy}"
    return method


_ALONE = "it is about the root of one series, and ignores any long-run relation"
_TEST = "Use cointegration_test(), or QuantileAR for the series alone."
_BY_QUANTILE = "Use unit_root_test() or long_run_conf_int()."


class QuantileARDLResults(QARResults):
    """`QARResults` with the long run: its slopes, and the tests of whether there is one.

    The parameters are those of y[t], as in every model, so that of y[t-1] is the
    ``persistence``: 1 plus the `adjustment`.
    """

    def summary(self, alpha: float = 0.05) -> Report:
        """The verdict on cointegration, the long-run slopes, the adjustment and the coefficients.

        The p-values are those of `cointegration_test` and `unit_root_test` with ``rng=0`` and
        the number of replicates that is printed, and the intervals those of
        `long_run_conf_int`. Nothing is resampled if observations x (coefficients + quantiles)
        exceeds 50,000, or if regressors are computed from the response; call those methods
        instead.

        Parameters
        ----------
        alpha : float
            One less the coverage of the intervals.

        Returns
        -------
        Summary
            It prints itself, and has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        return of_fit(_summary)(self, alpha)

    plot_long_run = of_fit(reports.plot_long_run)

    adjustment = property_of_fit(slopes.adjustment)
    long_run = property_of_fit(slopes.long_run)
    equilibrium_error = property_of_fit(slopes.equilibrium_error)
    long_run_conf_int = of_fit(slopes.long_run_conf_int)
    long_run_equality_test = of_fit(slopes.long_run_equality_test)
    cointegration_test = of_fit(test.cointegration_test)

    # These have the null of no cointegration, and no large-sample method.
    unit_root_test = of_fit(test.unit_root_test)  # type: ignore[arg-type]
    ks_test = of_fit(test.ks_test)  # type: ignore[arg-type]
    cm_test = of_fit(test.cm_test)  # type: ignore[arg-type]
    ols_test = of_fit(test.ols_test)  # type: ignore[arg-type]
    frequency_test = of_fit(test.frequency_test)

    adaptive_test = _refused("adaptive_test", _ALONE, _TEST)
    rank_test = _refused("rank_test", _ALONE, _TEST)
    nonlinear_test = _refused("nonlinear_test", _ALONE, _TEST)
    el_test = _refused("el_test", _ALONE, _BY_QUANTILE)
    el_confint = _refused("el_confint", _ALONE, _BY_QUANTILE)
    delta_squared = _refused("delta_squared", _ALONE, _TEST)
    local_power = _refused("local_power", _ALONE, _TEST)
    plot_local_power = _refused("plot_local_power", _ALONE, _TEST)
    plot_persistence = _refused("plot_persistence", _ALONE, "Use plot_long_run().")
    asymmetry_test = _refused(
        "asymmetry_test",
        _ALONE,
        "Use equality_test() for the speeds of adjustment, or long_run_equality_test().",
    )
    stability_test = _refused(
        "stability_test",
        _ALONE,
        "See rolling_persistence(), which is 1 plus the speed of adjustment.",
    )
