"""The half-life of the response to a shock, for summaries and tables."""

from typing import NamedTuple

from qarstats.bootstrap.engine import Resampling
from qarstats.core.fit import Fit
from qarstats.inference.responses.expected import expected, fitted_equation
from qarstats.inference.responses.propagation import half_lives


class HalfLife(NamedTuple):
    """In periods. Each can be infinite."""

    estimate: float
    lower: float
    upper: float


def half_life_estimate(fit: Fit) -> float:
    """The estimate alone, which needs no bootstrap."""
    return float(half_lives(fitted_equation(fit.design).slopes)[0])


def half_life(
    fit: Fit, alpha: float, resampling: Resampling, pvalue: float | None = None
) -> HalfLife:
    """What `impulse_response` gives with the same resampling.

    ``pvalue`` is that of the adaptive test with this resampling, if it has been run.
    """
    return HalfLife(*expected(fit.design, resampling, pvalue).half_life(alpha).tolist())
