"""The options that decide a regression's order and its rows."""

from dataclasses import dataclass
from typing import Any

from qarstats import _checks
from qarstats._typing import Criterion, Missing
from qarstats.regression.design import Design, Search
from qarstats.specification.identification import check_length


@dataclass(frozen=True)
class Options:
    """See `qarstats.QuantileAR`."""

    lags: int | Criterion
    max_lags: int | None
    hold_back: int | None
    missing: Missing
    is_stretch: bool = False
    """Whether the sample is part of a longer one. A dummy or a break that only the rest
    shows is then no error, and gets no coefficient."""

    def __post_init__(self) -> None:
        _checks.order_or_criterion("lags (the autoregressive order)", self.lags, 1)
        _checks.option("missing", self.missing, Missing)
        if self.max_lags is not None:
            _checks.integer("max_lags", self.max_lags, 1, _checks.MAX_REGRESSORS)
        if self.hold_back is not None:
            order = self.max_lags or 1 if isinstance(self.lags, str) else self.lags
            _checks.integer(
                "hold_back, which must cover the lags,", self.hold_back, order
            )

    def state(self) -> dict[str, Any]:
        return {
            "lags": self.lags,
            "max_lags": self.max_lags,
            "hold_back": self.hold_back,
            "missing": self.missing,
        }

    def search(self, design: Design, response: str) -> Search:
        """The orders to choose from, each of which the sample can fit."""
        if isinstance(self.lags, str):
            most = self.max_lags or self.default_max_lags(design)
            search = Search(self.lags, range(1, most + 1))
        else:
            search = Search("bic", range(self.lags, self.lags + 1))
        widest = design.at_order(search.orders[-1])
        _checks.within_limit("regressors", widest.width, _checks.MAX_REGRESSORS)
        check_length(widest, response, "max_lags" if len(search.orders) > 1 else "lags")
        return search

    def default_max_lags(self, design: Design) -> int:
        """Schwert's 12 (T/100)^¼, at most 24, and leaving five rows a coefficient."""
        most = min(int(12 * (design.length / 100) ** 0.25), 24, self.hold_back or 24)
        while most > 1:
            widest = design.at_order(most)
            if len(widest.rows) >= 5 * most + widest.width:
                break
            most -= 1
        return most
