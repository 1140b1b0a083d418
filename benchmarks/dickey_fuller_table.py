"""Write the table of the Dickey-Fuller law that ships in ``qarstats/inference``.

For each trend it simulates a million random walks of 1,000 steps, sorts them by
their t ratio, and cuts them into 4,000 equally likely strata. Each gives its median
t ratio, and a norm whose rank in the stratum follows an evenly spread sequence.
"""

from pathlib import Path

import numpy as np

from qarstats.bootstrap import limit
from qarstats.solver import factor

STEPS, DRAWS, STRATA = 1000, 1_000_000, 4000


def thin(law):
    ratios, norms = law[:, np.argsort(law[0])].reshape(2, STRATA, -1)
    spread = (0.5 + np.arange(STRATA) * (np.sqrt(5) - 1) / 2) % 1
    ranks = (spread * norms.shape[1]).astype(int)
    return np.median(ratios, axis=1), np.sort(norms)[np.arange(STRATA), ranks]


def main():
    time = np.linspace(-1, 1, STEPS)
    powers = factor((time ** np.arange(3)[:, None])[None])[0]
    rng = np.random.default_rng(2004)
    parts = []
    for _ in range(DRAWS // 250):
        shocks = rng.standard_normal((250, STEPS))
        laws = [limit.functionals(powers[:, :size], shocks) for size in (1, 2, 3)]
        parts.append([(law.ratio, law.norm) for law in laws])
    table = [thin(law) for law in np.concatenate(parts, 2)]
    path = Path(limit.__file__).with_name("dickey_fuller.npy")
    np.save(path, np.array(table, np.float32))


if __name__ == "__main__":
    main()
