"""The adaptive test's own order, for changes that are a negative moving average.

Schwarz's order is then too short (Ng and Perron 2001). The statistic's law depends much
on θ, and the bootstrap, which holds the size, pays for that with its critical values.
"""

from dataclasses import replace
from math import ceil, log, sqrt

from qarstats.bootstrap.process import NullProcess
from qarstats.bootstrap.runner import Null
from qarstats.bootstrap.short_run import is_plain
from qarstats.regression.volatility import clustering

_LEFT_OUT = 0.1
"""The share of the weights θ^j of the inverted moving average that the lags may miss."""
_CLEARANCE = 2.5
"""How far θ stays from -1, times √n. Fitted under a unit root, it is pulled towards -1 if
the series is stationary, and replicates would then imitate that series."""
_LEAST_ROWS = 120
"""In a shorter sample the long order adds rejections of true nulls, and little power."""
_STEADY = 1.645
"""The 5% value of the evidence that the volatility changes."""


def at_long_order(null: Null) -> Null:
    """The null with an order that covers its moving average, which replicates keep.

    The model's order stays where the long one would reject too often. If the
    volatility changes, that of the noise and that of the walk may change apart, and θ
    with them. And covariates or searched terms take up part of the walk.
    """
    design, process = null
    if not isinstance(process, NullProcess) or design.search is None:
        return null
    if not process.theta or not is_plain(design) or len(design.rows) < _LEAST_ROWS:
        return null
    if clustering(design.observed.resid[0]) > _STEADY:
        return null
    order = min(
        1 + ceil(log(_LEFT_OUT) / log(-process.theta)), design.search.orders[-1]
    )
    if order <= design.lags:
        return null
    theta = max(process.theta, min(_CLEARANCE / sqrt(len(design.rows)) - 1.0, 0.0))
    return Null(
        design.at_order(order).at_chosen_order,
        replace(process, theta=theta),
    )
