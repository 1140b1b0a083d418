"""PanelQAR: its intervals, its notes, and its forecasts beside the series' own equations."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

SLOPE, PERSISTENCE = 0.5, 0.8
"""That of x, and its root."""


def countries(rng, series, dates, root=0.5, spread=0.0):
    """y on its own lag and that of x. Half of the variance of all shocks is common.

    The series' slopes in x lie evenly within ``spread`` of `SLOPE`.
    """
    length = dates + 50
    shocks, news = np.sqrt(0.5) * (
        rng.standard_normal((2, 1, length)) + rng.standard_normal((2, series, length))
    )
    x = lfilter([np.sqrt(1 - PERSISTENCE**2)], [1.0, -PERSISTENCE], news)
    slopes = SLOPE + spread * np.linspace(-1, 1, series)[:, None]
    y = lfilter([1.0], [1.0, -root], slopes * np.roll(x, 1, axis=1) + shocks)
    y += rng.standard_normal((series, 1))
    columns = {
        "country": np.repeat(np.arange(series), dates),
        "date": pd.period_range("1900Q1", periods=dates, freq="Q").take(
            np.tile(np.arange(dates), series)
        ),
    }
    return pd.DataFrame(columns | {"y": y[:, 50:].ravel(), "x": x[:, 50:].ravel()})
