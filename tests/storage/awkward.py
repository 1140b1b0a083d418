"""Fits that version 1 saved and could not load. Never write their files again."""

import datetime

import dateutil.tz
import numpy as np
import pandas as pd
from scipy.special import expit
from statsmodels.tsa.deterministic import DeterministicProcess

from qarstats import QuantileAR
from tests.oracles import autoregression

Y = autoregression(40, 0.8)
MONTHS = pd.date_range("2000", periods=43, freq="MS")
FUTURE = pd.DataFrame({"date": MONTHS[40:]})
NAMES = {
    "expit": expit,
    "cut": np.datetime64("2001-06-01"),
    "tick": np.datetime64("2001-06-01", "ns"),
}


def zoned(zone):
    index = pd.date_range("2023-03-01", periods=40, tz=zone)
    return QuantileAR(pd.Series(Y, index), lags=1).fit(0.5)


def stepped(step):
    index = pd.date_range("2010-07-15", periods=40, freq=step)
    terms = DeterministicProcess(index, period=12, fourier=1)
    return QuantileAR(pd.Series(Y, index), lags=1, deterministic=terms).fit(0.5)


def with_term(term, names=NAMES):
    data = pd.DataFrame({"y": Y, "date": MONTHS[:40]})
    return QuantileAR.from_formula(f"y ~ {term}", data, lags=1, eval_env=names).fit(0.5)


AWKWARD = {
    "dateutil_utc": lambda: zoned(dateutil.tz.tzutc()),
    "dateutil_file": lambda: zoned(dateutil.tz.gettz("Europe/Paris")),
    "dateutil_offset": lambda: zoned(dateutil.tz.tzoffset(None, -18000)),
    "date_offset": lambda: stepped(pd.DateOffset(months=1)),
    "ufunc": lambda: with_term("expit(lag(y))"),
    "datetime64": lambda: with_term("I(date > cut)"),
    "nanoseconds": lambda: with_term("I(date > tick)"),
}
NAMED_ZONE = datetime.timezone(datetime.timedelta(hours=5), "Head office")
