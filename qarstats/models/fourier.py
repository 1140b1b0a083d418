"""The model of Li and Zheng (2018)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qarstats import _checks
from qarstats._typing import Data, Floats, Trend
from qarstats.models.base import QARModel
from qarstats.results.fourier import FourierQARResults


class FourierQAR(QARModel):
    """Quantile autoregression around a smoothly shifting trend (Li and Zheng 2018).

    It adds sin(2πkt/T) and cos(2πkt/T) to `QuantileAR`, for t = 1, ..., T over the
    trimmed series. The frequency k and T stay fixed in forecasts and in ``append``.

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

    _results_class = FourierQARResults

    def __init__(
        self,
        endog: Data,
        exog: Data = None,
        *,
        frequency: float | Sequence[float] | None = None,
        trend: Trend = "ct",
        **options: Any,
    ) -> None:
        super().__init__(endog, exog, trend=trend, **options)
        self._cycle: int = len(self._sample.y)
        if isinstance(self._parent, FourierQAR) and self._appended:
            self._cycle = self._parent._cycle
        given: Any = range(1, 6) if frequency is None else frequency
        given = list(given) if np.ndim(given) == 1 else [given]
        if not 0 < len(given) <= 200:
            raise ValueError(
                f"frequency must hold 1 to 200 candidates; got {len(given)}."
            )
        limit = np.inf if frequency is None else self._cycle / 2
        self._frequencies = list(
            dict.fromkeys(_checks.number("frequency", k, 0, limit) for k in given)
        )

    @property
    def frequency(self) -> float:
        """The frequency k, as given or as chosen."""
        return self._frequencies[self._design.wave]

    def _waves(self, length: int) -> Floats:
        angles = (
            2
            * np.pi
            * np.outer(self._frequencies, np.arange(1, length + 1))
            / self._cycle
        )
        return np.stack([np.sin(angles), np.cos(angles)], axis=1)

    def _facts(self) -> list[tuple[str, str]]:
        count = len(self._frequencies)
        how = f"chosen among {count}" if count > 1 else "fixed"
        return [("Frequency", f"{self.frequency:g} ({how}), T = {self._cycle}")]
