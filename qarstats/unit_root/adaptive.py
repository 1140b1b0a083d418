"""One unit-root verdict that uses GLS detrending and the whole law of the shocks.

Near a unit root the likelihood has three parts (Jansson 2008): that of least squares,
what the shocks' shape adds (`score`), and what a first value near the trend adds
(`gls`). Each gives a score for α - 1 and its information, and these add up.

If the changes are a negative moving average, Schwarz's order is too short (Ng and Perron
2001). The statistic's law then depends much on θ, and the bootstrap pays for that with its
critical values. So the test takes an order of its own.
"""

from dataclasses import dataclass, replace
from math import ceil, log, sqrt
from typing import NamedTuple

import numpy as np

from qarstats import _checks
from qarstats._notes import Note
from qarstats._typing import Alternative, Bools, Bootstrap, Floats, Seed
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.process import NullProcess
from qarstats.bootstrap.runner import Description, Hypothesis, Null, RootTest
from qarstats.bootstrap.short_run import is_plain
from qarstats.core.fit import Fit
from qarstats.core.outcome import HypothesisTest, perform
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression, inner, positive
from qarstats.regression.volatility import clustering, recent_scale
from qarstats.unit_root import gls
from qarstats.unit_root.hypothesis import UNIT_ROOT
from qarstats.unit_root.score import extra_score

# The adaptive test's own order, for changes that are a negative moving average.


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


# The statistic, and the test.


_PENALTY = 2.0 * np.log(10.0)
"""Prior odds of ten to one on a first value near the trend, on the scale of t²."""
_NEAR = 3.0
"""The standard errors within which the score is taken at the unit root itself."""
_MOST_TIES = 0.3
"""With a larger share of equal changes, the shocks have no density to adapt to."""


class Evidence(NamedTuple):
    """A score for α - 1 and its variance, for each problem."""

    score: Floats
    information: Floats

    def plus(self, other: "Evidence") -> "Evidence":
        return Evidence(self.score + other.score, self.information + other.information)

    @property
    def signed_square(self) -> Floats:
        """t·|t|."""
        return self.score * np.abs(self.score) / self.information


def _shocks(regression: Regression, slope: Floats) -> Floats:
    """The least-squares residuals when α - 1 is held at ``slope``."""
    rest = regression.effects[:, -1] - slope * regression.level_norm
    return regression.resid + rest[:, None] * regression.projected_level


def _pilot(regression: Regression, median_slope: Floats) -> Floats:
    """The α - 1 at which the score is taken: 0, unless the median regression is far off.

    There the changes are no longer like the shocks, and a bounded score of them would
    miss the fast return from an outlier. The standard error is that for normal shocks.
    """
    size = np.abs(_shocks(regression, median_slope)).mean(axis=1)
    error = np.pi / 2.0 * size / regression.level_norm
    return np.minimum(median_slope + _NEAR * error, 0.0)


def _variance(regression: Regression) -> Floats:
    return positive(inner(regression.resid, regression.resid) / regression.df_resid)


def too_many_ties(changes: Floats) -> Bools:
    """Whether one value makes up too many of the changes, up to rounding."""
    ordered, run = np.sort(changes), int(np.ceil(_MOST_TIES * changes.shape[1]))
    narrowest = (ordered[:, run:] - ordered[:, :-run]).min(axis=1)
    return narrowest <= 1e-6 * np.abs(changes).mean(axis=1)


def from_least_squares(regression: Regression) -> Evidence:
    """Its t ratio is the augmented Dickey-Fuller statistic."""
    norm, variance = regression.level_norm, _variance(regression)
    return Evidence(norm * regression.effects[:, -1] / variance, norm**2 / variance)


def from_shape(regression: Regression, pilot: Floats, use_skewness: bool) -> Evidence:
    """Σ x ψ(u), carried from the pilot's root to 1 along its slope, and K Σ x²."""
    psi = extra_score(_shocks(regression, pilot), use_skewness)
    information = psi.information * regression.level_norm**2
    score = regression.level_norm * inner(regression.projected_level, psi.values)
    return Evidence(score + pilot * information, information)


def _long_run_variance(values: Floats) -> Floats:
    """Up to a factor, Bartlett's estimate with a window of 2 n^⅓."""
    width = round(2.0 * values.shape[1] ** (1 / 3))
    sums = np.cumsum(np.pad(values, [(0, 0), (width, width)]), axis=1)
    moving = sums[:, width:] - sums[:, :-width]
    return inner(moving, moving)


def from_first_value(regression: Regression, scale: Floats) -> Evidence:
    """The part of the GLS-detrended level that least squares takes for trend.

    That part is smooth, so it meets the whole innovation, the effect of any other
    regressors included, and the innovation's long-run variance.
    """
    y, (q, _) = gls.detrended(regression, scale), regression.factors
    innovation, slope = gls.innovations(regression, y)
    innovation, level = innovation / scale, y.take(regression.rows - 1, axis=1) / scale
    trends, variance = q[:, : regression.trends.shape[1]], _variance(regression)
    if trends.shape[1] + regression.lags < q.shape[1]:
        whole = innovation - slope * level
        whole -= (inner(trends, whole[:, None])[:, None] @ trends)[:, 0]
        ratio = _long_run_variance(whole) / _long_run_variance(regression.resid)
        variance = variance * np.maximum(ratio, 1.0)
    smooth = inner(trends, level[:, None])
    score = inner(smooth, inner(trends, innovation[:, None]))
    return Evidence(score / variance, inner(smooth, smooth) / variance)


def joined(normal: Evidence, shape: Evidence, first_value: Evidence) -> Floats:
    """The signed root of a likelihood ratio.

    It is the t ratio of all three parts, unless the one that leaves the first value
    free is lower by more than the penalty. As the shape tells more, the two ratios draw
    together, and the penalty falls with the weight δ of least squares.
    """
    free = normal.plus(shape)
    delta = np.sqrt(normal.information / free.information)
    square = np.minimum(
        free.plus(first_value).signed_square, free.signed_square + _PENALTY * delta
    )
    return np.sign(square) * np.sqrt(np.abs(square))


def adaptive_statistic(
    regression: Regression,
    use_skewness: bool = False,
    first_value: bool = True,
    tied: bool = False,
) -> Floats:
    """The `joined` evidence, with each date weighted by its volatility; (problems, 1).

    Without ``first_value`` it is the t ratio of the other two parts. The shocks' shape
    is left out if many changes are ``tied``, or if this series' own are.
    """
    slope = regression.solve(np.array([0.5])).coefficients[:, 0, -1]
    scale = recent_scale(_shocks(regression, slope))
    weighted = replace(
        regression,
        x=regression.x / scale[:, None],
        response=regression.response / scale,
    )
    shape = from_shape(weighted, _pilot(weighted, slope), use_skewness)
    shape = Evidence(*np.where(tied | too_many_ties(regression.response), 0.0, shape))
    normal = from_least_squares(weighted)
    if not first_value:
        free = normal.plus(shape)
        return (free.score / np.sqrt(free.information))[:, None]
    return joined(normal, shape, from_first_value(weighted, scale))[:, None]


@dataclass(frozen=True)
class AdaptiveTest(RootTest):
    use_skewness: bool = False
    own_order: bool = True
    """Whether it may lengthen the order, as it does in the default bootstrap."""
    tied: bool = False
    hypothesis: Hypothesis = UNIT_ROOT

    @property
    def tail(self) -> Alternative:
        return "less"

    def adapted(self, null: Null) -> Null:
        return at_long_order(null) if self.own_order else null

    def recentred(self, null: Null) -> "AdaptiveTest":
        """Replicates of a series that often rests seldom rest exactly, but count as tied."""
        return replace(self, tied=bool(too_many_ties(null.design.observed.response)[0]))

    def statistics(self, regression: Regression) -> Floats:
        first_value = self.hypothesis.alone  # it says nothing of a relation
        with np.errstate(divide="ignore", invalid="ignore"):
            return adaptive_statistic(
                regression, self.use_skewness, first_value, self.tied
            )

    def describe(self, design: Design) -> Description:
        own = self.adapted(self.null(design, self.own_order)).design
        longer = (
            f"The changes look like a negative moving average, so the adaptive test "
            f"takes the order {own.lags} in place of the model's {design.lags}."
        )
        caveat = Note(
            "This variant assumes that the size of the shocks does not move with the "
            "level. If skewed shocks do, it rejects far too often.",
            "The default, use_skewness=False, does not assume it.",
        )
        is_longer = own.lags != design.lags
        if is_longer:
            design = replace(own, search=design.search)
        name = f"Adaptive {self.hypothesis.kind} test"
        said = Description(name, "adaptive", *self.hypothesis.overall(design))
        notes = (longer,) * is_longer + said.notes + (caveat,) * self.use_skewness
        return replace(said, notes=notes)


def adaptive_test(
    fit: Fit,
    method: Bootstrap = "bootstrap",
    *,
    use_skewness: bool = False,
    reps: int = 1999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Does the series have a unit root? One verdict, whichever quantiles were fitted.

    The test joins GLS detrending to the information in the whole distribution of the
    shocks, and gives calm periods more weight. Under normal shocks it has about the
    power of the union of ADF and DF-GLS, and under heavy tails much more.

    If a criterion chose the order, and the changes look like a negative moving average,
    the default bootstrap may take a longer order than the model's. A note then says so.

    It is about one series, so `QuantileARDL`, the model of cointegration, refuses it.

    Parameters
    ----------
    method : {"bootstrap", "iid-bootstrap"}
        Only the first allows for changing volatility.
    use_skewness : bool
        Whether to draw on the skewness of the shocks too. That adds much power if they
        are skewed, but is valid only if their size does not move with the level.
    reps : int
        The number of replicates.
    rng : int or Generator, optional
        One value gives the same numbers on any number of workers. Without it, the
        result's ``seed`` repeats the test.
    n_jobs : int, optional
        The number of threads; by default all cores, when the work is worth it.
    progress : bool, optional
        By default, long work shows a bar on a terminal or in a notebook.

    Returns
    -------
    HypothesisTest
        The statistic is a t ratio, and low values speak against the unit root.

    References
    ----------
    Elliott, G., Rothenberg, T. J. and Stock, J. H. (1996). Efficient tests for an
    autoregressive unit root. *Econometrica* 64.

    Jansson, M. (2008). Semiparametric power envelopes for tests of the unit root
    hypothesis. *Econometrica* 76.

    Examples
    --------
    >>> from statsmodels.datasets import macrodata
    >>> from qarstats import QuantileAR
    >>> res = QuantileAR(macrodata.load_pandas().data["realint"]).fit()
    >>> round(res.adaptive_test(reps=99, rng=0).statistic, 1)
    -2.5
    """
    fit.require_lone_root("adaptive_test")
    _checks.option("method", method, Bootstrap)
    _checks.flag("use_skewness", use_skewness)
    test = AdaptiveTest(use_skewness, own_order=method == "bootstrap")
    return perform(fit, test, method, Resampling.checked(reps, rng, n_jobs, progress))
