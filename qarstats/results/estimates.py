"""The numbers of a fit. What needs a density is computed when it is first used."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from qarstats import _checks
from qarstats._cached import cached_property
from qarstats._typing import Bandwidth, BandwidthRule, Bools, CovType, Floats, Quantiles
from qarstats._warnings import warn
from qarstats.inference import covariance, density, forecast
from qarstats.inference.density import Process, Rule
from qarstats.solver import is_unique

if TYPE_CHECKING:
    from qarstats.models.base import QARModel


@dataclass(frozen=True)
class Estimates:
    """Arrays whose first axis is the quantile."""

    model: "QARModel"
    """The model on whose sample they were estimated."""
    quantiles: Floats
    scalar: bool
    rule: Rule
    cov_type: CovType
    coefficients: Floats
    """Those of the regression of Δy."""
    params: Floats
    is_unique: Bools

    @cached_property
    def process(self) -> Process:
        return density.fit_process(
            self.model._design.observed, self.quantiles, self.rule
        )

    @cached_property
    def roots(self) -> Floats:
        """Roots of the parameters' covariance; see `qarstats.inference.covariance`."""
        regression = self.model._design.observed
        roots = covariance.roots(
            regression, self.process, self.quantiles, self.cov_type
        )
        return self.model._parameters[1] @ roots

    @cached_property
    def dense(self) -> tuple[Floats, Floats]:
        """A fine grid of quantiles and the coefficients on it: the fitted process."""
        regression = self.model._design.observed
        grid = forecast.dense_grid(regression.nobs)
        return grid, regression.solve(grid).coefficients[0]

    def take(self, positions: list[int], scalar: bool) -> "Estimates":
        """Some of the quantiles."""
        arrays = ("quantiles", "coefficients", "params", "is_unique")
        part = replace(
            self,
            scalar=scalar,
            **{name: getattr(self, name)[positions] for name in arrays},
        )
        if "roots" in vars(self):
            vars(part)["roots"] = self.roots[positions]
        return part


def bandwidth_rule(bandwidth: Any) -> Rule:
    """The rule's name and its factor."""
    paired = isinstance(bandwidth, tuple | list) and len(bandwidth) == 2
    name, factor = bandwidth if paired else (bandwidth, 1.0)
    name = _checks.option(
        "bandwidth, alone or paired with a factor,", name, BandwidthRule
    )
    return name, _checks.number("The bandwidth's factor", factor, 0)


def solve_at(
    model: "QARModel", quantiles: Floats, scalar: bool, rule: Rule, cov_type: CovType
) -> tuple[Estimates, Any]:
    """The estimates, and how many residuals are zero at each quantile."""
    regression = model._design.observed
    solution = regression.solve(quantiles, vertices=True)
    unique = is_unique(regression.x[0], regression.change[0], quantiles, solution)
    _, matrix, level = model._parameters
    coefficients = solution.coefficients[0]
    params = (coefficients + level) @ matrix.T
    return Estimates(
        model, quantiles, scalar, rule, cov_type, coefficients, params, unique
    ), solution.zeros[0]


def estimate(
    model: "QARModel", q: Quantiles, bandwidth: Bandwidth, cov_type: CovType
) -> Estimates:
    """Check the options, fit, and warn once of quantiles that the data cannot support."""
    quantiles, rule = _checks.quantiles("q", q), bandwidth_rule(bandwidth)
    _checks.option("cov_type", cov_type, CovType)
    estimates, zeros = solve_at(model, quantiles, np.ndim(q) == 0, rule, cov_type)
    n, messages = model.nobs, []

    tail = np.minimum(quantiles, 1.0 - quantiles)
    thin = (n * tail < 3) | (
        density.nominal_bandwidth(quantiles, n, (rule[0], 1.0)) > 1.5 * tail
    )
    if thin.any():
        messages.append(
            f"At {_checks.list_quantiles(quantiles[thin])}, few observations lie "
            f"beyond the quantile (about {n * tail.min():.2g} of {n}), so tests and "
            "standard errors are unreliable. The bandwidth is narrowed where needed "
            "to keep q - h and q + h inside (0, 1)."
        )
    # The quantile function is flat from τ - h to τ + h only if 2hn residuals are zero.
    if (zeros >= 2 * n * density.bandwidth(quantiles, n, rule) - 1).any():
        flat = np.isnan(estimates.process.density[0])
        messages += [
            undefined_density(
                quantiles[flat], "Standard errors and t tests there are NaN."
            )
        ] * bool(flat.any())
    if messages:
        warn(" ".join(messages))
    return estimates


def undefined_density(quantiles: Floats, consequence: str) -> str:
    return (
        f"The density is undefined at {_checks.list_quantiles(quantiles)}, where the "
        f"fitted quantiles are tied. {consequence}"
    )
