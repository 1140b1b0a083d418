"""Read what version 1 wrote as ``str`` gives it, which pandas does not always take back."""

import ast
import datetime
import re
from typing import Any

import pandas as pd
from pandas.tseries.frequencies import to_offset

from qarstats._warnings import warn
from qarstats.storage.imports import find


def zone(text: str) -> str | datetime.tzinfo:
    """A time zone from its name, or from the way that dateutil or pytz print it."""
    name = {"tzutc()": "UTC"}.get(text, text)
    if match := re.fullmatch(r"tzfile\('(?:.*zoneinfo[^/]*/)?(.*)'\)", text):
        name = match[1]
    elif match := re.fullmatch(r"(tzoffset\(.*, |pytz\.FixedOffset\()(-?\d+)\)", text):
        seconds = int(match[2]) * (1 if text.startswith("tz") else 60)
        return datetime.timezone(datetime.timedelta(seconds=seconds))
    try:
        pd.DatetimeTZDtype(tz=name)
    except (KeyError, ValueError, OSError):
        warn(
            f"The file names its time zone {text!r}, which does not say where that is. "
            "The dates are the right moments, shown in UTC."
        )
        return "UTC"
    return name


def offset(text: str) -> pd.offsets.BaseOffset:
    """An offset from its alias, or from a print such as ``<DateOffset: months=1>``."""
    match = re.fullmatch(r"<(?:(-?\d+) \* )?DateOffsets?(?:: (.*))?>", text)
    if match is None:
        return to_offset(text)
    pairs = (pair.split("=") for pair in (match[2] or "").split(", ") if pair)
    options = {name: _option(value) for name, value in pairs}
    return pd.DateOffset(int(match[1] or 1), **options)


def _option(text: str) -> Any:
    if match := re.fullmatch(
        r"([A-Z]{2})(?:\(([-+]\d+)\))?", text
    ):  # a weekday: FR(+3)
        day = find(f"dateutil.relativedelta:{match[1]}")
        return day(int(match[2])) if match[2] else day
    return ast.literal_eval(text)


def ufunc(path: str) -> Any:
    """SciPy's ufuncs were written as if they were NumPy's."""
    module, _, name = path.partition(":")
    return find(f"scipy.special:{name}") if module == "numpy" else None
