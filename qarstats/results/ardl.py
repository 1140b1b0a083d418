"""The results of `QuantileARDL`: what they add to `QARResults`."""

from qarstats import _checks
from qarstats.cointegration import equality, intervals, plot, slopes, test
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


class QuantileARDLResults(QARResults):
    """`QARResults` with the long run: its slopes, and the tests of whether there is one.

    The parameters are those of y[t], as in every model, so that of y[t-1] is the
    ``persistence``: 1 plus the `adjustment`.

    `unit_root_test`, `ks_test`, `cm_test`, `ols_test` and `frequency_test` have the null of
    no cointegration here, as `cointegration_test` has. Methods that are about the root of
    one series, such as `adaptive_test` and `el_confint`, refuse and name what to use.
    """

    def summary(self, alpha: float = 0.05) -> Report:
        """The verdict on cointegration, the long and the short run, and the coefficients.

        One table is that which papers print: the adjustment, the long-run slopes
        and the summed short-run slopes, each with its standard error.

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

    plot_long_run = of_fit(plot.plot_long_run)

    adjustment = property_of_fit(slopes.adjustment)
    long_run = property_of_fit(slopes.long_run)
    long_run_bse = property_of_fit(slopes.long_run_bse)
    equilibrium_error = property_of_fit(slopes.equilibrium_error)
    long_run_conf_int = of_fit(intervals.long_run_conf_int)
    long_run_equality_test = of_fit(equality.long_run_equality_test)
    cointegration_test = of_fit(test.cointegration_test)
