"""The fits of which a file of each format is kept. Never write those files again.

``python -m tests.storage.cases`` writes those that the current format lacks.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from qarstats import (
    Breaks,
    CovariateQAR,
    Fourier,
    FourierQAR,
    PanelQAR,
    QuantileAR,
    QuantileARDL,
    RandomCoefQAR,
)
from qarstats.storage import VERSION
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
CODED = DATA.set_axis(DATA.index.strftime("%Y0%q").astype(int))
SINCE_VERSION_3 = {
    "late_covariate": lambda: CovariateQAR.from_formula(
        "unemp ~ lag(infl, 4)",
        CODED,
        lags=3,
        exog_lags="bic",
        terms=[Breaks(at=199203)],
    ).fit(Q),
    "ardl": lambda: QuantileARDL(DATA.realcons, DATA.realdpi, fixed=POST).fit(Q),
}
SINCE_VERSION_4 = {
    "excluded": lambda: QuantileAR(
        DATA.unemp, lags=2, exclude=[slice("1990Q3", "1991Q1"), "1998"]
    ).fit(Q),
    "factor": lambda: QuantileAR.from_formula(
        "unemp ~ lag(pca(infl, tbilrate), 3)", DATA, lags=2, exclude="1987"
    ).fit(Q),
}
ALL_CASES = CASES | SINCE_VERSION_2 | SINCE_VERSION_3 | SINCE_VERSION_4


def pooled():
    changes = DATA[["realcons", "realinv", "realgovt"]].pct_change().unstack()
    return PanelQAR(100 * changes.rename("growth"), lags=1, exclude="1987").fit(Q)


FUTURES = {
    "late_covariate": {"infl": np.ones(3)},
    "ardl": pd.DataFrame({"realdpi": np.full(3, 8000.0), "post": 1.0}),
    "covariate": FUTURE,
    "fourier_with_exog": np.ones(3),
    "searched_terms": np.ones(3),
}


if __name__ == "__main__":
    folder = Path(__file__).with_name(f"version_{VERSION}")
    folder.mkdir(exist_ok=True)
    for name, fit in (ALL_CASES | {"pooled": pooled}).items():
        if not (path := folder / f"{name}.pickle").exists():
            fit().save(path)
