"""The numbers of a fit. What needs a density is computed when it is first used."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from qarstats import _checks
from qarstats._cached import cached_property
from qarstats._notes import Note
from qarstats._typing import Bandwidth, BandwidthRule, Bools, CovType, Floats, Quantiles
from qarstats._warnings import warn
from qarstats.core.specification import Specification
from qarstats.regression import covariance, density
from qarstats.regression.density import Process, Rule
from qarstats.solver import is_unique

REMOVED = "This needs the data, which remove_data dropped. Fit the model again."
_MANY_SERIES = 8
"""So many regressors, dummies apart, could be an index. Fewer make an ordinary model."""


@dataclass(frozen=True, eq=False)
class Estimates:
    """Arrays whose first axis is the quantile."""

    source: Specification | None
    """On whose sample they were estimated; None once the data are removed."""
    quantiles: Floats
    scalar: bool
    rule: Rule
    cov_type: CovType
    coefficients: Floats
    """Those of the regression of Δy."""
    params: Floats
    is_unique: Bools
    kept_cov_factors: Floats | None = None

    @property
    def specification(self) -> Specification:
        if self.source is None:
            raise RuntimeError(REMOVED)
        return self.source

    @cached_property
    def process(self) -> Process:
        regression = self.specification.design.observed
        return density.fit_process(regression, self.quantiles, self.rule)

    @cached_property
    def cov_factors(self) -> Floats:
        """Factors of the parameters' covariance; see `qarstats.regression.covariance`."""
        if self.kept_cov_factors is not None:
            return self.kept_cov_factors
        regression = self.specification.design.observed
        (cov_factors,) = covariance.factors(
            regression, self.process, self.quantiles, self.cov_type
        )
        return self.specification.parameters.matrix @ cov_factors

    @cached_property
    def dense(self) -> tuple[Floats, Floats]:
        """A fine grid of quantiles and the coefficients on it: the fitted process."""
        regression = self.specification.design.observed
        grid = dense_grid(regression.nobs)
        return grid, regression.solve(grid).coefficients[0]

    def take(self, positions: list[int], scalar: bool) -> "Estimates":
        """Some of the quantiles."""
        cov_factors = vars(self).get("cov_factors", self.kept_cov_factors)
        return replace(
            self,
            quantiles=self.quantiles[positions],
            scalar=scalar,
            coefficients=self.coefficients[positions],
            params=self.params[positions],
            is_unique=self.is_unique[positions],
            kept_cov_factors=None if cov_factors is None else cov_factors[positions],
        )

    def state(self) -> dict[str, Any]:
        return {
            "quantiles": self.quantiles,
            "scalar": self.scalar,
            "rule": self.rule,
            "cov_type": self.cov_type,
            "coefficients": self.coefficients,
            "params": self.params,
            "is_unique": self.is_unique,
            "roots": self.cov_factors,
        }

    @classmethod
    def from_state(
        cls, state: dict[str, Any], source: Specification | None
    ) -> "Estimates":
        fields = {name: value for name, value in state.items() if name != "roots"}
        return cls(source, **fields, kept_cov_factors=state["roots"])


def bandwidth_rule(bandwidth: Any) -> Rule:
    """The rule's name and its factor."""
    paired = isinstance(bandwidth, tuple | list) and len(bandwidth) == 2
    name, factor = bandwidth if paired else (bandwidth, 1.0)
    name = _checks.option(
        "bandwidth, alone or paired with a factor,", name, BandwidthRule
    )
    return name, _checks.number("The bandwidth's factor", factor, 0)


def solve_at(
    specification: Specification,
    quantiles: Floats,
    scalar: bool,
    rule: Rule,
    cov_type: CovType,
) -> tuple[Estimates, Any]:
    """The estimates, and how many residuals are zero at each quantile."""
    regression = specification.design.observed
    solution = regression.solve(quantiles, vertices=True)
    unique = is_unique(regression.x[0], regression.response[0], quantiles, solution)
    coefficients = solution.coefficients[0]
    params = specification.parameters.of(coefficients)
    return Estimates(
        specification, quantiles, scalar, rule, cov_type, coefficients, params, unique
    ), solution.zeros[0]


def estimate(
    specification: Specification, q: Quantiles, bandwidth: Bandwidth, cov_type: CovType
) -> Estimates:
    """Check the options, fit, and warn once of quantiles that the data cannot support."""
    quantiles, rule = _checks.quantiles("q", q), bandwidth_rule(bandwidth)
    _checks.option("cov_type", cov_type, CovType)
    estimates, zeros = solve_at(
        specification, quantiles, np.ndim(q) == 0, rule, cov_type
    )
    n, messages = len(specification.design.rows), []

    tail = np.minimum(quantiles, 1.0 - quantiles)
    if (thin := n * tail < 3).any():
        messages.append(
            f"At {_checks.list_quantiles(quantiles[thin])}, few observations lie "
            f"beyond the quantile (about {n * tail.min():.2g} of {n}), so the estimates "
            "there, and all that rests on them, are unreliable."
        )
    # The quantile function is flat from τ - h to τ + h only if 2hn residuals are zero.
    if (zeros >= 2 * n * density.bandwidth(quantiles, n, rule) - 1).any():
        flat = np.isnan(estimates.process.density[0])
        if flat.any():
            consequence = (
                "The estimates there show the ties, and have no standard error."
            )
            messages.append(undefined_density(quantiles[flat], consequence))
    if messages:
        warn(Note(" ".join(messages)))
    for note in crowded_tails(specification, quantiles):
        warn(note)
    return estimates


def crowded_tails(specification: Specification, quantiles: Floats) -> list[Note]:
    """The note, if many regressors outnumber the rows beyond a quantile.

    With k coefficients and n rows, about τ + (½ - τ) k / n of new outcomes fall below the
    fitted quantile (Bai, Mei, Wang and Xiong 2021): half as many again, once k is nτ.
    """
    n, width = len(specification.design.rows), specification.design.width
    tail = np.minimum(quantiles, 1.0 - quantiles)
    if not (crowded := n * tail < width).any():
        return []
    series = (x[np.isfinite(x)] for x in specification.sample.exog)
    if sum(len(np.unique(x)) > 2 for x in series) < _MANY_SERIES:
        return []
    fact = (
        f"At {_checks.list_quantiles(quantiles[crowded])}, the {width} coefficients are "
        f"too many for the rows beyond the quantile (about {n * tail.min():.0f} of {n}). "
        "New outcomes will fall beyond the fitted quantiles too often."
    )
    advice = "Use fewer regressors, or an index of them, as in 'y ~ lag(pca(a, b, c))'."
    return [Note(fact, advice)]


def undefined_density(quantiles: Floats, consequence: str) -> str:
    return (
        f"The density is undefined at {_checks.list_quantiles(quantiles)}, where the "
        f"fitted quantiles are tied. {consequence}"
    )


def dense_grid(nobs: int) -> Floats:
    """201 quantiles, evenly spaced on the normal scale, out to the sample's extremes."""
    edge = ndtri(max(0.5 / nobs, 1e-4))
    return ndtr(np.linspace(edge, -edge, 201))
