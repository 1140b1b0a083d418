"""The results class that users get: every family of methods, with output and saving."""

from os import PathLike
from typing import IO, Any, Literal

from qarstats import plots
from qarstats._typing import Data
from qarstats.results.asymmetry import AsymmetryResults
from qarstats.results.distribution import DistributionResults
from qarstats.results.intervals import IntervalResults
from qarstats.results.unit_root import UnitRootResults
from qarstats.results.wald import WaldResults
from qarstats.summaries.fit import fit_report
from qarstats.summaries.report import Report, Table


class QARResults(
    UnitRootResults, AsymmetryResults, WaldResults, IntervalResults, DistributionResults
):
    """The results of ``fit``, for every model.

    With a sequence ``q``, tables have a column for each quantile. With a scalar ``q``,
    and in the view ``results[0.5]``, that axis is gone, and ``summary_col``, ``t_test``
    and ``wald_test`` work as for any statsmodels result.
    """

    def summary(self, alpha: float = 0.05) -> Report:
        """The specification, the persistence by quantile, and the coefficients.

        It never resamples, so its unit-root test is the asymptotic one. ``alpha`` sets
        the intervals that a single quantile's summary shows.
        """
        return fit_report(self, alpha, *self._own_summary())

    def _own_summary(self) -> tuple[list[Table], list[str]]:
        """The tables with which this model's summary begins, and their notes."""
        return [], []

    def plot_persistence(
        self,
        ax: Any = None,
        *,
        band: Literal["bootstrap", "asymptotic", "normal", None] = "bootstrap",
        alpha: float = 0.05,
        **options: Any,
    ) -> Any:
        """Draw the persistence against the quantile, and return the figure.

        Parameters
        ----------
        ax : Axes, optional
        band : {"bootstrap", "asymptotic", "normal", None}
            The method of `el_confint`, the normal interval that assumes stationarity,
            or no band.
        alpha : float
            One less the band's coverage at each quantile.
        **options
            For `el_confint`, such as ``rng``.
        """
        return plots.persistence(self, ax, band, alpha, options)

    def plot_coefficients(
        self, fig: Any = None, *, params: Any = None, alpha: float = 0.05
    ) -> Any:
        """Draw each of ``params`` (by default all) against the quantile; return the figure."""
        return plots.coefficients(self, fig, params, alpha)

    def plot_forecast(
        self,
        steps: int = 12,
        exog: Data = None,
        ax: Any = None,
        *,
        history: int | None = None,
        **options: Any,
    ) -> Any:
        """Draw the last ``history`` values and the fan of `forecast`; return the figure."""
        return plots.forecast(self, self.forecast(steps, exog, **options), ax, history)

    def plot_conditional_quantiles(self, ax: Any = None) -> Any:
        """Draw the fitted quantiles over the scatter of y[t] on y[t-1]; return the figure.

        The lagged differences and all other regressors are held at their means.
        """
        return plots.conditional_quantiles(self, ax)

    # Storage rebuilds models, which import this module, so it is imported on use.

    def save(
        self, fname: str | PathLike | IO[bytes], remove_data: bool = False
    ) -> None:
        """Write the results to a file that every later release can open.

        If writing fails, an existing file stays as it was. With ``remove_data``, the
        file holds only the estimates and their covariance; these results keep their
        data.
        """
        from qarstats import storage

        storage.save(self, fname, remove_data)

    @classmethod
    def load(cls, fname: str | PathLike | IO[bytes]) -> "QARResults":
        """Read saved results. A file can run code as it opens: load only trusted ones."""
        from qarstats import storage

        return storage.load(fname)

    def __getstate__(self) -> dict[str, Any]:
        from qarstats import storage

        return storage.state_of(self)

    def __reduce__(self) -> tuple:
        from qarstats import storage

        return storage.restore, (self.__getstate__(),)
