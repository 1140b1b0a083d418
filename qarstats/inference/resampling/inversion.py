"""An interval as the values of one parameter that a test accepts."""

from collections.abc import Callable

import numpy as np

Excess = Callable[[float], float]
"""A test's statistic at a value of the parameter, less its critical value there.

It is positive where the test rejects, and on the scale of a squared t ratio.
"""

_FAR_BEYOND = 12.0
"""An excess so large that no value further out will be accepted."""


def interval_end(
    excess: Excess, centre: float, step: float, at_least: float = 0.0
) -> float:
    """The accepted value that lies farthest from ``centre``, on the side of ``step``.

    ``step`` is about a standard error, with a sign. The search goes ``at_least`` so many
    steps out, since accepted values can have gaps. An unbounded side is infinite.
    """
    return centre + step * _outermost(lambda far: excess(centre + far * step), at_least)


def _outermost(excess: Excess, at_least: float) -> float:
    """The greatest distance at which a rough, rising step function is not positive.

    It goes out until the function is far above zero, and comes back in steps that
    shrink to a five-hundredth of the distance as the function nears zero.
    """
    distance, farthest_rejected = 1.0, 0.0
    while (value := excess(distance)) < _FAR_BEYOND or distance < at_least:
        if value <= 0.0:
            farthest_rejected = 0.0
        elif not farthest_rejected:
            farthest_rejected = distance
        elif distance > 1e3 * farthest_rejected:
            break
        if distance > 1e9 and value <= 0.0:
            return np.inf
        distance *= 1.5
    outside = distance
    while value > 0.0:
        outside = distance
        distance *= 1.0 - min(0.002 + 0.004 * value**2, 0.1)
        if distance < 1e-6:
            return 0.0
        value = excess(distance)
    while outside - distance > 1e-5 * distance:
        middle = (distance + outside) / 2.0
        distance, outside = (
            (middle, outside) if excess(middle) <= 0.0 else (distance, middle)
        )
    return distance
