"""The model of Galvao (2009)."""

from collections.abc import Sequence
from typing import Any

from qarstats._typing import Data, Trend
from qarstats.models.base import QARModel
from qarstats.results.results import QARResults
from qarstats.terms.base import Term, checked_terms
from qarstats.terms.covariates import Covariates, Orders


class CovariateQAR(QARModel[QARResults]):
    """Quantile autoregression with stationary covariates (Galvao 2009, equation 4).

    A covariate that moves with the series' shocks takes noise out of the regression,
    and the tests gain power. Replicates draw the covariates together with the series.

    Parameters
    ----------
    endog : array_like
    exog : array_like
        The stationary covariates.
    exog_lags, exog_leads : int, str or dict
        How many lags and leads of each covariate enter beside its current value: a
        number, a criterion that chooses up to 4, or a dict of either by column, in
        which an absent column gets 0.
    **options
        Those of `QuantileAR`.

    Attributes
    ----------
    exog_lags, exog_leads : dict
        The numbers of lags and leads in use, by column.
    """

    needs_covariates = True

    def __init__(
        self,
        endog: Data,
        exog: Data = None,
        *,
        exog_lags: Orders = 0,
        exog_leads: Orders = 0,
        trend: Trend = "c",
        terms: Sequence[Term] = (),
        **options: Any,
    ) -> None:
        terms = [
            Covariates(exog_lags, exog_leads),
            *checked_terms(terms),
        ]
        super().__init__(endog, exog, trend=trend, terms=terms, **options)
        if self.exog is None:
            raise ValueError(
                "CovariateQAR needs a covariate in exog. Without one, use QuantileAR."
            )

    @property
    def exog_lags(self) -> dict[str, int]:
        return self._by_name(self.specification.term(Covariates).counts[0])

    @property
    def exog_leads(self) -> dict[str, int]:
        return self._by_name(self.specification.term(Covariates).counts[1])

    def _by_name(self, counts: list[int]) -> dict[str, int]:
        return dict(zip(self.specification.sample.exog_names, counts, strict=True))
