"""Why our power is below that in Tables 2 and 4 of Galvao (2009)."""

import numpy as np
import pandas as pd
from scipy.linalg import block_diag, eigh, null_space
from scipy.signal import lfilter

from benchmarks.designs import galvao
from benchmarks.galvao_2009 import PAIRS, PAPER_SAMPLES, printed_rates
from benchmarks.papers import critical_value, dickey_fuller, means
from benchmarks.simulation import Study, beside, show, standard_error
from qarstats import CovariateQAR
from qarstats.regression.density import fit_process
from qarstats.unit_root import quantile

study = Study(__doc__)
PAPER = printed_rates()
MEDIAN, RULE = np.array([0.5]), ("bofinger", 1.0)
BURN_IN, LENGTH = 100, 102


def regression_of(samples):
    y, x = np.swapaxes(samples, 0, 1)
    return dickey_fuller(y, 2, [np.arange(y.shape[1]), x, np.roll(x, 1, axis=1)])


def median_density(regression):
    return fit_process(regression, MEDIAN, RULE).density[:, 0]


def both_densities(rng, size, law, root, a12, a21):
    """The true density is that of one long sample, whose bandwidth is narrow."""
    long = galvao(np.random.default_rng(0), 0.95, a12, a21, law, n=200_000)
    samples = [galvao(rng, root, a12, a21, law) for _ in range(size)]
    models = [CovariateQAR(y, x, lags=2, exog_lags=1, trend="ct") for y, x in samples]
    delta_squared = [model.fit(0.5).delta_squared() for model in models]
    critical = critical_value(delta_squared, "detrended")
    regression = regression_of(samples)
    t = quantile.statistics(regression, MEDIAN, "t", RULE)[:, 0]
    ratio = median_density(regression) / median_density(regression_of([long]))
    return {
        "estimated density": t < critical,
        "true density": t / ratio < critical,
        "estimate / truth": ratio,
    }


@study.part
def density():
    """Tables 1 and 2: the CQAR test with Bofinger's density estimate and the true one"""
    cells = [
        {"law": law, "root": root, "a12": a, "a21": a}
        for root in (1.0, 0.95)
        for law in ("Gaussian", "t(2)", "t(3)")
        for a in ([0.3] if study.options.quick else [0.0, 0.3, 0.6])
    ]
    ours = means(study.run(both_densities, cells, 1000))
    printed = [PAPER.loc[cell[2:], (*cell[:2], "CQAR")] for cell in ours.index]
    paper = dict.fromkeys(["estimated density", "true density"], printed)
    beside(ours, pd.DataFrame(paper, ours.index), PAPER_SAMPLES)


def covariance(root, a12, a21, from_zero):
    """That of y and x in `galvao` with Gaussian shocks, net of constants and trends."""
    dates = BURN_IN + LENGTH
    correlation = 0.0 if (a12, a21) == (0, 0) else 0.4
    first, second = np.split(np.eye(2 * dates), 2, axis=1)  # a row for each shock
    second = correlation * first + np.sqrt(1 - correlation**2) * second
    feedback = [1, 0, -a12 * a21]
    e = lfilter([1], feedback, first) + lfilter([0, a12], feedback, second)
    x = lfilter([1], feedback, second) + lfilter([0, a21], feedback, first)
    if from_zero:
        e[:, :BURN_IN] = 0.0
    y = lfilter([1], [1, -root], e)
    detrend = null_space(np.vander(np.arange(LENGTH), 2).T)
    loadings = np.hstack([y[:, BURN_IN:], x[:, BURN_IN:]]) @ block_diag(
        detrend, detrend
    )
    return loadings.T @ loadings


def best_power(squares, level, root, a12, a21, from_zero):
    """The power of the Neyman-Pearson test that knows every other parameter.

    No test that ignores the constants and trends of y and x has more. With λ the
    eigenvalues of one covariance relative to the other, the log likelihood ratio is
    Σ(1 - 1/λ)χ² under the null and Σ(λ - 1)χ² under the alternative, up to constants.
    """
    null, alternative = (covariance(r, a12, a21, from_zero) for r in (1.0, root))
    values = eigh(alternative, null, eigvals_only=True)
    critical = np.quantile(squares @ (1 - 1 / values), 1 - level)
    return (squares @ (values - 1) > critical).mean()


@study.part
def envelope():
    """Table 4: the printed power of KS, and the most that any such test can have"""
    draws, pairs = (1000, PAIRS[:1]) if study.options.quick else (100_000, PAIRS)
    squares = np.random.default_rng(0).standard_normal((draws, 2 * (LENGTH - 2))) ** 2
    rows = {}
    for root in (0.95, 0.9):
        for pair in pairs:
            size = max(PAPER.loc[pair, ("Gaussian", 1.0, "KS")], 0.05)
            rows[root, *pair] = {
                "paper": PAPER.loc[pair, ("Gaussian", root, "KS")],
                "bound at 5%": best_power(squares, 0.05, root, *pair, False),
                "at the printed size": best_power(squares, size, root, *pair, False),
                "and from y = 0": best_power(squares, size, root, *pair, True),
            }
    table = pd.DataFrame(rows).T.rename_axis(["root", "a12", "a21"])
    show(table)
    printed = table.pop("paper")
    for name, bound in table.items():
        above = printed - bound > 3 * standard_error(printed, PAPER_SAMPLES)
        print(f"{name}: {above.sum()} of {len(table)} exceed it by three errors.")


if __name__ == "__main__":
    study.main()
