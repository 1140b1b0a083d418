"""The series of the power study, and the tests that know more than a user can."""

from functools import cache

import numpy as np
from scipy import stats
from scipy.signal import lfilter
from scipy.special import logsumexp

from qarstats import QuantileAR
from qarstats.regression.regression import inner
from qarstats.unit_root import adaptive

N, BURN = 200, 200
SHOCKS = {
    "Gaussian": stats.norm(),
    "t(3)": stats.t(3, scale=3**-0.5),
    "chi2(3)": stats.chi2(3, loc=-3 * 6**-0.5, scale=6**-0.5),
    "Laplace": stats.laplace(scale=2**-0.5),
}
"""Each has mean 0 and variance 1."""
SCORES = {
    "Gaussian": (lambda u: u, 1.0),
    "t(3)": (lambda u: 4 * u / (1 + u**2), 2.0),
    "Laplace": (lambda u: 2**0.5 * np.sign(u), 2.0),
}
"""-f'/f and its variance, which for χ²(3) is infinite."""


def _garch(shocks):
    variance, result = 1.0, []
    for z in shocks.tolist():
        result.append(z * variance**0.5)
        variance = 0.02 + 0.15 * result[-1] ** 2 + 0.83 * variance
    return np.array(result)


def autoregressions(rng, shocks, root, first):
    """The last N values; the first of them is at the "mean", "drawn", or "3 s.d." out."""
    if first == "drawn" or root == 1:
        return lfilter([1], [1, -root], shocks)[..., -N:]
    shocks = shocks[..., -N:].copy()
    out = 3 * rng.choice([-1, 1], shocks.shape[:-1]) / np.sqrt(1 - root**2)
    shocks[..., 0] = 0.0 if first == "mean" else out
    return lfilter([1], [1, -root], shocks)


def series(rng, design, law, first, root):
    """A series, and a stationary covariate, which drives it in the design "covariate"."""
    shocks = SHOCKS[law].rvs(N + BURN, random_state=rng)
    covariate = lfilter([1], [1, -0.5], rng.standard_normal(N + BURN))
    if design == "AR(1)":
        shocks = lfilter([1], [1, -0.5], shocks)
    elif design == "GARCH":
        shocks = _garch(shocks)
    elif design == "covariate":
        shocks += 0.3 * covariate
    return autoregressions(rng, shocks, root, first), covariate[-N:]


def _batch(rng, size, law, first, root):
    shocks = SHOCKS[law].rvs((size, N + BURN), random_state=rng)
    return autoregressions(rng, shocks, root, first)


@cache
def _first_values(law, first, root):
    """Equally likely distances of the first value from the mean."""
    if first == "drawn":
        drawn = _batch(np.random.default_rng(0), 10_000, law, first, root)[:, 0]
        return np.quantile(drawn, (np.arange(25) + 0.5) / 25)
    return np.array([0.0] if first == "mean" else [-3.0, 3.0]) / np.sqrt(1 - root**2)


def likelihood_ratio(y, law, first, root):
    """Neyman and Pearson's log ratio, among tests that do not know the mean."""
    change, level, log_density = np.diff(y), y[:, :-1] - y[:, :1], SHOCKS[law].logpdf
    each = [
        log_density(change + (1 - root) * (level + start)).sum(axis=1)
        for start in _first_values(law, first, root)
    ]
    with np.errstate(invalid="ignore"):
        ratio = logsumexp(each, axis=0) - log_density(change).sum(axis=1)
    # Changes that a random walk cannot make decide the matter.
    return np.clip(np.nan_to_num(ratio, nan=np.inf), -1e6, 1e6)


def with_true_score(y, law):
    """The adaptive statistic, if it were told the order, the density and the variance."""
    if law not in SCORES:
        return np.full(len(y), np.nan)
    design = QuantileAR(y[0], lags=1).specification.design
    regression = design.regression(design.batch(y[:, None]))
    (score, information), change = SCORES[law], regression.response
    norm, level = regression.level_norm, regression.projected_level
    shape = adaptive.Evidence(
        norm * inner(level, score(change) - change), (information - 1) * norm**2
    )
    first_value = adaptive.from_first_value(regression, np.ones_like(change))
    return adaptive.joined(adaptive.from_least_squares(regression), shape, first_value)


def knowing(rng, size, law, first, root):
    """Both statistics on stationary series, and with a star on random walks."""
    columns = {}
    for star, true_root in (("", root), ("*", 1.0)):
        y = _batch(rng, size, law, first, true_root)
        columns[f"true score{star}"] = -with_true_score(y, law)
        columns[f"bound{star}"] = likelihood_ratio(y, law, first, root)
    return columns


def skewed_against_geometric(rng, size, root):
    """Neyman and Pearson's log ratio for a χ²(3) autoregression, with a drawn first value,
    against a geometric random walk with χ²(3) returns; with a star on such walks.

    The shocks are at least -b. With the mean at b / (1 - root), and returns whose s.d. is
    the inverse of that, both have y[t] > root·y[t-1]. The gap is a gamma variate, of
    constant scale in the one and of scale y[t-1] in the other. Tests do not know the
    units, so the autoregression's mean is averaged over what its first value implies.
    """
    law = SHOCKS["chi2(3)"]
    least = -law.support()[0]
    mean = least / (1 - root)
    walks = np.cumprod(1 + law.rvs((size, N), random_state=rng) / mean, axis=1)
    stationary = mean + _batch(rng, size, "chi2(3)", "drawn", root)

    def log_likelihood(y, scale):
        shocks = (y[:, 1:] - root * y[:, :-1]) / scale - least
        return (law.logpdf(shocks) - np.log(scale)).sum(axis=1)

    def ratio(y):
        starts = mean + _first_values("chi2(3)", "drawn", root)
        each = [log_likelihood(y, y[:, :1] / start) for start in starts]
        return logsumexp(each, axis=0) - log_likelihood(y, y[:, :-1] / mean)

    return {"bound": ratio(stationary), "bound*": ratio(walks)}
