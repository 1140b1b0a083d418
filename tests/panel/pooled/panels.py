"""Small panels, in a long frame."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from qarstats import PanelQAR


def long(series=4, dates=60, seed=0, root=0.5, slopes=0.5, ragged=False):
    """With ``ragged``, one series begins late, one ends early, and one has a gap."""
    rng = np.random.default_rng(seed)
    shocks = rng.normal(size=dates) + rng.normal(size=(series, dates))
    x = lfilter([1.0], [1.0, -0.7], rng.normal(size=(series, dates)))
    impulses = np.reshape(slopes, (-1, 1)) * np.roll(x, 1, axis=1) + shocks
    y = lfilter([1.0], [1.0, -root], impulses) + 3.0 * np.arange(series)[:, None]
    index = pd.MultiIndex.from_product(
        [
            [f"c{j}" for j in range(series)],
            pd.period_range("2000Q1", periods=dates, freq="Q"),
        ],
        names=["country", "date"],
    )
    data = pd.DataFrame({"y": y.ravel(), "x": x.ravel()}, index).reset_index()
    if ragged:
        gone = [*range(17), *range(2 * dates - 6, 2 * dates), 2 * dates + 25]
        data = data.drop(gone).reset_index(drop=True)
    return data


def model(data, formula="y ~ lag(x)", **options):
    return PanelQAR.from_formula(formula, data, by="country", **options)
