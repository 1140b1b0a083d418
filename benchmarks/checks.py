"""The test for stability at 5%, under shifts of the mean and with other terms."""

import time

import numpy as np
from scipy.signal import lfilter

from benchmarks.designs import LAWS, autoregression
from benchmarks.simulation import Study, expect, grid, rejections, show, size_of
from qarstats import Breaks, CovariateQAR, FourierQAR, QuantileAR

study = Study(__doc__)


TIME = np.arange(200)
MEANS = {
    "constant": 0.0,
    "shifts by 1": 1.0 * (TIME >= 60),
    "shifts by 3": 3.0 * (TIME >= 60),
    "shifts by 3 twice": 3.0 * (TIME >= 60) + 3.0 * (TIME >= 140),
    "up by 1.5 for 40 dates": 1.5 * ((TIME >= 30) & (TIME < 70)),
    "up by 2 for 40 dates": 2.0 * ((TIME >= 30) & (TIME < 70)),
    "rises by 3 over 40 dates": 3.0 * np.clip((TIME - 40) / 40, 0, 1),
}


def flat_spells(rng, n):
    """In every other spell of 40 dates, only one date in twenty has a shock."""
    moves = (np.arange(n) // 40 % 2 == 0) | (rng.random(n) < 0.05)
    return rng.standard_normal(n) * moves


def stability(rng, before, after, law, mean, reps):
    first, second = np.split((LAWS | {"flat spells": flat_spells})[law](rng, 200), 2)
    first = lfilter([1], [1, -before], first)
    second, _ = lfilter([1], [1, -after], second, zi=[after * first[-1]])
    results = QuantileAR(np.r_[first, second] + MEANS[mean]).fit()
    options = {"reps": reps, "rng": rng, "n_jobs": 1}
    test = results.stability_test(**options)
    is_noted = "could also explain" in " ".join(test.notes)
    return {
        "unknown date": test.pvalue,
        "without a note": 1.0 if is_noted else test.pvalue,
        "at=100": results.stability_test(at=100, **options).pvalue,
    }


@study.part
def stability_size():
    """stability_test with a constant root, n = 200"""
    cases = [(0.5, "Gaussian", mean) for mean in MEANS]
    cases += [
        (0.9, law, "constant") for law in ("t(3)", "GARCH", "break up", "break down")
    ]
    cases += [(1.0, law, "constant") for law in ("Gaussian", "skewed", "flat spells")]
    cells = [
        {"before": root, "after": root, "law": law, "mean": mean, "reps": 19}
        for root, law, mean in cases
    ]
    show(size_of(rejections(study.run(stability, cells, 200))))


@study.part
def stability_power():
    """stability_test when the root changes in the middle, n = 200"""
    cases = [(0.9, 0.5, "Gaussian", "constant"), (0.9, 0.5, "t(3)", "constant")]
    cases += [(1.0, 0.7, "Gaussian", "constant"), (0.9, 0.5, "Gaussian", "shifts by 3")]
    names = ("before", "after", "law", "mean")
    cells = [dict(zip(names, case, strict=True), reps=39) for case in cases]
    show(expect(rejections(study.run(stability, cells, 200)), low=0.4))


MODELS = {
    "covariate": lambda y, rng: CovariateQAR(y, rng.standard_normal(len(y))),
    "Fourier": lambda y, rng: FourierQAR(y),
    "breaks": lambda y, rng: QuantileAR(
        y + 8 * (np.arange(200) > 80), terms=[Breaks()]
    ),
}


def both_tests(rng, model, root):
    results = MODELS[model](autoregression(rng, 200, root), rng).fit()
    return {
        "stability": results.stability_test(reps=39, rng=rng, n_jobs=1).pvalue,
        "serial correlation": results.test_serial_correlation().adjusted_pvalue.min(),
    }


@study.part
def other_models():
    """The size of both tests with other terms, n = 200, 39 replicates"""
    cells = grid(model=list(MODELS), root=[0.7, 1.0])
    show(size_of(rejections(study.run(both_tests, cells, 200))))


@study.part
def rolling_speed():
    """CPU time of all windows of 700 points at the deciles, over a unit_root_test's"""

    def seconds(call, **options):
        started = time.process_time()
        call(**options)
        return time.process_time() - started

    results = QuantileAR(autoregression(np.random.default_rng(0), 700)).fit()
    reps = 19 if study.options.quick else 1999
    test = seconds(results.unit_root_test, reps=reps, n_jobs=1)
    for window in (60, 120, 350):
        ratio = seconds(results.rolling_persistence, window=window) / test
        print(f"window={window}: {ratio:.2f}")


if __name__ == "__main__":
    study.main()
