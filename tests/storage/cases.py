"""The fits of which a file of each format is kept. Never write those files again."""

import numpy as np
import pandas as pd

from qarstats import (
    Breaks,
    CovariateQAR,
    Fourier,
    FourierQAR,
    QuantileAR,
    RandomCoefQAR,
)
from tests.oracles import macro
from tests.subclasses import KinkQAR

DATA = macro().iloc[100:160]
DATED = DATA.to_timestamp().tz_localize("Europe/Paris")
Q = [0.5, 0.3]
FUTURE = pd.DataFrame({"realgdp": np.full(4, 10_900.0)})

CASES = {
    "quantile_ar": lambda: QuantileAR(DATA.tbilrate, seasonal=True).fit(Q),
    "covariate": lambda: CovariateQAR.from_formula(
        "unemp ~ center(diff(np.log(realgdp), 1))",
        DATED.assign(unemp=DATED.unemp[1:]),  # versions 1 and 2 left this value out
        lags=2,
        exog_leads=1,
    ).fit(Q),
    "fourier": lambda: FourierQAR(DATA.unemp.to_numpy(), lags=2).fit(
        0.5, cov_type="iid"
    ),
    "random_coefficient": lambda: RandomCoefQAR.from_formula(
        "infl ~ bs(lag(infl), df=3)", DATA, lags=1
    ).fit(Q),
}

POST = pd.DataFrame({"post": (DATA.year >= 1992) * 1.0})
CASES["fourier_with_exog"] = lambda: FourierQAR(DATA.unemp, POST, lags=2).fit(Q)
CASES["subclass"] = lambda: KinkQAR.from_formula(
    "tbilrate ~ lag(tbilrate, 4)", DATA, knot=6, lags=2
).fit(Q)
SINCE_VERSION_2 = {
    "given_break": lambda: QuantileAR(
        DATA.unemp, trend="ct", lags=2, terms=[Breaks(at="1992Q1", kind="both")]
    ).fit(Q),
    "searched_terms": lambda: CovariateQAR(
        DATA.unemp, DATA.infl, lags=2, terms=[Fourier(), Breaks(1)]
    ).fit(Q),
}
FUTURES = {
    "covariate": FUTURE,
    "fourier_with_exog": np.ones(3),
    "searched_terms": np.ones(3),
}
