"""The panel test on what only panels have, and its speed. The series have 100 points."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.simulation import Study, expect, grid, rejections, show, size_of
from benchmarks.timing import seconds
from qarstats import panel_unit_root_test

study = Study(__doc__)
N = 100


def _level(shocks, root):
    return lfilter([1], [1, -root], shocks)


def independent(rng, width, root):
    return _level(rng.standard_normal((width, N)), root)


def common_shock(rng, width, root):
    """Half of the variance of t(3) shocks is common."""
    return _level(rng.standard_t(3, N) + rng.standard_t(3, (width, N)), root)


def late_starts(rng, width, root):
    first = rng.integers(N // 2 + 1, size=(width, 1))
    return np.where(np.arange(N) < first, np.nan, common_shock(rng, width, root))


def delayed_shock(rng, width, root):
    """A strong common shock reaches the series after 0 to 3 periods."""
    common = rng.standard_normal(N + 3)
    delayed = [common[j % 4 : N + j % 4] for j in range(width)]
    return _level(delayed + 0.5 * rng.standard_normal((width, N)), root)


def noise(rng, width, root):
    return independent(rng, width, root) + independent(rng, width, 0.5)


def slow_noise(rng, width, root):
    return independent(rng, width, root) + independent(rng, width, 0.7)


def noise_on_one_walk(rng, width, root):
    return independent(rng, 1, root) + independent(rng, width, 0.5)


DESIGNS = {
    design.__name__.replace("_", " "): design
    for design in (
        *(independent, common_shock, late_starts, delayed_shock),
        *(noise, slow_noise, noise_on_one_walk),
    )
}


def tested(rng, design, width, root, statistic):
    data = pd.DataFrame(DESIGNS[design](rng, width, root).T)
    options = {"q": 0.5, "reps": 39, "rng": rng, "n_jobs": 1}
    return {
        "rejects": panel_unit_root_test(data, statistic=statistic, **options).pvalue
    }


@study.part
def size():
    """The size, with the t ratio at the median or the adaptive statistic"""
    cells = grid(
        design=list(DESIGNS)[2:], width=[8], root=[1.0], statistic=["adaptive"]
    )
    cells += grid(design=["noise"], width=[8], root=[1.0], statistic=["t"])
    cells += grid(design=["noise"], width=[24], root=[1.0], statistic=["adaptive"])
    show(size_of(rejections(study.run(tested, cells, 200))))


@study.part
def power():
    """The power"""
    both = ["adaptive", "t"]
    cells = grid(design=["independent"], width=[8], root=[0.9], statistic=both)
    cells += grid(design=["common shock"], width=[1, 15], root=[0.95], statistic=both)
    show(expect(rejections(study.run(tested, cells, 100)), low=0.4))


@study.part
def speed():
    """Seconds with default options, by the number of series of 100 points"""
    reps, times = 19 if study.options.quick else 1999, {}
    for width in (10, 40):
        data = pd.DataFrame(common_shock(np.random.default_rng(0), width, 1.0).T)
        (times[width],) = seconds(
            partial(panel_unit_root_test, data, reps=reps), rounds=2
        )
    show(pd.DataFrame({"seconds": times}), 2)


if __name__ == "__main__":
    study.main()
