"""The size, the power and the speed of the panel test."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.designs import LAWS
from benchmarks.simulation import Study, expect, grid, rejections, show, size_of
from benchmarks.timing import seconds
from qarstats import QuantileAR, panel_unit_root_test
from qarstats.bootstrap import pvalues, runner
from qarstats.bootstrap.engine import Resampling, as_seed
from qarstats.panel.bootstrap import Calendar, MeanScore, Member
from qarstats.unit_root.adaptive import AdaptiveTest
from qarstats.unit_root.hypothesis import UNIT_ROOT
from qarstats.unit_root.quantile import QuantileTest, RootProcess

study = Study(__doc__)
QUANTILES = np.array([0.1, 0.5, 0.9])
WIDTHS = (5, 15, 40)

DESIGNS = {
    "common shock": {"common": 0.8, "law": "t(3)"},
    "variance break": {"common": 0.5, "law": "break down"},
    "dynamics": {"common": 0.5, "dynamics": True},
    "independent, dynamics": {"common": 0.0, "dynamics": True},
}
"""``common`` is the common shock's share of the variance. With ``dynamics``, the changes
are in turn AR(1) and MA(1), with coefficients drawn from -0.4 to 0.6."""


def panel(rng, width, n, common, law="Gaussian", dynamics=False, root=1.0):
    """One series to a row, each from zero."""
    own = np.array([LAWS[law](rng, n) for _ in range(width)])
    shocks = np.sqrt(common) * LAWS[law](rng, n) + np.sqrt(1 - common) * own
    for j, coefficient in enumerate(rng.uniform(-0.4, 0.6, width) if dynamics else ()):
        filters = ([1, coefficient], [1]) if j % 2 else ([1], [1, -coefficient])
        shocks[j] = lfilter(*filters, shocks[j])
    return lfilter([1], [1, -root], shocks)


def with_late_starts(rng, series):
    width, n = series.shape
    first = rng.integers(n // 2 + 1, size=(width, 1))
    return np.where(np.arange(n) < first, np.nan, series)


@dataclass(frozen=True)
class Both(runner.RootTest):
    """The t ratios and the adaptive statistic, from the same replicates."""

    process: RootProcess
    hypothesis = UNIT_ROOT

    def statistics(self, regression):
        tests = [QuantileTest(self.process, QUANTILES), AdaptiveTest()]
        return runner.statistics_of(tests, regression)


def nested_panels(rng, series):
    """p-values for the first 5, 15 and 40 series, by the steps of `panel_unit_root_test`.

    Sharing the replicates among the panels and the statistics saves two thirds of the
    time. With 19 replicates, a p-value of 0.05 is exact.
    """
    test = Both(RootProcess(QUANTILES, "t", ("bofinger", 1.0)))
    models = [QuantileAR(y, missing="drop") for y in series]
    members = [Member.of(m.specification.design, test) for m in models]
    spans = [m.specification.sample.timeline.index.to_numpy() for m in models]
    pairs = list(zip(members, spans, strict=True))
    resampling = Resampling(19, as_seed(rng), n_jobs=1, progress=False)
    calendar, mean, found = Calendar.of(members, spans), MeanScore(), {}
    for width, (member, span) in enumerate(pairs, 1):
        mean.add(width, member.statistics(span, calendar, resampling))
        if width not in WIDTHS:
            continue
        scores = mean.scores()
        values = pvalues.pvalue(scores[0], scores[1:], "less")
        for name, value in zip([*QUANTILES, "adaptive"], values, strict=True):
            found[f"{name}, N={width}"] = value
    return found


def balanced(rng, design, n):
    return nested_panels(rng, panel(rng, max(WIDTHS), n, **DESIGNS[design]))


def holed(rng, n):
    series = panel(rng, max(WIDTHS), n, common=0.8)
    return nested_panels(rng, with_late_starts(rng, series))


DELAYS = {
    "0 to 3": lambda rng, j: np.eye(4)[j % 4],
    "0 or 1": lambda rng, j: np.eye(2)[j % 2],
    "0 or 6": lambda rng, j: np.eye(7)[6 * (j % 2)],
    "spread over 3": lambda rng, j: rng.dirichlet([0.5] * 3),
}
"""The weights of the common shock's lags in the changes of the j-th series."""


def delayed(rng, delay, own, width, n, root):
    common = rng.standard_normal(n + 10)
    steps = [lfilter(DELAYS[delay](rng, j), [1], common)[10:] for j in range(width)]
    steps += own * rng.standard_normal((width, n))
    data = pd.DataFrame(lfilter([1], [1, -root], steps).T)
    test = panel_unit_root_test(data, statistic="adaptive", reps=19, rng=rng, n_jobs=1)
    return {"adaptive": test.pvalue}


@study.part
def lagged():
    """Size and power at 5% when a common shock reaches the series at different dates"""
    cells = grid(delay=list(DELAYS), own=[0.5], width=[12], n=[100], root=[1.0, 0.95])
    cells += grid(delay=["0 to 3"], own=[1.2], width=[12], n=[100], root=[1.0, 0.95])
    cells += grid(delay=["0 to 3"], own=[0.5], width=[8], n=[50, 300], root=[1.0])
    table = rejections(study.run(delayed, cells, 200))
    show(table)
    size_of(table.xs(1.0, level="root"))


def noisy(rng, walks):
    noise = lfilter([1], [1, -0.5], rng.standard_normal((8, 120)))
    data = pd.DataFrame(
        (rng.standard_normal((walks, 120)).cumsum(axis=1) + noise).T[20:]
    )
    test = panel_unit_root_test(data, statistic="adaptive", reps=19, rng=rng, n_jobs=1)
    is_noted = "beneath" in " ".join(test.notes)
    return {"adaptive": test.pvalue, "without a note": 1.0 if is_noted else test.pvalue}


@study.part
def noise():
    """Eight series of 100 points: one common walk or eight, each beneath AR(1) noise"""
    show(rejections(study.run(noisy, grid(walks=[1, 8]), 100)))


def stationary(rng, width, root):
    data = pd.DataFrame(panel(rng, width, 100, 0.5, "t(3)", root=root).T)
    options = {"q": 0.5, "reps": 99, "rng": rng, "n_jobs": 1}
    return {
        name: panel_unit_root_test(data, statistic=statistic, **options).pvalue
        for name, statistic in (("median t", "t"), ("adaptive", "adaptive"))
    }


@study.part
def size():
    """Size at 5%, by quantile and adaptive, for N series"""
    cells = grid(design=list(DESIGNS), n=[50] if study.options.quick else [50, 200])
    show(size_of(rejections(study.run(balanced, cells, 200))))


@study.part
def unbalanced():
    """Size at 5% when series start at any date of the first half, with a common shock"""
    cells = grid(n=[120])
    show(size_of(rejections(study.run(holed, cells, 200))))


@study.part
def power():
    """Power at 5%: n = 100, t(3) shocks of which half the variance is common"""
    cells = grid(width=[1, 15], root=[0.95])
    show(expect(rejections(study.run(stationary, cells, 200)), low=0.4))


@study.part
def speed():
    """Seconds with default options, by the number of series of 100 points"""
    reps, times = 19 if study.options.quick else 1999, {}
    for width in (10, 40):
        data = pd.DataFrame(panel(np.random.default_rng(0), width, 100, 0.5).T)
        (times[width],) = seconds(
            partial(panel_unit_root_test, data, reps=reps), rounds=2
        )
    show(pd.DataFrame({"seconds": times}), 2)


if __name__ == "__main__":
    study.main()
