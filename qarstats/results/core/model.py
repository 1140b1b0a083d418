"""All that results know of their model."""

from typing import Any, Protocol, Self

from qarstats._typing import Data
from qarstats.specification.specification import Specification


class Model(Protocol):
    data: Any

    @property
    def specification(self) -> Specification: ...

    def fit(self, *args: Any, **options: Any) -> Any: ...

    def on_new_data(self, endog: Data, exog: Data, append: bool) -> Self: ...

    def on_dates(
        self, first: int, stop: int, kept: Specification | None
    ) -> Specification: ...

    def own_state(self) -> dict[str, Any]: ...

    @classmethod
    def shell(cls, response: str, names: list[str]) -> Self: ...
