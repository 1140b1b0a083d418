"""Independent answers, and the series that the tests share."""

import numpy as np
import pandas as pd
from scipy.optimize import linprog
from scipy.signal import lfilter
from statsmodels.datasets import macrodata


def loss(resid, tau):
    return float(np.sum(resid * (tau - (resid < 0))))


def linear_program(x, y, tau):
    """Regression quantiles from HiGHS, through the dual; x has a row an observation."""
    q, r = np.linalg.qr(x)
    q = q * np.sqrt(len(y))
    fit = linprog(
        -y, A_eq=q.T, b_eq=(1 - tau) * q.sum(axis=0), bounds=(0, 1), method="highs-ds"
    )
    return np.linalg.solve(r, -fit.eqlin.marginals * np.sqrt(len(y)))


def dickey_fuller(y, lags):
    """The regressors (constant, y[t-1], lagged differences) and the response."""
    y = np.asarray(y, float)
    t = np.arange(lags, len(y))
    differences = [y[t - j] - y[t - j - 1] for j in range(1, lags)]
    return np.column_stack([np.ones(len(t)), y[t - 1], *differences]), y[t]


def autoregression(n=200, root=1.0, seed=0):
    return lfilter([1], [1, -root], np.random.default_rng(seed).standard_normal(n))


def policy_rate(n=300, seed=0):
    steps = np.random.default_rng(seed).choice([-0.25, 0, 0.25], n, p=[0.1, 0.8, 0.1])
    return 5 + steps.cumsum()


def macro():
    data = macrodata.load_pandas().data
    return data.set_index(pd.period_range("1959Q1", periods=len(data), freq="Q"))


def build(kind, y, formula=False, **options):
    """Any model on a series; CovariateQAR gets white noise that follows its dates."""
    series = y.iloc[:, 0] if isinstance(y, pd.DataFrame) else y
    labelled = isinstance(series, pd.Series)
    x = np.random.default_rng(99).standard_normal(len(y))
    if labelled and series.index.is_monotonic_decreasing:
        x = x[::-1]
    covariate = kind.__name__ == "CovariateQAR"
    if formula:
        data = pd.DataFrame({"y": series}).assign(x=x)
        return kind.from_formula("y ~ x" if covariate else "y ~ 1", data, **options)
    return kind(y, x if covariate else None, **options)
