"""A table of many series as plain numbers and text, which every file format takes."""

from collections.abc import Hashable, Mapping
from textwrap import shorten

import numpy as np
import pandas as pd

from qarstats.output.tables.panel import Dates

_LONGEST = 244
"""The most characters that Stata's default format holds in a cell."""


def _short(text: object) -> str:
    return shorten(text, _LONGEST, placeholder=" ...") if isinstance(text, str) else ""


def plain_frame(frame: pd.DataFrame, dates: Mapping[Hashable, Dates]) -> pd.DataFrame:
    """Stata and JSON have no infinity, so that becomes a missing value."""
    own = [dates.get(name) for name in frame["series"]]
    written = {
        "series": [str(name) for name in frame["series"]],
        "break_dates": [", ".join(each.breaks) if each else "" for each in own],
        "start": [each.start if each else "" for each in own],
        "end": [each.end if each else "" for each in own],
        "note": list(map(_short, frame["note"])),
        "error": list(map(_short, frame["error"])),
    }
    numbers = frame.drop(columns=list(written), errors="ignore").astype(float)
    return numbers.replace([-np.inf, np.inf], np.nan).assign(**written)[frame.columns]
