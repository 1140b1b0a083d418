"""The model of Li and Zheng (2018)."""

from collections.abc import Sequence
from typing import Any

from qarstats._typing import Data, Trend
from qarstats.models.base import QARModel
from qarstats.results.results import FourierQARResults
from qarstats.terms.base import Term, checked_terms
from qarstats.terms.fourier import Fourier


class FourierQAR(QARModel[FourierQARResults]):
    """Quantile autoregression around a smoothly shifting trend (Li and Zheng 2018).

    It is `QuantileAR` with a linear trend and a `Fourier` term.

    Parameters
    ----------
    endog : array_like
    exog : array_like, optional
        Fixed regressors such as dummies.
    frequency : float or sequence of float, optional
        A number fixes k. Otherwise it is the candidate, by default among 1 to 5, with
        the least sum of squared residuals, and every replicate chooses again.
    trend : {"ct", "c", "ctt", "n"}
    **options
        Those of `QuantileAR`.
    """

    results_class = FourierQARResults

    def __init__(
        self,
        endog: Data,
        exog: Data = None,
        *,
        frequency: float | Sequence[float] | None = None,
        trend: Trend = "ct",
        terms: Sequence[Term] = (),
        **options: Any,
    ) -> None:
        terms = [Fourier(frequency), *checked_terms(terms)]
        super().__init__(endog, exog, trend=trend, terms=terms, **options)

    @property
    def frequency(self) -> float:
        """The frequency k, as given or as chosen."""
        return self.specification.term(Fourier).frequency
