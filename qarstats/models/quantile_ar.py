"""The model of Koenker and Xiao (2004)."""

from qarstats.models.base import QARModel
from qarstats.results.results import QARResults


class QuantileAR(QARModel[QARResults]):
    """Quantile autoregression in the Dickey-Fuller form (Koenker and Xiao 2004).

    The τ-th quantile of y[t] is linear in the deterministic terms, y[t-1] and the
    lagged differences. The coefficient of y[t-1] is the root α(τ).

    Parameters
    ----------
    endog : array_like
        The series. Missing values at its start and end are trimmed.
    exog : array_like, optional
        Fixed regressors such as dummies. For random ones, use `CovariateQAR`.
    lags : int or {"bic", "aic", "hqic", "maic", "robust-bic"}
        The autoregressive order p, which gives p - 1 lagged differences, or the
        criterion that chooses it. Every bootstrap replicate chooses again.
        ``"maic"``, the modified AIC of Ng and Perron (2001), takes the long order
        that a negative moving average needs.
    max_lags : int, optional
        The largest order to choose from. By default it is 12 (T/100)^¼, at most 24,
        and less in a short sample.
    trend : {"c", "ct", "ctt", "n"}
        A constant, with a linear or a quadratic trend. ``"n"`` needs a constant in
        ``deterministic``.
    seasonal : bool
        Whether to add seasonal dummies.
    period : int, optional
        The number of seasons, if the index does not show it.
    deterministic : DeterministicProcess, optional
        Further deterministic terms, built on the index of ``endog``.
    terms : sequence of Term
        Further regressors, such as `Fourier` or a `Term` of your own.
    hold_back : int, optional
        How many first observations to leave out of the regression; at least p.
    missing : {"none", "raise", "drop"}
        A gap inside the series is an error, unless this is ``"drop"``: then the lags
        are built first, and incomplete rows are dropped.
    exclude : label, slice of labels, or list of these, optional
        Dates to leave out, such as ``"2020"`` for that whole year, or
        ``slice("2020Q2", "2021Q1")`` with both ends. Estimates, tests and the
        volatility treat them as missing, but a forecast can start from them.

    Examples
    --------
    >>> from statsmodels.datasets import macrodata
    >>> data = macrodata.load_pandas().data
    >>> res = QuantileAR(data["tbilrate"], lags=4).fit([0.1, 0.5, 0.9])
    >>> res.persistence.round(3).tolist()
    [0.802, 0.967, 1.114]
    """
