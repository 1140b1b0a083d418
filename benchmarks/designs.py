"""The data-generating processes of the simulations."""

import numpy as np
from scipy import stats
from scipy.signal import lfilter


def _garch(rng, n):
    shocks, variance = rng.standard_normal(n + 200).tolist(), 1.0
    for t, z in enumerate(shocks):
        shocks[t] = z * variance**0.5
        variance = 0.02 + 0.15 * shocks[t] ** 2 + 0.83 * variance
    return np.array(shocks[200:])


def _stochastic_volatility(rng, n):
    log_scale = lfilter([0.15], [1, -0.95], rng.standard_normal(n + 200))[200:]
    return np.exp(log_scale) * rng.standard_normal(n)


def _filtered(moving_average, autoregressive):
    return lambda rng, n: lfilter(
        [1, moving_average], [1, -autoregressive], rng.standard_normal(n + 50)
    )[50:]


def _rounded(rng, n):
    return np.diff(np.round(2 * rng.standard_normal(n + 1).cumsum()) / 2)


def _noisy_walk(rng, n):
    """The changes of a walk of s.d. 0.3 plus noise of s.d. 1.

    Each one's log volatility is a random walk with steps of s.d. 0.1, as in Stock and
    Watson's (2007) model of inflation.
    """
    volatility = np.exp(0.1 * rng.standard_normal((2, n + 1)).cumsum(axis=1))
    steps, noise = volatility * rng.standard_normal((2, n + 1))
    return 0.3 * steps[1:] + np.diff(noise)


def _with_shocks(shocks):
    def law(rng, n):
        steps = rng.standard_normal(n)
        steps[list(shocks)] += list(shocks.values())
        return steps

    return law


LAWS = {
    "Gaussian": lambda rng, n: rng.standard_normal(n),
    "t(2)": lambda rng, n: rng.standard_t(2, n),
    "t(3)": lambda rng, n: rng.standard_t(3, n),
    "t(4)": lambda rng, n: rng.standard_t(4, n),
    "Cauchy": lambda rng, n: rng.standard_cauchy(n),
    "skewed": lambda rng, n: (rng.chisquare(3, n) - 3) / np.sqrt(6),
    "GARCH": _garch,
    "break up": lambda rng, n: (
        rng.standard_normal(n) * np.where(np.arange(n) < n / 2, 1, 3)
    ),
    "break down": lambda rng, n: (
        rng.standard_normal(n) * np.where(np.arange(n) < n / 2, 3, 1)
    ),
    "stoch. vol.": _stochastic_volatility,
    "rounded": _rounded,
    "80% zeros": lambda rng, n: rng.choice([-0.25, 0, 0.25], n, p=[0.1, 0.8, 0.1]),
    "AR +0.5": _filtered(0, 0.5),
    "AR -0.5": _filtered(0, -0.5),
    "MA +0.5": _filtered(0.5, 0),
    "MA -0.5": _filtered(-0.5, 0),
}
"""Innovations by name. "skewed" is a centred χ²(3); a break changes the s.d. threefold."""

HARD_LAWS = {
    "large start": lambda rng, n: (
        rng.standard_normal(n) * np.where(np.arange(n) < 15, 5, 1)
    ),
    "early jump": _with_shocks({8: 20}),
    "spike": _with_shocks({30: 15, 31: -15}),
    "walk + noise": _noisy_walk,
    "MA -0.8": _filtered(-0.8, 0),
    "MA -0.2": _filtered(-0.2, 0),
    "drift stops": lambda rng, n: rng.standard_normal(n) + 0.8 * (np.arange(n) < 60),
}
"""Differences that economic series often have, and on which a plain bootstrap fails."""

SLOPES = {
    "phi1": lambda shock, rank: np.where(shock >= 0, 1.0, 0.8),
    "phi2": lambda shock, rank: np.where(shock >= 0, 0.95, 0.8),
    "phi3": lambda shock, rank: np.minimum(0.5 + rank, 1.0),
    "phi4": lambda shock, rank: np.minimum(0.75 + rank, 1.0),
}
"""The random slopes of Koenker and Xiao (2006, equation 14)."""


def autoregression(rng, n, root=1.0, law="Gaussian"):
    """An AR(1) from zero. The root is a number, or the name of a random slope."""
    shocks = LAWS[law](rng, n)
    if root not in SLOPES:
        return lfilter([1], [1, -float(root)], shocks)
    ranks = (
        stats.norm.cdf(shocks)
        if law == "Gaussian"
        else stats.t.cdf(shocks, int(law[2]))
    )
    y = [0.0]
    for slope, shock in zip(SLOPES[root](shocks, ranks), shocks, strict=True):
        y.append(slope * y[-1] + shock)
    return np.array(y[1:])


def galvao(rng, root, a12, a21, law, n=100):
    """The series and its covariate of Galvao (2009, Section 4)."""
    correlation = 0.0 if (a12, a21) == (0, 0) else 0.4
    first, second = LAWS[law](rng, n + 102), LAWS[law](rng, n + 102)
    second = correlation * first + np.sqrt(1 - correlation**2) * second
    feedback = [1, 0, -a12 * a21]
    e = lfilter([1], feedback, first) + lfilter([0, a12], feedback, second)
    x = lfilter([1], feedback, second) + lfilter([0, a21], feedback, first)
    return lfilter([1], [1, -root], e)[100:], x[100:]


def shift(n, shape, size):
    """A wave "k=..." with this amplitude, or a logistic level shift of this height."""
    t = np.arange(1, n + 1) / n
    if shape == "logistic":
        return size / (1 + np.exp(-20 * (t - 0.5)))
    return size * np.sin(2 * np.pi * float(shape[2:]) * t + np.pi / 4)
