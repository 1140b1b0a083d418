"""Several statistics from one set of replicates, by the package's own engine.

Each p-value is the one that the public test gives for the same seed; the tests of
this module hold them equal. Sharing only saves time.
"""

import numpy as np

from qarstats.inference import asymmetry, pvalues, unit_root
from qarstats.inference.density import fit_process
from qarstats.inference.engine import Resampling, refit
from qarstats.inference.null import cautious_root

GRID = np.arange(10, 91) / 100
WIDE_GRID = np.arange(5, 96) / 100
VARIANTS = {
    "KS Khm.": ("ks", "khmaladze"),
    "CM Khm.": ("cm", "khmaladze"),
    "KS": ("ks", None),
    "CM": ("cm", None),
}


def _replicate(design, null, reduce, reps, seed):
    draws = Resampling(reps, seed, 1).run(refit(design, null, reduce), design.length)
    return reduce(design.observed)[0], draws


def unit_root_draws(results, reps, seed, method="bootstrap", statistic="t"):
    """The nine deciles, then minus KS, minus CM and least squares: small is extreme."""

    def reduce(regression):
        process = unit_root.statistics(
            regression, GRID, statistic, results._estimates.rule
        )
        over_grid = [
            -unit_root.functional(process, GRID, norm, "two-sided")
            for norm in ("ks", "cm")
        ]
        return np.hstack(
            [
                process[:, ::10],
                *over_grid,
                unit_root.least_squares_statistic(regression, statistic),
            ]
        )

    return _replicate(results._design, results._null(method), reduce, reps, seed)


def unit_root_pvalues(results, reps, seed, **options):
    observed, draws = unit_root_draws(results, reps, seed, **options)
    p = pvalues.pvalue(observed, draws, "less")
    adjusted = pvalues.step_down(observed[:9], draws[:, :9], "less")
    return {
        "t 0.1": p[0],
        "t 0.5": p[4],
        "t 0.9": p[8],
        "any decile": np.fmin.reduce(p[:9]),
        "adjusted": np.fmin.reduce(adjusted),
        "KS": p[9],
        "CM": p[10],
        "ADF": p[11],
    }


def asymmetry_pvalues(results, reps, seed, method="bootstrap"):
    """The four variants."""

    def reduce(regression):
        fit = fit_process(regression, WIDE_GRID, results._estimates.rule)
        processes = {
            t: asymmetry.processes(regression, fit, WIDE_GRID, t)
            for t in ("khmaladze", None)
        }
        return np.column_stack(
            [
                asymmetry.statistics(processes[t], WIDE_GRID, norm)[:, 0]
                for norm, t in VARIANTS.values()
            ]
        )

    null = results._null(method, cautious_root(results._design))
    observed, draws = _replicate(
        results._design.at_chosen_order, null, reduce, reps, seed
    )
    return dict(zip(VARIANTS, pvalues.pvalue(observed, draws, "greater"), strict=True))


def seed_from(rng):
    return int(rng.integers(2**62))
