"""Write the table of the Dickey-Fuller law that ships in ``qarstats/inference``.

For each trend it simulates a million random walks of 1,000 steps, sorts them by
their t ratio, and keeps the middle one of each of 4,000 equally likely strata.
"""

from pathlib import Path

import numpy as np

from qarstats.inference import limit
from qarstats.solver import factor

STEPS, DRAWS, STRATA = 1000, 1_000_000, 4000


def main():
    time = np.linspace(-1, 1, STEPS)
    powers = factor((time ** np.arange(3)[:, None])[None])[0]
    rng = np.random.default_rng(2004)
    parts = []
    for _ in range(DRAWS // 250):
        shocks = rng.standard_normal((250, STEPS))
        laws = [limit.functionals(powers[:, :size], shocks) for size in (1, 2, 3)]
        parts.append([(law.ratio, law.norm) for law in laws])
    middles = slice(DRAWS // STRATA // 2, None, DRAWS // STRATA)
    table = [law[:, np.argsort(law[0])[middles]] for law in np.concatenate(parts, 2)]
    path = Path(limit.__file__).with_name("dickey_fuller.npy")
    np.save(path, np.array(table, np.float32))


if __name__ == "__main__":
    main()
