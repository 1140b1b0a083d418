"""A fit: the one frozen value from which tests, reports and figures take what they need."""

from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

import numpy as np
import pandas as pd
from scipy import stats

from qarstats import _checks
from qarstats._cached import cached_property
from qarstats._typing import Data, Floats
from qarstats.bootstrap.runner import Hypothesis
from qarstats.core.estimates import REMOVED, Estimates
from qarstats.core.specification import Specification
from qarstats.regression.design import Design
from qarstats.regression.regression import inner
from qarstats.terms.base import Fact

# All that results know of their model.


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


# The fit.


@dataclass(frozen=True, eq=False)
class Fit:
    """Estimates on a specification. With a scalar ``q``, labels have no quantile axis."""

    estimates: Estimates
    title: str
    response: str
    names: list[str]
    nobs: int
    has_root: bool
    hypothesis: Hypothesis
    source: Specification | None
    """None once the data are removed."""
    kept_pseudo_r2: Floats | None = None
    use_t: bool = False
    """Whether the parameters' p-values and intervals use Student's law."""

    @classmethod
    def of(cls, specification: Specification, estimates: Estimates) -> "Fit":
        design, names = specification.design, specification.parameters.names
        title, response = specification.title, specification.sample.name
        nobs = len(design.rows)
        return cls(
            estimates,
            title,
            response,
            names,
            nobs,
            design.has_root,
            specification.hypothesis,
            specification,
        )

    def take(self, positions: list[int], scalar: bool) -> "Fit":
        """Some of the quantiles."""
        kept = None if self.kept_pseudo_r2 is None else self.kept_pseudo_r2[positions]
        estimates = self.estimates.take(positions, scalar)
        return replace(self, estimates=estimates, kept_pseudo_r2=kept)

    def without_data(self) -> "Fit":
        estimates = replace(
            self.estimates, source=None, kept_cov_factors=self.estimates.cov_factors
        )
        return replace(
            self, estimates=estimates, source=None, kept_pseudo_r2=self.pseudo_r2
        )

    def state(self) -> dict[str, Any]:
        """All but the specifications."""
        return {
            "estimates": self.estimates.state(),
            "title": self.title,
            "response": self.response,
            "names": self.names,
            "nobs": self.nobs,
            "has_root": self.has_root,
            "pseudo_r2": self.pseudo_r2,
            "use_t": self.use_t,
        }

    @classmethod
    def from_state(
        cls,
        state: dict[str, Any],
        hypothesis: Hypothesis,
        source: Specification | None,
        estimated_on: Specification | None,
    ) -> "Fit":
        return cls(
            Estimates.from_state(state["estimates"], estimated_on),
            state["title"],
            state["response"],
            state["names"],
            state["nobs"],
            state["has_root"],
            hypothesis,
            source,
            state["pseudo_r2"],
            state.get("use_t", False),
        )

    # The specification.

    @property
    def has_data(self) -> bool:
        return self.source is not None

    @property
    def is_own(self) -> bool:
        """Whether the estimates come from this sample, and were not kept from another."""
        return self.estimates.source is self.source

    @property
    def specification(self) -> Specification:
        if self.source is None:
            raise RuntimeError(REMOVED)
        return self.source

    @cached_property
    def whole(self) -> "Fit":
        """The same estimates on all the data, with any dates that were excluded."""
        whole = self.specification.whole
        return self if whole is self.source else replace(self, source=whole)

    @property
    def design(self) -> Design:
        return self.specification.design

    def facts(self) -> list[Fact]:
        """The model and its sample, as labels and values."""
        if self.source is not None:
            return self.source.facts()
        return [
            ("Model", f"{self.title} for {self.response}"),
            ("Sample", f"{self.nobs} observations (data removed)"),
        ]

    @property
    def influence(self) -> list[str]:
        """The note on extreme dates, if there are any, and the data are still there."""
        return self.source.influence if self.source else []

    def require_root(self, what: str) -> None:
        if not self.has_root:
            names = self.design.names("response")
            terms = dict.fromkeys(name.rsplit("[", 1)[0] for name in names)
            raise ValueError(
                f"{what} needs a single autoregressive root, but {', '.join(terms)} "
                f"takes the place of {self.response}.L1, so the model has none. Fit a "
                "model that is linear in the first lag."
            )

    def require_lone_root(self, what: str) -> None:
        """The root of a series by itself, and not beside the levels of others."""
        self.hypothesis.require_alone(what)
        self.require_root(what)

    # Numbers; the first axis is the quantile.

    @property
    def quantiles(self) -> Floats:
        return self.estimates.quantiles

    @property
    def standard_errors(self) -> Floats:
        cov_factors, q = self.estimates.cov_factors, self.quantiles[:, None]
        return np.sqrt(q * (1.0 - q) * inner(cov_factors, cov_factors))

    @property
    def persistence(self) -> Floats:
        self.require_root("persistence")
        return 1.0 + self.estimates.coefficients[:, -1]

    @property
    def target(self) -> Floats:
        """What the equation predicts, at its rows."""
        return self.design.equation.target(self.design.y)[self.design.rows]

    def residuals(self, positions: int | slice = slice(None)) -> Floats:
        regression = self.design.observed
        coefficients = self.estimates.coefficients[positions]
        return regression.response[0] - coefficients @ regression.x[0]

    @cached_property
    def pseudo_r2(self) -> Floats:
        if self.kept_pseudo_r2 is not None:
            return self.kept_pseudo_r2
        y = np.sort(self.target)

        def loss(resid: Floats, tau: float) -> float:
            return float(resid @ (tau - (resid < 0)))

        ratios = [
            loss(self.residuals(g), tau) / loss(y - y[int(tau * len(y))], tau)
            for g, tau in enumerate(self.quantiles)
        ]
        return 1.0 - np.array(ratios)

    def tidy(self, alpha: float, df: Floats | None = None) -> pd.DataFrame:
        """A row for each quantile and parameter, with its p-value and interval.

        ``df`` gives Student's law degrees of freedom of its own at each quantile.
        """
        estimate, error = self.estimates.params.ravel(), self.standard_errors.ravel()
        law = stats.t(self.nobs - len(self.names)) if self.use_t else stats.norm
        if df is not None:
            law = stats.t(np.repeat(df, len(self.names)))
        margin = law.ppf(1.0 - _checks.number("alpha", alpha, 0, 1) / 2.0) * error
        return pd.DataFrame(
            {
                "quantile": np.repeat(self.quantiles, len(self.names)),
                "parameter": self.names * len(self.quantiles),
                "estimate": estimate,
                "std_err": error,
                "tvalue": estimate / error,
                "pvalue": 2.0 * law.cdf(-np.abs(estimate / error)),
                "lower": estimate - margin,
                "upper": estimate + margin,
            }
        )

    # Labels.

    @property
    def quantile_index(self) -> pd.Index:
        return pd.Index(self.quantiles, name="quantile")

    @property
    def joint_index(self) -> pd.Index:
        """All parameters, quantile by quantile."""
        if self.estimates.scalar:
            return pd.Index(self.names)
        pairs = [(q, name) for q in self.quantiles for name in self.names]
        return pd.MultiIndex.from_tuples(pairs, names=["quantile", "parameter"])

    def positions(self, name: str, q: Any) -> list[int]:
        """Where these fitted quantiles stand; ``name`` is the argument that gave them."""
        fitted = self.quantiles.tolist()
        wanted = _checks.quantiles(name, q).tolist()
        if absent := [value for value in wanted if value not in fitted]:
            error = KeyError if name == "q" else ValueError
            raise error(
                f"{absent[0]:g} was not fitted; there is "
                f"{_checks.list_quantiles(self.quantiles)}."
            )
        return [fitted.index(value) for value in wanted]

    def series(self, values: np.ndarray, name: str) -> Any:
        """A value a quantile: a Series, or a number."""
        if self.estimates.scalar:
            return values[0].item()
        return pd.Series(values, self.quantile_index, name=name, copy=True)

    def frame(self, values: Floats, index: pd.Index | list[str]) -> Any:
        """A column a quantile: a DataFrame, or a Series. ``values`` has the quantile first."""
        if self.estimates.scalar:
            return pd.Series(values[0], index, copy=True)
        return pd.DataFrame(values.T, index, self.quantile_index, copy=True)


def half_life(root: Floats) -> Floats:
    """The papers' half-life, log ½ / log α: infinite from 1 up, and 0 from 0 down."""
    with np.errstate(divide="ignore"):
        periods = np.log(0.5) / np.log(np.maximum(root, 0.0))
    return np.where(root >= 1.0 - 1e-12, np.inf, periods)
