"""The half-life of the response to a shock, for summaries and tables."""

from typing import NamedTuple

from qarstats.inference.resampling.engine import Resampling
from qarstats.inference.responses.expected import expected
from qarstats.results.core.fit import Fit


class HalfLife(NamedTuple):
    """In periods. Each can be infinite."""

    estimate: float
    lower: float
    upper: float


def half_life(
    fit: Fit, alpha: float, resampling: Resampling, pvalue: float | None = None
) -> HalfLife:
    """What `impulse_response` gives with the same resampling.

    ``pvalue`` is that of the adaptive test with this resampling, if it has been run.
    """
    return HalfLife(*expected(fit.design, resampling, pvalue).half_life(alpha).tolist())
